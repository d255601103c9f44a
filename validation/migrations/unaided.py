"""Whether --explain finds a program's settings with no help."""

import tempfile
import tomllib
from pathlib import Path

from pyrlt import InputError
from pyrlt.settings.resolve import nested_keys
from pyrlt.settings.section import merged
from validation.migrations.programs import FOLDER, Output, validated

# What a user knows without reading the program: how to read its file, which series that has, and which input it took.
KNOWN = {
    "tables": ("regions", "sexes", "periods"),
    "projection": ("only", "base_year", "scenarios", "regions"),
    "migration": ("unit",),
    "annuities": ("ages", "interest", "deferment"),
}
KNOWN_SECTIONS = ("given", "accepted_differences", "scenarios")


def is_found_unaided(legacy: Path, name: str, output: Output) -> bool:
    """Searches from pyrlt's defaults, and says whether a validation with the settings found then passes."""
    stated = merged(tomllib.loads((FOLDER / f"{name}.toml").read_text()), nested_keys(output.settings or {}))
    known = {section: stated[section] for section in KNOWN_SECTIONS if section in stated}
    for section, keys in KNOWN.items():
        known[section] = {key: value for key, value in stated.get(section, {}).items() if key in keys}
    if "migration.file" not in (output.inputs or {}):
        del known["migration"]  # a unit is refused without its file
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "explain.toml")
        try:
            first = validated(legacy, name, output._replace(settings=known), config=None, engine="python", explain=True)
            config.write_text(first.explanation.toml if first.explanation else "")
            return validated(legacy, name, output._replace(settings=None), config=config, engine="python").passed
        except InputError:
            return False
