"""Spreads the data's open age group over single ages, so that its deaths count under Kannisto's closure."""

from collections.abc import Sequence

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Label, of_regions, of_sexes
from pyrlt.engines.runner import RefusedError
from pyrlt.languages import Message, Reason
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.scope import period_series
from pyrlt.projection.surface import Surface, annual_tables, annually, observe
from pyrlt.tables.open_group import YOUNGEST_TOP, below_open_group, group_sizes
from pyrlt.tables.series import Period

REMEDY = 'check its deaths and people, or leave it out with closure.method = "denuit-goderniaux"'
COUNTS = ("deaths", "person_years")  # the first axis of the arrays here


def observe_all_ages(
    context: Context, regions: Sequence[str], years: list[int], regional: list[int] | None = None
) -> Surface:
    """Returns what `observe` does, with each open group spread over its ages as the nation's is."""
    surface, nation = observe(context, regions, years, regional), context.scope.nation
    grouped = surface.present & (surface.top < TOP)
    if not (context.settings.closure.in_projections.model.fits_open_group and grouped.any()):
        return surface
    national = surface.of(slice(1)) if regions[0] == nation else observe(context.aside(), [nation], years)
    totals = _groups(context, regions, surface, grouped)
    shape = _by_age(context, national)[:, None] * (np.arange(TOP + 1) >= surface.top[..., None])
    spread = np.isfinite(totals).all(axis=0) & (shape.sum(axis=-1) > 0).all(axis=0)
    axes = (of_regions(regions, "{} open group"), of_sexes(context.scope.sexes))
    shares: Arguments = {"values": np.where(spread[..., None], shape, 0.0), "total": np.where(spread, totals, 0.0)}
    deaths, lived = context.run.require_by_position("scale_to_total", (COUNTS, *axes), years, **shares)["values"][
        ..., :TOP
    ]
    inputs: Arguments = {"deaths": surface.deaths + deaths, "given": surface.central + lived}
    inputs |= dict.fromkeys(("start", "end", "reaching"), np.full(deaths.shape[-2:], np.nan))
    found = context.run.require_by_position("person_years", axes, years, **inputs)
    top = np.where(spread, TOP, surface.top)
    return Surface(years, found["deaths"], found["central"], found["initial"], found["q"], surface.a0, top)


def old_people(context: Context) -> Array:
    """Returns the nation's person-years in the base year as sex x age, to 100 and over; missing if they are unknown."""
    aside = annually(context)
    try:
        return _by_age(aside, observe(aside, [context.scope.nation], [context.scope.base]))[1, :, 0]
    except RefusedError:
        return np.full((len(context.scope.sexes), TOP + 1), np.nan)


def _groups(context: Context, regions: Sequence[str], surface: Surface, cells: np.ndarray) -> Array:
    """Returns the counts from the age at which single ages stop, in some cells. They are missing in the others."""
    totals = np.full((len(COUNTS), *cells.shape), np.nan)
    for r, s, y in np.argwhere(cells).tolist():
        region, sex, year, top = regions[r], context.scope.sexes[s], surface.years[y], int(surface.top[r, s, y])
        if context.settings.mortality.data == "annual":
            deaths, *people = annual_tables(context, region, sex, year).values()
            parts = [{deaths: 1.0}, dict.fromkeys(people, 1 / len(people))]
        else:  # weighed as the two years of a period's cohorts are
            parts = [{("deaths", year + lag): 1 - abs(lag) / 2 for lag in (-1, 0, 1)}]
            parts.append({("population", year + lag): 1.0 for lag in (0, 1)})
        for count, weights in enumerate(parts):
            totals[count, r, s, y] = sum(
                weight * context.view.schedule(table, region, sex, date).counts[top:].sum()
                for (table, date), weight in weights.items()
            )
    return totals


def _by_age(context: Context, nation: Surface) -> Array:
    """Returns the nation's counts as sex x year x age, to 100 and over. They are missing in an unknown open group."""
    sexes, code, top = context.scope.sexes, context.scope.nation, nation.top[0]
    totals = _groups(context, [code], nation, nation.present)[:, 0]
    counts = np.concatenate([[nation.deaths[0], nation.central[0]], np.nan_to_num(totals)[..., None]], axis=-1)
    counts[:, top < TOP] = np.nan
    grouped = (top < TOP) & (top >= YOUNGEST_TOP) & np.isfinite(totals).all(axis=0)
    closure, run = context.settings.closure.in_projections, context.run
    for age in np.unique(top[grouped]).astype(int).tolist():
        at = np.nonzero(grouped & (top == age))
        cells = [(sexes[s], nation.years[y]) for s, y in zip(*at, strict=True)]
        labels = [Label(f"{code} {sex} {year}", code, sex, str(year)) for sex, year in cells]
        series = [period_series(code, sex, year)._replace(period=Period(year, year)) for sex, year in cells]
        fit = below_open_group(closure, age)
        fit = fit.model_copy(update={"cut": fit.fit_from, "omega": context.settings.mortality.omega[0]})
        observed: Arguments = {"q": nation.q[0][at], "deaths": nation.deaths[0][at], "exposure": nation.initial[0][at]}
        closed = run.attempt_by_position("close_table", [labels], **observed, parent_q=np.zeros(TOP), **fit.arguments)
        if closed["status"].all():
            continue
        tops = np.full(len(cells), float(age))
        group: Arguments = dict(zip(COUNTS, totals[:, at[0], at[1]], strict=True))
        group |= {"top": tops, "people": group_sizes(context.view, series, tops), "parent_tilt": 0.0}
        found = run.attempt_by_position("fit_open_group", [labels], q=closed["q"], **group)
        for count, name in enumerate(COUNTS):
            counts[count][at] = np.add.reduceat(found[name], np.arange(TOP + 1), axis=1)

    # Only the shape is used, so a year with too few deaths for a curve can take that of the nearest year.
    fitted, own = (counts.sum(axis=-1) > 0).all(axis=0), counts.copy()
    for s, y in np.argwhere(grouped & ~fitted).tolist():
        if len(others := np.flatnonzero(fitted[s] & (top[s] == top[s, y]))):
            counts[:, s, y] = own[:, s, others[np.abs(others - y).argmin()]]
        elif refusal := next((why for label, why in run.refused.items() if label.sex == sexes[s]), None):
            why = Reason(refusal.reason.cause, REMEDY)
            raise RefusedError(Message("refused.series", task="project", series=f"{code} {sexes[s]}", reason=why))
    return counts
