"""What schedules and logs share: rows that name a task and a moment."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import IO, Any

from kvisits.errors import InputError
from kvisits.io.files import Source, decode, located, parse_json, read_bytes
from kvisits.io.read.columns import Column
from kvisits.io.read.grids import (
    MAX_TABLE_BYTES,
    Grid,
    is_workbook,
    record_grid,
    text_grids,
    workbook_grids,
)
from kvisits.io.read.reading import looks_like_json
from kvisits.io.text import as_cell
from kvisits.model import IDLE
from kvisits.timed.units import HERTZ, SECONDS, parse_quantity

MAX_LOG_ROWS = 2_000_000
DATE = "date"

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SLOT_TITLES = r"slot( (number|no|index))?"
TIME_TITLES = r"time ?stamp|(start ?)?time|start|date ?time|t|ts"


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Names:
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


def read_rows(source: Source, already: IO[bytes] | None = None) -> tuple[list[Grid], Any]:
    """The file as tables, if it may be one, and its text or JSON value."""
    data = read_bytes(source, MAX_TABLE_BYTES, already)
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


def column_times(column: Column, unit: str) -> tuple[list[Fraction], str]:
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
    return Fraction((moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // timedelta(microseconds=1), 10**6)
