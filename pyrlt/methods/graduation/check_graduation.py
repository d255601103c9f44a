"""Graduations that miss their deaths."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Input, Output, Routine
from pyrlt.methods.terms import DEATHS, EXPOSURE

FIRST_AGES = (0, 45, 85)
BANDS = ("0-44", "45-84", "85-99")
# For a poor fit and for none: the factor between the deaths, and the deviance residual that puts it beyond chance.
MISFITS = ((1.25, 3.0), (2.0, 4.0))
POOR_FIT, NO_FIT = 1, 2  # as the output `misfit` numbers them


def check_graduation(deaths: Array, exposure: Array, q: Array) -> Arrays:
    """Compares the deaths that a graduation implies with those observed, by age and at ages 0-44, 45-84 and 85-99.

        residual = (d - E q) / sqrt(E q (1 - q))        at each age
        z²       = 2 (O log(O / X) - O + X)             in a band that has O deaths and expects X = sum(E q)

    A band is a misfit only if the gap is both large and beyond chance. Its fit is poor if one of O and X is over 1.25
    times the other and z is above 3. It is to be refused if one is over twice the other and z is above 4.
    """
    expected = np.add.reduceat(np.nan_to_num(exposure * q), FIRST_AGES, axis=1)
    observed = np.add.reduceat(np.where(np.isnan(q), 0.0, deaths), FIRST_AGES, axis=1)
    fewer, more = np.sort([expected, observed], axis=0)
    # This is poisson.unit_deviance, written out so that a run of crude tables need not load scipy.special.
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = 2 * (np.where(observed > 0, observed * np.log(observed / expected), 0.0) - observed + expected)
    return {
        "status": np.zeros(len(q)),
        "residual": ratio(deaths - exposure * q, np.sqrt(np.maximum(exposure * q * (1 - q), 0))),
        "expected": expected,
        "observed": observed,
        "misfit": np.sum([(more > factor * fewer) & (deviance > z**2) for factor, z in MISFITS], axis=0, dtype=float),
        "person_years": (exposure - deaths / 2).sum(axis=1),
    }


CHECK_GRADUATION = Routine.of(
    check_graduation,
    source="docs/methods.md#graduations-that-miss-their-deaths",
    inputs=(DEATHS, EXPOSURE, Input("q", ("age",), "the quotients before closure; missing where undefined")),
    settings={},
    outputs=(
        Output("residual", ("age",), CLOSED_STATISTIC, "(d - E q) / sqrt(E q (1 - q)); missing with no variance"),
        Output("expected", ("band",), CLOSED_FORM, "the sum of E q", finite=True),
        Output("observed", ("band",), CLOSED_FORM, "the sum of d at the ages that have a q", finite=True),
        Output("misfit", ("band",), EXACT, "0; 1 for a poor fit; 2 for one that is to be refused", finite=True),
        Output("person_years", (), CLOSED_FORM, "the sum of E - d / 2", finite=True),
    ),
    sizes={"band": len(BANDS)},
    linear_algebra=False,
)
