"""The whole pipeline on the made-up country."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.example import simulation
from tests.projection.countries import (
    FLOWS,
    REGIONS,
    assert_balanced,
    beyond_chance,
    e0,
    flows,
    in_order,
    noted,
    pick,
    project,
    since,
    without,
)

RESIDUAL = {"migration.internal": "residual"}


def test_one_year_worked_out_from_the_published_assumptions(plain, recent):
    central = {"region": "X", "year": 2025}
    start, end, deaths, newborn = {}, {}, {}, {}
    for sex in ("female", "male"):
        start[sex] = pick(recent["population"], region="X", sex=sex, date="2025-01-01")["population"].tolist()
        table = pick(plain.mortality, hypothesis="central", sex=sex, **central)
        alive, lived = 1.0, []
        for q, a in zip(table["qx"], table["ax"], strict=True):
            lived.append(alive * (1 - q + a * q))
            alive *= 1 - q
        moves = pick(plain.migration, hypothesis="central", sex=sex, **central)
        net = (moves["immigrants"] - moves["emigrants"]).tolist()
        cohorts = [(start[sex][age - 1], lived[age] / lived[age - 1], net[age]) for age in range(1, 100)]
        cohorts.append((start[sex][99] + start[sex][100], sum(lived[100:]) / sum(lived[99:]), net[100]))
        deaths[sex] = [(people + moved / 2) * (1 - survival) for people, survival, moved in cohorts]
        end[sex] = [
            None,
            *(people + moved - died for (people, _, moved), died in zip(cohorts, deaths[sex], strict=True)),
        ]
        newborn[sex] = lived[0], net[0]
    rates = pick(plain.fertility, hypothesis="central", **central).set_index("age")["rate"]
    births = sum(rate * (start["female"][age] + end["female"][age]) / 2 for age, rate in rates.items())

    for sex, share in (("male", 0.515), ("female", 0.485)):
        survival, moved = newborn[sex]
        infant_deaths = (births * share + moved / 2) * (1 - survival)
        end[sex][0] = births * share + moved - infant_deaths
        ours = pick(plain.population, scenario="central", sex=sex, **central)
        assert ours["population"].tolist() == pytest.approx(end[sex], rel=1e-11)
        row = pick(plain.components, scenario="central", sex=sex, **central).iloc[0]
        assert [row["births"], row["deaths"]] == pytest.approx([births * share, infant_deaths + sum(deaths[sex])])

    both = np.add(end["male"], end["female"])
    young, working, old = both[:15].sum(), both[15:65].sum(), both[65:].sum()
    expected = {
        "population": both.sum(),
        "young_dependency": 100 * young / working,
        "old_age_dependency": 100 * old / working,
        "ageing_index": 100 * old / young,
        "potential_support": 100 * working / old,
        "tfr": rates.sum(),
        "mean_age_at_birth": np.average(rates.index + 0.5, weights=rates),
        "net_migration": flows(plain).loc[("central", "X", 2025), "net"],
        "e0_male": e0(plain)["central", "X", "male", 2025],
    }
    assert pick(plain.indicators, scenario="central", **central).iloc[0][list(expected)].to_dict() == pytest.approx(
        expected
    )


def test_top_down_balances_and_leaves_the_nation_as_it_is_alone(plain, country):
    assert_balanced(plain, {"X": REGIONS})
    alone = project(country, region="X")
    np.testing.assert_allclose(pick(plain.population, region="X")["population"], alone.population["population"])


def test_bottom_up_balances_with_moves_between_regions(plain, country):
    result = project(country, settings=RESIDUAL | {"projection.consistency": "bottom-up"})
    assert_balanced(result, {"X": REGIONS})
    assert not np.allclose(*(pick(each.components, region="X")["births"] for each in (result, plain)), rtol=1e-6)


def test_the_levels_between_are_sums(_example):
    result = project(since(_example, 2018, flows_from=2022), 2027, {"projection.level": 3})
    assert_balanced(result, {"X": REGIONS, "X1": ["X11", "X12"], "X3": ["X31", "X32"]})
    assert result.indicators.notna().all().all()


def test_absent_and_all_zero_migration_give_the_same(recent, plain):
    absent = project(without(recent, *FLOWS))
    zero = project(recent | {flow: recent[flow].assign(count=0) for flow in FLOWS})
    for name in ("population", "components", "indicators", "migration"):
        pd.testing.assert_frame_equal(getattr(absent, name), getattr(zero, name), check_exact=True)
    assert len(noted(absent, "no-migration")) == 2
    central, closed = pick(absent.population, scenario="central"), pick(plain.population, scenario="no-migration")
    np.testing.assert_allclose(central["population"], closed["population"], rtol=1e-12)


def test_emigrants_never_exceed_the_people_there_are(country):
    result = project(country, settings={"migration.targets.central.emigration": {2025: 1_000_000}})
    assert_balanced(result, {"X": REGIONS})
    assert "X" in set(noted(result, "emigrants-cut")["region"])
    assert pick(result.components, scenario="central", region="X", year=2030)["emigrants"].sum() < 900_000
    assert "X" in set(
        noted(project(country, 2025, {"migration.targets.central.emigration": {2025: 4e6}}), "target-missed")["region"]
    )


def test_a_composed_scenario(plain, country):
    settings = {"scenarios.Aged": {"fertility": "pessimistic", "mortality": "optimistic", "migration": "none"}}
    result = project(country, settings=settings | {"projection.scenarios": ["Aged", "central"]})
    assert result.indicators["scenario"].unique().tolist() == ["Aged", "central"]
    aged, low, high = (
        pick(result.indicators, scenario="Aged", region="X"),
        *(pick(plain.indicators, scenario=name, region="X") for name in ("low", "high")),
    )
    np.testing.assert_allclose(aged["tfr"], low["tfr"])
    np.testing.assert_allclose(aged["e0"], high["e0"])
    assert not aged["net_migration"].any()


def test_residual_migration_finds_moves_between_regions(recent, plain):
    """Each year, 2% of the cohorts born in 1985-1999 leave X3 for X1, and no table of events shows it."""
    people = recent["population"]
    years = people["date"].str[:4].astype(int)
    born = years - 1 - people["age"].str.rstrip("+").astype(int)
    movers = (people["population"] * (1 - 0.98 ** (years - 2016)) * born.between(1985, 1999))[people["region"] == "X3"]
    people["population"] = people["population"].astype(float)
    people.loc[people["region"] == "X3", "population"] -= movers
    people.loc[people["region"] == "X1", "population"] += movers.to_numpy()

    result = project(recent, settings=RESIDUAL)
    assert_balanced(result, {"X": REGIONS})
    moved = pick(result.components, scenario="central", year=2025).groupby("region")["internal"].sum()
    at_risk = people[(people["region"] == "X3") & (years == 2025) & born.between(1985, 1999)]["population"].sum()
    assert moved["X3"] == pytest.approx(-0.02 * at_risk, rel=0.15)
    assert moved["X1"] == pytest.approx(0.02 * at_risk, rel=0.15)
    assert moved[REGIONS].sum() == pytest.approx(0, abs=1e-6)
    assert not pick(result.components, scenario="no-migration")["internal"].any()
    assert not plain.components["internal"].any()


def test_an_open_group_in_the_base_is_spread(recent, plain):
    people = pick(recent["population"], region="X")
    old = people["age"].str.rstrip("+").astype(int) >= 90
    grouped = people[old].groupby(["region", "sex", "date"], as_index=False)["population"].sum().assign(age="90+")
    data = {name: pick(frame, region="X") for name, frame in recent.items()}
    result = project(data | {"population": pd.concat([people[~old], grouped])})
    base, true = (pick(each.population, scenario="central", region="X", year=2024) for each in (result, plain))
    assert base["population"].sum() == pytest.approx(true["population"].sum())
    assert (np.diff(pick(base, sex="female")["population"][90:100]) < 0).all()
    assert noted(result, "open-age")["message"].str.contains("open group is spread").any()


def test_nothing_after_the_base_year_changes_a_projected_value(_example):
    data = since(_example, 2009, flows_from=2016, regions=["X", *REGIONS])
    random, changed = np.random.default_rng(0), dict(data)
    for name, frame in without(data, "regions").items():
        later = frame["date"] > "2021-01-01" if name == "population" else frame["year"] > 2020
        count = frame.columns[-1]
        changed[name] = frame.assign(**{count: frame[count] * np.where(later, random.uniform(0.5, 2, len(frame)), 1)})
    first, second = (project(each, 2026, RESIDUAL, base_year=2020) for each in (data, changed))

    assert noted(first, "fertility-held").empty and noted(first, "migration-held").empty  # every model was fitted
    for name, frame in vars(first).items():
        if isinstance(frame, pd.DataFrame) and not name.startswith("backtest"):
            pd.testing.assert_frame_equal(frame, getattr(second, name), check_exact=True, obj=name)
    assert (first.backtest["observed"] != second.backtest["observed"]).all()


def test_the_back_test(_example):
    data = since(_example, 2012, flows_from=2017, regions=["X"])
    result = project(data, base_year=2020)
    rows = result.backtest.set_index(["indicator", "sex", "year"]).sort_index()
    indicators = result.indicators.set_index(["scenario", "year"])
    observed = {
        "population": pick(data["population"], date="2024-01-01")["population"].sum(),
        "births": pick(data["births"], year=2023)["births"].sum(),
        "deaths": pick(data["deaths"], year=2023)["deaths"].sum(),
    }
    for name, value in observed.items():
        row, scenarios = rows.loc[name, "total", 2023], indicators.xs(2023, level="year")[name]
        assert [row["observed"], row["error"]] == pytest.approx([value, scenarios["central"] - value])
        assert [row["lower"], row["upper"]] == sorted(scenarios[["low", "high"]])
        assert row["within_limits"] == (row["lower"] <= value <= row["upper"])

    # The life table of 2022-2024 differs only in how it is smoothed around the cut age.
    table = pyrlt.life_tables(
        data, "2022-2024", sex="male", engine="python", preset="ine-2013", settings={"closure.omega": 115}
    )
    men = rows.loc["e0", "male"]
    assert men.index.tolist() == [2021, 2022, 2023]
    assert men.loc[2023, "observed"] == pytest.approx(table.life_expectancy["e0"].item(), abs=0.02)
    assert men.loc[2023, "lower"] == e0(result)["pessimistic", "X", "male", 2023]
    summary = pick(result.backtest_summary, indicator="e0", sex="male").iloc[0]
    assert summary.iloc[3:].tolist() == pytest.approx(
        [3, men["error"].mean(), men["error"].abs().mean(), men["within_limits"].mean()]
    )


def test_the_first_year_is_set_beside_the_last_observed(plain, recent):
    assert plain.backtest is None
    row = pick(plain.first_year, region="X", quantity="deaths").iloc[0]
    assert row["observed"] == pick(recent["deaths"], region="X", year=2024)["deaths"].sum()
    assert row["projected"] == pytest.approx(
        pick(plain.indicators, scenario="central", region="X", year=2025)["deaths"].item()
    )
    jumps = beyond_chance(plain.first_year)
    warned = noted(plain, "first-year-jump")
    assert {*zip(jumps["region"], jumps["quantity"], strict=True)} == {
        *zip(warned["region"], warned["message"].str.split().str[0], strict=True)
    }
    assert 0 < len(jumps) < plain.first_year["change"].count()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_country_of_50_000_with_ten_years_of_data(monkeypatch, seed):
    monkeypatch.setattr(simulation, "PLACES", (simulation.Place("S", "Smallland", 0, "", 44_000),))
    monkeypatch.setattr(simulation, "SEED", seed)
    result = project(since(simulation.example_frames(), 2015), 2075)
    base = pick(result.population, scenario="central", year=2024)["population"].sum()
    assert 45_000 < base < 55_000
    assert (result.mortality_residuals["deaths"] == 0).any()
    assert_balanced(result, {})
    assert np.isfinite(result.indicators.select_dtypes("number")).all().all()
    assert in_order(e0(result))
    central = pick(result.indicators, scenario="central")
    # The country was simulated with an e0 near 80 that gains about 0.1 a year, and a total fertility of 1.6.
    assert central["e0"].iloc[0] == pytest.approx(80, abs=2) and 76 < central["e0"].iloc[-1] < 97
    assert central["tfr"].between(1.4, 1.8).all() and central["population"].between(base / 2, base * 1.5).all()


def test_a_scenario_is_the_same_alone_as_in_a_batch(country, plain, monkeypatch):
    monkeypatch.setattr("pyrlt.projection.cohorts.CELLS_AT_ONCE", 1)
    alone = project(country)
    assert plain.components["scenario"].nunique() > 1
    for name in ("population", "components", "indicators", "notes"):
        pd.testing.assert_frame_equal(getattr(alone, name), getattr(plain, name), rtol=1e-12)
