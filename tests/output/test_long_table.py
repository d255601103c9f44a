"""Long tables, laid out whole and in blocks."""

import numpy as np
import pandas as pd

import pyrlt
from pyrlt.output import csv, long_table
from pyrlt.output.long_table import LongTable, Part, Published
from pyrlt.output.report import packing


def test_parts_are_interleaved_and_what_they_lack_is_missing(tmp_path, monkeypatch):
    first = Part(
        Published(np.array([1, 0]), np.array([3, 1]), {"region": ["C", "A"]}),
        {"q": np.array([[0.1, 0.2], [0.3, 0.4]]), "n": [1, 2], "method": "lgm", "flag": 1.0},
        {"age": [0, 1, 2]},
        np.array([[True, True, True], [False, True, False]]),
    )
    second = Part(Published(np.array([0]), np.array([2]), {"region": ["B"]}), {"method": ["a,b"]}, {"age": [5]})
    table = LongTable([first, second], ["region", "age", "q", "n", "method", "flag"], {"flag": "boolean"})
    expected = {
        "region": list("AAABC"),
        "age": [0, 1, 2, 5, 1],
        "q": [0.1, 0.2, np.nan, np.nan, 0.4],
        "n": [1, 1, 1, np.nan, 2],
        "method": ["lgm", "lgm", "lgm", "a,b", "lgm"],
        "flag": pd.array([True, True, True, None, True]),
    }
    pd.testing.assert_frame_equal(table.to_frame(), pd.DataFrame(expected))
    monkeypatch.setattr(long_table, "ROWS_AT_ONCE", 2)
    csv.write_csv(table, tmp_path / "table.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv", dtype={"flag": "boolean"}), table.to_frame())


def test_asking_for_a_frame_changes_no_file_and_an_edit_of_it_is_written(small_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "ROWS_AT_ONCE", 500)
    monkeypatch.setattr(packing, "ROWS_AT_ONCE", 500)
    result = pyrlt.life_tables(small_folder, method="crude", engine="python", out=tmp_path / "blocks")
    assert isinstance(result._frames.stored("life_tables"), LongTable)
    assert len(result.life_tables) > 500 and len(result.abridged)
    result.write(tmp_path / "whole")
    assert (tmp_path / "whole/run.json").read_text() == (tmp_path / "blocks/run.json").read_text()  # has every hash
    result.life_tables.loc[0, "qx"] = 0.5
    result.write(tmp_path / "whole")
    assert pd.read_csv(tmp_path / "whole/life_tables.csv")["qx"][0] == 0.5
    assert (tmp_path / "whole/report.html").read_text() != (tmp_path / "blocks/report.html").read_text()
