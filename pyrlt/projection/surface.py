"""Observed deaths and exposure by region, sex, year and age."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.completion import MissingData
from pyrlt.data.counts import Key
from pyrlt.data.territory import year_end
from pyrlt.errors import InputError
from pyrlt.labelled import cells_where, labelled
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.scope import period_series
from pyrlt.tables import quotients
from pyrlt.tables.counts import period_counts, without_rules

FEWEST_YEARS = 5
COUNTED = ["deaths", "central", "initial", "q"]


def present(surface: xr.Dataset) -> xr.DataArray:
    """Tells in which years each region and sex has data."""
    return surface["central"].any("age")


def latest(surface: xr.Dataset) -> xr.Dataset:
    """Returns each region's and sex's `last_year` with data, and that year's initial `exposure` and `a0`."""
    backwards = surface.isel(year=slice(None, None, -1))
    last = backwards[["initial", "a0"]].sel(year=present(backwards).idxmax("year"))
    return last.reset_coords("year").rename(year="last_year", initial="exposure")


def annually(context: Context) -> Context:
    """Returns a context that observes single years, and keeps its notes to itself."""
    options = context.settings.mortality.model_copy(update={"data": "annual"})
    return replace(context.aside(), settings=context.settings.model_copy(update={"mortality": options}))


def annual_tables(context: Context, region: str, sex: str, year: int) -> dict[str, tuple[str, int]]:
    """Returns the table and the year of the deaths, and then those of the exposure."""
    given = "exposure" in context.view.dataset.counts and context.view.covers("exposure", region, sex, year)
    people = {"start": ("population", year), "end": (year_end(context.view.dataset), year + 1)}
    return {"deaths": ("deaths", year)} | ({"given": ("exposure", year)} if given else people)


def _missing(context: Context, cells: Sequence[Key]) -> dict[Key, str]:
    """Returns those of the regions, sexes and years that lack data, in their order, each with the reason."""
    reach = int(context.settings.mortality.data == "three-year")
    reasons: dict[Key, str] = {}
    if reach and cells:
        periods = period_counts(context.view, [period_series(*cell) for cell in cells])
        reasons = {cells[row]: str(cause) for row, cause in periods.missing().items()}
    for region, sex, year in cells:
        if any((region, year + lag) in context.without_deaths for lag in range(-reach, reach + 1)):
            reasons[region, sex, year] = f"{region} has no deaths around {year}"
        elif not reach:
            try:
                for table, date in annual_tables(context, region, sex, year).values():
                    context.view.schedule(table, region, sex, date)
            except MissingData as error:
                reasons[region, sex, year] = str(error)
    return {cell: reasons[cell] for cell in cells if cell in reasons}


def fitted_years(context: Context) -> list[int]:
    """Returns the years that the nation's fit uses; three-year periods are dated at their middle."""
    options, scope = context.settings.mortality, context.scope
    reach = int(options.data == "three-year")
    first = options.first_year or context.view.dataset.counts["deaths"].years[0]
    last = min(options.last_year or scope.base, scope.base)
    years = [
        y for y in range(first + reach, last - reach + 1) if all(abs(y - out) > reach for out in options.leave_out)
    ]
    cells = [(scope.nation, sex, year) for year in years for sex in scope.sexes]
    missing = {year: reason for (_, _, year), reason in _missing(context, cells).items()}
    used = [year for year in years if year not in missing]
    if gaps := [year for year in missing if used and year > used[0]]:
        raise InputError(
            f"There is a gap in the years of mortality: {missing[gaps[0]]}. Add those rows, list the years without "
            f"data in mortality.leave_out, or start after them with mortality.first_year."
        )
    if len(used) < FEWEST_YEARS:
        have = f"{len(used)} three-year periods" if reach else f"{len(used)} years"
        raise InputError(
            f"Too few years for a mortality projection: up to {last} there are {have} ({year_spans(used) or 'none'}), "
            f"and it takes {FEWEST_YEARS}. Add earlier years, leave fewer out, or use a later --base-year"
            + (', or set mortality.data = "annual".' if reach else ".")
        )
    return used


