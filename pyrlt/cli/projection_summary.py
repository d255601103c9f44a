"""The last projected year, in a short table."""

import pandas as pd

from pyrlt.cli.terminal import show_frame
from pyrlt.projection.api import Projection


def show_projection(result: Projection) -> None:
    span = f"in {result.to}, from {result.base_year}"
    if result.indicators is not None:
        last = result.indicators[result.indicators["year"] == result.to]
        _show(f"Population {span}", last, "population", "scenario", "{:,.0f}")
        top = last[last["region"] == last["region"].iloc[0]]
        print(f"\n{top['region'].iloc[0]} in {result.to}")
        table = top[["scenario", "tfr", "e0_male", "e0_female", "net_migration", "ageing_index"]]
        show_frame(table.assign(net_migration=table["net_migration"].round().astype(int)))
    elif result.life_expectancy is not None:
        last = result.life_expectancy[result.life_expectancy["year"] == result.to]
        _show(f"e0 {span}", last.assign(region=last["region"] + " " + last["sex"]), "e0", "hypothesis", "{:.2f}")
    elif result.fertility is not None:
        last = result.fertility[result.fertility["year"] == result.to]
        _show(f"Total fertility {span}", last, "rate", "hypothesis", "{:.2f}")
    elif result.migration is not None:
        last = result.migration[result.migration["year"] == result.to]
        last = last.assign(net=last["immigrants"] - last["emigrants"])
        _show(f"Net migration {span}", last, "net", "hypothesis", "{:,.0f}")
    if (summary := result.backtest_summary) is not None:
        print("\nBack-test against the years observed since")
        show_frame(summary[summary["region"] == summary["region"].iloc[0]])


def _show(title: str, rows: pd.DataFrame, value: str, across: str, style: str) -> None:
    table = rows.pivot_table(value, "region", across, "sum", sort=False).map(style.format)
    width = max(len(text) for text in (*table.columns, *table.to_numpy().ravel()))
    table = table.map(lambda text: text.rjust(width)).rename(columns=lambda name: name.rjust(width))
    print(title)
    show_frame(table.reset_index(), "the files")
