"""The public cohort-component projection, against values worked out by hand and against the pipeline."""

import doctest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt import steps
from pyrlt.errors import DataWarning, InputError
from tests.projection.countries import pick, project, since

SEXES = pd.DataFrame({"sex": ["male", "female"]})


def by_sex(ages, **columns):
    return SEXES.merge(pd.DataFrame({"age": ages, **columns}), how="cross")


def at(values, ages=101):
    return [values.get(age, 0.0) for age in range(ages)]


PEOPLE = by_sex(range(101), population=at({29: 1000, 30: 500}))
# Only those aged 30 die before 110, and a fifth of them do. So L is 1 up to 29, 0.9 at 30, and 0.8 from 31.
MORTALITY = by_sex(range(111), qx=at({30: 0.2, 110: 1}, 111))
FERTILITY = pd.DataFrame({"age": range(15, 50), "rate": at({30: 0.1}, 50)[15:]})
MIGRATION = by_sex(range(101), immigrants=at({30: 300}), emigrants=at({30: 100}))
GIVEN = {"population": PEOPLE, "mortality": MORTALITY, "fertility": FERTILITY, "base_year": 2024, "to": 2025}


def projected(**changes):
    return steps.project_population(**{"engine": "python", "settings": {"projection.boys": 0.6}} | GIVEN | changes)


def alive(result, **labels):
    rows = pick(result.population, **{"year": 2025, "sex": "female"} | labels)
    return rows[rows["population"] > 0].set_index("age")["population"].to_dict()


@pytest.mark.parametrize("engine", ["python", pytest.param("both", marks=[pytest.mark.r, pytest.mark.slow])])
def test_one_year_by_hand(engine):
    result = projected(migration=MIGRATION, engine=engine)
    # The 1,000 gain 200, and a tenth of 1,100 die. A ninth of the 500 die. The women aged 30 are 500 and then 1,090.
    births, deaths = 0.1 * (500 + 1090) / 2, 110 + 500 / 9
    assert alive(result) == pytest.approx({0: 0.4 * births, 30: 1090, 31: 4000 / 9})
    assert alive(result, year=2024) == {29: 1000, 30: 500}
    men = {"start": 1500, "births": 0.6 * births, "deaths": deaths, "immigrants": 300, "emigrants": 100}
    men["end"] = 1700 + 0.6 * births - deaths
    assert result.components.iloc[0].to_dict() == pytest.approx({"sex": "male", "year": 2025} | men)
    assert result.population.attrs["crosscheck"] == ("passed" if engine == "both" else "not-run")


def test_mothers_by_age_reached_are_a_cohort():
    result = projected(settings={"fertility.age": "reached"})
    assert result.components["births"].sum() == pytest.approx(0.1 * (1000 + 900) / 2)


def test_an_assumption_changes_with_its_year_and_is_held_without_one():
    rates = pd.concat([FERTILITY.assign(year=2025, rate=0.0), FERTILITY.assign(year=2026), FERTILITY.assign(year=2040)])
    result = projected(fertility=rates, to=2026)
    assert result.components.groupby("year")["births"].sum().tolist() == pytest.approx([0, 0.1 * 900 / 2])
    assert alive(result, year=2026) == pytest.approx({0: 18, 31: 800, 32: 4000 / 9})


@pytest.mark.parametrize("key", ["region", "education"])
def test_each_key_is_projected_alone_with_its_own_or_the_shared_assumptions(key):
    people = pd.concat([PEOPLE.assign(**{key: "b"}), PEOPLE.assign(**{key: "a"}, population=PEOPLE["population"] * 2)])
    rates = pd.concat([FERTILITY.assign(**{key: "a"}, rate=0.0), FERTILITY.assign(**{key: "b"})])
    for by in (None, key):
        result = projected(population=people, fertility=rates, by=by)
        assert list(result.population) == [key, "sex", "year", "age", "population"]
        assert alive(result, **{key: "a"}) == pytest.approx({30: 1800, 31: 8000 / 9})
        assert alive(result, **{key: "b"}) == pytest.approx({0: 28, 30: 900, 31: 4000 / 9})


