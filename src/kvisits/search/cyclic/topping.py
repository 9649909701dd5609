"""Laying visits into the idle slots of a cycle, and dropping them, while all others stay where they are."""

import heapq
from bisect import bisect
from collections import Counter
from itertools import product

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.portfolio import MICROSECOND, Work
from kvisits.model import IDLE, held
from kvisits.model.shares import Claims
from kvisits.search.cycles import by_task, in_sequence
from kvisits.search.cyclic.spacing import in_turns
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import Ints

LOOK_AHEAD = 8  # visits
MOST_TRIES = 1_500_000  # of a task in a stretch of idle slots


def _starts(tasks: SortedTasks, cycle: Ints) -> list[list[int]]:
    """The slots in which each task starts."""
    spans, busy = held(tasks.durations, cycle), cycle != IDLE
    starts = (np.cumsum(spans) - spans)[busy][by_task(cycle[busy])]
    return [own.tolist() for own in np.split(starts, np.cumsum(tasks.counts(cycle))[:-1])]


def _cycle(tasks: SortedTasks, starts: list[list[int]], length: int) -> Ints:
    """The cycle in which the tasks have these starts, from the first of them on."""
    owners = np.repeat(np.arange(len(starts)), list(map(len, starts)))
    return in_sequence(np.concatenate(starts), owners, tasks.durations, length)


def _idle_runs(tasks: SortedTasks, cycle: Ints) -> Ints:
    """A row for each stretch of idle slots, with its first slot and the one after its last."""
    idle = np.repeat(cycle == IDLE, held(tasks.durations, cycle))
    return np.flatnonzero(np.diff(idle, prepend=False, append=False)).reshape(-1, 2)


def without(tasks: SortedTasks, cycle: Ints, dropped: NDArray[np.bool_]) -> Ints:
    """The cycle with idle slots in place of these tasks."""
    gone = np.append(dropped, False)[cycle]
    return np.repeat(np.where(gone, IDLE, cycle), np.where(gone, tasks.durations[cycle], 1))


def packed(tasks: SortedTasks, cycle: Ints, counts: Ints) -> Ints:
    """The cycle with so many visits of the tasks that it lacks; empty if they do not fit. They may be late.

    Visits take the idle slots in the order of their ideal times, at an even pace. One that does not fit
    where it is due lets the next few go first.
    """
    starts, length = _starts(tasks, cycle), tasks.slots(cycle)
    lacking = np.flatnonzero(tasks.counts(cycle) == 0)
    order = lacking[in_turns(counts[lacking])]
    spans, runs = tasks.durations[order], _idle_runs(tasks, cycle)
    free = int(np.diff(runs).sum())
    paces = (np.cumsum(spans) - spans) * (free - spans.max()) // spans.sum() - int(spans.mean())
    waiting = list(
        zip(order.tolist(), spans.tolist(), tasks.least[order].tolist(), paces.tolist(), strict=True)
    )[::-1]
    ready, taken = [0] * len(tasks), 0  # `taken` counts the slots of earlier runs
    for begin, end in runs.tolist():
        now = begin
        while waiting:
            best, at = end, 0
            for place in range(1, min(LOOK_AHEAD, len(waiting)) + 1):
                task, span, least, pace = waiting[-place]
                start = max(now, ready[task], begin + pace - taken)
                if start < best and start + span <= end:
                    best, at = start, place
                    if start == now:
                        break
            if not at:
                break
            task, span, least, _ = waiting.pop(-at)
            starts[task].append(best)
            ready[task], now = best + least, best + span
        taken += end - begin
    return NOTHING if waiting else _cycle(tasks, starts, length)


def topped_up(
    tasks: SortedTasks, claims: Claims, cycle: Ints, most: Ints, random: np.random.Generator
) -> Work[Ints]:
    """The cycle with a visit wherever idle slots hold one, for whoever is furthest behind, up to `most`."""
    starts, length = _starts(tasks, cycle), tasks.slots(cycle)
    runs, steps = random.permutation(_idle_runs(tasks, cycle)).tolist(), tasks.durations / claims.weights
    behind = np.flatnonzero(tasks.counts(cycle) < most).tolist()
    waiting = sorted((claims.ranks[task], len(starts[task]) * steps[task], task, 0) for task in behind)
    too_short = Counter[int]()  # for each duration, how many of the first runs are
    tries = MOST_TRIES
    while waiting and tries > 0:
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
        tries -= 1 + index - first
        yield (5 + index - first) * MICROSECOND
    return _cycle(tasks, starts, length)


def thinned(tasks: SortedTasks, cycle: Ints, most: Ints) -> Ints:
    """The cycle, in which a task with more than its `most` visits has none that its deadline can spare."""
    starts, length = _starts(tasks, cycle), tasks.slots(cycle)
    for task, evenly in product(np.flatnonzero(tasks.counts(cycle) > most).tolist(), (True, False)):
        own, kept, deadline = starts[task], list[int](), int(tasks.deadlines[task])
        spare = len(own) - int(most[task])
        for index, (start, following) in enumerate(zip(own, [*own[1:], None], strict=True)):
            due = (index + 1) * spare // len(own) if evenly else spare  # visits to have dropped by now
            before = kept[-1] if kept else own[-1] - length
            if index - len(kept) >= due or (following or kept[0] + length) - before > deadline:
                kept.append(start)
        starts[task] = kept
    return _cycle(tasks, starts, length)
