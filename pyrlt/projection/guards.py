"""Warnings that a projection rests on an unfit past, or leads to a future that no population has had.

They look at the nation, which the regions follow, and at each published region's cohorts. No figure rests on them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.labelled import cells_where, labels_where
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.projection.closing import tabulate
from pyrlt.projection.context import Context
from pyrlt.projection.hypotheses import asked_hypotheses
from pyrlt.projection.mothers import exact_ages
from pyrlt.projection.past_mortality import past_mortality
from pyrlt.projection.variability import past_years

SHORT_PAST, SHORT_TREND, LONG_PAST, USUAL_PAST = 20, 10, 75, 50  # years
SHOCK_YEARS = 3  # an earlier shock no longer moves the start
E0_FALL, LONGEST_LIFE = 0.5, 100
OLD, Q_FALL = 65, 0.02
EXPECTANCIES = {"e0": 0, "e65": OLD}
MANY_ALIVE = 90  # an age; later years weigh little in a cohort's annuity
TFR_RANGE, TFR_FACTOR, MEAN_AGE_RANGE = (0.6, 8.5), 1.5, (22, 37)
EMPTY, SMALLEST_COHORT, LAST_FULL_AGE = 0.05, 100, 70


def check_past(context: Context, years: Sequence[int]) -> None:
    """Warns where the years of the nation's mortality are too few or too many, or end in a shock that is carried on."""
    options, scope = context.settings.mortality, context.scope
    reach = int(options.data == "three-year")
    first, last = years[0] - reach, years[-1] + reach
    span, converges = last - first + 1, options.model == "convergent"
    if span < (SHORT_TREND if converges else SHORT_PAST) and scope.horizon > 2 * span:
        message = Message("short-past", years=span, horizon=scope.horizon, to=scope.base + 2 * span)
        context.note_log.add("warning", message, scope.nation)
    if span > LONG_PAST and not converges and not options.drift_years:
        context.note_log.add("warning", Message("long-past", first=first, later=last - USUAL_PAST + 1), scope.nation)

    if not converges:
        _check_shock(context)


def _check_shock(context: Context) -> None:
    past = past_mortality(context.on(context.run.engine.unchecked()), past_years(context))
    level = past.observed.mean("sex", skipna=False).to_series().dropna()
    if level.index[-SHOCK_YEARS:].isin(past.shocks).any():
        calm = max(year for year in level.index if year < past.shocks[-1] and year not in past.shocks)
        years = [year for year in past.shocks if year > calm]
        leave_out = str(sorted({*context.settings.mortality.leave_out, *years}))
        message = Message(
            "mortality-shock", year=years[0], rise=float(np.expm1(level[years[0]] - level[calm])), leave_out=leave_out
        )
        context.note_log.add("warning", message, context.scope.nation, len(years), years)


def check_mortality(context: Context, life_expectancy: pd.DataFrame, own: bool) -> None:
    """Warns of lives that shorten or pass 100, and of sexes that cross."""
    scope, remedy = context.scope, _remedy(context, own)
    rows = _national(context, life_expectancy, "mortality")
    rows = rows[rows["hypothesis"] == "central"]  # the outer hypotheses are meant to be unlikely
    known = {name: age for name, age in EXPECTANCIES.items() if name in rows and rows[name].notna().any()}
    for name, age in known.items():
        central, measure = rows.pivot(index="year", columns="sex", values=name), Message(f"projected.{name}")
        if years := _crossed(central):
            _warn(
                context, Message("sexes-cross", measure=measure, year=years[0], remedy=_coherent(context, own)), years
            )
        if age > min(known.values()):  # e65 stands in for e0 where the data start later
            continue
        if years := central.index[(age + central > LONGEST_LIFE).any(axis=1)].tolist():
            fields = {"limit": LONGEST_LIFE - age, "highest": central.max().max(), "before": years[0] - 1}
            _warn(context, Message("e0-over-100", measure=measure, **fields), years)
        for sex in (sex for sex in scope.sexes if sex in central):
            path = central[sex]
            if years := path.index[path < path.cummax() - E0_FALL].tolist():
                fields = {"peak": path.cummax()[years[-1]], "low": path[years[-1]]}
                _warn(context, Message("e0-falls", measure=measure, sex=sex, **fields, remedy=remedy), years)


def check_old_ages(context: Context, tables: pd.DataFrame, surface: xr.Dataset, own: bool) -> None:
    """Warns of a q that falls with age among the old, by the trends or where the closure takes over from the model."""
    rows, join = _national(context, tables, "mortality"), np.inf if own else _unsmoothed_join(context, surface)
    smooth = "old-ages" if context.settings.mortality.old_ages == "model" else "cut"
    for sex in context.scope.sexes:
        old = rows[(rows["sex"] == sex) & (rows["age"] >= OLD)]
        q = old.pivot(index=["hypothesis", "year"], columns="age", values="qx")
        falls = q < q.cummax(axis=1) * (1 - Q_FALL)
        for at_join in (False, True):
            cells = falls & ((q.columns >= join) == at_join)
            if years := sorted(set(q.index[cells.any(axis=1)].get_level_values("year"))):
                remedy = Message(f"remedy.join.{smooth}", age=join) if at_join else _remedy(context, own)
                ages = year_spans(q.columns[cells.any()])
                _warn(context, Message("q-falls-with-age", sex=sex, ages=ages, remedy=remedy), years)


