"""The projected moves between the published regions, as moves.csv has them."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.layouts import MOVES, SIDES
from pyrlt.data.moves import REST
from pyrlt.labelled import Labelled, joined, labelled, sums_along
from pyrlt.output.compact import to_compact_frame
from pyrlt.projection.cohorts import BETWEEN_REGIONS, OTHER_CHANGES
from pyrlt.projection.context import Context
from pyrlt.projection.last_age import with_open_group
from pyrlt.reading.table import as_categories

Rates = Mapping[str, xr.DataArray]
MOST_PAIRED = 25  # with more regions, a row for each pair would make the file too large to use


def count_moves(context: Context, assumed: Labelled, found: Labelled) -> Labelled:
    """Returns the `moves` in a projection of the units, by `pair` in the order of `_pairs`, if any are published."""
    if "leaving_rate" not in assumed or not _pairs(context, assumed):
        return {}
    regions, places = {"region": list(context.scope.regions)}, _places(context)
    before = found["population"] - sum(found.get(name, 0) for name in OTHER_CHANGES)
    people, rates = before.sel(regions).clip(min=0), {name: assumed[name].sel(regions) for name in BETWEEN_REGIONS}
    if _is_paired(context, rates):
        # The people of each place are a series of their own, so its arrivals all come from there.
        member = [np.isin(context.scope.regions, parts) for parts in places.values()]
        found = context.run.require("count_moves", people=people * labelled(member, start=places, **regions), **rates)
        start, end = (xr.DataArray(list(side), dims="pair") for side in zip(*_pairs(context, rates), strict=True))
        moves = sums_along("region", found["arrivals"], places).sel(start=start, region=end)
        return {MOVES: with_open_group(moves.drop_vars(["start", "region"]))}
    found = context.run.require("count_moves", people=people, **rates)
    places.pop(REST, None)
    sides = (sums_along("region", found[name], places).drop_vars("region") for name in ("leavers", "arrivals"))
    return {MOVES: with_open_group(joined("pair", (each.rename(region="pair") for each in sides)))}


def moves_frames(context: Context, rates: Rates | None, results: Labelled) -> dict[str, pd.DataFrame]:
    """Returns the frame of moves.csv by its name, if the run has one. A scenario without migration has no rows."""
    moving = [name for name, each in context.scope.scenarios.items() if each.migration != "none"]
    if not rates or not moving or MOVES not in results:
        return {}
    pairs = _pairs(context, rates)
    # As a region, the pair comes before the sex in the order of the rows.
    moves = results[MOVES].sel(scenario=moving).rename(pair="region")
    frame = to_compact_frame(count=moves.assign_coords(region=list(map(str, range(len(pairs))))))
    pair = frame.pop("region").cat.codes.to_numpy()
    for at, side in enumerate(SIDES):
        frame.insert(1 + at, side, as_categories([each[at] for each in pairs], pair))
    return {MOVES: frame}


def _places(context: Context) -> dict[str, Sequence[str]]:
    """Returns the smallest published regions, and the rest, each with the projected regions that it is made of."""
    scope, hierarchy = context.scope, context.view.dataset.hierarchy
    above = {scope.nation, *(code for region in scope.published for code in hierarchy.ancestors(region))}
    places: dict[str, Sequence[str]] = {c: scope.sums.get(c, [c]) for c in scope.published if c not in above}
    named = {region for parts in places.values() for region in parts}
    rest = [region for region in scope.regions if region not in named]
    return places | ({REST: rest} if rest else {})


def _is_paired(context: Context, rates: Rates) -> bool:
    return rates["destination_share"].sizes["origin"] > 1 and len(_places(context)) <= MOST_PAIRED


def _pairs(context: Context, rates: Rates) -> list[tuple[str, str]]:
    """Returns the origin and the destination of each series of rows."""
    places = _places(context)
    if _is_paired(context, rates) or len(places) == 1:
        return list(permutations(places, 2))
    named = [code for code in places if code != REST]
    return [(code, REST) for code in named] + [(REST, code) for code in named]
