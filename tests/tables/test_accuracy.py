"""Other people's life tables, as docs/accuracy.md compares them."""

import pytest

from validation import accuracy

FUNCTIONS, LIMITS = ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex"], ["ex_lower", "ex_upper"]


def test_ines_tables_under_its_preset(shared):
    found = accuracy.ine(shared, "python")
    assert len(found) == 54
    assert found["old_mean"].mean() <= 0.025
    assert found["e0"].mean() <= 0.06
    assert found["e0"].max() <= 0.18
    assert found["young_most"].max() <= 5e-5


def test_ines_tables_with_each_ones_own_ages(shared):
    found = accuracy.ine(shared, "python", own_ages=True)
    assert (found["old_most"] <= 0.0007).sum() >= 38
    assert found["e0"].mean() <= 0.0075
    assert found["e0"].max() <= 0.09


def test_ines_tables_under_the_preset_that_follows_its_document(shared):
    errors = accuracy.ine(shared, "python", "ine-2013")["e0"]
    assert errors.mean() <= 0.085
    assert errors.max() <= 0.26


def test_ons_to_six_decimals(shared):
    both = accuracy.ons(shared, "python")
    adults = both[both["age"].between(1, 89)]
    assert len(adults) == 66 * 89
    assert accuracy.largest(adults, ["mx", "qx"]) <= 0.5e-6 + 1e-12
    assert accuracy.largest(both[both["age"] == 0], ["ex"]) <= 0.01


@pytest.mark.parametrize(("country", "tables"), [pytest.param("Portugal", 162, marks=pytest.mark.slow), ("Sweden", 82)])
def test_the_human_mortality_database_at_every_age(shared, country, tables):
    both = accuracy.hmd(shared, country, "python")
    assert len(both) == tables * 111
    assert accuracy.largest(both, ["ex"]) <= 0.015
    assert accuracy.largest(both[both["age"] == 0], ["ex"]) <= 0.005


def test_chiang_in_england(shared):
    both = accuracy.chiang_england(shared, "python")
    assert len(both) == 20
    assert accuracy.largest(both, ["ex", *LIMITS]) <= 1e-8


def test_chiang_in_scotland(shared):
    both = accuracy.chiang_scotland(shared, "python")
    assert len(both) == 40
    assert accuracy.largest(both, FUNCTIONS + LIMITS, relative=True) <= 1e-8


def test_the_package_demography(shared):
    both = accuracy.demography(shared, "python")
    assert len(both) == 202
    assert accuracy.largest(both, FUNCTIONS, relative=True) <= 1e-8
