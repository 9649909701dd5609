"""Sharing the slots between two sub-instances: a few urgent tasks, and all the rest.

The urgent tasks get a short cycle that leaves as many slots as it can. The rest are scheduled on those slots
alone, each with the deadline that counts the fewest of them in any window of its real deadline.
"""

import math
from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, limited
from kvisits.search.cycles import length_limit, visits_needed
from kvisits.search.cyclic.lengths import ring
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

URGENT_TASKS = 8
URGENT_DEADLINE = 24
LONGEST_FRAME = 48


def sharing(tasks: SortedTasks, budget: Budget, inner: Callable[[SortedTasks, Budget], Strategy]) -> Strategy:
    """Try each split, the widest gap in the deadlines first. `inner` schedules the rest. It never refutes."""
    sizes = range(1, min(URGENT_TASKS + 1, len(tasks)))
    splits = [size for size in sizes if tasks.deadlines[size - 1] <= URGENT_DEADLINE]
    frames: list[tuple[int, Ints, SortedTasks]] = []
    for turn in count():
        work = (5 * MILLISECOND + 5 * MICROSECOND * len(tasks)) * 2**turn
        if turn < len(splits):
            size = sorted(splits, key=lambda size: tasks.deadlines[size - 1] / tasks.deadlines[size])[turn]
            frame = yield from _frame(tasks.pick(slice(size)), tasks.pick(slice(size, None)).density, budget)
            if frame is not None and (rest := _on_free_slots(tasks.deadlines[size:], frame >= size)):
                frames.append((size, frame, rest))
        elif not frames:
            break
        for size, frame, rest in frames:
            answer = yield from limited(inner(rest, budget), work)
            if answer is not None and answer.solution is not None:
                cycle = _filled(frame, size, answer.solution, budget)
                return None if cycle is None else yes("sharing", cycle)
        yield 50 * MICROSECOND
    return None


def _frame(urgent: SortedTasks, share: float, budget: Budget) -> Work[Ints | None]:
    """A cycle of the urgent tasks with at least `share` of its slots given to stand-ins, more if it can."""
    lengths = range(int(urgent.deadlines[-1]) // 2 + 1, LONGEST_FRAME + 1)
    shapes = [
        (free, length)
        for length, needed in zip(lengths, visits_needed(urgent, lengths).tolist(), strict=True)
        for free in range(math.ceil(share * length), length - needed + 1)
    ]
    for free, length in sorted(shapes, key=lambda shape: -shape[0] / shape[1]):
        filled = SortedTasks.unit(np.append(urgent.deadlines, [LONGEST_FRAME] * free))
        _, frame, _ = yield from ring(filled, length, budget, 100 * MICROSECOND)
        if frame is not None:
            return frame
    return None


def _on_free_slots(deadlines: Ints, free: NDArray[np.bool_]) -> SortedTasks | None:
    """The tasks with their deadlines counted in free slots, unless they cannot fit there."""
    before = np.append(0, np.cumsum(np.tile(free, 2)))
    fewest = np.array(
        [(before[window:][: len(free)] - before[: len(free)]).min() for window in range(len(free))]
    )
    scaled = deadlines // len(free) * int(free.sum()) + fewest[deadlines % len(free)]
    rest = SortedTasks.unit(scaled)
    return rest if scaled[0] > 0 and rest.density <= 1 else None


def _filled(frame: Ints, size: int, rest: Ints, budget: Budget) -> Ints | None:
    """Repeat the frame and the cycle of the rest until they end together."""
    free = int(np.sum(frame >= size))
    repeats = len(rest) // math.gcd(len(rest), free)
    if repeats * len(frame) > length_limit(budget):
        return None
    cycle = np.tile(frame, repeats)
    cycle[cycle >= size] = np.resize(rest + size, repeats * free)
    return cycle
