"""The scenarios: cohort components for the nation and its regions."""

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.plausibility import differs
from pyrlt.engines.contract import Array, Arrays
from pyrlt.engines.contract.population import INDICATORS
from pyrlt.errors import InputError
from pyrlt.projection.context import Context, long_frame
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.internal_migration import internal_rates
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.people import people
from pyrlt.projection.scope import BOTH_SEXES

CONTROLS = ("deaths", "immigrants", "emigrants")
OUTPUTS = ("population", "births", *CONTROLS, "internal")


def project_scenarios(
    context: Context, mortality: Mortality, lived: Array, fertility: Fertility, migration: Migration
) -> None:
    """`lived` is the Lx of `mortality`."""
    scope = context.scope
    lived = lived[:, [mortality.regions.index(unit) for unit in scope.units], :, : scope.horizon]
    first_tables = lived[len(mortality.hypotheses) // 2, 0, :, 0]
    base = people(context, scope.units, scope.base, np.add.reduceat(first_tables, np.arange(TOP + 1), axis=1))
    assumed = _assumptions(context, mortality, lived, fertility, migration)
    if scope.regions:
        base = _consistent(context, base)
        if context.settings.migration.internal == "residual":
            moving = [scenario.migration != "none" for scenario in scope.scenarios.values()]
            assumed["internal_rate"][moving, 1:] = internal_rates(context, base[1:])

    def project(label: str, units: slice, nation: Arrays | None = None) -> Arrays:
        shapes = {"births": (scope.horizon,)} | dict.fromkeys(CONTROLS, assumed["survival"].shape[2:])
        controls = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        if nation:
            controls = {name: nation[name][:, 0] for name in CONTROLS} | {"births": nation["births"].sum(axis=(1, 3))}
        found = context.run(
            "project_population",
            ([f"{name} {label}" for name in scope.scenarios],),
            base=base[units],
            **{name: values[:, units] for name, values in assumed.items()},
            **{f"nation_{name}": values for name, values in controls.items()},
            boys=context.settings.projection.boys,
        )
        _note_cuts(context, found["cut"], scope.units[units])
        return {name: found[name] for name in OUTPUTS}

    top_down = context.settings.projection.consistency == "top-down" or not scope.regions
    nation = project(scope.nation, slice(1)) if top_down else None
    results = nation or {}
    if scope.regions:
        regional = project("regions", slice(1, None), nation)
        nation = nation or {name: values.sum(axis=1, keepdims=True) for name, values in regional.items()}
        results = {name: np.concatenate([nation[name], regional[name]], axis=1) for name in OUTPUTS}
        _note_scaling(context, assumed, results)

    members = {unit: [u] for u, unit in enumerate(scope.units)}
    members |= {code: [scope.units.index(part) for part in parts] for code, parts in scope.sums.items()}
    summed = {
        n: np.stack([v[:, members[code]].sum(axis=1) for code in scope.published], axis=1) for n, v in results.items()
    }
    _report(context, np.stack([base[members[code]].sum(axis=0) for code in scope.published]), summed)


def _assumptions(
    context: Context, mortality: Mortality, lived: Array, fertility: Fertility, migration: Migration
) -> Arrays:
    """Scenario x unit x ..., as project_population takes them."""
    scope = context.scope
    scenarios, years = scope.scenarios.values(), scope.years[: scope.horizon]
    survival = context.run("survival_ratios", (mortality.hypotheses, scope.units, BOTH_SEXES, years), Lx=lived)[
        "survival"
    ]
    of_fertility = [fertility.hypotheses.index(scenario.fertility) for scenario in scenarios]
    flows = migration.flows[:, :, :, : scope.horizon]
    flows = np.concatenate([flows, np.zeros((len(flows), 1, *flows.shape[2:]))], axis=1)
    immigrants, emigrants = flows[
        :, [(*migration.hypotheses, "none").index(scenario.migration) for scenario in scenarios]
    ]
    return {
        "survival": survival.swapaxes(2, 3)[[mortality.hypotheses.index(scenario.mortality) for scenario in scenarios]],
        "fertility": fertility.rates[of_fertility, :, : scope.horizon],
        "own_fertility": fertility.own_targets[of_fertility],
        "immigrants": immigrants,
        "emigrants": emigrants,
        "internal_rate": np.zeros((len(scenarios), len(scope.units), len(BOTH_SEXES), TOP + 1)),
    }


def _consistent(context: Context, base: Array) -> Array:
    """A base in which the regions add up to the nation at every age."""
    scope, summed = context.scope, base[1:].sum(axis=0)
    if differs(summed.sum(), base[0].sum()):
        raise InputError(
            f"At the end of {scope.base} the regions have {summed.sum():,.0f} people and {scope.nation} has "
            f"{base[0].sum():,.0f}. Add the missing regions, or project the nation alone with projection.level = 0."
        )
    cells = int((np.abs(summed - base[0]).round(6) > 0).sum())
    if context.settings.projection.consistency == "bottom-up":
        message, base = (
            "the nation's base population is the sum of its regions', not its own",
            np.stack([summed, *base[1:]]),
        )
    elif cells:
        message, weight = (
            "the regions' base populations are scaled to the nation's",
            base[1:].reshape(len(scope.regions), -1),
        )
        shared = context.run(
            "share_out", (["base population"],), total=base[0].ravel(), weight=weight, fixed=np.zeros(len(weight))
        )
        base = np.concatenate([base[:1], shared["parts"].reshape(base[1:].shape)])
    if cells:
        context.notebook.add("warning", "base-scaled", message, scope.nation, cells, [scope.base])
    return base


def _note_cuts(context: Context, cut: Array, units: tuple[str, ...]) -> None:
    for u in np.flatnonzero((cut > 1e-6).any(axis=(0, 2))):
        years = [context.scope.years[t] for t in np.flatnonzero((cut[:, u] > 1e-6).any(axis=0))]
        message = f"emigrants were cut to the people there are, by at most {np.nanmax(cut[:, u]):,.3g} in a year"
        context.notebook.add("warning", "emigrants-cut", message, units[u], len(years), years)


def _note_scaling(context: Context, assumed: Arrays, results: Arrays) -> None:
    for flow in ("immigrants", "emigrants"):
        regional, national = (values[flow][:, 1:].sum(axis=(1, 3, 4)) for values in (assumed, results))
        if context.settings.projection.consistency == "top-down" and any(
            map(differs, regional.ravel(), national.ravel())
        ):
            message = f"the regions' {flow} do not add up to the nation's, and were scaled; bottom-up would keep them"
            context.notebook.add("warning", "regions-scaled", message)


def _report(context: Context, base: Array, results: Arrays) -> None:
    scope, boys = context.scope, context.settings.projection.boys
    years = scope.years[: scope.horizon]
    series = {"scenario": list(scope.scenarios), "region": scope.published}
    stocks = np.concatenate(
        [np.broadcast_to(base[:, None], results["population"][:, :, :1].shape), results["population"]], axis=2
    )
    by_age = series | {"sex": BOTH_SEXES, "year": [scope.base, *years], "age": range(TOP + 1)}
    context.frames["population"] = long_frame(by_age, population=stocks.swapaxes(2, 3))

    totals = {name: results[name].sum(axis=-1) for name in (*CONTROLS, "internal")}
    stock, births = stocks.sum(axis=-1), results["births"].sum(axis=-1)
    columns = {"start": stock[:, :, :-1], "births": births[..., None] * [boys, 1 - boys]}
    columns |= {name: totals[name] for name in CONTROLS} | {"end": stock[:, :, 1:], "internal": totals["internal"]}
    by_sex = series | {"sex": BOTH_SEXES, "year": years}
    context.frames["components"] = long_frame(by_sex, **{name: v.swapaxes(2, 3) for name, v in columns.items()})

    found = context.run(
        "population_indicators",
        tuple(series.values()),
        base=base,
        population=results["population"],
        births=results["births"],
    )
    net = (totals["immigrants"] - totals["emigrants"] + totals["internal"]).sum(axis=-1)
    measures = {name: found[name] for name in ("population", "tfr", "mean_age_at_birth")} | {"net_migration": net}
    measures |= {name: found[name] for name in INDICATORS} | {"births": births, "deaths": totals["deaths"].sum(axis=-1)}
    indicators = long_frame(series | {"year": years}, **measures)
    e0 = context.frames["life_expectancy"].pivot(index=["hypothesis", "region", "year"], columns="sex", values="e0")
    e0 = e0[["total", *BOTH_SEXES]].set_axis(["e0", "e0_male", "e0_female"], axis=1)
    hypothesis = indicators["scenario"].map({name: scenario.mortality for name, scenario in scope.scenarios.items()})
    context.frames["indicators"] = (
        indicators.assign(hypothesis=hypothesis).join(e0, on=e0.index.names).drop(columns="hypothesis")
    )
