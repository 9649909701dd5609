"""Schedules, checked from the definition. Slots are numbered from 1 in every message."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Numbers, Schedule
from kvisits.values import MAX_VALUE, Ints, Poll

CHUNK = 1 << 14
LONG_CHUNKS = 16  # where all visits are long, a chunk is up to so many times as large


@dataclass(frozen=True)
class Fault:
    """The first place where a schedule breaks the definition."""

    slot: int
    task: int | None
    message: str


def first_fault(instance: Instance, schedule: Numbers, tick: Poll = lambda: None) -> Fault | None:
    """Return the earliest fault of a finite schedule or a cycle, or None if it is valid.

    `tick` is called between chunks of a long schedule, and may raise to abandon the check.
    Raises InputError unless the schedule is a list of integers.
    """
    if instance.system:
        raise InputError("a system's table is more than one schedule: use verify or audit_schedule")
    slots = np.asarray(Schedule(schedule))
    if fault := _stray_entry(instance, slots) or _broken_visit(instance, slots, tick):
        return fault
    last = np.zeros(len(instance), np.int64)
    if instance.visits is None:
        for _ in _gaps(instance, slots, last):
            tick()
        if not last.all():
            task = int(last.argmin())
            return Fault(int(instance.deadlines[task]), task, f"{instance.label(task)} is never served")
        last -= len(slots)  # the visits of the cycle before
    faults: list[Fault] = []
    for tasks, starts, gaps in _gaps(instance, slots, last):
        tick()
        late = np.flatnonzero(gaps > instance.deadlines[tasks])
        if late.size:
            i = late[np.argmin(starts[late] - gaps[late] + instance.deadlines[tasks[late]])]
            faults.append(_missed(instance, int(tasks[i]), int(starts[i]), int(gaps[i]), len(slots)))
        if instance.min_gaps is not None:
            early = np.flatnonzero((gaps < instance.min_gaps[tasks]) & _returns(instance, starts, gaps))
            if early.size:
                i = early[np.argmin(starts[early])]
                faults.append(_too_soon(instance, int(tasks[i]), int(starts[i]), int(gaps[i])))
    return min(faults, key=lambda fault: fault.slot) if faults else _wrong_count(instance, slots, last)


def covering_fault(instance: Instance, schedule: Numbers, poll: Poll) -> str | None:
    """What is wrong with a cycle that must fill every slot, where each deadline is a minimum gap instead."""
    slots, periods = np.asarray(Schedule(schedule)), instance.deadlines
    if not slots.size:
        return "the cycle is empty"
    for slot in np.flatnonzero((slots < 0) | (slots >= len(instance)))[:1].tolist():
        return f"slot {slot + 1} " + (
            "is idle" if slots[slot] == IDLE else f"holds {slots[slot]}, which is no task"
        )
    gaps = shortest_gaps(instance, slots, poll)
    for task in np.flatnonzero((gaps > 0) & (gaps < periods))[:1].tolist():
        return f"{instance.label(task)} returns after {gaps[task]} slots, and its period is {periods[task]}"
    return None


def longest_gaps(instance: Instance, schedule: Numbers, tick: Poll = lambda: None) -> Ints:
    """Each task's longest gap in a valid schedule, from start to start, in slots."""
    longest = np.zeros(len(instance), np.int64)
    for tasks, _, gaps in _all_gaps(instance, schedule, tick):
        tick()
        np.maximum.at(longest, tasks, gaps)
    return longest


def shortest_gaps(instance: Instance, schedule: Numbers, tick: Poll = lambda: None) -> Ints:
    """Each task's shortest distance between two starts in a valid schedule; 0 if it starts only once."""
    least = np.full(len(instance), MAX_VALUE)
    for tasks, starts, gaps in _all_gaps(instance, schedule, tick):
        tick()
        np.minimum.at(least, tasks, np.where(_returns(instance, starts, gaps), gaps, MAX_VALUE))
    return np.where(least == MAX_VALUE, 0, least)


def _all_gaps(instance: Instance, schedule: Numbers, poll: Poll) -> Iterator[tuple[Ints, Ints, Ints]]:
    """`_gaps` of a whole schedule. In a cycle, a task's first gap runs from its last visit."""
    slots, last = np.asarray(Schedule(schedule)), np.zeros(len(instance), np.int64)
    if instance.visits is None:
        for _ in _gaps(instance, slots, last):
            poll()
        last -= len(slots)
    return _gaps(instance, slots, last)


def _returns(instance: Instance, starts: Ints, gaps: Ints) -> NDArray[np.bool_]:
    """Which visits follow another of their task, and so are bound by its minimum gap."""
    return (gaps < starts) | (instance.visits is None)


def first_starts(instance: Instance, schedule: Numbers, tick: Poll = lambda: None) -> Ints:
    """The 0-based slot in which each task of a valid schedule first starts."""
    slots = np.asarray(Schedule(schedule))
    first = np.full(len(instance), len(slots))
    for tasks, starts in _visits(instance, slots):
        tick()
        np.minimum.at(first, tasks, starts - 1)
    return first


def visit_starts(instance: Instance, slots: Ints) -> Ints:
    """The 0-based slots where visits begin: a run of one task splits into visits from its left end."""
    return np.concatenate([np.zeros(0, np.int64), *(starts - 1 for _, starts in _visits(instance, slots))])


