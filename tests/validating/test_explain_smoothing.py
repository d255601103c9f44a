"""--explain tells smoothed tables from other counts, and finds their graduation."""

import numpy as np
import pytest

import pyrlt

OPTIONS = {"region": "X", "engine": "python", "preset": "ons"}


def table(small, settings=None, sex="male"):
    tables = pyrlt.life_tables(small, sex=sex, settings=settings, **OPTIONS).life_tables
    return tables[["region", "sex", "period", "age", "qx"]]


def explained(small, old, **options):
    sexes = list(old["sex"].unique())
    return pyrlt.validate(small, against=old, sex=sexes, explain=True, **OPTIONS | options).explanation


def test_whittakers_penalty_is_found_in_the_fewest_digits(small):
    whittaker = {"fit": "least-squares", "weights": "exposure-shares", "penalty": 0.37, "ages": [30, 89]}
    old = table(small, {"tables.method": "whittaker", "whittaker": whittaker}, ["male", "female"])
    found = explained(small, old)
    assert found.changes == {"tables": {"method": "whittaker"}, "whittaker": whittaker} and found.passes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "ages"),
    [
        ({"tables": {"method": "whittaker"}, "whittaker": {"penalty": 250, "ages": [40, 95]}}, (0, 89)),
        ({"tables": {"method": "heligman-pollard"}}, (0, 99)),
    ],
    ids=["whittaker-beyond-the-file", "heligman-pollard"],
)
def test_a_graduation_is_found_with_no_closure_beside_it(small, settings, ages):
    old = table(small, settings).query("@ages[0] <= age <= @ages[1]")
    found = explained(small, old, ages="{}-{}".format(*ages))
    assert found.changes == settings and found.passes


@pytest.mark.slow
def test_a_moving_average_is_no_fault_of_the_counts_and_gets_no_closure(small):
    old = table(small)
    old["qx"] = old["qx"].rolling(5, center=True).mean().where(old["age"].between(3, 96), old["qx"])
    found = explained(small, old.query("age < 100"), preset="ine", ages="0-99")
    told = " ".join(found.lines)
    assert found.changes == {} and "counts probably differ" not in told
    assert "rates are smoothed" in told and "The closest smooths" in told and "counts are not to blame" in told


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factors", "cause"),
    [(np.random.default_rng(1).normal(1, 0.03, 100), "the counts probably differ"), (1.02, "about 1.02 times ours")],
    ids=["other-counts", "scaled"],
)
def test_rough_rates_that_differ_get_no_graduation(small, factors, cause):
    old = table(small).query("age < 100")
    found = explained(small, old.assign(qx=old["qx"] * factors), ages="0-99")
    assert found.changes == {} and cause in found.lines[-1] and "smoothed" not in " ".join(found.lines)
