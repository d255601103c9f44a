"""The grid of LGM models on every period of Portugal's NUTS II regions, in each engine and in both."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd

import pyrlt
from pyrlt.engines.session import Session
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from validation.benchmarks.measure import DATA, Row, Times, Usage, measure_function, timed

PYTHON_RUNS = 5  # one is too short for a steady figure


def run() -> list[Row]:
    counts = portuguese_counts(DATA / "portugal")
    work = f"LGM grid, {len(counts['deaths'])} series"
    # The sides take turns, batch by batch, so that a machine whose pace drifts favours none of them.
    size = ROUTINES["graduate_lgm"].batch
    batches = [{name: v[at : at + size] for name, v in counts.items()} for at in range(0, len(counts["deaths"]), size)]
    r, python, both = map(_total, zip(*map(_each_side, batches), strict=True))
    faster, slower = r.processor / python.processor, both.elapsed / r.elapsed
    return [
        Row(work, "R", r.processor, r.peak_bytes),
        Row(work, "Python", python.processor, python.peak_bytes, faster, "at least 10 times R's speed", faster >= 10),
        # Two cores work at once, so only the clock can tell, and it needs an idle machine.
        Row(work, "R, by the clock", r.elapsed, r.peak_bytes),
        Row(
            work,
            "both on two cores, by the clock",
            both.elapsed,
            both.peak_bytes,
            slower,
            "at most 1.15 times R's time",
            slower <= 1.15,
        ),
    ]


def _each_side(counts: Arrays) -> tuple[Usage, Usage, Usage]:
    return (
        measure_function(graduate, counts, "r"),
        measure_function(graduate, counts, "python", PYTHON_RUNS),
        measure_function(graduate, counts, "both", cores=2),
    )


def _total(usages: Sequence[Usage]) -> Usage:
    elapsed, processor, peaks = zip(*map(astuple, usages), strict=True)
    return Usage(sum(elapsed), sum(processor), max(peaks))


def portuguese_counts(folder: Path) -> Arrays:
    """The deaths and exposures that the life tables graduate, as series by age."""
    regions = pd.read_csv(folder / "regions.csv").query("level == 2")["region"].tolist()
    tables = pyrlt.life_tables(folder, "all", region=regions, preset="ine", engine="python").life_tables.query(
        "age < 100"
    )
    return {name: tables[name].fillna(0).to_numpy().reshape(-1, 100) for name in ("deaths", "exposure")}


def graduate(counts: Arrays, engine: str, runs: int = 1) -> Times:
    """The mean times of a run, without starting the engine."""
    with Session(Settings.model_validate({"engine": engine}), None, NoteLog(), None) as session:

        def grid(size: int) -> None:
            inputs = {name: values[:size] for name, values in counts.items()} | {"order": np.full((size, 2), np.nan)}
            labels = [str(number) for number in range(size)]
            fits = session.engine.run("graduate_lgm", labels, **inputs, criterion="bic", basis="chebyshev")
            if fits["status"].any():
                raise RuntimeError(f"The engine {engine} refused a series.")

        grid(2)  # R compiles a function on its second call
        times = timed(lambda: grid(len(counts["deaths"])), runs)
        if session.comparison is not None and not session.comparison.passed:
            raise RuntimeError("The cross-check failed.")
    return times
