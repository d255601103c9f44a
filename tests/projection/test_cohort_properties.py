"""What must hold of the cohort components, in each engine, for seeded random assumptions."""

import numpy as np
import pytest

from tests.methods.test_cohort_components import POOLED, USUAL, nothing

REGIONS, YEARS, AGES, MOTHERS, BOYS = 3, 6, 101, slice(14, 51), 0.515
CONTROLS = ("deaths", "immigrants", "emigrants")


def advance(engine, base, nation=None, years=YEARS, **assumed):
    """One scenario. What is not assumed does not happen."""
    shape = (len(base), years, 2, AGES)
    inputs = {
        **nothing(*shape[:2]),
        "base": base,
        "nation_births": nation["births"].sum(axis=(0, 2)) if nation else np.full(years, np.nan),
        **{f"nation_{name}": nation[name][0] if nation else np.full(shape[1:], np.nan) for name in CONTROLS},
    }
    found = engine.run(
        "project_population",
        ["test"],
        **{k: v[None] for k, v in (inputs | assumed).items()},
        **USUAL | {"boys": BOYS},
    )
    assert found["status"].tolist() == [0]
    return {name: values[0] for name, values in found.items()}


def assumptions(random, regions):
    """Harsh ones: some cohorts lose more emigrants than they have people."""
    shape = (regions, YEARS, 2, AGES)
    return {
        "survival": random.uniform(0.5, 1, shape),
        "fertility": random.uniform(0, 0.12, (regions, YEARS, 37)),
        "immigrants": random.exponential(20, shape) * (random.random(shape) < 0.8),
        "emigrants": random.exponential(60, shape) * (random.random(shape) < 0.8),
    }


@pytest.fixture(scope="module", params=range(4))
def world(request, engine):
    """The base and the results of a nation, of its regions scaled to it, and of its regions alone."""
    random = np.random.default_rng(request.param)
    shape = (REGIONS, 2, AGES)
    base = random.poisson(300, shape) * (random.random(shape) < 0.7) * np.array([1, 0.01, 5])[:, None, None]
    regional = assumptions(random, REGIONS) | {"internal_rate": random.uniform(-0.25, 0.25, shape)}
    whole = base.sum(axis=0, keepdims=True)
    nation = advance(engine, whole, **assumptions(random, 1))
    return {
        "nation": (whole, nation),
        "top-down": (base, advance(engine, base, nation, **regional)),
        "bottom-up": (base, advance(engine, base, **regional)),
    }


def test_every_cohort_balances_and_none_is_negative(world):
    for base, found in world.values():
        before = np.concatenate([base[:, None], found["population"][:, :-1]], axis=1)
        born = found["births"].sum(axis=2)[:, :, None, None] * np.array([[BOYS], [1 - BOYS]])
        start = np.concatenate([born, before[..., :99], before[..., 99:].sum(axis=-1, keepdims=True)], axis=-1)
        end = start - found["deaths"] + found["immigrants"] - found["emigrants"] + found["internal"]
        np.testing.assert_allclose(found["population"], end, rtol=0, atol=1e-8)
        assert all(found[name].min() >= 0 for name in ("population", "births", *CONTROLS))
        assert found["cut"].sum() > 0


def test_regions_add_up_to_the_nation_at_every_age(world):
    nation, regions = world["nation"][1], world["top-down"][1]
    for name in ("population", *CONTROLS, "internal"):
        np.testing.assert_allclose(regions[name].sum(axis=0), nation[name][0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(regions["births"].sum(axis=(0, 2)), nation["births"].sum(axis=(0, 2)))


def test_with_no_events_everyone_is_one_year_older(engine):
    base = np.random.default_rng(1).poisson(500, (REGIONS, 2, AGES)).astype(float)
    end = advance(engine, base, years=1)["population"][:, 0]
    assert not end[..., 0].any()
    np.testing.assert_allclose(end[..., 1:100], base[..., :99], rtol=1e-14)
    np.testing.assert_allclose(end[..., 100], base[..., 99] + base[..., 100], rtol=1e-14)


@pytest.mark.parametrize("seed", range(3))
def test_a_stationary_population_stays_so(engine, seed):
    random = np.random.default_rng(seed)
    q = np.minimum(random.uniform(0.5, 1.5, (2, 116)) * (0.001 + 3e-5 * np.exp(0.09 * np.arange(116))), 0.9)
    q[:, -1] = 1
    alive = np.cumprod(np.concatenate([np.ones((2, 1)), 1 - q], axis=1), axis=1)
    lived = (alive[:, :-1] + alive[:, 1:]) / 2
    births = 10_000
    base = births * np.array([[BOYS], [1 - BOYS]]) * np.add.reduceat(lived, np.arange(AGES), axis=1)
    schedule = random.random(37)
    fertility = schedule * births / (schedule @ base[1, MOTHERS])
    survival = engine.run("survival_ratios", ["male", "female"], Lx=lived, **POOLED)["survival"]

    years = 120
    found = advance(
        engine,
        base[None],
        years=years,
        survival=np.broadcast_to(survival, (1, years, 2, AGES)),
        fertility=np.broadcast_to(fertility, (1, years, 37)),
    )
    np.testing.assert_allclose(found["population"][0], np.broadcast_to(base, (years, 2, AGES)), rtol=1e-10)
    np.testing.assert_allclose(found["deaths"].sum(axis=(0, 2, 3)), births, rtol=1e-10)
