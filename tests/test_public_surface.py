"""What users' programs and stored files rely on, as pinned in public_surface.txt.

Pin what a change adds, by running these tests with PYRLT_PIN=1. To remove or rename anything, or to move an argument
or a column, breaks released programs.
"""

import inspect
import json
import os
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import pyrlt
import pyrlt.testing
from pyrlt.cli import app
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.notes import COMPLETION_RULES
from pyrlt.settings.model import PRESETS
from scripts.settings_reference import all_settings
from tests.projection.countries import REGIONS, since

PINNED = Path(__file__).with_name("public_surface.txt")


def arguments(function):
    words = []
    for parameter in inspect.signature(function).parameters.values():
        word = str(parameter.replace(annotation=parameter.empty))
        words.append(word + " (keyword)" * (parameter.kind is parameter.KEYWORD_ONLY))
    return words


def python_names():
    for module in (pyrlt, pyrlt.testing):
        yield module.__name__, module.__all__
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isfunction(member):
                yield f"{module.__name__}.{name}()", arguments(member)
            elif inspect.isclass(member) and issubclass(member, Exception):
                bases = [base.__name__ for base in member.__bases__]
                yield f"{module.__name__}.{name}", [*bases, f"exit {getattr(member, 'exit_code', 'none')}"]


def commands():
    root = typer.main.get_command(app)
    yield "pyrlt", list(root.commands)
    for name, command in root.commands.items():
        yield (
            f"pyrlt {name}",
            ["/".join(p.opts + p.secondary_opts) + " (required)" * p.required for p in command.params],
        )


def settings():
    yield "presets", list(PRESETS)
    yield "completion rules", list(COMPLETION_RULES)
    for setting in all_settings():
        yield setting.key, [json.dumps(setting.default)]


def routines():
    for name, routine in ROUTINES.items():
        yield f"{name} inputs", [f"{term.name}[{' '.join(term.axes)}]" for term in routine.inputs]
        yield f"{name} settings", list(routine.settings)
        yield (
            f"{name} outputs",
            [f"{o.name}[{' '.join(o.axes)}]" + " (diagnostic)" * o.diagnostic for o in routine.outputs],
        )


def results(example, folder):
    data = pyrlt.load(since(example, 2014, flows_from=2019, regions=["X", *REGIONS]))
    ine = {"engine": "python", "preset": "ine"}
    quick = ine | {"settings": {"lgm.order": [2, 4]}}
    tables = pyrlt.life_tables(data, out=folder / "tables", xlsx=True, **quick)
    old = tables.folder / "life_tables.csv"
    example["deaths"].query("year == 2024 and region == 'X'").to_csv(folder / "deaths.csv", index=False)
    written = {
        "tables": tables,
        "project": pyrlt.project(data, 2025, base_year=2022, out=folder / "project", xlsx=True, **ine),
        "compare": pyrlt.compare(data, sex=["male", "female"], out=folder / "compare", **ine),
        "from-rates": pyrlt.from_rates(old, engine="python", out=folder / "from-rates"),
        "validate": pyrlt.validate(
            data, against=old, preset="ine", settings=quick["settings"], out=folder / "validate"
        ),
        "backtest": pyrlt.backtest(data, 2022, 1, region="X", only="mortality", out=folder / "backtest", **ine),
        "check": pyrlt.check(data, out=folder / "check"),
    }
    written["diff"] = pyrlt.diff(written["project"], folder / "project", out=folder / "diff")
    for result in (data, pyrlt.import_files(folder / "deaths.csv", folder / "imported"), *written.values()):
        names = [name for name in dir(result) if not name.startswith("_")]
        yield type(result).__name__, names
        for name in names:
            if inspect.ismethod(member := getattr(result, name)):
                yield f"{type(result).__name__}.{name}()", arguments(member)
    for command in written:
        files = sorted(path for path in (folder / command).iterdir() if not path.name.startswith("."))
        yield f"{command} files", [path.name for path in files]
        yield f"{command}/run.json", list(json.loads((folder / command / "run.json").read_text()))
        yield from ((f"{command}/{p.name}", list(pd.read_csv(p, nrows=0))) for p in files if p.suffix == ".csv")


def assert_pinned(section, surface):
    block = PINNED.read_text().partition(f"[{section}]\n")[2].partition("\n\n")[0]
    today = [f"{name}: {', '.join(members)}".strip() for name, members in surface]
    if os.environ.get("PYRLT_PIN"):
        lost = members_of(block.splitlines()) - members_of(today)
        assert not lost, "These are gone or changed. If that is meant, edit public_surface.txt by hand."
        PINNED.write_text(PINNED.read_text().replace(block.rstrip("\n"), "\n".join(today)))
    else:
        assert today == block.splitlines()


def members_of(lines):
    parts = (line.partition(": ") for line in lines)
    return {(name, member) for name, _, members in parts for member in members.split(", ") if member}


@pytest.mark.parametrize("part", [python_names, commands, settings, routines], ids=lambda part: part.__name__)
def test_the_surface_is_as_pinned(part):
    assert_pinned(part.__name__, part())


@pytest.mark.r
def test_results_and_their_files_are_as_pinned(example, tmp_path):
    assert_pinned("results", results(example, tmp_path))
