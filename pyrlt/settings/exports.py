"""The layout of an old system's file, in which a run also writes its figures."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pyrlt.settings.given import Text, Texts
from pyrlt.settings.input import Encoding
from pyrlt.settings.section import Section, as_list

RUN = re.compile(r"(-?[0-9]{1,3})?\.\.(-?[0-9]{1,3})?")  # each whole number from one to another
MOST_DECIMALS = 25
Decimals = Annotated[int, Field(ge=-6, le=MOST_DECIMALS)]


def _years_ahead(text: str) -> str:
    if not (RUN.fullmatch(text) or re.fullmatch(r"-?[0-9]{1,3}", text)):
        raise ValueError('write a number of years, or a run of them such as "1..20" or "1.."')
    return text


class Column(Section):
    heading: Annotated[list[str], BeforeValidator(as_list)] = Field([], description="Its cell in each row of headings.")
    figure: str | None = Field(None, description='The figure that it holds, such as qx; or "*" for that of its row.')
    table: str | None = Field(None, description="The table that has this figure. Unset: that of the rows.")
    of: dict[str, Text] = Field({}, description='The labels that hold for this column alone, such as sex = "male".')
    block: int | None = Field(None, description="Adjacent columns with the same block are repeated for each time.")
    scale: float = Field(1, gt=0, description="The factor on the figure, such as 1000 for rates per thousand.")
    decimals: Decimals | dict[str, Decimals] | None = Field(
        None, description="Round to so many decimals, also by figure. -2 rounds to hundreds."
    )
    padded: bool = Field(False, description="Keep the zeros at the end of the decimals.")
    thousands: str = Field("", pattern=r"^[\s.,'\u2019]?$", description="The mark between thousands.")
    digits: int | None = Field(
        None, ge=1, le=17, description="Round to so many significant digits. Unset: keep them all."
    )
    text: str | None = Field(None, description='In place of a figure, a text such as "{first}-{last}" or "{region}".')
    key: str | None = Field(None, description="The label of a row, such as sex or age, that `labels` spells.")
    labels: dict[Text, Text] = Field({}, description='What stands for our label, such as male = "m".')
    quoted: bool = Field(False, description="Put its cells in quotes; in a workbook, store them as text.")

    @model_validator(mode="after")
    def _holds_one_thing(self) -> Self:
        if self.figure and self.text is not None:
            raise ValueError("a column has a figure or a text, and not both")
        if self.labels and not self.key:
            raise ValueError('labels need their key, such as key = "sex"')
        return self

    @property
    def is_computed(self) -> bool:
        return bool(self.figure or self.key) or self.text is not None


class Export(Section):
    command: Literal["tables", "project"] = Field("tables", description="What writes it: tables or project.")
    file: str = Field(description="Its name in the folder exports. The ending gives the format.")
    sheet: str = Field("", description="In a workbook, the name of its sheet.")
    each: Texts = Field([], description='The labels that each get their own file or sheet, such as ["region"].')
    table: str = Field(description="The table of results that gives its rows, such as life_tables or population.")
    select: dict[str, Texts] = Field({}, description='Its labels, in order, such as sex = ["female", "male"].')
    ages: Texts = Field([], description='Such as ["0", "1-4"] or ["0..99", "100+"]. Empty: those of each table.')
    ahead: Annotated[list[Annotated[Text, AfterValidator(_years_ahead)]], BeforeValidator(as_list)] = Field(
        [], description='Its years, counted from the base year, such as ["1.."] or [5, 10]. Empty: all.'
    )
    order: Texts = Field([], description='The labels that sort its rows, such as ["-period", "age"]; - is descending.')
    region_order: Literal["code", "name"] | Texts = Field(
        [], description="By code, by name, or a list of the first regions. Others follow as in regions.csv."
    )
    spellings: dict[Text, Text] = Field({}, description="By region, what {spelling} stands for, as in a file's name.")
    withheld: Literal["blank", "last", "absent"] = Field(
        "blank", description="The rows of a series with no figures: blank, blank and last, or absent."
    )
    above: list[list[str]] = Field([], description="The rows of titles.")
    below: list[list[str]] = Field([], description="The rows of footnotes.")
    separator: str = Field(",", min_length=1, max_length=1, description="Between the cells of a text file.")
    decimal: Literal[".", ","] = Field(".", description="The decimal mark.")
    missing: str = Field("", description="What stands for a missing figure, such as NA.")
    quoted_headings: bool = Field(False, description="Put the headings in quotes.")
    encoding: Encoding = Field("utf-8", description="That of a text file.")
    newline: Literal["\n", "\r\n"] = Field("\n", description="The end of its lines.")
    columns: list[Column] = Field(min_length=1, description="In order. One with no figure, text or key stays empty.")
