"""Writers of single files."""

import pandas as pd

from pyrlt.output.csv import write_csv
from pyrlt.output.folder import Writer


def csv_writer(frame: pd.DataFrame) -> Writer:
    return lambda path: write_csv(frame, path)


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)
