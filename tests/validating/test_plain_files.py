"""Files as a short script writes them are read, explained, or refused with a remedy that works."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pyrlt
from tests.tables.villages import FIRST, villages

pytestmark = pytest.mark.slow

COUNTS = villages({"big": 8000, "town": 4000, "above": 251, "limit": 250})
DATA = pyrlt.load(COUNTS)
TENS = [0, 1, 5, *range(15, 90, 10)]


@cache
def tables():
    return pyrlt.life_tables(DATA, 2020, preset="chiang", engine="python")


def expectancies():
    return tables().life_expectancy[["region", "sex", "period", "e0", "e65"]]


def validated(against, **options):
    return pyrlt.validate(DATA, against=against, engine="python", **{"preset": "chiang"} | options)


def by_hand(counts, starts, a0):
    """Chiang's table of each region, from its counts added up to groups with these first ages."""
    parts, group, width = [], np.searchsorted(starts, FIRST, side="right") - 1, np.diff(starts)
    for region, rows in counts["deaths"].assign(people=counts["exposure"]["exposure"]).groupby("region"):
        m = np.bincount(group, rows["deaths"]) / np.bincount(group, rows["people"])
        a = np.r_[a0, width[1:] / 2]
        q = np.r_[width * m[:-1] / (1 + (width - a) * m[:-1]), 1]
        alive = np.cumprod(np.r_[1, 1 - q[:-1]])
        lived = alive * np.r_[width - (width - a) * q[:-1], 1 / m[-1]]
        ages = [*(f"{first}-{end - 1}" for first, end in pairwise(starts)), f"{starts[-1]}+"]
        figures = {"age": ages, "qx": q, "ex": lived[::-1].cumsum()[::-1] / alive}
        parts.append(pd.DataFrame({"region": region, "sex": "male", "period": "2020"} | figures))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("mark", ["x", "X"])
def test_an_x_among_the_figures_is_not_the_heading_of_ages(mark, order, tmp_path):
    rows = expectancies().drop(columns="e65")
    rows.assign(e0=rows["e0"].astype(object).mask(rows["region"] == "limit", mark))[::order].to_csv(
        tmp_path / "old.csv", index=False
    )
    assert validated(tmp_path / "old.csv", settings={"suppression.person_years": 5000}).outcome == "passed"


@pytest.mark.parametrize("heading", ["e0", "e0 men"])
@pytest.mark.parametrize("title", ["Life expectancy at birth, 2020\nLowest: limit", "Life table, e0, 2020"])
def test_a_title_with_a_comma_is_not_the_header(title, heading, tmp_path):
    rows = expectancies()[["region", "period", "e0"]].rename(columns={"e0": heading})
    rows = rows.assign(sex="male") if heading == "e0" else rows.assign(flag="none")
    (tmp_path / "old.csv").write_text(f"{title}\n{rows.to_csv(index=False)}")
    result = validated(tmp_path / "old.csv")
    assert (result.outcome, len(result.against)) == ("passed", 4)


def test_a_quantity_that_only_some_series_have_is_told_so():
    files = [expectancies()[:1], expectancies().drop(columns="e65")]
    (line,) = [line for line in validated(files).findings if "could not be compared" in line]
    assert "3 (the files have this quantity for other series only)" in line and "e65" in line and "row" not in line
    assert validated(files, ignore="e65").passed and validated(files, region=files[0]["region"].iloc[0]).passed


@pytest.mark.parametrize("engine", ["python", pytest.param("both", marks=pytest.mark.r)])
def test_a_table_is_made_in_the_groups_that_are_listed(engine):
    found = pyrlt.life_tables(DATA, 2020, preset="chiang", engine=engine, settings={"central.ages": TENS}).abridged
    found, expected = found.query("region == 'big'"), by_hand(COUNTS, TENS, 0.1).query("region == 'big'")
    assert found["age"].tolist()[1:] == expected["age"].tolist()[1:]
    np.testing.assert_allclose(found[["qx", "ex"]], expected[["qx", "ex"]], rtol=1e-12)


@pytest.mark.parametrize("ages", [[0], [1, 5], [0, 5, 5], [0, 15, 5], [0, 2.5], [0, 200], "tens"])
def test_other_lists_of_ages_are_refused(ages):
    with pytest.raises(pyrlt.InputError, match="rising from 0"):
        pyrlt.life_tables(DATA, 2020, preset="chiang", engine="python", settings={"central.ages": ages})


def test_explain_tries_the_groups_of_the_file():
    explanation = validated(by_hand(COUNTS, TENS, 0.1).query("region == 'big'"), region="big", explain=True).explanation
    assert explanation.passes and explanation.changes["central"]["ages"] == TENS


def test_explain_finds_five_year_groups_from_life_expectancies_alone():
    counts = villages({f"place{size}": size for size in range(5000, 30000, 5000)})
    counts["deaths"].loc[counts["deaths"]["age"] == "0", "deaths"] = 100
    old = by_hand(counts, list(range(0, 90, 5)), 2.5).query("age in ('0-4', '65-69')")
    old = old.pivot(index=["region", "sex", "period"], columns="age", values="ex").set_axis(["e0", "e65"], axis=1)
    found = pyrlt.validate(pyrlt.load(counts), against=old.reset_index(), engine="python", explain=True).explanation
    assert found.passes and found.changes["closure"]["open_age"] == 85


@pytest.mark.parametrize(("scale", "odd"), [(None, "mx"), (0.001, "qx")])
def test_the_hint_on_rates_in_two_units_works(scale, odd):
    rows = tables().abridged.query("region == 'big'")
    rows = rows[["region", "sex", "period", "age", "qx", "ex"]].assign(mx=1000 * rows["mx"])
    findings = validated(rows, region="big", scale=scale).record["findings"]
    assert any(line.endswith(f"set one aside, as with --ignore {odd}.") for line in findings)
    assert validated(rows, region="big", scale=scale, ignore=odd).passed


def test_total_deaths_get_no_advice_on_limits():
    findings = " ".join(validated(expectancies().assign(deaths=100)).record["findings"])
    assert "--ignore deaths" in findings and "intervals.method" not in findings


def test_figures_with_no_name_and_no_ages_may_be_e0(tmp_path):
    (tmp_path / "big.csv").write_text("Year,Male,Female\n2020,77.1,82.3\n")
    with pytest.raises(pyrlt.InputError, match=r"e0.* for life expectancies at birth"):
        validated(tmp_path / "big.csv", region="big")
