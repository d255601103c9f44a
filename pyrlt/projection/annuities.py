"""The life tables of birth cohorts, and annuities by period and by cohort."""

import math

import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.labelled import joined, labelled, to_frame
from pyrlt.languages import Message
from pyrlt.methods.analysis.terms import QUANTILES, REMNANT
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.far_mortality import Far, far_mortality
from pyrlt.projection.hypotheses import central_hypothesis
from pyrlt.projection.intervals import quantiles
from pyrlt.projection.mortality import Mortality, with_both_sexes
from pyrlt.projection.paths import mortality_deviations
from pyrlt.reading.table import Source
from pyrlt.tables.annuities import annuity_rows, by_cohort, by_period, diagonals, present_values

RADIX = 100_000
ANNUITY_QUANTILES = QUANTILES | {"quantile_995": 0.995}


def check_ages(context: Context) -> None:
    """Refuses an annuity at an age that not every projected table has."""
    if (oldest := max(context.settings.annuities.ages, default=0)) > TOP:
        raise InputError(
            f"annuities.ages has {oldest}, and a projection values annuities up to age {TOP}. Leave it out, or give "
            "the projection's mortality.csv to steps.annuity."
        )


def cohort_frames(
    context: Context, near: Mortality, far: Far, source: Source | None, life_expectancy: pd.DataFrame
) -> Frames:
    """Returns cohort_tables and annuities, and life_expectancy with the cohort e65 that the far years give."""
    frames = {"cohort_tables": _cohort_tables(context, far), "annuities": _annuities(context, near, far, source)}
    shown = life_expectancy["hypothesis"].unique()
    frames = {name: frame[frame["hypothesis"].isin(shown)] for name, frame in frames.items()}
    if far.from_file and frames["annuities"]["cohort"].isna().any():
        context.note_log.add("info", Message("cohorts-cut.file", year=far.context.scope.to))
    if far.mortality is not near:
        life_expectancy = _with_cohort_e65(far, life_expectancy)
    return {"life_expectancy": life_expectancy} | frames


def _with_cohort_e65(far: Far, life_expectancy: pd.DataFrame) -> pd.DataFrame:
    tables = with_both_sexes(far.context, far.tables)
    e65 = far.context.run.require("cohort_expectancy", q=tables.q, ax=tables.ax, remnant=REMNANT)["e65"]
    found = life_expectancy[list(e65.dims)].merge(to_frame(e65=e65.drop_sel(hypothesis=list(far.lost))), "left")
    given = life_expectancy["cohort_e65"]
    return life_expectancy.assign(cohort_e65=given.where(given.notna(), found["e65"].to_numpy()))


def _cohort_tables(context: Context, far: Far) -> pd.DataFrame:
    """Follows each cohort from the first projected year, or from its birth if that is later."""
    scope, options, tables = context.scope, context.settings.annuities, far.tables
    first, last = scope.base + 1, tables.year[-1].item()
    cohorts = sorted({*options.cohorts} or {year - age for year in (first, scope.to) for age in options.ages})
    year = labelled(cohorts, cohort=cohorts) + tables.age
    lives = tables.sel(year=year.clip(first, last)).drop_vars("year")
    q = lives.q.where((year >= first) | (lives.age == lives.age[-1].item()), 0.0)
    table = context.run.require("life_table", {"table": "the cohort of"}, q=q, ax=lives.ax, radix=RADIX)
    covered = table["lx"].where(year > last, 0).max("age") <= REMNANT * RADIX
    shown = (table["lx"] > 0) & (year >= first) & (year <= last) & ~q.hypothesis.isin(far.lost)
    shown &= lives.age >= scope.first_age
    frame = to_frame(qx=q, lx=table["lx"], ex=table["ex"].where(covered), shown=shown)
    frame = frame[frame.pop("shown")]
    if absent := sorted(set(cohorts) - set(frame["cohort"])):
        context.note_log.add("info", Message("cohorts-cut.absent", cohorts=list(map(str, absent))))
    return frame


def _annuities(context: Context, near: Mortality, far: Far, source: Source | None) -> pd.DataFrame:
    options, scope = context.settings.annuities, context.scope
    if options.taper and options.taper[0] >= (omega := near.tables.age[-1].item()):
        raise InputError(f"annuities.taper starts at {options.taper[0]}, and the tables end at {omega}. Start sooner.")
    period = by_period(context, near.tables[["q", "ax"]].sel(region=far.regions, year=slice(scope.to)))
    cohort = _by_cohort(context, far)
    ends = [kind.deferment + kind.term for kind in options.kinds if kind.term < math.inf]
    if ends and (far.lost or far.mortality is near):
        # Mortality could not be carried to the end of life, and a term may end before the year that failed.
        shorter = far_mortality(context.aside(), near, source, until=scope.to + int(max(ends)) - 1)
        cohort = cohort.fillna(_by_cohort(context, shorter))
    return annuity_rows(context, xr.Dataset({"period": period, **cohort}), ["hypothesis", "region", "sex", "year"])


def _by_cohort(context: Context, far: Far) -> xr.Dataset:
    """Returns the annuities by cohort, and the central ones' quantiles over any paths."""
    tables, hypothesis = far.tables[["q", "ax"]], far.tables["hypothesis"]
    cohort = by_cohort(context, tables, context.scope.years[: context.scope.horizon])
    found = xr.Dataset({"cohort": cohort.where(~hypothesis.isin(far.lost))})
    if context.settings.paths.simulations:
        central = {"hypothesis": central_hypothesis(context, "mortality", tables.q)}
        spread = _quantiles(context, far, tables.sel(central, drop=True), found.cohort.sel(central, drop=True))
        found = found.assign(spread.where(hypothesis == central["hypothesis"]).to_dataset("quantile"))
    return found


def _quantiles(context: Context, far: Far, tables: xr.Dataset, central: xr.DataArray) -> xr.DataArray:
    """Returns the quantiles over the paths of the central annuities by cohort."""
    ages, years = context.settings.annuities.ages, context.scope.years[: context.scope.horizon]
    asked = labelled([*ANNUITY_QUANTILES.values()], quantile=ANNUITY_QUANTILES)
    if central.isnull().all():
        return central * asked
    lives, batches = {age: diagonals(tables, age, years) for age in ages}, []
    carried = far.context.on(context.run.engine)  # whose batches are not remembered
    for batch, deviation in mortality_deviations(carried, far.mortality, len(far.regions)):
        by_age = xr.Dataset({"deviation": deviation.reindex(age=tables.age, method="ffill")})
        on_paths = {age: lives[age].assign(diagonals(by_age, age, years).fillna(0)) for age in ages}
        batches.append(joined("age", (present_values(batch, age, on_paths[age]) for age in ages)))
    return quantiles(context, "annuity", xr.concat(batches, "path"), ANNUITY_QUANTILES)
