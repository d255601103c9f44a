"""The files that go to an auditor or to a CI."""

import base64
import hashlib
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.r.export import write_r_routines
from pyrlt.engines.r.scripts import code_of
from pyrlt.testing import assert_engines_agree
from tests.r_helpers import ONE, wrapped

pytestmark = pytest.mark.r

MARKUP = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def runs(_small_folder, tmp_path_factory):
    """A small fault fails even under a wider tolerance, and passes once that is accepted."""
    folder = tmp_path_factory.mktemp("evidence")
    r_dir = wrapped(folder / "r", "life_table", f'warning("{MARKUP}")', "result$ex <- result$ex * (1 + 1e-8)")
    wider = {"tolerances.life_table.ex.rtol": 1e-7}
    failed = pyrlt.validate(_small_folder, **ONE, r_dir=r_dir, settings=wider, out=folder / "failed")
    terms = {"tolerances": "life_table.ex", "reason": "Another order of summing", "approver": "the board"}
    wider["accepted_differences"] = {"sums": terms}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "1000000000")
        passed = pyrlt.validate(_small_folder, **ONE, r_dir=r_dir, settings=wider, out=folder / "passed")
    return failed, passed, r_dir


@pytest.mark.slow
def test_each_file_gives_the_verdict(runs):
    for result, word, failing in zip(runs, ("failed", "passed"), ([["life_table", "ex"]], []), strict=False):
        assert result.passed == (word == "passed") and result.record["crosscheck"] == word
        assert (result.folder.name == "mismatch") == (word == "failed")
        assert f"Validation {word}" in Page(result.folder / "validation.html").text

        check = pd.read_csv(result.folder / "crosscheck.csv")
        assert list(check)[:7] == ["routine", "series", "quantity", "max_abs", "max_rel", "tolerance", "ok"]
        assert check.loc[~check["ok"], ["routine", "quantity"]].to_numpy().tolist() == failing

        junit = ElementTree.parse(result.folder / "junit.xml").getroot()
        cases = junit.findall(".//testcase[failure]")
        assert [[case.get("classname").removeprefix("pyrlt."), case.get("name")] for case in cases] == failing
        assert (int(junit.get("failures")), int(junit.get("tests"))) == (len(failing), len(check))


def test_the_page_stands_alone_and_escapes_users_text(runs):
    path = runs[0].folder / "validation.html"
    page = Page(path)
    assert MARKUP in page.text and "script" not in page.tags
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not re.search(r"url\(|@import", path.read_text())
    plots = [base64.b64decode(link.split(",")[1]) for link in page.links if link.startswith("data:image")]
    plotted = re.findall(r'alt="Differences by age in (\w+)"', path.read_text())
    assert {"crude_quotients", "life_table", "abridge_table", "end_to_end"} <= set(plotted)
    assert len(plots) == len(plotted) and all(plot.startswith(b"\x89PNG") for plot in plots)


def test_the_page_says_that_it_counts_series(runs):
    assert "1 series differs, first" in Page(runs[0].folder / "validation.html").text


def test_the_page_has_versions_and_hashes(runs, _small_folder):
    result, _, r_dir = runs
    text = Page(result.folder / "validation.html").text
    for path in (_small_folder / "deaths.csv", _small_folder / "population.csv", r_dir / "life_table.R"):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in text
    assert all(name + result.record["versions"][name] in text for name in ("R", "rpy2", "numpy", "pyrlt"))


def test_an_overridden_tolerance_is_shown(runs):
    plain, wider = (Page(result.folder / "validation.html").text for result in runs[:2])
    message = "life_table.ex is held to rtol 1e-07 and atol 1e-13, in place of 1e-10 and 1e-13."
    assert "overridden" not in plain and "Not applied: the looser tolerance of life_table.ex" in plain
    assert runs[1].outcome == "passed with accepted differences" and runs[1].accepted[0].figures > 100
    assert "Another order of summing. Approved by the board." in wider
    assert "Tolerances were overridden" in wider and message in wider
    assert f"Tolerance overridden: {message}" in runs[1].findings


def test_one_engine_cannot_agree(small):
    with pytest.raises(ValueError, match="runs both engines"):
        assert_engines_agree(small, engine="python")
    with pytest.raises(pyrlt.InputError, match="nothing to compare"):
        pyrlt.validate(small, engine="python")


