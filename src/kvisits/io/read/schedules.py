"""Somebody's own schedule: a row a slot, a row a visit, or a row a task with its offset."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from kvisits.check.audit import Entries, Offsets, Tables
from kvisits.engine.counting import ranks
from kvisits.errors import InputError
from kvisits.io.files import Source, located, note
from kvisits.io.read.columns import Column, note_choices, note_unused
from kvisits.io.read.events import SLOT_TITLES, TIME_TITLES, Names, read_rows
from kvisits.io.read.finding import find_columns
from kvisits.io.read.frames import ID
from kvisits.io.read.grids import text_rows
from kvisits.io.read.headers import NoColumn, NoHeader
from kvisits.io.read.ldf import table_entries
from kvisits.io.read.lin import cluster_in, is_ldf
from kvisits.io.read.moments import DATE, Clock
from kvisits.io.read.options import Reading
from kvisits.io.read.results import result_from_json
from kvisits.io.read.system_schedules import tables_in, tables_of
from kvisits.io.read.titles import read_title
from kvisits.io.text import counted
from kvisits.io.write.questions import SAVING
from kvisits.model import IDLE, Instance, Result, held
from kvisits.model.gaps import span_text
from kvisits.model.schedule import MAX_CYCLE
from kvisits.model.titles import NAME, RESOURCE, Role
from kvisits.model.units import SLOTS, parse_quantity
from kvisits.values import MAX_VALUE, Ints, common_multiple, whole_numbers

MAX_SCHEDULE_ROWS = 2_000_000

ROLES = {
    "task": NAME._replace(loose=f"{NAME.loose}|frame( name)?"),
    "slot": Role(SLOT_TITLES),
    "start": Role(TIME_TITLES, words=("start", "timestamp")),
    "delay": Role(r"delay( time)?|slot (time|length|width)", words=("delay",)),
    "offset": Role(r"offset|start delay( time)?", "phase", words=("offset",)),
    "resource": RESOURCE,
    "period": Role(
        r"period|interval|cycle ?time",
        r"(.+ )?(period|interval|rate|frequency)( .+)?",
        words=("period", "interval"),
    ),
}


def read_schedule(
    source: Source,
    instance: Instance,
    cycle: int | None = None,
    table: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Ints | Offsets | Tables:
    """The task in each slot, or each task's period and offset, in a table, a list, an LDF or a result file.

    `cycle` is the number of slots after which it repeats, if the rows end sooner. `table` picks an LDF's.
    The other arguments are those of `read_tasks`. A system gets `Tables`, one for each resource.
    """
    found = _read(
        source, instance, cycle, Reading.of(table=table, columns=columns, sheet=sheet, encoding=encoding)
    )
    return found if isinstance(found, Tables) else _padded(found, instance, cycle)


def _padded(found: Ints | Offsets, instance: Instance, cycle: int | None) -> Ints | Offsets:
    """The table, with idle slots up to the length of its cycle."""
    if cycle is None:
        return found
    if instance.visits is not None or isinstance(found, Offsets):
        raise InputError("the length of a cycle applies neither to visit counts nor to a table of offsets")
    if not len(found) <= cycle <= MAX_CYCLE:
        raise InputError(
            f"a cycle of {cycle:,} slots must hold the table's {len(found):,}, and at most {MAX_CYCLE:,}"
        )
    slots = np.append(found, np.full(cycle - len(found), IDLE))
    return Entries.of(slots, found.faults) if isinstance(found, Entries) else slots


def _read(source: Source, instance: Instance, cycle: int | None, reading: Reading) -> Ints | Offsets | Tables:
    grids, content = read_rows(source, reading, instance.names)
    names = Names(instance.names, len(instance))
    with located(source):
        if not grids:
            reading.refuse_picks("a JSON schedule")
        if isinstance(content, dict) and content.get("offsets"):
            result = result_from_json(content) if instance.system or not content.get("schedule") else None
            if result and (instance.system or result.instance.system or SAVING[result.question].shares_slots):
                return tables_of(result, instance)
            if result:
                return _json_offsets(result, names, len(instance))
        if isinstance(content, dict | list):
            return _json_slots(content, names, len(instance))
        if content and is_ldf(content):
            return table_entries(cluster_in(content), reading.table, instance)
        # A list may begin with a task whose name, such as "beacon", would pass for a title.
        first = re.split(r"[,;\t]", (content or "").strip().partition("\n")[0])
        if not any(first) or None in map(names.get, first) or reading.columns:
            try:
                columns = find_columns(
                    grids, ROLES, ["task"], MAX_SCHEDULE_ROWS, picks := reading.picks(ROLES)
                )
            except NoHeader as error:
                if content is None or isinstance(error, NoColumn):
                    raise
            else:
                note_choices(columns)
                if not instance.resources:
                    columns.pop("resource", None)
                note_unused(columns.values())
                if instance.system:
                    return tables_in(columns, instance, partial(_of_resource, cycle=cycle))
                if ID.fits(read_title(columns["task"].title)[0]) and "task" not in picks:
                    names = Names(instance.names, len(instance) * (instance.names is None))  # no indices
                return _table(columns, columns["task"].parse(names.find), instance, cycle)
        return np.array(_listed_slots(content, names), np.int64)


def _json_offsets(result: Result, names: Names, size: int) -> Offsets:
    theirs = result.instance
    tasks = list(map(names.find, theirs.names)) if theirs.names and names.exact else list(range(len(theirs)))
    if sorted(tasks) != list(range(size)) or len(result.offsets or ()) != size:
        raise InputError(f"it must give an offset to each of the {size:,} tasks")
    order = np.argsort(tasks)
    return Offsets(theirs.periods[order], whole_numbers(result.offsets, "offset", least=0)[order])


def _json_slots(content: Any, names: Names, size: int) -> Ints:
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


def _listed_slots(text: str, names: Names) -> list[int]:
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
            [cells] = text_rows([line.strip().removesuffix(delimiter) + "\n"], delimiter)
            slots += map(names.find, cells)
    return slots


def _table(
    columns: dict[str, Column], tasks: list[int], instance: Instance, cycle: int | None
) -> Ints | Offsets:
    if not "".join(columns["task"].cells).strip() and "delay" not in columns:
        raise InputError(f"column {columns['task'].title!r}: no row names a task")
    place = columns.get("start") or (None if "slot" in columns else columns.get("offset"))
    if place and place is columns.get("offset") and ("period" in columns or len(set(tasks)) == len(tasks)):
        return _offsets(columns, tasks, instance)
    delays = _in_slots(columns["delay"], instance, least=1) if "delay" in columns else None
    if delays and not place:
        *starts, end = accumulate(delays, initial=0)
        return _visits(starts, tasks, instance, cycle or end, columns["delay"])
    if not delays and (numbers := _slot_numbers(columns, place, instance)):
        slots = np.full(max(numbers) + 1, IDLE, np.int64)
        slots[numbers] = tasks
        if "slot" in columns or not place or not _ends_in_a_long_visit(slots, instance):
            return slots
    assert place is not None
    starts = _in_slots(place, instance)
    end = _end_of_delays(starts, delays, columns["delay"]) - min(starts) if delays else 0
    return _visits(starts, tasks, instance, cycle or end or None, place)


def _ends_in_a_long_visit(slots: Ints, instance: Instance) -> bool:
    """Whether the last row is the only one of a task that holds several slots, so that rows are visits."""
    last = slots[-1]
    return bool(last != IDLE and instance.durations[last] > 1 and np.count_nonzero(slots == last) == 1)


def _end_of_delays(starts: list[int], delays: list[int], column: Column) -> int:
    """When the last row's delay ends. No other may reach past the next start."""
    order = sorted(range(len(starts)), key=starts.__getitem__)
    for index, after in pairwise(order):
        if starts[index] < starts[after] < starts[index] + delays[index]:
            cause = f"reaches past the start of row {column.rows[after]}"
            raise InputError(f"{column.place(index)}: {column.cells[index]!r} {cause}")
    return starts[order[-1]] + delays[order[-1]]


