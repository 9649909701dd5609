"""Somebody's own schedule table, and logs of when each task was served."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kvisits.check.audit import Audit, Time, audit_events
from kvisits.errors import InputError
from kvisits.io.files import Source, decode, located, note, parse_json, read_bytes
from kvisits.io.read.columns import NAME, Column, NoHeader, Role, find_columns
from kvisits.io.read.grids import (
    MAX_TABLE_BYTES,
    Grid,
    is_workbook,
    record_grid,
    text_grids,
    text_rows,
    workbook_grids,
)
from kvisits.io.read.reading import looks_like_json
from kvisits.io.text import as_cell
from kvisits.model import IDLE, Instance
from kvisits.timed.tasks import Tasks, Times
from kvisits.timed.units import HERTZ, SECONDS, SLOTS, Quantity, parse_quantity, show_time, unit_named
from kvisits.values import Ints, whole_numbers

MAX_LOG_ROWS = 2_000_000
DATE = "date"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SLOT = r"slot( (number|no|index))?"
_TIME = r"time ?stamp|(start ?)?time|start|date ?time|t|ts"


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Names:
    """The task that a cell means: by its name, else in any case and spacing, else by its index."""

    def __init__(self, names: Sequence[str] | None, size: int) -> None:
        self.exact = {name: task for task, name in enumerate(names or ())}
        self.exact |= {as_cell(name): task for task, name in enumerate(names or ())}
        self.folded: dict[str, int | None] = dict.fromkeys(["", "-", "-1", "idle"], IDLE)
        seen = set()
        for name, task in self.exact.items():
            key = _folded(name)
            self.folded[key] = None if key in seen and self.folded[key] != task else task
            seen.add(key)
        self.indices = 0 if any(name.isdigit() for name in self.exact) else size

    def get(self, cell: str) -> int | None:
        key = _folded(cell)
        task = self.exact.get(cell, self.exact.get(cell.strip(), self.folded.get(key)))
        index = task is None and re.fullmatch(r"(?:task )?([0-9]{1,18})", key)
        return int(index[1]) if index and int(index[1]) < self.indices else task

    def find(self, cell: str) -> int:
        if (task := self.get(cell)) is None:
            hint = f"; indices run from 0 to {self.indices - 1}" if self.indices and cell.isdigit() else ""
            raise InputError(f"{cell[:60]!r} is not one of the tasks{hint}")
        return task


def _content(source: Source) -> tuple[list[Grid], Any]:
    """The file as tables, if it may be one, and its text or JSON value."""
    data = read_bytes(source, MAX_TABLE_BYTES)
    with located(source):
        if is_workbook(data):
            return workbook_grids(data), None
        text = decode(data)
        if not text.strip():
            raise InputError("it is empty")
        if not looks_like_json(text) and not re.match(r"\s*\[[^]]*null", text):
            return text_grids(text), text
        value = parse_json(text)
        records = isinstance(value, list) and isinstance(value[0], dict)
        return ([record_grid(value)], None) if records else ([], value)


def read_schedule(source: Source, instance: Instance) -> Ints:
    """The task index in each slot of a table with a `task` column, a list of tasks, or a result file."""
    grids, content = _content(source)
    names = _Names(instance.names, len(instance))
    with located(source):
        if isinstance(content, dict | list):
            return _json_slots(content, names, len(instance))
        # A list may begin with a task whose name, such as "beacon", would pass for a title.
        first = re.split(r"[,;\t]", (content or "").strip().partition("\n")[0])
        if not any(first) or None in map(names.get, first):
            try:
                roles = {"task": NAME, "slot": Role(_SLOT), "start": Role(_TIME)}
                return _table_slots(find_columns(grids, roles, ["task"], MAX_LOG_ROWS), names, instance)
            except NoHeader:
                if content is None:
                    raise
        return np.array(_listed_slots(content, names), np.int64)


def _json_slots(content: Any, names: _Names, size: int) -> Ints:
    entries, theirs = content, None
    if isinstance(content, dict):
        entries, instance = content.get("schedule"), content.get("instance")
        theirs = instance.get("names") if isinstance(instance, dict) and names.exact else None
    if not isinstance(entries, list):
        raise InputError("it holds no 'schedule'")
    if isinstance(theirs, list):  # their tasks may be in another order
        order = np.array([*(names.find(str(name)) for name in theirs), IDLE])
        return order[whole_numbers(entries, "schedule entry", IDLE, len(theirs) - 1)]
    entries = [names.find(item or "") if item is None or isinstance(item, str) else item for item in entries]
    return whole_numbers(entries, "schedule entry", IDLE, size - 1)


def _listed_slots(text: str, names: _Names) -> list[int]:
    text = text.strip()
    if text[:1] + text[-1:] == "[]" and names.get(text.partition("\n")[0]) is None:
        text = text[1:-1].strip()
    slots: list[int] = []
    for number, line in enumerate(text.splitlines(), 1):
        with located(f"line {number}"):
            if not line.strip():
                note("an empty line in the schedule is read as an idle slot")
            if names.get(line) is not None:
                slots.append(names.find(line))
                continue
            delimiter = next((mark for mark in "\t;," if mark in line), " ")
            [cells] = text_rows(line.strip().removesuffix(delimiter), delimiter)
            slots += map(names.find, cells)
    return slots


def _table_slots(columns: dict[str, Column], names: _Names, instance: Instance) -> Ints:
    tasks = columns["task"]
    numbers: list[Any] = tasks.rows
    if "slot" in columns:
        numbers = columns["slot"].parse(lambda cell: parse_quantity(cell, marks="").value)
        _refuse_gaps(columns["slot"], numbers, "each slot needs one row, with an empty task if it is idle")
    if "start" in columns and (instance.timing or "slot" not in columns):
        numbers = _start_slots(columns["start"], numbers if "slot" in columns else None, instance)
    low = min(numbers)
    slots = np.full(int(max(numbers) - low) + 1, IDLE, np.int64)
    slots[[int(number - low) for number in numbers]] = tasks.parse(names.find)
    if len(slots) > len(numbers):
        note("an empty row in the schedule is read as an idle slot")
    return slots


def _start_slots(column: Column, numbers: list[Any] | None, instance: Instance) -> list[Any]:
    """The slot numbers, which the start times give or must agree with."""
    times, unit = _times(column, "")
    if unit in ("", SLOTS) and numbers:
        return numbers
    if unit in ("", SLOTS):
        slot, cause = Fraction(1), "each slot needs one row, and a time needs its unit"
    elif instance.timing:
        slot = instance.timing.slot
        cause = f"each row must start one slot of {show_time(slot, instance.timing.unit)} after the last"
    else:
        raise InputError(f"column {column.title!r} holds times, and the tasks are in slots: give --slot")
    first = min(times)
    found = [round((time - first) / slot, 2) for time in times]
    _refuse_gaps(column, found, cause)
    return numbers or found


def _refuse_gaps(column: Column, numbers: Sequence[Any], cause: str) -> None:
    for before, index in pairwise(sorted(range(len(numbers)), key=numbers.__getitem__)):
        if numbers[index] != numbers[before] + 1:
            cells = f"{column.cells[index]!r} follows {column.cells[before]!r}"
            raise InputError(f"{column.place(index)}: {cells}, but {cause}")


def _times(column: Column, unit: str) -> tuple[list[Fraction], str]:
    """Each cell in seconds, or in slots if it has no unit of time, and the first cell's unit or DATE."""
    unit, marks = column.unit() or unit, column.decimal_marks()

    def read(cell: str) -> tuple[Fraction, str]:
        if re.match(r"\s*\d+([-/.]\d+[-/.]| [A-Za-z]{3,} )\d", cell):
            return _date(cell), DATE
        value, own = parse_quantity(cell, marks)
        if (own := own or unit) in HERTZ:
            raise InputError(f"{cell!r} is a rate, not a time")
        return value * SECONDS.get(own, 1), own

    found = column.parse(read)
    kinds = [(own in SECONDS, own == DATE) for _, own in found]
    if odd := next((index for index, kind in enumerate(kinds) if kind != kinds[0]), 0):
        raise InputError(
            f"{column.place(odd)}: {column.cells[odd]!r} and {column.cells[0]!r} differ in kind of unit"
        )
    return [time for time, _ in found], found[0][1]


