"""What a task has, in one table.

Reading, validation, copies, subsets, rounding, scaling, writing and the format version all go by COLUMNS.
"""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import field
from fractions import Fraction
from functools import partial
from itertools import chain
from types import NoneType
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from kvisits.errors import InputError
from kvisits.model import titles
from kvisits.model.times import Rounding, Times, down, nearest, up
from kvisits.model.titles import Role
from kvisits.values import Ints, for_each_task, is_list, whole_number

T = TypeVar("T")
Features: TypeAlias = frozenset[str]  # of an instance, in words: what a method must keep to find a schedule

FOREVER = frozenset({"perpetual tasks"})
VISITS = frozenset({"visit counts"})
MANY_VISITS = frozenset({"more than two visits"})
LONG_VISITS = frozenset({"long visits"})
MIN_GAPS = frozenset({"minimum gaps"})

CALENDARS = frozenset({"cron jobs"})
RESOURCES = frozenset({"resources"})
RANGES = frozenset({"fixed offsets and ranges"})
CHAINS = frozenset({"chains"})
KEPT = frozenset({"kept offsets"})
SYSTEM = RESOURCES | RANGES | CHAINS | KEPT

TIME, COUNT, TEXT = "time", "count", "text"
NAMES, TASKS = "names", "tasks"  # a cell holds several: names, or indices of tasks
MAX_RESOURCES = 1000
MAX_OFFSET = 10**15  # slots
EMPTY = -1  # an empty cell, in an array; in a list it is None


class TaskColumn(NamedTuple):
    """A row of the table."""

    key: str  # of the argument, the attribute, and the list in JSON
    noun: str  # for one value, in messages
    unit: str  # a TIME is given in slots or with its unit, and scales with the slot
    titles: Role | None = None  # None if no table has it
    rounding: Rounding = down  # of a time to slots
    least: int = 1
    empty: int | None = None  # what an empty cell stands for; None if it is refused
    binds: bool = True  # whether it is part of the question; any other is only carried along
    feature: Features = frozenset()  # of an instance that has the column
    beside: str = "deadlines"  # the column without which it means nothing
    version: int = 1  # the lowest format version that would not misread a file with it
    on_grid: bool = False  # a time that is no whole number of slots is refused

    @property
    def role(self) -> str:
        """Its name for --column: its first usual title, or its noun; "" if no table has it."""
        return (*self.titles.words, self.noun)[0] if self.titles else ""

    def checked(self, values: Any, size: int) -> Any:
        """The valid values of so many tasks, as a read-only array or, if they are no numbers, a tuple."""
        if self.unit == TEXT:
            return self._texts(values, size)
        if self.unit in (NAMES, TASKS):
            cells = self.cells(values, size)
            every = tuple(dict.fromkeys(chain(*dict.fromkeys(cells)))) if self.unit == NAMES else ()
            if self.unit == NAMES and not 0 < len(every) <= MAX_RESOURCES:
                raise InputError(f"there must be from 1 to {MAX_RESOURCES:,} {self.key}")
            return tuple([cell or every for cell in cells])  # an empty cell of names stands for all
        if self.empty is None or not isinstance(values, (list, tuple)) or NoneType not in map(type, values):
            least = EMPTY if self.empty == EMPTY and isinstance(values, np.ndarray) else self.least
            return for_each_task(values, self.noun, size, least)
        filled = self.checked([self.least if value is None else value for value in values], size)
        return self.checked(np.where([value is None for value in values], self.empty, filled), size)

    def _texts(self, values: Any, size: int) -> tuple[str, ...]:
        if not is_list(values) or not isinstance(values, Sized) or len(values) != size:
            raise InputError(f"{self.noun}s must be a list of {size} strings, one for each task")
        for index, text in enumerate(values):
            if not isinstance(text, str) or not (text or self.empty):
                raise InputError(f"{self.noun} at index {index} is {text!r}: it must be a non-empty string")
        return tuple(map(str, values))

    def cells(self, values: Any, size: int) -> list[tuple[Any, ...]]:
        """The names or the tasks in each cell. A number of resources stands for so many in every cell."""
        if self.unit == NAMES and isinstance(values, int):
            values = [numbered(whole_number(values, f"the number of {self.key}", most=MAX_RESOURCES))] * size
        if not is_list(values) or not isinstance(values, Sized) or len(values) != size:
            raise InputError(f"{self.key} must be a list with a cell for each of the {size} tasks")
        known: dict[int, tuple[Any, ...]] = {}  # by identity: many tasks have one and the same cell
        cells = list(values)
        for index, cell in enumerate(cells):
            if id(cell) not in known:
                known[id(cell)] = self._set(cell, f"{self.noun} at index {index}", size)
        return [known[id(cell)] for cell in cells]

    def _set(self, cell: Any, what: str, size: int) -> tuple[Any, ...]:
        items = () if cell is None else cell if type(cell) is tuple or is_list(cell) else [cell]
        if self.unit == TASKS:
            return tuple(dict.fromkeys(whole_number(item, what, 0, size - 1) for item in items))
        if not all(isinstance(item, str) for item in items):
            raise InputError(f"{what} is {reprlib.repr(cell)}: it must be a name, or a list of them")
        return split_names("|".join(items))

    def listed(self, values: Any) -> list[Any]:
        """Checked values as a plain list."""
        if self.unit == TEXT:
            return list(values)
        if self.unit in (NAMES, TASKS):
            return list(map(list, values))
        plain: list[Any] = values.tolist()
        return [None if value == EMPTY else value for value in plain] if self.empty == EMPTY else plain

    def picked(self, values: Any, tasks: Ints) -> Any:
        """The checked values of the tasks at these indices. Any other task that they name is left out."""
        if self.unit == TASKS:
            index = {task: new for new, task in enumerate((tasks % len(values)).tolist())}
            return [tuple(index[own] for own in values[task] if own in index) for task in tasks.tolist()]
        return [values[task] for task in tasks.tolist()] if isinstance(values, tuple) else values[tasks]

    def times(self, texts: Iterable[object]) -> Times:
        """The times that a result file has for this column."""
        return Times.read(texts, zero=not self.least, gaps=self.empty == EMPTY)

    def in_slots(self, times: Times, slot: Fraction) -> list[Any]:
        """The times, rounded to slots of so many seconds."""
        counts = times.in_slots(slot, self.rounding)
        if self.empty != EMPTY:
            return counts
        return [count if unit else None for count, unit in zip(counts, times.units, strict=True)]


