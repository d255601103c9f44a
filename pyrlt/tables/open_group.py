"""Makes the deaths of an open age group count, under the closures that extend Kannisto's curve over it."""

from dataclasses import replace

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.schedules import Schedules
from pyrlt.data.territory import year_end
from pyrlt.methods.arrays import Array
from pyrlt.settings.closure import Closure
from pyrlt.tables.central import CentralCrude
from pyrlt.tables.counts import area_schedules, period_counts
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Closed, Context, Crude

AGES_FITTED, GROWTH_YEARS = 15, 10
YOUNGEST_TOP = 60


def below_open_group(closure: Closure, top: float) -> Closure:
    """Returns the closure for data whose single ages stop at `top`: Kannisto's then fits the last ages before it."""
    if not closure.model.fits_open_group or top < YOUNGEST_TOP:
        return closure
    if closure.fit_from != closure.model.defaults["fit_from"]:
        return closure  # the user's own choice
    return closure.model_copy(update={"fit_from": min(closure.fit_from, int(top) - AGES_FITTED)})


def with_open_group(context: Context, view: Completion, crude: Crude, closed: Closed, parent_tilt: Array) -> Closed:
    """Returns the tables with their oldest ages tilted to the death rate of the open group, where there is one."""
    has_group = (crude.top < TOP) & ~np.isnan(closed.q[:, 0])
    if not has_group.any():
        return closed
    own = crude.where(has_group)
    found = context.run.attempt_by_position(
        "fit_open_group",
        [own.series],
        q=closed.q[has_group],
        top=own.top,
        **_counts(view, own),
        people=group_sizes(view, own.series, own.top),
        parent_tilt=parent_tilt[has_group],
    )
    group = {name: np.zeros((len(has_group), *values.shape[1:])) for name, values in found.items()}
    for name, values in found.items():
        group[name][has_group] = values
    return replace(closed, q=np.where(has_group[:, None], group.pop("q"), closed.q), open_group=group)


def group_sizes(view: Completion, series: list[Series], top: Array) -> Array:
    """Returns the people aged `top` or more, as series x year, in the years that end with each series' period."""
    table = view.dataset.people.name
    last = np.array([each.period.last + (table == "population") for each in series])
    dates = last[:, None] + np.arange(-GROWTH_YEARS, 1)
    ends = year_end(view.dataset) if table == "population" else table
    sizes, former = (_from_age(area_schedules(view, series, each, dates), top) for each in (table, ends))
    # A change of territory is no growth.
    return sizes * np.divide(former, sizes, out=np.ones(sizes.shape), where=former * sizes > 0).cumprod(axis=1)


def _counts(view: Completion, crude: Crude) -> dict[str, Array]:
    """Returns the group's deaths and person-years, with the years weighed as at the other ages."""
    if isinstance(crude, CentralCrude):
        in_group = np.arange(crude.rates.deaths.shape[1]) >= crude.top[:, None]
        return {name: (values * in_group).sum(axis=1) for name, values in crude.rates.counts.items()}
    counts = period_counts(view, crude.series)
    deaths = _from_age(counts.deaths, crude.top)
    people = _from_age(counts.year_end, crude.top) + _from_age(counts.population, crude.top)
    return {"deaths": (deaths[:, :-1] + deaths[:, 1:]).sum(axis=1) / 2, "person_years": people.sum(axis=1) / 2}


def _from_age(schedules: Schedules, top: Array) -> Array:
    total = np.where(np.arange(TOP + 1) >= top[:, None, None], schedules.counts, 0.0).sum(axis=-1)
    return np.where(schedules.covered & (schedules.top >= top[:, None]), total, np.nan)
