"""The settings of the screening of counts."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from pyrlt.notes import SCREENED
from pyrlt.settings.section import Section, as_list, one_of


class Screening(Section):
    accept: Annotated[
        list[Annotated[str, one_of(SCREENED, "a warning about the counts")]], BeforeValidator(as_list)
    ] = Field([], description="[Findings about the counts](checking.md#screening) that stop no run.")
