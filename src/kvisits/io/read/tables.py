"""Tables with a row for each task."""

from collections.abc import Iterable
from dataclasses import replace

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read import frames, matrices
from kvisits.io.read.columns import NAME, Column, Role, find_columns
from kvisits.io.read.grids import Grid
from kvisits.io.read.lists import amounts
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.text import counted
from kvisits.timed.tasks import Amounts, Tasks, Times
from kvisits.timed.units import SLOTS, Quantity, parse_amount, unit_named

MAX_TASK_ROWS = 200_000

_RATE = r"((update|poll|polling|sample|sampling|refresh|repetition) )?(rate|frequency|freq)"
_LEAST, _GAP = r"(min|minimum|minimal|least|shortest)", r"gap|interval|period|cycle ?time"
_ROLES = {
    **matrices.ROLES,
    "name": NAME,
    "deadline": Role(
        rf"(max(imum)? ?)?(deadline|period|interval|gap|cycle ?time)s?|(gen ?)?({frames.FRAME}) ?cycle ?time",
        rf"(?!.*\b{_LEAST}\b).*\b(deadline|period|interval)\b.*|every|periodicity|{_RATE}",
    ),
    "least gap": Role(
        rf"{_LEAST} ?({_GAP}|delay( time)?|distance|separation|spacing)s?|({_GAP}) minimum|inhibit time",
        rf".*\b{_LEAST} .*\b({_GAP})\b.*",
    ),
    "visits": Role(r"((number of|num|no of|n) )?(visits|repeats|repetitions)|visit( count)?|k"),
    "duration": Role(
        r"durations?|wcet|(execution|exec|service|transmission|transmit|tx|air) ?time", r".*\bduration\b.*"
    ),
    "slot time": Role(r"(frame )?slot time", spare=True),
    "id": frames.ID,
    "format": frames.FORMAT,
    "dlc": frames.DLC,
    "size": frames.SIZE,
}
_LOAD = {"load": Role(r"loads?|weights?|costs?")}


def table_tasks(grids: Iterable[Grid], reading: Reading = PLAIN) -> Tasks:
    """The tasks in whichever of `grids` is a table of them."""
    columns = _task_rows(
        find_columns(grids, _ROLES | _LOAD if reading.loads else _ROLES, ["deadline"], MAX_TASK_ROWS)
    )
    names = _names(columns["name"]) if "name" in columns else None
    deadlines = _deadlines(columns["deadline"])
    visits = _visits(columns["visits"]) if "visits" in columns else None
    duration = columns.get("duration") or columns.get("slot time")
    if duration and "duration" not in columns:
        note(f"the column {duration.title!r} is read as the duration")
    size, link = columns.get("dlc") or columns.get("size"), reading.link
    durations = None if duration is None else _durations(duration, deadlines)
    min_gaps = _min_gaps(columns["least gap"], deadlines) if "least gap" in columns else None
    loads = columns["load"].parse(_load) if "load" in columns else None
    ids = frames.identifiers(columns["id"], columns.get("format")) if "id" in columns else None
    tasks = Tasks(deadlines, visits, durations, names, min_gaps=min_gaps, loads=loads, ids=ids)
    if size and not link and not reading.cluster and reading.sizes:
        note(f"the column {size.title!r} is not used without a bit rate, such as --bitrate 500k")
    return frames.sized(tasks, size, link, columns.get("id")) if size and link else tasks


