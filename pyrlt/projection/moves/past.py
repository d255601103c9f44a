"""The observed moves between the projected regions, by sex and age reached, and the people who made them."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.layouts import MOVES, SIDES
from pyrlt.data.moves import REST, Moves
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, labelled
from pyrlt.languages import Message
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.projection.context import Context
from pyrlt.projection.people import counted
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.reading.fields import OPEN, UNKNOWN

YEARS, OLDEST = 5, 90  # docs/forecast-methods.md explains these
MOST_ORIGINS = 100  # beyond it, the destinations by origin and age would take more memory than all the rest
SURELY_SOME = 20  # a region with so many moves a year has none in another only if its rows are missing
UNEVEN = 0.01  # the gap between all arrivals and all leavers that draws a warning
ANYONE = 1e-9  # person-years, so that a group of ages in which nobody lives can still be spread


class Chosen(NamedTuple):
    """The rows of the pooled years. Each side is the position of a projected region, and the rest comes after them."""

    rows: pd.DataFrame
    years: list[int]
    unnamed: list[str]  # the regions that have no row
    notes: list[Message]


def choose_moves(moves: Moves, hierarchy: Regions, regions: Sequence[str], first: int | None, last: int) -> Chosen:
    """Returns the moves between `regions` in the last years that have them, from `first` to `last`."""
    position = {code: number for number, code in enumerate(regions)}
    within = {code: position[a] for code in hierarchy for a in (code, *hierarchy.ancestors(code)) if a in position}
    rows, notes = moves.rows[moves.rows["year"].between(first or 0, last)], []
    rows = rows[rows[list(SIDES)].isin(list(within)).any(axis=1)]
    rows = _without_sums(rows, hierarchy, {code for region in regions for code in hierarchy.ancestors(region)})
    rows = rows[rows[list(SIDES)].isin([*within, REST]).all(axis=1)]  # the others cross a border
    rows = rows[~_counted_above(rows, hierarchy)]
    if (rows[list(SIDES)].isin([REST]).any(axis=1) & ~rows[list(SIDES)].isin(regions).any(axis=1)).any():
        notes.append(Message("moves.finer-rest", file=moves.file))
    places = within | {REST: len(regions)}
    rows = rows.assign(**{side: rows[side].astype(object).map(places).astype(int) for side in SIDES})
    rows = rows[rows["origin"] != rows["destination"]]

    by_side = [rows.groupby(["year", rows[side].rename("region")])["count"].sum() for side in SIDES]
    yearly = by_side[0].add(by_side[1], fill_value=0).unstack().drop(columns=len(regions), errors="ignore").tail(YEARS)
    incomplete = (yearly.isna() & (yearly.mean() >= SURELY_SOME)).any(axis=1)
    if incomplete.any():
        notes.append(Message("moves.incomplete", file=moves.file, years=yearly.index[incomplete].tolist()))
    years = yearly.index[~incomplete].tolist()
    named = yearly[~incomplete].dropna(axis=1, how="all").columns
    unnamed = [code for code in regions if position[code] not in named]
    return Chosen(rows[rows["year"].isin(years)], years, unnamed, notes)


def _without_sums(rows: pd.DataFrame, hierarchy: Regions, larger: set[str]) -> pd.DataFrame:
    """Drops the moves between a region and a `larger` one whose parts have such rows. Any others are with the rest."""
    for side, other in (SIDES, SIDES[::-1]):
        if (is_larger := rows[side].isin(larger)).any():
            keys = pd.MultiIndex.from_frame(rows[[side, other, "year"]])
            present = (key for key in keys.unique() if key[0] != REST)
            is_sum = keys.isin([(code, *rest) for own, *rest in present for code in hierarchy.ancestors(own)])
            rows = rows.assign(**{side: rows[side].where(~is_larger, REST)})[~(is_larger & is_sum)]
    return rows


def _counted_above(rows: pd.DataFrame, hierarchy: Regions) -> np.ndarray:
    """Marks the rows of a region that lies in another with rows of that year, as in a table of several levels."""
    above = np.zeros(len(rows), dtype=bool)
    for side in SIDES:
        keys = pd.MultiIndex.from_frame(rows[[side, "year"]])
        present = set(keys.unique())
        lower = [(c, y) for c, y in present if c != REST and any((a, y) in present for a in hierarchy.ancestors(c))]
        above |= keys.isin(lower) if lower else False
    return above


def chosen_moves(context: Context) -> Chosen:
    """Returns the moves that a run uses, and raises InputError if it can use none."""
    dataset, scope = context.view.dataset, context.scope
    if dataset.moves is None:
        raise InputError(
            'migration.internal = "moves" needs moves.csv (origin, destination, sex, year, age, count), which is '
            'missing. Add it, or use "accounts".'
        )
    first = context.settings.migration.first_year
    chosen = choose_moves(dataset.moves, dataset.hierarchy, scope.regions, first, scope.base)
    if not chosen.years:
        raise InputError(
            f"{dataset.moves.file} has no year up to {scope.base} with the moves between the projected regions. Add "
            'them, set projection.level to the level of its regions, or set migration.internal = "accounts".'
        )
    return chosen


class PastMoves(NamedTuple):
    counts: Labelled  # the inputs of `rates_of_moving`
    top: int  # the age from which they are to be pooled
    years: list[int]


def past_moves(context: Context) -> PastMoves:
    """Completes the moves to single ages reached. Where any side is the rest, or with many regions, they are a pool."""
    regions, moves, chosen = context.scope.regions, context.view.dataset.moves, chosen_moves(context)
    assert moves is not None
    for message in chosen.notes:
        context.note_log.add("warning", message)
    if chosen.years[-1] <= context.scope.base - YEARS:
        context.note_log.add("warning", Message("moves.old", file=moves.file, year=chosen.years[-1]))
    for region in chosen.unnamed:
        context.note_log.add("warning", Message("moves.unnamed", file=moves.file), region)
    rows, size = chosen.rows[chosen.rows["count"] > 0], len(regions)
    _note_completion(context, rows, moves.by_age_reached)
    lived, end, top = _people(context, chosen.years)
    has_rest = bool((rows[list(SIDES)] == size).any(axis=None))
    is_pool = has_rest or size > MOST_ORIGINS
    leavers, arrivals = _by_cohort(rows, lived, moves.by_age_reached, is_pool)
    for at in np.flatnonzero(leavers.sum(axis=(1, 2)) > np.maximum(lived.sum(axis=(1, 2)), SURELY_SOME)):
        raise InputError(
            f"{moves.file}: more people leave {regions[at]} in a year than live there. Give the moves of single "
            "years, in people, and check the codes."
        )
    if has_rest:
        _balance(context, moves.file, leavers, arrivals[0], lived, np.isin(regions, chosen.unnamed))
    if is_pool:
        context.note_log.add("info", Message("moves.pool", most=MOST_ORIGINS))
    context.note_log.add("info", Message("moves", file=moves.file), years=chosen.years)
    cells = {"region": regions, "sex": BOTH_SEXES, "age": AGES}
    by_region = {"leavers": leavers, "person_years": lived, "end": end}
    counts = {name: labelled(values, **cells) for name, values in by_region.items()}
    counts["arrivals"] = labelled(arrivals, origin=[REST] if is_pool else regions, **cells)
    return PastMoves(counts, top, chosen.years)


def _people(context: Context, years: Sequence[int]) -> tuple[np.ndarray, np.ndarray, int]:
    """Returns the cohorts' person-years and people at the year's end, summed over the years, and their open age."""
    scope, top = context.scope, OLDEST
    start, end = np.zeros((2, len(scope.regions), len(BOTH_SEXES), len(AGES)))
    for (r, region), (s, sex) in product(enumerate(scope.regions), enumerate(BOTH_SEXES)):
        ends = range(years[0] - 1, scope.base + 1)
        known = [year for year in ends if context.view.covers("population", region, sex, year + 1)]
        for year, (people, lag) in product(years, ((start, 1), (end, 0))):
            schedule = counted(context, region, sex, min(known, key=lambda each: abs(each - year + lag)))
            people[r, s] += schedule.counts
            top = min(top, schedule.top)
    return (a_year_older(start) + end) / 2, end, max(top, 2)


def _by_cohort(rows: pd.DataFrame, lived: np.ndarray, by_age_reached: bool, is_pool: bool) -> list[np.ndarray]:
    """Spreads each row over its cohorts as the origin's person-years are. Returns the leavers and the arrivals."""
    size = len(lived)
    weights = np.concatenate([lived, lived.sum(axis=0, keepdims=True)]) + ANYONE  # the rest has everyone's
    leavers, arrivals = np.zeros(weights.shape), np.zeros((1 if is_pool else size, *weights.shape))
    sums = rows.groupby(["first", "last", "sex", *SIDES], observed=True)["count"].sum().reset_index()
    # Those of unknown age come last, and follow the origin's known leavers.
    for (first, last, sex), part in reversed(list(sums.groupby(["first", "last", "sex"], observed=True))):
        origin, destination = (part[side].to_numpy() for side in SIDES)
        of_sex = np.array([sex in (each, "total") for each in BOTH_SEXES])[:, None]
        by_age = leavers + ANYONE * weights if first == UNKNOWN else weights * _reach(first, last, by_age_reached)
        spread = by_age[origin] * of_sex
        spread *= (part["count"].to_numpy() / spread.sum(axis=(1, 2)))[:, None, None]
        np.add.at(leavers, origin, spread)
        np.add.at(arrivals, (0 if is_pool else origin, destination), spread)
    return [leavers[:size], arrivals[:, :size]]


