"""What one more death does to the life expectancies of a TOPALS table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.terms import GROUP, INFLUENCE, KNOTS, PENALTY, SLOPE
from pyrlt.methods.graduation.topals_model import Groups, information, linear_basis, roughness
from pyrlt.methods.terms import DEATHS, EXPOSURE, FITTED


def topals_influence(
    slope: Array, deaths: Array, exposure: Array, q: Array, group: Array, knots: Array, penalty: float
) -> Arrays:
    """The derivatives of e0 and e65 by the deaths at each age, through the TOPALS fit.

    Carries the slopes through q and the offsets to the deaths.
    """
    basis = linear_basis(knots[0], q.shape[1])
    used = (exposure > 0) & ~np.isnan(q)
    q = np.nan_to_num(q)
    rate = q / (1 - q / 2)
    expected = np.where(used, (exposure - deaths / 2) * rate, 0.0)
    mean_basis = Groups(group).mean_basis(basis, expected)
    curvature = information(mean_basis, expected) + roughness(knots.shape[1], penalty)
    by_offset = (slope * (q * (1 - q / 2) * (q < 1))[:, None]) @ basis
    by_score = by_offset @ np.linalg.pinv(curvature, hermitian=True)
    influence = by_score @ mean_basis.transpose(0, 2, 1) * ((1 + rate / 2) * used)[:, None]
    return {"status": np.zeros(len(q)), "influence": influence}


TOPALS_INFLUENCE = Routine.of(
    topals_influence,
    inputs=(SLOPE, DEATHS, EXPOSURE, FITTED, GROUP, KNOTS),
    settings=PENALTY,
    outputs=(INFLUENCE,),
)
