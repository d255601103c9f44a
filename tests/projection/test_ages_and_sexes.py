"""Mortality projected on pension ages alone, on ages above 99, on one sex, and on both together."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError
from tests.projection.countries import noted, pick

YEARS, SEXES = range(2011, 2021), ("male", "female")
FITTED = {"mortality.model": "lee-carter", "mortality.jump_off": "fitted", "mortality.bx_penalty": 0}
MODELS = ("convergent", "lee-carter", "cbd", "apc", "m7", "plat", "renshaw-haberman", "li-lee")


def rate(age, year, sex="male"):
    """Kannisto's curve, with rates that fall by 2% a year."""
    odds = np.exp(0.11 * (age + 0.5) - 11.3 - 0.4 * (sex == "female"))
    return odds / (1 + odds) * 0.98 ** (year - 2020)


def quotient(m):
    return m / (1 + m / 2)


def counts(first=55, last=89, sexes=("male",), is_open=False, seed=None):
    """Deaths at those rates, with no chance in them unless a seed is given."""
    cells = pd.MultiIndex.from_product([sexes, YEARS, range(first, last + 1)], names=["sex", "year", "age"])
    cells = cells.to_frame(index=False)
    exposure = 1e6 * np.exp(-((cells["age"] / 88) ** 8))
    deaths = exposure * rate(cells["age"], cells["year"], cells["sex"])
    deaths = deaths if seed is None else np.random.default_rng(seed).poisson(deaths)
    cells["age"] = cells["age"].astype(str).replace({str(last): f"{last}+"} if is_open else {})
    return {"deaths": cells.assign(deaths=deaths), "exposure": cells.assign(exposure=exposure)}


def project(data, settings=None, to=2022, **options):
    options = {"engine": "python", "simulations": 0, "only": "mortality"} | options
    return pyrlt.project(data, to, settings={"annuities.ages": []} | (settings or {}), **options)


def central(frame, **labels):
    return pick(frame, hypothesis="central", year=2021, **labels)


def true_value(interest=None, ahead=0, sex="male"):
    """e65 in 2021, or the annuity due at that rate of interest; along the cohort if `ahead` is 1."""
    since = np.arange(60)
    alive = np.cumprod([1, *(1 - quotient(rate(65 + since, 2021 + ahead * since, sex)))])
    return alive.sum() - 0.5 if interest is None else alive[:-1] @ (1 + interest) ** -since.astype(float)


def youngest_ages(result):
    frames = {name: getattr(result, name) for name in result._frames}
    return {name: frame["age"].min() for name, frame in frames.items() if "age" in frame}


def test_cbd_on_pension_ages_gives_e65_and_an_annuity_and_nothing_younger():
    settings = {"mortality.model": "cbd", "mortality.data": "annual", "annuities.ages": 65, "annuities.cohorts": 1975}
    result = project(counts(), settings, preset="international")
    assert central(result.life_expectancy)["e65"].item() == pytest.approx(true_value(), abs=0.1)
    assert central(result.annuities)["cohort"].item() == pytest.approx(true_value(0.02, ahead=1), rel=0.01)
    assert result.life_expectancy[["e0", "cohort_e0"]].isna().all(axis=None)
    assert youngest_ages(result) == {"mortality": 55, "cohort_tables": 55, "annuities": 65, "mortality_residuals": 55}
    assert pick(result.cohort_tables, age=55)["lx"].eq(100_000).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_paths_and_a_bootstrap_on_pension_ages(model):
    settings = {"mortality.model": model, "mortality.bootstrap": 2, "scenarios.held": {"mortality": "constant"}}
    result = project(counts(60, 100, SEXES, is_open=True, seed=1), settings, simulations=10)
    found, limits = central(result.life_expectancy), pick(result.intervals, year=2021)
    true = [true_value(sex=sex) for sex in SEXES]
    assert found["e65"].tolist() == pytest.approx(true, abs=0.1)
    assert limits[["indicator", "sex"]].to_numpy().tolist() == [["e65", "male"], ["e65", "female"]]
    assert limits["median"].tolist() == pytest.approx(true, abs=0.1)
    assert set(youngest_ages(result).values()) == {60}
    assert "mortality.sexes" in noted(result, "first-age")["message"].item()


