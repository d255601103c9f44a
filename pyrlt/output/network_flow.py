"""The cheapest circulation in a network whose arcs carry at most one unit more than their least.

SciPy has no solver for network flows, and its linear programmes take ten times as long on a table of 300 regions.
This is the method of successive shortest paths, with many paths from each search.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

NEAR = 0.05  # how far a search looks at first, for costs of up to 1; any value gives the least cost


class Network(NamedTuple):
    """Arcs from `tails` to `heads`. No two of them join the same two nodes."""

    nodes: int
    tails: np.ndarray
    heads: np.ndarray

    def surplus(self, flow: np.ndarray) -> np.ndarray:
        """Returns what enters each node, less what leaves it."""
        return np.bincount(self.heads, flow, self.nodes) - np.bincount(self.tails, flow, self.nodes)


def cheapest_circulation(
    network: Network, cost: np.ndarray, least: np.ndarray, most: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Returns the whole flow in each arc that balances every node at the least total cost.

    The flow `start` need not balance, but must be at `least` where the cost is positive and at `most` where negative.
    """
    surplus, free = network.surplus(start), np.flatnonzero(most > least)
    # Each free arc points the way in which its flow can change, and its length is the cost of that change.
    full, tails, heads = (start > least)[free], network.tails[free], network.heads[free]
    tails, heads, length = np.where(full, heads, tails), np.where(full, tails, heads), np.abs(cost[free])
    reach = NEAR
    while surplus.any():
        # A search from the other side finds the nodes that shared their nearest partner in the last one.
        tails, heads, surplus = heads, tails, -surplus
        short = np.flatnonzero(length <= reach)
        graph = _graph(Network(network.nodes, tails[short], heads[short]), length[short])
        distance, previous, origin = csgraph.dijkstra(
            graph, indices=np.flatnonzero(surplus > 0), min_only=True, return_predecessors=True, limit=reach
        )
        ends = _nearest_of_each_origin(np.flatnonzero((surplus < 0) & (origin >= 0)), distance, origin)
        if not ends.size:
            if reach == np.inf:
                raise ArithmeticError("no flow balances the network")
            reach = np.inf
            continue
        # This makes the paths cost nothing and leaves no length negative, so the flow stays the cheapest of its kind.
        price = np.minimum(distance, reach if reach < np.inf else distance[ends].max())
        length += price.take(tails)
        length -= price.take(heads)
        path = short[_on_paths(ends, previous)[heads[short]]]
        path = path[previous[heads[path]] == tails[path]]
        tails[path], heads[path], full[path] = heads[path], tails[path], ~full[path]
        surplus[origin[ends]] -= 1
        surplus[ends] += 1
        reach = NEAR
    flow = least.copy()
    flow[free] += full
    return flow


def _graph(network: Network, length: np.ndarray) -> sparse.csr_array:
    arcs = (network.tails.astype(np.int32), network.heads.astype(np.int32))
    graph = sparse.coo_array((length, arcs), shape=(network.nodes, network.nodes))
    # No arc is repeated, and SciPy would take as long to look for repeats as to find the paths.
    graph.has_canonical_format = True
    return graph.tocsr()


def _nearest_of_each_origin(nodes: np.ndarray, distance: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Returns one of the nodes for each origin of the search. The paths to these share no arc."""
    nodes = nodes[np.argsort(distance[nodes], kind="stable")]
    return nodes[np.unique(origin[nodes], return_index=True)[1]]


def _on_paths(ends: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Marks the nodes on the way back from each end to its origin."""
    marked, nodes = np.zeros(len(previous), dtype=bool), ends
    while nodes.size:
        marked[nodes] = True
        nodes = previous[nodes]
        nodes = nodes[nodes >= 0]
    return marked
