"""Each guard warns of its fault, and is quiet once its remedy is followed."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import pyrlt
from tests.projection.countries import e0, noted, pick, project

GUARDS = {
    *("short-past", "long-past", "mortality-shock", "e0-falls", "e0-over-100", "sexes-cross", "q-falls-with-age"),
    *("implausible-fertility", "cohort-empties", "hypothesis-left-out"),
}
AGES = np.arange(101)
FORECAST = {"preset": "forecast", "simulations": 0}


def nation(first=1995, men=0.015, women=0.015, shocks=None, youngest=0):
    """A nation to 2020 whose death rates fall by a yearly share, which may differ by age. `shocks` spare the young."""
    rng, deaths, people = np.random.RandomState(1), [], []
    size = np.round(50_000 * np.exp(-((AGES / 80) ** 6))) + 200
    for sex, level, fall in (("male", 3e-5, men), ("female", 2e-5, women)):
        for year in range(first, 2022):
            rate = 3e-4 + 4e-3 * (AGES == 0) + level * np.exp(0.095 * AGES)
            rate = rate * np.exp((2020 - year) * np.asarray(fall))
            count = rng.poisson(size * np.minimum(rate * (shocks or {}).get(year, 1) ** (AGES >= 30), 0.9))
            keys = {"region": "N", "sex": sex, "age": AGES}
            deaths += [pd.DataFrame(keys | {"year": year, "deaths": count})] * (year <= 2020)
            people.append(pd.DataFrame(keys | {"date": f"{year}-01-01", "population": size}))
    tables = {"deaths": pd.concat(deaths), "population": pd.concat(people)}
    return pyrlt.load({name: rows[rows["age"] >= youngest] for name, rows in tables.items()})


def mortality(data, to=2050, settings=None, **options):
    return project(data, to, {"mortality.data": "annual"} | (settings or {}), only="mortality", **options)


def guards(result):
    return GUARDS & set(result.notes["kind"])


def remedy(result, kind, pattern):
    """The value that a warning tells the user to set."""
    return json.loads(re.search(pattern, noted(result, kind)["message"].iloc[0])[1])


def assert_rises_smoothly(result):
    """q rises from age 79 in every year. In the last, where the ages' own trends are far apart, it has no kink."""
    tables = result.mortality.query("79 <= age < 110 and sex != 'total'")
    logs = np.log(tables.pivot(index=["year", "hypothesis", "sex"], columns="age", values="qx"))
    assert np.diff(logs).min() > 0
    assert np.abs(np.diff(logs.loc[result.to], 2)).max() < 0.1


@pytest.fixture(scope="module")
def sound():
    return nation()


def test_sound_runs_are_quiet(plain, sound):
    assert not guards(plain) | guards(mortality(sound)) | guards(mortality(sound, **FORECAST))


def test_a_short_past(sound):
    recent = {"mortality.first_year": 2011}
    to = remedy(mortality(sound, 2050, recent), "short-past", r"to=(\d+)")
    assert to == 2040 and "short-past" not in guards(mortality(sound, to, recent))


def test_a_long_past():
    data = nation(1940, 0.005, 0.005)
    first = remedy(mortality(data, 2022), "long-past", r"first_year = (\d+)")
    assert first == 1971 and not guards(mortality(data, 2022, {"mortality.first_year": first}))


@pytest.mark.parametrize(("years", "data"), [([2020], "annual"), ([2018, 2019], "three-year")])
def test_a_shock_that_the_model_carries_on(sound, years, data):
    shocked = nation(shocks=dict.fromkeys(years, 1.15))
    settings = {"mortality.data": data}
    [warning] = noted(mortality(shocked, 2025, settings), "mortality-shock")["message"]
    assert f"in {years[0]}" in warning
    settings["mortality.model"] = "convergent"
    mended = mortality(shocked, 2025, settings)
    assert not guards(mended)
    expected = e0(mortality(sound, 2025, settings))["central", "N", :, 2025]
    np.testing.assert_allclose(e0(mended)["central", "N", :, 2025], expected, atol=0.25)


