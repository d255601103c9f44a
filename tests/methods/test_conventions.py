"""The conventions of cohort components, additions and moves: years worked out separately, in both engines."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyrlt.engines.engine import PythonEngine
from tests.methods.one_series import run_one
from tests.methods.test_cohort_components import MEN, WOMEN, assert_balanced, drawn, nothing, project


@pytest.fixture
def inputs():
    """1,000 women of 29 and 800 of 30. A tenth die, and there are 200 net migrants and a rate of 0.2 at 30."""
    given = nothing()
    given["base"][0, WOMEN, [29, 30]] = 1000, 800
    given["survival"][:] = 0.9
    given["immigrants"][0, 0, WOMEN, 30], given["emigrants"][0, 0, WOMEN, 30] = 300, 100
    given["fertility"][0, 0, 30 - 14] = 0.2
    return given


@pytest.mark.parametrize(
    ("timing", "at_30", "at_31"),
    [("evenly", 1100 * 0.9 + 100, 720), ("end", 900 + 200, 720), ("halves", 900 + 100, 900 * 0.9)],
)
def test_when_migrants_arrive(engine, inputs, timing, at_30, at_31):
    assert_allclose(project(engine, inputs, timing=timing)["population"][0, 0, WOMEN, 30:32], [at_30, at_31])


@pytest.mark.parametrize(
    ("timing", "at_30", "at_31"), [("evenly", 1050 * 0.9 + 50, 720), ("halves", 900 + 40, 840 * 0.9)]
)
def test_migrants_as_a_proportion(engine, inputs, timing, at_30, at_31):
    inputs["immigrants"][:] = inputs["emigrants"][:] = 0
    inputs["proportion"][0, 0, WOMEN, 30] = 0.1
    assert_allclose(project(engine, inputs, timing=timing)["population"][0, 0, WOMEN, 30:32], [at_30, at_31])


@pytest.mark.parametrize(("mothers", "women"), [("mean", (800 + 1090) / 2), ("survivors", 850), ("start", 800)])
def test_the_mothers_at_risk_do_not_include_additions(engine, inputs, mothers, women):
    inputs["additions"][0, 0, WOMEN, 30] = 500
    found = project(engine, inputs, mothers=mothers)
    assert_allclose([found["women"][0, 0, 30 - 14], found["births"].sum()], [women, 0.2 * women])
    assert_allclose(found["population"][0, 0, WOMEN, 30], 1590)


@pytest.mark.parametrize(("at_risk", "end"), [(1, (96 + 10) * 0.9 + 10), (0, 96 * 0.9 + 20)])
def test_migrant_infants_and_the_years_own_share_of_boys(engine, inputs, at_risk, end):
    inputs["immigrants"][0, 0, MEN, 0], inputs["yearly_boys"][:] = 20, 0.6
    assert_allclose(project(engine, inputs, mothers="start", infants_at_risk=at_risk)["population"][0, 0, MEN, 0], end)


def test_boys_may_follow_from_the_girls_who_migrate(engine, inputs):
    inputs["immigrants"][0, 0, WOMEN, 0], inputs["survival"][0, 0, MEN, 0] = 20, 0.8
    boys, girls = project(engine, inputs, timing="halves", boys_from_girls=1)["population"][0, 0, :, 0]
    assert_allclose(boys / girls, 0.515 * 0.8 / (0.485 * 0.9))


def test_mothers_may_be_of_any_ages(engine, inputs):
    inputs["base"][0, WOMEN, [12, 54]], inputs["fertility"] = (100, 50), np.zeros((1, 1, 43))
    inputs["fertility"][0, 0, [0, -1]] = 0.01, 0.1
    assert_allclose(project(engine, inputs, mothers="start", youngest_mother=12)["births"].sum(), 1 + 5)


def test_an_open_group_that_is_kept_apart(engine, inputs):
    lived = [*[1] * 99, 0.5, 0.3, 0.15, 0.05]
    ratios = run_one(engine, "survival_ratios", Lx=lived, ages=101, open_group="apart")
    assert_allclose([ratios["survival"][100], ratios["open_survival"]], [0.6, 0.4])
    longer = run_one(engine, "survival_ratios", Lx=lived, ages=102, open_group="pooled")["survival"]
    assert_allclose(longer[100:], [0.6, 0.4])
    inputs["base"][0, MEN, 99:], inputs["survival"][..., 100], inputs["open_survival"][:] = (60, 40), 0.6, 0.4
    assert_allclose(project(engine, inputs)["population"][0, 0, MEN, 100], 36 + 16)


def test_nobody_is_taken_away_who_is_not_there(engine, inputs):
    inputs["additions"][0, 0, WOMEN, 31] = -1000
    found = project(engine, inputs)
    assert_allclose([found["population"][0, 0, WOMEN, 31], found["short"][0, 0]], [0, 280])


@pytest.mark.parametrize(
    ("shares", "end"),
    [([[0, 0.75, 0.25], [1, 0, 0], [0.5, 0.5, 0]], [1000, 475, 25]), ([[0.2, 0.3, 0.5]], [940, 460, 100])],
    ids=["by origin", "through a pool"],
)
def test_leavers_arrive_by_the_shares(engine, shares, end):
    inputs = nothing(3)
    inputs["base"][:, MEN, 19], inputs["leaving_rate"][:, MEN, 20] = (1000, 500, 0), (0.1, 0.2, 0.5)
    inputs["destination_share"] = np.multiply.outer(shares, np.ones((2, 101)))
    assert_allclose(project(engine, inputs)["population"][:, 0, MEN, 20], end)


@pytest.mark.parametrize(("timing", "top_down"), list(product(["evenly", "end", "halves"], [False, True])))
def test_the_engines_agree_and_the_accounts_balance(r_engine, timing, top_down):
    random, inputs, settings = (
        np.random.RandomState(3),
        drawn(3, 3),
        {"timing": timing, "infants_at_risk": 0, "boys_from_girls": 1},
    )
    for name, (least, most) in {"proportion": (-0.3, 0.3), "leaving_rate": (0, 1), "open_survival": (0, 1)}.items():
        inputs[name] = random.uniform(least, most, inputs[name].shape)
    inputs["moving_rate"] = random.uniform(-0.25, 0.25, inputs["survival"].shape)
    inputs["destination_share"] = np.moveaxis(random.dirichlet(np.ones(3), (3, 2, 101)), -1, 1)
    if top_down:
        nation = project(PythonEngine(), drawn(4, 1) | {"base": inputs["base"].sum(axis=0, keepdims=True)}, **settings)
        inputs |= {f"nation_{name}": nation[name][0] for name in ("deaths", "immigrants", "emigrants")}
        inputs["nation_births"] = nation["births"][0].sum(axis=1)
    r, python = (project(each, inputs, **settings) for each in (r_engine, PythonEngine()))
    for name in python:
        assert_allclose(r[name], python[name], rtol=1e-10, atol=1e-7, err_msg=name)
    assert_balanced(inputs["base"], python)
    assert_allclose(python["internal"].sum(axis=0), 0, atol=1e-9)
