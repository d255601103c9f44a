"""docs/settings.md against the model that it is generated from."""

import re
import tomllib

from pyrlt.settings import Settings, resolve
from pyrlt.settings.model import PRESETS
from scripts.settings_reference import PAGE, all_settings, page


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "docs/settings.md is stale. Run `make settings`."


def test_every_setting_has_a_description():
    bare = [setting.key for setting in all_settings() if not setting.description]
    assert not bare, f"Describe {', '.join(bare)} in pyrlt/settings/, then run `make settings`."


def test_every_section_has_its_heading_and_all_its_settings():
    text = page()
    for name, value in Settings():
        if hasattr(value, "model_dump"):
            section = text.split(f"\n## {name}\n")[1].split("\n## ")[0]
            assert all(f"| `{name}.{key}` |" in section for key in value.model_dump())
        else:
            assert f"| `{name}` |" in text
    assert "| `migration.region_targets.REGION.HYPOTHESIS.net` |" in text


def test_the_printed_defaults_read_back_as_the_defaults():
    printed = dict(re.findall(r"^\| `([a-z0-9_.]+)` \| `([^`]+)` \|", page(), re.MULTILINE))
    assert printed["closure.omega"] == "120"
    # A table of tables is printed with its own keys.
    lines = (f"{key}.{value}" if re.match(r"\w+ = ", value) else f"{key} = {value}" for key, value in printed.items())
    given = tomllib.loads("\n".join(lines))
    assert resolve(None, None, given, {}).settings.model_dump() == Settings().model_dump()


def test_the_printed_changes_make_each_preset():
    for preset in PRESETS:
        row = next(line for line in page().splitlines() if line.startswith(f"| `{preset}` |"))
        given = tomllib.loads("\n".join(re.findall(r"`([^`]+ = [^`]+)`", row)))
        made = resolve(None, None, given, {}).settings
        assert made.model_dump(exclude={"preset"}) == Settings(preset=preset).model_dump(exclude={"preset"})
