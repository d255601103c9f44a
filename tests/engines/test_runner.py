"""The runner: labelled axes, and refused series that are set aside."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.identity import of_regions
from pyrlt.engines.runner import NothingLeft, RefusedError, Runner
from pyrlt.methods.catalogue import ROUTINES

RATES = {"mx": [[0.1, 0.5], [0.1, 0.0]], "open_group": 1}  # the second's open group never dies
RATES |= {"width": [1, 1], "given_ax": [0.5, 0.5], "infant_q": np.nan, "conversion": "linear"}


class Watched(PythonEngine):
    def __init__(self):
        self.calls = []

    def compute(self, call):
        self.calls.append(call)
        return super().compute(call)


def test_a_refused_series_has_no_figures_and_is_left_out_of_later_routines():
    run = Runner(PythonEngine())
    first = run.attempt_by_position("convert_rates", [["a", "b"]], **RATES)
    table = run.attempt_by_position("life_table", [["a", "b"]], q=first["q"], ax=first["ax"], radix=1)
    assert_allclose(table["ex"][:, 1], [2, np.nan])
    assert (table["status"] != 0).tolist() == [False, True]
    assert {name: refusal.step for name, refusal in run.refused.items()} == {"b": "convert_rates"}
    with pytest.raises(NothingLeft):
        run.attempt_by_position("life_table", [["b"]], q=[1], ax=[0.5], radix=1)


def test_inputs_broadcast_over_the_axes():
    table = Runner(PythonEngine()).require_by_position(
        "life_table", ["ab", "xyz"], q=[1], ax=[[0.1], [0.2], [0.3]], radix=1
    )
    assert_allclose(table["ex"][..., 0], [[0.1, 0.2, 0.3]] * 2)


@pytest.mark.parametrize(("remedy", "said"), [(None, "give it a rate"), ("ask elsewhere", "ask elsewhere")])
def test_a_series_that_is_required_is_named_with_the_remedy(remedy, said):
    with pytest.raises(RefusedError, match=rf"^Cannot project X b: the open group .* die; {said}\.$"):
        Runner(PythonEngine(), "project").require_by_position("convert_rates", [["X"], "ab"], remedy=remedy, **RATES)


def test_each_call_has_its_own_labels_and_years():
    run, regions = Runner(engine := Watched()), of_regions("XY")
    table = {"q": [1], "ax": [0.5], "radix": 1}
    run.attempt_by_position("convert_rates", [regions], [2020], **RATES)
    run.attempt_by_position("life_table", [regions], [2020], **table)
    run.attempt_by_position("life_table", [regions], [2021], **table)
    regions[0] = of_regions("Z")[0]
    run.attempt_by_position("life_table", [regions], [2021], **table)
    seen = [(call.series, list(call.identities["region"]), call.identities["years"][0, 0]) for call in engine.calls]
    assert seen == [(["X", "Y"], ["X", "Y"], 2020), (["X"], ["X"], 2020), (["X"], ["X"], 2021), (["Z"], ["Z"], 2021)]


def test_python_alone_takes_its_own_size_of_batch(monkeypatch):
    monkeypatch.setitem(ROUTINES, "graduate_lgm", replace(ROUTINES["graduate_lgm"], batch=2, python_batch=6))
    inputs = {"deaths": np.zeros(100), "exposure": np.zeros(100), "order": [np.nan, np.nan]}
    Runner(engine := Watched()).attempt_by_position(
        "graduate_lgm", ["abcdefg"], **inputs, criterion="bic", basis="chebyshev"
    )
    assert [len(call.series) for call in engine.calls] == [6, 1]
