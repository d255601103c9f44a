"""A difference that a team has examined and accepted."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from pyrlt.errors import suggest
from pyrlt.settings.given import QUANTITIES, Text
from pyrlt.settings.section import Section, as_list

_PROJECTED = ("cohort_e0", "cohort_e65", "e0_male", "e0_female")
OF_MORTALITY = (*QUANTITIES, *_PROJECTED)  # whose differences are limited by their effect on e0

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _ages(text: str) -> str:
    match = re.fullmatch(r"([0-9]{1,3})(?:\+|-([0-9]{1,3}))?", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ValueError('that is no age or span of ages. Write such as 1, "85-99" or "100+"')
    return text


_Words = Annotated[list[Words], BeforeValidator(as_list)]
_Ages = Annotated[list[Annotated[Text, AfterValidator(_ages)]], BeforeValidator(as_list)]


class AcceptedDifference(Section):
    quantities: _Words | None = Field(
        None, min_length=1, description='The quantities that may differ, such as ["ax", "Lx"].'
    )
    ages: _Ages | None = Field(
        None, min_length=1, description='The ages at which they may, such as [1, "85-99", "100+"]. e65 is at age 65.'
    )
    max_effect_on_e0: float | None = Field(
        None, gt=0, description="The greatest effect that this may have on e0, in years."
    )
    max_relative_effect: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="For a projection's other figures: the greatest share of the population, or of the figure itself.",
    )
    tolerances: _Words | None = Field(
        None, min_length=1, description='In place of those: the loosened tolerances, such as ["against.e0"].'
    )
    reason: Words = Field(description="Why the difference is accepted.")
    approver: Words = Field(description="Who accepted it.")

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        limits = [limit for limit in (self.max_effect_on_e0, self.max_relative_effect) if limit]
        of_figures = {bool(value) for value in (self.quantities, self.ages, limits)}
        if of_figures != {self.tolerances is None} or len(limits) > 1:
            raise ValueError(
                "give all of quantities, ages and max_effect_on_e0, or else tolerances alone. For a projection's "
                "figures other than mortality, give max_relative_effect in place of max_effect_on_e0"
            )
        for name in self.quantities or ():
            if self.max_effect_on_e0 and name not in OF_MORTALITY:
                raise ValueError(
                    f"'{name}' is not a quantity of mortality.{suggest(name, OF_MORTALITY)} If it is another figure "
                    "of a projection, give it an entry with max_relative_effect"
                )
            if self.max_relative_effect and name in OF_MORTALITY and name != "ax":  # which is also a parameter
                raise ValueError(f"{name} is limited by its effect on e0. Give it an entry with max_effect_on_e0")
        return self
