"""Crude quotients and the tables, worked by hand in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def crude(engine, births=(1000, 1100), population=(900, 800), **arguments):
    """The same counts at every age. The first year's upper and the last year's lower triangle belong to no cohort."""
    counts = {"lower": (6, 9, 77), "upper": (55, 2, 3), "population": population}
    counts = {name: np.repeat(np.array(values, float)[None, :, None], 100, axis=2) for name, values in counts.items()}
    arguments = counts | {"births": [births], "parent_a0": [0.25], "min_infant_deaths": 10} | arguments
    return {name: values[0] for name, values in engine.run("crude_quotients", ["one"], **arguments).items()}


def test_two_cohorts_are_followed_through_each_age(engine):
    result = crude(engine)
    assert_array_equal(result["deaths"], 6 + 2 + 9 + 3)
    assert_array_equal(result["exposure"], [1000 + 1100] + [900 + 6 + 800 + 9] * 99)
    assert_allclose(result["q"][:2], [20 / 2100, 20 / 1715])
    assert result["a0"] == pytest.approx((15 / 3 + 2 * 5 / 3) / 20)


def test_a_year_without_births_uses_population_plus_lower_deaths(engine):
    assert crude(engine, births=(np.nan, 1100))["exposure"][0] == 900 + 6 + 1100


def test_few_infant_deaths_take_the_parents_a0(engine):
    assert crude(engine, min_infant_deaths=20)["a0"] == pytest.approx(25 / 60)
    assert crude(engine, min_infant_deaths=21)["a0"] == 0.25


def test_deaths_are_capped_at_the_exposure(engine):
    result = crude(engine, population=(1, 0))
    assert (result["deaths"][1], result["exposure"][1], result["q"][1]) == (16, 16, 1)
    assert result["capped"].tolist() == [0] + [1] * 99


def test_an_age_without_data_has_no_quotient_and_a_series_without_any_is_refused(engine):
    result = crude(engine, population=(np.nan, 800))
    assert (result["status"], result["deaths"][1], result["exposure"][1]) == (0, 0, 0)
    assert np.isnan(result["q"][1:]).all()
    assert crude(engine, births=(0, 0), population=(np.nan, 800))["status"] == 1


def test_a_table_of_three_ages(engine):
    table = engine.run("life_table", ["one"], q=[[0.1, 0.5, 1]], ax=[[0.2, 0.5, 0.5]], radix=1000)
    expected = {"lx": [1000, 900, 450], "dx": [100, 450, 450], "Lx": [920, 675, 225], "Tx": [1820, 900, 225]}
    for name, values in (expected | {"ex": [1.82, 1, 0.5]}).items():
        assert_allclose(table[name][0], values)


@pytest.mark.parametrize("omega", [100, 110, 130])
def test_properties_of_random_tables(engine, omega):
    random = np.random.default_rng(omega)
    q = np.exp(random.uniform(-12, -0.5, (40, omega + 1))) * (random.random((40, omega + 1)) > 0.1)
    q[:, -1] = 1
    labels, ax = list(map(str, range(40))), random.uniform(0.1, 0.9, q.shape)
    table = engine.run("life_table", labels, q=q, ax=ax, radix=1e5)
    assert (np.diff(table["lx"]) <= 0).all()
    assert_allclose(table["dx"].sum(axis=1), 1e5, rtol=1e-12)
    assert_allclose(table["ex"][:, 0], (table["dx"] * (np.arange(omega + 1) + ax)).sum(axis=1) / 1e5, rtol=1e-12)

    abridged = engine.run("abridge_table", labels, **{name: table[name] for name in ("lx", "dx", "Lx")}, ax=ax)
    first = [0, 1, *range(5, 101, 5)]
    for name in ("lx", "Tx", "ex"):
        assert_allclose(abridged[name], table[name][:, first], rtol=1e-12)
    assert_allclose(abridged["qx"], 1 - np.multiply.reduceat(1 - q, first, axis=1), atol=1e-14)
    assert_allclose(abridged["mx"][:, 1], table["dx"][:, 1:5].sum(axis=1) / table["Lx"][:, 1:5].sum(axis=1))
