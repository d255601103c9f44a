"""The settings of annuities."""

import itertools
import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pyrlt.settings.projection import Year
from pyrlt.settings.section import Section, as_list

LIFE = "life"
MOST_YEARS = 130  # of an age, a deferment or a term
MOST_KINDS = 200


class Kind(NamedTuple):
    """When an annuity is paid. The defaults are those of the yearly annuity due for life."""

    frequency: int = 1
    timing: str = "advance"
    deferment: int = 0
    term: float = math.inf

    @property
    def labels(self) -> dict[str, int | str]:
        """Its columns in a result. The term is text, since it may be "life"."""
        return self._asdict() | {"term": LIFE if math.isinf(self.term) else str(self.term)}


def _distinct(ages: list[int]) -> list[int]:
    return sorted(set(ages))


def _rates(interest: list[float]) -> list[float]:
    if not interest or not all(-0.1 <= rate <= 0.3 for rate in interest):
        raise ValueError("give one or more rates from -0.1 to 0.3, such as 0.02 for 2%")
    return sorted(set(interest))


def _one_or_more(allowed: Callable[[Any], bool], wanted: str) -> BeforeValidator:
    """Returns a validator that takes one value or several, and keeps each once."""

    def check(given: Any) -> list[Any]:
        values = list(given) if isinstance(given, list | tuple) else [given]
        values = [value.strip().lower() if isinstance(value, str) else value for value in values]
        values = [int(value) if isinstance(value, str) and value.isdecimal() else value for value in values]
        if not values or any(isinstance(value, bool) or not allowed(value) for value in values):
            raise ValueError(f"give {wanted}, or a list of these")
        return list(dict.fromkeys(values))

    return BeforeValidator(check)


_YEARS = range(MOST_YEARS + 1)
_FREQUENCIES = _one_or_more(range(1, 366).__contains__, "the payments in a year, from 1 to 365, such as 12 for monthly")
_TIMINGS = _one_or_more(("advance", "arrears").__contains__, '"advance" or "arrears"')
_DEFERMENTS = _one_or_more(_YEARS.__contains__, f"whole years from 0 to {MOST_YEARS}")
_TERMS = _one_or_more((LIFE, *_YEARS[1:]).__contains__, f'"{LIFE}" or whole years from 1 to {MOST_YEARS}')
Age = Annotated[int, Field(ge=0, le=MOST_YEARS)]


class Annuities(Section):
    ages: Annotated[list[Age], BeforeValidator(as_list), AfterValidator(_distinct)] = Field(
        [65],
        description="The ages of the annuities. Empty: no annuities, no cohort tables and no years beyond `to`.",
    )
    interest: Annotated[list[float], BeforeValidator(as_list), AfterValidator(_rates)] = Field(
        [0.02], description="Their yearly rates of interest, such as [0, 0.02]."
    )
    frequency: Annotated[list[int], _FREQUENCIES] = Field(
        [1], description="The payments in a year, such as 12 for monthly, or [1, 12] for both."
    )
    timing: Annotated[list[Literal["advance", "arrears"]], _TIMINGS] = Field(
        ["advance"], description='"advance" pays at the start of each year or month, and "arrears" at its end.'
    )
    deferment: Annotated[list[int], _DEFERMENTS] = Field([0], description="The years that pass before the term starts.")
    term: Annotated[list[int | Literal["life"]], _TERMS] = Field(
        ["life"], description='The most years for which an annuity is paid, or "life".'
    )
    taper: Annotated[list[Age], BeforeValidator(as_list)] = Field(
        [], description="Two ages, such as [99, 118]: after the first, q rises on a straight line to 1 at the second."
    )
    cohorts: Annotated[list[Year], BeforeValidator(as_list)] = Field(
        [],
        description="Years of birth in cohort_tables.csv. Empty: those of these ages in the first and last year.",
    )
    all_regions: bool = Field(False, description="Follow every region's cohorts, and not only the nation's.")

    @model_validator(mode="after")
    def _few_kinds(self) -> Self:
        count = len(self.frequency) * len(self.timing) * len(self.deferment) * len(self.term)
        if count > MOST_KINDS:
            raise ValueError(
                f"frequency, timing, deferment and term combine to {count:,} kinds, and the limit is {MOST_KINDS}. "
                "Shorten those lists"
            )
        return self

    @model_validator(mode="after")
    def _taper_follows_the_ages(self) -> Self:
        if self.taper and (len(self.taper) != 2 or self.taper[0] >= self.taper[1]):
            raise ValueError("taper is the last age taken from the table and a later one whose q is 1, as in [99, 118]")
        if self.taper and max(self.ages, default=0) > self.taper[0]:
            raise ValueError(f"the taper starts before age {max(self.ages)}. Start it later, or leave that age out")
        return self

    @property
    def kinds(self) -> list[Kind]:
        """Every combination of frequency, timing, deferment and term."""
        terms = [math.inf if term == "life" else term for term in self.term]
        return [Kind(*each) for each in itertools.product(self.frequency, self.timing, self.deferment, terms)]
