"""From data frames to tables: periods, areas, what parents hand down, and what must not matter."""

import gc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.data.completion import Completion

CRUDE = {"method": "crude", "sex": "male"}


def run(data, *period, **options):
    return pyrlt.life_tables(data, *period, **{"engine": "python"} | options)


def noted(result, kind):
    return result.notes[result.notes["kind"] == kind]


def without(frames, table, query):
    return frames | {table: frames[table].query(f"not ({query})")}


def column(result, region, name, sex="male"):
    table = result.life_tables
    return table.loc[(table["region"] == region) & (table["sex"] == sex), name].to_numpy()


@pytest.fixture(scope="module")
def dataset(_small):
    return pyrlt.load(_small)


@pytest.fixture(scope="module")
def whole(dataset):
    return run(dataset)


@pytest.fixture(scope="module")
def country(_example):
    return {name: _example[name].query("region == 'X'") for name in ("deaths", "population", "births")}


def test_the_default_is_the_latest_period_with_each_levels_method(whole):
    rows = whole.life_expectancy
    assert (len(rows), set(rows["period"])) == (30, {"2022-2024"})
    assert set(zip(rows["level"], rows["method"], strict=True)) == {(0, "crude"), (2, "lgm"), (3, "topals")}
    assert rows.query("region == 'X12'")["standard"].tolist() == ["X1"] * 3
    assert whole.graduation.groupby(["region", "sex"])["chosen"].sum().tolist() == [1] * 27
    for name in ("deaths", "exposure"):
        men, women, both = (column(whole, "X1", name, sex) for sex in ("male", "female", "total"))
        assert_allclose(men + women, both)


@pytest.mark.parametrize(("first", "last"), [(2010, 2011), (2010, 2012), (2010, 2014)])
def test_a_period_follows_one_cohort_less_than_it_has_years(country, first, last):
    result = run(country, f"{first}-{last}", sex="male")
    deaths = country["deaths"].query("sex == 'male' and age == '65'")
    deaths = deaths[deaths["cohort"].between(first - 65, last - 66)]
    dates = [f"{year}-01-01" for year in range(first + 1, last + 1)]
    people = country["population"].query("sex == 'male' and age == '65'").set_index("date")["population"][dates].sum()
    at_risk = people + deaths.query("year - cohort == 65")["deaths"].sum()
    assert column(result, "X", "qx")[65] == pytest.approx(deaths["deaths"].sum() / at_risk, rel=1e-14)
    births = country["births"].query(f"sex == 'male' and {first} <= year < {last}")["births"].sum()
    assert column(result, "X", "exposure")[0] == births


def test_all_periods_and_periods_of_different_lengths_in_one_run(country):
    result = run(country, ["all", "2000-2001"], sex="male", settings={"tables.period_years": 5}).life_expectancy
    assert result["period"].tolist() == sorted([f"{year}-{year + 4}" for year in range(1990, 2021)] + ["2000-2001"])
    alone = run(country, "2000-2001", sex="male").life_expectancy
    assert result.set_index("period")["e0"]["2000-2001"] == alone["e0"].item()


def test_three_years_need_only_the_two_inner_populations(small, whole):
    result = run(without(small, "population", "date < '2023' or date > '2025'"), region="X")
    assert_allclose(column(result, "X", "qx"), column(whole, "X", "qx"))


def test_a_region_that_lacks_a_year(small):
    data = pyrlt.load(without(small, "deaths", "region == 'X12' and year == 2024"))
    default = run(data, **CRUDE)
    assert set(default.life_expectancy["period"]) == {"2021-2023"}
    assert "no rows for X12, male, 2024" in noted(default, "period")["message"].item()
    assert run(data, region="X11", **CRUDE).life_expectancy["period"].tolist() == ["2022-2024"]
    assert run(data, "all", region="X12", **CRUDE).life_expectancy["period"].tolist() == ["2021-2023"]
    named = run(data, "2022-2024", **CRUDE)
    assert (
        set(data.hierarchy) - set(named.life_expectancy["region"]) == set(noted(named, "skipped")["region"]) == {"X12"}
    )
    with pytest.raises(pyrlt.InputError, match="no rows for X12, male, 2024"):
        run(data, "2022-2024", region=["X", "X12"], **CRUDE)


def test_the_default_says_why_it_passes_over_the_last_deaths(small):
    result = run(without(small, "population", "date == '2024-01-01' and age == '7'"), region="X")
    assert set(result.life_expectancy["period"]) == {"2021-2023"}
    assert "no row for age 7" in noted(result, "period")["message"].item()


def with_only_child(frames, code, level, parent, share=1):
    region = pd.DataFrame([(code, code, level, parent)], columns=frames["regions"].columns)
    extended = {"regions": pd.concat([frames["regions"].query(f"not region.str.match('{parent}.')"), region])}
    for name in ("deaths", "population", "births"):
        frame = frames[name][frames[name]["region"].isin(extended["regions"]["region"])]
        copy = frame[frame["region"] == parent].assign(region=code)
        extended[name] = pd.concat([frame, copy.assign(**{name: copy[name] * share})])
    return extended


@pytest.mark.parametrize(
    ("level", "parent", "method"), [(3, "X3", "lgm"), (2, "X", "lgm"), (1, "X", "crude"), (4, "X31", "topals")]
)
def test_an_only_child_shares_its_parents_table(small, level, parent, method):
    result = run(with_only_child(small, "Y", level, parent), region=[parent, "Y"], sex="male")
    assert result.life_expectancy["method"].tolist() == [method] * 2
    assert column(result, "Y", "ex").tolist() == column(result, parent, "ex").tolist()


