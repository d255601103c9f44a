"""The nation's migration under the model `reverting`: from its recent mean towards that of a longer past."""

import numpy as np

from pyrlt.engines.identity import Label, of_regions, of_years
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Context
from pyrlt.projection.flows import national_balance, national_flows, recent_years, reconcile
from pyrlt.projection.scope import CENTRAL, DIRECTIONS, FLOWS, HYPOTHESES, flows_in


def reverting_flows(context: Context, base: Array, targets: Array) -> Array:
    """Returns flow x hypothesis x year x sex x age. `targets` are hypothesis x kind x year, with the net ones last."""
    scope, options = context.scope, context.settings.migration
    years = recent_years(context, options.long_years)
    flows, net = _history(context, years, base)
    if np.isnan(flows).all():
        _refuse_flow_targets(context)
        if np.isnan(net).all() and options.source != "flows":
            raise InputError(
                "No year has deaths and the population at both its ends, so nothing says how many people migrate. Add "
                "an earlier population, or give your own migrants with migration.file. To project with no migration, "
                'set migration.source = "flows".'
            )
    found = context.run.require_by_position(
        "reverting_migration",
        (of_regions([scope.nation]), [*FLOWS, "net"]),
        years,
        counts=np.stack([*flows, net]).swapaxes(1, 2),
        population=base,
        horizon=len(scope.years),
        **options.model_dump(include={"persistence", "z", "widening_years"}),
    )
    forecast, spread, pattern = found["flow"][0], found["spread"][0, -1], found["pattern"][0, -1]
    central = forecast[:-1]
    if options.source != "flows" and not np.isnan(net).all():
        central = reconcile(context, scope.years, central, forecast[-1])
    central = _hypothesis(context, "central alone", central, pattern, 0 * spread, targets[CENTRAL])
    each = zip(HYPOTHESES, DIRECTIONS, targets, strict=True)
    return np.stack(
        [_hypothesis(context, name, central, pattern, way * spread, own) for name, way, own in each], axis=1
    )


def _history(context: Context, years: range, base: Array) -> tuple[Array, Array]:
    """Returns the flows (flow x year x sex x age) and the balance that the source gives, missing where unknown."""
    source, unknown = context.settings.migration.source, np.full((len(FLOWS), len(years), *base.shape), np.nan)
    flows = unknown if source == "accounts" else national_flows(context, years, base)
    if source == "flows":
        flows[[flow not in flows_in(context.view.dataset) for flow in FLOWS]] = 0
        return flows, flows[0] - flows[1]
    if source == "reconciled" and np.isnan(flows).all(axis=(1, 2, 3)).any():
        context.note_log.add("info", Message("net-alone"), context.scope.nation)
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


def _hypothesis(context: Context, name: str, flows: Array, pattern: Array, shift: Array, targets: Array) -> Array:
    """Returns flow x year x sex x age, with the balance moved by `shift` and then corrected to the targets."""
    run, label = context.run.require_by_position, [Label(f"{name} {context.scope.nation}", context.scope.nation)]
    net = context.correct((label,), (flows[0] - flows[1]).sum(axis=(1, 2)) + shift, targets[-1])
    axes = (label, of_years(context.scope.years))
    found = run("shift_migration", axes, immigrants=flows[0], emigrants=flows[1], pattern=pattern, net=net)
    flows = np.concatenate([found["immigrants"], found["emigrants"]])
    if np.isnan(targets[:-1]).all():
        return flows
    totals = context.correct((label, FLOWS), flows.sum(axis=(2, 3)), targets[:-1])
    values = flows.reshape(*flows.shape[:2], -1)
    remedy = "change its target in migration.targets"
    return run("scale_to_total", (label, FLOWS), remedy=remedy, values=values, total=totals)["values"].reshape(
        flows.shape
    )
