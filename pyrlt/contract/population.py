"""The routines of fertility, migration and the cohort components.

The axis "mother_age" is 14 to 50, "sex" is male then female, and "cohort_age" is the age reached, 0 to 100+.
"""

from dataclasses import replace

from pyrlt.contract.mortality import HORIZON
from pyrlt.contract.terms import (
    ARIMA,
    CLOSED_FORM,
    CLOSED_STATISTIC,
    EXACT,
    Input,
    Output,
    Reason,
    Routine,
    Tolerance,
)

MOTHER_AGES = range(14, 51)
SCHEDULE_PARAMETERS = ("alpha", "P", "H", "R")
VAR_VARIABLES = ("alpha", "P", "log(H-P)", "log R")
VAR_LAGS = 3
PEOPLE = Tolerance(1e-10, 1e-7)
AHEAD = ("year_ahead",)
FERTILITY_AGE = {"fertility_age": 'the mother\'s age: "completed", or "reached" in the year'}
BY_COMPLETED_AGE = {"fertility_age": "completed"}

FERTILITY_RATES = Routine(
    "fertility_rates",
    "Births over the mean of the women at both ends of the year.",
    inputs=(
        Input("births", ("year", "mother_age"), "births; missing in a year that the region lacks"),
        Input("start", ("year", "mother_age"), "women at the start of the year; likewise"),
        Input("end", ("year", "mother_age"), "women at its end; likewise"),
    ),
    settings={"min_births": "a year is pooled with those before it, then after it, until they have so many births"},
    outputs=(
        Output("rates", ("year", "mother_age"), CLOSED_FORM, "pooled; 0 with no women; missing in a year lacking"),
        Output("tfr", ("year",), CLOSED_FORM, "their sum"),
        Output("pooled", ("year",), EXACT, "how many years each pools; missing in a year lacking", diagnostic=True),
    ),
    refusals={
        1: Reason(
            "it has under 100 births in all", "use a higher projection.level, or your own rates in fertility.file"
        )
    },
)

FIT_SCHMERTMANN = Routine(
    "fit_schmertmann",
    "Fits Schmertmann's quadratic spline to a fertility schedule by least squares.",
    inputs=(Input("rates", ("mother_age",), "births per woman at single ages"),),
    settings={"first_age": "the age of the first rate"},
    outputs=(
        Output("parameters", ("parameter",), Tolerance(1e-6, 1e-7), "alpha, P, H, R", finite=True),
        Output("relative", ("mother_age",), Tolerance(0, 1e-6), "fitted rates over the highest rate", diagnostic=True),
        Output("rmse", (), Tolerance(1e-6, 1e-9), "root mean square of the residuals", diagnostic=True),
    ),
    refusals={1: Reason("fewer than five ages have births, or a rate is missing")},
    sizes={"parameter": 4},
    batch=250,
)

VAR_STATISTIC = Tolerance(1e-7, 1e-9)
FORECAST_FERTILITY = Routine(
    "forecast_fertility",
    "A vector autoregression of the variables alpha, P, log(H-P) and log R.",
    inputs=(Input("parameters", ("year", "parameter"), "alpha, P, H, R in consecutive years"),),
    settings=HORIZON
    | {
        "model": '"changes" or "levels"',
        "damping": "changes only: the change h years ahead is multiplied by damping^h",
        "order": "the number of lags; missing to choose it by BIC, 0 to hold the last schedule",
    },
    outputs=(
        Output("change", (*AHEAD, "variable"), VAR_STATISTIC, "each variable less its last value", finite=True),
        Output("order", (), EXACT, "lags used; 0 if the last schedule is held", diagnostic=True),
        Output("aic", ("lag",), VAR_STATISTIC, "by order, on the common sample; missing if not tried", diagnostic=True),
        Output("bic", ("lag",), VAR_STATISTIC, "likewise", diagnostic=True),
        Output("hqc", ("lag",), VAR_STATISTIC, "likewise", diagnostic=True),
        Output("constant", ("variable",), VAR_STATISTIC, "of each equation", diagnostic=True),
        Output("coefficients", ("lag", "variable", "cause"), VAR_STATISTIC, "missing if unused", diagnostic=True),
        Output("roots", ("root",), VAR_STATISTIC, "moduli of the companion's eigenvalues, falling", diagnostic=True),
        Output("ljung_box_p", ("variable",), VAR_STATISTIC, "serial correlation of the residuals", diagnostic=True),
        Output("jarque_bera_p", ("variable",), VAR_STATISTIC, "normality of the residuals", diagnostic=True),
        Output("granger_p", ("variable", "cause"), VAR_STATISTIC, "F test; missing on the diagonal", diagnostic=True),
    ),
    refusals={1: Reason("there are too few years for that fertility.order: it takes ten changes a lag")},
    sizes={"year_ahead": "horizon", "variable": 4, "cause": 4, "lag": VAR_LAGS, "root": 4 * VAR_LAGS},
)

