"""Audits of somebody's own table or log: every task's gaps, and each that is too long or too short."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kvisits.check.offsets import meetings
from kvisits.check.schedule import visit_starts
from kvisits.check.systems import placement_faults, resource_faults
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Numbers
from kvisits.model.columns import OF_ELASTIC, allow_only
from kvisits.model.instance import on_one_resource
from kvisits.values import Ints, whole_numbers

Time: TypeAlias = int | Fraction

AUDITED = "visits", "durations", "min_gaps", "periods", *OF_ELASTIC  # the columns, beside the deadlines
MOST_LISTED = 10_000
MEETS = "starts during a visit of"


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


class ResourceTable(NamedTuple):
    """The table of one resource, about these `tasks` in this order. `firsts` are their offsets, if known."""

    resource: str
    tasks: list[int]
    table: Numbers | Offsets
    firsts: Sequence[int | None] | None = None


class Tables(list[ResourceTable]):
    """A system's table."""


class Entries(np.ndarray[Any, np.dtype[np.int64]]):
    """The task in each slot of a bus's own table, with the `faults` of its entries."""

    faults: Sequence[tuple[int, str]] = ()

    @classmethod
    def of(cls, slots: Ints, faults: Sequence[tuple[int, str]]) -> "Entries":
        """The slots with these faults."""
        entries = slots.view(cls)
        entries.faults = faults
        return entries


@dataclass(frozen=True)
class Audit:
    """What an audit found. A table's times are slots, numbered from 1; a log's are those of the log.

    `worst_gaps` has each task's longest gap, or None if a cycle never serves it, and `least_gaps` its
    shortest, or None if it does not start twice.
    `early` lists the gaps that are too short, and `faults` all else but lateness. A long log may have more
    misses or short gaps than are listed, and those are counted by task.
    """

    visits: list[int]
    worst_gaps: list[Time | None]
    misses: list[Miss]
    faults: list[tuple[int, str]]  # a task, or -1 for another entry of the table, and what is wrong
    least_gaps: list[Time | None] = field(default_factory=list)
    early: list[Early] = field(default_factory=list)
    unlisted_misses: Counter[int] = field(default_factory=Counter)
    unlisted_early: Counter[int] = field(default_factory=Counter)

    def counts(self) -> tuple[Counter[int], Counter[int]]:
        """Each task's misses, and its short gaps."""
        missed, short = (Counter(finding.task for finding in found) for found in (self.misses, self.early))
        return missed + self.unlisted_misses, short + self.unlisted_early

    @property
    def valid(self) -> bool:
        """Whether nothing is wrong."""
        return not (self.misses or self.early or self.faults)

    def __bool__(self) -> bool:
        return self.valid


def audit_schedule(instance: Instance, schedule: Numbers | Offsets | Tables, shared: bool = False) -> Audit:
    """Audit offsets, or a table with a task index or -1 in each slot. A cycle may begin in mid-visit.

    A system with several resources has the `Tables` that `read_schedule` gives. With `shared`, the tasks of
    a table of offsets may meet.
    """
    if isinstance(schedule, Tables):
        return _audit_system(instance, schedule, shared)
    if instance.system:
        if len(instance.resource_names) > 1:
            raise InputError("the tasks have several resources, so their table needs a column 'resource'")
        table = ResourceTable((*instance.resource_names, "")[0], list(range(len(instance))), schedule)
        return _audit_system(instance, Tables([table]), shared)
    allow_only(instance.columns, "an audit", *AUDITED)
    min_gaps = None if instance.min_gaps is None else instance.min_gaps.tolist()
    if isinstance(schedule, Offsets):
        return _audit_offsets(instance, schedule, min_gaps, shared)
    if shared:
        raise InputError("tasks can share a tick only in a table of offsets, with a row for each")
    slots = whole_numbers(schedule, "schedule entry", least=IDLE, most=len(instance) - 1)
    if not slots.size:
        raise InputError("the schedule is empty")
    length, shift = len(slots), 0
    if instance.visits is None and slots[0] == slots[-1] and (slots != slots[0]).any():
        shift = int(np.argmax(slots != slots[0]))
        slots = np.roll(slots, -shift)
    begins = visit_starts(instance, slots)
    numbers = (begins + shift) % length + 1
    faults = list(getattr(schedule, "faults", ())) or [
        (int(slots[begins[i]]), f"has a visit at slot {numbers[i]} that is shorter than its duration")
        for i in _cut_short(instance, slots, begins)
    ]
    events = list(zip(numbers.tolist(), slots[begins].tolist(), strict=True))
    deadlines = instance.deadlines.tolist()
    if instance.visits is not None:
        audit = audit_events(
            deadlines, instance.visits.tolist(), [(0, IDLE), *events, (length + 1, IDLE)], min_gaps
        )
        audit.faults[:0] = faults
        return audit
    starts = _by_task(events, len(instance))
    longest: list[Time | None] = []
    misses: list[Miss] = []
    for task, (deadline, times) in enumerate(zip(deadlines, starts, strict=True)):
        if not times:
            longest.append(None)
            misses.append(Miss(deadline, task, None))
            continue
        gaps = list(pairwise([times[-1] - length, *times]))
        longest.append(max(b - a for a, b in gaps))
        misses += [
            Miss((a + deadline - 1) % length + 1, task, b - a - deadline) for a, b in gaps if b - a > deadline
        ]
    audit = Audit(list(map(len, starts)), longest, _in_order(misses), faults)
    return _with_short_gaps(
        audit, [[times[-1] - length, *times] if times else [] for times in starts], min_gaps
    )