def test_an_old_shock_gets_no_warning():
    assert not guards(mortality(nation(shocks={2016: 1.15}), 2025))


@pytest.mark.parametrize(
    ("kind", "trends"),
    [
        ("e0-falls", {"men": -0.004}),
        ("sexes-cross", {"men": 0.022, "women": 0.01}),
        ("q-falls-with-age", {"men": 0.012 + 0.016 * np.exp(-(((AGES - 73) / 4) ** 2))}),
    ],
)
@pytest.mark.slow
def test_trends_that_run_wild_converge_under_forecast(kind, trends):
    data = nation(**trends)
    if kind == "q-falls-with-age":
        assert set(noted(mortality(data, 2080), kind)["message"].str.extract(r"\((\w+)\)")[0]) == {"male"}
    assert 'preset="forecast"' in noted(mortality(data, 2080), kind)["message"].iloc[0]
    assert not guards(mortality(data, 2080, **FORECAST))


@pytest.mark.slow
def test_sexes_that_cross_at_65_alone_are_seen_also_in_the_years_of_the_annuities():
    data = nation(men=np.where(AGES < 65, 0.002, 0.028))
    settings = {"mortality.model": "cbd", "mortality.ages": [65, 89]}
    result = mortality(data, 2055, settings)
    by_sex = pick(result.life_expectancy, hypothesis="central").pivot(index="year", columns="sex", values=["e0", "e65"])
    crossed = by_sex.xs("male", axis=1, level=1) > by_sex.xs("female", axis=1, level=1)
    assert crossed.any().to_dict() == {"e0": False, "e65": True}
    year = crossed["e65"].idxmax()
    assert f"e65 passes women's in {year};" in noted(result, "sexes-cross")["message"].item()

    annuities = settings | {"annuities.ages": [65]}
    far = mortality(data, year - 25, annuities)
    assert f"e65 passes women's in {year}, a later year" in noted(far, "sexes-cross")["message"].item()
    assert "sexes-cross" not in guards(mortality(data, year - 26, annuities))
    model = remedy(far, "sexes-cross", r'model = ("[\w-]+")')
    assert "sexes-cross" not in guards(mortality(data, year - 25, annuities | {"mortality.model": model}))


@pytest.mark.slow
def test_e65_stands_in_for_e0_at_pension_ages():
    result = mortality(nation(men=0.09, women=-0.01, youngest=55), 2070, {"mortality.model": "cbd"})
    for kind, text in (
        ("e0-falls", "e65 falls"),
        ("e0-over-100", "e65 passes 35"),
        ("sexes-cross", "e65 passes women"),
    ):
        assert text in noted(result, kind)["message"].item()


@pytest.mark.slow
def test_trends_that_last_too_long_under_forecast():
    data = nation(2005, men=0.04, women=0.01)
    warned = mortality(data, settings={"mortality.persistence": 0.97}, **FORECAST)
    persistence = remedy(warned, "sexes-cross", r"persistence = ([\d.]+)")
    assert not guards(mortality(data, settings={"mortality.persistence": persistence}, **FORECAST))


@pytest.mark.slow
def test_e0_over_100():
    data = nation(2010, 0.06, 0.06)
    to = remedy(mortality(data, 2100), "e0-over-100", r"to=(\d+)")
    shorter = mortality(data, to)
    assert "e0-over-100" not in guards(shorter) and 99.6 < e0(shorter)["central"].max() <= 100


