"""A projection on given mortality, and assumptions in any form that an input table takes."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from tests.projection.countries import pick

SEXES, YEARS = ("male", "female"), (2021, 2022)
Q = np.append(np.minimum(0.0002 + 0.00002 * np.exp(0.1 * np.arange(110)), 0.6), 1)
CLOSED = {"projection.scenarios": "central"}


def tables():
    people = [(sex, "2020-12-31", age, 1000) for sex in SEXES for age in [*range(100), "100+"]]
    dying = [("central", "country", sex, year, *row) for sex in SEXES for year in YEARS for row in enumerate(Q)]
    bearing = [("central", "country", year, age, 0.06) for year in YEARS for age in range(20, 45)]
    return {
        "population": pd.DataFrame(people, columns=["sex", "date", "age", "population"]),
        "mortality": pd.DataFrame(dying, columns=["hypothesis", "region", "sex", "year", "age", "qx"]),
        "fertility": pd.DataFrame(bearing, columns=["hypothesis", "region", "year", "age", "rate"]),
    }


def project(data, **options):
    return pyrlt.project(data, 2022, engine="python", settings=CLOSED, **{"simulations": 0} | options)


def test_given_mortality_needs_no_deaths(tmp_path):
    result = project(tables(), simulations=40, out=tmp_path)
    lx = np.cumprod([1, *(1 - Q)])
    lived = (lx[:-1] + lx[1:]) / 2
    births = 0.06 * 1000 * (1 + lived[20:45] / lived[19:44]).sum() / 2
    assert pick(result.indicators, year=2021)["births"].item() == pytest.approx(births)
    annuity = (lx[65:] / lx[65] / 1.02 ** np.arange(len(lx) - 65)).sum()
    assert pick(result.annuities, sex="male", year=2021)["period"].item() == pytest.approx(annuity)
    assert (result.components[["immigrants", "emigrants"]] == 0).all(axis=None)
    assert "no-migration" in {*result.notes["kind"]}
    assert result.first_year["observed"].isna().all() and result.intervals["lower_95"].notna().all()
    assert {"mortality", "fertility"} <= set(result.record["inputs"]) and (tmp_path / "report.html").exists()


def test_assumptions_take_any_form_of_an_input_table(tmp_path):
    given = tables()
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        for name in ("population", "fertility"):
            given[name].to_excel(book, sheet_name=name.title(), index=False)
    given["mortality"].to_csv(tmp_path / "mortality.csv.gz", index=False)
    result = project(tmp_path)
    pd.testing.assert_frame_equal(result.population, project(given).population)
    assert list(result.record["inputs"]) == ["data.xlsx", "mortality.csv.gz"]
    doubled = project(pyrlt.load(tmp_path, fertility=given["fertility"].assign(rate=0.12)))
    assert doubled.indicators.query("scenario != 'observed'")["tfr"].tolist() == pytest.approx([3, 3])


def test_what_does_need_deaths_says_so():
    given = tables()
    with pytest.raises(pyrlt.InputError, match=r"no data frame 'deaths'\. Add it;"):
        pyrlt.life_tables(given, engine="python")
    with pytest.raises(pyrlt.InputError, match=r"nothing says how many people migrate.*source = \"flows\""):
        pyrlt.project(given, 2022, engine="python", settings=CLOSED | {"migration.source": "accounts"})
    del given["mortality"]
    with pytest.raises(pyrlt.InputError, match=r"no data frame 'deaths'\. Add it, or give your own rates"):
        project(given)


def test_check_says_what_can_be_made_without_deaths():
    found = pyrlt.check(tables(), settings=CLOSED)
    assert found.periods["lacking"].tolist() == ["Life tables need deaths.csv."]
    assert pick(found.projections, component="population", possible=True)["base_year"].tolist() == [2020]


def test_life_tables_leave_assumptions_unread(recent, tmp_path):
    for name in ("deaths", "population"):
        pick(recent[name], region="X").to_csv(tmp_path / f"{name}.csv", index=False)
    for name in ("mortality.parquet", "mortality.csv", "totals.xls"):
        (tmp_path / name).write_text("not a table")
    assert len(pyrlt.life_tables(tmp_path, sex="male", engine="python").life_expectancy) == 1
