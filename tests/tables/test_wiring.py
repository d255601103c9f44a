"""The wiring between routines, which both engines share and the cross-check cannot see.

Each published figure is held to a value worked out here from the methods pages, or from other published columns.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pyrlt
from pyrlt.engines.engine import PythonEngine
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.closure.models import CLOSURES, ClosureModel
from tests.methods.one_series import run_one
from tests.r_helpers import wrapped

AGE = np.arange(100)


def run(data, region, method, period="2022-2024", **options):
    options = {"sex": "male", "engine": "python", "preset": "ine-2013"} | options
    return pyrlt.life_tables(data, period, region=region, method=method, **options)


def columns(result, region, *names):
    table = result.life_tables.query("region == @region and age < 100")
    return [table[name].to_numpy() for name in names]


@pytest.fixture(scope="module")
def data(_small):
    return pyrlt.load(_small)


@pytest.fixture(scope="module")
def lgm(data):
    return run(data, "X1", "lgm")


@pytest.fixture(scope="module")
def brass(data):
    return run(data, ["X1", "X11"], None, settings={"brass.variant": "logit-qx", "brass.age_terms": 1})


@pytest.fixture(scope="module")
def topals(data):
    return run(data, ["X", "X1", "X11"], "topals")


def test_residuals_and_person_years(lgm, data):
    deaths, exposure, q, residual = columns(lgm, "X1", "deaths", "exposure", "fitted_qx", "residual")
    assert_allclose(residual, (deaths - exposure * q) / np.sqrt(exposure * q * (1 - q)), atol=1e-9)
    assert lgm.life_expectancy["person_years"].item() == pytest.approx(exposure.sum() - deaths.sum() / 2)
    assert run(data, "X", "crude").life_tables[["residual", "standard_qx", "mu"]].isna().all(axis=None)


def test_lgms_coefficients_give_its_curve_and_their_p_values(lgm):
    terms = lgm.coefficients
    assert_allclose(terms["statistic"], terms["estimate"] / terms["standard_error"])
    assert_allclose(terms["p_value"], stats.chi2.sf(terms["statistic"] ** 2, 1), atol=1e-14)
    chosen, model = terms[terms["chosen"]], lgm.graduation.query("chosen").iloc[0]
    assert set(chosen["model"]) == {model["model"]} == {f"LGM({model['r']},{model['s']})"}
    assert model["bic"] == lgm.graduation.query("plausible")["bic"].min()
    a, b = ([*chosen.loc[chosen["term"].str[0] == part, "estimate"], 0] for part in "AB")
    odds = np.polynomial.chebyshev.chebval(AGE / 50 - 1, a) + np.exp(np.polynomial.chebyshev.chebval(AGE / 50 - 1, b))
    fitted, crude = columns(lgm, "X1", "fitted_qx", "crude_qx")
    assert_allclose(fitted, np.append(crude[0], (odds / (1 + odds))[1:]))


def test_brass_is_the_weighted_regression_on_the_parents_curve(brass):
    exposure, crude, standard, fitted = columns(brass, "X11", "exposure", "crude_qx", "standard_qx", "fitted_qx")
    assert_allclose(standard[1:], columns(brass, "X1", "fitted_qx")[0][1:])
    design, used = np.stack([np.ones(100), special.logit(standard), AGE], axis=1), (crude > 0) & (AGE <= 84)
    root = np.sqrt(exposure * standard * (1 - standard))[used]
    estimate, squares, *_ = np.linalg.lstsq(design[used] * root[:, None], special.logit(crude[used]) * root)
    information = design[used].T @ (design[used] * root[:, None] ** 2)
    error = np.sqrt(np.diag(np.linalg.inv(information)) * squares / (used.sum() - 3))
    p_value = 2 * stats.t.sf(abs(estimate / error), used.sum() - 3)
    terms, model = (frame.query("region == 'X11'") for frame in (brass.coefficients, brass.graduation))
    assert terms["term"].tolist() == ["alpha", "beta", "age"]
    published = terms[["estimate", "standard_error", "statistic", "p_value"]].T
    assert_allclose(published, [estimate, error, estimate / error, p_value], atol=1e-12)
    assert_allclose(model[["alpha", "beta", "alpha_se", "beta_se"]].iloc[0], [*estimate[:2], *error[:2]])
    assert model[["model", "method", "chosen", "converged"]].iloc[0].tolist() == ["Brass logit-qx", "brass", True, True]
    assert_allclose(fitted, special.expit(design @ estimate))
    assert (model["aic"] - 2 * model["objective"]).item() == pytest.approx(2 * 3)


def test_topals_rests_on_the_observed_q0_at_the_top_and_on_each_parents_fit_below(topals):
    assert columns(topals, "X1", "standard_qx")[0][0] == pytest.approx(columns(topals, "X", "crude_qx")[0][0])
    standard, fitted = columns(topals, "X11", "standard_qx", "fitted_qx")
    assert_allclose(standard, columns(topals, "X1", "fitted_qx")[0])
    terms, model = (frame.query("region == 'X11'") for frame in (topals.coefficients, topals.graduation))
    knots = [int(term.removeprefix("offset_")) for term in terms["term"]]
    rate = standard / (1 - standard / 2) * np.exp(np.interp(AGE, knots, terms["estimate"]))
    assert_allclose(fitted, rate / (1 + rate / 2))
    assert (model["aic"] - 2 * model["objective"]).item() == pytest.approx(2 * model["edf"].item())
    assert topals.life_expectancy["standard"].tolist() == ["", "X", "X1"]


def test_the_table_follows_from_the_closure_and_a0(lgm):
    table, summary = lgm.life_tables, lgm.life_expectancy.iloc[0]
    deaths, exposure, fitted = columns(lgm, "X1", "deaths", "exposure", "fitted_qx")
    distance = (110 - np.arange(111.0)) ** 2
    tail = np.exp(distance * (distance[75:100] @ np.log(fitted[75:])) / (distance[75:100] ** 2).sum())
    assert_allclose(table["qx"][92:], tail[92:])
    assert_allclose(table["qx"][:81], fitted[:81])
    alive = 1e5 * np.cumprod(np.append(1, 1 - table["qx"]))
    lived = alive[1:] - np.diff(alive) * np.append(summary["a0"], np.full(110, 0.5))
    assert_allclose(table[["lx", "dx", "Lx"]].T, [alive[:-1], -np.diff(alive), lived])
    assert_allclose([summary["e0"], summary["e65"]], [lived.sum() / 1e5, lived[65:].sum() / alive[65]])
    assert summary[["closure", "cut_age", "omega", "method"]].tolist() == ["denuit-goderniaux", 86, 110, "lgm"]
    assert summary["old_age_ratio"] == pytest.approx(exposure[85:] @ table["qx"][85:100] / deaths[85:].sum())
    assert_allclose(lgm.abridged["Lx"], np.add.reduceat(lived, lgm.abridged["first_age"]))


def test_a_table_of_cohorts_publishes_its_ax_and_mx(data):
    result = run(data, "X", "crude")
    table, a0 = result.life_tables, result.life_expectancy["a0"].item()
    assert a0 != 0.5
    assert table["ax"].tolist() == [a0, *[0.5] * 110]
    assert table["Lx"][0] == pytest.approx(table["lx"][1] + a0 * table["dx"][0], rel=1e-13)
    assert_allclose(table["mx"], table["dx"] / table["Lx"])


def test_an_age_with_nobody_takes_the_parents_q_with_a_warning(small):
    for name in ("deaths", "population"):
        small[name].loc[small[name].eval("region == 'X1' and age in ['29', '30', '31']"), name] = 0
    result = run(small, ["X", "X1"], "crude")
    (parent,), (own,) = (columns(result, region, "qx") for region in ("X", "X1"))
    assert np.flatnonzero(own == parent).tolist() == [29, 30, 31]
    assert result.notes.query("kind == 'borrowed'")[["region", "cells"]].to_numpy().tolist() == [["X1", 3]]


def test_a_region_whose_ancestors_have_no_data_is_refused_for_its_standard(small):
    kept = {name: small[name].query("region in ['X11', 'X2']") for name in ("deaths", "population", "births")}
    result = run(small | kept, ["X11", "X2"], None, settings={"methods.regions": {"X2": "crude"}})
    assert result.refused[["region", "step"]].to_numpy().tolist() == [["X11", "standard"]]
    assert "no ancestor has a graduated table" in result.refused["reason"].item()


@pytest.mark.parametrize("preset", ["ine", "ine-2013", "ine-2013-literal", "international"])
def test_the_standard_error_is_that_of_small_changes_in_each_q(data, preset):
    result = run(data, "X", "crude", preset=preset)
    summary, engine = result.life_expectancy.iloc[0], PythonEngine()
    exposure, q = columns(result, "X", "exposure", "crude_qx")
    moved, closure = np.vstack([q, q + 1e-7 * np.eye(100)]), result.settings.closure
    held = {"cut": summary["cut_age"]} | ({"fit_from": summary["cut_age"]} if closure.searches_by_r_squared else {})
    inputs = {"q": moved, "deaths": moved * exposure, "exposure": moved * 0 + exposure, "parent_q": moved}
    closed = engine.run(closure.model.routine.name, ["moved"] * 101, **inputs, **closure.arguments | held)["q"]
    alive = np.cumprod(1 - closed, axis=1)
    slopes = (alive[1:].sum(axis=1) - alive[0].sum()) / 1e-7
    # Kannisto's slopes take the expected curvature, and this sum leaves a(0) out.
    assert summary["e0_se"] == pytest.approx(np.sqrt(slopes**2 @ (q * (1 - q) / exposure)), rel=2e-3)
    assert summary["e0_upper"] - summary["e0"] == pytest.approx(1.959964 * summary["e0_se"])
    assert summary["e65"] - summary["e65_lower"] == pytest.approx(1.959964 * summary["e65_se"])


@pytest.mark.parametrize(
    ("method", "period", "weight"), [("crude", "2021-2024", 1 / 6), ("king-karup", "2021-2024", 1 / 4)]
)
def test_a_provisional_year_widens_the_interval_by_its_part_of_the_deaths(small, method, period, weight):
    deaths = small["deaths"]
    halved = small | {"deaths": deaths.assign(deaths=deaths["deaths"] / np.where(deaths["year"] == 2024, 2, 1))}
    given = {"provisional.share": 0.5, "provisional.missing": "evenly"}
    final, scaled = run(small, "X", method, period), run(halved, "X", method, period, settings=given)
    assert_allclose(scaled.life_expectancy["e0"], final.life_expectancy["e0"])
    assert_allclose(scaled.life_expectancy["e0_se"], final.life_expectancy["e0_se"] * np.sqrt(1 + weight))


@pytest.mark.r
def test_a_table_whose_slopes_are_refused_is_published_without_limits(small, tmp_path):
    r_dir = wrapped(tmp_path, "expectancy_slopes", after="result$status[] <- 1")
    result = run(small, "X", "crude", engine="r", r_dir=r_dir)
    assert result.life_expectancy[["e0", "e0_se"]].isna().iloc[0].tolist() == [False, True]
    assert (
        result.notes.query("kind == 'no-interval'")["message"].item() == "the closure has no finite derivative (male)"
    )


def test_both_sexes_from_rates_weigh_each_sexs_own_q_and_ax():
    rates = pd.DataFrame(
        {"sex": np.repeat(["male", "female"], 2), "age": [0, 1] * 2, "qx": [0.5, 1, 0.1, 1], "ax": [0.2, 0.4, 0.3, 0.9]}
    )
    tables = pyrlt.from_rates(rates, engine="python", settings={"census.sex_ratio": 1.1})
    men, women = 0.5 + 0.5 * 0.2 + 0.5 * 0.4, 0.9 + 0.1 * 0.3 + 0.9 * 0.9
    assert_allclose(tables.life_expectancy["e0"], [men, women, (1.1 * men + women) / 2.1])


def test_a_closure_without_derivatives_gives_tables_and_says_why_they_have_no_intervals(data, monkeypatch):
    monkeypatch.setitem(CLOSURES, "kannisto", ClosureModel(ROUTINES["close_table"], None, {"omega": 120}))
    result = run(data, "X", "crude", preset="international")
    assert result.life_expectancy[["e0", "e0_se"]].isna().iloc[0].tolist() == [False, True]
    assert "no-interval" in set(result.notes["kind"])


@pytest.mark.parametrize(
    ("observed", "expected", "misfit"),
    [
        (1240, 1000, 0),
        (1260, 1000, 1),
        (790, 1000, 1),
        (2010, 1000, 2),
        (490, 1000, 2),
        (8, 2, 1),
        (7, 2, 0),
        (0, 9, 2),
    ],
)
def test_a_misfit_is_both_large_and_beyond_chance(engine, observed, expected, misfit):
    q, deaths = np.full(100, 0.01), np.full(100, 10.0)
    q[45:85], deaths[45:85], q[99] = expected / 40_000, observed / 40, np.nan
    found = run_one(engine, "check_graduation", deaths=deaths, exposure=np.full(100, 1000), q=q)
    assert_allclose([found["observed"], found["expected"]], [[450, observed, 140], [450, expected, 140]])
    assert found["misfit"].tolist() == [0, misfit, 0]
    assert np.sign(found["residual"][50]) == np.sign(observed - expected)


def test_the_provisional_dispersion_by_hand(engine):
    for cohorts, dispersion in ((1, 1 + 0.25 / 4), (0, 1 + 0.25 / 3)):
        found = engine.run("provisional_dispersion", "ab", provisional=[1, 0], share=0.8, years=3, cohorts=cohorts)
        assert_allclose(found["dispersion"], [dispersion, 1])


def test_the_standard_at_the_top_is_the_spline_from_age_1(topals):
    deaths, exposure = columns(topals, "X", "deaths", "exposure")
    spline = run_one(PythonEngine(), "p_spline", counts=deaths, exposure=np.append(0, exposure[1:]), first_age=0)
    assert_allclose(columns(topals, "X1", "standard_qx")[0][1:], np.exp(spline["log_rate"][1:]))
    assert_allclose(columns(topals, "X1", "standard_qx")[0][0], deaths[0] / exposure[0])
    assert set(topals.graduation["model"]) == {"TOPALS"}
    assert np.isfinite(columns(topals, "X11", "residual")).all()
