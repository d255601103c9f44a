"""The age-period-cohort family of mortality models: the routines against known values, then the pipeline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pyrlt
from pyrlt.engines.engine import PythonEngine
from pyrlt.projection.models.stochastic import FAMILY
from tests.methods.one_series import run_one
from tests.projection.countries import REGIONS, assert_balanced, e0, in_order, noted, pick, project
from validation import mortality_models

YEARS, AGES = 12, 8
BIRTH = np.subtract.outer(np.arange(YEARS), np.arange(AGES)) + AGES - 1
Z = np.arange(AGES) - 3.5
FITTED = {"data": "annual", "ages": [60, 89]}


def known(model):
    """Returns parameters that meet the model's constraints, and their log m."""
    random = np.random.default_rng(3)
    free = 1 + np.sin(np.arange(AGES))
    b = {"cbd": [Z**0, Z], "apc": [Z**0], "m7": [Z**0, Z, Z**2 - 5.25], "plat": [Z**0, -Z]}
    b = np.array(b.get(model, [free / (np.linalg.norm(free) if model == "li-lee" else free.sum())]))
    k = random.normal(-0.5, 1, (len(b), YEARS)).cumsum(axis=1) * 0.05 / np.abs(b).max(axis=1, keepdims=True)
    a = np.zeros(AGES) if model in ("cbd", "m7") else -4 + 0.1 * Z + random.normal(0, 0.05, AGES)
    k -= k.mean(axis=1, keepdims=True) if a.any() else 4 * np.eye(len(b), 1)
    g, c = np.full(YEARS + AGES - 1, np.nan), np.arange(YEARS + AGES - 7)
    if degree := {"apc": 1, "renshaw-haberman": 1, "m7": 2, "plat": 2}.get(model):
        noise = random.normal(0, 0.03, len(c))
        g[3:-3] = noise - np.polyval(np.polyfit(c, noise, degree), c)
    return {"ax": a, "bx": b, "kt": k, "gc": g}, a + k.T @ b + np.nan_to_num(g)[BIRTH]


def fit(engine, model, deaths, exposure, link="log"):
    terms = 1 if model == "li-lee" else len(FAMILY[model].indices)
    surfaces = {"deaths": deaths[None], "exposure": exposure[None], "offset": 0 * deaths[None]}
    sizes = {"period_terms": terms, "cohorts": YEARS + AGES - 1, "link": link}
    return {
        k: v[0]
        for k, v in engine.run("mortality_model", ["a"], **surfaces, **sizes, model=model, package="own").items()
    }


@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize(("link", "inverse"), [("log", np.exp), ("logit", special.expit)])
def test_a_model_recovers_known_parameters_from_noise_free_counts(engine, model, link, inverse):
    parameters, log_m = known(model)
    found = fit(engine, model, 1e5 * inverse(log_m), np.full(log_m.shape, 1e5), link)
    assert found["status"] == 0 and found["deviance"] < 1e-8
    for name, values in parameters.items():
        assert_allclose(found[name], values, atol=1e-7, err_msg=name)


def test_the_statistics_of_a_logit_fit_are_the_binomial_s(engine):
    at_risk = np.full(BIRTH.shape, 12)
    deaths = np.random.RandomState(2).binomial(at_risk, special.expit(known("cbd")[1] + 4)).astype(float)
    deaths[0, 0], deaths[1, 7] = 0, 12
    found = fit(engine, "cbd", deaths, at_risk, "logit")
    q = special.expit(found["log_m"])
    own, best = (stats.binom.logpmf(deaths, at_risk, each) for each in (q, deaths / at_risk))
    assert_allclose((deaths - at_risk * q) @ found["bx"].T, 0, atol=1e-6)
    assert_allclose(found["residuals"], np.sign(deaths - at_risk * q) * np.sqrt(2 * (best - own)), atol=1e-6)
    expected = 2 * (best - own).sum(), 2 * 24 - 2 * own.sum(), np.log(96) * 24 - 2 * own.sum()
    assert_allclose([found[name] for name in ("deviance", "aic", "bic")], expected)
    deaths[1, 7] = 12.1
    assert fit(engine, "cbd", deaths, at_risk, "logit")["status"] == 3


def test_the_gap_to_the_last_observed_rates_takes_the_youngest_cohorts_forecast(engine):
    terms, log_m = known("apc")
    g = terms["gc"][:-3].tolist()
    for _ in range(3):
        g.append(g[-1] + 0.01 + 0.5 * (g[-1] - g[-2] - 0.01))
    fitted, gap = terms["ax"] + terms["kt"][0, -1] + g[::-1][:AGES], 0.02 * Z
    deaths = 1e5 * special.expit(np.vstack([log_m[:-1], fitted + gap]))
    deaths[-1, 4:6], gap[4:6] = (0, 1e5), 0
    given = {"deaths": deaths, "exposure": 0 * deaths + 1e5, "cohort_drift": 0.01, "cohort_persistence": 0.5}
    found = run_one(engine, "model_jump_off", **terms, **given, min_deaths=0, link="logit")
    assert_allclose([found["fitted"], found["gap"]], [fitted, gap], atol=1e-12)


