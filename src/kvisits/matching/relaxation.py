"""The linear relaxation of Position Matching, on ever finer grids. It refutes and never solves.

Every number is rounded up to a multiple of the grid's width. That can only help the instance, so a dual
solution that refutes the rounded instance refutes the real one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import no
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import Strategy, Work
from kvisits.matching.problem import Matching
from kvisits.model import Certificate
from kvisits.values import Ints

FIRST_BUCKETS = 24
MAX_PAIRS = 4_000_000
SCALE = 2**24
PIVOT_WORK = 60  # for each row

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _Buckets:
    """The cells of the grid that hold some of the sorted numbers."""

    cells: Ints
    counts: Ints
    width: int

    @classmethod
    def of(cls, numbers: Ints, width: int) -> "_Buckets":
        return cls(*np.unique(-(-numbers // width), return_counts=True), width)

    def starts(self) -> Ints:
        return (self.cells - 1) * self.width + 1

    def function(self, values: Ints) -> dict[str, list[int]]:
        changes = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
        return {"starts": self.starts()[changes].tolist(), "values": values[changes].tolist()}


def relaxation(core: Matching, budget: Budget) -> Strategy:
    """Halve the grid until the relaxation refutes the core, is exact, or outgrows MAX_PAIRS."""
    width = max(1, int(core.positions[-1] - core.positions[0]) // FIRST_BUCKETS)
    while True:
        deadlines, positions = _Buckets.of(core.deadlines, width), _Buckets.of(core.positions, width)
        pairs = len(deadlines.cells) * len(positions.cells)
        if pairs > min(MAX_PAIRS, budget.memory // 200):
            return None
        if weights := (yield from _refute(deadlines, positions, _Buckets.of(core.targets, width), budget)):
            return no(
                "relaxation", "a cluster's second visits do not fit, even split into fractions", weights
            )
        if width == 1:
            return None
        width //= 2


def _refute(
    deadlines: _Buckets, positions: _Buckets, targets: _Buckets, budget: Budget
) -> Work[Certificate | None]:
    """Minimise the number of targets left unmet, adding pairs to the program as their duals call for them."""
    rows, columns = len(deadlines.cells), len(positions.cells)
    allowed = deadlines.cells[:, None] >= positions.cells
    level = np.searchsorted(targets.cells, deadlines.cells[:, None] + positions.cells, side="right")
    program = _Program(deadlines.counts, positions.counts, targets.counts)
    in_order = np.repeat(np.arange(rows), deadlines.counts), np.repeat(np.arange(columns), positions.counts)
    wanted = allowed & (allowed.size <= 2000)
    wanted[in_order] = True
    present = np.zeros_like(allowed)
    while wanted.any():
        program.add_pairs(np.argwhere(wanted), level[wanted])
        present |= wanted
        work, unmet, u, v, f = program.solve(budget)
        yield work + 30 * allowed.size
        if unmet < 1e-7:
            return None
        whole_f = np.maximum.accumulate(np.rint(SCALE * f).astype(np.int64).clip(0))
        whole_v = np.rint(SCALE * v).astype(np.int64)
        need = np.where(allowed, np.append(0, whole_f)[level] - whole_v, -(2**50))
        whole_u = need.max(axis=1)
        if whole_u @ deadlines.counts + whole_v @ positions.counts < whole_f @ targets.counts:
            functions = deadlines.function(whole_u), positions.function(whole_v), targets.function(whole_f)
            return {"kind": "weights", **dict(zip("uvf", functions, strict=True))}
        gain = np.where(present, 0, need / SCALE - u[:, None] - 1e-6).clip(0)
        gain *= np.random.default_rng(work).uniform(0.5, 1, gain.shape)  # spreads ties over the columns
        wanted = (gain > 0) & ((gain == gain.max(axis=0)) | (gain == gain.max(axis=1, keepdims=True)))
    return None


class _Program:
    """A row for each bucket. A sum that reaches one bucket of targets may be passed down to the next."""

    def __init__(self, deadlines: Ints, positions: Ints, targets: Ints) -> None:
        import highspy

        self.highs: Any = highspy.Highs()
        for option, value in ("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4):
            self.highs.setOptionValue(option, value)
        self.highs.HandleUserInterrupt = True
        self.first_position, self.first_target = len(deadlines), len(deadlines) + len(positions)
        lower = np.concatenate([deadlines, positions, targets]).astype(np.float64)
        upper = np.where(np.arange(len(lower)) < self.first_target, lower, np.inf)
        self.highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        below = np.arange(self.first_target, len(lower) - 1)
        self._add(np.column_stack([below, below + 1]), [1, -1])
        self._add(np.array([[len(lower) - 1]]), [1], cost=1)

    def add_pairs(self, pairs: Ints, levels: Ints) -> None:
        entries = np.column_stack(
            [pairs[:, 0], self.first_position + pairs[:, 1], self.first_target + levels - 1]
        )
        self._add(entries[levels > 0], [1, 1, 1])
        self._add(entries[levels == 0, :2], [1, 1])

    def _add(self, rows: Ints, values: list[int], cost: float = 0) -> None:
        count = len(rows)
        starts = np.arange(count, dtype=np.int32) * len(values)
        bounds = np.zeros(count), np.full(count, np.inf)
        entries = rows.ravel().astype(np.int32), np.tile(np.array(values, np.float64), count)
        self.highs.addCols(count, np.full(count, float(cost)), *bounds, rows.size, starts, *entries)

    def solve(self, budget: Budget) -> tuple[int, float, Floats, Floats, Floats]:
        """The work done, the optimum, and the duals u, v and f."""
        budget.wait_for(self.highs.run, self.highs.cancelSolve)
        info, duals = self.highs.getInfo(), np.array(self.highs.getSolution().row_dual)
        u, v, f = np.split(duals, [self.first_position, self.first_target])
        work = 500_000 + max(info.simplex_iteration_count, 0) * len(duals) * PIVOT_WORK
        return work, info.objective_function_value, -u, -v, f
