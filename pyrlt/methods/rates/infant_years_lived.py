"""The rules for a(0)."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine

# Each formula is in pieces: the m(0) from which a piece holds, its intercept and its slope. Men's come first.
Pieces = tuple[tuple[float, float, float], ...]
A0: dict[str, tuple[Pieces, Pieces]] = {
    "coale-demeny": (((0, 0.045, 2.684), (0.107, 0.330, 0)), ((0, 0.053, 2.800), (0.107, 0.350, 0))),
    "andreev-kingkade": (
        ((0, 0.14929, -1.99545), (0.0230, 0.02832, 3.26021), (0.08307, 0.29915, 0)),
        ((0, 0.14903, -2.05527), (0.01724, 0.04667, 3.88089), (0.06891, 0.31411, 0)),
    ),
}
COALE_DEMENY_1_4 = (((0, 1.651, -2.816), (0.107, 1.352, 0)), ((0, 1.522, -1.518), (0.107, 1.361, 0)))


def infant_years_lived(
    m0: Array, female: Array, lower: Array, deaths: Array, parent_a0: Array, rule: str, min_infant_deaths: float
) -> Arrays:
    """Gives the mean years lived by those who die at age 0, and under Coale and Demeny's rule also at ages 1-4.

        a(0) = intercept + slope m(0)           coale-demeny and andreev-kingkade, in pieces of m(0)
        a(0) = (L / 3 + 2 U / 3) / (L + U)      lexis, from the infant deaths in the lower and the upper triangle

    Each sex has its own lines, and both sexes together take the mean of the two. Under lexis, a series with too few
    infant deaths takes its parent's a(0).
    """

    def by_sex(men: Pieces, women: Pieces) -> Array:
        return (1 - female) * _piecewise(men, m0) + female * _piecewise(women, m0)

    if rule == "lexis":
        a0 = np.where(settled(deaths) >= min_infant_deaths, (2 - ratio(lower, deaths)) / 3, parent_a0)
    else:
        a0 = by_sex(*A0[rule])
    a1_4 = by_sex(*COALE_DEMENY_1_4) if rule == "coale-demeny" else np.full(len(m0), np.nan)
    return {"status": np.zeros(len(m0)), "a0": a0, "a1_4": a1_4}


def _piecewise(pieces: Pieces, m0: Array) -> Array:
    starts, intercepts, slopes = np.array(pieces).T
    piece = np.searchsorted(starts, m0, side="right") - 1
    return intercepts[piece] + slopes[piece] * m0


INFANT_YEARS_LIVED = Routine.of(
    infant_years_lived,
    source="Coale and Demeny; Andreev and Kingkade; docs/central-rates.md#from-m-to-q",
    inputs=(
        Input("m0", (), "the death rate at age 0"),
        Input("female", (), "0 for men, 1 for women, and 0.5 for both: the weight of the women's formula"),
        Input("lower", (), "the period's deaths at age 0 in the lower Lexis triangle"),
        Input("deaths", (), "all its deaths at age 0"),
        Input("parent_a0", (), "lexis: the a(0) to take when those deaths are too few"),
    ),
    settings={
        "rule": '"coale-demeny", "andreev-kingkade" or "lexis"',
        "min_infant_deaths": "lexis: fewest infant deaths that give an a(0) of their own",
    },
    outputs=(
        Output("a0", (), CLOSED_FORM, "in years; missing if the rule needs m0 and that is missing"),
        Output("a1_4", (), CLOSED_FORM, "in years; missing except under coale-demeny"),
    ),
    linear_algebra=False,
)
