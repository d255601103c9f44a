"""What the titles, brackets and footnotes of an input folder's table say about its counts.

A title that contradicts the columns is refused. A footnote, or a title that may be out of date, gives a warning.
"""

import re
from dataclasses import replace
from typing import NoReturn

from pyrlt.data.layouts import layout_of
from pyrlt.errors import InputError
from pyrlt.languages import words
from pyrlt.reading import fields, qualifiers
from pyrlt.reading.numbers import is_number
from pyrlt.reading.table import Source


def read_brackets(table: str, source: Source) -> Source:
    """Follows a bracket on the age, sex or count column, and refuses one that is not known."""
    layout = layout_of(table)
    for column in (name for name in ("age", "sex", layout.value) if name in source.cells and name not in source.across):
        header = source.headers[column] if column in source.places or not source.across else ""
        bracket = qualifiers.open_bracket(header) if words.heading(header) not in words.HEADINGS else ""
        if column == "age" and qualifiers.kinds_of_age(header) == {"reached"} and layout.events:
            source.note("age-reached", text=header)
            source = source.renamed("age", "age_reached")
        elif column == "population" and (qualifiers.day_named(header) or qualifiers.mid_year_named(header)):
            source = replace(source, titles=(*source.titles, f"population {bracket}"))
        elif bracket:
            reached = ", or to age_reached if it is the age on 31 December" * (column == "age" and layout.events)
            meaning = {"age": "completed years", "sex": "the sex"}.get(column, f"all the {table}, in units")
            raise InputError(
                f"{source.header}: '{bracket}' may change what the column '{header}' means. "
                f"Rename the column to {column} if it holds {meaning}{reached}."
            )
    return source


def apply_titles(table: str, source: Source) -> Source:
    """Checks a long table against its titles and footnotes, and returns it with the day that they give a population."""
    if table == "deaths":
        _check_cause(source)
    if layout_of(table).by_age and "age" in source.cells and layout_of(table).time != "date":
        _check_age(table, source)
    for line in filter(qualifiers.in_thousands, source.titles):
        # Whole numbers may have been multiplied since, and have their warning.
        counts = list(filter(is_number, source.texts(layout_of(table).value)))
        if sum(_has_decimals(count) for count in counts) > len(counts) / 2:
            _refuse(source, line, "says that the counts are thousands", "Multiply them by 1,000 and remove those words")
    return _date_population(source) if layout_of(table).time == "date" else source


def _has_decimals(count: str) -> bool:
    whole, _, rest = count.replace(",", ".").rpartition(".")
    return bool(whole) and len(rest) != 3 and bool(rest.strip("0"))


def _refuse(source: Source, line: str, problem: str, remedy: str) -> NoReturn:
    raise InputError(f"{source.name}: '{line[:120]}' {problem}. {remedy}; or, if that is not so, remove those words.")


def _check_cause(source: Source) -> None:
    columns = [header for header in source.cells if words.heading(header) in words.headings("cause")]
    lone = [f"{header}: {texts[0]}" for header in columns if len(texts := source.texts(header)) == 1]
    for line in (*source.titles, *source.footnotes, *lone):
        if qualifiers.filters_by_cause(line, line in source.titles):
            if qualifiers.names_a_cause(line):
                _refuse(source, line, "limits the deaths to some causes", "Give the deaths from all causes")
            source.warn("qualifier.cause", text=line[:120])


def _check_age(table: str, source: Source) -> None:
    has_cohorts = "cohort" in source.cells and any(source.texts("cohort"))
    for line in (*source.titles, *source.footnotes):
        kinds = qualifiers.kinds_of_age(line, has_cohorts)
        if kinds == {"reached"} and line in source.titles and not has_cohorts:
            remedy = "Rename the column to age_reached" if layout_of(table).events else "Give it by completed age"
            _refuse(source, line, "says that the age is that on 31 December, not in completed years", remedy)
        if kinds and "completed" not in kinds:
            source.warn("qualifier.age", text=line[:120])


def _may_date_the_file(line: str, dates: list[str]) -> bool:
    """Says whether a day in a title may be that of an update or a download: it then has a year of its own."""
    years = set(re.findall(r"\b[12][0-9]{3}\b", line))
    return bool(re.search(words.pattern("updated"), words.plain(line)) or (years and not years & set(dates)))


def _date_population(source: Source) -> Source:
    dates = [text for text in source.texts("date") if not fields.is_total(text)]
    by_year = any(fields.parses(fields.year, text) for text in dates)
    written = {fields.population_date(text).day for text in dates if fields.parses(fields.population_date, text)}
    for line in filter(qualifiers.may_date_population, (*source.titles, *source.footnotes)):
        setting = source.settings.population_date
        days = written | ({setting} if by_year and setting else set())
        turn, middle = qualifiers.day_named(line), qualifiers.mid_year_named(line)
        day = "" if turn and middle else turn or middle
        is_mid_year = bool(days & {*fields.MID_YEAR_DAYS})
        # A date in a cell outranks a title. Only a year alone depends on it.
        decides = by_year and line in source.titles and not _may_date_the_file(line, dates)
        if qualifiers.is_mean(line):
            if decides and not is_mid_year:
                _refuse(source, line, "says that this is a mean population", "Give it as the table exposure")
            is_at_odds = not is_mid_year
        elif day and decides and not setting:
            source = replace(source, settings=source.settings.model_copy(update={"population_date": day}))
            is_at_odds = False
        elif day:
            if decides and day != setting and not (middle and is_mid_year):
                problem = f'dates the population otherwise than input.population_date = "{setting}" does'
                _refuse(source, line, problem, f'Set input.population_date = "{day}"')
            is_at_odds = not is_mid_year if middle else by_year and turn != setting
        else:
            is_at_odds = by_year and qualifiers.names_a_day(line) and line in source.titles
        if is_at_odds and days:
            source.warn("qualifier.day", text=line[:120])
    other_days = (written | {source.settings.population_date if by_year else None}) - {"12-31", None}
    for line in source.titles:
        if other_days and qualifiers.kinds_of_age(line, has_cohorts=True) == {"reached"}:
            source.warn("qualifier.age", text=line[:120])
    return source
