"""What an old forecast of death rates shows by itself: its scale, its ages, and the years that gave its trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pyrlt.projection.surface import FEWEST_YEARS

SCALES = {
    "linear": lambda q: np.log(q / (1 - q / 2)),  # log m, under each conversion
    "exponential": lambda q: np.log(-np.log1p(-q)),
    "logit": special.logit,
}


class Shape(NamedTuple):
    scales: list[str]  # on which the rates are straight in time; none if they bend on all
    ages: list[int]  # at which they are
    slopes: pd.Series  # the yearly change of log m, by sex and age


def shape_of(cells: pd.DataFrame) -> Shape:
    """Lee-Carter and CBD carry each age on in a straight line, on the scale of their link and on no other."""
    if (cells["quantity"] == "qx").any():
        cells = cells[cells["quantity"] == "qx"]
    else:
        cells = cells.assign(old=cells["old"] / (1 + cells["old"] / 2))
    cells = cells[(cells["old"] > cells["allowed"]) & (cells["old"] + cells["allowed"] < 1)]
    q, allowed = (cells.pivot_table(name, "ahead", ["sex", "first"]).dropna(axis=1) for name in ("old", "allowed"))
    if len(q) < 3 or q.empty:
        return Shape([], [], pd.Series(dtype=float))
    years, straight = q.index.to_numpy(), {}
    for name, scale in SCALES.items():
        slope, level = np.polyfit(years, scale(q), 1)
        bend = (scale(q) - level - np.outer(years, slope)).abs().max()
        straight[name] = bend <= 2 * (scale(q + allowed) - scale(q)).max()
    most = max(each.sum() for each in straight.values())
    scales = [name for name, each in straight.items() if each.sum() == most > q.shape[1] / 2]
    ages = straight[scales[0]].loc[lambda is_straight: is_straight].index.unique("first") if scales else []
    return Shape(scales, sorted(map(int, ages)), pd.Series(np.polyfit(years, SCALES["linear"](q), 1)[0], q.columns))


def first_years(slopes: pd.Series, counts: pd.DataFrame) -> list[int]:
    """Ranks the years from which a fit could start, by how well the data since then give the ages' slopes."""
    rates = counts.assign(log_m=np.log(counts["deaths"].clip(lower=0.5) / counts["exposure"].replace(0, np.nan)))
    log_m = (
        rates.pivot_table("log_m", "year", ["sex", "age"], observed=True).reindex(columns=slopes.index).dropna(axis=1)
    )
    gaps = pd.Series(0.0, log_m.index[: 1 - FEWEST_YEARS])
    for sex in log_m.columns.unique("sex"):
        old = slopes[sex][log_m[sex].columns]
        for year in gaps.index:
            since = log_m[sex].loc[year:]
            gaps[year] += np.abs(np.polyfit(since.mean(axis=1), since, 1)[0] * old.mean() - old).mean()
    return gaps.sort_values().index.tolist()


def drift_starts(old: pd.Series, ours: pd.Series, parameters: pd.DataFrame, span: int | None) -> list[int]:
    """Ranks the years from which k's drift could be taken. Ours, over `span` years, is scaled to the old slopes."""
    rows = parameters[parameters["parameter"].isin(["kt", "kt1"])]
    k = rows.pivot_table("value", "index", "sex", observed=True)
    drifts = (k.iloc[-1] - k).div(k.index[-1] - k.index, axis=0)
    present = drifts.iloc[-min(span or len(k), len(k))]
    wanted = present * old.groupby("sex").mean() / ours.groupby("sex").mean()
    return (drifts.iloc[: 1 - FEWEST_YEARS] - wanted).abs().sum(axis=1).sort_values().index.tolist()
