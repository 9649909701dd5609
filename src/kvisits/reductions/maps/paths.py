"""Replacing edges by paths of odd length, which keeps perfect matchings and keeps a graph bipartite."""

from dataclasses import dataclass

import numpy as np

from kvisits.reductions.graphs import Graph
from kvisits.values import Ints


@dataclass(frozen=True)
class Paths:
    """The new graph. A perfect matching has a path's edges at even `steps` exactly if it had the old edge."""

    vertices: int
    edges: Ints
    steps: Ints  # each edge's place in its path, from 0
    origins: Ints  # each edge's index in the old graph

    def lift(self, chosen: Ints) -> Ints:
        """The perfect matching of the old graph that one of the new graph stands for."""
        return np.sort(self.origins[chosen[self.steps[chosen] == 0]])


def subdivide(graph: Graph, lengths: Ints) -> Paths:
    """Make each edge a path with that many edges."""
    origins = np.repeat(np.arange(len(graph)), lengths)
    steps = np.arange(len(origins)) - (np.cumsum(lengths) - lengths)[origins]
    inner = graph.vertices + np.arange(len(origins)) - origins  # the new vertex after each edge
    tails = np.where(steps == 0, graph.edges[origins, 0], inner - 1)
    heads = np.where(steps == lengths[origins] - 1, graph.edges[origins, 1], inner)
    return Paths(graph.vertices + len(origins) - len(graph), np.column_stack([tails, heads]), steps, origins)
