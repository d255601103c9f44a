"""The end with q = 1 at a chosen age, and the variance of the open group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt import steps

pytestmark = pytest.mark.filterwarnings("ignore::pyrlt.DataWarning")

AGES = np.arange(106)
M = 0.002 + 4e-5 * np.exp(0.09 * AGES)
Q = M / (1 + M / 2)
PEOPLE = 20_000 * np.exp(-0.04 * AGES)


def counts(rates=M):
    rows = pd.DataFrame({"region": "A", "sex": "male", "year": 2020, "age": [*AGES[:-1], "105+"]})
    return {"deaths": rows.assign(deaths=rates * PEOPLE), "exposure": rows.assign(exposure=PEOPLE)}


def cut_off(omega, **more):
    return {"closure.method": "cut-off", "closure.omega": omega, "central.a0": 0.5} | more


def tables(settings, data=None, **options):
    return pyrlt.life_tables(data or counts(), "2020", settings=settings, **{"engine": "python"} | options)


def expectancy(q):
    return np.cumprod(1 - q).sum() + 0.5


def test_the_routine_keeps_or_borrows_each_q_below_omega(engine):
    q = [[0.1, np.nan, 1, 0.4, np.nan], [0.1, 0.2, 0.3, np.nan, 0.5], [0.1, 1, 0.3, 0.4, 0.5]]
    parent = [[0.5] * 5, [np.nan] * 5, [np.nan] * 5]
    found = engine.run("close_cut_off", list("abc"), q=q, parent_q=parent, omega=3)
    assert found["status"].tolist() == [0, 0, 1] and found["borrowed"][:2].tolist() == [2, 0]
    assert_allclose(found["q"][:2], [[0.1, 0.5, 0.5, 1, 1], [0.1, 0.2, 0.3, 1, 1]])
    assert_allclose(found["reaching"][:2], [0.225, 0.504])


@pytest.mark.parametrize("omega", [85, 103])
def test_central_rates_end_at_omega(omega):
    result = tables(cut_off(omega))
    table, past = result.life_tables, result.past_omega
    assert_allclose(table["qx"], [*Q[:omega], 1])
    assert_allclose(table["ex"].iloc[[0, -1]], [expectancy(Q[:omega]), 0.5])
    assert_allclose(pd.concat([table, past])[["age", "mx", "person_years"]], np.c_[AGES, M, PEOPLE])
    assert_allclose(result.abridged["Lx"].sum(), table["Tx"][0])
    (note,) = result.notes.query("kind == 'cut-off'")["message"]
    assert note.startswith(f"{np.prod(1 - Q[:omega]):.2%}")


def test_both_kinds_of_limits_count_only_the_ages_below_omega():
    q, step = Q[:90], 1e-7 * np.eye(90)
    slopes = np.array([expectancy(q + each) - expectancy(q) for each in step]) / 1e-7
    expected = np.sqrt((slopes**2 * q**2 * (1 - q) / (M * PEOPLE)[:90]).sum())
    for method in ("delta", "chiang"):
        found = tables(cut_off(90, **{"intervals.method": method})).life_expectancy["e0_se"]
        assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize("method", ["crude", "topals", "whittaker"])
def test_both_engines_cut_off_cohort_quotients(small, method):
    settings = {"closure.method": "cut-off", "closure.omega": 95, "closure.sexes.female.omega": 85}
    result = pyrlt.life_tables(small, region="X11", method=method, settings=settings)
    table = result.life_tables
    assert result.verdict == "passed" and result.life_expectancy["e0_se"].gt(0).all()
    assert table[table["qx"] == 1].set_index("sex")["age"].to_dict() == {"male": 95, "female": 85, "total": 95}
    assert_allclose(*table.loc[table["qx"] < 1, ["qx", "fitted_qx"]].T.to_numpy())
    assert result.past_omega.empty


def test_given_rates_and_the_step_are_cut_off_alike():
    given, settings = pd.DataFrame({"age": AGES, "qx": Q}), {"closure.method": "cut-off", "closure.omega": 90}
    of_rates = pyrlt.from_rates(given, settings=settings | {"rates.close": True}, engine="python").life_tables
    for table in (of_rates, steps.close(given, settings=settings, engine="python")):
        assert_allclose(table["qx"], [*Q[:90], 1])
        assert table["ax"].iloc[-1] == 0.5
    with pytest.raises(pyrlt.InputError, match=r"closure\.omega from 1 to 80"):
        pyrlt.from_rates(given[:80], settings=settings | {"rates.close": True}, engine="python")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (cut_off(106), r"lower closure\.omega"),
        ({"closure.omega": 99}, "at least 100, unless"),
        (cut_off(99, **{"closure.fit_from": 70}), "fit_from"),
        (cut_off(99, **{"intervals.method": "chiang", "intervals.open_group": False}), "open_group"),
        ({"intervals.method": "chiang", "intervals.open_variance": "binomial"}, "open_variance"),
    ],
)
def test_what_cannot_act_is_refused(settings, message):
    with pytest.raises(pyrlt.InputError, match=message):
        tables(settings)


class TestRowsPastTheEnd:
    @pytest.fixture
    def old(self):
        q = np.where(AGES < 99, Q, 1)
        alive = 1e5 * np.cumprod([1, *(1 - q[:-1])])
        return pd.DataFrame({"age": AGES, "qx": q, "lx": alive, "mx": M, "D": M * PEOPLE})

    def validate(self, old, settings=None, **options):
        named = {"columns": {"deaths": "D"}} if "D" in old else {}
        settings = settings or cut_off(99)
        return pyrlt.validate(
            counts(), against=old, period="2020", settings=settings, engine="python", **named | options
        )

    def test_they_have_nobody_alive_and_the_observed_counts(self, old):
        result = self.validate(old)
        assert result.outcome == "passed" and len(result.against) == 4 * len(AGES)

    def test_they_may_be_blank(self, old):
        assert self.validate(old.assign(lx=old["lx"].where(AGES < 100))).outcome == "passed"

    def test_each_wrong_figure_there_differs(self, old):
        wrong = old.copy()
        wrong.loc[102, ["qx", "lx", "mx", "D"]] = [0.5, 3, 0.4, 7]
        cells = self.validate(wrong).against
        assert cells.loc[~cells["ok"], "age"].tolist() == ["102"] * 4

    def test_alone_they_prove_nothing(self, old):
        result = self.validate(old.loc[100:, ["age", "qx", "lx"]], ages="100-105")
        assert not result.passed and "only the run's own input" in str(result)

    def test_an_open_group_has_none(self, old):
        result = self.validate(old[["age", "qx"]], {"preset": "ons", "central.a0": 0.5, "closure.open_age": 99})
        assert not result.passed and "no such age" in str(result)


BINOMIAL = {"preset": "ons", "closure.open_age": 90, "intervals.open_variance": "binomial"}


@pytest.mark.parametrize(("kind", "variance"), [("poisson", 0.25 / 200), ("binomial", 0.25 * 0.75 / 200)])
def test_the_variance_of_the_open_group(engine, kind, variance):
    """Its rate is 50 / 200 in one series, and above 1 in the other."""
    ax = [[4.0], [0.8]]
    table = {"q": [[1], [1]], "ax": ax, "width": [[1], [1]], "lx": [[9], [9]], "ex": ax, "deaths": [[50], [50]]}
    rest = {"exposure": [[np.nan]] * 2, "dispersion": [1, 1], "level": 0.95, "z": np.nan, "open_group": 1}
    found = engine.run("chiang_limits", ["a", "b"], **table, **rest, open_variance=kind)
    assert found["status"].tolist() == [0, kind == "binomial"]
    assert_allclose(found["standard_error"][0] ** 2, variance / 0.25**4)


def test_a_rate_above_1_leaves_the_table_without_binomial_limits():
    result = tables(BINOMIAL, counts(np.where(AGES < 90, M, 1.2)))
    assert result.life_expectancy[["e0", "e0_lower"]].isna().to_numpy().tolist() == [[False, True]]
    assert result.notes["message"].str.contains("no binomial variance").any()


@pytest.mark.r
@pytest.mark.slow
def test_a_script_of_release_2_gives_only_the_poisson_variance(tmp_path):
    (tmp_path / "chiang_limits.R").write_text(
        """chiang_limits <- function(q, ax, width, lx, ex, deaths, exposure, dispersion, level, z, open_group) {
          list(status = 0, standard_error = 0 * ex + 1, lower = pmax(ex - 2, 0), upper = ex + 2)
        }"""
    )
    assert tables({"preset": "ons"}, engine="r", r_dir=tmp_path).life_expectancy["e0_se"].item() == 1
    with pytest.raises(pyrlt.REngineError, match="no open_term"):
        tables(BINOMIAL, engine="r", r_dir=tmp_path)
