"""Chiang's tables for thousands of made-up areas by sex, from CSV to CSV, in Python and in PHEindicatormethods."""

import compileall
import shutil
import subprocess
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from pyrlt.labelled import labelled, to_frame
from pyrlt.reading.fields import OPEN, age_label
from validation.benchmarks.measure import ROOT, Row, measure_command
from validation.benchmarks.sides import command, in_turns

AREAS, GOAL = 2000, 6
PEER, SCRIPT = "PHEindicatormethods", Path(__file__).with_suffix(".R")
FIRST_AGES = [0, 1, *range(5, 91, 5)]
PERIODS = {"2023": [2023], "2021-2023": [2021, 2022, 2023]}
OPTIONS = ("--preset=chiang", "--engine=python", "--sex=male", "--sex=female", "--outputs=abridged", "--no-report")
FIGURES = {"ex": "value", "ex_lower": "lowercl", "ex_upper": "uppercl"}  # with the peer's names


def run() -> list[Row]:
    if not _is_installed():
        print(f"The part chiang was skipped: it needs an Rscript on the PATH that has {PEER} and data.table.")
        return []
    # An installation compiles both sides. A checkout may lack that, if Python is told to write no bytecode.
    compileall.compile_dir(ROOT / "pyrlt", quiet=1)
    rows = []
    for period, years in PERIODS.items():
        with tempfile.TemporaryDirectory() as scratch:
            data, ours, theirs = (Path(scratch, name) for name in ("data", "ours", "theirs.csv"))
            write_areas(data, AREAS, years)
            peer, own = in_turns(
                partial(measure_command, ["Rscript", SCRIPT, data, theirs]),
                command("tables", data, *OPTIONS, "--period", period, out=ours),
            )
            require_same_figures(pd.read_csv(ours / "abridged.csv"), pd.read_csv(theirs))
        for clock in ("elapsed", "processor"):
            work, slow, fast = f"Chiang, {AREAS:,} areas, {period}, {clock}", getattr(peer, clock), getattr(own, clock)
            goal = f"at least {GOAL} times {PEER}'s speed"
            rows.append(Row(work, PEER, slow, peer.peak_bytes))
            rows.append(Row(work, "Python", fast, own.peak_bytes, slow / fast, goal, slow / fast >= GOAL))
    return rows


def _is_installed() -> bool:
    loading = ["Rscript", "-e", f"library({PEER}); library(data.table)"]
    return bool(shutil.which("Rscript")) and subprocess.run(loading, capture_output=True, check=False).returncode == 0


def write_areas(folder: Path, count: int, years: list[int]) -> None:
    """Writes the deaths and mid-year people of areas of 20,000 to 500,000, of which the peer withholds none."""
    rng, age = np.random.default_rng(count), np.arange(111)
    level = rng.lognormal(0, 0.1, (count, 1, 1, 1)) * np.reshape([1.3, 0.8], (2, 1, 1))  # area x sex x year x age
    rate = level * (2e-4 + 1.6e-5 * np.exp(0.1 * age) + 3e-3 * (age == 0))
    alive = np.exp(-rate.cumsum(axis=-1))
    people, dying = (np.add.reduceat(each, FIRST_AGES, axis=-1) for each in (alive, alive * rate))
    size = np.exp(rng.uniform(np.log(20_000), np.log(500_000), (count, 1, 1, 1)))
    growth = 1.005 ** np.arange(len(years))[:, None]
    population = (rng.poisson(size * people / people.sum(axis=(1, 3), keepdims=True)) * growth).round().astype(int)
    deaths = rng.poisson(population * dying / people)

    codes = [f"A{number:04}" for number in range(count)]
    ages = [age_label(first, end - 1) for first, end in pairwise([*FIRST_AGES, OPEN + 1])]
    deaths, population = (
        to_frame(**{name: labelled(values, region=codes, sex=["male", "female"], year=years, age=ages)})
        for name, values in {"deaths": deaths, "population": population}.items()
    )
    population.insert(2, "date", population.pop("year").astype(str) + "-06-30")
    regions = pd.DataFrame({"region": codes, "level": 0, "parent": ""})
    folder.mkdir()
    for name, frame in {"regions": regions, "deaths": deaths, "population": population}.items():
        frame.to_csv(folder / f"{name}.csv", index=False)


def require_same_figures(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """Raises unless both sides have e and its limits alike at every age of every area."""
    both = ours.merge(theirs, "outer", ["region", "sex", "age"])
    np.testing.assert_allclose(both[list(FIGURES)], both[list(FIGURES.values())], rtol=1e-10, equal_nan=False)
