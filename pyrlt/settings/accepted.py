"""A difference that a team has examined and accepted."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from pyrlt.settings.given import QUANTITIES, Text
from pyrlt.settings.section import Section, as_list, one_of

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _ages(text: str) -> str:
    match = re.fullmatch(r"([0-9]{1,3})(?:\+|-([0-9]{1,3}))?", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ValueError('that is no age or span of ages. Write such as 1, "85-99" or "100+"')
    return text


_Quantities = Annotated[list[Annotated[str, one_of(QUANTITIES, "a quantity")]], BeforeValidator(as_list)]
_Ages = Annotated[list[Annotated[Text, AfterValidator(_ages)]], BeforeValidator(as_list)]


class AcceptedDifference(Section):
    quantities: _Quantities | None = Field(
        None, min_length=1, description='The quantities that may differ, such as ["ax", "Lx"].'
    )
    ages: _Ages | None = Field(
        None, min_length=1, description='The ages at which they may, such as [1, "85-99", "100+"]. e65 is at age 65.'
    )
    max_effect_on_e0: float | None = Field(
        None, gt=0, description="The greatest effect that this may have on e0, in years."
    )
    tolerances: Annotated[list[Words], BeforeValidator(as_list)] | None = Field(
        None, min_length=1, description='In place of those three: the loosened tolerances, such as ["against.e0"].'
    )
    reason: Words = Field(description="Why the difference is accepted.")
    approver: Words = Field(description="Who accepted it.")

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        of_figures = {value is not None for value in (self.quantities, self.ages, self.max_effect_on_e0)}
        if of_figures != {self.tolerances is None}:
            raise ValueError("give all of quantities, ages and max_effect_on_e0, or else tolerances alone")
        return self
