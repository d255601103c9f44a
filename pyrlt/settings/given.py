"""The settings for reading other people's life tables and projections."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pyrlt.settings.life_tables import pair_as_text
from pyrlt.settings.section import Section, as_list

KEYS = ("region", "sex", "period")
BY_AGE = ("qx", "mx", "ax", "lx", "dx", "Lx", "Tx", "ex", "ex_lower", "ex_upper")
BY_TABLE = ("e0", "e0_lower", "e0_upper", "e65", "e65_lower", "e65_upper")
QUANTITIES = (*BY_AGE, *BY_TABLE)
DAYS = {"1 January": "01-01", "31 December": "12-31"}  # as a recipe writes them

Text = Annotated[str, BeforeValidator(lambda value: str(value).strip() if isinstance(value, str | int) else value)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]


def _year_as_period(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {"period" if role == "year" else role: pair_as_text(value) for role, value in given.items()}


def _day_in_words(given: Any) -> Any:
    return {spelling: day for day, digits in DAYS.items() for spelling in (day.lower(), digits)}.get(
        str(given).lower(), given
    )


class AnnuityColumn(Section):
    basis: Literal["cohort", "period"] = Field(description='"cohort" or "period".')
    interest: float | None = Field(None, description="Its rate of interest. Unset: the file's, or the run's only one.")
    frequency: int | None = Field(None, ge=1, description="Its payments in a year, likewise.")
    timing: Literal["advance", "arrears"] | None = Field(None, description="Its timing, likewise.")
    deferment: int | None = Field(None, ge=0, description="Its deferment, likewise.")
    term: int | Literal["life"] | None = Field(None, description="Its term, likewise.")


class Given(Section):
    columns: Annotated[dict[str, Text], BeforeValidator(_year_as_period)] = Field(
        {}, description='--column: the file\'s heading for each of our column names, such as qx = "Risk of dying".'
    )
    labels: dict[Text, Text] = Field(
        {}, description='--label: how to read a label, heading or name of a sheet, such as 1 = "male".'
    )
    fill: Annotated[dict[str, Text], BeforeValidator(_year_as_period)] = Field(
        {}, description="--fill: the region, sex, period, indicator or other label that a table has no column for."
    )
    select: dict[Text, Texts] = Field({}, description='--select: take only these rows, such as region = ["PT*"].')
    sheets: Texts = Field(
        [], description="--sheet: the sheets to read. Empty: all that hold a life table, or a projection's figures."
    )
    scale: float = Field(
        1,
        gt=0,
        le=1e9,
        description="--scale: the factor on rates, 0.001 if per thousand. Above 1, that on a projection's people.",
    )
    population_date: Annotated[Literal["1 January", "31 December"] | None, BeforeValidator(_day_in_words)] = Field(
        None, description='The day of the year of an old projection\'s populations: "1 January", or else "31 December".'
    )
    annuities: dict[Text, AnnuityColumn] = Field(
        {}, description='The kind of annuity under a heading, such as pension = { basis = "cohort", deferment = 12 }.'
    )
    recipe: dict[str, Any] = Field({}, description="--recipe: the lines of a recipe, to which the above are added.")
