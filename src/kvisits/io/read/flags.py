"""The one way in for tasks: what a command's flags, or the same keywords in Python, say about them."""

import re
import reprlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kvisits.errors import InputError
from kvisits.io.files import is_path, located, note, unreadable
from kvisits.io.read.content import on_bus, read_content
from kvisits.io.read.grids import refuse_sheet
from kvisits.io.read.keeping import keeping
from kvisits.io.read.lists import parse_list, parse_visits
from kvisits.io.read.objects import tasks_from
from kvisits.io.read.options import Reading
from kvisits.io.read.python import as_tasks, cell, grid_of, listed
from kvisits.io.read.tables import table_tasks
from kvisits.model import Instance
from kvisits.model.columns import COLUMNS, COUNT, EMPTY, MAX_RESOURCES, TaskColumn, split_names
from kvisits.model.times import Times
from kvisits.model.units import Quantity, parse_amount, parse_time
from kvisits.timed.tasks import NO_FLOOR, Tasks, parse_tolerance
from kvisits.values import MAX_VALUE, changed, is_list, whole_number

LONGEST = "max"  # as a slot
FEWEST = "min"  # as the resources
TABLE_FLAGS = "column", "sheet", "encoding"
BUS_FLAGS = "bitrate", "bus", "bits_per_byte", "table"
SYSTEM_FLAGS = "resources", "keep"
GAP_FLAGS = "min_gaps", "exact", "tolerance"
ALL_FLAGS = ("visits", "durations", *GAP_FLAGS, "slot", *SYSTEM_FLAGS, *BUS_FLAGS, *TABLE_FLAGS)

_SWITCHES = "exact", "one_clock"
_LISTS = {key: COLUMNS[key] for key in ("visits", "durations", "min_gaps")} | {
    "loads": TaskColumn("loads", "load", COUNT, least=0)
}


