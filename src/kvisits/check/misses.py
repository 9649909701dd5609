"""Phases of the clocks at which a frame on CAN ends past its period, found by simulating the bus."""

import heapq
from collections.abc import Sequence
from fractions import Fraction
from random import Random

from kvisits.check.responses import ranked
from kvisits.model import Staggered
from kvisits.model.queues import Queue

RELEASES = 1_000_000  # that the search simulates in all


def shown_misses(
    result: Staggered, suspects: Sequence[int], work: int = RELEASES
) -> dict[int, int | Fraction]:
    """Those of the `suspects` that were seen to be late, each with such a response in slots.

    Frames run on the clock of their first sender, and those without one on a clock together. Each try moves
    one clock so that a release comes at time 0, or just before, and is kept unless the suspect does better.
    """
    queue, seen, random = Queue.of(result), dict[int, int](), Random(0)
    if len(result.instance.resource_names) > 1:  # the longest event frame may be on another bus
        queue = queue._replace(blocking=0)
    senders = [own.partition("|")[0] for own in result.instance.senders or [""] * len(result.loads)]
    for part in result.parts:
        frames = ranked(result, part.tasks)
        wanted = [task for task in suspects if task in frames]
        bus = _Bus(queue, frames, senders, result.offsets or ())
        for task in wanted:
            phases, best = dict.fromkeys(senders, 0), -1
            tried, higher = phases, frames[: frames.index(task) + 1]
            for _ in range(work // len(suspects) // bus.size + 1):
                if 2 * queue.periods[task] < seen.get(task, 0):
                    break
                responses = bus.run(tried)
                seen |= {own: max(seen.get(own, 0), responses.get(own, 0)) for own in wanted}
                if responses.get(task, 0) >= best:
                    phases, best = tried, responses.get(task, 0)
                mover = random.choice(random.choice([higher, higher, frames, [task]]))
                release = bus.firsts[mover] + 2 * queue.periods[mover] * random.randrange(1000)
                tried = phases | {senders[mover]: release + (mover not in higher)}
    late = {task: own for task, own in seen.items() if own > 2 * queue.periods[task]}
    return {task: queue.in_slots(own) / Fraction(2) for task, own in late.items()}


class _Bus:
    """Time counts half units, so that a blocking frame can start just before the others."""

    def __init__(self, queue: Queue, frames: list[int], senders: list[str], offsets: Sequence[int]) -> None:
        self.queue, self.frames, self.senders = queue, frames, senders
        self.firsts = [2 * queue.slot * offset for offset in offsets]
        busy, longest = 0, queue.longest_busy(frames) if frames else 0
        while busy < (work := sum((busy // queue.periods[own] + 1) * queue.durations[own] for own in frames)):
            if (busy := work) > longest:
                break
        self.reach = 2 * (busy + queue.blocking)
        self.size = sum(self.reach // queue.periods[own] + 1 for own in frames)

    def run(self, phases: dict[str, int]) -> dict[int, int]:
        """The longest responses of releases from time 0, at which each clock reads its phase.

        A bus that starts empty agrees with the real one after a busy period, so it starts that early.
        An event frame is sent just before time 0, if the bus is free.
        """
        queue, due = self.queue, list[tuple[int, int]]()
        for rank, task in enumerate(self.frames):
            period, first = 2 * queue.periods[task], self.firsts[task] - phases[self.senders[task]]
            begin = (first + self.reach) % period - self.reach
            due += [(time, rank) for time in range(begin, 2 * self.reach, period)]
        due.sort(reverse=True)
        now, waiting, responses = -self.reach, list[tuple[int, int]](), dict[int, int]()
        while due or waiting:
            if not waiting and now < 0 <= due[-1][0]:
                now = 2 * queue.blocking - 1
            now = now if waiting else max(now, due[-1][0])
            while due and due[-1][0] <= now:
                heapq.heappush(waiting, due.pop()[::-1])
            rank, release = heapq.heappop(waiting)
            now += 2 * queue.durations[task := self.frames[rank]]
            if release >= 0:
                responses[task] = max(responses.get(task, 0), now - release)
        return responses
