"""Logs of when each task was served."""

import io
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from kvisits.check.audit import Audit, Time, audit_events
from kvisits.errors import InputError
from kvisits.io.files import Source, located, note, opened
from kvisits.io.read.columns import NAME, Role, find_columns
from kvisits.io.read.events import (
    DATE,
    EPOCH,
    MAX_LOG_ROWS,
    SLOT_TITLES,
    TIME_TITLES,
    Names,
    column_times,
    read_rows,
)
from kvisits.io.read.grids import Grid
from kvisits.io.read.traffic import NANOSECONDS, Traffic
from kvisits.model import IDLE, Instance
from kvisits.timed.tasks import Amounts, Tasks, Times
from kvisits.timed.units import SECONDS, SLOTS, Quantity, show_time, unit_named
from kvisits.values import MAX_VALUE


class Trace(NamedTuple):
    """A log's (time, task) pairs. Times are seconds, or slots if `unit` is SLOTS.

    Those of a CAN log are whole numbers of `step` seconds, and are read from the file as they are used, once.
    """

    events: Iterable[tuple[Time, int]]
    unit: str  # how the log writes its times: a key of SECONDS, SLOTS or DATE
    step: Fraction | None = None

    def show(self, time: Time) -> str:
        """A moment as the log would write it."""
        if self.unit == DATE:
            with suppress(OverflowError):
                return (
                    (EPOCH + timedelta(microseconds=round(time * 10**6)))
                    .isoformat(" ")
                    .removesuffix("+00:00")
                )
        return (
            f"slot {time}" if self.unit == SLOTS else show_time(Fraction(time), self.unit.replace(DATE, "s"))
        )


def read_trace(
    source: Source, tasks: Tasks, time_unit: str | None = None, channel: str | int | None = None
) -> Trace:
    """The events in a table with columns `time` and `task`, or in an ASC, BLF or candump log.

    `time_unit` is that of a table's bare numbers. `channel` picks one bus of a CAN log.
    """
    from kvisits.io.read.captures import log_format

    if (unit := unit_named(time_unit) if time_unit else "") is None:
        raise InputError(f"{time_unit!r} is not a unit of time: use {', '.join(SECONDS)} or {SLOTS}")
    with ExitStack() as stack:
        raw: Any = stack.enter_context(opened(source))
        file = stack.enter_context(io.BufferedReader(raw, 1 << 16))  # to look ahead, even in a pipe
        with located(source):
            if kind := log_format(file.peek()):
                if unit not in ("", "s"):
                    raise InputError(f"a CAN log is in seconds, which contradicts the unit {unit}")
                traffic = Traffic(tasks, None if channel is None else str(channel))
                events = _captured(source, file, kind, traffic, stack.pop_all())
                return Trace(events, "s", Fraction(1, NANOSECONDS))
            if channel is not None:
                raise InputError("only an ASC, BLF or candump log has channels, and this is none")
        return _tabulated(source, read_rows(source, file)[0], tasks, unit)


def _captured(
    source: Source, file: io.BufferedReader, kind: str, traffic: Traffic, stack: ExitStack
) -> Iterator[tuple[int, int]]:
    from kvisits.io.read.captures import frames

    with stack, located(source):
        with frames(file, kind) as messages:
            yield from traffic.events(messages, first_channel=int(kind != "candump"))
        traffic.report()


def _tabulated(source: Source, grids: list[Grid], tasks: Tasks, unit: str) -> Trace:
    with located(source):
        roles = {"time": Role(TIME_TITLES, SLOT_TITLES), "task": NAME._replace(loose=f"{NAME.loose}|event")}
        columns = find_columns(grids, roles, ["time", "task"], MAX_LOG_ROWS)
        column = columns["time"]
        if unit and (titled := column.unit()) not in ("", unit):
            raise InputError(f"column {column.title!r} is in {titled}, which contradicts the unit {unit}")
        times, unit = column_times(column, unit or SLOTS * column.title.lower().startswith("slot"))
        if not unit and (isinstance(tasks.deadlines, Times) or tasks.slot):
            raise InputError(
                f"column {column.title!r} has no unit: title it 'time (ms)', say, or give --time-unit"
            )
        if back := next((i for i in range(1, len(times)) if times[i] < times[i - 1]), 0):
            if unit != DATE and ":" in column.cells[back]:
                raise InputError(
                    f"{column.place(back)}: the clock goes back; a log past midnight needs dates"
                )
            note(f"{column.place(back)}: the time goes back, so the rows are taken in order of time")
        served = columns["task"].parse(Names(tasks.names, len(tasks.deadlines)).get)
        if strangers := {
            cell: None for cell, task in zip(columns["task"].cells, served, strict=True) if task is None
        }:
            place = columns["task"].place(served.index(None))
            message = (
                f"{place}: not among the tasks: {', '.join(repr(name[:60]) for name in list(strangers)[:5])}"
            )
            if set(served) <= {None, IDLE}:
                raise InputError(message)
            note(f"{message}; such rows are skipped")
    return Trace(
        [(time, IDLE if task is None else task) for time, task in zip(times, served, strict=True)],
        unit or SLOTS,
    )


def audit_trace(tasks: Tasks, trace: Trace) -> Audit:
    """Audit a log against the deadlines and least gaps as they were written, without rounding them."""
    tasks.check_windows()
    size = len(tasks.deadlines)
    least = tasks.min_gaps
    if least is not None and not isinstance(least, Times):
        least = Instance([MAX_VALUE] * size, min_gaps=least).min_gaps
    visits = Instance([1] * size, tasks.visits).visits
    return audit_events(
        _like(trace, tasks.deadlines, tasks.slot, "deadlines"),
        None if visits is None else visits.tolist(),
        trace.events if trace.step else sorted(trace.events, key=lambda event: event[0]),
        None if least is None else _like(trace, least, tasks.slot, "least gaps"),
        trace.step,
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
