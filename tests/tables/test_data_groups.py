"""Tables in the data's own age groups, against figures worked out here from the counts."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
import pyrlt.steps
from pyrlt.data.completion import Completion
from pyrlt.data.reported import Reported
from pyrlt.errors import DataWarning

AGE = np.arange(101)
M = 3e-4 + 2e-5 * np.exp(0.1 * AGE) + 0.02 * (AGE == 0)
PEOPLE = 5e4 * np.exp(-np.cumsum(M))
FIVE, TEN, DECADES = [0, 1, *range(5, 86, 5)], [0, 1, *range(5, 86, 10)], [0, 1, 5, *range(10, 81, 10)]


def labels(starts):
    return [f"{a}-{b - 1}" if b - a > 1 else str(a) for a, b in pairwise(starts)] + [f"{starts[-1]}+"]


def rows(name, values, starts, **keys):
    keys = {"sex": "total", "year": 2020} | keys
    return pd.DataFrame(keys | {"age": labels(starts), name: np.add.reduceat(values, starts)})


def counts(deaths, people=None, level=1.0, **keys):
    return {
        "deaths": rows("deaths", level * M * PEOPLE, deaths, **keys),
        "exposure": rows("exposure", PEOPLE, people or deaths, **keys),
    }


def together(*parts):
    return {name: pd.concat(part[name] for part in parts) for name in parts[0]}


def options(engine="python", **settings):
    return {
        "preset": "ons",
        "engine": engine,
        "settings": {"central.ages": "data"} | settings,
    }


def by_hand(starts, first_ax=0.1):
    """Returns Chiang's e and its standard error at the start of each group."""
    deaths, n = np.add.reduceat(M * PEOPLE, starts), np.diff(starts)
    m, ax = deaths / np.add.reduceat(PEOPLE, starts), np.r_[first_ax, n[1:] / 2]
    q = n * m[:-1] / (1 + (n - ax) * m[:-1])
    lx = np.cumprod(np.r_[1, 1 - q])
    ex = np.r_[n * lx[1:] - ax * np.diff(lx), lx[-1] / m[-1]][::-1].cumsum()[::-1] / lx
    terms = lx**2 * np.r_[(n - ax + ex[1:]) ** 2 * q**2 * (1 - q), 1 / m[-1] ** 2] / deaths
    return ex, np.sqrt(terms[::-1].cumsum()[::-1]) / lx


@pytest.mark.parametrize(
    ("deaths", "people", "shared"),
    [
        (TEN, FIVE, TEN),
        (list(range(91)), TEN, TEN),
        (TEN, [0, 1, *range(5, 81, 5)], TEN[:-1]),
        ([0, 1, 5, 15, 25, 45, 65, 85], [0, 1, 10, 15, 30, 45, 65, 75, 85], [0, 1, 15, 45, 65, 85]),
    ],
)
def test_the_table_has_the_groups_that_both_counts_add_up_to(deaths, people, shared):
    result, (ex, error) = pyrlt.life_tables(counts(deaths, people), "2020", **options(strict=True)), by_hand(shared)
    assert result.abridged["age"].tolist() == labels(shared)
    assert_allclose(result.abridged[["ex", "ex_se"]].T, [ex, error], rtol=1e-10)
    at_65 = shared.index(65)
    assert_allclose(result.life_expectancy[["e0", "e65", "e65_se"]].T, [[ex[0]], [ex[at_65]], [error[at_65]]])
    assert result.life_tables.empty


def test_each_period_has_the_groups_of_its_own_years():
    data = together(counts(FIVE, year=2019), counts(FIVE, TEN))
    found = pyrlt.life_tables(data, ["2019", "2020", "2019-2020"], **options()).abridged
    for period, starts in {"2019": FIVE, "2020": TEN, "2019-2020": TEN}.items():
        table = found[found["period"] == period]
        assert table["age"].tolist() == labels(starts)
        assert_allclose(table["ex"], by_hand(starts)[0])


def test_a_group_across_80_is_no_sign_of_missing_deaths():
    data = together(*(counts(TEN, FIVE, 1 + year % 2 / 100, year=year) for year in range(2015, 2021)))
    assert "death-level" not in set(pyrlt.life_tables(data, **options()).notes["kind"])
    data["deaths"]["deaths"] /= 2
    assert "death-level" in set(pyrlt.life_tables(data, **options()).notes["kind"])


def test_with_no_group_from_65_there_is_no_e65_nor_a_comparison_with_it():
    data = together(counts(DECADES, region="A"), counts(FIVE, level=2, region="B"))
    data["regions"] = pd.DataFrame({"region": ["N", "A", "B"], "level": [0, 1, 1], "parent": ["", "N", "N"]})
    result = pyrlt.life_tables(data, "2020", **options())
    found = result.life_expectancy.set_index("region")
    assert found[["e65", "e65_lower", "e65_upper", "e65_se"]].notna().sum(axis=1).to_dict() == {"N": 0, "A": 0, "B": 4}
    assert found["e0_vs_parent"].tolist() == ["", "above", "below"]
    assert set(found["e65_vs_parent"]) == {""}
    assert "no-e65" in set(result.notes["kind"])


