"""Queues and buses, simulated from their definitions. A task is (period, duration, offset)."""

import heapq
import math
from fractions import Fraction
from itertools import product


def releases(tasks, laps=3):
    end = laps * math.lcm(*(period for period, *_ in tasks)) + max(offset for *_, offset in tasks)
    return sorted(
        (time, task) for task, (period, _, offset) in enumerate(tasks) for time in range(offset, end, period)
    )


def waits(tasks):
    now, worst = 0, [0] * len(tasks)
    for time, task in releases(tasks):
        now = max(now, time)
        worst[task] = max(worst[task], now - time)
        now += tasks[task][1]
    return worst


def ratio(tasks):
    return max(Fraction(wait, period) for wait, (period, *_) in zip(waits(tasks), tasks, strict=True))


def overlap(tasks):
    cycle = math.lcm(*(period for period, *_ in tasks))
    return max(
        sum(
            (time - offset - back) % period == 0
            for period, duration, offset in tasks
            for back in range(duration)
        )
        for time in range(cycle)
    )


def phased(tasks, senders, scale=1):
    """The tasks at every phase between their senders, in a unit that is `scale` times finer."""
    names = list(dict.fromkeys(senders))
    cycles = [
        math.lcm(*(task[0] for task, own in zip(tasks, senders, strict=True) if own == name))
        for name in names
    ]
    for shifts in product([0], *(range(scale * cycle) for cycle in cycles[1:])):
        yield [
            (scale * period, scale * duration, (scale * offset + shifts[names.index(own)]) % (scale * period))
            for (period, duration, offset), own in zip(tasks, senders, strict=True)
        ]


def responses(frames, event=0, event_time=None):
    """The longest of each frame, by priority. One event frame starts then, if the bus is free."""
    due, waiting, now, worst = releases(frames)[::-1], [], 0, [0] * len(frames)
    while due or waiting:
        if not waiting and event_time is not None and now <= event_time < due[-1][0]:
            now = event_time + event
        now = now if waiting else max(now, due[-1][0])
        while due and due[-1][0] <= now:
            heapq.heappush(waiting, due.pop()[::-1])
        frame, time = heapq.heappop(waiting)
        now += frames[frame][1]
        worst[frame] = max(worst[frame], now - time)
    return worst


def worst_responses(frames, senders, event=0):
    """Over all phases in half units, and every event frame that starts half a unit before a release."""
    worst = [0] * len(frames)
    for own in phased(frames, senders, 2):
        cycle = math.lcm(*(period for period, *_ in own))
        events = {time - 1 for time, _ in releases(own, 2) if cycle <= time < 2 * cycle} if event else ()
        for time in None, *events:
            worst = list(map(max, worst, responses(own, 2 * event, time)))
    return [Fraction(own, 2) for own in worst]
