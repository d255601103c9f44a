"""The runner sets refused series aside, and names one that is required."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.runner import NothingLeft, RefusedError, Runner
from pyrlt.labelled import labelled
from pyrlt.methods.catalogue import ROUTINES

RATES = {"mx": labelled([[0.1, 0.5], [0.1, 0.0]], region="AB", age=[0, 1]), "open_group": 1}  # B's group never dies
RATES |= {"width": 1, "given_ax": 0.5, "infant_q": np.nan, "conversion": "linear"}


class Watched(PythonEngine):
    def __init__(self):
        self.calls = []

    def compute(self, call):
        self.calls.append(call)
        return super().compute(call)


def test_a_refused_series_has_no_figures_and_is_left_out_of_later_routines():
    run = Runner(engine := Watched())
    first = run.attempt("convert_rates", **RATES)
    table = run.attempt("life_table", q=first["q"], ax=first["ax"], radix=1)
    assert_allclose(table["ex"].sel(age=1), [2, np.nan])
    assert (table["status"] != 0).values.tolist() == [False, True]
    assert [list(call.identities["region"]) for call in engine.calls] == [["A", "B"], ["A"]]
    assert {name: refusal.step for name, refusal in run.refused.items()} == {"B": "convert_rates"}
    with pytest.raises(NothingLeft):
        run.attempt("life_table", q=first["q"].sel(region=["B"]), ax=0.5, radix=1)


@pytest.mark.parametrize(("remedy", "said"), [(None, "give it a rate"), ("ask elsewhere", "ask elsewhere")])
def test_a_series_that_is_required_is_named_with_the_remedy(remedy, said):
    with pytest.raises(RefusedError, match=rf"^Cannot project male B: the open group .* die; {said}\.$"):
        Runner(PythonEngine(), "project").require("convert_rates", {"sex": "male"}, remedy=remedy, **RATES)


def test_python_alone_takes_its_own_size_of_batch(monkeypatch):
    monkeypatch.setitem(ROUTINES, "graduate_lgm", replace(ROUTINES["graduate_lgm"], batch=2, python_batch=6))
    inputs = {"deaths": labelled(0, region="ABCDEFG", age=range(100)), "exposure": 0, "order": [np.nan, np.nan]}
    Runner(engine := Watched()).attempt("graduate_lgm", **inputs, criterion="bic", basis="chebyshev")
    assert [len(call.series) for call in engine.calls] == [6, 1]


def test_the_outputs_of_a_single_batch_share_no_memory_with_the_inputs_or_each_other():
    class Echo(PythonEngine):
        def compute(self, call):
            twice = call.inputs["q"] * 2
            return {"status": np.zeros(2), "lx": call.inputs["q"], "ex": twice} | dict.fromkeys(
                ("dx", "Lx", "Tx"), twice
            )

    q = np.full((2, 3), 0.5)
    found = Echo().run("life_table", "AB", q=q, ax=q, radix=1)
    assert not any(np.shares_memory(*pair) for pair in combinations([q, *found.values()], 2))
