"""The last projected year, in a short table."""

import pandas as pd

from pyrlt.cli.terminal import show_frame
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.output.ages import expectancies_in
from pyrlt.projection.api import Projection

COUNTS = ("population", "births", "deaths", "net_migration")
RATES = ("tfr", "old_age_dependency", "median_age")


def show_projection(result: Projection) -> None:
    span = f"in {result.to}, from {result.base_year}"
    if result.indicators is not None:
        last = result.indicators[result.indicators["year"] == result.to]
        _show(f"Population {span}", last, "population", "scenario", "{:,.0f}")
        top = last[last["region"] == last["region"].iloc[0]]
        print(f"\n{top['region'].iloc[0]} in {result.to}")
        groups = result.settings.projection.age_groups
        table = top[["scenario", "tfr", "e0_male", "e0_female", "net_migration", "ageing_index", "median_age", *groups]]
        show_frame(table.assign(**{name: table[name].round().astype(int) for name in ("net_migration", *groups)}))
    elif result.life_expectancy is not None:
        last = result.life_expectancy[result.life_expectancy["year"] == result.to]
        name, last = expectancies_in(last)[0], last.assign(region=last["region"] + " " + last["sex"])
        _show(f"{name} {span}", last, name, "hypothesis", "{:.2f}")
    elif result.fertility is not None:
        last = result.fertility[result.fertility["year"] == result.to]
        _show(f"Total fertility {span}", last, "rate", "hypothesis", "{:.2f}")
    elif result.migration is not None:
        last = result.migration[result.migration["year"] == result.to]
        last = last.assign(net=last["immigrants"] - last["emigrants"])
        _show(f"Net migration {span}", last, "net", "hypothesis", "{:,.0f}")
    if result.intervals is not None:
        _show_intervals(result, result.intervals)
    if (summary := result.backtest_summary) is not None:
        print("\nBack-test against the years observed since")
        show_frame(summary[summary["region"] == summary["region"].iloc[0]])


def _show_intervals(result: Projection, intervals: pd.DataFrame) -> None:
    region, counts = intervals["region"].iloc[0], [*COUNTS, *result.settings.projection.age_groups]
    last = intervals[(intervals["region"] == region) & (intervals["year"] == result.to)]
    shown = last["indicator"].isin([*counts, *RATES]) & (last["sex"] == "total")
    last = last[shown | last["indicator"].isin(["e0"] if result.indicators is not None else ["e0", "e65"])]
    table = last[["indicator", "sex"]].copy()
    for name in QUANTILES:
        pairs = zip(last["indicator"], last[name], strict=True)
        texts = ["" if pd.isna(v) else f"{v:z,.{0 if indicator in counts else 2}f}" for indicator, v in pairs]
        width = max(map(len, [name, *texts]))
        table[name.rjust(width)] = [text.rjust(width) for text in texts]
    print(f"\n{region} in {result.to}, over {result.record['paths']['simulated']:,} simulated paths")
    show_frame(table)


def _show(title: str, rows: pd.DataFrame, value: str, across: str, style: str) -> None:
    table = rows.pivot_table(value, "region", across, "sum", sort=False).map(style.format)
    width = max(len(text) for text in (*table.columns, *table.to_numpy().ravel()))
    table = table.map(lambda text: text.rjust(width)).rename(columns=lambda name: name.rjust(width))
    print(title)
    show_frame(table.reset_index(), "the files")
