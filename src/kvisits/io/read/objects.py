"""Tasks in JSON."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.read.grids import record_grid, refuse_sheet
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.tables import ROLES, table_tasks
from kvisits.io.read.titles import is_near, read_title
from kvisits.io.results import instance_from_json, instance_part, loads_from_json, visits_in
from kvisits.timed.tasks import Tasks, Times
from kvisits.timed.units import SLOTS, Quantity, parse_time
from kvisits.values import MAX_VALUE

# The keys with an item a task, and the columns of a table that they stand for.
_LISTS = {
    "deadlines": "deadline",
    "visits": "visits",
    "durations": "duration",
    "min_gaps": "least gap",
    "names": "name",
}
_KEYS = (*_LISTS, "tasks", "slot")


def looks_like_json(text: str) -> bool:
    """Whether `text` opens a JSON object, or a list of objects or strings."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{"])', text))


def tasks_from(content: Any, reading: Reading = PLAIN) -> Tasks:
    """The tasks in what `read_content` returned."""
    if isinstance(content, Tasks):
        return content
    data = instance_part(content)
    if isinstance(data, list):
        data = {"tasks" if data and isinstance(data[0], dict) else "deadlines": data}
    if not isinstance(data, dict):
        return Tasks.of(instance_from_json(data))
    data = _respelt(data, reading.loads)
    refuse_sheet(reading.sheet)
    if isinstance(data.get("tasks"), list) and "deadlines" not in data:
        tasks = table_tasks([record_grid(data["tasks"])], reading)
        for key in data.keys() & {"min_gaps", "durations"}:
            if data[key] is not None:
                raise InputError(f"{key!r} cannot stand beside 'tasks': give each row its {_LISTS[key]!r}")
        if (visits := visits_in(data)) is not None:
            if tasks.visits is not None:
                raise InputError("'visits' is given both for the whole table and in its rows")
            tasks = replace(tasks, visits=visits)
    else:
        reading.refuse_picks("a JSON object with a list of deadlines")
        keys = "deadlines", "durations", "min_gaps"
        if isinstance(data.get("deadlines"), list):  # one time for all tasks
            data |= {
                key: [data[key]] * len(data["deadlines"]) for key in keys if isinstance(data.get(key), str)
            }
        times = {key: _times(data[key], key) for key in keys if _has_text(data.get(key))}
        in_slots = {
            key: [MAX_VALUE if key == "deadlines" else 1] * len(found) for key, found in times.items()
        }
        tasks = replace(Tasks.of(instance_from_json(data | in_slots)), **times)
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
    return replace(
        tasks, durations=Times(Quantity(load * found["load_unit"], "s") for load in found["loads"])
    )


def _has_text(values: Any) -> bool:
    return isinstance(values, list) and bool(values) and isinstance(values[0], str)


def _times(values: list[Any], key: str) -> Any:
    times = []
    for index, value in enumerate(values):
        with located(f"{key!r} at index {index}"):
            if str(value).isdigit():
                raise InputError(f"{value!r} is no time: give a unit, or write every number without quotes")
            times.append(parse_time(str(value), zero=key == "min_gaps"))
    return Times(times)


def _respelt(data: dict[str, Any], loads: bool) -> dict[str, Any]:
    """The object with its keys as we spell them, and its whole numbers as integers."""
    found = dict(data)
    for key, value in data.items():
        if key in _KEYS or value is None or (key == "loads" and loads):
            continue
        meant, sure = _meant(key, isinstance(value, list), loads)
        unit = read_title(key)[1]
        if unit not in ("", SLOTS) and meant in ("deadlines", "durations", "min_gaps", "slot"):
            value = [f"{item} {unit}" for item in value] if isinstance(value, list) else f"{value} {unit}"
        in_rows = (
            meant in ("deadlines", "names")
            and isinstance(data.get("tasks"), list)
            and "deadlines" not in data
        )
        if (
            meant is None
            or found.get(meant) == value
            or (in_rows and all(isinstance(row, dict) for row in data["tasks"]))
        ):
            continue
        if found.get(meant) is None and not sure:
            raise InputError(f"the key {key!r} is unknown: did you mean {meant!r}?")
        if found.get(meant) is None:
            found[meant] = value
        elif sure and meant not in data:
            raise InputError(f"two keys could be {meant!r}, and they differ: rename one, such as {key!r}")
        elif key != "periods" or data.get("min_gaps") is None:
            note(f"the key {meant!r} is read, and not {key!r}")
    return found | {key: _whole(found[key]) for key in found.keys() & {*_LISTS, "loads"} - {"names"}}


@lru_cache(1000)
def _meant(key: str, listed: bool, loads: bool) -> tuple[str | None, bool]:
    """The key that this one is a spelling of, or else a near miss of, and which of the two.

    Under another title, such as "runtime", only a list is about the tasks: one value may be about anything.
    """
    words, unit, _ = read_title(key)
    joined, keys = words.replace(" ", ""), (*_KEYS, "loads")[: len(_KEYS) + loads]
    for meant in keys:
        if joined == meant.replace("_", "") or (
            meant == "slot" and re.fullmatch(r"slot(length|size)", joined)
        ):
            return meant, not unit or meant not in ("visits", "names", "tasks", "loads")
    if listed:
        for meant, role in _LISTS.items():
            patterns = f"{ROLES[role].titles}|{ROLES[role].last}" if meant != "names" else r"(task ?)?names?"
            if re.fullmatch(patterns, words) or re.fullmatch(patterns, words.removesuffix("s")):
                return meant, True
    for meant in keys:
        plain = meant.replace("_", "")
        singular = joined == plain[:-1] and meant not in ("names", "tasks", "slot")
        if (
            singular
            or (joined, meant) == ("k", "visits")
            or (len(plain) > 4 and (is_near(joined, plain) or is_near(joined, plain[:-1])))
        ):
            return meant, False
    return None, False


def _whole(value: Any) -> Any:
    """4.0 is 4, as many programs write it."""
    if isinstance(value, list):
        return (
            [_whole(item) if type(item) is float else item for item in value]
            if float in set(map(type, value))
            else value
        )
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value