def _slot_numbers(columns: dict[str, Column], start: Column | None, instance: Instance) -> list[int] | None:
    """Each row's slot, from 0, or None if the start times show that rows are visits and not slots.

    A column of slots may count from any number, but must have no gaps.
    """
    numbers: Sequence[Any] = columns["task"].rows
    if column := columns.get("slot"):
        numbers = column.parse(lambda cell: parse_quantity(cell, marks="").value)
        idle = "with an empty task if it is idle; for a row a visit, title the column 'start'"
        _refuse_skips(column, numbers, f"each slot needs one row, {idle}")
    elif not start and _first_skip(numbers):
        note("an empty row in the schedule is read as an idle slot")
    if start and (instance.timing or not column):
        times, slot = _times(start, instance)
        first = min(times)
        found = [round((time - first) / (slot or 1), 2) for time in times]
        if not column:
            return None if _first_skip(found) else list(map(int, found))
        if slot:
            _refuse_skips(
                start, found, f"each row must start one slot of {span_text(instance, 1)} after the last"
            )
    low = min(numbers)
    return [int(number - low) for number in numbers]


def _first_skip(numbers: Sequence[Any]) -> tuple[int, int] | None:
    """The indices of the first two numbers, in rising order, that are not one apart."""
    ordered = pairwise(sorted(range(len(numbers)), key=numbers.__getitem__))
    return next(((before, index) for before, index in ordered if numbers[index] != numbers[before] + 1), None)