def _task_rows(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns with a row a task."""
    if "dlc" in columns:  # any other length is a signal's
        columns.pop("size", None)
    if key := matrices.frame_key(columns):
        return matrices.by_frame(columns, key)
    needed = [column.cells for role, column in columns.items() if not (_ROLES | _LOAD)[role].spare]
    if len(needed) == len(columns):  # only a spare column lets an empty row through
        return columns
    rows = [index for index, cells in enumerate(zip(*needed, strict=True)) if any(map(str.strip, cells))]
    if not rows:
        raise InputError(f"{columns['deadline'].place(0)}: the cell is empty")
    return {role: column.select(rows) for role, column in columns.items()}


def _quantities(column: Column, empty: str = "", zero: bool = False) -> list[Quantity]:
    unit, marks = column.unit(), column.decimal_marks().replace(",", "")  # "1,200" is never guessed at
    if not unit:
        column = _joined_with_units(column)
    return column.parse(lambda cell: parse_amount(cell.strip() or empty, unit, marks, zero))


def _joined_with_units(column: Column) -> Column:
    """Bare numbers with the units from a column of those, unless it holds other units, such as volts."""
    units = column.units
    if units is None or column.has_units() or not any(unit_named(unit.strip()) for unit in units.cells):
        return column
    pairs = [(cell.strip(), unit.strip()) for cell, unit in zip(column.cells, units.cells, strict=True)]
    for index, (cell, unit) in enumerate(pairs):
        if cell and not unit_named(unit):
            raise InputError(
                f"{units.place(index)}: {unit!r} is no unit of time, but other rows have one; "
                f"correct it, or put the unit of {column.title!r} in its title"
            )
    note(f"the column {column.title!r} takes its units from the column {units.title!r}")
    return replace(column, cells=[cell and f"{cell} {unit}" for cell, unit in pairs])


def _deadlines(column: Column) -> Amounts:
    deadlines = amounts(_quantities(column), column.place)
    if not isinstance(deadlines, Times) and any(word in column.title.lower() for word in ("rate", "freq")):
        raise InputError(f"column {column.title!r}: a rate needs its unit, as in '{column.title} (Hz)'")
    return deadlines


def _durations(column: Column, deadlines: Amounts) -> Amounts:
    found = _quantities(column, empty=f"1 {SLOTS}")
    durations = amounts(found, column.place)
    if empty := [index for index, cell in enumerate(column.cells) if not cell.strip()]:
        others = f", here and in {counted(len(empty) - 1, 'later row')}" if empty[1:] else ""
        note(f"{column.place(empty[0])}: an empty duration is read as one slot{others}")
    if isinstance(deadlines, Times) and any(not amount.unit for amount in found):
        note(f"the column {column.title!r} has no unit and is read as a number of slots")
    return durations


def _min_gaps(column: Column, deadlines: Amounts) -> Amounts | None:
    """An empty cell, a dash or 0 is no least gap."""
    column = replace(column, cells=["" if cell.strip() == "-" else cell for cell in column.cells])
    found = _quantities(column, "0", zero=True)
    if not any(gap.value for gap in found):
        return None
    min_gaps = amounts(found, column.place)
    if isinstance(deadlines, Times) and not any(gap.unit for gap in found):
        raise InputError(column.no_unit())
    for index, (gap, deadline) in enumerate(zip(found, deadlines, strict=True)):
        in_time = gap.timed and isinstance(deadline, Quantity) and gap.seconds > deadline.seconds
        if in_time or (not gap.timed and isinstance(deadline, int) and gap.value > deadline):
            raise InputError(
                f"{column.place(index)}: the least gap, {gap}, is above the deadline, {deadline}"
            )
    return min_gaps


def _visits(column: Column) -> list[int] | None:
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


def _names(column: Column) -> list[str] | None:
    if not any(map(str.strip, column.cells)):
        return None
    rows: dict[str, int] = {}
    for index, name in enumerate(map(str.strip, column.cells)):
        if not name:
            raise InputError(f"{column.place(index)}: the name is empty")
        if name in rows:
            raise InputError(f"{column.place(index)}: the name {name!r} repeats that of row {rows[name]}")
        rows[name] = column.rows[index]
    if name.lower().rstrip(":") in ("total", "totals", "grand total"):
        raise InputError(
            f"{column.place(index)}: {name!r} looks like a sum: delete the row, or rename the task"
        )
    return list(rows)
