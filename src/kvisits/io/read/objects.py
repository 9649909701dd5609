"""Tasks in JSON."""

import re
from dataclasses import replace
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import located, parse_json
from kvisits.io.read.decoding import ASK_ENCODING, UNTOLD
from kvisits.io.read.grids import record_grid, refuse_sheet
from kvisits.io.read.keys import respelt
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.results import (
    columns_in,
    instance_from_json,
    instance_part,
    loads_from_json,
    queue_from_json,
    visits_in,
)
from kvisits.io.read.tables import table_tasks
from kvisits.io.text import line_at
from kvisits.model.columns import COLUMNS, EMPTY, OF_SYSTEMS, TIMED
from kvisits.model.times import Times
from kvisits.model.units import Quantity, parse_time
from kvisits.timed.tasks import Tasks
from kvisits.values import MAX_VALUE, changed


def looks_like_json(text: str) -> bool:
    """Whether `text` opens a JSON object, or a list of objects or strings."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{"])', text))


def json_value(text: str) -> Any:
    """The value in a file's text, all of which must have been decoded."""
    if UNTOLD in text:
        raise InputError(f"line {line_at(text, text.index(UNTOLD))}: {ASK_ENCODING}")
    return parse_json(text)


def tasks_from(content: Any, reading: Reading = PLAIN) -> Tasks:
    """The tasks in what `read_content` returned."""
    if isinstance(content, Tasks):
        return content
    data = instance_part(content)
    if isinstance(data, list):
        data = {"tasks" if data and isinstance(data[0], dict) else "deadlines": data}
    if not isinstance(data, dict):
        return Tasks.of(instance_from_json(data))
    data = respelt(data, reading.loads)
    refuse_sheet(reading.sheet)
    if isinstance(data.get("tasks"), list) and "deadlines" not in data:
        tasks = table_tasks([record_grid(data["tasks"])], reading)
        for own in COLUMNS.values():
            if own.role and own.key not in ("visits", "names") and data.get(own.key) is not None:
                raise InputError(f"{own.key!r} cannot stand beside 'tasks': give each row its {own.role!r}")
        if (visits := visits_in(data)) is not None:
            if tasks.visits is not None:
                raise InputError("'visits' is given both for the whole table and in its rows")
            tasks = replace(tasks, visits=visits)
    else:
        reading.refuse_picks("a JSON object with a list of deadlines")
        if data.get("within") is not None and data.get("after") is None:
            raise InputError("'within' limits a chain, and no task follows another: give 'after' too")
        keys = [key for key, own in TIMED.items() if own.role]
        if isinstance(data.get("deadlines"), list):  # one time for all tasks
            data |= {
                key: [data[key]] * len(data["deadlines"]) for key in keys if isinstance(data.get(key), str)
            }
        times = {key: _times(data[key], key) for key in keys if _has_text(data.get(key))}
        in_slots = {
            key: [MAX_VALUE if key == "deadlines" else 1] * len(found) for key, found in times.items()
        }
        later = {key: own for key, own in columns_in(data).items() if times and key in OF_SYSTEMS[1:]}
        tasks = Tasks.of(
            instance_from_json(data | in_slots | dict.fromkeys(later))
        )  # they would need real times
        tasks = changed(tasks, **later | times)
    if data.get("slot") is not None:
        with located("'slot'"):
            tasks = replace(tasks, slot=parse_time(str(data["slot"])))
    whole = content if isinstance(content, dict) and "instance" in content else data
    return _with_loads(tasks, whole) if reading.loads else tasks


def _with_loads(tasks: Tasks, data: dict[str, Any]) -> Tasks:
    """The tasks with the loads of a JSON object, as durations if it has their unit."""
    if data.get("loads") is None:
        return tasks
    found = loads_from_json(data, len(tasks.deadlines))
    if "load_unit" not in found:
        return replace(tasks, loads=found["loads"])
    tasks = replace(tasks, durations=Times.multiples(found["load_unit"], list(found["loads"])))
    queue = queue_from_json(data)
    if not tasks.slot or len(queue["priorities"] or ()) != len(tasks.deadlines):
        return tasks
    return replace(
        tasks, can_priorities=queue["priorities"], blocking=queue.get("blocking", 0) * tasks.slot.seconds
    )


def _has_text(values: Any) -> bool:
    return isinstance(values, list) and str in set(map(type, values))


def _times(values: list[Any], key: str) -> Times:
    """A list of texts such as "10 ms", for one of the columns. 0 needs no unit."""
    column, times = TIMED[key], list[Quantity | None]()
    for index, value in enumerate(values):
        with located(f"{key!r} at index {index}"):
            text = "0 s" if not column.least and value in (0, "0", None) else str(value)
            if text.isdigit():
                raise InputError(f"{value!r} is no time: give a unit, or write every number without quotes")
            empty = value is None and column.empty == EMPTY
            times.append(None if empty else parse_time(text, zero=not column.least))
    return Times(times)
