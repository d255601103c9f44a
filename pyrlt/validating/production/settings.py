"""The settings of a validation, as a yearly job needs them: they follow the data, and pin no year."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyrlt.data.completion import Completion
from pyrlt.data.provisional import scaled_up
from pyrlt.errors import InputError, listed
from pyrlt.exports.figures import Figures
from pyrlt.methods.results import AGAINST
from pyrlt.notes import NoteLog
from pyrlt.projection.given.files import find_file, named_files
from pyrlt.run import Run
from pyrlt.settings.resolve import laid_over, nested_keys
from pyrlt.settings.section import Section, merged, with_values
from pyrlt.tables.plan import planned_periods
from pyrlt.tables.series import Period

_APART = ("exports", "tolerances", "engine", "on_mismatch")
_PINS = ("tables.periods", "tables.period_count", "tables.period_step", "projection.to", "projection.base_year")
_YEAR = re.compile(r"(?<![\w.])(?:1[89]|2[01])[0-9]{2}(?![\w.])")
_NO_YEARS = re.compile(
    r"regions$|file$|additions$|totals$|radix$|^paths\.|^suppression\.|min_|penalty$|^r\.|^given\.|^accepted_"
)


def production_settings(run: Run, figures: Figures) -> tuple[dict[str, Any], list[str]]:
    """Returns what the user stated, with the years set free, and sentences on which years a run then takes."""
    moving, told = _years_ahead(run, figures) if figures.command == "project" else _periods(run, figures)
    values = {key: value for key, value in _stated(run).items() if key not in _PINS} | moving
    values = {"preset": run.settings.preset} | {key: value for key, value in values.items() if value is not None}
    if dated := [key for key in values if _YEAR.search(json.dumps(values[key])) and not _NO_YEARS.search(key)]:
        told.append(f"These settings name years, and need your eye each year: {', '.join(dated)}.")
    _check_same(run, values, {*moving, *_PINS})
    return merged(nested_keys(values), _of_engines(run)), told


def _stated(run: Run) -> dict[str, Any]:
    """Returns the settings that any file, --set or option gave, by their dotted keys."""
    present, stated = laid_over(run.resolved).settings, dict[str, Any]()
    values, usual = (each.model_dump(mode="json") for each in (present, type(present)(preset=present.preset)))
    for _, layer in run.resolved.layers:
        for section in (section for section in layer if section not in _APART):
            if isinstance(getattr(present, section), Section):
                stated |= {f"{section}.{key}": values[section][key] for key in layer[section]}
            else:
                stated[section] = values[section]
    if run.resolved.repeats:  # a run.json states every setting
        defaults = {
            f"{name}.{key}": each[key] for name, each in usual.items() if isinstance(each, dict) for key in each
        }
        stated = {key: value for key, value in stated.items() if value != (defaults | usual).get(key)}
    return {key: _without_unset(value) for key, value in stated.items()}


def _without_unset(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_unset(each) for key, each in value.items() if each is not None}
    return value


def _of_engines(run: Run) -> dict[str, Any]:
    """Returns the settings of the cross-check. A validation's own options for it are not those of production."""
    own = {
        key: layer[key] for _, layer in run.resolved.layers[:-1] for key in ("engine", "on_mismatch") if layer.get(key)
    }
    tolerances = run.settings.model_dump(mode="json", include={"tolerances"}, exclude_none=True)["tolerances"]
    tolerances.pop(AGAINST.name, None)
    return own | ({"tolerances": tolerances} if tolerances else {})


def _check_same(run: Run, values: dict[str, Any], changed: set[str]) -> None:
    """Refuses a file that would not bring the validated settings back, as when one of them was set to None."""
    validated = laid_over(run.resolved).settings.model_dump(mode="json", exclude=set(_APART))
    alone = replace(run.resolved, layers=(), repeats={})
    again = laid_over(alone, ("production.toml", nested_keys(values))).settings.model_dump(mode="json")
    for section, own in validated.items():
        pairs = (
            {f"{section}.{key}": (own[key], again[section].get(key)) for key in own} if isinstance(own, dict) else {}
        )
        for key in (key for key, (first, second) in pairs.items() if first != second and key not in changed):
            raise InputError(f"a settings file cannot give {key} the value that was validated")


def _periods(run: Run, figures: Figures) -> tuple[dict[str, Any], list[str]]:
    periods = sorted(set(map(Period.parse, figures.series(figures.views[0])["period"])))
    if len(lengths := {len(period.years) for period in periods}) > 1:
        raise InputError(
            f"the periods have several lengths ({listed(periods, 4)}), and so cannot follow the data. Validate each "
            "length on its own, with --period"
        )
    years, steps = lengths.pop(), set(np.diff([period.first for period in periods]).tolist())
    values: dict[str, Any] = {"tables.period_years": years}
    span = "1 year" if years == 1 else f"{years} years"
    if len(periods) == 1:
        return values, [f"It takes the latest period of {span}."]
    if len(steps) > 1 or periods == _every_period(run, years):
        return values | {"tables.periods": ["all"]}, [f"It takes every period of {span} that the data cover."]
    step = steps.pop()
    values |= {"tables.period_count": len(periods), "tables.period_step": step if step > 1 else None}
    return values, [f"It takes the latest {len(periods)} periods of {span}{f', {step} years apart' * (step > 1)}."]


def _every_period(run: Run, years: int) -> list[Period]:
    settings = with_values(run.settings, "tables", periods=["all"], period_years=years)
    return planned_periods(Completion(scaled_up(run.dataset, settings.provisional), NoteLog()), settings)


def _years_ahead(run: Run, figures: Figures) -> tuple[dict[str, Any], list[str]]:
    settings = run.settings
    assert figures.base_year is not None
    horizon = settings.projection.to - figures.base_year if settings.projection.to else settings.projection.horizon
    values: dict[str, Any] = {"projection.horizon": horizon}
    if settings.mortality.last_year == figures.base_year:
        values["mortality.last_year"] = None
    for key, file in named_files(settings).values():
        if file and not Path(file).is_absolute():
            with suppress(InputError):  # a file that this run has no use for
                values[key] = _from_elsewhere(run, find_file(run, key, file))
    return values, [f"It projects {horizon} years from the latest base year."]


def _from_elsewhere(run: Run, file: Path) -> str:
    """Returns a path by which a settings file finds this one, wherever that is kept."""
    for start in (folder.resolve() for folder in (run.dataset.folder, Path()) if folder):
        if file.is_relative_to(start):
            return file.relative_to(start).as_posix()
    return str(file)
