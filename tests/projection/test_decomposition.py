"""Why two projections differ."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.runner import Runner
from tests.projection.countries import noted, pick, project
from tests.r_helpers import wrapped
from validation.decomposition import CAUSES, KEYS, reruns, true_parts

diff = partial(pyrlt.diff, engine="python")
DEFAULT = {"preset": "forecast", "paths.simulations": 0, "projection.scenarios": ["central"]}
PARTS = list(CAUSES)


def forecast(data, settings=None, to=2029, **options):
    return project(data, to, DEFAULT | (settings or {}), report=False, **options)


@pytest.fixture(scope="module")
def usual(country):
    return forecast(country)


@pytest.fixture(scope="module")
def earlier(country):
    return forecast(country, to=2028, base_year=2022)


def assert_all_due_to(cause, split):
    assert split["difference"].abs().max() > 1
    np.testing.assert_allclose(split[cause], split["difference"], rtol=1e-9, atol=1e-9)
    assert not split.iloc[:, 7:].drop(columns=cause).to_numpy().any()


def test_migrants_children_and_deaths_are_due_to_migration(country, usual):
    result = diff(usual, forecast(country, {"migration.targets": {"central": {"net": {2026: 60_000}}}}))
    assert pick(result.components, region="X", component="births")["difference"].sum() > 1000
    assert_all_due_to("migration", result.decomposition)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cause", "settings", "region"),
    [
        ("fertility", {"fertility.region_targets": {"X1": {"central": {2026: 2.5}}}}, None),
        ("fertility", {"fertility.region_targets": {"X1": {"central": {2026: 2.5}}}}, "X2"),
        ("mortality", {"mortality.persistence": 0.1}, None),
        ("migration", {"migration.regional_persistence": 0.1}, None),
        ("migration", {"migration.timing": "end"}, None),
    ],
)
def test_one_cause_has_the_whole_difference(country, usual, cause, settings, region):
    assert_all_due_to(cause, diff(usual, forecast(country, settings, region=region)).decomposition)


def test_with_two_base_years_the_base_is_the_gap_at_the_later(earlier, usual):
    split = diff(earlier, usual).decomposition
    assert list(split) == ["scenario", *KEYS, "first", "second", "difference", *PARTS]
    assert set(split["year"]) == set(range(2024, 2029))
    first, second = (pick(run.population, year=2024, region="X1", sex="male")["population"] for run in (earlier, usual))
    at_the_base = pick(split, year=2024, region="X1", sex="male")[PARTS].squeeze().tolist()
    assert at_the_base == pytest.approx([second.sum() - first.sum(), 0, 0, 0])
    assert pick(split, year=2028)[PARTS].to_numpy().all()
    np.testing.assert_allclose(split[PARTS].sum(axis="columns"), split["difference"], rtol=1e-9)
    np.testing.assert_allclose(diff(usual, earlier).decomposition[PARTS], -split[PARTS], atol=1e-6)


def test_the_rates_give_each_runs_population_exactly(earlier, usual, monkeypatch):
    """Otherwise the parts would add up only because the remainder is handed on."""
    require, remainders = Runner.require, []

    def recording(*arguments, **named):
        remainders.append((found := require(*arguments, **named))["remainder"])
        return found

    monkeypatch.setattr(Runner, "require", recording)
    diff(earlier, usual)
    assert abs(remainders[0]).max() < 1e-6


@pytest.mark.slow
def test_the_parts_are_those_of_true_reruns(recent):
    runs = reruns(recent, 2032, "forecast")
    true = true_parts(runs)
    ours = diff(runs[min(runs)], runs[max(runs)]).decomposition.set_index(KEYS)[PARTS].reindex(true.index)
    gaps = (ours - true).abs().max(axis="columns") / true.abs().sum(axis="columns")
    assert gaps["X"].max() < 1e-8 and gaps.max() < 0.005
    for cause, mixture in zip(CAUSES, np.eye(4, dtype=int).tolist(), strict=True):
        assert_all_due_to(cause, diff(runs[min(runs)], runs[tuple(mixture)]).decomposition)


@pytest.mark.slow
def test_additions_have_a_part_of_their_own(recent, usual):
    homes = pyrlt.load(recent, additions=pd.DataFrame({"region": ["X3"], "year": [2026], "count": [3000]}))
    assert_all_due_to("additions", diff(usual, added := forecast(homes)).decomposition)
    both = forecast(homes, {"scenarios.central.mortality": "optimistic"})
    assert_all_due_to("mortality", diff(added, both).decomposition)
    split = pick(diff(usual, both).decomposition, region="X3").groupby("year")["additions"].sum()
    assert split[[2025, 2026]].tolist() == pytest.approx([0, 3000], abs=1)


@pytest.mark.slow
def test_a_summed_region_has_the_parts_of_its_members(recent):
    regions = recent["regions"].assign(parent=[None, "N", "N", "X"])
    recent["regions"] = pd.concat([regions, pd.DataFrame([{"region": "N", "name": "N", "level": 1, "parent": "X"}])])
    first, second = forecast(recent, base_year=2022), forecast(recent)
    for share in (1e-12, 0.01):
        parts = pick(diff(first, second).decomposition, year=2029).groupby("region")[PARTS].sum().T
        np.testing.assert_allclose(parts["N"], parts["X1"] + parts["X2"], rtol=0, atol=share * parts["N"].abs().sum())
        first.record.pop("regions", None)  # as in release 2
    alone = diff(first, forecast(recent, region="N"))
    assert alone.decomposition is None and "region=" in noted(alone, "no-decomposition")["message"].item()


@pytest.mark.slow
def test_added_people_move_on_to_other_regions(shared):
    """Without the gross moves, they would all seem to stay, and migration would get the wrong sign."""
    folder, more = shared / "iceland", {"scenarios.central.migration": "optimistic"}
    homes = pyrlt.load(folder, additions=pd.DataFrame({"region": ["East"], "year": [2020], "count": [3000]}))
    runs = [forecast(data, settings, 2035) for data in (pyrlt.load(folder), homes) for settings in ({}, more)]
    people = [pick(run.population, year=2035).groupby("region")["population"].sum() for run in runs]
    true = (people[2] - people[0] + people[3] - people[1]) / 2
    ours = pick(diff(runs[0], runs[3]).decomposition, year=2035).groupby("region")["additions"].sum()
    assert true["East"] < 2000 and ours["East"] == pytest.approx(true["East"], rel=0.02)
    assert ours["Capital"] == pytest.approx(true["Capital"], rel=0.15)
    alone = forecast(homes, more, 2035, region="East")
    assert_all_due_to("additions", diff(runs[1], alone).decomposition)
    result = diff(runs[0], alone)
    assert result.decomposition is None and "the nation" in noted(result, "no-decomposition")["message"].item()


@pytest.mark.r
@pytest.mark.slow
def test_runs_that_share_one_year_or_have_no_migration(country, usual):
    result = pyrlt.diff(forecast(country, to=2024, base_year=2022), usual)
    assert set(result.decomposition["year"]) == {2024} and result.verdict == "not-run"
    assert_all_due_to("base", result.decomposition)
    assert_all_due_to(
        "migration", diff(usual, forecast(country, {"scenarios.central.migration": "none"})).decomposition
    )


@pytest.mark.slow
def test_a_table_that_was_not_written_is_named(country, usual, tmp_path):
    forecast(country, outputs="population,components,fertility", out=tmp_path)
    result = diff(usual, tmp_path)
    assert result.decomposition is None and len(result.population)
    assert "did not write mortality.csv, migration.csv" in noted(result, "no-decomposition")["message"].item()


def test_an_edited_assumption_costs_only_the_split(earlier, usual, tmp_path):
    folder = earlier.write(tmp_path / "earlier")
    pd.testing.assert_frame_equal(diff(folder, usual).decomposition, diff(earlier, usual).decomposition, atol=1e-6)
    (folder / "fertility.csv").write_text("edited")
    result = diff(folder, usual)
    assert result.decomposition is None and len(result.population)
    assert "first run's fertility.csv was edited" in noted(result, "no-decomposition")["message"].item()


@pytest.mark.r
@pytest.mark.slow
def test_the_split_is_cross_checked(earlier, usual, tmp_path):
    assert pyrlt.diff(earlier, usual, out=tmp_path / "out").verdict == "passed"
    assert set(pd.read_csv(tmp_path / "out" / "crosscheck.csv")["routine"]) == {"decompose_population"}
    r_dir = wrapped(tmp_path / "r", "decompose_population", after="result$parts <- result$parts + 1")
    with pytest.raises(pyrlt.MismatchError, match="decompose_population"):
        pyrlt.diff(earlier, usual, r_dir=r_dir, out=tmp_path / "wrong")
    assert not (tmp_path / "wrong" / "decomposition.csv").exists()
