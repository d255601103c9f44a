"""The made-up country's files agree with each other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pyrlt
from pyrlt.example import write_example


def by_age(frame, value, age="age", time="year"):
    """Region and sex x time x age, with 100+ last."""
    ages = frame[age].map({str(x): x for x in range(100)} | {"100+": 100})
    sums = frame.groupby(["region", "sex", time, ages])[value].sum()
    return sums.unstack(fill_value=0).to_numpy().reshape(20, -1, ages.nunique())


def test_every_cohort_balances(example):
    deaths = example["deaths"]
    reached = (deaths["year"] - deaths["cohort"]).fillna(100).astype(str).replace("100", "100+")
    died = by_age(deaths.assign(age=reached), "deaths")
    came, left = (by_age(example[name], "count", "age_reached") for name in ("immigration", "emigration"))
    people = by_age(example["population"], "population", time="date")
    births = example["births"].groupby(["region", "sex", "year"])["births"].sum().to_numpy().reshape(20, 35, 1)
    start = np.concatenate([births, people[:, :-1, :99], people[:, :-1, 99:].sum(axis=2, keepdims=True)], axis=2)
    assert_array_equal(people[:, 1:], start - died + came - left)
    assert_array_equal(by_age(example["exposure"], "exposure"), (people[:, 1:] + people[:, :-1]) / 2)


def test_births_by_sex_and_by_age_of_mother_agree(example):
    totals = (example[name].groupby(["region", "year"])["births"].sum() for name in ("births", "births_by_age"))
    pd.testing.assert_series_equal(*totals)


def test_regions_add_up_in_every_cell(example):
    parents = example.pop("regions").set_index("region")["parent"]
    for frame in example.values():
        *keys, value = frame.columns
        sums = frame.assign(region=frame["region"].map(parents)).groupby(keys, dropna=False)[value].sum().drop("")
        own = frame[frame["region"].isin(parents)].groupby(keys, dropna=False)[value].sum()
        assert_array_equal(sums, own)


def test_the_folder_is_labelled_repeatable_complete_and_protected(tmp_path, example):
    folder = write_example(tmp_path / "data")
    assert "made up" in (folder / "README.md").read_text()
    assert (folder / "births.csv").read_text() == example["births"].to_csv(index=False, lineterminator="\n")
    dataset = pyrlt.load(folder)
    assert {"regions", *dataset.counts} == set(example)
    assert (dataset.regions["level"].nunique(), len(dataset.counts["deaths"].years)) == (3, 35)
    assert dataset.counts["population"].total("X32", "total", 2024) < 3000
    assert len(pyrlt.life_tables(dataset, region="X", strict=True, engine="python").life_expectancy) == 3
    with pytest.raises(pyrlt.InputError, match="pyrlt example"):
        pyrlt.life_tables(example, engine="python", out=folder)
