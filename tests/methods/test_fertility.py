"""Fertility rates, Schmertmann's schedule and its VAR, in both engines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pyrlt.engines.engine import PythonEngine
from pyrlt.methods.fertility.quadratic_spline import spline_terms
from tests.methods.one_series import run_one

NAN = np.nan
AGES = np.arange(14, 51)
THETA = [0.01029071, -0.02421344, -0.00617407, 0.02483165, -0.00370896]  # of (15, 28, 34)


def schedule(alpha, peak, half):
    """phi by single age, from the five conditions solved as a linear system."""
    beta = np.clip(50, half + (half - peak) / 3, half + 3 * (half - peak))
    share = min(0.75, 0.25 + 0.025 * (peak - alpha))
    knots = np.array([alpha, alpha + share * (peak - alpha), peak, (peak + half) / 2, (half + beta) / 2])
    past = np.maximum(np.array([[peak], [half], [beta]]) - knots, 0)
    theta = np.linalg.solve([*past**2, past[0], past[2]], [1, 0.5, 0, 0, 0])
    x = AGES[:, None] + np.array([1, 3, 5, 7]) / 8
    return (np.maximum(x[..., None] - knots, 0) ** 2 @ theta * (x < beta)).mean(axis=1)


def observed_rates(engine, births, min_births):
    women = np.ones((len(births), 1)) * [1000, 0]
    births = np.outer(births, [1, 0])
    return run_one(engine, "fertility_rates", births=births, start=women * 0.9, end=women * 1.1, min_births=min_births)


def test_years_with_few_births_are_pooled_backwards_then_forwards_but_not_over_a_gap(engine):
    result = observed_rates(engine, [90, NAN, 60, 80, 100, 250, 150], 200)
    assert_allclose(result["pooled"], [1, NAN, 3, 3, 3, 1, 2])
    assert_allclose(result["rates"][:, 0], [0.09, NAN, 0.08, 0.08, 0.08, 0.25, 0.2])
    assert_allclose(result["rates"][:, 1], [0, NAN, 0, 0, 0, 0, 0])
    assert_allclose(result["tfr"], result["rates"][:, 0])


@pytest.mark.parametrize(("births", "min_births", "status"), [([50, 49], 2000, 1), ([50, 50], 2000, 0), ([5, 4], 0, 0)])
def test_under_100_births_in_all_are_refused_unless_fewer_are_allowed(engine, births, min_births, status):
    assert observed_rates(engine, births, min_births)["status"] == status


def test_the_thetas_of_the_check():
    assert_allclose(spline_terms(*np.array([15.0, 28, 34]))[1], THETA, atol=5e-9)


def test_the_schedule_has_the_thetas_of_the_check(engine):
    x = AGES[:, None, None] + np.array([[1], [3], [5], [7]]) / 8
    phi = (np.maximum(x - [15, 22.475, 28, 31, 42], 0) ** 2 @ THETA * (x[..., 0] < 50)).mean(axis=1)
    result = run_one(engine, "fertility_schedules", parameters=[15, 28, 34, 0.1], change=[[0] * 4], tfr=phi.sum())
    assert_allclose(result["rates"][0], phi, atol=2e-5)  # eight decimals of theta, times 35²


@pytest.mark.parametrize(
    "known", [(15, 28, 34), (9, 32, 37), (12, 32, 37), (16, 24, 28), (14, 29, 46), (15, 30, 35)], ids=str
)
def test_known_parameters_come_back_on_each_side_of_every_kink_and_on_it(engine, known):
    result = run_one(engine, "fit_schmertmann", rates=0.12 * schedule(*known), first_age=14)
    assert_allclose(result["parameters"], [*known, 0.12], rtol=1e-7)
    assert result["rmse"] < 1e-9


def test_schmertmanns_own_fits_come_back(engine, shared):
    printed = pd.read_csv(shared / "schmertmann" / "parameters.csv").query("method == 'nls'")
    rates = pd.read_csv(shared / "schmertmann" / "rates.csv").drop_duplicates(["schedule", "age"])
    rates = rates.pivot(index="schedule", columns="age", values="rate").loc[printed["schedule"]]
    result = engine.run("fit_schmertmann", list(rates.index), rates=rates, first_age=12)
    assert len(printed) == 50
    assert_allclose(result["parameters"], printed[["alpha", "P", "H", "R"]], rtol=0, atol=0.005)


def test_the_engines_reach_the_same_fit_of_noisy_schedules(r_engine):
    rates = np.random.RandomState(5).poisson(6 * schedule(12, 31, 36), (120, len(AGES))) / 60
    r, python = (
        each.run("fit_schmertmann", ["one"] * 120, rates=rates, first_age=14) for each in (r_engine, PythonEngine())
    )
    assert_allclose(r["parameters"], python["parameters"], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("rates", [(AGES < 18) * 0.1, np.where(AGES == 30, NAN, 0.1)], ids=["four ages", "missing"])
def test_a_schedule_with_too_little_is_refused(engine, rates):
    assert run_one(engine, "fit_schmertmann", rates=rates, first_age=14)["status"] == 1


def test_schedules_move_by_the_changes_until_they_are_impossible(engine):
    change = [[-1, 2, np.log(0.5), np.log(1.1)], [13, 0, 0, 0], [0, 18, 0, 0], [0, 0, 2, 0], [0, 0, 0, 3]]
    result = run_one(engine, "fertility_schedules", parameters=[15, 28, 34, 0.1], change=change, tfr=1.5)
    expected = 1.1 * 1.5 / schedule(15, 28, 34).sum() * schedule(14, 30, 33)
    assert_allclose(result["rates"][0], expected, atol=1e-12)
    assert_allclose(result["tfr"], [expected.sum(), NAN, NAN, NAN, NAN])


CHANGES = np.random.RandomState(6).normal([-0.05, 0.1, -0.005, 0.002], [0.2, 0.1, 0.02, 0.02], (32, 4))
LEVELS = np.cumsum([[15, 27, np.log(6), np.log(0.1)], *CHANGES], axis=0)


def var(engine, levels=LEVELS, **settings):
    alpha, peak, log_fall, log_level = levels.T
    parameters = np.column_stack([alpha, peak, peak + np.exp(log_fall), np.exp(log_level)])
    settings = {"horizon": 2, "model": "changes", "damping": 0.85, "order": NAN} | settings
    return run_one(engine, "forecast_fertility", parameters=parameters, **settings)


def regress(rows, lags, skip, without=()):
    design = np.array([[1, *rows[t - lags : t][::-1].ravel()] for t in range(skip, len(rows))])
    design = np.delete(design, list(without), axis=1)
    coefficients = np.linalg.solve(design.T @ design, design.T @ rows[skip:])
    return coefficients, rows[skip:] - design @ coefficients


def test_the_changes_are_forecast_damped_and_added_up(engine):
    coefficients, _ = regress(CHANGES, 2, 2)
    first = [1, *CHANGES[-1], *CHANGES[-2]] @ coefficients
    second = [1, *first, *CHANGES[-1]] @ coefficients
    result = var(engine, order=2)
    assert_allclose(result["change"], [0.85 * first, 0.85 * first + 0.85**2 * second], atol=1e-10)
    assert_allclose(result["constant"], coefficients[0], atol=1e-10)
    assert_allclose(result["coefficients"][:2], [coefficients[1:5].T, coefficients[5:].T], atol=1e-9)


def test_the_levels_are_not_damped(engine):
    coefficients, _ = regress(LEVELS, 1, 1)
    first = [1, *LEVELS[-1]] @ coefficients
    expected = np.array([first, [1, *first] @ coefficients]) - LEVELS[-1]
    assert_allclose(var(engine, model="levels", order=1)["change"], expected, atol=1e-7)


def test_the_order_and_the_diagnostics(engine):
    result = var(engine)
    fits = [np.linalg.slogdet(np.cov(regress(CHANGES, p, 3)[1].T, bias=True))[1] for p in (1, 2, 3)]
    for name, price in {"aic": 2, "bic": np.log(29), "hqc": 2 * np.log(np.log(29))}.items():
        assert_allclose(result[name], fits + price * np.array([20, 36, 52]) / 29)
    assert result["order"] == result["bic"].argmin() + 1 == 1

    coefficients, residuals = regress(CHANGES, 1, 1)
    assert_allclose(result["roots"][:4], sorted(np.abs(np.linalg.eigvals(coefficients[1:])), reverse=True))
    assert_allclose(result["jarque_bera_p"], [stats.jarque_bera(column).pvalue for column in residuals.T])
    first = residuals[:, 0]
    correlations = np.correlate(first, first, "full")[31:37] / (first @ first)
    assert result["ljung_box_p"][0] == pytest.approx(
        stats.chi2.sf(31 * 33 * (correlations**2 / range(30, 24, -1)).sum(), 6)
    )
    reduced = regress(CHANGES, 1, 1, without=[2])[1]
    statistic = ((reduced**2).sum(axis=0) / (residuals**2).sum(axis=0) - 1) * 26
    assert_allclose(result["granger_p"][:, 1], stats.f.sf(statistic, 1, 26) * [1, NAN, 1, 1])


def test_a_variable_that_moves_evenly_goes_on_by_its_mean_change(engine):
    levels = LEVELS.copy()
    levels[:, 0] = 15 - 0.1 * np.arange(33)
    result = var(engine, levels)
    assert_allclose(result["change"][:, 0], [-0.085, -0.085 - 0.1 * 0.85**2])
    assert np.isnan(result["constant"]).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("levels", "order"), [(LEVELS[:10], NAN), (LEVELS, 0), (LEVELS[[0] * 20], NAN)], ids=["short", "order 0", "still"]
)
def test_the_schedule_is_held(engine, levels, order):
    result = var(engine, levels, order=order)
    assert (result["status"], result["order"]) == (0, 0)
    assert not result["change"].any()


def test_an_order_takes_ten_changes_a_lag(engine):
    assert [var(engine, LEVELS[:years], order=2)["status"] for years in (20, 21)] == [1, 0]