def _unsmoothed_join(context: Context, surface: xr.Dataset) -> float:
    """Returns the age at which the closure takes over from the model's own q; infinity if it replaces the old ages."""
    options, cut = context.settings.mortality, context.settings.closure.in_projections.cut
    last = options.age_limits[1]
    end = last + 1 if last >= TOP else int(surface.top.sel(region=context.scope.nation).min())
    if options.ends_open and last < TOP:  # the q of such a group is not published
        end = last
    if options.old_ages == "model":
        return end
    return min(cut, end) if cut != "search" and cut >= TOP else np.inf


def check_far_years(context: Context, tables: xr.Dataset, own: bool) -> None:
    """Warns of sexes that cross at 65 after the last published year, while many of the followed cohorts still live."""
    scope, options = context.scope, context.settings.annuities
    if "central" not in tables.hypothesis or scope.nation not in tables.region or OLD not in tables.age:
        return
    last = max([scope.to - min(OLD, *options.ages), *options.cohorts]) + MANY_ALIVE
    old = tables.sel(hypothesis="central", region=scope.nation, year=slice(last), age=slice(OLD, None), drop=True)
    e65 = tabulate(context.on(context.run.engine.unchecked()), old)["ex"].sel(age=OLD, drop=True)
    years = _crossed(e65.transpose("year", "sex").to_pandas())
    if years and years[0] > scope.to:
        _warn(context, Message("sexes-cross.far", year=years[0], remedy=_coherent(context, own)), years)


def _crossed(expectancy: pd.DataFrame) -> list[int]:
    """Returns the years in which men outlive women, unless they do so from the start."""
    if not {"male", "female"} <= set(expectancy):
        return []
    years: list[int] = expectancy.index[expectancy["male"] > expectancy["female"]].tolist()
    return [] if expectancy.index[0] in years else years


def _remedy(context: Context, own: bool) -> Message:
    model = "own" if own else context.settings.mortality.model
    kinds = {"own": "own", "convergent": "convergent", "lee-carter": "extrapolated"}
    remedy = Message(f"remedy.{kinds.get(model, 'model')}")
    return remedy if own else _or_targets(context, remedy)


def _or_targets(context: Context, remedy: Message) -> Message:
    return Message("remedy.targets", remedy=remedy) if context.settings.mortality.targets else remedy


def _coherent(context: Context, own: bool) -> Message:
    """Returns the remedy for sexes that cross. No preset takes the place of a model that the user has named."""
    named = not own and context.settings.mortality.model not in ("convergent", "lee-carter", "li-lee")
    return _or_targets(context, Message("remedy.coherent")) if named else _remedy(context, own)


def _warn(context: Context, message: Message, years: Sequence[int]) -> None:
    context.note_log.add("warning", message, context.scope.nation, len(years), years)


def check_fertility(context: Context, rates: xr.DataArray, own: bool) -> None:
    """Warns of a total fertility or a mean age of mothers outside all experience, or far from where it starts."""
    scope, remedy = context.scope, Message("remedy.own" if own else "remedy.fertility")
    for hypothesis in rates.get_index("hypothesis").intersection(asked_hypotheses(context, "fertility")).sort_values():
        national = rates.sel(hypothesis=hypothesis, region=scope.nation, year=slice(scope.to))
        tfr, mean_age = national.sum("age"), exact_ages(context, national["age"]).weighted(national).mean("age")
        lowest, highest = TFR_RANGE
        # A far move that the user chose is no surprise.
        if hypothesis == "central" and not own and not context.settings.fertility.targets.get("central"):
            lowest, highest = max(lowest, tfr.item(0) / TFR_FACTOR), min(highest, tfr.item(0) * TFR_FACTOR)
        for key, values, (low, high) in (("tfr", tfr, (lowest, highest)), ("age", mean_age, MEAN_AGE_RANGE)):
            if years := labels_where((values < low) | (values > high)):
                fields = {"hypothesis": hypothesis, "value": float(values.sel(year=years[-1])), "year": years[-1]}
                message = Message(f"implausible-fertility.{key}", **fields, remedy=remedy)
                context.note_log.add("warning", message, scope.nation, len(years), years)


def check_cohorts(context: Context, stocks: xr.DataArray, own: bool) -> None:
    """Warns where a cohort has lost nearly all its people before old age. `own` tells that migration is from a file."""
    people, cells = stocks.sel(age=slice(LAST_FULL_AGE)), [["year", "age"]]
    largest = xr.apply_ufunc(_largest_so_far, people, input_core_dims=cells, output_core_dims=cells)
    empty = ((people < EMPTY * largest) & (largest >= SMALLEST_COHORT)).any("age")
    remedy = Message("remedy.own" if own else "remedy.emigration")
    for region, sex in cells_where(empty, "region", "sex"):
        cells = empty.sel(region=region, sex=sex)
        scenarios, years = labels_where(cells.any("year")), labels_where(cells.any("scenario"))
        message = Message("cohort-empties", sex=sex, scenarios=scenarios, lost=1 - EMPTY, remedy=remedy)
        context.note_log.add("warning", message, region, len(years), years)


def _largest_so_far(people: np.ndarray) -> np.ndarray:
    """Returns the most people that each cohort has had, by year and age."""
    largest = people.copy()
    for year in range(1, people.shape[-2]):
        largest[..., year, 1:] = np.maximum(people[..., year, 1:], largest[..., year - 1, :-1])
    return largest


def _national(context: Context, frame: pd.DataFrame, component: str) -> pd.DataFrame:
    rows = frame[(frame["region"] == context.scope.nation) & (frame["year"] <= context.scope.to)]
    return rows[rows["hypothesis"].isin(asked_hypotheses(context, component))]
