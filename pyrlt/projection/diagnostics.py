"""Warnings that the results are not what the assumptions would lead a reader to expect."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.projection.context import Context, positions
from pyrlt.projection.scope import FLOWS

NOISE = 1e-6
TARGET_MARGIN = 1e-3
# How far the regions' sum may be from the nation's before scaling. Rates applied to other age structures never give
# quite the same births and deaths; migrants are counts, and should add up.
SCALING_MARGINS = {"births": 0.05, "deaths": 0.05, "immigrants": 0.01, "emigrants": 0.01}


def note_crossing(
    context: Context, measure: str, hypotheses: Sequence[str], regions: Sequence[str], values: Array
) -> None:
    """Warns where `values`, hypothesis x region x ... x year, do not rise from the pessimistic to the optimistic."""
    falls = np.diff(values[..., : context.scope.horizon], axis=0) < -NOISE
    for r, region in enumerate(regions):
        years = {context.scope.years[t] for t in np.nonzero(falls[:, r])[-1].tolist()}
        if years and region in context.scope.published:
            message = Message("hypotheses-cross", measure=Message(f"projected.{measure}"), order=list(hypotheses))
            context.note_log.add("warning", message, region, len(years), years)


def note_cuts(context: Context, cut: Array, units: tuple[str, ...]) -> None:
    """Warns where emigrants were cut. `cut` is scenario x unit x year."""
    for u in positions((cut > NOISE).any(axis=(0, 2))):
        years = [context.scope.years[t] for t in positions((cut[:, u] > NOISE).any(axis=0))]
        most = float(np.nanmax(cut[:, u]))
        message = Message("emigrants-cut", most=most) if most >= 1 else Message("emigrants-cut.fraction")
        context.note_log.add("warning", message, units[u], len(years), years)


def note_scaling(context: Context, alone: Arrays, scaled: Arrays) -> None:
    """Warns where scaling to the nation moved the regions' events far. They are scenario x region x year x ..."""
    for name, margin in SCALING_MARGINS.items():
        before, after = (side[name].reshape(*side[name].shape[:3], -1).sum(axis=(1, 3)) for side in (alone, scaled))
        far = (np.abs(before - after) > margin * after + NOISE).any(axis=0)
        if years := [context.scope.years[t] for t in positions(far)]:
            message = Message("regions-scaled", events=Message(f"projected.{name}"), margin=margin)
            context.note_log.add("warning", message, "", len(years), years)


def note_missed_targets(context: Context, components: pd.DataFrame, indicators: pd.DataFrame) -> None:
    """Warns where the population misses a target that its assumptions meet, through a sum of regions or a cut."""
    keys = ["scenario", "region", "year"]
    flows = components.groupby(keys)[["immigrants", "emigrants"]].sum().set_axis(FLOWS, axis=1)
    reached = flows.assign(tfr=indicators.set_index(keys)["tfr"], net=flows["immigration"] - flows["emigration"])
    for scenario, region, measure, by_year in _targets(context):
        for year in (year for year in by_year if year <= context.scope.to):
            value, target = float(reached.loc[(scenario, region, year), measure]), by_year[year]
            if abs(value - target) > TARGET_MARGIN * abs(target) + (measure != "tfr"):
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
            if scenario.migration != "none" and (flows := moves.get(scenario.migration)):
                yield from ((name, region, measure, by_year) for measure, by_year in flows)
