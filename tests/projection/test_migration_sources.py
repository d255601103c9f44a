"""Migration from the accounts, in a country whose migrants are known because its populations were made from them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from tests.projection.countries import assert_balanced, flows, in_order, noted, pick, project, since, without

pytestmark = pytest.mark.slow

SEXES, AGES, YEARS = ("male", "female"), np.arange(101), range(2015, 2025)
ACCOUNTS, FORECAST = {"migration.source": "accounts"}, {"paths.simulations": 0}
CONSISTENCIES = ["top-down", "bottom-up"]


def net_migrants(year):
    """Men of 25 arrive, 100 a year and then 300 in the last five, and 50 women of 30 leave."""
    net = np.zeros((2, 101))
    net[0, 25], net[1, 30] = 100 if year < 2020 else 300, -50
    return net


def rows(column, values, ages=AGES, **labels):
    ages = [f"{age}+" if age == 100 else str(age) for age in ages]
    return pd.concat(
        pd.DataFrame({**labels, "sex": sex, "age": ages, column: v}) for sex, v in zip(SEXES, values, strict=True)
    )


@pytest.fixture(scope="module")
def known():
    """Nobody dies before 100. The files' flows bring 400 men of 70 a year, whom the populations do not show."""
    people, deaths = np.full((2, 101), 10_000.0), np.where(AGES == 100, 10_000, 0)
    tables = {name: [] for name in ("deaths", "births", "immigration", "emigration")}
    tables["population"] = [rows("population", people, region="A", date="2015-01-01")]
    for year in YEARS:
        net = net_migrants(year)
        people = np.column_stack([people[:, 0], people[:, :99], people[:, 100]]) + net
        tables["population"].append(rows("population", people, region="A", date=f"{year + 1}-01-01"))
        tables["deaths"].append(rows("deaths", [deaths, deaths], region="A", year=year))
        tables["births"].append(pd.DataFrame({"region": "A", "sex": SEXES, "year": year, "births": 10_000}))
        arriving = 20 + np.maximum(net, 0) + np.outer([400, 0], AGES == 70)
        for flow, counts in (("immigration", arriving), ("emigration", 20 - np.minimum(net, 0))):
            tables[flow].append(rows("count", counts, region="A", year=year).rename(columns={"age": "age_reached"}))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def alone(data, settings=None, to=2027, **options):
    return project(data, to, settings, only="migration", **options)


def cohort(result, sex, age, hypothesis="central"):
    found = pick(result.migration, hypothesis=hypothesis, sex=sex, age=age)
    return found[["immigrants", "emigrants"]].to_numpy().T


def test_the_accounts_need_no_file_and_revert_to_the_longer_mean(known):
    data = without(known, "immigration", "emigration")
    assert noted(alone(data), "no-migration")["message"].str.contains('"accounts"').tolist() == [True, True]
    result = alone(data, ACCOUNTS)
    assert noted(result, "no-migration").empty
    assert_allclose(cohort(result, "male", 25), [[290, 281, 272.9], [0, 0, 0]], atol=1e-6)
    assert_allclose(cohort(result, "female", 30), [[0] * 3, [50] * 3], atol=1e-6)
    spread = 0.674 * np.std([100] * 5 + [300] * 5, ddof=1) * np.sqrt(np.array([1, 2, 3]) / 5)
    assert_allclose(cohort(result, "male", 25, "optimistic")[0], [290, 281, 272.9] + 0.8 * spread)
    assert_allclose(cohort(result, "female", 30, "pessimistic")[1], 50 + 0.2 * spread)
    pd.testing.assert_frame_equal(alone(data, FORECAST, preset="forecast").migration, result.migration)


def test_with_neither_flows_nor_accounts_no_migration_must_be_asked_for(known):
    data = without(known, "immigration", "emigration") | {"population": known["population"].query("date > '2025'")}
    with pytest.raises(pyrlt.InputError, match="nothing says how many people migrate"):
        alone(data, preset="forecast")
    assert not flows(alone(data, {"migration.source": "flows"}, preset="forecast")).any().any()


def test_flows_that_contradict_the_accounts_are_named_and_can_be_reconciled(known):
    (message,) = noted(alone(known, {"migration.first_year": 2022}), "flows-contradict")["message"]
    assert "ages 65-74 the flows give 400 net migrants a year, and the population accounts 0" in message
    for model in ("product-ratio", "reverting"):
        settings = {"migration.source": "reconciled", "migration.model": model, "migration.first_year": 2022}
        result = alone(known, settings)
        assert noted(result, "flows-contradict").empty
        assert_allclose(cohort(result, "male", 70), np.sqrt(420 * 20))
        assert_allclose(cohort(result, "male", 25), [[320] * 3, [20] * 3])


