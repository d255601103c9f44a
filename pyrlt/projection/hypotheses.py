"""Leaving out a hypothesis that cannot be projected, if no scenario of the run takes it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import TypeVar

from pyrlt.engines.runner import RefusedError
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.scope import HYPOTHESES

Component = TypeVar("Component")
NO_SPREAD = {"fertility": {"spread": 0.0}, "migration": {"z": 0.0}}


def asked_hypotheses(context: Context, component: str) -> list[str]:
    """Returns the hypotheses that the scenarios take, and the central one, on which the others rest."""
    taken = {"central", *(getattr(scenario, component) for scenario in context.scope.scenarios.values())}
    return [name for name in HYPOTHESES if name in taken]


def modelled(
    context: Context, component: str, model: Callable[[Context], Component]
) -> tuple[Component, tuple[str, ...]]:
    """Runs a component's model. Also returns the hypotheses that were given up, whose values must not be published."""
    try:
        return model(context), ()
    except RefusedError as refusal:
        spare = [name for name in HYPOTHESES if name not in asked_hypotheses(context, component)]
        last = refusal
        for left_out in (names for count in (1, 2) for names in combinations(spare, count)):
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

    def kept(targets: dict[str, object]) -> dict[str, object]:
        return {name: values for name, values in targets.items() if name not in left_out}

    changes = {
        "targets": kept(options.targets),
        "region_targets": {code: kept(targets) for code, targets in options.region_targets.items()},
        **({"mean_age_targets": kept(options.mean_age_targets)} if component == "fertility" else {}),
        **(NO_SPREAD.get(component, {}) if len(left_out) == len(HYPOTHESES) - 1 else {}),
    }
    settings = context.settings.model_copy(update={component: options.model_copy(update=changes)})
    return replace(context, settings=settings, left_out=left_out)
