"""The indicators. The CSV files, intervals, report, workbook, back-test and validation all read this table."""

from typing import Literal, NamedTuple

from pyrlt.methods.contract import CLOSED_FORM, ITERATED, Output, Tolerance

# A cohort that is cut to nobody is zero only up to rounding.
COUNT = Tolerance(1e-6, 1e-6)
# A balance passes through zero, while its error is that of the flows behind it.
BALANCE = Tolerance(1e-6, 1e-2)


class Indicator(NamedTuple):
    """One indicator. Its label is its name in words, unless the word files have another under that name.

    A routine that gives indicators of a population takes any of the inputs and settings of `population_indicators`,
    and has a yearly output with the name of each. One that gives indicators of an observed table, from counts or from
    given rates, takes any of its qx, mx, ax, lx, dx, Lx, Tx and ex by `table_age`, and has an output with each name.
    Those of a "life_table" are projected too, and have limits.
    """

    meaning: str
    routine: str | None = None  # None for a sum or a selection of other figures
    decimals: int = 0  # as it is shown; none are for counts of people
    heading: str = "year_end"  # the key of the words above its column in the workbook
    of: Literal["population", "life_table", "observed_table"] = "population"
    tolerance: Tolerance = ITERATED  # of a whole run against another
    charted: bool = True
    backtested: bool = False  # if so, a routine of its own may take only `population`


OBSERVED = "observed"  # in place of a scenario, it marks the years of indicators.csv up to the base
_MAIN = "population_indicators"
# In the order of the columns of indicators.csv.
INDICATORS = {
    "population": Indicator("everyone, at the end of the year", _MAIN, tolerance=COUNT, backtested=True),
    "tfr": Indicator("births over the mean women, summed over the ages that have women", _MAIN, 2, "fertility"),
    "mean_age_at_birth": Indicator("the mothers' mean age, by those rates", _MAIN, 1, "fertility", charted=False),
    "net_migration": Indicator("all arrivals less departures", heading="in_the_year", tolerance=BALANCE),
    "ageing_index": Indicator("100 old / young", _MAIN, 1, "per_hundred"),
    "young_dependency": Indicator("100 young / working", _MAIN, 1, "per_hundred", charted=False),
    "old_age_dependency": Indicator("100 old / working", _MAIN, 1, "per_hundred"),
    "potential_support": Indicator("100 working / old", _MAIN, 1, "per_hundred", charted=False),
    "young": Indicator("people aged 0-14", _MAIN, tolerance=COUNT, charted=False),
    "working": Indicator("people aged 15-64", _MAIN, tolerance=COUNT, charted=False),
    "old": Indicator("people aged 65 and over", _MAIN, tolerance=COUNT, charted=False),
    "births": Indicator("births", heading="in_the_year", tolerance=COUNT, backtested=True),
    "deaths": Indicator("deaths", heading="in_the_year", tolerance=COUNT, backtested=True),
    "e0": Indicator("life expectancy at birth", decimals=2, of="life_table", backtested=True),
    "e65": Indicator("life expectancy at 65", decimals=2, of="life_table", backtested=True),
    "e0_male": Indicator("men's life expectancy at birth", decimals=2, charted=False),
    "e0_female": Indicator("women's life expectancy at birth", decimals=2, charted=False),
    "median_age": Indicator("the age that half the people are under", "median_age", 1),
}


def indicators_of(subject: str) -> dict[str, Indicator]:
    """Returns the indicators of a "population", a "life_table" or an "observed_table"."""
    return {name: entry for name, entry in INDICATORS.items() if entry.of == subject}


def backtested(subject: str) -> list[str]:
    """Returns those of a subject's indicators that a back-test compares."""
    return [name for name, entry in indicators_of(subject).items() if entry.backtested]


def outputs_of(routine: str) -> tuple[Output, ...]:
    """Returns the outputs of a routine that gives indicators."""
    return tuple(
        Output(
            name, ("year_ahead",) * (each.of == "population"), CLOSED_FORM, each.meaning, finite=each.tolerance == COUNT
        )
        for name, each in INDICATORS.items()
        if each.routine == routine
    )
