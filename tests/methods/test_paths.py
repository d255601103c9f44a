"""The routines of convergent mortality and of paths: values worked out separately, then awkward inputs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from pyrlt.engines.engine import PythonEngine
from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one
from tests.methods.test_cohort_components import MEN, USUAL, WOMEN, assert_balanced, drawn, nothing, project

NAN = np.nan
TIME = np.arange(-4.0, 1)
PAST = np.array([3.0, 3.4, 3.1, 3.9, NAN, 4.2, 4.0, 4.9, 4.6, 5.5])
CHANGES = np.array([0.4, -0.3, 0.8, -0.2, 0.9, -0.3, 0.9])  # those of PAST that are known


def trends(engine, deaths, exposure, knots=(0,), falls=(0.02,)):
    """The counts are age x year."""
    counts = {"deaths": np.transpose(deaths), "exposure": np.transpose(exposure)}
    return run_one(engine, "age_trends", **counts, time=TIME, knots=knots, falls=falls)


def test_a_trend_solves_the_likelihood_equations_and_is_shrunk(engine):
    deaths, exposure = np.array([130, 0, 99.5, 104, 80]), np.array([1e4, 9e3, 1.1e4, 1.2e4, 1e4])
    slope = brentq(lambda b: np.average(TIME, weights=exposure * np.exp(b * TIME)) - TIME @ deaths / 413.5, -1, 1)
    level = np.log(413.5 / (exposure @ np.exp(slope * TIME)))
    information = 413.5 * np.cov(TIME, aweights=exposure * np.exp(slope * TIME), ddof=0)
    found = trends(engine, [deaths, np.zeros(5)], [exposure, exposure])
    assert_allclose([found["level"][0], found["slope"][0]], [level, slope], rtol=1e-7)
    assert_allclose(found["gap"], [(slope + 0.02) * information / (information + 2500), 0], rtol=1e-7)
    assert_allclose(found["weight"], np.array([information + 2500, 2500]) / (information / 2 + 2500), rtol=1e-7)


def test_an_age_with_few_deaths_has_a_level_alone(engine):
    deaths = [[2, 2, 2, 2, 1], [0, 0, 0, 30, 20], [0] * 5, [9] * 5, [50, 1, 1, 1, 1], [2] * 5]
    exposure = np.full((6, 5), 100.0)
    exposure[3], exposure[4, 0] = 0, 0
    found = trends(engine, deaths, exposure, knots=[1, 3], falls=[0.03, 0.01])
    assert_allclose(found["level"], np.log([9 / 500, 50 / 500, 0.5 / 500, NAN, 4 / 400, 10 / 500]))
    assert_allclose(found["slope"], [NAN] * 5 + [0], atol=1e-9)
    assert_allclose(found["long"], [-0.03, -0.03, -0.02, -0.01, -0.01, -0.01])
    assert_array_equal(found["gap"][:5], 0)


def index_of(engine, q):
    return run_one(engine, "mortality_index", q=[q], exposure=[np.ones(np.shape(q))])["index"][0]


def test_the_mortality_index_is_scaled_by_the_last_year_with_data(engine):
    q = [[0.2, NAN, 1], [0.5, 0.5, 1], [NAN] * 3]
    lost = 0.5 * np.log(2) + 0.25 * np.log(4)
    assert_allclose(index_of(engine, q), [-2.1 / lost, -1.25 / lost, NAN])
    assert np.isnan(index_of(engine, [[0.1, 0.1], [0, 0]])).all()


def test_the_mortality_index_moves_about_as_log_m(engine):
    m = np.outer([np.exp(0.03), 1], 2e-4 + 3e-5 * np.exp(0.1 * np.arange(100)))
    found = index_of(engine, 1 - np.exp(-m))
    assert found[0] - found[1] == pytest.approx(0.03, rel=0.02)


def deviations(engine, index, draws, of="changes", persistence=0.6, retention=0.9):
    settings = {"horizon": draws.shape[1] - 1, "of": of, "persistence": persistence, "retention": retention}
    index = np.broadcast_to(index, draws[:, 0].shape)
    return engine.run("simulate_index", list(map(str, range(len(draws)))), index=index, draws=draws, **settings)


@pytest.mark.parametrize(("of", "index"), [("changes", PAST), ("levels", np.diff(PAST, prepend=NAN))])
def test_a_deviation_follows_its_recursion(engine, of, index):
    draws = np.random.RandomState(1).standard_normal((1, 4, 10))
    shock = draws[0][:, [1, 2, 3, 6, 7, 8, 9]] @ (CHANGES - CHANGES.mean()) / 6**0.5
    expected, change = [0], shock[1]
    for h in (1, 2, 3):
        change = change if h == 1 else 0.6 * change + 0.8 * shock[h]
        expected.append(0.9 * expected[-1] + change + shock[0] / 7**0.5)
    assert_allclose(deviations(engine, index, draws, of)["deviation"][0], expected[1:])


def test_a_random_walk_has_the_variance_of_its_changes_and_of_their_mean(engine):
    found, h = deviations(engine, PAST, np.zeros((1, 6, 10)), persistence=0, retention=1), np.arange(1, 6)
    assert_allclose(found["sd"][0], CHANGES.std(ddof=1) * np.sqrt(h + h**2 / 7))


@pytest.mark.parametrize(("persistence", "retention"), [(0, 1), (0.7, 0.97), (0.9, 0)])
def test_the_sd_is_that_of_many_draws(engine, persistence, retention):
    draws = np.random.RandomState(2).standard_normal((4000, 7, 10))
    found = deviations(engine, PAST, draws, "changes", persistence, retention)
    # The standard error of an sd from 4,000 draws is 1.1%.
    assert_allclose(found["deviation"].std(axis=0), found["sd"][0], rtol=0.04)


def test_series_that_share_their_draws_move_together_as_their_changes_did(engine):
    first, own = np.random.RandomState(3).standard_normal((2, 12))
    changes = np.array([first, own - first])
    # A unit draw in each place in turn gives the covariance over all normal draws exactly.
    units = np.eye(2 * 13).reshape(-1, 2, 13)
    moved = np.array([deviations(engine, np.cumsum([0, *each]), units)["deviation"][:, 0] for each in changes])
    assert_allclose(moved @ moved.T, np.cov(changes) * (1 + 1 / 12))


@pytest.mark.parametrize(("years", "varies"), [(1, False), (5, False), (6, True)])
def test_a_deviation_takes_five_changes(engine, years, varies):
    draws = np.random.RandomState(4).standard_normal((1, 3, years))
    found = deviations(engine, np.arange(years) ** 2.0, draws)
    assert found["status"] == 0 and found["deviation"].any() == found["sd"].any() == varies


def test_a_path_multiplies_the_force_of_mortality(engine):
    q, ax, deviation = np.zeros((2, 1, 103)), np.full((2, 1, 103), 0.5), np.zeros((2, 1, 100))
    q[..., 102], q[MEN, 0, [0, 101]], ax[MEN, 0, 0] = 1, 0.5, 0.2
    deviation[MEN, 0, [0, 99]] = np.log([2, 3])
    found = run_one(engine, "simulate_life_tables", q=q, ax=ax, deviation=deviation, boys=0.6)
    # A quarter of the men reach 1, and an eighth of those reach 102.
    from_100 = 1 + 9 / 16 + 1 / 16
    men = [0.4 + (99 + from_100) / 4, 35 + from_100]
    both = [0.6 * men[0] + 0.4 * 102.5, (0.15 * men[1] + 0.4 * 37.5) / 0.55]
    assert_allclose(found["ex"][..., 0].T, [men, [102.5, 37.5], both])
    assert_allclose(found["survival"][MEN, 0, [0, 1, 2, 100]], [0.4, 0.25 / 0.4, 1, from_100 / (1 + from_100)])
    alone = run_one(engine, "simulate_life_tables", q=q[:1], ax=ax[:1], deviation=deviation[:1], boys=0.6)
    assert_allclose(alone["ex"][..., 0].T, [men] * 3)


@pytest.mark.parametrize(
    ("net", "share"),
    [
        ([[[4, -1], [0, 2]], [[NAN] * 2] * 2, [[-4, -3], [2, 4]]], [[0.4, 0.2], [0.1, 0.3]]),
        ([[[NAN] * 2] * 2], [[0.01, 0.49], [0, 0.5]]),
    ],
)
def test_a_paths_migrants_have_the_ages_of_net_migration_or_else_of_the_people(engine, net, share):
    ones, share, nation = np.ones((2, 2, 2)), np.array(share), np.array([[10, 490], [0, 500]])
    central = {"fertility": [[0.1], [0.2]], "immigrants": 5 * ones, "emigrants": 3 * ones, "moving_rate": ones / 10}
    moved = {"fertility_deviation": np.log([2, 0.5]), "migration_deviation": [0.1, -0.2]}
    moved |= {"moving_deviation": [0.01, -0.02], "people": [200, 300], "nation": nation, "net": net}
    no_chance = {"survival": ones, "births": [1e18] * 2, "deaths": 1e18 * ones[0], "draws": np.zeros((2, 4))}
    found = run_one(engine, "simulate_components", **central, **moved, **no_chance)
    assert_allclose(found["fertility"], [[0.2], [0.1]])
    assert_allclose(found["immigrants"], [5 + 20 * share, 5 * ones[0]])
    assert_allclose(found["emigrants"], [3 * ones[0], 3 + 40 * share])
    rate = share * [[100, 1000 / 490], [0, 2]]
    assert_allclose(found["moving_rate"], 0.1 + np.clip([0.01 * rate, -0.02 * rate], -0.25, 0.25))


def test_quantiles_are_linear_between_the_paths(engine):
    found = run_one(engine, "prediction_intervals", values=[[40, 10, 20], [1, NAN, 2]], probabilities=[0, 0.1, 0.75, 1])
    assert_allclose(found["quantiles"], [[10, 12, 30, 40], [NAN] * 4])


def test_the_median_age(engine):
    population = [[10, 40, 10, 20], [5, 0, 0, 5], [1, 0, 0, 9], [0] * 4]
    by_sex = np.stack([0.25 * np.array(population), 0.75 * np.array(population)], axis=1)
    assert_allclose(run_one(engine, "median_age", population=by_sex)["median_age"], [1.75, 1, 3 + 4 / 9, NAN])


@pytest.mark.parametrize("top", [100, 80])
def test_net_migration_is_what_the_accounts_leave(engine, top):
    age, ones = np.arange(101), np.ones((2, 1))
    counts = {"start": 100 + age, "end": 200 + 0 * age, "deaths": 3 * age + 5, "lower": age + 1}
    counts = {name: np.where(age < top, values, NAN) * ones for name, values in counts.items()}
    found = run_one(engine, "net_migration", **counts, births=[150, NAN], top=top)
    # 200 - (99 + x) + (x + 1) + (2 x + 2)
    net = (104 + 2 * age) * np.clip((90 - age) / 15, 0, 1) * (age < top) * ones
    net[:, 0] = 51, 0
    assert_allclose(found["net"], net)
    assert found["per_head"] == pytest.approx(net.sum() / (2 * (100 + age[:top]).sum()))


def test_emigrants_follow_the_size_of_their_cohort(engine):
    inputs = nothing(years=2) | {"leavers_base": np.full((1, 2, 101), NAN)}
    inputs["base"][0, MEN, [20, 40, 60, 80]] = 100
    inputs["emigrants"][0, :, MEN, [21, 22, 41, 61, 81]] = 10
    inputs["leavers_base"][0, MEN, [21, 22, 41, 61]] = 50, 160, 0, 1e-9
    inputs["immigrants"][0, 0, MEN, 0], inputs["emigrants"][0, 0, MEN, 0], inputs["leavers_base"][0, MEN, 0] = 9, 4, 50
    emigrants = project(engine, inputs)["emigrants"][0, :, MEN]
    assert_allclose(emigrants[0, [0, 21, 22, 41, 61, 81]], [4, 20, 0, 10, 10, 10])
    assert_allclose(emigrants[1, [21, 22]], [0, 5])


def test_a_years_rate_of_moving_is_added_to_the_lasting_one(engine):
    inputs = nothing(regions=2, years=2) | {"moving_rate": np.zeros((2, 2, 2, 101))}
    inputs["base"][:, WOMEN, 60] = 100, 300
    inputs["internal_rate"][0, WOMEN, 61], inputs["moving_rate"][0, 0, WOMEN, 61] = 0.05, 0.15
    internal = project(engine, inputs)["internal"]
    assert_allclose(internal[:, 0, WOMEN, 61], [15, -15])
    assert not internal[:, 1].any()


def holes(random, values, share=0.2, hole=NAN):
    return np.where(random.rand(*np.shape(values)) < share, hole, values)


@pytest.mark.parametrize("series", [1, 4])
def test_the_engines_agree_on_awkward_trends(r_engine, series):
    random = np.random.RandomState(series)
    exposure = holes(
        random, 10 ** random.uniform(0, 7, (series, 1, 25)) * random.uniform(0.5, 1, (series, 8, 25)), hole=0
    )
    time = np.tile([-12.0, -9, -8, -4, -3, -2, -1, 0], (series, 1))
    m = np.exp(random.uniform(-9, -1, (series, 1, 25)) + random.normal(0, 0.1, (series, 1, 25)) * time[..., None])
    deaths = random.poisson(exposure * m) * random.choice([1, 0.37], (series, 1, 25))
    deaths[..., 0] = (exposure * m)[..., 0]  # a perfect fit
    long_run = {"knots": np.tile([3, 20], (series, 1)), "falls": random.uniform(0, 0.05, (series, 2))}
    fit = run_both(r_engine, "age_trends", deaths=deaths, exposure=exposure, time=time, **long_run)
    assert not fit["status"].any() and np.isnan(fit["slope"]).any() and np.isfinite(fit["slope"]).any()
    given = {"deaths": deaths, "exposure": exposure, "time": time, "ahead": 100 * np.arange(series)[:, None] + [1, 2]}
    given |= {name: fit[name] for name in ("long", "gap", "weight")}
    given |= {"last_deaths": deaths[:, 0], "last_exposure": exposure[:, 0], "last_time": np.ones(series)}
    settings = {"start": "fitted", "last_age": 24, "min_deaths": 100, "penalty": 2, "persistence": 0.999}
    run_both(r_engine, "convergent_forecast", **given, **settings)
    q = holes(random, holes(random, random.rand(series, 6, 100) ** 8), 0.01, 1)
    q[:, [2, 5]] = NAN
    run_both(r_engine, "mortality_index", q=q[:, None], exposure=np.ones(q.shape)[:, None])


@pytest.mark.parametrize(("series", "horizon"), [(1, 1), (1, 3), (2, 2), (7, 1), (5, 30)])
def test_the_engines_agree_on_awkward_paths(r_engine, series, horizon):
    random = np.random.RandomState(series + horizon)

    def some(*shape, low=0.0, high=1.0):
        return holes(random, random.uniform(low, high, (series, *shape)), hole=0)

    for of in ("changes", "levels"):
        given = {"index": holes(random, some(20, low=-0.1)), "draws": some(horizon + 1, 20, low=-3, high=3)}
        run_both(r_engine, "simulate_index", **given, horizon=horizon, of=of, persistence=0.9, retention=0.5)
    for sexes in (1, 2):
        q = some(sexes, horizon, 116) ** 12
        q[..., 110:], q[0, 0, 0, 30] = 1, 1
        given = {"ax": some(sexes, horizon, 116), "deviation": some(sexes, horizon, 100, low=-2, high=2)}
        run_both(r_engine, "simulate_life_tables", q=q, **given, boys=0.512)
    given = {name: some(horizon, 2, 101) for name in ("survival", "immigrants", "emigrants", "moving_rate")}
    given |= {"births": some(horizon), "deaths": some(horizon, 2, high=99), "draws": some(horizon, 4, low=-3, high=3)}
    given |= {f"{name}_deviation": some(horizon, low=-1) for name in ("fertility", "migration", "moving")}
    given |= {"fertility": some(horizon, 37), "people": some(horizon, high=1e7), "nation": some(2, 101) ** 9}
    net = holes(random, some(3, 2, 101, low=-1))
    net[1::2] = 0
    run_both(r_engine, "simulate_components", **given, net=net)
    for paths in (1, 9):
        run_both(r_engine, "prediction_intervals", values=some(horizon, paths, low=-1e8), probabilities=some(3))
    run_both(r_engine, "median_age", population=some(horizon, 2, 101) ** 20)
    counts = {name: some(2, 101, high=1e6) for name in ("start", "end", "deaths", "lower")}
    counts["start"][1::2] = 0
    run_both(r_engine, "net_migration", **counts, births=holes(random, some(2)), top=some(high=100).round())


@pytest.mark.parametrize("top_down", [False, True])
def test_the_engines_agree_on_rates_of_leaving_and_moving(r_engine, top_down):
    random, inputs = np.random.RandomState(5), drawn(5, 3)
    inputs["moving_rate"] = random.uniform(-0.25, 0.25, inputs["survival"].shape)
    inputs["leavers_base"] = holes(random, inputs["base"][::-1])
    if top_down:
        nation = project(PythonEngine(), drawn(6, 1) | {"base": inputs["base"].sum(axis=0, keepdims=True)})
        inputs |= {f"nation_{name}": nation[name][0] for name in ("deaths", "immigrants", "emigrants")}
        inputs["nation_births"] = nation["births"][0].sum(axis=1)
    found = run_both(
        r_engine,
        "project_population",
        **{name: v[None] for name, v in inputs.items()},
        **USUAL,
    )
    assert_balanced(inputs["base"], {name: values[0] for name, values in found.items()})
