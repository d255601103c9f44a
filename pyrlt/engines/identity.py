"""Which sex, region and period a series is. Only a user's R routine is ever told (docs/wrappers.md)."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

Axes = Sequence[Sequence[Hashable]]  # the labels of each axis that tells series apart
# By argument, with the series on the first axis: text or None, and for `years` a row of numbers.
Identities = dict[str, np.ndarray]
TEXTS = ("sex", "region", "period")


@dataclass(frozen=True)
class Label:
    """A label that says what it stands for. Any other kind of label may do so too, with the same three attributes."""

    text: str
    region: str | None = None
    sex: str | None = None
    period: str | None = None

    def __str__(self) -> str:
        return self.text


def of_regions(codes: Iterable[str], text: str = "{}") -> list[Label]:
    """Labels an axis of regions. Messages show `text`, with the code in place of its braces."""
    return [Label(text.format(code), region=code) for code in codes]


def of_sexes(sexes: Iterable[str]) -> list[Label]:
    return [Label(sex, sex=sex) for sex in sexes]


def of_years(years: Iterable[int]) -> list[Label]:
    return [Label(str(year), period=str(year)) for year in years]


def identify(axes: Axes, calendar: Sequence[int] | None = None) -> Identities:
    """Describes every combination of labels. The years are those of `calendar`, or else of each series' period."""
    shape = tuple(map(len, axes))
    found = {}
    for name in TEXTS:
        values = np.full(shape, None, dtype=object)
        for position, labels in enumerate(axes):
            given = [getattr(label, name, None) for label in labels]
            if any(given):
                np.moveaxis(values, position, -1)[...] = [str(each) if each else None for each in given]
        found[name] = values.ravel()
    return with_years(found, calendar)


def with_years(found: Identities, calendar: Sequence[int] | None) -> Identities:
    """Adds the years of `calendar`, or else those of each series' period."""
    periods = found["period"].tolist()
    spans = {period: years_of(period) if calendar is None else calendar for period in dict.fromkeys(periods)}
    rows = np.full((len(spans), max([1, *map(len, spans.values())])), np.nan)
    for row, years in zip(rows, spans.values(), strict=True):
        row[: len(years)] = years
    row_of = {period: row for row, period in enumerate(spans)}
    return found | {"years": rows[[row_of[period] for period in periods]]}


def years_of(period: str | None) -> Sequence[int]:
    span = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", period or "")
    return range(int(span[1]), int(span[2] or span[1]) + 1) if span else ()
