"""Each oddity is planted in the made-up country and found; chance alone finds none."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.data.anomalies import all_findings, as_frame
from pyrlt.data.completion import Completion
from pyrlt.notes import NoteLog


def oddities(data):
    return as_frame(all_findings(Completion(pyrlt.load(data), NoteLog())))


def places(found):
    return set(found[["kind", "table", "region", "years"]].itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def _recent(_example):
    """Two regions and the country from 2016, with `year` and numeric ages to plant by."""
    frames = {"regions": pd.DataFrame({"region": ["X", "X11", "X12"], "level": [0, 3, 3], "parent": ["", "X", "X"]})}
    for name, frame in _example.items():
        if name != "regions":
            year = frame["date"].str[:4].astype(int) if name == "population" else frame["year"]
            kept = frame[(year >= 2016) & frame["region"].isin(["X", "X11", "X12"])]
            frames[name] = kept.astype({kept.columns[-1]: float}).reset_index(drop=True)
    return frames


@pytest.fixture
def data(_recent):
    """Only the tables that a test asks for, since reading them is most of its time."""

    def tables(*more):
        return {name: _recent[name].copy() for name in ("regions", "deaths", "population", *more)}

    return tables


def scale(frame, query, factor):
    rows = frame.eval(query)
    assert rows.any()
    frame.loc[rows, frame.columns[-1]] *= factor


def test_the_example_is_quiet(example):
    assert oddities(example).empty


def test_chance_alone_is_quiet_in_small_areas():
    random = np.random.RandomState(1)
    years, codes = np.arange(2010, 2022), [f"M{number}" for number in range(150)]
    size = np.geomspace(30, 30_000, len(codes))[:, None]
    shape = (len(codes), len(years))
    people = size + random.normal(0, np.sqrt(0.1 * size), shape).cumsum(axis=1)
    frame = pd.MultiIndex.from_product([codes, years], names=["region", "year"]).to_frame(index=False)
    frame = frame.assign(sex="total")
    deaths = frame.assign(age="0+", deaths=random.poisson(0.012 * size, shape).ravel())
    assert (deaths["deaths"] < 0.5 * deaths.groupby("region")["deaths"].shift()).sum() > 100  # many halve by chance
    found = oddities(
        {
            "regions": pd.DataFrame({"region": codes, "level": 0, "parent": ""}),
            "deaths": deaths,
            "births": frame.assign(births=random.poisson(0.01 * size, shape).ravel()),
            "population": frame.assign(
                date=frame["year"].astype(str) + "-01-01", age="0+", population=people.ravel().round()
            ).drop(columns="year"),
        }
    )
    assert found.empty


def test_a_boundary_change_names_both_regions_and_is_said_once(data):
    frames = data()
    population = frames["population"]
    later = population["date"] >= "2020"
    giver, taker = (later & (population["region"] == code) for code in ("X11", "X12"))
    moved = 0.06 * population.loc[giver, "population"].to_numpy()
    population.loc[giver, "population"] -= moved
    population.loc[taker, "population"] += moved
    found = oddities(frames)
    breaks = found[found["kind"] == "break"].set_index("region")
    assert places(breaks.reset_index()) == {("break", "population", code, "2020") for code in ("X11", "X12")}
    assert "while X12 goes from" in breaks.loc["X11", "message"]
    assert "from one region to the other" in breaks.loc["X12", "meaning"]
    stated = population.query("region == 'X11' and date == '2020-01-01'")["population"].sum()
    assert breaks.loc["X11", "observed"] == pytest.approx(stated)
    assert f"{stated:,.0f} people on 1 January 2020" in breaks.loc["X11", "message"]
    assert not found["kind"].isin(["old-cohorts", "cohort-jump"]).any()


def test_breaks_and_spikes_in_events(data):
    frames = data("births", "immigration")
    scale(frames["births"], "region == 'X11' and year == 2019", 0.7)
    scale(frames["births"], "region == 'X12' and year == 2024", 0)
    scale(frames["immigration"], "region == 'X11' and year >= 2021", 3)
    scale(frames["deaths"], "region == 'X11' and year == 2024", 0.8)
    assert places(oddities(frames)) == {
        ("spike", "births", "X11", "2019"),
        ("break", "births", "X12", "2024"),
        ("break", "immigration", "X11", "2021"),
        ("break", "deaths", "X11", "2024"),
        ("deaths-drop", "deaths", "X11", "2024"),
    }


def test_heaped_ages(data):
    frames = data()
    round_ages = [str(age) for age in range(25, 100, 5)]
    scale(frames["deaths"], f"region == 'X' and year in (2017, 2018) and age in {round_ages}", 1.3)
    scale(frames["population"], f"region == 'X12' and date == '2021-01-01' and age in {round_ages}", 1.15)
    found = oddities(frames).query("kind == 'heaped-ages'")
    assert places(found) == {("heaped-ages", "deaths", "X", "2017-2018"), ("heaped-ages", "population", "X12", "2021")}
    people = found[found["table"] == "population"]
    assert (people["observed"] / people["expected"]).tolist() == pytest.approx([1.15, 1.15], abs=0.03)


def test_ages_heaped_on_tens_alone(data):
    frames = data()
    scale(frames["deaths"], f"region == 'X' and year == 2020 and age in {[str(age) for age in range(30, 99, 10)]}", 1.6)
    found = oddities(frames).query("kind == 'heaped-ages'")
    assert places(found) == {("heaped-ages", "deaths", "X", "2020")}
    assert sorted(found["sex"]) == ["female", "male"]


def test_one_large_cohort_is_no_heaping(data):
    frames = data()
    population = frames["population"]
    born = population["date"].str[:4].astype(int) - pd.to_numeric(population["age"], errors="coerce") - 1
    population.loc[born == 1980, "population"] *= 3
    assert oddities(frames).empty


def test_a_cohort_that_grows_without_migrants(data):
    frames = data("immigration", "emigration")
    cell = "region == 'X11' and sex == 'female' and date == '2025-01-01' and age == '50'"
    extra = 0.15 * frames["population"].query(cell)["population"].item()
    scale(frames["population"], cell, 1.15)
    (finding,) = oddities(frames).itertuples()
    assert finding[1:7] == ("cohort-jump", "population", "X11", "female", "2024", "49")
    assert finding.observed - finding.expected == pytest.approx(extra)  # the example's accounts close exactly
    assert "born in 1974" in finding.message

    arrivals = frames["immigration"].eval(
        "region == 'X11' and sex == 'female' and year == 2024 and age_reached == '50'"
    )
    frames["immigration"].loc[arrivals, "count"] += extra
    assert oddities(frames).empty


def test_students_who_arrive_every_year_are_no_oddity(data):
    frames = data()
    scale(frames["population"], f"region == 'X11' and age in {[str(age) for age in range(19, 24)]}", 1.4)
    assert oddities(frames).empty


def test_old_cohorts_that_outlive_their_deaths(data):
    frames = data()
    old = [*map(str, range(80, 100)), "100+"]
    scale(frames["population"], f"region == 'X11' and sex == 'male' and date == '2025-01-01' and age in {old}", 1.1)
    found = oddities(frames)
    assert places(found[found["kind"] != "cohort-jump"]) == {("old-cohorts", "population", "X11", "2024")}


def test_a_copied_year(data):
    frames = data("births_by_age")
    births = frames["births_by_age"]
    now, before = (births.eval(f"region == 'X12' and year == {year}") for year in (2022, 2021))
    births.loc[now, "births"] = births.loc[before, "births"].to_numpy()
    assert places(oddities(frames)) == {("copied-year", "births_by_age", "X12", "2022")}


@pytest.mark.parametrize(("table", "factor", "word"), [("population", 0.001, "more"), ("deaths", 0.01, "fewer")])
def test_wrong_units(data, table, factor, word):
    frames = data()
    scale(frames[table], "region == 'X11'", factor)
    (finding,) = oddities(frames).query("kind == 'death-rate'").itertuples()
    assert (finding.region, finding.years) == ("X11", "2016-2024")
    assert word in finding.message


def test_totals_that_do_not_go_together(data):
    frames = data("births", "births_by_age", "exposure", "immigration", "emigration")
    births = frames["births"]
    swapped = births.eval("region == 'X' and year == 2017")
    births.loc[swapped, "births"] = births.loc[swapped, "births"].to_numpy()[::-1]
    scale(frames["births_by_age"], "region == 'X11' and year >= 2023", 0.95)
    scale(frames["exposure"], "region == 'X12' and year == 2020", 1.1)
    scale(frames["immigration"], "region == 'X'", 3)
    assert places(oddities(frames)) == {
        ("sex-ratio", "births", "X", "2017"),
        ("tables-disagree", "births_by_age", "X11", "2023-2024"),
        ("tables-disagree", "exposure", "X12", "2020"),
        ("unbalanced", "population", "X", "2016-2024"),
    }


def test_sweden_has_its_boundary_change_and_nothing_else(shared):
    assert places(oddities(shared / "sweden")) == {("break", "population", code, "2007") for code in ("SE121", "SE125")}


def test_portugal_has_its_change_of_source_at_old_ages(shared):
    found = oddities(shared / "portugal")
    assert set(found["kind"]) == {"old-cohorts", "cohort-jump", "deaths-by-age"}
    assert set(found.query("kind == 'deaths-by-age'")["ages"]) == {"95+"}  # twice as many die as are counted alive
    assert found.query("kind == 'old-cohorts' and region == 'PT'")["years"].tolist() == ["1991", "1991"]


@pytest.mark.parametrize(
    ("changes", "counterpart"),
    [
        ([-3500, -3900, -4400, 0], "C"),
        ([-4100, -3900, 0, 0], "C"),  # of equals, the last
        ([-3900, -4100, -4100, 4000], "D"),
        ([-3000, -5000, 4000, 0], None),
    ],
)
def test_a_break_names_the_region_whose_loss_is_nearest_to_the_gain(changes, counterpart):
    regions = pd.DataFrame({"region": list("XABCDE"), "level": [0, *[1] * 5], "parent": ["", *"XXXXX"]})
    rows = [
        (region, "total", f"{year}-01-01", "0+", 20_000 + change * (year == 2021))
        for region, change in zip("ABCDE", [4000, *changes], strict=True)
        for year in (2020, 2021)
    ]
    population = pd.DataFrame(rows, columns=["region", "sex", "date", "age", "population"])
    deaths = pd.DataFrame({"region": list("ABCDE"), "sex": "total", "year": 2020, "age": "0+", "deaths": 200})
    found = oddities({"regions": regions, "population": population, "deaths": deaths})
    (message,) = found.query("kind == 'break' and region == 'A'")["message"]
    assert message.fields.get("counterpart") == counterpart
