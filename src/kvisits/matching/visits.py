"""(1 or 2)-Visits to Position Matching, in linear time."""

from dataclasses import dataclass

import numpy as np

from kvisits._native import counting_sort
from kvisits.engine.counting import binding
from kvisits.matching.problem import Matching, discretize
from kvisits.values import Ints, Poll


@dataclass(frozen=True, eq=False)
class Layout:
    """A Position Matching instance, and the way from its solutions back to schedules."""

    matching: Matching
    doubles: Ints  # the task behind each deadline of the matching
    fixed: Ints  # the task in each slot from index 1 on, but for the positions and targets

    def schedule(self, assignment: Ints) -> Ints:
        """Put each primary visit in its position and each secondary visit in its target."""
        slots = self.fixed.copy()
        slots[self.matching.positions[assignment]] = self.doubles
        slots[self.matching.targets] = self.doubles[self.matching.takers(assignment)]
        return slots[1:]


def to_matching(deadlines: Ints, visits: Ints, tick: Poll = lambda: None) -> Layout | None:
    """Reduce tasks with one or two visits, in any order. None means that their first visits do not fit.

    By the disconnection lemma, some schedule (if any exists) has primary visits on the discretized
    sequence, single visits as late as they can go, and secondary visits in the slots that remain.
    """
    length = int(visits.sum())
    given, (order, deadlines) = np.ascontiguousarray(deadlines), np.empty((2, len(deadlines)), np.int64)
    counting_sort(given, length + 1, order, deadlines)
    tick()
    visits = visits if visits.min() == visits.max() else visits[order]
    kept = binding(deadlines, visits)
    fixed = np.empty(length + 1, np.int64)
    length -= int(visits[kept:].sum())
    fixed[length + 1 :] = np.repeat(order[kept:], visits[kept:])
    order, deadlines, single = order[:kept], deadlines[:kept], visits[:kept] == 1
    double = ~single if single.any() else slice(None)
    tick()

    positions = primary(deadlines[double])
    if positions.size and positions[0] < 1:
        return None
    free = unused(positions, length)
    tick()
    latest = discretize(np.searchsorted(free, deadlines[single], side="right"))
    if latest.size and latest[0] < 1:
        return None
    fixed[free[latest - 1]] = order[single]
    targets = np.delete(free, latest - 1) if latest.size else free
    return Layout(Matching(deadlines[double], positions, targets), order[double], fixed)


def primary(deadlines: Ints) -> Ints:
    """The slots of the primary visits: they can always be moved onto the discretized sequence."""
    return discretize(deadlines)


def unused(positions: Ints, length: int) -> Ints:
    """The slots from 1 to `length` outside `positions`. With two visits each, these are the targets."""
    free = np.ones(length + 1, np.bool_)
    free[0] = free[positions] = False
    return np.flatnonzero(free)
