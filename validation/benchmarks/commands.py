"""Whole commands on real data, from the start of the process to its files."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from validation.benchmarks.made_up_municipalities import PROVINCES, write_municipalities
from validation.benchmarks.measure import DATA, GB, Row, measure_command
from validation.benchmarks.sides import INE, command, in_turns

PORTUGAL = DATA / "portugal"
FORECAST = ("--preset", "forecast", "--engine", "python")
TO_2080 = ("project", PORTUGAL, "--base-year", "2018", "--to", "2080")
PATHS = ("project", DATA / "countries" / "NLD", "--to", "2079")
SMALL_AREAS = ("project", DATA / "portugal-municipalities", "--to=2042", "--set=projection.level=3", "--simulations=0")


def regional_tables() -> list[Row]:
    """Times Portugal's NUTS II tables by LGM in all periods. Start-up is the time of one crude table of tiny data."""
    codes = pd.read_csv(PORTUGAL / "regions.csv").query("level == 2")["region"]
    options = ("--period", "all", *(part for code in codes for part in ("--region", code)))
    with tempfile.TemporaryDirectory() as tiny:
        write_municipalities(Path(tiny), PROVINCES)
        runs = ((PORTUGAL, *options), (tiny, "--region", "C", "--sex", "male"))
        sides = [command("tables", *run, *INE, "--engine", engine) for engine in ("r", "python") for run in runs]
        r, r_start, python, python_start = in_turns(*sides)
    in_r, in_python = r.elapsed - r_start.elapsed, python.elapsed - python_start.elapsed
    work, faster = "NUTS II by LGM, less start-up", in_r / in_python
    return [
        Row("start-up", "R", r_start.elapsed, r_start.peak_bytes),
        Row("start-up", "Python", python_start.elapsed, python_start.peak_bytes),
        Row(work, "R", in_r, r.peak_bytes),
        Row(work, "Python", in_python, python.peak_bytes, faster, "10 times as fast", faster >= 10),
    ]


def cross_checked() -> list[Row]:
    (usage,) = in_turns(command("tables", PORTUGAL, "--engine", "both", *INE, cores=2))
    return [Row("Portugal's tables, two cores", "cross-checked", usage.elapsed, usage.peak_bytes)]


def projection() -> list[Row]:
    own, both = in_turns(*(command(*TO_2080, *INE, "--engine", engine) for engine in ("python", "both")))
    work = "Portugal's projection"
    return [
        Row(work, "Python", own.elapsed, own.peak_bytes),
        Row(work, "cross-checked", both.elapsed, both.peak_bytes, None, "under 45 s", both.elapsed < 45),
    ]


def forecast() -> list[Row]:
    """Times the preset `forecast`: simulated paths, and small areas with their workbook."""
    runs = (PATHS, SMALL_AREAS, (*SMALL_AREAS, "--xlsx"))
    paths, regions, with_workbook = in_turns(*(command(*run, *FORECAST) for run in runs))
    rows = []
    for work, usage, seconds, memory in (
        ("1,000 national paths of 60 years", paths, 20, 1),
        ("308 municipalities for 30 years", regions, 30, 2),
    ):
        goal, met = f"under {seconds} s and {memory} GB", usage.elapsed < seconds and usage.peak_bytes < memory * GB
        rows.append(Row(work, "Python", usage.elapsed, usage.peak_bytes, None, goal, met))
    added = with_workbook.elapsed - regions.elapsed
    share, goal = added / regions.elapsed, "no longer than the projection"
    return [*rows, Row("their workbook", "Python", added, with_workbook.peak_bytes, share, goal, share <= 1)]


def jobs() -> list[Row]:
    """Measures the gain from a second core."""
    arguments = ("tables", PORTUGAL, "--period", "all", "--engine", "r", *INE)
    one, two = in_turns(*(command(*arguments, "--jobs", str(count), cores=count) for count in (1, 2)), rounds=1)
    work = "Portugal, all periods"
    return [
        Row(work, "R, --jobs 1", one.elapsed, one.peak_bytes),
        Row(work, "R, --jobs 2, two cores", two.elapsed, two.peak_bytes, one.elapsed / two.elapsed),
    ]


def start_up() -> list[Row]:
    (usage,) = in_turns(lambda: measure_command([Path(sys.executable).with_name("pyrlt"), "--help"]), rounds=5)
    return [Row("pyrlt --help", "", usage.elapsed, usage.peak_bytes, None, "under 0.3 s", usage.elapsed < 0.3)]
