"""The tables of counts, and their columns."""

from typing import NamedTuple


class Layout(NamedTuple):
    value: str
    time: str = "year"
    by_sex: bool = True
    by_age: bool = True
    events: bool = True  # events may be counted by age reached


LAYOUTS = {
    "deaths": Layout("deaths"),
    "population": Layout("population", time="date", events=False),
    "former_population": Layout("population", time="date", events=False),
    "births": Layout("births", by_age=False),
    "exposure": Layout("exposure", events=False),
    "death_rates": Layout("rate", events=False),
    "births_by_age": Layout("births", by_sex=False),
    "fertility_rates": Layout("rate", by_sex=False),
    "immigration": Layout("count"),
    "emigration": Layout("count"),
}
MID_YEAR = "mid_year_population"  # the rows of the table `population` that are dated 30 June or 1 July
FORMER = "former_population"  # on a day when a territory changed: the people within the old borders
YEAR_END = "year_end_population"  # the population, with the former one in its place wherever that is given
RATES, DEATH_RATES = "fertility_rates", "death_rates"
UNCOUNTED = (RATES, DEATH_RATES)  # these hold no counts, so their rows and regions have no sums
MOTHERS = ("births_by_age", RATES)  # fertility needs one of these
MOVES, SIDES = "moves", ("origin", "destination")  # a table with two regions a row, which only projections read
PEOPLE = ("population", MID_YEAR, "exposure")  # deaths need one of these beside them
OF_MORTALITY = ("deaths", *PEOPLE, FORMER)  # these may begin at an adult age, if they all do


def table_of(counts: str) -> str:
    """Returns the table in whose file the counts of this name stand."""
    return "population" if counts == MID_YEAR else counts


def layout_of(table: str) -> Layout:
    return Layout("count") if table == MOVES else LAYOUTS[table]


def key_columns(table: str) -> list[str]:
    """Returns the columns that may say what a row counts."""
    layout = layout_of(table)
    present = {
        **dict.fromkeys(SIDES if table == MOVES else ["region"], True),
        "sex": layout.by_sex,
        layout.time: True,
        "age": layout.by_age,
        "age_reached": layout.by_age and layout.events,
        "cohort": table == "deaths",
    }
    return [column for column, is_there in present.items() if is_there]
