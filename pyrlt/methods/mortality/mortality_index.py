"""An index of each year's mortality, and the passing shocks in it."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Input, Output, Routine

LEAST_RISE = 0.04  # severe influenza has raised the death rates of a year by about this
UNUSUAL, BEYOND_CHANCE = 2.5, 4  # standard deviations
MAD_TO_SD = 1.4826
COMPARED_CHANGES, LONGEST = 15, 4
USUAL_VARIANCE = 0.02**2  # of a yearly change, in a country so large that chance has no part


def mortality_index(q: Array, exposure: Array) -> Arrays:
    """Gives an index of each year's mortality, finds the years of passing shocks, and takes those and chance out of it.

    The index is -e / H, where e is the years lived up to the last age and H = -sum l log l in the last year with data,
    so its changes are about those of log m. Chance gives it the variance v = sum T(x)^2 m(x) / exposure(x) / H^2.
    A shock is a sudden rise of over 0.04, in the mean of the sexes, that passes. The underlying index leaves those
    years out, and is scaled down so that its changes no longer have the variance that is due to chance.
    """
    known, q = ~np.isnan(q).all(axis=-1), np.nan_to_num(q)
    alive = np.cumprod(1 - q, axis=-1)
    expectancy = np.where(known, alive.sum(axis=-1) + (1 - alive[..., -1]) / 2, np.nan)
    last = known.shape[-1] - 1 - known[..., ::-1].argmax(axis=-1, keepdims=True)
    years_lost = np.take_along_axis(scipy.special.entr(alive).sum(axis=-1), last, axis=-1)
    of_expectancy = np.nansum(sum_from(alive) ** 2 * ratio(q / (1 - q / 2), exposure), axis=-1)
    index, variance = ratio(-expectancy, years_lost), np.where(known, ratio(of_expectancy, years_lost**2), np.nan)

    shock, underlying = np.zeros((len(index), index.shape[2])), index.copy()
    for row in range(len(index)):
        level, chance = index[row].mean(axis=0), np.sqrt(2 * variance[row].sum(axis=0)) / index.shape[1]
        years = np.flatnonzero(~np.isnan(level))
        shock[row, years] = _shocks(level[years], chance[years])
        underlying[row][:, shock[row] == 1] = np.nan
        underlying[row] *= [[_scale(*of_sex)] for of_sex in zip(underlying[row], variance[row], strict=True)]
    return {"status": np.zeros(len(q)), "index": index, "variance": variance, "shock": shock, "underlying": underlying}


def _shocks(level: Array, chance: Array) -> Mask:
    shock, start = np.zeros(len(level), dtype=bool), 2
    while start < len(level):
        changes = np.diff(level[:start][~shock[:start]])[-COMPARED_CHANGES:]
        trend = np.median(changes)
        margin = max(UNUSUAL * MAD_TO_SD * np.median(np.abs(changes - trend)), BEYOND_CHANCE * chance[start - 1])
        above = level[start:] - level[start - 1]
        sudden = level[start - 1] - level[start - 2] <= LEAST_RISE
        if sudden and above[0] > max(LEAST_RISE, trend + margin):
            run = above[: np.append(above <= LEAST_RISE / 2, True).argmax()][: LONGEST + 1]
            shock[start : start + min(len(run), LONGEST)] = _passes(run)
            start += len(run)
        else:
            start += 1
    return shock


def _passes(run: Array) -> bool:
    """Tells a shock from a crisis, which gathers pace, goes on rising, or stays."""
    peak = run[:2].max()
    return not ((np.diff(run) > run[0]).any() or run.max() > peak + LEAST_RISE or (run[LONGEST:] > peak / 2).any())


def _scale(index: Array, variance: Array) -> float:
    changes = np.diff(index)
    known = ~np.isnan(changes)
    if known.sum() < 2 or (seen := changes[known].var(ddof=1)) == 0:
        return 1.0
    chance = (variance[1:] + variance[:-1])[known].mean()
    trust = 1 / (1 + 3 * (chance / USUAL_VARIANCE) ** 2 / known.sum())
    return float(np.sqrt(min((trust * max(seen - chance, 0) + (1 - trust) * USUAL_VARIANCE) / seen, 1)))


MORTALITY_INDEX = Routine.of(
    mortality_index,
    source="docs/forecast-methods.md",
    inputs=(
        Input("q", ("sex", "year", "age"), "observed quotients in consecutive years; missing where unknown"),
        Input("exposure", ("sex", "year", "age"), "person-years; 0 where there are none"),
    ),
    settings={},
    outputs=(
        Output("index", ("sex", "year"), CLOSED_FORM, "-e / H; missing in a year with no data, or if H is 0"),
        Output("variance", ("sex", "year"), CLOSED_FORM, "v; missing where the index is", diagnostic=True),
        Output("shock", ("year",), EXACT, "1 in a year of a shock, else 0", finite=True),
        Output("underlying", ("sex", "year"), CLOSED_STATISTIC, "missing in a shock, and where the index is"),
    ),
)
