"""What a projection writes: which tables, and which hypotheses in them."""

from collections.abc import Collection
from typing import Any, TypeVar

import xarray as xr

from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.hypotheses import asked_hypotheses
from pyrlt.projection.migration import Migration
from pyrlt.settings import Settings
from pyrlt.settings.outputs import ALWAYS, PROJECTED
from pyrlt.settings.projection import HYPOTHESES

Component = TypeVar("Component", Fertility, Migration)


def check_outputs(settings: Settings) -> None:
    """Refuses, before any work, a run that would write none of the tables chosen."""
    only, chosen = settings.projection.only, settings.projection.outputs
    if only and chosen and not {*PROJECTED[only], *ALWAYS}.intersection(chosen):
        raise InputError(
            f"--only {only} makes none of the outputs chosen ({', '.join(chosen)}). Give --outputs {only} with it."
        )


def note_unmade(settings: Settings, made: Collection[str], note_log: NoteLog) -> None:
    """Warns of the tables that were chosen and that the run did not make, such as intervals where it has no paths."""
    if absent := [name for name in settings.projection.outputs if name not in (*made, *ALWAYS)]:
        note_log.add("warning", Message("output-not-made", tables=absent))


def unused_hypotheses(context: Context, component: str) -> list[str]:
    """Returns the hypotheses that a run leaves out of a component's file, because it names scenarios without them."""
    asked = asked_hypotheses(context, component)
    chooses = context.scope.with_population and context.settings.projection.scenarios
    return [name for name in HYPOTHESES if name not in asked] if chooses else []


def less_hypotheses(assumed: Component, unused: Collection[str]) -> Component:
    """Returns a component without some of its hypotheses."""
    kept: dict[str, Any] = {
        name: each.drop_sel(hypothesis=list(unused), errors="ignore")
        for name, each in assumed._asdict().items()
        if unused and isinstance(each, xr.DataArray) and "hypothesis" in each.dims
    }
    return assumed._replace(**kept)