def test_a_year_that_is_left_out_has_no_k_and_changes_no_other(engine):
    parameters, log_m = known("cbd")
    exposure = np.full(log_m.shape, 1e5)
    exposure[5], parameters["kt"][:, 5] = 0, np.nan
    assert_allclose(fit(engine, "cbd", 1e5 * np.exp(log_m), exposure)["kt"], parameters["kt"], atol=1e-8)


def test_a_fit_with_no_maximum_is_refused(engine):
    deaths, exposure = 1e5 * np.exp(known("apc")[1]), np.full(BIRTH.shape, 1e5)
    assert fit(engine, "apc", np.where(BIRTH == 6, 0, deaths), exposure)["status"] == 1
    deaths[4, :-1] = 0  # that year's slope is infinite
    assert fit(engine, "cbd", deaths, exposure)["status"] == 2


@pytest.mark.parametrize("model", mortality_models.STORED)
@pytest.mark.slow
def test_the_stored_answers_of_stmomo_come_back(shared, engine, model):
    errors = mortality_models.against_stmomo(shared, engine, model)
    assert errors["parameters"] == 0
    if model == "renshaw-haberman":
        assert errors["deviance"] < 1e-3
    else:
        assert abs(errors["deviance"]) < 1e-6 and errors["fitted_mx"] < 1e-6 and errors["forecast_mx"] < 1e-4


def test_the_paths_spread_as_the_forecast_says(engine):
    """A deviation is linear in its draws, so its variance is the sum of squares over unit draws."""
    terms = {name: values[None] for name, values in known("plat")[0].items()}
    found = engine.run("model_forecast", ["a"], **terms, reverting=[[0, 1]], horizon=2)
    first, second = terms["kt"][0]
    assert_allclose(found["drift"][0], [np.diff(first).mean(), 0])
    assert_allclose(found["persistence"][0], [1, second[1:] @ second[:-1] / (second[:-1] ** 2).sum()])
    assert_allclose((found["shocks"][0, 0] ** 2).sum(), np.diff(first).var(ddof=1))

    units = np.eye(2 * YEARS + 5 * (YEARS + AGES - 1))
    inputs = {name: found[name] for name in ("persistence", "shocks", "cohort_persistence", "cohort_shocks")}
    inputs = {name: values.repeat(len(units), axis=0) for name, values in (inputs | {"bx": terms["bx"]}).items()}
    inputs["draws"] = units[:, : 2 * YEARS].reshape(len(units), 2, -1)
    inputs["cohort_draws"] = units[:, 2 * YEARS :].reshape(len(units), 5, -1)
    moved = engine.run("model_deviations", list(map(str, range(len(units)))), **inputs)["deviation"]
    assert_allclose(np.linalg.norm(moved.mean(axis=-1), axis=0), found["sd"][0])
    # Next year, the four youngest ages are of cohorts with no estimate.
    assert np.abs(moved[2 * YEARS :, 0]).any(axis=0).tolist() == [True] * 4 + [False] * 4


def test_the_other_ages_are_joined_without_a_step(engine):
    outer = -9 + 0.08 * np.arange(100.0)
    joined = engine.run(
        "join_ages", ["a"], inner=[[outer[55:90] + np.linspace(0.2, -0.1, 35)]], outer=[[outer]], first_age=55
    )
    gaps = (joined["log_m"][0, 0] - outer)[[0, 35, 45, 54, 55, 89, 90, 99]]
    assert_allclose(gaps, [0, 0, 0.1, 0.19, 0.2, -0.1, -0.1, -0.1], atol=1e-12)


def nation(country, to=2026, paths=0, **mortality):
    settings = {"mortality": FITTED | mortality, "paths": {"simulations": paths}, "projection": {"level": 0}}
    return project(country, to, settings, only="mortality")


def values_of(result, name):
    return pick(result.mortality_parameters, sex="male", parameter=name).set_index("index")["value"]


def test_the_published_parameters_give_the_residuals_and_the_criteria(country):
    result = nation(country, model="apc", leave_out=[2020])
    cells = pick(result.mortality_residuals, sex="male").dropna()
    a, k, g = (values_of(result, name) for name in ("ax", "kt", "gc"))
    log_m = a[cells["age"]].to_numpy() + k[cells["year"]].to_numpy() + g[cells["cohort"]].to_numpy()
    likelihood = stats.poisson.logpmf(cells["deaths"], cells["exposure"] * np.exp(log_m)).sum()
    summary, count = pick(result.mortality_fit, sex="male").iloc[0], len(a) + len(k) + len(g) - 3
    assert (summary["model"], summary["parameters"], 2020 in k.index) == ("apc", count, False)
    assert summary["deviance"] == pytest.approx((cells["residual"] ** 2).sum())
    assert summary["aic"] == pytest.approx(2 * count - 2 * likelihood)
    assert summary["bic"] == pytest.approx(np.log(len(cells)) * count - 2 * likelihood)


