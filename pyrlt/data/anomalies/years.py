"""Years whose deaths jump, either way."""

from collections.abc import Iterator

import numpy as np

from pyrlt.data.anomalies.finding import Finding, far_from
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.sums import children_are_the_whole, sum_of
from pyrlt.languages import Message

# The factors by which a year may lie below and above the years on both sides, or the one side that there is.
BOTH_SIDES, ONE_SIDE = (1.08, 1.12), (1.10, 1.15)


def find_odd_years(selection: Selection) -> Iterator[Finding]:
    deaths, territory = _deaths(selection), selection.territory.cumprod(axis=1)
    padded = np.pad(deaths / territory, ((0, 0), (2, 2)), constant_values=np.nan)
    earlier, before, after, later = (padded[:, lag:][:, : deaths.shape[1]] * territory for lag in (0, 1, 3, 4))
    at_an_end = np.isnan(before + after)
    # At an end the next year but one is the second witness, so that the return from a crisis is no drop.
    first = np.where(np.isnan(before), after, before)
    second = np.where(np.isnan(before), later, np.where(np.isnan(after), earlier, after))
    second = np.where(np.isnan(second), first, second)
    drops, rises = deaths < np.minimum(first, second), deaths > np.maximum(first, second)
    for key, side, both, one in zip(("deaths-drop", "deaths-rise"), (drops, rises), BOTH_SIDES, ONE_SIDE, strict=True):
        odd = side & selection.judged("deaths")
        factor = np.where(at_an_end[odd], one, both)
        odd[odd] = np.minimum(*(far_from(deaths[odd], 1.0, each[odd], 1.0, factor) for each in (first, second))) > 1
        for r, y in np.argwhere(odd).tolist():
            observed, expected = deaths[r, y], (first[r, y] + second[r, y]) / 2
            year, beside = selection.years[y], {-1: before, 1: after, -2: earlier, 2: later}
            witnesses = [year + lag for lag, values in beside.items() if values[r, y] in (first[r, y], second[r, y])]
            message = Message(key, observed=observed, expected=expected, year=year, witnesses=witnesses)
            place = (selection.regions[r], selection.widest_sex, str(year), "")
            yield Finding(key, "deaths", *place, observed, expected, message, Message(f"{key}.meaning"))


def _deaths(selection: Selection) -> np.ndarray:
    """Returns the deaths by region and year, with the sums that stand in where a region has no rows."""
    dataset, sex, years = selection.dataset, selection.widest_sex, selection.years
    deaths = selection.totals("deaths", sex).copy()
    for r, y in np.argwhere(np.isnan(deaths) & selection.visible("deaths", years)).tolist():
        region = selection.regions[r]
        total = sum_of(dataset, dataset.counts["deaths"], [region], sex, years[y])
        if total is not None and children_are_the_whole(dataset, region, years[y]):
            deaths[r, y] = total
    return deaths