def test_an_only_child_that_is_a_part_gets_its_own_table(small):
    result = run(with_only_child(small, "Y", 3, "X3", share=0.5), region=["X3", "Y"], sex="male")
    assert result.life_expectancy["method"].tolist() == ["lgm", "topals"]


def test_a_regions_method_wins_over_the_option_and_an_order_can_be_pinned(dataset):
    settings = {"methods.regions": {"X2": "lgm"}, "lgm.orders": {"X2": {"male": [1, 3]}}}
    result = run(dataset, region=["X1", "X2"], settings=settings, **CRUDE)
    assert result.life_expectancy["method"].tolist() == ["crude", "lgm"]
    assert result.graduation.query("chosen")["model"].tolist() == ["LGM(1,3)"]


def test_a_tiny_area_takes_its_parents_a0_and_scaled_curve(dataset):
    whole = run(dataset, region=["X", "X3", "X32"], sex="male", preset="ine")
    a0 = whole.life_expectancy.query("sex == 'male'").set_index("region")["a0"]
    assert a0["X32"] == a0["X3"] != a0["X"]
    assert column(whole, "X32", "Lx")[0] == pytest.approx(1e5 - (1 - a0["X3"]) * column(whole, "X32", "dx")[0])
    scale = whole.graduation.query("region == 'X32' and sex == 'male'")["scale"].item()
    assert_allclose(column(whole, "X32", "qx")[1:81], scale * column(whole, "X3", "qx")[1:81])


def test_a_crude_parents_standard_is_its_lgm(dataset, whole):
    result = run(dataset, region="X11", sex="male", settings={"methods.levels": {"2": "crude"}})
    assert_allclose(column(result, "X11", "qx"), column(whole, "X11", "qx"), rtol=1e-9)


def test_a_parent_without_data_gives_way_to_the_next_ancestor(small):
    result = run(without(small, "deaths", "region in ['X1', 'X12']"), region="X11", sex="male")
    assert result.life_expectancy["standard"].item() == "X"
    assert noted(result, "other-standard")["region"].item() == "X11"


def test_one_refused_series_is_listed_and_stops_no_other(small):
    small["deaths"].loc[small["deaths"]["region"] == "X32", "deaths"] = 0
    data = pyrlt.load(small)
    result = run(data, region=["X31", "X32"], sex="male")
    assert (result.life_expectancy["region"].item(), result.refused["region"].item()) == ("X31", "X32")
    with pytest.raises(pyrlt.InputError, match=r"X32 male 2022-2024: there are no deaths"):
        run(data, region="X32", sex="male")


def test_data_for_both_sexes_only(small, whole):
    for name in ("deaths", "population", "births"):
        keys = list(small[name].columns[:-1])
        small[name] = small[name].assign(sex="total").groupby(keys, dropna=False, as_index=False).sum()
    expected = whole.life_expectancy.query("sex == 'total' and region == 'X31'")
    assert run(small, region="X31").life_expectancy["e0"].item() == pytest.approx(expected["e0"].item(), rel=1e-10)


@pytest.mark.parametrize(("region", "sex"), [("X32", "female"), ("X21", "total"), ("X2", "male")])
def test_a_table_does_not_depend_on_which_others_are_asked_for(dataset, whole, region, sex):
    alone = run(dataset, region=region, sex=sex).life_tables
    among_all = whole.life_tables.query("region == @region and sex == @sex").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among_all, rtol=1e-10, atol=0)


@pytest.mark.parametrize("name", ["python", pytest.param("r", marks=pytest.mark.r)])
@pytest.mark.slow
def test_tables_are_coherent_and_row_order_does_not_matter(small, name):
    # Fractions, groups and no cohorts, so that sums could depend on their order.
    small["deaths"] = small["deaths"].assign(deaths=small["deaths"]["deaths"] / 1.1)
    grouped = small["deaths"].query("region == 'X31'").replace({"age": dict.fromkeys("01234", "0-4")})
    grouped = grouped.groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()
    small["deaths"] = pd.concat([small["deaths"].query("region != 'X31'"), grouped])
    shuffled = {table: frame.sample(frac=1, random_state=7).iloc[:, ::-1] for table, frame in small.items()}
    first, second = (
        run(data, region=["X", "X3", "X31", "X32"], sex="total", engine=name) for data in (small, shuffled)
    )
    for frame in ("life_tables", "abridged", "graduation", "notes"):
        pd.testing.assert_frame_equal(getattr(first, frame), getattr(second, frame), check_exact=True)
    tables = first.life_tables.groupby("region")
    assert (tables["lx"].diff().dropna() <= 0).all()
    assert_allclose(tables["dx"].sum(), [1e5] * 4, rtol=1e-12)
    both = first.abridged.merge(first.life_tables, left_on=["region", "first_age"], right_on=["region", "age"])
    assert_allclose(both[["lx_x", "ex_x"]], both[["lx_y", "ex_y"]], rtol=1e-12)
    assert np.array_equal(both["first_age"], [0, 1, *range(5, 101, 5)] * 4)


def test_the_completed_counts_are_freed_without_the_garbage_collector(small):
    def views():
        return sum(type(each) is Completion for each in gc.get_objects())

    gc.disable()
    try:
        before = views()
        assert len(run(small, **CRUDE).life_tables)
        assert views() <= before
    finally:
        gc.enable()
