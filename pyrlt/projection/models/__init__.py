"""The table of mortality models. The setting `mortality.model` names one of them."""

from collections.abc import Callable

import xarray as xr

from pyrlt.projection.context import Context
from pyrlt.projection.models.convergent import convergent
from pyrlt.projection.models.forecast import Forecast
from pyrlt.projection.models.of_rates import lee_carter_of_data
from pyrlt.projection.models.own import own_model
from pyrlt.projection.models.stochastic import FAMILY, stochastic

# Each takes the nation's observed surface, whose deaths may also lie along the samples of the bootstrap.
MODELS: dict[str, Callable[[Context, xr.Dataset], Forecast]] = {
    "lee-carter": lee_carter_of_data,
    "convergent": convergent,
    "own": own_model,
    **dict.fromkeys(FAMILY, stochastic),
}
