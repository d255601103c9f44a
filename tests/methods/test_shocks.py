"""The routines that keep shocks and chance out of convergent mortality."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

NAN = np.nan
LOST = np.log(2) / 2  # H, where half die at the only age
CALM = -0.02 * np.arange(12) + 0.005 * (-1) ** np.arange(12)


def index_of(engine, index, variance):
    """Runs mortality_index on a single age, whose q and exposure give these changes of the index and this variance."""
    index = np.array(index)
    q = 0.5 + 2 * LOST * (index - index[:, -1:])
    exposure = (1 - q) ** 2 * q / (1 - q / 2) / LOST**2 / variance if variance else np.zeros(q.shape)
    return run_one(engine, "mortality_index", q=q[..., None], exposure=np.nan_to_num(exposure)[..., None])


def test_the_variance_of_the_index_is_that_of_simulated_deaths(engine):
    m, exposure = 1e-4 * np.exp(np.arange(100) / 13), np.full((2002, 100), 2000.0)
    rates = np.vstack([np.random.RandomState(1).poisson(m * exposure[:2000]) / 2000, m, m * NAN])
    found = run_one(engine, "mortality_index", q=[rates / (1 + rates / 2)], exposure=[exposure])
    assert_allclose(found["variance"][0, -2:], [np.nanvar(found["index"]), NAN], rtol=0.1)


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
    found = index_of(engine, [index, index - 1], variance)
    assert found["shock"].tolist() == [0] * len(CALM) + shock
    assert (np.isnan(found["underlying"]) == (np.isnan(index) | (found["shock"] == 1))).all()


@pytest.mark.parametrize("chance", [0, 1e-4, 4e-3])
def test_chance_is_taken_out_of_the_changes(engine, chance):
    index = 0.015 * (-1) ** np.arange(11)  # changes of 0.03, whose variance is 0.001
    found = index_of(engine, [index], chance / 2)["underlying"]
    weight = 0.02**4 / (0.02**4 + 0.3 * chance**2)
    assert np.diff(found).var(ddof=1) == pytest.approx(weight * max(0.001 - chance, 0) + (1 - weight) * 0.02**2)


def convergent(engine, ages=5, **given):
    """Forecasts some ages, all of which by default have a rate of 0.01 on a level trend."""
    inputs = {"deaths": [[1e12]] * 2, "exposure": [[1e14]] * 2, "last_deaths": 0, "last_exposure": 0}
    inputs |= {"long": 0, "gap": 0, "weight": 1}
    settings = {"time": [-1, 0], "last_time": 0, "ahead": [1], "start": "observed", "last_age": ages - 1}
    settings |= {"min_deaths": 30, "penalty": 0, "persistence": 0.9}
    by_age = {name: given.pop(name, default) + np.zeros(ages) for name, default in inputs.items()}
    return run_one(engine, "convergent_forecast", **by_age, **settings | given)


@pytest.mark.parametrize("size", [1, 1e9])
def test_the_start_nears_the_observed_rate_as_deaths_grow(engine, size):
    given = {"deaths": size * np.array([[40.0], [30]]), "exposure": [[1000 * size]] * 2}
    given |= {"long": -0.5, "gap": 0.5 - np.log(2)}
    around = np.array([5 - 10 / 15, 5 - 7 / 15, 5 - 6 / 15, 5 - 7 / 15, 5 - 10 / 15])  # the weights' sums
    line = (70 * size + 0.5) / (3000 * size * (1 + 0.5 * around / (70 * size * around + 0.5)))
    assert_allclose(convergent(engine, **given, start="fitted")["jump_off"], np.log(line))
    weights = 1 - np.abs(np.subtract.outer(range(5), range(5))) / 15
    near = line * (30 * size * around + 400) / (1000 * size * weights @ line + 400)
    own = near * (30 * size + 400) / (1000 * size * near + 400)
    found = convergent(engine, **given)["jump_off"]
    assert_allclose(found, np.log(own))
    assert (np.exp(found) == pytest.approx(0.03)) == (size > 1)


def test_the_start_is_smoothed_from_age_1_as_far_as_an_age_lacks_deaths(engine):
    deaths = np.array([[90.0, 5, 60, 10, 200]] * 2)
    given = {"deaths": deaths, "exposure": [[1e4]] * 2}
    raw, total = convergent(engine, **given)["jump_off"], deaths.sum(axis=0) + 0.5
    spline = run_one(engine, "smoothing_spline", y=raw[1:], weight=(total / (total + 30))[1:], penalty=2)
    assert_allclose(convergent(engine, **given, penalty=2)["jump_off"], [raw[0], *spline["smooth"]])


@pytest.mark.parametrize(("persistence", "carried"), [(0.5, 0.5 + 0.25 + 0.125), (0, 0)])
def test_a_trend_gives_way_to_the_long_run_and_never_rises(engine, persistence, carried):
    given = {"long": -0.02, "gap": np.linspace(-0.01, 0.07, 5), "exposure": [[1e14] * 4 + [0]] * 2, "last_age": 3}
    found = convergent(engine, **given, ahead=[3], persistence=persistence)
    assert_allclose(found["trend"], [-0.03, -0.01, 0, 0, 0], atol=1e-12)
    changes = -0.06 + carried * np.array([-0.01, 0.01, 0.02, 0.02, NAN])
    assert_allclose(found["log_m"], [np.log(0.01) + changes])


def test_the_gaps_to_the_long_run_are_smoothed(engine):
    gap, weight = np.array([0, -0.03, 0.01, -0.02, 0]), np.array([1, 2, 0.5, 1, 0.5])
    spline = run_one(engine, "smoothing_spline", y=gap, weight=weight, penalty=100)
    assert_allclose(convergent(engine, long=-0.02, gap=gap, weight=weight)["trend"], spline["smooth"] - 0.02)


@pytest.mark.parametrize(("start", "last_time", "ratio"), [("observed", 2, 1.2), ("fitted", 2, 1), ("observed", 0, 1)])
def test_the_excess_halves_each_year(engine, start, last_time, ratio):
    last = {"last_deaths": [800, 5, 5, 5, 5], "last_exposure": [60_000, 0, 0, 0, 0], "last_time": last_time}
    found = convergent(engine, **last, ahead=[3, 5], start=start)
    assert_allclose(found["log_m"][:, 0], np.log(0.01) + np.log(ratio) / np.array([2, 8]))


def test_ages_that_fall_are_pooled_along_the_least_slope(engine):
    young = np.linspace(0.01, 0.001, 50)
    q = np.array([*young, 0.01, 0.04, 0.01, 0.05, NAN])
    given = {"log_m": np.log(q / (1 - q / 2)), "bx": np.zeros(55), "shift": 0}
    assert_allclose(run_one(engine, "project_quotients", **given, rising=0)["q"], q)
    found = run_one(engine, "project_quotients", **given, rising=1)["q"]
    assert_allclose(found, [*young, 0.01, 0.02 * np.exp(-0.01), 0.02 * np.exp(0.01), 0.05, NAN])


def test_the_engines_agree_on_sparse_counts(r_engine):
    rng = np.random.RandomState(2)
    exposure = rng.poisson(np.geomspace(2, 1e4, 40)[:, None, None], (40, 20, 100)).astype(float)
    exposure[:, 3] = exposure[::3, :, 90:] = 0
    rate = 1e-4 * np.exp(np.arange(100) / 12 + rng.normal(0, 0.07, (40, 20, 1)).cumsum(axis=1))
    deaths = np.minimum(rng.poisson(rate * exposure), 2 * exposure)
    q = deaths / np.where(exposure > 0, exposure + deaths / 2, NAN)
    by_sex = {"q": q.reshape(20, 2, 20, 100), "exposure": exposure.reshape(20, 2, 20, 100)}
    assert run_both(r_engine, "mortality_index", **by_sex)["shock"].any()
    assert run_both(r_engine, "mortality_index", **by_sex | {"exposure": 0 * by_sex["exposure"]})["shock"].any()
    given = {"deaths": deaths, "exposure": exposure, "time": np.tile(np.arange(-19, 1), (40, 1))}
    given |= {"long": -rate[:, 0], "gap": rate[:, 1], "weight": rng.uniform(0.5, 2, (40, 100))}
    given |= {"last_deaths": deaths[:, 0], "last_exposure": exposure[:, 0], "last_time": np.arange(40) % 2}
    settings = {"start": "observed", "last_age": 89, "min_deaths": 0, "penalty": NAN, "persistence": 0.9}
    log_m = run_both(r_engine, "convergent_forecast", **given, ahead=np.full((40, 1), 2), **settings)["jump_off"]
    run_both(r_engine, "project_quotients", log_m=log_m, bx=rng.rand(40, 100), shift=np.ones(40), rising=1)
