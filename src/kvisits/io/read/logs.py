"""Logs of when each task was served."""

import gzip
import io
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kvisits.check.audit import AUDITED, MOST_LISTED, Audit, Time, audit_events
from kvisits.errors import InputError
from kvisits.io.files import CHUNK, Source, chunks, located, note, opened
from kvisits.io.read.decoding import decoded, marked_encoding, rough_text
from kvisits.io.read.events import read_rows
from kvisits.io.read.finding import Table
from kvisits.io.read.foreign import LOG, refuse_foreign
from kvisits.io.read.grids import Grid, delimited_grids, is_markdown, is_workbook, refuse_sheet
from kvisits.io.read.logged import ROLES, Events, table_events
from kvisits.io.read.moments import DATE, EPOCH
from kvisits.io.read.objects import looks_like_json
from kvisits.io.read.options import Reading
from kvisits.io.read.traffic import NANOSECONDS, Traffic
from kvisits.model.columns import OF_SYSTEMS, allow_only
from kvisits.model.times import Times
from kvisits.model.units import SECONDS, SLOTS, Quantity, decimal, show_time, unit_named
from kvisits.timed.tasks import Amounts, Tasks

MAX_LOG_ROWS = 100_000_000  # a day has 86,400,000 milliseconds
MAX_LOG_BYTES = 8 << 30
MOST_KEPT = 2_000_000  # misses of a table that an audit lists, and as many short gaps


class Trace(NamedTuple):
    """A log's (time, task) pairs. Times are seconds, or slots if `unit` is SLOTS.

    Those of a CAN log are whole numbers of `step` seconds, and are read from the file as they are used, once.
    """

    events: Iterable[tuple[Time, int]]
    unit: str  # how the log writes its times: a key of SECONDS, SLOTS or DATE
    step: Fraction | None = None

    @property
    def most_listed(self) -> int:
        """How many misses an audit lists, and how many short gaps."""
        return MOST_LISTED if self.step else MOST_KEPT

    def show(self, time: Time) -> str:
        """A moment as the log would write it."""
        if self.unit == DATE:
            with suppress(OverflowError):
                whole, part = divmod(Fraction(time), 1)
                digits = (decimal(part) or "")[2:]
                digits = f".{digits.ljust(6 if len(digits) <= 6 else 9, '0')}" if digits else ""
                return f"{(EPOCH + timedelta(seconds=whole)).replace(tzinfo=None)}{digits}"
        return (
            f"slot {time}" if self.unit == SLOTS else show_time(Fraction(time), self.unit.replace(DATE, "s"))
        )


