"""The ages at which children die."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine

# By exact age: log q(age) = a + b h + c h², where h is the log of the probability of dying before 5.
MODEL = {
    28 / 365.25: (-2.296143, 0.232502, -0.085315),
    0.5: (-1.106827, 0.622239, -0.042483),
    1: (-0.559105, 0.820172, -0.021250),
    2: (-0.193348, 0.955418, -0.005653),
    3: (-0.088493, 0.984384, -0.002170),
    4: (-0.033328, 0.995849, -0.000652),
    5: (0.0, 1.0, 0.0),
}
AGES = np.array([0, *MODEL])
OLDEST = 14
LEVELS = (0.002, 0.3)  # far outside the data that it was fitted to, a quadratic means nothing


def child_years_lived(hazard: Array, first: Array, last: Array) -> Arrays:
    """Gives the mean years lived by the children who die in a group such as 0-4 or 1-4, by a log-quadratic model.

        log Q(x) = a(x) + b(x) h + c(x) h²,    with h = log 5q0

    Q(x) is the probability of dying before the exact age x: 28 days, 6 months, or 1 to 5 years. The coefficients are
    those of model A for both sexes, and 5q0 is held within 0.002 to 0.3. The deaths between two of these ages fall at
    their middle, and each age from 5 has as many as age 4.
    """
    deaths = np.pad(np.diff(dead_by_age(-np.expm1(-hazard))), ((0, 0), (0, OLDEST - 4)), mode="edge")
    middle = np.append((AGES[:-1] + AGES[1:]) / 2, np.arange(5, OLDEST + 1) + 0.5)
    deaths *= (first[:, None] < middle) & (middle < last[:, None] + 1)
    return {"status": np.zeros(len(hazard)), "ax": deaths @ middle / deaths.sum(axis=1) - first}


def dead_by_age(before_five: Array) -> Array:
    """Gives the probability of dying before each of AGES, from that of dying before 5."""
    h = np.log(np.clip(before_five, *LEVELS))[:, None]
    a, b, c = np.array(list(MODEL.values())).T
    return np.pad(np.exp(a + b * h + c * h**2), ((0, 0), (1, 0)))


CHILD_YEARS_LIVED = Routine.of(
    child_years_lived,
    source="Guillot and others (2022); docs/methods.md#children-in-age-groups",
    inputs=(
        Input("hazard", (), "minus the log of the probability of living to 5"),
        Input("first", (), "the group's first age, 0 or 1"),
        Input("last", (), "its last age, at most 14"),
    ),
    settings={},
    outputs=(Output("ax", (), CLOSED_FORM, "in years from the group's start", finite=True),),
)
