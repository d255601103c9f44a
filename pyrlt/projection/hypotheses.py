"""The hypotheses of a component: the usual three, those that scenarios name, and the constant one."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import chain, combinations
from typing import Any, TypeVar

import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.errors import InputError, listed, suggest
from pyrlt.labelled import joined, labelled
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.settings.projection import CONSTANT, HYPOTHESES, NO_MIGRATION, targets_by_key

Component = TypeVar("Component")
NO_SPREAD = {"fertility": {"spread": 0.0}, "migration": {"z": 0.0}}
NO_CHANGE: dict[str, dict[str, Any]] = {
    "mortality": {"extrapolate": False},
    "migration": {"persistence": 1.0, "regional_persistence": 1.0},
}
OUTER = {"pessimistic": -1, "optimistic": 1}


def check_defined(context: Context, component: str, in_file: Collection[str]) -> None:
    """Refuses a scenario's hypothesis that has neither targets nor rows. The names `in_file` are in lower case."""
    with_targets = chain(*targets_by_key(getattr(context.settings, component)).values())
    usual = [*HYPOTHESES, CONSTANT, *[NO_MIGRATION] * (component == "migration")]
    known = dict.fromkeys([*usual, *with_targets, *in_file])
    for scenario, taken in context.scope.scenarios.items():
        if (name := getattr(taken, component)) not in known and name.lower() not in in_file:
            raise InputError(
                f"scenarios.{scenario}.{component}: nothing defines the hypothesis '{name}'.{suggest(name, known)} "
                f"Use {', '.join(known)}; or define it by {component}.targets.{name}, or by rows in {component}.file."
            )


def directions(context: Context, component: str) -> xr.DataArray:
    """Returns the side of the central hypothesis on which each lies. One that a scenario names has no spread."""
    names = context.scope.hypotheses[component]
    return labelled([OUTER.get(name, 0) for name in names], hypothesis=names)


def holding(context: Context, component: str) -> Context:
    """Returns a context in which a model's only hypothesis, the central one, has no targets and does not change.

    Its notes would repeat those of the model, and are not published.
    """
    options = getattr(context.settings, component)
    changes = _targets_without(options, context.scope.hypotheses[component]) | NO_CHANGE[component]
    settings = context.settings.model_copy(update={component: options.model_copy(update=changes)})
    scope = replace(context.scope, hypotheses={component: ("central",)}, held=())
    return replace(context.aside(), settings=settings, scope=scope, holding=True)


def with_constant(values: xr.DataArray, constant: xr.DataArray) -> xr.DataArray:
    """Adds the hypothesis constant, whose values hold along any dimension that they lack."""
    return joined("hypothesis", [values, constant.expand_dims(hypothesis=[CONSTANT])])


def asked_hypotheses(context: Context, component: str) -> list[str]:
    """Returns the hypotheses that the scenarios take, and the central one, on which the others rest."""
    taken = {"central", *(getattr(scenario, component) for scenario in context.scope.scenarios.values())}
    return [name for name in (*context.scope.hypotheses[component], CONSTANT) if name in taken]


def central_hypothesis(context: Context, component: str, values: xr.DataArray) -> str:
    """Returns the hypothesis of a component's values that the central scenario takes, around which paths are drawn."""
    known = values.get_index("hypothesis").tolist()
    taken = getattr(context.scope.scenarios.get("central"), component, "central")
    if found := [name for name in (taken, "central") if name in (*known, NO_MIGRATION)]:
        return str(found[0])
    if len(known) > 1 and context.settings.paths.simulations:
        raise InputError(
            f"The simulated paths vary around the central scenario, and the run has no central {component}, only "
            f"{listed(known)}. Run a scenario named central that takes one of them, or give --simulations 0."
        )
    return str(known[0])


def modelled(
    context: Context, component: str, model: Callable[[Context], Component]
) -> tuple[Component, tuple[str, ...]]:
    """Runs a component's model. Also returns the hypotheses that were given up, whose values must not be published."""
    try:
        return model(context), ()
    except RefusedError as refusal:
        asked = asked_hypotheses(context, component)
        spare = [name for name in context.scope.hypotheses[component] if name not in asked]
        last = refusal
        for left_out in (names for count in sorted({1, 2, len(spare)} - {0}) for names in combinations(spare, count)):
            try:
                result = model(_without(context, component, left_out))
            except RefusedError as error:
                last = error
                continue
            name = Message(f"projected.{component}")
            message = Message("hypothesis-left-out", component=name, hypotheses=list(left_out), reason=refusal.args[0])
            context.note_log.add("warning", message)
            return result, left_out
        raise last from None


def _without(context: Context, component: str, left_out: tuple[str, ...]) -> Context:
    """Returns a context in which some hypotheses have no targets, and follow the central one."""
    options = getattr(context.settings, component)
    changes = _targets_without(options, left_out)
    changes |= NO_SPREAD.get(component, {}) if OUTER.keys() <= set(left_out) else {}
    settings = context.settings.model_copy(update={component: options.model_copy(update=changes)})
    return replace(context, settings=settings, left_out=left_out)


def _targets_without(options: Any, hypotheses: Collection[str]) -> dict[str, Any]:
    """Returns the settings of a component's targets, less those of some hypotheses."""

    def kept(targets: Mapping[str, object]) -> dict[str, object]:
        return {name: values for name, values in targets.items() if name not in hypotheses}

    national = {key: kept(targets) for key, targets in options if key in ("targets", "mean_age_targets")}
    return national | {"region_targets": {code: kept(targets) for code, targets in options.region_targets.items()}}
