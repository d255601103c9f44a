"""The accepted differences of the public programs have the causes that their settings files give."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.engines.r.home import find_r
from validation.migrations.programs import FOLDER

# Each term of the law is fitted on its own ages, and those fits start the search for all eight parameters.
NELDER_MEAD = """
deaths <- read.csv("data/deaths.csv")$deaths
alive <- read.csv("data/exposure.csv")$exposure + deaths / 2
childhood <- function(p, x) p[1]^((x + p[2])^p[3])
hump <- function(p, x) p[1] * exp(-p[2] * log(x / p[3])^2)
senescence <- function(p, x) p[1] * p[2]^x
law <- function(p, x) childhood(p[1:3], x) + hump(p[4:6], x) + senescence(p[7:8], x)
fit <- function(odds, start, x, ...) {
  objective <- function(q) -sum(deaths[x + 1] * log(q) + (alive - deaths)[x + 1] * log(1 - q))
  optim(start, function(p) objective(odds(p, x) / (1 + odds(p, x))), ...)
}
start <- c(
  fit(childhood, rep(0.01, 3), 0:4)$par, fit(hump, c(0.01, 5, 18), 15:24)$par, fit(senescence, c(0.01, 1), 24:98)$par
)
stopped <- fit(law, start, 0:98)
gain <- stopped$value - fit(law, start, 0:98, control = list(maxit = 5000))$value
cat(stopped$convergence, gain, format(plogis(log(law(stopped$par, 0:99))), digits = 15))
"""


@pytest.mark.r
@pytest.mark.slow
def test_leuvens_curve_is_where_nelder_mead_ran_out_of_evaluations(shared):
    folder = shared / "legacy" / "leuven-hp"
    command = [find_r() / "bin" / "Rscript", "--vanilla", "-"]
    printed = subprocess.run(command, input=NELDER_MEAD, cwd=folder, capture_output=True, text=True, check=True).stdout
    code, gain, *stopped = map(float, printed.split())
    old = pd.read_csv(folder / "hp.csv")["qx"]
    assert_allclose(stopped, old, rtol=1e-6)
    assert code == 1 and gain > 10  # optim's code for its limit, and the log-likelihood that going on would add

    ours = pyrlt.life_tables(folder / "data", config=FOLDER / "leuven-hp.toml", engine="python").life_tables[:99]
    deaths, alive = ours["deaths"], ours["exposure"]
    theirs, own = ((deaths * np.log(q) + (alive - deaths) * np.log1p(-q)).sum() for q in (old[:99], ours["qx"]))
    assert own - theirs == pytest.approx(205, abs=0.5)


def test_zurichs_years_lived_at_100_are_the_observed_person_years(shared):
    last = pd.read_csv(shared / "legacy" / "zurich" / "le_mult.csv").query("age == 100")
    assert len(last) == 20 and (last["lx"] == 0).all()
    assert_allclose(last["Lx_"], last["Px"])