def _audit_system(instance: Instance, tables: Tables, shared: bool) -> Audit:
    """Each resource is audited alone, and then what ties the tasks down and together."""
    size, anchored = len(instance), instance.anchored
    allow_only(instance.columns.keys() & {"after"} if shared else (), "an audit of shared ticks")
    audit = Audit([0] * size, [None] * size, [], [], [None] * size)
    homes, starts = dict[int, str](), list[Any]([None] * size)
    for resource, tasks, table, firsts in tables:
        part = on_one_resource(instance, tasks)
        if isinstance(table, Offsets):  # a range may pass the period
            firsts = table.offsets.tolist()
            table = table._replace(
                offsets=np.where(anchored[tasks], table.offsets % table.periods, table.offsets)
            )
        own = audit_schedule(part, table, shared)
        found = [] if isinstance(table, Offsets) else _first_starts(part, np.asarray(table))
        for index, task in enumerate(tasks):
            if homes.setdefault(task, resource) != resource:
                audit.faults.append((task, f"is on {homes[task]} and on {resource}, and must stay on one"))
            first = firsts[index] if firsts and firsts[index] is not None else found[index]
            seen = found[index] if found and anchored[task] else None
            if seen is not None and first is not None and (first - seen) % int(instance.periods[task]):
                audit.faults.append((task, "does not start at its offset in the cycle"))
            starts[task], audit.visits[task] = first if anchored[task] else None, own.visits[index]
            audit.worst_gaps[task], audit.least_gaps[task] = own.worst_gaps[index], own.least_gaps[index]
        audit.misses.extend(miss._replace(task=tasks[miss.task]) for miss in own.misses)
        audit.early.extend(early._replace(task=tasks[early.task]) for early in own.early)
        audit.faults.extend((task if task == IDLE else tasks[task], fault) for task, fault in own.faults)
    audit.misses.extend(
        Miss(int(instance.deadlines[task]), task, None) for task in range(size) if task not in homes
    )
    wrong = resource_faults(instance, [homes.get(task, "") for task in range(size)])
    audit.faults.extend([*(own for own in wrong if own[0] in homes), *placement_faults(instance, starts)])
    _in_order(audit.misses)
    audit.early.sort()
    return audit


def _first_starts(instance: Instance, slots: Ints) -> list[int | None]:
    """Where each task first starts in a cycle that may begin in mid-visit."""
    shift = int(np.argmax(slots != slots[0])) if slots[0] == slots[-1] else 0
    begins = (visit_starts(instance, np.roll(slots, -shift)) + shift) % len(slots)
    firsts = {int(slots[begin]): begin for begin in sorted(begins.tolist(), reverse=True)}
    return [firsts.get(task) for task in range(len(instance))]


