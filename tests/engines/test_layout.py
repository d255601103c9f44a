"""The runner aligns labelled inputs by name, and labels the outputs."""

import pytest
from numpy.testing import assert_allclose

from pyrlt.engines.runner import Runner
from pyrlt.labelled import labelled, to_frame
from tests.engines.test_runner import Watched

Q = labelled([[0.5, 1], [0.0, 1]], region="AB", age=[0, 1])


def test_inputs_meet_by_their_labels_whatever_their_order():
    ax = labelled([[0.4, 0.2], [0.3, 0.1]], education=["low", "high"], region="BA")
    table = Runner(Watched()).require("life_table", q=Q.T, ax=ax, radix=1)
    assert table["ex"].dims == ("region", "education", "age")
    assert_allclose(table["ex"].sel(age=0), [[0.7, 0.6], [1.4, 1.3]])
    assert to_frame(ex=table["ex"]).iloc[-1].tolist() == ["B", "high", 1, pytest.approx(0.3)]


@pytest.mark.parametrize("labels", [{"region": "AC"}, {"region": "A"}, {"age": [1, 2]}])
def test_inputs_with_other_labels_are_a_fault(labels):
    with pytest.raises(ValueError, match="other labels"):
        Runner(Watched()).require("life_table", q=Q, ax=labelled(0.5, **labels), radix=1)


def test_a_series_is_told_by_its_dimensions_or_its_coordinates():
    run = Runner(engine := Watched())
    run.require("life_table", {"sex": "total"}, q=Q, ax=labelled(0.5, year=[2030]), radix=1)
    listed = Q.rename(region="series").assign_coords(sex=("series", ["male", ""]), period=("series", ["2016-2017"] * 2))
    assert list(run.require("life_table", q=listed, ax=0.5, radix=1)["ex"].coords["sex"]) == ["male", ""]
    first, second = ({name: each.tolist() for name, each in call.identities.items()} for call in engine.calls)
    assert first == {"sex": ["total"] * 2, "region": ["A", "B"], "period": ["2030"] * 2, "years": [[2030]] * 2}
    assert second == {
        "sex": ["male", None],
        "region": [None] * 2,
        "period": ["2016-2017"] * 2,
        "years": [[2016, 2017]] * 2,
    }


def test_years_ahead_are_calendar_years_and_one_series_needs_no_dimension():
    k = labelled([3.0, 2.1, 1.0], year=[2000, 2001, 2002])
    walk = Runner(engine := Watched(), projected=[2003]).require("random_walk", k=k, horizon=2, level=0.9)
    assert walk["mean"].to_series().to_dict() == pytest.approx({2003: 0, 2004: -1})
    assert engine.calls[0].identities["years"].tolist() == [[2000, 2001, 2002]]
