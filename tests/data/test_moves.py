"""Reading the table of moves."""

import io

import pandas as pd
import pytest

from pyrlt import InputError
from pyrlt.data.moves import read_moves
from pyrlt.data.regions import Region, Regions
from pyrlt.data.shape import input_table
from pyrlt.projection.moves.past import choose_moves
from pyrlt.reading.frames import from_frame
from pyrlt.settings.input import Input

PARENTS = {"N": None, "A": "N", "B": "N", "Other": "N", "A1": "A", "A2": "A", "B1": "B"}
REGIONS = Regions(Region(code, code, (up is not None) + (up in ("A", "B")), up) for code, up in PARENTS.items())
HEADER = "origin,destination,sex,year,age,count"


def read(rows, header=HEADER):
    frame = pd.read_csv(io.StringIO("\n".join([header, *rows.split(";")])), dtype=str, keep_default_na=False)
    return read_moves(input_table("moves", from_frame("moves", frame, Input())), REGIONS)


def test_the_rest_has_several_spellings_and_a_code_comes_first():
    rows = read(
        "a,Rest of the country,2020,20-24,3;elsewhere,B,2020,80+,4;A,other,2020,7,5", "From,To,Year,Age,Moves"
    ).rows
    assert sorted(rows.astype(object).values.tolist()) == [
        ["A", "Other", "total", 2020, 7, 7, 5],
        ["A", "the rest", "total", 2020, 20, 24, 3],
        ["the rest", "B", "total", 2020, 80, 131, 4],
    ]


@pytest.mark.parametrize(
    "extra",
    [
        "A,A,male,2020,7,0;B,B,male,2020,7,-",
        "A,B,total,2020,7,5",
        "A,B,male,2020,total,2",
        "A,Total,male,2020,7,2;Total,B,male,2020,7,2;Total,Total,male,2020,7,2",
        "Total,,,,,5",
    ],
)
def test_totals_and_an_empty_diagonal_are_left_out(extra):
    assert read(f"A,B,male,2020,7,2;A,B,female,2020,7,3;{extra}").rows["count"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,C,male,2020,7,1", "column 'destination': the region 'C' is not in the table"),
        ("A,B,male,2020,7,1", "duplicate of row"),
        ("A,B,male,2020,5-9,1", "overlaps"),
        ("A,A,male,2020,7,1", "same as the origin"),
        ("B,A,male,2020,7,-1", "negative"),
        ("A,B,total,2020,7,9", "the total is 9, but its parts add up to 2"),
        ("A,Total,male,2020,7,9", "the total is 9, but its parts add up to 2"),
        ("A,Other,male,2020,7,1;A,rest,male,2020,7,3", "none is left for the rest"),
    ],
)
def test_bad_rows_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        read(f"A,B,male,2020,7,2;B,A,female,2020,7,1;{row}")


def test_one_sex_alone_is_refused():
    with pytest.raises(InputError, match="only the sex male"):
        read("A,B,male,2020,7,2")


def test_totals_alone_are_told_to_be_the_rest():
    with pytest.raises(InputError, match="write 'the rest'"):
        read("A,Total,male,2020,7,2;Total,A,male,2020,7,3")


@pytest.mark.parametrize(
    ("pairs", "projected", "expected"),
    [
        ("A1>B1=2 A2>B1=3 A1>A2=9", "A B", {"A>B": 5}),
        ("A1>B1=2 A2>B1=3 A>B=5", "A B", {"A>B": 5}),
        ("A1>B1=2 A1>B=2 A>B=2", "A1 A2 B1", {"A1>B1": 2}),
        ("A1>B=2 B1>A2=3", "A1 A2 B1", {"A1>rest": 2, "B1>A2": 3}),
        ("A>B=2", "A1 A2 B1", {}),
        ("N>rest=7 A>rest=2 A1>rest=4", "A B", {"A>rest": 2}),
    ],
)
def test_each_move_counts_once_at_the_projected_level(pairs, projected, expected):
    rows = ";".join(pair.replace(">", ",").replace("=", ",total,2020,7,") for pair in pairs.split())
    chosen, names = choose_moves(read(rows), REGIONS, projected.split(), None, 2020), [*projected.split(), "rest"]
    sums = chosen.rows.groupby(["origin", "destination"])["count"].sum()
    assert {f"{names[start]}>{names[end]}": count for (start, end), count in sums.items()} == expected


def test_the_last_five_years_are_pooled_less_any_that_lacks_a_region():
    rows = [f"A,B,total,{year},7,30" for year in range(2010, 2021)]
    rows += [f"Other,B,total,{year},7,30" for year in range(2010, 2021) if year != 2016]
    chosen = choose_moves(read(";".join(rows)), REGIONS, ["A", "B", "Other"], None, 2018)
    assert chosen.years == [2014, 2015, 2017, 2018]
    assert "2016" in chosen.notes[0]
