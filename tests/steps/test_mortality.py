"""The public mortality fit, against known rates and against the pipeline."""

import doctest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyrlt import steps
from pyrlt.errors import InputError
from tests.projection.countries import pick, project, since

FALLS = {"low": 0.01, "high": 0.03}


def surface(years=range(2015, 2025), ages=range(60, 70)):
    """Returns noise-free counts of two groups, whose Gompertz rates fall at their own pace."""
    counts = pd.MultiIndex.from_product([FALLS, years, ages], names=["education", "year", "age"]).to_frame(index=False)
    return counts.assign(exposure=1e5, deaths=1e5 * rate(counts))


def rate(rows):
    return 0.01 * np.exp(0.1 * (rows["age"] - 60) - rows["education"].map(FALLS) * (rows["year"] - 2024))


def fitted(counts, model="lee-carter", **changes):
    return steps.fit_mortality(counts, model, **{"horizon": 3, "engine": "python"} | changes)


@pytest.mark.parametrize("model", ["lee-carter", "cbd", "apc", "plat"])
def test_each_group_keeps_its_own_trend_across_a_year_that_is_left_out(model):
    counts = surface([year for year in range(2014, 2025) if year != 2020]).sample(frac=1, random_state=1)
    fit = fitted(counts, model)
    assert list(fit.forecast) == ["education", "year", "age", "mx", "qx"]
    assert len(fit.forecast) == 2 * 3 * 10 and set(fit.forecast["year"]) == {2025, 2026, 2027}
    assert_allclose(fit.forecast["mx"], rate(fit.forecast), rtol=1e-6)
    assert_allclose(fit.forecast["qx"], fit.forecast["mx"] / (1 + fit.forecast["mx"] / 2))
    cells = fit.fitted.dropna()
    assert len(fit.fitted) == len(counts) and len(cells) == len(counts) - 2 * 12 * (model in ("apc", "plat"))
    assert_allclose(cells["mx"], rate(cells), rtol=1e-6)


@pytest.mark.parametrize(("model", "ages"), [("lee-carter", (0, 99)), ("apc", (60, 89)), ("li-lee", (60, 89))])
def test_it_equals_the_pipeline(_example, model, ages):
    mortality = {"model": model, "ages": ages, "data": "annual"}
    settings = {"mortality": mortality, "annuities.ages": [], "paths.simulations": 0}
    result = project(
        since(_example, 2016, flows_from=2021, regions=["X"]), 2026, settings, only="mortality", region="X"
    )
    counts = result.mortality_residuals.drop(columns="cohort")
    fit = fitted(counts, model, horizon=2, preset=result.settings.preset)

    parameters = result.lee_carter if model == "lee-carter" else result.mortality_parameters
    pd.testing.assert_frame_equal(fit.parameters, parameters, rtol=1e-9)
    assert_allclose(fit.fitted["residual"], counts["residual"], atol=1e-9)
    columns = ["deviance", "aic", "bic", "parameters", "drift"]
    assert_allclose(fit.statistics[columns], result.mortality_fit[columns].astype(float))
    tables = pick(result.mortality, hypothesis="central").query(
        f"{ages[0]} <= age < 75 and sex != 'total'"
    )  # below the closure
    assert_allclose(fit.forecast.query("age < 75")["qx"], tables["qx"], rtol=1e-9)


def test_the_ages_are_the_model_s_below_the_open_group_unless_they_are_given():
    counts = surface(ages=range(50, 86)).astype({"age": str}).replace({"age": {"85": "85+"}})
    for model, ages, expected in [("lee-carter", None, (50, 84)), ("cbd", None, (55, 84)), ("cbd", (52, 60), (52, 60))]:
        fit = fitted(counts, model, ages=ages)
        assert (fit.forecast["age"].min(), fit.forecast["age"].max()) == expected
    with pytest.raises(InputError, match=r"counts has 50-85\+"):
        fitted(counts, ages=(60, 86))


def test_an_open_group_takes_in_the_older_rows_and_the_sexes_add_up():
    counts = surface(ages=range(96, 105)).replace({"education": {"low": "male", "high": "female"}})
    counts = counts.rename(columns={"education": "sex"}).query("age < 104 or year > 2020")
    summed = counts.assign(age=counts["age"].clip(upper=102), sex="total").groupby(["sex", "year", "age"]).sum()
    expected = fitted(summed.reset_index().assign(open=lambda rows: rows["age"] == 102), ages=(97, 102))
    found = fitted(counts, ages=(97, "102+"), sexes="together")
    for ours, theirs in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
    assert set(found.forecast.query("open")["age"]) == {102}
    single = fitted(counts, ages=(97, 102)).fitted
    assert set(single["exposure"]) == {1e5} and "open" not in single


def test_the_high_rate_of_an_open_group_is_not_smoothed_into_the_jump_off_of_the_ages_below():
    rows = fitted(surface(ages=range(60, 101)), ages=(60, "70+")).forecast.query("not open")
    assert_allclose(rows["mx"], rate(rows), rtol=1e-6)


