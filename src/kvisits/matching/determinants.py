"""Perfect matchings of an exact total weight in a bipartite graph, by determinants over a finite field.

An edge weighs a vector e of non-negative integers. Put r * y^e in its cell of a matrix, with r random.
The coefficient of y^W in the determinant is a polynomial in the r's with a term for each perfect
matching of total W. So a non-zero value proves that one exists, and a zero is wrong with probability
at most n / p in a field of p elements.

The coefficient is a sum of determinants at roots of unity, which adds in every total that is congruent
to W. All matchings must have the same sum over the coordinates of their total. Then the coordinate j
with the least positive W_j can be left out, and order W_i + 1 is enough for each other coordinate:
a different congruent total would exceed W somewhere by more than coordinate j can give back.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, product
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.errors import InputError, require
from kvisits.model import Status
from kvisits.values import Ints

METHOD = "algebraic"
MAX_ROWS = 600  # one determinant cannot be interrupted, and must fit the grace after the time limit
MAX_POINTS = 1_000_000
# Two trials in a field above 2^61 err with probability (n / 2^61)^2. The sum over any number of graphs
# with under 2^31 rows in all is within this bound, so it holds for a whole instance too.
ERROR_PROBABILITY = 2.0**-60
TRIALS = 2


@dataclass(frozen=True, eq=False)
class Bigraph:
    """Edges between `size` rows and as many columns, each with a row of `weights`, and the total wanted."""

    size: int
    rows: Ints
    columns: Ints
    weights: NDArray[np.signedinteger[Any]]
    wanted: tuple[int, ...]


def orders(wanted: tuple[int, ...]) -> list[int]:
    """The order of the root of unity for each coordinate. Their product counts the determinants."""
    left_out = wanted.index(min(filter(None, wanted), default=0))
    return [1 if i == left_out else total + 1 for i, total in enumerate(wanted)]


def obstacle(size: int, wanted: tuple[int, ...]) -> str | None:
    """Why a graph of this size and total is too large, if it is."""
    if size > MAX_ROWS:
        return f"it needs matrices of {size:,} rows, and the limit is {MAX_ROWS}"
    if math.prod(orders(wanted)) > MAX_POINTS:
        return f"it needs more than the limit of {MAX_POINTS:,} determinants"
    return None


def exact_matching(graph: Bigraph, budget: Budget) -> Answer:
    """The index of each row's edge, or a refutation that is wrong with at most ERROR_PROBABILITY."""
    if why := obstacle(graph.size, graph.wanted):
        raise InputError(f"method {METHOD} does not apply: {why}")
    rng = np.random.default_rng(budget.seed)
    budget.report("algebraic: deciding")
    if not any(_Matrix(graph, rng, budget).coefficient() for _ in range(TRIALS)):
        reason = "the coefficient that counts the solutions was zero at random points, which is not a proof"
        return Answer(Status.INFEASIBLE, METHOD, reason=reason, error_probability=ERROR_PROBABILITY)
    chosen: list[int] = []
    edges = np.arange(len(graph.rows))
    while graph.size:
        budget.report(f"algebraic: {graph.size} rows left to match")
        # A matching is now certain to exist, so an unlucky zero only costs another draw.
        with suppress(ZeroDivisionError):
            block = _Matrix(graph, rng, budget).match_first_rows()
            chosen += edges[block].tolist()
            graph, kept = _without(graph, block)
            edges = edges[kept]
    return yes(METHOD, np.array(chosen, np.int64))


def _without(graph: Bigraph, block: list[int]) -> tuple[Bigraph, Ints]:
    """What is left once the first rows have these edges, and the indices of the edges that remain."""
    taken = np.sort(graph.columns[block])
    kept = np.flatnonzero((graph.rows >= len(block)) & ~np.isin(graph.columns, taken))
    columns = graph.columns[kept] - np.searchsorted(taken, graph.columns[kept])
    wanted = tuple((graph.wanted - graph.weights[block].sum(axis=0)).tolist())
    rest = Bigraph(
        graph.size - len(block), graph.rows[kept] - len(block), columns, graph.weights[kept], wanted
    )
    return rest, kept