@pytest.mark.slow
def test_pension_ages_give_the_figures_of_the_whole_data_at_the_same_fitted_ages():
    whole = counts(0, 100, is_open=True, seed=2)
    older = {name: frame[frame["age"].str.rstrip("+").astype(int) >= 60] for name, frame in whole.items()}
    results = [project(data, FITTED | {"mortality.ages": [60, 99]}) for data in (whole, older)]
    np.testing.assert_allclose(*(each.life_expectancy["e65"] for each in results), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.r
def test_the_command_its_documents_and_the_commands_that_read_it_have_no_e0(cli_here, tmp_path):
    (tmp_path / "data").mkdir()
    for name, frame in counts(seed=3).items():
        frame.to_csv(tmp_path / "data" / f"{name}.csv", index=False)
    scope = ("data", "--only", "mortality", "--to", "2021", "--base-year", "2018", "--set", "paths.simulations=2")
    done = cli_here("project", *scope, "--xlsx", "--out", "one")
    assert "e65 in 2021" in done.stdout and "Cross-check passed" in done.stdout and "e0" not in done.stdout
    assert set(pd.read_csv(tmp_path / "one/backtest.csv")["indicator"]) == {"e65"}
    assert "Life expectancy at 65, men: " in (tmp_path / "one/report.html").read_text()
    with zipfile.ZipFile(tmp_path / "one/projection.xlsx") as book:
        text = b"".join(map(book.read, book.namelist()))
    assert b"at 65" in text and b"at birth" not in text
    assert set(pyrlt.diff(tmp_path / "one", tmp_path / "one").life_expectancy["indicator"]) == {"e65", "cohort_e65"}
    assert "Validation passed" in cli_here("validate", *scope, "--out", "checked").stdout


@pytest.mark.slow
def test_a_run_takes_its_own_tables_of_pension_ages_as_assumptions():
    first = project(counts())
    second = project(counts() | {"mortality": first.mortality})
    pd.testing.assert_frame_equal(second.life_expectancy, first.life_expectancy)


@pytest.mark.slow
def test_a_back_test_scores_the_ages_and_sexes_that_were_fitted():
    settings = FITTED | {"mortality.sexes": "together", "mortality.ages": [60, 102], "closure.cut": 103}
    data = counts(60, 105, SEXES, is_open=True)
    result = pyrlt.backtest(data, 2018, only="mortality", engine="python", simulations=0, settings=settings)
    assert set(result.figures["model"]) == {"lee-carter", "constant-rates", "straight-line"}
    assert result.figures[["indicator", "sex"]].drop_duplicates().to_numpy().tolist() == [["e65", "total"]]
    assert pick(result.figures, model="lee-carter")["error"].abs().max() < 0.02
    assert result.by_age["age"].astype(int).min() == 60


@pytest.mark.slow
@pytest.mark.r
@pytest.mark.parametrize("regional", ["shrunk", "glm", "smooth"])
def test_regions_on_pension_ages_keep_their_own_level(regional):
    north, south = counts(60, 100, is_open=True), counts(60, 100, is_open=True)
    south["deaths"]["deaths"] *= 1.2
    data = {name: pd.concat([north[name].assign(region="N"), south[name].assign(region="S")]) for name in north}
    data["regions"] = pd.DataFrame({"region": [*"XNS"], "name": [*"XNS"], "level": [0, 2, 2], "parent": ["", "X", "X"]})
    settings = {"mortality.regional": regional, "mortality.ages": [60, "100+"], "mortality.trend_years": 5}
    result = project(data, settings, engine="both")
    assert result.verdict == "passed"
    assert central(result.life_expectancy, region="N")["e65"].item() == pytest.approx(true_value(), abs=0.1)


@pytest.mark.parametrize(
    ("shape", "settings", "options", "cause"),
    [
        ({}, {}, {"only": None}, "begin at age 55, so only mortality can be projected"),
        ({"first": 70}, {}, {}, "begin at age 70, and a projection gives the life expectancy at 65"),
        ({}, {"mortality.targets.central.male.2022": 80}, {}, "begin at age 55, so there is no e0"),
        ({}, {"annuities.ages": [50, 65]}, {}, "no annuity at 50"),
        ({}, {"mortality.sexes": "together"}, {}, "only the sex male"),
        ({}, {"mortality.sexes": "together", "mortality.model": "li-lee"}, {}, "terms for each sex"),
        ({}, {"mortality.ages": [55, 100]}, {}, r"Set mortality.ages = \[55, 89\]"),
        ({"is_open": True}, {"mortality.ages": [55, "95+"]}, {}, r'Set mortality.ages = \[55, "89\+"\]'),
        ({}, {"mortality.ages": [55, "85+"], "mortality.model": "cbd"}, {}, "an open group only from 100"),
        ({}, {"mortality.ages": [55, 115]}, {}, "the tables end at 115"),
        ({}, {"closure.cut": 101}, {}, "closure.cut is at most 100"),
        ({"last": 79}, {}, {}, "fitted only to age 79.*lower closure.fit_from"),
    ],
)
def test_what_the_ages_or_sexes_cannot_give_is_refused(shape, settings, options, cause):
    with pytest.raises(InputError, match=cause):
        project(counts(**shape), settings, **options)


@pytest.mark.parametrize(("last", "settings"), [(84, {}), (79, {"closure.fit_from": 70})])
def test_the_closure_carries_on_data_that_stop_early(last, settings):
    result = project(counts(last=last), FITTED | settings)
    assert central(result.life_expectancy)["e65"].item() == pytest.approx(true_value(), abs=0.01)


def test_high_mortality_at_the_first_ages_is_not_taken_for_a_fault():
    data = counts()
    data["deaths"]["deaths"] *= 1 + (89 - data["deaths"]["age"].astype(int)) / 8  # as among men in eastern Europe
    assert noted(project(data), "deaths-by-age").empty


def test_the_model_is_published_above_99_up_to_the_cut():
    data = counts(60, 106, is_open=True)
    data["deaths"].loc[data["deaths"]["age"] == "102", "deaths"] *= 1.1  # which no curve would follow
    result = project(data, FITTED | {"mortality.ages": [60, 103], "mortality.min_deaths": 0, "closure.cut": 104})
    q = central(result.mortality).set_index("age")["qx"]
    np.testing.assert_allclose(q.loc[99:103], quotient(rate(np.arange(99, 104), 2021) * [1, 1, 1, 1.1, 1]), rtol=1e-6)
    assert q[104] == pytest.approx(quotient(rate(104, 2021)), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("ages", "last"), [("60-100+", 100), ([60, 106], 106), ([60, "90+"], 90)])
def test_an_open_group_is_fitted_on_the_counts_of_all_its_ages(ages, last):
    data = counts(60, 106, is_open=True)
    result = project(data, {"mortality.model": "lee-carter", "mortality.ages": ages})
    fitted = pick(result.mortality_residuals, year=2020).iloc[-1]
    for name, frame in data.items():
        assert fitted[name] == pytest.approx(pick(frame, year=2020)[name].iloc[last - 60 :].sum())
    assert fitted["age"] == last
    said = "the data end at age 106" if last == 106 else f"ages from {last} are added up"
    assert said in noted(result, "open-group-fitted")["message"].item()
    # The group's rate is not that of its first age.
    assert central(result.mortality, age=90)["qx"].item() == pytest.approx(quotient(rate(90, 2021)), rel=0.01)


def test_both_sexes_together_are_one_model_on_the_summed_counts():
    data = counts(sexes=SEXES, seed=4)
    summed = {name: frame.groupby(["year", "age"], as_index=False)[name].sum() for name, frame in data.items()}
    together = project(data, {"mortality.sexes": "together"})
    alone = project({name: frame.assign(sex="total") for name, frame in summed.items()})
    pd.testing.assert_frame_equal(together.mortality, alone.mortality)


@pytest.mark.slow
def test_a_population_is_projected_with_an_open_group_in_three_year_periods(country):
    usual, with_group = (
        project(country, {"mortality.ages": ages}, 2026, preset="international", only=None)
        for ages in ([0, 99], [0, "100+"])
    )
    assert with_group.mortality_residuals["age"].max() == 100
    np.testing.assert_allclose(with_group.indicators["population"], usual.indicators["population"], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["python", pytest.param("r", marks=pytest.mark.r)])
def test_stmomo_for_both_sexes_at_60_to_100_is_reproduced(shared, name):
    folder = shared / "legacy" / "stmomo-lc"
    settings = FITTED | {"mortality.sexes": "together", "mortality.ages": [60, 100]}
    found = project(folder / "data", settings, 2020, engine=name).mortality_parameters
    theirs = {**pd.read_csv(folder / "lc_params.csv"), **pd.read_csv(folder / "lc_kt.csv")}
    for parameter, met in (("ax", None), ("bx", -2), ("kt", None)):
        np.testing.assert_allclose(pick(found, parameter=parameter)["value"][:met], theirs[parameter][:met], rtol=1e-6)
    # test_textbook.py says why the last two b miss that.
    np.testing.assert_allclose(pick(found, parameter="bx")["value"][-2:], theirs["bx"][-2:], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("kept", "remedy", "followed"),
    [
        ({}, 'mortality.old_ages = "closure"', {"mortality.old_ages": "closure"}),
        pytest.param(
            {"mortality.old_ages": "closure", "closure.cut": 105},
            "closure.cut at its default",
            {"mortality.old_ages": "closure"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_step_at_which_the_closure_begins_is_named_with_its_remedy(kept, remedy, followed):
    data, settings = counts(60, 104), {"mortality.ages": [60, 104]}
    data["deaths"].loc[data["deaths"]["age"] == "104", "deaths"] *= 1.2
    accepted = {"screening.accept": ["copied-year", "death-level"]}
    result = project(data, settings | kept | accepted, preset="textbook", strict=True)
    message = noted(result, "q-falls-with-age")["message"].item()
    assert "at age 105" in message and remedy in message and "targets" not in message
    assert "data end at age 104" in noted(result, "open-group-fitted")["message"].item()
    assert "year-of-birth" not in set(result.notes["kind"])
    assert noted(project(data, settings | followed, preset="textbook"), "q-falls-with-age").empty