def observed_ages(context: Context, nation: xr.Dataset) -> range:
    """Returns the single ages that the data have in every year. A surface's own axis of ages always starts at 0."""
    return range(context.scope.first_age, int(nation.top.min()))


def fitted_ages(context: Context, nation: xr.Dataset) -> range:
    """Returns the ages that the nation's fit uses: those of the settings, as far as the data have single ages."""
    first, last = context.settings.mortality.age_limits
    observed = observed_ages(context, nation)
    first, last = max(first, observed.start), min(last, observed.stop - 1)
    if last < first + 3:
        raise InputError(
            f"The data have single ages only from {observed.start} to {observed.stop - 1}, and a fit takes four. "
            "Choose mortality.ages among them, or add ages."
        )
    closure = context.settings.closure.in_projections
    if last <= closure.fit_from:
        named = "" if closure is context.settings.closure else f' with closure.method = "{closure.method}"'
        raise InputError(
            f"Mortality is fitted only to age {last}, and the closure needs the ages from {closure.fit_from}. "
            f"Raise mortality.ages or add older single ages to the data, or lower closure.fit_from{named}. A curve "
            "through younger ages can put e65 off by a year or more."
        )
    return range(first, last + 1)


def observe(
    context: Context, regions: Sequence[str], years: list[int], regional: list[int] | None = None
) -> xr.Dataset:
    """Returns the surface: `deaths`, `central` and `initial` exposure and `q`, by region, sex, year and age.

    It also has each year's `a0`, and the age `top` at which single ages stop. A year with no data has no exposure.
    Regions below the nation are looked at only in the `regional` years, if those are given.
    """
    sexes, crude = context.scope.sexes, context.settings.crude
    shape = (len(regions), len(sexes), len(years))
    inputs = {name: np.full((*shape, TOP), np.nan) for name in ("deaths", "given", "start", "end", "reaching")}
    a0, top = np.full(shape, crude.default_a0), np.full(shape, float(TOP))
    cells = {(r, s, y): (regions[r], sexes[s], years[y]) for r, s, y in np.ndindex(*shape)}
    if regional is not None:
        cells = {cell: key for cell, key in cells.items() if key[0] == context.scope.nation or key[2] in regional}
    missing = _missing(context, list(cells.values()))
    cells = {cell: key for cell, key in cells.items() if key not in missing}

    if context.settings.mortality.data == "annual":
        for cell, (region, sex, year) in cells.items():
            for name, (table, date) in annual_tables(context, region, sex, year).items():
                schedule = context.view.schedule(table, region, sex, date)
                context.view.record(without_rules(schedule.steps, ["year-of-birth"]))  # no triangle is used
                inputs[name][cell], top[cell] = schedule.single_ages(schedule.counts), min(top[cell], schedule.top)
    elif cells:
        where = {period_series(*key): cell for cell, key in cells.items()}
        batch = quotients.observe(context.apart(), context.view, list(where), crude.default_a0)
        batch = batch.only(batch.crude["a0"].notnull())
        at = tuple(np.array([where[series] for series in batch.series], dtype=int).reshape(-1, 3).T)
        inputs["deaths"][at], inputs["reaching"][at] = batch.crude["deaths"], batch.crude["exposure"]
        a0[at], top[at] = batch.crude["a0"], batch.crude["top"]

    keys = {"region": regions, "sex": sexes, "year": years}
    for values in inputs.values():
        values[..., : context.scope.first_age] = np.nan
    counts = {name: labelled(values, **keys, age=range(TOP)) for name, values in inputs.items()}
    found = xr.Dataset(context.run.require("person_years", **counts, conversion=context.settings.mortality.conversion))
    for region, _, year in cells_where((found.capped == 1).any("age"), *keys):
        context.note_log.add("completion", Message("exposure.surface"), region, 1, [year])
    return found[COUNTED].assign(a0=labelled(a0, **keys), top=labelled(top, **keys))
