"""A user's own fertility."""

import xarray as xr

from pyrlt.errors import InputError
from pyrlt.labelled import cells_where, labelled
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.given.gaps import every_year, from_file, held_constant, hypotheses_of, under
from pyrlt.projection.given.rows import (
    NO_AGE,
    Layout,
    OwnTable,
    between,
    flag,
    note_ages,
    read_rows,
    region_flags,
    with_age,
    years_of,
)
from pyrlt.projection.mothers import USUAL_AGES, by_cohort
from pyrlt.projection.scaling import scale_to_total
from pyrlt.reading import fields
from pyrlt.reading.table import Source

POSSIBLE_AGES = range(10, 60)
OBSERVED_YEARS = 3  # so many up to the base year suggest that a table is no assumption
SMALL_RATE = 0.001  # added to both sides of a ratio of rates, which may be nearly 0 at the youngest and oldest ages


def _age(text: str) -> tuple[int, int]:
    first, last = fields.age_range(text)
    if last == fields.OPEN and first >= MOTHER_AGES[-1]:
        last = first
    if first == last >= 0 and first not in POSSIBLE_AGES:
        return NO_AGE
    if first not in POSSIBLE_AGES or last not in POSSIBLE_AGES:
        raise ValueError(f"'{text}' is not within the ages 10 to 59. Write both ends of a group, such as 45-49.")
    return first, last


def read_fertility(context: Context, source: Source) -> OwnTable:
    """Returns each `rate`, at the ages 14 to 50 and at any others that have births."""
    _check_not_observed(context, source)
    source = with_age(source, by_cohort(context), "fertility.age")
    columns = {"rate": between(0, 1)} | ({"fixed": flag} if "fixed" in source.cells else {})
    given = read_rows(context, source, Layout("fertility", columns, POSSIBLE_AGES, _age), context.scope.units)
    outside = source.parse("age", lambda text: not fields.is_total(text) and _age(text) == NO_AGE, bool)
    source.rows(outside).numbers("rate", between(0, 0, "Mothers are aged 10 to 59: correct the age."))
    rates = given.figures["rate"]
    note_ages(context, given, _age, rates.sel(age=list(USUAL_AGES)))
    if "fixed" in columns:
        region_flags(given, "fixed")
    return given._replace(figures=given.figures.assign(rate=rates.fillna(0)).sel(age=ages_of_mothers(rates)))


def ages_of_mothers(rates: xr.DataArray) -> list[int]:
    """Returns the ages 14 to 50, extended to any others that have births."""
    bearing = [*MOTHER_AGES, *(age for (age,) in cells_where(rates > 0, "age"))]
    return list(range(min(bearing), max(bearing) + 1))


def _check_not_observed(context: Context, source: Source) -> None:
    """Refuses a table of several years that are all past, and warns of any other that may hold observed rates."""
    base = context.scope.base
    years = sorted(set(years_of(source, base + 1).tolist()))
    if len(years) > 1 and years[-1] <= base:
        raise InputError(
            f"{source.name} has only {year_spans(years)}, and the projection starts in {base + 1}. If its rates were "
            "observed, give them as the table fertility_rates, such as fertility_rates.csv. If they are assumptions, "
            "give an earlier --base-year, or keep only the year that is to be held."
        )
    if years[-1] <= base or sum(year <= base for year in years) >= OBSERVED_YEARS:
        context.note_log.add("warning", Message("years-unused.fertility", file=source.name, base=base))


def own_fertility(context: Context, given: OwnTable, model: Fertility | None) -> Fertility:
    """Returns the rates of every hypothesis, region and year. The `model` serves what is not given."""
    scope, rates = context.scope, given.figures["rate"]
    hypotheses = hypotheses_of(context, "fertility", given, model and model.rates)
    others = model and under(hypotheses, model.rates).reindex(age=rates["age"], fill_value=0.0)
    start = None if others is None else others.sel(region=given.regions, year=scope.base + 1, drop=True)
    own = under(hypotheses, every_year(context, given, rates, start))
    if others is None:
        others = own.sel(region=[scope.nation] * len(scope.units)).assign_coords(region=list(scope.units))
    elif model and scope.nation in given.regions:
        central = model.rates.sel(hypothesis="central", drop=True).reindex(age=rates["age"], fill_value=0.0)
        others = _following(context, central, own.sel(region=scope.nation, drop=True))

    # Regions that are given beside others keep their births, as those with targets do.
    fixed = labelled([code in given.regions for code in scope.units], region=scope.units)
    fixed &= (fixed["region"] != scope.nation) & ~fixed.drop_sel(region=scope.nation).all()
    if "fixed" in given.figures:
        fixed = region_flags(given, "fixed").reindex(region=list(scope.units), fill_value=False)
    fits = {
        name: frame[~frame["region"].isin(given.regions)] if "region" in frame else frame
        for name, frame in (model.fits if model and len(given.regions) < len(scope.units) else {}).items()
    }
    return Fertility(held_constant(given, from_file(given, own, others)), under(hypotheses, fixed), fits)


def _following(context: Context, modelled: xr.DataArray, given: xr.DataArray) -> xr.DataArray:
    """Moves each region's schedule and total as the nation's are moved, from the model's to those given."""
    before = modelled.sel(region=context.scope.nation, drop=True)
    rates = context.meet_targets(modelled, before=before + SMALL_RATE, after=given + SMALL_RATE, by="ratio")
    totals = context.meet_targets(modelled.sum("age"), before=before.sum("age"), after=given.sum("age"), by="ratio")
    return scale_to_total(context.run, rates, totals)
