"""The product-ratio model with ARIMA forecasts of the product's scores."""

from dataclasses import replace

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import ARIMA
from pyrlt.methods.migration.forecast_flow import FORECAST_FLOW, last_value, product_ratio
from pyrlt.methods.mortality.forecast_arima import forecast_arima


def forecast_flow_arima(log_counts: Array, horizon: float, box_cox: float, decay: float, components: float) -> Arrays:
    """As forecast_flow, with the product's scores by forecast_arima: order by AICc, and no drift.

    Forecasts migrants by sex and age, with the product's scores by ARIMA without drift.
    """
    return product_ratio(log_counts, int(horizon), box_cox, decay, int(components), _arima)


def _arima(scores: Array, ahead: int) -> Array:
    forecast = forecast_arima(scores, ahead, level=0.95, p=np.nan, q=np.nan, drift=0)
    return np.where(forecast["status"][:, None] == 0, forecast["mean"], last_value(scores, ahead))


FORECAST_FLOW_ARIMA = FORECAST_FLOW.with_twin(
    forecast_flow_arima,
    outputs=(replace(FORECAST_FLOW.outputs[0], tolerance=ARIMA),),
    batch=4,
)