def test_fertility_that_runs_away(example):
    births = example["births_by_age"]
    births["births"] = (births["births"] * np.exp(-0.002 * (births["year"] - births["year"].min()) ** 2)).round()
    data = pyrlt.load({name: example[name] for name in ("regions", "deaths", "population", "births_by_age")})
    options = {"only": "fertility", "region": "X", "base_year": int(births["year"].min()) + 13}
    options["to"] = options["base_year"] + 30
    warned = project(data, settings={"fertility.damping": 1}, **options)
    assert remedy(warned, "implausible-fertility", r"damping = (\d+)") == 0
    assert not guards(project(data, settings={"fertility.damping": 0, "fertility.spread": 0.1}, **options))


@pytest.mark.parametrize("change", [{"rate": lambda rows: rows["rate"] / 10}, {"age": lambda rows: 74 - rows["age"]}])
def test_implausible_fertility_in_a_file(country, plain, tmp_path, change):
    plain.fertility.query("age >= 24").assign(**change).to_csv(tmp_path / "ours.csv", index=False)
    result = project(country, settings={"fertility.file": str(tmp_path / "ours.csv")}, only="fertility", region="X")
    assert noted(result, "implausible-fertility")["message"].str.contains("correct your file").any()


@pytest.mark.slow
def test_a_cohort_that_empties(recent):
    leaving = recent["emigration"]
    leaving.loc[leaving["sex"] == "male", leaving.columns[-1]] *= 12
    data, settings = pyrlt.load(recent), {"projection.scenarios": ["central"]}
    warned = project(data, 2060, settings, region="X")
    assert noted(warned, "cohort-empties")["message"].str.contains(r"central \(male\)").all()
    settings["migration.emigration"] = remedy(warned, "cohort-empties", r'emigration = ("\w+")')
    assert "cohort-empties" not in guards(project(data, 2060, settings, region="X"))


def test_kannisto_leads_diverging_ages_into_a_rising_curve():
    data = nation(2009, men=np.interp(AGES, [85, 94, 99], [0.02, -0.035, -0.02]))
    assert_rises_smoothly(mortality(data, 2070, preset="international"))


def test_forecast_has_no_step_at_the_cut_in_any_year(sound):
    tables = mortality(sound, 2080, **FORECAST).mortality.query("82 <= age < 110 and sex != 'total'")
    logs = np.log(tables.pivot(index=["year", "hypothesis", "sex"], columns="age", values="qx"))
    assert np.abs(np.diff(logs, 2)).max() < 0.02


@pytest.mark.slow
def test_a_hypothesis_that_no_scenario_takes_stops_nothing():
    data = nation(men=np.where(AGES < 70, 0.02, -0.01))
    unreachable = {"mortality.targets": {"optimistic": {"male": {2030: 105}}}}
    with pytest.raises(pyrlt.InputError, match="optimistic N male"):
        mortality(data, 2030, unreachable)
    result = mortality(data, 2030, unreachable | {"projection.scenarios": ["central"]})
    assert "without optimistic," in noted(result, "hypothesis-left-out")["message"].item()
    assert set(result.mortality["hypothesis"]) == {"pessimistic", "central"}
    pd.testing.assert_series_equal(e0(result), e0(mortality(data, 2030)).drop("optimistic"))


@pytest.mark.parametrize("settings", [{"fertility.spread": 5}, {"mortality.coverage": 1 - 1e-15}])
@pytest.mark.slow
def test_the_central_scenario_is_the_same_whatever_the_outer_hypotheses(country, plain, settings):
    result = project(country, settings=settings | {"projection.scenarios": ["central"]}, region="X")
    expected = pick(plain.indicators, scenario="central", region="X")
    np.testing.assert_allclose(result.indicators["population"], expected["population"], rtol=1e-12)


@pytest.mark.slow
def test_portugal_since_2008_rises_smoothly_at_the_oldest_ages(shared):
    settings = {"mortality.first_year": 2008, "projection.scenarios": ["central"]}
    options = {"base_year": 2018, "region": "PT", "only": "mortality", "preset": "international"}
    result = project(shared / "portugal", 2060, settings, **options)
    assert_rises_smoothly(result)
    assert "short-past" in guards(result)
