"""The nation's total fertility under each hypothesis."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Reason, Routine
from pyrlt.methods.population.meet_targets import CORRECTED, through_targets
from pyrlt.methods.terms import AHEAD


def fertility_hypotheses(
    tfr: Array,
    central_target: Array,
    target: Array,
    sd: Array,
    direction: Array,
    level: float,
    spread: float,
    horizon: float,
) -> Arrays:
    """Gives a hypothesis its total fertility, from the model's, the targets and its distance from the central one.

    The model's path is corrected to the central targets, as in meet_targets, and multiplied by exp(direction z sd),
    where z is the normal quantile of (1 + level) / 2. That is corrected to the hypothesis's own targets. With a spread
    above 0, a hypothesis that has none is given one at the horizon: its value there, plus direction times the spread.
    """
    path = through_targets(tfr, central_target) * np.exp(direction[:, None] * scipy.special.ndtri((1 + level) / 2) * sd)
    added = np.isnan(target).all(axis=1, keepdims=True) & (np.arange(1, tfr.shape[1] + 1) == horizon) & (spread > 0)
    target = np.where(added, path + direction[:, None] * spread, target)
    return {"status": (added & (target <= 0)).any(axis=1).astype(float), "tfr": through_targets(path, target)}


FERTILITY_HYPOTHESES = Routine.of(
    fertility_hypotheses,
    source="docs/projection-methods.md#hypotheses-and-targets",
    inputs=(
        Input("tfr", AHEAD, "the model's total fertility"),
        Input("central_target", AHEAD, "the central hypothesis's targets; missing in a year without one"),
        Input("target", AHEAD, "the hypothesis's own; likewise"),
        Input("sd", AHEAD, "the standard deviation of the log of total fertility; 0 where the spread is used"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
    ),
    settings={
        "level": "the chance that the two outer hypotheses hold, such as 0.8",
        "spread": "children between the central and an outer hypothesis at the horizon; 0 where sd is used",
        "horizon": "the year ahead, from 1",
    },
    outputs=(Output("tfr", AHEAD, CORRECTED, "the hypothesis's total fertility", finite=True),),
    refusals={1: Reason("fertility.spread is more than the total fertility of the last year", "lower it")},
)
