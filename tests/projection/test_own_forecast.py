"""A user's own forecast of mortality."""

import numpy as np
import pytest

import pyrlt
from tests.engines.test_own_methods import written

IN_R = """function(deaths, person_years, year, future_year, sex, fall) {
  last <- rowSums(deaths[, year > 2019]) / rowSums(person_years[, year > 2019])
  outer(last, (1 - fall[[1 + (sex == "female")]])^(future_year - 2022))
}"""
IN_PYTHON = """(deaths, person_years, year, future_year, sex, fall):
    last = deaths[:, year > 2019].sum(axis=1) / person_years[:, year > 2019].sum(axis=1)
    return last[:, None] * (1 - fall[sex == "female"]) ** (future_year - 2022)"""
SETTINGS = {"mortality.model": "own", "own.forecast.fall": [0.02, 0.01]}
ALONE = {"only": "mortality", "region": "X"}


@pytest.mark.parametrize("ages", [(0, 99), (55, 89)])
def test_its_rates_are_published_at_its_ages(example, exampleland, tmp_path, ages):
    options = {"engine": "python", "simulations": 0, **ALONE, **written(tmp_path, "forecast", python=IN_PYTHON)}
    result = pyrlt.project(exampleland, 2030, settings=SETTINGS | {"mortality.ages": ages}, **options)
    q = result.mortality.query("hypothesis == 'central' and year == 2030").set_index(["sex", "age"])["qx"]
    for sex, fall in (("male", 0.02), ("female", 0.01)):
        rows = "region == 'X' and sex == @sex and year > 2019 and age in (70, '70')"
        m = example["deaths"].query(rows)["deaths"].sum() / example["exposure"].query(rows)["exposure"].sum()
        m *= (1 - fall) ** 8
        assert q[sex, 70] == pytest.approx(m / (1 + m / 2), rel=1e-10)
    assert 0 < q["male", 30] < q["male", 54] < q["male", 56]
    assert (
        (result.annuities["cohort"] > result.annuities["period"]).loc[result.annuities["hypothesis"] == "central"].all()
    )


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize("python", [IN_PYTHON, None], ids=["both", "r-alone"])
def test_it_serves_regions_paths_and_the_bootstrap(exampleland, tmp_path, python):
    settings = SETTINGS | {"mortality.ages": (40, 99), "mortality.bootstrap": 3, "paths.checked": 2}
    settings |= {"projection.level": 1, "mortality.regional": "glm", "annuities.ages": []}
    folders = written(tmp_path, "forecast", IN_R, python)
    result = pyrlt.project(exampleland, 2027, only="mortality", simulations=45, settings=settings, **folders)
    assert result.verdict == ("passed" if python else "partial")
    limits = result.intervals.query("year == 2027")
    assert np.isfinite(limits["lower_80"]).all() and (limits["lower_80"] < limits["upper_80"]).all()


def test_a_rate_of_zero_is_refused(exampleland, tmp_path):
    folders = written(tmp_path, "forecast", python=IN_PYTHON.replace("return last", "return 0 * last"))
    with pytest.raises(
        pyrlt.InputError, match="X male: your own forecast gave a rate at age 0 that is missing or not above 0"
    ):
        pyrlt.project(exampleland, 2026, settings=SETTINGS, engine="python", **ALONE, **folders)
