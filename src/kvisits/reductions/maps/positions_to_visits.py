"""Position Matching to 2-Visits: occupy every slot that is neither a position nor a target."""

from heapq import heappop, heappush

import numpy as np

from kvisits.matching.problem import clusters
from kvisits.model import Instance
from kvisits.reductions.base import within_limit
from kvisits.reductions.numerical import PositionMatching
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.reductions.visits import Visits
from kvisits.values import Ints


def positions_to_visits(source: PositionMatching) -> Reduction[Visits]:
    """Add distinct deadlines around the given ones, which keeps the multiplicity. The size is O(n).

    A cluster may move by c if its targets move by 2c. So the clusters are laid out one after another,
    and then all move until the first position is odd and the targets lie past the last deadline.
    The tasks 1, 3, 5, ... fill the slots before them, and a task of deadline s takes each other slot s.
    """
    deadlines, positions, targets = source.lists
    bounds = clusters(positions)
    starts, sizes = bounds[:-1], np.diff(bounds)
    if positions[0] < 1 or (targets[bounds[1:] - 1] > 2 * positions[bounds[1:] - 1]).any():
        return trivial_no(source, Visits(Instance([1, 1], 2)))

    # Each cluster after the first gets a gap of its own length before it, as room for its low targets.
    laid = np.arange(len(source)) + np.repeat(bounds[1:] - sizes[0], sizes)
    moves = laid - positions
    easy = laid + np.repeat(laid[starts] - sizes, sizes)  # distinct, and reached by every pair of the cluster
    deadlines, targets = deadlines + moves, np.maximum(targets + 2 * moves, easy)
    # The tasks that fill a gap after position e need targets of their own: e + s for the one at slot s.
    gaps = np.setdiff1d(np.arange(laid[-1]), laid, assume_unique=True)
    targets = np.sort(np.append(targets, gaps + laid[np.searchsorted(laid, gaps) - 1]))

    first = max(1, int(laid[-1] - targets[0]) + 1) | 1
    last, end = first + int(laid[-1]), 2 * first + int(targets[-1])
    within_limit(first // 2 + end - first + 1 - len(targets), "2-visits would have {} tasks")
    above = np.setdiff1d(np.arange(last + 1, end), targets + 2 * first, assume_unique=True)
    tasks = np.concatenate([deadlines + first, gaps + first, np.arange(1, first, 2), above])

    def lift(schedule: Ints) -> Ints:
        first_visits = np.unique(schedule, return_index=True)[1][: len(source)] + 1
        return source.triples(_postpone(first_visits, laid + first))

    return Reduction(source, Visits(Instance(tasks, 2)), lift)


def _postpone(first_visits: Ints, positions: Ints) -> Ints:
    """Give each task a position from its first visit to its deadline, earliest deadline first.

    The lemma on primary visits shows that this can be done, and that the schedule stays feasible.
    """
    arrivals = sorted(zip(first_visits.tolist(), range(len(positions)), strict=True), reverse=True)
    waiting: list[int] = []  # the deadlines are sorted, so the least task is the most urgent
    assignment = np.empty(len(positions), np.int64)
    for index, position in enumerate(positions.tolist()):
        while arrivals and arrivals[-1][0] <= position:
            heappush(waiting, arrivals.pop()[1])
        assignment[heappop(waiting)] = index
    return assignment