def _reach(first: int, last: int, by_age_reached: bool) -> np.ndarray:
    """Returns the part of each cohort's year that is lived at some ages."""
    inside = ((np.array(AGES) >= min(first, TOP)) & (np.array(AGES) <= last)).astype(float)
    return inside if by_age_reached else (inside + np.append(inside[0], inside[:-1])) / 2


def _balance(
    context: Context, file: str, leavers: np.ndarray, arrivals: np.ndarray, lived: np.ndarray, unnamed: np.ndarray
) -> None:
    """Gives the regions that have no rows the moves that balance a pool, or else checks that it balances."""
    left, came = leavers.sum(axis=0), arrivals.sum(axis=0)
    if unnamed.any():
        own = lived[unnamed] + ANYONE
        leaving = np.maximum(left * own.sum(axis=0) / np.maximum(lived[~unnamed].sum(axis=0), 1), came - left)
        leavers[unnamed], arrivals[unnamed] = (
            own / own.sum(axis=0) * each for each in (leaving, left + leaving - came)
        )
    elif ((left.sum(axis=1) > 0) != (came.sum(axis=1) > 0)).any():
        raise InputError(
            f"{file} needs both those who left and those who arrived, for each sex. Give the out-migrants with the "
            f"destination '{REST}', and the in-migrants with that origin."
        )
    elif abs(came.sum() - left.sum()) > UNEVEN * left.sum():
        context.note_log.add("warning", Message("moves.uneven", file=file, came=came.sum(), left=left.sum()))


def _note_completion(context: Context, rows: pd.DataFrame, by_age_reached: bool) -> None:
    first, last = rows["first"], rows["last"]
    rules = {
        "single-ages.moves": (first < last) & (last != OPEN),
        "single-ages.sexes": rows["sex"] == "total",
        "open-age.moves": (last == OPEN) & (first < OLDEST),
        "unknown-age": first == UNKNOWN,
        "age-basis.moves": (first != UNKNOWN) & (not by_age_reached),
    }
    for key, used in rules.items():
        if used.any():
            years = rows.loc[used, "year"].unique().tolist()
            context.note_log.add("completion", Message(key, table=MOVES), context.scope.nation, int(used.sum()), years)
