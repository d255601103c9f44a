"""Controlled rounding: whole people, whose ages, sexes and regions still add up.

Each cell of a smallest region goes up or down, and every total is the sum of those whole numbers. The choice is the
least total change that also keeps some totals within one person of their exact values. Those totals form two families
of nested sets, so the choice is a flow in a network: down through the sets of one family, across the cells, and up
through the sets of the other.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyrlt.data.regions import Regions
from pyrlt.output.network_flow import Network, cheapest_circulation

FIVE_YEARS, BROAD_GROUPS = range(0, 101, 5), (0, 15, 65)  # first ages; the first must nest within the second
NOISE = 1e-6  # a number this near a whole one is that number
NEGLIGIBLE = 1e-4  # of a person: a parent this near the sum of its regions is their sum


class Rounded(NamedTuple):
    people: np.ndarray
    not_sums: list[str]  # parents whose regions do not make them up, such as when only some were chosen


class _Family(NamedTuple):
    """Nested sets of cells. The number 0 stands for what lies outside them all."""

    within: np.ndarray  # the next larger set of each set
    smallest: np.ndarray  # the smallest set of each cell
    cells: sparse.coo_array  # set x cell


def round_people(people: np.ndarray, codes: Sequence[str], regions: Regions) -> Rounded:
    """Rounds `people`, which is table x region x sex x age. The last two axes may have a length of one."""
    if not np.isfinite(people).all():
        raise ArithmeticError("controlled rounding needs finite numbers")
    parts, not_sums = _parts(people, codes, regions)
    inner = {part for members in parts.values() for part in members}
    rounded = np.empty(people.shape, dtype=np.int64)
    for top in (region for region in range(len(codes)) if region not in inner):
        leaves_of = _leaves(top, parts)
        leaves = leaves_of[top]
        membership = np.array([np.isin(leaves, members) for members in leaves_of.values()])
        exact = people[:, leaves].reshape(len(people), -1)
        whole = _round_cells(exact, *_controlled_totals(membership, *people.shape[2:]))
        whole = whole.reshape(len(people), len(leaves), *people.shape[2:])
        for region, members in zip(leaves_of, membership, strict=True):
            rounded[:, region] = whole[:, members].sum(axis=1)
    return Rounded(rounded, not_sums)


def _parts(people: np.ndarray, codes: Sequence[str], regions: Regions) -> tuple[dict[int, list[int]], list[str]]:
    """Returns the positions of the regions that each parent is the sum of."""
    position = {code: number for number, code in enumerate(codes)}
    children: dict[int, list[int]] = {}
    for number, code in enumerate(codes):
        parent = next((position[ancestor] for ancestor in regions.ancestors(code) if ancestor in position), None)
        if parent is not None:
            children.setdefault(parent, []).append(number)
    parts = {
        parent: members
        for parent, members in children.items()
        if np.abs(people[:, parent] - people[:, members].sum(axis=1)).max() < NEGLIGIBLE
    }
    return parts, [codes[parent] for parent in children if parent not in parts]


def _leaves(region: int, parts: Mapping[int, list[int]]) -> dict[int, list[int]]:
    """Returns the smallest regions within `region`, which comes first, and within each of its parts."""
    found = {region: [] if region in parts else [region]}
    for part in parts.get(region, ()):
        found |= _leaves(part, parts)
        found[region] += found[part]
    return found


def _controlled_totals(membership: np.ndarray, sexes: int, ages: int) -> tuple[Network, sparse.csr_array]:
    """Returns a network with an arc for each cell and then for each total to hold, and the cells in each arc.

    `membership` is region x leaf, with each region before its parts.
    """
    leaf, sex, age = np.indices((membership.shape[1], sexes, ages)).reshape(3, -1)
    groups = [np.searchsorted(first_ages, age, side="right") for first_ages in (BROAD_GROUPS, FIVE_YEARS)]
    regions, parents = (_by_depth(each)[:, leaf] for each in (membership, membership[membership.sum(axis=1) > 1]))
    down = _nested([*regions, sex, *groups], first=1)
    up = _nested([sex, *groups, age, *parents], first=1 + len(down.within))
    nodes = np.arange(1 + len(down.within) + len(up.within))
    tails = np.concatenate([down.smallest, down.within, nodes[1 + len(down.within) :]])
    heads = np.concatenate([up.smallest, nodes[1 : 1 + len(down.within)], up.within])
    cells = sparse.vstack([sparse.eye_array(len(leaf)), down.cells, up.cells], format="csr")
    return Network(len(nodes), tails, heads), cells


def _by_depth(membership: np.ndarray) -> np.ndarray:
    """Returns depth x leaf: the region that holds the leaf at that depth, or -1 if there is none."""
    depth = membership.cumsum(axis=0)
    region, leaf = np.nonzero(membership)
    holders = np.full((depth.max(initial=0), membership.shape[1]), -1)
    holders[depth[region, leaf] - 1, leaf] = region
    return holders


def _nested(splits: Sequence[np.ndarray], first: int) -> _Family:
    """Returns the sets that come of splitting the cells by each of some labels in turn, numbered from `first`.

    A cell with the label -1 stays in the set that it is in.
    """
    smallest = np.zeros(len(splits[0]), dtype=int)
    within: list[int] = []
    members = []
    for labels in splits:
        keys = smallest * (labels.max() + 2) + labels + 1
        _, example, part, size = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        whole = smallest[example]
        new = (labels[example] >= 0) & ((whole == 0) | (size < np.bincount(smallest)[whole]))
        cells = np.flatnonzero(new[part])
        sets = (new.cumsum() - 1)[part[cells]]
        members.append(sparse.coo_array((np.ones(len(cells)), (sets, cells)), shape=(new.sum(), len(labels))))
        smallest[cells] = first + len(within) + sets
        within += whole[new].tolist()
    return _Family(np.array(within), smallest, sparse.vstack(members))


def _round_cells(exact: np.ndarray, network: Network, cells: sparse.csr_array) -> np.ndarray:
    """Rounds `exact`, which is table x cell, so that the sum in each arc stays within one of its exact value."""
    whole = np.floor(exact + NOISE)
    for table, rest in zip(whole, exact - whole, strict=True):
        sums = cells @ rest
        least, most = np.floor(sums + NOISE), np.ceil(sums - NOISE)
        # Raising a cell moves it by 1 - rest instead of rest. The totals cost nothing.
        cost = np.pad(1 - 2 * rest, (0, len(sums) - len(rest)))
        nearest = np.clip(cells @ (rest > 0.5), least, most)
        table += cheapest_circulation(network, cost, least, most, nearest)[: len(rest)]
    return whole.astype(np.int64)
