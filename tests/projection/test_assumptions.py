"""A user's own assumptions, in place of the models."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from tests.projection.countries import noted, pick, project, without

COMPONENTS = ("mortality", "fertility", "migration")
TARGETS = {"fertility.region_targets.X3.central.2026": 2.5, "mortality.targets.central.male.2026": 80}


@pytest.fixture(scope="module")
def first(country, tmp_path_factory):
    return project(country, 2026, TARGETS, out=tmp_path_factory.mktemp("first"))


@pytest.fixture
def fed_back(country, first, tmp_path):
    """Projects on the first run's files, with the given frames in their place."""

    def run(settings=None, **frames):
        files = {name: first.folder / f"{name}.csv" for name in COMPONENTS}
        for name, frame in frames.items():
            files[name] = tmp_path / f"{name}.csv"
            frame.to_csv(files[name], index=False)
        return project(country, 2026, {f"{name}.file": str(path) for name, path in files.items()} | (settings or {}))

    return run


def total(result, column, region="X", scenario="central"):
    return pick(result.components, scenario=scenario, region=region, year=2025)[column].sum()


def test_a_runs_files_give_the_same_population(first, fed_back):
    again = fed_back()
    for name in ("population", "components", "indicators", "life_expectancy", *COMPONENTS):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(first, name), rtol=1e-12, atol=1e-9, obj=name)
    assert again.lee_carter is None and again.fertility_fits is None
    assert {f"{name}.csv" for name in COMPONENTS} <= set(again.record["inputs"])
    assert len(noted(again, "own-assumptions")) == 3


def test_a_file_may_be_saved_as_the_data_are_and_the_run_says_how_it_was_read(first, fed_back, tmp_path):
    path = tmp_path / "saved.csv"
    path.write_text("Our fertility\n" + first.fertility.to_csv(index=False, sep=";", decimal=","))
    again = fed_back({"fertility.file": str(path)})
    pd.testing.assert_frame_equal(again.fertility, first.fertility, rtol=1e-12)
    assert noted(again, "reading")["message"].str.match("saved.csv: .*above the header").any()


def test_the_input_settings_apply_to_a_file(recent, first, tmp_path):
    first.migration.assign(immigrants="1,234", emigrants=0).to_csv(tmp_path / "flows.csv", index=False)
    settings = {"migration.file": str(tmp_path / "flows.csv")}
    with pytest.raises(pyrlt.InputError, match=r"flows\.csv, row 2.*input\.decimal"):
        project(recent, 2025, settings, only="migration")
    for decimal, value in (("point", 1234), ("comma", 1.234)):
        result = project(recent, 2025, settings | {"input.decimal": decimal}, only="migration")
        assert set(result.migration["immigrants"]) == {value}


def test_edited_files_act(first, fed_back):
    fertility, migration, mortality = first.fertility, first.migration, first.mortality
    more = fed_back(fertility=fertility.assign(rate=fertility["rate"] * 1.1))
    assert total(more, "births") == pytest.approx(1.1 * total(first, "births"))
    closed = fed_back(
        migration=migration.assign(emigrants=migration["emigrants"] * (migration["hypothesis"] != "central"))
    )
    assert total(closed, "emigrants") == 0
    assert total(closed, "emigrants", scenario="low") == pytest.approx(total(first, "emigrants", scenario="low"))
    safer = fed_back(mortality=mortality.assign(qx=mortality["qx"].where(mortality["qx"] == 1, mortality["qx"] * 0.9)))
    assert total(safer, "deaths") == pytest.approx(0.9 * total(first, "deaths"), rel=0.01)


def test_an_edit_to_one_region_is_scaled_unless_it_is_fixed(first, fed_back):
    there = first.fertility["region"] == "X1"
    edited = first.fertility.assign(rate=first.fertility["rate"] * np.where(there, 1.5, 1))
    scaled, fixed = fed_back(fertility=edited.drop(columns="fixed")), fed_back(fertility=edited.assign(fixed=there))
    assert total(scaled, "births") == pytest.approx(total(first, "births"))
    assert "births" in noted(scaled, "regions-scaled")["message"].item()
    assumed = pick(edited, hypothesis="central", region="X1", year=2025)["rate"].sum()
    realised = [
        pick(each.indicators, scenario="central", region="X1", year=2025)["tfr"].item() for each in (scaled, fixed)
    ]
    assert realised[0] < 0.95 * assumed and realised[1] == pytest.approx(assumed)


