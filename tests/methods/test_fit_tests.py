"""The tests of a graduation against SciPy and arithmetic by hand, in both engines."""

import numpy as np
import pytest
from scipy import stats

# With 100 people an age, these ages expect 2, 2, 1 | 5 (ten times) | 5, 1: twelve groups.
Q = np.array([2, 2, 1, *[5] * 11, 1]) / 100
DEATHS = np.array([3, 3, 1, 8, 6, 2, 4, 9, 5, 7, 6, 3, 6, 4, 3])
EXCESS = np.array([2, 3, 1, -3, -1, 4, 0, 2, 1, -2, 1, 1])
VARIANCE = np.array([1.96 + 1.96 + 0.99, *[4.75] * 10, 4.75 + 0.99])


def statistics(engine, deaths=DEATHS, q=Q):
    ages = (0, 100 - len(q))  # the rest have nobody, and must not count
    counts = {"deaths": [np.pad(deaths, ages)], "exposure": [np.pad(np.full(len(q), 100), ages)]}
    result = engine.run("fit_tests", ["one"], **counts, q=[np.pad(q, ages, constant_values=0.5)], coefficients=[2])
    return {name: values[0] for name, values in result.items()}


def test_every_statistic(engine):
    residuals = EXCESS / np.sqrt(VARIANCE)
    centred = residuals - residuals.mean()
    r1, r2 = (centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in (1, 2))
    objective = -(DEATHS * np.log(Q) + (100 - DEATHS) * np.log(1 - Q)).sum()
    # Signs +++ -- +++ - ++: 8 above and 3 below, in 5 runs.
    runs_z = (5 - (1 + 48 / 11)) / np.sqrt(48 * (48 - 11) / (11**2 * 10))
    assert statistics(engine) == pytest.approx(
        {
            "status": 0,
            "groups": 12,
            "chi_square": residuals @ residuals,
            "chi_square_p": stats.chi2.sf(residuals @ residuals, 10),
            "signs_p": stats.binomtest(8, 11).pvalue,
            "runs_p": 2 * stats.norm.sf(abs(runs_z)),
            "box_pierce_p": stats.chi2.sf(12 * (r1**2 + r2**2), 2),
            "ljung_box_p": stats.chi2.sf(12 * 14 * (r1**2 / 11 + r2**2 / 10), 2),
            "objective": objective,
            "deviance": 2 * (stats.binom.logpmf(DEATHS, 100, DEATHS / 100) - stats.binom.logpmf(DEATHS, 100, Q)).sum(),
            "aic": 2 * objective + 4,
            "bic": 2 * objective + 2 * np.log(15),
            "kolmogorov_smirnov": np.abs(DEATHS.cumsum() / 70 - Q.cumsum() / 0.61).max(),
        },
        rel=1e-10,
    )


@pytest.mark.parametrize(
    ("deaths", "q", "missing"),
    [
        (DEATHS[:4], Q[:4], {"chi_square_p", "runs_p", "box_pierce_p", "ljung_box_p"}),
        (100 * Q, Q, {"signs_p", "runs_p", "box_pierce_p", "ljung_box_p"}),
        (1e-12 * Q, Q, {"runs_p", "kolmogorov_smirnov"}),
    ],
    ids=["two groups", "exact", "no deaths but rounding"],
)
def test_a_test_without_enough_to_go_on_is_missing(engine, deaths, q, missing):
    assert {name for name, value in statistics(engine, deaths, q).items() if np.isnan(value)} == missing


def test_pooling_into_reported_groups(engine):
    ages = (0, 94)
    found = engine.run(
        "pool_ages",
        ["one", "single ages"],
        deaths=[np.pad([3, 2, 6, 9, 9, 7], ages)] * 2,
        exposure=[np.pad([100, 100, 300, 50, 50, 0], ages)] * 2,
        q=[np.pad([0.01, 0.02, 0.06, 0.1, np.nan, 0.5], ages)] * 2,
        group=[[0, 1, 1, 3, 3, *[5] * 95], range(100)],
    )
    gap = np.nan
    expected = {
        "deaths": [3, 8, 0, 9, 0, 0],
        "exposure": [100, 400, 0, 50, 0, 0],
        "q": [0.01, 0.05, gap, 0.1, gap, gap],
        "crude_q": [0.03, 0.02, gap, 0.18, gap, gap],
        "residual": [2 / 0.99**0.5, -12 / 19**0.5, gap, 4 / 4.5**0.5, gap, gap],
        "width": [1, 2, gap, 2, gap, gap],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name][0, :6], values, err_msg=name)
    np.testing.assert_allclose(found["q"][1, :4], [0.01, 0.02, 0.06, 0.1])
