"""A bound on each frame's response on CAN, for every phase between the clocks.

Take the busy period in which a frame waits: one blocking frame, and then frames of its priority or higher.
Moving the frame's own clock earlier, until one of those opens the period, only lengthens the response. Each
other clock releases at most the work of its busiest window. All openings are followed at once, as an array.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from kvisits.check.queues import releases
from kvisits.errors import InputError
from kvisits.model import Staggered
from kvisits.model.queues import Queue, by_clock
from kvisits.values import Ints, Poll


class _Level:
    """A frame and the frames of higher priority on its clock."""

    def __init__(self, queue: Queue, tasks: list[int], offsets: Sequence[int]) -> None:
        self.times, owners, self.cycle = releases(queue, tasks, offsets)
        self.totals = np.append(0, np.cumsum(np.array(queue.durations)[owners]))
        self.openings, self.slot = np.unique(self.times), queue.slot
        self.busiest = cache(lambda slots: int(self.work(self.openings, slots * self.slot).max()))

    def work(self, starts: Ints, lengths: Ints | int) -> Ints:
        """What is released in each window, which holds its start and not its end."""
        laps, ends = np.divmod(starts + lengths, self.cycle)
        low, high = (self.totals[np.searchsorted(self.times, own)] for own in (starts, ends))
        found: Ints = laps * self.totals[-1] + high - low
        return found


def ranked(result: Staggered, tasks: list[int]) -> list[int]:
    """Those of a bus's tasks that take part in arbitration, the highest priority first."""
    priorities = result.priorities or ()
    by_priority = {priorities[task]: task for task in tasks if priorities[task] is not None}
    if len(by_priority) < sum(priorities[task] is not None for task in tasks):
        raise InputError("two frames on one bus have the same priority")
    return [by_priority[own] for own in sorted(by_priority, key=lambda own: own or 0)]


def response_bounds(
    result: Staggered, offsets: Sequence[int], poll: Poll = lambda: None
) -> tuple[int | Fraction | None, ...]:
    """For each frame, in slots. It has none if it has no priority, or if its busy period may be too long."""
    queue, bounds = Queue.of(result), dict[int, int | Fraction]()
    for part in result.parts:
        frames, levels, load = ranked(result, part.tasks), dict[int, _Level](), Fraction()
        longest = queue.longest_busy(frames) if frames else 0
        clocks = {
            task: (own[0], own[: place + 1])
            for own in by_clock(result.instance, frames, result.clocks)
            for place, task in enumerate(own)
        }
        for place, task in enumerate(frames):
            if (load := load + Fraction(queue.durations[task], queue.periods[task])) > 1:
                break
            clock, members = clocks[task]
            levels[clock] = own = _Level(queue, members, offsets)
            rivals = [level for level in levels.values() if level is not own]
            blocking = max([queue.blocking, *(queue.durations[lower] for lower in frames[place + 1 :])])
            first = int(offsets[task]) * queue.slot % queue.periods[task]
            if bound := _response(own, rivals, first, queue, task, blocking, longest, poll):
                bounds[task] = queue.in_slots(bound)
    return tuple(map(bounds.get, range(len(result.instance))))


def _response(
    own: _Level,
    rivals: list[_Level],
    first: int,
    queue: Queue,
    task: int,
    blocking: int,
    longest: int,
    poll: Poll,
) -> int | None:
    period, duration, openings = queue.periods[task], queue.durations[task], own.openings

    @cache
    def from_rivals(slots: int) -> int:
        poll()
        return sum(rival.busiest(slots) for rival in rivals)

    def demand(starts: Ints, lengths: Ints) -> Ints:
        poll()
        slots, index = np.unique(-(-lengths // queue.slot), return_inverse=True)
        others: Ints = np.array(list(map(from_rivals, slots.tolist())))[index]
        return blocking + own.work(starts, lengths) + others

    busy, rising = np.ones_like(openings), np.arange(len(openings))
    while rising.size:
        longer = demand(openings[rising], busy[rising])
        if longer.max() > longest:
            return None
        busy[rising], rising = longer, rising[longer > busy[rising]]
    # A blocking frame began before the opening, so a release just as the bus is due to be free is too late.
    worst, tie, earlier = 0, int(not blocking), 0
    phases, starts = (first - openings) % period, np.full_like(openings, blocking)
    while (inside := np.flatnonzero(phases + earlier * period < busy)).size:
        rising = inside
        while rising.size:
            lengths = starts[rising] + tie
            itself = -((phases[rising] - lengths) // period)
            later = demand(openings[rising], lengths) + (earlier - itself) * duration
            starts[rising], rising = later, rising[later > starts[rising]]
        worst = max(worst, int((starts - phases)[inside].max()) + duration - earlier * period)
        earlier += 1
    return worst