def test_years_lived_come_from_ax_or_from_the_table():
    # Those who die at 30 live a quarter of the year, so L(30) is 0.85.
    lx, lived = np.repeat([100, 80], [31, 80]), np.repeat([100, 85, 80, 20], [30, 1, 79, 1])
    for table in (MORTALITY.assign(ax=0.25), MORTALITY.assign(lx=[*lx, *lx], Lx=[*lived, *lived])):
        assert alive(projected(mortality=table)) == pytest.approx({0: 27, 30: 850, 31: 500 * 80 / 85})


def test_a_life_table_of_the_steps_will_do_and_may_end_with_an_open_group():
    closed = by_sex(range(101), qx=at({100: 1}), ax=[0.5] * 100 + [3])
    people = by_sex(range(101), population=at({99: 5, 100: 15}))
    # T(100) and T(99) are 3 and 4 times l(99).
    result = projected(population=people, mortality=steps.life_table(closed, engine="python"))
    assert alive(result) == pytest.approx({100: 15})


def test_the_oldest_are_one_group():
    people = by_sex(range(106), population=at({99: 5, 100: 10, 105: 8}, 106))
    # T(100) and T(99) are 10.5 and 11.5 times l(99).
    assert alive(projected(population=people)) == pytest.approx({100: 23 * 10.5 / 11.5})


def test_net_migrants_may_be_negative_and_absent_ages_are_noted():
    with pytest.warns(DataWarning, match="Ages with no row were taken as zero .198 cells"):
        result = projected(migration=by_sex([5, 30], net_migration=[7, -200]))
    assert alive(result) == pytest.approx({0: 24.2, 5: 7, 30: 710, 31: 4000 / 9})


def test_emigrants_are_cut_to_those_there_are_unless_they_are_rates():
    leaving = by_sex(range(101), emigrants=at({30: 100}))
    with pytest.warns(DataWarning, match="emigrants were cut .* 200 people"):
        projected(migration=leaving, to=2026)
    result = projected(migration=leaving.assign(as_rates=True), to=2026)
    assert pick(result.components, sex="male")["emigrants"].tolist() == [100, 0]


def with_q(values):
    return MORTALITY.assign(qx=MORTALITY["age"].map(values).fillna(MORTALITY["qx"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"to": 2024}, "to is 2024. Give a year from 2025"),
        ({"base_year": "2024"}, "base_year is '2024'"),
        ({"population": PEOPLE.assign(year=2025)}, "population has rows whose year is not the base_year"),
        ({"population": pick(PEOPLE, sex="male")}, "population has no population for .* sex female"),
        ({"population": PEOPLE[PEOPLE["age"] < 100]}, "population has no population for .* age 100"),
        ({"population": by_sex([*range(85), "85+"], population=1)}, r"population has the open group 85\+"),
        ({"mortality": MORTALITY.drop(columns="sex")}, "mortality has no column 'sex'"),
        ({"mortality": MORTALITY[MORTALITY["age"] != 7]}, "mortality has no qx for .* age 7"),
        ({"mortality": MORTALITY.assign(year=2030)}, "mortality has no qx for .* year 2025"),
        ({"mortality": MORTALITY[MORTALITY["age"] < 110]}, "mortality has a table whose qx is not 1"),
        ({"mortality": with_q({105: 1})}, "mortality has a table whose qx is not 1"),
        ({"mortality": with_q({90: 1})}, "mortality has a qx of 1 at age 90"),
        ({"mortality": by_sex([*range(100), "100+"], qx=at({100: 1}))}, "mortality ends with an open group"),
        ({"mortality": MORTALITY.assign(ax=6.0)}, "mortality has an ax above 1"),
        ({"mortality": MORTALITY.assign(lx=0, Lx=0)}, "mortality has an lx of 0"),
        ({"mortality": MORTALITY.assign(lx=1000, Lx=1000)}, "mortality has a qx that does not give its lx"),
        ({"migration": MIGRATION.rename(columns={"emigrants": "emigration"})}, "'emigration', which is not read"),
        ({"fertility": FERTILITY.assign(rate=40)}, "fertility has a rate of 40"),
        ({"fertility": FERTILITY.iloc[::5]}, "fertility has no rate for .* age 16"),
        ({"fertility": FERTILITY.assign(age=range(30, 65), rate=0.1)}, "fertility has births outside the ages"),
        ({"migration": MIGRATION[["sex", "age"]]}, "migration needs either"),
        ({"migration": MIGRATION.assign(net_migration=0)}, "migration needs either"),
        ({"migration": pick(MIGRATION, sex="male")}, "migration has no immigrants for .* sex female"),
        ({"migration": MIGRATION.assign(as_rates=MIGRATION["age"] > 5)}, "migration has an as_rates that varies"),
    ],
)
def test_bad_input_is_refused_by_the_name_of_its_argument(changes, message):
    with pytest.raises(InputError, match=message):
        projected(**changes)


