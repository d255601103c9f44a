"""What a projection writes: which tables, and which hypotheses in them."""

from collections.abc import Collection

from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.indicators import OBSERVED
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.outputs import ALWAYS, PROJECTED


def check_outputs(settings: Settings) -> None:
    """Refuses, before any work, a run that would write none of the tables chosen, or whose rows could be confused."""
    only, chosen = settings.projection.only, settings.projection.outputs
    if only and chosen and not {*PROJECTED[only], *ALWAYS}.intersection(chosen):
        raise InputError(
            f"--only {only} makes none of the outputs chosen ({', '.join(chosen)}). Give --outputs {only} with it."
        )
    if OBSERVED in settings.scenarios:
        raise InputError(f"scenarios.{OBSERVED}: that name marks the observed years of indicators.csv. Choose another.")


def note_unmade(settings: Settings, made: Collection[str], note_log: NoteLog) -> None:
    """Warns of the tables that were chosen and that the run did not make, such as intervals where it has no paths."""
    if absent := [name for name in settings.projection.outputs if name not in (*made, *ALWAYS)]:
        note_log.add("warning", Message("output-not-made", tables=absent))
