"""Clusters with at most two distinct deadlines, in linear time.

native/matching/two_distinct.hpp has the argument.
"""

import numpy as np

from kvisits import _native
from kvisits.matching.problem import Matching
from kvisits.values import Ints


def distinct_counts(matching: Matching, starts: Ints, ends: Ints) -> Ints:
    """The number of distinct deadlines in each range of indices."""
    rises = np.flatnonzero(matching.deadlines[1:] != matching.deadlines[:-1])
    return np.searchsorted(rises, ends - 1) - np.searchsorted(rises, starts) + 1


def two_distinct(matching: Matching, starts: Ints, ends: Ints) -> Ints | None:
    """Solve these independent ranges, each with consecutive positions and at most two distinct deadlines.

    The assignment is sorted placement elsewhere. None means that some range has no solution.
    """
    deadlines, positions, targets = map(
        np.ascontiguousarray, (matching.deadlines, matching.positions, matching.targets)
    )
    assignment = np.arange(len(matching))
    _native.two_distinct(deadlines, positions, targets, starts, ends, assignment)
    sums = positions[assignment]
    sums += deadlines
    sums.sort(kind="stable")  # it merges the ascending runs, two a range
    missed = np.flatnonzero(sums < targets)
    return None if np.any(np.searchsorted(missed, starts) < np.searchsorted(missed, ends)) else assignment
