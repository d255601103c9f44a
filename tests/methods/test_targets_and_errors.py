"""The routines behind targets and the back-test, against values worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.one_series import run_one

NA = np.nan


@pytest.mark.parametrize(("by", "expected"), [("difference", [11, 17, 32]), ("ratio", [12.5, 10, 30])])
def test_a_correction_is_carried(engine, by, expected):
    given = {"path": [10, 20, 30], "before": [4, 6, 0], "after": [5, 3, 2], "by": by}
    assert run_one(engine, "meet_targets", **given, target=[NA] * 3)["path"].tolist() == expected
    met = run_one(engine, "meet_targets", **given, target=[NA, expected[1] + 4, NA])
    assert_allclose(met["path"], np.add(expected, [2, 4, 4]))


def test_only_a_hypothesis_without_targets_gets_the_spread(engine):
    central, none = [1.5, 1.25, 1.0], [NA] * 3
    found = engine.run(
        "fertility_hypotheses",
        ["low", "high", "own", "impossible"],
        tfr=[central, central, central, [1, 0.25, 1]],
        central_target=[none] * 4,
        target=[none, none, [2, NA, NA], none],
        sd=np.zeros((4, 3)),
        direction=[-1, 1, 1, -1],
        level=0.8,
        spread=0.25,
        horizon=2,
    )
    assert found["status"].tolist() == [0, 0, 0, 1]
    assert_allclose(found["tfr"][:3], [[1.375, 1, 0.75], [1.625, 1.5, 1.25], [2, 1.75, 1.5]])


def test_an_outer_hypothesis_is_a_normal_limit_of_the_corrected_central_one(engine):
    given = {"tfr": [1, 1], "central_target": [NA, 2], "target": [NA, NA], "sd": [0, 0.5], "direction": -1}
    found = run_one(engine, "fertility_hypotheses", **given, level=0.8, spread=0, horizon=2)
    assert_allclose(found["tfr"], [1.5, 2 * np.exp(-0.5 * 1.2815515655446)])


def test_errors_and_their_means(engine):
    observed, none = [10, 20, NA, 0], [NA] * 4
    found = engine.run(
        "forecast_errors",
        ["limits", "no limits", "not observed"],
        observed=[observed, observed, none],
        projected=[[11, 15, 7, 1]] * 3,
        lower=[[10, 14, 6, -1], none, [0] * 4],
        upper=[[12, 19, 8, 0], none, [30] * 4],
    )
    expected = {
        "error": [[1, -5, NA, 1]] * 2 + [none],
        "change": [[0.1, -0.25, NA, NA]] * 2 + [none],
        "within_limits": [[1, 0, NA, 1], none, none],
        "years": [3, 3, 0],
        "mean_error": [-1, -1, NA],
        "mean_abs_error": [7 / 3, 7 / 3, NA],
        "relative_error": [7 / 30, 7 / 30, NA],
        "limits_held": [2 / 3, NA, NA],
    }
    for name, values in expected.items():
        assert_allclose(found[name], values, err_msg=name)
