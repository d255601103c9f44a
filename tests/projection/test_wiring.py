"""Published figures against values worked out from the data and the methods pages.

Both engines get their inputs from the same pipeline, so the cross-check cannot see an array passed in the wrong place.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests.projection import by_hand
from tests.projection.countries import FLOWS, REGIONS, beyond_chance, flows, noted, pick, project, tfr

SEXES = ("male", "female")
DIRECTIONS = {"pessimistic": -1, "central": 0, "optimistic": 1}
YEARS, FITTED = range(2025, 2031), range(2017, 2024)
AHEAD = np.arange(1, 7)


def table(result, hypothesis, region, sex, year):
    rows = pick(result.mortality, year=year, hypothesis=hypothesis, region=region, sex=sex)
    return rows["qx"].to_numpy(), rows["ax"].to_numpy()


def parameter(result, sex, name):
    return pick(result.lee_carter, sex=sex, parameter=name)["value"].to_numpy()


def change_in_k(result, sex, hypothesis, year):
    k, ahead = parameter(result, sex, "kt"), year - FITTED[-1]
    return np.diff(k).mean() * ahead - DIRECTIONS[hypothesis] * 1.959963984540 * np.diff(k).std(ddof=1) * ahead**0.5


def national_q(result, data, sex, hypothesis, year):
    """Before closure, from the data and the fitted ax, bx and kt."""
    ax, bx, kt = (parameter(result, sex, name) for name in ("ax", "bx", "kt"))
    deaths, reaching, _ = by_hand.period(data, "X", sex, FITTED[-1])
    all_years = pick(result.mortality_residuals, sex=sex).groupby("age")["deaths"].sum().to_numpy()
    m = np.where((deaths > 0) & (all_years >= 100), deaths / (reaching - deaths / 2), np.exp(ax + bx * kt[-1]))
    jump_off, bx = np.log(m), bx.copy()
    jump_off[1:], bx[1:] = by_hand.spline(jump_off[1:], 2), by_hand.spline(bx[1:], 10)
    return by_hand.quotients(np.exp(jump_off + bx * change_in_k(result, sex, hypothesis, year)))


@pytest.mark.parametrize("sex", SEXES)
def test_the_fit_gets_the_deaths_and_central_exposure_of_each_period(plain, recent, sex):
    deaths, reaching = np.array([by_hand.period(recent, "X", sex, year)[:2] for year in FITTED]).swapaxes(0, 1)
    cells = pick(plain.mortality_residuals, sex=sex)
    assert cells[["year", "age"]].to_numpy().tolist() == [[year, age] for year in FITTED for age in range(100)]
    assert_allclose(cells["deaths"], deaths.ravel())
    assert_allclose(cells["exposure"], (reaching - deaths / 2).ravel())


@pytest.mark.parametrize("sex", SEXES)
def test_the_forecast_of_k_and_its_summary(plain, sex):
    k, ahead = parameter(plain, sex, "kt"), range(2024, 2031)
    for name, hypothesis in (("kt_forecast", "central"), ("kt_lower", "optimistic"), ("kt_upper", "pessimistic")):
        assert pick(plain.lee_carter, sex=sex, parameter=name)["index"].tolist() == list(ahead)
        assert_allclose(parameter(plain, sex, name), [k[-1] + change_in_k(plain, sex, hypothesis, t) for t in ahead])
    assert_allclose(parameter(plain, sex, "bx_smoothed")[1:], by_hand.spline(parameter(plain, sex, "bx")[1:], 10))
    fit = pick(plain.mortality_fit, sex=sex).iloc[0]
    assert [fit["drift"], fit["sigma"]] == pytest.approx([np.diff(k).mean(), np.diff(k).std(ddof=1)])
    named = ["method", "data", "years", "ages", "converged", "p", "q"]
    assert fit[named].tolist() == ["poisson", "three-year", "2017-2023", "0-99", True, 0, 0]
    assert fit[["log_likelihood", "aicc"]].isna().all()


@pytest.mark.parametrize("hypothesis", DIRECTIONS)
@pytest.mark.parametrize("sex", SEXES)
def test_the_nation_s_tables_and_life_expectancies(plain, recent, sex, hypothesis):
    a0 = by_hand.period(recent, "X", sex, FITTED[-1])[2]
    for year in (2025, 2030):
        expected = by_hand.closed(national_q(plain, recent, sex, hypothesis, year))
        q, ax = table(plain, hypothesis, "X", sex, year)
        assert_allclose(q, expected, rtol=1e-8)
        assert_allclose(ax, [a0] + [0.5] * 115)
        row = pick(plain.life_expectancy, hypothesis=hypothesis, region="X", sex=sex, year=year).iloc[0]
        assert_allclose([row["e0"], row["e65"]], [by_hand.expectancy(expected, a0, age) for age in (0, 65)], rtol=1e-9)


@pytest.mark.parametrize("region", ["X", "X2"])
def test_both_sexes_are_a_cohort_with_its_share_of_boys(plain, region):
    men, women, both = (table(plain, "optimistic", region, sex, 2028) for sex in (*SEXES, "total"))
    alive = 0.515 * by_hand.survivors(men[0]) + 0.485 * by_hand.survivors(women[0])
    assert_allclose(by_hand.survivors(both[0]), alive)
    e0 = 0.515 * by_hand.expectancy(men[0], men[1][0]) + 0.485 * by_hand.expectancy(women[0], women[1][0])
    assert pick(plain.indicators, scenario="high", region=region, year=2028)["e0"].item() == pytest.approx(e0, abs=1e-9)


@pytest.mark.parametrize("extrapolate", [False, True])
def test_a_region_is_related_to_the_nation(plain, country, recent, extrapolate):
    result = project(country, settings={"mortality.extrapolate": True}, only="mortality") if extrapolate else plain
    region, sex = "X2", "female"
    b = pick(result.regional_mortality, region=region, sex=sex)["estimate"].to_numpy()
    ax, bx, kt = (parameter(result, sex, name) for name in ("ax", "bx", "kt"))
    periods = [by_hand.period(recent, region, sex, year) for year in FITTED]
    deaths, reaching = np.array([each[:2] for each in periods]).swapaxes(0, 1)

    def terms(q, t):
        return np.stack(np.broadcast_arrays(1.0, np.log(q), np.arange(100), t, np.arange(100) * t), axis=-1)

    # At the maximum of the likelihood, the residuals are orthogonal to every term.
    design = terms(by_hand.quotients(np.exp(ax + np.outer(kt, bx))), np.arange(-6, 1)[:, None])
    residuals = deaths - reaching * np.exp(design @ b)
    assert_allclose((residuals[..., None] * design)[:, :91].sum(axis=(0, 1)), 0, atol=1e-3)

    expected = np.exp(terms(national_q(result, recent, sex, "pessimistic", 2029), 6 * extrapolate) @ b)
    q, ax = table(result, "pessimistic", region, sex, 2029)
    assert_allclose(q, by_hand.closed(expected), rtol=1e-8)
    assert ax[0] == pytest.approx(periods[-1][2])


def test_kannisto_weighs_the_ages_by_the_last_exposures(country, recent):
    result = project(country, 2025, {"closure.method": "kannisto"}, only="mortality", region="X")
    q, exposure = national_q(result, recent, "male", "central", 2025), by_hand.period(recent, "X", "male", 2023)[1]
    deaths, ages = (q * exposure)[80:], np.arange(80, 115) - 80

    def force(p, x):
        return 1 / (1 + np.exp(-p[0] - p[1] * x))

    def loss(p):
        m = force(p, ages[:20])
        return ((exposure[80:] - deaths / 2) * m - deaths * np.log(m)).sum()

    best = minimize(loss, [-3, 0.1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-9}).x
    ours = table(result, "central", "X", "male", 2025)[0]
    assert_allclose(ours[100:115], by_hand.quotients(force(best, ages[20:])), rtol=1e-5)


def test_an_e0_target_moves_k_linearly_and_the_outer_hypotheses_with_it(plain, country):
    targets = {"central": {"female": {2028: 84.5}}, "optimistic": {"female": {2030: 86}}}
    result = project(country, settings={"mortality.targets": targets}, only="mortality", region="X")
    bx = parameter(plain, "female", "bx_smoothed")[60]

    def moved(hypothesis):
        q = [[table(each, hypothesis, "X", "female", year)[0][60] for year in YEARS] for each in (result, plain)]
        return np.subtract(*np.log(by_hand.rates(np.array(q)))) / bx

    central = moved("central")
    assert abs(central[3]) > 1
    assert_allclose(central, central[3] * np.minimum(AHEAD, 4) / 4)
    assert_allclose(moved("pessimistic"), central)
    own = moved("optimistic") - central
    assert_allclose(own, own[-1] * AHEAD / 6)
    for hypothesis, year, target in (("central", 2028, 84.5), ("optimistic", 2030, 86)):
        q, ax = table(result, hypothesis, "X", "female", year)
        assert by_hand.expectancy(q, ax[0]) == pytest.approx(target, abs=1e-8)


def observed_tfr(data, region, year):
    births = pick(data["births_by_age"], region=region, year=year).set_index("age")["births"]
    women = (by_hand.people(data, region, "female", year) + by_hand.people(data, region, "female", year + 1)) / 2
    return (births / women[births.index]).sum()


def test_fertility_starts_from_the_observed_and_spreads_linearly(plain, recent):
    """Nine years are too few for a VAR, so the central path is the base year's total."""
    nation = observed_tfr(recent, "X", 2024)
    for region in ("X", "X1"):
        fits = pick(plain.fertility_fits, region=region)
        assert_allclose(fits["tfr"], [observed_tfr(recent, region, year) for year in range(2016, 2025)])
        for hypothesis, direction in DIRECTIONS.items():
            factor = (nation + direction * 0.2 * AHEAD / 6) / nation
            assert_allclose(tfr(plain)[hypothesis, region], observed_tfr(recent, region, 2024) * factor)
    assert not plain.fertility["fixed"].any()


