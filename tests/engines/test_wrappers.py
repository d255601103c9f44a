"""What a user's R routine may ask for, and what is done with its Lee-Carter fit."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyrlt
from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.identity import TEXTS
from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.home import find_r
from pyrlt.engines.r.scripts import find_scripts
from pyrlt.engines.runner import Runner
from pyrlt.errors import REngineError
from pyrlt.labelled import labelled
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.notes import NoteLog
from pyrlt.validating.reproducer import reproducer_files
from tests.projection.countries import project, since
from tests.r_helpers import wrapped

QUICK = {"mortality.method": "svd", "fertility.first_year": 2023}
ODD = 'Açores "\\ 1'
SCRIPTS = {
    "forecast_arima": """function(sex, region, period, years) {
        k <- cbind(years[, 2] + 1e4 * (sex == "female") +
          1e5 * (region %in% 'A\\u00e7ores "\\\\ 1') + 1e6 * is.na(period))
        list(status = 0 * years[, 1], mean = k, lower = k, upper = k)
    }""",
    "join_ages": """function(..., sex = "mine")
        list(status = 0, log_m = array(c(...length(), nchar(sex)), c(1, 1, 2)))""",
    "survival_ratios": "function(Lx, gender) list(status = 0, survival = Lx * gender)",
    "meet_targets": "function(path, unused) list(status = 0, path = path)",
    "population_indicators": """function(base, population, births)
        get("population_indicators", parent.env(parent.env(environment())))(base, population, births, "completed")""",
}
# Each series under other constraints: k(1) = 0; a sum of squares of 1; the opposite sign; and then another fit.
RESTATED = """
  result$ax[1, ] <- result$ax[1, ] + result$bx[1, ] * result$kt[1, 1]
  result$kt[1, ] <- result$kt[1, ] - result$kt[1, 1]
  scale <- c(1, sqrt(sum(result$bx[2, ]^2, na.rm = TRUE)), -1, 2)[seq_len(nrow(result$bx))]
  result$bx <- result$bx / scale
  result$kt <- result$kt * replace(scale, scale == 2, 2.01)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = wrapped(tmp_path_factory.mktemp("r-dir"), "lee_carter", after=RESTATED)
    for name, text in SCRIPTS.items():
        (folder / f"{name}.R").write_text(f"{name} <- {text}\n")
    return folder


@pytest.fixture(scope="module")
def theirs(folder):
    engine = REngine(find_scripts(folder), 600, NoteLog())
    yield engine
    engine.close()


@pytest.fixture
def told(monkeypatch):
    """By routine, what a user's script would be told of each series."""
    seen, compute = {}, PythonEngine.compute

    def recording(self, call):
        years = [tuple(row[~np.isnan(row)]) for row in call.identities["years"]]
        seen.setdefault(call.routine.name, set()).update(zip(*map(call.identities.get, TEXTS), years, strict=True))
        for entry in call.routine.inputs:
            if "year" in entry.axes:
                assert {len(each) for each in years} == {call.sizes["year"]}, call.routine.name
        return compute(self, call)

    monkeypatch.setattr(PythonEngine, "compute", recording)
    return seen


def test_the_series_of_life_tables_and_of_rates(small, told):
    tables = pyrlt.life_tables(small, ["2021-2024", "2023-2024"], region="X", sex="male", engine="python")
    assert told["life_table"] == told["crude_quotients"]
    assert told.pop("life_table") == {
        ("male", "X", "2021-2024", (2021, 2022, 2023, 2024)),
        ("male", "X", "2023-2024", (2023, 2024)),
    }
    rates = tables.life_tables.query("period == '2023-2024'")
    pyrlt.from_rates(rates[["region", "sex", "period", "age", "qx"]], engine="python")
    assert told.pop("life_table") == {("male", "X", "2023-2024", (2023, 2024))}
    pyrlt.from_rates(rates[["age", "qx"]], engine="python")
    assert told["life_table"] == {(None, None, None, ())}


def test_the_series_of_a_projection(_example, told):
    settings = {"mortality.data": "annual", "mortality.leave_out": [2020], "migration.internal": "residual"}
    settings |= {"mortality.targets.central.male.2026": 80, "projection.scenarios": "central"}
    regions, sexes, ahead = ["X", "X1", "X2", "X3"], ("male", "female"), (2025, 2026)
    project(since(_example, 2018, flows_from=2021, regions=regions), 2026, QUICK | settings)
    assert told["lee_carter"] == {(sex, "X", None, (2018, 2019, 2021, 2022, 2023, 2024)) for sex in sexes}
    assert told["random_walk"] == {(sex, "X", None, tuple(range(2018, 2025))) for sex in sexes}
    assert told["close_table"] == {(s, r, str(y), (y,)) for s in sexes for r in regions for y in ahead}
    assert told["fertility_rates"] == {(None, region, None, (2023, 2024)) for region in regions}
    assert told["project_population"] == {(None, "X", None, ahead), (None, None, None, ahead)}
    without_region = {name for name, series in told.items() if any(region is None for _, region, *_ in series)}
    assert without_region == {"project_population", "share_out"}


