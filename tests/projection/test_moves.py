"""Projections with a table of moves between regions."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt import InputError
from pyrlt.output.long_table import Frames
from pyrlt.output.withheld import PublicFrames
from pyrlt.projection.moves import past, projected
from tests.projection.countries import MOVING, REGIONS, assert_balanced, moves, noted, pick, project, without

REST = "the rest"
LEFT, CAME = {"X1": 1200, "X2": 300, "X3": 150}, {"X1": 350, "X2": 900, "X3": 400}
IN_AND_OUT = {(code, REST): LEFT[code] for code in REGIONS} | {(REST, code): CAME[code] for code in REGIONS}
FORECAST = {"preset": "forecast", "paths.simulations": 0}


def run(frames, table=None, settings=None, **options):
    settings = {"projection.scenarios": ["central", "no-migration"]} | (settings or {})
    return project(frames | {"moves": moves() if table is None else table}, 2026, settings, **options)


def first_year(result):
    return pick(result.moves, scenario="central", year=2025).groupby(["origin", "destination"])["count"].sum()


def net(table, keys):
    came, left = (
        table.rename(columns={side: "region"}).groupby(keys)["count"].sum() for side in ("destination", "origin")
    )
    return came.sub(left, fill_value=0)


def assert_as_in_components(result):
    keys = ["scenario", "region", "sex", "year"]
    found = net(result.moves, keys).drop(REST, level="region", errors="ignore")
    assert_allclose(found, result.components.set_index(keys)["internal"][found.index], atol=1e-7)


def assert_near(found, observed):
    """The regions have grown a little since the middle of the pooled years."""
    assert_allclose(found[list(observed)], list(observed.values()), rtol=0.05)


@pytest.fixture(scope="module")
def paired(_recent):
    return run(_recent)


def test_the_observed_moves_go_on(paired):
    assert paired.settings.migration.internal == "moves"
    assert list(paired.moves) == ["scenario", "origin", "destination", "sex", "year", "age", "count"]
    assert_near(first_year(paired), MOVING)
    assert first_year(paired)["X3", "X2"] == 0
    by_age = pick(paired.moves, year=2025).groupby("age")["count"].sum()
    assert by_age.loc[20:40].sum() / by_age.sum() == pytest.approx(2 / 3, abs=0.03)
    assert_as_in_components(paired)
    assert_balanced(paired, {"X": REGIONS})


def test_without_migration_nobody_moves(paired):
    assert set(paired.moves["scenario"]) == {"central"}
    assert not pick(paired.components, scenario="no-migration")["internal"].any()


def test_in_and_out_migrants_form_a_pool(recent):
    result = run(recent, moves(IN_AND_OUT))
    assert set(first_year(result).index) == set(IN_AND_OUT)
    assert_near(first_year(result), IN_AND_OUT)
    assert_as_in_components(result)


@pytest.mark.slow
def test_the_accounts_give_only_what_the_moves_leave(recent):
    with_moves, accounts = (run(recent, settings=FORECAST | own) for own in ({}, {"migration.internal": "accounts"}))
    assert accounts.moves is None
    first, second = (pick(each.indicators, scenario="central", year=2025) for each in (with_moves, accounts))
    # Counted twice, the moves would take 850 more from X1.
    assert_allclose(first["net_migration"], second["net_migration"], atol=100)
    assert_near(first_year(with_moves), MOVING)
    assert_as_in_components(with_moves)
    assert_balanced(with_moves, {"X": REGIONS})


@pytest.mark.slow
@pytest.mark.parametrize("stated", [{}, {"migration.internal": "accounts"}])
def test_a_runs_own_migration_gives_the_same_population(recent, stated):
    first = run(recent, settings=FORECAST | stated)
    again = run(recent | {"migration": first.migration}, settings=FORECAST)
    assert_allclose(again.population["population"], first.population["population"], rtol=1e-9)


@pytest.mark.slow
def test_regions_that_are_not_published_are_the_rest(recent, paired):
    result = run(recent, region=["X1", "X2"])
    expected = first_year(paired).rename({"X3": REST})
    assert_allclose(first_year(result)[expected.index], expected)
    assert run(recent, region="X").moves is None


@pytest.mark.slow
@pytest.mark.parametrize(("module", "limit"), [(projected, "MOST_PAIRED"), (past, "MOST_ORIGINS")])
def test_many_regions_are_written_against_the_rest(recent, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    result = run(recent)
    assert set(first_year(result).index) == set(IN_AND_OUT)
    assert_near(first_year(result), IN_AND_OUT)
    assert_as_in_components(result)


@pytest.mark.slow
def test_moves_come_before_additions_and_totals(recent, paired):
    additions = pd.DataFrame([{"region": "X1", "sex": "total", "year": 2025, "age": "20-39", "count": 30_000}])
    people = pick(paired.indicators, scenario="central", region="X", year=2026)["population"].item()
    totals = pd.DataFrame([{"region": "X", "year": 2026, "population": 1.05 * people}])
    result = run(recent | {"additions": additions, "totals": totals}, settings={"projection.last_age": 105})
    assert_allclose(first_year(result), first_year(paired), rtol=1e-3)
    assert result.moves["age"].max() == 100
    assert_as_in_components(result)


@pytest.mark.slow
def test_a_table_that_leaves_regions_out_gives_way_to_the_accounts(recent):
    table = moves({("X1", REST): 1200, (REST, "X1"): 350})
    result = run(recent, table, FORECAST)
    assert result.settings.migration.internal == "accounts"
    assert noted(result, "moves")["message"].str.contains("no rows for X2, X3").any()
    result = run(recent, table)
    assert_near(first_year(result), {("X1", REST): 1200, (REST, "X1"): 350})
    assert_as_in_components(result)


def test_moves_that_cannot_be_used_are_refused_if_they_were_asked_for(recent):
    stated = {"migration.internal": "moves"}
    with pytest.raises(InputError, match=r"needs moves\.csv"):
        project(recent, settings=stated)
    with pytest.raises(InputError, match="has no year up to 2024"):
        run(recent, moves(years=[2025]), stated)


@pytest.mark.parametrize(
    ("yearly", "message"),
    [({("X3", "X1"): 1e7}, "more people leave X3"), ({(code, REST): 9 for code in REGIONS}, "those who arrived")],
)
def test_impossible_moves_are_refused(recent, yearly, message):
    with pytest.raises(InputError, match=message):
        run(
            recent,
            moves(yearly),
            FORECAST | {"projection.scenarios": [], "migration.internal": "moves"},
            only="migration",
        )


def test_a_withheld_region_is_on_neither_side(paired):
    shown = PublicFrames(Frames({"moves": paired.moves}), frozenset({"X3"}))["moves"]
    assert set(shown["origin"]) == set(shown["destination"]) == {"X1", "X2"}


def test_life_tables_do_not_read_the_moves(small_folder):
    (small_folder / "moves.csv").write_text("origin,destination\nnowhere,X1\n")
    result = pyrlt.life_tables(small_folder, region="X", sex="male", method="crude", engine="python")
    assert "moves.csv" not in result.record["inputs"]
    with pytest.raises(InputError, match=r"moves\.csv"):
        pyrlt.check(small_folder)


@pytest.mark.slow
def test_check_lists_the_leavers(recent):
    listed = pick(pyrlt.check(recent | {"moves": moves()}).contents, table="moves", region="X1", year=2024)
    assert listed[["total", "ages", "last_age"]].values.tolist() == [[600, "groups", "40+"]] * 2


@pytest.mark.slow
def test_a_backtest_sees_no_later_moves(recent):
    def figures(table):
        frames = without(recent, "immigration", "emigration") | {"moves": table}
        found = pyrlt.backtest(frames, 2022, 1, engine="python", simulations=0)
        assert found.settings.migration.internal == "moves"
        return found.figures["projected"]

    later = moves({pair: 5 * count for pair, count in MOVING.items()}, [2023, 2024])
    known = moves(years=range(2020, 2023))
    assert_allclose(figures(pd.concat([known, later])), figures(known))


@pytest.mark.slow
@pytest.mark.r
def test_icelands_moves_add_up_to_zero_at_every_age(shared, tmp_path):
    settings = {"projection.scenarios": ["central", "no-migration"], "annuities.ages": []}
    result = pyrlt.project(shared / "iceland", 2020, simulations=10, settings=settings, out=tmp_path)
    assert result.verdict == "passed"
    assert_as_in_components(result)
    table, people = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("moves", "population"))
    cohorts = ["scenario", "sex", "year", "age"]
    assert_allclose(net(table, ["region", *cohorts]).groupby(cohorts).sum(), 0, atol=1e-9)
    # The nation is projected without moves, so its regions make it up only if theirs cancel.
    by_region = people.pivot(index=cohorts, columns="region", values="population")
    assert_allclose(by_region.drop(columns="ISL").sum(axis=1), by_region["ISL"], atol=1e-8)
    observed = pd.read_csv(shared / "iceland" / "moves.csv.gz").query("year >= 2013")["count"].sum() / 5
    assert pick(table, year=2018)["count"].sum() == pytest.approx(observed, rel=0.1)
    assert result.intervals.query("indicator == 'population'")["region"].nunique() == 9
