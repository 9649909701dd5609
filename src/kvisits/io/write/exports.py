"""Saving a result in the format that a file's extension names."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kvisits.drawing.style import load_matplotlib
from kvisits.errors import InputError
from kvisits.io.files import Source, check_writable, format_of, located, write_atomic
from kvisits.io.text import as_cells
from kvisits.io.write.header import header
from kvisits.io.write.questions import SAVING
from kvisits.io.write.results import result_text
from kvisits.io.write.series import series_of
from kvisits.model import Instance, Result
from kvisits.model.units import Quantity
from kvisits.timed.tasks import Tasks
from kvisits.values import Ints

if TYPE_CHECKING:
    from kvisits.io.write.documents import Document

ONLY_JSON = ("json",)

_AMENDED = {
    "dbc": "the tasks must come from a DBC",
    "ldf": "give the LDF to add to, as in --bus in.ldf",
    "crontab": "the tasks must come from a crontab",
}
_CHUNK = 1 << 16


def check_output(path: Source, formats: Collection[str], inputs: Iterable[Source] = ()) -> None:
    """Raise InputError unless `path` has one of these extensions, can be written, and is none of `inputs`."""
    kind = format_of(path)
    if kind == "ldf" and formats == SAVING["stagger"].formats:
        raise InputError(f"cannot write {path}: LIN frames cannot share a slot, so use kvisits plan")
    if kind not in formats:
        choice = "one of " * (len(formats) > 1) + ", ".join(f".{own}" for own in formats)
        raise InputError(f"cannot write {path}: the extension must be {choice}")
    check_writable(path, inputs)
    if kind in ("svg", "png", "pdf"):
        load_matplotlib()


def check_origin(path: Source, tasks: Tasks | None) -> None:
    """Raise InputError if `path` is a DBC, an LDF or a crontab, and the tasks are not those of one."""
    kind = format_of(path)
    if kind in _AMENDED and (tasks is None or not tasks.come_from(kind)):
        given = "; pass them to save, as read_tasks gives them" * (tasks is None)
        raise InputError(f"cannot write {path}: {_AMENDED[kind]}{given}")
    _refuse_calendars(path, tasks is not None and "calendars" in tasks.columns)


def _refuse_calendars(path: Source, calendars: bool) -> None:
    if calendars and format_of(path) in ("csv", "h"):
        raise InputError(
            f"cannot write {path}: a cron job has more than a period and an offset, so use .crontab"
        )


def json_text(found: "Result | Document", **more: Any) -> Iterable[str]:
    """What a .json file of this holds, with `more` keys, in pieces."""
    if isinstance(found, Result):
        return result_text(found, **more)
    from kvisits.io.write.documents import document_to_json

    return [json.dumps(document_to_json(found) | more), "\n"]


def save(
    result: "Result | Document", path: Source, tasks: Tasks | None = None, table: str | None = None
) -> None:
    """Write a result as .json, or its schedule as .csv, a C header (.h) or a picture (.svg, .png, .pdf).

    Given the `tasks` that were read from a DBC or with an LDF, .dbc writes that database with start delays,
    and .ldf that file with one more schedule table, named `table`. Given those of a crontab, .crontab writes
    it with new minutes. What `explain`, `reductions` and the searches of `density` return is saved as .json,
    as their commands save it, and a formula also as .cnf.
    """
    if format_of(path) == "cnf" and not isinstance(result, Result):
        from kvisits.io.write.dimacs import dimacs

        return write_atomic(path, dimacs(result))
    check_output(path, SAVING[result.question].formats if isinstance(result, Result) else ONLY_JSON)
    check_origin(path, tasks)
    _refuse_calendars(path, isinstance(result, Result) and bool(result.instance.calendars))
    kind = format_of(path)
    if kind == "json" or not isinstance(result, Result):
        write_atomic(path, json_text(result))
    elif result.schedule is None and result.offsets is None:
        raise InputError(f"cannot write {path}: there is no schedule, so only .json can hold the result")
    elif tasks is not None and kind in _AMENDED:
        with located(f"cannot write {path}"):
            content = _amended(result, tasks, kind, table)
        write_atomic(path, content)
    elif (
        kind == "csv"
        and result.offsets is not None
        and result.instance.visits is None
        and not result.fixed_length
    ):
        write_atomic(path, _offset_table(result))
    elif kind == "csv":
        write_atomic(path, _table(result.instance, np.asarray(result.schedule)))
    elif kind == "h":
        write_atomic(path, header(result, Path(path).stem))
    else:
        from kvisits.io.write.pictures import picture

        write_atomic(path, picture(result, kind))


def _amended(result: Result, tasks: Tasks, kind: str, table: str | None) -> bytes:
    from kvisits.io.write.crontab import with_minutes
    from kvisits.io.write.dbc import with_start_delays
    from kvisits.io.write.ldf import table_name, with_table

    if result.instance.timing is None or result.instance.names != tuple(tasks.names or ()):
        raise InputError("the result is not one of these tasks")
    if len(set(result.resources or ())) > 1:
        raise InputError("the file describes one bus, and the tasks are on several: save them as .csv")
    if kind != "ldf":
        return (with_start_delays if kind == "dbc" else with_minutes)(result, tasks)
    return with_table(result, tasks, table_name(tasks, table))


def _table(instance: Instance, slots: Ints) -> Iterator[str]:
    """A row a slot."""
    step, unit = _step(instance)
    cells = None if instance.names is None else [*map(_quoted, as_cells(instance.names)), ""]
    yield f"{_mark(instance)}slot,start{unit},task\n"
    for low in range(0, len(slots), _CHUNK):
        tasks = slots[low : low + _CHUNK].tolist()
        starts = _multiples(step, range(low, low + len(tasks)))
        rows = enumerate(zip(starts, map(cells.__getitem__, tasks) if cells else tasks, strict=True), low + 1)
        yield "".join([f"{slot},{start},{task}\n" for slot, (start, task) in rows])


def _offset_table(result: Result) -> Iterator[str]:
    """A row a task or, where a system's gaps vary, a row for each visit in the cycle."""
    instance, series = result.instance, series_of(result)
    (step, unit), resources = _step(instance), instance.resource_names
    names = list(map(_quoted, as_cells(instance.names))) if instance.names else range(len(instance))
    cells = {name: f"{_quoted(cell)}," for name, cell in zip(resources, as_cells(resources), strict=True)}
    yield f"{_mark(instance)}name,{'resource,' * bool(resources)}period{unit},offset{unit}\n"
    for task, resource, every, first in series:
        period, offset = _multiples(step, (every, first))
        yield f"{names[task]},{cells.get(resource, '')}{period},{offset}\n"


def _step(instance: Instance) -> tuple[Fraction, str]:
    """The length of a slot in the unit of the table's times, and that unit as a title ends in it."""
    if instance.timing is None:
        return Fraction(1), ""
    step, unit = Quantity.of(instance.timing.slot, instance.timing.unit)
    return step, f" ({unit})"


def _mark(instance: Instance) -> str:
    """Without a byte-order mark, Excel assumes a code page."""
    return "" if all(map(str.isascii, (instance.names or ()) + instance.resource_names)) else "\ufeff"


def _quoted(cell: str) -> str:
    """Any delimiter that a spreadsheet may split at is kept inside quotes."""
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\n]', cell) else cell


def _multiples(step: Fraction, counts: Iterable[int]) -> Iterator[int | str]:
    """Each count times `step`, to 12 decimal places."""
    top, bottom = step.as_integer_ratio()
    for count in counts:
        whole, rest = divmod(count * top, bottom)
        yield f"{whole}.{rest * 10**12 // bottom:012}".rstrip("0") if rest else whole
