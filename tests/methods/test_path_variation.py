"""What makes the paths' populations vary: fertility, migration, and the chance at given rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.methods.one_series import run_one

NAN = np.nan


def many(engine, routine, draws, horizon=None, **inputs):
    """Runs one series for each of the draws."""
    inputs = {name: np.broadcast_to(each, (len(draws), *np.shape(each))) for name, each in inputs.items()}
    settings = {"horizon": horizon} if horizon else {}
    return engine.run(routine, list(map(str, range(len(draws)))), draws=draws, **inputs, **settings)


def test_migration_has_an_error_of_its_level_and_shocks_that_fade(engine):
    draws = [[1, 9, 9, 9, 9], [-3, 1, -1, 1, 1], [0, 1, 1, 1, 1], [4, 2, 2, -2, 2]]
    given = {"index": [0.01, NAN, 0.03, 0.02], "draws": draws, "growth": [1, 0.8, 0.5]}
    sd, step = np.sqrt((2e-4 + 30 * 0.005**2) / 32), np.sqrt((1 - 0.85**2) / 2)
    per_head = sd * (0.3 + step * np.array([-3, -3 * 0.85, 2 - 3 * 0.85**2]))
    assert np.sign(per_head).tolist() == [-1, -1, 1]
    for as_rates, sizes in ((0, [1, 0.8, 0.5]), (1, [1, 1, 0.5])):
        found = run_one(engine, "simulate_migration", **given, as_rates=as_rates)
        assert_allclose(found["deviation"], per_head * sizes)


def test_migration_does_not_wander_and_has_the_usual_size_with_no_past(engine):
    draws = np.random.RandomState(1).standard_normal((1500, 91, 5))
    found = many(engine, "simulate_migration", draws, index=[NAN, 0.5], growth=np.ones(90), as_rates=0)["deviation"]
    sizes = [found[:, years].std() for years in (slice(20, 55), slice(55, 90))]
    assert_allclose(sizes, 0.005 * np.hypot(1, 0.3), rtol=0.05)
    assert stats.kurtosis((found[:, 1:] - 0.85 * found[:, :-1]).ravel()) > 3


def fertility(engine, tfr, births, draws, start_births=1e12):
    given = {"tfr": tfr, "births": np.full(len(tfr), births), "start_births": start_births, "usual": 0.03}
    return many(engine, "simulate_fertility", np.array(draws, float), np.shape(draws)[1] - 2, **given)


@pytest.mark.parametrize(("births", "own"), [(1e15, 0.01), (400, 0.005), (100, 0)])
def test_fertility_varies_as_it_did_beyond_chance(engine, births, own):
    tfr = np.exp([0, 0.1, 0.1, NAN, 0.5, 0.4])  # its three changes have a variance of 0.01
    sd = np.sqrt((2 * own + 5 * 0.03**2) / 7)
    found = fertility(engine, tfr, births, np.eye(4), start_births=350)
    expected = [[0.93 / 20, 0.93**2 / 20], sd / 8**0.5 * np.array([1, 1.93]), [sd, 1.63 * sd], [0, 0.51**0.5 * sd]]
    assert_allclose(found["deviation"], expected, atol=1e-12)
    assert_allclose(found["sd"][0], np.linalg.norm(expected, axis=0))


def test_fertility_with_no_past_has_the_usual_changes(engine):
    assert_allclose(fertility(engine, [NAN, 0, 1.5], 1000, [[0, 0, 1]])["deviation"], [[0.03]])


def only_chance(survival, moving_deviation):
    """One year and one age, with no deviation of fertility or of the nation's migration."""
    ones = np.ones((1, 2, 1))
    rates = {"fertility": [[0.04]], "survival": survival * ones, "moving_deviation": [moving_deviation]}
    rates |= dict.fromkeys(("immigrants", "emigrants", "moving_rate"), 0 * ones)
    return rates | {"fertility_deviation": [0], "migration_deviation": [0], "nation": ones[0], "net": ones}


@pytest.mark.parametrize("expected", [3, 40])
def test_counts_vary_about_as_poisson_counts_do(engine, expected):
    draws = np.tile(stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None, None], 4)
    rates = only_chance(0.99, 0.01)
    found = many(
        engine, "simulate_components", draws, **rates, births=[expected], deaths=[[expected, 1e12]], people=[1000]
    )
    for counts in (found["fertility"] / 0.04 * expected, (1 - found["survival"][:, :, 0]) / 0.01 * expected):
        assert_allclose([counts.mean(), counts.var()], [expected, expected - 1 / 8], rtol=0.005)
    assert_allclose(found["survival"][:, :, 1], 0.99, rtol=1e-6)
    assert_allclose([found["moving_rate"].mean(), found["moving_rate"].std()], 0.01, rtol=0.005)


def test_chance_copes_with_nobody_and_never_kills_more_than_all(engine):
    rates = only_chance(0.5, -0.2)
    found = run_one(
        engine, "simulate_components", **rates, births=[0], deaths=[[0, 0]], people=[0], draws=[[2, 2, 1, 1]]
    )
    assert_allclose(found["survival"].ravel(), [0, 0.5])
    assert_allclose([found["fertility"].item(), found["moving_rate"][0, 0, 0]], [0.16, 0.1**0.5 - 0.2])
