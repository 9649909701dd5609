"""Results and audits as plain text."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from unicodedata import combining, east_asian_width

import numpy as np

from kvisits.check import worst_gaps
from kvisits.io.text import counted, printable
from kvisits.model import IDLE, Instance, Result, Schedule, Status, Timing
from kvisits.timed.gaps import deadline_text, span_text, tightest
from kvisits.timed.units import parse_time, show_time
from kvisits.values import Ints

MOST_TASKS = 60
MOST_SLOTS = 200
NAME_WIDTH = 40
LINE_WIDTH = 88


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The rows of a table, with the first column to the left and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        yield "  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]).rstrip()


def _width(text: str) -> int:
    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)


def result_lines(result: Result) -> Iterator[str]:
    """The verdict, what it rests on, and any schedule with each task's worst gap."""
    instance = result.instance
    yield _verdict(result)
    facts = {
        "method": result.method,
        "density": _density(instance),
        "slot": instance.timing and _slot(instance.timing, result.status),
        "length": _length(result),
        "proof": _proof(result),
        "schedule": result.schedule and _schedule(instance, result.schedule),
    }
    for key, text in facts.items():
        if text:
            yield f"{key + ':':10}{text}"
    if result.schedule is not None or instance.timing:
        yield ""
        yield from _task_table(instance, result.schedule)


def _density(instance: Instance) -> str:
    """Four digits, or as many as tell it from 1."""
    density = (instance.durations / instance.deadlines).sum()
    return next((text for digits in range(4, 13) if (text := f"{density:.{digits}g}") != "1"), "1")


def _verdict(result: Result) -> str:
    if result.schedule is not None:
        instance, length = result.instance, len(result.schedule)
        size = counted(length, "slot") + (f" ({span_text(instance, length)})" if instance.timing else "")
        return (
            f"feasible: a cycle of {size}, repeated forever"
            if instance.visits is None
            else f"feasible: a schedule of {size}"
        )
    return f"{'probably ' if result.error_probability else ''}{result.status}: {printable(result.reason)}"


def _slot(timing: Timing, status: Status) -> str:
    slot, bound = show_time(timing.slot, timing.unit), timing.slot_bound
    if slot.startswith("~"):
        slot += f" (exactly {timing.slot} s)"
    if bound is None:
        return slot
    if bound == timing.slot and status == Status.FEASIBLE:
        return f"{slot}, the longest that works"
    if bound == 0:
        return f"{slot}; no other slot works either"
    found = "the longest found; longer slots" if status == Status.FEASIBLE else "the last tried; slots"
    return f"{slot}, {found} up to {show_time(bound, timing.unit)} are undecided"


def _length(result: Result) -> str | None:
    bound = result.length_bound and f"no cycle has fewer than {counted(result.length_bound, 'slot')}"
    if result.schedule is not None:
        return (
            "proved shortest"
            if result.proved_shortest
            else f"not proved shortest; {bound}"
            if bound
            else None
        )
    if result.max_length is None:
        return None
    limit = f"at most {counted(result.max_length, 'slot')}"
    if result.any_length == Status.INFEASIBLE:
        return "none at all: no cycle of any length exists"
    longer = "a longer one exists" if result.any_length == Status.FEASIBLE else "longer ones are undecided"
    if result.status == Status.INFEASIBLE:
        return f"none that short: no cycle has {limit}, and {longer}"
    return f"a cycle of {limit} is undecided, and {longer}"


def only_none_that_short(result: Result) -> bool:
    """Whether this no rules out only the cycles within a length limit, which no certificate shows."""
    return result.max_length is not None and result.any_length != Status.INFEASIBLE


def _proof(result: Result) -> str | None:
    if result.status != Status.INFEASIBLE:
        return None
    if result.error_probability:
        return f"none; this randomized method errs with probability at most {result.error_probability:.2g}"
    if result.certificate is not None:
        return f"{result.certificate['kind']} certificate, which kvisits check verifies in the .json output"
    if only_none_that_short(result):
        return "no certificate"
    return "no certificate; --certify works for one"


def _schedule(instance: Instance, schedule: Schedule) -> str:
    most = MOST_SLOTS if instance.names is None else MOST_SLOTS // 4
    head = schedule[: most if len(schedule) <= most else most // 2]
    names = instance.names
    words = [
        "-" if task == IDLE else printable(names[task], NAME_WIDTH) if names else str(task) for task in head
    ]
    if len(head) < len(schedule):
        words.append(f"... and {len(schedule) - len(head):,} more; --output saves them all")
    lines = [words[0]]
    for word in words[1:]:
        lines[-1] += "," if names else ""
        if len(lines[-1]) + len(word) < LINE_WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return f"\n{'':10}".join(lines)


def _task_table(instance: Instance, schedule: Schedule | None) -> Iterator[str]:
    gaps = np.ones(len(instance), np.int64) if schedule is None else worst_gaps(instance, schedule)
    tasks = tightest(instance, gaps, MOST_TASKS if len(instance) <= MOST_TASKS else MOST_TASKS // 3)
    timing, visits = instance.timing, instance.visits
    columns: dict[str, Callable[[int], object]] = {
        "task": lambda task: printable(instance.names[task], NAME_WIDTH) if instance.names else task
    }
    if visits is not None:
        columns["visits"] = lambda task: visits[task]
    if timing and timing.durations:
        columns["duration"] = timing.durations.__getitem__
        columns["slots held"] = _in_slots(instance.durations, timing.slot, timing.durations)
    elif not instance.unit_durations:
        columns["slots held" if timing else "duration"] = instance.durations.__getitem__
    columns["deadline"] = lambda task: deadline_text(instance, task)
    if timing:
        columns["in slots"] = _in_slots(instance.deadlines, timing.slot, timing.deadlines)
    if schedule is not None:
        columns["worst gap"] = lambda task: span_text(instance, int(gaps[task]), task)
    yield from aligned([list(columns), *([str(cell(task)) for cell in columns.values()] for task in tasks)])
    if len(tasks) < len(instance):
        yield f"These are the {len(tasks)} tightest of {len(instance):,} tasks."


def _in_slots(counts: Ints, slot: Fraction, written: tuple[str, ...] | None) -> Callable[[int], str]:
    """The cells of a column of slot counts, each with the time it makes if that is not the time written."""

    def cell(task: int) -> str:
        time, rounded = parse_time(written[task]) if written else None, int(counts[task]) * slot
        if time is None or time.seconds == rounded:
            return str(counts[task])
        direction = "down" if rounded < time.seconds else "up"
        return f"(rounded {direction} to {show_time(rounded, time.time_unit)}) {counts[task]}"

    return cell
