"""Closes graduated quotients, each series by its own closure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyrlt.data.ages import TOP, WIDTH
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Reason
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.notes import Level
from pyrlt.settings.closure import Closure
from pyrlt.tables import central
from pyrlt.tables.central import CentralCrude
from pyrlt.tables.open_group import below_open_group
from pyrlt.tables.stages import Closed, Context, Crude, Graduated, Rates, flagged

NO_OPEN_GROUP = Reason("the population stops with no open age group", "write its last age as one, such as 90+")


def by_closure(context: Context, crude: Crude) -> Iterator[tuple[Context, np.ndarray]]:
    """Yields a context for each closure that some series take, with the rows of those series."""
    general = context.settings.closure
    named = {label for condition, _ in general.entries for label in condition.values()}
    alike: dict[tuple[object, ...], list[int]] = {}
    for row, (each, top) in enumerate(zip(crude.series, crude.top.tolist(), strict=True)):
        alike.setdefault((*named.intersection(each.area.codes), each.sex, each.period, top), []).append(row)
    rows: dict[Closure, np.ndarray] = {}
    for same in alike.values():
        first, top = crude.series[same[0]], crude.top[same[0]]
        closure = below_open_group(general.of(first.area.codes, first.sex, str(first.period)), top)
        rows.setdefault(closure, np.zeros(len(crude.series), dtype=bool))[same] = True
    for closure, taken in rows.items():
        yield replace(context, settings=context.settings.model_copy(update={"closure": closure})), taken


def close_quotients(context: Context, crude: Crude, graduated: Graduated, parent_q: Array) -> Closed:
    closure = context.settings.closure
    inputs = {"q": graduated.q, "deaths": crude.deaths, "exposure": crude.exposure, "parent_q": parent_q}
    found = context.run.attempt_by_position(closure.model.routine.name, [crude.series], **inputs, **closure.arguments)
    borrowed = Message("borrowed")
    for each, cells in flagged(crude.series, found["borrowed"]):
        context.warn(borrowed, each, cells)
    ax = np.full(found["q"].shape, 0.5)
    ax[:, 0] = crude.a0
    omega = np.full(len(ax), ax.shape[1] - 1.0)
    return Closed(closure.method, found["q"], ax, omega, found["cut"], found["old_age_ratio"])


def close_rates(context: Context, crude: CentralCrude, graduated: Graduated, parent_q: Array) -> Closed:
    """Closes tables from central rates, by any closure."""
    grouped = central.stays_in_groups(context.settings, crude.series[0])
    if context.settings.central.ages == "groups" and not grouped:
        message = Message("abridged-later")
        for each in crude.series:
            context.note_log.add("info", message, each.area.label)
    if context.settings.closure.model.of_rates:
        return _with_open_group(context, crude, graduated, grouped)
    closed = close_quotients(context, crude, graduated, parent_q)
    return replace(closed, ax=_years_lived(closed.q, crude.rates), rates=_up_to(crude.rates, closed.omega))


def _with_open_group(context: Context, crude: CentralCrude, graduated: Graduated, grouped: bool) -> Closed:
    closure, series = context.settings.closure, crude.series
    fits = not closure.model.keeps_groups
    top = central.open_ages(crude.counts, as_reported=not fits)
    if not fits:
        for each, _ in flagged(series, crude.counts.lacks_open_group):
            context.run.refused.setdefault(each, Refusal("closure", NO_OPEN_GROUP))
    if grouped:
        rates = central.in_groups(context, crude, top := _group_start(top))
        q, ax = rates.q, rates.ax
    else:
        rates = crude.rates
        q = np.hstack([graduated.q, rates.q[:, TOP:]])
        ax = _years_lived(q, rates)
    offered = vars(rates) | {"q": q, "ax": ax, "top": top, "conversion": context.settings.central.conversion}
    offered |= {"male_deaths": crude.sex_deaths[:, 0], "female_deaths": crude.sex_deaths[:, 1]} | closure.arguments
    routine = closure.model.routine
    names = (*(entry.name for entry in routine.inputs), *routine.settings)
    found = context.run.attempt_by_position(routine.name, [series], **{name: offered[name] for name in names})

    omega = np.full(len(series), float(closure.omega)) if fits else found["cut"]
    if not fits:
        asked = top if closure.open_age is None else np.full(len(top), float(closure.open_age))
        for row in np.flatnonzero(omega < (_group_start(asked) if grouped else asked)):
            message = Message("open-group-lowered", age=int(omega[row]), asked=int(asked[row]), sex=series[row].sex)
            level: Level = "info" if closure.open_age is None else "warning"
            context.note_log.add(level, message, series[row].area.label, 1, series[row].period.years)
    rates = _up_to(rates, omega)
    q, ax = (found[name][:, : rates.q.shape[1]] for name in ("q", "ax"))
    return Closed(closure.method, q, ax, omega, found["cut"], np.full(len(series), np.nan), rates, grouped)


def _group_start(ages: Array) -> Array:
    return np.array(ABRIDGED_AGES, dtype=float)[np.searchsorted(ABRIDGED_AGES, ages, side="right") - 1]


def _years_lived(q: Array, rates: Rates) -> Array:
    """Returns the conversion's ax at age 0 and wherever q comes straight from the rate, and a half elsewhere."""
    ages = q.shape[1]
    return np.where((q == rates.q[:, :ages]) | (np.arange(ages) == 0), rates.ax[:, :ages], 0.5)


def _up_to(rates: Rates, omega: Array) -> Rates:
    """Returns the rates on the table's ages, with the counts from omega on added up in its last row."""
    age = np.arange(WIDTH)
    below, last = age < omega[:, None], age == omega[:, None]
    deaths, person_years = (
        counts * below + last * (counts * ~below).sum(axis=1, keepdims=True)
        for counts in (rates.deaths, rates.person_years)
    )
    mx, q = (np.where(below, values, np.nan) for values in (rates.mx, rates.q))
    ages = max(int(np.nanmax([*omega, 0])), TOP) + 1
    return Rates(*(values[:, :ages] for values in (deaths, person_years, mx, q, rates.ax, rates.width)))
