"""The influence of a death on a Brass table."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, sum_from
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.graduate_brass import GRADUATE_BRASS, survivor_logit
from pyrlt.methods.graduation.terms import INFLUENCE, SLOPE, STANDARD
from pyrlt.methods.terms import EXPOSURE, FITTED


def brass_influence(
    slope: Array, exposure: Array, q: Array, standard: Array, variant: str, age_terms: float, last_age: float
) -> Arrays:
    """Gives the years that one more death at each age adds to e0 and e65, through Brass's regression.

        influence(x) = sum over y of slope(y) dq(y) / dd(x)     d is the deaths
        dYfit / dY   = X (X' W X)^-1 X' W                       the regression of the logits Y on X, with weights W
        dq(y) / dd(x) = qstd(y) / sum(E qstd)                   instead, if q is the standard scaled

    The regression is linearised as if the fitted q had been observed, so its weights are constants.
    """
    free = (q > 0) & (q < 1)
    multiple = np.where(free, q / standard, np.nan)
    related = np.fmax.reduce(multiple, axis=1) > np.fmin.reduce(multiple, axis=1) * (1 + 1e-9)
    slope = slope * free[:, None]
    exposure = np.where(np.isnan(standard), 0.0, exposure)

    by_scale = (slope * np.nan_to_num(standard)[:, None]).sum(axis=2) / np.nansum(exposure * standard, axis=1)[:, None]
    influence = by_scale[:, :, None] * (exposure > 0)[:, None]
    in_fit = exposure * (free & (np.arange(q.shape[1]) <= last_age))
    # Ages that are not free come last and have no weight, so any value will do for them.
    arrays = [values[related] for values in (slope, in_fit, np.where(free, q, 0.5), np.where(free, standard, 0.5))]
    influence[related] = _on_survivors(*arrays) if variant == "logit-lx" else _on_quotients(int(age_terms), *arrays)
    return {"status": np.zeros(len(q)), "influence": influence}


def _on_survivors(slope: Array, exposure: Array, q: Array, standard: Array) -> Array:
    dead = -np.expm1(np.log1p(-q).cumsum(axis=1))  # 1 - l(x+1)
    by_hazard = slope * (1 - q)[:, None]
    by_line = 2 * dead[:, None] * -np.diff(by_hazard, axis=2, append=0)
    design = np.stack(np.broadcast_arrays(1.0, survivor_logit(standard)), axis=2)
    by_logit = _through_regression(by_line, design, exposure * q)
    return sum_from(by_logit / (2 * dead)[:, None]) / np.where(exposure > 0, exposure * (1 - q), np.inf)[:, None]


def _on_quotients(age_terms: int, slope: Array, exposure: Array, q: Array, standard: Array) -> Array:
    age = np.arange(q.shape[1]) / 50 - 1
    terms = (1.0, scipy.special.logit(standard), *(age**power for power in range(1, age_terms + 1)))
    design = np.stack(np.broadcast_arrays(*terms), axis=2)
    by_logit = _through_regression(slope * (q * (1 - q))[:, None], design, exposure * standard * (1 - standard))
    return by_logit / np.where(exposure > 0, exposure * q * (1 - q), np.inf)[:, None]


def _through_regression(by_line: Array, design: Array, weight: Array) -> Array:
    """Turns slopes on the fitted values of weighted least squares into slopes on its responses."""
    root = np.sqrt(weight)
    return by_line @ design @ np.linalg.pinv(design * root[:, :, None]) * root[:, None]


BRASS_INFLUENCE = Routine.of(
    brass_influence,
    source="docs/small-area-methods.md#from-q-to-the-deaths",
    inputs=(SLOPE, EXPOSURE, FITTED, STANDARD),
    settings={name: GRADUATE_BRASS.settings[name] for name in ("variant", "age_terms", "last_age")},
    outputs=(INFLUENCE,),
)
