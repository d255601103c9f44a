"""The jump-off of a model of the age-period-cohort family."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.jump_off import last_observed
from pyrlt.methods.mortality.terms import CELLS, CLIPPED, INDICES, LINK, LOADINGS
from pyrlt.methods.poisson import only_exposed


def model_jump_off(
    deaths: Array,
    exposure: Array,
    ax: Array,
    bx: Array,
    kt: Array,
    gc: Array,
    cohort_drift: Array,
    cohort_persistence: Array,
    min_deaths: float,
    link: str,
) -> Arrays:
    """Gives a model's log death rates in its last year T, and the gap by which a forecast moves to start from the data.

        fitted(x) = a(x) + sum of b(x) k(T) + g(T - x)
        gap(x)    = log(deaths(x) / exposure(x)) - fitted(x)

    The three youngest cohorts take their forecast g. The gap is 0 if the cell has no deaths, or its age too few over
    all the years. Under the logit link the rates are logit q, and the gap is also 0 in a cell with no survivors.
    """
    g, drift = gc[:, :-CLIPPED], cohort_drift[:, None]
    changes = drift + (g[:, -1:] - g[:, -2:-1] - drift) * cohort_persistence[:, None] ** np.arange(1, CLIPPED + 1)
    youngest_first = np.hstack([g, g[:, -1:] + changes.cumsum(axis=1)])[:, ::-1]
    fitted = ax + np.einsum("sj,sjx->sx", kt[:, :, -1], bx) + np.nan_to_num(youngest_first[:, : ax.shape[1]])
    observed = last_observed(*only_exposed(deaths, exposure), fitted, min_deaths, link)
    return {"status": np.zeros(len(ax)), "fitted": fitted, "gap": observed - fitted}


MODEL_JUMP_OFF = Routine.of(
    model_jump_off,
    source="docs/mortality-models.md#the-forecast",
    inputs=(
        Input("deaths", CELLS, "as mortality_model got them"),
        Input("exposure", CELLS, "likewise"),
        Input("ax", ("fitted_age",), "from mortality_model"),
        Input("bx", LOADINGS, "likewise"),
        Input("kt", INDICES, "likewise; known in the last year"),
        Input("gc", ("birth_year",), "likewise; missing for three cohorts at each end, or for all"),
        Input("cohort_drift", (), "from model_forecast"),
        Input("cohort_persistence", (), "likewise"),
    ),
    settings={"min_deaths": "an age with fewer deaths over all years has no gap", **LINK},
    outputs=(
        Output("fitted", ("fitted_age",), CLOSED_STATISTIC, "log m in the last year", finite=True),
        Output("gap", ("fitted_age",), CLOSED_STATISTIC, "the observed log m less that", finite=True),
    ),
)
