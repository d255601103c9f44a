"""Default tables from counts whose youngest and oldest ages are in groups."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pyrlt
from validation import open_age
from validation.forecast import country_folders

COUNTS, E0 = open_age.stationary(5e6)


def frames(top=110, width=1, old_deaths=1.0):
    deaths = COUNTS.assign(deaths=COUNTS["deaths"] * np.where(COUNTS.index >= 85, old_deaths, 1))
    years = pd.DataFrame({"sex": "total", "year": range(2020, 2023)})
    dates = pd.DataFrame({"sex": "total", "date": [f"{year}-01-01" for year in range(2020, 2024)]})
    return {
        "deaths": years.merge(open_age.pooled(deaths[["age", "deaths"]], top, width), how="cross"),
        "population": dates.merge(open_age.pooled(COUNTS[["age", "population"]], top, width), how="cross"),
    }


def run(data, **options):
    return pyrlt.life_tables(data, "2020-2022", **{"engine": "python"} | options)


def e0(data, **options):
    return run(data, **options).life_expectancy["e0"].item()


@pytest.mark.parametrize(("top", "width"), [(110, 1), (90, 1), (85, 5), (80, 5), (75, 5)])
@pytest.mark.parametrize("options", [{}, {"preset": "hmd"}], ids=["default", "hmd"])
def test_a_stationary_population_gives_its_own_e0(top, width, options):
    result = run(frames(top, width), **options)
    assert result.life_expectancy["e0"].item() == pytest.approx(E0, abs=0.03)
    assert "warning" not in set(result.notes["level"])


@pytest.mark.parametrize("basis", ["cohorts", "central"])
def test_more_deaths_in_the_open_group_lower_e0_as_they_must(basis):
    usual, more = (run(frames(85, 5, share), settings={"tables.basis": basis}).life_tables for share in (1, 1.3))
    assert more["qx"][:85].tolist() == usual["qx"][:85].tolist()
    # In a stationary population, e(85) is the group's people over its deaths.
    assert usual["ex"][85] == pytest.approx(COUNTS["population"][85:].sum() / COUNTS["deaths"][85:].sum(), rel=1e-3)
    assert more["ex"][85] == pytest.approx(usual["ex"][85] / 1.3, rel=1e-3)
    assert usual["ex"][0] - more["ex"][0] > 0.5


def test_an_open_group_that_no_rising_curve_can_meet_is_refused_with_a_remedy_that_works():
    with pytest.raises(pyrlt.InputError, match=r"open age group is out of line.*preset=.ons"):
        run(frames(85, 5, 0.55))
    assert e0(frames(85, 5, 0.55), preset="ons") > E0


def test_the_users_first_fitted_age_is_never_replaced():
    assert e0(frames(85, 5), settings={"closure.fit_from": 78}) != e0(frames(85, 5))
    with pytest.raises(pyrlt.InputError, match=r"lower closure\.fit_from"):
        run(frames(85, 5), settings={"closure.fit_from": 85})


def test_deaths_at_0_to_4_are_mostly_those_of_infants(small):
    nation = {name: small[name].query("region == 'X'") for name in ("deaths", "population", "births")}
    grouped = nation | {name: open_age.pooled(nation[name], 85) for name in ("deaths", "population")}
    single, split = (pyrlt.life_tables(data, sex="total", engine="python").life_tables for data in (nation, grouped))
    assert split["qx"][0] == pytest.approx(single["qx"][0], rel=0.15)


@pytest.mark.parametrize("groups", [[0, 5, 10], [0, 1, 5, 10], [0, 10], [0], [0, 1]], ids=str)
def test_given_rates_of_children_in_groups_give_the_e0_of_their_complete_table(groups):
    age = np.arange(111)
    rate = 0.2 * np.exp(-1.6 * age) + 0.02 * np.exp(-0.35 * age) + 0.003 + 1e-4 * np.exp(0.088 * age)
    alive = np.exp(-np.append(0, rate.cumsum()))
    lived = -np.diff(alive) / rate
    first = [*groups, *range(15, 90, 5)]
    ages = [f"{start}-{end - 1}" for start, end in pairwise(first)] + ["85+"]
    rates = pd.DataFrame({"age": ages, "mx": np.add.reduceat(-np.diff(alive), first) / np.add.reduceat(lived, first)})
    found = pyrlt.from_rates(rates.replace("0-0", "0").assign(sex="male"), engine="python").life_expectancy
    assert found["e0"].item() == pytest.approx(lived.sum(), abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("people", "method"), [(10_000, "topals"), (1_000_000, "crude")])
@pytest.mark.parametrize("basis", ["cohorts", "central"])
def test_95_percent_limits_hold_93_to_97_percent_with_an_open_group(people, method, basis):
    found = open_age.coverage(people, method, basis, draws=1000)
    assert found["refused %"] == 0
    assert 93 <= found["true %"] <= 97


@pytest.mark.slow
def test_twelve_countries_against_the_database_and_from_pooled_counts(shared):
    errors = pd.concat(map(open_age.errors, country_folders(shared)))
    sizes = errors[["e0", "q0"]].abs().groupby(errors["ages"]).mean()
    assert errors.groupby("ages")["e0"].count().tolist() == [48, 48]
    assert sizes["e0"]["single ages"] <= 0.05
    assert sizes["e0"]["0-4 ... 85+"] <= 0.07
    assert sizes["q0"]["0-4 ... 85+"] <= 0.08
