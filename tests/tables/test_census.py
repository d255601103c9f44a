"""The census method, from counts to tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyrlt


def run(data, period="2021-2024", **options):
    return pyrlt.life_tables(data, period, **{"method": "king-karup", "region": "X", "engine": "python"} | options)


def on(frames, *dates):
    return frames | {"population": frames["population"][frames["population"]["date"].isin(dates)]}


@pytest.mark.r
@pytest.mark.slow
def test_portugal_1949_1952_from_the_raw_counts(shared, tmp_path):
    pyrlt.import_files([shared / "portugal-hmd"], tmp_path / "data")
    result = pyrlt.life_tables(tmp_path / "data", "1949-1952", method="king-karup", engine="both")
    assert result.verdict == "passed"
    assert_allclose(result.life_expectancy["e0"], [55.52, 60.50, 57.94], atol=0.1)
    assert result.life_expectancy["omega"].tolist() == [107, 110, 110]
    assert result.life_tables.groupby("sex", sort=False)["age"].max().tolist() == [107, 110, 110]
    assert "young-from-count" not in set(result.notes["kind"])


def test_both_sexes_are_a_cohort_with_106_boys_to_100_girls(small):
    table = run(small).life_tables.pivot(index="age", columns="sex", values=["lx", "dx", "Lx", "mu", "m5x"]).fillna(0)
    for name in ("lx", "Lx"):
        assert_allclose(table[name]["total"], (table[name]["female"] + 1.06 * table[name]["male"]) / 2.06, atol=1e-7)
    assert_allclose(run(small, sex="total").life_tables["lx"], table["lx"]["total"])
    male = table.xs("male", axis=1, level="sex")
    assert_allclose((male["lx"] - male["Lx"])[:6] / male["dx"][:6], [0.7, 0.6, 0.53, 0.5, 0.5, 0.5])
    assert male["m5x"][60] == pytest.approx(male["dx"][60:65].sum() / male["Lx"][60:65].sum())
    assert male["mu"][60] == pytest.approx((male["dx"] / male["Lx"])[59:61].mean(), rel=0.02)


def test_one_count_and_no_years_of_birth_are_enough_even_when_strict(small):
    deaths = small["deaths"].groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()
    bare = on({"regions": small["regions"], "population": small["population"], "deaths": deaths}, "2023-01-01")
    result = run(bare, strict=True)
    assert_allclose(result.life_expectancy["e0"], run(small).life_expectancy["e0"])
    assert "young-from-count" in set(result.notes["kind"])


def test_an_odd_period_takes_the_dates_around_its_middle(small):
    whole, one = run(small, "2022-2024"), run(on(small, "2023-01-01"), "2022-2024")
    people = small["population"].query("region == 'X' and sex == 'male' and age == '40'").set_index("date")
    row = whole.life_tables.query("sex == 'male' and age == 40").iloc[0]
    assert row["exposure"] - row["deaths"] / 2 == 3 * people.loc[["2023-01-01", "2024-01-01"], "population"].mean()
    even = run(on(small, "2023-01-01"))
    noted = [set(each.notes.query("kind == 'census-off-centre'")["region"]) for each in (whole, one, even)]
    assert noted == [set(), {"X"}, set()]
    with pytest.raises(pyrlt.InputError, match="1 January 2023"):
        run(on(small, "2021-01-01"))


def test_it_comes_close_to_the_lexis_table_of_the_same_years(example):
    census = run(example)
    lexis = run(example, method="crude", preset="international")
    assert "young-from-count" not in set(census.notes["kind"])
    ages = [frame.life_tables.query("sex == 'female' and age == 84")["lx"].item() for frame in (census, lexis)]
    assert ages[0] == pytest.approx(ages[1], rel=0.01)
    assert np.allclose(census.life_expectancy["e0_se"], lexis.life_expectancy["e0_se"], rtol=0.35)


def test_a_refused_sex_refuses_both_sexes_and_nothing_else(small):
    deaths = small["deaths"]
    none = (deaths["region"] == "X") & (deaths["sex"] == "female") & deaths["age"].isin(map(str, range(5, 30)))
    result = run(
        small | {"deaths": deaths.assign(deaths=deaths["deaths"].mask(none, 0))},
        settings={"screening.accept": "deaths-by-age"},
    )
    assert result.life_expectancy["sex"].tolist() == ["male"]
    assert "made from the table for female" in result.refused.set_index("sex").loc["total", "reason"]


def test_it_can_be_validated_against_old_tables_but_not_explained(small, tmp_path):
    table = run(small).life_tables[["region", "sex", "period", "age", "qx"]]
    options = {"method": "king-karup", "region": "X", "engine": "python", "against": tmp_path / "old.csv"}
    table.round(5).to_csv(tmp_path / "old.csv", index=False)
    assert pyrlt.validate(small, **options).passed
    table.assign(qx=table["qx"] * 0.99).to_csv(tmp_path / "old.csv", index=False)
    with pytest.raises(pyrlt.InputError, match="which the census method has not"):
        pyrlt.validate(small, **options, explain=True)
