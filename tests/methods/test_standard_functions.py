"""Both engines against R's standard functions, called as a statistician would call them and with none of our code."""

import json
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyrlt.engines.r.home import find_r
from pyrlt.methods.graduation.terms import LGM_ORDERS
from tests.methods.one_series import run_one

pytestmark = pytest.mark.r

# R makes up the data and fits them. Each call of keep() prints one line: a name, then numbers in R's order.
STANDARD_FITS = r"""
set.seed(1)
keep <- function(name, values) cat(name, " [", paste(sprintf("%.17g", values), collapse = ","), "]\n", sep = "")
minimum <- function(start, loss, ...) nlminb(start, loss, ..., control = list(rel.tol = 1e-14, iter.max = 900,
                                                                              eval.max = 2000, sing.tol = 1e-20))

k <- cumsum(c(20, arima.sim(list(ar = 0.4, ma = 0.3), 40) - 1))
keep("k", k)
for (gap in 0:1) for (order in list(c(0, 0), c(1, 0), c(0, 1), c(2, 0), c(1, 1), c(0, 2))) {
  seen <- if (gap) replace(k, 12:13, NA) else k
  fit <- arima(seen, c(order[1], 1, order[2]), xreg = 1:41, method = "ML", optim.control = list(reltol = 1e-14))
  ahead <- predict(fit, 5, newxreg = 42:46)
  keep(paste0("arima", order[1], order[2], gap),
       c(fit$loglik, tail(coef(fit), 1), sqrt(fit$sigma2), ahead$pred, ahead$pred + qnorm(0.975) * ahead$se))
}

age <- 0:99
u <- (age - 50) / 50
standard <- plogis(-10 + 0.09 * age) + 5e-4
exposure <- round(2e5 * exp(-(age / 85)^6))
deaths <- rbinom(100, exposure, 1.1 * standard)
keep("standard", standard)
keep("exposure", exposure)
keep("deaths", deaths)
for (s in 2:7) {
  fit <- glm(cbind(deaths, exposure - deaths) ~ 0 + cos(outer(acos(u), 1:s - 1)), binomial, epsilon = 1e-13)
  keep(paste0("lgm0", s), coef(summary(update(fit, start = coef(fit))))[, 1:2])
}
makeham <- function(b) 1 - 1 / (1 + b[1] / 1000 + exp(b[2] + b[3] * u))
keep("lgm12", makeham(minimum(c(1, -5, 4), function(b) -sum(dbinom(deaths, exposure, makeham(b), log = TRUE)),
                              lower = c(0, -Inf, -Inf))$par))

weight <- exposure * standard * (1 - standard)
line <- lm(qlogis(deaths / exposure) ~ qlogis(standard), weights = weight)
curved <- update(line, ~ . + age + I(age^2))
keep("brass", c(coef(summary(curved)), summary(curved)$r.squared, unlist(anova(line, curved)[2, c("F", "Pr(>F)")])))

q <- 1.1 * standard
z <- (deaths - exposure * q) / sqrt(exposure * q * (1 - q))
keep("tests", c(binom.test(sum(z > 0), 100)$p.value, Box.test(z, 10)$p.value, Box.test(z, 10, "Ljung-Box")$p.value))

hats <- splines::bs(age, knots = c(1, 10, 20, 40, 70), degree = 1, intercept = TRUE)
expected <- (exposure - deaths / 2) * standard / (1 - standard / 2)
fit <- glm(deaths ~ 0 + hats, poisson, offset = log(expected), epsilon = 1e-12)
keep("topals_unpenalised", coef(summary(fit))[, 1:2])
for (width in c(1, 5)) {
  by_group <- function(x) tapply(x, age %/% width, sum)
  loss <- function(a) 5 * sum(diff(a)^2) - sum(dpois(by_group(deaths), by_group(expected * exp(hats %*% a)), TRUE))
  keep(paste0("topals", width), minimum(numeric(7), loss)$par)
}

x <- 0:20
y <- sin(x / 3) + rnorm(21, sd = 0.2)
keep("y", y)
# smooth.spline() scales x to the range 0 to 1, and the weights to a mean of 1.
keep("spline", smooth.spline(x, y, w = 1 + x %% 3, all.knots = TRUE, lambda = 4 / 2 / 20^3)$y)

counts <- rpois(21, 100 * exp(sin(x / 4)))
keep("counts", counts)
basis <- splines::splineDesign(seq(-15, 35, 5), x)
for (power in -1:6) {
  loss <- function(b) sum(poisson()$dev.resids(counts, 100 * exp(basis %*% b), 1), 10^power * diff(b, 1, 2)^2)
  keep(paste0("p_spline", power), basis %*% minimum(numeric(7), loss)$par)
}

cells <- expand.grid(age = 0:11, year = 0:7)
cells$deaths <- rpois(96, 5e4 * exp(-6 + cells$age / 4 - cells$year * (14 - cells$age) / 100))
keep("surface", cells$deaths)
# Lee-Carter's maximum is the point where the two regressions, of each factor given the other, agree.
kt <- 3.5 - 0:7
for (turn in 1:30) {
  by_age <- glm(deaths ~ 0 + factor(age) + factor(age):kt[year + 1], poisson, cells)
  ax <- coef(by_age)[1:12]
  bx <- coef(by_age)[13:24]
  by_year <- glm(deaths ~ 0 + factor(year):bx[age + 1], poisson, cells, offset = ax[age + 1])
  kt <- coef(by_year)
}
keep("lee_carter", log(fitted(by_year) / 5e4))
log_m <- matrix(log(cells$deaths / 5e4), 12)
first <- prcomp(t(log_m))
for (year in 0:7) {
  curve <- function(k) first$center + k * first$rotation[, 1]
  gap <- function(k) sum(5e4 * exp(curve(k))) - sum(cells$deaths[cells$year == year])
  keep(paste0("refitted", year), curve(uniroot(gap, c(-5, 5), tol = 1e-13)$root))
}

rates <- 1.5 * dgamma(14:50 + 0.5, 28, 0.95)
keep("rates", rates)
schedule <- function(alpha, peak, half) {
  beta <- median(c(50, half + (half - peak) / 3, half + 3 * (half - peak)))
  w <- min(0.75, 0.25 + 0.025 * (peak - alpha))
  knots <- c(alpha, alpha + w * (peak - alpha), peak, (peak + half) / 2, (half + beta) / 2)
  past <- function(x) pmax(outer(x, knots, "-"), 0)
  theta <- solve(rbind(past(c(peak, half, beta))^2, past(c(peak, beta))), c(1, 0.5, 0, 0, 0))
  x <- rep(14:50, each = 4) + c(1, 3, 5, 7) / 8
  colMeans(matrix(past(x)^2 %*% theta * (x < beta), 4))
}
keep("schmertmann", coef(nls(rates ~ level * schedule(alpha, peak, half),
                             start = list(alpha = 15, peak = 28, half = 35, level = 0.1), control = list(tol = 1e-6))))
"""


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    """What R printed, by name."""
    path = tmp_path_factory.mktemp("standard") / "fits.R"
    path.write_text(STANDARD_FITS)
    done = subprocess.run(
        [find_r() / "bin" / "Rscript", "--vanilla", path], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return {name: np.array(json.loads(values), float) for name, values in map(str.split, done.stdout.splitlines())}


def counts(r):
    return {"deaths": r["deaths"], "exposure": r["exposure"]}


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
def test_arima_is_that_of_arima_and_predict(engine, r, p, q, gap):
    k = r["k"].copy()
    k[11 : 11 + 2 * gap] = np.nan
    fit = run_one(engine, "forecast_arima", k=k, horizon=5, level=0.95, p=p, q=q, drift=1)
    ours = [fit["log_likelihood"], fit["drift"], fit["sigma"], *fit["mean"], *fit["upper"]]
    assert_allclose(ours, r[f"arima{p}{q}{gap}"], rtol=1e-4, atol=1e-4)


def test_the_lgm_grid_is_that_of_glm_and_nlminb(engine, r):
    fit = run_one(engine, "graduate_lgm", **counts(r), order=(1, 2), criterion="bic", basis="chebyshev")
    assert_allclose(fit["curve"], r["lgm12"], rtol=1e-6)
    for s in range(2, 8):
        ours = [fit[name][LGM_ORDERS.index((0, s)), 4 : 4 + s] for name in ("estimate", "standard_error")]
        assert_allclose(np.ravel(ours), r[f"lgm0{s}"], rtol=1e-6)


def test_brass_is_that_of_summary_lm_and_anova(engine, r):
    settings = {"variant": "logit-qx", "age_terms": 2, "last_age": 99, "min_deaths": 20}
    fit = run_one(engine, "graduate_brass", **counts(r), standard=r["standard"], **settings)
    ours = np.hstack([fit[name] for name in ("estimate", "standard_error", "t", "t_p", "r_squared", "f", "f_p")])
    assert_allclose(ours, r["brass"], rtol=1e-8)


def test_the_tests_of_fit_are_binom_test_and_box_test(engine, r):
    found = run_one(engine, "fit_tests", **counts(r), q=1.1 * r["standard"], coefficients=2)
    assert found["groups"] == 100
    assert_allclose([found["signs_p"], found["box_pierce_p"], found["ljung_box_p"]], r["tests"], rtol=1e-8)


def topals(engine, r, width, penalty):
    ages = {"group": np.arange(100) // width * width, "knots": [0, 1, 10, 20, 40, 70, 99]}
    return run_one(engine, "graduate_topals", **counts(r), standard=r["standard"], **ages, penalty=penalty)


def test_topals_with_next_to_no_penalty_is_that_of_glm(engine, r):
    fit = topals(engine, r, width=1, penalty=1e-9)
    assert_allclose([*fit["estimate"], *fit["standard_error"]], r["topals_unpenalised"], rtol=1e-6)


@pytest.mark.parametrize("width", [1, 5])
def test_topals_is_that_of_nlminb(engine, r, width):
    assert_allclose(topals(engine, r, width, penalty=5)["estimate"], r[f"topals{width}"], atol=1e-6)


def test_the_smoothing_spline_is_that_of_smooth_spline_to_its_few_digits(engine, r):
    fit = run_one(engine, "smoothing_spline", y=r["y"], weight=1 + np.arange(21) % 3, penalty=4)
    assert_allclose(fit["smooth"], r["spline"], atol=2e-4)


def test_the_p_spline_is_that_of_nlminb(engine, r):
    fit = run_one(engine, "p_spline", counts=r["counts"], exposure=np.full(21, 100), first_age=0)
    assert_allclose(fit["log_rate"], r[f"p_spline{round(np.log10(fit['penalty']))}"], atol=1e-6)


def lee_carter_log_rates(engine, r, **settings):
    surface = {"deaths": r["surface"].reshape(8, 12), "exposure": np.full((8, 12), 5e4)}
    settings |= {"package": "own", "first_age": 0, "last_age": 11, "min_deaths": 100, "age_pattern": "free"}
    fit = run_one(engine, "lee_carter", **surface, **settings)
    return fit["ax"] + np.outer(fit["kt"], fit["bx"])


def test_lee_carter_is_that_of_alternating_glms(engine, r):
    assert_allclose(lee_carter_log_rates(engine, r, method="poisson", refit_k=0).ravel(), r["lee_carter"], atol=1e-8)


def test_a_refitted_k_is_that_of_prcomp_and_uniroot(engine, r):
    expected = [r[f"refitted{year}"] for year in range(8)]
    assert_allclose(lee_carter_log_rates(engine, r, method="svd", refit_k=1), expected, atol=1e-9)


def test_schmertmanns_schedule_is_that_of_nls(engine, r):
    fit = run_one(engine, "fit_schmertmann", rates=r["rates"], first_age=14)
    assert_allclose(fit["parameters"], r["schmertmann"], rtol=1e-6)
