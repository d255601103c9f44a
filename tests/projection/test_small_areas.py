"""Fertility that holds, and regions with little data: figures worked out from the tables, and runs that go on."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.errors import InputError
from tests.projection.countries import REGIONS, assert_balanced, e0, in_order, noted, pick, project, tfr

LEVEL_3 = {"projection.level": 3, "projection.scenarios": ["central"]}


def forecast(data, to=2026, settings=None, **options):
    return project(data, to, settings, preset="forecast", simulations=0, **options)


def women(data, region, year):
    """The mean of both ends of the year, at ages 14 to 50."""
    rows = pick(data["population"], region=region, sex="female")
    rows = rows[rows["date"].astype(str).isin([f"{year}-01-01", f"{year + 1}-01-01"])]
    return rows.groupby(rows["age"].astype(str))["population"].mean()[[str(age) for age in range(14, 51)]].to_numpy()


def rates(data, region, year):
    births = pick(data["births_by_age"], region=region, year=year).set_index("age")["births"]
    return births.reindex(range(14, 51), fill_value=0).to_numpy() / women(data, region, year)


def born(data, region, year):
    return pick(data["births"], region=region, year=year)["births"].sum()


def less(data, region, *tables):
    return data | {name: data[name][data[name]["region"] != region] for name in tables}


def with_hamlet(data, people=400, oldest=100):
    """Splits X3 into a hamlet, whose counts are drawn, and the rest."""
    random, data = np.random.default_rng(3), dict(data)
    share = people / pick(data["population"], region="X3").groupby("date")["population"].sum().iloc[-1]
    for table in ("population", "deaths", "births", "births_by_age"):
        rows, count = pick(data[table], region="X3"), table.removesuffix("_by_age")
        drawn = random.binomial(rows[count].astype(int), share)
        if "age" in rows:
            drawn = drawn * (rows["age"].astype(str).str.rstrip("+").astype(int) <= oldest)
        parts = [rows.assign(region="H", **{count: drawn}), rows.assign(region="R", **{count: rows[count] - drawn})]
        data[table] = pd.concat([data[table], *parts], ignore_index=True)
    added = pd.DataFrame({"region": ["H", "R"], "name": ["Hamlet", "Rest"], "level": 3, "parent": "X3"})
    return data | {"regions": pd.concat([data["regions"], added], ignore_index=True)}


@pytest.fixture(scope="module")
def held(country):
    return forecast(country, 2030)


def test_total_fertility_stays_at_the_last_years_and_the_outer_hypotheses_widen(held, recent):
    totals = tfr(held)
    assert_allclose(totals["central", "X"], rates(recent, "X", 2024).sum())
    assert in_order(totals)
    changes = np.diff([np.log(rates(recent, "X", year).sum()) for year in range(2016, 2025)])
    births = pick(recent["births_by_age"], region="X").groupby("year")["births"].sum().to_numpy()
    own = max(changes.var(ddof=1) - np.mean(1 / births[1:] + 1 / births[:-1]), 0)
    first = 1.2815516 * np.sqrt((7 * own + 5 * 0.03**2) / 12 * (1 + 1 / 13) + 0.93**2 / (births[-1] + 50))
    assert_allclose(np.log(totals["optimistic", "X", 2025] / totals["central", "X", 2025]), first, rtol=1e-6)
    assert_allclose(totals["optimistic"] * totals["pessimistic"], totals["central"] ** 2)


def test_no_value_of_the_forecast_depends_on_the_last_year(held, country):
    short = forecast(country, 2026)
    for name in ("population", "components", "indicators", "mortality", "fertility", "migration"):
        longer = getattr(held, name).query("year <= 2026").reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(short, name), longer, rtol=1e-11, atol=1e-9)


def test_the_large_frames_have_plain_columns(held):
    for frame in (held.population, held.mortality, held.migration):
        assert list(frame.dtypes[["region", "year", "age"]]) == list(held.fertility.dtypes[["region", "year", "age"]])


def test_targets_are_met_when_fertility_holds(country):
    targets = {"fertility.targets": {"central": {2030: 2.0}, "pessimistic": {2030: 1.1}}}
    totals = tfr(forecast(country, 2030, targets, only="fertility"))
    assert_allclose([totals["central", "X", 2030], totals["pessimistic", "X", 2030]], [2, 1.1])
    assert totals["optimistic", "X", 2030] > 2


def test_an_earlier_schedule_is_scaled_to_the_base_years_births(recent):
    late = recent | {"births_by_age": recent["births_by_age"].query("year <= 2022")}
    result, schedule = forecast(late, only="fertility"), rates(recent, "X", 2022)
    assert result.base_year == 2024
    expected = schedule.sum() * born(recent, "X", 2024) / (schedule @ women(recent, "X", 2024))
    assert_allclose(tfr(result)["central", "X"], expected)
    assert "end in 2022" in noted(result, "schedule-scaled")["message"].item()
    assert project(late, only="fertility").base_year == 2022
    with pytest.raises(InputError, match=r"2024 cannot be the base year: .*births_by_age"):
        forecast(late | {"births_by_age": late["births_by_age"].query("year <= 2018")}, base_year=2024)


def test_a_region_takes_its_parents_schedule_scaled_to_its_births_or_its_infants(recent):
    data = less(less(recent, "X1", "births_by_age"), "X2", "births_by_age", "births")
    result = forecast(data, settings={"fertility.min_births": 0}, only="fertility")
    infants = recent["population"].query("date >= '2025'")
    infants = infants[infants["age"].astype(str) == "0"].groupby("region")["population"].sum()
    births = {"X1": born(recent, "X1", 2024), "X2": infants["X2"] * born(recent, "X", 2024) / infants["X"]}
    nation, found = rates(recent, "X", 2024), pick(result.fertility, hypothesis="central", year=2025)
    for region, count in births.items():
        ratio = (count + 50) / (nation @ women(recent, region, 2024) + 50)
        assert_allclose(pick(found, region=region)["rate"], ratio * pick(found, region="X")["rate"])
    assert list(result.fertility_base["source"]) == ["births-by-age", "births", "infants", "births-by-age"]
    assert noted(result, "fertility-borrowed").set_index("region")["level"].to_dict() == {"X1": "info", "X2": "warning"}


def test_shrunk_mortality_is_the_regions_deaths_over_those_at_the_nations_rates(held, recent):
    def counts(region):
        deaths, people = (pick(recent[table], region=region, sex="male") for table in ("deaths", "population"))
        deaths = deaths.pivot_table("deaths", "year", deaths["age"].astype(str), "sum", fill_value=0)
        people = people.pivot_table("population", "date", people["age"].astype(str))
        deaths, people = (table[[str(age) for age in range(91)]].to_numpy() for table in (deaths, people))
        return deaths, (people[:-1] + people[1:] + deaths) / 2

    (deaths, exposure), nation, weight = counts("X2"), counts("X"), 0.8 ** np.arange(8, -1, -1)
    expected = exposure * nation[0] / nation[1]
    ratio = ((weight @ deaths).sum() + 50) / ((weight @ expected).sum() + 50)
    assert_allclose(pick(held.regional_mortality, region="X2", sex="male")["estimate"], ratio)


@pytest.mark.parametrize("preset", ["ine", "international", "forecast"])
@pytest.mark.slow
def test_a_hamlet_stops_nothing(recent, preset):
    result = project(with_hamlet(recent, oldest=74), 2026, LEVEL_3, preset=preset, simulations=0)
    assert_balanced(result, {"X": REGIONS, "X3": ["H", "R"]})
    totals, years = tfr(result)["central"], e0(result)["central"]
    assert_allclose(totals["H"], totals["R"], rtol=0.25)
    assert_allclose(years["H"], years["R"], atol=2 if preset == "forecast" else 8)
    warned = list(pick(noted(result, "fertility-borrowed"), level="warning")["region"])
    assert warned == ([] if preset == "forecast" else ["H"])


@pytest.mark.parametrize("preset", ["ine", "forecast"])
@pytest.mark.slow
def test_a_region_with_only_people_takes_its_parents_mortality(recent, preset):
    data = less(with_hamlet(recent), "H", "deaths", "births", "births_by_age")
    data["population"] = data["population"].query("region != 'H' or date >= '2025'")
    result = project(data, 2026, LEVEL_3, preset=preset, simulations=0)
    assert result.base_year == 2024
    assert_allclose(e0(result)["central", "H"], e0(result)["central", "X3"])
    assert set(noted(result, "mortality-borrowed")["region"]) == {"H"}
    alone = project(data, 2026, LEVEL_3, preset=preset, simulations=0, region="H")
    assert_allclose(alone.population["population"], pick(result.population, region="H")["population"])


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ine", "forecast"])
def test_the_engines_agree_on_regions_that_lack_data(recent, preset):
    data = less(with_hamlet(recent), "X1", "deaths", "births", "births_by_age")
    assert pyrlt.project(data, 2025, preset=preset, simulations=0, settings=LEVEL_3).verdict == "passed"


@pytest.mark.slow
def test_portugals_municipalities(shared):
    result = forecast(shared / "portugal-municipalities", 2013, LEVEL_3)
    last = pick(result.indicators, year=2013).set_index("region")
    towns = last[last.index.str.len() > 4]
    assert len(towns) == 308
    assert_allclose(towns["population"].sum(), last["population"]["PT"])
    assert abs(np.average(towns["e0"], weights=towns["population"]) - last["e0"]["PT"]) < 0.15
    assert towns["e0"].between(72, 85).all()
    assert towns["tfr"].between(0.7, 2).all()
