"""Adding visits to a cycle and dropping them, while all others stay in their slots."""

import heapq
from bisect import bisect
from collections import Counter

import numpy as np

from kvisits.engine.portfolio import MICROSECOND, Work
from kvisits.model import IDLE, held
from kvisits.model.shares import Claims
from kvisits.search.cycles import by_task
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints


def _starts(tasks: SortedTasks, cycle: Ints) -> list[list[int]]:
    """The slots in which each task starts."""
    spans, busy = held(tasks.durations, cycle), cycle != IDLE
    starts = (np.cumsum(spans) - spans)[busy][by_task(cycle[busy])]
    return [own.tolist() for own in np.split(starts, np.cumsum(tasks.counts(cycle))[:-1])]


def _cycle(tasks: SortedTasks, starts: list[list[int]], length: int) -> Ints:
    """The visits and idle slots in order, from the first visit on."""
    times = np.concatenate(starts)
    order = np.argsort(times)
    owners = np.repeat(np.arange(len(starts)), list(map(len, starts)))[order]
    inner = tasks.durations[owners] - 1  # slots that are no items
    cycle = np.full(length - inner.sum(), IDLE)
    cycle[times[order] - times.min() - np.cumsum(inner) + inner] = owners
    return cycle


def topped_up(
    tasks: SortedTasks, claims: Claims, cycle: Ints, most: Ints, random: np.random.Generator
) -> Work[Ints]:
    """The cycle with a visit wherever idle slots hold one, for whoever is furthest behind, up to `most`."""
    idle, starts = np.repeat(cycle == IDLE, held(tasks.durations, cycle)), _starts(tasks, cycle)
    runs = random.permutation(
        np.flatnonzero(np.diff(idle, prepend=False, append=False)).reshape(-1, 2)
    ).tolist()
    steps, length = tasks.durations / claims.weights, len(idle)
    behind = np.flatnonzero(tasks.counts(cycle) < most).tolist()
    waiting = sorted((claims.ranks[task], len(starts[task]) * steps[task], task, 0) for task in behind)
    too_short = Counter[int]()  # for each duration, how many of the first runs are
    while waiting:
        rank, level, task, first = heapq.heappop(waiting)
        own, duration, least = starts[task], int(tasks.durations[task]), int(tasks.least[task])
        first = index = max(first, too_short[duration])
        for index in range(first, len(runs)):
            begin, end = runs[index]
            if end - begin < duration:
                too_short[duration] += index == too_short[duration]
                continue
            at = bisect(own, begin)
            start = max(begin, (own[at - 1] if at else own[-1] - length) + least)
            if start + duration <= end and start + least <= (own[at] if at < len(own) else own[0] + length):
                own.insert(at, start)
                runs[index][1] = start
                runs.append([start + duration, end])
                if len(own) < most[task]:
                    heapq.heappush(waiting, (rank, level + steps[task], task, index + 1))
                break
        yield (5 + index - first) * MICROSECOND
    return _cycle(tasks, starts, length)


def thinned(tasks: SortedTasks, cycle: Ints, most: Ints) -> Ints:
    """The cycle, in which a task with more than its `most` visits has none that its deadline can spare."""
    starts, length = _starts(tasks, cycle), tasks.slots(cycle)
    for task in np.flatnonzero(tasks.counts(cycle) > most).tolist():
        own, kept, spare = starts[task], list[int](), len(starts[task]) - int(most[task])
        for start, following in zip(own, [*own[1:], None], strict=True):
            before = kept[-1] if kept else own[-1] - length
            if spare and (following or kept[0] + length) - before <= tasks.deadlines[task]:
                spare -= 1
            else:
                kept.append(start)
        starts[task] = kept
    return _cycle(tasks, starts, length)
