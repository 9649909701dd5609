"""Telling what kind of file holds the tasks, and reading it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import MAX_BYTES, Source, decode, located, parse_json, read_bytes
from kvisits.io.read.columns import NoHeader
from kvisits.io.read.dbc import MAX_DBC_BYTES, dbc_tasks, is_dbc
from kvisits.io.read.grids import MAX_TABLE_BYTES, is_workbook, record_grid, text_grids, workbook_grids
from kvisits.io.read.ldf import MAX_LDF_BYTES, is_ldf, is_lin, ldf_tasks, on_cluster
from kvisits.io.read.lists import parse_list
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.tables import table_tasks
from kvisits.io.results import instance_from_json, instance_part, loads_from_json, result_from_json, visits_in
from kvisits.model import Result
from kvisits.timed.tasks import Tasks, Times
from kvisits.timed.units import Quantity, parse_time
from kvisits.values import MAX_VALUE

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
_LIMITS = dict.fromkeys(_TABLE_SUFFIXES, MAX_TABLE_BYTES) | {".dbc": MAX_DBC_BYTES, ".ldf": MAX_LDF_BYTES}
_INSTANCE_KEYS = ("deadlines", "tasks", "visits", "durations", "min_gaps", "names", "slot")


def read_tasks(
    source: Source,
    *,
    bitrate: str | int | None = None,
    bus: Source | None = None,
    bits_per_byte: int | None = None,
    table: str | None = None,
) -> Tasks:
    """The tasks in a table, a DBC, an LDF, a list of deadlines, or a JSON instance or result.

    "-" is standard input. The other arguments are the command's options of the same names.
    """
    content = read_content(source, Reading.of(bitrate, bus, bits_per_byte, table))
    with located(source):
        return tasks_from(content)


def load(source: Source) -> Result:
    """The result in a JSON file that `save` wrote. Its claims are not checked: `verify` does that."""
    content = read_content(source)
    with located(source):
        return result_from_json(content)


def read_content(source: Source, reading: Reading = PLAIN) -> Any:
    """The Tasks in a file, or its JSON value unless `reading` has a bus. The content decides which it is."""
    suffix = Path(source).suffix.lower()
    data = read_bytes(source, _LIMITS.get(suffix, MAX_BYTES))
    with located(source):
        content = table_tasks(workbook_grids(data), reading) if is_workbook(data) else None
        if content is None:
            text = decode(data)
            if not text or text.isspace():
                raise InputError("it is empty")
            if suffix == ".ldf" or is_ldf(text):
                content = ldf_tasks(text, data, reading)
            elif suffix == ".dbc" or is_dbc(text):
                content = dbc_tasks(text, data, reading)
            else:
                del data
                content = _text_content(text, suffix, reading)
    return on_bus(content, reading)


def on_bus(content: Any, reading: Reading) -> Any:
    """What was read, with the frame times of an LDF. A bit rate must have found sizes to apply to."""
    if reading.link and (content.sizing is None or is_lin(content)):
        raise InputError(
            "--bitrate needs sizes: give a DBC, or a table with a column such as 'size (bytes)' or 'DLC'"
        )
    if reading.cluster is not None:
        return on_cluster(content, reading.cluster)
    if reading.table is not None and not reading.audit and not is_lin(content):
        raise InputError("--table names a schedule table of an LDF, and there is none here")
    return content


def _text_content(text: str, suffix: str, reading: Reading) -> Any:
    if suffix != ".json" and not looks_like_json(text):
        return _text_tasks(text, suffix in _TABLE_SUFFIXES, reading)
    value = parse_json(text)
    return tasks_from(value, reading) if reading.link or reading.cluster or reading.loads else value


def looks_like_json(text: str) -> bool:
    """Whether `text` opens a JSON object, or a list of objects or strings."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{"])', text))


def _text_tasks(text: str, tabular: bool, reading: Reading) -> Tasks:
    """A table if it has a header, else a list."""
    top = re.sub(r"#.*", "", text[:10_000]).strip()
    missing = NoHeader("no header found: a table needs a row of titles, with 'deadline' among them")
    if re.search(r"[^\W\d]{3}", top if len(text) > MAX_TABLE_BYTES else text[:10_000]):
        try:
            return table_tasks(text_grids(text), reading)
        except NoHeader as error:
            missing = error
    # Rows of several cells are a table that has lost its header, not one long list.
    has_rows = "\n" in top and top[0] not in "[({" and re.search(r"\S *[,;\t] *[^\s,;]", top)
    if has_rows and (tabular or top[0].isalpha()):
        raise missing
    return Tasks(parse_list(text, "deadline"))


def tasks_from(content: Any, reading: Reading = PLAIN) -> Tasks:
    """The tasks in what `read_content` returned."""
    if isinstance(content, Tasks):
        return content
    data = instance_part(content)
    if isinstance(data, list):
        data = {"tasks" if data and isinstance(data[0], dict) else "deadlines": data}
    if not isinstance(data, dict):
        return Tasks.of(instance_from_json(data))
    if "periods" in data and not data.keys() & {"deadlines", "tasks"}:
        data = {"deadlines" if key == "periods" else key: value for key, value in data.items()}
    flag_misspelt_keys(data, _INSTANCE_KEYS)
    if isinstance(data.get("tasks"), list) and "deadlines" not in data:
        tasks = table_tasks([record_grid(data["tasks"])], reading)
        if data.get("min_gaps") is not None:
            raise InputError("'min_gaps' cannot stand beside 'tasks': give each row its 'min gap'")
        if (visits := visits_in(data)) is not None:
            if tasks.visits is not None:
                raise InputError("'visits' is given both for the whole table and in its rows")
            tasks = replace(tasks, visits=visits)
    else:
        keys = "deadlines", "durations", "min_gaps"
        times = {key: _times(data[key], key) for key in keys if _has_text(data.get(key))}
        in_slots = {
            key: [MAX_VALUE if key == "deadlines" else 1] * len(found) for key, found in times.items()
        }
        tasks = replace(Tasks.of(instance_from_json(data | in_slots)), **times)
    if data.get("slot") is not None:
        with located("'slot'"):
            tasks = replace(tasks, slot=parse_time(str(data["slot"])))
    return _with_loads(tasks, content) if reading.loads and isinstance(content, dict) else tasks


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


def flag_misspelt_keys(data: dict[str, Any], keys: tuple[str, ...]) -> None:
    """Refuse a near miss of one of `keys`. Others are ignored, but "visit" would silently mean forever."""
    from difflib import get_close_matches

    for key in data.keys() - _INSTANCE_KEYS - {"name"}:
        spelt = "visits" if key in ("k", "K") else key.strip().lower()
        for meant in get_close_matches(spelt, keys, n=1, cutoff=0.8):
            if meant not in data:
                raise InputError(f"the key {key!r} is unknown: did you mean {meant!r}?")
