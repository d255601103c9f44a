"""Makes the deaths of an open age group count, under the closures that extend Kannisto's curve over it."""

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.schedules import Schedules
from pyrlt.data.territory import year_end
from pyrlt.labelled import Labelled, labelled
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.settings.closure import Closure
from pyrlt.tables.counts import area_schedules, period_counts
from pyrlt.tables.series import Series, labeller
from pyrlt.tables.stages import Batch, Figures, described, note, to_all

AGES_FITTED, GROWTH_YEARS = 15, 10
YOUNGEST_TOP = 60


def below_open_group(closure: Closure, top: float) -> Closure:
    """Returns the closure for data whose single ages stop at `top`: Kannisto's then fits the last ages before it."""
    if not closure.model.fits_open_group or top < YOUNGEST_TOP:
        return closure
    if closure.fit_from != closure.model.defaults["fit_from"]:
        return closure  # the user's own choice
    return closure.model_copy(update={"fit_from": min(closure.fit_from, int(top) - AGES_FITTED)})


def tilt_to_open_group(context: Context, q: xr.DataArray, top: xr.DataArray, **group: Figures) -> xr.Dataset:
    """Tilts closed q from the age `top` on to the death rate of the open group, by the routine `fit_open_group`."""
    found = context.run.attempt("fit_open_group", q=q, top=top, **group)
    of_group = {f"group_{name}": found[name] for name in ("weight", "error", "deaths")}
    return xr.Dataset({"q": found["q"], "tilt": found["tilt"]} | of_group)


def with_open_group(context: Context, view: Completion, batch: Batch, parent_tilt: xr.DataArray) -> xr.Dataset:
    """Returns the closed tables, tilted where the data have an open group. The others get 0 for all that it adds."""
    closed = batch.closed
    has_group = (batch.crude["top"] < TOP) & closed["q"].sel(age=0, drop=True).notnull()
    if not has_group.any():
        return closed
    own = batch.only(has_group)
    top, label = own.crude["top"], labeller(own.series)
    found = tilt_to_open_group(
        context,
        own.closed["q"],
        top,
        **open_group_counts(view, own),
        people=label(group_sizes(view, own.series, top.values), "group_year"),
        parent_tilt=parent_tilt[has_group.values],
    )
    found = to_all(found, closed, fill=0)
    return closed.assign(found).assign(q=found["q"].where(has_group, closed["q"]))


def note_extrapolation(context: Context, view: Completion, batch: Batch) -> None:
    """Notes the tables whose oldest ages rest on no counts, not even those of an open group."""
    early = batch.crude["top"] < TOP
    if batch.basis == "census" or not early.any():
        return
    own = batch.only(early)
    counts = open_group_counts(view, own)
    known = counts["deaths"].notnull() & (counts["person_years"] > 0)
    for each, top in zip(described(known[~known]), own.crude["top"][~known].values, strict=True):
        note(context, Message("extrapolated", age=int(top)), each, level="info")


def open_group_counts(view: Completion, batch: Batch) -> Labelled:
    """Returns the deaths and the person-years from the age at which single ages stop."""
    names, top = ["deaths", "person_years"], batch.crude["top"]
    if batch.rates:
        return {name: batch.rates[name].where(batch.rates["age"] >= top, 0).sum("age", skipna=False) for name in names}
    return dict(zip(names, map(labeller(batch.series), _cohort_counts(view, batch.series, top.values)), strict=True))


def growth_of_open_group(context: Context, view: Completion, batch: Batch) -> xr.DataArray:
    """Returns the yearly growth that `with_open_group` would find. It does not depend on the table."""
    top, any_table = batch.crude["top"], labelled([0.1] * TOP + [1], age=range(TOP + 1))
    people = labeller(batch.series)(group_sizes(view, batch.series, top.values), "group_year")
    unknown = {"deaths": np.nan, "person_years": np.nan, "parent_tilt": 0}
    return context.run.attempt("fit_open_group", q=any_table, top=top.clip(max=TOP - 1), people=people, **unknown)[
        "growth"
    ]


def group_sizes(view: Completion, series: list[Series], top: Array) -> Array:
    """Returns the people aged `top` or more, as series x year, in the years that end with each series' period."""
    table = view.dataset.people.name
    last = np.array([each.period.last + (table == "population") for each in series])
    dates = last[:, None] + np.arange(-GROWTH_YEARS, 1)
    ends = year_end(view.dataset) if table == "population" else table
    sizes, former = (_from_age(area_schedules(view, series, each, dates), top) for each in (table, ends))
    # A change of territory is no growth.
    return sizes * np.divide(former, sizes, out=np.ones(sizes.shape), where=former * sizes > 0).cumprod(axis=1)


def _cohort_counts(view: Completion, series: list[Series], top: Array) -> tuple[Array, Array]:
    """Returns the group's deaths and person-years, with the years weighed as at the other ages."""
    counts = period_counts(view, series)
    deaths = _from_age(counts.deaths, top)
    people = _from_age(counts.year_end, top) + _from_age(counts.population, top)
    return (deaths[:, :-1] + deaths[:, 1:]).sum(axis=1) / 2, people.sum(axis=1) / 2


def _from_age(schedules: Schedules, top: Array) -> Array:
    total = np.where(np.arange(TOP + 1) >= top[:, None, None], schedules.counts, 0.0).sum(axis=-1)
    return np.where(schedules.covered & (schedules.top >= top[:, None]), total, np.nan)