FERTILITY_SCHEDULES = Routine(
    "fertility_schedules",
    "Projected rates: the base year's schedule, moved by the forecast changes and scaled to its observed total.",
    inputs=(
        Input("parameters", ("parameter",), "alpha, P, H, R of the base year"),
        Input("change", (*AHEAD, "variable"), "change in alpha, P, log(H-P) and log R since then"),
        Input("tfr", (), "the base year's observed total fertility"),
    ),
    settings={},
    outputs=(
        Output("rates", (*AHEAD, "mother_age"), Tolerance(1e-9, 1e-12), "missing in an impossible year"),
        Output("tfr", AHEAD, Tolerance(1e-9, 1e-12), "their sum; missing likewise"),
    ),
    sizes={"mother_age": len(MOTHER_AGES)},
)

CORRECT_PATH = Routine(
    "correct_path",
    "Adds a correction that is 0 in the base year, meets each target, is linear between, and stays after the last.",
    inputs=(Input("path", AHEAD, "the model's values"), Input("target", AHEAD, "missing in a year without one")),
    settings={},
    outputs=(Output("path", AHEAD, Tolerance(1e-10, 1e-9), "the corrected values", finite=True),),
)

CARRY_CORRECTION = Routine(
    "carry_correction",
    "Moves a path as another was moved: an outer hypothesis with the central one, or a region with the nation.",
    inputs=(
        Input("path", AHEAD, "the values to move"),
        Input("before", AHEAD, "the leading path, without its correction"),
        Input("after", AHEAD, "the leading path, with it"),
    ),
    settings={"by": '"difference", or "ratio" (1 where before is not positive)'},
    outputs=CORRECT_PATH.outputs,
)

