"""pyproject.toml against the code, and the checks of the archives. `make package-test` builds and installs."""

import ast
import re
import sys
import tarfile
import tomllib
import zipfile
from functools import cache

import pytest

from pyrlt import __version__
from scripts.check_archives import missing
from scripts.lowest_versions import PYPROJECT, pins

ROOT = PYPROJECT.parent
PROJECT = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def names(requirements):
    return {re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-") for requirement in requirements}


@cache
def imported(folder):
    """The libraries that a folder imports, each with a file that does."""
    modules = {}
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules[node.module.partition(".")[0]] = path
    ours = {"pyrlt", "scripts", "tests", "validation", *sys.stdlib_module_names}
    return {names([module]).pop(): path for module, path in modules.items() if module not in ours}


@pytest.mark.parametrize("folder", ["pyrlt", "scripts", "tests", "validation"])
def test_every_import_is_declared(folder):
    extras = [extra for extra in EXTRAS if extra != "dev" or folder != "pyrlt"]
    declared = names(PROJECT["dependencies"]).union(*(names(EXTRAS[extra]) for extra in extras))
    undeclared = {name: path for name, path in imported(folder).items() if name not in declared}
    assert not undeclared, "Add these to pyproject.toml, and run `make lowest-test`."


def test_every_dependency_is_imported():
    assert names(PROJECT["dependencies"]) <= set(imported("pyrlt"))


def test_every_bound_is_pinned():
    text = PYPROJECT.read_text(encoding="utf-8")
    assert names(pins(text)) >= names(PROJECT["dependencies"]) | {"hatchling", "rpy2", "distributed"}
    assert "numpy==9.1" in pins(re.sub(r'"numpy>=[^"]+"', '"numpy>=9.1,<10"', text))
    with pytest.raises(ValueError, match="Give numpy a lower bound"):
        pins(re.sub(r'"numpy>=[^"]+"', '"numpy"', text))


def test_a_file_left_out_of_an_archive_is_named(tmp_path):
    for name in ("pyrlt/py.typed", "pyrlt/page.js", "r/life_table.R"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    wheel, sdist = tmp_path / "a.whl", tmp_path / "a.tar.gz"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name in ("pyrlt/py.typed", "pyrlt/page.js", "r/life_table.R"):
            archive.writestr(name, "")
    with tarfile.open(sdist, "w:gz") as tar:
        for name in ("pyrlt/py.typed", "r/life_table.R"):
            tar.add(tmp_path / name, f"pyrlt-1/{name}")
    assert missing(tmp_path, wheel, sdist) == [
        "a.tar.gz lacks pyrlt/page.js",
        "a.whl lacks r/life_table.R",
        "a.whl lacks LICENSE",
        "a.tar.gz lacks LICENSE",
    ]


def test_the_r_package_has_the_version_of_pyrlt():
    assert f"Version: {__version__}" in (ROOT / "r-package/DESCRIPTION").read_text().splitlines()


def test_the_citation_agrees_with_the_package():
    lines = (ROOT / "CITATION.cff").read_text().splitlines()
    author = PROJECT["authors"][0]["name"]
    assert {f"version: {__version__}", f"license: {PROJECT['license']}", f"  - name: {author}"} <= set(lines)
