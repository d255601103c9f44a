"""The influence of a death on a TOPALS table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.terms import GROUP, INFLUENCE, KNOTS, PENALTY, SLOPE
from pyrlt.methods.graduation.topals_model import Groups, information, linear_basis, roughness
from pyrlt.methods.terms import DEATHS, EXPOSURE, FITTED


def topals_influence(
    slope: Array, deaths: Array, exposure: Array, q: Array, group: Array, knots: Array, penalty: float
) -> Arrays:
    """Gives the years that one more death at each age adds to e0 and e65, through the offsets alpha of the TOPALS fit.

        dalpha / dd(x) = H^-1 b(x) (1 + m(x)/2)         d is the deaths, and m = q / (1 - q/2)
        influence(x)   = sum over y of slope(y) q(y) (1 - q(y)/2) B(y) dalpha / dd(x)

    B is the linear spline's basis, and b(x) its mean over the age group of x, weighted by expected deaths. H is the
    fit's expected information plus the curvature of its penalty. A q of 1 does not move.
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
    source="docs/small-area-methods.md#from-q-to-the-deaths",
    inputs=(SLOPE, DEATHS, EXPOSURE, FITTED, GROUP, KNOTS),
    settings=PENALTY,
    outputs=(INFLUENCE,),
)
