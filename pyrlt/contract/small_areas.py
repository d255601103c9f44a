"""The routines of TOPALS, of intervals, and of comparing two tables. The axis "indicator" is e0, then e65."""

from pyrlt.contract.life_tables import DEATHS, EXPOSURE, GRADUATE_BRASS
from pyrlt.contract.terms import (
    CLOSED_FORM,
    CLOSED_STATISTIC,
    ITERATED,
    ITERATED_STATISTIC,
    Input,
    Output,
    Reason,
    Routine,
    Tolerance,
)

INDICATORS = {"e0": 0, "e65": 65}
_BY_INDICATOR = {"indicator": len(INDICATORS)}

_STANDARD = Input("standard", ("age",), "the standard's q, in (0, 1); missing where its data stop")
_FITTED = Input("q", ("age",), "the quotients before closure; missing where undefined")
_GROUP = Input("group", ("age",), "first age of the group in which the age's deaths were reported; itself if single")
_KNOTS = Input("knots", ("knot",), "ages of the spline's knots, rising; the same for every series")
_PENALTY = {"penalty": "weight of the squared differences between neighbouring offsets; above 0"}

SLOPE = Input("slope", ("indicator", "age"), "from expectancy_slopes")
# In a nation, one death moves e0 by 1e-5 years.
INFLUENCE = Output(
    "influence", ("indicator", "age"), Tolerance(1e-6, 1e-11), "years gained with one more death", finite=True
)

GRADUATE_TOPALS = Routine(
    "graduate_topals",
    "The standard's log rates plus a linear spline, by the penalised Poisson likelihood of each age group's deaths.",
    inputs=(DEATHS, EXPOSURE, _STANDARD, _GROUP, _KNOTS),
    settings=_PENALTY,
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

EXPECTANCY_SLOPES = Routine(
    "expectancy_slopes",
    "The derivatives of e0 and e65 by each q before closure, through the closure's fit. The cut age is held.",
    inputs=(
        _FITTED,
        EXPOSURE,
        Input("closed", ("table_age",), "the closed q; 1 from omega on"),
        Input("ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
        Input("cut", (), "first age that the closure replaced"),
        Input("fit_from", (), "youngest age that it fitted"),
        Input(
            "held", ("table_age",), "the share of a change in the closed q that the open group undoes", optional=True
        ),
    ),
    settings={
        "method": '"denuit-goderniaux", "kannisto" or "geometric"',
        "fit_to": "oldest age fitted",
        "smooth_ages": "Denuit-Goderniaux: ages smoothed on each side of the cut; 0 for no smoothing",
    },
    outputs=(Output("slope", ("indicator", "age"), ITERATED_STATISTIC, "years per unit of q", finite=True),),
    refusals={1: Reason("the closure has no finite derivative")},
    sizes=_BY_INDICATOR,
)

CRUDE_INFLUENCE = Routine(
    "crude_influence",
    "The derivatives of e0 and e65 by the deaths at each age, for quotients that follow the data at every age.",
    inputs=(SLOPE, EXPOSURE),
    settings={},
    outputs=(INFLUENCE,),
)

BRASS_INFLUENCE = Routine(
    "brass_influence",
    "The derivatives of e0 and e65 by the deaths at each age, through Brass's regression or the scaled standard.",
    inputs=(SLOPE, EXPOSURE, _FITTED, _STANDARD),
    settings={name: GRADUATE_BRASS.settings[name] for name in ("variant", "age_terms", "last_age")},
    outputs=(INFLUENCE,),
)

TOPALS_INFLUENCE = Routine(
    "topals_influence",
    "The derivatives of e0 and e65 by the deaths at each age, through the TOPALS fit.",
    inputs=(SLOPE, DEATHS, EXPOSURE, _FITTED, _GROUP, _KNOTS),
    settings=_PENALTY,
    outputs=(INFLUENCE,),
)

EXPECTANCY_LIMITS = Routine(
    "expectancy_limits",
    "Confidence limits of e0 and e65, for binomial deaths.",
    inputs=(
        Input("expectancy", ("indicator",), "e0 and e65"),
        Input("influence", ("indicator", "age"), "their derivatives by the deaths"),
        _FITTED,
        EXPOSURE,
        Input("dispersion", (), "the factor on the variance of the deaths; above 1 if they were scaled up"),
        Input("group_error", ("indicator",), "the standard error from the open group's deaths", optional=True),
    ),
    settings={"level": "such as 0.95"},
    outputs=(
        Output("standard_error", ("indicator",), CLOSED_FORM, "in years", finite=True),
        Output("lower", ("indicator",), CLOSED_STATISTIC, "at least 0", finite=True),
        Output("upper", ("indicator",), CLOSED_FORM, "as far above as that is below", finite=True),
    ),
)

PROVISIONAL_DISPERSION = Routine(
    "provisional_dispersion",
    "The factor on the variance of a period's deaths when those of its last year were scaled up.",
    inputs=(Input("provisional", (), "1 if the period ends in the provisional year, else 0"),),
    settings={
        "share": "the share of that year's deaths that is registered",
        "years": "length of the period",
        "cohorts": "1 if the quotients follow cohorts, and so take half of the first and the last year",
    },
    outputs=(Output("dispersion", (), CLOSED_FORM, "1 or more", finite=True),),
)

ARRIAGA = Routine(
    "arriaga",
    "The difference in e0, and in e65, of a second table from a first, by age.",
    inputs=(
        Input("first_lx", ("table_age",), "survivors; 0 past omega"),
        Input("first_Lx", ("table_age",), "years lived; 0 past omega"),
        Input("second_lx", ("table_age",), "likewise"),
        Input("second_Lx", ("table_age",), "likewise"),
    ),
    settings={},
    outputs=(
        Output("direct", ("indicator", "table_age"), CLOSED_STATISTIC, "years gained within the age", finite=True),
        Output("indirect", ("indicator", "table_age"), CLOSED_STATISTIC, "and later, by its survivors", finite=True),
        Output("total", ("indicator", "table_age"), CLOSED_STATISTIC, "their sum", finite=True),
    ),
    sizes=_BY_INDICATOR,
)

ROUTINES = (
    GRADUATE_TOPALS,
    EXPECTANCY_SLOPES,
    CRUDE_INFLUENCE,
    BRASS_INFLUENCE,
    TOPALS_INFLUENCE,
    EXPECTANCY_LIMITS,
    PROVISIONAL_DISPERSION,
    ARRIAGA,
)
