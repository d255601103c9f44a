"""A straight line through the past."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.terms import AHEAD

FEWEST_YEARS = 5


def straight_line(past: Array, horizon: float) -> Arrays:
    """Carries on the least-squares line through a figure's past years.

    The line a + b t is fitted to the known years, with t = 0 in the base year, and given at t = 1 to the horizon.
    """
    time, known = np.arange(1 - past.shape[1], 1), ~np.isnan(past)
    enough, line = known.sum(axis=1) >= FEWEST_YEARS, np.full((len(past), int(horizon)), np.nan)
    for row in np.flatnonzero(enough):
        line[row] = np.polyval(np.polyfit(time[known[row]], past[row, known[row]], 1), np.arange(horizon) + 1)
    return {"status": np.where(enough, 0.0, 1.0), "line": line}


STRAIGHT_LINE = Routine.of(
    straight_line,
    inputs=(Input("past", ("year",), "the figure in consecutive years, to the base year; missing where unknown"),),
    settings={"horizon": "years ahead"},
    outputs=(Output("line", AHEAD, CLOSED_STATISTIC, "the line in each later year", finite=True),),
    refusals={1: Reason("fewer than five years are known")},
    sizes={"year_ahead": "horizon"},
    source="docs/backtests.md",
)
