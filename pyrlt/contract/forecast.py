"""The routines of convergent mortality, and of simulated paths."""

from pyrlt.contract.population import AHEAD, PEOPLE
from pyrlt.contract.terms import (
    CLOSED_FORM,
    CLOSED_STATISTIC,
    ITERATED,
    ITERATED_STATISTIC,
    Input,
    Output,
    Reason,
    Routine,
)

QUANTILES = {"median": 0.5, "lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}

AGE_TRENDS = Routine(
    "age_trends",
    "Each age's Poisson log-linear trend, as a gap to the long run that is ready to be smoothed.",
    inputs=(
        Input("deaths", ("year", "age"), "deaths"),
        Input("exposure", ("year", "age"), "person-years; 0 in a cell that is left out"),
        Input("time", ("year",), "years from the last one, so 0 or less"),
        Input("knots", ("knot",), "the ages at which the long run is given, rising; there may be only one"),
        Input("falls", ("knot",), "the yearly fall of m at those ages, such as 0.02"),
    ),
    settings={},
    outputs=(
        Output("level", ("age",), ITERATED_STATISTIC, "a, the log m at time 0; missing with no exposure"),
        Output("slope", ("age",), ITERATED_STATISTIC, "b; missing at an age with too few deaths"),
        Output("long", ("age",), CLOSED_FORM, "the long-run yearly change of log m", finite=True),
        Output("gap", ("age",), ITERATED_STATISTIC, "g; 0 at an age with too few deaths", finite=True),
        Output("weight", ("age",), ITERATED, "(I + 2500) over its mean", finite=True),
    ),
    refusals={1: Reason("an age's trend does not converge", "fit more years")},
)

CONVERGENT_RATES = Routine(
    "convergent_rates",
    "Death rates some years ahead, along trends that give way to the long run.",
    inputs=(
        Input("log_m", ("age",), "the log rates of the last year observed; missing where the data stop"),
        Input("long", ("age",), "the long-run yearly change"),
        Input("gap", ("age",), "the smoothed gap of the recent trend to it"),
        Input("ahead", (), "whole years from the last year observed"),
    ),
    settings={"persistence": "phi, from 0 to below 1"},
    outputs=(
        Output("log_m", ("age",), CLOSED_STATISTIC, "missing where the input is"),
        Output("trend", ("age",), CLOSED_STATISTIC, "min(long + gap, 0)", finite=True),
    ),
)

MORTALITY_INDEX = Routine(
    "mortality_index",
    "An index of each year's mortality, whose changes are about those of log m.",
    inputs=(Input("q", ("year", "age"), "observed quotients; missing where undefined, and at all ages with no data"),),
    settings={},
    outputs=(Output("index", ("year",), CLOSED_FORM, "-e / H; missing in a year with no data, or if H is 0"),),
)

PATH_DEVIATIONS = Routine(
    "path_deviations",
    "The deviations of one path from the central one, with the size and the persistence of past changes.",
    inputs=(
        Input("index", ("year",), "the index in consecutive years; missing where it is unknown"),
        Input("draws", ("draw", "year"), "standard normal: a row for h = 0, 1 ... horizon, and a column for each year"),
    ),
    settings={
        "horizon": "years ahead",
        "of": '"changes", "log-changes" or "levels": what is drawn from. A change is dated at its later year',
        "persistence": "of a change, from 0 to below 1",
        "retention": "of a deviation, from 0 to 1",
    },
    outputs=(
        Output("deviation", AHEAD, CLOSED_STATISTIC, "0 with fewer than five known values to draw from", finite=True),
        Output("sd", AHEAD, CLOSED_STATISTIC, "its standard deviation over all possible draws", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
)

HYPOTHESIS_SHIFTS = Routine(
    "hypothesis_shifts",
    "How far a hypothesis lies from the central one.",
    inputs=(Input("sd", AHEAD, "standard deviations"), Input("direction", (), "a factor, whose sign gives the side")),
    settings={"level": "the chance that the two outer hypotheses hold, such as 0.95"},
    outputs=(Output("shift", AHEAD, CLOSED_STATISTIC, "direction z sd", finite=True),),
)

PATH_MORTALITY = Routine(
    "path_mortality",
    "The survival ratios and life expectancies of one region on one path.",
    inputs=(
        Input("q", ("sex", *AHEAD, "table_age"), "the central quotients; 1 from omega on"),
        Input("ax", ("sex", *AHEAD, "table_age"), "the years lived at the age by those who die at it"),
        Input("deviation", ("sex", *AHEAD, "age"), "of log m at ages 0 to 99; older ages take that of 99"),
    ),
    settings={"boys": "share of boys at birth"},
    outputs=(
        Output("survival", ("sex", *AHEAD, "cohort_age"), CLOSED_FORM, "as survival_ratios gives them", finite=True),
        Output(
            "ex",
            ("indicator", "sex_or_both", *AHEAD),
            CLOSED_FORM,
            "e0 and e65, by sex and then of both; if there is only one sex, all three are its; missing if none live",
        ),
    ),
    sizes={"cohort_age": 101, "indicator": 2, "sex_or_both": 3},
    batch=100,
)

PATH_FLOWS = Routine(
    "path_flows",
    "The fertility and the migrants of one region on one path.",
    inputs=(
        Input("fertility", (*AHEAD, "mother_age"), "the central rates"),
        Input("immigrants", (*AHEAD, "sex", "cohort_age"), "the central immigrants"),
        Input("emigrants", (*AHEAD, "sex", "cohort_age"), "the central emigrants"),
        Input("moving_rate", (*AHEAD, "sex", "cohort_age"), "the central rates of moving between regions"),
        Input("fertility_deviation", AHEAD, "of log fertility"),
        Input("migration_deviation", AHEAD, "of the nation's net migrants per head"),
        Input("moving_deviation", AHEAD, "of the region's own"),
        Input("people", (), "the region's base population"),
        Input("nation", ("sex", "cohort_age"), "the nation's base population"),
        Input(
            "net", ("year", "sex", "cohort_age"), "the nation's net migrants in the years to use; missing if unknown"
        ),
    ),
    settings={},
    outputs=(
        Output("fertility", (*AHEAD, "mother_age"), CLOSED_FORM, "times exp(s)", finite=True),
        Output("immigrants", (*AHEAD, "sex", "cohort_age"), PEOPLE, "plus max(s, 0) people share", finite=True),
        Output("emigrants", (*AHEAD, "sex", "cohort_age"), PEOPLE, "plus max(-s, 0) people share", finite=True),
        Output(
            "moving_rate",
            (*AHEAD, "sex", "cohort_age"),
            CLOSED_STATISTIC,
            "plus s share sum(nation) / nation, that term within -0.25 and 0.25, and 0 where the nation has nobody",
            finite=True,
        ),
    ),
    batch=100,
)

FERTILITY_DEVIATIONS = Routine(
    "fertility_deviations",
    "A path's log fertility less the central one: the chance in its start, and changes that persist and fade.",
    inputs=(
        Input("tfr", ("year",), "total fertility in consecutive years; missing where it is unknown"),
        Input("births", ("year",), "the births of those years"),
        Input("start_births", (), "the births that the central start rests on"),
        Input("usual", (), "the standard deviation of a yearly change, where the past is silent"),
        Input("draws", ("event",), "standard normal: for the start, for the mean change, and for each year ahead"),
    ),
    settings={"horizon": "years ahead"},
    outputs=(
        Output("deviation", AHEAD, CLOSED_STATISTIC, "of log fertility", finite=True),
        Output("sd", AHEAD, CLOSED_STATISTIC, "its standard deviation over all possible draws", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
)

MIGRATION_DEVIATIONS = Routine(
    "migration_deviations",
    "A path's net migration less the central one: an error in its level, and heavy-tailed shocks that fade.",
    inputs=(
        Input("index", ("year",), "net migrants per head in past years; missing where they are unknown"),
        Input("draws", ("draw", "event"), "standard normal: a row of five for each of h = 0, 1 ... horizon"),
        Input("growth", AHEAD, "the central population at the start of each year, over the base population"),
        Input("as_rates", (), "1 if the emigrants will follow the size of their cohort"),
    ),
    settings={},
    outputs=(Output("deviation", AHEAD, CLOSED_STATISTIC, "per head of the base population", finite=True),),
)

PATH_CHANCE = Routine(
    "path_chance",
    "Adds the chance in one region's births, deaths and moves to its rates on one path.",
    inputs=(
        Input("fertility", (*AHEAD, "mother_age"), "the rates"),
        Input("survival", (*AHEAD, "sex", "cohort_age"), "the survival ratios"),
        Input("moving_deviation", AHEAD, "of the region's own net migrants per head"),
        Input("births", AHEAD, "those of the central scenario"),
        Input("deaths", (*AHEAD, "sex"), "likewise"),
        Input("people", AHEAD, "likewise, at the start of each year"),
        Input("draws", (*AHEAD, "event"), "standard normal: for the births, each sex's deaths, and the moves"),
    ),
    settings={},
    outputs=(
        Output("fertility", (*AHEAD, "mother_age"), CLOSED_FORM, "times the factor of the births", finite=True),
        Output(
            "survival",
            (*AHEAD, "sex", "cohort_age"),
            CLOSED_FORM,
            "with 1 - survival times the factor of the deaths, and at least 0",
            finite=True,
        ),
        Output("moving_deviation", AHEAD, CLOSED_STATISTIC, "plus z sqrt(0.1 / max(people, 1))", finite=True),
    ),
    batch=100,
)

PATH_QUANTILES = Routine(
    "path_quantiles",
    "Quantiles of a figure over the paths, in each year.",
    inputs=(
        Input("values", (*AHEAD, "path"), "the figure; a year with a missing one gets no quantiles"),
        Input("probabilities", ("quantile",), "from 0 to 1"),
    ),
    settings={},
    outputs=(Output("quantiles", (*AHEAD, "quantile"), PEOPLE, "linear between order statistics"),),
    batch=20,
)

AGE_STRUCTURE = Routine(
    "age_structure",
    "The median age of a population.",
    inputs=(Input("population", (*AHEAD, "cohort_age"), "people by single age, the last an open group"),),
    settings={},
    outputs=(Output("median_age", AHEAD, CLOSED_FORM, "the lowest, if several; missing if there is nobody"),),
    batch=500,
)

NET_MIGRATION = Routine(
    "net_migration",
    "Net migration by cohort, as the change that births and deaths leave unexplained.",
    inputs=(
        Input("start", ("sex", "cohort_age"), "people on 1 January, by completed age"),
        Input("end", ("sex", "cohort_age"), "people on the next 1 January"),
        Input("births", ("sex",), "births; missing if unknown, and the newborn then have no migration"),
        Input("deaths", ("sex", "cohort_age"), "deaths by completed age"),
        Input("lower", ("sex", "cohort_age"), "those in the lower Lexis triangle"),
        Input("top", (), "the age at which single ages stop; counts may be missing from there on"),
    ),
    settings={},
    outputs=(
        Output("net", ("sex", "cohort_age"), PEOPLE, "by age reached, faded to 0 at the oldest ages", finite=True),
        Output("per_head", (), CLOSED_STATISTIC, "its sum over the people known at the start; missing with nobody"),
    ),
)

ROUTINES = (
    NET_MIGRATION,
    AGE_TRENDS,
    CONVERGENT_RATES,
    MORTALITY_INDEX,
    PATH_DEVIATIONS,
    HYPOTHESIS_SHIFTS,
    PATH_MORTALITY,
    FERTILITY_DEVIATIONS,
    MIGRATION_DEVIATIONS,
    PATH_CHANCE,
    PATH_FLOWS,
    PATH_QUANTILES,
    AGE_STRUCTURE,
)