def test_the_page_says_when_and_on_what_and_lists_only_the_scripts_that_ran(runs, _small_folder):
    result = runs[1]
    text, ran = Page(result.folder / "validation.html").text, result.record["scripts_run"]
    assert "2001-09-09T01:46:40Z" in text and "called from Python" in text
    assert any(str(_small_folder.resolve()) in line for line in result.findings)
    assert (ran["life_table.R"]["from"], ran["abridge_table.R"]["from"]) == ("user", "pyrlt")
    assert all(name in text for name in ran) and "lee_carter.R" not in text
    assert "lee_carter.R" in result.record["r_scripts"]  # which lists all that were loaded


def test_junit_has_only_the_attributes_of_jenkins_schema(runs):
    root = ElementTree.parse(runs[0].folder / "junit.xml").getroot()
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}
    assert all(set(suite.attrib) == {"name", "tests", "failures", "errors", "skipped"} for suite in root)


def test_a_copy_of_our_script_is_not_told_as_theirs(small, tmp_path, monkeypatch):
    (path,) = write_r_routines(tmp_path / "r", ["life_table"])
    path.write_text(path.read_text().rstrip() + " # checked by us\n")
    monkeypatch.setattr("sys.argv", ["/bin/pyrlt", "validate", "our data"])
    result = pyrlt.validate(small, **ONE, r_dir=path.parent)
    told = [line for line in result.findings if "life_table" in line]
    assert told == ["Identical to pyrlt's own scripts apart from comments, and so not your code: life_table.R."]
    assert result.record["scripts_run"]["life_table.R"]["from"] == "copy"
    assert result.record["command_line"] == "pyrlt validate 'our data'"


def test_a_project_whose_renv_did_not_load_fails(small, tmp_path):
    e0 = pyrlt.life_tables(small, **ONE, engine="python").life_expectancy["e0"].item()
    (tmp_path / "office/renv").mkdir(parents=True)
    (tmp_path / "office/.Rprofile").write_text('source("renv/activate.R")\n')
    (tmp_path / "office/renv/activate.R").write_text('try(stop("failed to bootstrap renv"))\n')
    (script := tmp_path / "office/main.R").write_text(f'writeLines(c("e0", "{e0:.3f}"), "e0.csv")\n')
    options = {"engine": "python", "allow_partial": True, "out": tmp_path / "out", **ONE}
    result = pyrlt.validate(small, r_script=script, against="e0.csv", **options)
    assert result.against["ok"].all() and result.outcome == result.record["outcome"] == "failed"
    text = Page(result.folder / "validation.html").text
    assert "Validation failed" in text and "renv, which did not load" in text and "failed to bootstrap" in text
    assert ElementTree.parse(result.folder / "junit.xml").find(".//testcase[failure]").get("name") == "renv"


def test_a_hash_in_a_string_is_no_comment():
    assert code_of(b'x <- "a#b" # it\'s one\r\n  y\n') == (b'x <- "a#b"', b"y")


def test_the_page_shows_a_whole_script_and_its_accepted_differences(small, tmp_path):
    e0 = pyrlt.life_tables(small, **ONE, engine="python").life_expectancy["e0"].item()
    script = tmp_path / "office/main.R"
    script.parent.mkdir()
    script.write_text(f'write.csv(data.frame(e0 = {e0 + 0.05:.3f}), "e0.csv", row.names = FALSE)\n')
    terms = {"quantities": ["e0"], "ages": ["0"], "max_effect_on_e0": 0.1, "reason": MARKUP, "approver": "the board"}
    options = {"settings": {"accepted_differences": {"late deaths": terms}}, "engine": "python", **ONE}
    result = pyrlt.validate(small, r_script=script, against="e0.csv", out=tmp_path / "out", **options)
    page, legacy = Page(result.folder / "validation.html"), result.record["legacy"]
    assert "Validation passed with accepted differences" in page.text and "differ as accepted" in page.text
    assert f"{MARKUP}the board" in page.text and "script" not in page.tags
    written = result.folder / "legacy/output/e0.csv"
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page.text for path in (script, written))
    assert f"R {legacy['versions']['R']}" in page.text and "R routines that ran" not in page.text
    # The record repeats the run, but never runs the script by itself.
    again = pyrlt.validate(small, config=result.folder / "run.json", against=written, engine="python")
    assert again.outcome == result.outcome and "legacy" not in again.record
