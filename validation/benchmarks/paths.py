"""Simulated paths of Portugal's 308 municipalities over 20 years."""

import compileall
from dataclasses import replace
from pathlib import Path

from validation.benchmarks.commands import FORECAST
from validation.benchmarks.measure import DATA, GB, ROOT, Row
from validation.benchmarks.sides import Side, command, in_turns

MUNICIPALITIES = ("project", DATA / "portugal-2024", "--to=2044", "--set=projection.level=4", *FORECAST)
TIMED, MANY = 100, 1000
FASTER, MOST_GB = 3, 2


def _side(paths: int, code: Path = ROOT) -> Side:
    return command(
        *MUNICIPALITIES, "--set=projection.scenarios=central", "--jobs=1", f"--simulations={paths}", code=code
    )


def run(other: Path | None = None) -> list[Row]:
    """Times the paths as a run with them less a run without, also in any other checkout, and takes their memory."""
    checkouts = {"this checkout": ROOT} | ({str(other): other} if other else {})
    for code in checkouts.values():
        compileall.compile_dir(code / "pyrlt", quiet=1)  # or its first run would pay for that
    usages = in_turns(*(_side(paths, code) for code in checkouts.values() for paths in (0, TIMED)))
    without, whole = usages[::2], usages[1::2]
    added = [each.elapsed - base.elapsed for each, base in zip(whole, without, strict=True)]
    rows = []
    for work, times, goal in (
        (f"{TIMED} paths", added, f"{FASTER} times as fast as release 2"),
        ("their whole run", [each.elapsed for each in whole], ""),
    ):
        own, *theirs = (Row(work, *each) for each in zip(checkouts, times, (u.peak_bytes for u in whole), strict=True))
        if theirs:
            faster = theirs[0].seconds / own.seconds
            own = replace(own, ratio=faster, goal=goal, met=faster >= FASTER if goal else None)
        rows += [*theirs, own]
    many, goal = _side(MANY)(), f"under {MOST_GB} GB"
    met = many.peak_bytes < MOST_GB * GB
    return [*rows, Row(f"a run with {MANY:,} paths", "this checkout", many.elapsed, many.peak_bytes, None, goal, met)]
