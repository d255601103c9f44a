"""A matrix of death rates with no counts, from its file to its forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt import steps

QUICK = {"only": "mortality", "engine": "python", "simulations": 0}
NO_ANNUITIES = {"annuities.ages": []}


def true_rate(age, year):
    """Follows Makeham's law in 2020. Each age's rate falls at its own steady pace."""
    return (0.0003 + 0.003 * (age == 0) + 2e-5 * np.exp(0.097 * age)) * np.exp((0.0002 * age - 0.025) * (year - 2020))


def rates(ages=range(100)):
    rows = pd.DataFrame({"year": range(2011, 2021)}).merge(pd.DataFrame({"age": ages}), how="cross")
    return rows.assign(sex="male", rate=true_rate(rows["age"], rows["year"]))


def project(frame, to=2022, **settings):
    return pyrlt.project({"death_rates": frame}, to, settings=NO_ANNUITIES | settings, **QUICK)


def test_the_routine_recovers_the_parameters(engine):
    ax, bx, kt = np.array([-6.0, -4, -3]), np.array([0.5, 0.3, 0.2]), np.array([3.0, 1, 0, -4])
    rate = np.pad(np.exp(ax + np.outer(kt, bx)), ((0, 0), (1, 0)), constant_values=np.nan)
    still = np.full(rate.shape, 0.01)
    fit = engine.run("lee_carter_rates", ["moving", "still"], rate=[rate, still], first_age=1, last_age=3)
    assert fit["status"].tolist() == [0, 1]
    for name, expected in {"ax": ax, "bx": bx, "last": ax + bx * kt[-1]}.items():
        assert_allclose(fit[name][0], [np.nan, *expected])
    assert_allclose(fit["kt"][0], kt, atol=1e-12)


def test_a_matrix_is_imported_and_forecast_with_nothing_that_needs_counts(tmp_path):
    rates().pivot(index="age", columns="year", values="rate").to_csv(tmp_path / "rates.csv")
    with pytest.raises(pyrlt.InputError, match='table="death_rates"'):
        pyrlt.import_files(tmp_path / "rates.csv", tmp_path / "data")
    pyrlt.import_files(tmp_path / "rates.csv", tmp_path / "data", table="death_rates", fill={"sex": "male"})
    result = pyrlt.project(tmp_path / "data", 2030, preset="textbook", settings=NO_ANNUITIES, **QUICK)
    table = result.mortality.query("hypothesis == 'central' and year == 2030 and age < 100")
    rate = true_rate(np.arange(100), 2030)
    assert_allclose(table["qx"], rate / (1 + rate / 2), rtol=1e-9)
    assert result.mortality_residuals is None
    assert result.mortality_fit[["deviance", "aic", "bic"]].isna().all(axis=None)
    assert result.mortality_fit["method"].tolist() == ["svd"]
    with pytest.raises(pyrlt.InputError, match=r"from[-_]rates"):
        pyrlt.life_tables(tmp_path / "data")


@pytest.mark.slow
def test_both_engines_give_pension_ages_the_e65_and_annuities_of_all_ages():
    late = pyrlt.project({"death_rates": rates(range(55, 100))}, 2025, only="mortality", simulations=100)
    whole = pyrlt.project({"death_rates": rates()}, 2025, **QUICK)
    assert late.verdict == "passed"
    assert late.life_expectancy["e0"].isna().all()
    assert set(late.intervals["indicator"]) == {"e65"}
    for frame, column in (("life_expectancy", "e65"), ("annuities", "cohort")):
        central = (getattr(each, frame).query("hypothesis == 'central'")[column] for each in (late, whole))
        assert_allclose(*central, atol=0.005)


@pytest.mark.slow
def test_a_check_finds_the_projection_and_points_to_from_rates():
    found = pyrlt.check({"death_rates": rates()})
    possible = found.projections.query("default and possible")
    assert possible[["component", "base_year"]].values.tolist() == [["mortality", 2020]]
    assert "from-rates" in found.periods["lacking"].item()


@pytest.mark.parametrize(
    ("key", "value"), [("model", "cbd"), ("method", "poisson"), ("bootstrap", 10), ("min_deaths", 50.0)]
)
def test_a_setting_that_needs_counts_is_refused(key, value):
    with pytest.raises(pyrlt.InputError, match=f"mortality.{key} = {value} needs deaths and exposures"):
        project(rates(), **{f"mortality.{key}": value})


@pytest.mark.parametrize(("value", "said"), [(0, "a rate of 0"), (np.nan, "no rate")])
def test_a_gap_is_refused_where_it_is_fitted(value, said):
    frame = rates()
    frame.loc[(frame["age"] == 9) & (frame["year"] == 2012), "rate"] = value
    with pytest.raises(pyrlt.InputError, match=f"has {said} at age 9 for country, male, 2012"):
        project(frame.dropna())
    assert project(frame.dropna(), **{"mortality.first_year": 2013}).mortality_fit["years"].item() == "2013-2020"


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (lambda frame: frame.assign(rate=frame["rate"] * 1000), "divide rates per 1,000"),
        (lambda frame: frame.assign(rate=frame["rate"] / 1000), "too low"),
        (lambda frame: frame.rename(columns={"rate": "qx"}), "probabilities of dying"),
        (lambda frame: frame.assign(rate=frame["rate"].mask(frame["age"] == 99, 1)), "probabilities of dying"),
        (lambda frame: frame.assign(age=frame["age"].astype(str).replace("99", "99-104")), "by single age"),
    ],
)
def test_figures_that_are_no_death_rates_by_age_are_refused(changed, said):
    with pytest.raises(pyrlt.InputError, match=said):
        pyrlt.load(death_rates=changed(rates()))


def test_the_databases_rates_are_taken_only_where_there_are_no_deaths(tmp_path):
    def write(name, title, figures):
        rows = "".join(f"  2020  {age}  {figures}\n" for age in [*range(110), "110+"])
        (tmp_path / name).write_text(f"Utopia, {title} (period 1x1)\n\n  Year  Age  Female  Male  Total\n{rows}")
        return tmp_path / name

    mx, deaths = write("Mx_1x1.txt", "Death rates", "0.01 0.03 0.02"), write("Deaths_1x1.txt", "Deaths", "1 2 3")
    assert pyrlt.import_files([mx, deaths], tmp_path / "both").written == ("regions.csv", "deaths.csv")
    pyrlt.import_files(mx, tmp_path / "alone")
    by_sex = pyrlt.load(tmp_path / "alone").table("death_rates").groupby("sex")["rate"].max()
    assert by_sex.to_dict() == {"female": 0.01, "male": 0.03, "total": 0.02}


def test_the_step_takes_mx():
    frame = rates(range(60, 90)).rename(columns={"rate": "mx"})
    fit = steps.fit_mortality(frame, horizon=5, preset="textbook", engine="python")
    assert_allclose(fit.forecast["mx"], true_rate(fit.forecast["age"], fit.forecast["year"]))
    assert list(fit.fitted) == ["sex", "year", "age", "crude_mx", "mx"]
    assert not {"deviance", "aic", "bic"} & set(fit.statistics)
    with pytest.raises(pyrlt.InputError, match="cbd needs deaths and exposures"):
        steps.fit_mortality(frame, "cbd", horizon=5, engine="python")
