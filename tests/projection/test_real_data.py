"""Portugal and Sweden: the check figures of the method, and INE's."""

import numpy as np
import pytest

import pyrlt
from tests.projection.countries import assert_balanced, e0, flows, in_order, noted, pick, project, tfr
from validation import projected_mortality, projected_population

pytestmark = pytest.mark.slow

HYPOTHESES = ["pessimistic", "central", "optimistic"]
MAINLAND = ["PT11", "PT15", "PT16", "PT17", "PT18"]


@pytest.fixture(scope="module")
def data(shared):
    return pyrlt.load(shared / "portugal")


@pytest.fixture(scope="module")
def portugal(data):
    return project(data, 2080)


@pytest.fixture(scope="module")
def ine(data):
    return project(data, None, config=projected_population.SETTINGS, region="PT")


def test_the_default_base_is_the_last_year_of_every_component(portugal):
    assert portugal.base_year == 2018
    assert_balanced(portugal, {"PT": ["PT1", "PT20", "PT30"], "PT1": MAINLAND})


def test_e0_in_2080(portugal):
    rows = projected_mortality.compare(portugal)
    assert rows["pyrlt"].tolist() == pytest.approx([86.36, 87.93, 89.37, 91.69, 93.11, 94.38], abs=0.05)
    assert (rows["error"].abs() < np.where(rows["hypothesis"] == "central", 0.3, 0.7)).all()


def test_the_hypotheses_are_in_order_in_every_region(portugal, shared):
    sweden = project(shared / "sweden", 2040, only="mortality")
    for result, regions in ((portugal, 9), (sweden, 22)):
        assert result.life_expectancy["region"].nunique() == regions
        assert in_order(e0(result))


def test_regional_trends_that_run_on_spread_widely(data):
    result = project(data, 2080, {"mortality.extrapolate": True}, base_year=2018, only="mortality")
    men = pick(result.life_expectancy, hypothesis="central", sex="male", year=2080)["e0"]
    assert [men.min(), men.max()] == pytest.approx([82, 89], abs=0.75)


def test_the_back_test_from_2008(data):
    summary = project(data, 2020, base_year=2008, only="mortality", region="PT").backtest_summary
    assert (summary["years"] == 11).all() and len(summary) == 4
    assert (summary["mean_abs_error"] < 0.5).all() and (summary["limits_held"] == 1).all()


def test_fertility_in_2080(portugal, data):
    assert tfr(portugal).xs(("PT", 2080), level=[1, 2])[HYPOTHESES].tolist() == pytest.approx(
        [1.23, 1.43, 1.63], abs=0.015
    )
    births = pick(data.table("births_by_age"), region="PT", year=2018).set_index("age")["births"]
    women = pick(data.table("population"), region="PT", sex="female")
    women = women[women["date"].astype(str).str[:4].isin(["2018", "2019"])].groupby("age")["population"].mean()
    ages = np.arange(15, 50)
    observed = np.average(ages + 0.5, weights=(births / women)[ages.astype(str)])
    projected = pick(portugal.indicators, scenario="central", region="PT", year=2080)["mean_age_at_birth"].item()
    assert projected - observed == pytest.approx(0.85, abs=0.1)


def test_the_var_is_reported_and_one_on_levels_is_absurd(portugal, data):
    statistics = portugal.fertility_var["statistic"].value_counts()
    assert statistics[["order", "bic", "ljung_box_p", "jarque_bera_p", "granger_p"]].tolist() == [1, 2, 4, 4, 12]
    levels = project(data, 2080, {"fertility.model": "levels"}, base_year=2018, only="fertility", region="PT")
    last = pick(levels.fertility, hypothesis="central", year=2080)
    assert np.average(last["age"] + 0.5, weights=last["rate"]) == pytest.approx(38, abs=0.5)


def test_migration_in_2080(portugal):
    last = flows(portugal).loc["central", "PT", 2080]
    assert last["immigrants"] == pytest.approx(43_000, rel=0.025)
    # The scores stay at their last values, so the flow stays near 2018's 31,600; docs/projections.md says why it is
    # a little lower, and that fewer components give 36,000 to 37,000.
    assert last["emigrants"] == pytest.approx(31_600, rel=0.04)


@pytest.mark.parametrize("components", [1, 2])
def test_emigration_with_few_components(data, components):
    result = project(data, 2080, {"migration.components": components}, only="migration", region="PT")
    assert 32_000 <= round(flows(result).loc[("central", "PT", 2080), "emigrants"], -3) <= 37_000


def test_the_warnings_for_portugal(portugal):
    assert set(noted(portugal, "net-migration-sign")["region"]) == {"PT16", "PT18", "PT20"}
    assert len(noted(portugal, "population-shares")) == 2
    assert not portugal.notes["message"].str.match("births_by_age: (?!unknown)").any()


def test_every_target_of_ine_is_met(ine):
    last = pick(ine.indicators, year=2080).set_index("scenario").loc[["low", "central", "high"]]
    expected = {
        "tfr": [1.42, 1.59, 1.82],
        "e0_male": [85.77, 87.92, 89.60],
        "e0_female": [91.31, 93.30, 94.42],
        "net_migration": [-8268, 14_020, 35_988],
    }
    for name, values in expected.items():
        assert last[name].tolist() == pytest.approx(values, rel=1e-9)
    central = pick(ine.components, scenario="central", year=2080)
    assert central[["immigrants", "emigrants"]].sum().tolist() == pytest.approx([36_261, 22_241], rel=1e-9)
    assert last["population"].is_monotonic_increasing and last["population"].is_unique


@pytest.mark.parametrize("year", [2042, 2064, 2080])
def test_the_population_is_that_of_ine(ine, year):
    row = pick(projected_population.compare(ine), scenario="central", indicator="population", year=year)
    assert abs(row["gap"].item()) < 0.035  # INE publishes its targets, and not the paths that lead to them


def test_the_check_figures_for_the_flows_as_given(ine, data):
    assert pick(ine.indicators, scenario="no-migration", year=2080)["population"].item() == pytest.approx(
        6.9e6, abs=5e4
    )
    # The ageing index rests on the migrants' ages: the model's give 2% more than those of 2018 do.
    for first_year, margin in ((2018, 1), (2008, 0.025 * 309)):
        settings = {"migration.source": "flows", "migration.first_year": first_year, "projection.scenarios": "central"}
        result = project(data, None, settings, config=projected_population.SETTINGS, region="PT")
        assert pick(result.indicators, year=2080)["ageing_index"].item() == pytest.approx(309, abs=margin)
        assert noted(result, "flows-contradict")["message"].str.contains("65-74").any()


def test_emigration_as_rates_leaves_lithuania_a_whole_pyramid(shared):
    settings = {"paths.simulations": 0, "projection.scenarios": ["low", "central"]}
    result = project(shared / "countries" / "LTU", 2080, settings, base_year=2011, preset="forecast")
    assert noted(result, "emigrants-cut").empty
    assert result.population.query("age <= 80")["population"].min() > 100
