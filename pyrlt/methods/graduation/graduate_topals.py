"""TOPALS."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio, settled, solve_positive_definite
from pyrlt.methods.contract import ITERATED, ITERATED_STATISTIC, Output, Reason, Routine
from pyrlt.methods.graduation.terms import GROUP, KNOTS, PENALTY, STANDARD
from pyrlt.methods.graduation.topals_model import Groups, information, linear_basis, roughness
from pyrlt.methods.terms import DEATHS, EXPOSURE


def graduate_topals(
    deaths: Array, exposure: Array, standard: Array, group: Array, knots: Array, penalty: float
) -> Arrays:
    """Graduates a series by adding a linear spline to a standard's log death rates, by penalised Poisson likelihood.

        log m(x) = log mstd(x) + B(x) alpha,    q = m / (1 + m/2)
        alpha maximises  sum(D log mu - mu) - penalty sum((alpha(k+1) - alpha(k))²)

    B interpolates between the offsets alpha at the knots. The first sum is over the age groups in which the deaths were
    reported: a group has D deaths, and expects mu = sum((E - d/2) m). The level is not penalised, so one death is
    enough.
    """
    basis, prior = linear_basis(knots[0], deaths.shape[1]), roughness(knots.shape[1], penalty)
    used = (exposure > 0) & ~np.isnan(standard)
    standard_rate = standard / (1 - standard / 2)
    deaths = np.where(used, deaths, 0.0)
    baseline = np.where(used, (exposure - deaths / 2) * standard_rate, 0.0)
    some = settled(deaths.sum(axis=1)) > 0

    offsets, converged = np.zeros(knots.shape), np.zeros(len(deaths), dtype=bool)
    offsets[some], converged[some] = _maximise(basis, prior, deaths[some], baseline[some], Groups(group[some]))
    offsets[~converged] = 0
    relative = np.exp(offsets @ basis.T)
    expected = baseline * relative
    fisher = information(Groups(group).mean_basis(basis, expected), expected)
    inverse = np.linalg.inv(np.where(converged[:, None, None], fisher + prior, np.eye(len(prior))))
    hat = inverse @ fisher
    rate = standard_rate * relative
    return {
        "status": np.select([~some, ~converged], [1.0, 2.0], 0.0),
        "q": np.minimum(rate / (1 + rate / 2), 1.0),
        "estimate": offsets,
        "standard_error": np.sqrt(np.abs(np.diagonal(hat @ inverse, axis1=1, axis2=2))),
        "edf": np.trace(hat, axis1=1, axis2=2),
    }


@np.errstate(all="ignore")  # a trial step may overflow; it is then halved
def _maximise(basis: Array, prior: Array, deaths: Array, baseline: Array, groups: Groups) -> tuple[Array, Mask]:
    """Climbs by Newton's method, from the standard scaled to the deaths."""
    observed = groups.total(deaths)

    def loss(offsets: Array) -> Array:
        expected = baseline * np.exp(offsets @ basis.T)
        likelihood = np.where(deaths > 0, deaths * np.log(groups.total(expected)), 0.0) - expected
        return (offsets @ prior * offsets).sum(axis=1) / 2 - likelihood.sum(axis=1)

    offsets = np.repeat(np.log(deaths.sum(axis=1) / baseline.sum(axis=1))[:, None], len(prior), axis=1)
    converged = np.zeros(len(deaths), dtype=bool)
    for _ in range(100):
        expected = baseline * np.exp(offsets @ basis.T)
        shared = expected * np.nan_to_num(ratio(observed, groups.total(expected)))  # each group's deaths, by the model
        score = (shared - expected) @ basis - offsets @ prior
        mean_basis = groups.mean_basis(basis, expected)
        hessian = information(np.broadcast_to(basis, mean_basis.shape), expected - shared)
        step, definite = solve_positive_definite(hessian + information(mean_basis, shared) + prior, score)
        if not definite.all():
            scoring, _ = solve_positive_definite(information(mean_basis, expected) + prior, score)
            step = np.where(definite[:, None], step, scoring)
        step[converged] = 0
        converged |= definite & (np.abs(step).max(axis=1) < 1e-8)
        # Near the optimum the loss is rounding error, and Newton's step is safe as it is.
        limit = loss(offsets)
        for _ in range(40):
            rising = ~(loss(offsets + step) <= limit) & (np.abs(step).max(axis=1) > 1e-3)
            if not rising.any():
                break
            step[rising] /= 2
        offsets = offsets + step
        if converged.all():
            break
    return offsets, converged


GRADUATE_TOPALS = Routine.of(
    graduate_topals,
    source="de Beer (2012); docs/small-area-methods.md#topals",
    inputs=(DEATHS, EXPOSURE, STANDARD, GROUP, KNOTS),
    settings=PENALTY,
    outputs=(
        Output("q", ("age",), ITERATED, "fitted q, at most 1; missing only where the standard is", probability=True),
        Output("estimate", ("knot",), ITERATED_STATISTIC, "the offsets of log m at the knots", diagnostic=True),
        Output("standard_error", ("knot",), ITERATED, "their standard errors", diagnostic=True),
        Output("edf", (), ITERATED, "effective number of coefficients", diagnostic=True),
    ),
    refusals={
        1: Reason("there are no deaths to fit", "use a longer period or a larger region"),
        2: Reason("the TOPALS fit did not converge", "raise topals.penalty"),
    },
)