def read_trace(
    source: Source,
    tasks: Tasks,
    time_unit: str | None = None,
    channel: str | int | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Trace:
    """The events in a table with columns `time` and `task`, or in a CAN log.

    `time_unit` is that of a table's bare numbers. `channel` picks one bus of a CAN log. The other
    arguments are those of `read_tasks`. The trace of a CAN log that is no table can be audited once.
    """
    from kvisits.io.read.captures import log_format

    if (unit := unit_named(time_unit) if time_unit else "") is None:
        raise InputError(f"{time_unit!r} is not a unit of time: use {', '.join(SECONDS)} or {SLOTS}")
    reading = Reading.of(columns=columns, sheet=sheet, encoding=encoding)
    name = None if channel is None else str(channel)
    with ExitStack() as stack:
        raw: Any = stack.enter_context(opened(source))
        file = stack.enter_context(io.BufferedReader(raw, 1 << 16))  # to look ahead, even in a pipe
        stack.enter_context(_unpacking(source))
        with located(source):
            if file.peek(2).startswith(b"\x1f\x8b"):
                file = io.BufferedReader(stack.enter_context(gzip.open(file)), 1 << 16)
            if kind := log_format(file.peek()):
                if unit not in ("", "s"):
                    raise InputError(f"a CAN log has its own unit, which contradicts the unit {unit}")
                reading.refuse_picks("a CAN log")
                events = _captured(source, file, kind, Traffic(tasks, name), stack.pop_all())
                return Trace(events, "s", Fraction(1, NANOSECONDS))
            refuse_foreign(file.peek(), source, LOG)
        grids = _grids(source, file, tasks, reading)
        with located(source):
            table = Table(grids, ROLES, ["time", "task"], MAX_LOG_ROWS, reading.picks(ROLES))
            del grids  # the others would keep all that the table reads
            return Trace(*table_events(table, tasks, unit, name))


@contextmanager
def _unpacking(source: Source) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        with located(source):
            raise InputError(f"the log is damaged: {error}") from None


def _captured(
    source: Source, file: io.BufferedReader, kind: str, traffic: Traffic, stack: ExitStack
) -> Iterator[tuple[int, int]]:
    from kvisits.io.read.captures import frames

    with stack, located(source):
        with frames(file, kind) as logged:
            yield from traffic.events(logged)
        traffic.report()


def _grids(source: Source, file: io.BufferedReader, tasks: Tasks, reading: Reading) -> list[Grid]:
    """Delimited text is read as its rows are needed, and any other table at once."""
    with located(source):
        head = rough_text(file.peek())
        if not (is_workbook(file.peek()) or looks_like_json(head) or is_markdown(head) or not head.strip()):
            refuse_sheet(reading.sheet)
            _refuse_too_many_lines(source, file)
            return delimited_grids(
                decoded(chunks(file, source, MAX_LOG_BYTES), reading.encoding, tasks.names)
            )
    return read_rows(source, reading, tasks.names, file)[0]


def _refuse_too_many_lines(source: Source, file: io.BufferedReader) -> None:
    """Counting the lines of a file takes a hundredth of the time to read them."""
    if source == "-" or not file.seekable() or not MAX_LOG_ROWS < os.path.getsize(source) <= MAX_LOG_BYTES:
        return
    width = {"utf-16": 2, "utf-32": 4}.get((marked_encoding(file.peek()) or "")[:6], 1)
    counts = {ord(end) << shift: 0 for end in "\n\r" for shift in (0, 8 * width - 8)}  # in either byte order
    for chunk in iter(partial(file.read, CHUNK), b""):
        units = np.frombuffer(chunk, f"u{width}", len(chunk) // width)
        for end in counts:
            counts[end] += int(np.count_nonzero(units == end))
        if max(counts.values()) > MAX_LOG_ROWS:
            raise InputError(f"the log has more than the limit of {MAX_LOG_ROWS:,} lines")
    file.seek(0)


def as_logged(tasks: Tasks) -> Tasks:
    """The tasks to audit a log against. A frame also sent on events has no minimum gap but a given one."""
    least, given = tasks.min_gaps, tasks.given_gaps
    if given is None or not isinstance(least, Times) or not any(kind.on_events for kind in tasks.kinds or ()):
        return tasks
    floors = given if isinstance(given, Times) else least.scaled(Fraction(), Fraction())
    gaps = (
        low if kind.on_events else own
        for own, low, kind in zip(least, floors, tasks.kinds or (), strict=True)
    )
    return replace(tasks, min_gaps=Times(gaps))


def audit_trace(tasks: Tasks, trace: Trace, most_listed: int | None = None) -> Audit:
    """Audit a log against the deadlines and minimum gaps as they were written, without rounding them.

    Past `most_listed` misses, or short gaps, only each task's first is listed. All are counted.
    """
    allow_only(tasks.columns, "an audit", *AUDITED, *OF_SYSTEMS)
    if tasks.system:
        if tasks.names and len(set(tasks.names)) < len(tasks.names):
            raise InputError("a log cannot tell tasks of one name apart: audit one resource at a time")
        note(
            "a log is audited for its gaps alone: resources, fixed offsets, ranges and chains are not checked"
        )
    tasks = as_logged(tasks)
    tasks.check_windows()
    least = tasks.min_gaps if isinstance(tasks.min_gaps, Times) else tasks.checked("min_gaps")
    visits = tasks.checked("visits")
    events, step = trace.events, trace.step
    if isinstance(events, Events):
        step, events = events.step, events.in_steps()
    return audit_events(
        _like(trace, tasks.deadlines, tasks.slot, "deadlines"),
        None if visits is None else visits.tolist(),
        events if step else sorted(events, key=lambda event: event[0]),
        None if least is None else _like(trace, least, tasks.slot, "minimum gaps"),
        step,
        most_listed or trace.most_listed,
    )


def _like(trace: Trace, amounts: Amounts, slot: Quantity | None, what: str) -> list[Time]:
    """The amounts in seconds or in slots, as the log has its times."""
    timed = isinstance(amounts, Times)
    values: list[Time] = [item.seconds if isinstance(item, Quantity) else int(item) for item in amounts]
    if timed != (trace.unit == SLOTS):
        return values
    if slot is None:
        raise InputError(f"of the {what} and the log, one is in slots and the other in time: give --slot")
    factor = 1 / slot.seconds if timed else slot.seconds
    return [value * factor for value in values]
