"""From a settings file, --set and options to Settings, with errors that name the place."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pyrlt.errors import InputError, suggest
from pyrlt.settings.input import Input
from pyrlt.settings.model import DEFAULT_PRESETS, PRESETS, Job, Settings
from pyrlt.settings.section import merged

SETTINGS_BYTES = 200_000_000  # a run.json holds the notes of every region

Config = str | os.PathLike[str]
Layer = tuple[str, Mapping[str, Any]]  # where it came from, and what it sets
OPTIONS = "the options"  # the name of their layer


@dataclass(frozen=True)
class Resolved:
    settings: Settings
    file: Path | None = None
    sha256: str = ""
    repeats: Mapping[str, Any] = field(default_factory=dict)  # the run.json that the settings came from
    job: Job = "tables"
    layers: Sequence[Layer] = ()  # the weakest first
    shared_layers: int = 1  # so many of them may also serve other commands


def resolve(
    folder: Path | None,
    config: Config | None,
    settings: Settings | Mapping[str, Any] | None,
    options: Mapping[str, Any],
    job: Job = "tables",
) -> Resolved:
    """Returns the settings of a run.

    Later wins: the preset, the file (`config`, else the folder's pyrlt.toml), `settings`, `options`.

    Keys may be dotted. An option that is None was not given. `job` decides the preset if none is named.
    """
    file = _find_file(folder, config)
    stored, repeats, sha256 = _read(file) if file else ({}, {}, "")
    if isinstance(settings, Settings):
        return _resolve_object(folder, config, settings, options, job)
    layers: list[Layer] = [
        (file.name if file else "", stored),
        ("the settings given", nested_keys(settings or {})),
        (OPTIONS, nested_keys({key: value for key, value in options.items() if value is not None})),
    ]
    found = Resolved(Settings(), file, sha256, repeats, job)
    try:
        return laid_over(found, *layers)
    except InputError as error:
        hint = preset_hint(layers, lambda preset: laid_over(found, *layers, preset))
        raise InputError(f"{error}{hint}") from None


def laid_over(resolved: Resolved, *more: Layer) -> Resolved:
    """Returns the settings with further layers."""
    layers = [*resolved.layers, *more]
    given: dict[str, Any] = {"preset": DEFAULT_PRESETS[resolved.job]}
    for _, layer in layers:
        given = merged(given, layer)
    if resolved.repeats and given["preset"] != layers[0][1].get("preset"):
        raise InputError(
            f"{resolved.file} fixes every setting, so another preset would do nothing. Leave out one of the two."
        )
    try:
        return replace(resolved, settings=Settings.model_validate(given), layers=layers)
    except ValidationError as error:
        raise InputError(_explain(error, layers, str(given["preset"]))) from None


def preset_hint(layers: Sequence[Layer], attempt: Callable[[Layer], object]) -> str:
    """Names a preset of INE's under which `attempt` raises no InputError, if the user named no preset."""
    for name in () if any("preset" in layer for _, layer in layers) else ("ine", "ine-2013"):
        with suppress(InputError):
            attempt(("", {"preset": name}))
            return f"\nThese settings suit INE's methods: add --preset {name}, or --set preset={name}."
    return ""


def resolve_input(
    folder: Path | None,
    config: Config | None,
    settings: Settings | Mapping[str, Any] | None,
    options: Mapping[str, Any] | None = None,
) -> Input:
    """Returns the settings of reading alone, so that a fault in the others does not stop data from loading."""
    file = _find_file(folder, config)
    given = settings.model_dump(exclude_unset=True) if isinstance(settings, Settings) else settings
    layers: list[Layer] = [
        (file.name if file else "", _read(file)[0] if file else {}),
        ("the settings given", nested_keys(given or {})),
        (OPTIONS, nested_keys({key: value for key, value in (options or {}).items() if value is not None})),
    ]
    own: dict[str, Any] = {}
    for _, layer in layers:
        # A misspelt section may have been meant as this one.
        own = merged(own, {key: layer[key] for key in layer if key == "input" or key not in Settings.model_fields})
    try:
        return Settings.model_validate(own).input
    except ValidationError as error:
        raise InputError(_explain(error, layers)) from None


def _find_file(folder: Path | None, config: Config | None) -> Path | None:
    if config is not None:
        return Path(config)
    try:
        names = sorted(name for name in os.listdir(folder) if name.lower() == "pyrlt.toml") if folder else []
    except OSError:
        return None  # the reader says what is wrong with the folder
    if len(names) > 1:
        raise InputError(f"{folder} has both {names[0]} and {names[1]}. Remove one.")
    return folder / names[0] if folder and names else None


def _resolve_object(
    folder: Path | None, config: Config | None, settings: Settings, options: Mapping[str, Any], job: Job
) -> Resolved:
    """Resolves settings that were given as an object.

    A Settings no longer knows which of its values are only its preset's, so they must decide nothing.
    """
    given = settings.model_dump(exclude_unset=True)
    defaults = Settings.model_validate({"preset": settings.preset}).model_dump(exclude_unset=True, exclude={"preset"})
    resolved = resolve(folder, config, given, options, job)
    bare = resolve(folder, config, _without(given, defaults) | {"preset": resolved.settings.preset}, options)
    if resolved.settings.model_dump() != bare.settings.model_dump():
        raise InputError(
            f"The Settings object holds the defaults of '{settings.preset}', which clash with another preset or "
            "with the settings file. Give settings as a dictionary of only what should change."
        )
    return replace(resolved, shared_layers=2)  # like a file, the object holds the settings of every command


def _without(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without(value, defaults[key]) if key in defaults and isinstance(value, Mapping) else value
        for key, value in given.items()
        if key not in defaults or value != defaults[key]
    }


def stated(config: Config | None, settings: Settings | Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """Returns what the file and then `settings` state, without the defaults that a preset or a closure brings."""
    if isinstance(settings, Settings):
        usual = Settings.model_validate({"preset": settings.preset, "closure": {"method": settings.closure.method}})
        settings = _without(settings.model_dump(exclude_unset=True), usual.model_dump(exclude_unset=True))
    return [_read(Path(config))[0] if config is not None else {}, nested_keys(settings or {})]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parses --set key=value. The value is TOML if it reads as such, else plain text."""
    given: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set {assignment}: write key=value, such as --set closure.omega=115.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        given = merged(given, nested_keys({key: value}))
    return given


def nested_keys(flat: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        for part in reversed(str(key).split(".")):
            value = {part: value}
        nested = merged(nested, value)
    return nested


def _read(file: Path) -> tuple[dict[str, Any], dict[str, Any], str]:
    """Returns the settings in a TOML file or a run.json, the rest of a run.json, and the file's hash."""
    try:
        with file.open("rb") as stream:
            content = stream.read(SETTINGS_BYTES + 1)
        if len(content) > SETTINGS_BYTES:
            raise ValueError(f"it has more than {SETTINGS_BYTES:,} bytes, which is pyrlt's limit")
        text, sha256 = content.decode("utf-8-sig"), hashlib.sha256(content).hexdigest()
        if file.suffix.lower() != ".json":
            return tomllib.loads(text), {}, sha256
        record = json.loads(text)
    except OSError as error:
        raise InputError(f"The settings file {file} cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} cannot be read as settings: {error}. Correct it there, and save as UTF-8.") from None
    if not isinstance(record, dict) or not isinstance(record.get("settings"), dict):
        raise InputError(f"{file} is not a run.json of pyrlt. Give one, or a TOML file.")
    return stored_settings(record), record, sha256


def stored_settings(record: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the settings of a run.json in today's terms."""
    settings, mortality = dict(record["settings"]), record["settings"].get("mortality")
    if isinstance(mortality, dict) and "link" not in mortality and mortality.get("jump_off") == "observed":
        settings["mortality"] = mortality | {"jump_off": "auto"}  # in release 2 that was the default, and meant this
    return settings


def _explain(error: ValidationError, layers: Sequence[Layer], preset: str = "") -> str:
    problems: dict[str, str] = {}
    for detail in error.errors():
        # Pydantic also puts list positions and the members of unions into the path.
        path = [part for part in detail["loc"] if isinstance(part, str) and not re.search(r"[\[\]]", part)]
        key = ".".join(path)
        origin = next((name for name, layer in reversed(layers) if path and holds(layer, path)), "the settings")
        if detail["type"] == "extra_forbidden":
            others = [known for known in _keys(Settings) if not key.startswith(f"{known}.")]  # than its own section
            hint = suggest(key, others) or "".join(
                [f" Did you mean '{known}'?" for known in others if known.endswith(f".{path[-1]}")][:1]
            )
            problem = f"unknown setting '{key}'.{hint} docs/settings.md lists them all."
        else:
            shown = "" if isinstance(detail["input"], dict) else f" = {detail['input']!r}"
            problem = f"{key}{shown}{': ' * bool(key)}{detail['msg'].removeprefix('Value error, ')}."
            if not shown and (own := list(_blamed(PRESETS.get(preset, {}), [], path, detail["msg"], layers))):
                problem += f" The preset {preset} sets {' and '.join(own)}. Choose another, or settings that suit it."
        problems.setdefault(key, f"In {origin}: {problem}")
    return "\n".join(problems.values())


def _blamed(values: Any, path: list[str], section: list[str], clash: str, layers: Sequence[Layer]) -> Iterator[str]:
    """Yields a preset's values in a section that a clash of settings names, unless the user has replaced them."""
    if isinstance(values, Mapping):
        for name, value in values.items():
            yield from _blamed(value, [*path, name], section, clash, layers)
        return
    named = {path[-1], str(values)} & set(re.findall(r"[\w-]+", clash))
    if named and path[: len(section)] == section and not any(holds(layer, path) for _, layer in layers):
        yield f"{'.'.join(path)} = {json.dumps(values)}"


def holds(layer: Any, path: list[str]) -> bool:
    for part in path:
        if not isinstance(layer, Mapping) or part not in layer:
            return False
        layer = layer[part]
    return True


def _keys(model: type[BaseModel]) -> list[str]:
    keys = []
    for name, info in model.model_fields.items():
        keys.append(name)
        for inner in (info.annotation, *get_args(info.annotation)):
            if isinstance(inner, type) and not get_args(inner) and issubclass(inner, BaseModel):
                keys += [f"{name}.{key}" for key in _keys(inner)]
    return keys
