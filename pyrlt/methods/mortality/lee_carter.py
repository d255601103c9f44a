"""The Lee-Carter model."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import EXACT, ITERATED_STATISTIC, Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.mortality.lee_carter_fits import Factors, by_likelihood, by_svd, common_pattern, own_trends, refitted
from pyrlt.methods.mortality.links import LINKS, Link
from pyrlt.methods.mortality.terms import CRITERIA, LINK, TOO_MANY_DEATHS
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import SURFACE

LARGEST_TREND_ERROR = 0.02  # of the yearly change in log m: beyond it, chance outweighs any real trend


def lee_carter(
    deaths: Array,
    exposure: Array,
    method: str,
    package: str,  # names an R package; Python has one way
    first_age: float,
    last_age: float,
    refit_k: float,
    min_deaths: float,
    age_pattern: str,
    link: str = "log",
) -> Arrays:
    """Describes death rates by a level for each age, and each age's response to one yearly index of mortality.

        log m(x,t) = ax + bx kt,    with the bx adding up to 1 and the kt to 0

    The fit is by Poisson likelihood, or by the singular value decomposition of the log rates. Ages are pooled until
    they have enough deaths, and ax and bx are then interpolated to single ages. Where the ages' own trends are mostly
    chance, all may take one bx. A user's fit with other constraints is restated under these. Under the logit link
    the model is for logit q, and deaths are binomial.
    """
    count, years, ages = deaths.shape
    shapes = {"ax": (ages,), "bx": (ages,), "kt": (years,), "residuals": (years, ages)}
    shapes |= dict.fromkeys(("groups", "common", "deviance", "parameters", "aic", "bic"), ())
    outputs = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
    status, scale = np.zeros(count), LINKS[link]
    fitted = slice(int(first_age), int(last_age) + 1)
    for series in range(count):
        d, e = only_exposed(deaths[series, :, fitted], exposure[series, :, fitted])
        groups = _pool(d.sum(axis=0), first_age == 0, min_deaths)
        members = np.zeros((d.shape[1], len(groups)))
        for number, group in enumerate(groups):
            members[group.start : group.stop, number] = 1
        adults = [group for group in groups if group.start > 0 or first_age > 0]
        if len(adults) < 2 or years < 2 or (settled((d @ members).sum(axis=1)) <= 0).any():
            status[series] = 1
            continue
        if round(np.sqrt(2 * years / d.sum()) / (years - 1), 9) > LARGEST_TREND_ERROR:
            status[series] = 3
            continue
        if not scale.allows(d, e):
            status[series] = 4
            continue
        small = 4 * sum(len(group) for group in groups if len(group) > 1) >= d.shape[1]
        pattern = "free" if age_pattern == "auto" and not small else age_pattern
        fit, common = _fit(scale, d @ members, e @ members, method, pattern, bool(refit_k))
        fit = fit and _normalised(_single_ages(scale, fit, groups, adults, d, e))
        if fit is None:
            status[series] = 2
            continue
        expected = scale.expected(fit.predictor, e)
        terms = scale.unit_deviance(d, expected, e)
        outputs["ax"][series, fitted], outputs["bx"][series, fitted], outputs["kt"][series] = fit
        outputs["residuals"][series, :, fitted] = np.where(e > 0, np.sign(d - expected) * np.sqrt(terms), np.nan)
        outputs["groups"][series], outputs["common"][series] = len(groups), common
        outputs["deviance"][series] = terms[e > 0].sum()
        outputs["parameters"][series] = free = len(groups) + (0 if common else len(groups) - 1) + years - 1
        outputs["aic"][series], outputs["bic"][series] = scale.criteria(d[e > 0], expected[e > 0], e[e > 0], free)
    return outputs | {"status": status}


def _pool(deaths: Array, from_birth: bool, min_deaths: float) -> list[range]:
    def enough(count: float) -> bool:
        rounded = float(settled(count))
        return rounded >= min_deaths and rounded > 0

    groups: list[range] = []
    start, running = int(from_birth), 0.0
    for age, count in enumerate(deaths.tolist()[start:], start):
        if enough(running := running + count):
            groups.append(range(start, age + 1))
            start, running = age + 1, 0.0
    if groups:
        groups[-1] = range(groups[-1].start, len(deaths))
    return [range(1)] * (from_birth and enough(deaths[0])) + groups


def _fit(
    link: Link, deaths: Array, exposure: Array, method: str, pattern: str, refit_k: bool
) -> tuple[Factors | None, bool]:
    if pattern != "free":
        common = common_pattern(link, deaths, exposure)
        if pattern == "common" or (common and own_trends(link, deaths, exposure, common) <= 4 * (deaths.shape[1] - 1)):
            return common, True
    start = by_svd(link, deaths, exposure)
    if not start.moves:
        return None, False
    if method == "poisson":
        return by_likelihood(link, deaths, exposure, start), False
    return refitted(link, deaths, exposure, start) if refit_k else start, False


def _single_ages(
    link: Link, fit: Factors, groups: list[range], adults: list[range], deaths: Array, exposure: Array
) -> Factors:
    age, weight = np.arange(deaths.shape[1], dtype=float), exposure.sum(axis=0)
    if len(groups) == len(age):
        return fit
    centres = np.array([np.average(age[group], weights=weight[group]) for group in adults])
    a, b = fit.a[-len(adults) :], fit.b[-len(adults) :]
    left = np.clip(np.searchsorted(centres, age) - 1, 0, len(centres) - 2)
    ax = a[left] + (age - centres[left]) * (np.diff(a) / np.diff(centres))[left]
    bx = np.interp(age, centres, b)
    levelled = [group for group in adults if len(group) > 1]
    if len(groups) > len(adults):
        ax[0], bx[0] = fit.a[0], fit.b[0]
    elif adults[0].start > 0:
        bx[0] = bx[1]
        levelled.append(range(1))
    expected = link.expected(Factors(ax, bx, fit.k).predictor, exposure)
    for group in levelled:
        # An age 0 without exposure has no level, and gets a missing one.
        dead, fitted, at_risk = (np.asarray(counts[:, group].sum()) for counts in (deaths, expected, exposure))
        ax[group] += link.observed(np.maximum(dead, 0.5), at_risk) - link.of(fitted, at_risk)
    return Factors(ax, bx, fit.k)


def _normalised(fit: Factors) -> Factors | None:
    total, centre = fit.b.sum(), fit.k.mean()
    if not abs(total) > 1e-8 * np.abs(fit.b).sum():
        return None
    return Factors(fit.a + fit.b * centre, fit.b / total, (fit.k - centre) * total)


LEE_CARTER = Routine.of(
    lee_carter,
    source="Lee and Carter (1992); Brouhns, Denuit and Vermunt (2002); docs/projection-methods.md#lee-carter",
    inputs=(Input("deaths", SURFACE, "deaths"), Input("exposure", SURFACE, "central exposure; 0 if there is none")),
    settings={
        "method": '"poisson" for the likelihood, which is binomial under the logit link; or "svd"',
        "package": 'R only: "own" (gnm or svd), "StMoMo" or "demography"',
        "first_age": "youngest age fitted",
        "last_age": "oldest age fitted",
        "refit_k": "svd only: 1 to refit each kt to the year's deaths",
        "min_deaths": "ages are pooled until a group has so many deaths over all years",
        "age_pattern": '"free", "common" (one bx for all ages) or "auto"',
        **LINK,
    },
    outputs=(
        Output("ax", ("age",), ITERATED_STATISTIC, "level of log m; missing outside the fitted ages"),
        Output("bx", ("age",), Tolerance(1e-6, 1e-9), "response to kt; missing outside the fitted ages"),
        Output("kt", ("year",), Tolerance(1e-6, 1e-6), "the index of mortality", finite=True),
        Output("groups", (), EXACT, "how many age groups were fitted", diagnostic=True),
        Output("common", (), EXACT, "1 if all ages have one bx, else 0", diagnostic=True),
        Output("deviance", (), ITERATED_STATISTIC, "the deviance on single ages", diagnostic=True),
        Output("residuals", SURFACE, Tolerance(1e-6, 1e-5), "deviance residuals; missing if unfitted", diagnostic=True),
        Output("parameters", (), EXACT, "the free parameters of the groups and the years", diagnostic=True),
        *CRITERIA,
    ),
    refusals={
        1: Reason("there are too few deaths for a Lee-Carter fit", "use more years, or a wider range of ages"),
        2: Reason(
            "the Lee-Carter fit does not converge",
            'raise mortality.min_deaths, do without mortality.refit_k, or set mortality.age_pattern = "common"',
        ),
        3: Reason(
            "there are too few deaths to tell a trend from chance",
            "use more years, or your own rates in mortality.file",
        ),
        4: TOO_MANY_DEATHS,
    },
    batch=8,
)
