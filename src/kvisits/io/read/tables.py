"""Tables with a row for each task."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from operator import gt
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read import elastic, frames, matrices, systems
from kvisits.io.read.arbitration import arbitrated_rows
from kvisits.io.read.columns import Column, note_choices, note_unused
from kvisits.io.read.finding import find_columns
from kvisits.io.read.grids import UNCOMPUTED, Grid, Merged
from kvisits.io.read.lists import amounts
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.sendtypes import SEND_TYPE, Sent, send_notes, sent
from kvisits.io.text import counted
from kvisits.model.columns import COLUMNS, EMPTY, TIME, TIMED, TaskColumn
from kvisits.model.times import Times
from kvisits.model.titles import NAME, Role
from kvisits.model.units import SECONDS, SLOTS, Quantity, parse_amount, unit_named
from kvisits.timed.tasks import Amounts, Tasks

MAX_TASK_ROWS = 200_000

ROLES = {
    **matrices.ROLES,
    "name": NAME,  # it is chosen first
    **{own.role: own.titles for own in COLUMNS.values() if own.titles},
    "id": frames.ID,
    "pgn": frames.PGN,
    "format": frames.FORMAT,
    "id format": frames.ID_FORMAT,
    "source address": frames.SOURCE,
    "ide": frames.IDE,
    "fdf": frames.FDF,
    "brs": frames.SWITCH,
    "send type": SEND_TYPE,
    "dlc": frames.DLC,
    "size": frames.SIZE,
}
_EVENT = (
    r"|[-\u2013\u2014]+|0*[.,]?0+( ?[^\W\d]+)?|0+:00:00|n/?a|none|null"
    r"|((on[- ]?)?(event|change|request|demand)|spontan|triggered|if[- ]?active"
    r"|sporadic|(a|non[- ]?)(cyclic|periodic))"
    r"(?!.*(cycl|period|\bor\b))\D*([(\[].*[)\]])?"
)
_TIMED = [own.role for own in TIMED.values() if own.role]
_LOAD = {"load": Role(r"loads?|weights?|costs?", words=("weight",))}


def table_tasks(grids: Iterable[Grid], reading: Reading = PLAIN) -> Tasks:
    """The tasks in whichever of `grids` is a table of them."""
    roles = ROLES | (_LOAD if reading.loads else {}) | (elastic.ROLES if reading.elastic else {})
    picks = reading.picks(roles)
    columns, all_rows = _task_rows(
        find_columns(grids, roles, ["deadline"], MAX_TASK_ROWS, picks), picks, reading
    )
    note_choices(columns)
    found: dict[str, Any] = {"loads": columns["load"].parse(_load) if "load" in columns else None}
    remarks = []
    columns |= {role: _with_units(columns[role]) for role in ("deadline", "min rate") if role in columns}
    found |= elastic.elastic_columns(columns, _deadlines, bool(reading.link or reading.cluster))
    for key, own in COLUMNS.items():
        if own.role not in columns or key in (*found, "names", "after"):  # those depend on the resources
            continue
        read: Callable[..., Any] = _READERS.get(key) or partial(_optional, own)
        try:
            if own.unit == TIME and key != "deadlines":
                columns[own.role] = _with_units(columns[own.role])
            found[key] = read(columns[own.role], found.get("deadlines"))
        except InputError as error:
            if not ROLES[own.role].spare or own.role in picks:
                raise
            del columns[own.role]  # its title may mean something else, as a signal has an offset too
            remarks.append(str(error))
    _note_unused(columns, reading, remarks + systems.hints(columns))
    if (named := columns.get("name")) and reading.twins:
        found["names"] = list(map(str.strip, named.legible().cells))
    elif named:
        found["names"] = task_names(named, found.get("resources"))
    found |= {"rows": columns["deadline"].rows, "after": systems.after(columns, found)}
    tasks, size, link = Tasks(**found), columns.get("dlc") or columns.get("size"), reading.link
    tasks = frames.identified(tasks, columns)
    if not size or not link:
        return tasks
    tasks = frames.sized(tasks, size, link, columns)
    return arbitrated_rows(tasks, link, all_rows) if tasks.on_can and "id" in columns else tasks


def _note_unused(columns: dict[str, Column], reading: Reading, remarks: list[str]) -> None:
    size = columns.get("dlc") or columns.get("size")
    unused = {"frame", "signal"} | (set() if reading.link else {"dlc", "size", "brs", "fdf"})
    if not reading.link and not (reading.ids and columns.keys() & {"id", "pgn"}):
        unused |= {"id", "pgn", "format", "id format", "ide"}
    if "id" in columns or "pgn" not in columns or "pgn" in unused:
        unused.add("source address")
    used = [column for role, column in columns.items() if role not in unused]
    used += [units for role in (*_TIMED, "min rate") if role in columns and (units := columns[role].units)]
    if size and not reading.link and not reading.cluster and reading.sizes:
        hint = f"the column {size.title!r} is not used without a bit rate, such as --bitrate 500k"
        note_unused([*used, size], *remarks, hint)
    else:
        note_unused(used, *remarks)


def _task_rows(
    columns: dict[str, Column], picks: Mapping[str, str], reading: Reading
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The columns with a row for each periodic task, and with all rows. `picks` are the user's own roles."""
    if "dlc" in columns:  # any other length is a signal's
        columns.pop("size", None)
    for role in columns.keys() & {"format", "id format"}:
        if not frames.is_format(columns[role]):
            del columns[role]
    for role in columns.keys() & {"ide", "fdf", "brs"}:
        if any(frames.flag(cell) is None for cell in set(map(str.strip, columns[role].cells)) - {"", "-"}):
            del columns[role]
    columns = elastic.with_deadlines(columns)
    key = columns["frame"] if "frame" in picks and "frame" in columns else matrices.frame_key(columns)
    if key and "name" in picks and ("name" not in columns or key.title != columns["name"].title):
        key = None
    columns, notes = matrices.by_frame(columns, key) if key else (columns, [])
    periodless = elastic.periodless(columns) if reading.elastic else set()
    deadlines, names = columns["deadline"], columns.get("name")
    needed = [own.cells for role, own in columns.items() if not (ROLES | _LOAD | elastic.ROLES)[role].spare]
    filled = _is_own if names else str.strip
    rows = [
        index
        for index, cells in enumerate(zip(*needed, strict=True))
        if key or any(map(filled, cells)) or index in periodless
    ]
    events = {cell for cell in set(deadlines.cells) if re.fullmatch(_EVENT, cell.strip(), re.IGNORECASE)}
    others = {
        index: None
        for index in rows
        if (deadlines.cells[index] in events and index not in periodless)
        or _is_heading(names, deadlines, index)
    }
    timed = [index for index in rows if index not in others]
    if not timed:
        cause = f"is {cell!r}" if (cell := deadlines.cells[0].strip()) else "is empty"
        lack = "frame has a cycle time" if key else "row has a period"
        raise InputError(f"{deadlines.place(0)}: the cell {cause}, and no {lack}")

    def label(index: int) -> str:
        return (names and names.cells[index].strip()) or f"row {deadlines.rows[index]}"

    sends = columns.get("send type")
    periodic = [index for index in timed if not sends or sent(sends.cells[index]) is not Sent.NOT_CYCLIC]
    if sends and not periodic:
        raise InputError(
            f"{sends.place(timed[0])}: the cell is {sends.cells[timed[0]]!r}, and no row is cyclic"
        )
    send_types = {label(index): sends.cells[index] for index in timed} if sends else {}
    notes += send_notes(list(map(label, others)), send_types, "frame" if key else "row")
    if notes:
        note("; ".join(notes))
    if len(periodic) == len(deadlines.cells):
        return columns, columns
    return {role: column.select(periodic) for role, column in columns.items()}, columns


