"""The tests of a graduation, on the ages or age groups in which the deaths were reported."""

from contextlib import suppress

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.engines.runner import NothingLeft
from pyrlt.labelled import Labelled
from pyrlt.methods.graduation.terms import FIT_STATISTICS
from pyrlt.tables.stages import Figures, to_all

ON_GROUPS = ["groups", "chi_square", "chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p"]
BY_COEFFICIENTS = ("chi_square_p", "aic", "bic")
GROUP_COLUMNS = {"group_width": "width", "group_crude_qx": "crude_q", "group_residual": "residual"}


def fit_statistics(context: Context, counts: xr.Dataset, q: xr.DataArray, coefficients: Figures) -> Labelled:
    """Tests the quotients against the `deaths` and `exposure`. Some tests need the number of coefficients."""
    known = np.isfinite(coefficients)
    given = {"deaths": counts["deaths"], "exposure": counts["exposure"], "q": q}
    tests = context.run.attempt("fit_tests", **given, coefficients=xr.where(known, coefficients, 0))
    return {name: tests[name].where(known) if name in BY_COEFFICIENTS else tests[name] for name in FIT_STATISTICS}


def on_reported_groups(context: Context, crude: xr.Dataset, graduated: xr.Dataset, coefficients: Figures) -> xr.Dataset:
    """Tests the chosen curve anew where the deaths came in age groups, and adds the GROUP_COLUMNS.

    The single ages are then our own smooth split, which hides scatter and makes long runs. The models that were not
    chosen have no curve to test, so they lose their tests.
    """
    group, age, exposure = (crude.variables[name] for name in ("group", "age", "exposure"))
    grouped = ((group != age) & (exposure > 0)).any("age")
    if not grouped.any():
        return graduated
    tested = graduated.get("tested", graduated["curve"])
    part = crude.assign(q=tested, coefficients=coefficients).isel(series=grouped.values)
    with suppress(NothingLeft):
        inputs = {name: part[name] for name in ("deaths", "exposure", "q", "group")}
        pooled = xr.Dataset(context.run.attempt("pool_ages", **inputs))
        tests = to_all(xr.Dataset(fit_statistics(context, pooled, pooled["q"], part["coefficients"])), crude)
        groups = to_all(xr.Dataset({column: pooled[name] for column, name in GROUP_COLUMNS.items()}), crude)
        anew = graduated[ON_GROUPS].where(~grouped, tests[ON_GROUPS].where(graduated["chosen"]))
        graduated = graduated.assign(anew).assign(groups)
    return graduated
