"""Observed fertility rates in place of births by age."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError
from tests.projection.countries import noted, pick, project, without

AGES = ["12-", *map(str, range(13, 55)), "55+"]
RATES = (0.11 * np.exp(-((np.arange(12, 56) - 30) ** 2) / 60) + 1e-4).round(5)
FOLDED = [RATES[:3].sum(), *RATES[3:38], RATES[38:].sum()]  # at 14 to 50
HELD = {"fertility.model": "hold", "fertility.damping": 0}
TITLE = "X, Period fertility rates by calendar year and age (Lexis squares)\nLast modified: 01/01/2025\n"


def held_rates(data, **settings):
    result = project(data, 2026, HELD | settings, only="fertility", region="X")
    return pick(result.fertility, hypothesis="central", year=2025)["rate"].tolist()


def given(recent, ages=AGES, rates=RATES, column="age"):
    frame = pd.DataFrame({"region": "X", "year": 2024, column: ages, "rate": rates})
    return without(recent, "births_by_age") | {"fertility_rates": frame}


def hfd_file(path, header="Year Age ASFR", row="2024 {age} {rate:.5f}"):
    rows = (row.format(age=age, rate=rate) for age, rate in zip(AGES, RATES, strict=True))
    path.write_text(TITLE + "\n".join([header, *rows]) + "\n")
    return path


def test_the_rates_of_an_hfd_file_come_out_as_given(recent, tmp_path):
    assert "fertility_rates.csv" in pyrlt.import_files(hfd_file(tmp_path / "XasfrRR.txt"), tmp_path / "in").written
    frames = without(recent, "births_by_age") | {"fertility_rates": pd.read_csv(tmp_path / "in/fertility_rates.csv")}
    result = project(frames, 2026, HELD, only="fertility", region="X")
    assert pick(result.fertility, hypothesis="central", year=2025)["rate"].tolist() == pytest.approx(FOLDED, rel=1e-12)
    assert noted(result, "births-from-rates")["level"].tolist() == ["completion"]
    assert noted(result, "absent-ages").empty


def test_a_strict_run_takes_rates_only_if_their_rule_is_accepted(recent):
    options = {"only": "fertility", "region": "X", "strict": True}
    with pytest.raises(pyrlt.InputError, match=r'accept = \["births-from-rates"'):
        project(given(recent), 2026, HELD, **options)
    assert len(project(given(recent), 2026, HELD | {"accept": "births-from-rates"}, **options).fertility)


def test_so_do_rates_by_age_reached(recent):
    rates = held_rates(given(recent, column="age_reached"), **{"fertility.age": "reached"})
    assert rates == pytest.approx(FOLDED, rel=1e-12)


def test_each_age_of_a_group_has_its_rate(recent):
    ages, rates = ["<20", *(f"{age}-{age + 4}" for age in range(20, 45, 5)), "45+"], [1, 4, 9, 10, 5, 2, 0.1]
    assert held_rates(given(recent, ages, np.divide(rates, 100))) == pytest.approx([0, *np.repeat(rates, 5) / 100, 0])


def test_births_come_before_rates(recent):
    assert held_rates(recent | given(recent)) == held_rates(recent)


@pytest.mark.parametrize(
    ("ages", "rates", "problem"),
    [(AGES, 1000 * RATES, "Divide rates per 1,000"), (["30", "unknown"], [0.1, 0.1], "needs an age of motherhood")],
)
def test_what_is_no_fertility_rate_is_refused(recent, ages, rates, problem):
    with pytest.raises(InputError, match=problem):
        pyrlt.load(given(recent, ages, rates))


def test_observed_rates_do_not_pass_for_assumptions(recent):
    frames = given(recent, range(12, 56))
    last = frames.pop("fertility_rates")
    with pytest.raises(InputError, match=r"only 2023-2024.*fertility_rates\.csv"):
        project(frames | {"fertility": pd.concat([last.assign(year=2023), last])}, only="fertility", region="X")
    result = project(frames | {"fertility": last}, only="fertility", region="X", base_year=2024)
    assert "fertility_rates" in noted(result, "years-unused")["message"].item()


def test_the_rates_of_triangles_are_not_imported(tmp_path):
    path = hfd_file(tmp_path / "XasfrTR.txt", "Year Age Cohort ASFR", "2024 {age} . {rate}")
    with pytest.raises(InputError, match="nothing to import"):
        pyrlt.import_files(path, tmp_path / "in")


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ine", "forecast"])
def test_rates_give_the_projection_and_the_back_test_of_their_births(recent, preset):
    births = recent["births_by_age"].astype({"age": int}).query("14 <= age <= 50")
    people = pick(recent["population"], sex="female").query("age != '100+'").astype({"age": int})
    women = people.assign(year=people["date"].str[:4].astype(int)).set_index(["region", "year", "age"])["population"]
    mean = (women + women.rename(lambda year: year - 1, level="year")) / 2
    rates = (births.set_index(["region", "year", "age"])["births"] / mean).dropna().rename("rate").reset_index()
    others = without(recent, "births_by_age", "births")
    ours, theirs = (
        project(others | table, 2026, {"preset": preset}, base_year=2023, simulations=3)
        for table in ({"fertility_rates": rates}, {"births_by_age": births})
    )
    for name in ("indicators", "intervals", "backtest"):
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), rtol=1e-6)
