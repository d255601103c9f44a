"""Warnings that the results are not what the assumptions would lead a reader to expect."""

from collections.abc import Iterator, Mapping

import pandas as pd
import xarray as xr

from pyrlt.labelled import Labelled, labels_where
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.projection.context import Context
from pyrlt.projection.scope import FLOWS
from pyrlt.settings.projection import HYPOTHESES

NOISE = 1e-6
TARGET_MARGIN = 1e-3
OF_FERTILITY = ["tfr", "mean_age_at_birth"]
# How far the regions' sum may be from the nation's before scaling. Rates applied to other age structures never give
# quite the same births and deaths; migrants are counts, and should add up.
SCALING_MARGINS = {"births": 0.05, "deaths": 0.05, "immigrants": 0.01, "emigrants": 0.01}


def note_crossing(context: Context, measure: str, values: xr.DataArray) -> None:
    """Warns where yearly values do not rise from the pessimistic hypothesis to the optimistic."""
    order = [name for name in HYPOTHESES if name in values.get_index("hypothesis")]
    falls = values.sel(hypothesis=order, year=slice(context.scope.to)).diff("hypothesis") < -NOISE
    for region, years in years_by_region(falls).items():
        if region in context.scope.published:
            message = Message("hypotheses-cross", measure=Message(f"projected.{measure}"), order=order)
            context.note_log.add("warning", message, region, len(years), years)


def years_by_region(marked: xr.DataArray) -> dict[str, list[int]]:
    """Returns the years in which anything is marked, for each region that has some."""
    found = marked.any([name for name in marked.dims if name not in ("region", "year")])
    return {region: labels_where(found.sel(region=region)) for region in labels_where(found.any("year"))}


def note_cuts(note_log: NoteLog, cut: xr.DataArray) -> None:
    """Warns where emigrants were cut."""
    for region, years in years_by_region(cut > NOISE).items():
        most = float(cut.sel(region=region).max())
        message = Message("emigrants-cut", most=most) if most >= 1 else Message("emigrants-cut.fraction")
        note_log.add("warning", message, region, len(years), years)


def note_scaling(context: Context, far_scaled: Labelled) -> None:
    """Warns where scaling to the nation moved the regions' events far. They are marked by scenario and year."""
    for name, far in far_scaled.items():
        if years := labels_where(far.any("scenario")):
            message = Message("regions-scaled", events=Message(f"projected.{name}"), margin=SCALING_MARGINS[name])
            context.note_log.add("warning", message, "", len(years), years)


def note_missed_targets(context: Context, components: pd.DataFrame, indicators: pd.DataFrame) -> None:
    """Warns where the population misses a target that its assumptions meet, through a sum of regions or a cut."""
    keys = ["scenario", "region", "year"]
    flows = components.groupby(keys)[["immigrants", "emigrants"]].sum().set_axis(FLOWS, axis=1)
    reached = flows.assign(net=flows["immigration"] - flows["emigration"]).join(
        indicators.set_index(keys)[OF_FERTILITY]
    )
    for scenario, region, measure, by_year in _targets(context):
        for year in (year for year in by_year if year <= context.scope.to):
            value, target = float(reached.loc[(scenario, region, year), measure]), by_year[year]
            if abs(value - target) > TARGET_MARGIN * abs(target) + (measure not in OF_FERTILITY):
                name = Message(f"projected.{measure}")
                message = Message("target-missed", measure=name, value=value, scenario=scenario, target=target)
                context.note_log.add("warning", message, region, 1, [year])


def _targets(context: Context) -> Iterator[tuple[str, str, str, Mapping[int, float]]]:
    scope, fertility, migration = context.scope, context.settings.fertility, context.settings.migration
    for region in scope.published:
        is_nation = region == scope.nation
        births = fertility.targets if is_nation else fertility.region_targets.get(region, {})
        moves = migration.targets if is_nation else migration.region_targets.get(region, {})
        for name, scenario in scope.scenarios.items():
            yield name, region, "tfr", births.get(scenario.fertility, {})
            if is_nation:
                yield name, region, "mean_age_at_birth", fertility.mean_age_targets.get(scenario.fertility, {})
            if scenario.migration != "none" and (flows := moves.get(scenario.migration)):
                yield from ((name, region, measure, by_year) for measure, by_year in flows)
