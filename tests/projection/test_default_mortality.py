"""The default's mortality after a shock, in a small country, and from counts with an open group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from tests.projection.countries import REGIONS, e0, noted, pick, project, since
from tests.projection.test_guards import guards, nation
from validation import shocks
from validation.open_age import pooled

CENTRAL = {"projection.scenarios": "central"}


def default(data, to, settings=None, **options):
    return project(data, to, settings, preset="forecast", simulations=0, **options)


def with_open_group(frames, top=85):
    return frames | {name: pooled(frames[name].astype({"age": str}), top, 1) for name in ("deaths", "population")}


def change_in_deaths(result):
    return pick(result.first_year, quantity="deaths").set_index("region")["change"]


@pytest.fixture(scope="module")
def calm():
    return default(nation(), 2030, only="mortality")


@pytest.mark.parametrize("years", [[2020], [2019, 2020], [2018, 2019], [2018]])
def test_a_shock_enters_neither_the_trend_nor_the_limits(calm, years):
    result = default(nation(shocks=dict.fromkeys(years, 1.2)), 2030, only="mortality")
    assert not guards(result)
    assert_allclose(e0(result)[:, "N", "total", 2030], e0(calm)[:, "N", "total", 2030], atol=0.2)
    lost = e0(calm)["central", "N", "total", 2021] - e0(result)["central", "N", "total", 2021]
    assert lost == pytest.approx(0.95 * (2020 in years), abs=0.15)  # a fifth more deaths cost 1.9 years
    excess = pick(result.convergent, age=80)["excess"]
    assert_allclose(excess, np.log(1.2) * (2020 in years), atol=0.04)  # three times the chance in two years' deaths


def test_a_lasting_rise_stays_and_is_not_carried_on(calm):
    result = default(nation(shocks=dict.fromkeys(range(2015, 2021), 1.4)), 2060, only="mortality")
    path = e0(result)["central", "N", "total"]
    assert path[2030] < e0(calm)["central", "N", "total", 2030] - 3
    assert (np.diff(path) > 0).all() and not guards(result)


@pytest.mark.parametrize("seed", range(3))
def test_chance_in_a_small_country_is_neither_trend_nor_shock(_example, seed):
    rng, frames = np.random.RandomState(seed), since(_example, 1995, regions=["X"])
    deaths, people = frames["deaths"], frames["population"]
    small = {
        "deaths": deaths.assign(deaths=rng.binomial(deaths["deaths"].astype(int), 0.05)),
        "population": people.assign(population=people["population"] * 0.05),
    }
    result = default(small, 2036, only="mortality")
    q = pick(result.mortality, sex="male").pivot(index=["hypothesis", "year"], columns="age", values="qx")
    assert (np.diff(q.loc[:, 50:110]) > 0).all() and not guards(result)
    men = e0(result)[:, "X", "male", 2036]
    assert 2 < men["optimistic"] - men["pessimistic"] < 5.5


def test_ages_without_deaths_do_not_lower_a_village_s_e0(_example):
    frames, share = since(_example, 2005, regions=["X"]), 0.0005
    deaths, people = frames["deaths"], frames["population"]
    whole, found = default(frames, 2025, only="mortality"), []
    for seed in range(3):
        few = np.random.RandomState(seed).binomial(deaths["deaths"].astype(int), share)
        village = {
            "deaths": deaths.assign(deaths=few),
            "population": people.assign(population=people["population"] * share),
        }
        found.append(e0(default(village, 2025, only="mortality"))["central", "X", "total", 2025])
    assert np.mean(found) == pytest.approx(e0(whole)["central", "X", "total", 2025], abs=1.5)


def test_the_first_year_continues_the_last(country):
    result = default(country, 2026, CENTRAL)
    assert (change_in_deaths(result).abs() < 0.03).all()
    q = result.mortality.pivot(index=["hypothesis", "region", "sex", "year"], columns="age", values="qx")
    assert (np.diff(q.loc[:, 50:110]) > 0).all()


@pytest.mark.parametrize(("top", "data"), [(85, "annual"), (75, "annual"), (85, "three-year")])
@pytest.mark.slow
def test_an_open_group_gives_what_single_ages_do(recent, top, data):
    settings = CENTRAL | {"mortality.data": data}
    single, grouped = (default(frames, 2026, settings) for frames in (recent, with_open_group(recent, top)))
    assert_allclose(change_in_deaths(grouped), change_in_deaths(single), atol=0.015)
    assert_allclose(e0(grouped)["central", "X"], e0(single)["central", "X"], atol=0.15)


def test_more_deaths_in_a_region_s_open_group_count_there(recent):
    frames = with_open_group(recent)
    deaths = frames["deaths"]
    more = deaths["deaths"] * np.where((deaths["region"] == REGIONS[0]) & (deaths["age"] == "85+"), 1.3, 1)
    regional = deaths.assign(deaths=more).query("region != 'X'")
    keys = [key for key in deaths if key not in ("region", "deaths")]
    national = regional.groupby(keys, as_index=False)["deaths"].sum().assign(region="X")
    before = default(frames, 2026, CENTRAL)
    after = default(frames | {"deaths": pd.concat([national, regional])}, 2026, CENTRAL)
    lost = (e0(before) - e0(after))["central", :, "female", 2025]
    assert lost[REGIONS[0]] > 0.4 and (lost[REGIONS[1:]].abs() < 0.15).all()
    assert (change_in_deaths(after).abs() < 0.03).all()


def test_an_open_group_out_of_all_line_is_refused_with_a_remedy(recent):
    frames = with_open_group(recent)
    frames["deaths"].loc[frames["deaths"]["age"] == "85+", "deaths"] //= 10
    options, accepted = {"only": "mortality", "region": "X"}, {"screening.accept": ["deaths-by-age", "death-level"]}
    with pytest.raises(pyrlt.InputError, match=r'X male.* out of line.*closure.method = "denuit-goderniaux"'):
        default(frames, 2026, accepted, **options)
    result = default(frames, 2026, accepted | {"closure.method": "denuit-goderniaux"}, **options)
    assert 75 < e0(result)["central", "X", "male", 2025] < 82


def test_deaths_that_fall_after_a_shock_are_no_jump(recent):
    deaths = recent["deaths"]
    recent["deaths"] = deaths.assign(deaths=(deaths["deaths"] * np.where(deaths["year"] == 2024, 1.25, 1)).round())
    result = default(recent, 2026, CENTRAL | {"projection.level": 0})
    assert -0.12 < change_in_deaths(result)["X"] < -0.07
    assert not noted(result, "first-year-jump")["message"].str.startswith("deaths").any()


@pytest.mark.slow
def test_the_pandemic_passes(shared):
    errors = shocks.errors(shared)["error"].abs()
    assert len(errors) == 48 and errors.mean() <= 0.5 and errors.max() <= 1.4


@pytest.mark.slow
def test_iceland(shared):
    result = default(shared / "iceland", 2030, only="mortality", region="ISL")
    men = e0(result)[:, "ISL", "male", 2030]
    assert men["optimistic"] - men["pessimistic"] < 5 and not guards(result)


@pytest.mark.slow
def test_portugal_s_deaths_from_age_groups(shared):
    result = default(shared / "portugal-2024", 2025, CENTRAL | {"projection.level": 0})
    assert abs(change_in_deaths(result).item()) < 0.03