def _date(cell: str) -> Fraction:
    """Seconds since 1970. A date without a zone is taken as UTC."""
    try:
        moment = datetime.fromisoformat(cell.strip().replace("/", "-"))
    except ValueError:
        raise InputError(f"{cell[:40]!r} is not a date in the form 2030-12-31 23:59:59") from None
    return Fraction(
        (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1), 10**6
    )


class Trace(NamedTuple):
    """A log's (time, task) pairs. Times are seconds, or slots if `unit` is SLOTS."""

    events: list[tuple[Time, int]]
    unit: str  # how the log writes its times: a key of SECONDS, SLOTS or DATE

    def show(self, time: Time) -> str:
        """A moment as the log would write it."""
        if self.unit == DATE:
            with suppress(OverflowError):
                return (
                    (_EPOCH + timedelta(microseconds=round(time * 10**6)))
                    .isoformat(" ")
                    .removesuffix("+00:00")
                )
        return (
            f"slot {time}" if self.unit == SLOTS else show_time(Fraction(time), self.unit.replace(DATE, "s"))
        )


def read_trace(source: Source, tasks: Tasks, time_unit: str | None = None) -> Trace:
    """The events in a table with columns `time` and `task`. `time_unit` is that of bare numbers."""
    if (unit := unit_named(time_unit) if time_unit else "") is None:
        raise InputError(f"{time_unit!r} is not a unit of time: use {', '.join(SECONDS)} or {SLOTS}")
    grids, _ = _content(source)
    with located(source):
        roles = {"time": Role(_TIME, _SLOT), "task": NAME._replace(loose=f"{NAME.loose}|event")}
        columns = find_columns(grids, roles, ["time", "task"], MAX_LOG_ROWS)
        column = columns["time"]
        if unit and (titled := column.unit()) not in ("", unit):
            raise InputError(f"column {column.title!r} is in {titled}, which contradicts the unit {unit}")
        times, unit = _times(column, unit or SLOTS * column.title.lower().startswith("slot"))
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
        served = columns["task"].parse(_Names(tasks.names, len(tasks.deadlines)).get)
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
    """Audit a log against the deadlines as they were written, without rounding them."""
    timed = isinstance(tasks.deadlines, Times)
    deadlines: list[Time] = [d.seconds if isinstance(d, Quantity) else int(d) for d in tasks.deadlines]
    if timed == (trace.unit == SLOTS):
        if tasks.slot is None:
            raise InputError(
                "of the deadlines and the log, one is in slots and the other in time: give --slot"
            )
        factor = 1 / tasks.slot.seconds if timed else tasks.slot.seconds
        deadlines = [deadline * factor for deadline in deadlines]
    visits = Instance([1] * len(deadlines), tasks.visits).visits
    return audit_events(deadlines, None if visits is None else visits.tolist(), trace.events)
