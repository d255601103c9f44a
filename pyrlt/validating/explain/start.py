"""The settings that --explain starts from, where the run's own give no table to compare."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import PythonEngine
from pyrlt.errors import InputError
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.section import merged, with_values
from pyrlt.tables.uses import table_uses
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.explain.trial import Change, changed
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.placing import Selection, covered_periods
from pyrlt.validating.subject import LIFE_TABLES

OTHER_SETTINGS = "the run's own settings give no table to compare"
_CENTRAL, _CRUDE = {"tables": {"basis": "central"}}, {"tables": {"basis": "central", "method": "crude"}}
_OPEN = {"closure": {"method": "open"}}
# Each asks less of the data than the one before, but for the last, which gives limits at every age.
_FALLBACKS: tuple[Change, ...] = (
    {},
    _CENTRAL,
    _CRUDE,
    _CENTRAL | _OPEN,
    _CRUDE | _OPEN,
    _CRUDE | _OPEN | {"central": {"ages": "data"}},
    {"intervals": {"enabled": True, "method": "chiang"}},
)


def starting_settings(
    dataset: Dataset, own: Settings, olds: list[OldResults], selection: Selection
) -> tuple[Settings, str]:
    """Returns the run's own settings; or, if they are refused and others are not, those others and the refusal."""
    if any("own" in use.facts.values() for use in table_uses(dataset, own, whole=False)):
        return own, ""  # a user's own method runs only in the run's session
    try:
        _compare(dataset, own, olds, selection)
    except InputError as refusal:
        for other in filter(None, (changed(own, change) for change in _fallbacks(own, olds))):
            with suppress(InputError):
                _compare(dataset, other, olds, selection)
                return other, str(refusal)
    return own, ""


def _fallbacks(own: Settings, olds: list[OldResults]) -> Iterator[Change]:
    yield from _FALLBACKS[1:]
    if not own.tables.periods and not any(old.values_of("period") for old in olds):
        for years in range(own.tables.period_years - 1, 0, -1):
            yield from (merged(change, {"tables": {"period_years": years}}) for change in _FALLBACKS)


def _compare(dataset: Dataset, settings: Settings, olds: list[OldResults], selection: Selection) -> None:
    periods = settings.tables.periods or covered_periods(dataset, settings, olds)
    built = LIFE_TABLES.build(dataset, with_values(settings, "tables", periods=periods), PythonEngine(), NoteLog())
    built.require_results()
    compare_with_old(olds, built.frames, Terms(selection=selection))


def with_refusal(agreement: Agreement) -> Agreement:
    """Makes a comparison fail that was made with other settings than the run was given."""
    row = dict.fromkeys(agreement.unmatched, "") | {"reason": OTHER_SETTINGS, "place": agreement.name, "ok": False}
    return replace(agreement, unmatched=pd.concat([pd.DataFrame([row]), agreement.unmatched], ignore_index=True))
