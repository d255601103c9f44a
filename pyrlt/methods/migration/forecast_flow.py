"""The product-ratio model of migration."""

from collections.abc import Callable

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.terms import AHEAD, HORIZON

FEWEST_PEOPLE = 0.01
LARGEST_PERSISTENCE = 0.98
Forecaster = Callable[[Array, int], Array]  # from scores (component x year) to component x years ahead


def forecast_flow(log_counts: Array, horizon: float, box_cox: float, decay: float, components: float) -> Arrays:
    """Forecasts a flow of migrants by sex and age, with a functional model that keeps the two sexes together.

        product = (men + women) / 2,    ratio = (men - women) / 2       of the log, or Box-Cox, counts
        each    = mean(x) + sum over j of score(j, t) component(j, x)

    The means and the principal components weigh recent years most. The product's scores stay at their last value, and
    the ratio's return to 0 by an AR(1).
    """
    return product_ratio(log_counts, int(horizon), box_cox, decay, int(components), last_value)


def last_value(scores: Array, ahead: int) -> Array:
    return np.repeat(scores[:, -1:], ahead, axis=1)


def _autoregression(scores: Array, ahead: int) -> Array:
    persistence = np.nan_to_num(ratio((scores[:, 1:] * scores[:, :-1]).sum(axis=1), (scores[:, :-1] ** 2).sum(axis=1)))
    persistence = np.clip(persistence, -LARGEST_PERSISTENCE, LARGEST_PERSISTENCE)
    return scores[:, -1:] * persistence[:, None] ** np.arange(1, ahead + 1)


def product_ratio(
    log_counts: Array, ahead: int, box_cox: float, decay: float, components: int, product_scores: Forecaster
) -> Arrays:
    curves = np.maximum(log_counts, np.log(FEWEST_PEOPLE))
    if box_cox:
        curves = np.expm1(box_cox * curves) / box_cox
    years = curves.shape[2]
    weight = decay ** np.arange(years - 1.0, -1, -1)

    def forecast(observed: Array, forecaster: Forecaster) -> Array:
        mean = weight @ observed / weight.sum()
        _, values, loadings = np.linalg.svd((observed - mean) * np.sqrt(weight)[:, None], full_matrices=False)
        loadings = loadings[values >= 1e-8 * max(1, values[0])][: max(min(components, years - 2), 0)]
        return mean + forecaster(loadings @ (observed - mean).T, ahead).T @ loadings

    future = np.empty((len(curves), ahead, 2, curves.shape[3]))
    for series, (men, women) in enumerate(curves):
        product, gap = forecast((men + women) / 2, product_scores), forecast((men - women) / 2, _autoregression)
        future[series] = np.stack([product + gap, product - gap], axis=1)
    flow = np.maximum(1 + box_cox * future, 0) ** (1 / box_cox) if box_cox else np.exp(future)
    return {"status": np.zeros(len(curves)), "flow": flow}


FORECAST_FLOW = Routine.of(
    forecast_flow,
    source="Hyndman and Booth (2008); Hyndman, Booth and Yasmeen (2013); docs/projection-methods.md#migration",
    inputs=(Input("log_counts", ("sex", "year", "cohort_age"), "smoothed log migrants in consecutive years"),),
    settings=HORIZON
    | {
        "box_cox": "lambda of the transformation; 0 for logarithms",
        "decay": "a year weighs decay^(years before the last)",
        "components": "most principal components of the product, and of the ratio",
    },
    outputs=(Output("flow", (*AHEAD, "sex", "cohort_age"), Tolerance(1e-8, 1e-8), "migrants", finite=True),),
    sizes={"year_ahead": "horizon"},
    batch=50,
)
