"""Assumptions as people have them: with few columns, for some years, and for some regions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.example import write_example
from tests.projection.countries import REGIONS, assert_balanced, e0, noted, pick, project, tfr, without

SEXES = pd.DataFrame({"sex": ["male", "female"]})
CENTRAL = {"projection.scenarios": "central"}
Q = np.append(0.0002 + 0.00001 * np.exp(0.1 * np.arange(110)), 1)
PEOPLE = SEXES.merge(pd.DataFrame({"date": "2020-12-31", "age": [*range(100), "100+"], "population": 1000}), "cross")
MORTALITY = SEXES.merge(pd.DataFrame({"age": range(111), "qx": Q}), "cross")
FERTILITY = pd.DataFrame({"age": range(15, 50), "rate": 0.05})
MIGRATION = SEXES.merge(pd.DataFrame({"age": range(101), "net_migration": 2.0}), "cross")


def alone(to=2021, settings=None, **tables):
    """Projects a country of which only one population is known."""
    given = {"population": PEOPLE, "mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION}
    return project(given | tables, to, CENTRAL | (settings or {}))


def in_years(frame, column, factors):
    return pd.concat(frame.assign(year=year, **{column: frame[column] * by}) for year, by in factors.items())


def events(result, column, region="X"):
    return pick(result.components, region=region, scenario="central").groupby("year")[column].sum()


@pytest.fixture(scope="module")
def baseline(country):
    return project(country, 2026, CENTRAL)


def test_a_table_of_ages_alone_serves_every_scenario_and_year():
    result = alone(2022, {"projection.scenarios": [], "annuities.ages": 65})
    assert tfr(result).tolist() == pytest.approx([1.75] * 6)
    assert "low, central, high have the same" in noted(result, "one-hypothesis")["message"].item()
    assert pick(result.indicators, year=2022)["net_migration"].tolist() == pytest.approx([404, 404, 404, 0], abs=2)
    np.testing.assert_allclose(result.annuities["cohort"], result.annuities["period"])


def test_hypotheses_may_have_any_name():
    both = pd.concat([FERTILITY.assign(Variant="Baby boom", rate=0.1), FERTILITY.assign(Variant="Central")])
    assert tfr(alone(fertility=both)).to_dict() == {("central", "country", 2021): pytest.approx(1.75)}
    with pytest.raises(pyrlt.InputError, match=r"no hypothesis 'optimistic', which the scenario 'high' .* baby boom"):
        alone(settings={"projection.scenarios": "high"}, fertility=both)


def test_years_between_are_interpolated_and_later_ones_held():
    mortality = in_years(MORTALITY, "qx", {2019: 1, 2023: np.where(MORTALITY["qx"] < 1, 1 / 16, 1)})
    fertility, migration = (
        in_years(FERTILITY, "rate", {2021: 1, 2023: 2}),
        in_years(MIGRATION, "net_migration", {2021: 1, 2025: -1}),
    )
    result = alone(2024, mortality=mortality, fertility=fertility, migration=migration)
    assert pick(result.mortality, sex="male", age=60)["qx"].tolist() == pytest.approx(Q[60] / np.array([4, 8, 16, 16]))
    assert tfr(result).tolist() == pytest.approx([1.75, 2.625, 3.5, 3.5])
    moved = pick(result.migration, sex="male", age=30)
    assert (moved["immigrants"] - moved["emigrants"]).tolist() == pytest.approx([2, 1, 0, -1])
    assert "the data frame 'fertility': the last figures are held in 2024" in set(
        noted(result, "years-filled")["message"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("component", ["mortality", "fertility", "migration"])
def test_a_late_table_sets_out_from_the_model(country, recent, component):
    column = {"mortality": "qx", "fertility": "rate", "migration": "immigrants"}[component]
    given = {"mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION}[component].assign(year=2027)
    modelled, late = (
        pick(getattr(project(data, 2027, only=component, region="X"), component), hypothesis="central", age=30)[column]
        for data in (country, recent | {component: given})
    )
    first, between, last = late[:3]
    assert (first, last) == pytest.approx((modelled.iloc[0], {"qx": Q[30], "rate": 0.05, "immigrants": 2}[column]))
    assert between == pytest.approx((first * last) ** 0.5 if column == "qx" else (first + last) / 2)


def test_mortality_by_cohort_gives_exactly_those_survivors():
    by_cohort = MORTALITY.query("age < 110")
    result = alone(
        settings={"mortality.age": "reached"}, mortality=by_cohort, migration=MIGRATION.assign(net_migration=0)
    )
    men = pick(result.population, sex="male", year=2021)["population"].to_numpy()
    np.testing.assert_allclose(men[1:100], 1000 * (1 - Q[1:100]), rtol=1e-12)
    assert men[0] == pytest.approx(pick(result.components, sex="male")["births"].item() * (1 - Q[0]), rel=1e-12)
    assert e0(result).loc["central", "country", "male", 2021] == pytest.approx(np.cumprod(1 - Q[:110]).sum(), rel=1e-12)
    again = alone(mortality=result.mortality, migration=result.migration)
    pd.testing.assert_frame_equal(again.population, result.population, rtol=1e-12)


def test_an_open_group_lives_its_ax():
    table = MORTALITY.query("age <= 100").assign(ax=0.5).astype({"age": object})
    table.loc[table["age"] == 100, ["age", "qx", "ax"]] = "100+", 1, 2.5
    lx = np.cumprod([1, *(1 - Q[:100])])
    expected = (lx[:-1] + lx[1:]).sum() / 2 + 2.5 * lx[-1]
    assert e0(alone(mortality=table)).tolist() == pytest.approx([expected] * 3)


def test_proportions_are_of_each_cohort_and_can_be_fed_back():
    given = MIGRATION.assign(net_migration=0.01).rename(columns={"age": "age_start", "net_migration": "Value"})
    result = alone(2022, {"migration.unit": "proportions", "migration.timing": "end"}, migration=given)
    assert set(result.migration["proportion"]) == {0.01} and not result.migration["immigrants"].any()
    assert events(result, "immigrants", "country")[2021] == pytest.approx(0.01 * 202_000, rel=0.03)
    again = alone(2022, {"migration.timing": "end"}, migration=result.migration)
    pd.testing.assert_frame_equal(again.population, result.population)


def test_groups_and_unusual_ages():
    mothers = pd.DataFrame({"age group": ["12", "15-19", "20-49", "54", "70"], "rate": [0.001, 0.02, 0.04, 0.002, 0]})
    ages = {"0-4": 45, "5-84": -80, "85+": 10}
    migration = SEXES.merge(pd.DataFrame({"age": list(ages), "net": list(ages.values())}), "cross")
    migration.loc[5:, "age"] = "105"
    result = alone(fertility=mothers, migration=migration)
    assert result.fertility["age"].tolist() == list(range(12, 55))
    assert result.indicators["tfr"].item() == pytest.approx(0.001 + 5 * 0.02 + 30 * 0.04 + 0.002)
    men, women = (pick(result.migration, sex=sex).set_index("age") for sex in SEXES["sex"])
    assert men["immigrants"][:5].tolist() == pytest.approx([5, 10, 10, 10, 10]) and men["emigrants"][40] == 1
    assert men["immigrants"][85:].sum() == pytest.approx(10) and women["immigrants"][100] == 10
    assert men["immigrants"][85] == pytest.approx(2 * men["immigrants"][90])


@pytest.mark.parametrize(
    ("tables", "settings", "message"),
    [
        ({"mortality": MORTALITY.query("age < 110")}, {}, 'set mortality.age = "reached"'),
        ({"mortality": MORTALITY.assign(ax=0.5)}, {"mortality.age": "reached"}, "column ax, so it is a life table"),
        ({"mortality": MORTALITY.assign(ax=2)}, {}, "ax above 1 before its last age"),
        ({"fertility": FERTILITY.assign(year=2030)}, {}, "in 2021 or before, and there is no model"),
        ({"fertility": FERTILITY.assign(yr=2030)}, {}, "no column 'year', and 'yr' looks like one"),
        (
            {"migration": in_years(MIGRATION, "age", {2019: 1, 2020: 1})},
            {},
            "only 2019-2020, and the projection starts",
        ),
        ({"fertility": FERTILITY.assign(hypothesis=["central"] * 34 + ["centrl"])}, {}, "row 34.*mean 'central'"),
        ({"fertility": FERTILITY[::5]}, {}, "If they start groups, write each as 40-44 is"),
        ({"fertility": FERTILITY.assign(age=range(30, 65))}, {}, "Mothers are aged 10 to 59"),
        ({"fertility": FERTILITY.rename(columns={"age": "age reached"})}, {}, 'Set fertility.age = "reached"'),
        ({"migration": MIGRATION.drop(columns="net_migration").assign(value=0.01)}, {}, 'set migration.unit = "prop'),
        ({"migration": MIGRATION.assign(immigrants=9, emigrants=1)}, {}, "not the immigrants less the emigrants"),
        ({"migration": MIGRATION.assign(immigrants=9)}, {}, "Give both flows, or only their balance"),
        ({"migration": MIGRATION}, {"migration.unit": "proportions"}, "not from -1 to 1"),
    ],
)
def test_what_could_be_misread_is_refused(tables, settings, message):
    with pytest.raises(pyrlt.InputError, match=message):
        alone(settings=settings, **tables)


def test_the_paths_vary_around_the_central_scenario_whatever_it_takes():
    factors = {"Low": 0.5, "Medium": 1}
    tables = {
        "fertility": pd.concat(FERTILITY.assign(variant=name, rate=0.05 * by) for name, by in factors.items()),
        "mortality": pd.concat(MORTALITY.assign(variant=name, qx=Q.tolist() * 2) for name in factors),
    }
    tables["mortality"].loc[tables["mortality"].eval("variant == 'Low' and age < 110"), "qx"] *= 0.5
    settings = {"paths.simulations": 10, "annuities.ages": 65, "projection.scenarios": ["few", "central"]}
    for scenario, name in {"few": "low", "central": "medium", "middle": "medium"}.items():
        settings[f"scenarios.{scenario}"] = {"fertility": name, "mortality": name}
    result = alone(settings=settings, **tables)
    medians = pick(result.intervals, sex="total").set_index("indicator")["median"]
    central = pick(result.indicators, scenario="central").iloc[0]
    assert medians["tfr"] == pytest.approx(1.75, abs=0.1) and medians["e0"] == pytest.approx(central["e0"], abs=0.5)
    assert set(result.annuities.dropna(subset="median")["hypothesis"]) == {"medium"}
    with pytest.raises(pyrlt.InputError, match="no central mortality, only low, medium"):
        alone(settings=settings | {"projection.scenarios": ["few", "middle"]}, **tables)


def test_a_table_of_one_past_year_is_held_with_a_warning():
    assert pick(noted(alone(migration=MIGRATION.assign(year=2005)), "years-filled"), level="warning").size


def test_a_column_of_regions_names_is_not_taken_for_the_nation(recent):
    with pytest.raises(pyrlt.InputError, match="no column 'region', and 'County' looks like one"):
        project(recent | {"fertility": FERTILITY.assign(County="The Islands")})


@pytest.mark.slow
def test_a_regions_migrants_beyond_the_nations_leave_its_balance_alone(recent):
    settings = CENTRAL | {"preset": "forecast", "paths.simulations": 0}
    old = SEXES.assign(region="X1", age="60-79", net_migration=4000)
    runs = (project(recent | tables, 2040, settings) for tables in ({}, {"migration": old}))
    before, after = (pick(each.indicators, region="X", year=2040)["net_migration"].item() for each in runs)
    assert after == pytest.approx(before, abs=0.02 * 8000)


@pytest.mark.slow
def test_one_regions_figures_act_and_the_model_serves_the_others(recent, baseline):
    tables = {"mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION.query("age < 60")}
    given = {name: frame.assign(region="X1") for name, frame in tables.items()}
    result = project(recent | given, 2026, CENTRAL)
    assert_balanced(result, {"X": REGIONS})
    assert pick(result.indicators, region="X1")["tfr"].tolist() == pytest.approx([1.75] * 2)
    assert events(result, "immigrants", "X1").tolist() == pytest.approx([240] * 2)
    assert events(result, "emigrants", "X1").tolist() == pytest.approx([0] * 2)
    assert pick(result.mortality, region="X1", sex="male", year=2026)["qx"].tolist() == pytest.approx(Q)
    for measure in (tfr, e0):
        ours, modelled = (measure(each).loc["central"].drop("X1") for each in (result, baseline))
        pd.testing.assert_series_equal(ours, modelled)
    pd.testing.assert_frame_equal(*(pick(each.indicators, region="X") for each in (result, baseline)))
    assert noted(result, "given-scaled")["message"].item().startswith("the events that the data frame 'mortality'")


@pytest.mark.slow
def test_a_region_keeps_its_emigrants_where_the_nation_has_none_and_rates(recent):
    data, settings = without(recent, "immigration", "emigration"), CENTRAL | {"preset": "forecast"}
    given = MIGRATION.query("age < 60").assign(region="X1", net_migration=-1)
    modelled, result = (project(each, 2034, settings, simulations=0) for each in (data, data | {"migration": given}))
    assert events(result, "emigrants", "X1").tolist() == pytest.approx([120] * 10)
    assert events(result, "end").tolist() == pytest.approx(events(modelled, "end").tolist(), rel=1e-4)


@pytest.mark.slow
def test_regions_keep_their_relation_to_a_nation_that_is_given(recent, baseline):
    result = project(recent | {"mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION}, 2026, CENTRAL)

    def ratios(run):
        force = -np.log1p(-pick(run.mortality, hypothesis="central", sex="male", age=70).set_index("region")["qx"])
        totals = tfr(run).loc["central"]
        return [*(force["X2"].to_numpy() / force["X"].to_numpy()), *(totals["X2"] / totals["X"])]

    assert ratios(result) == pytest.approx(ratios(baseline)) and ratios(result)[0] != pytest.approx(1, abs=0.01)
    assert sum(events(result, "immigrants", code) for code in REGIONS).tolist() == pytest.approx([404] * 2)


@pytest.mark.slow
def test_with_no_data_for_a_model_regions_take_the_nations_rates(recent):
    data = {name: recent[name] for name in ("regions", "population")}
    result = project(data | {"mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION}, 2025, CENTRAL)
    assert tfr(result).tolist() == pytest.approx([1.75] * 4) and e0(result).round(9).nunique() == 1
    assert_balanced(result, {"X": REGIONS})
    with pytest.raises(pyrlt.InputError, match=r"no rows for X, and its model needs births_by_age\.csv"):
        project(without(recent, "births_by_age") | {"fertility": FERTILITY.assign(region="X1")}, 2025)


def test_the_migrants_of_all_regions_add_up_to_the_nations(recent):
    given = pd.concat(MIGRATION.assign(region=code) for code in REGIONS)
    assert set(
        pick(project(recent | {"migration": given}, 2025, only="migration").migration, region="X")["immigrants"]
    ) == {6}


@pytest.mark.slow
@pytest.mark.parametrize("region", ["X", "X1"])
def test_a_run_with_some_regions_given_can_be_fed_back(recent, region, tmp_path):
    tables = {"mortality": MORTALITY, "fertility": FERTILITY, "migration": MIGRATION.query("age < 60")}
    options = {"engine": "python", "settings": CENTRAL}
    given = {name: frame.assign(region=region) for name, frame in tables.items()}
    first = pyrlt.project(recent | given, 2027, simulations=20, out=tmp_path, **options)
    assert first.annuities["cohort"].notna().all()
    again = pyrlt.project(recent | {name: getattr(first, name) for name in tables}, 2027, simulations=0, **options)
    pd.testing.assert_frame_equal(again.population, first.population, rtol=1e-10)


@pytest.mark.slow
def test_the_example_in_the_docs(tmp_path, monkeypatch):
    page = (Path(pyrlt.__file__).parents[1] / "docs" / "assumptions.md").read_text()
    monkeypatch.chdir(tmp_path)
    write_example("data")
    Path("data/pyrlt.toml").write_text('engine = "python"')
    names = {"pyrlt": pyrlt}
    exec(page.split("```python")[1].split("```")[0], names)
    assert tfr(names["result"]).loc["central", "X", [2025, 2030, 2040, 2050]].tolist() == pytest.approx(
        [1.5, 1.6, 1.8, 1.8]
    )


@pytest.mark.slow
def test_insees_mortality_gives_its_life_expectancies(shared):
    france = shared / "official-projections" / "france"
    found = e0(project(france, 2070, {"mortality.age": "reached"}, only="mortality")).loc["central", "FR"]
    assert [found["female", 2070], found["male", 2070]] == pytest.approx([90.0, 87.5], abs=0.05)
