"""No one is counted twice, and nothing missing becomes zero."""

import pytest

from pyrlt import InputError

TO_84 = {"Y_LT1": 1} | {f"Y{age}": 1 for age in range(1, 85)}
OLD = {f"Y{age}": ":" for age in range(85, 100)}


@pytest.fixture
def deaths(bring, by_age):
    def run(cells, **options):
        rows = "".join(f"NR,T,{age},PT\t{count}\n" for age, count in cells.items())
        imported = bring("unit,sex,age,geo\\time\t2020\n" + rows, "demo_magec.tsv", **options)
        return by_age("deaths"), " ".join(note.message for note in imported.notes if note.level == "warning")

    return run


def test_overlapping_groups_give_the_finest(deaths):
    cells = {"TOTAL": 21, "Y_LT75": 10, "Y75-79": 2, "Y80-84": 3, "Y_GE75": 9, "Y_GE80": 7, "Y_GE85": 4, "UNK": 2}
    assert deaths(cells) == ({"unknown": 2, "0-74": 10, "75-79": 2, "80-84": 3, "85+": 4}, "")


def test_a_group_stands_in_for_its_missing_parts(deaths):
    assert deaths({"Y_LT75": 10, "Y75-79": 2, "Y_GE80": ":", "Y_GE75": 9}) == ({"0-74": 10, "75+": 9}, "")


def test_a_group_that_differs_from_its_parts_is_told(deaths):
    counts, warning = deaths({"Y_LT75": 10, "Y75-79": 2, "Y_GE80": 3, "Y_GE75": 9})
    assert sum(counts.values()) == 15
    assert "differs from the sum" in warning


def test_the_open_class_begins_where_the_ages_stop(deaths):
    counts, warning = deaths(TO_84 | OLD | {"Y_OPEN": 7, "TOTAL": 92})
    assert (list(counts.items())[-2:], warning) == ([("84", 1), ("85+", 7)], "")


def test_a_gap_that_the_total_closes_becomes_a_group(deaths):
    counts, warning = deaths(TO_84 | OLD | {"Y40": ":", "Y85": 7, "Y_GE100": ":", "TOTAL": 91})
    assert (counts["39-40"], counts["85+"], sum(counts.values())) == (1, 7, 91)
    assert "written as a group" in warning


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"Y_LT1": ":", "Y_GE1": 9}, "marked as missing"),
        ({"Y_LT1": ":", "Y_GE1": 9, "TOTAL": 10}, "marked as missing"),
        ({"Y_LT1": ":", "Y_GE1": 9, "UNK": 1, "TOTAL": 10}, "marked as missing"),
        (TO_84, "no row for age 85-104"),
        (TO_84 | {"Y_OPEN": 7}, "open-ended class"),
        (TO_84 | OLD | {"Y_OPEN": 7, "TOTAL": 95}, "open-ended class"),
        ({"Y_LT1": 1, "Y_GE1": 900, "TOTAL": 1000}, "over 1% off"),
        ({"Y_GE0": ":", "TOTAL": 10}, "no figure by age"),
    ],
)
def test_a_series_with_a_gap_is_not_written(deaths, cells, cause):
    with pytest.raises(InputError, match=cause):
        deaths(cells)


def test_absent_rows_are_zero_only_when_said_and_missing_cells_never(deaths):
    with pytest.raises(InputError, match="marked as missing"):
        deaths({"Y3": ":", "Y80": 2}, absent_as_zero=True)
    assert deaths({"Y3": 1, "Y80": 2}, absent_as_zero=True) == ({"3": 1, "80": 2}, "")


def test_triangles_and_their_total(bring, written):
    rows = ["0,2020,3", "0,2019,1", "0,Total,4", "1,2019,2", "1,2018,:", "1,Total,5", "2+,,6"]
    bring("year,sex,age,cohort,deaths\n" + "".join(f"2020,male,{row}\n" for row in rows))
    assert written("deaths").iloc[:, 3:].to_numpy().tolist() == [
        ["0", "2019", 1],
        ["0", "2020", 3],
        ["1", "", 5],
        ["2+", "", 6],
    ]


def test_a_lone_triangle_is_a_gap(bring):
    with pytest.raises(InputError, match="missing"):
        bring("year,sex,age,cohort,deaths\n2020,male,0,2020,3\n2020,male,1+,,6\n")


MIGRANTS = "agedef,unit,sex,age,geo\\time\t2020\nCOMPLET,NR,T,Y_GE0,PT\t1\nREACH,NR,T,Y_GE0,PT\t2\n"


def test_one_kind_of_age_is_taken(bring, written):
    bring(MIGRANTS, "migr_imm8.tsv")
    assert written("immigration")[["age_reached", "count"]].to_numpy().tolist() == [["0+", 2]]
    with pytest.raises(InputError, match="cannot mix the two"):
        bring(MIGRANTS, "migr_imm8.tsv", select={"agedef": "COMPLET"})


def test_the_folder_decides_the_kind_of_age(bring, written):
    bring(MIGRANTS, "migr_imm8.tsv", select={"agedef": "COMPLET"})
    bring(MIGRANTS.replace("2020", "2021"), "migr_imm8.tsv")
    assert written("immigration")[["age", "count"]].to_numpy().tolist() == [["0+", 1], ["0+", 1]]


def test_a_frame_that_ends_at_100_with_computed_years_of_birth(bring, by_age):
    rows = "".join(f"2020,male,{age},{2020 - age if age else ''},{age + 10}\n" for age in range(101))
    imported = bring("year,sex,age,cohort,deaths\n" + rows)
    assert by_age("deaths") == {str(age): age + 10 for age in range(101)}
    warnings = " ".join(note.message for note in imported.notes if note.level == "warning")
    assert 'labels={"100": "100+"}' in warnings and "the year less the age" in warnings
