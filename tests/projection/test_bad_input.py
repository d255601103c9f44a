"""Clear errors, and notes only where the data were completed."""

import pandas as pd
import pytest

import pyrlt
from tests.projection.countries import noted, pick, project, since, without


def refused_before_fitting(data, message, to=2030, settings=None, **options):
    routines = []
    with pytest.raises(pyrlt.InputError, match=message):
        project(data, to, settings, progress=lambda routine, *_: routines.append(routine), **options)
    assert not routines


def test_a_missing_file_is_named_before_any_fitting(recent):
    refused_before_fitting(without(recent, "births_by_age"), r"needs births_by_age\.csv")
    refused_before_fitting(without(recent, "births"), r"needs births\.csv", settings={"migration.internal": "residual"})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("deaths", "gap in the years of mortality: .* 2022.*mortality.leave_out"),
        ("births_by_age", "gap in the years of fertility: .* 2022.*fertility.first_year.: 2023"),
        ("emigration", "gap in the years of migration: .* 2022.*migration.first_year.: 2023"),
    ],
)
def test_a_gap(recent, table, message):
    recent[table] = recent[table][recent[table]["year"] != 2022]
    refused_before_fitting(recent, message, settings={"mortality.data": "annual"})


def test_too_few_years(country):
    settings = {"mortality.first_year": 2019}
    refused_before_fitting(country, 'there are 4 three-year periods .*it takes 5.*"annual"', settings=settings)
    assert project(country, settings=settings | {"mortality.data": "annual"}, only="mortality").life_expectancy.size


def test_regions_that_are_not_the_whole_country(recent):
    partial = {name: frame[frame["region"] != "X3"] for name, frame in recent.items()}
    refused_before_fitting(partial, "the regions have .* people and X has .* projection.level = 0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": None}, "such as to=2080"),
        ({"to": 2024}, "give a year from 2025"),
        ({"base_year": 2025}, "2025 cannot be the base year: .*The data have: deaths 2016-2024"),
        ({"region": "X9"}, "X9"),
        ({"only": "deaths"}, "'mortality', 'fertility' or 'migration'"),
        ({"settings": {"projection.scenarios": "centrall"}}, "Did you mean 'central'"),
        ({"settings": {"fertility.targets.central.2020": 2}}, "a target for 2020 is out of reach"),
        ({"settings": {"fertility.region_targets.X.central.2030": 2}}, "the nation's go under fertility.targets"),
        ({"region": "X", "settings": {"fertility.region_targets.X9.central.2030": 2}}, "'X9' is not one of"),
        ({"settings": {"mortality.targets.central.total.2030": 85}}, "Give them for male and female"),
        ({"settings": {"migration.targets.central": {"net": {2030: 1}, "emigration": {2030: 1}}}}, "keep one kind"),
    ],
)
def test_bad_options(country, options, message):
    refused_before_fitting(country, message, **options)


@pytest.mark.parametrize(
    ("only", "settings", "message"),
    [
        ("mortality", {"mortality.ages": [0, 70]}, "only to age 70, and the closure needs the ages from 75"),
        ("mortality", {"mortality.targets.central.male.2028": 95}, "No level of mortality gives central X male"),
        ("fertility", {"fertility.spread": 2}, "fertility.spread is more than the total fertility"),
        ("fertility", {"fertility.order": 2}, "too few years for that fertility.order"),
        ("migration", {"migration.region_targets.X1.central.immigration.2030": 1e6}, "do not fit in the nation's"),
    ],
)
def test_settings_that_the_data_cannot_meet(country, only, settings, message):
    with pytest.raises(pyrlt.InputError, match=message):
        project(country, settings=settings, only=only)


def regrouped(births, ages, label):
    inside = births["age"].isin(ages)
    group = births[inside].groupby(["region", "year"], as_index=False)["births"].sum().assign(age=label)
    return pd.concat([births[~inside], group])


def test_mothers_outside_15_to_49_need_no_completion(recent):
    births = recent["births_by_age"]
    options = {"only": "fertility", "region": "X", "strict": True}
    whole = project(recent, **options)
    for young, old in (("10-14", "50+"), ("<15", "50-54")):
        grouped = regrouped(regrouped(births, [14], young), [50], old)
        result = project(recent | {"births_by_age": grouped}, **options)
        pd.testing.assert_frame_equal(result.fertility, whole.fertility, rtol=1e-6)
    assert pick(
        project(recent | {"births_by_age": births.query("15 <= age <= 49")}, **options).notes, level="completion"
    ).empty


def test_mothers_within_15_to_49_do(recent):
    births = regrouped(regrouped(recent["births_by_age"].query("age != 16"), range(20, 25), "20-24"), [49, 50], "49+")
    data = recent | {"births_by_age": births}
    result = project(data, only="fertility", region="X")
    assert set(pick(result.notes, level="completion")["kind"]) == {"absent-ages", "single-ages", "open-age"}
    assert noted(result, "absent-ages")["cells"].item() == 9  # one age, in nine years
    with pytest.raises(pyrlt.InputError, match="The run is strict"):
        project(data, only="fertility", region="X", strict=True)


def test_a_regions_year_with_no_deaths_is_left_out_and_stops_nothing(example):
    data, options = since(example, 2015, regions=["X", "X1", "X2", "X3"]), {"preset": "forecast", "simulations": 0}
    lacking = data["deaths"].eval("region == 'X1' and year == 2022")
    zeros = project(
        data | {"deaths": data["deaths"].assign(deaths=data["deaths"]["deaths"] * ~lacking)}, 2026, **options
    )
    whole = project(data, 2026, **options)
    assert zeros.notes.query("kind == 'years-without-deaths'")[["region", "years"]].to_numpy().tolist() == [
        ["X1", "2022"]
    ]
    assert zeros.life_expectancy["e0"].to_numpy() == pytest.approx(whole.life_expectancy["e0"].to_numpy(), abs=0.15)