def test_the_forecast_takes_what_flows_there_are(known):
    early = known | {flow: known[flow].query("year < 2018") for flow in ("immigration", "emigration")}
    result = alone(early, FORECAST, preset="forecast")
    assert result.base_year == 2024
    arriving, leaving = cohort(result, "male", 25)
    assert_allclose([arriving - leaving, arriving * leaving], [[290, 281, 272.9], [120 * 20] * 3])


def test_targets_with_net_migration_alone(known):
    targets = {"migration.targets": {"central": {"net": {2027: -1000}}, "optimistic": {"net": {2027: 5}}}}
    net = flows(alone(known, ACCOUNTS | targets))["net"]
    assert_allclose(net.loc["central"], np.array([240, 231, 222.9]) - 1222.9 * np.array([1, 2, 3]) / 3)
    assert net.loc["optimistic", "A", 2027] == pytest.approx(5) and in_order(net)
    gross = {"migration.targets": {"central": {"immigration": {2027: 9000}}}}
    with pytest.raises(pyrlt.InputError, match="net migration alone"):
        alone(known, ACCOUNTS | gross)
    met = flows(alone(known, FORECAST | gross, preset="forecast"))
    assert met.loc[("central", "A", 2027), "immigrants"] == pytest.approx(9000)


def forecast(data, to=2027, settings=None, **options):
    return project(data, to, FORECAST | (settings or {}), preset="forecast", **options)


@pytest.fixture(scope="module")
def regional(country):
    return forecast(country)


def test_regions_add_up_and_nothing_depends_on_the_last_year(country, regional):
    assert_balanced(regional, {"X": ["X1", "X2", "X3"]})
    shorter = forecast(country, 2025)
    for name in ("migration", "components"):
        longer = getattr(regional, name).query("year <= 2025").reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(shorter, name), longer, rtol=1e-9)


def test_emigrants_follow_their_cohorts_unless_a_target_counts_them(country, regional):
    people = pick(regional.population, scenario="central", region="X", sex="male")
    people = people.pivot(index="year", columns="age", values="population")
    start = np.column_stack([np.ones(len(people)), people.loc[:, :98], people[99] + people[100]])
    assumed = pick(regional.migration, hypothesis="central", region="X", sex="male", year=2027)["emigrants"]
    left = pick(regional.components, scenario="central", region="X", sex="male", year=2027)["emigrants"].item()
    assert left == pytest.approx((assumed * start[2] / start[0]).sum()) and left != pytest.approx(assumed.sum())

    counted = forecast(country, settings={"migration.targets": {"central": {"net": {2027: -500}}}}, region="X")
    assert len(noted(counted, "emigrants-as-counts")) == 1
    assert pick(counted.indicators, scenario="central", year=2027)["net_migration"].item() == pytest.approx(-500)


