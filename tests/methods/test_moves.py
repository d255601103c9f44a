"""The routines of moves between regions, against worked values, in both engines."""

import numpy as np
from numpy.testing import assert_allclose

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

CONSTANTS = {"top": 90, "years": 5, "prior": 100, "penalty": 10_000, "prior_moves": 3}


def test_rates_of_moving_apply_to_the_people_before_any_move(engine):
    lived = np.full((2, 101), 1e10)
    flows = np.array([[0, 0.1], [0.02, 0]])[:, :, None] * lived[:, None]
    counts = {"leavers": flows.sum(axis=1), "arrivals": flows, "person_years": lived, "end": lived}
    found = run_one(engine, "rates_of_moving", **counts, **CONSTANTS)
    # The first region ends with 0.08 fewer than it had before the moves, and the second with 0.08 more.
    assert_allclose(found["leaving_rate"], np.full((101, 2), [0.1 / 1.08, 0.02 / 0.92]).T, rtol=1e-6)
    assert_allclose(found["destination_share"][..., 30], [[0, 1], [1, 0]])
    assert_allclose(found["net"][0, [30, 80, 90]], [-0.016e10, -0.016e10 * 2 / 3, 0])


def test_thin_counts_are_smoothed_and_keep_the_total_of_each_pair(r_engine):
    random, ages = np.random.default_rng(1), np.arange(101)
    lived = np.array([5000, 300, 40, 0])[:, None] * (ages < 95)
    schedule = 0.01 + 0.04 * np.exp(-(((ages - 24) / 7) ** 2))
    flows = random.poisson((1 - np.eye(4))[:, :, None] * lived[:, None] * schedule)
    counts = {"leavers": [flows.sum(axis=1)], "arrivals": [flows], "person_years": [lived], "end": [lived]}
    found = {name: each[0] for name, each in run_both(r_engine, "rates_of_moving", **counts, **CONSTANTS).items()}
    before = np.maximum(lived + flows.sum(axis=1) - flows.sum(axis=0), 0)[:2]
    projected = (found["leaving_rate"][:2] * before)[:, None] * found["destination_share"][:2]
    assert_allclose(projected.sum(axis=2), flows[:2].sum(axis=2), rtol=2e-3)
    assert_allclose(found["destination_share"][:3].sum(axis=1), 1)
    crude = flows[0].sum(axis=0)[:90] / 5000
    assert np.std(found["leaving_rate"][0, 40:90]) < 0.6 * np.std(crude[40:])
    assert not found["leaving_rate"][3].any()


def test_moves_are_counted_by_origin_or_from_a_pool(engine):
    given = {"people": np.reshape([1000, 200], (2, 1, 1, 1)), "leaving_rate": np.reshape([0.03, 0.05], (2, 1, 1))}
    found = run_one(engine, "count_moves", **given, destination_share=np.reshape([0, 1, 1, 0], (2, 2, 1, 1)))
    assert_allclose([found["leavers"].ravel(), found["arrivals"].ravel()], [[30, 10], [10, 30]])
    found = run_one(engine, "count_moves", **given, destination_share=np.reshape([0.25, 0.75], (1, 2, 1, 1)))
    assert_allclose(found["arrivals"].ravel(), [10, 30])


def test_regions_get_their_balance_abroad_as_far_as_the_flows_allow(engine):
    def by_year(*values):
        return np.transpose(values)[:, :, None, None]

    flows = {"immigrants": by_year([30, 10], [3, 1]), "emigrants": by_year([15, 5], [0, 0])}
    rate, people = by_year([0.04, 0], [0.04, 0]), np.reshape([3000, 1000], (2, 1, 1))
    found = run_one(engine, "migrants_abroad", **flows, rate=rate / 2, people=people)
    # The first region gains 15 from the second: 30 and -10 in the first year, and 18 and -14 in the second.
    assert_allclose(found["immigrants"], by_year([37.5, 2.5], [4, 0]), atol=1e-12)
    assert_allclose(found["emigrants"], by_year([7.5, 12.5], [0, 0]), atol=1e-12)
    assert_allclose(found["lacking"], [[0, 14], [0, -14]], atol=1e-12)
