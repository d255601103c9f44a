"""From a file or a data frame to a table of text, whatever its columns mean."""

from pyrlt.data.source.files import read_bytes
from pyrlt.data.source.frames import from_frame
from pyrlt.data.source.grid import column_name, tidy
from pyrlt.data.source.table import Source
from pyrlt.data.source.text import read_csv

__all__ = ["Source", "column_name", "from_frame", "read_bytes", "read_csv", "tidy"]
