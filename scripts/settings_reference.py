"""Writes docs/settings.md from the settings model. Run it with `make settings`."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from pyrlt.settings.closure import Closure
from pyrlt.settings.model import PRESETS, Settings
from pyrlt.settings.overrides import SCOPES
from pyrlt.settings.readers import RATES, TABLES, described, readers_of

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"

INTRODUCTION = """\
# Settings

<!-- Generated from pyrlt/settings/ by scripts/settings_reference.py. Change those, and run `make settings`. -->

Settings come from four places. A later one wins:

1. The [preset](#presets), which is only a set of defaults. Unless one is named, it is `international` for life
   tables, `forecast` for projections, and `ine` for tables from given rates, which have no exposures.
2. The settings file: `--config FILE` (`config=` in Python), or else `pyrlt.toml` in the input folder; never both.
3. `--set key=value`, or in Python `settings={"key": value}`.
4. A command's own options, such as `--engine` or `--period`, and the Python arguments that match them.

TOML tables are merged key by key; any other value, a list too, is replaced whole. An unknown key is an error. These
three say the same:

```toml
[tables]
radix = 1000
```

    pyrlt tables DATA --out DIR --set tables.radix=1000
    pyrlt.life_tables(data, settings={"tables.radix": 1000})

The value of `--set` is read as TOML if it can be, and otherwise as text. `run.json` records every setting of a run, and
`--config run.json` repeats it. As that file leaves no default open, it cannot be combined with another preset.

## Settings that a run does not read

A setting that no method of the run reads is refused. The error names the method that does read it, and a choice of
method or preset under which it would act. The last column of each table below says where a setting is read.

- A value that the run would have had anyway is never refused, and neither is anything in a `run.json`.
- The methods are those that the run uses: by level, by region, and by the closure's overrides.
- A settings file may serve several commands, and so may a `Settings` object. Each command judges only its own settings
  there, as for a run of all regions and components. `closure`, `central` and `crude` belong to life tables.
  Only `suppression` is refused there too, by a command that cannot apply it.
- What `--set` or a dictionary gives must act in this very run. So `pyrlt project --set closure.omega=115` is refused.
- `pyrlt check` makes no figures, and takes the settings of any command.

Below, a part of a key in capitals, such as `LEVEL`, is yours to fill in."""

# What the keys stand for, in each table whose values are groups of settings.
PLACEHOLDERS = {
    "tolerances": "ROUTINE.OUTPUT",
    "scenarios": "NAME",
    "accepted_differences": "NAME",
    "given.annuities": "HEADING",
    "publish.levels": "LEVEL",
    "migration.targets": "HYPOTHESIS",
    "migration.region_targets": "REGION.HYPOTHESIS",
}


REQUIRED = "(required)"  # the default of a setting that has none


class Setting(NamedTuple):
    key: str
    default: Any
    description: str | None


def all_settings() -> list[Setting]:
    return list(_settings_of(Settings, Settings().model_dump(mode="json"), ""))


def _settings_of(model: type[BaseModel], defaults: Mapping[str, Any], prefix: str) -> Iterator[Setting]:
    for name, field in model.model_fields.items():
        key, group = prefix + name, _group_in(field.annotation)
        if group is field.annotation and group is not None:
            yield from _settings_of(group, defaults[name], f"{key}.")
            continue
        yield Setting(key, defaults[name], field.description)
        if group is not None:
            own = dict.fromkeys(group.model_fields, REQUIRED) | group.model_construct().model_dump(mode="json")
            yield from _settings_of(group, own, f"{key}.{PLACEHOLDERS.get(key, 'KEY')}.")


def _group_in(annotation: Any) -> type[BaseModel] | None:
    """The group of settings that a type is, or holds at any depth."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_group_in, get_args(annotation))), None)


def page() -> str:
    settings = all_settings()
    sections = list(dict.fromkeys(setting.key.partition(".")[0] for setting in settings if "." in setting.key))
    general = [setting for setting in settings if setting.key.partition(".")[0] not in sections]
    parts = [INTRODUCTION, "Sections: " + ", ".join(f"[{name}](#{name})" for name in sections) + "."]
    parts += ["## Presets", _presets()]
    parts += ["## General", "In a file, these stand before the first section.", _settings_table(general)]
    for name in sections:
        parts += [f"## {name}", _settings_table([each for each in settings if each.key.partition(".")[0] == name])]
    return "\n\n".join(parts) + "\n"


def _presets() -> str:
    defaults = Settings().model_dump(mode="json")
    rows = []
    for preset in PRESETS:
        values = Settings(preset=preset).model_dump(mode="json") | {"preset": defaults["preset"]}
        # Another closure brings defaults of its own.
        usual = Closure(method=values["closure"]["method"]).model_dump(mode="json")
        base = defaults | {"closure": usual | {"method": defaults["closure"]["method"]}}
        changes = ", ".join(f"`{change}`" for change in _changes(base, values, ""))
        rows.append([f"`{preset}`", changes or "nothing"])
    return _table(["preset", "what it changes in the defaults below"], rows)


def _changes(defaults: Mapping[str, Any], values: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _changes(defaults.get(name, {}), value, f"{prefix}{name}.")
        elif value != defaults.get(name):
            yield f"{prefix}{name} = {_toml(value)}"


def _settings_table(settings: list[Setting]) -> str:
    rows = [[f"`{key}`", _default(default), description or "", _where(key)] for key, default, description in settings]
    return _table(["setting", "default", "description", "read"], rows)


def _where(key: str) -> str:
    if key.removeprefix("closure.") in SCOPES:
        return f"in {TABLES}, and {RATES}"
    if not (readers := readers_of(".".join(key.split(".")[:2]))):
        return "always"
    if not key.startswith("closure."):
        return described(readers)
    others = dict.fromkeys(each.place for each in readers if each.place != TABLES)
    own = described(each for each in readers if each.place == TABLES)
    return own + f"; also for closing {' and '.join(others)}" * bool(others)


def _default(value: Any) -> str:
    if value is REQUIRED:
        return REQUIRED
    if value is None:
        return "unset"
    if value and isinstance(value, dict) and all(isinstance(inner, dict) for inner in value.values()):
        return "<br>".join(f"`{name} = {_toml(inner)}`" for name, inner in value.items())
    return f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if value and isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {_toml(inner)}" for name, inner in value.items()) + " }"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
