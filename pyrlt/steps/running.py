"""What every step shares: its settings, its engine, and the cross-check of what it returns."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pyrlt.context import Context
from pyrlt.engines.runner import NothingLeft, RefusedError, Runner
from pyrlt.engines.session import Session
from pyrlt.errors import DataWarning, InputError, MismatchError, listed
from pyrlt.flags import errors_for_caller, for_caller
from pyrlt.notes import NoteLog, grouped
from pyrlt.options import StepOptions, refuse_unknown, script_folders
from pyrlt.settings import resolve
from pyrlt.settings.model import Job
from pyrlt.settings.resolve import nested_keys
from pyrlt.settings.unread import Uses, refuse_unread

READ_BY_ALL = ("engine", "preset", "r", "tolerances")


@dataclass(frozen=True)
class Step(Context):
    """The context of a public step, with the frames that it returns."""

    _frames: list[pd.DataFrame] = field(default_factory=list)

    def gives(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Returns the frame, which gets the verdict and the notes in its `attrs` once the step has ended."""
        self._frames.append(frame)
        return frame


@contextmanager
def step(
    options: StepOptions,
    reads: Collection[str],
    chosen: Mapping[str, Any] | None = None,
    job: Job = "tables",
    *,
    folder: Path | None = None,
    uses: Uses | None = None,
) -> Iterator[Step]:
    """Runs one step, which ends in an error if a series is refused or the engines disagree.

    `reads` are the sections and keys of the settings that it uses, and `chosen` the settings that its own arguments
    stand for, where None is no choice. `uses` says which methods it applies, where that decides what it reads.
    """
    refuse_unknown("step", options, StepOptions)
    _refuse_unread(options.get("settings") or {}, (*READ_BY_ALL, *reads))
    named = {"engine": options.get("engine"), "preset": options.get("preset")}
    note_log, (r_dir, py_dir) = NoteLog(), script_folders(options)
    with errors_for_caller(options):
        resolved = resolve(folder, None, options.get("settings"), named | dict(chosen or {}), job)
        if uses:
            refuse_unread(resolved, uses)
    with (
        errors_for_caller(options),
        Session(resolved.settings, r_dir, note_log, None, py_dir=py_dir) as session,
    ):
        context = Step(Runner(session.engine, "compute"), resolved.settings, note_log)
        try:
            yield context
        except NothingLeft:
            pass  # the refusals say why
        finally:
            _require_agreement(session)
        if refused := context.run.refused:
            reason = next(iter(refused.values())).reason
            series = listed(key for key, refusal in refused.items() if refusal.reason == reason)
            raise RefusedError(f"Cannot compute {series}: {reason}.")
    notes = grouped(note_log.notes)
    for note in notes:
        if note.level != "info" and note.kind != "not-cross-checked":
            warnings.warn(for_caller(note.text), DataWarning, stacklevel=4)
    for frame in context._frames:
        frame.attrs |= {"crosscheck": session.verdict, "notes": [for_caller(note.text) for note in notes]}


def _require_agreement(session: Session) -> None:
    if session.comparison is not None and session.comparison.mismatches:
        first = session.comparison.mismatches[0].divergence
        raise MismatchError(
            f"R and Python disagree, so nothing is returned. First: {first}. The error's `evidence` has the whole "
            'comparison, and engine="r" or engine="python" gives the figures of one.',
            session.comparison.to_frame(),
        )


def _refuse_unread(settings: Mapping[str, Any], reads: Collection[str]) -> None:
    for section, values in nested_keys(settings).items():
        for key in [f"{section}.{name}" for name in values] if isinstance(values, Mapping) else [section]:
            if section not in reads and key not in reads:
                raise InputError(
                    f"This step does not read the setting {key}; it reads {', '.join(reads)}. Leave it out."
                )
