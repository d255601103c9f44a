"""Ends a table of given quotients: as it is, by extending it, or by replacing its oldest ages."""

import numpy as np

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.settings.closure import Closure
from pyrlt.tables.rates.reading import Key, Schedule
from pyrlt.tables.rates.stages import Quotients, run_on, table_functions


def close(context: Context, given: Schedule, table: Quotients) -> Quotients:
    """Returns the table with a last q of 1, or refuses one that cannot have it."""
    rates, closure = context.settings.rates, context.settings.closure.of([table.key.region], *table.key[1:])
    if rates.close:
        if table.in_groups:
            remedy = "Leave it out, and end the table with an open group and its mx."
            given.refuse(-1, f"rates.close needs single ages, and this table has groups. {remedy}", of_age=True)
        if closure.model.needs_exposure:
            raise InputError(
                f"rates.close: the closure {closure.method} needs exposures, and rates have none. "
                "Use another, such as closure.method=ine."
            )
        if closure.model.cuts_off:
            return _cut_off(context, given, table, closure)
        if not rates.keep:
            return _replaced(context, table, closure)
    for at in np.flatnonzero(table.q[:-1] == 1)[:1]:
        remedy = "Remove the older ages; or if the rates are per thousand, give --scale 0.001."
        if table.width[at] > 1 and np.isnan(given.qx[at]):
            remedy += " For high rates in wide groups, set central.conversion=exponential."
        given.refuse(at, f"everyone dies at age {table.ages[at]}, yet the table goes on. {remedy}")
    if rates.close and (table.open_group or table.q[-1] < 1):
        if obstacle := _obstacle(table, closure):
            given.refuse(-1, f"the table cannot be extended: {obstacle}", of_age=True)
        context.note_log.add(
            "info", Message("closed.extended", age=_single_ages(table)[-1] + 1, omega=closure.omega), table.key.region
        )
        return _extended(context, table, closure)
    if table.q[-1] < 1:
        remedy = "End it with q = 1, or with an open age and its mx"
        remedy += "." if table.in_groups else "; or extend it with --set rates.close=true."
        given.refuse(-1, f"the table stops with people alive. {remedy}")
    if rates.close:
        context.note_log.add("warning", Message("already-closed", age=table.ages[-1]), table.key.region)
    return table


def _single_ages(table: Quotients) -> np.ndarray:
    return table.ages[: len(table.ages) - table.open_group]


def _from_birth(table: Quotients) -> Array:
    """Returns q at the single ages from 0. Those below the table's first have 0, which no closure fits."""
    return np.append(np.zeros(table.ages[0]), table.q[: len(_single_ages(table))])


def _obstacle(table: Quotients, closure: Closure) -> str:
    q = _from_birth(table)
    if len(q) > closure.omega:
        return f"it goes on to age {len(q) - 1}, and closure.omega is {closure.omega}. Raise that."
    if closure.method == "own" and len(q) > TOP:
        return f"it goes on to age {len(q) - 1}, and your own closure takes ages to {TOP - 1}. Remove the older ones."
    if not q[closure.fit_from :].any():
        return f"it has no q above 0 from age {closure.fit_from} on. Give older ages, or lower closure.fit_from."
    return ""


def _run_closure(context: Context, key: Key, closure: Closure, q: Array, **changes: float) -> Arrays:
    unknown = np.full(TOP, np.nan)
    q = np.append(q, unknown)[:TOP]
    arrays = {"q": q, "deaths": np.zeros(TOP), "exposure": 1.0 - np.isnan(q), "parent_q": unknown}
    arguments = {name: changes.get(name, value) for name, value in closure.arguments.items()}
    return run_on(context, key, closure.model.routine.name, **arrays, **arguments)


def _cut_off(context: Context, given: Schedule, table: Quotients, closure: Closure) -> Quotients:
    """Keeps the given q below omega, and drops the older ones."""
    q, omega = _from_birth(table), closure.omega
    latest = min([len(q), *np.flatnonzero(q == 1)])
    if not table.ages[0] < omega <= latest:
        span = f"from {table.ages[0] + 1} to {latest}"
        given.refuse(-1, f"the table cannot be cut off at age {omega}. Give closure.omega {span}.", of_age=True)
    q = np.append(q[:omega], np.nan)
    found = run_on(context, table.key, closure.model.routine.name, q=q, parent_q=np.nan, **closure.arguments)
    message = Message("cut-off", age=omega, share=found["reaching"].item(), sex=table.key.sex or "total")
    context.note_log.add("warning", message, table.key.region)
    return _joined(table, found["q"], omega)


def _extended(context: Context, table: Quotients, closure: Closure) -> Quotients:
    """Continues the closure's curve from the last q above 0, so that there is no step."""
    q = _from_birth(table)
    # The routine takes 100 ages, and its curve depends only on the distance to omega. So older ones are moved down.
    shift = max(len(q) - TOP, 0)
    anchor = int(np.flatnonzero(q)[-1]) - shift
    fit = {"omega": closure.omega - shift, "fit_from": anchor, "fit_to": anchor, "cut": len(q) - shift}
    found = _run_closure(context, table.key, closure, q[shift:], **fit, smooth_ages=0, smooth_to=0)
    return _joined(table, np.append(q, found["q"][len(q) - shift :]), len(q))


def _replaced(context: Context, table: Quotients, closure: Closure) -> Quotients:
    """Closes the table as one from counts is closed, and says how far that moves the given figures."""
    q, first = _from_birth(table), table.ages[0]
    found = _run_closure(context, table.key, closure, q)
    closed = _joined(table, found["q"], min(len(q), TOP, int(np.nan_to_num(found["cut"], nan=TOP))))
    context.note_log.add("info", Message("closed", closure=closure.method), table.key.region)
    old, new = q[first : len(found["q"])], found["q"][first : len(q)]
    changed = np.flatnonzero(~np.isclose(old, new, rtol=1e-9, atol=0))
    closed.mx[changed] = np.nan
    if len(changed):
        effect: str = ""
        if (q[:-1] < 1).all() and (q[-1] == 1 or not _obstacle(table, closure)):
            kept = table if q[-1] == 1 else _extended(context, table, closure)
            before, after = (table_functions(context, [each])["ex"].sel(age=first).item() for each in (kept, closed))
            effect = Message("q-replaced.effect", age=first, replaced=after, kept=before)
        change = np.max(np.abs(new - old)[changed] / np.where(old > 0, old, new)[changed])
        message = Message("q-replaced", age=first + changed[0], change=change, effect=effect, table=str(table.key))
        context.note_log.add("warning", message, table.key.region)
    return closed


def _joined(table: Quotients, q: Array, cut: int) -> Quotients:
    """Returns the table with these q from birth. From the age `cut`, those who die live half of the year."""
    ages = np.arange(table.ages[0], len(q))
    kept = max(cut - table.ages[0], 0)
    ax, mx = (
        np.append(old[:kept], np.full(len(ages) - kept, new)) for old, new in ((table.ax, 0.5), (table.mx, np.nan))
    )
    return Quotients(table.key, ages, np.ones(len(ages)), q[ages], ax, mx)
