"""The choices of the mortality projection, on the made-up country."""

import numpy as np
import pandas as pd
import pytest

from tests.projection.countries import REGIONS, e0, in_order, noted, pick, project, since, without


@pytest.fixture(scope="module")
def _nation(_example):
    return without(since(_example, 2008, regions=["X"]), "births_by_age", "immigration", "emigration")


@pytest.fixture
def nation(_nation):
    return {name: frame.copy() for name, frame in _nation.items()}


def mortality(data, to=2030, settings=None, **options):
    return project(data, to, settings, only="mortality", **options)


@pytest.mark.parametrize(
    "settings",
    [
        {"mortality.data": "annual"},
        {"mortality.method": "svd", "mortality.refit_k": True},
        {"mortality.forecast": [0, 1, 1]},
        {"mortality.jump_off": "fitted"},
        {"mortality.bx_penalty": "gcv", "mortality.jump_off_penalty": 0},
        {"mortality.ages": [0, 89], "mortality.first_year": 2017},
        {"mortality.last_year": 2023},
        {"mortality.regional": "smooth"},
        {"mortality.extrapolate": True},
        {"preset": "international"},
    ],
    ids=lambda settings: next(iter(settings)),
)
@pytest.mark.slow
def test_each_choice_acts_and_stays_near_the_default(country, plain, settings):
    ours = e0(mortality(country, settings=settings))
    assert 1e-4 < (ours - e0(plain))["central"].abs().max() < 1.5
    assert in_order(ours)


@pytest.mark.parametrize(("data", "years"), [("three-year", "2009-2018, 2023"), ("annual", "2008-2019, 2022-2024")])
def test_years_left_out_have_no_effect(nation, data, years):
    settings = {"mortality.data": data, "mortality.leave_out": [2020, 2021]}
    calm = mortality(nation, settings=settings)
    assert set(calm.mortality_fit["years"]) == {years}
    k = pick(calm.lee_carter, sex="male", parameter="kt").set_index("index")["value"]
    assert calm.mortality_fit["drift"][0] == pytest.approx((k.iloc[-1] - k.iloc[0]) / (k.index[-1] - k.index[0]))

    deaths = nation["deaths"]
    plague = deaths["year"].isin([2020, 2021])
    for other in (deaths.assign(deaths=deaths["deaths"] * (1 + plague)), deaths[~plague]):
        result = mortality(nation | {"deaths": other}, settings=settings)
        pd.testing.assert_frame_equal(result.mortality, calm.mortality, check_exact=True)


def test_the_exposure_table_is_used_for_annual_rates(nation, _example):
    exposure = pick(_example["exposure"], region="X")
    doubled = exposure.assign(exposure=2 * exposure["exposure"])
    mean, given = (
        mortality(data, 2025, {"mortality.data": "annual"}) for data in (nation, nation | {"exposure": doubled})
    )
    ax = [pick(each.lee_carter, parameter="ax")["value"].to_numpy() for each in (mean, given)]
    assert np.median(ax[1] - ax[0]) == pytest.approx(-np.log(2), abs=1e-3)


def test_omega_rises_and_a_cohort_is_followed_along_its_diagonal(nation):
    result = mortality(nation, 2160)
    tables = pick(result.mortality, hypothesis="central", sex="female")
    last = tables.groupby("year").last()
    assert last.loc[[2025, 2027, 2032, 2033, 2085, 2086, 2160], "age"].tolist() == [115, 115, 115, 116, 124, 125, 125]
    assert (last["qx"] == 1).all()

    ours = pick(result.life_expectancy, hypothesis="central", sex="female").set_index("year")
    for age in (0, 65):
        diagonal = tables[tables["age"] - age == tables["year"] - 2025]
        alive = (1 - diagonal["qx"]).cumprod().shift(fill_value=1)
        expected = (alive * (1 - diagonal["qx"] * (1 - diagonal["ax"]))).sum()
        assert ours.loc[2025, f"cohort_e{age}"] == pytest.approx(expected, rel=1e-10)
        assert expected > ours.loc[2025, f"e{age}"]
    assert np.isnan(ours.loc[2100, "cohort_e0"]) and ours.loc[2100, "cohort_e65"] > 0


def test_the_parameters_give_the_deviance_and_the_residuals(plain):
    ax, bx, kt = (pick(plain.lee_carter, sex="male", parameter=name)["value"].to_numpy() for name in ("ax", "bx", "kt"))
    assert [bx.sum(), kt.sum()] == pytest.approx([1, 0], abs=1e-9)
    cells = pick(plain.mortality_residuals, sex="male")
    deaths, expected = cells["deaths"], cells["exposure"] * np.exp(ax + np.outer(kt, bx)).ravel()
    parts = 2 * (deaths * np.log((deaths / expected).where(deaths > 0, 1)) - deaths + expected)
    np.testing.assert_allclose(cells["residual"], np.sign(deaths - expected) * np.sqrt(parts), atol=1e-6)
    assert pick(plain.mortality_fit, sex="male")["deviance"].item() == pytest.approx(parts.sum())


def test_a_region_with_no_deaths_is_left_out_and_the_rest_go_on(recent):
    recent["deaths"].loc[recent["deaths"]["region"] == "X3", "deaths"] = 0
    result = mortality(recent)
    assert set(result.life_expectancy["region"]) == {"X", *REGIONS} - {"X3"}
    assert set(noted(result, "refused")["region"]) == {"X3"}


def test_data_for_both_sexes_together(nation):
    keys = {"deaths": ["year", "age"], "population": ["date", "age"]}
    data = {
        name: nation[name].groupby(["region", *by], as_index=False)[name].sum().assign(sex="total")
        for name, by in keys.items()
    }
    together, apart = (e0(mortality(each))["central", "X", "total", 2030] for each in (data, nation))
    assert together == pytest.approx(apart, abs=0.3)
