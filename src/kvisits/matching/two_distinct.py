"""Clusters with at most two distinct deadlines, in linear time and all at once."""

import numpy as np

from kvisits.matching.problem import Matching
from kvisits.values import Ints


def two_distinct(matching: Matching) -> Ints | None:
    """Solve a matching whose every cluster has at most two distinct deadlines x < y; None if it cannot be.

    The copies of x take the cluster's smallest targets in turn, each with the smallest unused position
    that reaches it. The copies of y take what is left, in order.
    """
    deadlines, positions, targets = matching.deadlines, matching.positions, matching.targets
    ends = np.flatnonzero(np.diff(positions, append=positions[-1] + 2) > 1)
    sizes = np.diff(ends, prepend=-1)
    smaller = deadlines < np.repeat(deadlines[ends], sizes)
    low = np.flatnonzero(smaller)
    shortfall = targets[low] - deadlines[low] - positions[low]
    earliest = np.maximum(low + shortfall, np.repeat(ends + 1 - sizes, sizes)[low])
    rank = np.arange(len(low))
    taken = np.maximum.accumulate(earliest - rank) + rank
    if np.any(positions[low] + (taken - low) > deadlines[low]):
        return None
    free = np.ones(len(matching), np.bool_)
    free[taken] = False
    assignment = np.empty(len(matching), np.int64)
    assignment[low], assignment[~smaller] = taken, np.flatnonzero(free)
    return assignment if np.all((deadlines + positions[assignment] >= targets)[~smaller]) else None
