"""People whom a planner adds, totals that the regions must meet, and the share of boys by year."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.errors import InputError
from tests.methods.one_series import run_one
from tests.projection.countries import REGIONS, noted, pick, project, since

pytestmark = pytest.mark.slow

FORECAST = {"preset": "forecast", "paths.simulations": 0, "projection.scenarios": ["central"]}
HOMES = {"region": ["X3"], "year": [2026], "count": [3000]}


@pytest.fixture(scope="module")
def frames(_example):
    return since(_example, 2019, flows_from=2022)


@pytest.fixture(scope="module")
def run(frames):
    loaded = pyrlt.load(frames)

    def with_tables(settings=None, to=2028, **tables):
        tables = {name: pd.DataFrame(rows) for name, rows in tables.items()}
        return project(pyrlt.load(frames, **tables) if tables else loaded, to, FORECAST | (settings or {}))

    return with_tables


@pytest.fixture(scope="module")
def baseline(run):
    return run()


def people(result, *keys):
    return result.population.groupby(list(keys))["population"].sum()


def assert_balanced(result):
    rows = result.components
    others = rows.filter(["internal", "additions", "adjustment"]).sum(axis=1)
    assert_allclose(rows.eval("start + births - deaths + immigrants - emigrants") + others, rows["end"], rtol=1e-12)
    cells = people(result, "region", "scenario", "sex", "year", "age").unstack("region")
    assert_allclose(cells[REGIONS].sum(axis=1), cells["X"], rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize("consistency", ["top-down", "bottom-up"])
def test_people_added_to_one_region_are_there_and_no_other_has_moved(run, baseline, consistency):
    settings = {"projection.consistency": consistency}
    before, after = baseline if consistency == "top-down" else run(settings), run(settings, additions=HOMES)
    change = people(after, "year", "region", "sex", "age") - people(before, "year", "region", "sex", "age")
    assert_allclose(change.loc[2026].groupby(["region", "sex"]).sum()[["X", "X3"]], 1500, rtol=1e-9)
    assert change.loc[2026].loc[["X1", "X2"]].abs().max() == change.loc[2025].abs().max() == 0
    assert pick(after.components, region="X3", year=2026)["additions"].sum() == pytest.approx(3000)
    assert_allclose(*(pick(each.indicators, year=2026)["tfr"] for each in (before, after)))
    assert 2500 < change.loc[2028, "X3"].sum() < 3500
    assert_balanced(after)
    assert "additions" not in before.components and "adjustment" not in after.components


def test_rows_add_up_and_an_age_group_is_spread_as_the_migrants_are(run, baseline):
    rows = [
        ["X31", "F", "20-29", 600],
        ["X3", "F", "25", "\N{MINUS SIGN}10"],
        ["X", "M", "103", 5],
        ["X3", "M", "7", 0],
    ]
    additions = pd.DataFrame(rows, columns=["Region", "Sex", "Age", "Count"]).assign(Year=2025, note="Harbour")
    keys = ("year", "region", "sex", "age")
    change = (people(run(additions=additions), *keys) - people(baseline, *keys)).loc[2025]
    flows = pick(baseline.migration, hypothesis="central", region="X3", sex="female", year=2025).set_index("age")
    migrants = flows.loc[20:29].eval("immigrants + emigrants")
    assert_allclose(change["X3", "female"].loc[20:29], 600 * migrants / migrants.sum() - 10 * (migrants.index == 25))
    assert_allclose([change["X", "male", 100], change["X"].sum(), change[REGIONS].sum()], [5, 595, 595])


def test_additions_may_belong_to_some_scenarios_and_the_paths_take_the_central_ones(run):
    settings = {"scenarios.homes": {"migration": "central"}, "projection.scenarios": ["central", "homes"]}
    additions = {"scenario": ["Homes", None, "low"], "region": "X3", "year": 2025, "count": [3000, 200, 7]}
    result = run(settings | {"paths.simulations": 2}, 2025, additions=additions)
    added = pick(result.components, region="X").groupby("scenario")["additions"].sum()
    assert added.to_dict() == pytest.approx({"central": 200, "homes": 3200})
    paths = (each.paths("X3", "population") for each in (result, run({"paths.simulations": 2}, 2025)))
    assert_allclose(np.subtract(*(pick(each, sex="total")["value"].to_numpy() for each in paths)), 200)


def test_additions_that_the_base_already_counts_are_left_out_with_a_warning(run, baseline):
    result = run(additions=HOMES | {"year": [2024]})
    assert noted(result, "years-unused")["years"].tolist() == ["2024"]
    assert_allclose(result.population["population"], baseline.population["population"])


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (HOMES | {"age": [90], "count": [-5000]}, "takes more people from X3 in 2026 than it has"),
        (HOMES | {"region": ["X33"]}, "row .*'X33' is not in the table of regions"),
        (HOMES | {"scenario": ["centrl"]}, "not a scenario. Did you mean 'central'"),
        (HOMES | {"age": ["95-104"]}, "not made of the ages"),
        (HOMES | {"dwellings": [1200]}, "'dwellings' is not known"),
        (HOMES | {"Age band": ["6-15"]}, "'Age band' is not known. If it is one of sex, age, scenario"),
        ({"County": ["The Islands"], "year": [2026], "count": [1]}, "'County' is not known. If it is one of region"),
        (HOMES | {"year": ["2026-2028"]}, "Give each year a row"),
        ({"region": "X3", "year": 2026, "age": ["0-17", "18-64", "0-64"], "count": [4, 6, 10]}, "row 2.*sum of others"),
        ({"region": "X3", "year": 2026, "sex": ["male", "female", "total"], "count": [4, 6, 10]}, "sum of others"),
        ({"region": ["X1", "X2", "X"], "year": 2026, "count": [4, 6, 10]}, "sum of others"),
        ({"region": "X3", "year": 2026, "age": [0, 5, 10, 15, 20], "count": 5}, "steps of five"),
    ],
)
def test_bad_additions_are_refused(run, rows, problem):
    with pytest.raises(InputError, match=problem):
        run(additions=rows)


def test_totals_by_sex_and_age_are_met_with_those_of_a_region(run, baseline):
    nation = pick(baseline.population, region="X").query("year > 2024").drop(columns="scenario")
    nation = nation.assign(population=nation["population"] * (1 + (nation["age"] % 7 - 2) / 100))
    own = people(baseline, "region", "year")["X3"].loc[2025:] * 1.04
    region = own.reset_index().assign(region="X3", sex="total", age="total")
    result = run(totals=pd.concat([nation, region]).astype({"age": str}), additions=HOMES)
    met = pick(result.population, region="X").query("year > 2024")
    assert_allclose(met["population"], nation["population"], rtol=1e-9)
    assert_allclose(people(result, "region", "year")["X3"].loc[2025:], own, rtol=1e-9)
    assert_balanced(result)


def test_the_total_of_a_parent_moves_its_members_and_the_nation_alone(run):
    level = {"projection.level": 3}
    before = people(run(level, 2025), "year", "region")[2025]
    totals = {"region": ["X1"], "date": ["2026-01-01"], "population": [before["X1"] * 1.1]}
    ratio = people(run(level, 2025, totals=totals), "year", "region")[2025] / before
    assert_allclose(ratio[["X1", "X11", "X12", "X2", "X21", "X31"]], [1.1, 1.1, 1.1, 1, 1, 1], rtol=1e-9)
    assert ratio["X"] * before["X"] == pytest.approx(before["X"] + 0.1 * before["X1"])


def test_the_years_before_a_total_lead_up_to_it_and_the_paths_keep_their_spread(run, baseline):
    before = people(baseline, "region", "year")["X"]
    result = run({"paths.simulations": 40}, totals={"year": [2027], "population": [before[2027] + 90_000]})
    gaps = people(result, "region", "year")["X"] - before
    assert_allclose(gaps.loc[:2027], [0, 30_000, 60_000, 90_000], atol=1e-4)
    assert pick(result.components, year=2028)["adjustment"].abs().max() == 0
    limits = pick(result.intervals, region="X", sex="total", indicator="population", year=2027).iloc[0]
    assert limits["lower_80"] + 1000 < before[2027] + 90_000 < limits["upper_80"] - 1000
    assert_balanced(result)


def test_totals_hold_in_every_scenario_unless_they_name_one(run, baseline):
    total, both = people(baseline, "region", "year")["X", 2025] + 5000, {"projection.scenarios": ["low", "central"]}
    totals = {"scenario": ["", "low"], "year": 2025, "population": [total, total - 9000]}
    result = run(both, 2025, totals=totals)
    assert_allclose(people(result, "region", "year", "scenario")["X", 2025], [total, total - 9000], rtol=1e-9)
    assert len(noted(result, "totals")) == 1


def test_bad_totals_are_refused(run, baseline):
    everyone = people(baseline, "region", "year")["X"]
    one = {"year": 2025, "population": [everyone[2025]]}
    cases = {
        "row 1.*this total is 3,800, where": {"year": [2026, 2028], "population": [everyone[2026], 3800]},
        "X11 is not projected.*projection.level.*3": one | {"region": "X11"},
        "another row already has these people": one | {"population": [everyone[2025]] * 2},
        "the people of 1 January": one | {"population": [everyone[2024]]},
        "no year after the base year": one | {"year": 2024},
        "such as to=2030": {"year": [2026, 2030], "population": everyone[2025]},
        "row 1.*such as to=2035": {"region": ["X", "X3"], "year": [2028, 2035], "population": [3_800_000, 370_000]},
        "write 90\\+": {"year": 2025, "age": range(91), "population": 1000},
        "the other totals of 2027 leave": {
            "year": 2027,
            "sex": ["male", "female", "total"],
            "population": np.array([0.5, 0.5, 1]) * everyone[2025] + [0, 0, 2],
        },
    }
    for problem, totals in cases.items():
        with pytest.raises(InputError, match=problem):
            run(totals=totals)
    with pytest.raises(InputError, match=r"X3 is not projected.*region="):
        run({"projection.regions": "X"}, totals=one | {"region": "X3"})


def test_a_repeated_run_warns_of_other_additions_and_diff_counts_none_as_zero(frames, baseline, tmp_path):
    homes = tmp_path / "homes.csv"
    homes.write_text("region,year,persons\nX3,2025,100\n")
    first = project(frames, 2025, FORECAST | {"projection.additions": str(homes)}, out=tmp_path / "first")
    assert noted(first, "additions")[["region", "years"]].to_numpy().tolist() == [["X3", "2025"]]
    added = pick(pyrlt.diff(baseline, first, engine="python").components, component="additions", region="X3")
    assert added["difference"].tolist() == pytest.approx([50, 50])
    homes.write_text("region,year,persons\nX3,2025,200\n")
    (warning,) = noted(pyrlt.project(frames, config=tmp_path / "first/run.json"), "inputs-changed")["message"]
    assert "homes.csv" in warning


def test_totals_that_cross_keep_the_odds_ratio_and_an_empty_group_is_shared_equally(engine):
    people = np.array([[[10.0, 20, 0], [30, 5, 0]]])
    group = np.array([[[[1, 1, 5], [2, 2, 5]]], [[[3, 4, 0], [3, 4, 0]]]])
    (found,) = run_one(engine, "meet_totals", population=people, group=group, total=[50, 50, 70, 30, 8])["population"]
    assert_allclose([*found[:, :2].sum(axis=1), *found.sum(axis=0)], [50, 50, 70, 30, 8], rtol=1e-12)
    assert_allclose([found[0, 0] * found[1, 1] / (found[0, 1] * found[1, 0]), found[0, 2]], [50 / 600, 4])


def test_the_share_of_boys_follows_its_table(run):
    births = pick(run(boys={"year": [2026, 2030], "boys": [0.52, 0.54]}).components, region="X3")
    share = births.pivot(index="year", columns="sex", values="births").eval("male / (male + female)")
    assert_allclose(share, [0.52, 0.52, 0.525, 0.53])
    with pytest.raises(InputError, match="not a share"):
        run(boys={"year": [2026], "boys": [1.05]})
