"""Audits of somebody's own table or log: every task's gaps, and each that is too long or too short."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from kvisits.check.offsets import meetings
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


class Early(NamedTuple):
    """A task that started at `start`, only `gap` after its previous start."""

    start: Time
    task: int
    gap: Time


class Offsets(NamedTuple):
    """A table with a row a task: its period and its first start, in slots."""

    periods: Ints
    offsets: Ints


@dataclass(frozen=True)
class Audit:
    """What an audit found. A table's times are slots, numbered from 1; a log's are those of the log.

    A task's worst gap is None if a cycle never serves it, and its least gap if it does not start twice.
    `early` lists the gaps that are too short, and `faults` all else but lateness.
    """

    visits: list[int]
    worst_gaps: list[Time | None]
    misses: list[Miss]
    faults: list[tuple[int, str]]  # a task, and what is wrong with it
    least_gaps: list[Time | None] = field(default_factory=list)
    early: list[Early] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        """Whether nothing is wrong."""
        return not (self.misses or self.early or self.faults)

    def __bool__(self) -> bool:
        return self.valid


def audit_schedule(instance: Instance, schedule: Numbers | Offsets) -> Audit:
    """Audit offsets, or a table with a task index or -1 in each slot. A cycle may begin in mid-visit."""
    min_gaps = None if instance.min_gaps is None else instance.min_gaps.tolist()
    if isinstance(schedule, Offsets):
        return _audit_offsets(instance, schedule, min_gaps)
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
        audit.faults[:0] = faults
        return _with_short_gaps(audit, starts, min_gaps)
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
    audit = Audit(list(map(len, starts)), worst, _in_order(misses), faults)
    return _with_short_gaps(
        audit, [[times[-1] - length, *times] if times else [] for times in starts], min_gaps
    )


def _audit_offsets(instance: Instance, table: Offsets, min_gaps: Sequence[Time] | None) -> Audit:
    """Each task is followed through one period."""
    if instance.visits is not None:
        raise InputError("a table of periods and offsets repeats forever, and these tasks have visit counts")
    periods, numbers = table.periods.tolist(), [offset + 1 for offset in table.offsets.tolist()]
    misses = [
        Miss(number + deadline, task, period - deadline)
        if number <= deadline
        else Miss(deadline, task, number - deadline)
        for task, (period, number, deadline) in enumerate(
            zip(periods, numbers, instance.deadlines.tolist(), strict=True)
        )
        if max(period, number) > deadline
    ]
    faults = [
        (int(task), "has visits longer than its period")
        for task in np.flatnonzero(instance.durations > table.periods)
    ]
    for one, other in meetings(table.periods, instance.durations, table.offsets):
        faults.append((one, f"starts during a visit of {instance.label(other)}"))
    audit = Audit([1] * len(periods), list(periods), _in_order(misses), faults)
    return _with_short_gaps(
        audit, [[at, at + period] for at, period in zip(numbers, periods, strict=True)], min_gaps
    )


def _with_short_gaps(
    audit: Audit, starts: Sequence[Sequence[Time]], min_gaps: Sequence[Time] | None
) -> Audit:
    for task, times in enumerate(starts):
        gaps = [b - a for a, b in pairwise(times)]
        audit.least_gaps.append(min(gaps, default=None))
        if min_gaps is not None:
            audit.early.extend(
                Early(at, task, gap) for at, gap in zip(times[1:], gaps, strict=True) if gap < min_gaps[task]
            )
    audit.early.sort()
    return audit


def audit_events(
    deadlines: Sequence[Time],
    visits: Sequence[int] | None,
    events: Sequence[tuple[Time, int]],
    min_gaps: Sequence[Time] | None = None,
) -> Audit:
    """Audit (time, task) pairs over the span from the first to the last. Task -1 only widens the span."""
    times, starts = [time for time, _ in events], _by_task(events, len(deadlines))
    return _with_short_gaps(_audit_span(deadlines, visits, starts, min(times), max(times)), starts, min_gaps)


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
