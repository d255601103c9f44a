"""What an old forecast of death rates shows by itself: its scale, its ages, and the years that gave its trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pyrlt.projection.surface import FEWEST_YEARS
from pyrlt.settings.projection import Mortality

SCALES = {
    "linear": lambda q: np.log(q / (1 - q / 2)),  # log m, under each conversion
    "exponential": lambda q: np.log(-np.log1p(-q)),
    "logit": special.logit,
}


class Shape(NamedTuple):
    scales: list[str]  # on which the rates are straight in time; none if they bend on all
    ages: list[int]  # at which they are
    slopes: pd.Series  # the yearly change on that scale, by sex and age


def _quotients(cells: pd.DataFrame) -> pd.DataFrame:
    """Returns the cells of q, or else of m turned into q, that lie between 0 and 1 whatever their rounding."""
    if (cells["quantity"] == "qx").any():
        cells = cells[cells["quantity"] == "qx"]
    else:
        cells = cells.assign(**{name: cells[name] / (1 + cells[name] / 2) for name in ("old", "new")})
    return cells[(cells["old"] > cells["allowed"]) & (cells["old"] + cells["allowed"] < 1)]


def shape_of(cells: pd.DataFrame) -> Shape:
    """Lee-Carter and CBD carry each age on in a straight line, on the scale of their link and on no other."""
    cells = _quotients(cells)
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
    slopes = np.polyfit(years, SCALES[next(iter(scales), "linear")](q), 1)[0]
    return Shape(scales, sorted(map(int, ages)), pd.Series(slopes, q.columns))


def distance_at_any_pace(shape: Shape, cells: pd.DataFrame) -> float:
    """Gives the distance of our rates from the old ones that would be left if each sex's drift were the best."""
    scale, cells = SCALES[next(iter(shape.scales), "linear")], _quotients(cells)
    old = scale(cells["old"])
    gap = scale(cells["new"].where(cells["new"] < 1)) - old
    noise = scale(cells["old"] + cells["allowed"]) - old
    fall = cells["ahead"] * cells.join(shape.slopes.rename("slope"), on=["sex", "first"])["slope"].fillna(0)
    weight = fall / (noise + noise.median()) ** 2
    pace = (weight * gap).groupby(cells["sex"]).transform("sum") / (weight * fall).groupby(cells["sex"]).transform(
        "sum"
    )
    return float(np.sqrt(((gap - pace * fall).abs() - 1.5 * noise).clip(0, 1).fillna(1)).mean())


def first_years(slopes: pd.Series, counts: pd.DataFrame, options: Mortality) -> list[int]:
    """Ranks the years from which a fit could start, by how well the data since then give the ages' slopes."""
    m = counts["deaths"].clip(lower=0.5) / counts["exposure"].replace(0, np.nan)
    q = m if options.exposure == "central" else m / (1 + m / 2)
    rates = counts.assign(log_m=special.logit(q.where(q < 1)) if options.link == "logit" else np.log(m))
    log_m = rates.pivot_table("log_m", "year", ["sex", "age"], observed=True)
    log_m = log_m.reindex(columns=slopes.index).dropna(axis=1)
    gaps = pd.Series(0.0, log_m.index[: 1 - FEWEST_YEARS])
    for sex in log_m.columns.unique("sex"):
        old = slopes[sex][log_m[sex].columns]
        for year in gaps.index:
            since = log_m[sex].loc[year:]
            gaps[year] += np.abs(np.polyfit(since.mean(axis=1), since, 1)[0] * old.mean() - old).mean()
    return gaps.sort_values().index.tolist()


def drift_starts(old: pd.Series, ours: pd.Series, parameters: pd.DataFrame) -> list[tuple[int, int]]:
    """Ranks the years from which k's drift could be taken, by our drift of all years scaled to the old slopes.

    Each comes with the number of fitted years from it on.
    """
    k = parameters[parameters["parameter"].isin(["kt", "kt1"])].pivot_table("value", "index", "sex", observed=True)
    drifts = (k.iloc[-1] - k).div(k.index[-1] - k.index, axis=0)
    wanted = drifts.iloc[0] * old.groupby("sex").mean() / ours.groupby("sex").mean()
    gaps = (drifts.iloc[: 1 - FEWEST_YEARS] - wanted).abs().sum(axis=1)
    return [(year, int((k.index >= year).sum())) for year in gaps.sort_values().index.tolist()]
