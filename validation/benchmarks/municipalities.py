"""Life tables for thousands of made-up municipalities, from CSV to CSV with the report."""

import tempfile
from functools import partial
from pathlib import Path

from validation.benchmarks.made_up_municipalities import write_municipalities
from validation.benchmarks.measure import GB, Row, Times, measure_function, timed
from validation.benchmarks.sides import INE, Side, command, in_turns

MANY, VERY_MANY = 8000, 80_000


def _tables(data: Path, method: str = "brass", *options: str, engine: str = "python", out: Path | None = None) -> Side:
    settings = ("--set", f"methods.levels.3={method}", "--set", "intervals.enabled=false")
    return command("tables", data, "--engine", engine, *INE, *settings, *options, out=out)


def brass() -> list[Row]:
    """Sets the run beside its files alone."""
    with tempfile.TemporaryDirectory() as scratch:
        data, results = Path(scratch, "data"), Path(scratch, "results")
        write_municipalities(data, MANY)
        files = partial(measure_function, read_and_write, data, results)
        own, bare = in_turns(_tables(data, out=results), files)
    work, slower = f"Brass, {MANY:,} municipalities", own.elapsed / bare.elapsed
    return [
        Row(work, "Python", own.elapsed, own.peak_bytes, None, "under 1.2 GB", own.peak_bytes < 1.2 * GB),
        Row(work, "bare read and write", bare.elapsed, bare.peak_bytes, slower, "at most 4 times this", slower <= 4),
    ]


def read_and_write(data: Path, results: Path) -> Times:
    """Returns the time that polars takes to read a run's input and to write its CSV files, with nothing between."""
    import polars as pl

    frames = [pl.read_csv(path, infer_schema_length=100_000) for path in results.glob("*.csv")]
    with tempfile.TemporaryDirectory() as out:

        def work() -> None:
            for path in data.glob("*.csv"):
                pl.read_csv(path, schema_overrides={"age": pl.String})
            for number, frame in enumerate(frames):
                frame.write_csv(Path(out, f"{number}.csv"))

        return timed(work)


def growth() -> list[Row]:
    """Sets ten times the municipalities beside a tenth, with both sexes together only."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(count)) for count in (MANY, VERY_MANY)]
        for folder in folders:
            write_municipalities(folder, int(folder.name), by_sex=False)
        many, very_many = in_turns(*map(_tables, folders))
    times, work = (
        max(very_many.elapsed / many.elapsed, very_many.peak_bytes / many.peak_bytes),
        "Brass, both sexes only",
    )
    goal = "time and memory at most 12 times"
    return [
        Row(work, f"{MANY:,}", many.elapsed, many.peak_bytes),
        Row(work, f"{VERY_MANY:,}", very_many.elapsed, very_many.peak_bytes, times, goal, times <= 12),
    ]


def other_methods() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch)
        write_municipalities(data, MANY)
        sides = {
            "Brass with intervals": _tables(data, "brass", "--set", "intervals.enabled=true"),
            "Brass, cross-checked": _tables(data, engine="both"),
            "Chiang's tables": command("tables", data, "--engine", "python", "--preset", "chiang", "--period", "2022"),
            "TOPALS": _tables(data, "topals"),
            "LGM": _tables(data, "lgm"),
        }
        usages = in_turns(*sides.values(), rounds=1)
    return [Row(f"{MANY:,}", name, each.elapsed, each.peak_bytes) for name, each in zip(sides, usages, strict=True)]
