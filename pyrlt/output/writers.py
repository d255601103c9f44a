"""Writers of single files."""

import pandas as pd

from pyrlt.output.folder import Writer


def csv_writer(frame: pd.DataFrame) -> Writer:
    """Numbers are written with the fewest digits that read back exactly."""
    return lambda path: frame.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)
