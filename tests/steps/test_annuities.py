"""Annuities on a user's own table, from steps.annuity and from-rates."""

import json

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import steps
from pyrlt.errors import DataWarning, InputError, REngineError

AGES = np.arange(60, 111)
TABLE = pd.DataFrame({"age": AGES, "qx": np.append(0.006 * 1.09 ** (AGES[:-1] - 60), 1)})
BY_YEAR = pd.concat(
    TABLE.assign(year=year, qx=TABLE["qx"].where(AGES == 110, TABLE["qx"] * 0.99 ** (year - 2020)))
    for year in range(2020, 2070)
)
KIND = ["frequency", "timing", "deferment", "term"]


def by_hand(q, interest=0.02, frequency=1, timing="advance", deferment=0, term="life"):
    """Adds up the payments one by one."""
    alive = np.cumprod([1, *(1 - np.asarray(q))])
    count = frequency * (len(alive) if term == "life" else int(term))
    times = deferment + (np.arange(count) + (timing == "arrears")) / frequency
    return (np.interp(times, range(len(alive)), alive) / (1 + interest) ** times).sum() / frequency


def annuity(table, *arguments, **options):
    return steps.annuity(table, *arguments, engine="python", **options)


def from_rates(table, **annuities):
    return pyrlt.from_rates(table, engine="python", settings={"annuities": annuities})


@pytest.mark.parametrize("name", ["python", pytest.param("both", marks=[pytest.mark.r, pytest.mark.slow])])
def test_every_combination_is_valued_for_each_series(name):
    tables = {
        "b": TABLE,
        "a": TABLE.query("age >= 63 and age != 110").assign(qx=lambda t: t["qx"].mask(t.age == 109, 1)),
    }
    frame = pd.concat(tables, names=["fund"]).reset_index("fund")
    kinds = {"frequency": [1, 12], "timing": ["advance", "arrears"], "deferment": [0, 5], "term": ["life", 10]}
    found = steps.annuity(frame, np.array([65, 108]), [-0.01, 0.03], **kinds, engine=name)
    assert list(found) == ["fund", "age", "interest", "annuity", *KIND] and len(found) == 128
    for row in found.itertuples():
        q = tables[row.fund].set_index("age")["qx"].loc[row.age :]
        expected = by_hand(q, row.interest, row.frequency, row.timing, row.deferment, row.term)
        assert row.annuity == pytest.approx(expected, rel=1e-12, abs=1e-15)


def test_a_table_by_year_gives_periods_and_cohorts():
    found = annuity(BY_YEAR, frequency=12, term=["life", 10])
    life, ten = (found[found["term"] == term].set_index("year") for term in ("life", "10"))
    diagonal = BY_YEAR.query("year - age == 2022 - 65 and age >= 65")
    assert life.loc[2022, "cohort_annuity"] == pytest.approx(by_hand(diagonal["qx"], frequency=12))
    period = BY_YEAR.query("year == 2069 and age >= 65")["qx"]
    assert life.loc[2069, "annuity"] == pytest.approx(by_hand(period, frequency=12))
    assert life["cohort_annuity"].last_valid_index() == 2024 and ten["cohort_annuity"].last_valid_index() == 2060
    assert "cohort_annuity is blank" in found.attrs["notes"][0]
    # One cohort's table may state its years.
    assert annuity(diagonal, frequency=12)["cohort_annuity"].tolist() == [life.loc[2022, "cohort_annuity"]]


def test_a_cohort_does_not_leap_over_a_missing_year():
    found = annuity(BY_YEAR.query("year <= 2026 and year != 2023"), term=3, timing="arrears")
    assert found.dropna()["year"].tolist() == [2020, 2024]


