"""The routines for the two groups within which mortality is not smooth: the youngest, and the open one."""

from pyrlt.contract.terms import CLOSED_FORM, CLOSED_STATISTIC, ITERATED, Input, Output, Reason, Routine, Tolerance

_AGES = ("table_age",)
_COUNTS = Tolerance(1e-6, 1e-9)

CHILD_YEARS_LIVED = Routine(
    "child_years_lived",
    "The mean years lived by those who die in a group such as 0-4 or 1-4, by a log-quadratic model of child mortality.",
    inputs=(
        Input("hazard", (), "minus the log of the probability of living to 5"),
        Input("first", (), "the group's first age, 0 or 1"),
        Input("last", (), "its last age, at most 14"),
    ),
    settings={},
    outputs=(Output("ax", (), CLOSED_FORM, "in years from the group's start", finite=True),),
)

FIT_OPEN_GROUP = Routine(
    "fit_open_group",
    "Tilts a closed table within the data's open group, until a stable population has that group's death rate.",
    inputs=(
        Input("q", _AGES, "the closed quotients; 1 from omega on"),
        Input("top", (), "the first age of the open group, at most 99"),
        Input("deaths", (), "the group's deaths; missing if they are unknown, and the tilt is then the parent's"),
        Input("person_years", (), "its person-years; likewise"),
        Input("people", ("group_year",), "its people in consecutive years; missing where unknown"),
        Input("parent_tilt", (), "the parent's s, or 0"),
    ),
    settings={},
    outputs=(
        Output("q", _AGES, ITERATED, "as given below `top`, and where it is 1", finite=True, probability=True),
        Output("tilt", (), CLOSED_STATISTIC, "s", finite=True),
        Output("growth", (), CLOSED_STATISTIC, "r", diagnostic=True),
        Output("weight", (), CLOSED_FORM, "D / (D + 50); 0 if the counts are unknown", finite=True),
        Output("deaths", _AGES, _COUNTS, "D, spread as in the stable population; 0 below `top`", finite=True),
        Output("person_years", _AGES, _COUNTS, "the person-years, likewise; 0 if they are missing", finite=True),
        Output("error", ("indicator",), ITERATED, "what chance in D adds to e0 and e65, in years", finite=True),
    ),
    refusals={
        1: Reason(
            "the death rate of the open age group is out of line with those of the ages below it",
            "check the group's deaths and people, or keep its rate as it is with --preset ons",
        )
    },
    sizes={"indicator": 2},
)

ROUTINES = (CHILD_YEARS_LIVED, FIT_OPEN_GROUP)
