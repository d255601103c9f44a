"""The routines of a life table. The axis "age" is 0 to 99; "table_age" is 0 to omega."""

from pyrlt.contract.terms import (
    CLOSED_FORM,
    CLOSED_STATISTIC,
    EXACT,
    ITERATED,
    ITERATED_STATISTIC,
    Input,
    Output,
    Reason,
    Routine,
    Tolerance,
)

# The "model" axis of graduate_lgm, and the "term" axes of the two graduations.
LGM_ORDERS = tuple((r, s) for r in range(5) for s in range(2, 8))
LGM_TERMS = (*(f"A{i}" for i in range(4)), *(f"B{i}" for i in range(7)))
BRASS_TERMS = ("alpha", "beta", "age", "age_squared")
ABRIDGED_AGES = (0, 1, *range(5, 101, 5))

DEATHS = Input("deaths", ("age",), "deaths d(x) of the period's cohorts")
EXPOSURE = Input("exposure", ("age",), "people E(x) who reach age x; 0 where there is no data")

FIT_STATISTICS = {
    "groups": "number of age groups that each expect 5 deaths",
    "chi_square": "sum of the groups' squared residuals",
    "chi_square_p": "its p-value",
    "signs_p": "p-value of the signs test",
    "runs_p": "p-value of the runs test",
    "box_pierce_p": "p-value of the Box-Pierce test",
    "ljung_box_p": "p-value of the Ljung-Box test",
    "objective": "minus the binomial log-likelihood, without its constant",
    "deviance": "binomial deviance",
    "aic": "2 objective + 2 coefficients",
    "bic": "2 objective + coefficients log(ages fitted)",
    "kolmogorov_smirnov": "largest gap between the cumulated shares of observed and expected deaths",
}


def _fit_statistics(axes: tuple[str, ...], tolerance: Tolerance) -> tuple[Output, ...]:
    return tuple(
        Output(name, axes, EXACT if name == "groups" else tolerance, meaning, diagnostic=True)
        for name, meaning in FIT_STATISTICS.items()
    )


CRUDE_QUOTIENTS = Routine(
    "crude_quotients",
    "Crude quotients of the n - 1 cohorts that a period of n years follows through each age.",
    inputs=(
        Input("lower", ("year", "age"), "deaths in the lower Lexis triangle; missing where the data stop"),
        Input("upper", ("year", "age"), "deaths in the upper Lexis triangle; missing where the data stop"),
        Input("population", ("cohort", "age"), "people on 1 January of each year but the first; missing likewise"),
        Input("births", ("cohort",), "births in each year but the last; missing if unknown"),
        Input("parent_a0", (), "the a(0) to take when infant deaths are too few"),
    ),
    settings={"min_infant_deaths": "fewest infant deaths that give an a(0) of their own"},
    outputs=(
        Output("deaths", ("age",), CLOSED_FORM, "d(x), at most E(x); 0 where an input is missing", finite=True),
        Output("exposure", ("age",), CLOSED_FORM, "E(x); 0 where an input is missing", finite=True),
        Output("q", ("age",), CLOSED_FORM, "d(x) / E(x); missing where E(x) is 0", probability=True),
        Output("a0", (), CLOSED_FORM, "mean time lived by those who die in their first year", finite=True),
        Output("capped", ("age",), EXACT, "1 where the deaths were cut to the exposure, else 0", diagnostic=True),
    ),
    refusals={1: Reason("nobody is exposed at any age")},
)

FIT_TESTS = Routine(
    "fit_tests",
    "Tests of a graduation against the observed deaths. A test with too few groups is missing.",
    inputs=(
        DEATHS,
        EXPOSURE,
        Input("q", ("age",), "the graduated quotients; an age counts if it has exposure and 0 < q < 1"),
        Input("coefficients", (), "how many coefficients were fitted"),
    ),
    settings={},
    outputs=_fit_statistics((), CLOSED_STATISTIC),
)

GRADUATE_LGM = Routine(
    "graduate_lgm",
    "Fits the 30 Logit Gompertz-Makeham models and chooses one. "
    "Models run (0,2), (0,3) ... (0,7), (1,2) ... (4,7). Terms are A0 to A3, then B0 to B6.",
    inputs=(DEATHS, EXPOSURE, Input("order", ("r_s",), "r and s of a pinned model; missing to choose freely")),
    settings={"criterion": '"bic", "aic" or "tests"', "basis": '"chebyshev" or "legendre"'},
    outputs=(
        Output(
            "q",
            ("age",),
            ITERATED,
            "the chosen curve, with the crude q(0) put back if there is one",
            finite=True,
            probability=True,
        ),
        Output("curve", ("age",), ITERATED, "the chosen curve, with its own q(0)", finite=True, probability=True),
        Output("chosen", (), EXACT, "position of the chosen model, from 1: 6 r + s - 1", diagnostic=True),
        Output("converged", ("model",), EXACT, "1 or 0; a model with 0 has nothing else", diagnostic=True),
        Output("plausible", ("model",), EXACT, "1 if q rises at every age from 40 to 85, else 0", diagnostic=True),
        *_fit_statistics(("model",), ITERATED_STATISTIC),
        Output("estimate", ("model", "term"), ITERATED_STATISTIC, "coefficients; missing if unused", diagnostic=True),
        Output("standard_error", ("model", "term"), ITERATED, "from the expected information", diagnostic=True),
        Output("z", ("model", "term"), ITERATED_STATISTIC, "estimate / standard error", diagnostic=True),
    ),
    refusals={
        1: Reason("no LGM model converged", "use Brass, a longer period or a larger region"),
        2: Reason("the pinned LGM order did not converge", "pin another, or none"),
        3: Reason("refitting the chosen LGM model with glm moved it", "pin another order"),
    },
    sizes={"model": len(LGM_ORDERS), "term": len(LGM_TERMS)},
    choice="chosen",
    batch=192,
    python_batch=600,  # every batch ends by waiting for its slowest fits
)

