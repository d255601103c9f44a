"""The settings of the workbook and the report."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from pyrlt.languages import LANGUAGES
from pyrlt.settings.section import Section, as_list, lower_case, one_of

SheetName = Literal["life_expectancy", "complete", "abridged", "indicators", "population"]


class PublishedLevel(Section):
    sheets: Annotated[list[SheetName], BeforeValidator(as_list)] = Field(
        list(get_args(SheetName)),
        description="Of life_expectancy, complete, abridged, indicators and population. Empty: withhold the level.",
    )
    sexes: Annotated[list[Literal["male", "female", "total"]], BeforeValidator(as_list), Field(min_length=1)] = Field(
        ["male", "female", "total"], description="Of male, female and total."
    )


class Publish(Section):
    xlsx: bool = Field(False, description="Also write a workbook.")
    report: bool = Field(True, description="Write report.html.")
    lang: Annotated[str, one_of(LANGUAGES, "a language"), BeforeValidator(lower_case)] = Field(
        "en", description=f"The language of the workbook, the report and plots: {' or '.join(LANGUAGES)}."
    )
    levels: dict[Annotated[int, Field(ge=0)], PublishedLevel] = Field(
        {},
        description='What the workbook gives by level, such as 3 = { sheets = ["life_expectancy"], sexes = ["total"] }.'
        " A deeper level takes the last one given. Empty: everything.",
    )

    def withholds(self, level: int) -> bool:
        return not self.at(level).sheets

    def at(self, level: int) -> PublishedLevel:
        given = [each for each in self.levels if each <= level]
        return self.levels[max(given)] if given else PublishedLevel()
