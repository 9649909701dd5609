"""The waits and overlaps of tasks at given offsets, found by walking the hyperperiod of each clock.

With several clocks, give each a share of the resource in proportion to its load. The real queue serves at
least as much as those shares together, so at every phase it holds no more than the sum of their queues.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from kvisits.check.offsets import meetings
from kvisits.errors import InputError
from kvisits.model import Instance, Staggered
from kvisits.model.queues import MAX_TIME, Queue, by_clock
from kvisits.values import Ints, Poll, common_multiple

MOST_RELEASES = 20_000_000
SHARES = 1 << 40  # the rate of a clock is a whole number of these parts of a unit a hyperperiod


def releases(queue: Queue, tasks: list[int], offsets: Sequence[int]) -> tuple[Ints, Ints, int]:
    """The times and the tasks of all releases in a hyperperiod, ties by task, and its length."""
    cycle = common_multiple(np.array([queue.periods[task] for task in tasks]), MAX_TIME)
    if not cycle or sum(counts := [cycle // queue.periods[task] for task in tasks]) > MOST_RELEASES:
        raise InputError(f"a clock has more than the limit of {MOST_RELEASES:,} releases in its hyperperiod")
    periods = ((queue.periods[task], int(offsets[task]) * queue.slot) for task in tasks)
    times = np.concatenate([np.arange(first % period, cycle, period) for period, first in periods])
    order = np.argsort(times, kind="stable")
    return times[order], np.repeat(tasks, counts)[order], cycle


def _never_meet(
    instance: Instance, queue: Queue, tasks: list[int], offsets: Sequence[int], poll: Poll
) -> bool:
    """Whether the tasks have one sender, and none is released while another runs, or while it does itself."""
    if len(by_clock(instance, tasks)) > 1:
        return False
    periods, durations = np.array(queue.periods)[tasks], np.array(queue.durations)[tasks]
    starts = np.array(offsets, np.int64)[tasks] % (periods // queue.slot) * queue.slot
    return bool(np.all(durations <= periods)) and not any(meetings(periods, durations, starts, poll))


def worst_waits(
    result: Staggered, offsets: Sequence[int], poll: Poll = lambda: None
) -> tuple[int | Fraction, ...]:
    """Each task's longest wait in slots: exact on one clock, and otherwise a bound for all phases."""
    queue, instance = Queue.of(result), result.instance
    waits, durations = np.zeros(len(instance), np.int64), np.array(queue.durations)
    for resource, tasks, *_ in result.parts:
        if _never_meet(instance, queue, tasks, offsets, poll):
            continue
        clocks = by_clock(instance, tasks, result.clocks)
        if (load := queue.load(tasks)) > 1:
            raise InputError(
                f"the load{f' on {resource}' * bool(resource)} is above 100%, so waits never end"
            )
        backlogs = []
        for own in clocks:
            poll()
            times, owners, cycle = releases(queue, own, offsets)
            np.maximum.at(
                waits, owners, _queued(times, durations[owners], cycle, load if clocks[1:] else None)
            )
            backlogs.append(max(int(waits[task]) + queue.durations[task] for task in own))
        total = sum(backlogs)
        for own, backlog in zip(clocks, backlogs, strict=True):
            waits[own] += total - backlog
    return tuple(map(queue.in_slots, waits.tolist()))


def _queued(times: Ints, work: Ints, cycle: int, load: Fraction | None) -> Ints:
    """The work that each release finds, rounded up. With others, this clock has its share of their `load`."""
    before, served, lap, scale = np.cumsum(work) - work, times, cycle, 1
    if load:
        scale, speed = cycle * SHARES, int(work.sum()) * SHARES * load.denominator // load.numerator
        before, served, lap = before.astype(object) * scale, times.astype(object) * speed, cycle * speed
    ahead = before - served
    lowest = np.minimum(np.minimum.accumulate(ahead), ahead.min() + lap - int(work.sum()) * scale)
    found: Ints = (-((lowest - ahead) // scale)).astype(np.int64)
    return found


def most_at_once(result: Staggered, tasks: list[int], offsets: Sequence[int], poll: Poll) -> int:
    """Of the tasks of one resource: exact on one clock, and otherwise the sum over the clocks."""
    queue, most = Queue.of(result), 0
    if _never_meet(result.instance, queue, tasks, offsets, poll):
        return 1
    for own in by_clock(result.instance, tasks, result.clocks):
        poll()
        starts, owners, cycle = releases(queue, own, offsets)
        laps, ends = np.divmod(starts + np.array(queue.durations)[owners], cycle)
        ended = np.searchsorted(np.sort(ends), starts, "right")
        most += sum(laps[laps > 0].tolist()) + int((np.arange(1, len(starts) + 1) - ended).max())
    return most
