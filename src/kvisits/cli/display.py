"""Results and audits as plain text."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from unicodedata import combining, east_asian_width

import numpy as np

from kvisits.cli.systems import INDENT, MOST_RESOURCES, notable, system_columns, system_facts
from kvisits.io.text import NAME_WIDTH, counted, printable
from kvisits.model import IDLE, Instance, Result, Schedule, Status, Timing
from kvisits.model.gaps import deadline_text, min_gap_text, period_text, span_text, tightest
from kvisits.model.times import Times
from kvisits.model.units import Quantity, show_time
from kvisits.timed.service import longest_gaps_of, shortest_gaps_of
from kvisits.values import MAX_VALUE, Ints

MOST_TASKS = 60
MOST_SLOTS = 200
LINE_WIDTH = 88


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The rows of a table, with the first column to the left and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        yield "  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]).rstrip()


def _width(text: str) -> int:
    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)


def result_lines(result: Result, chosen_slot: bool = False) -> Iterator[str]:
    """The verdict, what it rests on, and any schedule with each task's gaps."""
    instance, offsets = result.instance, result.offsets
    yield verdict(result)
    yield from fact_lines(facts(result, chosen_slot))
    if result.status != Status.FEASIBLE and not instance.timing:
        return
    columns, longest = asked_columns(result), np.ones(len(instance), np.int64)
    if offsets is not None and instance.exact:
        columns["offset"] = lambda task: span_text(instance, offsets[task])
    elif result.status == Status.FEASIBLE and not steady(result):
        longest = longest_gaps_of(result)
        if instance.min_gaps is not None:
            shortest = shortest_gaps_of(result)
            columns["shortest gap"] = lambda task: (
                span_text(instance, int(shortest[task]), task) if shortest[task] else "-"
            )
        columns["longest gap"] = lambda task: span_text(instance, int(longest[task]), task)
    tasks = notable(result, tightest(instance, longest, most_rows(instance)))
    yield from task_lines(instance, system_columns(result, columns), tasks, "tightest")


def steady(result: Result) -> bool:
    """Whether every task of a system keeps its own period."""
    return (
        result.instance.system
        and None not in (result.offsets or [None])
        and not (result.periods or result.schedules or result.schedule)
    )


def facts(result: Result, chosen_slot: bool) -> dict[str, str | None]:
    """What a verdict rests on, under short headings. `chosen_slot` says that the user gave no slot."""
    instance = result.instance
    slot = _slot(instance.timing, result.status) if instance.timing else None
    if slot and chosen_slot:
        slot += (
            f", {'chosen' if result.status == Status.FEASIBLE else 'among those tried'}; --slot sets another"
        )
    listed = (
        result.schedule if result.offsets is None or instance.visits is not None or instance.system else None
    )
    cycles = [
        f"{printable(name, NAME_WIDTH)}: {_schedule(instance, own)}"
        for name, own in islice(result.schedules.items(), MOST_RESOURCES)
    ]
    return {
        "method": result.method,
        "density": density_text((instance.durations / instance.deadlines).sum()),
        "slot": slot,
        "frames": printable(instance.timing.sizing or "") if instance.timing else None,
        "length": _length(result),
        "proof": _proof(result),
        **system_facts(result),
        "schedule": _schedule(instance, listed) if listed else INDENT.join(cycles),
    }


def fact_lines(texts: dict[str, str | None]) -> Iterator[str]:
    """A line for each fact that applies."""
    return (f"{key + ':':10}{text}" for key, text in texts.items() if text)


def density_text(density: float) -> str:
    """Four digits, or as many as tell it from 1."""
    return next((text for digits in range(4, 13) if (text := f"{density:.{digits}g}") != "1"), "1")


def verdict(result: Result) -> str:
    """The first line."""
    instance, length = result.instance, len(result.schedule or ())
    if result.status != Status.FEASIBLE:
        return f"{'probably ' if result.error_probability else ''}{result.status}: {printable(result.reason)}"
    if instance.system:
        what = "exact periods" if steady(result) else "a cycle" if length else "a table"
        count = len(set(result.resources or ()))
        return f"feasible: {what}{f' on {count:,} resources' * (count > 1)}, repeated forever"
    if not length:
        return "feasible: exact periods, in a cycle too long to write out"
    slowest = (
        int(instance.deadlines.argmax()) if result.planned or result.offsets else None
    )  # a plan spans it
    size = counted(length, "slot") + (f" ({span_text(instance, length, slowest)})" if instance.timing else "")
    if instance.visits is not None:
        return f"feasible: a schedule of {size}"
    exact = "" if result.offsets is None else "exact periods, in "
    return f"feasible: {exact}a cycle of {size}, repeated forever"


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
    if result.busy_bound is not None and result.schedule is not None:
        busy = int(np.count_nonzero(np.asarray(result.schedule) != IDLE))
        proof = (
            "the fewest possible"
            if busy == result.busy_bound
            else f"and at least {result.busy_bound:,} must be"
        )
        return f"{busy:,} of {counted(len(result.schedule), 'slot')} busy, {proof}"
    bound = result.length_bound and f"no cycle has fewer than {counted(result.length_bound, 'slot')}"
    if result.status == Status.FEASIBLE:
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


