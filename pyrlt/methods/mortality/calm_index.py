"""The mortality index without passing shocks, and without chance."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, Mask
from pyrlt.methods.contract import CLOSED_STATISTIC, EXACT, Input, Output, Routine

LEAST_RISE = 0.04  # severe influenza has raised the death rates of a year by about this
UNUSUAL, BEYOND_CHANCE = 2.5, 4  # standard deviations
MAD_TO_SD = 1.4826
COMPARED_CHANGES, LONGEST = 15, 4
USUAL_VARIANCE = 0.02**2  # of a yearly change, in a country so large that chance has no part


def calm_index(index: Array, variance: Array) -> Arrays:
    """The years of passing shocks, and the mortality index without them and without the part of chance in its changes.

    Finds the shocks in the mean of the sexes, and scales each sex's other changes down to their true size.
    """
    shock, calm = np.zeros((len(index), index.shape[2])), index.copy()
    for row in range(len(index)):
        level, chance = index[row].mean(axis=0), np.sqrt(2 * variance[row].sum(axis=0)) / index.shape[1]
        known = np.flatnonzero(~np.isnan(level))
        shock[row, known] = _shocks(level[known], chance[known])
        calm[row][:, shock[row] == 1] = np.nan
        calm[row] *= [[_scale(*of_sex)] for of_sex in zip(calm[row], variance[row], strict=True)]
    return {"status": np.zeros(len(index)), "shock": shock, "index": calm}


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


CALM_INDEX = Routine.of(
    calm_index,
    inputs=(
        Input("index", ("sex", "year"), "the mortality index in consecutive years; missing where it is unknown"),
        Input("variance", ("sex", "year"), "what chance gives it"),
    ),
    settings={},
    outputs=(
        Output("shock", ("year",), EXACT, "1 in a year of a shock, else 0", finite=True),
        Output("index", ("sex", "year"), CLOSED_STATISTIC, "scaled down; missing in a shock, and where it is unknown"),
    ),
)