GRADUATE_BRASS = Routine(
    "graduate_brass",
    "Relates a series to a standard by weighted least squares on logits. Terms are alpha, beta, age, age squared.",
    inputs=(DEATHS, EXPOSURE, Input("standard", ("age",), "the standard's q, in (0, 1); missing where its data stop")),
    settings={
        "variant": '"logit-lx" or "logit-qx"',
        "age_terms": "logit-qx only: 0 for no covariate, 1 for age, 2 for age and its square",
        "last_age": "oldest age whose deaths enter the fit",
        "min_deaths": "fewest deaths in the fit; with fewer, the standard is scaled",
    },
    outputs=(
        Output("q", ("age",), CLOSED_FORM, "fitted q, at most 1; missing only where the standard is", probability=True),
        Output("scaled", (), EXACT, "1 if the fit gave way to the scaled standard, else 0", diagnostic=True),
        Output("scale", (), CLOSED_FORM, "observed deaths over those that the standard expects", diagnostic=True),
        Output("estimate", ("term",), CLOSED_STATISTIC, "coefficients; missing if unused or scaled", diagnostic=True),
        Output("standard_error", ("term",), CLOSED_STATISTIC, "their standard errors", diagnostic=True),
        Output("t", ("term",), CLOSED_STATISTIC, "estimate / standard error", diagnostic=True),
        Output("t_p", ("term",), CLOSED_STATISTIC, "its two-sided p-value", diagnostic=True),
        Output("r_squared", (), CLOSED_STATISTIC, "weighted and centred", diagnostic=True),
        Output("f", (), CLOSED_STATISTIC, "F statistic of the age terms together; missing without", diagnostic=True),
        Output("f_p", (), CLOSED_STATISTIC, "its p-value", diagnostic=True),
    ),
    refusals={1: Reason("there are no deaths to fit", "use a longer period or a larger region")},
    sizes={"term": len(BRASS_TERMS)},
)

# Kannisto's fit is iterated, but its two parameters settle far below this.
CLOSURE = Tolerance(1e-8, 1e-13)

CLOSE_TABLE = Routine(
    "close_table",
    "Replaces q at the oldest ages by a model, and carries it on to 1 at omega.",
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

LIFE_TABLE = Routine(
    "life_table",
    "The complete table.",
    inputs=(
        Input("q", ("table_age",), "quotients, the last of them 1"),
        Input("ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
    ),
    settings={"radix": "l(0)"},
    outputs=(
        Output("lx", ("table_age",), CLOSED_FORM, "survivors", finite=True),
        Output("dx", ("table_age",), CLOSED_FORM, "deaths, l q", finite=True),
        Output("Lx", ("table_age",), CLOSED_FORM, "years lived at the age", finite=True),
        Output("Tx", ("table_age",), CLOSED_FORM, "years lived from the age on", finite=True),
        Output("ex", ("table_age",), CLOSED_FORM, "life expectancy; a(x) where nobody survives", finite=True),
    ),
)

ABRIDGE_TABLE = Routine(
    "abridge_table",
    "The abridged table, with the groups 0, 1-4, 5-9 ... 95-99, 100+. One that nobody reaches has q = 1 and 0 else.",
    inputs=(
        Input("lx", ("table_age",), "survivors of the complete table; 0 past an open group"),
        Input("dx", ("table_age",), "its deaths"),
        Input("Lx", ("table_age",), "its years lived"),
    ),
    settings={},
    outputs=(
        Output("qx", ("age_group",), CLOSED_FORM, "probability of dying in the group", finite=True),
        Output("lx", ("age_group",), CLOSED_FORM, "survivors at its first age", finite=True),
        Output("dx", ("age_group",), CLOSED_FORM, "deaths in it", finite=True),
        Output("Lx", ("age_group",), CLOSED_FORM, "years lived in it", finite=True),
        Output("Tx", ("age_group",), CLOSED_FORM, "years lived from its first age on", finite=True),
        Output("ex", ("age_group",), CLOSED_FORM, "life expectancy at its first age", finite=True),
        Output("mx", ("age_group",), CLOSED_FORM, "central death rate, d / L", finite=True),
    ),
    sizes={"age_group": len(ABRIDGED_AGES)},
)

ROUTINES = (CRUDE_QUOTIENTS, GRADUATE_LGM, GRADUATE_BRASS, FIT_TESTS, CLOSE_TABLE, LIFE_TABLE, ABRIDGE_TABLE)
