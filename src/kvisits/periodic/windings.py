"""The complete search for offsets.

Two tasks whose periods have the common divisor g keep apart exactly when their offsets differ by k * g plus
something between one duration and g less the other. Once each pair has its winding k, only difference
constraints are left, and shortest paths solve those. So the search branches on windings, never on single
slots, and the size of the numbers does not matter. Its steps are the "windings" certificate.
"""

import math
from array import array
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, combinations
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, interleave, limited, only
from kvisits.engine.proofs import MAX_STEPS, with_steps
from kvisits.model import Certificate, Status
from kvisits.periodic.exact_tasks import ExactTasks

Distances: TypeAlias = list[list[int]]  # [i][j] is the most by which offset j can exceed offset i
Pair: TypeAlias = tuple[int, int, int, int, int]  # two tasks, their divisor, and the range within a winding

MOST_JOBS = 100
PREFIX_SIZE = 16
SHRINKING = 30 * MILLISECOND


def windings(tasks: ExactTasks, budget: Budget) -> Strategy:
    """Decide ever more of the most frequent tasks, so that a refutation names few, and then all."""
    parts = (tasks.pick(slice(size)) for size in range(2, min(len(tasks), PREFIX_SIZE) + 1))
    return _first_no(chain(parts, [tasks] * (len(tasks) > PREFIX_SIZE)), budget)


def long_visits(tasks: ExactTasks, budget: Budget) -> Strategy:
    """Decide ever more of the tasks that take most of the time, beside the most frequent one."""
    sizes = range(2, min(len(tasks) - 1, PREFIX_SIZE))

    def by(weights: NDArray[Any]) -> Strategy:
        order = np.argsort(-weights, kind="stable")
        parts = (tasks.pick(np.union1d(order[:size], [0])) for size in sizes)
        return (yield from only(Status.INFEASIBLE, _first_no(parts, budget)))

    return interleave([by(tasks.durations), by(tasks.durations / tasks.periods)])


def _first_no(parts: Iterable[ExactTasks], budget: Budget) -> Strategy:
    """The first part that is refuted, without the tasks that it can spare; else the last answer."""
    answer = None
    for part in parts:
        answer = yield from _search(part, budget)
        if answer is None or answer.status == Status.INFEASIBLE:
            break
    for task in part.indices[::-1] if answer and answer.status == Status.INFEASIBLE else ():
        if len(part) > 2:
            rest = part.pick(np.flatnonzero(part.indices != task))
            smaller = yield from limited(_search(rest, budget), SHRINKING)
            if smaller is not None and smaller.status == Status.INFEASIBLE:
                part, answer = rest, smaller
    return answer


def _search(tasks: ExactTasks, budget: Budget) -> Strategy:
    """A solution has offsets only if these are all tasks."""
    size, periods, durations = len(tasks), tasks.periods.tolist(), tasks.durations.tolist()
    if size > MOST_JOBS or 25 * size**4 > budget.memory:
        return None
    pairs = pairs_of(periods, durations, combinations(range(size), 2))
    distances, certificate = yield from wind(_start(periods, durations), pairs, "windings")
    if distances is None:
        return tasks.refuted("windings", "at any offsets, two of them meet", certificate)
    if size < len(tasks.instance):
        return Answer(Status.FEASIBLE, "windings")
    return tasks.placed("windings", np.array([-row[0] for row in distances]))


def pairs_of(periods: list[int], durations: list[int], tasks: Iterable[tuple[int, int]]) -> list[Pair]:
    """What keeps each two of these tasks apart."""
    return [
        (i, j, divisor, durations[i], divisor - durations[j])
        for i, j in tasks
        for divisor in [math.gcd(periods[i], periods[j])]
    ]


def wind(start: Distances, pairs: list[Pair], kind: str) -> Work[tuple[Distances | None, Certificate | None]]:
    """Depth first, on the pair with the fewest windings: bounds within which no pair meets, or the proof."""
    size, stack, steps = len(start), [(iter([start]), pairs)], array("I")
    while stack:
        if (distances := next(stack[-1][0], None)) is None:
            stack.pop()
            continue
        yield 5 * MICROSECOND + 200 * size**2
        pairs, pair, options = _open_pairs(distances, stack[-1][1])
        if pair is None:
            return distances, None
        if len(steps) <= MAX_STEPS:
            steps.append(pair[0] * size + pair[1])
        stack.append((_wound(distances, pair, options), pairs))
    return None, (yield from with_steps({"kind": kind}, np.array(steps))) if len(steps) <= MAX_STEPS else None


def _start(periods: list[int], durations: list[int]) -> Distances:
    """Shifting all tasks by a multiple of the earlier periods bounds each offset, and twins go in order."""
    earlier = accumulate(periods, math.lcm, initial=1)
    latest = [math.gcd(period, shift) - 1 for period, shift in zip(periods, earlier, strict=False)]
    distances = [[*latest[:i], 0, *latest[i + 1 :]] for i in range(len(periods))]
    for i in range(1, len(periods)):
        if periods[i - 1] == periods[i] and durations[i - 1] == durations[i]:
            _add_edge(distances, i, i - 1, 0)
    return distances


def _open_pairs(distances: Distances, pairs: list[Pair]) -> tuple[list[Pair], Pair | None, range]:
    """The pairs that may still meet, the one with the fewest windings, and those windings."""
    still_open, best, fewest, start = [], None, 0, 0
    for pair in pairs:
        i, j, divisor, after, before = pair
        low, high = -distances[j][i], distances[i][j]
        first, last = -((before - low) // divisor), (high - after) // divisor
        if last < first or before < after:
            return [], pair, range(0)
        if first < last or low < first * divisor + after or high > first * divisor + before:
            still_open.append(pair)
            if best is None or last - first < fewest:
                best, fewest, start = pair, last - first, first
    return still_open, best, range(start, start + fewest + 1)


def _wound(distances: Distances, pair: Pair, options: range) -> Iterator[Distances]:
    i, j, divisor, after, before = pair
    for winding in options:
        child = distances.copy()
        _add_edge(child, i, j, winding * divisor + before)
        _add_edge(child, j, i, -winding * divisor - after)
        yield child


def _add_edge(distances: Distances, tail: int, head: int, length: int) -> None:
    """Replace the rows that the edge shortens. The others stay shared with the parent."""
    onward = distances[head]
    for index, row in enumerate(distances):
        if (via := row[tail] + length) < row[head]:
            distances[index] = [a if a <= via + b else via + b for a, b in zip(row, onward, strict=True)]
