"""The reduction of one and two visits to Position Matching, redone for the checker.

The matching is split into cores. A certificate's `start` is the index, among the sorted deadlines, at which
its core begins. Targets below the core's least sum are raised to it.
"""

from bisect import bisect_right
from itertools import pairwise
from typing import Any

from kvisits.check.fields import CitedTasks, Rejected, demand, integer


def core(tasks: CitedTasks, certificate: dict[str, Any]) -> tuple[list[int], list[int], list[int]]:
    """The deadlines, positions and targets of the independent part that begins at index "start".

    The instance is feasible only if each deadline d of the part gets a position a <= d and a
    target t <= d + a of its own.
    """
    if tasks.visits is None or max(tasks.visits) > 2 or max(tasks.durations) > 1:
        raise Rejected("Position Matching covers one or two visits of one slot only")
    start = integer(certificate, "start", 0)
    deadlines, positions, targets = _reduce(sorted(zip(tasks.deadlines, tasks.visits, strict=True)))
    demand(start < len(deadlines), "'start' is past the last deadline")
    low, high = next(pair for pair in pairwise(_cuts(deadlines, positions, targets)) if pair[1] > start)
    demand(low == start, "no independent part begins at 'start'")
    least = deadlines[low] + positions[low]  # every pair reaches this, so lower targets may be raised to it
    return deadlines[low:high], positions[low:high], [max(target, least) for target in targets[low:high]]


def _reduce(tasks: list[tuple[int, int]]) -> tuple[list[int], list[int], list[int]]:
    """Primary visits take the discretized sequence, single visits the latest slots left, targets the rest."""
    length = sum(visits for _, visits in tasks)
    while tasks and tasks[-1][0] > length:
        length -= tasks.pop()[1]
    deadlines = [deadline for deadline, visits in tasks if visits == 2]
    positions = deadlines.copy()
    for i in reversed(range(len(positions) - 1)):
        positions[i] = min(positions[i], positions[i + 1] - 1)
    demand(min(positions, default=1) >= 1, "the first visits do not fit, which takes an overload certificate")
    free = sorted(set(range(1, length + 1)) - set(positions))
    taken, index = set(), len(free)
    for deadline in (deadline for deadline, visits in reversed(tasks) if visits == 1):
        index = min(index, bisect_right(free, deadline)) - 1
        demand(index >= 0, "the single visits do not fit, which takes an overload certificate")
        taken.add(free[index])
    return deadlines, positions, [slot for slot in free if slot not in taken]


def _cuts(deadlines: list[int], positions: list[int], targets: list[int]) -> list[int]:
    """Where the problem splits: where a deadline is below the next position, and below a tight top.

    The first holds between clusters. And if the top j deadlines and positions of a piece sum to exactly
    its top j targets, those targets need them all.
    """
    cuts, spare = [len(deadlines)], 0
    for i in reversed(range(len(deadlines))):
        spare += deadlines[i] + positions[i] - targets[i]
        if i == 0 or deadlines[i - 1] < positions[i] or spare == 0:
            cuts.append(i)
            spare = 0
    return cuts[::-1]