@pytest.mark.parametrize("column", [{"ax": 5}, {"ex": 5}, {"mx": 0.2}])
def test_an_open_group_keeps_its_life_expectancy(column):
    single = TABLE.query("age < 85")
    table = pd.concat([single, pd.DataFrame([{"age": "85+", "qx": 1, **column}])])
    expected = by_hand([*single["qx"][5:], *[1 / 5.5] * 300], frequency=12)
    with pytest.warns(DataWarning, match="open group 85"):
        assert annuity(table, frequency=12)["annuity"].item() == pytest.approx(expected, rel=1e-12)
    result = from_rates(table, frequency=[1, 12], interest=[0, 0.02])
    assert result.annuities["annuity"].iloc[0] == pytest.approx(result.life_expectancy["e65"].item() + 0.5)
    assert result.annuities["annuity"].iloc[-1] == pytest.approx(expected, rel=1e-12)
    assert "annuities-open" in set(result.notes["kind"])


def test_open_groups_may_start_at_different_ages():
    ends = {"a": (100, 2.5), "b": (102, 2.0), "c": (105, 0.5)}
    frame = pd.concat(
        pd.concat([TABLE[TABLE["age"] < end], pd.DataFrame([{"age": end, "qx": 1, "ax": ex}])]).assign(fund=fund)
        for fund, (end, ex) in ends.items()
    )
    expected = [by_hand([*TABLE["qx"][5 : end - 60], *[1 / (ex + 0.5)] * 300]) for end, ex in ends.values()]
    np.testing.assert_allclose(annuity(frame)["annuity"], expected, rtol=1e-12)


@pytest.mark.parametrize("last", [[], [{"age": "85+", "qx": 1}]])
def test_a_table_with_no_known_end_gives_terms_only(last):
    table = pd.concat([TABLE.query("age < 85"), pd.DataFrame(last)])
    expected = by_hand(TABLE["qx"][5:], frequency=4, term=20)
    assert annuity(table, frequency=4, term=20)["annuity"].item() == pytest.approx(expected)
    for term in ("life", 21):
        with pytest.raises(InputError, match=r"the annuity at 65 \(frequency 4.*the rates stop with people alive"):
            annuity(table, frequency=4, term=term)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (TABLE, {"ages": 59}, "Age 59 is not among"),
        (TABLE, {"ages": 111}, "Age 111 is not among"),
        (TABLE, {"ages": []}, "no age"),
        (TABLE.query("age != 70"), {}, "no qx for the series, age 70"),
        (TABLE.assign(qx=TABLE["qx"].mask(AGES == 90, 1)), {}, "goes on to age 91"),
        (pd.DataFrame({"age": [65, "66+"], "qx": [0.01, 1], "ex": [20, 19]}), {}, "too wide"),
        (TABLE.assign(term="a"), {}, "the key 'term'"),
        (TABLE, {"frequency": 0}, "from 1 to 365"),
        (TABLE, {"frequency": "monthly"}, "12 for monthly"),
        (TABLE, {"timing": "due"}, '"advance" or "arrears"'),
        (TABLE, {"deferment": 0.5}, "whole years"),
        (TABLE, {"term": 0}, '"life" or whole years'),
        (TABLE, {"interest": 2}, "0.02 for 2%"),
        (TABLE, {"deferment": range(20), "term": range(1, 21)}, "400 kinds"),
        (TABLE, {"settings": {"annuities.cohorts": 1950}}, "does not read"),
    ],
)
def test_bad_input_is_refused(table, arguments, message):
    with pytest.raises(InputError, match=message):
        annuity(table, **arguments)