def _refuse_skips(column: Column, numbers: Sequence[Any], cause: str) -> None:
    if skip := _first_skip(numbers):
        before, index = skip
        cells = f"{column.cells[index]!r} follows {column.cells[before]!r}"
        raise InputError(f"{column.place(index)}: {cells}, but {cause}")


def _times(column: Column, instance: Instance) -> tuple[list[Fraction], Fraction | None]:
    """The column's values, and the length of a slot if they are times. Dates count from the earliest."""
    clock = Clock(column, "")
    counts, steps = clock.read(column)
    clock.confirm()
    times, unit = [Fraction(count, steps) for count in counts.tolist()], clock.unit
    if unit in ("", SLOTS):
        return times, None
    if instance.timing is None:
        raise InputError(f"column {column.title!r} holds times, and the tasks are in slots: give --slot")
    first = min(times) if unit == DATE else 0
    return [time - first for time in times], instance.timing.slot


def _in_slots(column: Column, instance: Instance, least: int = 0) -> list[int]:
    """The column's values as whole numbers of slots."""
    times, slot = _times(column, instance)
    if instance.timing and not column.unit() and not column.has_units():
        raise InputError(column.no_unit())
    found = [round(time / (slot or 1), 2) for time in times]
    for index, count in enumerate(found):
        if count.denominator != 1 or not least <= count <= MAX_VALUE:
            cause = "no whole number of slots" + (f" of {span_text(instance, 1)}" if slot else "")
            cause = cause if count.denominator != 1 else "too small" if count < least else "too large"
            raise InputError(f"{column.place(index)}: {column.cells[index]!r} is {cause}")
    return list(map(int, found))


