"""The settings that --explain found, as changes to the run's and as a whole settings file."""

from collections.abc import Mapping
from typing import Any

from pyrlt.settings import Settings
from pyrlt.settings.closure import Closure
from pyrlt.settings.overrides import SCOPES
from pyrlt.settings.readers import readers_of
from pyrlt.settings.unread import Use, unmet_conditions


def whole_file(found: Settings, uses: list[Use], asked: Settings) -> dict[str, Any]:
    """Returns all that `found` adds to its preset. `asked` are the run's settings, and `uses` those of `found`."""
    whole = changes_between(Settings(preset=asked.preset), found)
    if "closure" in whole:  # in full, so that a reader sees what was found
        closure = found.closure
        whole["closure"] = closure.model_dump(include={"method", *closure.arguments, *SCOPES}) | whole["closure"]
    general = asked.model_dump(mode="json", exclude_defaults=True, include={"format", "strict", "accept"})
    return dict(_without_unset({"preset": asked.preset, **general, **only_read(whole, found, uses)}))


def only_read(sections: dict[str, Any], settings: Settings, uses: list[Use]) -> dict[str, Any]:
    """Leaves out the settings that the methods found do not read, since a run would refuse them."""
    places = {use.place for use in uses}

    def is_read(key: str) -> bool:
        readers = [reader for reader in readers_of(key) if reader.place in places]
        reached = [use for use in uses if key in use.keys or not key.startswith("closure.")]
        if not readers:  # every run reads it, or else it is a setting of other commands, or of another closure
            return key.partition(".")[2] in SCOPES or not key.startswith("closure.")
        pairs = ((reader, use) for reader in readers for use in reached if use.place == reader.place)
        return any(not unmet_conditions(reader, use, settings) for reader, use in pairs)

    kept = {name: {k: v for k, v in values.items() if is_read(f"{name}.{k}")} for name, values in sections.items()}
    return {name: values for name, values in kept.items() if values}


def changes_between(present: Settings, other: Settings) -> dict[str, Any]:
    """Returns the values in the sections of `other` that differ."""
    before, after = (settings.model_dump(mode="json") for settings in (present, other))
    changes = {
        section: {key: value for key, value in values.items() if value != before[section].get(key)}
        for section, values in after.items()
        if isinstance(values, dict) and values != before[section]
    }
    if "closure" in changes:
        changes["closure"] = _closure_changes(present.closure, other.closure)
    return changes


def _closure_changes(present: Closure, other: Closure) -> dict[str, Any]:
    """Returns the keys that give the other closure. The method is one, as it decides the defaults of the rest."""
    values = other.model_dump(mode="json")
    keys = {"method"} | {
        key for each in (present, other) for key, value in Closure(method=each.method) if value != getattr(each, key)
    }
    if other.model.total_fit_from and keys & {"fit_from", "sexes"}:  # a given fit_from is also that of both sexes
        keys |= {"fit_from", "sexes"}
    if other.model.keeps_groups and present.open_age and not other.open_age:
        values["open_age"] = 130  # TOML cannot unset a key
    return {key: value for key, value in values.items() if key in keys and value not in (None, {})}


def _without_unset(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_without_unset, value))
    if not isinstance(value, Mapping):
        return value
    inner = {key: _without_unset(each) for key, each in value.items()}
    return {key: each for key, each in inner.items() if each is not None and each != {}}
