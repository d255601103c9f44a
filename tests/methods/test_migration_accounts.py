"""The routines of migration from the accounts, against worked values, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

from tests.methods.one_series import run_one

NAN = np.nan
REGIONAL = {"prior": 100, "penalty": 500, "horizon": 2, "persistence": 0.5}
REVERTING = {"horizon": 3, "persistence": 0.5, "z": 2, "widening_years": 2}


def test_reconciled_flows_have_the_balance_and_keep_their_product(engine):
    flows = {"immigrants": [[6, 6, 0], [0, 8, 7]], "emigrants": [[6, 6, 4], [0, 2, 1]]}
    found = run_one(engine, "reconcile_flows", **flows, net=[[5, -9, 3], [-2, 0, NAN]], adjust="both")
    assert_allclose(found["immigrants"], [[9, 3, 3], [0, 4, 7]], atol=1e-12)
    assert_allclose(found["emigrants"], [[4, 12, 0], [2, 4, 1]], atol=1e-12)


def test_migrants_revert_from_the_last_five_known_years_to_all(engine):
    men, women = [-10, 2, 2, NAN, 2, 2, 2], [-4, -4, -4, NAN, -4, -4, -4]
    counts = np.array([men, women])[:, :, None]
    found = run_one(engine, "reverting_migration", counts=counts, population=[[1], [1]], **REVERTING)
    assert_allclose(found["flow"][..., 0], [[1, -4], [0.5, -4], [0.25, -4]])
    # The totals are -14 once and -2 five times, so their variance is 24.
    assert_allclose(found["spread"], 2 * np.sqrt([12, 24, 24]))
    assert_allclose(found["pattern"], [[20 / 44], [24 / 44]])


def test_with_no_known_year_nobody_migrates(engine):
    counts = np.full((2, 4, 2), NAN)
    found = run_one(engine, "reverting_migration", counts=counts, population=[[1, 2], [3, 4]], **REVERTING)
    assert not found["flow"].any() and not found["spread"].any()
    assert_allclose(found["pattern"], [[0.1, 0.2], [0.3, 0.4]])


def adjusted(engine, immigration=NAN, emigration=NAN, net=NAN, direction=0):
    given = {"immigrants": [[[6], [6]]], "emigrants": [[[2], [2]]], "pattern": [[0.75], [0.25]], "spread": [4]}
    targets = [[immigration], [emigration], [net]]
    return run_one(engine, "adjust_migration", **given, direction=direction, targets=targets)


@pytest.mark.parametrize(
    ("asked", "immigrants", "emigrants"),
    [
        ({"net": 12}, [9, 7], [2, 2]),
        ({"net": 0, "direction": 1}, [6, 6], [8, 4]),
        ({"direction": -1}, [6, 6], [5, 3]),
        ({"direction": 1, "immigration": 32, "emigration": 1}, [18, 14], [0.5, 0.5]),
    ],
)
def test_a_shift_adds_to_one_flow_only_and_a_target_for_a_flow_scales_it(engine, asked, immigrants, emigrants):
    found = adjusted(engine, **asked)
    assert_allclose([found["immigrants"].ravel(), found["emigrants"].ravel()], [immigrants, emigrants])


def test_a_negative_flow_is_refused(engine):
    assert adjusted(engine, emigration=-1)["status"] == 1


def test_a_gap_is_shrunk_and_smoothed(engine):
    gained = np.array([0.0, 30, 90, 10, -20, 0])
    # The parent gains 1% in the first year and 3% in the second. There are 450 men of each age, and no women.
    parent = np.broadcast_to([[100.0], [300.0]], (2, 2, 6))
    net = np.array([[gained + 4.5, np.full(6, 13.5)], np.zeros((2, 6))])
    end = net + np.array([450, 0])[:, None, None]
    inputs = {"net": net, "end": end, "parent_net": parent, "parent_end": parent + 10_000}
    gap = run_one(engine, "regional_migration_rates", **inputs, parent_excess=np.zeros((2, 6)), **REGIONAL)["excess"]
    ages = np.arange(6.0)
    assert_allclose(gap[0], make_smoothing_spline(ages, gained / 1000, np.full(6, 1000.0), lam=500)(ages), atol=1e-10)
    assert_allclose(gap[1], 0, atol=1e-12)


def test_moves_are_bounded_and_fade(engine):
    nobody = dict.fromkeys(("net", "end", "parent_net", "parent_end"), np.zeros((2, 1, 3)))
    excess = [[0.02, 0.4, 0], [-0.6, 0, 0]]
    found = run_one(engine, "regional_migration_rates", **nobody, parent_excess=excess, **REGIONAL)
    assert_allclose(found["excess"], excess)
    assert_allclose(found["rate"][..., :2], [[[0.01, 0.125], [-0.125, 0]], [[0.005, 0.0625], [-0.0625, 0]]])


def test_reconciling_by_immigration_keeps_the_emigrants_while_it_can(engine):
    flows = {"immigrants": [[6, 6, 6]] * 2, "emigrants": [[4, 4, 4]] * 2}
    found = run_one(engine, "reconcile_flows", **flows, net=[[5, -3, -9], [0, 0, NAN]], adjust="immigration")
    assert found["immigrants"].tolist() == [[9, 1, 0], [4, 4, 6]]
    assert found["emigrants"].tolist() == [[4, 4, 9], [4, 4, 4]]
