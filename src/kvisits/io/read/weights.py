"""Weights to balance: a list, a table with a column of them, or JSON."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import Source, is_path, located, note, read_bytes, unreadable
from kvisits.io.read.columns import note_choices, note_unused
from kvisits.io.read.decoding import UNTOLD, decode
from kvisits.io.read.finding import find_columns
from kvisits.io.read.foreign import WEIGHTS, refuse_foreign, sheet_grids
from kvisits.io.read.grids import MAX_TABLE_BYTES, Grid, is_workbook, record_grid, refuse_sheet, text_grids
from kvisits.io.read.keys import note_keys, whole
from kvisits.io.read.lists import has_rows, list_words, parse_weight
from kvisits.io.read.objects import json_value, looks_like_json
from kvisits.io.read.options import Reading
from kvisits.io.read.python import as_tasks, grid_of
from kvisits.io.read.results import instance_part, number_from_json
from kvisits.io.read.tables import task_names
from kvisits.model import Instance
from kvisits.model.columns import allow_only
from kvisits.model.results import MAX_WEIGHTS, balanced_weights
from kvisits.model.times import Times
from kvisits.model.titles import NAME, SHARE, Role
from kvisits.timed.tasks import Tasks
from kvisits.values import whole_number

ROLES = {
    "name": NAME,
    "weight": Role(
        r"weights?|priority|priorities",
        r".*\b(weight|weighting|priority|prio|importance|growth rate)\b.*",
        last=SHARE.titles,
        words=("weight", "priority"),
    ),
}


class Weights(NamedTuple):
    """The arguments of `balance` that a file can give."""

    weights: list[Fraction]
    names: list[str] | None = None
    max_length: int | None = None


def read_weights(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Weights:
    """The `weights` in a file, with any `names` and `max_length`. The arguments are those of `read_tasks`."""
    return _file(source, Reading.of(columns=columns, sheet=sheet, encoding=encoding))


@unreadable()
def weights_in(given: Any, reading: Reading) -> Weights:
    """The weights in the first argument of `balance`."""
    if is_path(given):
        return _file(given, reading)
    given = list(islice(given, MAX_WEIGHTS + 1)) if isinstance(given, Iterator) else given
    if grid := grid_of(given):
        refuse_sheet(reading.sheet)
        return _table([grid], reading)
    reading.refuse_picks("a list")
    if isinstance(given, Tasks | Instance):
        return _rates(as_tasks(given))
    return Weights(given)  # `balance` validates them


def _rates(tasks: Tasks) -> Weights:
    """Each task's rate over that of the slowest."""
    allow_only(tasks.instance(tasks.slot or "1ns").columns, "balance")
    periods = tasks.deadlines
    lengths = periods.seconds if isinstance(periods, Times) else [Fraction(int(own)) for own in periods]
    note("each task is weighed by its rate, and its deadline need not be met")
    longest, names = max(lengths), None if tasks.names is None else list(tasks.names)
    return Weights([longest / length for length in lengths], names)


def _file(source: Source, reading: Reading) -> Weights:
    data = read_bytes(source, MAX_TABLE_BYTES)
    with located(source):
        refuse_foreign(data, source, WEIGHTS)
        found = (
            _table(sheet_grids(data, reading.sheet), reading)
            if is_workbook(data)
            else _text(decode(data, reading.encoding), Path(source).suffix.lower(), reading)
        )
        Instance([1] * len(balanced_weights(found.weights)), names=found.names)
        return found


def parse_weights(text: str) -> list[Fraction]:
    """Read numbers such as 7, 0.25, 1/3 or 40%."""
    if re.search(r"\d,\d", plain := re.sub(r"#.*", "", text).strip()) and re.search(r"\d[\s;]+\d", plain):
        raise InputError("a comma between digits is ambiguous: write 1.5, or put a space after the comma")
    weights = []
    for index, word in enumerate(list_words(text, MAX_WEIGHTS + 1)):
        with located(f"weight at index {index}"):
            weights.append(parse_weight(word))
    return weights


def _text(text: str, suffix: str, reading: Reading) -> Weights:
    if not text.strip():
        raise InputError("it is empty")
    if suffix == ".json" or looks_like_json(text):
        return _object(json_value(text), reading)
    top = re.sub(r"#.*", "", text[:10_000]).strip()
    has_words = re.search(rf"[^\W\deE]|{UNTOLD}", top)
    if reading.columns or has_words or (has_rows(top) and suffix in (".csv", ".tsv")):
        return _table(text_grids(text, reading.sheet), reading)
    reading.refuse_picks("a list")
    return Weights(parse_weights(text))


def _table(grids: Iterable[Grid], reading: Reading) -> Weights:
    columns = find_columns(grids, ROLES, ["weight"], MAX_WEIGHTS, reading.picks(ROLES))
    note_choices(columns)
    note_unused(columns.values())
    column = columns["weight"]
    if "prio" in column.title.lower():
        note(f"the column {column.title!r} is read as a weight: a greater number is served more often")
    marks = column.decimal_marks().replace(",", "")  # "1,200" is never guessed at
    weights = column.parse(lambda cell: parse_weight(cell, marks))
    return Weights(weights, task_names(columns["name"]) if "name" in columns else None)


def _object(data: Any, reading: Reading) -> Weights:
    if isinstance(data, list):
        data = {"tasks" if data and isinstance(data[0], dict) else "weights": data}
    key = next((key for key in ("weights", "tasks") if isinstance(data, dict) and key in data), None)
    if key is None or not isinstance(data[key], list):
        raise InputError('it must be a JSON object with a list of "weights", as in {"weights": [3, 2, 2]}')
    limit = None
    for name, value in data.items():
        if value is not None and re.fullmatch(r"(?i)max(imum)?[-_ ]?len(gth)?", name):
            limit = whole_number(whole(value), repr(name))
    if "instance" not in data:
        note_keys(data, {key} if key == "tasks" else {key, "names"}, len(data[key]))
    if key == "tasks":
        return _table([record_grid(data[key])], reading)._replace(max_length=limit)
    reading.refuse_picks("a JSON object with a list of weights")
    numbered = enumerate(data[key][: MAX_WEIGHTS + 1])
    weights = [number_from_json(weight, f"weight at index {index}") for index, weight in numbered]
    part = instance_part(data)
    return Weights(weights, part.get("names") if isinstance(part, dict) else None, limit)
