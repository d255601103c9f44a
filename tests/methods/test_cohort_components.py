"""The cohort-component step: years worked out separately, and what must hold in any year, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.one_series import run_one

MEN, WOMEN = 0, 1
AGES = {"fertility_age": "completed", "youngest_mother": 14}
USUAL = AGES | {"boys": 0.515, "mothers": "mean", "timing": "evenly", "infants_at_risk": 1, "boys_from_girls": 0}
POOLED = {"ages": 101, "open_group": "pooled"}


def nothing(regions=1, years=1):
    """Inputs with no people and no events."""
    cohorts = (regions, years, 2, 101)
    return {
        "base": np.zeros((regions, 2, 101)),
        "survival": np.ones(cohorts),
        "fertility": np.zeros((regions, years, 37)),
        "immigrants": np.zeros(cohorts),
        "emigrants": np.zeros(cohorts),
        "internal_rate": np.zeros((regions, 2, 101)),
        "moving_rate": np.zeros(cohorts),
        "leavers_base": np.zeros((regions, 2, 101)),
        "own_emigrants": np.zeros(regions),
        "own_fertility": np.zeros(regions),
        "proportion": np.zeros(cohorts),
        "additions": np.zeros(cohorts),
        "leaving_rate": np.zeros((regions, 2, 101)),
        "destination_share": np.zeros((1, regions, 2, 101)),
        "open_survival": np.full(cohorts[:3], np.nan),
        "yearly_boys": np.full(years, np.nan),
        "nation_births": np.full(years, np.nan),
        **{f"nation_{name}": np.full(cohorts[1:], np.nan) for name in ("deaths", "immigrants", "emigrants")},
    }


def drawn(seed, regions, years=6):
    """Many cohorts are empty, and many are asked for more emigrants than they have."""
    random, inputs = np.random.RandomState(seed), nothing(regions, years)
    for name, most in {"base": 100, "survival": 1, "fertility": 0.2, "immigrants": 10, "emigrants": 40}.items():
        inputs[name] = random.uniform(0, most, inputs[name].shape) * (random.rand(*inputs[name].shape) > 0.2)
    return inputs


def project(engine, inputs, **settings):
    return run_one(engine, "project_population", **inputs, **USUAL | settings)


def assert_balanced(base, result):
    before = np.concatenate([base[:, None], result["population"][:, :-1]], axis=1)
    born = result["births"].sum(axis=2)[:, :, None, None] * [[0.515], [0.485]]
    start = np.concatenate([born, before[..., :99], before[..., 99:].sum(axis=3, keepdims=True)], axis=3)
    change = result["immigrants"] - result["emigrants"] + result["internal"] - result["deaths"]
    assert_allclose(result["population"], start + change, atol=1e-9)
    assert min(result[name].min() for name in ("population", "births", "deaths", "immigrants", "emigrants")) >= 0


def test_one_year_with_newborns_and_the_open_group(engine):
    inputs = nothing()
    inputs["base"][0, WOMEN, [29, 30]] = 1000, 800
    inputs["base"][0, MEN, [99, 100]] = 60, 40
    inputs["survival"][0, 0, WOMEN, [0, 30, 31]] = 0.99, 0.9, 0.95
    inputs["survival"][0, 0, MEN, [0, 100]] = 0.98, 0.6
    inputs["immigrants"][0, 0, WOMEN, 30], inputs["emigrants"][0, 0, WOMEN, 30] = 300, 100
    inputs["immigrants"][0, 0, MEN, 0], inputs["emigrants"][0, 0, MEN, 100] = 10, 20
    inputs["fertility"][0, 0, [30 - 14, 31 - 14]] = 0.2, 0.1

    deaths, end = np.zeros((2, 2, 101))
    deaths[WOMEN, 30], end[WOMEN, 30] = 110, 1090  # (1000 + 200/2) 0.1
    deaths[WOMEN, 31], end[WOMEN, 31] = 40, 760
    deaths[MEN, 100], end[MEN, 100] = 36, 44  # (60 + 40 - 20/2) 0.4
    # Births are 0.2 (800 + 1090)/2 + 0.1 (0 + 760)/2 = 189 + 38: 116.905 boys and 110.095 girls.
    deaths[MEN, 0], end[MEN, 0] = 2.4381, 124.4669  # (116.905 + 10/2) 0.02
    deaths[WOMEN, 0], end[WOMEN, 0] = 1.10095, 108.99405

    result = project(engine, inputs)
    assert_allclose(result["births"][0, 0, 15:19], [0, 189, 38, 0])
    assert_allclose(result["deaths"][0, 0], deaths)
    assert_allclose(result["population"][0, 0], end)


def test_emigrants_are_cut_to_those_there_are(engine):
    inputs = nothing()
    inputs["base"][0, MEN, 59], inputs["survival"][0, 0, MEN, 60] = 90, 0.8
    inputs["immigrants"][0, 0, MEN, 60], inputs["emigrants"][0, 0, MEN, 60] = 5, 200
    result = project(engine, inputs)
    found = [result[name].sum() for name in ("emigrants", "cut", "deaths", "population")]
    assert found == pytest.approx([85, 115, 10, 0])


def test_with_no_events_everyone_is_a_year_older(engine):
    inputs = nothing()
    inputs["base"][0] = np.arange(1, 102)
    assert project(engine, inputs)["population"][0, 0].tolist() == [[*range(100), 201]] * 2


def test_a_stationary_population_stays_so(engine):
    lived = np.exp(-((np.arange(1, 117) / 85) ** 6))
    inputs = nothing(years=30)
    inputs["base"][0] = np.outer([515, 485], [*lived[:100], lived[100:].sum()])
    inputs["survival"][:] = run_one(engine, "survival_ratios", Lx=lived, **POOLED)["survival"]
    inputs["fertility"][:] = 1000 / inputs["base"][0, WOMEN, 14:51].sum()
    assert_allclose(project(engine, inputs)["population"][0], [inputs["base"][0]] * 30, rtol=1e-12)


def test_regions_are_scaled_to_the_nation(engine):
    inputs = nothing(regions=3)
    for name in ("deaths", "immigrants", "emigrants"):
        inputs[f"nation_{name}"][:] = 0
    inputs["base"][:, MEN, 39], inputs["survival"][:, 0, MEN, 40] = [10, 100, 290], [0.9, 0.9, 0.8]
    inputs["nation_immigrants"][0, MEN, 40] = 40  # none are assumed, so by the start: 1, 10, 29
    inputs["emigrants"][:, 0, MEN, 40] = 1, 1, 0
    inputs["nation_emigrants"][0, MEN, 40] = 42  # 21 each, but the first has only 11; 89 and 319 have room
    inputs["nation_deaths"][0, MEN, 40] = 50
    inputs["base"][:, WOMEN, 29:31], inputs["fertility"][:, 0, 30 - 14] = 100, [0.1, 0.1, 0.3]
    inputs["nation_births"][0], inputs["own_fertility"][0] = 90, 1

    result = project(engine, inputs)
    emigrants = np.array([11, 21 + 10 * 89 / 408, 10 * 319 / 408])
    assert_allclose(result["immigrants"][:, 0, MEN, 40], [1, 10, 29])
    assert_allclose(result["emigrants"][:, 0, MEN, 40], emigrants)
    assert_allclose(result["cut"][:, 0], [10, 0, 0])
    assert_allclose(result["births"].sum(axis=(1, 2)), [10, 20, 60])
    formula = ([10.5, 105, 304.5] - emigrants / 2) * [0.1, 0.1, 0.2]
    due, room = 50 * formula / formula.sum(), [11, 110, 319] - emigrants
    left = (room - due) * [0, 1, 1]  # the first has nobody left to die
    assert_allclose(result["deaths"][:, 0, MEN, 40], due * [0, 1, 1] + due[0] * left / left.sum(), atol=1e-12)


def test_moves_between_regions_are_relative_to_the_mean_rate(engine):
    inputs = nothing(regions=2)
    inputs["base"][:, MEN, 19], inputs["internal_rate"][:, MEN, 20] = [100, 300], [0.1, -0.02]
    assert_allclose(project(engine, inputs)["population"][:, 0, MEN, 20], [109, 291])


@pytest.mark.parametrize("seed", range(5))
def test_every_cohort_balances_and_the_regions_add_up(engine, seed):
    regions, nation = drawn(seed, 4), drawn(seed + 100, 1)
    regions["internal_rate"] = np.random.RandomState(seed).uniform(-0.25, 0.25, (4, 2, 101))
    regions["own_fertility"][0] = seed % 2
    assert_balanced(regions["base"], project(engine, regions))

    nation["base"] = regions["base"].sum(axis=0, keepdims=True)
    whole = project(engine, nation)
    assert_balanced(nation["base"], whole)
    regions |= {f"nation_{name}": whole[name][0] for name in ("deaths", "immigrants", "emigrants")}
    parts = project(engine, regions | {"nation_births": whole["births"][0].sum(axis=1)})
    assert_balanced(regions["base"], parts)
    assert whole["cut"].any() and parts["cut"].any()
    for name in ("population", "deaths", "immigrants", "emigrants", "internal"):
        assert_allclose(parts[name].sum(axis=0), whole[name][0], atol=1e-9, err_msg=name)


def test_the_indicators(engine):
    base, population, births = np.zeros((2, 101)), np.zeros((2, 2, 101)), np.zeros((2, 37))
    base[WOMEN, [20, 30]], population[0, WOMEN, [20, 30]] = [60, 100], [140, 300]
    population[0, MEN, [0, 14, 15, 64, 65, 100]] = 30, 70, 20, 40, 200, 50
    births[0, [20 - 14, 30 - 14]] = 10, 60
    result = run_one(
        engine, "population_indicators", base=base, population=population, births=births, women=births * np.nan, **AGES
    )
    expected = {
        **{"population": [850, 0], "young": [100, 0], "working": [500, 0], "old": [250, 0], "tfr": [0.4, 0]},
        **{"mean_age_at_birth": [28, np.nan], "ageing_index": [250, np.nan], "potential_support": [200, np.nan]},
        **{"young_dependency": [20, np.nan], "old_age_dependency": [50, np.nan]},
    }
    for name, values in expected.items():
        assert_allclose(result[name], values, err_msg=name)
