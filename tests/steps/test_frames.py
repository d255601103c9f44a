"""Frames with any keys become labelled arrays, and come back with their keys as they were."""

import numpy as np
import pandas as pd
import pytest

from pyrlt import InputError
from pyrlt.steps.frames import keyed, require_rows

COUNTS = pd.DataFrame(
    {
        "Sex": ["F", "F", "M", "M"],
        "decile": [2, 2, 1, 1],
        "age": ["1+", 0, 0, 1],
        "share": [0.1, 0.2, 0.3, 0.4],
        "deaths": [5, 4, 6, 7],
    }
)


def test_every_other_column_is_a_key_unless_it_has_fractions():
    given = keyed("counts", COUNTS, ["deaths"])
    assert given.figures["deaths"].values.tolist() == [[4, 5], [6, 7]]
    assert given.figures["sex"].values.tolist() == ["female", "male"]
    np.testing.assert_array_equal(given.open_from, [1, np.nan])
    back = given.frame(deaths=given.figures["deaths"])
    assert back.values.tolist() == [["F", 2, 0, 4], ["F", 2, 1, 5], ["M", 1, 0, 6], ["M", 1, 1, 7]]


def test_another_frame_is_matched_on_the_keys_that_it_has():
    given = keyed("counts", COUNTS, ["deaths"])
    by_sex = pd.DataFrame({"region": "X", "sex": ["men", "women"], "age": 0, "qx": [0.2, 0.1]})
    assert given.matched(keyed("standard", by_sex, ["qx"]))["qx"].values.tolist() == [[0.1], [0.2]]
    one = pd.Series([0.3], pd.Index([0], name="age"))
    assert given.matched(keyed("standard", one, ["qx"]))["qx"].values.tolist() == [[0.3], [0.3]]
    with pytest.raises(InputError, match="standard has no rows for female"):
        given.matched(keyed("standard", by_sex[:1], ["qx"]))
    with pytest.raises(InputError, match="standard has several values of 'region'"):
        given.matched(keyed("standard", by_sex.assign(region=["X", "Y"]), ["qx"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": [0, 0, 0, 1]}, "counts, row 1: an earlier row has the same sex, decile, age"),
        ({"age": [0, "1-4", 0, 1]}, "counts, row 1, column 'age': '1-4' is not a single age"),
        ({"age": [0, 1, None, 1]}, "counts, row 2, column 'age'"),
        ({"Sex": ["F", "F", "x", "x"]}, "counts, row 2, column 'sex': 'x' is not a sex"),
        ({"deaths": [1, 2, -1, 3]}, "counts, row 2, column 'deaths': '-1' is not a number of 0 or more"),
        ({"deaths": [1, 2, "x", 3]}, "counts, row 2, column 'deaths': 'x' is not a number"),
        ({"age": [0, 1, 0, 2]}, "counts has no deaths for female 2, age 2"),
    ],
)
def test_a_bad_frame_is_refused_at_its_place(change, message):
    with pytest.raises(InputError, match=message):
        require_rows("counts", keyed("counts", COUNTS.assign(**change), ["deaths"]).figures["deaths"])
