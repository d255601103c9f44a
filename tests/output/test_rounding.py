import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from pyrlt.data.regions import Region, Regions
from pyrlt.output.network_flow import Network, cheapest_circulation
from pyrlt.output.rounding import round_people

PARENTS = {"N": None, "A": "N", "B": "N", "A1": "A", "A2": "A", "A3": "A"}
REGIONS = Regions(Region(code, code, len(code) * bool(parent), parent) for code, parent in PARENTS.items())
CODES = list(PARENTS)


def with_sums(leaves):
    """From B, A1, A2 and A3."""
    return np.concatenate([leaves.sum(1, keepdims=True), leaves[:, 1:].sum(1, keepdims=True), leaves], axis=1)


@pytest.mark.parametrize("most", [0.45, 1, 3, 1e7])
def test_regions_add_up_and_totals_stay_within_one_person(most):
    exact = with_sums(np.random.default_rng(1).uniform(0, most, (3, 4, 2, 101)))
    people, not_sums = round_people(exact, CODES, REGIONS)
    assert not not_sums
    assert people.min() >= 0
    assert (people == with_sums(people[:, 2:])).all()
    error = people - exact
    assert np.abs(error).max() < 1
    assert np.abs(error.sum(axis=(2, 3))).max() < 1
    nation_and_leaves = error[:, [0, 2, 3, 4, 5]]
    for first_ages in ([0], [0, 15, 65], range(0, 101, 5)):
        assert np.abs(np.add.reduceat(nation_and_leaves, first_ages, axis=3)).max() < 1


def least_change(leaves, parents):
    """The least total change of one table, from a linear programme with every total written out."""
    cell, rest = np.arange(leaves.size).reshape(leaves.shape), leaves.ravel() % 1
    _, sexes, ages = leaves.shape
    groups = [*(slice(age, age + 5) for age in range(0, ages, 5)), *np.s_[:15, 15:65, 65:, :]]
    smallest = [[leaf] for leaf in range(len(leaves))]
    totals = [cell[region] for region in smallest + parents]
    totals += [cell[each, sex, group] for each in smallest + parents[:1] for sex in range(sexes) for group in groups]
    totals += [cell[region, sex, age] for region in parents for sex in range(sexes) for age in range(ages)]
    rows = np.array([np.isin(cell.ravel(), total) for total in totals])
    sums = (rows @ rest).round(6)
    held = LinearConstraint(rows, np.floor(sums), np.ceil(sums))
    return rest.sum() + milp(1 - 2 * rest, constraints=held, bounds=(0, 1.0 * (rest > 0))).fun


@pytest.mark.parametrize("shape", [(2, 101), (2, 1), (1, 1)])
@pytest.mark.parametrize(("most", "decimals"), [(0.3, 12), (1000, 12), (3, 1)])  # one decimal makes many ties
def test_the_total_change_is_the_least(shape, most, decimals):
    leaves = np.random.default_rng(4).uniform(0, most, (2, 4, *shape)).round(decimals)
    people = round_people(with_sums(leaves), CODES, REGIONS).people[:, 2:]
    alone = round_people(leaves[:, :1], ["B"], REGIONS).people
    for exact, whole, one in zip(leaves, people, alone, strict=True):
        assert np.abs(whole - exact).sum() == pytest.approx(least_change(exact, [[0, 1, 2, 3], [1, 2, 3]]), abs=1e-7)
        assert np.abs(one - exact[:1]).sum() == pytest.approx(least_change(exact[:1], []), abs=1e-7)


def test_a_network_that_cannot_balance_is_refused():
    one_arc, unit = Network(2, np.array([0]), np.array([1])), np.ones(1)
    with pytest.raises(ArithmeticError, match="no flow balances"):
        cheapest_circulation(one_arc, unit, unit, 2 * unit, unit)


def test_the_largest_remainders_go_up():
    exact = with_sums(np.array([10.4, 20.45, 30.1, 40.05]).reshape(1, 4, 1, 1))
    assert round_people(exact, CODES, REGIONS).people.ravel().tolist() == [101, 91, 10, 21, 30, 40]


def test_whole_numbers_stay_despite_floating_point_noise():
    whole = with_sums(np.random.default_rng(2).integers(0, 50, (1, 4, 2, 101)))
    noisy = whole + np.random.default_rng(3).uniform(-1e-9, 1e-9, whole.shape)
    assert (round_people(noisy, CODES, REGIONS).people == whole).all()


def test_negative_numbers_are_rounded_too():
    exact = with_sums(np.array([-0.6, -0.7, 5.2, -3.9]).reshape(1, 4, 1, 1))
    assert round_people(exact, CODES, REGIONS).people.ravel().tolist() == [0, 0, 0, -1, 5, -4]


def test_a_parent_is_not_made_the_sum_of_only_some_of_its_regions():
    people, not_sums = round_people(np.array([100.2, 10.7]).reshape(1, 2, 1, 1), ["N", "A1"], REGIONS)
    assert people.ravel().tolist() == [100, 11]
    assert not_sums == ["N"]
