"""The docstrings of the public names: they are complete, their examples run, and docs/api.md is made from them."""

import doctest
import inspect
import re
import shutil
from types import UnionType
from typing import get_args

import pytest

import pyrlt
from pyrlt.cli import options as cli_options
from pyrlt.example import write_example
from scripts.api_reference import OPTIONS, PAGE, entries, page, public_objects, sections

PUBLIC = public_objects()
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]
CLASSES = [name for name, member in PUBLIC.items() if inspect.isclass(member) and not issubclass(member, Exception)]
NEED_R = {"pyrlt.validate", "pyrlt.testing.assert_engines_agree"}


def documented(member, *headings):
    found = [entry for heading in headings for entry in entries(sections(member).get(heading, ""))]
    assert all(description for _, _, description in found)
    return [each.lstrip("*").partition("(")[0] for names, _, _ in found for each in names]


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "docs/api.md is stale. Run `make docs`."


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_the_result_are_documented(name):
    assert sorted(documented(PUBLIC[name], "Parameters")) == sorted(inspect.signature(PUBLIC[name]).parameters)
    result = inspect.signature(PUBLIC[name]).return_annotation
    result = next(iter(get_args(result)), result) if isinstance(result, UnionType) else result
    returned = [] if result is None else list(getattr(result, "_fields", [result.__name__]))
    assert documented(PUBLIC[name], "Returns") == returned


@pytest.mark.parametrize("group", OPTIONS)
def test_every_run_option_is_documented_once_and_is_an_option_of_the_commands(group):
    described = [name for each in OPTIONS[: OPTIONS.index(group) + 1] for name in documented(each, "Parameters")]
    assert sorted(described) == sorted(group.__annotations__)
    flags = (cli_options.BASIC, cli_options.RUN, cli_options.PUBLISH)[OPTIONS.index(group)]
    assert {*flags, "out"} == set(described) - {"executor", "progress"}


def test_the_public_names_are_those_that_the_page_documents():
    on_the_page = re.findall(r"^## pyrlt\.(\w+)$", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(on_the_page) == sorted(name for name in pyrlt.__all__ if callable(getattr(pyrlt, name)))


def test_every_section_of_the_settings_is_documented():
    assert sorted(documented(pyrlt.Settings, "Parameters")) == sorted(pyrlt.Settings.model_fields)


@pytest.mark.r
@pytest.mark.slow
def test_every_attribute_of_a_result_is_documented(country, tmp_path):
    data, one = pyrlt.load(country), {"region": "X", "engine": "python"}
    tables = pyrlt.life_tables(data, **one)
    projection = pyrlt.project(data, 2026, only="mortality", preset="ine", **one)
    results = [
        *(data, tables, projection, pyrlt.check(data), pyrlt.diff(projection, projection)),
        pyrlt.compare(data, sex=["male", "female"], **one),
        pyrlt.from_rates(tables.life_tables, engine="python"),
        pyrlt.validate(data, region="X", sex="total"),
        pyrlt.backtest(data, 2022, 1, only="mortality", preset="ine", **one),
        pyrlt.import_files(country / "births.csv", tmp_path, table="births", select={"region": "X"}),
    ]
    assert {type(result) for result in results} == {PUBLIC[name] for name in CLASSES} - {pyrlt.Settings}
    for result in results:
        attributes = [name for name in dir(result) if not name.startswith("_")]
        assert sorted(documented(type(result), "Attributes", "Methods")) == attributes


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("country"))


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.r] * (n in NEED_R)) for n in FUNCTIONS + CLASSES])
@pytest.mark.slow
def test_the_example_runs(name, country, tmp_path, monkeypatch):
    shutil.copytree(country, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(sections(PUBLIC[name])["Examples"], {"pyrlt": pyrlt}, name, None, 0)
    assert any(line.want for line in example.examples), "Show a result."
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed
