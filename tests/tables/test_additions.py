"""A graduation and an indicator each take only their routine and one entry."""

import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from numpy.testing import assert_allclose

# The tables are read when pyrlt is imported, so the additions need a process of their own.
SCRIPT = """
import sys, types
import numpy as np
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.graduation.models import GRADUATIONS, Graduation
from pyrlt.methods.indicators import INDICATORS, Indicator, outputs_of
from pyrlt.methods.terms import AGES, FITTED

def add(name, twin, inputs, settings, outputs):
    routine = ROUTINES[name] = Routine(name, "", inputs, settings, outputs, family="tables")
    sys.modules[routine.module] = types.SimpleNamespace(**{name: twin})
    return routine

def scaled(q, factor):
    return {"status": np.zeros(len(q)), "q": factor * q, "estimate": np.full((len(q), 1), factor)}

outputs = (Output("q", ("age",), CLOSED_FORM, ""), Output("estimate", ("term",), CLOSED_FORM, ""))
routine = add("scaled", scaled, (FITTED,), {"factor": ""}, outputs)
GRADUATIONS["scaled"] = Graduation("Scaled quotients", routine, settings={"factor": 0.99})

INDICATORS["years_at_80"] = Indicator("e at 80", "at_80", 2, of="observed_table")
twin = lambda ex: {"status": np.zeros(len(ex)), "years_at_80": ex[:, 80]}
add("at_80", twin, (Input("ex", AGES, ""),), {}, outputs_of("at_80"))

import pyrlt
data, out = sys.argv[1:]
result = pyrlt.life_tables(data, region="X", method="scaled", engine="python", xlsx=True, out=out + "/counts")
adults = result.life_tables.query("age >= 20")[["sex", "age", "qx"]]
pyrlt.from_rates(adults, engine="python", out=out + "/rates")
"""


@pytest.mark.slow
def test_both_reach_the_files_the_report_and_the_workbook(small_folder, tmp_path):
    subprocess.run([sys.executable, "-c", SCRIPT, small_folder, tmp_path], check=True)
    out = tmp_path / "counts"
    table = pd.read_csv(out / "life_tables.csv")
    young = table.query("age < 80")
    assert_allclose(young["qx"], 0.99 * young["crude_qx"])
    assert set(pd.read_csv(out / "graduation.csv")["model"]) == {"Scaled quotients"}
    assert pd.read_csv(out / "coefficients.csv")["estimate"].tolist() == [0.99] * 3
    for run in ("counts", "rates"):
        found = pd.read_csv(tmp_path / run / "life_expectancy.csv")["years_at_80"]
        assert_allclose(found, table.query("age == 80")["ex"])
    with zipfile.ZipFile(out / "life_tables.xlsx") as book:
        cells = b"".join(map(book.read, book.namelist())).decode()
    for document in (cells, (out / "report.html").read_text(encoding="utf-8")):
        assert "Scaled quotients" in document and "Years at 80" in document
