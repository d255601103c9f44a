"""Finds how an old file's texts follow from the labels of their rows, so that none keeps a year or a figure."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from pyrlt.exports.texts import TIMES, filled_rows
from pyrlt.projection.views import KIND, interest_label
from pyrlt.reading.fields import parses
from pyrlt.reading.numbers import holds_figures, is_number

_YEAR = r"(?<![0-9])(?:1[5-9]|2[0-4])[0-9]{2}(?![0-9])"
_DAY_OR_FIGURE = re.compile(r"[0-9][.,][0-9]|[0-9]{1,4}([-/])[0-9]{1,2}\1[0-9]{1,4}|[0-9]{8}")
_NOT_CONSTANT = ("", "NA", "TRUE", "FALSE")  # the last two mark something, such as provisional figures
_BY_CHANCE = 3  # so many series may each have a mark of their own
_OF_AGES = ("first_age", "age", "last_age", "end_age", "width")


def template(text: str, fields: Mapping[str, str], reach: int = -1) -> str:
    """Puts placeholders for the region and the years of `fields` in a text.

    The first and the last year move, and so do those of a projection and those within `reach` of the period. Another
    year, such as that of a standard population, stays.
    """
    words = {fields[key]: f"{{{key}}}" for key in ("name", "region", "spelling") if fields.get(key)}
    patterns = [_as_word(word) for word in sorted(words, key=len, reverse=True)]
    if "last" in fields:
        patterns[:0] = [rf"(?<={fields['first']}[-/_\N{{EN DASH}}]){fields['short_last']}(?![0-9])", _YEAR]
    words |= {"{": "{{", "}": "}}"}

    def placeholder(found: re.Match[str]) -> str:
        if found[0] in words:
            return words[found[0]]
        if len(found[0]) == len(fields["short_last"]):
            return "{short_last}"
        anchor = _anchor(int(found[0]), fields, reach, starts_span=found[0] in text[found.end() :])
        shift = int(found[0]) - int(fields[anchor]) if anchor else 0
        return f"{{{anchor}{f'{shift:+}' if shift else ''}}}" if anchor else found[0]

    return re.sub("|".join([*patterns, "[{}]"]), placeholder, text)


def _as_word(text: str) -> str:
    return rf"(?<![^\W_]){re.escape(text)}(?![^\W_])"


def _anchor(year: int, fields: Mapping[str, str], reach: int, starts_span: bool) -> str | None:
    """Returns the field with which a year moves."""
    first, last = int(fields["first"]), int(fields["last"])
    if year == first and (first != last or starts_span):
        return "first"
    # A population of 1 January is dated a year after ours.
    if year == last or ("base" in fields and year == last + 1):
        return "last"
    if "base" in fields and int(fields["base"]) <= year <= int(fields["end"]) + 1:
        return "base"
    if reach >= 0 and first - reach <= year <= last + reach:
        return "first" if year - first < last - year else "last"
    return None


def lasting(text: str, fields: Mapping[str, str], names: Collection[str] = ()) -> str | None:
    """Returns the template of a fixed text, or None if it has a figure, a date or one of these other regions."""
    found = template(text, fields)
    is_recent = any(year >= fields.get("first", "9999") for year in re.findall(_YEAR, found))
    names_one = any(name in found and re.search(_as_word(name), found) for name in names)
    return None if is_recent or names_one or _DAY_OR_FIGURE.search(found) else found


def label_column(
    texts: pd.Series, fields: pd.DataFrame, keys: list[str], labelled: Collection[str], is_figure: bool
) -> dict[str, Any] | None:
    """Returns the lines of a column that follows from the labels of the rows, or None.

    Earlier columns give the keys in `labelled`. One that `is_figure`, which the validation set aside, may still give
    the ends of an age group.
    """
    is_numeric = holds_figures(texts.unique())
    for key in (key for key in KIND if key in keys and not is_figure and _is_spelling(texts, fields[key])):
        return {"key": key, "labels": _labels(texts, fields, key)}
    for text in _templates(texts, fields, is_figure):
        wrong = texts[filled_rows(text, fields) != texts.to_numpy()]
        if wrong.empty:
            return {"text": text}
        # The first and the open group often have words of their own, such as <1 or Inf.
        labels = _labels(texts, fields, "age") if text.strip("{}") in _OF_AGES else None
        ages = fields["age"][wrong.index].unique() if labels else ()
        if labels and len(ages) <= 2 < len(labels) and not any(re.search("[0-9][.,]", labels[age]) for age in ages):
            return {"text": text, "key": "age", "labels": {age: labels[age] for age in ages}}
    if is_figure and is_numeric:
        return None
    for key in (key for key in keys if key not in TIMES and fields[key].nunique() > 1):
        labels = _labels(texts, fields, key) or {}
        # In one period, a mark such as 'above average' also goes with the region. A label tells each from the others.
        is_label = len(set(labels.values())) == len(labels) and (key not in labelled or len(labels) > _BY_CHANCE)
        has_figures = not is_numeric and any(map(_DAY_OR_FIGURE.search, labels.values()))
        if labels and (is_label or _has_periods(fields)) and not has_figures:
            return {"key": key, "labels": labels}
    return None


def _is_spelling(texts: pd.Series, labels: pd.Series) -> bool:
    """Says whether a column has an annuity's kind, such as its rate of interest, perhaps in more digits."""
    pairs = set(zip(texts, labels, strict=True))
    return all(label == (interest_label(float(text)) if parses(float, text) else text) for text, label in pairs)


def _has_periods(fields: pd.DataFrame) -> bool:
    return "period" in fields and fields["period"].nunique() > 1


def _templates(texts: pd.Series, fields: pd.DataFrame, is_figure: bool) -> Iterator[str]:
    first, own = texts.iloc[0], fields.iloc[0].to_dict()
    if texts.nunique() == 1:
        if not is_figure:
            yield from (f"{{{key}}}" for key in ("sex", "scenario", "hypothesis", "first_age") if own.get(key) == first)
        # One number in every row may be a total of that year, unless it was read as a label or several periods have it.
        if is_number(first):
            yield from [template(first, own, reach=1)] if not is_figure else [first] * _has_periods(fields)
        elif first.upper() not in _NOT_CONSTANT and (found := lasting(first, own)) is not None:
            yield found
        return
    yield from (f"{{{name}}}" for name in (*_OF_AGES, *fields) if name in fields and name not in ("first", *TIMES))
    if not is_figure:
        yield template(first, own)
        yield template(first, own, reach=1)


def _labels(texts: pd.Series, fields: pd.DataFrame, key: str) -> dict[str, str] | None:
    """Returns the text of each label, if each has one."""
    pairs = pd.DataFrame({"label": fields[key], "text": texts}).drop_duplicates()
    return None if pairs["label"].duplicated().any() else dict(pairs.to_numpy())
