"""Undoing long paths, so that a graph from the chain is no larger than the one it came from."""

from dataclasses import dataclass

import numpy as np

from kvisits.engine.budget import Budget
from kvisits.reductions.graphs import Graph
from kvisits.values import Ints


@dataclass(frozen=True)
class Contracted:
    """An equivalent multigraph, on vertices numbered afresh."""

    vertices: int
    edges: Ints
    weights: Ints
    target: int
    _kept: Ints  # each edge's number among the graph's edges and the merged ones, which follow them
    _merges: list[tuple[int, int, int]]  # the middle and the outer edges of each merged one
    _original: int

    def lift(self, chosen: Ints) -> Ints:
        """The graph's own edges for a perfect matching of this one."""
        taken = np.zeros(self._original + len(self._merges), np.uint8)
        taken[self._kept[chosen]] = 1
        flags = bytearray(taken)
        for middle, one, other in reversed(self._merges):
            flags[one] = flags[other] = merged = flags.pop()
            flags[middle] = 1 - merged
        return np.flatnonzero(flags)


def contract(graph: Graph, budget: Budget) -> Contracted:
    """Merge three edges u-x-y-v into one from u to v, for as long as x and y can be found with no others.

    A perfect matching has either x-y or both of the outer edges. So count x-y's weight as spent, and
    let the merged edge weigh the difference.
    """
    budget.reserve(250 * len(graph))
    flat = graph.edges.ravel()
    inner = bytes(np.bincount(flat, minlength=graph.vertices) == 2)
    # At a vertex with two edges, the exclusive or of both with one of them gives the other.
    both = np.zeros(graph.vertices, np.int64)
    np.bitwise_xor.at(both, flat, np.arange(len(flat)) // 2)
    budget.poll()
    incident, weights, target = both.tolist(), graph.weights.tolist(), graph.target
    budget.poll()
    ends = flat.tolist()
    alive, merges = bytearray([1]) * len(graph), []
    for middle, unmerged in enumerate(alive):  # which grows, so merged edges have their turn too
        if not middle % 4096:
            budget.poll()
        x, y = ends[2 * middle], ends[2 * middle + 1]
        if not (unmerged and inner[x] and inner[y]):
            continue
        one, other = incident[x] ^ middle, incident[y] ^ middle
        u, v = ends[2 * one] ^ ends[2 * one + 1] ^ x, ends[2 * other] ^ ends[2 * other + 1] ^ y
        if one == other or u == v:  # a cycle of two or three edges
            continue
        incident[u] ^= one ^ len(alive)
        incident[v] ^= other ^ len(alive)
        alive[middle] = alive[one] = alive[other] = 0
        alive.append(1)
        ends += u, v
        weights.append(weights[one] + weights[other] - weights[middle])
        target -= weights[middle]
        merges.append((middle, one, other))
    kept = np.flatnonzero(alive)
    pairs = np.array(ends, np.int64).reshape(-1, 2)[kept]
    budget.poll()
    names, edges = np.unique(pairs, return_inverse=True)
    budget.poll()
    return Contracted(
        len(names), edges.reshape(-1, 2), np.array(weights, np.int64)[kept], target, kept, merges, len(graph)
    )
