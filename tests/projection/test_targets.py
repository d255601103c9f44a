"""Targets for the nation and for regions."""

import numpy as np
import pytest

from tests.projection.countries import REGIONS, e0, flows, in_order, noted, pick, project, tfr

NATIONAL = {
    "fertility.targets.central": {2026: 2.0, 2028: 2.2},
    "mortality.targets.central.male": {2028: 80},
    "migration.targets.central.net": {2028: 90_000},
}
REGIONAL = {
    "fertility.region_targets.X3.central": {2030: 2.5},
    "mortality.region_targets.X3.central.female": {2030: 88},
    "migration.region_targets.X3.central.net": {2030: -6000},
    "migration.region_targets.X1.optimistic.immigration": {2030: 20_000},
}


@pytest.fixture(scope="module")
def national(country):
    return project(country, settings=NATIONAL)


def test_the_correction_is_linear_from_the_base_year_and_stays(national, plain):
    model, ours = tfr(plain)["central", "X"], tfr(national)["central", "X"]
    first, second = 2.0 - model[2026], 2.2 - model[2028]
    assert (ours - model).tolist() == pytest.approx([first / 2, first, (first + second) / 2, second, second, second])
    assert e0(national)["central", "X", "male", 2028] == pytest.approx(80, abs=1e-8)
    assert e0(national)["central", "X", "female"].equals(e0(plain)["central", "X", "female"])
    factors = (flows(national) / flows(plain)).loc["central", "X", 2028]
    assert factors["immigrants"] * factors["emigrants"] == pytest.approx(1)
    assert flows(national).loc[("central", "X", 2028), "net"] == pytest.approx(90_000)


def test_the_outer_hypotheses_and_the_regions_follow_a_central_target(national, plain):
    assert in_order(tfr(national)) and in_order(e0(national)) and in_order(flows(national)["net"])
    assert (tfr(national)["optimistic", "X", 2030] - tfr(national)["central", "X", 2030]) == pytest.approx(0.2)
    assert (e0(national) - e0(plain))["central", "X3", "male", 2028] > 1
    assert noted(national, "hypotheses-cross").empty and noted(national, "target-missed").empty


def test_a_shorter_run_follows_the_same_central_path(national, country):
    short = project(country, 2026, NATIONAL)
    ours, whole = (pick(each.population, scenario="central", year=2026)["population"] for each in (short, national))
    np.testing.assert_allclose(ours, whole, rtol=1e-12)
    assert short.fertility["year"].max() == short.life_expectancy["year"].max() == 2026


@pytest.mark.parametrize("consistency", ["top-down", "bottom-up"])
def test_regional_targets_are_met_in_the_population(country, plain, consistency):
    result = project(country, settings=REGIONAL | {"projection.consistency": consistency})
    row = pick(result.indicators, scenario="central", region="X3", year=2030).iloc[0]
    assert row[["tfr", "e0_female", "net_migration"]].tolist() == pytest.approx([2.5, 88, -6000], rel=1e-9)
    assert pick(result.components, scenario="high", region="X1", year=2030)["immigrants"].sum() == pytest.approx(20_000)
    assert in_order(tfr(result)) and in_order(e0(result)) and in_order(flows(result)["net"].xs("X3", level="region"))
    assert noted(result, "target-missed").empty
    nation_moved = not np.allclose(*(pick(each.components, region="X")["end"] for each in (result, plain)), rtol=1e-4)
    assert nation_moved == (consistency == "bottom-up")


def test_targets_that_scaling_overrules_are_reported(country):
    result = project(country, settings={f"fertility.region_targets.{code}.central": {2030: 2.5} for code in REGIONS})
    assert set(noted(result, "target-missed")["region"]) == set(REGIONS)
    assert noted(result, "regions-scaled")["message"].str.contains("births").all() and len(
        noted(result, "regions-scaled")
    )


@pytest.mark.parametrize(
    ("only", "target"),
    [
        ("fertility", {"pessimistic": {2030: 2.5}}),
        ("mortality", {"optimistic": {"male": {2030: 70}}}),
        ("migration", {"optimistic": {"net": {2030: -50_000}}}),
    ],
)
def test_hypotheses_out_of_order_are_reported(country, only, target):
    result = project(country, settings={f"{only}.targets": target}, only=only, region="X")
    assert noted(result, "hypotheses-cross")["years"].item().endswith("2030")
