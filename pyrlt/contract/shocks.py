"""The routines that keep shocks and chance out of convergent mortality."""

from pyrlt.contract.population import AHEAD
from pyrlt.contract.terms import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Input, Output, Routine

INDEX_CHANCE = Routine(
    "index_chance",
    "The variance that chance in the deaths gives to the mortality index.",
    inputs=(
        Input("q", ("year", "age"), "observed quotients, as mortality_index takes them"),
        Input("exposure", ("year", "age"), "person-years; 0 where there are none"),
    ),
    settings={},
    outputs=(Output("variance", ("year",), CLOSED_FORM, "missing where the index is"),),
)

CALM_INDEX = Routine(
    "calm_index",
    "The years of passing shocks, and the mortality index without them and without the part of chance in its changes.",
    inputs=(
        Input("index", ("sex", "year"), "the mortality index in consecutive years; missing where it is unknown"),
        Input("variance", ("sex", "year"), "what chance gives it"),
    ),
    settings={},
    outputs=(
        Output("shock", ("year",), EXACT, "1 in a year of a shock, else 0", finite=True),
        Output("index", ("sex", "year"), CLOSED_STATISTIC, "scaled down; missing in a shock, and where it is unknown"),
    ),
)

CONVERGENT_START = Routine(
    "convergent_start",
    "The last year's death rates, between its trend and its observed rates by how precise those are.",
    inputs=(
        Input("deaths", ("year", "age"), "deaths"),
        Input("exposure", ("year", "age"), "person-years; 0 in a cell that is left out"),
        Input("time", ("year",), "years from the last one, so 0 or less"),
        Input("long", ("age",), "the long-run yearly change of log m"),
        Input("gap", ("age",), "the smoothed gap of the recent trend to it"),
    ),
    settings={
        "start": '"observed", or "fitted" for the trend alone',
        "min_deaths": "the deaths over all years that give an age about half the full weight",
    },
    outputs=(
        Output("log_m", ("age",), CLOSED_STATISTIC, "before smoothing; missing at an age with no exposure"),
        Output("weight", ("age",), CLOSED_FORM, "of each age in the smoothing", finite=True),
    ),
)

FADE_SHOCK = Routine(
    "fade_shock",
    "Adds to projected death rates what is left of the excess of the last year observed.",
    inputs=(
        Input("log_m", (*AHEAD, "age"), "the log rates that the calm years give; missing where the data stop"),
        Input("ahead", AHEAD, "whole years from the last year observed"),
        Input("calm", ("age",), "the log rates that they give for that year"),
        Input("deaths", ("age",), "its deaths"),
        Input("exposure", ("age",), "its person-years; 0 at an age that is left out"),
    ),
    settings={},
    outputs=(
        Output("log_m", (*AHEAD, "age"), CLOSED_STATISTIC, "missing where the input is"),
        Output("excess", ("age",), CLOSED_STATISTIC, "of log m, in the last year observed", finite=True),
    ),
)

RISING_QUOTIENTS = Routine(
    "rising_quotients",
    "The quotients nearest to those given whose log rises by at least 0.02 with each year of age from 50.",
    inputs=(Input("q", ("age",), "quotients before closure; missing where the data stop"),),
    settings={},
    outputs=(Output("q", ("age",), CLOSED_FORM, "at most 1; a missing one or 0 stays", probability=True),),
)

ROUTINES = (INDEX_CHANCE, CALM_INDEX, CONVERGENT_START, FADE_SHOCK, RISING_QUOTIENTS)
