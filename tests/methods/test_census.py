"""The census method's routines, on counts worked out separately."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

AGE = np.arange(101.0)
PEOPLE = 50_000 * np.exp(-((AGE / 75) ** 5))
DEATHS = 4 * PEOPLE * (1.5e-3 + 6e-5 * np.exp(0.09 * AGE) + 0.1 * np.exp(-AGE))
DEATHS *= np.random.default_rng(5).uniform(0.9, 1.1, 101)
SEPARATION = [0.7, 0.6, 0.53, 0.5, 0.5]
YOUNG = np.random.default_rng(6).uniform(0.8, 1.2, (9, 5)) * [5000, 1500, 600, 300, 200]  # 1944 to 1952
BIRTHS = np.append(np.arange(50_000.0, 58_000, 1000), np.nan)
KARUP = {
    0: [0, 1, 0, 0],
    1: [-0.064, 0.912, 0.168, -0.016],
    2: [-0.072, 0.696, 0.424, -0.048],
    3: [-0.048, 0.424, 0.696, -0.072],
    4: [-0.016, 0.168, 0.912, -0.064],
}


def graduate(engine, deaths=DEATHS, population=PEOPLE, births=BIRTHS, last_age=84):
    arrays = {"deaths": deaths, "population": population, "young_deaths": YOUNG, "births": births}
    arrays |= {"separation": SEPARATION, "omega": 107}
    settings = {"years": 4, "last_age": last_age, "penalty": 2, "table_ages": 111}
    found = engine.run("king_karup", ["one"], **{name: [v] for name, v in arrays.items()}, **settings)
    return {name: values[0] for name, values in found.items()}


def pivot(age):
    def king(counts):
        below, own, above = (counts[centre - 2 : centre + 3].sum() for centre in (age - 5, age, age + 5))
        return 0.216 * own - 0.008 * (below + above)

    return king(DEATHS / 4) / (king(PEOPLE) + king(DEATHS / 4) / 2)


def test_ages_12_to_84_are_the_mean_of_the_groupings_that_have_begun(engine):
    expected = []
    for age in range(12, 85):
        pivots = [age - past for past in range(5) if age - past >= 12]
        expected.append(np.mean([np.dot(KARUP[age - p], [pivot(p + k) for k in (-5, 0, 5, 10)]) for p in pivots]))
    assert_allclose(graduate(engine)["q"][12:85], expected, rtol=1e-12)


def test_ages_0_and_1_follow_the_sources_formulas(engine):
    def lost(age, first_year):
        d, f = YOUNG[first_year - 1944 :, age], SEPARATION[age]
        return f * d[0] + d[1:4].sum() + (1 - f) * d[4]

    found = graduate(engine)
    assert found["from_births"] == 1
    assert found["q"][0] == pytest.approx(lost(0, 1948) / BIRTHS[4:8].sum())
    assert found["q"][1] == pytest.approx(lost(1, 1948) / (BIRTHS[3:7].sum() - lost(0, 1947)))
    survivors = BIRTHS[:4].sum() - sum(lost(age, 1944 + age) for age in range(4))
    assert found["q"][4] == pytest.approx(lost(4, 1948) / survivors)


def test_without_births_the_young_ages_rest_on_the_count(engine):
    found = graduate(engine, births=np.full(9, np.nan))
    assert found["from_births"] == 0
    assert_allclose(found["q"][:5], (DEATHS / (4 * PEOPLE + DEATHS / 2))[:5])


def test_ages_5_to_11_are_a_spline_held_at_both_ends(engine):
    found = graduate(engine)
    logs = np.log(np.r_[found["q"][4], found["crude"][5:12], found["q"][12]])
    spline = make_smoothing_spline(AGE[4:13], logs, w=np.r_[1e10, np.ones(7), 1e10], lam=2)
    assert_allclose(np.log(found["q"][5:12]), spline(AGE[5:12]), atol=1e-6)


def test_the_oldest_ages_rise_geometrically_to_omega(engine):
    q = graduate(engine)["q"]
    assert_allclose(np.diff(np.log(q[84:108])), -np.log(q[84]) / 23)
    assert (q[107:] == 1).all()


def test_refusals(engine):
    stopped = np.where(AGE < 90, PEOPLE, np.nan)
    assert graduate(engine, population=stopped)["status"] == 1
    assert graduate(engine, population=stopped, last_age=73)["status"] == 0
    assert graduate(engine, deaths=DEATHS * (AGE > 30))["status"] == 2


def test_the_influence_is_the_derivative_from_age_20(engine):
    def table(deaths):
        found = graduate(engine, deaths)
        ax = np.full((1, 111), 0.5)
        return found, ax, engine.run("life_table", ["one"], q=[found["q"]], ax=ax, radix=1)["ex"][0, [0, 65]]

    found, ax, e = table(DEATHS)
    closure = {"closed": [found["q"]], "ax": ax, "cut": [85], "fit_from": [85], "fit_to": 99, "smooth_ages": 0}
    exposure = [found["exposure"]]
    slope = engine.run(
        "expectancy_slopes",
        ["one"],
        q=[found["q"][:100]],
        exposure=exposure,
        method="geometric",
        held=[0 * found["q"]],
        **closure,
    )
    counts = {"deaths": [DEATHS], "population": [PEOPLE], "exposure": exposure, "years": 4, "last_age": 84}
    influence = engine.run("king_karup_influence", ["one"], slope=slope["slope"], **counts)["influence"][0]
    for age in (20, 60, 80, 84, 90, 97):
        numeric = (table(DEATHS + 1e-2 * (age == AGE))[2] - e) / 1e-2
        assert_allclose(influence[:, age], numeric, rtol=1e-3, atol=1e-10)


def test_mu_is_exact_for_a_cubic_and_5m_is_deaths_over_years_lived(engine):
    age = np.arange(12.0)
    lx = 1000 - 30 * age - age**2 - 0.1 * age**3
    Tx = np.cumsum(lx[::-1])[::-1]
    found = engine.run("table_rates", ["one"], lx=[lx], dx=[-np.diff(lx, append=0)], Lx=[lx], Tx=[Tx])
    assert np.isnan(found["mu"][0, 0])
    assert_allclose(found["mu"][0, 1:10], ((30 + 2 * age + 0.3 * age**2) / lx)[1:10])
    assert_allclose(found["m5x"][0, [0, 10]], [(lx[0] - lx[5]) / lx[:5].sum(), lx[10] / lx[10:].sum()])
