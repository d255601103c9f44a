"""The life tables of birth cohorts, and annuities by period and by cohort."""

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.labelled import labelled, to_frame
from pyrlt.languages import Message
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.far_mortality import Far
from pyrlt.projection.hypotheses import central_hypothesis
from pyrlt.projection.intervals import quantiles
from pyrlt.projection.mortality import REMNANT, Mortality, with_both_sexes
from pyrlt.projection.paths import mortality_deviations

RADIX = 100_000
ANNUITY_QUANTILES = QUANTILES | {"quantile_995": 0.995}


def cohort_frames(context: Context, near: Mortality, far: Far, life_expectancy: pd.DataFrame) -> Frames:
    """Returns cohort_tables and annuities, and life_expectancy with the cohort e65 that the far years give."""
    frames = {"cohort_tables": _cohort_tables(context, far), "annuities": _annuities(context, near, far)}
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
    frame = to_frame(qx=q, lx=table["lx"], ex=table["ex"].where(covered), shown=shown)
    frame = frame[frame.pop("shown")]
    if absent := sorted(set(cohorts) - set(frame["cohort"])):
        context.note_log.add("info", Message("cohorts-cut.absent", cohorts=list(map(str, absent))))
    return frame


def _annuities(context: Context, near: Mortality, far: Far) -> pd.DataFrame:
    ages, q = context.settings.annuities.ages, far.tables.q
    by_period = near.tables.q.sel(region=far.regions, year=slice(context.scope.to))
    period = [
        _value(context, age, by_period.sel(age=slice(age, None)).rename(year="life", age="duration")) for age in ages
    ]
    cohort = xr.concat([_value(context, age, _diagonals(context, q, age)) for age in ages], "age")
    found = xr.Dataset({"period": xr.concat(period, "age"), "cohort": cohort.where(~q.hypothesis.isin(far.lost))})
    if context.settings.paths.simulations:
        central = {"hypothesis": central_hypothesis(context, "mortality", q)}
        limits = _quantiles(context, far, q.sel(central, drop=True), found.cohort.sel(central, drop=True))
        found = found.assign(limits.where(q.hypothesis == central["hypothesis"]).to_dataset("quantile"))
    return found.to_dataframe(["hypothesis", "region", "sex", "year", "age", "interest"]).reset_index()


def _diagonals(context: Context, values: xr.DataArray, age: int) -> xr.DataArray:
    """Follows those who have an age at the start of each published year, along "life" and "duration"."""
    lives, last = context.scope.years[: context.scope.horizon], values.year[-1].item()
    duration = xr.DataArray(np.arange(values.sizes["age"] - age), dims="duration")
    year = labelled(lives, life=lives) + duration
    return values.sel(year=year.clip(max=last), age=age + duration).drop_vars(["year", "age"]).where(year <= last)


def _value(context: Context, age: int, q: xr.DataArray, deviation: xr.DataArray | float = 0) -> xr.DataArray:
    """Returns the annuities that start at an age, by year and rate of interest."""
    interest, about = context.settings.annuities.interest, {"annuity": f"the annuity at {age} of"}
    given = {"q": q, "deviation": deviation, "interest": labelled(interest, interest=interest)}
    found = context.run.require("annuity_due", about, **given, remnant=REMNANT)
    return found["value"].rename(life="year").expand_dims(age=[age])


def _quantiles(context: Context, far: Far, q: xr.DataArray, central: xr.DataArray) -> xr.DataArray:
    """Returns the quantiles over the paths of the central annuities by cohort."""
    ages = context.settings.annuities.ages
    asked = labelled([*ANNUITY_QUANTILES.values()], quantile=ANNUITY_QUANTILES)
    if central.isnull().all():
        return central * asked
    lives, batches = {age: _diagonals(context, q, age) for age in ages}, []
    carried = far.context.on(context.run.engine)  # whose batches are not remembered
    for batch, deviation in mortality_deviations(carried, far.mortality, len(far.regions)):
        by_age = deviation.reindex(age=q.age, method="ffill")
        values = [_value(batch, age, lives[age], _diagonals(context, by_age, age).fillna(0)) for age in ages]
        batches.append(xr.concat(values, "age"))
    return quantiles(context, "annuity", xr.concat(batches, "path"), ANNUITY_QUANTILES)
