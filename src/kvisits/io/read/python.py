"""What a program passes in place of a file: lists, rows and data frames, read as a file's text is."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.grids import Grid, limit_cells, record_grid
from kvisits.io.read.lists import amounts, parse_item
from kvisits.io.read.rows import limit_rows
from kvisits.io.read.tables import MAX_TASK_ROWS
from kvisits.io.text import counted
from kvisits.model import Instance
from kvisits.model.columns import EMPTY, TIMED, TaskColumn
from kvisits.model.times import Times
from kvisits.model.units import SECONDS, Quantity, natural_unit, parse_time
from kvisits.timed.tasks import Tasks
from kvisits.values import is_list, whole_numbers

_NUMPY_UNITS = {"W": "wk", "D": "d", "m": "min"}


def cell(value: object) -> str:
    """The text of a value; "" for None, NaN and the like. A float keeps 15 digits, as in a spreadsheet."""
    if isinstance(value, str | Quantity):
        return str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        return _time(value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value))
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{float(str(value)):.15g}"
    if isinstance(value, Decimal):
        return "" if value.is_nan() else f"{value.normalize():f}"
    return "|".join(map(cell, value)) if is_list(value) else str(value)


def _time(value: np.timedelta64) -> str:
    unit, step = np.datetime_data(value.dtype)
    if np.isnat(value) or (unit := _NUMPY_UNITS.get(unit, unit)) not in SECONDS:
        return "" if np.isnat(value) else str(value)
    seconds = int(value.astype(np.int64)) * step * SECONDS[unit]
    return str(Quantity.of(seconds, natural_unit(seconds or SECONDS["ms"], "h")))


def items(values: Iterable[Any]) -> Iterable[Any]:
    """Those of a list or a series. Only an array has its nanoseconds, and only a list its long integers."""
    whole = re.match(r"u?int", str(getattr(values, "dtype", "")), re.IGNORECASE)
    return np.asarray(values) if hasattr(values, "__array__") and not whole else values


def grid_of(given: Any) -> Grid | None:
    """A pandas or Polars frame, or a list of dicts, as a table; None for anything else."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], Mapping):
        limit_rows(len(given), MAX_TASK_ROWS)
        return _noting_blanks(record_grid(given, cell))
    if hasattr(given, "collect_schema") and not hasattr(given, "iter_columns"):
        raise InputError("a lazy frame has no rows yet: collect it first")
    if hasattr(given, "iter_columns"):
        columns = [(series.name, series) for series in given.iter_columns()]
    elif hasattr(given, "columns") and hasattr(given, "items"):
        columns = list(given.items())
        if any(given.index.names) or given.index.dtype.kind not in "iu":  # it is no mere row number
            levels = map(given.index.get_level_values, range(given.index.nlevels))
            columns[:0] = [(level.name or "index", level) for level in levels]
    else:
        return None
    limit_rows(len(given), MAX_TASK_ROWS)
    limit_cells(len(columns) * len(given))
    rows = zip(*(map(cell, items(series)) for _, series in columns), strict=True)
    return _noting_blanks(Grid(chain([[str(title) for title, _ in columns]], map(list, rows)), first_row=0))


def _noting_blanks(grid: Grid) -> Grid:
    """In a file an empty row is layout. Here it shifts the rows of the answer against those given."""

    def rows() -> Iterator[list[str]]:
        blanks = 0
        for row in grid.rows:
            blanks += not any(row)
            yield row
        if blanks:
            note(f"skipped {counted(blanks, 'empty row')}")

    return grid._replace(rows=rows())


def as_tasks(given: Any) -> Tasks:
    """Tasks, an Instance or a list of deadlines, as Tasks in which every time has been read."""
    tasks = Tasks.of(given) if isinstance(given, Instance) else given
    tasks = tasks if isinstance(tasks, Tasks) else Tasks(given)
    lists: dict[str, Any] = {key: own for key, own in tasks.columns.items() if key in TIMED and is_list(own)}
    lists = {key: listed(own, TIMED[key]) for key, own in (lists | {"deadlines": tasks.deadlines}).items()}
    slot = tasks.slot if isinstance(tasks.slot, Quantity | None) else parse_time(cell(tasks.slot))
    tasks = replace(tasks, slot=slot, **lists)
    return replace(tasks, names=tasks.checked("names"))


def listed(values: Any, column: TaskColumn) -> Any:
    """A list of whole numbers or of times for this column, as an array, a list with empty cells, or Times."""
    values = list(values) if isinstance(values, Iterator) else values
    try:
        if column.empty == EMPTY and isinstance(values, list | np.ndarray):
            return column.checked(values, len(values))
        return values if isinstance(values, Times) else whole_numbers(values, column.noun, column.least)
    except InputError:
        flat = is_list(values) and getattr(values, "ndim", 1) == 1
        if not flat or all(isinstance(own, str) and own.isdigit() for own in values):
            raise
    found: list[Quantity | None] = []
    for index, text in enumerate(map(cell, items(values))):
        if not text and column.empty is None:
            raise InputError(f"{column.noun} at index {index} is empty")
        empty = not text and column.empty == EMPTY
        place = f"{column.noun} at index {index}"
        found.append(None if empty else parse_item(text or str(column.empty), place, not column.least))
    return amounts(found, lambda index: f"{column.noun} at index {index}")
