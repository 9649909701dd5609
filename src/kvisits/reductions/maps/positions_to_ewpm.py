"""Position Matching to EWPM in a bipartite multigraph: the deadlines become weights."""

import numpy as np

from kvisits.matching.algebraic import edge_counts, edges
from kvisits.matching.problem import Matching
from kvisits.reductions.base import within_limit
from kvisits.reductions.graphs import EWPM, MAX_WEIGHT
from kvisits.reductions.numerical import PositionMatching, total
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.values import Ints


def positions_to_ewpm(source: PositionMatching) -> Reduction[EWPM]:
    """Join a position to a target once for each distinct deadline that serves both.

    The i-th distinct deadline weighs (n + 1)^i, so the digits of a matching's weight in base n + 1 count
    its uses. With p distinct deadlines there are at most n^2 p edges, of weight up to (n + 1)^(p - 1).
    """
    matching, size = Matching(*source.lists), len(source)
    if matching.positions[0] < 1:
        return trivial_no(source, EWPM([(0, 1)], [0], 1))
    values, ranks = np.unique(source.deadlines, return_inverse=True)
    heaviest = (size + 1) ** min(len(values) - 1, 100)
    within_limit(heaviest, f"{len(values):,} distinct deadlines would take weights up to {{}}", MAX_WEIGHT)
    within_limit(int(edge_counts(matching, values).sum()), "ewpm would have {} edges")
    kinds, positions, targets = edges(matching, values)
    digits = (size + 1) ** np.arange(len(values))

    def lift(chosen: Ints) -> Ints:
        return np.column_stack(
            [values[kinds[chosen]], matching.positions[positions[chosen]], source.targets[targets[chosen]]]
        )

    ends = np.column_stack([positions, size + targets])
    return Reduction(source, EWPM(ends, digits[kinds], total(digits[ranks]), 2 * size), lift)