def test_a_region_s_fertility_target_is_added_to_every_hypothesis(plain, country):
    targets = {"central": {2027: 2.4}, "optimistic": {2030: 3}}
    result = project(country, settings={"fertility.region_targets.X2": targets}, only="fertility")
    before, after = (tfr(each).xs("X2", level="region") for each in (plain, result))
    added = (2.4 - before["central", 2027]) * np.minimum(AHEAD, 3) / 3
    for hypothesis in ("pessimistic", "central"):
        assert_allclose(after[hypothesis], before[hypothesis] + added)
    carried = before["optimistic"] + added
    assert_allclose(after["optimistic"], carried + (3 - carried[2030]) * AHEAD / 6)
    assert result.fertility["fixed"].equals(result.fertility["region"] == "X2")


@pytest.mark.parametrize(
    ("flow", "column", "sign"), [("immigration", "immigrants", 1), ("emigration", "emigrants", -1)]
)
def test_migrants_are_held_widened_and_shared(plain, recent, flow, column, sign):
    """Four years are too few for the model, so the central flow is their mean."""
    counts = {region: by_hand.migrants(recent, flow, region, range(2021, 2025)) for region in ("X", *REGIONS)}
    sigma = np.diff(np.log(counts["X"].sum(axis=(1, 2)))).std(ddof=1)
    for region in ("X", "X3"):
        share = counts[region].sum() / sum(counts[part].sum() for part in REGIONS) if region != "X" else 1
        for hypothesis, direction in DIRECTIONS.items():
            factor = np.exp(sign * direction * 0.674 * sigma * np.sqrt(np.minimum(AHEAD, 5)))
            ours = pick(plain.migration, hypothesis=hypothesis, region=region)[column].to_numpy().reshape(2, 6, 101)
            assert_allclose(ours, share * counts["X"].mean(axis=0)[:, None] * factor[:, None], atol=1e-9)


