"""The deaths and exposure of a user's frame, as the first stage of a life table has them."""

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP, WIDTH
from pyrlt.errors import InputError
from pyrlt.labelled import cells_where
from pyrlt.reading.frames import Frame
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.tables.central import crude_rates
from pyrlt.tables.quotients import crude_quotients
from pyrlt.tables.stages import Batch

COUNTS = ("deaths", "exposure", "initial_exposure", "first_age", "growth")
FEW, OLD = 20, 60  # people whom chance may explain, and the youngest age of an open group
READS = ("central.a0", "central.conversion", "crude.default_a0")


def with_counts(name: str, frame: Frame, by: By, required: str) -> Keyed:
    """Reads a frame by age, with whatever counts and quotients it has, at the ages 0 to 130.

    Its `exposure` is then person-years, also if it came from life_tables.csv, which calls those otherwise.
    """
    given = keyed(name, frame, [required], (*COUNTS, "open", "person_years", "crude_qx", "qx", "ax"), by=by)
    figures = given.figures.reindex(age=np.arange(WIDTH))
    if "person_years" in figures:
        names = {"exposure": "initial_exposure", "person_years": "exposure"}
        figures = figures.drop_vars("initial_exposure", errors="ignore")
        figures = figures.rename({old: new for old, new in names.items() if old in figures})
    figures = figures[[key for key in figures if key == required or figures[key].notnull().any()]]
    first, last = ages_of(figures[required])
    # A q may be undefined where the counts are there, since nobody need be exposed.
    uncounted = figures.get("deaths", figures[required]).isnull()
    require_rows(name, figures[required], (figures["age"] >= first) & (figures["age"] <= last) & uncounted)
    if (given.open_from < last).any():
        raise InputError(
            f"{name} has ages beyond its open group {given.open_from.min().item():.0f}+. Keep one of the two."
        )
    return Keyed(name, given.keys, figures, given.open_from)


def ages_of(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns each series' first and last age. One with no figure at all is taken to lack age 0."""
    ages = values["age"].where(values.notnull())
    return ages.min("age").fillna(0).astype(int), ages.max("age").fillna(0).astype(int)


def ends_open(given: Keyed) -> xr.DataArray:
    """Says which series' deaths end with an open group. A last age from 100 on is one, as in the input tables."""
    return given.open_from.notnull() | (ages_of(given.figures["deaths"])[1] >= TOP)


def has_counts(given: Keyed) -> bool:
    return "deaths" in given.figures and ("exposure" in given.figures or "initial_exposure" in given.figures)


def observed(context: Context, given: Keyed) -> Batch:
    """Returns the crude quotients to age 99, and the central rates too if the counts are person-years.

    The ages below a series' first have no exposure.
    """
    if not has_counts(given):
        raise InputError(f"{given.name} needs the column deaths, with exposure or else initial_exposure. Add them.")
    figures, age = given.figures, given.figures["age"]
    first, last = ages_of(figures["deaths"])
    is_open = ends_open(given)
    top, listed = last + ~is_open, (age >= first) & (age <= last)
    exposure = "exposure" if "initial_exposure" not in figures or is_central(given) else "initial_exposure"
    require_rows(given.name, figures["deaths"], listed)
    require_rows(given.name, figures[exposure], listed & (age < top.clip(max=TOP) if exposure != "exposure" else True))
    check_counts(given, figures["deaths"], figures[exposure])
    # Somebody stands in at the ages before the first, or each would be noted as empty.
    deaths, people = figures["deaths"].fillna(0), figures[exposure].fillna(0).where(age >= first, 1)
    if exposure == "exposure":
        batch = crude_rates(context, deaths, people, people, top)
        batch.rates["lacks_open_group"] = ~is_open
    else:
        batch = Batch(_cohort_quotients(context, deaths, people, top.clip(max=TOP)))
    crude, young = batch.crude, batch.crude["age"]
    crude = crude.assign(exposure=crude["exposure"].where(young >= first, 0), q=crude["q"].where(young >= first))
    crude["group"] = figures["first_age"].sel(age=young).fillna(young) if "first_age" in figures else young
    if "ax" in figures:
        crude["a0"] = figures["ax"].sel(age=0, drop=True).fillna(crude["a0"])
        if batch.rates:
            batch.rates["ax"] = batch.rates["ax"].where(age > 0, crude["a0"])
    return Batch(crude, batch.rates)


def check_counts(given: Keyed, deaths: xr.DataArray, exposure: xr.DataArray) -> None:
    """Refuses counts in different units, and a last age that is an open group and does not say so."""
    impossible = (deaths > 2 * exposure + FEW) & (exposure > 0) & (deaths["age"] < TOP)
    for series, age in cells_where(impossible, "series", "age"):
        raise InputError(
            f"{given.name} has over two deaths for each person exposed, for {series}, age {age}. "
            "Give both in the same unit, and not one in thousands."
        )
    people = exposure.sum([name for name in exposure.dims if name not in ("series", "age")], min_count=1)
    last = ages_of(people)[1]
    leaps = (people > 1.5 * people.shift(age=1) + FEW) & (people["age"] == last) & (last >= OLD) & (last < TOP)
    if "open" not in given.figures:
        for series, age in cells_where(leaps & given.open_from.isnull(), "series", "age"):
            raise InputError(
                f"{given.name} has far more people at its last age, {age}, than at the age before, for {series}. "
                f"If that is an open group, write it as '{age}+'. If not, add a column open that is false."
            )


def is_central(given: Keyed) -> bool:
    """Says whether the counts have person-years at every age. Those of cohorts have them only in an open group."""
    figures = given.figures
    return "exposure" in figures and bool((figures["exposure"].notnull() == figures["deaths"].notnull()).all())


def _cohort_quotients(context: Context, deaths: xr.DataArray, people: xr.DataArray, top: xr.DataArray) -> xr.Dataset:
    """Takes the people as one cohort, counted on a 1 January before which none had died. So q is d / E."""
    deaths, people = (values.where(values["age"] < top).sel(age=slice(TOP - 1)) for values in (deaths, people))
    counts = {"upper": deaths.expand_dims(year=2), "population": people.expand_dims("cohort")}
    a0 = xr.full_like(top, context.settings.crude.default_a0, float)
    return crude_quotients(context, top, first_age=0, **counts, lower=0, births=np.nan, parent_a0=a0).assign(a0=a0)