@dataclass(frozen=True)
class Flags:
    """Each is as the command line has it. Those that give a value for each task may be lists too."""

    visits: Any = None
    durations: Any = None
    min_gaps: Any = None
    exact: bool = False
    tolerance: str | None = None
    slot: str | None = None
    bitrate: str | None = None
    bus: str | None = None
    bits_per_byte: int | None = None
    table: str | None = None
    column: list[str] | None = None
    sheet: list[str] | None = None
    encoding: str | None = None
    by: str | None = None
    loads: Any = None
    one_clock: bool = False
    resources: str | None = None
    length: str | None = None
    keep: Any = None  # "" or True for the tasks' own offsets, or the file or result that has them

    @classmethod
    def of(cls, keywords: Mapping[str, Any], question: str, taken: Collection[str]) -> "Flags":
        """From the keywords of a question, which has those that are `taken`."""
        found: dict[str, Any] = {}
        for name, value in keywords.items():
            key = "column" if name == "columns" else name  # as `read_tasks` calls it
            if key not in taken:
                raise InputError(f"{question} has no argument {name!r}; its flags are {', '.join(taken)}")
            if value is None:
                continue
            if key in found:
                raise InputError("give column or columns, not both")
            if key in _SWITCHES and not isinstance(value, bool | np.bool_):
                raise InputError(f"{key} is {reprlib.repr(value)}: it must be True or False")
            if key == "column" and isinstance(value, Mapping):
                value = [f"{role}={cell(title)}" for role, title in value.items()]
            if key in ("column", "sheet"):
                found[key] = list(map(cell, value if is_list(value) else [value]))
            elif key in _LISTS and is_list(value) and not isinstance(value, Quantity):
                found[key] = listed(value, _LISTS[key])
            elif key == "keep":
                found[key] = None if value is False else value
            elif key == "resources" and isinstance(value, bool):
                raise InputError(f"resources is {value}: give a number, names, or 'min'")
            elif key == "resources" and is_list(value):
                found[key] = f"{cell(value)}|"  # a lone number here is a name
            elif key == "bits_per_byte":
                found[key] = int(value) if isinstance(value, str) and value.isdecimal() else value
            else:
                found[key] = value if key in _SWITCHES else cell(value)
        flags = cls(**found)
        flags.check()
        return flags

    @property
    def longest(self) -> str | None:
        """The slot if it is "max", which `tasks` leaves open."""
        return LONGEST if self.slot == LONGEST else None

    @property
    def fewest(self) -> str | None:
        """The resources if they are "min", which `tasks` leaves open."""
        return FEWEST if (self.resources or "").strip().lower() == FEWEST else None

    def check(self) -> None:
        """Raise InputError for a flag that is bad whatever the tasks are."""
        if self.min_gaps is not None and self.exact:
            raise InputError("give --min-gaps or --exact, not both")
        if self.loads is not None and (self.durations is not None or self.by is not None):
            raise InputError("--loads excludes --by and --durations")
        for key in _LISTS:
            self._list(key)
        with located("--tolerance"):
            parse_tolerance("0" if self.tolerance is None else self.tolerance)
        self._slot()
        self.cycle_length()

    def cycle_length(self) -> Quantity | None:
        """The length that a plan must have, in slots or as a time."""
        with located("--length"):
            return None if self.length is None else parse_amount(self.length)

    def _slot(self) -> Quantity | None:
        with located("--slot"):
            return None if self.slot is None or self.longest else parse_time(self.slot)

    def _list(self, key: str, size: int = 1) -> Any:
        """What a flag gives for all of so many tasks, or for each; None if it is not given, or "forever"."""
        values, column = getattr(self, key), _LISTS[key]
        with located(f"--{key.replace('_', '-')}"):
            if isinstance(values, str) and key == "visits":
                return parse_visits(values)
            if isinstance(values, str):
                values = parse_list(values, column.noun, zero=not column.least)
            if isinstance(values, Times) and column.unit == COUNT:
                hint = ": give times as --durations" * (key == "loads")
                raise InputError(f"{values[0]} is a time, not a {column.noun}{hint}")
        if values is None or len(values) != 1:
            return values
        return Times([values[0]] * size) if isinstance(values, Times) else int(values[0])

    def refuse_fewest(self) -> None:
        """Raise InputError for resources of min, in a question that cannot search for them."""
        if self.fewest:
            raise InputError("--resources: only solve and plan take min: give a number, or names")

    def refuse_longest(self) -> None:
        """Raise InputError for --slot max or --resources min, in a question that searches for neither."""
        self.refuse_fewest()
        if self.longest:
            raise InputError(
                "--slot: only solve, plan, explain and batch take max: give a length, such as 5ms"
            )

    def columns(self) -> dict[str, str]:
        """The title given for each role."""
        pairs = [text.partition("=") for text in self.column or ()]
        for role, sign, _ in pairs:
            if not sign:
                raise InputError(f"--column: give a role and a title, as in deadline={role.strip()}")
            if sum(other == role for other, *_ in pairs) > 1:
                raise InputError(f"--column: {role!r} is given twice")
        return {role: title for role, _, title in pairs}

    def reading(self, **more: bool) -> Reading:
        """How to read the tasks' file."""
        sheet = self.sheet[0] if self.sheet else None
        if len(self.sheet or ()) > 1:
            raise InputError("give --sheet once for each file")
        found = Reading.of(
            self.bitrate, self.bus, self.bits_per_byte, self.table, self.columns(), sheet, self.encoding
        )
        flags: dict[str, Any] = {"sizes": self.durations is None, "ids": False, "crontab": False} | more
        return found._replace(**flags)

    @unreadable()
    def read(self, given: Any, **more: bool) -> Any:
        """The tasks in a question's first argument, or a file's JSON as `read_content` gives it.

        `more` are fields of the Reading.
        """
        reading = self.reading(**more)
        if is_path(given):
            return read_content(given, reading)
        given = list(given) if isinstance(given, Iterator) else given
        if grid := grid_of(given):
            refuse_sheet(reading.sheet)
            return on_bus(table_tasks([grid], reading), reading)
        reading.refuse_picks("a list")
        if reading.link and isinstance(given, Tasks | Instance):
            raise InputError("these tasks no longer have their sizes: give the bit rate to read_tasks")
        return on_bus(as_tasks(given), reading)

    def tasks(self, given: Any, **more: bool) -> Tasks:
        """The tasks in a question's first argument, with the flags."""
        return self.applied(self.read(given, **more), given, elastic=more.get("elastic", True))

    def to_stagger(self, given: Any) -> Tasks:
        """`tasks`, with the column that loads the ticks."""
        self.refuse_longest()
        weighed = self.by == "count" or self.loads is not None or self.durations is not None
        return self.tasks(
            given, sizes=not weighed, loads=self.by is None and not weighed, crontab=True, elastic=False
        )

    def applied(self, content: Any, given: Any = None, quiet: bool = False, elastic: bool = True) -> Tasks:
        """The tasks in what `read` made of `given`, with each flag that is given.

        Elastic rows stay so if the question takes them as `elastic`.
        """
        tasks = content if isinstance(content, Tasks) else tasks_in(content, given)
        size = len(tasks.deadlines)
        lists = {key: self._list(key, size) for key in _LISTS if getattr(self, key) is not None}
        if tasks.shares is not None and "deadlines" not in tasks.times and min(tasks.deadlines) == MAX_VALUE:
            quiet = True  # there are no deadlines, so the other columns say if the tasks have times
            if changed(tasks, **lists).times:
                tasks = replace(tasks, deadlines=Times([NO_FLOOR] * size))
        timed = isinstance(tasks.deadlines, Times)
        if slot := self._slot():
            tasks = replace(tasks, slot=slot)
            if not timed and not quiet:
                note("the deadlines have no unit and are read as numbers of slots")
        if self.durations is not None and tasks.sizing is not None:
            raise InputError("--durations: the frames already have theirs, from their sizes")
        if timed and "durations" in lists and not isinstance(lists["durations"], Times):
            note("the durations have no unit and are read as numbers of slots")
        if "min_gaps" in lists:  # a tolerance replaces that of a saved result, around the same periods
            gaps = lists["min_gaps"]
            lists |= {"periods": None, "given_gaps": None} if self.tolerance is None else {"given_gaps": gaps}
            if timed and not isinstance(gaps, Times):
                if not np.any(gaps):
                    lists["min_gaps"] = None
                elif tasks.slot is not None:
                    note("the minimum gaps have no unit and are read as numbers of slots")
        tasks = changed(tasks, **lists, one_clock=self.one_clock or tasks.one_clock)
        if tasks.shares is not None and (self.longest or tasks.visits is not None or not elastic):
            tasks = _not_elastic(tasks)
        tasks.check_windows()
        if self.keep is not None:
            with located("--keep"), unreadable():
                tasks = keeping(tasks, content, self.keep)
        if self.resources is not None and not self.fewest:
            with located("--resources"):
                tasks = tasks.on_resources(_resources(self.resources))
        if self.exact:
            tasks = tasks.exact()
        if self.tolerance is not None:
            if tasks.periods is not None and tasks.given_gaps is None:
                note("the file does not say which minimum gaps came from a tolerance, so none is loosened")
            with located("--tolerance"):
                tasks = tasks.with_tolerance(self.tolerance)
        return tasks


def _not_elastic(tasks: Tasks) -> Tasks:
    """The tasks at the periods that they ask for."""
    cause = "only a plan that repeats forever, and not at --slot max, has elastic rows"
    asked = tasks.cells("asked_periods")
    for task in np.flatnonzero(tasks.checked("shares") != EMPTY).tolist():
        if not asked[task]:
            raise InputError(f"{tasks.place(task)} has no period, and {cause}")
    note(f"each row is taken at its own rate: {cause}")
    return tasks.as_asked()


def _resources(text: str) -> int | tuple[str, ...]:
    """A number of resources, or their names."""
    if re.fullmatch(r"\s*[-+]?[0-9]{1,30}(\.[0-9]+)?\s*", text):
        return whole_number(float(text) if "." in text else int(text), "the number", most=MAX_RESOURCES)
    if not (names := split_names(text.replace(",", "|"))):
        raise InputError("give a number, names such as A,B, or min")
    return names


def tasks_in(content: Any, given: Any) -> Tasks:
    """The tasks in what `Flags.read` made of `given`, without the flags."""
    with located(given if is_path(given) else "the arguments"):
        return tasks_from(content)