def test_regions_without_flows_share_by_population(recent):
    result = project(recent | {flow: pick(recent[flow], region="X") for flow in FLOWS}, only="migration")
    base = {region: sum(by_hand.people(recent, region, sex, 2025).sum() for sex in SEXES) for region in REGIONS}
    totals = flows(result).loc["optimistic"]
    assert_allclose(totals.loc["X3"], totals.loc["X"] * base["X3"] / sum(base.values()))


def test_a_region_s_migration_target_scales_every_hypothesis(plain, country):
    result = project(
        country, settings={"migration.region_targets.X3.central.immigration": {2030: 900}}, only="migration"
    )
    before, after = (flows(each)["immigrants"] for each in (plain, result))
    central = before["central", "X3"] + (900 - before["central", "X3", 2030]) * AHEAD / 6
    for hypothesis in DIRECTIONS:
        assert_allclose(after[hypothesis, "X3"], before[hypothesis, "X3"] * central / before["central", "X3"])
        left = before[hypothesis, "X"] - after[hypothesis, "X3"]
        others = before[hypothesis, "X1"] + before[hypothesis, "X2"]
        assert_allclose(after[hypothesis, "X1"], left * before[hypothesis, "X1"] / others)


def test_the_first_year_beside_the_base_year(plain, recent):
    tables = {"births": "births", "deaths": "deaths", "immigrants": "immigration", "emigrants": "emigration"}
    for region in ("X", "X3"):
        before = {name: pick(recent[t], region=region, year=2024).iloc[:, -1].sum() for name, t in tables.items()}
        after = pick(plain.components, scenario="central", region=region, year=2025)[list(tables)].sum()
        start, end = (sum(by_hand.people(recent, region, sex, year).sum() for sex in SEXES) for year in (2024, 2025))
        expected = [[before[name], after[name], after[name] / before[name] - 1] for name in tables]
        net = end - start - before["births"] + before["deaths"]
        expected.append([net, after["immigrants"] - after["emigrants"], np.nan])
        rows = pick(plain.first_year, scenario="central", region=region)
        assert rows["quantity"].tolist() == [*tables, "net_migration"]
        assert_allclose(rows[["observed", "projected", "change"]], expected)
    jumps = beyond_chance(plain.first_year).query("region != 'X'")
    assert {f"{name} change by over 5% from 2024, observed, to 2025, projected" for name in jumps["quantity"]} == set(
        noted(plain, "first-year-jump").query("region != 'X'")["message"]
    )


