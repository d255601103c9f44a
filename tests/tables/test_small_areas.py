"""Intervals, TOPALS and areas with next to no data, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from tests.r_helpers import wrapped
from validation import small_areas

METHODS = ["crude", "lgm", "brass", "topals", "king-karup"]


def expectancy(data, **options):
    result = pyrlt.life_tables(data, **{"engine": "python", "sex": "total"} | options)
    return result.life_expectancy.set_index("region")


def scaled(frames, region, factor, tables=("deaths", "population", "births")):
    frames = dict(frames)
    for table in tables:
        frame = frames[table]
        frames[table] = frame.assign(**{table: frame[table] * np.where(frame["region"] == region, factor, 1.0)})
    return frames


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_every_method_has_limits_that_halve_with_four_times_the_people(small, method):
    fixed = {"lgm": {"lgm.order": [2, 5]}, "topals": {"topals.penalty": 0.01}}
    options = {"region": "X21", "method": method, "settings": fixed.get(method, {})}
    one, four = (expectancy(scaled(small, "X21", factor), **options).loc["X21"] for factor in (1, 4))
    for name in ("e0", "e65"):
        assert one[f"{name}_lower"] < one[name] < one[f"{name}_upper"]
        assert one[f"{name}_upper"] - one[name] == pytest.approx(1.959964 * one[f"{name}_se"])
        assert four[f"{name}_se"] == pytest.approx(one[f"{name}_se"] / 2, rel=0.01)


def test_the_level_is_a_setting_and_intervals_can_be_left_out(small):
    row = expectancy(small, region="X", settings={"intervals.level": 0.8}).loc["X"]
    assert row["e0"] - row["e0_lower"] == pytest.approx(1.281552 * row["e0_se"])
    off = expectancy(small, region="X1", settings={"intervals.enabled": False})
    assert off[["e0_lower", "e65_upper"]].isna().all(axis=None)
    assert off["e0_vs_parent"].tolist() == [""]


def test_a_region_is_marked_against_its_parent_even_if_that_is_not_published(small):
    parent = expectancy(small, region="X1").loc["X1"]
    for factor, mark in ((0.7, "above"), (1.4, "below")):
        row = expectancy(scaled(small, "X12", factor, ["deaths"]), region="X12").loc["X12"]
        assert (row["e0_vs_parent"], row["e65_vs_parent"], row["compared_with"]) == (mark, mark, "X1")
        assert not row["e0_lower"] <= parent["e0"] <= row["e0_upper"]
    assert expectancy(small, region="X31").loc["X31", "e0_vs_parent"] == "not-distinguishable"
    assert expectancy(small, region="X").loc["X", ["e0_vs_parent", "compared_with"]].tolist() == ["", ""]


@pytest.mark.parametrize(
    ("preset", "warned"), [("ine-2013-literal", True), ("ine-2013", False), ("international", False)]
)
def test_a_cut_found_by_r_squared_is_a_warning(small, preset, warned):
    result = pyrlt.life_tables(small, region="X", sex="male", preset=preset, engine="python")
    assert ("narrow-intervals" in set(result.notes["kind"])) == warned


def test_under_5000_person_years_is_a_warning(small):
    result = pyrlt.life_tables(small, region=["X31", "X32"], sex="male", engine="python")
    years = result.life_expectancy.set_index("region")["person_years"]
    men = small["population"].query("region == 'X32' and sex == 'male' and date in ('2023-01-01', '2024-01-01')")
    assert years["X32"] == pytest.approx(men["population"].sum(), rel=0.01)
    assert result.notes.query("kind == 'few-person-years'")["region"].tolist() == ["X32"]


def test_topals_takes_groups_as_they_are(small):
    """Whatever pattern the ancestors lend to split them, the fit meets each group's total."""
    deaths = small["deaths"]
    own = deaths[deaths["region"] == "X12"]
    first = np.minimum(own["age"].str.rstrip("+").astype(int) // 10 * 10, 90)
    labels = first.map(lambda age: f"{age}-{age + 9}" if age < 90 else "90+")
    grouped = own.assign(age=labels).groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()
    data = small | {"deaths": pd.concat([deaths[deaths["region"] != "X12"], grouped])}
    # One free offset for each group's worth of ages: with single ages in the likelihood they could not all be met.
    settings = {"topals": {"penalty": 0.01, "knots": list(range(5, 100, 10))}}
    table = pyrlt.life_tables(data, region="X12", sex="total", method="topals", engine="python", settings=settings)
    rows = table.life_tables.query("40 <= age < 100")
    expected = (rows["exposure"] - rows["deaths"] / 2) * rows["fitted_qx"] / (1 - rows["fitted_qx"] / 2)
    assert_allclose(
        expected.groupby(rows["age"] // 10).sum(), rows["deaths"].groupby(rows["age"] // 10).sum(), rtol=1e-3
    )


def test_topals_does_not_depend_on_how_the_parents_own_table_is_made(small):
    tables = [
        expectancy(small, region="X12", settings={"methods.levels": {"2": method, "3": "topals"}}).loc["X12"]
        for method in ("crude", "lgm", "brass", "topals")
    ]
    assert {row["standard"] for row in tables} == {"X1"}
    assert_allclose([row["e0"] for row in tables], tables[0]["e0"], atol=1e-9)


@pytest.fixture(scope="module")
def hamlets(_small):
    """Beside the usual regions: 300 people, no deaths at all, and nobody above 90."""
    rng = np.random.default_rng(11)
    frames = dict(_small)
    added = pd.DataFrame({"region": ["FEW", "NONE", "YOUNG"], "name": "", "level": 3, "parent": "X2"})
    frames["regions"] = pd.concat([_small["regions"], added])
    for table in ("deaths", "population", "births"):
        model = _small[table].query("region == 'X22'")
        young = model["age"].str.rstrip("+").astype(int) <= 90 if "age" in model else 1
        counts = {
            "FEW": rng.binomial(model[table], 300 / 460_000),
            "NONE": rng.binomial(model[table], 300 / 460_000) * (table != "deaths"),
            "YOUNG": rng.binomial(model[table], 0.02) * young,
        }
        frames[table] = pd.concat([_small[table], *(model.assign(region=k, **{table: v}) for k, v in counts.items())])
    return pyrlt.load(frames)


@pytest.mark.r
@pytest.mark.parametrize("preset", ["ine-2013", "international"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_tiny_areas_give_finite_results_or_a_named_refusal_and_stop_no_other(hamlets, method, preset):
    regions = ["X22", "FEW", "NONE", "YOUNG"]
    settings = {"methods.regions": dict.fromkeys(regions, method), "methods.levels": {"2": "crude"}}
    result = pyrlt.life_tables(hamlets, region=regions, sex="total", preset=preset, settings=settings, engine="both")
    done, refused = result.life_expectancy.set_index("region"), result.refused.set_index("region")
    assert result.verdict == "passed"
    assert sorted([*done.index, *refused.index]) == sorted(regions)
    assert "X22" in done.index and "NONE" in refused.index
    assert np.isfinite(done[["e0", "e65", "e0_lower", "e0_upper", "e65_lower", "e65_upper"]]).all(axis=None)
    assert np.isfinite(result.life_tables[["qx", "lx", "ex"]]).all(axis=None)
    assert refused["reason"].str.contains("; ").all()
    assert "FEW" in set(result.notes.query("kind in ('few-person-years', 'refused')")["region"])
    assert method != "topals" or {"FEW", "YOUNG"} <= set(done.index)


@pytest.fixture(scope="module")
def truths(shared):
    return small_areas.schedules(shared)


def evidence(truths, variant, people, preset, draws=400):
    results = pd.concat([small_areas.simulate(truth, variant, people, draws, {"preset": preset}) for truth in truths])
    return small_areas.summarise(results, draws * len(truths))


@pytest.mark.parametrize("preset", ["ine-2013", "international"])
@pytest.mark.parametrize("people", [10_000, 1_000_000])
@pytest.mark.parametrize("variant", ["crude", "topals"])
@pytest.mark.slow
def test_95_percent_intervals_cover_93_to_97_percent(truths, variant, people, preset):
    found = evidence(truths, variant, people, preset)
    assert found["refused %"] < 0.5  # so that refusals cannot flatter the coverage
    assert 93 <= found["e0 cover %"] <= 97
    assert 93 <= found["e65 cover %"] <= 97


@pytest.mark.slow
def test_topals_is_the_best_method_for_a_small_area(truths):
    found = {name: evidence(truths, name, 10_000, "international", 12) for name in small_areas.VARIANTS}
    assert min(found, key=lambda name: found[name]["log q rmse"]) == "topals"
    assert min(found, key=lambda name: found[name]["e0 rmse"]) == "topals"
    assert pyrlt.Settings(preset="international").methods.levels[3] == "topals"


@pytest.mark.r
@pytest.mark.parametrize("preset", ["ine-2013", "ine-2013-literal", "international"])
@pytest.mark.slow
def test_a_users_closure_that_does_not_report_its_cut_gets_the_same_intervals(small, tmp_path, preset):
    r_dir = wrapped(tmp_path, "close_table", after='result <- result[c("q", "status")]')
    theirs = expectancy(small, region=["X", "X32"], method="topals", preset=preset, engine="r", r_dir=r_dir)
    ours = expectancy(small, region=["X", "X32"], method="topals", preset=preset)
    assert theirs["cut_age"].isna().all()
    assert_allclose(theirs[["e0_se", "e65_se"]], ours[["e0_se", "e65_se"]], rtol=1e-7)