def test_the_command_values_a_table_of_pension_ages(cli_here, tmp_path):
    TABLE.to_csv(tmp_path / "q.csv", index=False)
    asked = ("--set", "annuities.frequency=12", "--set", "annuities.interest=0.025")
    cli_here("from-rates", "q.csv", "--engine", "python", "--out", "out", *asked)
    (row,) = pd.read_csv(tmp_path / "out" / "annuities.csv").itertuples()
    assert (row.age, row.frequency, row.timing, row.deferment, row.term) == (65, 12, "advance", 0, "life")
    assert row.annuity == pytest.approx(by_hand(TABLE["qx"][5:], 0.025, 12))
    expectancy = pd.read_csv(tmp_path / "out" / "life_expectancy.csv")
    assert expectancy["e0"].isna().all() and expectancy["e65"].item() == pytest.approx(
        by_hand(TABLE["qx"][5:], 0) - 0.5
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["python", pytest.param("both", marks=pytest.mark.r)])
def test_the_vignette_of_lifecontingencies_is_reproduced(shared, name):
    """Its axn(x=65, m=12) is yearly and deferred by twelve years. After 99, its p falls on a line to 0 at 118."""
    folder = shared / "legacy" / "lifecontingencies"
    deaths, exposure = (pd.read_csv(folder / "data" / f"{table}.csv.gz") for table in ("deaths", "exposure"))
    mortality = {"method": "svd", "refit_k": True, "conversion": "exponential"}
    options = {"preset": "textbook", "settings": {"mortality": mortality}, "engine": name}
    forecast = steps.fit_mortality(deaths.merge(exposure), ages=(0, "100+"), horizon=55, **options).forecast
    theirs = pd.read_csv(folder / "annuities.csv")
    tables = []
    for row in theirs.itertuples():
        lived = (forecast["sex"] == row.sex) & (forecast["year"] - forecast["age"] == row.year - 65)
        q = forecast.loc[lived & forecast["age"].between(65, 99), "qx"].to_numpy()
        q = np.append(q, np.linspace(q[-1], 1, 20)[1:])
        tables.append(pd.DataFrame({"sex": row.sex, "cohort": row.year - 65, "age": range(65, 119), "qx": q}))
    ours = steps.annuity(pd.concat(tables), 65, 1.04 / 1.02 - 1, deferment=[0, 12], engine=name)
    np.testing.assert_allclose(ours["annuity"].to_numpy().reshape(-1, 2), theirs[["annual", "cohort"]], rtol=1e-6)


@pytest.mark.parametrize("name", ["python", pytest.param("both", marks=[pytest.mark.r, pytest.mark.slow])])
def test_a_taper_starts_from_each_lifes_own_q_and_needs_no_later_age(name):
    def tapered(q):
        return by_hand([*q, *np.linspace(q.iloc[-1], 1, 20)[1:]])

    table = BY_YEAR.query("age <= 99 and year <= 2054")
    found = steps.annuity(table, 65, engine=name, taper=(99, 118))
    assert found["annuity"][0] == pytest.approx(tapered(table.query("year == 2020 and age >= 65")["qx"]))
    assert found["cohort_annuity"][0] == pytest.approx(tapered(table.query("year - age == 1955")["qx"]))
    assert found["cohort_annuity"][1:].isna().all()


def test_a_table_that_ends_before_the_taper_keeps_its_open_group():
    table = TABLE.query("age <= 100").assign(qx=lambda t: t["qx"].mask(t.age == 100, 1), ax=[0.5] * 40 + [3])
    for taper in ([100, 118], [105, 118]):
        pd.testing.assert_frame_equal(annuity(table, taper=taper), annuity(table))


@pytest.mark.parametrize(("taper", "message"), [(99, "as in"), ([99, 99], "as in"), ([60, 99], "starts before age 65")])
def test_a_taper_is_two_ages_after_those_of_the_annuities(taper, message):
    with pytest.raises(InputError, match=message):
        annuity(TABLE, settings={"annuities.taper": taper})


def test_from_rates_follows_cohorts_through_single_years():
    table = BY_YEAR.query("year < 2024").assign(sex="male")
    found, expected = from_rates(table, term=3).annuities, annuity(table, term=3)
    assert found["period"].tolist() == ["2020", "2021", "2022", "2023"]
    pd.testing.assert_frame_equal(found.iloc[:, 3:], expected.iloc[:, 2:])
    assert "cohort_annuity" not in from_rates(table.query("year in (2020, 2022)"), ages=65).annuities


