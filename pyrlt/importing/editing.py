"""Changing the rows of a user's CSV file, and leaving every other byte as it is."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from pyrlt.data.source import Source, column_name
from pyrlt.errors import InputError

_MARKS = ((codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be"))


def number_text(value: float) -> str:
    if value.is_integer():
        return str(int(value))
    text = f"{value:.10f}".rstrip("0") if value < 1e-4 else repr(value)
    return text + "0" if re.fullmatch(r"[0-9]+\.[0-9]{3}", text) else text  # 1.234 could be thousands


def new_file(rows: pd.DataFrame) -> bytes:
    return rows.to_csv(index=False, lineterminator="\n").encode()


def edited_file(
    path: Path, source: Source, add: pd.DataFrame, remove: Collection[int], cells: Mapping[tuple[int, str], str]
) -> bytes:
    """Appends `add`, removes rows and sets cells, which are named by their row numbers in `source`."""
    stored = path.read_bytes()
    zipped = path.name.lower().endswith(".gz")
    content = gzip.decompress(stored) if zipped else stored
    mark, encoding = next((pair for pair in _MARKS if content.startswith(pair[0])), (b"", "utf-8"))
    text = content[len(mark) :].decode(encoding)
    newline = match[0] if (match := re.search(r"\r\n|\n|\r", text)) else "\n"
    first = next(line for line in text.splitlines() if line.strip() and not line.startswith("sep="))
    separator = max(",;\t|", key=first.count)
    records = _records(text, separator)
    top = next(row for row, (_, own) in records.items() if set(source.cells) <= set(map(column_name, own)))
    header = [column_name(name) for name in records[top][1]]
    extra = [column for column in add if column not in header and (add[column] != "").any() and column != "region"]

    def line(values: list[str]) -> str:
        out = io.StringIO()
        csv.writer(out, delimiter=separator, lineterminator="\r\n").writerow(values)
        return out.getvalue().removesuffix("\r\n")

    changed = {row for row, _ in cells}
    lines = []
    for row, (raw, values) in records.items():
        if row in changed:
            padded = values + [""] * (len(header) - len(values))
            raw = line([cells.get((row, name), old) for name, old in zip(header, padded, strict=False)]) + newline
        bare = raw.rstrip("\r\n")
        if extra and row >= top and bare.strip():
            raw = bare + separator + separator.join(extra if row == top else [""] * len(extra)) + newline
        if row not in remove:
            lines.append(raw if raw != bare else raw + newline)
    columns = pd.DataFrame({at: add[name] if name in add else "" for at, name in enumerate(header + extra)})
    if len(add):
        lines.append(columns.to_csv(sep=separator, header=False, index=False, lineterminator=newline))
    try:
        content = mark + "".join(lines).encode(encoding)
    except UnicodeEncodeError:
        raise InputError(f"{path.name} is in an encoding that lacks some imported letters. Save it as UTF-8.") from None
    return gzip.compress(content, mtime=0) if zipped else content


def _records(text: str, separator: str) -> dict[int, tuple[str, list[str]]]:
    """By row number, the text of each row and its fields. A quoted field may hold a line break."""
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records, start = {}, 0
    for row, values in enumerate(reader, 1):
        records[row] = "".join(lines[start : reader.line_num]), values
        start = reader.line_num
    return records
