import numpy as np
import pytest

from tests.methods.one_series import run_one


def test_a_constant_force_gives_a_geometric_series(engine):
    force, years, interest = 0.05, 40, np.array([0, 0.02, -0.01])
    q = np.tile(np.append(np.full(years - 1, 1 - np.exp(-force)), [1, 1]), (2, 1))
    deviation = np.zeros(q.shape) + np.log([[1], [2]])
    value = run_one(engine, "annuity_due", q=q, deviation=deviation, interest=interest, remnant=0)["value"]
    ratio = np.exp(-force * np.array([[1], [2]])) / (1 + interest)
    np.testing.assert_allclose(value, (1 - ratio**years) / (1 - ratio), rtol=1e-12)


def test_a_life_that_outlasts_the_known_years_has_no_value(engine):
    q = np.array([[0.5, 0.5, np.nan], [0.5, 0.9, np.nan], [0.5, 1, np.nan]])
    found = run_one(engine, "annuity_due", q=q, deviation=np.zeros(q.shape), interest=np.zeros(1), remnant=0.1)
    assert found["outliving"] == pytest.approx([0.25, 0.05, 0])
    np.testing.assert_allclose(found["value"][:, 0], [np.nan, 1.55, 1.5])
