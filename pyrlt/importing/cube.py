"""What every reader makes of its format: one value for each combination of labels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyrlt.errors import InputError


@dataclass
class Cube:
    """`cells` has a column of codes for each dimension, indexed by the row in the file (0 if it has no rows)."""

    file: str
    format: str
    cells: pd.DataFrame
    values: np.ndarray  # NaN where missing
    flags: np.ndarray
    title: str = ""
    unit: str = ""
    names: dict[str, dict[str, str]] = field(default_factory=dict)  # by dimension, the label of each code
    headings: dict[str, str] = field(default_factory=dict)  # the label of a dimension that has a code too
    roles: dict[str, str] = field(default_factory=dict)  # the dimension that the file gives each role
    totals: dict[str, str] = field(default_factory=dict)  # by dimension, the code that the file calls its total
    parents: dict[str, dict[str, str]] = field(default_factory=dict)  # by dimension, the parent of each code
    table: str = ""
    reference_date: str = ""
    age_reached: bool = False
    estimated: bool = False  # the producer is known to publish fractional counts
    eurostat: bool = False

    def __post_init__(self) -> None:
        self.cells = self.cells.astype("category")

    def codes(self, dimension: str) -> list[str]:
        """In the order of the file."""
        return [str(code) for code in self.cells[dimension].unique()]

    def label(self, dimension: str, code: str) -> str:
        return self.names.get(dimension, {}).get(code, code)

    def heading(self, dimension: str) -> str:
        return self.headings.get(dimension, dimension)

    def keep(self, wanted: Any) -> None:
        wanted = np.asarray(wanted, dtype=bool)
        self.cells, self.values, self.flags = self.cells[wanted], self.values[wanted], self.flags[wanted]

    def keep_codes(self, dimension: str, codes: list[str]) -> None:
        self.keep(self.cells[dimension].isin(codes))

    def drop(self, dimension: str) -> None:
        self.cells = self.cells.drop(columns=dimension)

    def parse(self, dimension: str, parser: Callable[[str], Any], dtype: type = np.int16) -> np.ndarray:
        """Parses each code once. The parser raises ValueError with the problem and the remedy."""
        positions, codes = pd.factorize(self.cells[dimension])
        parsed = []
        for number, code in enumerate(codes):
            try:
                parsed.append(parser(code))
            except InputError:
                raise
            except ValueError as problem:
                row = self.cells.index[int(np.argmax(positions == number))]
                place = f"{self.file}, row {row}" if row else self.file
                raise InputError(f"{place}, '{self.heading(dimension)}': {problem}") from None
        return np.array(parsed, dtype=dtype)[positions]

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.file}: {problem}")


def product(dimensions: dict[str, list[str]]) -> pd.DataFrame:
    """Every combination of codes, the last dimension running fastest."""
    cells = pd.MultiIndex.from_product(
        [pd.Categorical(codes) for codes in dimensions.values()], names=list(dimensions)
    ).to_frame(index=False)
    return cells.set_axis(np.zeros(len(cells), dtype=np.int8))


_MISSING = re.compile(r"|:|\.{1,6}|…|-+|–|x|//|na|n/a|n\.?d\.?|nan|null")  # noqa: RUF001
_MARKS = r"┴|⊥|§|\*+|&|\(R\)|Pro|Pre|Po|Pe|Rv|Rc"  # INE's and PORDATA's
_FLAGGED = re.compile(
    rf"(?P<before>(?:(?:{_MARKS})\s*)*)(?P<number>:|[-+]?[0-9.,](?:[0-9.,' ]*[0-9])?\.?(?:[eE][-+]?[0-9]+)?)"
    rf"(?P<after>(?:\s*(?:{_MARKS})|\s+(?:\(?[bcdefimnprsuvz]{{1,4}}\)?|@C))*)"
)


def split_flags(text: str) -> tuple[str, str] | None:
    """A cell's number, empty if it is missing, and its flags. None if the cell is neither."""
    text = " ".join(text.split())
    if _MISSING.fullmatch(text.lower()):
        return "", ""
    if not (match := _FLAGGED.fullmatch(text)):
        return None
    return match["number"].strip(":"), (match["before"] + match["after"]).strip(" ()")


def numbers(file: str, cells: pd.Series, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The values and flags of cells of text. Without `decimal`, the cells themselves must show which mark it is."""
    positions, distinct = pd.factorize(cells)

    def refuse(number: int, problem: str) -> NoReturn:
        row = cells.index[int(np.argmax(positions == number))]
        raise InputError(f"{file}{f', row {row}' if row else ''}: '{distinct[number][:60].strip()}' {problem}")

    parts = [split_flags(text) or refuse(at, "is not a number. Correct it.") for at, text in enumerate(distinct)]
    digits = [number for number, _ in parts]
    readings = {mark: [_number(text, mark) for text in digits] for mark in decimal or ".,"}
    valid = [reading for reading in readings.values() if None not in reading]
    if not valid:
        mark = min(readings, key=lambda mark: readings[mark].count(None))
        refuse(readings[mark].index(None), f"is not a number with '{mark}' as the decimal mark. Correct it.")
    for at, text in enumerate(digits):
        if text and valid[0][at] != valid[-1][at]:
            mark, other = ".," if "." in text else ",."
            refuse(at, f"is ambiguous. Give --decimal {other} if '{mark}' separates thousands, else --decimal {mark}")
    return np.array(valid[0], dtype=float)[positions], np.array([flag for _, flag in parts], dtype=object)[positions]


def _number(text: str, decimal: str) -> float | None:
    if not text:
        return np.nan
    whole, _, fraction = text.partition(decimal)
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*", whole):
        whole = re.sub(r"[.,' ]", "", whole)
    plain = f"{whole}.{fraction}" if decimal in text else whole
    if re.search(r"[,' ]", plain) or (decimal == "," and "." in whole):
        return None
    try:
        return float(plain)
    except ValueError:
        return None
