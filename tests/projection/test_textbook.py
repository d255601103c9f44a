"""The models as the packages fit them: the preset textbook, the logit link, the conversion and the jump-off."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pyrlt
from pyrlt import steps
from pyrlt.engines.engine import PythonEngine
from tests.methods.both_engines import run_both
from tests.projection.countries import e0, in_order, noted, pick, project

KEYS = ["sex", "year", "age"]
LOGIT_CBD = {"model": "cbd", "link": "logit", "ages": [60, 99]}


def textbook(data, to=2026, paths=0, level=0, **mortality):
    settings = {"mortality": mortality, "paths.simulations": paths, "projection.level": level}
    return project(data, to, settings, only="mortality", preset="textbook")


def q_of(result, hypothesis="central", region="X"):
    rows = pick(result.mortality, hypothesis=hypothesis, region=region).query("sex != 'total'")
    return rows.astype({"sex": str}).set_index(KEYS)["qx"]


@pytest.mark.parametrize("mortality", [{"ages": (0, 99)}, LOGIT_CBD | {"conversion": "exponential"}], ids=str)
def test_the_model_s_own_q_is_published_at_every_fitted_age(country, mortality):
    result = textbook(country, **mortality)
    counts, settings = result.mortality_residuals.drop(columns="cohort"), dict(mortality)
    named = {"model": settings.pop("model", "lee-carter"), "ages": settings.pop("ages"), "preset": "textbook"}
    own = steps.fit_mortality(counts, **named, horizon=2, engine="python", settings={"mortality": settings}).forecast
    assert_allclose(q_of(result)[own.set_index(KEYS).index], own["qx"], rtol=1e-10)
    assert in_order(e0(result))


def test_the_outer_hypotheses_of_a_logit_model_move_logit_q_alike(country):
    result = textbook(country, **LOGIT_CBD)
    gap = special.logit(q_of(result, "pessimistic")) - special.logit(q_of(result))
    k = pick(result.mortality_parameters, sex="male", parameter="kt1")["value"]
    assert_allclose(gap["male"][2026].loc[60:99], 1.959964 * k.diff().std() * np.sqrt(2), rtol=1e-6)


def test_a_path_of_a_logit_model_moves_logit_q(country, monkeypatch):
    seen, compute = {}, PythonEngine.compute

    def recording(engine, call):
        seen[call.routine.name] = call.inputs
        return compute(engine, call)

    monkeypatch.setattr(PythonEngine, "compute", recording)
    textbook(country, paths=2, **LOGIT_CBD)
    q, deviation = (seen["simulate_life_tables"][name][..., 60:100] for name in ("q", "deviation"))
    moved = special.logit(1 - (1 - q) ** np.exp(deviation)) - special.logit(q)
    assert np.abs(moved).max() > 0.01
    assert_allclose(np.diff(moved, 2), 0, atol=1e-9)  # CBD's are straight in age


@pytest.mark.slow
def test_the_bootstrap_of_a_logit_model_draws_binomial_deaths_from_the_same_people(country, monkeypatch):
    samples, compute = {}, PythonEngine.compute

    def recording(engine, call):
        if call.routine.name == "mortality_model":
            men = (call.inputs[name][call.identities["sex"] == "male"] for name in ("deaths", "exposure"))
            samples.update({deaths.tobytes(): (deaths, at_risk) for deaths, at_risk in zip(*men, strict=True)})
        return compute(engine, call)

    monkeypatch.setattr(PythonEngine, "compute", recording)
    textbook(
        country, paths=20, bootstrap=20, **LOGIT_CBD | {"ages": [90, 99], "age_pattern": "common", "min_deaths": 100}
    )
    deaths, at_risk = np.array(list(samples.values())).swapaxes(0, 1)
    assert len(deaths) == 21 and np.allclose(at_risk, at_risk[0])
    surprise = (deaths[1:] - deaths[0]) / np.sqrt(deaths[0] * (1 - deaths[0] / at_risk[0]))
    assert (surprise.mean(), surprise.std()) == pytest.approx((0, 1), abs=0.06)


def test_the_exponential_conversion_keeps_the_model_s_rates_in_the_table(country):
    linear, result = (textbook(country, conversion=name) for name in ("linear", "exponential"))
    rate = q_of(linear) / (1 - q_of(linear) / 2)
    table = pick(result.mortality, hypothesis="central").astype({"sex": str}).set_index(KEYS).loc[rate.index]
    table = table.assign(mx=rate).query("0 < age < 100")
    assert_allclose(table["qx"], -np.expm1(-table["mx"]))
    assert_allclose(table.eval("qx / (1 - (1 - ax) * qx)"), table["mx"])


@pytest.mark.parametrize("regional", ["glm", "shrunk"])
@pytest.mark.parametrize(
    "mortality", [{"conversion": "exponential"}, {"link": "logit", "exposure": "central"}], ids=str
)
@pytest.mark.slow
def test_a_region_like_its_nation_has_its_table_and_meets_a_target(mortality, regional):
    cells = pd.MultiIndex.from_product([["A", "B"], ["male", "female"], range(2015, 2025), range(101)])
    rows = cells.to_frame(index=False, name=["region", *KEYS]).assign(exposure=1e5)
    predictor = -9 + 0.085 * rows["age"] - 0.02 * (rows["year"] - 2024) + 0.2 * (rows["sex"] == "male")
    predictor += 4 * (rows["age"] == 0)
    rows["deaths"] = 1e5 * (special.expit(predictor) if "link" in mortality else np.exp(predictor))
    regions = pd.DataFrame({"region": ["X", "A", "B"], "level": [0, 1, 1], "parent": [None, "X", "X"]})
    data = pyrlt.load({name: rows[["region", *KEYS, name]] for name in ("deaths", "exposure")} | {"regions": regions})
    target = {"B": {"central": {"male": {2026: 75}}}}
    result = textbook(data, level=1, regional=regional, region_targets=target, **mortality)
    assert_allclose(q_of(result, region="A").unstack().loc[:, :99], q_of(result).unstack().loc[:, :99], rtol=1e-6)
    assert e0(result)["central", "B", "male", 2026] == pytest.approx(75, abs=1e-8)


def test_a_path_s_table_keeps_a_constant_force_within_each_age(r_engine):
    q = np.append(np.full(110, -np.expm1(-0.2)), 1)
    found = run_both(r_engine, "rates_from_quotients", q=[q], conversion="exponential")
    tables = {"q": q[None, None, None], "ax": found["ax"][None, None], "deviation": np.full((1, 1, 1, 100), np.log(2))}
    lives = run_both(r_engine, "simulate_life_tables", **tables, boys=0.5, conversion="exponential")
    assert lives["ex"][0, 1, 0, 0] == pytest.approx(1 / 0.4)


def test_a_stored_run_of_release_2_keeps_its_fitted_jump_off(country, tmp_path):
    def run(record):
        (file := tmp_path / "run.json").write_text(json.dumps(record))
        return pyrlt.project(country, config=file, engine="python").mortality

    settings = {"mortality.model": "cbd", "projection.level": 0}
    usual, observed = (
        project(country, 2025, settings | more, only="mortality") for more in ({}, {"mortality.jump_off": "observed"})
    )
    record = json.loads(json.dumps(observed.record))
    assert run(record).equals(observed.mortality) and not observed.mortality.equals(usual.mortality)
    for new in ("link", "exposure", "conversion", "drift_years", "old_ages"):
        del record["settings"]["mortality"][new]
    assert run(record).equals(usual.mortality)


def test_drift_years_are_the_convergent_model_s_trend_years(country):
    by_drift, by_trend = (textbook(country, model="convergent", **{key: 6}) for key in ("drift_years", "trend_years"))
    assert by_drift.mortality.equals(by_trend.mortality)
    with pytest.raises(pyrlt.InputError, match="trend_years is read only"):
        textbook(country, model="convergent", drift_years=6, trend_years=7)


def test_the_preset_is_named_where_a_user_would_want_it(country):
    settings = {"mortality.package": "StMoMo", "projection.level": 0}
    assert "textbook" in noted(project(country, 2025, settings, only="mortality"), "not-textbook")["message"].item()


@pytest.mark.slow
def test_a_failed_comparison_names_the_preset(country, tmp_path):
    q_of(textbook(country)).reset_index().assign(hypothesis="central").to_csv(old := tmp_path / "old.csv", index=False)
    settings = {"projection.level": 0, "annuities.ages": [], "paths.simulations": 0}
    options = {"to": 2026, "only": "mortality", "engine": "python", "settings": settings, "allow_partial": True}
    assert any("textbook" in line for line in pyrlt.validate(country, against=old, **options).findings)
    assert pyrlt.validate(country, against=old, preset="textbook", **options).passed


@pytest.mark.parametrize("model", ["m7", "renshaw-haberman", "li-lee"])
@pytest.mark.r
@pytest.mark.slow
def test_the_engines_agree_on_a_logit_model_from_observed_rates(shared, model):
    mortality = {"link": "logit", "jump_off": "observed", "drift_years": 10}
    counts = counts_of(shared / "legacy" / "stmomo-cbd").query("year >= 2000")
    fit = steps.fit_mortality(counts, model, ages=(85, 96), horizon=5, engine="both", settings={"mortality": mortality})
    assert fit.forecast.attrs["crosscheck"] == "passed"


def counts_of(folder):
    deaths, exposure = (pd.read_csv(folder / "data" / f"{name}.csv.gz") for name in ("deaths", "exposure"))
    return deaths.merge(exposure)


SCRIPTS = {
    "stmomo-lc": ("forecast.csv", "qx", {"ages": [60, 99]}),
    "stmomo-cbd central": ("forecast.csv", "qx", LOGIT_CBD | {"exposure": "central"}),
    "stmomo-cbd initial": ("logit_initial.csv", "qx", LOGIT_CBD),
    "stmomo-cbd log": ("log.csv", "qx", LOGIT_CBD | {"link": "log"}),
    "lifecontingencies linear": ("forecast.csv", "qlin", {"method": "svd", "refit_k": True, "ages": [0, "100+"]}),
}
SCRIPTS["lifecontingencies"] = (
    "forecast.csv",
    "qx",
    SCRIPTS["lifecontingencies linear"][2] | {"conversion": "exponential"},
)


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.r
@pytest.mark.slow
def test_a_public_script_s_forecast_is_reproduced(shared, script):
    folder, (file, column, mortality) = shared / "legacy" / script.split()[0], SCRIPTS[script]
    theirs = pd.read_csv(folder / file).set_index(KEYS)[column]
    to, options = theirs.index.levels[1].max(), {"preset": "textbook", "engine": "both"}
    settings = {"mortality": mortality, "annuities.ages": []}
    result = pyrlt.project(folder / "data", to, only="mortality", settings=settings, **options)
    assert result.verdict == "passed"
    assert_allclose(q_of(result, region=result.mortality["region"].iloc[0])[theirs.index], theirs, rtol=1e-6)

    rest = dict(mortality)
    named = {"model": rest.pop("model", "lee-carter"), "ages": rest.pop("ages"), "settings": {"mortality": rest}}
    fit = steps.fit_mortality(counts_of(folder), **named, horizon=30, **options | {"engine": "python"})
    assert_allclose(fit.forecast.set_index(KEYS)["qx"][theirs.index], theirs, rtol=1e-6)


@pytest.mark.r
@pytest.mark.slow
def test_stmomo_s_parameters_for_both_sexes_to_age_100_are_reproduced(shared):
    folder, options = shared / "legacy" / "stmomo-lc", {"preset": "textbook", "engine": "both"}
    theirs = pd.read_csv(folder / "lc_params.csv").to_dict("series") | pd.read_csv(folder / "lc_kt.csv").to_dict(
        "series"
    )
    settings = {"mortality": {"ages": [60, 100], "sexes": "together"}, "annuities.ages": []}
    projected = pyrlt.project(folder / "data", 2020, only="mortality", settings=settings, **options)
    fit = steps.fit_mortality(counts_of(folder), ages=(60, 100), sexes="together", horizon=1, **options)
    for ours in (projected.mortality_parameters, fit.parameters):
        for name, met in (("ax", None), ("bx", -2), ("kt", None)):
            assert_allclose(pick(ours, parameter=name)["value"][:met], theirs[name][:met], rtol=1e-6)
        # The last two b miss a relative 1e-6, as do StMoMo's own on the sum of these rounded counts.
        assert_allclose(pick(ours, parameter="bx")["value"][-2:], theirs["bx"][-2:], rtol=0, atol=1e-7)


def test_lee_carters_paths_are_the_random_walk_of_its_hypotheses(exampleland):
    settings = {"mortality.ages": (60, 95), "annuities.ages": [], "mortality.coverage": 0.8, "projection.level": 0}
    options = {"only": "mortality", "preset": "textbook", "engine": "python", "simulations": 400}
    result = pyrlt.project(exampleland, 2034, settings=settings, **options)
    e65 = result.life_expectancy.query("sex == 'male' and year == 2034").set_index("hypothesis")["e65"]
    limits = result.intervals.query("sex == 'male' and year == 2034 and indicator == 'e65'").squeeze()
    assert limits["upper_80"] - limits["lower_80"] == pytest.approx(e65["optimistic"] - e65["pessimistic"], rel=0.1)
    with pytest.raises(pyrlt.InputError, match=r"paths need mortality\.forecast"):
        pyrlt.project(exampleland, 2034, settings=settings | {"mortality.forecast": "auto"}, **options)