def _proof(result: Result) -> str | None:
    if result.status != Status.INFEASIBLE and not result.proved_shortest:
        return None
    if result.error_probability:
        return f"none; this randomized method errs with probability at most {result.error_probability:.2g}"
    return proof_text(result)


def proof_text(result: Result) -> str:
    """The certificate that a result has, or how to get one."""
    if result.certificate is not None:
        return f"{result.certificate['kind']} certificate, which kvisits check verifies in the .json output"
    if result.instance.system and result.method in ("cp-sat", "choices"):
        return "no certificate; a complete search was exhausted"
    return "no certificate; --certify asks for one"


def _schedule(instance: Instance, schedule: Schedule) -> str:
    most = MOST_SLOTS if instance.names is None else MOST_SLOTS // 4
    names = instance.names
    words: list[tuple[str, int]] = []  # each with the slots that it stands for
    for task, count in _runs(np.asarray(schedule)):
        word = "-" if task == IDLE else printable(names[task], NAME_WIDTH) if names else str(task)
        if count > (3 if task == IDLE else 8):
            words.append((f"({count:,} idle)" if task == IDLE else f"{word} ({count:,} slots)", count))
        else:
            words += [(word, 1)] * count
        if len(words) > most:
            del words[most // 2 :]
            break
    if rest := len(schedule) - sum(count for _, count in words):
        words.append((f"... and {rest:,} more; --output saves them all", rest))
    lines = [words[0][0]]
    for word, _ in words[1:]:
        lines[-1] += "," if names else ""
        if len(lines[-1]) + len(word) < LINE_WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return INDENT.join(lines)


def _runs(slots: Ints) -> Iterator[tuple[int, int]]:
    """The task and the length of each run of equal slots. One may last for millions."""
    begin, step = 0, 1 << 16
    for low in range(0, len(slots), step):
        for end in np.flatnonzero(np.diff(slots[low : low + step + 1])).tolist():
            yield int(slots[begin]), low + end + 1 - begin
            begin = low + end + 1
    yield int(slots[begin]), len(slots) - begin


def name_column(instance: Instance) -> Callable[[int], object]:
    """The first column of a table of tasks."""
    return lambda task: printable(instance.names[task], NAME_WIDTH) if instance.names else task


def asked_columns(result: Result) -> dict[str, Callable[[int], object]]:
    """The columns of a table of tasks that show what was asked, and how it was rounded."""
    instance = result.instance
    timing, visits = instance.timing, instance.visits
    columns = {"task": name_column(instance)}
    if visits is not None:
        columns["visits"] = lambda task: visits[task]
    times = timing.times if timing else {}
    if timing and (written := times.get("durations")):
        columns["duration"] = lambda task: _readable(written[task]) if timing.sizing else written[task]
        columns["slots held"] = _in_slots(instance.durations, timing.slot, written)
    elif not instance.unit_durations:
        columns["slots held" if timing else "duration"] = instance.durations.__getitem__
    tolerant = instance.own_periods or "periods" in times
    exact = instance.exact or (steady(result) and not tolerant)
    if tolerant or exact:
        columns["period"] = lambda task: period_text(instance, task)
    if instance.min_gaps is not None and (tolerant or not exact):
        columns["min gap"] = lambda task: min_gap_text(instance, task)
    if tolerant or not exact:
        columns["deadline"] = lambda task: deadline_text(instance, task)
    if timing:
        columns["in slots"] = _in_slots(instance.deadlines, timing.slot, times.get("deadlines"))
    return columns


def _readable(time: Quantity) -> str:
    """A time such as 175/72 ms, in decimals."""
    return show_time(time.seconds, time.time_unit)


def most_rows(instance: Instance) -> int:
    """The rows of a table of tasks: all of them, or a few."""
    return MOST_TASKS if len(instance) <= MOST_TASKS else MOST_TASKS // 3


def task_lines(
    instance: Instance, columns: dict[str, Callable[[int], object]], tasks: list[int], which: str
) -> Iterator[str]:
    """A table of these tasks, after an empty line. `which` says how they were picked, if they are not all."""
    yield ""
    yield from aligned([list(columns), *([str(cell(task)) for cell in columns.values()] for task in tasks)])
    if len(tasks) < len(instance):
        some = f"{len(tasks)}" if instance.system else f"the {len(tasks)} {which}"
        yield f"These are {some} of {len(instance):,} tasks{'; --output saves them all' * instance.system}."


def _in_slots(counts: Ints, slot: Fraction, written: Times | None) -> Callable[[int], str]:
    """The cells of a column of slot counts, each with the time it makes if that is not the time written."""

    def cell(task: int) -> str:
        if counts[task] == MAX_VALUE:
            return "-"
        time, rounded = written[task] if written else None, int(counts[task]) * slot
        if time is None or time.seconds == rounded:
            return str(counts[task])
        direction = "down" if rounded < time.seconds else "up"
        return f"(rounded {direction} to {show_time(rounded, time.time_unit)}) {counts[task]}"

    return cell
