"""The slopes of life expectancy through a closure."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio
from pyrlt.methods.contract import ITERATED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.tables.life_table import life_table
from pyrlt.methods.terms import BY_INDICATOR, EXPECTANCY_AGES, EXPOSURE, FITTED


def expectancy_slopes(
    q: Array,
    exposure: Array,
    closed: Array,
    ax: Array,
    cut: Array,
    fit_from: Array,
    method: str,
    fit_to: float,
    smooth_ages: float,
    held: Array,
) -> Arrays:
    """Gives the derivatives of e0 and e65 by each q before closure, for the delta method.

        de(a) / dQ(y) = -l(y) (1 - ax(y) + e(y+1)) / l(a)       Q is the closed q, and y is from the age a on
        slope(x)      = sum over y of (1 - held(y)) de(a) / dQ(y) dQ(y) / dq(x)

    dQ / dq runs through the closure's fit and its smoothing. The cut age, and a q taken from the parent, count as
    known.
    """
    ages, age = q.shape[1], np.arange(closed.shape[1])
    by_closed = table_slopes(closed, ax) * (1 - held[:, None])
    own = np.pad(q, ((0, 0), (0, len(age) - ages)), constant_values=np.nan)
    exposure = np.pad(exposure, ((0, 0), (0, len(age) - ages)))
    kept = (age < cut[:, None]) & (own < 1)
    in_fit = (age >= fit_from[:, None]) & (age <= fit_to) & (exposure > 0) & ~np.isnan(own)
    if method == "kannisto":
        slope = by_closed * kept[:, None] + _through_kannisto(by_closed, closed, exposure * in_fit, cut)
    elif method == "geometric":
        slope = by_closed * kept[:, None] + _through_geometric(by_closed, closed, cut)
    elif method == "cut-off":
        slope = by_closed * kept[:, None]
    else:
        smoothed = (np.abs(age - cut[:, None]) <= smooth_ages) & (smooth_ages > 0)
        padded = np.pad(by_closed * (closed * smoothed)[:, None], ((0, 0), (0, 0), (2, 2)))
        in_means = np.sum([padded[:, :, shift : shift + len(age)] for shift in range(5)], axis=0) / 5
        slope = through_denuit_goderniaux(by_closed, own, closed, cut, in_fit, smoothed, in_means)
    return slope_outputs(slope[:, :, :ages])


def slope_outputs(slope: Array) -> Arrays:
    return {"status": np.where(np.isfinite(slope).all(axis=(1, 2)), 0.0, 1.0), "slope": slope}


def table_slopes(closed: Array, ax: Array) -> Array:
    """Series x indicator x age. A q of 1 is not estimated, and has none."""
    table = life_table(closed, ax, 1.0)
    lost = table["lx"] * (1 - ax + np.pad(table["ex"][:, 1:], ((0, 0), (0, 1)))) * (closed < 1)
    age = np.arange(closed.shape[1])
    return np.stack(
        [-np.nan_to_num(ratio(lost, table["lx"][:, [start]])) * (age >= start) for start in EXPECTANCY_AGES], axis=1
    )


def through_denuit_goderniaux(
    by_closed: Array, own: Array, closed: Array, cut: Array, in_fit: Mask, smoothed: Mask, in_means: Array
) -> Array:
    """Gives the slopes through log q = c (omega - x)². `in_means` are those by each log q that entered a mean."""
    age = np.arange(closed.shape[1])
    distance = (age[-1] - age) ** 2.0
    by_log = by_closed * closed[:, None]
    kept, in_fit = (age < cut[:, None]) & (own < 1), in_fit & (own > 0) & (own < 1)

    positive = kept & (own > 0)
    modelled = age >= cut[:, None]
    fitted_in_means = modelled | ~(own > 0)
    by_c = (in_means * fitted_in_means[:, None] + by_log * (modelled & ~smoothed)[:, None]) @ distance
    share = ratio(distance * in_fit, (distance**2 * in_fit).sum(axis=1, keepdims=True))
    by_own_log = in_means * positive[:, None] + by_c[:, :, None] * np.nan_to_num(share)[:, None]
    return by_closed * (kept & ~smoothed)[:, None] + by_own_log / np.where(own > 0, own, np.inf)[:, None]


@np.errstate(all="ignore")  # a user's closure may be no Kannisto curve; the slopes are then missing
def _through_kannisto(by_closed: Array, closed: Array, exposure: Array, cut: Array) -> Array:
    age = np.arange(closed.shape[1])
    first_two = np.take_along_axis(closed, np.minimum(cut[:, None] + [0, 1], age[-1]).astype(int), axis=1)
    logit = scipy.special.logit(first_two / (1 - first_two / 2))
    rate = scipy.special.expit(logit[:, :1] + np.diff(logit) * (age - cut[:, None]))
    design = np.stack([np.ones(len(age)), age - 90.0], axis=1)

    spread = rate * (1 - rate) / (1 + rate / 2) ** 2
    by_estimate = (by_closed * (spread * (age >= cut[:, None]))[:, None]) @ design
    weight = exposure / (1 + rate / 2) * rate * (1 - rate) ** 2
    (a, b), (_, d) = np.einsum("sa,at,au->tus", weight, design, design)
    inverse = np.moveaxis(np.array([[d, -b], [-b, a]]) / (a * d - b * b), -1, 0)
    slope = by_estimate @ inverse @ design.T * (exposure * (1 + rate / 2) * (1 - rate))[:, None]
    return np.where((cut < age[-1])[:, None, None], slope, 0.0)


@np.errstate(all="ignore")
def _through_geometric(by_closed: Array, closed: Array, cut: Array) -> Array:
    """log q(x) is a fixed multiple of log q at the age before the cut."""
    age = np.arange(closed.shape[1])
    anchor = closed[np.arange(len(closed)), cut.astype(int) - 1][:, None]
    beyond = np.where(age >= cut[:, None], closed, 1.0)
    by_anchor = (by_closed * (beyond * np.log(beyond) / (anchor * np.log(anchor)))[:, None]).sum(axis=2)
    return by_anchor[:, :, None] * (age == cut[:, None] - 1)[:, None]


EXPECTANCY_SLOPES = Routine.of(
    expectancy_slopes,
    source="docs/small-area-methods.md#from-the-closed-table-to-q",
    inputs=(
        FITTED,
        EXPOSURE,
        Input("closed", ("table_age",), "the closed q; 1 from omega on"),
        Input("ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
        Input("cut", (), "first age that the closure replaced"),
        Input("fit_from", (), "youngest age that it fitted"),
        Input("held", ("table_age",), "the share of a change in the closed q that the open group undoes"),
    ),
    settings={
        "method": '"denuit-goderniaux", "kannisto", "geometric" or "cut-off"',
        "fit_to": "oldest age fitted",
        "smooth_ages": "Denuit-Goderniaux: ages smoothed on each side of the cut; 0 for no smoothing",
    },
    outputs=(Output("slope", ("indicator", "age"), ITERATED_STATISTIC, "years per unit of q", finite=True),),
    refusals={1: Reason("the closure has no finite derivative")},
    sizes=BY_INDICATOR,
)
