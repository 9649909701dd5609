"""Audits of somebody's own table or log: every task's worst gap, and every missed deadline."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from kvisits.check.schedule import visit_starts
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Numbers
from kvisits.values import Ints, whole_numbers

Time: TypeAlias = int | Fraction


class Miss(NamedTuple):
    """A task that was due at `due` and was next served `late` after that, or never again if None."""

    due: Time
    task: int
    late: Time | None


@dataclass(frozen=True)
class Audit:
    """What an audit found. A table's times are slots, numbered from 1; a log's are those of the log.

    A task's worst gap is None if a cycle never serves it. `faults` are failures other than lateness.
    """

    visits: list[int]
    worst_gaps: list[Time | None]
    misses: list[Miss]
    faults: list[tuple[int, str]]  # a task, and what is wrong with it

    @property
    def valid(self) -> bool:
        """Whether nothing is wrong."""
        return not self.misses and not self.faults

    def __bool__(self) -> bool:
        return self.valid


def audit_schedule(instance: Instance, schedule: Numbers) -> Audit:
    """Audit a table with a task index or -1 in each slot. A cycle may begin in the middle of a visit."""
    slots = whole_numbers(schedule, "schedule entry", least=IDLE, most=len(instance) - 1)
    if not slots.size:
        raise InputError("the schedule is empty")
    length, shift = len(slots), 0
    if instance.visits is None and slots[0] == slots[-1] and (slots != slots[0]).any():
        shift = int(np.argmax(slots != slots[0]))
        slots = np.roll(slots, -shift)
    begins = visit_starts(instance, slots)
    numbers = (begins + shift) % length + 1
    faults = [
        (int(slots[begins[i]]), f"has a visit at slot {numbers[i]} that is shorter than its duration")
        for i in _cut_short(instance, slots, begins)
    ]
    starts = _by_task(zip(numbers.tolist(), slots[begins].tolist(), strict=True), len(instance))
    deadlines = instance.deadlines.tolist()
    if instance.visits is not None:
        audit = _audit_span(deadlines, instance.visits.tolist(), starts, 0, length + 1)
        return Audit(audit.visits, audit.worst_gaps, audit.misses, faults + audit.faults)
    worst: list[Time | None] = []
    misses: list[Miss] = []
    for task, (deadline, times) in enumerate(zip(deadlines, starts, strict=True)):
        if not times:
            worst.append(None)
            misses.append(Miss(deadline, task, None))
            continue
        gaps = list(pairwise([times[-1] - length, *times]))
        worst.append(max(b - a for a, b in gaps))
        misses += [
            Miss((a + deadline - 1) % length + 1, task, b - a - deadline) for a, b in gaps if b - a > deadline
        ]
    return Audit(list(map(len, starts)), worst, _in_order(misses), faults)


def audit_events(
    deadlines: Sequence[Time], visits: Sequence[int] | None, events: Sequence[tuple[Time, int]]
) -> Audit:
    """Audit (time, task) pairs over the span from the first to the last. Task -1 only widens the span."""
    times = [time for time, _ in events]
    return _audit_span(deadlines, visits, _by_task(events, len(deadlines)), min(times), max(times))


def _audit_span(
    deadlines: Sequence[Time], visits: Sequence[int] | None, starts: list[list[Time]], begin: Time, end: Time
) -> Audit:
    """A task waits from `begin`, and until `end` unless it has had all its visits."""
    audit = Audit(list(map(len, starts)), [], [], [])
    for task, (deadline, times) in enumerate(zip(deadlines, starts, strict=True)):
        points = [begin, *times]
        gaps = [b - a for a, b in pairwise(points)]
        misses = [
            Miss(a + deadline, task, gap - deadline)
            for a, gap in zip(points, gaps, strict=False)
            if gap > deadline
        ]
        if visits is None or len(times) < visits[task]:
            gaps.append(end - points[-1])
            if gaps[-1] > deadline:
                misses.append(Miss(points[-1] + deadline, task, None))
        if visits is not None and len(times) != visits[task]:
            audit.faults.append((task, f"needs exactly {visits[task]} visits and has {len(times)}"))
        audit.worst_gaps.append(max(gaps))
        audit.misses.extend(misses)
    _in_order(audit.misses)
    return audit


def _in_order(misses: list[Miss]) -> list[Miss]:
    misses.sort(key=lambda miss: (miss.due, miss.task))
    return misses


def _by_task(events: Iterable[tuple[Time, int]], size: int) -> list[list[Time]]:
    starts: list[list[Time]] = [[] for _ in range(size)]
    for time, task in events:
        if task != IDLE:
            starts[task].append(time)
    return [sorted(times) for times in starts]


def _cut_short(instance: Instance, slots: Ints, begins: Ints) -> Ints:
    """The indices in `begins` of the visits that end before their duration has passed."""
    run_ends = np.flatnonzero(np.diff(slots, append=IDLE - 1)) + 1
    room = run_ends[np.searchsorted(run_ends, begins, side="right")] - begins
    return np.flatnonzero(room < instance.durations[slots[begins]])
