"""Deaths that are far from those expected: by the ages beside them, the years around them, or the other sex."""

from collections.abc import Iterator

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.bands import FIRST_AGES, Bands, age_span, in_bands
from pyrlt.data.anomalies.finding import BEYOND_CHANCE, Finding, cells_where, far_from, ratio
from pyrlt.data.anomalies.panel import Panel
from pyrlt.languages import Message
from pyrlt.notes import year_spans

FIRST, LAST = np.triu_indices(len(FIRST_AGES))  # every run of adjacent bands
# The two bands before each band, and the two after it. They are the sides of the runs that start or end there.
_BAND = np.arange(len(FIRST_AGES))
SIDES = (np.maximum(_BAND - 2, 0), _BAND), (_BAND + 1, np.minimum(_BAND + 3, len(FIRST_AGES)))
# The factors by which deaths may lie below or above those that both sides give.
_ADULT = (FIRST_AGES[FIRST] >= 45) & (FIRST_AGES[LAST] < 85)
_WIDER = 1 + 0.08 * np.minimum(LAST - FIRST, 8) * (FIRST > 0)  # the sides tell less about a wide run
FEWER = np.select([_ADULT, FIRST_AGES[FIRST] >= 45], [1.4, 1.9], 4.0) * _WIDER
MORE = np.select([_ADULT, FIRST_AGES[FIRST] >= 45, FIRST_AGES[FIRST] >= 15], [1.55, 2.0, 5.0], 40.0) * _WIDER
MORE[0] = 5.0  # infants alone, beside the children
CUT_OFF = 2.0  # widens both for each side that lies outside the ages of the data
SINGLE = 3.0  # one age, by the ages on both sides
YEARLY = np.where((FIRST_AGES >= 45) & (FIRST_AGES < 90), 1.3, 1.8)  # the same, by the years on both sides
WIDE, HARDLY_ANY, MANY = 15, 0.05, 100  # years of age, the share of the deaths expected, and their number
FAR_TOO_MANY = 100  # times the standard, which is more deaths than there are people
FEW = 10  # deaths; so few are never beyond chance
SWAPPED = 1.15
CUMULATED = 1.15


def find_odd_deaths(panel: Panel) -> Iterator[Finding]:
    """Gives each line the first explanation that fits it, since one mistake breaks several rules."""
    bands = in_bands(panel)
    found = [*_swapped_sexes(panel, bands), *_cumulated(panel)]
    explained = {(each.region, each.sex) for each in found}
    yield from found
    for rule in (_by_age, _by_year, _single_ages):
        found = [f for f in rule(panel, bands) if f.kind == "impossible-deaths" or (f.region, f.sex) not in explained]
        explained |= {(each.region, each.sex) for each in found if each.ages not in ("0", "95+")}
        yield from found


def _by_age(panel: Panel, bands: Bands) -> Iterator[Finding]:
    lines, years = _uneven(panel, bands)
    sums = [np.pad(each[lines, years].cumsum(axis=1), ((0, 0), (1, 0))) for each in (bands.deaths, bands.standard)]
    (deaths, left, right), (standard, *standards) = (
        [each[:, stop] - each[:, start] for start, stop in ((FIRST, LAST + 1), *SIDES)] for each in sums
    )
    # Past the youngest and the oldest age, the standard itself stands in.
    sides = [
        (np.where(size > 1e-9, count, 1e6), np.where(size > 1e-9, size, 1e6))
        for count, size in zip((left, right), standards, strict=True)
    ]
    levels = [(count / size)[:, end] for (count, size), end in zip(sides, (FIRST, LAST), strict=True)]
    # It is a poor guide where the data begin or stop among the adults, whose mortality differs much between countries.
    young, old = (
        np.where((size <= 1e-9) & (end not in panel.ages), CUT_OFF, 1)
        for size, end in zip(standards, (0, TOP), strict=True)
    )
    wider = young[:, FIRST] * old[:, LAST]
    fewer, more = FEWER * wider, MORE * wider
    few, many = (
        deaths * fewer < standard * np.minimum(*levels),
        (deaths > more * standard * np.maximum(*levels)) & (standard > 1e-9),
    )
    rows, runs = cells_where((few | many) & (np.maximum(deaths, standard * np.minimum(*levels)) > FEW))
    at = rows, runs
    factor = np.where(few[at], fewer[at], more[at])
    beside = ([each[rows, end[runs]] for each in side] for side, end in zip(sides, (FIRST, LAST), strict=True))
    distance = np.minimum(*(far_from(deaths[at], standard[at], count, size, factor) for count, size in beside))
    expected = standard[at] * np.sqrt(levels[0][at] * levels[1][at])
    least = standard[at] * np.minimum(levels[0][at], levels[1][at])
    wide = np.append(FIRST_AGES, 105)[LAST[runs] + 1] - FIRST_AGES[FIRST[runs]] >= WIDE
    impossible = wide & (least >= MANY) & (deaths[at] < HARDLY_ANY * least)
    impossible |= (FIRST[runs] == 0) & (LAST[runs] == LAST[-1]) & (deaths[at] > FAR_TOO_MANY * standard[at] + MANY)
    # The run that best accounts for a fault is the one that is least likely by chance.
    misfit = (np.sqrt(deaths[at]) - np.sqrt(expected)) ** 2

    # The first and last band are told apart, as they may be mere notes that must not hide a fault between them.
    # So are ages with no deaths, which a run refuses.
    worst: dict[tuple[int, bool, bool, bool], tuple[int, set[int]]] = {}
    odd = np.flatnonzero(distance > 1)
    seen: set[int] = set()
    refused = set(rows[odd][impossible[odd]].tolist())
    for k in odd[np.argsort(-misfit[odd], kind="stable")].tolist():
        if rows[k] not in seen and (impossible[k] or rows[k] not in refused):
            seen.add(rows[k])
            sort = impossible[k], runs[k] in (0, len(FIRST) - 1), deaths[rows[k], runs[k]] == 0
            worst.setdefault((lines[rows[k]], *sort), (k, set()))[1].add(years[rows[k]])
    for (n, is_impossible, *_), (k, odd_years) in worst.items():
        y = years[rows[k]]
        ages = age_span(FIRST[runs[k]], LAST[runs[k]], bands.open_band[n, y])
        key = "impossible-deaths" if is_impossible else "deaths-by-age"
        yield _finding(panel, key, n, y, odd_years, ages, deaths[rows[k], runs[k]], expected[k])


