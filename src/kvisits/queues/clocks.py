"""Splitting a clock whose hyperperiod is too long to walk.

What holds for every phase between the parts holds for the real one too, so a split only loosens a bound.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from kvisits.model import Staggered
from kvisits.model.queues import MAX_TIME, Queue, by_clock
from kvisits.values import changed, common_multiple

WALKED = 5_000_000  # releases in a hyperperiod, up to which waits and overlaps are exact
SHORT = 20_000  # releases of a clock, on a resource that has several or on CAN
TRIED = 40  # groups that a period may join


def _split(queue: Queue, tasks: list[int]) -> list[list[int]]:
    """The tasks in groups of at most SHORT releases. The periods with the most load stay together."""
    alike = defaultdict[int, list[int]](list)
    for task in tasks:
        alike[queue.periods[task]].append(task)
    groups: list[tuple[int, int, list[int]]] = []  # each with its hyperperiod and its releases
    for period in sorted(alike, key=lambda own: -sum(queue.durations[task] for task in alike[own]) / own):
        for index, (cycle, count, members) in enumerate(groups[:TRIED]):
            longer = math.lcm(cycle, period)
            count = count * (longer // cycle) + len(alike[period]) * (longer // period)
            if count <= SHORT and longer <= MAX_TIME:
                groups[index] = longer, count, members + alike[period]
                break
        else:
            groups.append((period, len(alike[period]), alike[period]))
    return [sorted(members) for *_, members in groups]


def is_short(queue: Queue, tasks: list[int], most: int) -> bool:
    """Whether these tasks have at most so many releases in their hyperperiod."""
    periods = np.array(queue.periods)[tasks]
    cycle = common_multiple(periods, MAX_TIME)
    return bool(cycle and (cycle / periods).sum() <= most)


def is_walked(result: Staggered, queue: Queue, tasks: list[int]) -> bool:
    """Whether these tasks have one clock, and a hyperperiod that can be walked."""
    return len(by_clock(result.instance, tasks)) == 1 and is_short(queue, tasks, WALKED)


def walked_clocks(result: Staggered, queue: Queue, tasks: list[int]) -> list[list[int]]:
    """The tasks of one resource, in the clocks that are walked."""
    if not result.priorities and is_walked(result, queue, tasks):
        return [tasks]
    return [group for own in by_clock(result.instance, tasks) for group in _split(queue, own)]


def with_clocks(result: Staggered) -> Staggered:
    """The result, whose tasks have their resources, with `clocks` if it has none and a sender is split."""
    if result.clocks:
        return result
    queue, parts = Queue.of(result), result.parts
    clocks = [own for part in parts for own in walked_clocks(result, queue, part.tasks)]
    if len(clocks) == sum(len(by_clock(result.instance, part.tasks)) for part in parts):
        return result
    return changed(result, clocks=tuple(clock_numbers(clocks, range(len(result.instance)))))


def clock_numbers(clocks: list[list[int]], tasks: Iterable[int]) -> list[int]:
    """The index of each task's clock."""
    numbers = {task: number for number, own in enumerate(clocks) for task in own}
    return [numbers[task] for task in tasks]
