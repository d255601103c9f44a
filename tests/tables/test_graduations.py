"""Whittaker-Henderson and Heligman-Pollard, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pyrlt
from pyrlt import InputError, steps

NATION = {"region": "X", "sex": "male", "engine": "python"}
ENGINES = ["python", pytest.param("r", marks=pytest.mark.r)]
EXPONENTIAL = {"central.conversion": "exponential"}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_the_script_with_mortality_tables_is_reproduced(shared, cli_here, tmp_path, engine):
    folder = shared / "legacy" / "whittaker"
    section = 'fit = "least-squares"\nweights = "exposure-shares"\npenalty = 0.02\nages = [20, 84]'
    (tmp_path / "settings.toml").write_text(f'preset = "ons"\n[whittaker]\n{section}')
    options = "--method", "whittaker", "--config", "settings.toml", "--engine", engine, "--out", "out"
    assert cli_here("tables", folder / "data", *options).returncode == 0
    both = pd.read_csv(folder / "wh.csv").merge(pd.read_csv(tmp_path / "out/life_tables.csv"), on=["sex", "age"])
    assert len(both) == 130
    assert_allclose(both["mx_y"], both["mx_x"], rtol=1e-6)
    assert "ages 20 to 84, by least squares weighted by the shares" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_our_likelihood_is_higher_than_that_of_the_leuven_script(shared, engine):
    folder = shared / "legacy" / "leuven-hp"
    result = pyrlt.life_tables(folder / "data", "2018", method="heligman-pollard", preset="ons", engine=engine)
    rows = result.life_tables.query("age < 99")  # the ages that the script fits
    ours, theirs = (
        (rows["deaths"] * np.log(q) + (rows["exposure"] - rows["deaths"]) * np.log1p(-q)).sum()
        for q in (rows["qx"], pd.read_csv(folder / "hp.csv")["qx"].to_numpy()[:99])
    )
    assert ours > theirs + 100
    assert "late-hump" in set(result.notes["kind"])


@pytest.mark.parametrize("settings", [{}, {"preset": "ons"}, {"preset": "ons", **EXPONENTIAL}])
def test_the_table_has_the_graduated_rates_and_only_their_ages_are_tested(small, settings):
    chosen = settings | {"whittaker.ages": [40, 79], "whittaker.penalty": 500}
    result = pyrlt.life_tables(small, method="whittaker", settings=chosen, **NATION)
    table, fit = result.life_tables.set_index("age"), result.graduation.iloc[0]
    rows, log_rate = table.loc[40:79], result.coefficients["estimate"].to_numpy()
    assert_allclose(rows["mx"], np.exp(log_rate), rtol=1e-12)
    assert_allclose(table["qx"].loc[:39], table["crude_qx"].loc[:39], rtol=1e-12)

    years = rows["person_years"] if settings else rows["exposure"] - rows["deaths"] / 2
    second = np.diff(np.eye(40), 2, axis=0)
    assert_allclose(rows["deaths"] - years * rows["mx"], 500 * second.T @ second @ log_rate, atol=1e-6)
    assert_allclose(rows["qx"], -np.expm1(-rows["mx"]) if len(settings) == 2 else 1 / (1 / rows["mx"] + 0.5))
    assert (fit["groups"], fit["penalty"]) == (40, 500)
    assert fit["chi_square_p"] == pytest.approx(stats.chi2.sf((rows["residual"] ** 2).sum(), 40 - fit["edf"]))


@pytest.mark.parametrize("method", ["whittaker", "heligman-pollard"])
def test_the_step_takes_counts_of_some_ages(method):
    age = np.arange(55, 90)
    odds = 2e-5 * 1.11**age
    rate = odds if method == "whittaker" else odds / (1 + odds / 2)
    counts = pd.DataFrame({"age": age, "deaths": 1000 * rate, "exposure": 1000})
    fit = steps.graduate(counts, method, details=True, engine="python")
    assert_allclose(fit.rates["qx"], rate / (1 + rate / 2))
    assert_allclose(fit.coefficients["estimate"], np.log(rate) if method == "whittaker" else [2e-5, 1.11])


def test_the_step_gives_the_ax_of_the_graduated_rate_and_warns_of_ages_left_out():
    counts = pd.DataFrame({"age": range(80, 90), "deaths": [2, 0, 3, 5, 2, 6, 4, 7, 9, 6], "exposure": 30})
    with pytest.warns(UserWarning, match="leaves out the ages without deaths"):
        fit = steps.graduate(
            counts,
            "whittaker",
            details=True,
            engine="python",
            settings=EXPONENTIAL | {"whittaker.fit": "least-squares"},
        )
    q, ax = fit.rates["qx"], fit.rates["ax"]
    assert_allclose(q / (1 - (1 - ax) * q), np.exp(fit.coefficients["estimate"]))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"lambda": 100}, "Write whittaker.penalty"),
        ({"penalty": 0}, 'number from 1e-8 to 1e14, or "reml"'),
        ({"ages": [0, 99]}, "Age 0 would bend the curve"),
        ({"weights": "equal"}, "whittaker.fit = least-squares"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(small, setting, message):
    with pytest.raises(InputError, match=message):
        pyrlt.life_tables(small, method="whittaker", settings={"whittaker": setting}, **NATION)


@pytest.mark.slow
def test_deaths_in_age_groups_give_nearly_the_curve_of_single_ages(small):
    first = small["deaths"]["age"].astype(str).str.rstrip("+").astype(int) // 5 * 5
    deaths = small["deaths"].assign(age=[f"{age}-{age + 4}" if age < 100 else "100+" for age in first])
    grouped = small | {"deaths": deaths.groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()}
    ours, single = (pyrlt.life_tables(data, method="whittaker", **NATION) for data in (grouped, small))
    assert_allclose(ours.life_tables["qx"][30:95], single.life_tables["qx"][30:95], rtol=0.1)
    assert ours.graduation["groups"].item() == 20


@pytest.mark.slow
def test_the_intervals_follow_the_stiffness_of_the_curve(small):
    def error(method, **settings):
        result = pyrlt.life_tables(small, method=method, settings={"whittaker": settings} if settings else {}, **NATION)
        return result.life_expectancy["e65_se"].item()

    crude = error("crude")
    assert error("whittaker", penalty=1e-4, ages=[40, 99]) == pytest.approx(crude, rel=1e-3)
    assert 0.8 * crude < error("whittaker", penalty=1e12) < 0.98 * crude
    assert 0.8 * crude < error("heligman-pollard") < 0.98 * crude