def _visits(
    starts: list[int], tasks: list[int], instance: Instance, cycle: int | None, column: Column
) -> Ints:
    """The slots of rows that each start a visit, which lasts its duration unless the next row comes first."""
    if max(*starts, cycle or 0) >= MAX_CYCLE:
        raise InputError(f"the schedule is longer than the limit of {MAX_CYCLE:,} slots")
    order = np.argsort(starts, kind="stable")
    begins, served = np.array(starts)[order], np.array(tasks)[order]
    for i in np.flatnonzero(np.diff(begins) == 0)[:1]:
        raise InputError(
            f"{column.place(order[i + 1])}: it starts in the same slot as row {column.rows[order[i]]}"
        )
    durations = held(instance.durations, served)
    if instance.visits is not None:
        length = end = begins[-1] + durations[-1]
    else:
        length = cycle or _shortest_cycle(begins, served, int(durations[-1]), instance)
        if (end := begins[0] + length) <= begins[-1]:
            raise InputError(
                f"{column.place(order[-1])}: it starts a whole cycle or more after the first row"
            )
    kept = np.minimum(durations, np.diff(begins, append=end))
    for i in np.flatnonzero((kept < durations) & (served == np.roll(served, -1)))[:1]:
        raise InputError(
            f"{column.place(order[i])}: this visit of {instance.label(served[i])} still lasts when its "
            "next one starts; give a row for each visit, or one for each slot, the idle ones too"
        )
    slots = np.full(length, IDLE, np.int64)
    slots[(np.repeat(begins, kept) + ranks(kept)) % length] = np.repeat(served, kept)
    return slots


def _shortest_cycle(begins: Ints, served: Ints, last_duration: int, instance: Instance) -> int:
    """Start times do not say when the table repeats, so take the most lenient length."""
    length = int(begins[-1]) + last_duration
    if instance.min_gaps is not None:
        firsts = dict(zip(served[::-1].tolist(), begins[::-1].tolist(), strict=True))
        lasts = dict(zip(served.tolist(), begins.tolist(), strict=True))
        needs = (lasts[task] - firsts[task] + int(instance.min_gaps[task]) for task in lasts.keys() - {IDLE})
        length = min(max([length, *needs]), MAX_CYCLE)
    shown = span_text(instance, length) if instance.timing else counted(length, "slot")
    note(f"the table is taken to repeat as soon as it can, after {shown}; if it does not, give --cycle")
    return length


def _of_resource(
    columns: dict[str, Column], tasks: list[int], instance: Instance, cycle: int | None
) -> tuple[Ints | Offsets, list[int] | None]:
    """The table of one resource and, if a task has several rows of offsets, each task's least."""
    if (
        columns.keys() & {"offset", "period", "start", "slot"} != {"offset", "period"}
        or IDLE in tasks
        or len(set(tasks)) == len(tasks)
    ):
        return _padded(_table(columns, tasks, instance, cycle), instance, cycle), None
    firsts = np.full(len(instance), MAX_VALUE)
    np.minimum.at(firsts, tasks, _in_slots(columns["offset"], instance))
    return _series(columns, tasks, instance), firsts.tolist()


def _series(columns: dict[str, Column], tasks: list[int], instance: Instance) -> Ints:
    """The cycle of rows that each repeat at their period."""
    column, periods = columns["offset"], np.array(_in_slots(columns["period"], instance, least=1))
    if (length := common_multiple(periods, MAX_SCHEDULE_ROWS)) is None or (
        length // periods
    ).sum() > MAX_SCHEDULE_ROWS:
        raise InputError(
            f"a task has several rows, and their cycle passes the limit of {MAX_SCHEDULE_ROWS:,} slots"
        )
    rows = np.repeat(np.arange(len(tasks)), length // periods)
    starts = (np.array(_in_slots(column, instance)) % periods)[rows] + ranks(length // periods) * periods[
        rows
    ]
    return _visits(
        starts.tolist(), np.array(tasks)[rows].tolist(), instance, length, column.select(rows.tolist())
    )


def _offsets(columns: dict[str, Column], tasks: list[int], instance: Instance) -> Offsets:
    """Without a column of periods, each task keeps its own."""
    rows: dict[int, int] = {}
    for index, task in enumerate(tasks):
        if task == IDLE or rows.setdefault(task, index) != index:
            raise InputError(
                f"{columns['task'].place(index)}: a table of offsets needs one row for each task"
            )
    for task in range(len(instance)):
        if task not in rows:
            raise InputError(f"there is no row for {instance.label(task)}")
    order = np.argsort(tasks)
    periods = (
        np.array(_in_slots(columns["period"], instance, least=1))[order]
        if "period" in columns
        else instance.periods
    )
    return Offsets(periods, np.array(_in_slots(columns["offset"], instance))[order])