def test_a_region_keeps_its_moves_with_only_age_groups_and_no_births(recent):
    """Each year 2% of the people that X3 would have had move to X1."""
    population = recent["population"].astype({"population": float})
    gone = 1 - 0.98 ** (population["date"].astype(str).str[:4].astype(int) - 2016)
    moved = (population["population"] * gone)[population["region"] == "X3"].to_numpy()
    population.loc[population["region"] == "X3", "population"] -= moved
    population.loc[population["region"] == "X1", "population"] += moved

    def in_groups(frame, column, when):
        own = frame["region"] == "X3"
        first = (frame.loc[own, "age"].astype(str).str.rstrip("+").astype(int) // 5 * 5).clip(upper=85)
        grouped = frame[own].assign(age=first.map(lambda age: "85+" if age == 85 else f"{age}-{age + 4}"))
        return pd.concat([frame[~own], grouped.groupby(["region", "sex", when, "age"], as_index=False)[column].sum()])

    def rate(people):
        data = recent | {name: recent[name].query("region != 'X3'") for name in ("births", "births_by_age")}
        data["population"] = in_groups(people, "population", "date")
        data["deaths"] = in_groups(recent["deaths"], "deaths", "year")
        result = forecast(data, 2025, {"projection.scenarios": ["central"]})
        first = pick(result.components, region="X3")
        return first["internal"].sum() / first["start"].sum()

    # Damping, the fade at old ages and the newborn take about a fifth of it.
    assert -0.02 < rate(population) - rate(recent["population"]) < -0.015


@pytest.fixture(scope="module")
def targeted(country):
    """By consistency, runs in which a region has a target."""
    settings = {"migration.region_targets": {"X3": {"central": {"net": {2030: 40}}}}}
    return {way: forecast(country, 2031, settings | {"projection.consistency": way}) for way in CONSISTENCIES}


def test_a_run_s_own_migration_file_gives_the_same_population(country, targeted, tmp_path):
    first = targeted["top-down"]
    first.migration.rename(columns={"as_rates": "As Rates"}).to_csv(tmp_path / "ours.csv", index=False)
    again = forecast(country, first.to, {"migration.file": str(tmp_path / "ours.csv")})
    assert_allclose(again.population["population"], first.population["population"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("stated", [{}, {"migration.emigration": "rates"}, {"migration.internal": "accounts"}])
def test_a_user_s_migrants_are_taken_as_given_unless_the_settings_say_otherwise(country, regional, tmp_path, stated):
    regional.migration.drop(columns=["as_rates", "with_moves"]).to_csv(tmp_path / "ours.csv", index=False)
    result = forecast(country, settings={"migration.file": str(tmp_path / "ours.csv")} | stated)
    last = pick(result.components, scenario="central", region="X1", year=2027)
    given = flows(regional).loc[("central", "X1", 2027), "emigrants"]
    assert (last["emigrants"].sum() == pytest.approx(given)) == ("migration.emigration" not in stated)
    assert last["internal"].any() == ("migration.internal" in stated)


@pytest.mark.parametrize("consistency", CONSISTENCIES)
def test_a_region_s_target_is_met_beside_its_moves(targeted, consistency):
    result = targeted[consistency]
    last = pick(result.components, scenario="central", region="X3", year=2030)
    assert (last["immigrants"] - last["emigrants"]).sum() == pytest.approx(40)
    assert_balanced(result, {"X": ["X1", "X2", "X3"]})


@pytest.fixture(scope="module")
def small_areas(_example):
    """The data, the smallest area, and everyone's people in 2040 under some settings."""
    data = since(_example, 2018, flows_from=2022)
    dataset, smallest = pyrlt.load(data), data["population"].groupby("region")["population"].sum().idxmin()

    def people(settings):
        result = forecast(dataset, 2040, {"projection.level": 3, "projection.scenarios": ["central"]} | settings)
        return pick(result.indicators, year=2040).set_index("region")["population"]

    return smallest, people, people({})


@pytest.mark.parametrize(
    ("component", "target"),
    [
        ("migration", {"net": {2040: 30}}),
        ("migration", {"immigration": {2040: 60}}),
        ("fertility", {2040: 2.2}),
        ("mortality", {"male": {2040: 86}}),
    ],
)
def test_a_target_for_a_small_region_moves_no_other(small_areas, component, target):
    smallest, people, before = small_areas
    change = (people({f"{component}.region_targets": {smallest: {"central": target}}}) / before - 1).abs()
    assert change[smallest] > 0.005
    assert change[[code for code in change.index if not smallest.startswith(code)]].max() < 0.001


def test_a_target_of_one_hypothesis_moves_no_other(country, regional):
    result = forecast(country, settings={"migration.targets": {"optimistic": {"net": {2027: 20_000}}}})
    assert_allclose(*(pick(each.population, scenario="central")["population"] for each in (result, regional)))


@pytest.mark.parametrize(("ages", "is_seam"), [(range(101), True), (range(15, 50), False)])
def test_a_revision_is_not_migration_and_a_wave_of_the_young_is(known, ages, is_seam):
    """The cohorts that have these ages at the end of 2021 are 2% larger from then on."""
    people = known["population"].astype({"population": float})
    since_then = people["date"].str[:4].astype(int) - 2022
    age_then = people["age"].str.rstrip("+").astype(int) - since_then
    people.loc[(since_then >= 0) & age_then.isin(ages), "population"] *= 1.02
    result = alone(known | {"population": people}, FORECAST, preset="forecast")
    assert noted(result, "accounts-break")["years"].tolist() == ["2021"] * is_seam
    assert (flows(result).loc[("central", "A", 2025), "net"] < 300) == is_seam


def test_moves_between_regions_fade_by_the_given_persistence(country, regional):
    def moves(result):
        found = pick(result.components, scenario="central")
        return found[found["region"] != "X"].groupby(["region", "year"])["internal"].sum().unstack()

    half = regional.settings.migration.regional_persistence / 2
    faster = forecast(country, settings={"migration.regional_persistence": half, "projection.scenarios": ["central"]})
    # The rate in year h has the persistence to the power h. The people whom it applies to hardly differ.
    np.testing.assert_allclose(moves(faster) / moves(regional), [[1 / 2, 1 / 4, 1 / 8]] * 3, rtol=0.02)


def test_a_part_that_migrates_as_its_region_does_moves_as_that_region(recent, regional):
    def with_parts(name, rows):
        parts = rows[rows["region"] != "X"].assign(region=lambda own: own["region"] + "1")
        if name == "regions":
            parts = parts.assign(level=3, parent=parts["region"].str[:-1])
        return pd.concat([rows, parts])

    def moves(result, level):
        found = pick(result.components, scenario="central", year=2025)
        return found[found["region"].str.len() == level].groupby("region")["internal"].sum().to_numpy()

    whole = moves(regional, 2)
    assert np.abs(whole).min() > 10
    data = {name: with_parts(name, rows) for name, rows in recent.items()}
    parts = forecast(data, 2025, {"projection.level": 3, "projection.scenarios": ["central"]})
    np.testing.assert_allclose(moves(parts, 3), whole, rtol=0.02)
