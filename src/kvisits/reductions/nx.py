"""Graph problems to and from NetworkX."""

from typing import Any

from kvisits.errors import InputError, require
from kvisits.reductions.graphs import EWPM, ExactMatching, Graph


def to_networkx(problem: Graph) -> Any:
    """A Graph, or a MultiGraph if edges are parallel.

    Each edge has its "index", and "weight" or "red". The graph's attribute "target" or "k" has the total.
    """
    if not isinstance(problem, Graph):
        raise InputError(f"only one ewpm or exact-matching instance is a graph, not {problem!r}")
    networkx = require("networkx", "graphs")
    exact = isinstance(problem, ExactMatching)
    graph = networkx.Graph() if problem.simple else networkx.MultiGraph()
    graph.graph["k" if exact else "target"] = problem.target
    graph.add_nodes_from(range(problem.vertices))
    for index, (ends, weight) in enumerate(
        zip(problem.edges.tolist(), problem.weights.tolist(), strict=True)
    ):
        graph.add_edge(*ends, index=index, **({"red": bool(weight)} if exact else {"weight": weight}))
    return graph


def from_networkx(graph: Any, *, target: int | None = None, k: int | None = None) -> EWPM | ExactMatching:
    """EWPM for a `target`, from each edge's "weight"; Exact Matching for a `k`, from "red" where it is true.

    With neither, the graph's own attribute is used. Vertex i is `list(graph)[i]`. Edge i is
    `list(graph.edges)[i]`, unless the edges carry the "index" that `to_networkx` gave them.
    """
    if not isinstance(graph, require("networkx", "graphs").Graph) or graph.is_directed():
        raise InputError("expected an undirected NetworkX graph")
    if target is None and k is None:
        target, k = graph.graph.get("target"), graph.graph.get("k")
    listed = list(graph.edges(data=True))
    if {data.get("index") for _, _, data in listed} == set(range(len(listed))):
        listed.sort(key=lambda edge: edge[2]["index"])
    number = {node: index for index, node in enumerate(graph)}
    edges = [(number[one], number[other]) for one, other, _ in listed]
    if k is not None and target is None:
        return ExactMatching(
            edges, [i for i, edge in enumerate(listed) if edge[2].get("red")], k, len(number)
        )
    if k is not None or target is None:
        raise InputError("give either target, for ewpm, or k, for exact-matching")
    for one, other, data in listed:
        if "weight" not in data:
            raise InputError(f"the edge from {one!r} to {other!r} has no 'weight'")
    return EWPM(edges, [data["weight"] for _, _, data in listed], target, len(number))
