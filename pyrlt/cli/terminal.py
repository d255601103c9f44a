"""What the commands show."""

import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from pyrlt.engines.engine import Progress
from pyrlt.notes import Group, grouped
from pyrlt.output.ages import expectancies_in, open_groups
from pyrlt.output.methods import confidence_level, limit_methods
from pyrlt.output.view import periods_in_order
from pyrlt.output.words import printable
from pyrlt.results import Publication, Result
from pyrlt.settings import Settings

PATIENCE = 3  # seconds before a run counts as long
MOST_ROWS = 40
WIDTH = 118
LIMITS = {"chiang": "Chiang's limits", "delta": "limits by the delta method"}
DOUBTS = ("not-cross-checked", "unchecked", "mismatch", "tolerance-overridden")


@contextmanager
def progress_display(quiet: bool) -> Iterator[Progress | None]:
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        columns = ("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn(), "series")
        with progress.Progress(progress.SpinnerColumn(), *columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("reading", total=None)
            yield lambda routine, done, total: bar.reset(task, description=routine, completed=done, total=total)
    else:
        last = time.monotonic()

        def log(routine: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > PATIENCE:
                last = time.monotonic()
                print(f"{routine}: {done} of {total}", file=sys.stderr)

        yield log


def show_frame(frame: pd.DataFrame, rest_in: str = "") -> None:
    """Text to the left and numbers to the right; a number that is not text already gets two decimals."""
    shown = frame.head(MOST_ROWS) if rest_in else frame
    columns = []
    for name in shown:
        numeric = pd.api.types.is_numeric_dtype(shown[name])
        cells = [
            printable(str(name)),
            *("" if pd.isna(v) else f"{v:.2f}" if isinstance(v, float) else printable(str(v)) for v in shown[name]),
        ]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())
    if len(shown) < len(frame):
        print(f"... and {len(frame) - len(shown):,} more in {rest_in}")


def show_life_expectancy(frame: pd.DataFrame, settings: Settings) -> None:
    frame = frame[~frame["level"].isin([*filter(settings.publish.withholds, frame["level"].unique())])]
    if frame.empty:
        return
    if frame[["e0", "e65"]].isna().all(axis=None):
        file = "life_tables" if settings.central.ages == "single" else "abridged"
        print(f"The tables have no row for age 0 or 65. Their life expectancies are in {file}.{settings.format}.")
        return
    period = periods_in_order(frame["period"])[-1]
    latest = frame[frame["period"] == period]
    by_sex = {
        label: latest[latest["sex"] == sex].set_index("region")
        for sex, label in (("male", "men"), ("female", "women"), ("total", "both"))
        if (latest["sex"] == sex).any()
    }
    table = latest.drop_duplicates("region").set_index("region")[["name", "method"]]
    main, *further = expectancies_in(frame)
    for label, rows in by_sex.items():
        table[f"{main} {label}"] = rows[main]
    # There is room for one interval: that of the last of these, beside it.
    if len(limits := rows[[f"{main}_lower", f"{main}_upper"]].dropna()):
        texts = [f"{lower:.2f}-{upper:.2f}" for lower, upper in limits.to_numpy()]
        table[f"{100 * confidence_level(latest, settings):g}% interval"] = pd.Series(texts, limits.index)
    table = table.assign(**{f"{name} {label}": rows[name] for name in further for label, rows in by_sex.items()})
    provisional = latest.loc[latest["provisional"], "region"].unique()
    if len(provisional):
        table[""] = pd.Series("p", provisional)
    table["name"] = table["name"].str.slice(0, 28 if table["method"].str.len().max() <= 6 else 24)
    others = frame["period"].nunique() - 1
    print(f"Life expectancy, {period}" + (f" (and {others} other period{'s' * (others > 1)})" if others else ""))
    show_frame(table.reset_index(), f"life_expectancy.{settings.format}")
    if len(provisional):
        print("p: provisional")
    show_basis(latest, settings)


def show_basis(tables: pd.DataFrame, settings: Settings) -> None:
    """Says in one line how tables from central rates were made."""
    central = tables[tables["basis"] == "central"]
    if central.empty:
        return
    parts = ["From central rates" if len(central) == len(tables) else "Some are from central rates"]
    if fitted := [name for name in central["closure"].unique() if name != "open"]:
        parts.append("closure " + " or ".join(fitted))
    if ages := open_groups(central):
        parts.append(f"open age group {ages}")
    parts += [LIMITS[method] for method in limit_methods(central, settings)]
    print("; ".join(parts).replace("…", "to") + ".")


def show_verdict(result: Result) -> None:
    check, versions = result.crosscheck, result.record["versions"]
    if result.verdict in ("passed", "partial"):
        values, series = check["compared"].sum(), check["series"].nunique()
        unchecked = ", ".join(result.record.get("unchecked", ()))
        verdict = f"Cross-checked in part, without {unchecked}" if unchecked else "Cross-check passed"
        print(f"\n{verdict}: R {versions['R']} and Python agree on {values:,} values in {series:,} series.")
        if paths := result.record.get("paths"):
            print(f"R repeated {paths['checked']:,} of the {paths['simulated']:,} simulated paths, on the same draws.")
    elif result.verdict == "failed":
        series = check.loc[~check["ok"], "series"].nunique()
        print(f"\nCross-check FAILED in {series:,} series: see crosscheck.{result.settings.format}.")
    else:
        print(f"\nCross-check not run: only the {'R' if versions['R'] else 'Python'} engine was used.")


def show_notes(result: Result, quiet: bool, folder: Path) -> None:
    notes = result._public_notes
    for group in grouped(note for note in notes if note.kind in DOUBTS):
        print(f"Warning: {group.text}", file=sys.stderr)
    if quiet:
        return
    groups = grouped(note for note in notes if note.kind not in DOUBTS)
    for level, title in (("warning", "Warnings"), ("completion", "Completed data"), ("info", "Notes")):
        show_groups(title, [group for group in groups if group.level == level])
    others = " on the published levels" * bool(result._withheld_notes)
    print(f"\nWritten to {folder}; run.json there has every note{others}.")
    if isinstance(result, Publication) and result._to_read:
        print("To read: " + " and ".join(str(folder / name) for name in result._to_read))
    if isinstance(result, Publication) and result._to_read != result._documents(result.settings):
        print("There is no report, since publish.levels withholds every region of this run.")


def show_groups(title: str, groups: list[Group]) -> None:
    if groups:
        print(f"\n{title}")
    for group in groups:
        line = printable(f"{group.kind}: {group.text}")
        print(textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False))


def show_differences(summary: pd.DataFrame) -> None:
    table = summary[["routine", "quantity", "compared"]].copy()
    for title, column in (
        ("largest difference", "max_abs"),
        ("relative", "max_rel"),
        ("rtol", "rtol"),
        ("atol", "atol"),
    ):
        table[title] = [f"{value:.2g}" if pd.notna(value) else "" for value in summary[column]]
    table["result"] = [
        f"{row.failed} DIFFER" if row.failed else "ok" if row.compared else "not compared"
        for row in summary.itertuples()
    ]
    show_frame(table)
