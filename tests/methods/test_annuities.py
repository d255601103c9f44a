"""Each kind of annuity against a closed form."""

import itertools

import numpy as np
import pytest

from tests.methods.one_series import run_one

INTEREST = np.array([0, 0.04, -0.02])
KINDS = [
    {"frequency": frequency, "timing": timing, "deferment": deferment, "term": term}
    for frequency, timing, deferment, term in itertools.product((1, 12), ("advance", "arrears"), (0, 7), (np.inf, 10))
]


def valued(engine, q, **arguments):
    q = np.atleast_2d(q)
    usual = {"deviation": np.zeros(q.shape), "interest": INTEREST, "open_ex": np.zeros(len(q)), "remnant": 0}
    return run_one(engine, "annuity_due", q=q, **usual | KINDS[0] | arguments)


def alpha_and_beta(interest, m):
    if interest == 0:
        return 1, (m - 1) / (2 * m)
    nominal, discount = m * ((1 + interest) ** (1 / m) - 1), m * (1 - (1 + interest) ** (-1 / m))
    return interest**2 / (1 + interest) / (nominal * discount), (interest - nominal) / (nominal * discount)


def at_constant_force(p, interest, frequency, timing, deferment, term):
    """The yearly annuity due is a geometric series, and alpha(m) and beta(m) give the others."""
    ratio, (alpha, beta) = p / (1 + interest), alpha_and_beta(interest, frequency)
    endowments = ratio**deferment - ratio ** (deferment + term)
    return alpha * endowments / (1 - ratio) - (beta + (timing == "arrears") / frequency) * endowments


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: "-".join(map(str, kind.values())))
class TestEachKind:
    @pytest.mark.parametrize("single_years", [0, 12, 30])
    def test_a_constant_force_that_goes_on_in_an_open_group(self, engine, kind, single_years):
        p, factors = 0.9, np.array([1, 2])
        q = np.tile(np.append(np.full(single_years, 1 - p), 1), (2, 1))
        deviation = np.zeros(q.shape) + np.log(factors)[:, None]
        found = valued(engine, q, deviation=deviation, open_ex=np.full(2, 1 / (1 - p) - 0.5), **kind)
        expected = [[at_constant_force(p**factor, interest, **kind) for interest in INTEREST] for factor in factors]
        np.testing.assert_allclose(found["value"], expected, rtol=1e-11)
        assert found["first_payment"] == kind["deferment"] + (kind["timing"] == "arrears") / kind["frequency"]

    def test_de_moivres_law(self, engine, kind):
        """Survivors fall on a line, so the value is a level annuity certain less an increasing one."""
        span, m = 35, kind["frequency"]
        first = kind["deferment"] + (kind["timing"] == "arrears") / m
        count = m * min(kind["term"], span - kind["deferment"])
        w = (1 + INTEREST[1:]) ** (-1 / m)
        level = np.append(count, (1 - w**count) / (1 - w))
        increasing = np.append(count * (count - 1) / 2, (level[1:] - 1 - (count - 1) * w**count) / (1 - w))
        expected = (1 + INTEREST) ** -first * ((span - first) * level - increasing / m) / (m * span)
        np.testing.assert_allclose(valued(engine, 1 / np.arange(span, 0, -1), **kind)["value"][0], expected, rtol=1e-10)


@pytest.mark.parametrize("m", [2, 4, 52, 365])
def test_alpha_and_beta_hold_for_any_table(engine, m):
    q = np.append(0.01 * 1.1 ** np.arange(40), 1)
    alpha, beta = np.transpose([alpha_and_beta(interest, m) for interest in INTEREST])
    expected = alpha * valued(engine, q)["value"] - beta
    np.testing.assert_allclose(valued(engine, q, frequency=m)["value"], expected, rtol=1e-9)


def test_a_life_that_outlasts_the_known_years_has_no_value(engine):
    found = valued(engine, [[0.5, 0.5, np.nan], [0.5, 0.9, np.nan], [0.5, 1, np.nan]], remnant=0.1)
    assert found["outliving"] == pytest.approx([0.25, 0.05, 0])
    np.testing.assert_allclose(found["value"][:, 0], [np.nan, 1.55, 1.5])


@pytest.mark.parametrize("q", [[0.5, 0.5], [0.5, 0.5, np.nan, 0.5]])
def test_a_term_needs_only_its_own_years(engine, q):
    def value(**kind):
        return valued(engine, q, **kind)["value"][0, 0]

    assert [value(term=3), value(term=2, timing="arrears"), value(term=1, deferment=2)] == [1.75, 0.75, 0.25]
    assert np.isnan([value(term=4), value(term=3, timing="arrears"), value(term=3, frequency=2)]).all()


def test_nothing_is_paid_after_the_last_death(engine):
    assert not valued(engine, [0.5, 1], deferment=5, frequency=12)["value"].any()


def test_an_open_group_that_interest_outweighs_is_valued_only_for_a_term(engine):
    group = {"q": [1.0], "open_ex": [9.5], "interest": [-0.1]}
    assert valued(engine, **group, term=20)["value"] == pytest.approx(20)
    assert valued(engine, **group | {"open_ex": [12.0]})["status"] == 1


def test_a_taper_falls_to_nothing_from_the_paths_own_survival(engine):
    found = run_one(engine, "linear_taper", q=np.array([0.4, 0.4, np.nan]), deviation=np.log([1, 2, 1]), steps=3)
    np.testing.assert_allclose(found["q"], [[0.6, 0.8, 1], [0.76, 0.88, 1], [np.nan] * 3])
