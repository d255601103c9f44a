"""Lee-Carter on surfaces whose parameters are known, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

AGE = np.arange(12)
AX = -6 + 0.25 * AGE
BX = (14 - AGE) / (14 - AGE).sum()
KT = np.array([4.0, 3.2, 1.1, 0.9, -0.4, -1.8, -2.9, -4.1])
RATES = np.exp(AX + KT[:, None] * BX)
EXPOSURE = np.full(RATES.shape, 50_000.0)
DRAWN = np.random.RandomState(3).poisson(EXPOSURE * RATES).astype(float)
DEFAULTS = {"method": "poisson", "package": "own", "first_age": 0, "last_age": 11, "refit_k": 0}
DEFAULTS |= {"min_deaths": 100, "age_pattern": "auto"}


def fit(engine, deaths, exposure=EXPOSURE, **settings):
    return run_one(engine, "lee_carter", deaths=deaths, exposure=exposure, **DEFAULTS | settings)


def log_rates(result):
    return result["ax"] + result["kt"][:, None] * result["bx"]


@pytest.mark.parametrize("settings", [{}, {"method": "svd", "refit_k": 1}, {"age_pattern": "common"}], ids=str)
def test_known_parameters_of_logit_q_come_back(engine, settings):
    bx = np.full(12, 1 / 12) if "age_pattern" in settings else BX
    result = fit(engine, EXPOSURE * special.expit(AX + 4 + KT[:, None] * bx), link="logit", **settings)
    assert_allclose([*result["ax"], *result["bx"], *result["kt"]], [*(AX + 4), *bx, *KT], atol=1e-7)
    assert result["deviance"] < 1e-6


def test_the_engines_agree_on_a_logit_fit_to_pooled_ages(r_engine):
    deaths = np.random.RandomState(1).binomial(400, special.expit(AX + 2 + KT[:, None] * BX), (3, 8, 12)).astype(float)
    deaths[1, -1, -1], deaths[2, -1, -1] = 400, 401
    counts = {"deaths": deaths, "exposure": 0 * deaths + 400, "link": "logit"}
    found = run_both(r_engine, "lee_carter", **counts, **DEFAULTS)
    assert found["status"].tolist() == [0, 0, 4] and found["groups"][0] < 12


@pytest.mark.parametrize("settings", [{}, {"method": "svd"}, {"method": "svd", "refit_k": 1}], ids=str)
def test_known_parameters_come_back(engine, settings):
    result = fit(engine, EXPOSURE * RATES, **settings)
    for name, known in {"ax": AX, "bx": BX, "kt": KT, "groups": 12, "common": 0, "deviance": 0}.items():
        assert_allclose(result[name], known, atol=1e-8, err_msg=name)


def test_a_range_of_ages_has_its_own_constraints(engine):
    result = fit(engine, EXPOSURE * RATES, first_age=3, last_age=9)
    assert_allclose(result["bx"], np.where((AGE >= 3) & (AGE <= 9), BX / BX[3:10].sum(), np.nan), atol=1e-9)
    assert_allclose(result["kt"], KT * BX[3:10].sum(), atol=1e-8)


def test_the_poisson_fit_solves_the_likelihood_equations(engine):
    deaths = DRAWN.copy()
    deaths[2, 1] = 0
    result = fit(engine, deaths)
    mean = EXPOSURE * np.exp(log_rates(result))
    excess = deaths - mean
    assert_allclose([*excess.sum(axis=0), *(result["kt"] @ excess), *(excess @ result["bx"])], 0, atol=1e-6)
    terms = 2 * special.kl_div(deaths, mean)
    assert_allclose(result["residuals"], np.sign(excess) * np.sqrt(terms), atol=1e-6)
    assert result["deviance"] == pytest.approx(terms.sum())


@pytest.mark.parametrize(("deaths", "exposure"), [(9, 0), (9, 1e-9), (np.nan, 100), (9, np.nan)])
def test_a_cell_without_exposure_or_a_count_is_left_out(engine, deaths, exposure):
    surfaces = np.array([EXPOSURE * RATES, EXPOSURE])
    surfaces[:, 3, 5] = deaths, exposure
    result = fit(engine, *surfaces)
    assert_allclose(result["kt"], KT, atol=1e-8)
    assert np.argwhere(np.isnan(result["residuals"])).tolist() == [[3, 5]]


def test_svd_counts_half_a_death_in_an_empty_cell(engine):
    deaths = DRAWN.copy()
    deaths[7, 1] = 0
    log_m = np.log(np.maximum(deaths, 0.5) / EXPOSURE)
    centred = log_m - log_m.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    result = fit(engine, deaths, method="svd")
    assert_allclose(log_rates(result), log_m.mean(axis=0) + np.outer(centred @ direction, direction), atol=1e-10)


def test_a_refitted_k_gives_each_years_deaths(engine):
    result = fit(engine, DRAWN, method="svd", refit_k=1)
    assert_allclose((EXPOSURE * np.exp(log_rates(result))).sum(axis=1), DRAWN.sum(axis=1), rtol=1e-10)
    assert (result["bx"].sum(), result["kt"].sum()) == pytest.approx((1, 0), abs=1e-10)


def test_pooled_ages_keep_their_deaths_and_share_a_trend(engine):
    # Over all years the ages have 43, 54, 69 | 88, 112 | 143 and more: ages 1-2 and 3-4 are pooled, and 0 stays out.
    exposure = EXPOSURE / 25
    deaths = exposure * np.exp(AX + KT[:, None] / 8 - 0.02)
    result = fit(engine, deaths, exposure)
    assert (result["groups"], result["common"]) == (9, 1)
    assert_allclose(result["bx"], 1 / 12)
    assert_allclose(result["kt"], KT * 12 / 8, atol=1e-9)
    fitted = (exposure * np.exp(log_rates(result))).sum(axis=0)
    starts = [0, 1, 3, *range(5, 12)]
    assert_allclose(np.add.reduceat(fitted, starts), np.add.reduceat(deaths.sum(axis=0), starts))
    assert (np.diff(result["ax"]) > 0).all()


def test_clear_differences_between_ages_keep_the_free_pattern(engine):
    result = fit(engine, EXPOSURE * RATES, min_deaths=5000)
    assert result["groups"] < 10 and result["common"] == 0
    assert result["bx"][1] > 2 * result["bx"][11]


def test_an_age_0_without_exposure_has_no_level(engine):
    exposure = EXPOSURE * (AGE > 0)
    result = fit(engine, exposure * RATES, exposure)
    assert np.flatnonzero(np.isnan(result["ax"])).tolist() == [0]
    assert result["bx"][0] == pytest.approx(result["bx"][1])
    assert result["deviance"] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("method", ["poisson", "svd"])
def test_mortality_that_never_moves_has_only_a_common_pattern(engine, method):
    deaths = EXPOSURE * np.exp(AX)
    assert fit(engine, deaths, method=method)["status"] == 2
    assert_allclose(fit(engine, deaths, method=method, age_pattern="common")["kt"], 0, atol=1e-10)


def test_too_few_deaths_are_refused(engine):
    assert fit(engine, DRAWN, min_deaths=DRAWN.sum() * 0.6)["status"] == 1
    assert fit(engine, DRAWN * (KT != 0.9)[:, None])["status"] == 1


@pytest.mark.parametrize(("yearly", "status"), [(100, 3), (104, 0)])
def test_a_trend_that_is_mostly_chance_is_refused(engine, yearly, status):
    # sqrt(2 / deaths) / 7 is 0.02 at 102 deaths a year.
    exposure = EXPOSURE * yearly / (EXPOSURE * RATES).sum(axis=1).mean()
    assert fit(engine, exposure * RATES, exposure)["status"] == status


def test_a_sparse_surface_that_converges_slowly_still_reaches_the_maximum(engine):
    exposure = EXPOSURE / 25
    deaths = np.random.RandomState(5).poisson(exposure * np.exp(AX + KT[:, None] / 100)).astype(float)
    result = fit(engine, deaths, exposure, min_deaths=0, age_pattern="free")
    excess = deaths - exposure * np.exp(log_rates(result))
    assert_allclose([*excess.sum(axis=0), *(result["kt"] @ excess), *(excess @ result["bx"])], 0, atol=1e-7)
