"""Stores, in the working folder, what a user of a release would have stored.

test_promises.py runs this file with that release on the path, and gives its name. A later release stores only what is
new in it. It leaves:

- data/, with-settings/, imported/ and other inputs, and r-routines/, the exported scripts;
- out/NAME, a results folder for each of the release's RUNS;
- stored.json: the commands, and the file of each module of pyrlt that ran.
"""

import json
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pyrlt.cli import main

GRADUATED = """--region X --region X1 --region X11 --region X21 --sex total --set
    'methods.regions={X1="lgm", X11="brass", X21="topals"}'"""
EVERY_COMPONENT = """--to 2026 --set projection.scenarios=central --set mortality.first_year=2014
    --set mortality.forecast=[1,1,0] --set fertility.first_year=2012 --set migration.first_year=2020
    --set migration.internal=residual --set migration.product=auto --set migration.components=1"""
NATION = "--to 2026 --set projection.level=0 --set mortality.first_year=2016"
WHOLE_LIVES = """--to 2135 --only mortality --set projection.level=0 --set mortality.first_year=2014
    --set mortality.omega=[105,105] --no-report"""

# The command, its input and its options. Most use Python alone, which is quicker.
FIRST = {
    "defaults": "tables data --region X --region X1 --region X11 --engine both --xlsx",
    "graduated": f"tables data {GRADUATED} --engine python --lang pt",
    "census": "tables data --method king-karup --region X --engine python",
    "literal": "tables data --preset ine-2013-literal --region X --period 2010-2012 --engine python",
    "ine-2008": "tables data --preset ine-2008 --region X21 --sex female --engine python",
    "international": "tables data --preset international --region X --region X21 --engine python",
    "settings-file": "tables with-settings --engine python",
    "imported": "tables imported --engine python",
    "compare": "compare data --region X --sex male --sex female --engine python",
    "from-q": "from-rates q.csv --set rates.close=true --engine python",
    "from-m": "from-rates m.csv --engine python",
    "projection": f"project data {EVERY_COMPONENT} --engine python --xlsx",
    "targets": "project data --config targets.toml --engine python",
    "whole-lives": f"project data {WHOLE_LIVES} --engine python",
    "check": "check with-settings",
    "failed-tables": f"validate data {GRADUATED} --r-dir faulty",
    "failed-census": "validate data --method king-karup --region X --sex male --r-dir faulty",
    "failed-projection": f"validate data {EVERY_COMPONENT} --r-dir faulty",
    "failed-walks": f"validate data {NATION} --r-dir faulty-walks",
}
SMALL = "--region X --region X11 --sex total"
FORECAST = """--preset forecast --to 2026 --simulations 2 --set projection.scenarios=central
    --set mortality.first_year=2018 --set annuities.ages=90"""
SECOND = {
    "defaults": f"tables data {SMALL} --engine both",
    "settings-file": "tables with-settings --engine python",
    "no-preset": "tables data --config no-preset.toml --engine python",
    "chiang": f"tables data {SMALL} --preset chiang --set tables.q_decimals=6 --engine python",
    "hmd": f"tables data {SMALL} --preset hmd --engine python",
    "from-q": "from-rates q.csv --set rates.close=true --engine python",
    "projection": f"project data {NATION} --set annuities.ages=[] --engine python",
    "unread": f"project data {NATION} --only mortality --set mortality.trend_years=5 --engine python",
    "cbd": f"project data {NATION} --only mortality --set mortality.model=cbd --set annuities.ages=[] --engine python",
    "forecast": f"project data {FORECAST} --engine python",
    "backtest": "backtest data --base-year 2022 --only mortality --set projection.level=0 --engine python",
    "failed-tables": "validate data --preset ine --region X --sex male --r-dir faulty",
    "failed-hmd": "validate data --preset hmd --region X --sex male --r-dir faulty",
}
RUNS = {"release-1": FIRST, "release-2": SECOND}

SETTINGS = """\
preset = "ine-2013"
tables = { periods = ["2021-2024"], regions = ["X11"], sexes = ["male"], radix = 1000 }
lgm = { order = [1, 4] }
brass = { variant = "logit-qx", age_terms = 1 }
closure = { omega = 115, smooth_ages = 2 }
intervals = { level = 0.9 }
provisional = { share = 0.98, missing = "evenly" }
"""
NO_PRESET = """\
tables = { regions = ["X11"], sexes = ["male"] }
brass = { variant = "logit-qx" }
"""
TARGETS = """\
projection = { to = 2030, base_year = 2022, level = 0 }
mortality = { first_year = 2012, method = "svd", targets = { central = { male = { 2030 = 80.0 } } } }
fertility = { first_year = 2012, targets = { central = { 2030 = 1.6 } } }
migration = { first_year = 2016, targets = { central = { net = { 2030 = 5000 } } } }
"""
# Spoils one output a little, so that a validation goes on to the end and leaves a reproducer for each routine.
FAULT = """
sound <- {name}
{name} <- function(...) {{
  result <- sound(...)
  spoilt <- Position(function(values) any(values != round(values), na.rm = TRUE), result, nomatch = length(result))
  result[[spoilt]] <- result[[spoilt]] * 0.999 + 1e-3 * all(result[[spoilt]] == 0)
  result
}}
"""


def pyrlt(command):
    sys.argv = ["pyrlt", *shlex.split(command)]
    try:
        main()
    except SystemExit as end:
        assert end.code == (3 if "faulty" in command else 0), command


def write_inputs():
    pyrlt("example whole")
    # Fewer years and the same files, since every run reads them all.
    shutil.copytree("whole", "data")
    for path in Path("data").glob("*.csv"):
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)
        if when := next((name for name in ("year", "date") if name in rows), None):
            rows[rows[when] >= "2008"].to_csv(path, index=False)

    Path("with-settings").mkdir()
    shutil.copy("data/regions.csv", "with-settings")
    for table, when in (("deaths", "year"), ("population", "date"), ("births", "year")):
        rows = pd.read_csv(f"data/{table}.csv", dtype=str, keep_default_na=False)
        rows = rows[rows[when] >= "2020"]
        rows.to_csv(f"with-settings/{table}.csv", index=False, sep=";")
        rows[rows["region"] == "X"].to_csv(f"office-{table}.csv", index=False)
        pyrlt(f"import office-{table}.csv --table {table} --out imported")
    Path("with-settings/pyrlt.toml").write_text(SETTINGS)
    Path("no-preset.toml").write_text(NO_PRESET)
    Path("targets.toml").write_text(TARGETS)

    rates = 3e-4 + 2e-5 * np.exp(0.1 * np.arange(100))
    pd.DataFrame({"age": range(100), "qx": 1 - np.exp(-rates)}).to_csv("q.csv", index=False)
    pd.DataFrame({"age": [*range(99), "99+"], "mx": rates}).to_csv("m.csv", index=False)


def write_scripts():
    pyrlt("r-routines r-routines")
    shutil.copytree("r-routines", "faulty")
    for path in Path("faulty").glob("*.R"):
        path.write_text(path.read_text() + FAULT.format(name=path.stem))
    Path("faulty-walks").mkdir()
    for name in ("random_walk", "forecast_flow"):  # the other projection has ARIMA in their place
        shutil.copy(f"faulty/{name}.R", "faulty-walks")


if __name__ == "__main__":
    runs = RUNS[sys.argv[1]]
    write_inputs()
    write_scripts()
    for name, command in runs.items():
        pyrlt(f"{command} --out out/{name}")
    modules = [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] == "pyrlt"]
    Path("stored.json").write_text(json.dumps({"runs": runs, "modules": modules}))
