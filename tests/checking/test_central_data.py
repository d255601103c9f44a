"""What `check` says of a mid-year population, of exposure alone, and under the presets of central rates."""

import pytest

import pyrlt
from pyrlt.checking.summary import summary
from pyrlt.data.anomalies import all_findings, as_frame
from pyrlt.data.completion import Completion
from pyrlt.notes import NoteLog

KINDS = ["mid_year_population", "exposure"]


@pytest.fixture(scope="module")
def _nation(_example):
    """The country's women from 2018, with the mean of each two 1 January as `people`."""
    deaths, population = (
        _example[name].query("region == 'X' and sex == 'female'") for name in ("deaths", "population")
    )
    by_date = population.pivot(index="date", columns="age", values="population").query("date >= '2018'")
    mean = ((by_date + by_date.shift(-1)) / 2).dropna().stack().rename("people").reset_index()
    people = mean.assign(sex="female", year=mean["date"].str[:4].astype(int)).drop(columns="date")
    return deaths.query("year >= 2018").drop(columns="region"), people


@pytest.fixture
def people(_nation):
    return _nation[1].copy()


@pytest.fixture
def load(_nation):
    def load(kind, people):
        if kind == "exposure":
            return pyrlt.load(deaths=_nation[0], exposure=people.rename(columns={"people": "exposure"}))
        dated = people.assign(year=people["year"].astype(str) + "-06-30")
        return pyrlt.load(deaths=_nation[0], population=dated.rename(columns={"people": "population", "year": "date"}))

    return load


def said(found):
    return " ".join(summary(found).split())


def oddities(dataset):
    found = as_frame(all_findings(Completion(dataset, NoteLog())))
    return set(found[["kind", "table", "years"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("kind", "preset", "source"),
    [(KINDS[0], "ons", "mid-year"), (KINDS[0], "chiang", "mid-year"), (KINDS[1], "hmd", "exposure")],
)
def test_periods_are_those_of_a_run(load, people, kind, preset, source):
    dataset = load(kind, people.query("year != 2021"))
    found = pyrlt.check(dataset, preset=preset)
    run = pyrlt.life_tables(dataset, "all", preset=preset, engine="python")
    assert set(found.periods.query("possible")["period"]) == set(run.life_expectancy["period"])
    assert set(found.periods["person_years"]) == {source}
    assert found.single_years["years"].tolist() == ["2018-2020, 2022-2024"]
    assert found.oddities.empty and found.completion.empty and not found.projections["possible"].any()


def test_the_preset_that_will_do_is_named(load, people):
    text = said(pyrlt.check(load(KINDS[0], people), preset="ine"))
    assert "no population on 1 January" in text and "--preset ons" in text
    assert "One-year tables from central rates (--preset hmd): 2018-2024" in text
    assert "is dated 1 January" not in text


def test_a_population_with_no_open_group_is_not_called_possible(load, people):
    dataset = load(KINDS[0], people[people["age"].isin([str(age) for age in range(90)])])
    periods = pyrlt.check(dataset, preset="ons").periods
    assert not periods["possible"].any() and periods["lacking"].str.contains("no open age group").all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("rows", "factor", "oddity", "years"),
    [
        ("year >= 2021", 1.1, "break", "2021"),
        ("year == 2021 and age == '50'", 1.3, "cohort-jump", "2020-2021"),
        ("year >= 2021 and age.str.fullmatch('[89].')", 1.15, "old-cohorts", "2020"),
        ("year == 2024 and age.str.fullmatch('.[05]')", 1.3, "heaped-ages", "2024"),
    ],
)
def test_oddities_of_the_people(load, people, kind, rows, factor, oddity, years):
    people.loc[people.eval(rows, engine="python"), "people"] *= factor
    assert (oddity, kind, years) in oddities(load(kind, people))


@pytest.mark.parametrize("kind", KINDS)
def test_people_in_thousands(load, people, kind):
    in_thousands = people.assign(people=people["people"] / 1000)
    assert ("death-rate", "deaths", "2018-2024") in oddities(load(kind, in_thousands))
