"""A validation passes only if it is complete, and every file of its evidence says the same."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pyrlt
from pyrlt.cli import app
from pyrlt.errors import MismatchError
from pyrlt.validating import agreement as why

OPTIONS = {"region": "X", "engine": "python"}
KEYS = ["sex", "period"]


@pytest.fixture(scope="module")
def data(_small):
    return pyrlt.load(_small)


@pytest.fixture(scope="module")
def ours(data):
    return pyrlt.life_tables(data, **OPTIONS)


@pytest.fixture
def old(ours):
    return ours.life_tables[[*KEYS, "age", "qx", "ex"]].copy()


@pytest.fixture
def validate(data):
    return lambda against, **options: pyrlt.validate(data, against=against, **OPTIONS | options)


def reasons(result):
    return set(result.unmatched.query("not ok")["reason"])


def in_long_form(old):
    return old.melt([*KEYS, "age"], var_name="indicator")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda old: old[old["sex"] != "total"], {why.ABSENT}),
        (lambda old: old[old["age"] <= 100], {why.CUT_OFF}),
        (lambda old: old[old["age"] != 40], {why.CUT_OFF}),
        (lambda old: old.assign(qx=old["qx"].where(old["age"] == 0), ex=old["ex"].where(old["age"] == 0)), {why.BLANK}),
        (lambda old: old.assign(ex=old["ex"].mask(old.index == 7)), {why.BLANK}),
        (lambda old: old.assign(ex=old["ex"].mask(old["sex"] == "male")), {why.NO_FIGURES}),
        (lambda old: old.assign(life_exp=old["ex"] + 5), {why.UNREAD}),
        (lambda old: in_long_form(old.assign(life_exp=old["ex"] + 5)), {why.UNREAD}),
        (lambda old: in_long_form(old)[:-5], {why.BLANK}),
        (lambda old: [old, old[[*KEYS, "age"]].assign(lx=100_000)[old["age"] == 0]], {why.BLANK, why.ONLY_INPUT}),
    ],
    ids=["series", "ages", "hole", "nan", "cell", "empty", "column", "indicator", "long", "radix"],
)
@pytest.mark.slow
def test_what_is_not_complete_fails_or_passes_in_part(validate, old, change, expected):
    result = validate(change(old))
    assert result.against["ok"].all() and result.outcome == "failed" and reasons(result) == expected
    assert validate(change(old), allow_partial=True).outcome == "passed in part"


def test_a_difference_fails_even_in_part(validate, old):
    assert not validate(old.assign(ex=old["ex"] + 5)[:2], allow_partial=True).passed


def test_one_file_may_have_what_another_lacks_even_in_other_groups(validate, ours, old):
    groups = ours.abridged.query("sex == 'male'")[[*KEYS, "age", "qx", "ex"]]
    assert validate([groups, old[old["sex"] != "male"]]).outcome == "passed"
    assert reasons(validate([groups[:-3], old[old["sex"] != "male"]])) == {why.CUT_OFF}


@pytest.mark.parametrize(("frame", "column"), [("life_tables", "crude_qx"), ("life_expectancy", "a0")])
def test_every_number_of_pyrlts_own_files_is_compared(validate, ours, frame, column):
    table = getattr(ours, frame)
    assert validate(table).outcome == "passed"
    wrong = validate(table.assign(**{column: table[column] * 1.01}))
    assert set(wrong.against.query("not ok")["quantity"]) == {column}


@pytest.mark.parametrize("layout", [pd.DataFrame, in_long_form], ids=["wide", "long"])
def test_a_column_is_set_aside_by_name(validate, old, layout):
    table = layout(old.assign(ex=np.inf, life_exp=1.5))
    result = validate(table, ignore=["ex", "Life_Exp"])
    assert result.outcome == "passed" and set(result.against["quantity"]) == {"qx"}
    assert result.gaps == ["Not compared, as ignore= asks: ex, Life_Exp."]
    with pytest.raises(pyrlt.InputError, match=r"ignore=.life_ex. names no column.*'life_exp'"):
        validate(table, ignore=["ex", "life_ex"])


def test_a_sheet_of_figures_must_be_compared_or_set_aside(validate, old, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "old.xlsx") as book:
        old.to_excel(book, sheet_name="Tables", index=False)
        pd.DataFrame({"who": ["men"], "years": [11.1]}).to_excel(book, sheet_name="Summary", index=False)
    assert 'ignore="Summary";' in "".join(validate(path).findings)
    assert validate(path, ignore="Summary").outcome == "passed"


@pytest.mark.parametrize(("flags", "outcome"), [([], "failed"), (["--allow-partial"], "passed in part")])
def test_the_command_and_each_file_give_one_verdict(_small_folder, old, tmp_path, flags, outcome):
    old.assign(share=0.5)[:2].to_csv(tmp_path / "old.csv", index=False)
    command = ["validate", _small_folder, "--against", tmp_path / "old.csv", "--out", tmp_path / "out", *flags]
    done = CliRunner().invoke(app, [*map(str, command), "--region=X", "--engine=python", "--ignore=share", "-q"])
    assert isinstance(done.exception, MismatchError) == (outcome == "failed")
    assert f"Validation {outcome}." in f"{done.stderr}{done.exception}"
    folder = tmp_path / ("out" if flags else "out/mismatch")
    record = json.loads((folder / "run.json").read_text())
    assert (record["outcome"], record["against"], record["ignore"]) == (outcome, outcome, ["share"])
    assert f"<h1>Validation {outcome}</h1>" in (folder / "validation.html").read_text()
    junit = ElementTree.parse(folder / "junit.xml").getroot()
    assert junit.find(".//property").get("value") == outcome and int(junit.get("failures")) == (not flags)


def test_a_loosened_tolerance_counts_only_as_an_accepted_difference(validate, old):
    wrong, settings = old.assign(ex=old["ex"] + 5), {"tolerances.against.ex.atol": 99}
    result = validate(wrong, settings=settings)
    assert not result.passed and "Not applied: the looser tolerance of against.ex" in result.findings[-1]

    terms = {"accepted_differences": {"mine": {"tolerances": "against.ex", "reason": "Why", "approver": "The unit"}}}
    result = validate(wrong, settings=settings | terms)
    assert result.outcome == "passed with accepted differences" and result.accepted[0].figures == len(old)
    assert any(line.endswith("ex 99.") for line in result.findings)
    assert validate(old, settings=settings | terms).outcome == "passed"
    with pytest.raises(pyrlt.InputError, match=r"against\.ex, which is not set"):
        validate(old, settings=terms)


def test_a_tighter_tolerance_needs_no_approval(validate, old):
    close = old.assign(ex=old["ex"] * (1 + 1e-7))
    assert validate(close).passed and not validate(close, settings={"tolerances.against.ex.rtol": 1e-9}).passed


def test_a_heading_can_be_ignored_when_another_column_gives_its_quantity(old, validate):
    result = validate(old.assign(final=old["qx"], qx=0.25), columns={"qx": "final"}, ignore="qx")
    assert result.outcome == "passed" and "qx" in set(result.against["quantity"])