def _audit_offsets(
    instance: Instance, table: Offsets, min_gaps: Sequence[Time] | None, shared: bool
) -> Audit:
    """Each task is followed through one period."""
    if instance.visits is not None:
        raise InputError("a table of periods and offsets repeats forever, and these tasks have visit counts")
    allowed = shared | (table.offsets == instance.times("offsets_in_use"))  # to pass their periods
    firsts = np.where(allowed, table.offsets % table.periods, table.offsets)
    periods, numbers = table.periods.tolist(), [offset + 1 for offset in firsts.tolist()]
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
    for one, other in () if shared else meetings(table.periods, instance.durations, table.offsets):
        faults.append((one, f"{MEETS} {instance.label(other)}"))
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
    events: Iterable[tuple[Time, int]],
    min_gaps: Sequence[Time] | None = None,
    step: Fraction | None = None,
    most: float = math.inf,
) -> Audit:
    """Audit (time, task) pairs, each task's in order of time, in one pass.

    A task waits from the earliest event, and until the latest unless it has had all its visits. Task -1 only
    widens that span. With `step`, times are whole numbers of it. Past `most` misses, or short gaps, a task's
    further ones are only counted, so that memory does not grow with the events.
    """
    size, unit = len(deadlines), step or 1
    highs = [deadline // step if step else deadline for deadline in deadlines]
    lows = [-(-gap // step) if step else gap for gap in min_gaps or [0] * size]
    # Findings are made and sorted in whole parts of a second, several times faster than in fractions.
    parts = math.lcm(*{time.denominator for time in (step, *deadlines)}) if step else 1
    scale, dues = int(unit * parts), [int(deadline * parts) if step else deadline for deadline in deadlines]
    audit = Audit([0] * size, [], [], [])
    counts = audit.visits
    first: list[Any] = [None] * size
    last, longest, shortest = first[:], first[:], first[:]
    unlisted: list[list[int]] = [[0] * size, [0] * size]  # short gaps, and misses
    full = [[False] * size, [False] * size]  # whether a task's further ones are only counted

    def record(task: int, start: Time, gap: Time, late: bool, ended: bool = True) -> None:
        found: list[Any] = audit.misses if late else audit.early
        if full[late][task]:
            unlisted[late][task] += 1
        elif late:
            found.append(Miss(start * scale + dues[task], task, gap * scale - dues[task] if ended else None))
        else:
            found.append(Early((start + gap) * scale, task, gap * scale))
        if len(found) == most and not full[late][task]:
            for finding in found:
                full[late][finding.task] = True
        full[late][task] |= len(found) >= most

    begin: Any = math.inf
    end: Any = -math.inf
    for time, task in events:
        if time > end:
            end = time
        if time < begin:
            begin = time
        if task == IDLE:
            continue
        before, last[task] = last[task], time
        counts[task] += 1
        if before is None:
            first[task] = time
            continue
        gap = time - before
        if shortest[task] is None or gap < shortest[task]:
            shortest[task] = gap
        if longest[task] is None or gap > longest[task]:
            longest[task] = gap
        if not lows[task] <= gap <= highs[task]:
            if full[late := gap > highs[task]][task]:  # as `record` would, without the cost of a call
                unlisted[late][task] += 1
            else:
                record(task, before, gap, late)
    if begin > end:
        raise InputError("the log has no events, or they have been read already")
    for task in range(size):
        waits = [(begin, first[task] - begin, True)] if counts[task] else []
        if visits is None or counts[task] < visits[task]:
            since = last[task] if counts[task] else begin
            waits.append((since, end - since, False))
        for start, gap, ended in waits:
            if gap > highs[task]:
                record(task, start, gap, True, ended)
        if visits is not None and counts[task] != visits[task]:
            audit.faults.append((task, f"needs exactly {visits[task]} visits and has {counts[task]}"))
        audit.worst_gaps.append(max(longest[task] or 0, *(gap for _, gap, _ in waits)) * unit)
        audit.least_gaps.append(None if shortest[task] is None else shortest[task] * unit)
    for counter, own in zip((audit.unlisted_early, audit.unlisted_misses), unlisted, strict=True):
        counter.update({task: count for task, count in enumerate(own) if count})
    _in_order(audit.misses)
    audit.early.sort()
    if step:
        whole = partial(Fraction, denominator=parts)
        audit.misses[:] = [Miss(whole(due), task, late and whole(late)) for due, task, late in audit.misses]
        audit.early[:] = [Early(whole(start), task, whole(gap)) for start, task, gap in audit.early]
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