class _Matrix:
    """One random draw of the graph's matrix: the sum, over the kinds of weight e, of y^e times a layer."""

    def __init__(self, graph: Bigraph, rng: Generator, budget: Budget) -> None:
        self.graph, self.budget, self.flint = graph, budget, require("flint", "algebra")
        self.orders = orders(graph.wanted)
        self.period = math.lcm(*self.orders)
        self.prime, self.powers = _roots_of_unity(self.flint, self.period)
        usable = np.flatnonzero((graph.weights <= graph.wanted).all(axis=1))
        codes = np.ravel_multi_index(tuple(graph.weights[usable].T), self.orders, mode="wrap")
        ranked = np.argsort(codes, kind="stable")
        self.kinds = (
            np.split(usable[ranked], np.flatnonzero(np.diff(codes[ranked])) + 1) if len(usable) else []
        )
        self.exponents = graph.weights[[edges[0] for edges in self.kinds]]
        budget.reserve(8 * graph.size**2 * (len(self.kinds) + 8))
        self.layers = []
        for edges in self.kinds:
            budget.poll()
            cells = np.zeros((graph.size, graph.size), np.int64)
            cells[graph.rows[edges], graph.columns[edges]] = rng.integers(self.prime, size=len(edges))
            self.layers.append(self._over_field(cells))

    def _over_field(self, cells: Ints) -> Any:
        return self.flint.nmod_mat(*cells.shape, cells.ravel().tolist(), self.prime)

    def _evaluations(self) -> Iterator[tuple[Any, int, list[int]]]:
        """At each point y: the matrix, y^-W, and y^e for each kind."""
        size, steps = self.graph.size, self.period // np.array(self.orders)
        exponents = np.vstack([np.negative(self.graph.wanted), self.exponents]) * steps
        zero = self.flint.nmod_mat(size, size, self.prime)
        for point in product(*map(range, self.orders)):
            shift, *scales = (self.powers[power] for power in (exponents @ point % self.period).tolist())
            matrix = zero
            for layer, scale in zip(self.layers, scales, strict=True):
                self.budget.poll()
                matrix = matrix + layer * scale
            yield matrix, shift, scales

    def coefficient(self) -> int:
        """The coefficient of y^W in the determinant, up to a factor that is not zero."""
        return (
            int(sum(matrix.det() * shift for matrix, shift, _ in self._evaluations())) if self.layers else 0
        )

    def match_first_rows(self) -> list[int]:
        """Edges for a block of the first rows that extend to a matching of the wanted total.

        The cofactor of a cell is the determinant times an entry of the inverse, so a column of the inverse
        at each point tells which edges of a row extend. Removing a row and a column changes the inverse
        by rank one. Only the block's columns are kept, and the next block starts afresh on fewer points.
        """
        graph, size, points = self.graph, self.graph.size, math.prod(self.orders)
        width = max(1, min(size // 8 + 3, size, self.budget.memory // (32 * size * points)))
        self.budget.reserve(points * (8 * size * (width + 3) + 8 * len(self.kinds) + 600))
        block = self._over_field(np.eye(size, width, dtype=np.int64))
        minors, inverses, scales = [], [], []
        for matrix, shift, scale in self._evaluations():
            minors.append(matrix.det() * shift)
            self.budget.poll()
            inverses.append(matrix.solve(block))
            scales.append(scale)

        chosen = []
        for row in range(width):
            pick = self._over_field(np.eye(width, 1, -row, dtype=np.int64))
            columns = [inverse * pick for inverse in self._polling(inverses)]
            kind, edge = self._extending_edge(row, minors, columns, scales)
            chosen.append(edge)
            column = int(graph.columns[edge])
            pick = self._over_field(np.eye(1, size, column, dtype=np.int64))
            for point, entries in enumerate(self._polling(columns)):
                pivot = entries[column, 0]
                minors[point] *= pivot * scales[point][kind]
                inverses[point] -= entries * (pick * inverses[point] * (1 / pivot))
        return chosen

    def _extending_edge(
        self, row: int, minors: list[Any], columns: list[Any], scales: list[list[int]]
    ) -> tuple[int, int]:
        """An edge of the row whose cofactor has the coefficient that is left, and its kind."""
        for kind, edges in enumerate(self._polling(self.kinds)):
            if len(own := edges[self.graph.rows[edges] == row]):
                cofactors = self.flint.nmod_mat(self.graph.size, 1, self.prime)
                for minor, entries, scale in zip(minors, self._polling(columns), scales, strict=True):
                    cofactors += entries * (minor * scale[kind])
                for edge in own.tolist():
                    if cofactors[int(self.graph.columns[edge]), 0]:
                        return kind, edge
        raise ZeroDivisionError("the coefficient is zero for this draw")

    def _polling(self, items: list[Any]) -> Iterator[Any]:
        for item in items:
            self.budget.poll()
            yield item


def _roots_of_unity(flint: Any, order: int) -> tuple[int, list[int]]:
    """A prime above 2^61 whose field has a root of unity of exactly this order, and that root's powers."""
    prime = next(p for p in count((2**61 // order + 1) * order + 1, order) if flint.fmpz(p).is_prime())
    divisors = [order // int(factor) for factor, _ in flint.fmpz(order).factor()]
    candidates = (pow(base, (prime - 1) // order, prime) for base in count(2))
    root = next(root for root in candidates if all(pow(root, divisor, prime) != 1 for divisor in divisors))
    powers = [1]
    for _ in range(order - 1):
        powers.append(powers[-1] * root % prime)
    return prime, powers
