"""Migration, targets and shares, against worked values, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

from tests.methods.one_series import run_one

NAN = np.nan
NONE = [NAN] * 3
FLOW = {"horizon": 3, "box_cox": 0, "decay": 0.9, "components": 6}


def test_a_correction_is_linear_between_targets_and_stays_after_the_last(engine):
    result = run_one(
        engine,
        "meet_targets",
        path=[10, 11, 12, 13, 14],
        target=[NAN, 15, NAN, 13 - 2, NAN],
        before=[0] * 5,
        after=[0] * 5,
        by="difference",
    )
    assert_allclose(result["path"], [12, 15, 13, 11, 12])


def test_scaling_to_a_total(engine):
    assert run_one(engine, "scale_to_total", values=[[1, 3], [0, 0]], total=[2, 0])["values"].tolist() == [
        [0.5, 1.5],
        [0, 0],
    ]
    assert run_one(engine, "scale_to_total", values=[[0, 0]], total=[1])["status"] == 1
    assert run_one(engine, "scale_to_total", values=[[1, 3]], total=[-1])["status"] == 1


def test_regions_share_what_the_fixed_ones_leave(engine):
    weight = [[20, 4], [1, 0], [3, 0]]
    assert_allclose(
        run_one(engine, "share_out", total=[100, 10], weight=weight, fixed=[1, 0, 0])["parts"],
        [[20, 4], [20, 3], [60, 3]],
    )
    assert run_one(engine, "share_out", total=[19, 10], weight=weight, fixed=[1, 0, 0])["status"] == 1
    assert run_one(engine, "share_out", total=[25, 4], weight=weight, fixed=[1, 1, 1])["status"] == 1


def test_the_history_of_a_flow(engine):
    size = np.array([1, 2, 4, 2, 4, 8])
    counts = np.array([[5, 8, 0], [1, 2, 4]])[:, None] * size[:, None]
    result = run_one(engine, "flow_history", counts=counts, population=[[9, 30, 10], [9, 0, 0]], open_age=1)
    assert_allclose(result["counts"][:, 0], [[5, 6, 2], [1, 3, 3]])
    assert_allclose(result["mean"], [[20, 24, 8], [4, 12, 12]])
    assert result["sigma"] == pytest.approx(np.log(2) * np.sqrt(0.8))  # four doublings and a halving
    counts[:, 2] = 0
    assert run_one(engine, "flow_history", counts=counts, population=np.ones((2, 3)), open_age=2)["sigma"] == 0


@pytest.mark.parametrize("box_cox", [0, 0.5])
def test_the_product_stays_and_the_ratio_returns_to_its_weighted_mean(engine, box_cox):
    weight, gap = 0.9 ** np.arange(5.0, -1, -1), np.array([0.5, 0.4, 0.1, -0.1, -0.3, -0.2])
    product = 5 + np.outer([0, 1, 3, 2, 5, 4], [0.1, 0.2, 0.3]) + np.outer([1, 0, 1, 0, 0, 2], [0.1, 0, -0.1])
    ratio = np.outer(gap, [1, 0.5, -1])
    back = (lambda curves: (1 + curves / 2) ** 2) if box_cox else np.exp
    log_counts = np.log(back(np.array([product + ratio, product - ratio])))

    mean = np.average(gap, weights=weight)
    scores = gap - mean
    persistence = scores[1:] @ scores[:-1] / (scores[:-1] @ scores[:-1])
    ahead = np.outer(mean + scores[-1] * persistence ** np.arange(1, 4), [1, 0.5, -1])
    result = run_one(engine, "forecast_flow", log_counts=log_counts, **FLOW | {"box_cox": box_cox})
    assert_allclose(result["flow"], back(np.stack([product[-1] + ahead, product[-1] - ahead], axis=1)), rtol=1e-10)


def test_only_the_leading_components_are_carried_on(engine):
    curves = 5 + np.outer([-2, -1, 0, 1, 2], [0.3, 0.3]) + np.outer([2, -1, -2, -1, 2], [0.01, -0.01])
    result = run_one(engine, "forecast_flow", log_counts=[curves] * 2, **FLOW | {"decay": 1, "components": 1})
    assert_allclose(result["flow"], np.exp(5.6))


def test_with_auto_the_product_follows_its_arima(engine):
    level = np.cumsum([0, 0.1, 0.22, 0.3, 0.24, 0.13, 0.02, -0.1, -0.19, -0.2, -0.14, -0.08])
    forecast = run_one(engine, "forecast_arima", k=level, horizon=3, level=0.95, p=NAN, q=NAN, drift=0)["mean"]
    result = run_one(engine, "forecast_flow_arima", log_counts=[5 + np.outer(level, [1, 2])] * 2, **FLOW)
    assert abs(forecast[-1] - level[-1]) > 0.01
    assert_allclose(np.log(result["flow"][:, 0]), 5 + np.outer(forecast, [1, 2]), atol=1e-5)


def totals(engine, flows=(100, 60), direction=0, targets=(NONE, NONE, NONE)):
    paths = {"immigrants": [flows[0]] * 3, "emigrants": [flows[1]] * 3}
    options = {"sigma": [0.2, 0.1], "z": 0.674, "widening_years": 2}
    return run_one(engine, "migration_totals", **paths, direction=direction, targets=targets, **options)


@pytest.mark.parametrize("direction", [-1, 1])
def test_the_outer_hypotheses_move_the_flows_apart_and_stop_widening(engine, direction):
    result, spread = totals(engine, direction=direction), direction * 0.674 * np.sqrt([1, 2, 2])
    assert_allclose(
        [result["immigrants"], result["emigrants"]], [100 * np.exp(0.2 * spread), 60 * np.exp(-0.1 * spread)]
    )


def test_targets_for_flows(engine):
    result = totals(engine, targets=([NAN, NAN, 130], [NAN, 40, NAN], NONE))
    assert_allclose([result["immigrants"], result["emigrants"]], [[110, 120, 130], [50, 40, 40]])


def test_a_net_target_multiplies_one_flow_and_divides_the_other(engine):
    result = totals(engine, targets=(NONE, NONE, [NAN, NAN, -110]))
    assert_allclose(result["immigrants"] - result["emigrants"], [-10, -60, -110])
    assert_allclose(result["immigrants"] * result["emigrants"], 6000)


@pytest.mark.parametrize(
    ("flows", "kind", "target", "status"),
    [
        *[((0, 60), 0, 10, 1), ((0, 60), 0, 0, 1)],
        *[((100, 0), 2, 0, 1), ((0, 60), 2, 0, 1), ((100, 0), 2, -5, 1), ((0, 0), 2, 5, 1), ((1e-9, 60), 2, 5, 1)],
        *[((100, 0), 2, 5, 0), ((0, 60), 2, -5, 0), ((0, 0), 2, 0, 0)],
    ],
    ids=str,
)
def test_a_target_cannot_need_a_flow_that_is_always_zero(engine, flows, kind, target, status):
    targets = np.full((3, 3), NAN)
    targets[kind, 2] = target
    result = totals(engine, flows, targets=targets)
    assert result["status"] == status
    if status == 0:
        assert result["immigrants"][2] - result["emigrants"][2] == pytest.approx(target)


@pytest.mark.parametrize("rate", [np.array([0.01, 0.05, -0.02, 0.03, 0.0]), np.full(5, 0.4)], ids=["smoothed", "held"])
def test_moves_between_regions_are_what_the_last_five_years_leave_unexplained(engine, rate):
    # The cohorts: 90 - 2 + 1, 100 - 1 - 1 + 2, 200 - 3 - 3 + 3, 300 - 3 - 4, and 80 + 20 - 6 - 15.
    expected = np.array([89, 100, 197, 293, 79])
    year = {
        "start": [100, 200, 300, 80, 20],
        "deaths": [3, 4, 6, 10, 15],
        "lower": [2, 1, 3, 4, 7],
        "international": [1, 2, 3, 0, 0],
        "end": expected * (1 + rate),
    }
    inputs = {name: np.tile(values, (2, 6, 1)) for name, values in year.items()}
    inputs["end"][:, 0] = 0
    result = run_one(engine, "residual_migration", **inputs, births=np.full((2, 6), 90), penalty=1)
    smooth = interpolate.make_smoothing_spline(range(5), rate, w=expected / expected.mean(), lam=1)(range(5))
    assert_allclose(result["rate"], [np.minimum(smooth, 0.25)] * 2, atol=1e-12)
