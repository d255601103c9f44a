"""One table for both sexes."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.tables.life_table import life_table


def combine_sexes(male: Array, female: Array, male_ax: Array, female_ax: Array, boys: float) -> Arrays:
    """Gives the q and ax of a cohort that is born with a given share of boys, from the tables of men and women.

        l(x) = boys l_men(x) + (1 - boys) l_women(x)        each table starts from 1
        q(x) = 1 - l(x+1) / l(x)

    ax is the mean of the two sexes' values, weighted by their deaths in that cohort.
    """
    men, women = life_table(male, male_ax, boys), life_table(female, female_ax, 1 - boys)
    alive, dying = men["lx"] + women["lx"], men["dx"] + women["dx"]
    ax = ratio(men["dx"] * male_ax + women["dx"] * female_ax, dying)
    return {
        "status": np.zeros(len(male)),
        "q": np.where(alive > 0, ratio(dying, alive), 1.0),
        "ax": np.where(dying > 0, ax, (male_ax + female_ax) / 2),
    }


COMBINE_SEXES = Routine.of(
    combine_sexes,
    source="Pais Moraes (1953); docs/census-method.md#the-table",
    inputs=(
        Input("male", ("table_age",), "q; 1 from omega on"),
        Input("female", ("table_age",), "likewise"),
        Input("male_ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
        Input("female_ax", ("table_age",), "likewise"),
    ),
    settings={"boys": "share of boys at birth"},
    outputs=(
        Output("q", ("table_age",), CLOSED_FORM, "weighed by survivors; 1 with none", finite=True, probability=True),
        Output("ax", ("table_age",), CLOSED_FORM, "weighed by deaths; the plain mean with none", finite=True),
    ),
)
