"""Poisson Lee-Carter on Portugal's 100 ages by 39 years, in each engine and in StMoMo or, without it, plain gnm."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.session import Session
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from validation.benchmarks.measure import DATA, Row, Times, measure_function, timed

WORK = "Poisson Lee-Carter, 100 ages by 39 years"
SEXES = ["Male", "Female"]
FIT: dict[str, Any] = {
    "method": "poisson",
    "package": "own",
    "first_age": 0,
    "last_age": 99,
    "refit_k": 0,
    "min_deaths": 0,
    "age_pattern": "free",
}
# The baselines take the routine's place, as a user's script would. They are called as their manuals do, with defaults.
SCRIPT = """
library({package})
lee_carter <- function(deaths, exposure) {{
  set.seed(1)
  fit_one <- function(d, e) {{
    {fit}
  }}
  n <- nrow(deaths)
  deviance <- vapply(seq_len(n), function(i) suppressWarnings(fit_one(t(deaths[i, , ]), t(exposure[i, , ]))), 0)
  by_age <- matrix(0, n, dim(deaths)[3])
  list(status = numeric(n), ax = by_age, bx = by_age, kt = matrix(0, n, ncol(deaths)), deviance = deviance)
}}
"""
BASELINES = {
    "StMoMo": """model <- fit(lc(), Dxt = d, Ext = e, verbose = FALSE)
    sum(poisson()$dev.resids(d, fitted(model, type = "deaths"), 1))""",
    "gnm": """cells <- data.frame(d = c(d), e = c(e), x = factor(row(d)), t = factor(col(d)))
    deviance(gnm(d ~ -1 + offset(log(e)) + x + Mult(x, t), family = poisson, data = cells, verbose = FALSE))""",
}


def run() -> list[Row]:
    surfaces = {"deaths": _read("Deaths_1x1.txt"), "exposure": _read("Exposures_1x1.txt")}
    package = baseline_package()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lee_carter.R").write_text(SCRIPT.format(package=package, fit=BASELINES[package]))
        baseline = measure_function(fit, surfaces, "r", 1, Path(folder))
    rows = [Row(WORK, package, baseline.processor, baseline.peak_bytes)]
    for side, runs, goal in (("R", 10, 8), ("Python", 100, 100)):
        usage = measure_function(fit, surfaces, side.lower(), runs)
        ratio = baseline.processor / usage.processor
        wanted = f"at least {goal} times {package}'s speed"
        rows.append(Row(WORK, side, usage.processor, usage.peak_bytes, ratio, wanted, ratio >= goal))
    return rows


def fit(surfaces: Arrays, engine: str, runs: int, r_dir: Path | None = None) -> Times:
    """The mean times of one sex's fit, without loading any package. Every side must reach the same deviance."""
    deviance = PythonEngine().run("lee_carter", SEXES, **surfaces, **FIT)["deviance"]
    with Session(Settings.model_validate({"engine": engine}), r_dir, NoteLog(), None) as session:

        def both_sexes() -> None:
            fits = session.engine.run("lee_carter", SEXES, **surfaces, **FIT)
            if not np.allclose(fits["deviance"], deviance, rtol=1e-6):
                raise RuntimeError(f"The fits have the deviances {fits['deviance']}, not {deviance}.")

        both_sexes()
        times = timed(both_sexes, runs)
    return Times(*(seconds / len(SEXES) for seconds in times))


def _read(name: str) -> Array:
    """Sex by year by age, for 1980-2018."""
    table = pd.read_csv(DATA / "portugal-hmd" / name, sep=r"\s+", skiprows=2, na_values=".")
    kept = table["Year"].between(1980, 2018) & table["Age"].isin([str(age) for age in range(100)])
    return table.loc[kept, SEXES].to_numpy().T.reshape(len(SEXES), 39, 100)


def baseline_package() -> str:
    with Session(Settings.model_validate({"engine": "r"}), None, NoteLog(), None) as session:
        assert session.r is not None
        return "StMoMo" if session.r.installed(["StMoMo"]) else "gnm"
