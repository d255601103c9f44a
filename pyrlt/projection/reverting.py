"""The nation's migration under the model `reverting`: from its recent mean towards that of a longer past."""

import numpy as np
import xarray as xr

from pyrlt.errors import InputError
from pyrlt.labelled import joined, labelled
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.flows import balance, by_flow, by_name, national_balance, national_flows, recent_years, reconcile
from pyrlt.projection.hypotheses import directions
from pyrlt.projection.scope import AGES, BOTH_SEXES, FLOWS, flows_in


def reverting_flows(context: Context, base: xr.DataArray, targets: xr.DataArray) -> xr.DataArray:
    """Returns the nation's flows under each hypothesis. `base` and `targets` have the nation as their one region."""
    scope, options, run = context.scope, context.settings.migration, context.run.require
    flows, net = _history(context, recent_years(context, options.long_years), base)
    if flows.isnull().all():
        _refuse_flow_targets(context)
        if net.isnull().all() and options.source != "flows":
            raise InputError(
                "No year has deaths and the population at both its ends, so nothing says how many people migrate. Add "
                "deaths and an earlier population, or give your own migrants with migration.file. To project with no "
                'migration, set migration.source = "flows".'
            )
    found = run(
        "reverting_migration",
        counts=joined("flow", [flows, net.expand_dims(flow=["net"])]),
        population=base,
        horizon=len(scope.years),
        **options.model_dump(include={"persistence", "z", "widening_years"}),
    )
    central = found["flow"].sel(flow=list(FLOWS))
    if options.source != "flows" and net.notnull().any():
        central = reconcile(context, central, found["flow"].sel(flow="net"))
    added = {name: found[name].sel(flow="net") for name in ("pattern", "spread")}
    met = run("adjust_migration", **by_name(central), **added, direction=0, targets=targets.sel(hypothesis="central"))
    direction = directions(context, "migration")
    return by_flow(run("adjust_migration", **by_name(by_flow(met)), **added, direction=direction, targets=targets))


def _history(context: Context, years: range, base: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the flows and the balance that the source gives, missing where unknown."""
    source, nation = context.settings.migration.source, context.scope.nation
    unknown = labelled(np.nan, region=[nation], flow=FLOWS, sex=BOTH_SEXES, year=years, age=AGES)
    flows = unknown if source == "accounts" else national_flows(context, years, base)
    if source == "flows":
        flows = flows.where(flows["flow"].isin(flows_in(context.view.dataset)), 0)
        return flows, balance(flows)
    if source == "reconciled" and flows.isnull().all(["sex", "year", "age"]).any():
        context.note_log.add("info", Message("net-alone"), nation)
        flows = unknown
    return flows, national_balance(context, years)


def _refuse_flow_targets(context: Context) -> None:
    options = context.settings.migration
    if any(each.immigration or each.emigration for each in options.all_targets):
        raise InputError(
            "The population accounts give net migration alone, so a target for immigration or emigration cannot be "
            "met. Give it as net, such as central = { net = { 2050 = 10000 } }, or add immigration.csv and "
            'emigration.csv and use migration.source = "reconciled".'
        )