def test_a_first_group_of_five_years_takes_the_model_of_child_mortality():
    starts = [0, *FIVE[2:]]
    result = pyrlt.life_tables(counts(starts), "2020", **options())
    given = result.abridged[["sex", "age", "mx"]]
    ax = pyrlt.from_rates(given, engine="python").abridged["ax"][0]
    assert 0.3 < ax < 1
    assert_allclose(result.abridged["ex"], by_hand(starts, ax)[0])
    assert result.life_expectancy["a0"].isna().all()
    halves = pyrlt.life_tables(counts(starts), "2020", **options(**{"central.a0": "conversion"}))
    assert_allclose(halves.abridged["ex"], by_hand(starts, 2.5)[0])


def test_q0_from_births_needs_age_0():
    data = counts([0, *FIVE[2:]]) | {"births": pd.DataFrame({"sex": ["total"], "year": 2020, "births": 5e4})}
    with pytest.raises(pyrlt.InputError, match="needs age 0 as a group of its own"):
        pyrlt.life_tables(data, "2020", **options(**{"central.q0": "births"}))


@pytest.mark.parametrize(("later", "shared"), [(TEN, TEN), (DECADES, DECADES)])
def test_compare_splits_over_the_groups_of_both_tables(later, shared):
    data = together(counts(FIVE, year=2019), counts(later, level=0.97))
    result = pyrlt.compare(data, ["2019", "2020"], **options())
    assert result.decomposition.query("indicator == 'e0'")["age"].tolist() == shared
    gains = result.life_expectancy[["e0", "e65"]].diff().iloc[1].dropna().to_dict()
    assert result.decomposition.groupby("indicator")["total"].sum().to_dict() == pytest.approx(gains)


def test_the_step_gives_the_groups_and_from_rates_takes_them():
    rates = pyrlt.steps.crude(counts(TEN, FIVE), "2020", **options())
    assert rates["age"].tolist() == labels(TEN)
    table = pyrlt.from_rates(rates[["sex", "age", "mx", "ax"]], engine="python").abridged
    assert_allclose(table["ex"], by_hand(TEN)[0])
    with pytest.warns(DataWarning, match="split into single ages"):
        single = pyrlt.steps.crude(counts(FIVE), "2020", preset="chiang", engine="python")
    assert single["age"].tolist() == list(range(86))
    assert (single["exposure"] > 0).all()


@pytest.mark.parametrize("ages", ["groups", "data"])
def test_groups_that_are_never_split_give_what_their_parts_would(ages, monkeypatch):
    to_80 = [0, 1, *range(5, 81, 5)]
    data = together(counts(FIVE, to_80, region="A"), counts(list(range(96)), FIVE, 1.2, region="B"))
    data["regions"] = pd.DataFrame({"region": ["N", "A", "B"], "level": [0, 1, 1], "parent": ["", "N", "N"]})
    with monkeypatch.context() as patch:
        patch.setattr(Reported, "spline", None)
        whole = pyrlt.life_tables(data, "2020", **options(**{"central.ages": ages}))
    monkeypatch.setattr(Completion, "unsplit", lambda view: view)
    split = pyrlt.life_tables(data, "2020", **options(**{"central.ages": ages}))
    for name in ("abridged", "life_expectancy", "notes"):
        pd.testing.assert_frame_equal(getattr(whole, name), getattr(split, name), rtol=1e-12)


@pytest.mark.slow
def test_tables_in_groups_do_not_load_scipys_functions(tmp_path):
    for name, frame in counts(FIVE).items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    run = f"pyrlt.life_tables({str(tmp_path)!r}, '2020', preset='chiang', engine='python')"
    code = f"import sys, pyrlt; {run}; sys.exit('scipy.special' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
def test_with_no_e65_the_engines_agree_the_documents_are_written_and_validation_passes(tmp_path):
    starts = [0, *DECADES[2:]]
    pyrlt.life_tables(counts(starts), "2020", out=tmp_path, xlsx=True, **options("both"))
    assert pd.read_csv(tmp_path / "life_expectancy.csv")["crosscheck"].item() == "passed"
    sheet = pd.read_excel(tmp_path / "life_tables.xlsx", "Abridged tables", engine="calamine")
    assert set(labels(starts)) <= set(sheet.to_numpy().flat)
    old = tmp_path / "old.csv"
    pd.read_csv(tmp_path / "abridged.csv")[["sex", "period", "age", "qx", "ex"]].to_csv(old, index=False)
    assert pyrlt.validate(counts(starts), against=old, preset="ons", settings={"central.ages": "data"}).passed
    report = (tmp_path / "report.html").read_text()
    assert "Chiang" in report
    assert "is taken as 0.1 years" not in report
