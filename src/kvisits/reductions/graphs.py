"""The graph problems. Vertices are 0, 1, 2, ..., and a solution lists the indices of a matching's edges."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kvisits.errors import InputError
from kvisits.model import Numbers
from kvisits.reductions.base import MAX_NUMBER, MAX_SIZE, Problem, count, within_limit
from kvisits.reductions.numerical import total
from kvisits.reductions.rows import whole_rows
from kvisits.values import Ints, whole_number, whole_numbers

Pairs: TypeAlias = list[tuple[int, int]] | list[list[int]] | Ints

MAX_VERTICES = 2 * MAX_SIZE
MAX_WEIGHT = 10**12  # so that the weights of MAX_SIZE edges sum within 62 bits


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Graph(Problem):
    """Is there a perfect matching whose `weights` sum to exactly `target`?

    By default, `vertices` is one more than the largest vertex of any edge.
    """

    solution_key = "matching"
    unit = "edge"
    vertices: int
    edges: Ints
    weights: Ints
    target: int

    def _keep(self, edges: Pairs, vertices: int | None) -> None:
        ends = whole_rows(edges, "edge", 2, least=0, most=MAX_VERTICES - 1)
        within_limit(len(ends), "the graph has {} edges")
        if len(loops := np.flatnonzero(ends[:, 0] == ends[:, 1])):
            raise InputError(f"edge at index {loops[0]} joins vertex {ends[loops[0], 0]} to itself")
        used = int(ends.max(initial=-1)) + 1
        vertices = used if vertices is None else whole_number(vertices, "'vertices'", 0, MAX_VERTICES)
        if used > vertices:
            raise InputError(
                f"an edge ends at vertex {used - 1}, but 'vertices' is {vertices} and they start at 0"
            )
        vars(self).update(edges=ends, vertices=vertices)

    @property
    def simple(self) -> bool:
        """Whether no two edges join the same vertices."""
        return self._parallel() is None

    def _parallel(self) -> tuple[int, int] | None:
        one, other = self.edges.T
        codes = np.sort(np.minimum(one, other) * MAX_VERTICES + np.maximum(one, other))
        repeats = codes[1:][codes[1:] == codes[:-1]]
        return divmod(int(repeats[0]), MAX_VERTICES) if len(repeats) else None

    def __len__(self) -> int:
        return len(self.edges)

    def describe(self) -> str:
        return f"{self.vertices:,} vertices, {count(len(self), 'edge')}"

    def to_json(self) -> dict[str, Any]:
        return {"problem": self.name, "vertices": self.vertices, "edges": self.edges.tolist()}

    def read_solution(self, solution: object) -> Ints:
        return whole_numbers(solution, "edge of the matching", least=0)

    def fault(self, solution: Ints) -> str | None:
        if solution.max(initial=-1) >= len(self):
            return f"there is no edge {solution.max()}"
        degrees = np.bincount(self.edges[solution].ravel(), minlength=self.vertices)
        if len(wrong := np.flatnonzero(degrees != 1)):
            return f"vertex {wrong[0]} is in {degrees[wrong[0]]} edges of the matching"
        if (found := total(self.weights[solution])) != self.target:
            measure = "number of red edges" if isinstance(self, ExactMatching) else "weight"
            return f"the matching's {measure} is {found:,}, not {self.target:,}"
        return None


class EWPM(Graph):
    """Exact Weighted Perfect Matching. Edges may be parallel, and weights negative."""

    name = "ewpm"

    def __init__(self, edges: Pairs, weights: Numbers, target: int, vertices: int | None = None) -> None:
        self._keep(edges, vertices)
        vars(self).update(
            weights=whole_numbers(weights, "weight", -MAX_WEIGHT, MAX_WEIGHT),
            target=whole_number(target, "'target'", -4 * MAX_NUMBER, 4 * MAX_NUMBER),
        )
        if len(self.weights) != len(self):
            given = f"{count(len(self.weights), 'weight')} for {count(len(self), 'edge')}"
            raise InputError(f"{given}: give one for each edge")

    def describe(self) -> str:
        return f"{super().describe()}, weights up to {np.abs(self.weights).max(initial=0):,}"

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"weights": self.weights.tolist(), "target": self.target}


class ExactMatching(Graph):
    """Exact Matching: a perfect matching of a simple graph with exactly `k` of the edges at indices `red`."""

    name = "exact-matching"

    def __init__(self, edges: Pairs, red: Numbers, k: int, vertices: int | None = None) -> None:
        self._keep(edges, vertices)
        if pair := self._parallel():
            raise InputError(f"two edges join vertices {pair[0]} and {pair[1]}: only ewpm takes a multigraph")
        indices = whole_numbers(red, "'red' entry", least=0)
        if indices.max(initial=-1) >= len(self):
            raise InputError(
                f"'red' lists edge {indices.max()}, but there are {len(self):,} and they start at 0"
            )
        weights = np.bincount(indices, minlength=len(self))
        if weights.max(initial=0) > 1:
            raise InputError(
                f"'red' lists edge {weights.argmax()} more than once: it holds indices, not flags"
            )
        weights.flags.writeable = False
        vars(self).update(weights=weights, target=whole_number(k, "'k'", least=0))

    @property
    def red(self) -> Ints:
        """The indices of the red edges."""
        return np.flatnonzero(self.weights)

    @property
    def k(self) -> int:
        """The number of red edges wanted."""
        return self.target

    def describe(self) -> str:
        return f"{super().describe()}, {len(self.red):,} red, k = {self.k:,}"

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"red": self.red.tolist(), "k": self.k}