OUTER_TARGETS = Routine(
    "outer_targets",
    "Gives a hypothesis of fertility that has no targets one at the horizon: the central value, less or plus a spread.",
    inputs=(
        Input("central", AHEAD, "the central total fertility, corrected to its targets"),
        Input("target", AHEAD, "the hypothesis's own targets; missing in a year without one"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
    ),
    settings={"spread": "children between the central and an outer hypothesis", "horizon": "the year ahead, from 1"},
    outputs=(Output("target", AHEAD, CLOSED_FORM, "missing in a year without one"),),
    refusals={1: Reason("fertility.spread is more than the total fertility of the last year", "lower it")},
)

SCALE_TO_TOTAL = Routine(
    "scale_to_total",
    "Scales each year's values to a total.",
    inputs=(Input("values", (*AHEAD, "cell"), "rates or people, 0 or more"), Input("total", AHEAD, "their new sum")),
    settings={},
    outputs=(Output("values", (*AHEAD, "cell"), CLOSED_FORM, "the scaled values", finite=True),),
    refusals={1: Reason("the targets lead to a negative total, or give one to a flow that is always zero")},
    batch=200,
)

SHARE_OUT = Routine(
    "share_out",
    "Shares totals among regions. Fixed regions keep their weights, and the others share the rest by theirs.",
    inputs=(
        Input("total", ("cell",), "what there is to share"),
        Input("weight", ("region", "cell"), "0 or more; where those that share are all 0, they share equally"),
        Input("fixed", ("region",), "1 or 0"),
    ),
    settings={},
    outputs=(Output("parts", ("region", "cell"), PEOPLE, "they add up to the total", finite=True),),
    refusals={
        1: Reason("the regions' own targets do not fit in the nation's total", "change them, or project bottom-up")
    },
)

FLOW_HISTORY = Routine(
    "flow_history",
    "Prepares the observed years of one migration flow.",
    inputs=(
        Input("counts", ("sex", "year", "cohort_age"), "migrants in consecutive years"),
        Input("population", ("sex", "cohort_age"), "the base population"),
        Input("open_age", (), "the counts from this age on are summed, then spread like the population"),
    ),
    settings={},
    outputs=(
        Output("counts", ("sex", "year", "cohort_age"), PEOPLE, "with the open group spread", finite=True),
        Output("mean", ("sex", "cohort_age"), PEOPLE, "their mean over the last five years at most", finite=True),
        Output("sigma", (), CLOSED_STATISTIC, "standard deviation of the yearly change in the log total", finite=True),
    ),
)

FORECAST_FLOW = Routine(
    "forecast_flow",
    "The product-ratio functional model of one migration flow, with a random walk for the product's scores.",
    inputs=(Input("log_counts", ("sex", "year", "cohort_age"), "smoothed log migrants in consecutive years"),),
    settings=HORIZON
    | {
        "box_cox": "lambda of the transformation; 0 for logarithms",
        "decay": "a year weighs decay^(years before the last)",
        "components": "most principal components of the product, and of the ratio",
    },
    outputs=(Output("flow", (*AHEAD, "sex", "cohort_age"), Tolerance(1e-8, 1e-8), "migrants", finite=True),),
    sizes={"year_ahead": "horizon"},
    batch=50,
)

FORECAST_FLOW_ARIMA = replace(
    FORECAST_FLOW,
    name="forecast_flow_arima",
    purpose="As forecast_flow, with the product's scores by forecast_arima: order by AICc, and no drift.",
    outputs=(replace(FORECAST_FLOW.outputs[0], tolerance=ARIMA),),
    batch=4,
)

MIGRATION_TOTALS = Routine(
    "migration_totals",
    "Yearly totals of both flows under a hypothesis: moved apart or together, then corrected to targets.",
    inputs=(
        Input("immigrants", AHEAD, "the central totals"),
        Input("emigrants", AHEAD, "likewise"),
        Input("sigma", ("flow",), "of immigration, then emigration"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
        Input("targets", ("target", *AHEAD), "for immigration, emigration and net migration; missing if none"),
    ),
    settings={"z": "the normal quantile of the outer hypotheses", "widening_years": "they stop widening after so many"},
    outputs=(
        Output("immigrants", AHEAD, PEOPLE, "the totals", finite=True),
        Output("emigrants", AHEAD, PEOPLE, "likewise", finite=True),
    ),
    refusals={1: Reason("the targets make a flow negative, or need one that is always zero")},
)

_PAST = ("sex", "year", "cohort_age")
RESIDUAL_MIGRATION = Routine(
    "residual_migration",
    "A region's smoothed rate of change that births, deaths and international migration leave unexplained.",
    inputs=(
        Input("start", _PAST, "people at the start of each year, by completed age"),
        Input("end", _PAST, "people at its end"),
        Input("births", ("sex", "year"), "births"),
        Input("deaths", _PAST, "deaths by completed age"),
        Input("lower", _PAST, "those of them in the lower Lexis triangle"),
        Input("international", _PAST, "net international migrants, by age reached"),
    ),
    settings={"penalty": "lambda of the smoothing spline"},
    outputs=(Output("rate", ("sex", "cohort_age"), CLOSED_STATISTIC, "within -0.25 and 0.25", finite=True),),
)

SURVIVAL_RATIOS = Routine(
    "survival_ratios",
    "S(0) = L(0) / l(0), S(x) = L(x) / L(x-1), S(100+) = T(100) / T(99); 0 where nobody is left.",
    inputs=(Input("Lx", ("table_age",), "years lived, in a table with l(0) = 1"),),
    settings={},
    outputs=(Output("survival", ("cohort_age",), CLOSED_FORM, "at most 1", finite=True, probability=True),),
    sizes={"cohort_age": 101},
)

_COHORTS = ("region", *AHEAD, "sex", "cohort_age")
PROJECT_POPULATION = Routine(
    "project_population",
    "The cohort-component projection of some regions, on their own or scaled to the nation. A series is a scenario.",
    inputs=(
        Input("base", ("region", "sex", "cohort_age"), "people at the end of the base year"),
        Input("survival", _COHORTS, "survival ratios"),
        Input("fertility", ("region", *AHEAD, "mother_age"), "births per woman"),
        Input("immigrants", _COHORTS, "immigrants assumed"),
        Input("emigrants", _COHORTS, "emigrants assumed"),
        Input("internal_rate", ("region", "sex", "cohort_age"), "moves between regions; 0 for none"),
        Input("own_fertility", ("region",), "1 if the region's births are not to be scaled"),
        Input("nation_births", AHEAD, "the nation's births; missing, as are the next three, for no scaling"),
        Input("nation_deaths", _COHORTS[1:], "its deaths"),
        Input("nation_immigrants", _COHORTS[1:], "its immigrants"),
        Input("nation_emigrants", _COHORTS[1:], "its emigrants"),
        Input(
            "moving_rate", _COHORTS, "more moves between regions, by year; it is added to internal_rate", optional=True
        ),
        Input(
            "leavers_base",
            ("region", "sex", "cohort_age"),
            "the cohort's size that the emigrants assumed are for; if missing or 0, and at age 0, they are counts",
            optional=True,
        ),
        Input("own_emigrants", ("region",), "1 if the region's emigrants are not to be scaled", optional=True),
    ),
    settings={"boys": "share of boys at birth"} | FERTILITY_AGE,
    outputs=(
        Output("population", _COHORTS, PEOPLE, "people at the end of each year, never negative", finite=True),
        Output("births", ("region", *AHEAD, "mother_age"), PEOPLE, "births of both sexes", finite=True),
        Output("deaths", _COHORTS, PEOPLE, "deaths", finite=True),
        Output("immigrants", _COHORTS, PEOPLE, "immigrants", finite=True),
        Output("emigrants", _COHORTS, PEOPLE, "emigrants, after any cut", finite=True),
        Output("internal", _COHORTS, PEOPLE, "net moves from other regions", finite=True),
        Output("cut", ("region", *AHEAD), PEOPLE, "emigrants assumed who were not there to leave", diagnostic=True),
    ),
    batch=50,
    former=BY_COMPLETED_AGE,
)

INDICATORS = {
    "population": "everyone, at the end of the year",
    "tfr": "total fertility: births over the mean women, summed over ages that have women",
    "mean_age_at_birth": "mean of age + 1/2 (or of the age reached), weighed by those rates; missing with no births",
    "ageing_index": "100 old / young; each ratio is missing where its denominator is 0",
    "young_dependency": "100 young / working",
    "old_age_dependency": "100 old / working",
    "potential_support": "100 working / old",
    "young": "people aged 0-14",
    "working": "people aged 15-64",
    "old": "people aged 65 and over",
}
POPULATION_INDICATORS = Routine(
    "population_indicators",
    "Summary measures of a projected population.",
    inputs=(
        Input("base", ("sex", "cohort_age"), "people at the end of the base year"),
        Input("population", (*AHEAD, "sex", "cohort_age"), "people at the end of each year"),
        Input("births", (*AHEAD, "mother_age"), "births"),
    ),
    settings=FERTILITY_AGE,
    outputs=tuple(
        Output(name, AHEAD, CLOSED_FORM, text, finite=name == "population") for name, text in INDICATORS.items()
    ),
    batch=100,
    former=BY_COMPLETED_AGE,
)

FORECAST_ERRORS = Routine(
    "forecast_errors",
    "Sets projected values beside observed ones, year by year and on average.",
    inputs=(
        Input("observed", ("year",), "missing in a year that was not observed"),
        Input("projected", ("year",), "the projected values"),
        Input("lower", ("year",), "their lower limits; missing if there are none"),
        Input("upper", ("year",), "their upper limits; likewise"),
    ),
    settings={},
    outputs=(
        Output("error", ("year",), CLOSED_FORM, "projected less observed"),
        Output("change", ("year",), CLOSED_FORM, "the error over the observed value; missing unless that is positive"),
        Output("within_limits", ("year",), EXACT, "1 if the limits hold the observed value, else 0; or missing"),
        Output("years", (), EXACT, "how many years have an error", finite=True),
        Output("mean_error", (), CLOSED_STATISTIC, "the mean of the errors; missing with none"),
        Output("mean_abs_error", (), CLOSED_FORM, "the mean of their sizes; likewise"),
        Output("limits_held", (), CLOSED_FORM, "the mean of within_limits; likewise"),
    ),
)

ROUTINES = (
    *(FERTILITY_RATES, FIT_SCHMERTMANN, FORECAST_FERTILITY, FERTILITY_SCHEDULES, CORRECT_PATH, SCALE_TO_TOTAL),
    *(SHARE_OUT, FLOW_HISTORY, FORECAST_FLOW, FORECAST_FLOW_ARIMA, MIGRATION_TOTALS, RESIDUAL_MIGRATION),
    *(SURVIVAL_RATIOS, PROJECT_POPULATION, POPULATION_INDICATORS, CARRY_CORRECTION, OUTER_TARGETS, FORECAST_ERRORS),
)
