"""Systems: each task on a resource that it may use, within its range, and after those that it follows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kvisits.check.offsets import meetings
from kvisits.check.schedule import first_fault, first_starts
from kvisits.model import IDLE, Instance, Result, Schedule, Staggered
from kvisits.model.chains import latencies
from kvisits.model.columns import EMPTY, allow_only
from kvisits.model.gaps import span_text
from kvisits.model.parts import Part
from kvisits.values import Poll, whole_numbers


def system_fault(result: Result, poll: Poll) -> str | None:
    """What is wrong with a system's table, if anything."""
    instance, size = result.instance, len(result.instance)
    if fault := _shape_fault(result):
        return fault
    assert result.offsets is not None
    periods = instance.periods if result.periods is None else whole_numbers(result.periods, "period")
    if len(periods) != size:
        return f"there are {len(periods):,} periods for {size:,} tasks"
    if (result.max_length, result.length_bound) != (None, None):
        return "the cycles of a system have no limit or bound on their length"
    if (result.resources and result.schedule is not None) or (result.schedules and not result.resources):
        return "a system has 'schedules' if it has resources, and otherwise one 'schedule'"
    homes = np.array(result.resources or [""] * size)
    for name, cycle in result.schedules.items() if result.schedule is None else [("", result.schedule)]:
        served = np.setdiff1d(np.asarray(Schedule(cycle)), [IDLE])
        if not served.size or not np.array_equal(served, np.flatnonzero(homes == name)):
            return f"the cycle{f' of {name}' * bool(name)} must serve all tasks of its resource, and no other"
    for part in result.parts:
        offsets = [result.offsets[task] for task in part.tasks]
        if part.cycle is None:
            fault = _offsets_fault(part.instance, periods[part.tasks], offsets, poll)
        else:
            fault = _cycle_fault(part, offsets, poll)
        if fault:
            return f"on {part.resource}, {fault}" if part.resource else fault
    return _first(instance, placement_faults(instance, result.offsets))


def staggered_fault(result: Staggered) -> str | None:
    """What is wrong with the resources and offsets of a system whose tasks may share a tick."""
    allow_only(result.instance.columns.keys() & {"after"}, "a staggered result")
    if fault := _shape_fault(result):
        return fault
    if result.offsets is None or None in result.offsets or result.periods or result.schedules:
        return "every task must have an offset, and keep its own period"
    return _first(result.instance, placement_faults(result.instance, result.offsets))


def _first(instance: Instance, faults: Iterator[tuple[int, str]]) -> str | None:
    return next((f"{instance.label(task)} {fault}" for task, fault in faults), None)


def _shape_fault(result: Result) -> str | None:
    instance, size, resources = result.instance, len(result.instance), result.resources
    if result.offsets is None or len(result.offsets) != size:
        return f"it must have an offset, or null, for each of the {size:,} tasks"
    whole_numbers([0 if own is None else own for own in result.offsets], "offset", least=0)
    if len(resources or ()) != size * bool(instance.resources):
        return "it must name each task's resource, if the tasks have resources, and otherwise none"
    if result.resource_bound is not None and result.resource_bound > len(set(resources or [""])):
        return f"it has fewer resources than its bound, {result.resource_bound:,}"
    return _first(instance, resource_faults(instance, resources))


def _offsets_fault(instance: Instance, periods: Any, offsets: list[Any], poll: Poll) -> str | None:
    if None in offsets:
        return f"{instance.label(offsets.index(None))} has neither an offset nor a cycle"
    least = np.maximum(instance.durations, 0 if instance.min_gaps is None else instance.min_gaps)
    for task in np.flatnonzero((periods < least) | (periods > instance.deadlines))[:1].tolist():
        return f"{instance.label(task)} cannot keep a period of {span_text(instance, int(periods[task]))}"
    for one, other in meetings(periods, instance.durations, np.array(offsets, np.int64), poll):
        return f"{instance.label(one)} starts during a visit of {instance.label(other)}"
    return None


def _cycle_fault(part: Part, offsets: list[Any], poll: Poll) -> str | None:
    """Only a task with an exact period may have an offset beside the cycle, and the two must agree."""
    instance = part.instance
    assert part.cycle is not None
    if fault := first_fault(instance, part.cycle, poll):
        return fault.message + f", with slot {part.shift + 1} counted as the first" * bool(part.shift)
    starts = (first_starts(instance, part.cycle, poll) + part.shift).tolist()
    for task, (offset, period) in enumerate(zip(offsets, instance.deadlines.tolist(), strict=True)):
        exact = instance.min_gaps is not None and instance.min_gaps[task] == period
        if offset is not None and (not exact or (offset - starts[task]) % period):
            return f"the cycle does not serve {instance.label(task)} at its offset and period"
    return None


def resource_faults(instance: Instance, resources: Sequence[str] | None) -> Iterator[tuple[int, str]]:
    """Each task that is on a resource that it may not use, and what to say after its name."""
    for task, (allowed, own) in enumerate(zip(instance.resources or (), resources or (), strict=False)):
        if own not in allowed:
            yield task, f"is on {own}, and may use only {' or '.join(allowed[:10])}"


def placement_faults(instance: Instance, offsets: Sequence[Any]) -> Iterator[tuple[int, str]]:
    """Each fixed offset, range and chain that these first starts break. A task without one is in time."""

    def shown(slots: int) -> str:
        return span_text(instance, int(slots))

    anchored, (low, high) = instance.anchored, instance.ranges
    starts = np.array([EMPTY if own is None else own for own in offsets])
    for task in np.flatnonzero(anchored & (starts == EMPTY)).tolist():
        yield task, "has no offset"
        return
    high = np.where(anchored | (instance.times("kept_offsets") != EMPTY), high, instance.deadlines - 1)
    for task in np.flatnonzero((starts != EMPTY) & ((starts < low) | (starts > high))).tolist():
        early, is_fixed = starts[task] < low[task], low[task] == high[task]
        limit = ("at" if is_fixed else "no earlier than" if early else "by", (low if early else high)[task])
        yield task, f"starts at {shown(starts[task])}, and must start {limit[0]} {shown(limit[1])}"
    after, durations, within = instance.after or (), instance.durations.tolist(), longest_latencies(instance)
    for task, latency in enumerate(latencies(after, durations, offsets)):
        for own in after[task]:
            if offsets[task] < (end := offsets[own] + durations[own]):
                yield (
                    task,
                    f"starts at {shown(offsets[task])}, and {instance.label(own)} ends at {shown(end)}",
                )
        if latency is not None and latency > within[task]:
            yield task, f"ends {shown(latency)} after its chain starts, and may take {shown(within[task])}"


def longest_latencies(instance: Instance) -> list[int]:
    """Each task's `within`, or its period."""
    given = instance.times("within")
    limits: list[int] = np.where(given == EMPTY, instance.periods, given).tolist()
    return limits
