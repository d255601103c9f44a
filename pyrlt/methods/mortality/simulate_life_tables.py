"""Mortality on a simulated path."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.mortality.rates_from_quotients import rates_from_quotients
from pyrlt.methods.population.survival_ratios import survival_ratios
from pyrlt.methods.terms import AHEAD, CACHED_SERIES, CONVERSION, EXPECTANCY_AGES


def simulate_life_tables(q: Array, ax: Array, deviation: Array, boys: float, conversion: str = "linear") -> Arrays:
    """The life tables of one region on one path, as their survival ratios, e0 and e65.

    The force of mortality is multiplied by exp(deviation), so q becomes 1 - (1 - q)^exp(deviation), and
    L = l - (1 - a) d. The life expectancy of both sexes is their mean weighted by those alive at the age, from the
    share of boys at birth. By the exponential conversion, a from age 1 moves as 1/m - (1 - q) / q does.
    """
    if (deviation == deviation[:1]).all():  # as for the regions of one path
        deviation = deviation[:1]
    factor = np.exp(deviation).take(np.arange(q.shape[-1]), axis=-1, mode="clip")
    survivors = np.ones((*q.shape[:-1], q.shape[-1] + 1))
    alive, later = survivors[..., :-1], survivors[..., 1:]
    np.cumprod(surviving := (1 - q) ** factor, axis=-1, out=later)
    if conversion == "exponential":
        central, own = (rates_from_quotients(each, conversion)["ax"] for each in (q, 1 - surviving))
        ax = ax + (own - central) * (np.arange(q.shape[-1]) > 0)
    lived = later + ax * (alive - later)
    survival = survival_ratios(lived.reshape(-1, lived.shape[-1]))["survival"]

    at_birth = np.array([[boys], [1 - boys]])
    ahead, there = (
        np.stack(each, axis=1)[:, :, [0, -1]]  # a single sex stands for both
        for each in ([lived[..., x:].sum(-1) for x in EXPECTANCY_AGES], [alive[..., x] for x in EXPECTANCY_AGES])
    )
    ahead, there = (np.append(each, (each * at_birth).sum(axis=2, keepdims=True), axis=2) for each in (ahead, there))
    return {"status": np.zeros(len(q)), "survival": survival.reshape(*q.shape[:-1], -1), "ex": ratio(ahead, there)}


SIMULATE_LIFE_TABLES = Routine.of(
    simulate_life_tables,
    inputs=(
        Input("q", ("sex", *AHEAD, "table_age"), "the central quotients; 1 from omega on"),
        Input("ax", ("sex", *AHEAD, "table_age"), "the years lived at the age by those who die at it"),
        Input("deviation", ("sex", *AHEAD, "age"), "of log m at ages 0 to 99; older ages take that of 99"),
    ),
    settings={"boys": "share of boys at birth", **CONVERSION},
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
    python_batch=CACHED_SERIES,
    source="docs/forecast-methods.md",
)
