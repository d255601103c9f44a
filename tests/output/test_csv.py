"""The CSV writer against pandas' reader."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pyrlt.labelled import labelled
from pyrlt.output import csv, long_table
from pyrlt.output.compact import expanded, to_compact_frame


def test_every_kind_of_cell_reads_back_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "ROWS_AT_ONCE", 4)
    numbers = [0.1 + 0.2, 1e-320, 1.7976931348623157e308, np.nan, 100000.0, -1 / 3]
    frame = pd.DataFrame(
        {
            "text": ["null", 'a "b", c', "two\nlines", "Açores", "[1],[2]", None],
            "x": numbers,
            "y, z": numbers[::-1],
            "flag": pd.array([True, False, None] * 2, dtype="boolean"),
            "whole": pd.array([1, None, -3] * 2, dtype="Int64"),
            "endless": [np.inf, 1.5, -np.inf, np.nan, 2.5, 1e-7],
            "empty": np.nan,
        }
    )
    csv.write_csv(frame, tmp_path / "table.csv")
    text = pd.read_csv(tmp_path / "table.csv", dtype=str, keep_default_na=False)
    assert text.columns.tolist() == frame.columns.tolist()
    assert text["text"].tolist() == [*frame["text"][:5], ""]
    assert text["flag"].tolist() == ["True", "False", ""] * 2
    assert text["whole"].tolist() == ["1", "", "-3"] * 2
    for name in ("x", "y, z", "endless", "empty"):
        assert (text[name] == "").tolist() == frame[name].isna().tolist()
        np.testing.assert_array_equal([float(cell or "nan") for cell in text[name]], frame[name])


def test_labels_that_repeat_are_written_on_every_row(tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "ROWS_AT_ONCE", 5)
    axes = {"region": ["B", "A, a"], "year": range(2030, 2032), "age": range(3)}
    counts = np.arange(12.0).reshape(2, 2, 3)
    cells = labelled(counts, **axes)
    compact = to_compact_frame(cells != 4, count=cells, flag=cells > 5)
    plain = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    plain = plain.assign(count=counts.ravel(), flag=counts.ravel() > 5).drop(4).reset_index(drop=True)
    pd.testing.assert_frame_equal(expanded(compact), plain)
    for columns in (list(plain), ["count", "region", "year"]):
        csv.write_csv(compact[columns], tmp_path / "table.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), plain[columns])


def test_a_frame_without_rows_is_its_header(tmp_path):
    csv.write_csv(pd.DataFrame(columns=["a", "b"]), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == b"a,b\n"


def test_the_spelling_of_cells(tmp_path):
    frame = pd.DataFrame(
        {
            "x": [1e16, 1.5e-5, 1e-7, -0.0],
            "endless": [np.inf, -np.inf, np.nan, 1.0],
            "text": ["", None, " a\r", '"'],
            "mixed": [1, "a", 2.5, None],
            "flag": [True, False] * 2,
        }
    )
    csv.write_csv(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == (
        b"x,endless,text,mixed,flag\n1e+16,inf,,1,True\n"
        b'0.000015,-inf,,"a","False"\n1e-7,," a\r","2.5","True"\n-0,1,"""",,"False"\n'
    )


def test_text_is_bare_unless_some_needs_quotes_and_whole_floats_are_read_as_floats(tmp_path):
    csv.write_csv(pd.DataFrame({"region": ["A", "B"], "age": [0, 1], "deaths": [3.0, 4.0]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == b"region,age,deaths\nA,0,3.0\nB,1,4\n"
    assert pd.read_csv(tmp_path / "table.csv").dtypes.tolist()[1:] == [np.int64, np.float64]


def test_any_number_reads_back_exactly(tmp_path):
    numbers = np.random.default_rng(0).integers(0, 2**64, 20_000, np.uint64).view(float)
    numbers = numbers[np.isfinite(numbers)]
    csv.write_csv(pd.DataFrame({"x": numbers}), tmp_path / "table.csv")
    assert list(map(float, (tmp_path / "table.csv").read_text().split()[1:])) == numbers.tolist()


IN_A_FORK_AND_A_FULL_DISK = """
import multiprocessing, resource, signal
from pathlib import Path
import numpy as np, pandas as pd
from pyrlt.output.csv import write_csv

random = np.random.default_rng(0)
bits, powers = random.integers(0, 2**64, 5000, np.uint64).view(float), 10.0 ** random.integers(-12, 20, 5000)
frame = pd.DataFrame({"bits": bits, "powers": powers, "x": powers * random.normal(size=5000), "whole": range(5000)})
frame["text"] = ["a,b", "", None, "Açores"] * 1250
write_csv(frame, Path("parent.csv"))
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(write_csv, (frame, Path("fork.csv"))).get(60)

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for size in (100, Path("parent.csv").stat().st_size - 1):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        write_csv(frame, Path("cut.csv"))
    except OSError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and limits on files")
def test_a_fork_writes_the_same_bytes_and_a_file_is_never_cut_in_silence(tmp_path):
    command = [sys.executable, "-c", IN_A_FORK_AND_A_FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (tmp_path / "fork.csv").read_bytes() == (tmp_path / "parent.csv").read_bytes()
    assert done.stdout.count("File too large") == 2
