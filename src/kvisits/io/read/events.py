"""What schedules and logs share: rows that name a task and a moment."""

import re
import unicodedata
from collections.abc import Sequence
from typing import IO, Any

from kvisits.errors import InputError
from kvisits.io.files import Source, located, parse_json, read_bytes
from kvisits.io.read.decoding import ASK_ENCODING, UNTOLD, decode, decode_leniently, rough_text
from kvisits.io.read.foreign import SCHEDULE, refuse_foreign, sheet_grids
from kvisits.io.read.grids import MAX_TABLE_BYTES, Grid, is_workbook, record_grid, refuse_sheet, text_grids
from kvisits.io.read.lin import is_ldf
from kvisits.io.read.objects import looks_like_json
from kvisits.io.read.options import Reading
from kvisits.io.text import as_cells
from kvisits.model import IDLE

SLOT_TITLES = r"slot( (number|no|index))?"
TIME_TITLES = r"time ?stamp|(start ?)?time|start|date ?time|t|ts"


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Names:
    """The task that a cell means: by its name, else in any case and spacing, else by its index.

    An empty cell, "-", "-1" or "idle" is an idle slot, unless a task has that name.
    """

    def __init__(self, names: Sequence[str] | None, size: int) -> None:
        self.exact = {name: task for task, name in enumerate(names or ())}
        self.exact |= {cell: task for task, cell in enumerate(as_cells(names or ()))}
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
            raise InputError(
                ASK_ENCODING if UNTOLD in cell else f"{cell[:60]!r} is not one of the tasks{hint}"
            )
        return task


def read_rows(
    source: Source, reading: Reading, names: Sequence[str] | None, already: IO[bytes] | None = None
) -> tuple[list[Grid], Any]:
    """The file as tables, if it may be one, and its text or JSON value. It is about tasks of these names."""
    data = read_bytes(source, MAX_TABLE_BYTES, already)
    with located(source):
        refuse_foreign(data, source, SCHEDULE)
        if is_workbook(data):
            return sheet_grids(data, reading.sheet), None
        text = (
            decode_leniently(data)
            if is_ldf(rough_text(data[:400_000]))
            else decode(data, reading.encoding, names)
        )
        if not text.strip():
            raise InputError("it is empty")
        if not looks_like_json(text) and not re.match(r"\s*\[[^]]*null", text):
            return text_grids(text, reading.sheet), text
        refuse_sheet(reading.sheet)
        value = parse_json(text)
        records = isinstance(value, list) and isinstance(value[0], dict)
        return ([record_grid(value)], None) if records else ([], value)