def _visits(instance: Instance, slots: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the task and the start of every visit, for one chunk of the slots at a time."""
    if instance.unit_durations:
        for low in range(0, len(slots), CHUNK):
            tasks = slots[low : low + CHUNK]
            starts = np.arange(low + 1, low + len(tasks) + 1)
            yield (tasks, starts) if tasks.min() > IDLE else (tasks[tasks != IDLE], starts[tasks != IDLE])
    else:
        for low, tasks, begins, ends in _runs(instance, slots):
            durations = instance.durations[tasks]
            firsts = begins - (begins - np.maximum(begins, low)) // durations * durations
            counts = np.where(tasks == IDLE, 0, -((firsts - ends) // durations))
            turns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            yield tasks.repeat(counts), firsts.repeat(counts) + turns * durations.repeat(counts) + 1


def _runs(instance: Instance, slots: Ints) -> Iterator[tuple[int, Ints, Ints, Ints]]:
    """Yield where each chunk starts, and the task, beginning and end of each of its runs of equal slots.

    The first run may begin in an earlier chunk, and the last is cut off at the end of this one.
    """
    begin, size = 0, CHUNK * min(int(instance.durations.min()), LONG_CHUNKS)
    for low in range(0, len(slots), size):
        chunk = slots[low : low + size]
        changes = np.flatnonzero(chunk[1:] != chunk[:-1]) + low + 1
        begins = np.append(begin if chunk[0] == slots[max(low - 1, 0)] else low, changes)
        begin = int(begins[-1])
        yield low, slots[begins], begins, np.append(changes, low + len(chunk))


def _gaps(instance: Instance, slots: Ints, last: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield the task, start and preceding gap of every visit, keeping each task's latest start in `last`."""
    for tasks, starts in _visits(instance, slots):
        if len(last) >= CHUNK:  # among so many tasks, a chunk often has none twice and needs no sorting
            previous, last[tasks] = last[tasks], starts
            if np.array_equal(last[tasks], starts):
                yield tasks, starts, starts - previous
                continue
            last[tasks] = previous
        keys = tasks << 32 | starts
        keys.sort()
        tasks, starts = keys >> 32, keys & 0xFFFFFFFF
        previous = last[tasks]
        np.copyto(previous[1:], starts[:-1], where=tasks[1:] == tasks[:-1])
        np.maximum.at(last, tasks, starts)
        yield tasks, starts, starts - previous


def _stray_entry(instance: Instance, slots: Ints) -> Fault | None:
    least = IDLE if instance.visits is None or instance.min_gaps is not None else 0
    if not slots.size or least <= slots.min() <= slots.max() < len(instance):
        return None
    slot = int(np.argmax((slots < least) | (slots >= len(instance))))
    cause = (
        "is idle, which a finite schedule never is without minimum gaps"
        if slots[slot] == IDLE
        else f"holds {slots[slot]}, which is no task"
    )
    return Fault(slot + 1, None, f"slot {slot + 1} {cause}")


def _broken_visit(instance: Instance, slots: Ints, poll: Poll) -> Fault | None:
    if instance.unit_durations:
        return None
    for _, tasks, begins, ends in _runs(instance, slots):
        poll()
        rests = np.where(tasks == IDLE, 0, (ends - begins) % instance.durations[tasks])
        if ends[-1] < len(slots) and slots[ends[-1]] == tasks[-1]:
            rests[-1] = 0  # the run goes on
        for run in np.flatnonzero(rests)[:1].tolist():
            task, slot = int(tasks[run]), int(ends[run] - rests[run]) + 1
            lasts = f"lasts {rests[run]} of its {instance.durations[task]} slots"
            return Fault(slot, task, f"the visit of {instance.label(task)} at slot {slot} {lasts}")
    return None


def _missed(instance: Instance, task: int, start: int, gap: int, length: int) -> Fault:
    deadline = int(instance.deadlines[task])
    due = (start - gap + deadline - 1) % length + 1
    waits = f"it waits {gap} slots, until slot {start}, and its deadline is {deadline}"
    return Fault(due, task, f"{instance.label(task)} misses its deadline at slot {due}: {waits}")


def _too_soon(instance: Instance, task: int, start: int, gap: int) -> Fault:
    assert instance.min_gaps is not None
    gaps = f"its gap is {gap}, and its minimum gap is {instance.min_gaps[task]}"
    return Fault(start, task, f"{instance.label(task)} returns too soon at slot {start}: {gaps}")


def _wrong_count(instance: Instance, slots: Ints, last: Ints) -> Fault | None:
    if instance.visits is None:
        return None
    if instance.unit_durations and instance.min_gaps is None:
        counts = np.bincount(slots, minlength=len(instance))
    else:
        counts = np.zeros(len(instance), np.int64)
        for tasks, _ in _visits(instance, slots):
            np.add.at(counts, tasks, 1)
    wrong = np.flatnonzero(counts != instance.visits)
    if not wrong.size:
        return None
    task = int(wrong[0])
    extra = counts[task] > instance.visits[task]
    slot = int(last[task]) if extra else min(int(last[task]) + int(instance.deadlines[task]), len(slots) + 1)
    has = f"has {counts[task]} visits by slot {slot} and needs exactly {instance.visits[task]}"
    return Fault(slot, task, f"{instance.label(task)} {has}")
