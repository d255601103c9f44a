"""The age-period-cohort family of models."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import EXACT, ITERATED_STATISTIC, Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.mortality.links import LINKS
from pyrlt.methods.mortality.model_newton import Cells, Terms, maximise
from pyrlt.methods.mortality.terms import CELLS, CLIPPED, CRITERIA, INDICES, LINK, LOADINGS, TOO_MANY_DEATHS
from pyrlt.methods.poisson import only_exposed

PARAMETER = Tolerance(1e-6, 1e-6)
MODELS = {
    "cbd": Terms(level=False, period=("one", "z")),
    "apc": Terms(level=True, period=("one",), cohort_constraints=2),
    "m7": Terms(level=False, period=("one", "z", "z2"), cohort_constraints=3),
    "plat": Terms(level=True, period=("one", "-z"), cohort_constraints=3),
    "renshaw-haberman": Terms(level=True, period=("free",), cohort_constraints=2),
    "renshaw-haberman-flat": Terms(level=True, period=("free",), cohort_constraints=3),
    "lee-carter": Terms(level=True, period=("free",)),
    "li-lee": Terms(level=True, period=("free",), unit_length=True),
}


def mortality_model(
    deaths: Array,
    exposure: Array,
    offset: Array,
    model: str,
    package: str,
    period_terms: float,
    cohorts: float,
    link: str = "log",
) -> Arrays:
    """Fits a model of death rates by age x, year t and cohort c = t - x, by maximum likelihood.

        cbd                   log m = k1(t) + z k2(t)                       z is x less the mean of the fitted ages
        apc                   log m = a(x) + k(t) + g(c)
        m7                    log m = k1(t) + z k2(t) + (z² - mean z²) k3(t) + g(c)
        plat                  log m = a(x) + k1(t) - z k2(t) + g(c)
        renshaw-haberman      log m = a(x) + b(x) k(t) + g(c)               renshaw-haberman-flat has no curvature in g
        lee-carter, li-lee    log m = a(x) + b(x) k(t) + offset             li-lee's offset is the sexes' common fit

    Each model has its own constraints. In one with g, the three oldest and three youngest cohorts have no weight.
    Deaths are Poisson. Under the logit link they are binomial, and the model is for logit q.
    """
    # `package` names an R package; Python has one way.
    terms, (count, years, ages) = MODELS[model], deaths.shape
    shapes = {"ax": (ages,), "bx": (int(period_terms), ages), "kt": (int(period_terms), years)}
    shapes |= {"gc": (int(cohorts),), "log_m": (years, ages), "residuals": (years, ages)}
    outputs = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
    outputs |= {name: np.full(count, np.nan) for name in ("parameters", "deviance", "aic", "bic")}
    status, scale = np.zeros(count), LINKS[link]
    clipped = CLIPPED if terms.cohort_constraints else 0
    weighed = np.arange(clipped, int(cohorts) - clipped)
    birth = np.subtract.outer(np.arange(years), np.arange(ages)) + ages - 1
    for series in range(count):
        d, e = only_exposed(deaths[series], exposure[series])
        t, x = np.nonzero((e > 0) & np.isin(birth, weighed))
        present = np.flatnonzero(e.any(axis=1))
        cells = Cells(d[t, x], e[t, x], offset[series, t, x], x, np.searchsorted(present, t), birth[t, x] - clipped)
        margins = [(cells.age, ages), (cells.year, len(present))] + [(cells.cohort, len(weighed))] * bool(clipped)
        if not t.size or any((settled(np.bincount(at, cells.deaths, size)) <= 0).any() for at, size in margins):
            status[series] = 1
        elif not scale.allows(cells.deaths, cells.exposure):
            status[series] = 3
        elif (fit := maximise(scale, terms, cells)) is None:
            status[series] = 2
        else:
            outputs["ax"][series], outputs["bx"][series], outputs["kt"][series][:, present] = fit.a, fit.b, fit.k
            outputs["gc"][series, weighed] = fit.g if clipped else np.nan
            expected = scale.expected(fit.predictor, cells.exposure)
            squares = scale.unit_deviance(cells.deaths, expected, cells.exposure)
            outputs["log_m"][series, t, x] = fit.predictor
            outputs["residuals"][series, t, x] = np.sign(cells.deaths - expected) * np.sqrt(squares)
            outputs["parameters"][series], outputs["deviance"][series] = fit.parameters, squares.sum()
            # Li-Lee's offset was fitted too: its B and K count, but its a is part of this fit's.
            counted = fit.parameters + (ages - 1 + len(present) - 1) * (model == "li-lee")
            criteria = scale.criteria(cells.deaths, expected, cells.exposure, counted)
            outputs["aic"][series], outputs["bic"][series] = criteria
    return outputs | {"status": status}


MORTALITY_MODEL = Routine.of(
    mortality_model,
    source="docs/mortality-models.md#the-models",
    inputs=(
        Input("deaths", CELLS, "deaths, in consecutive years"),
        Input("exposure", CELLS, "central exposure; 0 in a year that is left out"),
        Input("offset", CELLS, "a known part of log m; 0 but in the model li-lee"),
    ),
    settings={
        "model": '"cbd", "apc", "m7", "plat", "renshaw-haberman" or "renshaw-haberman-flat"; '
        'or "lee-carter" and then "li-lee", for Li-Lee',
        "package": 'R only: "own" (glm or gnm) or "StMoMo"',
        "period_terms": "how many k the model has",
        "cohorts": "years + ages - 1",
        **LINK,
    },
    outputs=(
        Output("ax", ("fitted_age",), PARAMETER, "a; 0 in a model without", finite=True),
        Output("bx", LOADINGS, Tolerance(1e-6, 1e-7), "each term's b, whether fixed or fitted", finite=True),
        Output("kt", INDICES, PARAMETER, "each term's k; missing in a year that is left out"),
        Output("gc", ("birth_year",), PARAMETER, "g; missing where it has no weight, and in a model without"),
        Output("log_m", CELLS, Tolerance(0.0, 1e-6), "the fitted log rates; missing in a cell with no weight"),
        Output("parameters", (), EXACT, "the parameters less the constraints", diagnostic=True),
        Output("deviance", (), ITERATED_STATISTIC, "the deviance", diagnostic=True),
        Output("residuals", CELLS, Tolerance(1e-6, 1e-5), "deviance residuals; missing if unfitted", diagnostic=True),
        *CRITERIA,
    ),
    refusals={
        1: Reason("an age, a year or a cohort has no deaths"),
        2: Reason("the fit does not converge, or the data do not determine it"),
        3: TOO_MANY_DEATHS,
    },
    sizes={"period_term": "period_terms", "birth_year": "cohorts"},
    batch=2,
)