def _is_own(cell: str) -> bool:
    """Whether a cell adds something to the row above."""
    return bool(cell.strip()) and not isinstance(cell, Merged)


def _is_heading(names: Column | None, deadlines: Column, index: int) -> bool:
    """Whether one merged cell, such as "10 ms" above a group, spans the name and the deadline."""
    cells = (names.cells[index], deadlines.cells[index]) if names else ("", "")
    return cells[0] == cells[1] and any(isinstance(cell, Merged) for cell in cells)


def _quantities(column: Column, empty: str = "") -> list[Quantity]:
    read = _cell_reader(column)
    return column.parse(lambda cell: read(cell.strip() or empty))


def _cell_reader(column: Column, zero: bool = False) -> Callable[[str], Quantity]:
    marks = column.decimal_marks().replace(",", "")  # "1,200" is never guessed at
    return partial(parse_amount, unit=column.unit(), marks=marks, zero=zero)


def _with_units(column: Column) -> Column:
    """Bare numbers with the units from a column of those, unless it holds other units, such as volts."""
    units = column.units
    if not units or column.unit() or column.has_units() or not any(map(unit_named, units.cells)):
        return replace(column, units=None)
    pairs = [(cell.strip(), unit.strip()) for cell, unit in zip(column.cells, units.cells, strict=True)]
    for index, (cell, unit) in enumerate(pairs):
        if cell not in ("", "-") and not unit_named(unit):
            raise InputError(
                f"{units.place(index)}: {unit!r} is no unit of time, but other rows have one; "
                f"correct it, or put the unit of {column.title!r} in its title"
            )
    note(f"the column {column.title!r} takes its units from the column {units.title!r}")
    return replace(column, cells=[cell if cell in ("", "-") else f"{cell} {unit}" for cell, unit in pairs])


