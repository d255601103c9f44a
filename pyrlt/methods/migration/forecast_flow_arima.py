"""The product-ratio model with ARIMA scores."""

from dataclasses import replace

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import ARIMA
from pyrlt.methods.migration.forecast_flow import FORECAST_FLOW, last_value, product_ratio
from pyrlt.methods.mortality.forecast_arima import forecast_arima


def forecast_flow_arima(log_counts: Array, horizon: float, box_cox: float, decay: float, components: float) -> Arrays:
    """Forecasts a flow of migrants as `forecast_flow` does, but with the product's scores carried on by ARIMA.

        product  = mean(x) + sum over j of score(j, t) component(j, x)
        score(j) follows ARIMA(p,1,q) without drift, with the order p + q <= 2 that has the lowest AICc

    A score that `forecast_arima` refuses stays at its last value.
    """
    return product_ratio(log_counts, int(horizon), box_cox, decay, int(components), _arima)


def _arima(scores: Array, ahead: int) -> Array:
    forecast = forecast_arima(scores, ahead, level=0.95, p=np.nan, q=np.nan, drift=0)
    return np.where(forecast["status"][:, None] == 0, forecast["mean"], last_value(scores, ahead))


FORECAST_FLOW_ARIMA = FORECAST_FLOW.with_twin(
    forecast_flow_arima,
    source="Hyndman, Booth and Yasmeen (2013); INE (2020); docs/projection-methods.md#migration",
    outputs=(replace(FORECAST_FLOW.outputs[0], tolerance=ARIMA),),
    batch=4,
)
