"""The passage to Kannisto's curve, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.methods.one_series import run_one

ESTIMATE = [-12, 0.12]
RATE = special.expit(-12 + 0.12 * (np.arange(115) + 0.5))
CURVE = np.append(RATE / (1 + RATE / 2), 1)


def graduated(engine, q, estimate=ESTIMATE):
    return run_one(engine, "graduate_old_ages", q=q, estimate=estimate, from_age=80, tolerance=0.75)["q"]


def moved(ages, by):
    """The curve's table, with logit m moved at some ages."""
    logit = special.logit(RATE)
    logit[ages] += by
    rate = special.expit(logit)
    return np.append(rate / (1 + rate / 2), 1)


def test_a_table_that_rises_like_the_curve_stays(engine):
    q = moved(slice(90), 0.03)
    assert_array_equal(graduated(engine, q), q)


def test_a_spike_gives_way_to_the_curve(engine):
    assert_allclose(graduated(engine, moved(94, 0.9)), CURVE, rtol=1e-12)


def test_a_slightly_rough_table_moves_part_of_the_way(engine):
    step = 1.5 * 0.75 * 0.12
    assert_allclose(graduated(engine, moved(84, step)), moved(84, step / 2), rtol=1e-12)


@pytest.mark.parametrize("gap", [-0.2, 0.2])
def test_a_step_at_the_cut_is_spread_over_the_next_ages(engine, gap):
    q = moved(slice(80), gap)
    result = graduated(engine, q)
    assert_allclose(result[:80], q[:80], rtol=1e-12)
    left = 1 - 0.12 * np.arange(6) / 1.6
    assert_allclose(result[79:85], moved(slice(79, 85), gap * left**2)[79:85], rtol=1e-12)
    assert_allclose(result[99:], CURVE[99:], rtol=1e-12)


@pytest.mark.parametrize("gap", [-3, -1, 1, 4])
def test_the_passage_rises_from_any_start(engine, gap):
    assert (np.diff(graduated(engine, moved(slice(80), gap))) > 0).all()


def test_without_a_curve_nothing_moves(engine):
    assert_array_equal(graduated(engine, moved(94, 0.9), [np.nan, np.nan]), moved(94, 0.9))