def _deadlines(column: Column, _: None = None) -> Any:
    if re.search(r"(rate|freq\w*)[ (\[]*(/|per )", column.title, re.IGNORECASE) and column.unit() in SECONDS:
        raise InputError(f"column {column.title!r}: give a rate in Hz, or title the column 'period'")
    deadlines = amounts(_quantities(column), column.place)
    if not isinstance(deadlines, Times) and any(word in column.title.lower() for word in ("rate", "freq")):
        raise InputError(f"column {column.title!r}: a rate needs its unit, as in '{column.title} (Hz)'")
    return deadlines


def _durations(column: Column, deadlines: Amounts) -> Any:
    found = _quantities(column, empty=f"1 {SLOTS}")
    empty = [index for index, cell in enumerate(column.cells) if not cell.strip()]
    if empty and any(amount.timed for amount in found):
        raise InputError(
            f"{column.place(empty[0])}: the cell is empty: give every task its duration, or none"
        )
    durations = amounts(found, column.place)
    if empty:
        others = f", here and in {counted(len(empty) - 1, 'later row')}" if empty[1:] else ""
        note(f"{column.place(empty[0])}: an empty duration is read as one slot{others}")
    if isinstance(deadlines, Times) and any(not amount.unit for amount in found):
        note(f"the column {column.title!r} has no unit and is read as a number of slots")
    return durations


def _optional(own: TaskColumn, column: Column, deadlines: Amounts) -> Any:
    """A column whose cells may be empty or a dash, or None if they all say nothing."""
    read, empty = _cell_reader(column, zero=not own.least), own.empty
    blank = None if empty in (None, EMPTY) else Quantity(Fraction(empty or 0), "")
    found = column.parse(lambda cell: blank if cell.strip() in ("", "-") else read(cell.strip()))
    if all(amount is None or amount.value == empty for amount in found):
        return None
    bare = not any(amount and amount.unit for amount in found)
    if bare and own.unit == TIME and isinstance(deadlines, Times):
        raise InputError(column.no_unit())
    values = amounts(found, column.place)
    if empty == EMPTY and isinstance(values, Times) and not isinstance(deadlines, Times):
        raise InputError(f"column {column.title!r} has times, and the deadlines count slots")
    return values


def _min_gaps(column: Column, deadlines: Amounts) -> Any:
    if (min_gaps := _optional(COLUMNS["min_gaps"], column, deadlines)) is None:
        return None
    if isinstance(min_gaps, Times):
        above = min_gaps.above(deadlines) if isinstance(deadlines, Times) else []
    else:
        above = [] if isinstance(deadlines, Times) else list(map(gt, min_gaps, deadlines))
    if any(above):
        at = above.index(True)
        raise InputError(
            f"{column.place(at)}: the minimum gap, {min_gaps[at]}, is above the deadline, {deadlines[at]}"
        )
    return min_gaps


def _visits(column: Column, _: Amounts) -> list[int] | None:
    forever = [cell.strip().lower() in ("", "forever") for cell in column.cells]
    if all(forever):
        return None
    if any(forever):
        raise InputError(f"{column.place(forever.index(True))}: give a visit count in every row, or in none")
    return column.parse(_count)


def _count(cell: str) -> int:
    amount = parse_amount(cell)
    if amount.unit:
        raise InputError(f"{cell!r} is not a visit count")
    return int(amount.value)


def _load(cell: str) -> int:
    amount = parse_amount(cell, zero=True)
    if amount.unit:
        raise InputError(f"{cell!r} is not a whole number: for times, title the column 'duration'")
    return int(amount.value)


def task_names(column: Column, resources: Sequence[Sequence[str]] | None = None) -> list[str] | None:
    """The names in a column, if it has any. They must differ, unless their tasks' `resources` do."""
    if not any(map(str.strip, column.cells)):
        return None
    names, twins = list(map(str.strip, column.legible().cells)), dict[str, list[int]]()
    for index, name in enumerate(names):
        if not name:
            raise InputError(f"{column.place(index)}: the name is empty")
        if name == UNCOMPUTED:
            raise InputError(f"{column.place(index)}: the name is {UNCOMPUTED}")
        for other in twins.setdefault(name, []):
            own, theirs = (set(resources[task]) if resources else set() for task in (index, other))
            if not own or not theirs or own & theirs:
                cause = f"the name {name!r} repeats that of row {column.rows[other]}"
                raise InputError(f"{column.place(index)}: {'; '.join([cause, *systems.hints({'': column})])}")
        twins[name].append(index)
    if name.lower().rstrip(":") in ("total", "totals", "grand total"):
        raise InputError(
            f"{column.place(index)}: {name!r} looks like a sum: delete the row, or rename the task"
        )
    return names


_READERS: dict[str, Callable[[Column, Any], Any]] = {  # for the columns that have rules of their own
    "deadlines": _deadlines,
    "visits": _visits,
    "durations": _durations,
    "min_gaps": _min_gaps,
    "senders": lambda column, _: systems.senders(column),
    "resources": lambda column, _: systems.resources(column),
}