def _uneven(panel: Panel, bands: Bands) -> tuple[np.ndarray, np.ndarray]:
    """Returns the lines and years that are worth a search, which most of those of small areas are not.

    No run of bands differs from its side by a greater deviance than all the bands do from their common level.
    """
    deaths, standard = bands.deaths[:, panel.judged], bands.standard[:, panel.judged]
    level = np.nan_to_num(ratio(deaths.sum(axis=2), standard.sum(axis=2)), nan=1.0)
    deviance = 2 * (deaths * np.log((deaths + 1e-9) / (level[..., None] * standard + 1e-9))).sum(axis=2)
    lines, years = np.nonzero((deviance > BEYOND_CHANCE**2) | (level < 1 / FEWER.max()) | (level > MORE.max()))
    return lines, np.flatnonzero(panel.judged)[years]


def _single_ages(panel: Panel, bands: Bands) -> Iterator[Finding]:
    """Finds one age, from 2 to 89, whose rate is far from those of both its neighbours."""
    if not panel.as_given["deaths"][:, panel.judged, 2:].any():
        return
    deaths = np.where(panel.as_given["deaths"] & panel.judged[:, None], panel.deaths, np.nan)[..., 1:91]
    before, own, after = deaths[..., :-2], deaths[..., 1:-1], deaths[..., 2:]
    low, high = np.minimum(before, after), np.maximum(before, after)
    n, y, x = cells_where((low > SINGLE * own + FEW) | (own > SINGLE * high + FEW))
    count, size = panel.deaths[n, y, x + 2], bands.by_age[n, y, x + 2]
    sides = [(panel.deaths[n, y, x + step], bands.by_age[n, y, x + step]) for step in (1, 3)]
    odd = (size > 0) & (sides[0][1] > 0) & (sides[1][1] > 0)
    for other, other_size in sides:
        odd[odd] = far_from(count[odd], size[odd], other[odd], other_size[odd], SINGLE) > 1
    expected = size * ratio(sides[0][0] + sides[1][0], sides[0][1] + sides[1][1])
    for line in np.unique(n[odd]):
        cells = odd & (n == line)
        k = np.where(cells, np.abs(count - expected), -1).argmax()
        yield _finding(panel, "deaths-by-age", line, y[k], set(y[cells]), str(x[k] + 2), count[k], expected[k])


