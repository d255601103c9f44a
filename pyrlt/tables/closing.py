"""Closes graduated quotients, each series by its own closure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.contract import Reason
from pyrlt.settings.closure import Closure
from pyrlt.tables import central
from pyrlt.tables.age_groups import group_start
from pyrlt.tables.open_group import below_open_group
from pyrlt.tables.stages import Figures, described, flagged, gathered, note

NO_OPEN_GROUP = Reason("the population stops with no open age group", "write its last age as one, such as 90+")
COUNTS = ["deaths", "person_years"]


def by_closure(context: Context, top: xr.DataArray) -> Iterator[tuple[Context, np.ndarray]]:
    """Yields a context for each closure that some series take, and marks those series. Single ages stop at `top`."""
    general = context.settings.closure
    named = {label for condition, _ in general.entries for label in condition.values()}
    series, tops = described(top), top.values.tolist()
    alike: dict[tuple[object, ...], list[int]] = {}
    for row, each in enumerate(series):
        alike.setdefault((*named.intersection(each.codes), each.sex, each.period, tops[row]), []).append(row)
    rows: dict[Closure, np.ndarray] = {}
    for same in alike.values():
        first = series[same[0]]
        closure = below_open_group(general.of(first.codes, first.sex, first.period), tops[same[0]])
        rows.setdefault(closure, np.zeros(len(series), dtype=bool))[same] = True
    for closure, taken in rows.items():
        yield replace(context, settings=context.settings.model_copy(update={"closure": closure})), taken


def close(
    context: Context,
    q: xr.DataArray,
    crude: xr.Dataset,
    parent_q: Figures = np.nan,
    rates: xr.Dataset | None = None,
    grouped: bool = False,
) -> xr.Dataset:
    """Closes the q of ages 0 to 99 by the context's closure, which `by_closure` finds for each series.

    `crude` has the `deaths`, `exposure` and `a0`. A closure that ends with an open group needs the `rates` of
    `central.crude_rates`, and one that fits nothing may leave the table `grouped` by age.

    Returns q, ax and width by age, and omega, `cut` and `old_age_ratio`; the last two are missing if the routine does
    not report them. With `rates`, it adds their deaths, person_years, mx and `crude_q` on the table's ages.
    """
    closure, first_age = context.settings.closure, crude.attrs.get("first_age", 0)
    q = _none_before(q, first_age)
    if closure.model.of_rates:
        assert rates
        closed = _with_open_group(context, q, rates, grouped, first_age)
    elif closure.model.cuts_off:
        closed = _cut_off(context, q, crude, parent_q, rates)
    else:
        inputs = {"q": q, "deaths": crude["deaths"], "exposure": crude["exposure"], "parent_q": parent_q}
        found = context.run.attempt(closure.model.routine.name, **inputs, **closure.arguments)
        borrowed = Message("borrowed")
        for each, cells in flagged(found["borrowed"]) if "borrowed" in found else ():
            note(context, borrowed, each, cells)
        omega = found["cut"].copy(data=np.full(q.sizes["series"], found["q"].sizes["age"] - 1.0))
        found.setdefault("old_age_ratio", xr.full_like(omega, np.nan))
        closed = gathered({name: found[name] for name in ("q", "cut", "old_age_ratio")} | {"omega": omega})
        if rates:
            closed = gathered(closed, _up_to(rates, omega), {"ax": _years_lived(closed["q"], rates)})
        else:
            closed = _with_half_years(closed, crude)
    return closed.assign_attrs(closure=closure.method, grouped=grouped)


def _none_before(q: xr.DataArray, first_age: int) -> xr.DataArray:
    """Lets nobody die before the data begin, so that the radix stands there."""
    return q.where(q["age"] >= first_age, 0) if first_age else q


def _with_half_years(closed: xr.Dataset, crude: xr.Dataset) -> xr.Dataset:
    width = xr.ones_like(closed.variables["q"])
    return closed.assign(ax=(width / 2).where(closed.variables["age"] > 0, crude.variables["a0"]), width=width)


def _cut_off(
    context: Context, q: xr.DataArray, crude: xr.Dataset, parent_q: Figures, rates: xr.Dataset | None
) -> xr.Dataset:
    """Ends the tables at omega. The later ages, which nobody reaches, keep their own counts and rates."""
    closure = context.settings.closure
    last = max(closure.omega, int(rates["open_age"].max()) if rates else TOP, TOP)
    q = q.where(q["age"] < crude["top"]).reindex(age=np.arange(last + 1))
    if rates:
        rates = rates.sel(age=q["age"])
        q = q.fillna(rates["q"].where((rates["age"] >= TOP) & (rates["age"] < rates["open_age"])))
    parent_q = parent_q.reindex(age=q["age"]) if isinstance(parent_q, xr.DataArray) else parent_q
    found = context.run.attempt(closure.model.routine.name, q=q, parent_q=parent_q, **closure.arguments)
    for each, cells, share in zip(described(q), found["borrowed"].values, found["reaching"].values, strict=True):
        if cells > 0:
            note(context, Message("borrowed"), each, int(cells))
        if each.label not in context.run.refused:
            note(context, Message("cut-off", age=closure.omega, share=share, sex=each.sex or "total"), each)
    omega = xr.full_like(found["reaching"], closure.omega).where(found["status"] == 0)
    closed = gathered({"q": found["q"], "cut": omega, "omega": omega, "old_age_ratio": xr.full_like(omega, np.nan)})
    if not rates:
        return _with_half_years(closed, crude)
    observed = rates[[*COUNTS, "mx", "q", "width"]].rename(q="crude_q")
    return gathered(closed, observed, {"ax": _years_lived(found["q"], rates).where(found["q"] < 1, 0.5)})


def _with_open_group(context: Context, q: xr.DataArray, rates: xr.Dataset, grouped: bool, first_age: int) -> xr.Dataset:
    closure = context.settings.closure
    fits = not closure.model.keeps_groups
    top = rates["open_age" if fits else "reported_open_age"]
    if not fits:
        for each, _ in flagged(rates["lacks_open_group"]):
            context.run.refused.setdefault(each.label, Refusal("closure", NO_OPEN_GROUP))
    if grouped:
        rates = central.in_groups(context, rates, top := group_start(rates["group_width"], top))
        q, ax = _none_before(rates["q"], first_age), rates["ax"]
    else:
        q = rates["q"].where(rates["age"] >= TOP, q.reindex(age=rates["age"]))
        ax = _years_lived(q, rates)
    offered = {"q": q, "ax": ax, "top": top, "conversion": context.settings.central.conversion} | closure.arguments
    routine = closure.model.routine
    names = (*(entry.name for entry in routine.inputs), *routine.settings)
    found = context.run.attempt(
        routine.name, **{name: offered[name] if name in offered else rates[name] for name in names}
    )

    omega = xr.full_like(found["cut"], closure.omega) if fits else found["cut"]
    if not fits:
        asked = top if closure.open_age is None else xr.full_like(top, closure.open_age)
        lowered = (omega < (group_start(rates["group_width"], asked) if grouped else asked)).values
        for each, age, wanted in zip(
            described(omega[lowered]), omega.values[lowered], asked.values[lowered], strict=True
        ):
            message = Message("open-group-lowered", age=int(age), asked=int(wanted), sex=each.sex or "total")
            note(context, message, each, level="info" if closure.open_age is None else "warning")
    closed = _up_to(rates, omega)
    table = {name: found[name].sel(age=closed["age"]) for name in ("q", "ax")}
    return closed.assign(table).assign(omega=omega, cut=found["cut"], old_age_ratio=xr.full_like(omega, np.nan))


def _years_lived(q: xr.DataArray, rates: xr.Dataset) -> xr.DataArray:
    """Returns the conversion's ax at age 0 and wherever q comes straight from the rate, and a half elsewhere."""
    rates = rates[["q", "ax"]].sel(age=q["age"])
    straight = (q.variable == rates.variables["q"]) | (rates.variables["age"] == 0)
    return rates["ax"].copy(data=rates.variables["ax"].where(straight, 0.5))


def _up_to(rates: xr.Dataset, omega: xr.DataArray) -> xr.Dataset:
    """Returns the rates on the table's ages, with the counts from omega on added up in its last row."""
    given = rates.variables
    below, last = given["age"] < omega.variable, given["age"] == omega.variable
    columns = {name: given[name] * below + (given[name] * ~below).sum("age", skipna=False) * last for name in COUNTS}
    columns |= {"mx": given["mx"].where(below), "crude_q": given["q"].where(below), "width": given["width"]}
    counts = xr.Dataset(columns, rates.coords)
    return counts.sel(age=slice(max(int(omega.fillna(0).max()), TOP)))
