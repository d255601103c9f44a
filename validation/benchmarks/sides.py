"""The sides of a comparison of whole commands: a folder of code each, and how they take turns."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from statistics import median

from validation.benchmarks.measure import ROOT, Usage, measure_command

INE = ("--preset", "ine")
Side = Callable[[], Usage]


def command(*arguments: str | Path, code: Path = ROOT, cores: int = 1, out: Path | None = None) -> Side:
    """Returns a side that runs pyrlt from a folder of code. It writes to a new folder, which is kept only as `out`."""

    def run() -> Usage:
        with tempfile.TemporaryDirectory() as scratch:
            results = Path(scratch, "results")
            usage = measure_command(
                [sys.executable, "-m", "pyrlt", *arguments, "--out", results, "--quiet"], cores, code
            )
            if out is not None and not out.exists():
                shutil.move(results, out)
        return usage

    return run


def in_turns(*sides: Side, rounds: int = 3) -> list[Usage]:
    """Returns each side's medians. The sides take turns, so that a machine whose pace drifts favours none of them."""
    runs = [[astuple(side()) for side in sides] for _ in range(rounds)]
    return [Usage(*map(median, zip(*own, strict=True))) for own in zip(*runs, strict=True)]
