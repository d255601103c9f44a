"""The stochastic mortality models on 35 ages by 51 years with each link, in Python and in StMoMo or else plain gnm."""

import tempfile
from itertools import product
from pathlib import Path

from pyrlt.engines.session import Session
from pyrlt.methods.arrays import Arrays
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from validation.benchmarks.lee_carter import baseline_package
from validation.benchmarks.measure import DATA, Row, Times, measure_function, timed
from validation.mortality_models import english_men, fit

GOAL = 10
# The baselines take the routine's place, as a user's script would, and are called with their defaults.
SCRIPT = """
library({package})
mortality_model <- function(deaths, exposure, period_terms, cohorts, link) {{
  set.seed(1)
  d <- t(deaths[1, , ])
  e <- t(exposure[1, , ])
  birth <- col(d) - row(d) + nrow(d)
  w <- (birth > {clipped} & birth <= cohorts - {clipped}) + 0
  z <- c(row(d)) - mean(row(d))
  cells <- data.frame(d = c(d), e = c(e), x = factor(row(d)), t = factor(col(d)), c = factor(birth), z = z)
  cells <- droplevels(cells[w > 0, ])
  blank <- function(...) array(0, c(1, ...))
  list(
    status = 0, deviance = suppressWarnings({fit})$deviance, ax = blank(nrow(d)), bx = blank(period_terms, nrow(d)),
    kt = blank(period_terms, ncol(d)), gc = blank(cohorts), log_m = 0 * deaths
  )
}}
"""
CALLS = {
    "StMoMo": "fit({}, Dxt = d, Ext = e, wxt = w, verbose = FALSE)",
    "gnm": "gnm(d ~ -1 + offset(log(e)) + {}, family = poisson, data = cells, verbose = FALSE)",
    "gnm logit": "gnm(d / e ~ -1 + {}, weights = e, family = binomial, data = cells, verbose = FALSE)",
}
MODELS = {
    "cbd": {"StMoMo": "cbd(link)", "gnm": "t + t:z"},
    "apc": {"StMoMo": "apc(link)", "gnm": "x + t + c"},
    "m7": {"StMoMo": "m7(link)", "gnm": "t + t:z + t:I(z^2) + c"},
    "plat": {"StMoMo": 'StMoMo(link, TRUE, c("1", function(x, ages) mean(ages) - x), "1")', "gnm": "x + t + t:z + c"},
    "renshaw-haberman": {"StMoMo": "rh(link, approxConst = TRUE)", "gnm": "x + Mult(x, t) + c"},
    # Li-Lee is fitted in steps of this form.
    "lee-carter": {"StMoMo": "lc(link)", "gnm": "x + Mult(x, t)"},
}


def run() -> list[Row]:
    surface, package, rows = english_men(DATA), baseline_package(), []
    for link, (model, forms) in product(("log", "logit"), MODELS.items()):
        call = CALLS.get(f"{package} {link}", CALLS[package]).format(forms[package])
        clipped = 0 if model in ("cbd", "lee-carter") else 3
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "mortality_model.R").write_text(SCRIPT.format(package=package, fit=call, clipped=clipped))
            baseline = measure_function(fit_times, surface, model, link, "r", 1, Path(folder))
        usage = measure_function(fit_times, surface, model, link, "python", 20)
        work, ratio = f"{model} on the {link} link, 35 ages by 51 years", baseline.processor / usage.processor
        wanted = f"at least {GOAL} times {package}'s speed"
        rows.append(Row(work, package, baseline.processor, baseline.peak_bytes))
        rows.append(Row(work, "Python", usage.processor, usage.peak_bytes, ratio, wanted, ratio >= GOAL))
    return rows


def fit_times(surface: Arrays, model: str, link: str, engine: str, runs: int, r_dir: Path | None = None) -> Times:
    """Returns the mean times of a fit, after a first one that loads the packages."""
    with Session(Settings.model_validate({"engine": engine}), r_dir, NoteLog(), None) as session:

        def once() -> None:
            if fit(surface, session.engine, model, link=link)["status"].any():
                raise RuntimeError(f"The model {model} was refused.")

        once()
        return timed(once, runs)
