"""Old tables are read as they are, and a wrong file never passes."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pyrlt
from pyrlt.cli import app

KEYS = ["region", "sex", "period"]
COUNTS = ["lx", "dx", "Lx", "Tx"]
ONE = {"region": "X", "sex": "male", "engine": "python", "method": "crude", "preset": "ine"}


@pytest.fixture(scope="module")
def data(_small):
    return pyrlt.load(_small)


@pytest.fixture(scope="module")
def ours(data):
    return pyrlt.life_tables(data, **ONE)


@pytest.fixture
def old(ours):
    return ours.life_tables[[*KEYS, "age", "qx", "mx", "ax", *COUNTS, "ex"]].copy()


@pytest.fixture
def e0(ours):
    return ours.life_expectancy[[*KEYS, "e0"]].round(3)


@pytest.fixture
def validate(data):
    return lambda against, **options: pyrlt.validate(data, against=against, **ONE | options)


def differing(result):
    return result.against.loc[~result.against["ok"], ["quantity", "age"]].to_numpy().tolist()


def test_a_sheet_for_each_region(validate, data, old, tmp_path):
    def book(*names):
        with pd.ExcelWriter(tmp_path / "old.xlsx") as writer:
            for name in names:
                old[["age", "qx"]].to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "old.xlsx"

    other = data.hierarchy["X1"].name
    assert validate(book("X", other)).passed
    both = validate(book("X", other), region=["X", "X1"]).against
    assert both.groupby("region")["ok"].all().to_dict() == {"X": True, "X1": False}
    assert not validate(book("X", "Nrothland")).passed
    with pytest.raises(pyrlt.InputError, match="nothing in common"):
        validate(book(other))


def test_several_files_and_frames_under_their_own_headings(validate, data, old, e0, tmp_path):
    rates = pd.DataFrame({"Idade": old["age"], "Risk": (1000 * old["qx"]).round(3), "year": "2022/2024"})
    rates.assign(region=data.hierarchy["X"].name.upper()).to_csv(tmp_path / "q.csv", index=False)
    result = validate([tmp_path / "q.csv", e0, old[["age", "lx"]]], columns={"qx": "Risk"}, scale=0.001)
    assert result.outcome == "passed" and not result.gaps
    assert result.against["quantity"].value_counts().to_dict() == {"qx": 116, "lx": 116, "e0": 1}
    assert {"q.csv", "data frame 1", "data frame 2"} < set(result.record["inputs"])
    assert "scale=" in validate(rates, columns={"qx": "Risk"}).findings[1]


def test_mx_ax_and_the_limits_are_compared(validate, ours, old):
    old.loc[3, "mx"] *= 1.001
    old.loc[0, "ax"] += 0.001
    limits = ours.life_expectancy[[*KEYS, "e0_lower", "e0_upper"]].assign(e0_upper=90.01)
    assert differing(validate([old, limits])) == [["mx", "3"], ["ax", "0"], ["e0_upper", ""]]


def test_any_groups_of_ages_and_an_open_one(validate, old):
    groups = pd.cut(old["age"], [-1, 0, 14, 64, 84, 130], labels=["0", "1-14", "15-64", "65-84", "85+"])
    table = old.groupby(groups, observed=True).agg({"lx": "first", "dx": "sum", "Lx": "sum", "ex": "first"})
    table = table.assign(qx=table["dx"] / table["lx"], mx=table["dx"] / table["Lx"]).reset_index()
    table["ax"] = [*(table["Lx"][:4] - table["lx"].shift(-1)[:4] * [1, 14, 50, 20]) / table["dx"][:4], np.inf]
    result = validate(table)
    assert result.passed and len(result.against) == 5 * 7 - 1
    with pytest.raises(pyrlt.InputError, match="row 1, column 'ax': only the last age"):
        validate(table.assign(ax=table["ax"].mask(table.index == 1, np.inf)))


@pytest.mark.parametrize(("first", "columns"), [(0, COUNTS), (0, ["dx", "Tx"]), (60, COUNTS)])
def test_another_radix_is_scaled_and_told(validate, old, first, columns):
    table = (old.set_index("age")[columns][first:] / old["lx"][first]).reset_index()
    table.loc[20, "dx"] *= 1.001
    result = validate(table.round(8))
    assert differing(result) == [["dx", str(first + 20)]]
    assert any("has a radix of 1," in line for line in result.findings)


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ({"region": "X1"}, True),
        ({"sex": "female"}, True),
        ({"region": "Atlantis"}, False),
        ({"period": "1990-1992"}, False),
        ({"period": "latest"}, False),
    ],
    ids=str,
)
def test_a_row_must_be_placed_or_lie_outside_the_selection(validate, e0, change, passes):
    result = validate(pd.concat([e0, e0.assign(e0=11.11, **change)]))
    assert result.passed == passes == result.summary["ok"].all()
    assert result.unmatched["ok"].tolist() == [passes]


def test_the_user_may_leave_out_or_allow_what_cannot_be_placed(validate, e0):
    table = pd.concat([e0, e0.assign(period="1990-1992")])
    for options in ({"allow_unmatched": True}, {"period": "2022-2024"}, {"select": {"period": "2022*"}}):
        result = validate(table, **options)
        assert result.outcome == ("passed in part" if "allow_unmatched" in options else "passed")
        assert len(result.gaps) == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda old: pd.concat([old, old.tail(1).assign(age=116, lx=0)]), "no such figure"),
        (lambda old: old.assign(ex_lower=1.23), "no such figure"),
        (lambda old: old.assign(ex=np.nan), "column is empty"),
    ],
    ids=["age", "limits", "empty"],
)
def test_figures_that_were_never_compared_fail(validate, old, change, reason):
    result = validate(change(old))
    assert not differing(result) and not result.passed and reason in result.findings[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda old, e0: [old, e0.assign(region="X1")], "data frame 2 has nothing in common"),
        (lambda old, e0: e0.assign(e0=e0["e0"].round()), "too few digits"),
        (lambda old, e0: old[["age", "ex"]].round(), "too few digits"),
        (lambda old, e0: e0[["e0"]].assign(vintage=1990), "'vintage' seems to give the period"),
        (lambda old, e0: e0[["e0"]].assign(zone="X1"), "'zone' seems to give the region"),
        (lambda old, e0: e0[["e0"]].assign(year=1990), r"No table can be built for the periods .*\(1990\)"),
    ],
    ids=["one-of-two", "whole-e0", "whole-ex", "period", "region", "year"],
)
def test_a_file_that_would_prove_nothing_is_refused(validate, old, e0, change, message):
    with pytest.raises(pyrlt.InputError, match=message):
        validate(change(old, e0))


def test_a_year_alone_chooses_a_table_of_one_year(validate, data):
    table = pyrlt.life_tables(data, "2022", **ONE | {"preset": "ons"}).life_expectancy[["e0"]].assign(year=2022)
    result = validate(table, preset="ons")
    assert result.passed and result.settings.tables.periods == ["2022"]


def test_the_command_takes_the_options(_small_folder, old, e0, tmp_path):
    old[["age", "qx"]].rename(columns={"qx": "risk"}).to_csv(tmp_path / "q.csv", index=False)
    pd.concat([e0, e0.assign(region="Atlantis")]).to_csv(tmp_path / "e.csv", index=False)
    command = ["validate", _small_folder, "--out", tmp_path / "out", "--column", "qx=risk", "--allow-unmatched"]
    command += ["--against", tmp_path / "q.csv", "--against", tmp_path / "e.csv"]
    done = CliRunner().invoke(app, [*map(str, command), *(f"--{name}={value}" for name, value in ONE.items())])
    assert done.exit_code == 0 and "All 117 figures" in done.stdout and str(_small_folder) in done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["allow_unmatched"]


ACCEPTED = {"quantities": ["qx"], "ages": ["80-84"], "max_effect_on_e0": 0.01, "reason": "Why", "approver": "The unit"}


@pytest.mark.parametrize(
    ("quantity", "ages", "step", "outcome"),
    [
        ("qx", [80], 0.001, "passed with accepted differences"),
        ("qx", [80], 0, "passed"),
        ("qx", [80], 0.01, "failed"),
        ("qx", [80, 81, 82, 83, 84], 0.001, "failed"),
        ("qx", [80, 85], 0.0001, "failed"),
        ("mx", [80], 0.001, "failed"),
    ],
    ids=["within", "not-needed", "too-large", "too-large-together", "other-age", "other-quantity"],
)
def test_an_accepted_difference_covers_only_what_it_says(validate, old, quantity, ages, step, outcome):
    old.loc[ages, quantity] += step * (-1) ** np.arange(len(ages))
    result = validate(old, settings={"accepted_differences": {"smoothing": ACCEPTED}})
    assert result.outcome == result.record["outcome"] == outcome
    assert result.passed == (outcome != "failed")


def test_the_effect_on_e0_is_that_of_building_the_table_again(validate, old):
    moved = old[["age", "qx", "ax"]].assign(qx=old["qx"] + 0.001 * (old["age"] == 80))
    true = old["ex"][0] - pyrlt.from_rates(moved, engine="python").life_expectancy["e0"].item()
    (found,) = validate(moved, settings={"accepted_differences": {"smoothing": ACCEPTED}}).accepted
    assert true <= found.effect < 1.1 * true


@pytest.mark.parametrize(
    "change", [{"approver": " "}, {"ages": "90-80"}, {"quantities": []}, {"reason": None}, {"ages": None}], ids=str
)
def test_an_accepted_difference_must_be_complete(validate, e0, change):
    terms = {key: value for key, value in (ACCEPTED | change).items() if value is not None}
    with pytest.raises(pyrlt.InputError, match=f"(?s)accepted_differences.mine.*{next(iter(change))}"):
        validate(e0, settings={"accepted_differences": {"mine": terms}})


@pytest.mark.parametrize(
    ("start", "lines", "cell"),
    [((0, 3), 'ranges = "A:B"', "D2"), ((120, 0), 'ranges = "1:117"', "A122"), ((120, 0), 'ranges = "121:"', "A2")],
    ids=["beside", "below", "above"],
)
def test_figures_outside_the_ranges_are_unread(validate, old, tmp_path, start, lines, cell):
    with pd.ExcelWriter(book := tmp_path / "old.xlsx") as writer:
        old[["age", "qx"]].to_excel(writer, index=False)
        old[["age", "ex"]].to_excel(writer, index=False, startrow=start[0], startcol=start[1])
    (recipe := tmp_path / "recipe.toml").write_text(lines)
    result = validate(book, recipe=recipe)
    assert not result.passed and result.against["ok"].all()
    assert any(f"cell {cell})" in line and "ignore=" in line for line in result.findings)
    if start[1]:
        assert validate(book, recipe=recipe, ignore="outside-ranges").outcome == "passed"
        recipe.write_text('[[part]]\nranges = "A:B"\n[[part]]\nranges = "D:E"')
        assert validate(book, recipe=recipe).outcome == "passed"
