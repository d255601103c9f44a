"""Counts that begin at a pension age, and counts that have only lost their young rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt.data.anomalies import all_findings
from pyrlt.data.completion import Completion
from pyrlt.notes import NoteLog


def pensioners(first=55, last=89, is_open=False, sexes=("male",)):
    """Returns the deaths and exposures of a population whose rates follow Makeham's law, and fall by 2% a year."""
    rows = pd.MultiIndex.from_product([sexes, range(2011, 2021), range(first, last + 1)], names=["sex", "year", "age"])
    rows = rows.to_frame(index=False)
    rate = 0.008 * np.exp(0.1 * (rows["age"] - 55) - 0.02 * (rows["year"] - 2011) - 0.4 * (rows["sex"] == "female"))
    rate += 0.0003 + 0.003 * (rows["age"] == 0)
    exposure = 50_000 * np.exp(-rate / 0.1)
    rows["age"] = rows["age"].astype(str) + np.where(is_open & (rows["age"] == last), "+", "")
    return {"deaths": rows.assign(deaths=rate * exposure), "exposure": rows.assign(exposure=exposure)}


def view_of(frames):
    return Completion(pyrlt.load(frames), NoteLog())


@pytest.mark.parametrize("table", ["deaths", "exposure"])
def test_the_ages_before_and_after_the_data_are_unknown(table):
    frames = pensioners()
    view = view_of(frames)
    schedule = view.schedule(table, "country", "male", 2020)
    by_age = schedule.single_ages(schedule.counts)
    assert (view.dataset.first_age, schedule.top) == (55, 90)
    assert_allclose(by_age[55:90], frames[table].query("year == 2020")[table])
    assert np.isnan([*by_age[:55], *by_age[90:], schedule.counts[90]]).all()
    assert "absent-ages" not in {step.rule for step in schedule.steps}
    assert not all_findings(view)


def test_people_who_stop_before_the_deaths_do_not_seem_to_vanish():
    assert not all_findings(view_of(pensioners() | {"deaths": pensioners(last=105)["deaths"]}))


def test_the_first_group_is_split_as_if_nothing_were_known_before_it():
    single = pensioners()
    grouped = {
        name: frame.assign(age=[f"{age // 5 * 5}-{age // 5 * 5 + 4}" for age in frame["age"].astype(int)])
        .groupby(["sex", "year", "age"])[name]
        .sum()
        for name, frame in single.items()
    }
    for name, frame in single.items():
        split = view_of(grouped).schedule(name, "country", "male", 2020).counts
        assert_allclose(split[55:60], frame.query("year == 2020")[name][:5], rtol=0.06)


@pytest.mark.parametrize("table", ["deaths", "exposure"])
@pytest.mark.parametrize("lost", ["year == 2015", "sex == 'female'", "year > 0"])
def test_young_rows_that_are_lost_in_one_place_are_refused(table, lost):
    frames = pensioners(sexes=("male", "female"))
    frames[table] = frames[table].query(f"not ({lost} and age < '58')")
    with pytest.raises(pyrlt.InputError, match=f"{table}.* begins at age 58 for .* from age 55, so rows seem to be"):
        pyrlt.load(frames)


def test_a_small_scheme_may_have_no_row_for_an_age_with_no_deaths():
    frames = {name: frame.assign(**{name: frame[name] / 100}) for name, frame in pensioners().items()}
    frames["deaths"] = frames["deaths"].query("not (year == 2015 and age == '55')")
    assert view_of(frames).schedule("deaths", "country", "male", 2015).counts[55] == 0


def test_deaths_that_begin_late_beside_people_of_all_ages_are_refused():
    with pytest.raises(pyrlt.InputError, match="0 deaths at ages 0-54"):
        pyrlt.life_tables(pensioners(0) | {"deaths": pensioners()["deaths"]}, engine="python")


def test_an_open_group_that_is_written_as_a_single_age_is_refused():
    frames = {
        name: frame.assign(age=frame["age"].astype(int).clip(upper=85)).groupby(["sex", "year", "age"]).sum()
        for name, frame in pensioners(last=105).items()
    }
    with pytest.raises(pyrlt.InputError, match=r"write it as 85\+"):
        pyrlt.load(frames)
