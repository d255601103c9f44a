"""Writes docs/api.md from the docstrings of the public names. Run it with `make docs`."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any, Unpack, get_args, get_origin

import pyrlt
import pyrlt.steps
import pyrlt.testing
from pyrlt.options import BasicOptions, PublishOptions, RunOptions

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
# Each function is followed by what it returns.
ORDER = """life_tables LifeTables project Projection diff Difference compare Decomposition from_rates RateTables
steps.crude steps.graduate steps.close steps.life_table steps.fit_mortality steps.annuity steps.project_population
validate Validation testing.assert_engines_agree testing.python_twin testing.assert_same_as_r
load Dataset import_files Imported check DataCheck Settings
PyrltError""".split()  # noqa: SIM905
OPTIONS = (BasicOptions, RunOptions, PublishOptions)

INTRODUCTION = """\
# Python API

<!-- Generated from the docstrings by scripts/api_reference.py. Change those, and run `make docs`. -->

These names, and `pyrlt.__version__`, are the whole public surface. The examples run as tests. To follow them, write the
made-up country with `pyrlt example data`, and `import pyrlt`. Most give `engine="python"` to be quick; without it, R
computes and Python checks.
"""


def public_objects() -> dict[str, Any]:
    """Returns every public function and class by its full name, in the order of the page."""
    found = {
        f"{m.__name__}.{name}": getattr(m, name) for m in (pyrlt, pyrlt.steps, pyrlt.testing) for name in m.__all__
    }
    names = dict.fromkeys([*(f"pyrlt.{name}" for name in ORDER), *found])
    return {name: found[name] for name in names if callable(found[name])}


def sections(member: Any) -> dict[str, str]:
    """Splits a NumPy-style docstring at its headings. The opening text has the heading ""."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(member.__doc__), flags=re.MULTILINE)
    return {heading: text.strip("\n") for heading, text in zip(["", *parts[1::2]], parts[::2], strict=True)}


def entries(section: str) -> list[tuple[list[str], str, str]]:
    """Returns the names, the type and the description of each entry of a section such as Parameters."""
    found = []
    for head, body in re.findall(r"^(\S.*)((?:\n .*)*)", section, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        found.append((re.split(r", (?![^(]*\))", names), kind, " ".join(body.split())))
    return found


def page() -> str:
    objects = public_objects()
    contents = [f"| [`{name}`](#{name.replace('.', '').lower()}) | {_summary(m)} |" for name, m in objects.items()]
    blocks = [INTRODUCTION.strip(), "\n".join(["| name | what it is for |", "| --- | --- |", *contents])]
    blocks += ["## Run options", "The functions share these keyword arguments. Each signature shows which it takes."]
    for group in OPTIONS:
        blocks += [_section(heading, text) for heading, text in sections(group).items()]
    for name, member in objects.items():
        blocks.append(f"## {name}")
        if inspect.isfunction(member):
            blocks.append(f"```python\n{_signature(name, member)}\n```")
        blocks += [_section(heading, text) for heading, text in sections(member).items()]
    return "\n\n".join(blocks) + "\n"


def _summary(member: Any) -> str:
    return sections(member)[""].partition("\n")[0]


def _signature(name: str, function: Any) -> str:
    parameters = []
    for each in inspect.signature(function).parameters.values():
        if get_origin(each.annotation) is Unpack:
            options = get_args(each.annotation)[0].__annotations__
            parameters += [inspect.Parameter(option, each.KEYWORD_ONLY, default=None) for option in options]
        else:
            parameters.append(each.replace(annotation=each.empty))
    return textwrap.fill(f"{name}{inspect.Signature(parameters)}", 100, subsequent_indent="    ")


def _section(heading: str, text: str) -> str:
    if not heading:
        return text
    if heading == "Examples":
        return f"```pycon\n{text}\n```"
    rows = [f"| {heading.lower()} | |", "| --- | --- |"]
    for names, kind, description in entries(text):
        rows.append(f"| {', '.join(f'`{name}`' for name in names)} | {f'*{kind}*. ' * bool(kind)}{description} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