def test_a_short_file_in_the_data_folder(recent, tmp_path):
    """One hypothesis for the nation, and no data for the model that it replaces."""
    for name, frame in without(recent, "births_by_age").items():
        pick(frame, region="X").to_csv(tmp_path / f"{name}.csv", index=False)
    rows = [("central", "X", year, age, 0.05) for year in (2024, 2025) for age in range(15, 50)]
    pd.DataFrame(rows, columns=["hypothesis", "region", "year", "age", "rate"]).to_csv(
        tmp_path / "fertility.csv", index=False
    )
    result = project(tmp_path, 2025, {"projection.scenarios": "central"}, strict=True)
    assert result.indicators["tfr"].item() == pytest.approx(35 * 0.05)
    assert "base_year=2023" in noted(result, "years-unused")["message"].item()


def cell(column, value, row=3):
    def edit(frame):
        frame = frame.astype({column: object})
        frame.loc[row, column] = value
        return frame

    return edit


def ending_at(age):
    return lambda frame: frame.assign(qx=frame["qx"].mask(frame["age"] == age, 1))[frame["age"] <= age]


@pytest.mark.parametrize(
    ("component", "edit", "message"),
    [
        ("fertility", cell("rate", 45), "row 5, column 'rate': '45' .* not per thousand"),
        ("fertility", cell("rate", ""), "row 5, column 'rate': an empty cell"),
        ("fertility", cell("age", "<20"), "row 5, column 'age': .* not within the ages 10 to 59"),
        ("fertility", cell("age", 16), "row 5, column 'age': .* duplicate of row 4"),
        ("fertility", cell("region", "X11"), "row 5, column 'region': 'X11' is not a region of the data"),
        ("fertility", cell("hypothesis", ""), "row 5, column 'hypothesis': the cell is empty"),
        ("fertility", cell("fixed", True), "'fixed' varies among the rows of pessimistic X"),
        ("fertility", cell("fixed", "maybe"), "neither true nor false"),
        ("fertility", lambda frame: frame.drop(columns="rate"), "the column 'rate' is missing"),
        (
            "fertility",
            lambda frame: frame.query("region != 'X2' or hypothesis == 'central'"),
            "no rows for pessimistic X2",
        ),
        ("fertility", lambda frame: frame[:0], "a header but no rows"),
        ("migration", cell("emigrants", -1), "row 5, column 'emigrants': '-1' is negative"),
        ("migration", cell("age", "85+"), "row 87, column 'age': .* duplicate of row 5"),
        ("mortality", cell("qx", 1), "pessimistic X male 2025 has a qx of 1 before its last age"),
        ("mortality", lambda frame: frame.query("age != 40"), "lacks some ages"),
        ("mortality", lambda frame: frame.query("age < 110"), "does not end with a qx of 1"),
        ("mortality", ending_at(85), "ends before age 100"),
    ],
)
def test_a_bad_file(country, first, tmp_path, component, edit, message):
    edit(getattr(first, component)).to_csv(tmp_path / "mine.csv", index=False)
    with pytest.raises(pyrlt.InputError, match=rf"mine\.csv.*{message}"):
        project(country, 2026, {f"{component}.file": str(tmp_path / "mine.csv")})


def test_what_a_file_lacks_is_noted(first, fed_back):
    result = fed_back(mortality=ending_at(100)(first.mortality), migration=first.migration.query("age < 100"))
    assert "end at age 100" in noted(result, "short-tables")["message"].item()
    assert noted(result, "absent-ages")["cells"].item() == (first.migration["age"] == 100).sum()


def test_a_file_that_is_not_there_or_has_targets_beside_it(fed_back):
    with pytest.raises(pyrlt.InputError, match=r"fertility\.file: 'nowhere\.csv' is not there"):
        fed_back({"fertility.file": "nowhere.csv"})
    with pytest.raises(pyrlt.InputError, match="its targets would do nothing"):
        fed_back({"fertility.targets.central.2026": 2})
