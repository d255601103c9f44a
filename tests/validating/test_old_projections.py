"""An old projection's files are read as they stand, and a wrong or cut-off one never passes."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import steps
from pyrlt.projection.pipeline import build_projection
from pyrlt.validating import agreement as why
from pyrlt.validating import projection
from tests.projection.countries import pick, project, since
from tests.read_helpers import save

TO = 2027
SETTINGS = {"preset": "ine", "fertility.first_year": 2024, "mortality.method": "svd", "paths.simulations": 0}
SETTINGS |= {"projection.scenarios": "central", "annuities.ages": 65, "annuities.deferment": [0, 12]}
JANUARY = {"given.population_date": "1 January"}
SIGNED = {"reason": "Why", "approver": "Who"}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def nation(_example):
    return pyrlt.load(since(_example, 2016, flows_from=2021, regions=["X"]))


@pytest.fixture(scope="module")
def ours(nation):
    return project(nation, TO, SETTINGS)


@pytest.fixture(scope="module")
def validate(nation):
    """Validates against old files. The whole projection is the same each time, so it is made once."""
    build, asked = projection.build_projection, []
    once = cache(lambda: build(*asked[0], every_hypothesis=True))

    def remembered(*arguments, every_hypothesis):
        if arguments[1].projection.only:
            return build(*arguments, every_hypothesis=every_hypothesis)
        asked.append(arguments)
        return once()

    def run(against, settings=(), **options):
        settings = SETTINGS | dict(settings)
        return pyrlt.validate(nation, to=TO, engine="python", against=against, settings=settings, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(projection, "build_projection", remembered)
        yield run


@pytest.fixture
def people(ours):
    return ours.population[["sex", "year", "age", "population"]].astype({"sex": str})


@pytest.fixture
def rates(ours):
    rows = pick(ours.mortality, hypothesis="central").query("sex != 'total'")
    return rows[["hypothesis", "sex", "year", "age", "qx", "ax"]].astype({"sex": str}).reset_index(drop=True)


def parameters(ours, *names, index):
    wide = ours.mortality_parameters.pivot(index=["sex", "index"], columns="parameter", values="value")
    return wide[list(names)].dropna().rename_axis(["sex", index]).reset_index()


def differing(result):
    return result.against.loc[~result.against["ok"], "quantity"].tolist()


def shortfalls(result):
    return set(result.unmatched.query("not ok")["reason"])


def told(result):
    return "\n".join(result.findings)


def test_years_across_in_thousands_under_a_title(validate, people, tmp_path):
    def book():
        wide = (people.pivot(index=["sex", "age"], columns="year", values="population") / 1000).round(4)
        sheets = {
            name: [
                ["Projected population"],
                [],
                ["Age", *wide.columns],
                *wide.loc[sex].reset_index().to_numpy().tolist(),
            ]
            for sex, name in (("male", "Men"), ("female", "Women"))
        }
        return save(tmp_path / "old.xlsx", sheets)

    result = validate(book(), scale=1000)
    assert result.outcome == "passed" and len(result.against) == len(people)
    people.loc[(people["sex"] == "female") & (people["year"] == 2026) & (people["age"] == 7), "population"] += 1
    (place,) = validate(book(), scale=1000).against.query("not ok")["place"]
    assert place == "old.xlsx, sheet 'Women', row 11, column '2026'"


def test_other_headings_and_labels(validate, people):
    old = people.assign(sex=people["sex"].map({"male": 1, "female": 2})).set_axis(["kon", "aar", "alder", "N"], axis=1)
    old = pd.concat([old.assign(run="main"), old.assign(run="draft", N=1)])
    columns = {"sex": "kon", "year": "aar", "age": "alder", "population": "N"}
    options = {"columns": columns, "labels": {"sex:1": "male", "sex:2": "female"}}
    assert validate(old, select={"run": "main"}, **options).outcome == "passed"
    with pytest.raises(pyrlt.InputError, match="a second, different population"):
        validate(old, **options)


def test_sexes_side_by_side_and_rates_per_thousand(validate, rates):
    wide = (1000 * rates.pivot(index=["year", "age"], columns="sex", values="qx")).add_prefix("qx_").reset_index()
    result = validate(wide, scale=0.001, fill={"hypothesis": "central"})
    assert result.outcome == "passed" and len(result.against) == len(rates)


@pytest.mark.parametrize("beyond", [1, 0], ids=["next age", "last age"])
def test_age_start_and_age_end_with_a_column_of_values(validate, people, beyond):
    old = people.assign(age_start=people["age"].clip(upper=90) // 5 * 5)
    old = old.groupby(["year", "sex", "age_start"], as_index=False).agg(value=("population", "sum"))
    old = old.assign(age_end=(old["age_start"] + 4 + beyond).replace(94 + beyond, np.inf))
    result = validate(old, fill={"indicator": "population"})
    assert result.outcome == "passed" and result.against["age"].unique()[[0, -1]].tolist() == ["0-4", "90+"]


def test_a_long_table_with_a_column_beside_it(validate, ours):
    old = ours.indicators.query("year > 2024").melt(["year", "population"], ["tfr", "e0_male"], "indicator")
    result = validate(old)
    assert result.outcome == "passed" and set(result.against["quantity"]) == {"population", "tfr", "e0_male"}


def test_figures_with_no_name_are_a_question(validate, people):
    with pytest.raises(pyrlt.InputError, match="does not say what its figures are"):
        validate(people.rename(columns={"population": "value"}))


def test_populations_of_1_january(validate, people, ours):
    later = people.assign(year=people["year"] + 1)
    assert 'set given.population_date = "1 January"' in told(result := validate(later)) and not result.passed
    assert 'set given.population_date = "31 December"' in told(validate(people, JANUARY))
    more = 1.05 * people["population"]
    assert "1 January" in told(validate(later.assign(population=more)))
    assert "population_date" not in told(validate(people.assign(population=more)))
    # The births of a year stay in that year.
    assert validate([later, ours.components[["sex", "year", "births"]]], JANUARY).outcome == "passed"
    assert validate(later.assign(year=later["year"].astype(str) + "-01-01")).outcome == "passed"


@pytest.mark.parametrize(("link", "conversion"), [("log", "linear"), ("log", "exponential"), ("logit", "exponential")])
def test_central_rates_are_the_models_own_at_every_fitted_age(nation, link, conversion):
    settings = {"mortality": {"link": link, "conversion": conversion, "ages": [0, 90]}, "annuities.ages": []}
    settings |= {"paths.simulations": 0, "projection.scenarios": "central"}
    options = {"only": "mortality", "preset": "textbook", "engine": "python", "settings": settings}
    fit = pyrlt.project(nation, 2025, **options)
    old = parameters(fit, "ax", "bx", index="age")
    k = fit.lee_carter.query("parameter == 'kt_forecast' and index == 2025")
    old = old.merge(k[["sex", "value"]]).assign(year=2025)
    predictor = np.exp(old["ax"] + old["bx"] * old["value"])
    old = old[["sex", "year", "age"]].assign(mx=predictor if link == "log" else np.log1p(predictor))
    result = pyrlt.validate(nation, to=2025, against=old, ages="0-90", **options)  # and with no hypothesis
    assert result.outcome == "passed" and len(result.against) == 2 * 91


def test_a_scenario_may_stand_for_its_hypothesis(validate, rates):
    assert validate(rates.drop(columns="hypothesis").assign(scenario="Central")).outcome == "passed"


def test_a_sex_is_taken_from_the_name_of_a_file(validate, rates, people, tmp_path):
    for sex, word in (("female", "Women"), ("male", "male")):
        pick(rates, sex=sex)[["year", "age", "qx"]].to_csv(tmp_path / f"qx_{word}.csv", index=False)
    people.groupby(["year", "age"])["population"].sum().to_csv(tmp_path / "population_total.csv")
    result = validate(tmp_path)
    assert result.outcome == "passed" and len(result.against) == len(rates) + len(people) // 2
    assert "qx_Women.csv: its name or title gives the sex female" in str(result.record["notes"])
    with pytest.raises(pyrlt.InputError, match="may also be named after it"):
        validate((tmp_path / "qx_male.csv").rename(tmp_path / "qx_male_female.csv"))


@pytest.mark.parametrize("keys", [["year"], ["sex", "year"]])
def test_totals_of_the_base_year_are_compared_and_exported(validate, people, keys, tmp_path):
    old = people.groupby(keys, as_index=False)["population"].sum().round()
    old.to_csv(tmp_path / "totals.csv", index=False)
    assert len(validate(tmp_path / "totals.csv", out=tmp_path / "out").against) == len(old)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/exports/totals.csv"), old, check_dtype=False)
    assert validate(old.query("year > 2024")).outcome == "passed"
    old.loc[0, "population"] = 1234567
    assert differing(validate(old)) == ["population"]


def test_indicators_of_the_base_year_are_compared(validate, nation):
    settings = SETTINGS | {"projection.observed_years": 1}
    old = project(nation, TO, settings).indicators[["year", "median_age", "old", "births"]].copy()
    assert sorted(old["year"]) == [2024, 2025, 2026, 2027]
    assert validate(old).outcome == "passed"
    old.loc[old["year"] == 2024, ["median_age", "old", "births"]] *= 1.01
    assert sorted(differing(validate(old))) == ["births", "median_age", "old"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(projection, "build_projection", build_projection)  # and not the one that is remembered
        result = validate(old, {"projection.observed_years": 0})
    assert differing(result) == ["old"] and result.unmatched.query("not ok")["quantity"].tolist() == ["median_age"]


def test_a_file_a_year_may_include_the_base_year(validate, people, rates):
    base, *later = (rows for _, rows in people.groupby("year"))
    assert validate([base, *later]).outcome == "passed"
    assert not validate([base.assign(population=base["population"] + 9), *later]).passed
    assert shortfalls(validate([base, rates])) == {why.ONLY_INPUT, why.ABSENT}


def test_years_are_named_as_the_file_has_them(validate, people):
    last = pick(people, year=TO)
    assert validate(last.assign(year=TO + 1), JANUARY, years=[TO + 1]).outcome == "passed"
    assert validate(last.assign(year=f"{TO + 1}-01-01"), years=[TO + 1]).outcome == "passed"
    assert validate(last.assign(year=f"{TO}-12-31"), JANUARY, years=[TO]).outcome == "passed"
    result = validate(last.assign(year=TO + 1), JANUARY, years=[TO, TO + 1])
    assert shortfalls(result) == {why.ABSENT} and "--sex" not in told(result) and "--period" not in told(result)


def test_a_table_that_the_run_does_not_make_fails_unless_only_leaves_it_out(nation, ours, rates, people, tmp_path):
    settings = SETTINGS | {"annuities.ages": []}
    settings = {key: value for key, value in settings.items() if not key.startswith(("fertility", "annuities.def"))}
    run = partial(pyrlt.validate, nation, to=TO, only="mortality", engine="python", settings=settings)

    def beside_rates(table):
        sheets = {"first": rates.drop(columns="ax"), "second": table.dropna(axis=1, how="all")}
        rows = {name: [list(each), *each.to_numpy().tolist()] for name, each in sheets.items()}
        return save(tmp_path / "old.xlsx", rows)

    assert run(against=beside_rates(people)).outcome == "passed"
    assert shortfalls(run(against=beside_rates(ours.annuities))) == {why.NO_FIGURE}
    with pytest.raises(pyrlt.InputError, match=r"makes no table of annuities\. Give annuities\.ages"):
        run(against=[rates, ours.annuities])


def test_a_needless_fill_is_named_where_it_was_given(validate, rates, tmp_path):
    (tmp_path / "explain.toml").write_text('[given.fill]\nsex = "male"\n')
    (tmp_path / "recipe.toml").write_text('[fill]\nsex = "male"\n')
    for options, place in (
        ({"config": tmp_path / "explain.toml"}, "given.fill.sex: remove that from explain.toml"),
        ({"recipe": tmp_path / "recipe.toml"}, "fill.sex: remove that from the recipe"),
        ({"fill": {"sex": "male"}}, "not fill="),
    ):
        with pytest.raises(pyrlt.InputError, match=place):
            validate(rates, **options)


def test_parameters_by_age_and_year(validate, ours):
    by_age, by_year = parameters(ours, "ax", "bx", index="Age"), parameters(ours, "kt", index="Year")
    result = validate([by_age, by_year, ours.lee_carter])
    assert result.outcome == "passed" and {"ax", "bx", "kt", "kt_forecast"} < set(result.against["quantity"])
    assert validate(by_age.drop(columns="bx")).outcome == "passed"
    by_age.loc[30, "bx"] *= 1.001
    assert differing(result := validate(by_age)) == ["bx"] and "constraints" not in told(result)


def test_parameters_that_are_cut_off_or_of_a_longer_fit_fail(validate, ours):
    by_age, by_year = parameters(ours, "ax", "bx", index="age"), parameters(ours, "kt", index="year")
    assert shortfalls(validate(by_age.query("age < 90"))) == {why.CUT_OFF}
    assert shortfalls(validate(by_year[:-1])) == {why.ABSENT}
    assert shortfalls(validate(pd.concat([by_year, by_year.head(1).assign(year=2000)]))) == {why.NO_SERIES}


def test_other_constraints_fail_and_are_named(validate, ours):
    by_age, by_year = parameters(ours, "ax", "bx", index="age"), parameters(ours, "kt", index="year")
    by_age = by_age.assign(ax=by_age["ax"] + 3 * by_age["bx"], bx=by_age["bx"] * 2)
    result = validate([by_age, by_year.assign(kt=(by_year["kt"] - 3) / 2)])
    assert not result.passed
    assert "ax is pyrlt's +3 times bx, and its bx is 2 times pyrlt's, and its kt is 0.5 times pyrlt's -1.5" in told(
        result
    )


def test_a_cohort_effect_goes_by_the_year_of_birth(nation):
    settings = {"mortality": {"model": "apc", "ages": [70, 85]}, "annuities.ages": [], "paths.simulations": 0}
    options = {"only": "mortality", "preset": "textbook", "engine": "python", "settings": settings}
    old = parameters(pyrlt.project(nation, 2025, **options), "gc", index="Birth year")
    old.loc[4, "gc"] += 0.001
    result = pyrlt.validate(nation, to=2025, against=old, **options)
    assert len(result.against) == len(old) and differing(result) == ["gc"] and not shortfalls(result)


def test_annuities_of_each_kind(validate, ours):
    old = ours.annuities.copy()
    result = validate(old)
    assert result.outcome == "passed" and len(result.against) == 2 * len(old)
    assert shortfalls(validate(pick(old, deferment=0))) == {why.ABSENT}
    old.loc[3, "cohort"] += 0.001
    assert differing(validate(old)) == ["cohort_annuity"]


def test_a_column_for_each_kind_in_some_years(validate, ours, rates):
    wide = ours.annuities.pivot(
        index=["hypothesis", "sex", "year", "age", "interest"], columns="deferment", values="cohort"
    )
    old = wide.set_axis(["annual", "cohort"], axis=1).reset_index().query("year != 2026")
    columns = {"annual": {"basis": "cohort", "deferment": 0}, "cohort": {"basis": "cohort", "deferment": 12}}
    kinds = {"given.annuities": columns}
    assert shortfalls(validate(old, kinds)) == {why.ABSENT}
    result = validate([old, rates], kinds, years="2025,2027")
    assert result.outcome == "passed" and len(result.against) == 2 * len(old) + 2 * len(rates)
    assert "every year but 2025, 2027" in told(result)
    for cut_off in ([old.query("year < 2027"), rates], [old, rates.query("year < 2027")]):
        assert shortfalls(validate(cut_off, kinds, years=[2025, 2027])) == {why.ABSENT}


def test_figures_that_no_view_suits_are_not_passed_over(validate, people):
    result = validate(people.assign(deaths=5.5, cohort=people["year"] - people["age"]))
    assert set(pick(result.unmatched, reason=why.UNREAD)["quantity"]) == {"deaths", "cohort"}


def accepting(quantities, ages, **limit):
    return {"accepted_differences": {"it": {"quantities": quantities, "ages": ages, **limit, **SIGNED}}}


def test_an_accepted_difference_in_the_population_is_a_share_of_it(validate, people):
    smallest = people.groupby(["sex", "year"])["population"].sum().min()
    people["population"] += 100 * (people["age"] >= 99)
    result = validate(people, accepting("population", "99+", max_relative_effect=201 / smallest))
    assert result.outcome == "passed with accepted differences"
    assert result.record["accepted_differences"][0]["relative_effect"] == pytest.approx(200 / smallest)
    assert not validate(people, accepting("population", "99+", max_relative_effect=199 / smallest)).passed
    assert not validate(people, accepting("population", "100+", max_relative_effect=0.5)).passed


def test_an_accepted_difference_in_mortality_is_limited_by_e0(validate, ours, rates):
    old = rates.assign(qx=rates["qx"] * np.where(rates["age"].between(80, 84), 1.01, 1))
    e0 = [
        pick(steps.life_table(each.drop(columns="hypothesis"), engine="python"), age=0)["ex"] for each in (rates, old)
    ]
    effect = (e0[0] - e0[1]).max()
    result = validate(old, accepting("qx", "80-84", max_effect_on_e0=1.2 * effect))
    assert result.outcome == "passed with accepted differences"
    assert effect < result.accepted[0].effect < 1.1 * effect
    assert not validate(old, accepting("qx", "80-84", max_effect_on_e0=0.9 * effect)).passed
    # A relative limit on ax is one on the parameter.
    assert not validate(rates.assign(ax=rates["ax"] * 0.99), accepting("ax", "0+", max_relative_effect=0.5)).passed


def test_any_other_accepted_difference_is_a_share_of_the_figure(validate, ours):
    old = ours.components[["sex", "year", "births"]].assign(births=lambda rows: rows["births"] * 1.01)
    assert validate(old, accepting("births", "0+", max_relative_effect=0.011)).passed
    assert not validate(old, accepting("births", "0+", max_relative_effect=0.009)).passed
    assert not validate(old, accepting("births", "0-4", max_relative_effect=0.011)).passed


@pytest.mark.parametrize(
    ("quantity", "limit", "message"),
    [
        ("qx", {"max_relative_effect": 0.1}, "limited by its effect on e0"),
        ("population", {"max_effect_on_e0": 0.1}, "an entry with max_relative_effect"),
        ("populaton", {"max_relative_effect": 0.1}, "no quantity 'populaton'"),
        ("population", {}, "give all of"),
    ],
)
def test_the_limit_must_suit_the_quantity(validate, people, quantity, limit, message):
    with pytest.raises(pyrlt.InputError, match=message):
        validate(people, accepting(quantity, "0+", **limit))