@pytest.mark.r
def test_they_reach_r_and_its_reproducer_without_the_refused(theirs, tmp_path, monkeypatch):
    monkeypatch.setitem(ROUTINES, "forecast_arima", replace(ROUTINES["forecast_arima"], batch=2))
    engine = CheckedEngine(theirs, Comparison(), NoteLog())
    k = labelled([1, 3, 2, 5, 4, 7], region=["A", ODD], sex=["male", "female"], year=range(2001, 2007))
    given = {"k": k.assign_coords(period=("region", ["2016-2018", ""])), "horizon": 1, "level": 0.9}
    found = Runner(engine, refused={("A", "male"): None}).attempt("forecast_arima", **given, p=0, q=0, drift=1)
    assert_array_equal(found["mean"].squeeze("year"), [[np.nan, 12002], [1102002, 1112002]])

    for name, write in reproducer_files(engine.comparison.mismatches[-1], theirs.scripts).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write(tmp_path / name)
    command = [find_r() / "bin" / "Rscript", "--vanilla", tmp_path / "reproduce.R"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "R: 1112002\n"


@pytest.mark.r
def test_dots_and_defaults_get_none_of_them(theirs):
    found = Runner(theirs).require("join_ages", {"sex": "female"}, inner=[[1]], outer=[[1, 1]], first_age=0)
    assert found["log_m"].values.tolist() == [[3, len("mine")]]


@pytest.mark.r
def test_an_unknown_argument_gets_the_list_of_those_there_are(theirs):
    with pytest.raises(REngineError, match=r"no argument 'gender' .* There are: Lx, ages, open_group, sex, "):
        theirs.run("survival_ratios", ["a"], Lx=[[1]], ages=101, open_group="pooled")
    assert (
        theirs.run("meet_targets", ["a"], path=[[3]], target=[[3]], before=[[0]], after=[[0]], by="ratio")["path"] == 3
    )
    assert any(
        "'unused'" in warning and "path, target, before, after, by, sex" in warning
        for warning in theirs.report().warnings
    )


@pytest.mark.r
@pytest.mark.parametrize(("age", "differing"), [("completed", set()), ("reached", {"mean_age_at_birth"})])
def test_the_cross_check_catches_a_script_that_ignores_an_argument_that_matters(theirs, age, differing):
    inputs = {"base": np.ones((1, 2, 101)), "population": np.ones((1, 1, 2, 101)), "births": np.ones((1, 1, 37))}
    engine = CheckedEngine(theirs, Comparison(), NoteLog())
    engine.run(
        "population_indicators", ["a"], **inputs, women=inputs["births"] * np.nan, fertility_age=age, youngest_mother=14
    )
    assert set(engine.comparison.to_frame().query("not ok")["quantity"]) == differing


@pytest.mark.r
def test_only_an_equivalent_lee_carter_fit_passes(theirs):
    age, year = np.arange(10), np.arange(6)[:, None]
    deaths = np.tile(1000 * np.exp(age / 10 - year * (0.01 + age / 300)) + 5 * np.sin(age * year), (4, 1, 1))
    options = {"method": "svd", "package": "own", "refit_k": 0, "min_deaths": 0, "age_pattern": "free"}
    engine = CheckedEngine(theirs, Comparison(), NoteLog())
    engine.run("lee_carter", list("abcd"), deaths=deaths, exposure=0 * deaths + 1e5, first_age=1, last_age=8, **options)
    assert engine.comparison.to_frame().query("not ok")[["series", "quantity"]].to_numpy().tolist() == [["d", "kt"]]


@pytest.mark.r
@pytest.mark.slow
def test_an_equivalent_fit_gives_the_same_projection_on_workers(_example, tmp_path):
    wrapped(
        tmp_path, "lee_carter", before="stopifnot(sex == c('male', 'female'), t(years) == 2017:2023)", after=RESTATED
    )
    script = tmp_path / "lee_carter.R"
    script.write_text(script.read_text().replace("function(...)", "function(..., sex, years)"))
    data, settings = since(_example, 2016, regions=["X"]), {"preset": "ine", "mortality.targets.central.male.2026": 80}
    ours = project(data, 2026, settings, only="mortality")
    with ThreadPoolExecutor(1) as pool:
        found = pyrlt.project(data, 2026, settings=settings, only="mortality", r_dir=tmp_path, executor=pool)
    assert found.verdict == "passed"
    pd.testing.assert_frame_equal(found.lee_carter, ours.lee_carter, rtol=1e-7)
    assert_allclose(found.mortality["qx"], ours.mortality["qx"], rtol=1e-7)
