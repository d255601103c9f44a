"""The Hamilton-Perry method."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.terms import PEOPLE

MOTHERS = slice(3, 9)  # the groups 15-19 to 40-44


def hamilton_perry(earlier: Array, base: Array, steps: float) -> Arrays:
    """Projects five-year age groups in steps of five years, with each cohort changing as the one before it last did.

        P(x+5, t+5) = P(x, t) base(x+5) / earlier(x)        for each sex
        P(0-4, t+5) = W(t+5) base(0-4) / W(base)            W is the women aged 15-44

    The open group comes from itself and the group before it, taken together.
    """
    change = np.nan_to_num(ratio(base, a_year_older(earlier)), nan=1.0)
    per_woman = np.nan_to_num(ratio(base[:, :, 0], base[:, 1:, MOTHERS].sum(axis=2)))
    people = [base]
    for _ in range(int(steps)):
        later = change * a_year_older(people[-1])
        later[:, :, 0] = per_woman * later[:, 1:, MOTHERS].sum(axis=2)
        people.append(later)
    return {"status": np.zeros(len(base)), "population": np.stack(people[1:], axis=1)}


HAMILTON_PERRY = Routine.of(
    hamilton_perry,
    source="Hamilton and Perry; docs/backtests.md#the-rivals",
    inputs=(
        Input("earlier", ("sex", "five_year_group"), "men and women in the groups 0-4, 5-9 ... with the last one open"),
        Input("base", ("sex", "five_year_group"), "the same five years later"),
    ),
    settings={"steps": "how many times five years"},
    outputs=(
        Output(
            "population",
            ("step", "sex", "five_year_group"),
            PEOPLE,
            "ages 0-4 keep their ratio to the women of 15-44; a ratio to nobody is 1 for a cohort, and 0 for those",
            finite=True,
        ),
    ),
    sizes={"step": "steps"},
)
