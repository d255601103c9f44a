"""Which sex, region and period a series is. Only a user's routine is ever told (docs/own-methods.md)."""

import re
from collections.abc import Sequence

import numpy as np

# By argument, with the series on the first axis: text or None, and for `years` a row of numbers.
Identities = dict[str, np.ndarray]
TEXTS = ("sex", "region", "period")


def unidentified(count: int) -> Identities:
    """Describes series of which nothing is known."""
    return with_years({name: np.full(count, None, dtype=object) for name in TEXTS}, None)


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
