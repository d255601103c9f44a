"""Whittaker-Henderson against the package WH, known curves and finite differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

AGE = np.arange(100.0)
RATE = 2e-4 + 2e-5 * np.exp(0.098 * AGE)
YEARS = 40_000 * np.exp(-((AGE / 82) ** 8))
METHOD = {"fit": "poisson", "weights": "deaths", "order": 2, "conversion": "linear"}
SETTINGS = METHOD | {"penalty": "reml", "first_age": 1, "last_age": 99}
FITS = [{}, *({"fit": "least-squares", "weights": name} for name in ("deaths", "exposure", "exposure-shares", "equal"))]


def counts(deaths, years):
    exposure = years + deaths / 2
    return {"deaths": deaths, "exposure": exposure, "q": deaths / np.where(exposure > 0, exposure, np.nan)}


def graduate(engine, deaths, years=YEARS, **settings):
    return run_one(engine, "graduate_whittaker", **counts(deaths, years), **SETTINGS | settings)


@pytest.mark.slow
def test_the_fits_of_the_package_wh_are_matched(engine, shared):
    folder, keys = shared / "graduation-sweden", ["region", "fit", "order", "choice"]
    given, answers = pd.read_csv(folder / "counts.csv"), pd.read_csv(folder / "whittaker.csv").groupby(keys)
    fits = pd.read_csv(folder / "whittaker_fits.csv").set_index(keys)
    assert len(fits) == 15
    for (region, fit, order, choice), row in fits.iterrows():
        own = (
            given[given["region"] == region].set_index("age")[["deaths", "exposure"]].reindex(range(100), fill_value=0)
        )
        theirs = answers.get_group((region, fit, order, choice))
        arguments = engine, own["deaths"].to_numpy(float), own["exposure"].to_numpy(float)
        ours = graduate(*arguments, fit=fit.replace("_", "-"), order=order, penalty=row["lambda"])
        assert_allclose(ours["log_rate"][1:96], theirs["log_rate"], rtol=0, atol=1e-6)
        assert_allclose(ours["log_rate_se"][1:96], theirs["se"], rtol=0, atol=3e-6)  # the package's own accuracy
        assert ours["edf"] == pytest.approx(row["edf"], rel=1e-5)
        if choice == "REML":
            assert_allclose(graduate(*arguments)["log_rate"][1:96], theirs["log_rate"], rtol=0, atol=1e-3)


@pytest.mark.parametrize(("order", "settings"), list(zip((3, 1, 2, 4, 2), FITS, strict=True)))
def test_a_polynomial_below_the_order_is_recovered_and_the_other_ages_stay_crude(engine, order, settings):
    log_rate = np.polyval([2e-6, 3e-4, 0.04, -7][-order:], AGE)
    deaths = np.where((AGE < 20) | (AGE > 84), 3.0, YEARS * np.exp(log_rate))
    fit = graduate(engine, deaths, order=order, first_age=20, last_age=84, **settings)
    assert_allclose(fit["log_rate"][20:85], log_rate[20:85], atol=1e-8)
    assert_allclose(fit["q"], counts(deaths, YEARS)["q"], rtol=1e-8)
    assert np.isnan(fit["mx"]).sum() == 35


def test_reml_with_an_unknown_scale_maximises_the_likelihood_of_the_differences(engine):
    observed = np.log(RATE) + np.random.default_rng(1).normal(0, 0.1, 100)
    chosen = graduate(engine, YEARS * np.exp(observed), fit="least-squares", weights="equal")["penalty"]
    second = np.diff(np.eye(99), 2, axis=0)

    def misfit(penalty):
        variance, seen = second @ second.T + np.eye(97) / penalty, second @ observed[1:]
        return 97 * np.log(seen @ np.linalg.solve(variance, seen)) + np.linalg.slogdet(variance)[1]

    assert misfit(chosen) < min(misfit(chosen * 1.01), misfit(chosen / 1.01))


def test_ages_without_deaths_count_for_poisson_and_not_for_least_squares(engine):
    years = YEARS / 20 * (AGE != 50) * (AGE < 95)
    deaths = np.random.default_rng(2).poisson(years * RATE).astype(float)
    poisson, squares = (graduate(engine, deaths, years, penalty=1e4, fit=fit) for fit in ("poisson", "least-squares"))
    assert (years * poisson["mx"])[1:95].sum() == pytest.approx(deaths[1:].sum())
    assert np.isfinite(poisson["q"]).tolist() == (AGE < 95).tolist()
    assert (poisson["left_out"], squares["left_out"]) == (0, ((deaths == 0) & (years > 0))[1:].sum())


def test_too_few_deaths_and_a_curve_that_runs_off_are_refused(engine):
    assert graduate(engine, 1.0 * np.isin(AGE, (0, 70, 80)))["status"] == 1
    assert graduate(engine, YEARS * RATE * (AGE > 60), order=3, penalty=1000)["status"] == 3


@pytest.mark.parametrize("settings", [*FITS, {"conversion": "exponential"}])
def test_the_influence_is_the_derivative_by_the_deaths(engine, settings):
    given, slope = counts(YEARS * 2e-5 * np.exp(0.098 * AGE), YEARS), -np.array([100 - AGE, AGE > 64])
    fixed = SETTINGS | {"penalty": 50, "first_age": 20} | settings

    def fit(more):
        deaths = given["deaths"] + more
        changed = {"deaths": deaths, "q": deaths / given["exposure"]}
        return run_one(engine, "graduate_whittaker", **given | changed, **fixed)

    inputs = {"deaths": given["deaths"], "exposure": given["exposure"], "log_rate": fit(0)["log_rate"], "penalty": 50}
    found = run_one(engine, "whittaker_influence", slope=slope, **inputs, **METHOD | settings)["influence"]
    for age in (5, 30, 90):
        step = 1e-3 * (age == AGE)
        assert_allclose(found[:, age], slope @ (fit(step)["q"] - fit(-step)["q"]) / 2e-3, rtol=1e-4, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"order": 4}, FITS[3]])
def test_the_engines_agree_from_a_village_to_a_nation(r_engine, settings):
    years = np.outer([0.001, 0.005, 0.05, 1, 100], YEARS)
    deaths = np.random.default_rng(3).poisson(years * RATE).astype(float)
    fit = run_both(r_engine, "graduate_whittaker", **counts(deaths, years), **SETTINGS | settings)
    assert not fit["status"][2:].any()
