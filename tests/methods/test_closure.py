"""Both closures, worked by hand in both engines."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from pyrlt.settings.closure import Closure

AGE = np.arange(100)
GOMPERTZ = np.exp(-10 + 0.09 * AGE)
PARENT = 0.9 * GOMPERTZ
NONE = np.full(100, np.nan)
EXPOSURE = np.full(100, 1000.0)


def close(engine, q, exposure=EXPOSURE, parent=NONE, **settings):
    exposure = np.where(np.isnan(q), 0, exposure)
    counts = {"q": [q], "deaths": [np.nan_to_num(q) * exposure], "exposure": [exposure], "parent_q": [parent]}
    result = engine.run("close_table", ["one"], **counts, **Closure(**settings).arguments)
    return {name: values[0] for name, values in result.items()}


def model(q, ages, omega=110):
    ages = np.array(ages)
    c = np.log(q[ages]) @ (omega - ages) ** 2 / ((omega - ages) ** 4).sum()
    return np.exp(c * (omega - np.arange(omega + 1)) ** 2)


def joined(q, fitted, cut):
    raw = np.append(q[:cut], fitted[cut:])
    return [stats.gmean(raw[x - 2 : x + 3]) if abs(x - cut) <= 5 else raw[x] for x in range(len(raw))]


def changed(values, cells):
    values = values.copy()
    values[list(cells)] = list(cells.values())
    return values


def test_denuit_goderniaux_fits_from_75_replaces_from_86_and_smooths_81_to_91(engine):
    result, expected = close(engine, GOMPERTZ), joined(GOMPERTZ, model(GOMPERTZ, range(75, 100)), 86)
    assert_allclose(result["q"], expected, rtol=1e-12)
    assert (result["cut"], result["q"][110]) == (86, 1)
    assert result["old_age_ratio"] == pytest.approx(sum(expected[85:100]) / GOMPERTZ[85:].sum())


def test_zero_one_and_undefined_stay_out_of_the_fit_and_of_the_means(engine):
    q = changed(GOMPERTZ, {10: 0, 82: 0, 84: np.nan, 98: 1})
    fitted = model(q, [x for x in range(75, 100) if x not in (82, 84, 98)])
    expected = joined(changed(q, {82: fitted[82], 84: fitted[84]}), fitted, 86)
    assert_allclose(close(engine, q)["q"], expected, rtol=1e-12)


def test_below_the_cut_undefined_and_one_take_the_parents_or_are_refused(engine):
    q = changed(GOMPERTZ, {10: np.nan, 20: 1, 83: 1})
    result = close(engine, q, parent=PARENT)
    fitted = model(q, [x for x in range(75, 100) if x != 83])
    assert_allclose(result["q"], joined(changed(q, {x: PARENT[x] for x in (10, 20, 83)}), fitted, 86), rtol=1e-12)
    assert np.flatnonzero(result["borrowed"]).tolist() == [10, 20, 83]
    assert close(engine, q)["status"] == 2


def test_data_that_stop_early_are_replaced_from_there(engine):
    q = np.where(AGE < 80, GOMPERTZ, np.nan)
    result = close(engine, q)
    assert result["cut"] == 80
    assert_allclose(result["q"], joined(q, model(q, range(75, 80)), 80), rtol=1e-12)
    assert close(engine, np.where(AGE < 75, GOMPERTZ, np.nan))["status"] == 1


def test_the_search_finds_the_first_age_from_which_the_model_holds(engine):
    truth = np.exp(-0.002 * (115 - np.arange(116)) ** 2)
    q = truth[:100] * np.where(AGE < 88, 0.7, 1)
    result = close(engine, q, cut="search", omega=115)
    assert_allclose([result["cut"], result["estimate"][0], result["r_squared"]], [88, -0.002, 1])
    assert_allclose(result["q"], joined(q, truth, 88), rtol=1e-12)


def test_the_search_uses_the_uncentred_r_squared(engine):
    q = GOMPERTZ * np.random.default_rng(3).lognormal(0, 0.05, 100)
    y = np.log(q)
    fits = {
        x: 1 - ((y - np.log(model(q, range(x, 100))[:100]))[x:] ** 2).sum() / (y[x:] @ y[x:]) for x in range(70, 96)
    }
    result = close(engine, q, cut="search")
    assert (result["cut"], result["r_squared"]) == (max(fits, key=fits.get), pytest.approx(max(fits.values())))


@pytest.mark.parametrize(("thin", "cut"), [(70, 80), (88, 88), (97, 95)])
def test_kannisto_recovers_its_curve_and_starts_where_deaths_fall_under_100(engine, thin, cut):
    m = special.expit(-12 + 0.115 * (np.arange(120) + 0.5))
    truth = np.append(m / (1 + m / 2), 1)
    q = np.where(AGE < 80, GOMPERTZ, truth[:100])
    result = close(engine, q, np.where(thin > AGE, 100, 99) / q, method="kannisto")
    assert_allclose(result["estimate"], [-12, 0.115], rtol=1e-10)
    assert result["cut"] == cut
    assert_allclose(result["q"], np.append(q[:80], truth[80:]), rtol=1e-10)


def test_kannisto_solves_the_poisson_likelihood_and_smooths_nothing(engine):
    q = GOMPERTZ * np.random.default_rng(4).lognormal(0, 0.1, 100)
    result = close(engine, q, 10 * EXPOSURE, method="kannisto")
    m = special.expit(result["estimate"][0] + result["estimate"][1] * (AGE + 0.5))
    score = ((q - (1 - q / 2) * m) * (1 - m))[80:]
    assert_allclose([score.sum(), score @ AGE[80:]], 0, atol=1e-10)
    assert_array_equal(result["q"][:95], q[:95])
    assert_allclose(result["q"][95:100], (m / (1 + m / 2))[95:])


@pytest.mark.parametrize(
    ("q", "status"),
    [(np.full(100, 0.1), 3), (GOMPERTZ[::-1], 3), (np.where(AGE <= 80, GOMPERTZ, 0), 1)],
    ids=["flat", "falling", "one age"],
)
def test_kannisto_refuses_what_does_not_rise(engine, q, status):
    assert close(engine, q, method="kannisto")["status"] == status


@pytest.mark.r
def test_both_fits_are_those_of_lm_and_glm(r_engine, engine, tmp_path):
    q = np.random.default_rng(1).binomial(1000, GOMPERTZ) / 1000
    np.savetxt(tmp_path / "q", q)
    script = """q <- scan("q", quiet = TRUE); x <- 0:99
        line <- summary(lm(log(q) ~ 0 + I((110 - x)^2), subset = x >= 75))
        curve <- glm(q / (1 - q / 2) ~ I(x + 0.5), quasipoisson(make.link("logit")), weights = 1 - q / 2,
          subset = x >= 80, mustart = rep(0.2, 100), control = list(epsilon = 1e-14))
        cat(format(c(coef(line)[1], line$r.squared, coef(curve)), digits = 15))"""
    printed = subprocess.check_output([r_engine.home / "bin" / "Rscript", "-e", script], cwd=tmp_path, text=True)
    line, curve = close(engine, q), close(engine, q, method="kannisto")
    found = [line["estimate"][0], line["r_squared"], *curve["estimate"]]
    assert_allclose(found, np.array(printed.split(), dtype=float), rtol=1e-7)
