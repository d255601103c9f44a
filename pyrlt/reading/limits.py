"""How much pyrlt will read. Each limit is far above real use; docs/input.md states them."""

from pyrlt.errors import InputError

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
RDS_BYTES = 500_000_000  # unpacked; R's strings take many times their size to parse
ROWS = 50_000_000
REGIONS = 1_000_000
PAIRS = 1_000_000  # of regions, with moves from one to the other
GROUPS = 1_000
GENERATIONS = 100  # of regions, each within the one before
COLUMNS = 2_000
CELLS = 500_000_000
SHEET_CELLS = 50_000_000  # a sheet is held as one block, empty cells too


def check(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            f"{name} is too large: it has more than {limit:,} {unit}, which is pyrlt's limit. "
            "Check that it is the right file, and keep only the regions, years and columns that you need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    check(name, rows, ROWS, "rows")
    check(name, columns, COLUMNS, "columns")
    check(name, rows * columns, CELLS, "cells")
