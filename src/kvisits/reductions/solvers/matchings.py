"""EWPM and Exact Matching: determinants for a bipartite graph, CP-SAT for any."""

import math
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.matching import determinants
from kvisits.reductions.graphs import Graph
from kvisits.reductions.numerical import total
from kvisits.reductions.solvers import equations
from kvisits.reductions.solvers.contraction import Contracted, contract
from kvisits.values import Ints

METHODS = ("auto", determinants.METHOD, equations.METHOD)
DETERMINANT_SECONDS = 30.0  # seconds; "auto" leaves determinants that would take longer to CP-SAT

_NONE = "no perfect matching has the total wanted"


def decide(problem: Graph, method: str, budget: Budget) -> Answer:
    """A solution is the indices of the matching's edges."""
    if problem.vertices % 2 or not np.bincount(problem.edges.ravel(), minlength=problem.vertices).all():
        return no("counting", "a vertex has no edge, or their number is odd, so no matching is perfect")
    graph = contract(problem, budget)
    if not total(np.minimum(graph.weights, 0)) <= graph.target <= total(np.maximum(graph.weights, 0)):
        return no("counting", _NONE)
    if not graph.vertices:
        return yes("counting", np.empty(0, np.int64))
    answer = None if method == equations.METHOD else _by_determinants(graph, method != "auto", budget)
    answer = answer or _by_equations(graph, budget)
    return answer if answer.solution is None else replace(answer, solution=graph.lift(answer.solution))


def sides(vertices: int, edges: Ints, budget: Budget) -> Ints | None:
    """A side, 0 or 1, for each vertex such that every edge joins the two; None if there is an odd cycle."""
    neighbours = edges[:, ::-1].ravel()[np.argsort(edges.ravel(), kind="stable")].tolist()
    starts = [0, *np.cumsum(np.bincount(edges.ravel(), minlength=vertices)).tolist()]
    side = [-1] * vertices
    for root in (vertex for vertex in range(vertices) if side[vertex] < 0):
        side[root], reached = 0, [root]
        for vertex in reached:
            budget.poll()
            for neighbour in neighbours[starts[vertex] : starts[vertex + 1]]:
                if side[neighbour] == side[vertex]:
                    return None
                if side[neighbour] < 0:
                    side[neighbour] = 1 - side[vertex]
                    reached.append(neighbour)
    return np.array(side, np.int64)


def _by_determinants(graph: Contracted, insist: bool, budget: Budget) -> Answer | None:
    """An edge weighs its distances from the lightest and heaviest of its row, whose sum the row fixes."""
    side, size = sides(graph.vertices, graph.edges, budget), graph.vertices // 2
    if side is None and insist:
        raise InputError(f"method {determinants.METHOD} does not apply: the graph is not bipartite")
    if side is None:
        return None
    if side.sum() != size:
        return no("counting", "the two sides of the graph differ in size, so no matching is perfect")
    number = np.where(side, np.cumsum(side), np.cumsum(1 - side)) - 1
    rows, columns = number[np.where(side[graph.edges[:, :1]], graph.edges[:, ::-1], graph.edges)].T
    lightest = -_row_maxima(rows, -graph.weights, size)
    above = graph.weights - lightest[rows]
    unit = int(np.gcd.reduce(above)) or 1
    above //= unit
    spans = _row_maxima(rows, above, size)
    wanted, rest = divmod(graph.target - total(lightest), unit)
    if rest or not 0 <= wanted <= total(spans):
        return no("counting", _NONE)
    weights = np.column_stack([above, spans[rows] - above])
    bigraph = determinants.Bigraph(size, rows, columns, weights, (wanted, total(spans) - wanted))
    return determinants.exact_matching(bigraph, budget) if insist or _affordable(bigraph, budget) else None


def _row_maxima(rows: Ints, values: Ints, size: int) -> Ints:
    maxima = np.full(size, values.min())
    np.maximum.at(maxima, rows, values)
    return maxima


def _affordable(graph: determinants.Bigraph, budget: Budget) -> bool:
    if determinants.obstacle(graph.size, graph.wanted) or find_spec("flint") is None:
        return False
    size, points = graph.size, math.prod(determinants.orders(graph.wanted))
    layers = max(len(np.unique(column)) for column in graph.weights.T)
    seconds = 5e-6 * layers * size**2 + points * (
        1e-8 * size**3 + (5e-8 * size**2 + 2e-5) * layers + 3e-5 * size
    )
    fits = 32 * size * (size * layers + 8 * points) <= budget.memory
    return fits and seconds <= min(DETERMINANT_SECONDS, budget.remaining() / 2)


def _by_equations(graph: Contracted, budget: Budget) -> Answer:
    def system() -> Iterator[equations.Equation]:
        for ends in equations.groups(graph.edges.ravel(), graph.vertices):
            yield [end // 2 for end in ends], [1] * len(ends), 1
        yield list(range(len(graph.edges))), graph.weights.tolist(), graph.target

    taken = equations.satisfy(np.ones(len(graph.edges), np.int64), system(), budget)
    return no(equations.METHOD, _NONE) if taken is None else yes(equations.METHOD, np.flatnonzero(taken))
