"""The observed years of indicators.csv, against figures worked out from the input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from tests.projection.countries import pick, project, without

SETTINGS = {
    "projection.observed_years": 30,
    "projection.scenarios": "central",
    "projection.age_groups": {"pupils": "6-17", "oldest": "85+", "nineties": "90-99"},
}
NATION = SETTINGS | {"projection.level": 0}


@pytest.fixture(scope="module")
def result(country):
    return project(country, 2026, SETTINGS)


def observed(result, region="X"):
    return pick(result.indicators, scenario="observed", region=region).set_index("year")


def by_age(frame, column, **labels):
    rows = pick(frame, **labels)
    return rows.groupby(rows["age"].astype(str).str.rstrip("+").astype(int))[column].sum()


def test_the_figures_are_those_of_the_data(result, _recent):
    row, region = observed(result, "X2").loc[2020], {"region": "X2"}
    start, end = (by_age(_recent["population"], "population", date=f"{y}-01-01", **region) for y in (2020, 2021))
    women = sum(
        by_age(_recent["population"], "population", date=f"{y}-01-01", sex="female", **region) for y in (2020, 2021)
    )
    rates = (by_age(_recent["births_by_age"], "births", year=2020, **region) / (women / 2)).dropna()
    births, deaths = (pick(_recent[name], year=2020, **region)[name].sum() for name in ("births", "deaths"))
    expected = {
        "population": end.sum(),
        "pupils": end.loc[6:17].sum(),
        "old_age_dependency": 100 * end.loc[65:].sum() / end.loc[15:64].sum(),
        "median_age": np.interp(end.sum() / 2, end.cumsum(), end.index + 1),
        "births": births,
        "deaths": deaths,
        "net_migration": end.sum() - start.sum() - births + deaths,
        "tfr": rates.sum(),
        "mean_age_at_birth": np.average(rates.index + 0.5, weights=rates),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_life_expectancy_is_near_that_of_the_single_years_table(country):
    result = project(country, 2025, NATION, preset="forecast", simulations=0)
    tables = pyrlt.life_tables(country, 2020, region="X", preset="hmd", engine="python").life_expectancy
    e0 = tables.set_index("sex").loc[["male", "female"], "e0"]
    row = observed(result).loc[2020]
    assert_allclose([row["e0_male"], row["e0_female"]], e0, atol=0.02)
    # Both sexes together are a table's survivors, as in the projected years.
    assert row["e0"] == pytest.approx(0.515 * row["e0_male"] + 0.485 * row["e0_female"])


def test_they_follow_the_scenarios_and_end_in_the_base(result, country):
    alone = project(country, 2026, SETTINGS | {"projection.observed_years": 0})
    pd.testing.assert_frame_equal(result.indicators[: len(alone.indicators)], alone.indicators, check_exact=True)
    pd.testing.assert_frame_equal(result.notes, alone.notes)
    base = pick(result.population, year=2024).groupby("region")["population"].sum()
    assert_allclose(pick(result.indicators, year=2024)["population"], base, rtol=1e-14)
    # The first count, of 1 January 2016, ends a year whose events the data lack.
    assert observed(result).index.tolist() == list(range(2015, 2025))
    assert observed(result).loc[2015].dropna().index.intersection(["births", "tfr", "e0", "net_migration"]).empty


@pytest.mark.slow
def test_nothing_after_the_base_year_is_used(recent):
    whole = project(recent, 2024, NATION, base_year=2023)
    for name in ("deaths", "births", "births_by_age"):
        recent[name] = recent[name].query("year <= 2023")
    recent["population"] = recent["population"].query("date <= '2024-01-01'")
    pd.testing.assert_frame_equal(observed(project(recent, 2024, NATION)), observed(whole))
    assert observed(whole).index[-1] == 2023


def test_a_figure_that_lies_within_an_open_group_is_blank(result, recent):
    people = recent["population"]
    old = (people["date"] == "2016-01-01") & (people["age"].astype(str).str.rstrip("+").astype(int) >= 85)
    people["age"] = people["age"].astype(str).mask(old, "85+")
    recent["population"] = people.groupby(["region", "sex", "date", "age"], as_index=False)["population"].sum()
    row, whole = observed(project(recent, 2025, NATION)).loc[2015], observed(result).loc[2015]
    assert np.isnan(row["nineties"]) and whole["nineties"] > 0
    assert row.drop("nineties").dropna().to_dict() == pytest.approx(whole.drop("nineties").dropna().to_dict())


@pytest.mark.slow
def test_a_small_region_has_no_life_expectancy(country, monkeypatch):
    deaths = country.table("deaths").query("region != 'X' and year == 2024").groupby("region")["deaths"].sum()
    monkeypatch.setattr("pyrlt.projection.history.FEWEST_DEATHS", 1.1 * deaths.min())
    rows = pick(project(country, 2025, SETTINGS).indicators, year=2024)
    assert rows.loc[rows["e0"].isna(), "region"].tolist() == [deaths.idxmin()]


def test_a_base_population_alone_gives_the_base_year(result, recent, tmp_path):
    result.write(tmp_path)
    files = {f"{name}.file": str(tmp_path / f"{name}.csv") for name in ("mortality", "fertility", "migration")}
    data = without(recent, *(name for name in recent if name not in ("regions", "population")))
    data["population"] = data["population"].query("date == '2025-01-01'")
    again = project(data, 2026, SETTINGS | files)
    # The files of a run of one scenario hold its hypotheses alone, and give its population again.
    assert {*result.mortality["hypothesis"], *result.fertility["hypothesis"], *result.migration["hypothesis"]} == {
        "central"
    }
    assert_allclose(again.population["population"], result.population["population"], rtol=1e-9)
    rows = observed(again).dropna(axis=1)
    pd.testing.assert_frame_equal(rows, observed(result).loc[[2024], list(rows)])
    assert {"population", "median_age", "pupils"} < set(rows) and not {"births", "deaths", "tfr", "e0"} & set(rows)


def test_the_charts_lead_from_the_observed_years_into_the_scenarios(result):
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(2)
    for panel, name in zip(result.plot(ax=axes), ("population", "tfr"), strict=True):
        lines, past = {line.get_label(): line.get_xydata() for line in panel.lines}, observed(result)[name].dropna()
        assert list(lines) == ["Central", "Observed"]
        assert_allclose(lines["Observed"], past.reset_index())
        assert_allclose(lines["Central"][0], lines["Observed"][-1])
    pyplot.close(figure)


def test_they_are_no_scenario_to_the_readers(result, country, tmp_path):
    assert "Observed" not in result._repr_html_()
    assert set(pyrlt.diff(result, result).indicators["scenario"]) == {"central"}
    result._write_workbook(tmp_path / "book.xlsx")
    sheet = pd.read_excel(tmp_path / "book.xlsx", "Indicators", engine="calamine").astype(str)
    assert (sheet == "Central").any(axis=None) and not (sheet == "Observed").any(axis=None)


def test_a_stored_scenario_may_have_the_name_of_the_observed_years(country):
    settings = {"scenarios.observed": {"fertility": "optimistic"}, "projection.scenarios": "observed"}
    result = project(country, 2026, settings | {"projection.observed_years": 2})
    assert pick(result.indicators, scenario="observed", region="X")["year"].tolist() == [2025, 2026, 2023, 2024]
    assert set(pyrlt.diff(result, result, engine="python").indicators["year"]) == {2025, 2026}
    assert result._report()


@pytest.mark.slow
def test_validation_passes_with_them_in_the_old_file_or_without(result, country):
    options = {"to": 2026, "preset": "ine", "engine": "python", "settings": SETTINGS | {"annuities.ages": []}}
    for old in (result.indicators, pick(result.indicators, scenario="central").drop(columns="scenario")):
        assert pyrlt.validate(country, against=old, **options).passed
