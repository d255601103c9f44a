"""Closure by a model of the oldest ages."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from pyrlt.methods.arrays import ZERO_SLOPE, Array, Arrays, Mask, ratio, settled, sum_from
from pyrlt.methods.closure.kannisto import fit_kannisto
from pyrlt.methods.closure.terms import CLOSURE
from pyrlt.methods.contract import EXACT, Input, Output, Reason, Routine
from pyrlt.methods.terms import DEATHS, EXPOSURE

FEWEST_SEARCHED_AGES = 5


class Tail(NamedTuple):
    """A model of the oldest ages."""

    q: Array  # at every age to omega
    cut: Array
    estimate: Array
    r_squared: Array
    status: Array


def close_table(
    q: Array,
    deaths: Array,
    exposure: Array,
    parent_q: Array,
    method: str,
    omega: float,
    fit_from: float,
    fit_to: float,
    cut: float,
    search_from: float,
    search_to: float,
    smooth_ages: float,
    min_deaths: float,
) -> Arrays:
    """Replaces q from the cut age by a curve fitted to the old ages, and carries it on to 1 at omega.

        denuit-goderniaux    log q(x) = c (omega - x)²          by least squares
        kannisto             logit m(x) = a + b (x + 1/2)       by Poisson likelihood, and q = m / (1 + m/2)

    Kannisto's fit takes the deaths q E and the person-years E - q E / 2. Under Denuit-Goderniaux, each q near the cut
    then becomes the geometric mean of the five around it. A search for the cut takes the best R², or under Kannisto the
    first age with few deaths. Below the cut, a q that is undefined or 1 takes the parent's.
    """
    ages = q.shape[1]
    observed = (exposure > 0) & ~np.isnan(q)
    usable = observed & (np.arange(ages) <= fit_to)
    search = np.arange(int(search_from), int(search_to) + 1)
    if method == "kannisto":
        tail, smooth_ages = _kannisto(q, exposure, usable, int(omega), int(fit_from), search, min_deaths), 0
    else:
        tail = denuit_goderniaux(q, usable, int(omega), search if np.isnan(cut) else np.array([int(fit_from)]), cut)
    first_replaced = np.minimum(tail.cut if np.isnan(cut) else cut, data_stop(observed))

    def smooth(closed: Array, logs: Array) -> Array:
        if not smooth_ages:
            return closed
        means = np.exp(sliding_window_view(np.pad(logs, ((0, 0), (2, 2)), mode="edge"), 5, axis=1).mean(axis=2))
        near = np.abs(np.arange(closed.shape[1]) - first_replaced[:, None]) <= smooth_ages
        return np.where(near, means, closed)

    closed, borrowed = join(q, parent_q, tail.q, first_replaced, smooth)
    return closed_outputs(closed, borrowed, tail, first_replaced, deaths, exposure)


def data_stop(observed: Mask) -> Array:
    """Gives the age after the last that was observed."""
    return observed.shape[1] - observed[:, ::-1].argmax(axis=1)


def closed_outputs(closed: Array, borrowed: Mask, tail: Tail, cut: Array, deaths: Array, exposure: Array) -> Arrays:
    ages = deaths.shape[1]
    implied, seen = (counts[:, 85:].sum(axis=1) for counts in (exposure * closed[:, :ages], deaths))
    return {
        "status": np.where((tail.status == 0) & np.isnan(closed).any(axis=1), 2.0, tail.status),
        "q": closed,
        "cut": cut.astype(float),
        "borrowed": borrowed[:, :ages].astype(float),
        "estimate": tail.estimate,
        "r_squared": tail.r_squared,
        "old_age_ratio": np.where(settled(seen) > 0, ratio(implied, seen), np.nan),
    }


def denuit_goderniaux(q: Array, usable: Mask, omega: int, first_ages: np.ndarray, cut: float) -> Tail:
    """log q = c (omega - x)², fitted from the first age that gives the best R²."""
    distance = (omega - np.arange(omega + 1.0)) ** 2
    usable = usable & (q > 0) & (q < 1)
    x, y = distance[: q.shape[1]] * usable, np.log(np.where(usable, q, 1.0))
    xx, xy, yy, count = (sum_from(term)[:, first_ages] for term in (x * x, x * y, y * y, usable.astype(float)))
    possible = count >= (FEWEST_SEARCHED_AGES if np.isnan(cut) else 1)
    r_squared = np.where(possible, ratio(xy**2, xx * yy), -1.0)
    best = (r_squared >= r_squared.max(axis=1, keepdims=True) - 1e-12).argmax(axis=1)
    series = np.arange(len(q))
    c = ratio(xy, xx)[series, best]
    return Tail(
        np.exp(c[:, None] * distance),
        first_ages[best].astype(float),
        np.stack([c, np.full_like(c, np.nan)], axis=1),
        r_squared[series, best],
        np.where(possible.any(axis=1), 0.0, 1.0),
    )


def _kannisto(
    q: Array, exposure: Array, usable: Mask, omega: int, fit_from: int, search: np.ndarray, min_deaths: float
) -> Tail:
    """logit m = a + b (x + 1/2)."""
    implied = np.nan_to_num(q * exposure)
    deaths = (implied * usable)[:, fit_from:]
    lived = ((exposure - implied / 2) * usable)[:, fit_from:]
    estimate, converged = fit_kannisto(deaths, lived, np.arange(fit_from + 0.5, q.shape[1], dtype=float))
    rate = scipy.special.expit(estimate[:, :1] + estimate[:, 1:] * (np.arange(omega + 1) + 0.5))
    fitted = rate / (1 + rate / 2)
    fitted[:, omega] = 1.0

    sparse = settled(implied[:, search]) < min_deaths
    sparse[:, -1] = True
    too_few = (settled(deaths) > 0).sum(axis=1) < 2
    status = np.select([too_few, ~(converged & (estimate[:, 1] > ZERO_SLOPE))], [1.0, 3.0], 0.0)
    return Tail(fitted, search[sparse.argmax(axis=1)].astype(float), estimate, np.full(len(q), np.nan), status)


def join(
    q: Array, parent_q: Array, fitted: Array, cut: Array, smooth: Callable[[Array, Array], Array]
) -> tuple[Array, Mask]:
    """Joins the data below the cut to the model from it. `smooth` gets the joined q and the logs to take means of."""
    beyond = ((0, 0), (0, fitted.shape[1] - q.shape[1]))
    own, parent = (np.pad(values, beyond, constant_values=np.nan) for values in (q, parent_q))
    from_cut = np.arange(fitted.shape[1]) - cut[:, None]
    borrowed = (from_cut < 0) & (own >= 1)
    closed = np.where(from_cut >= 0, fitted, np.where(borrowed, parent, own))
    with np.errstate(divide="ignore"):
        closed = smooth(closed, np.log(np.where(closed > 0, closed, fitted)))
    closed[:, -1] = 1.0
    undefined = np.isnan(closed)
    return np.where(undefined, parent, closed), (borrowed | undefined) & ~np.isnan(parent)


CLOSE_TABLE = Routine.of(
    close_table,
    source="Denuit and Goderniaux (2005); Thatcher, Kannisto and Vaupel (1998); docs/methods.md#closure",
    inputs=(
        Input("q", ("age",), "crude or graduated quotients; missing where undefined"),
        DEATHS,
        EXPOSURE,
        Input("parent_q", ("age",), "the parent's closed q; missing if there is no parent"),
    ),
    settings={
        "method": '"denuit-goderniaux" or "kannisto"',
        "omega": "the age at which q is 1",
        "fit_from": "youngest age fitted, unless the R-squared search chooses it",
        "fit_to": "oldest age fitted",
        "cut": "first age replaced; missing to search for it",
        "search_from": "youngest cut age tried",
        "search_to": "oldest cut age tried",
        "smooth_ages": "Denuit-Goderniaux: ages smoothed on each side of the cut; 0 for no smoothing",
        "min_deaths": "Kannisto: the search stops at the first age with fewer deaths",
    },
    outputs=(
        Output("q", ("table_age",), CLOSURE, "q from age 0 to omega", finite=True, probability=True),
        Output("cut", (), EXACT, "first age replaced", diagnostic=True),
        Output("borrowed", ("age",), EXACT, "1 where the parent's q was taken, else 0", diagnostic=True),
        Output("estimate", ("term",), CLOSURE, "c and a missing value; or Kannisto's a and b", diagnostic=True),
        Output("r_squared", (), CLOSURE, "uncentred; missing for Kannisto", diagnostic=True),
        Output("old_age_ratio", (), CLOSURE, "deaths implied from age 85 over those observed", diagnostic=True),
    ),
    refusals={
        1: Reason("too few old ages have deaths to close the table", "lower closure.fit_from, or use a larger region"),
        2: Reason("q is undefined or 1 below the cut age, and no parent can stand in", "use LGM or a longer period"),
        3: Reason(
            "the Kannisto fit does not converge to a rising curve", "use another closure, or the method topals or brass"
        ),
    },
    sizes={"term": 2},
)
