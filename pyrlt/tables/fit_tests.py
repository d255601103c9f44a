"""The tests of a graduation, on the ages or age groups in which the deaths were reported."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import NothingLeft
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.graduation.terms import FIT_STATISTICS
from pyrlt.tables.stages import Context, Crude, Graduated

ON_GROUPS = ("groups", "chi_square", "chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p")
GROUP_COLUMNS = {"group_width": "width", "group_crude_qx": "crude_q", "group_residual": "residual"}


def fit_statistics(context: Context, crude: Crude, q: Array, coefficients: ArrayLike) -> Arrays:
    """Tests the quotients against the deaths by single age."""
    counts = {"deaths": crude.deaths, "exposure": crude.exposure}
    tests = context.run.attempt_by_position("fit_tests", [crude.series], **counts, q=q, coefficients=coefficients)
    return {name: tests[name] for name in FIT_STATISTICS}


def on_reported_groups(context: Context, crude: Crude, graduated: Graduated, coefficients: ArrayLike) -> Graduated:
    """Tests the chosen curve anew where the deaths came in age groups.

    The single ages are then our own smooth split, which hides scatter and makes long runs. The models that were not
    chosen have no curve to test, so they lose their tests.
    """
    fits, curve = graduated.fits, graduated.curve
    assert fits is not None and curve is not None
    grouped = ((crude.group != np.arange(TOP)) & (crude.exposure > 0)).any(axis=1)
    if not grouped.any():
        return graduated
    with suppress(NothingLeft):
        part, run = crude.where(grouped), context.run
        counts = {"deaths": part.deaths, "exposure": part.exposure}
        pooled = run.attempt_by_position("pool_ages", [part.series], **counts, q=curve[grouped], group=part.group)
        counts = {"deaths": pooled["deaths"], "exposure": pooled["exposure"]}
        tests = run.attempt_by_position(
            "fit_tests", [part.series], **counts, q=pooled["q"], coefficients=np.asarray(coefficients)[grouped]
        )
        by_model = fits.by_model | {name: fits.by_model[name].copy() for name in ON_GROUPS}
        for name in ON_GROUPS:
            by_model[name][grouped] = np.where(by_model["chosen"][grouped], tests[name][:, None], np.nan)
        groups = {column: np.full(curve.shape, np.nan) for column in GROUP_COLUMNS}
        for column, name in GROUP_COLUMNS.items():
            groups[column][grouped] = pooled[name]
        graduated = replace(graduated, fits=replace(fits, by_model=by_model), groups=groups)
    return graduated