def test_li_lee_follows_the_common_trend_while_its_own_term_dies_away(country):
    result = nation(country, model="li-lee")
    a, big_b, b, big_k, k = (values_of(result, name) for name in ("ax", "bx_common", "bx", "kt_common", "kt"))
    phi = (k * k.shift()).sum() / (k.shift() ** 2).sum()
    m = np.exp(a[70] + big_b[70] * (big_k[2024] + 2 * big_k.diff().mean()) + b[70] * k[2024] * phi**2)
    q = pick(result.mortality, hypothesis="central", sex="male", year=2026, age=70)["qx"].item()
    assert q == pytest.approx(m / (1 + m / 2))


def test_young_ages_are_lee_carter_s_and_cbd_takes_the_pension_ages(country):
    cbd, plain = (nation(country, model=model, ages=[0, 99]) for model in ("cbd", "lee-carter"))
    assert set(cbd.mortality_fit["ages"]) == {"55-89"} and len(noted(cbd, "ages-joined"))
    young = (
        pick(each.mortality, hypothesis="central").query("age <= 35 and sex == 'male'")["qx"] for each in (cbd, plain)
    )
    assert_allclose(*young)


@pytest.mark.slow
def test_a_model_works_with_regions_and_targets(country):
    mortality = FITTED | {"model": "m7", "targets": {"central": {"male": {2026: 81}}}}
    result = project(country, 2026, {"mortality": mortality})
    assert e0(result)["central", "X", "male", 2026] == pytest.approx(81, abs=1e-8)
    assert in_order(e0(result))
    assert_balanced(result, {"X": REGIONS})


@pytest.mark.slow
def test_a_path_depends_on_neither_its_batch_nor_the_horizon(country, monkeypatch):
    short = nation(country, 2026, 10, model="plat", bootstrap=2).intervals
    monkeypatch.setattr("pyrlt.projection.cohorts.CELLS_AT_ONCE", 1)
    long = nation(country, 2028, 10, model="plat", bootstrap=2).intervals
    assert (short["upper_80"] > short["lower_80"]).all()
    assert_allclose(long.query("year <= 2026")["upper_80"], short["upper_80"], rtol=1e-10)


@pytest.mark.parametrize("model", ["lee-carter", "convergent"])
@pytest.mark.slow
def test_the_bootstrap_refits_poisson_samples_of_the_deaths(country, monkeypatch, model):
    routine, samples = {"lee-carter": "lee_carter", "convergent": "age_trends"}[model], {}
    compute = PythonEngine.compute

    def recording(engine, call):
        if call.routine.name == routine:
            men = call.inputs["deaths"][call.identities["sex"] == "male"]
            samples.update({deaths.tobytes(): deaths[:, 60:90] for deaths in men})
        return compute(engine, call)

    monkeypatch.setattr(PythonEngine, "compute", recording)
    with_it, without = (nation(country, 2026, 3, model=model, ages=[0, 99], bootstrap=count) for count in (2, 0))
    observed, *resampled = samples.values()
    assert len(resampled) == 2
    assert np.std((resampled - observed) / np.sqrt(observed)) == pytest.approx(1, abs=0.1)
    assert with_it.mortality.equals(without.mortality) and not with_it.intervals.equals(without.intervals)


@pytest.mark.slow
def test_a_path_keeps_its_sample_however_many_are_refitted_at_once(country, monkeypatch):
    together = nation(country, 2025, 5, model="lee-carter", bootstrap=3).paths()
    monkeypatch.setattr("pyrlt.projection.models.bootstrap.SAMPLES_AT_ONCE", 2)
    assert_allclose(nation(country, 2025, 5, model="lee-carter", bootstrap=3).paths()["value"], together["value"])


def test_a_refusal_names_the_model_and_the_remedy(recent):
    deaths = recent["deaths"]
    deaths.loc[deaths["age"].astype(str) == "61", "deaths"] = 0
    with pytest.raises(pyrlt.InputError, match=r"apc for X male: an age, a year or a cohort has no deaths; fit more"):
        accepted = {"mortality.model": "apc", "mortality.data": "annual", "screening.accept": ["deaths-by-age"]}
        project(recent, 2026, accepted, only="mortality", region="X")


@pytest.mark.r
@pytest.mark.slow
def test_the_engines_agree_on_a_term_that_is_only_chance(_example):
    """The sexes of the example fall alike, so the likelihood of Li-Lee's second term is nearly flat."""
    settings = {"mortality.model": "li-lee", "annuities.ages": []}
    result = pyrlt.project(
        _example, 2025, region="X", only="mortality", simulations=0, engine="both", settings=settings
    )
    assert result.verdict == "passed"