@pytest.mark.parametrize("model", ["lee-carter", "cbd"])
@pytest.mark.parametrize("exposure", ["initial", "central"])
def test_a_logit_model_gives_its_own_q_whatever_the_conversion(model, exposure):
    def q(rows):
        return 30 * rate(rows) / (1 + 30 * rate(rows))

    counts = surface().assign(deaths=lambda rows: 1e5 * q(rows))
    counts["exposure"] -= counts["deaths"] / 2 * (exposure == "initial")
    mortality = {"link": "logit", "exposure": exposure, "conversion": "exponential"}
    fit = fitted(counts, model, preset="textbook", settings={"mortality": mortality})
    for rows in (fit.fitted, fit.forecast):
        assert_allclose([rows["qx"], -np.expm1(-rows["mx"])], [q(rows)] * 2, rtol=1e-8)


@pytest.mark.parametrize("model", ["lee-carter", "cbd", "plat"])
def test_the_drift_is_that_of_the_recent_years(model):
    counts = surface(range(2010, 2025))
    counts["deaths"] *= np.exp(0.05 * (2020 - counts["year"]).clip(lower=0))
    recent, whole = (fitted(counts, model, settings={"mortality.drift_years": years}).forecast for years in (5, 6))
    assert_allclose(recent["mx"], rate(recent), rtol=1e-6)
    assert_allclose(whole["mx"], rate(whole) * np.exp(-0.01 * (whole["year"] - 2024)), rtol=1e-6)


def test_an_observed_jump_off_moves_every_year_by_the_last_year_s_gap():
    counts = surface().assign(deaths=lambda rows: np.random.RandomState(1).poisson(rows["deaths"]))
    plain = fitted(counts, "cbd")
    moved = fitted(counts, "cbd", preset="textbook", settings={"mortality.jump_off": "observed"})
    gap = plain.fitted.query("year == 2024").eval("deaths / exposure / mx").to_numpy().reshape(2, 1, 10)
    assert_allclose((moved.forecast["mx"] / plain.forecast["mx"]).to_numpy().reshape(2, 3, 10) / gap, 1)


@pytest.mark.parametrize(
    ("counts", "changes", "message"),
    [
        (surface().drop(index=13), {}, "no deaths for low, year 2016, age 63"),
        (
            surface().assign(exposure=lambda rows: 1e5 * (rows.index != 13)),
            {},
            "no exposure for low, year 2016, age 63",
        ),
        (surface().eval("exposure = exposure / 1000"), {}, "not one in thousands"),
        (surface().eval("exposure = exposure * (year != 2018)"), {}, "no exposure at all for low, year 2018"),
        (surface(range(2021, 2025)), {}, "has 4 years"),
        (surface(ages=range(20, 40)), {"model": "m7"}, "ages: m7 takes 4 ages"),
        (surface(), {"ages": (65, 60)}, "ages: "),
        (surface(), {"ages": 60}, "ages: "),
        (surface(), {"horizon": 0}, "horizon: "),
        (surface(), {"model": "convergent"}, "convergent runs only in a projection"),
        (surface(), {"model": "lc"}, "model: 'lc' is not one of"),
        (surface(), {"model": "li-lee"}, "no column 'sex'"),
        (surface().assign(sex="total"), {"model": "li-lee"}, "men and of women, and no others"),
        (surface(), {"model": "cbd", "settings": {"mortality.bx_penalty": 0}}, "does not read"),
        (surface(), {"model": "cbd", "settings": {"mortality.min_deaths": 0}}, "only with an observed jump-off"),
        (surface(), {"ages": (60, "65+")}, "no open group and stops below 100"),
        (surface(), {"sexes": "together"}, "no column 'sex'"),
        (surface(), {"settings": {"mortality.exposure": "initial"}}, 'needs link = "logit"'),
        (
            surface().eval("deaths = 55 * deaths"),
            {"model": "cbd", "settings": {"mortality": {"link": "logit", "exposure": "central"}}},
            'more deaths than people at risk.*"initial"',
        ),
        (surface().assign(deaths=0), {"model": "apc"}, "apc for low: an age, a year or a cohort has no deaths"),
    ],
)
def test_bad_input_is_named(counts, changes, message):
    with pytest.raises(InputError, match=message):
        fitted(counts, **changes)


@pytest.mark.r
def test_the_cross_check_is_on_by_default():
    counts = surface().assign(deaths=lambda rows: np.random.RandomState(1).poisson(rows["deaths"]))
    assert {frame.attrs["crosscheck"] for frame in steps.fit_mortality(counts, horizon=2)} == {"passed"}


def test_the_example_runs():
    (example,) = doctest.DocTestFinder().find(steps.fit_mortality)
    assert tuple(doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)) == (0, 9)