@pytest.mark.parametrize("preset", [pytest.param("ine", marks=pytest.mark.slow), "forecast"])
def test_the_assumptions_of_a_projection_give_its_population(example, preset):
    whole = project(
        since(example, 2016, 2021), 2028, {"projection.level": 0, "projection.scenarios": ["high"]}, preset=preset
    )
    assumed = (pick(frame, hypothesis="optimistic") for frame in (whole.mortality, whole.fertility, whole.migration))
    base = pick(whole.population, year=2024)
    result = steps.project_population(base, *assumed, base_year=2024, to=2028, engine="python", preset=preset)
    for ours, theirs in zip(result, (whole.population, whole.components), strict=True):
        pd.testing.assert_frame_equal(ours, theirs[list(ours)], check_dtype=False, rtol=1e-12)
    assert_allclose(whole.components["internal"], 0)


def test_the_example_runs():
    (example,) = doctest.DocTestFinder().find(steps.project_population)
    assert tuple(doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)) == (0, 8)


@pytest.mark.parametrize(
    "settings",
    [
        {"mortality.age": "reached", "projection.last_age": 110, "projection.open_group": "apart"},
        {"migration.unit": "proportions", "migration.timing": "halves", "fertility.mothers": "survivors"},
    ],
)
def test_the_conventions_and_the_years_between_are_those_of_a_projection(settings):
    people = by_sex([*range(103), "103+"], population=1000.0)
    tables = {
        "mortality": pd.concat(
            by_sex(range(111), year=year, qx=[q] * 110 + [1]) for year, q in {2020: 0.04, 2026: 0.01}.items()
        ),
        "fertility": pd.concat(
            pd.DataFrame({"year": y, "age": range(12, 55), "rate": r}) for y, r in {2025: 0.03, 2030: 0.05}.items()
        ),
        "migration": by_sex(range(101), net_migration=np.linspace(0.02, -0.01, 101)),
        "boys": pd.DataFrame({"year": [2025, 2027], "boys": [0.5, 0.54]}),
    }
    options = {"to": 2027, "engine": "python"}
    ours = steps.project_population(people, **tables, base_year=2024, settings=settings, **options)
    whole = settings | {"projection.scenarios": "central", "paths.simulations": 0, "annuities.ages": []}
    theirs = pyrlt.project({"population": people.assign(date="2024-12-31")} | tables, settings=whole, **options)
    np.testing.assert_allclose(ours.population["population"], theirs.population["population"], rtol=1e-12)
    boys, girls = pick(ours.components, year=2026)["births"]
    assert boys / (boys + girls) == pytest.approx(0.52)
