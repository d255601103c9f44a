"""pyrlt backtest: its rivals and measures by hand, and that nothing after a base year is used."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.methods.indicators import INDICATORS
from tests.projection import by_hand
from tests.projection.countries import pick, since

pytestmark = pytest.mark.slow

NATION = {"region": "X", "preset": "forecast", "engine": "python"}


@pytest.fixture(scope="module")
def data(_example):
    return since(_example, 2005, regions=["X"])


@pytest.fixture(scope="module")
def result(data):
    return pyrlt.backtest(data, [2014, 2019], 7, simulations=30, **NATION)


def grouped(data, year):
    people = pick(data["population"], date=f"{year + 1}-01-01")
    return np.array(
        [np.add.reduceat(pick(people, sex=s)["population"].to_numpy(), range(0, 86, 5)) for s in ("male", "female")]
    )


def test_the_figures_are_those_of_the_projection_and_the_counts(data, result):
    alone = pyrlt.project(data, 2021, base_year=2014, simulations=30, **NATION)
    rows = pick(result.figures, model="convergent", base_year=2014, indicator="population")
    assert rows["horizon"].tolist() == list(range(1, 8))
    assert_allclose(rows["projected"], pick(alone.indicators, scenario="central")["population"])
    assert_allclose(rows["upper_80"], pick(alone.intervals, indicator="population", sex="total")["upper_80"])
    assert_allclose(rows["observed"], [grouped(data, year).sum() for year in rows["year"]])
    assert_allclose(rows["error"], rows["projected"] - rows["observed"])
    assert pick(result.figures, base_year=2019)["year"].max() == 2024
    e0 = pick(result.figures, model="convergent", base_year=2014, indicator="e0", sex="female")
    assert_allclose(e0["low"], pick(alone.life_expectancy, hypothesis="pessimistic", sex="female")["e0"])
    observed = pyrlt.life_tables(data, "2016", sex="female", preset="hmd", engine="python").life_expectancy
    assert pick(e0, year=2016)["observed"].item() == pytest.approx(observed["e0"].item(), abs=0.03)


def test_the_errors_of_q_are_those_of_the_central_hypothesis(data):
    options = {"only": "mortality", "simulations": 0, **NATION}
    found = pick(pyrlt.backtest(data, 2018, 1, **options).by_age, model="convergent", indicator="qx", sex="male")
    alone = pyrlt.project(data, 2019, base_year=2018, settings={"annuities.ages": []}, **options)
    projected = pick(alone.mortality, hypothesis="central", sex="male")["qx"].to_numpy()
    people = (by_hand.people(data, "X", "male", 2019) + by_hand.people(data, "X", "male", 2020)) / 2
    observed = by_hand.quotients(sum(by_hand.triangles(data, "X", "male", 2019)) / people)
    errors = found.set_index(found["age"].astype(int))["mean_error"]
    assert_allclose(errors.loc[30:90], projected[30:91] - observed[30:91])


def test_an_indicator_of_the_ages_is_back_tested_if_its_entry_says_so(data, monkeypatch):
    monkeypatch.setitem(INDICATORS, "median_age", INDICATORS["median_age"]._replace(backtested=True))
    found = pyrlt.project(data, 2020, base_year=2019, simulations=0, settings={"annuities.ages": []}, **NATION)
    people = by_hand.people(data, "X", "male", 2021) + by_hand.people(data, "X", "female", 2021)
    median = np.interp(people.sum() / 2, people.cumsum(), np.arange(1, 102))
    projected = pick(found.indicators, scenario="central")["median_age"].item()
    assert_allclose(pick(found.backtest, indicator="median_age")[["observed", "projected"]], [[median, projected]])


def test_nothing_after_the_base_year_is_used(data, result):
    later = {name: frame.copy() for name, frame in data.items()}
    for name, frame in later.items():
        if name != "regions":
            after = frame["date"] > "2015-01-01" if name == "population" else frame["year"] > 2014
            frame[frame.columns[-1]] *= np.where(after, 1.5, 1)
    other = pyrlt.backtest(later, 2014, 7, simulations=30, **NATION).figures
    columns = ["model", "projected", "lower_95", "high"]
    pd.testing.assert_frame_equal(other[columns], pick(result.figures, base_year=2014)[columns].reset_index(drop=True))


def test_the_rivals_and_the_measures_by_hand(data, result):
    earlier, base, later = (grouped(data, year) for year in (2009, 2014, 2019))

    def cohorts(people):
        return np.column_stack([people[:, :-2], people[:, -2:].sum(axis=1)])

    older = base[:, 1:] / cohorts(earlier) * cohorts(base)
    projected = np.column_stack([base[:, 0] / base[1, 3:9].sum() * older[1, 2:8].sum(), older])
    row = pick(result.by_region, model="hamilton-perry", base_year=2014)
    assert row["horizon"].item() == 5
    assert row["relative_error"].item() == pytest.approx(np.abs(projected - later).sum() / later.sum())

    men = pick(result.figures, indicator="e0", sex="male")
    annual = pyrlt.backtest(data, 2009, 10, only="mortality", simulations=0, **NATION)
    assert pick(men, model="constant-rates", base_year=2014)["projected"].std() < 1e-3
    line = pick(men, model="straight-line", base_year=2019)["projected"]
    assert_allclose(np.diff(line, 2), 0, atol=1e-9)
    past = pick(annual.figures, model="convergent", indicator="e0", sex="male")
    assert np.diff(line)[0] == pytest.approx(np.polyfit(past["year"], past["observed"], 1)[0], abs=0.05)

    cases = pick(result.figures, model="convergent", indicator="e65")
    summary = pick(result.summary, model="convergent", indicator="e65").iloc[0]
    held = cases["observed"].between(cases["lower_80"], cases["upper_80"]).mean()
    assert_allclose(
        summary[["cases", "mean_abs_error", "held_80"]].astype(float), [24, cases["error"].abs().mean(), held]
    )
    assert set(pick(result.summary, indicator="population")["cases"]) == {2}


def test_a_model_that_cannot_be_fitted_is_left_out_there(data):
    models = ["lee-carter", "convergent"]
    found = pyrlt.backtest(data, [2006, 2019], 2, model=models, only="mortality", simulations=0, **NATION)
    assert set(found.figures["base_year"]) == {2019}
    assert set(models) <= set(found.summary["model"])
    assert "lee-carter is left out from the base year 2006: Too few years" in " ".join(found.notes["message"])


@pytest.mark.parametrize(
    ("base", "words"), [(None, "base_year=2014"), (2024, "other than the last"), (2006, "Too few")]
)
def test_a_base_year_that_cannot_be_tested(data, base, words):
    with pytest.raises(pyrlt.InputError, match=words):
        pyrlt.backtest(data, base, **NATION)


def test_the_routines_by_hand(engine):
    line = engine.run(
        "straight_line", ["a", "b"], past=[[1, 2, np.nan, 4, 5, 6], [1, 2, 3, 4, *[np.nan] * 2]], horizon=2
    )
    assert (line["line"][0].round(9).tolist(), line["status"].tolist()) == ([7, 8], [0, 1])
    nobody = engine.run("hamilton_perry", ["a"], earlier=np.zeros((1, 2, 18)), base=np.ones((1, 2, 18)), steps=1)
    assert nobody["population"][0, 0, 0].tolist() == [*[1] * 17, 2]
    cases = {"observed": [[10, 20, np.nan, 8]], "projected": [[11, 17, 5, np.nan]]}
    found = engine.run("forecast_errors", ["a"], **cases, lower=[[10, 15, 0, np.nan]], upper=[[13, 19, 9, np.nan]])
    names = ("years", "mean_error", "mean_abs_error", "relative_error", "limits_held")
    measures = [found[name].item() for name in names]
    assert_allclose(measures, [2, -1, 2, 4 / 30, 0.5])


@pytest.mark.r
def test_the_command_passes_the_cross_check(cli, data, tmp_path):
    (tmp_path / "data").mkdir()
    for name, frame in data.items():
        frame.to_csv(tmp_path / "data" / f"{name}.csv", index=False)
    options = ("--preset", "forecast", "--base-year", 2014, "--base-year", 2019, "--horizon", 5, "--simulations", 5)
    done = cli("backtest", "data", *options, "--out", "out")
    assert done.returncode == 0, done.stderr
    assert "Cross-check passed" in done.stdout and "hamilton-perry" in done.stdout
    assert (tmp_path / "out" / "by_horizon.csv").exists()
