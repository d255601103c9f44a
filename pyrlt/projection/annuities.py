"""The life tables of birth cohorts, and annuities by period and by cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyrlt.engines.identity import Axes, Label, of_regions, of_sexes
from pyrlt.languages import Message
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.arrays import Array
from pyrlt.projection.closing import Closed
from pyrlt.projection.context import Arguments, Context, Frames, long_frame
from pyrlt.projection.far_mortality import Far, tables_of
from pyrlt.projection.intervals import path_quantiles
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


def _series(context: Context, far: Far) -> Axes:
    return far.mortality.hypotheses, of_regions(far.regions), of_sexes(context.scope.sexes)


def _keys(context: Context, far: Far) -> Arguments:
    return {"hypothesis": far.mortality.hypotheses, "region": far.regions, "sex": context.scope.sexes}


def _with_cohort_e65(far: Far, life_expectancy: pd.DataFrame) -> pd.DataFrame:
    context, hypotheses = far.context, far.mortality.hypotheses
    (q, ax), sexes = with_both_sexes(context, hypotheses, far.regions, far.tables)
    series = (hypotheses, of_regions(far.regions), of_sexes(sexes))
    e65 = context.run.require_by_position("cohort_expectancy", series, q=q, ax=ax, remnant=REMNANT)["e65"]
    axes: Arguments = {"hypothesis": hypotheses, "region": far.regions, "sex": sexes}
    found = long_frame(axes | {"year": context.scope.years[: q.shape[3]]}, e65=e65)
    found = life_expectancy[[*axes, "year"]].merge(found[~found["hypothesis"].isin(far.lost)], "left")
    given = life_expectancy["cohort_e65"]
    return life_expectancy.assign(cohort_e65=given.where(given.notna(), found["e65"].to_numpy()))


def _cohort_tables(context: Context, far: Far) -> pd.DataFrame:
    """Follows each cohort from the first projected year, or from its birth if that is later."""
    scope, options, tables = context.scope, context.settings.annuities, far.tables
    cohorts = sorted({*options.cohorts} or {year - age for year in (scope.base + 1, scope.to) for age in options.ages})
    years, ages = tables.q.shape[-2], np.arange(tables.q.shape[-1])
    ahead = np.array(cohorts)[:, None] + ages - (scope.base + 1)  # cohort x age
    q, ax = (values[..., ahead.clip(0, years - 1), ages] for values in tables)
    q = np.where((ahead < 0) & (ages < ages[-1]), 0.0, q)
    axes = (*_series(context, far), [f"born {cohort}" for cohort in cohorts])
    table = context.run.require_by_position("life_table", axes, q=q, ax=ax, radix=RADIX)
    covered = np.where(ahead >= years, table["lx"], 0).max(axis=-1, keepdims=True) <= REMNANT * RADIX
    columns = {"qx": q, "lx": table["lx"], "ex": np.where(covered, table["ex"], np.nan)}
    by_age: Arguments = {"cohort": cohorts, "age": ages}
    frame = long_frame(_keys(context, far) | by_age, **columns)
    frame = frame[((table["lx"] > 0) & (ahead >= 0) & (ahead < years)).ravel() & ~frame["hypothesis"].isin(far.lost)]
    if absent := sorted(set(cohorts) - set(frame["cohort"])):
        context.note_log.add("info", Message("cohorts-cut.absent", cohorts=list(map(str, absent))))
    return frame


def _annuities(context: Context, near: Mortality, far: Far) -> pd.DataFrame:
    scope, options = context.scope, context.settings.annuities
    hypotheses, series, tables = far.mortality.hypotheses, _series(context, far), far.tables
    by_period = tables_of(near, far.regions, scope.horizon)
    values: dict[str, list[Array]] = {"period": [], "cohort": []}
    for age in options.ages:
        values["period"].append(_value(context, (*series, [f"at {age}"]), by_period.q[:, :, :, None, :, age:]))
        diagonals = _diagonals(tables.q, age, scope.horizon)[:, :, :, None]
        values["cohort"].append(_value(context, (*series, [f"cohort at {age}"]), diagonals))
    columns = {name: np.concatenate(parts, axis=3).swapaxes(3, 4) for name, parts in values.items()}
    columns["cohort"][np.isin(hypotheses, far.lost)] = np.nan
    if context.settings.paths.simulations:
        row = hypotheses.index("central") if "central" in hypotheses else 0
        found = np.full((*columns["cohort"].shape, len(ANNUITY_QUANTILES)), np.nan)
        found[row] = _quantiles(context, far, Closed(*(each[row] for each in tables)), columns["cohort"][row])
        columns |= zip(ANNUITY_QUANTILES, np.moveaxis(found, -1, 0), strict=True)
    axes = {"year": scope.years[: scope.horizon], "age": options.ages, "interest": options.interest}
    return long_frame(_keys(context, far) | axes, **columns)


def _diagonals(values: Array, age: int, lives: int) -> Array:
    """Follows those who have an age at the start of each year, from ... x year x age to ... x life x duration."""
    years, duration = values.shape[-2], np.arange(values.shape[-1] - age)
    ahead = np.arange(lives)[:, None] + duration
    return np.where(ahead < years, values[..., np.minimum(ahead, years - 1), age + duration], np.nan)


def _value(context: Context, axes: Axes, q: Array, deviation: Array | None = None) -> Array:
    given: Arguments = {"q": q, "deviation": np.zeros(q.shape) if deviation is None else deviation}
    interest = context.settings.annuities.interest
    return context.run.require_by_position("annuity_due", axes, **given, interest=interest, remnant=REMNANT)["value"]


def _quantiles(context: Context, far: Far, central: Closed, values: Array) -> Array:
    """Returns the quantiles over the paths of `values`, which are region x sex x year x age x interest."""
    scope, options, count = context.scope, context.settings.annuities, context.settings.paths.simulations
    found = np.full((*values.shape, len(ANNUITY_QUANTILES)), np.nan)
    if np.isnan(values).all():
        return found
    series, paths = _series(context, far)[1:], np.empty((*values.shape, count))
    lives = [_diagonals(central.q, age, scope.horizon) for age in options.ages]
    carried = replace(far.context, engine=context.engine)  # whose batches are not remembered
    for batch, numbers, labels, deviation in mortality_deviations(carried, far.mortality, len(far.regions)):
        by_age = deviation[..., np.minimum(np.arange(central.q.shape[-1]), deviation.shape[-1] - 1)]
        for a, (age, q) in enumerate(zip(options.ages, lives, strict=True)):
            axes = ([f"{label} at {age}" for label in labels], *series)
            value = _value(batch, axes, q, np.nan_to_num(_diagonals(by_age, age, scope.horizon)))
            paths[:, :, :, a, :, numbers.start : numbers.stop] = np.moveaxis(value, 0, -1)
    by_series, quantiles = np.moveaxis(paths, 2, -2), np.moveaxis(found, 2, -2)  # the year comes last but one
    known = (~np.isnan(by_series).any(axis=-1)).any(axis=-1)
    names = [
        Label(f"{region} {sex} annuity at {options.ages[a]}, {options.interest[i]:g}", region, sex)
        for r, s, a, i in np.argwhere(known).tolist()
        for region, sex in [(far.regions[r], scope.sexes[s])]
    ]
    if names:
        quantiles[known] = path_quantiles(context, names, by_series[known], ANNUITY_QUANTILES)
    return found