def split_names(cell: str) -> tuple[str, ...]:
    """The different names in a cell, where they are joined by |."""
    return tuple(dict.fromkeys(filter(None, map(str.strip, cell.split("|")))))


def numbered(count: int, named: tuple[str, ...] = ()) -> tuple[str, ...]:
    """So many names of resources: those given, and then numbers from 0."""
    return tuple(dict.fromkeys(chain(named, map(str, range(count)))))[:count]


_placing = partial(TaskColumn, least=0, empty=EMPTY, version=3)
# A schedule meets the times as written: deadlines round down, and durations and minimum gaps up.
_ROWS = (
    TaskColumn("deadlines", "deadline", TIME, titles.DEADLINE),
    TaskColumn("visits", "visit count", COUNT, titles.VISITS, feature=VISITS),
    TaskColumn("durations", "duration", TIME, titles.DURATION, up, empty=1, feature=LONG_VISITS),
    TaskColumn(
        "min_gaps", "minimum gap", TIME, titles.MIN_GAP, up, least=0, empty=0, feature=MIN_GAPS, version=2
    ),
    TaskColumn("periods", "period", TIME, None, nearest, beside="min_gaps", version=2),
    TaskColumn("given_gaps", "minimum gap", TIME, None, up, least=0, binds=False, beside="min_gaps"),
    TaskColumn("offsets_in_use", "offset", TIME, titles.OFFSET, least=0, empty=EMPTY, binds=False),
    TaskColumn("names", "name", TEXT, titles.NAME, binds=False),
    TaskColumn("senders", "sender", TEXT, titles.SENDER, empty=EMPTY, binds=False),
    TaskColumn("calendars", "calendar", TEXT, feature=CALENDARS, version=3),
    _placing("resources", "resource", NAMES, titles.RESOURCE, feature=RESOURCES),
    _placing("fixed_offsets", "fixed offset", TIME, titles.FIXED_OFFSET, feature=RANGES, on_grid=True),
    _placing("min_offsets", "min offset", TIME, titles.MIN_OFFSET, up, feature=RANGES),
    _placing("max_offsets", "max offset", TIME, titles.MAX_OFFSET, feature=RANGES),
    _placing("after", "after", TASKS, titles.AFTER, feature=CHAINS),
    _placing("within", "within", TIME, titles.WITHIN, feature=CHAINS),
    _placing("kept_offsets", "kept offset", TIME, feature=KEPT, on_grid=True),
    _placing("kept_resources", "kept resource", TEXT, feature=KEPT, beside="kept_offsets"),
    _placing("asked_periods", "asked period", TIME, None, up, least=1),
    _placing("shares", "share", COUNT, least=1, beside="asked_periods"),
    _placing("priorities", "priority number", COUNT, beside="asked_periods"),
)
COLUMNS = {column.key: column for column in _ROWS}
TIMED = {key: column for key, column in COLUMNS.items() if column.unit == TIME}
OF_SYSTEMS = tuple(key for key, column in COLUMNS.items() if column.feature & SYSTEM)
OF_ELASTIC = "asked_periods", "shares", "priorities"  # they restrict nothing: only a plan goes by them
RANGE_KEYS = "fixed_offsets", "min_offsets", "max_offsets"  # a fixed offset is a range of one slot
OFFSET_KEYS = *RANGE_KEYS, "kept_offsets"


def with_columns(columns: Mapping[str, TaskColumn]) -> Callable[[type[T]], type[T]]:
    """Give a class that is about to become a dataclass a field, None by default, for each column it lacks."""

    def add(record: type[T]) -> type[T]:
        for key in [key for key in columns if key not in record.__annotations__]:
            record.__annotations__[key] = "Any"
            setattr(record, key, field(default=None, compare=columns[key].binds))
        return record

    return add


def binding(columns: Mapping[str, T]) -> dict[str, T]:
    """Those of some columns that are part of the question."""
    return {key: values for key, values in columns.items() if COLUMNS[key].binds}


def allow_only(columns: Iterable[str], what: str, *keys: str) -> None:
    """Raise InputError if one of these columns binds, other than deadlines and the `keys` of `what`."""
    for key in columns:
        if key not in keys and key != "deadlines" and COLUMNS[key].binds:
            own = COLUMNS[key]
            hint = f"; --column {own.role.replace(' ', '-')}=none leaves it out" * bool(own.role)
            named = f"column {own.noun!r}{hint}" if key in OF_SYSTEMS else f"{own.noun}s"
            raise InputError(f"{what} takes no {named}")


def given_gaps_key(columns: Mapping[str, Any]) -> str:
    """The column that has the minimum gaps that the user gave, if there are any."""
    return "given_gaps" if "given_gaps" in columns else "min_gaps"


def visit_features(visits: Ints | None) -> Features:
    """The features of these visit counts."""
    return FOREVER if visits is None else VISITS | MANY_VISITS if visits.max() > 2 else VISITS