def test_the_back_test_of_life_expectancy(country, recent):
    result = project(country, 2024, base_year=2022, only="mortality", region="X2")
    assert result.backtest[["indicator", "region", "sex", "year"]].to_numpy().tolist() == [
        [name, "X2", sex, 2023] for name in ("e0", "e65") for sex in SEXES
    ]
    for row, summary in zip(result.backtest.itertuples(), result.backtest_summary.itertuples(), strict=True):
        deaths, reaching, a0 = by_hand.period(recent, "X2", row.sex, 2023)
        observed = by_hand.expectancy(by_hand.closed(deaths / reaching), a0, int(row.indicator[1:]))
        low, central, high = pick(result.life_expectancy, sex=row.sex, year=2023)[row.indicator]
        error, held = central - observed, low <= observed <= high
        assert row[5:] == pytest.approx((observed, central, error, low, high, held), abs=1e-8)
        assert summary[1:] == pytest.approx((*row[1:4], 1, error, abs(error), float(held)), abs=1e-8)


def test_each_scenario_takes_its_own_hypotheses(plain):
    for scenario, hypothesis in (("low", "pessimistic"), ("high", "optimistic")):
        ours = pick(plain.indicators, scenario=scenario, region="X")
        assert_allclose(ours["tfr"], tfr(plain)[hypothesis, "X"])
        assert_allclose(ours["net_migration"], flows(plain)["net"][hypothesis, "X"])
        q, ax = table(plain, hypothesis, "X", "male", 2030)
        lived = by_hand.years_lived(q, ax[0])
        men = pick(plain.population, scenario=scenario, region="X", sex="male").set_index(["year", "age"])["population"]
        moves = pick(plain.migration, hypothesis=hypothesis, region="X", sex="male", year=2030, age=70).iloc[0]
        net, survival = moves["immigrants"] - moves["emigrants"], lived[70] / lived[69]
        assert men[2030, 70] == pytest.approx((men[2029, 69] + net / 2) * survival + net / 2, rel=1e-12)
        by_sex = pick(plain.components, scenario=scenario, region="X").pivot(
            index="year", columns="sex", values="births"
        )
        pd.testing.assert_series_equal(by_sex["male"] / 0.515, by_sex["female"] / 0.485, check_names=False)
