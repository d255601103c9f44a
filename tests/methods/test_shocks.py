"""The routines that keep shocks and chance out of convergent mortality."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

NAN = np.nan
CALM = -0.02 * np.arange(12) + 0.005 * (-1) ** np.arange(12)


def test_the_variance_of_the_index_is_that_of_simulated_deaths(engine):
    m, exposure = 1e-4 * np.exp(np.arange(100) / 13), np.full(100, 2000.0)
    rates = np.vstack([np.random.RandomState(1).poisson(m * exposure, (2000, 100)) / exposure, m])
    q = rates / (1 + rates / 2)
    seen = run_one(engine, "mortality_index", q=q)["index"].var()
    found = run_one(engine, "index_chance", q=[q[-1], q[-1] * NAN], exposure=[exposure, exposure * 0])["variance"]
    assert_allclose(found, [seen, NAN], rtol=0.1)


@pytest.mark.parametrize(
    ("after", "shock", "variance"),
    [
        ([0.1], [1], 0),
        ([0.03], [0], 0),
        ([0.1], [0], 0.04**2),
        ([0.1, 0.15, 0.05, -0.05], [1, 1, 1, 0], 0),
        ([0.1, NAN, 0.05, 0.01, 0.1], [1, 0, 1, 0, 1], 0),
        ([0.15, 0.12, 0.1, 0.08, 0.05], [1, 1, 1, 1, 0], 0),
        ([0.15, 0.12, 0.1, 0.1, 0.1], [0] * 5, 0),
        ([0.07, 0.26], [0, 0], 0),
        ([0.1, 0.15, 0.2], [0, 0, 0], 0),
    ],
    ids=["sudden", "small", "chance", "passed", "gap", "faded", "stays", "gathers pace", "goes on rising"],
)
def test_a_shock_is_told_from_chance_and_from_a_crisis(engine, after, shock, variance):
    index = np.append(CALM, CALM[-1] + after)
    found = run_one(engine, "calm_index", index=[index, index - 1], variance=np.full((2, len(index)), variance))
    assert found["shock"].tolist() == [0] * len(CALM) + shock
    assert (np.isnan(found["index"]) == (np.isnan(index) | (found["shock"] == 1))).all()


@pytest.mark.parametrize("chance", [0, 1e-4, 4e-3])
def test_chance_is_taken_out_of_the_changes(engine, chance):
    index = 0.015 * (-1) ** np.arange(11)  # changes of 0.03, whose variance is 0.001
    found = run_one(engine, "calm_index", index=[index], variance=[np.full(11, chance / 2)])["index"]
    weight = 0.02**4 / (0.02**4 + 0.3 * chance**2)
    assert np.diff(found).var(ddof=1) == pytest.approx(weight * max(0.001 - chance, 0) + (1 - weight) * 0.02**2)


@pytest.mark.parametrize("size", [1, 1e9])
def test_the_start_nears_the_observed_rate_as_deaths_grow(engine, size):
    given = {"deaths": size * np.array([[40.0], [30]]), "exposure": [[1000 * size]] * 2, "time": [-1, 0]}
    given |= {"long": [-0.5], "gap": [0.5 - np.log(2)], "min_deaths": 30}
    total = 70 * size + 0.5
    line = total / (3000 * size * (1 + 0.5 / total))
    near = line * (30 * size + 400) / (1000 * size * line + 400)
    own = near * (30 * size + 400) / (1000 * size * near + 400)
    assert_allclose(run_one(engine, "convergent_start", **given, start="fitted")["log_m"], np.log(line))
    found = run_one(engine, "convergent_start", **given, start="observed")
    assert_allclose([found["log_m"], found["weight"]], [[np.log(own)], [total / (total + 30)]])
    assert (np.exp(found["log_m"][0]) == pytest.approx(0.03)) == (size > 1)


def test_the_excess_halves_each_year(engine):
    given = {"calm": [np.log(0.01), NAN], "deaths": [800, 5], "exposure": [60_000, 9]}
    found = run_one(engine, "fade_shock", log_m=[[-5, NAN], [-6, NAN]], ahead=[1, 3], **given)
    assert_allclose(found["log_m"], [[-5 + np.log(1.2) / 2, NAN], [-6 + np.log(1.2) / 8, NAN]])


def test_ages_that_fall_are_pooled_along_the_least_slope(engine):
    young = np.linspace(0.01, 0.001, 50)
    found = run_one(engine, "rising_quotients", q=[*young, 0.01, 0.04, 0.01, 0.05, NAN])["q"]
    assert_allclose(found, [*young, 0.01, 0.02 * np.exp(-0.01), 0.02 * np.exp(0.01), 0.05, NAN])


def test_the_engines_agree_on_sparse_counts(r_engine):
    rng = np.random.RandomState(2)
    exposure = rng.poisson(np.geomspace(2, 1e4, 40)[:, None, None], (40, 20, 100)).astype(float)
    exposure[:, 3] = exposure[::3, :, 90:] = 0
    rate = 1e-4 * np.exp(np.arange(100) / 12 + rng.normal(0, 0.07, (40, 20, 1)).cumsum(axis=1))
    deaths = np.minimum(rng.poisson(rate * exposure), 2 * exposure)
    q = deaths / np.where(exposure > 0, exposure + deaths / 2, NAN)
    index = run_both(r_engine, "mortality_index", q=q)["index"].reshape(20, 2, 20)
    variance = run_both(r_engine, "index_chance", q=q, exposure=exposure)["variance"].reshape(20, 2, 20)
    assert run_both(r_engine, "calm_index", index=index, variance=variance)["shock"].any()
    assert run_both(r_engine, "calm_index", index=index * 3, variance=variance * 0)["shock"].any()
    trend = {"time": np.tile(np.arange(-19, 1), (40, 1)), "long": -rate[:, 0], "gap": rate[:, 1]}
    counts = {"deaths": deaths, "exposure": exposure}
    log_m = run_both(r_engine, "convergent_start", **counts, **trend, start="observed", min_deaths=0)["log_m"]
    last = {name: values[:, -1] for name, values in counts.items()}
    run_both(r_engine, "fade_shock", log_m=log_m[:, None], ahead=np.ones((40, 1)), calm=log_m, **last)
    run_both(r_engine, "rising_quotients", q=q[:, -1])