def _by_year(panel: Panel, bands: Bands) -> Iterator[Finding]:
    if bands.standard.any(axis=(0, 2)).sum() < 2:
        return
    # The two years before and the two after. At an end of the data, one side stands for both.
    sides = []
    for sign in (-1, 1):
        pair = []
        for values in (bands.deaths, bands.standard):
            padded = np.pad(values, ((0, 0), (2, 2), (0, 0)))
            pair.append(sum(padded[:, 2 + sign * lag :][:, : len(panel.years)] for lag in (1, 2))[:, panel.judged])  # type: ignore[index]
        sides.append(np.array(pair))
    sides = [np.where(own[1] > 0, own, other) for own, other in (sides, sides[::-1])]
    deaths, standard = bands.deaths[:, panel.judged], bands.standard[:, panel.judged]
    before, after = (standard * ratio(count, size) for count, size in sides)
    odd = (deaths * YEARLY < np.minimum(before, after)) | (deaths > YEARLY * np.maximum(before, after))
    odd &= standard > 0
    at = cells_where(odd)
    for count, size in sides:
        odd[at] &= far_from(deaths[at], standard[at], count[at], size[at], YEARLY[at[2]]) > 1
    expected, years = (before + after) / 2, np.flatnonzero(panel.judged)
    for n in np.flatnonzero(odd.any(axis=(1, 2))).tolist():
        gap = np.where(odd[n], deaths[n] - expected[n], 0)
        y, band = np.unravel_index(np.abs(gap).argmax(), gap.shape)
        first, last = np.flatnonzero(gap[y] * gap[y, band] > 0)[[0, -1]]
        ages = age_span(first, last, bands.open_band[n, years[y]])
        observed, usual = (np.nansum(each[n, y, first : last + 1]) for each in (deaths, expected))
        odd_years = set(years[odd[n].any(axis=1)].tolist())
        yield _finding(panel, "deaths-by-age.years", n, years[y], odd_years, ages, observed, usual)


def _cumulated(panel: Panel) -> Iterator[Finding]:
    """Finds two years running in which deaths rise steeply, and fall at no age."""
    total = panel.deaths.sum(axis=2)
    rises = np.zeros(total.shape, dtype=bool)
    rises[:, 1:] = (total[:, 1:] > CUMULATED * total[:, :-1]) & (total[:, :-1] > MANY)
    n, y = np.argwhere(rises).T
    rises[n, y] = (panel.deaths[n, y] >= panel.deaths[n, y - 1]).all(axis=1)
    rises[n, y] &= far_from(total[n, y], 1.0, total[n, y - 1], 1.0, CUMULATED) > 1
    odd = rises & (np.roll(rises, 1, axis=1) | np.roll(rises, -1, axis=1)) & panel.judged
    for line in np.flatnonzero(odd.any(axis=1)).tolist():
        years = np.flatnonzero(odd[line])
        now, before = total[line, years[-1]], total[line, years[-1] - 1]
        yield _finding(panel, "cumulated-deaths", line, years[-1], set(years.tolist()), "0+", now, now - before)


def _swapped_sexes(panel: Panel, bands: Bands) -> Iterator[Finding]:
    """Finds men who die at lower rates than women. Who outnumbers whom in old age tells which table is at fault."""
    position = {line: n for n, line in enumerate(panel.lines)}
    pairs = [
        (n, position[r, "female"]) for (r, sex), n in position.items() if sex == "male" and (r, "female") in position
    ]
    men, women = np.array(pairs, dtype=int).reshape(-1, 2).T
    spans = {"15-74": (FIRST_AGES >= 15) & (FIRST_AGES < 75), "75+": FIRST_AGES >= 75}
    deaths, standard = (
        np.stack([each[..., span].sum(axis=2) for span in spans.values()], axis=2)
        for each in (bands.deaths, bands.standard)
    )
    expected = standard[men] * ratio(deaths[women], standard[women])
    odd = (deaths[men] * SWAPPED < expected) & panel.judged[:, None]
    odd[odd] = far_from(deaths[men][odd], standard[men][odd], deaths[women][odd], standard[women][odd], SWAPPED) > 1
    more_old_men = standard[men, :, 1] > standard[women, :, 1]
    odd[..., 1] &= more_old_men
    for p in np.flatnonzero(odd.any(axis=(1, 2))):
        years = np.flatnonzero(odd[p].any(axis=1))
        y = years[-1]
        span = int(odd[p, y].argmax())
        where = "population" if span else "both" if more_old_men[p, y] else "deaths"
        figures = list(spans)[span], deaths[men[p], y, span], expected[p, y, span]
        found = _finding(panel, f"swapped-sexes.{where}", men[p], y, set(years.tolist()), *figures)
        yield from (found._replace(sex=sex) for sex in ("male", "female"))


def _finding(
    panel: Panel, key: str, line: int, year: int, years: set[int], ages: str, observed: float, expected: float
) -> Finding:
    message = Message(key, ages=ages, year=panel.years[year], observed=observed, expected=expected)
    place = (*panel.lines[line], year_spans(panel.years[each] for each in years), ages)
    return Finding(message.kind, "deaths", *place, observed, expected, message, Message(f"{message.kind}.meaning"))
