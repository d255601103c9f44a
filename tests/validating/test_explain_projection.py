"""--explain for projections and mortality models."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import pyrlt
from pyrlt.settings.resolve import nested_keys
from pyrlt.validating.explain_projection.shape import shape_of

BASE, TO = 2020, 2024
SEXES, AGES = ["male", "female"], np.arange(101)
OF_RATES = {"projection.scenarios": ["central"], "annuities.ages": [], "paths.simulations": 0}
QUICK = OF_RATES | {"projection.observed_years": 0}


def by_sex(ages=AGES, **columns):
    """A table by sex and age, from functions of the age and of a mark for men."""
    rows = pd.DataFrame({"sex": SEXES}).merge(pd.DataFrame({"age": ages}), how="cross")
    return rows.assign(**{name: of(rows["age"], rows["sex"] == "male") for name, of in columns.items()})


def tables():
    """A base population and all its assumptions. Nobody over 69 migrates."""
    people = by_sex(population=lambda age, _: (6e4 * np.exp(-((age / 75) ** 4)) * (1 + np.sin(age) / 9)).round())
    q = by_sex(
        np.arange(121), qx=lambda age, men: (1 + men / 4) * (0.4 / (1 + np.exp(10 - age / 9)) + 0.004 / (1 + age))
    )
    return {
        "population": people.assign(region="X", date=f"{BASE}-12-31", age=people["age"].replace(100, "100+")),
        "mortality": q.assign(qx=q["qx"].mask(q["age"] == 120, 1)),
        "fertility": pd.DataFrame({"age": range(15, 50), "rate": 0.12 * np.exp(-(np.arange(-15, 20) ** 2) / 60)}),
        "migration": by_sex(np.arange(70), net_migration=lambda age, men: 900 * np.exp(-age / 30) - 60 * men),
    }


def population(frames=None, settings=()):
    rows = pyrlt.project(
        pyrlt.load(frames or tables()), TO, engine="python", settings=QUICK | dict(settings)
    ).population
    return rows.astype({"sex": str, "age": int, "year": int})[["sex", "year", "age", "population"]]


def explained(old, **options):
    data = pyrlt.load(tables())
    return pyrlt.validate(data, to=TO, against=old, explain=True, engine="python", settings=QUICK, **options)


def differing(explanation):
    return [stage.name for stage in explanation.stages if stage.differ_after]


@pytest.mark.slow
def test_a_convention_at_each_stage_is_found_and_the_file_passes(tmp_path):
    changed = {"mortality.age": "reached", "migration.timing": "end", "fertility.mothers": "start"}
    changed |= {"projection.boys": 105 / 205, "projection.last_age": 105}
    old = population(settings=changed).round(2).eval("year = year + 1")
    result = explained(old, out=tmp_path / "out")
    assert result.explanation.changes == nested_keys(changed | {"given.population_date": "1 January"})
    assert "The old program has 105 boys born for 100 girls" in result.explanation.toml
    found = result.folder / "explain.toml"
    assert pyrlt.validate(pyrlt.load(tables()), against=old, to=TO, config=found, engine="python").passed


@pytest.mark.parametrize(
    ("stage", "table", "column", "ages", "changed"),
    [
        ("base", "population", "population", [30], {}),
        ("survival", "mortality", "qx", range(80, 90), {}),
        ("births", "fertility", "rate", range(50), {"migration.timing": "end"}),
    ],
)
@pytest.mark.slow
def test_a_fault_is_laid_at_its_stage_and_no_setting_makes_up_for_it(stage, table, column, ages, changed):
    frames = tables()
    frames[table].loc[frames[table]["age"].isin(ages), column] *= 1.01
    explanation = explained(population(frames, changed).round(2)).explanation
    assert explanation.changes == nested_keys(changed) and differing(explanation) == [stage]
    assert f"No convention mends the stage '{stage}'" in explanation.toml and "likely cause" in explanation.toml


def counts(seed=1):
    """Deaths at 60-99 whose fall has another pace at each age and in each year."""
    random, years = np.random.default_rng(seed), np.arange(BASE - 19, BASE + 1)
    rows = by_sex(np.arange(60, 100)).merge(
        pd.DataFrame({"year": years, "k": random.normal(-2, 2, 20).cumsum()}), "cross"
    )
    rate = np.exp(-10 + 0.09 * rows["age"] + 0.3 * (rows["sex"] == "male") + rows["k"] * (120 - rows["age"]) / 4000)
    rows = rows.assign(region="X", deaths=random.poisson(2e4 * rate), exposure=2e4)
    return {name: rows[["region", "sex", "year", "age", name]] for name in ("deaths", "exposure")}


def forecast(mortality, frames):
    settings = OF_RATES | {"mortality": mortality}
    return pyrlt.project(
        pyrlt.load(frames), TO, only="mortality", preset="textbook", engine="python", settings=settings
    )


def rates_explained(result, first, last):
    old = result.mortality.query(f"hypothesis == 'central' and sex != 'total' and {first} <= age <= {last}")
    options = {"only": "mortality", "ages": f"{first}-{last}", "engine": "python", "settings": OF_RATES}
    old = old.drop(columns="ax").round(8)
    return pyrlt.validate(pyrlt.load(counts()), to=TO, against=old, explain=True, **options).explanation


@pytest.mark.slow
def test_a_plain_model_is_found_with_its_years_and_its_drift():
    mortality = {"ages": [65, 95], "method": "svd", "conversion": "exponential", "first_year": 2005, "drift_years": 9}
    explanation = rates_explained(forecast(mortality, counts()), 65, 95)
    assert explanation.passes and explanation.settings["preset"] == "textbook"
    assert explanation.settings["mortality"] == mortality


@pytest.mark.slow
def test_no_model_is_proposed_for_other_counts():
    explanation = rates_explained(forecast({"ages": [60, 98]}, counts(seed=2)), 60, 98)
    assert not explanation.changes and differing(explanation) == ["the death rates"]


@pytest.mark.parametrize(
    ("scales", "to_q"),
    [
        (["linear"], lambda line: 1 / (np.exp(-line) + 0.5)),
        (["exponential"], lambda line: -np.expm1(-np.exp(line))),
        (["logit"], special.expit),
        ([], lambda line: special.expit(line + np.sin(99 * line) / 100)),
    ],
)
def test_rates_are_straight_in_time_on_the_scale_of_their_model(scales, to_q):
    cells = by_sex(np.arange(70, 90)).rename(columns={"age": "first"}).merge(pd.DataFrame({"ahead": range(9)}), "cross")
    q = to_q(-10 + 0.1 * cells["first"] - 0.02 * cells["ahead"]).round(7)
    assert shape_of(cells.assign(quantity="qx", old=q, allowed=5e-8)).scales == scales


@pytest.mark.slow
def test_years_of_1_january_are_found_beside_a_file_with_dates():
    old = population().round(2).eval("year = year + 1")
    result = explained([old, old.assign(year=old["year"].astype(str) + "-01-01")])
    assert result.explanation.changes == {"given": {"population_date": "1 January"}} and result.explanation.passes


@pytest.mark.slow
def test_with_own_mortality_and_no_observed_year_both_engines_give_the_base_and_the_tables_mx():
    data = pyrlt.load(tables())
    totals = population().groupby("year", as_index=False)["population"].sum()
    rows = pyrlt.project(data, TO, engine="python", settings=QUICK).mortality.query("sex != 'total'")
    rates = rows[["sex", "year", "age", "qx"]].assign(mx=rows["qx"] / (1 - (1 - rows["ax"]) * rows["qx"]))
    result = pyrlt.validate(data, to=TO, against=[totals, rates], settings=QUICK, allow_partial=True)
    assert result.passed and len(result.against) == len(totals) + 2 * len(rates)
