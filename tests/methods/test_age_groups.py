"""The youngest group and the open one, against values worked out here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

AGE, TOP, UNKNOWN = np.arange(121), 85, [np.nan] * 11


def quotients(tilt=0.0):
    rate = special.expit(-11 + 0.105 * AGE + tilt * np.maximum(AGE - TOP + 1, 0))
    return np.append((rate / (1 + rate / 2))[:-1], 1)


def stable(tilt, growth=0.0):
    """Returns the deaths and the person-years of the open group, by age."""
    q = quotients(tilt)[TOP:]
    alive = np.cumprod(np.append(1, 1 - q[:-1])) * np.exp(-growth * np.arange(len(q)))
    return alive * q, alive * (1 - q / 2)


def rate_of(tilt, growth=0.0):
    deaths, lived = stable(tilt, growth)
    return deaths.sum() / lived.sum()


def fit(engine, deaths, person_years, people=UNKNOWN, parent_tilt=0):
    counts = {"deaths": deaths, "person_years": person_years, "people": people}
    return run_one(engine, "fit_open_group", q=quotients(), top=TOP, parent_tilt=parent_tilt, **counts)


@pytest.mark.parametrize(("tilt", "growth"), [(0, 0), (0.04, 0), (-0.03, 0.05), (0.2, -0.02)])
def test_a_large_stable_population_gives_back_its_own_schedule(engine, tilt, growth):
    found = fit(engine, 1e12 * rate_of(tilt, growth), 1e12, 1e12 * np.exp(growth * np.arange(11)))
    assert_allclose([found[name] for name in ("status", "tilt", "growth", "weight")], [0, tilt, growth, 1], atol=1e-8)
    assert_allclose(found["q"], quotients(tilt), rtol=1e-7)
    deaths, lived = stable(tilt, growth)
    assert_allclose(found["deaths"], np.pad(1e12 * deaths / lived.sum(), (TOP, 0)), rtol=1e-6)
    assert_allclose(found["person_years"], np.pad(1e12 * lived / lived.sum(), (TOP, 0)), rtol=1e-6)


def test_a_small_group_gets_50_deaths_at_its_parents_rate(engine):
    found = fit(engine, 30, 100, parent_tilt=0.02)
    assert rate_of(found["tilt"]) == pytest.approx(80 / (100 + 50 / rate_of(0.02)), rel=1e-10)
    assert found["weight"] == pytest.approx(30 / 80)
    alive = np.cumprod(np.append(1, 1 - found["q"]))
    years = ((alive[:-1] + alive[1:]) / 2)[TOP:].sum()
    assert_allclose(found["error"], years / alive[[0, 65]] / np.sqrt(80))


@pytest.mark.parametrize(("deaths", "person_years"), [(np.nan, 100), (30, np.nan), (3, 1e-9)])
def test_unknown_counts_leave_the_parents_tilt(engine, deaths, person_years):
    found = fit(engine, deaths, person_years, parent_tilt=0.03)
    assert [found["status"], found["weight"], found["deaths"].sum(), *found["error"]] == [0] * 5
    assert_allclose(found["q"], quotients(0.03))


def test_mortality_still_rises_and_a_rate_beyond_reach_is_refused(engine):
    near = fit(engine, 0.99 * 1e5 * rate_of(-0.085), 1e5)
    assert_allclose([near["status"], near["tilt"]], [0, 0.02 - 0.105])
    assert [fit(engine, 1e5 * rate, 1e5)["status"] for rate in (0.03, 0.9)] == [1, 1]


@pytest.mark.parametrize(
    ("people", "growth"),
    [
        (1e6 * np.exp([0, 0.02, 0.04, 0.26, 0.28, 0.30]), 0.02),  # a census revised the estimates
        (20 * np.exp([0, 0.02, 0.04, 0.26, 0.28, 0.30]), 0.06),  # among so few, that may be chance
        ([np.nan, 100, 105, 0, 300, np.nan], np.log(1.05)),
        ([100, 200, 400], 0.1),
        ([np.nan, np.nan, 100], 0),
    ],
)
def test_growth_leaves_out_seams_and_unknown_years(engine, people, growth):
    assert fit(engine, 15, 100, people)["growth"] == pytest.approx(growth)


@pytest.mark.r
def test_the_engines_agree_on_a_mixed_batch(r_engine):
    rng, size = np.random.default_rng(3), 60
    people = rng.poisson(10 ** rng.uniform(-0.5, 5, (size, 1)), (size, 11)) * 1.0
    deaths = np.where(rng.random(size) < 0.1, np.nan, rng.poisson(people[:, -1] * rng.uniform(0, 0.5, size)))
    counts = {"deaths": deaths, "person_years": people[:, -1], "people": people, "top": rng.integers(60, 100, size)}
    found = run_both(r_engine, "fit_open_group", q=[quotients()] * size, parent_tilt=rng.normal(0, 0.1, size), **counts)
    assert set(found["status"]) == {0, 1}


def test_years_lived_by_children(engine):
    # The model's probabilities of dying before 28 days, 6 months and ages 1 to 5, where 5q0 is 0.1.
    deaths = np.diff([0, 0.0374844, 0.0629871, 0.0772826, 0.088633, 0.0937967, 0.0973141, 0.1])
    middle = np.array([0.038330, 0.288330, 0.75, 1.5, 2.5, 3.5, 4.5])
    expected = [
        np.average(middle, weights=deaths),
        np.average(middle[3:], weights=deaths[3:]) - 1,
        np.average([*middle, 7.5], weights=[*deaths, 5 * deaths[-1]]),
    ]
    found = engine.run("child_years_lived", "abc", hazard=[-np.log(0.9)] * 3, first=[0, 1, 0], last=[4, 4, 9])
    assert_allclose(found["ax"], expected, rtol=1e-4)


def test_the_model_of_children_is_held_within_its_data(engine):
    hazard = -np.log1p(-np.array([0, 0.002, 0.3, 0.9]))
    ax = engine.run("child_years_lived", "abcd", hazard=hazard, first=[0] * 4, last=[4] * 4)["ax"]
    assert_allclose(ax[[0, 3]], ax[[1, 2]])


def test_the_open_group_takes_its_share_of_the_slopes_and_adds_its_error(engine):
    q, exposure = quotients(), np.full(100, 1000.0)
    given = {"q": q[:100], "exposure": exposure, "closed": q, "ax": 0 * q + 0.5, "cut": 85, "fit_from": 70}
    given |= {"method": "kannisto", "fit_to": 99, "smooth_ages": 0}
    free, part, fixed = (
        run_one(engine, "expectancy_slopes", **given, held=share * (AGE >= TOP))["slope"] for share in (0, 0.25, 1)
    )
    assert not fixed[:, TOP:].any() and free[:, TOP:].all()
    assert_allclose(part, 0.75 * free + 0.25 * fixed)
    given = {"expectancy": [80, 20], "influence": [[0.03], [0.05]], "q": [0.5], "exposure": [400], "dispersion": 4}
    found = run_one(engine, "expectancy_limits", **given, slope=[[1], [1]], group_error=[0.4, 1.2], level=0.95)
    assert_allclose(found["standard_error"], [2 * 0.5, 2 * 1.3])
