"""Writers of single files."""

from pyrlt.output.csv import write_csv
from pyrlt.output.folder import Writer
from pyrlt.output.long_table import Table


def load_libraries() -> None:
    """Imports the slow libraries of the writers, for a run that has time to spare while R starts."""
    import jinja2  # noqa: F401


def csv_writer(table: Table) -> Writer:
    return lambda path: write_csv(table, path)


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)
