"""The preset forecast on real data. validation/forecast.py has the whole evidence, which takes too long for a test."""

import pytest

from validation import forecast

pytestmark = pytest.mark.slow


def test_swedens_counties_beat_hamilton_perry(shared):
    found = forecast.regions(shared, "sweden")
    assert found["sweden, 2005 to 2015: regions"] == 21
    assert found["sweden, 2005 to 2015: ratio"] <= 0.95


@pytest.mark.parametrize(("country", "base"), [("RUS", 1994), ("LTU", 2010), ("PRT", 2013)])
def test_hard_base_years_give_a_sound_projection(shared, country, base):
    assert list(forecast.faults_to_2080(shared / "countries" / country, [base])) == []


def test_the_widest_limits_of_2100_are_within_a_factor_of_five(shared):
    assert 2 < forecast.width_in_2100(shared / "countries" / "LTU") <= 5
