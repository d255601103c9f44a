"""Whole commands of this checkout, beside the same commands of another."""

import compileall
import tempfile
from pathlib import Path

from validation.benchmarks.commands import FORECAST, PATHS, PORTUGAL, SMALL_AREAS, TO_2080
from validation.benchmarks.made_up_municipalities import write_municipalities
from validation.benchmarks.measure import ROOT, Row
from validation.benchmarks.municipalities import MANY
from validation.benchmarks.sides import INE, command, in_turns

SLOWEST = 1.25
PYTHON = ("--engine", "python")


def against(other: Path) -> list[Row]:
    for code in (ROOT, other):
        compileall.compile_dir(code / "pyrlt", quiet=1)  # or its first run would pay for that
    rows = []
    with tempfile.TemporaryDirectory() as made_up:
        write_municipalities(Path(made_up), MANY)
        brass = ("--set=methods.levels.3=brass", "--set=intervals.enabled=false")
        works: dict[str, tuple[str | Path, ...]] = {
            "Portugal's tables": ("tables", PORTUGAL, *PYTHON),
            "Portugal's tables, cross-checked": ("tables", PORTUGAL, *INE, "--engine", "both"),
            "Portugal's projection": (*TO_2080, *INE, *PYTHON),
            "Portugal's projection, cross-checked": (*TO_2080, *INE, "--engine", "both"),
            "1,000 national paths of 60 years": (*PATHS, *FORECAST),
            "308 municipalities for 30 years": (*SMALL_AREAS, *FORECAST),
            "the same with their workbook": (*SMALL_AREAS, *FORECAST, "--xlsx"),
            f"Brass, {MANY:,} municipalities": ("tables", made_up, *INE, *brass, *PYTHON),
        }
        for work, arguments in works.items():
            own, theirs = in_turns(command(*arguments), command(*arguments, code=other))
            slower, goal = own.elapsed / theirs.elapsed, f"at most {SLOWEST} times as long"
            rows.append(Row(work, str(other), theirs.elapsed, theirs.peak_bytes))
            rows.append(Row(work, "this checkout", own.elapsed, own.peak_bytes, slower, goal, slower <= SLOWEST))
    return rows
