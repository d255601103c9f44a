"""Whether the data tell the curvature of Renshaw-Haberman's cohort effect from the slope of its b(x).

Where k is nearly straight, the two cancel in the fitted years. They do not in the forecast, which carries on b(x) k(t)
but no curvature of g.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.runner import RefusedError, Runner
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import YEARS_JUDGED, Fit, distance

FLAT = "renshaw-haberman-flat"  # the routine's name for the model in which c² g also sums to 0
LARGEST_ERROR = 0.15  # in log m


def needs_flat_cohorts(context: Context, fit: Callable[..., Fit], deaths: xr.DataArray) -> bool:
    """Tells whether the curvature must be held at 0, and notes it if so. `fit` takes a runner, `years` and `flat`."""
    if context.settings.mortality.model != "renshaw-haberman":
        return False
    # The choice is the same whichever engine then fits the model.
    run, years = Runner(PythonEngine()), [deaths.year[-1].item() + YEARS_JUDGED]
    fits = {}
    for flat in (True, False):
        try:
            fits[flat] = fit(run, years=years, flat=flat)
        except RefusedError:
            break
    needed = len(fits) == 1
    if len(fits) == 2:
        # The root of the gain in deviance is the curvature in standard errors, so this is what one of them does.
        gain = fits[True].statistics["deviance"] - fits[False].statistics["deviance"]
        error = distance(fits[True].forecast.log_m - fits[False].forecast.log_m, deaths) / np.sqrt(gain.clip(min=1e-4))
        needed = bool((error > LARGEST_ERROR).any())
    if needed:
        context.note_log.add("warning", Message("cohort-curvature"), context.scope.nation)
    return needed
