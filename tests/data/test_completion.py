"""Each completion rule, worked by hand. Completion exists only in Python, so the cross-check cannot see it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.data.completion import Completion, MissingData
from pyrlt.notes import NoteLog

REGIONS = pd.DataFrame(
    {"region": ["C", "N", "S", "A", "B"], "level": [0, 2, 2, 3, 3], "parent": ["", "C", "C", "N", "N"]}
)


def rows(by_region, value, **when):
    """From {region or (region, sex): {age or (age, cohort): count}}."""
    return pd.DataFrame(
        dict(zip(("region", "sex"), key if isinstance(key, tuple) else (key, "male"), strict=True))
        | dict(zip(("age", "cohort"), age if isinstance(age, tuple) else (age, None), strict=True))
        | when
        | {value: count}
        for key, counts in by_region.items()
        for age, count in counts.items()
    )


class Case:
    """Counts for 2018; of men unless a sex is given."""

    def __init__(self, deaths=None, population=None, births=None, age="age"):
        frames = {
            "deaths": rows(deaths or {"C": {0: 1}}, "deaths", year=2018).rename(columns={"age": age}),
            "population": rows(population or {"C": {0: 1}}, "population", date="2017-12-31"),
        }
        if births:
            frames["births"] = pd.DataFrame(births, columns=["region", "sex", "births"]).assign(year=2018)
        self.note_log = NoteLog()
        self.view = Completion(pyrlt.load(regions=REGIONS, **frames), self.note_log)

    def get(self, table, region, sex="male", **options):
        schedule = self.view.schedule(table, region, sex, 2018, **options)
        self.view.record(schedule.steps)
        return schedule

    def births(self, region, sex):
        births = self.view.births(region, sex, 2018)
        self.view.record(births.steps)
        return births.count

    def noted(self, rule):
        return [(note.region, note.cells, note.message) for note in self.note_log.notes if note.kind == rule]


def test_complete_counts_pass_unchanged_and_without_a_note():
    case = Case({"C": {(age, 2018 - age - upper): age + upper for age in range(100) for upper in (0, 1)}})
    deaths = case.get("deaths", "C")
    assert_allclose(deaths.lower[:100], np.arange(100))
    assert_allclose(deaths.counts[:100], 2 * np.arange(100) + 1)
    assert case.note_log.notes == []


def test_year_of_birth_takes_the_nearest_ancestor_that_has_it_age_by_age():
    case = Case(
        {
            "C": {(60, 1958): 10, (60, 1957): 90, (61, 1957): 30, (61, 1956): 70},
            "N": {(60, 1958): 15, (60, 1957): 5, 61: 40},
            "A": {60: 8, 61: 10},
        }
    )
    assert_allclose(case.get("deaths", "A").lower[60:62], [8 * 15 / 20, 10 * 30 / 100])
    assert case.noted("year-of-birth") == [
        ("A", 1, "deaths: Lexis triangles shared as in C"),
        ("A", 1, "deaths: Lexis triangles shared as in N"),
    ]


def test_year_of_birth_without_an_ancestor_takes_the_fixed_shares():
    case = Case({"C": {0: 20, 1: 6}})
    assert_allclose(case.get("deaths", "C").lower[:2], [17, 3])
    assert case.noted("year-of-birth") == [("C", 2, "deaths: lower triangle taken as 0.85 at age 0 and half above")]


def test_an_ancestors_empty_cell_takes_the_fallback_and_not_the_next_ancestor():
    case = Case({"C": {(60, 1958): 10, (60, 1957): 90}, "N": {(60, 1958): 0, (60, 1957): 0}, "A": {60: 8}})
    assert case.get("deaths", "A").lower[60] == 4


def test_the_other_sex_lends_no_triangles():
    case = Case({("N", "female"): {(60, 1958): 9, (60, 1957): 1}, "A": {60: 8}})
    assert case.get("deaths", "A").lower[60] == 4


def test_groups_are_split_as_in_the_nearest_ancestor_with_single_ages():
    case = Case(
        {
            "C": {60: 1, 61: 3, 62: 4, 98: 6, 99: 3, "100+": 1},
            "N": {"60-62": 7, "98+": 7},
            "A": {"60-62": 16, "98+": 20},
        }
    )
    deaths = case.get("deaths", "A")
    assert_allclose(deaths.counts[60:63], [2, 6, 8])
    assert_allclose(deaths.counts[98:], [12, 6, 2])
    assert case.noted("single-ages") == [("A", 5, "deaths: age groups split as in C")]


def test_an_ancestors_own_open_group_is_split_by_the_one_above():
    case = Case({"C": {97: 99, 98: 3, 99: 1, "100+": 0}, "N": {97: 6, "98+": 4}, "A": {"97+": 20}})
    assert_allclose(case.get("deaths", "A").counts[97:], [12, 6, 2, 0])


def test_groups_without_an_ancestor_follow_a_monotone_spline():
    # Cumulated: 0, 2, 8, 18 at ages 0, 2, 4, 6, so the groups' slopes are 1, 3, 5. PCHIP's slope at an inner knot is
    # their harmonic mean, and a Hermite cubic of width 2 is halfway at (y0 + y1) / 2 + (m0 - m1) / 4.
    case = Case(population={"C": {"0-1": 2, "2-3": 6, "4-5": 10, "6+": 7}})
    population = case.get("population", "C")
    first_half = 6 / 2 + (2 / (1 + 1 / 3) - 2 / (1 / 3 + 1 / 5)) / 4
    assert_allclose(population.counts[2:4], [first_half, 6 - first_half])
    assert_allclose(population.counts[:6].reshape(3, 2).sum(axis=1), [2, 6, 10])
    assert case.noted("single-ages") == [("C", 6, "population: age groups split by a spline")]


@pytest.mark.parametrize(("group", "ages"), [("0-4", range(5)), ("1-4", range(1, 5)), ("0-9", range(10))])
def test_the_youngest_deaths_without_an_ancestor_follow_the_model_of_child_mortality(group, ages):
    # With 10 deaths added among 1,000 births, 5q0 is (90 + 10) / (0 + 1,000).
    case = Case({"C": {group: 90, "10+": 500}}, {"C": {"0-4": 0, "5+": 9000}})
    pattern = np.diff([0, 0.0772826, 0.088633, 0.0937967, 0.0973141, 0.1])[np.minimum(ages, 4)]
    assert_allclose(case.get("deaths", "C").counts[ages], 90 * pattern / pattern.sum(), rtol=1e-4)
    assert [note[:2] for note in case.noted("single-ages") if "model" in note[2]] == [("C", len(ages))]


def test_the_spline_gives_no_negative_counts_beside_a_peak():
    counts = Case({"C": {"0-4": 0, "5-9": 1000, "10-14": 1, "15-19": 0, "20+": 3}}).get("deaths", "C").counts
    assert counts.min() == 0
    assert_allclose(counts[:20].reshape(4, 5).sum(axis=1), [0, 1000, 1, 0])


def test_an_open_group_without_an_ancestor_stays_open():
    case = Case({"C": {84: 5, "85+": 30}})
    deaths = case.get("deaths", "C")
    assert (deaths.top, deaths.counts[85]) == (85, 30)
    assert np.isnan(deaths.single_ages(deaths.counts)[85:]).all()
    assert case.noted("open-age") == [("C", 1, "deaths: single ages stop at 84")]


def test_a_population_that_just_stops_is_unknown_above_and_not_zero():
    population = Case(population={"C": dict.fromkeys(range(90), 10)}).get("population", "C")
    assert population.top == 90
    assert np.isnan(population.counts[90])


def test_unknown_age_is_spread_over_ages_and_triangles():
    case = Case({"C": {(60, 1958): 10, (60, 1957): 20, "100+": 10, "unknown": 8}})
    deaths = case.get("deaths", "C")
    assert_allclose([deaths.counts[60], deaths.lower[60], deaths.counts[100]], [36, 12, 12])
    assert case.noted("unknown-age") == [("C", 1, "deaths: unknown age spread over the known ages")]


def test_only_unknown_ages_are_not_a_year_of_data():
    with pytest.raises(MissingData, match="only unknown ages"):
        Case({"C": {"unknown": 8}}).get("deaths", "C")


@pytest.mark.parametrize(
    ("country", "boys", "how"),
    [
        ([("C", "male", 600), ("C", "female", 400)], 60, "as in C"),
        ([("C", "female", 450), ("C", "total", 1000)], 55, "as in C"),
        ([("C", "total", 1000)], 51.5, "with 0.515 boys"),
        ([("C", "male", 0), ("C", "female", 0)], 51.5, "with 0.515 boys"),
        ([("C", "male", 1200), ("C", "total", 1000)], 51.5, "with 0.515 boys"),
    ],
)
def test_sex_of_births(country, boys, how):
    case = Case(births=[*country, ("A", "total", 100)])
    assert_allclose([case.births("A", sex) for sex in ("male", "female", "total")], [boys, 100 - boys, 100])
    assert case.noted("sex-of-births") == [("A", 2, f"births split by sex {how}")]


def test_missing_births_are_not_borrowed():
    case = Case(births=[("C", "male", 600)])
    assert np.isnan(case.births("A", "male"))
    assert [note[:2] for note in case.noted("missing-births")] == [("A", 1)]


def test_a_parent_is_the_sum_of_its_children_at_any_depth():
    case = Case(
        {"A": {(60, 1958): 1, (60, 1957): 2}, "B": {60: 10}, "S": {60: 100}},
        births=[("A", "male", 1), ("B", "male", 2), ("S", "male", 4)],
    )
    deaths = case.get("deaths", "C")
    assert (deaths.counts[60], deaths.lower[60]) == (113, 1 + 5 + 50)
    assert [note[:2] for note in case.noted("sum-of-children")] == [("C", 100), ("N", 100)]
    assert case.births("C", "male") == 7


def test_a_sum_stops_at_the_lowest_open_age():
    deaths = Case({"A": {84: 1, "85+": 5}, "B": {84: 2, 87: 3, "90+": 4}}).get("deaths", "N")
    assert (deaths.top, deaths.counts[84], deaths.counts[85:].tolist()) == (85, 3, [12] + [0] * 15)


def test_some_of_the_children_do_not_make_a_parent():
    case = Case({"A": {60: 1}}, births=[("A", "male", 1)])
    with pytest.raises(MissingData, match="no rows for N, male, 2018"):
        case.get("deaths", "N")
    assert np.isnan(case.births("N", "male"))


def test_children_that_hold_only_part_of_the_people_do_not_make_a_parent():
    counts = {"deaths": {"A": {60: 1}, "B": {60: 2}}, "births": [("A", "male", 1), ("B", "male", 2)]}
    whole, partial = (Case(population={"N": {0: n}, "A": {0: 50}, "B": {0: 49}}, **counts) for n in (100, 101))
    assert (whole.get("deaths", "N").counts[60], whole.births("N", "male")) == (3, 3)
    with pytest.raises(MissingData, match="the regions within it do not add up to it"):
        partial.get("deaths", "N")
    assert np.isnan(partial.births("N", "male"))


def test_both_sexes_are_men_plus_women_even_beside_a_stated_total():
    case = Case({"C": {60: 3}, ("C", "female"): {60: 4}, ("C", "total"): {60: 99}})
    assert case.get("deaths", "C", "total").counts[60] == 7


def test_one_sex_does_not_make_a_total():
    with pytest.raises(MissingData, match="female"):
        Case({"C": {60: 3}}).get("deaths", "C", "total")


def test_an_age_absent_from_the_deaths_is_zero():
    case = Case({"C": {age: 2 for age in range(100) if age not in (7, 9)}})
    assert case.get("deaths", "C").counts[6:11].tolist() == [2, 0, 2, 0, 2]
    assert [note[:2] for note in case.noted("absent-ages")] == [("C", 2)]


def test_an_age_absent_from_a_population_or_an_absent_year_is_missing():
    case = Case(population={"C": {age: 2 for age in range(100) if age != 7}})
    with pytest.raises(MissingData, match="no row for age 7 of C, male, 1 January 2018"):
        case.get("population", "C")
    assert not case.view.covers("deaths", "C", "male", 2017)


def test_age_reached_goes_half_to_each_completed_age():
    case = Case({"C": {0: 10, 1: 4, 2: 6}}, age="age_reached")
    deaths = case.get("deaths", "C")
    assert_allclose(deaths.counts[:4], [10 + 2, 2 + 3, 3, 0])
    assert_allclose(deaths.lower[:4], [10, 2, 3, 0])
    assert [note[:2] for note in case.noted("age-basis")] == [("C", 100)]


def test_an_open_age_reached_leaves_the_completed_age_below_it_open():
    deaths = Case({"C": {83: 2, 84: 4, "85+": 10}}, age="age_reached").get("deaths", "C")
    assert (deaths.top, deaths.counts[82:85].tolist()) == (84, [1, 1 + 2, 2 + 10])


def test_completed_age_goes_half_to_each_age_reached():
    deaths = Case({"C": {0: 10, 1: 4, "100+": 6}}).get("deaths", "C", age_reached=True)
    assert_allclose(deaths.counts[[0, 1, 2, 100]], [5, 5 + 2, 2, 6])


def test_looking_leaves_no_note_and_using_twice_leaves_one():
    case = Case({"C": {0: 20}})
    assert case.view.covers("deaths", "C", "male", 2018)
    assert case.note_log.notes == []
    case.get("deaths", "C")
    case.get("deaths", "C")
    assert [note[:2] for note in case.noted("year-of-birth")] == [("C", 1)]


def test_a_schedule_does_not_depend_on_those_completed_beside_it():
    """Years in which the same regions report in different ways, some of them in one block and some in the next."""
    layouts = [
        {"C": {**{age: age + 1.5 for age in range(95)}, "95+": 7}, "A": {"0-39": 9, "40-79": 30, "80+": 11}},
        {"N": {"0-9": 3, "10-49": 8, "50-84": 40, "85+": 2}, "A": {0: 1, "1-49": 5, "50+": 6, "unknown": 2}},
        {"A": dict.fromkeys(range(106), 2.1), "B": {**dict.fromkeys(range(103), 1), "103+": 4}},
        {"A": {"unknown": 3}, "B": {"0-4": 2, "5-99": 70}},
    ]
    years = range(1998, 2002)
    by_year = [rows(layout, "deaths", year=year) for layout, year in zip(layouts, years, strict=True)]

    def found(deaths, wanted):
        population = rows({"C": {0: 1}}, "population", date="2017-12-31")
        view = Completion(pyrlt.load(regions=REGIONS, deaths=deaths, population=population), NoteLog())
        each = view.schedules("deaths", list(REGIONS["region"]), ["male"] * 5, np.tile(wanted, (5, 1)))
        return {"covered": each.covered, "top": each.top, "lower": each.lower, "counts": each.up_to(each.open_age)}

    together, alone = found(pd.concat(by_year), years), list(map(found, by_year, ([year] for year in years)))
    for name, values in together.items():
        np.testing.assert_array_equal(values, np.hstack([each[name] for each in alone]), name)
    assert together["covered"][:, 2].tolist() == [False, True, False, True, True]
    assert_allclose(together["counts"][1, 2, 101:105], [3.1, 3.1, 3 * 2.1 + 4, 0])


def test_many_series_each_get_the_cause_of_their_first_missing_year():
    view = Case({"C": {0: 1}, "A": {"unknown": 2}}).view
    deaths = view.schedules(
        "deaths", ["C", "C", "A"], ["male"] * 3, np.array([[2018, 2018], [2018, 2019], [2018, 2019]])
    )
    causes = deaths.causes()
    assert list(causes) == [1, 2]
    assert (causes[1].key, causes[1].fields["place"].fields["year"]) == ("missing.rows", 2019)
    assert (causes[2].key, causes[2].fields["place"].fields["year"]) == ("missing.known-ages", 2018)
