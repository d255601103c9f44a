"""Samples of the bootstrap that fail or run wild, and the cohort effect that makes them do so."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.projection.models.bootstrap import Uncertainty
from tests.projection.countries import noted, pick, project

AGES = np.arange(101)
RENSHAW_HABERMAN = {"model": "renshaw-haberman", "ages": [55, 95]}


def force(age, sex, year):
    return (
        (1e-4 + 3e-3 * (age == 0) + 2e-5 * np.exp(0.1 * age))
        * {"male": 1.2, "female": 0.8}[sex]
        * 0.98 ** (year - 2020)
    )


def nation(size=20_000, curvature=0.0, swing=0.0, rare=(), chance=True):
    """Thirteen years in which all rates fall by 2% a year. At the `rare` ages, only three men ever die."""
    random, deaths, people = np.random.default_rng(0), [], []
    for sex in ("male", "female"):
        alive = np.round(size * np.exp(-force(AGES, sex, 2020).cumsum())) + 5
        for year in range(2010, 2024):
            effects = curvature * (year - AGES - 1940) ** 2 + swing * (-1) ** year
            count = (random.poisson if chance else np.round)(alive * force(AGES, sex, year) * np.exp(effects))
            if sex == "male":
                count[list(rare)] = year in (2014, 2016, 2018)
            keys = {"region": "N", "sex": sex, "age": AGES}
            deaths += [pd.DataFrame(keys | {"year": year, "deaths": count})] * (year < 2023)
            people.append(pd.DataFrame(keys | {"date": f"{year}-01-01", "population": alive}))
    return pyrlt.load({"deaths": pd.concat(deaths), "population": pd.concat(people)})


def run(data, to=2040, paths=0, **mortality):
    settings = {"mortality": {"data": "annual"} | mortality, "paths": {"simulations": paths}}
    settings["screening"] = {"accept": ["deaths-by-age", "impossible-deaths"]}
    return project(data, to, settings, only="mortality", preset="forecast")


def test_a_curvature_that_is_only_chance_does_not_drive_the_forecast():
    result = run(nation(100_000), **RENSHAW_HABERMAN)
    assert len(noted(result, "cohort-curvature")) == 1
    for sex in ("male", "female"):
        true = np.exp(-force(np.arange(64.5, 120, 0.01), sex, 2040).cumsum() / 100).sum() / 100
        e65 = pick(result.life_expectancy, hypothesis="central", sex=sex, year=2040)["e65"].item()
        assert e65 == pytest.approx(true, abs=0.7)


@pytest.mark.slow
def test_a_curvature_that_the_data_show_is_kept():
    result = run(nation(2_000_000, curvature=-3e-4, swing=0.05), 2025, **RENSHAW_HABERMAN)
    g = pick(result.mortality_parameters, sex="male", parameter="gc")
    assert noted(result, "cohort-curvature").empty and np.polyfit(g["index"], g["value"], 2)[0] < -1e-4


@pytest.mark.slow
@pytest.mark.parametrize("chance", [True, False])  # smooth counts give a tame fit, but do not determine it any better
def test_the_refits_keep_the_constraint_and_give_usable_limits(chance):
    result = run(nation(100_000, chance=chance), paths=100, bootstrap=20, **RENSHAW_HABERMAN)
    limits = pick(result.intervals, indicator="e0", year=2040)
    assert noted(result, "bootstrap-samples").empty and (limits["upper_95"] - limits["lower_95"]).between(0.5, 4).all()


@pytest.mark.slow
def test_the_same_failed_samples_are_set_aside_whatever_the_group_and_the_horizon(monkeypatch):
    data, model = nation(rare=[10, 11, 12, 13]), {"model": "apc", "bootstrap": 8}
    short = run(data, 2025, 8, **model)
    monkeypatch.setattr("pyrlt.projection.models.bootstrap.SAMPLES_AT_ONCE", 3)
    long = run(data, 2045, 8, **model)
    assert noted(short, "bootstrap-samples")["message"].item() == noted(long, "bootstrap-samples")["message"].item()
    assert_allclose(long.paths().query("year <= 2025")["value"], short.paths()["value"])


@pytest.mark.slow
@pytest.mark.parametrize(("ages", "rise"), [(range(60, 101), -0.08), ([20], 0.5)])
def test_a_wild_refit_gives_way_to_the_next_sample(monkeypatch, ages, rise):
    def wild_first(self, context, number):
        stream = samples(self, context, number)
        if number == 1:
            deaths = self.nation.deaths
            yield deaths * np.exp(rise * (deaths.year - 2016) * deaths.age.isin(ages))
        yield from stream

    data, samples = nation(200_000), Uncertainty._samples
    expected = run(data, 2025, 3, model="lee-carter", bootstrap=3, bx_penalty=0)
    monkeypatch.setattr(Uncertainty, "_samples", wild_first)
    result = run(data, 2025, 3, model="lee-carter", bootstrap=3, bx_penalty=0)
    assert "set aside 1 of 4 samples" in noted(result, "bootstrap-samples")["message"].item()
    assert_allclose(result.paths()["value"], expected.paths()["value"])


@pytest.mark.slow
def test_too_many_failed_samples_are_refused_and_the_remedy_works():
    data = nation(rare=range(1, 41))
    with pytest.raises(pyrlt.InputError, match=r'3 samples, 5 refits have failed.*"cbd" for pension ages'):
        run(data, 2025, 3, model="apc", bootstrap=3)
    assert noted(run(data, 2025, 3, model="cbd", bootstrap=3), "bootstrap-samples").empty
