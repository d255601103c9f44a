"""What every step works with."""

from dataclasses import dataclass, replace
from typing import Self

from pyrlt.engines.runner import Runner
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings


@dataclass(frozen=True)
class Context:
    """The runner of the routines, the settings, and the log that takes the notes."""

    run: Runner
    settings: Settings
    note_log: NoteLog

    def apart(self) -> Self:
        """Returns a context with refusals of its own, for a step that a series can do without."""
        return replace(self, run=replace(self.run, refused={}))