def test_from_rates_values_annuities_only_if_asked_and_repeats_that(tmp_path):
    def repeated(record):
        (tmp_path / "run.json").write_text(json.dumps(record))
        return pyrlt.from_rates(TABLE, config=tmp_path / "run.json").annuities

    plain, asked = from_rates(TABLE), from_rates(TABLE, ages=65)
    assert plain.annuities is None and repeated(plain.record) is None
    pd.testing.assert_frame_equal(repeated(asked.record), asked.annuities)
    release_2 = {"ages": [65], "interest": [0.02], "cohorts": [], "all_regions": False}
    assert repeated(plain.record | {"settings": plain.record["settings"] | {"annuities": release_2}}) is None


def test_from_rates_values_no_annuity_on_age_groups():
    with pytest.raises(InputError, match="need single ages"):
        from_rates(pd.DataFrame({"age": ["65-84", "85+"], "mx": [0.03, 0.16]}), ages=65)


@pytest.mark.r
@pytest.mark.slow
def test_a_script_of_release_2_values_its_own_kind_and_no_other(tmp_path):
    (tmp_path / "annuity_due.R").write_text(
        """annuity_due <- function(q, deviation, interest, remnant, ...) {
          alive <- cumprod(c(1, 1 - q))
          value <- sum(alive / (1 + c(interest))^(seq_along(alive) - 1))
          list(status = 0, value = array(value, c(1, 1, 1)), outliving = matrix(0))
        }"""
    )
    with pytest.warns(DataWarning, match="first_payment"):
        found = steps.annuity(TABLE, r_dir=tmp_path)
    assert found.attrs["crosscheck"] == "passed" and found["annuity"].item() == pytest.approx(by_hand(TABLE["qx"][5:]))
    for table, kind in ((TABLE, {"frequency": 12}), (TABLE.assign(ax=np.where(AGES == 110, 2, 0.5)), {})):
        with pytest.raises(REngineError, match="gives no first_payment"):
            steps.annuity(table, **kind, r_dir=tmp_path, engine="r")


def test_the_remedy_for_a_table_that_stops_keeps_its_q_and_a_closure_that_does_not_says_so():
    table = TABLE.query("age <= 95")
    with pytest.raises(InputError, match=r'from_rates\(table, settings={"rates.close": True, "annuities.ages": 65}'):
        annuity(table)
    result = pyrlt.from_rates(table, settings={"rates.close": True, "annuities.ages": 65}, engine="python")
    np.testing.assert_array_equal(result.life_tables.query("age <= 95")["qx"], table["qx"])
    assert result.annuities["annuity"].item() == pytest.approx(by_hand(TABLE["qx"][5:]), rel=0.02)
    with pytest.warns(DataWarning, match="changes the given q from age 84 on"):
        steps.close(table, "denuit-goderniaux", engine="python")
    untouched = steps.close(
        table, "denuit-goderniaux", settings={"closure.cut": 96, "closure.smooth_ages": 0}, engine="python"
    )
    assert "changes" not in str(untouched.attrs["notes"])


@pytest.mark.parametrize("section", ["ages = [50]", "ages = []\ninterest = 0.03", "cohorts = [1960]"])
def test_from_rates_leaves_the_annuities_of_a_settings_file_to_the_projections(tmp_path, section):
    (config := tmp_path / "pyrlt.toml").write_text(f"[annuities]\n{section}")
    for table in (TABLE, pd.DataFrame({"age": ["65-84", "85+"], "mx": [0.03, 0.16]})):
        result = pyrlt.from_rates(table, config=config, engine="python")
        assert result.annuities is None
        assert ("annuities-unasked" in set(result.notes["kind"])) == ("50" in section)


def test_a_settings_file_gives_the_other_keys_of_annuities_that_are_asked_for(tmp_path):
    (config := tmp_path / "pyrlt.toml").write_text("[annuities]\ninterest = 0.03")
    found = pyrlt.from_rates(TABLE, config=config, settings={"annuities.ages": 65}, engine="python").annuities
    assert found["annuity"].item() == pytest.approx(by_hand(TABLE["qx"][5:], 0.03))
    shared = pyrlt.Settings(annuities={"ages": [50]})
    assert pyrlt.from_rates(TABLE, settings=shared, engine="python").annuities is None
