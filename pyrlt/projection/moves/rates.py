"""Moves between regions from the table `moves`: their rates, and what the accounts say beyond them."""

from collections.abc import Mapping, Sequence

import xarray as xr

from pyrlt.labelled import Labelled, labels_where
from pyrlt.languages import Message
from pyrlt.projection.cohorts import BETWEEN_REGIONS, by_age_reached
from pyrlt.projection.context import Context
from pyrlt.projection.flows import by_flow, by_name
from pyrlt.projection.moves.past import past_moves
from pyrlt.projection.regional_moves import PENALTY, PRIOR, moving_rates

PRIOR_MOVES = 3  # docs/forecast-methods.md explains it
LACKING = 0.001  # of a region's people, in the first year


def rates_of_moving(context: Context) -> Labelled:
    """Returns the outputs of the routine of that name. The nation has a place in them, and no moves."""
    counts, top, years = past_moves(context)
    constants = {"prior": PRIOR, "penalty": PENALTY, "prior_moves": PRIOR_MOVES}
    found = context.run.require("rates_of_moving", **counts, top=top, years=len(years), **constants)
    units = list(context.scope.units)
    return {name: found[name].reindex(region=units, fill_value=0.0) for name in (*BETWEEN_REGIONS, "net")}


def rates_in_scenario(rates: Mapping[str, xr.DataArray] | None, hypothesis: str) -> Labelled:
    """Returns the inputs of `project_population` that move people between regions, if the run has any."""
    return {name: rates[name] * (hypothesis != "none") for name in BETWEEN_REGIONS} if rates else {}


def with_own_balance(
    context: Context, flows: xr.DataArray, base: xr.DataArray, net_moves: xr.DataArray, free: Sequence[str]
) -> xr.DataArray:
    """Shares the migrants of the `free` regions anew, by what their accounts show beyond their moves."""
    rate, regions = moving_rates(context, net_moves), {"region": list(free)}
    if not free or not rate.any():
        return flows
    base = base.sel(regions)
    cohorts = by_age_reached(base).where(base["age"] > 0, base)
    found = context.run.require(
        "migrants_abroad", **by_name(flows.sel(regions)), rate=rate.sel(regions), people=cohorts
    )
    lacking = found["lacking"].sel(hypothesis="central", year=context.scope.base + 1, drop=True)
    for region in labels_where(abs(lacking) > LACKING * base.sum(["sex", "age"])):
        context.note_log.add("warning", Message("moves.abroad"), region)
    flows = flows.copy()
    flows.loc[regions] = by_flow(found)
    return flows
