"""A cycle as one more schedule table of a LIN description file. All else in the file stays as it is."""

import re
from itertools import count

import numpy as np

from kvisits.check import visit_starts
from kvisits.errors import InputError
from kvisits.io.read.decoding import Verbatim
from kvisits.io.read.lin import COMMANDS, COMMENT, Entry, LinCluster, cluster
from kvisits.model import Result, Schedule
from kvisits.model.columns import OFFSET_KEYS, allow_only
from kvisits.model.units import show_time
from kvisits.timed.tasks import Tasks
from kvisits.values import Ints

MAX_ENTRIES = 10_000
LONGEST = 1_000_000  # slots
TABLE = "Planned"

_TOKENS = re.compile(rf'{COMMENT}|"[^"\n]*"|\bSchedule_tables\b|[{{}}]')


def table_name(tasks: Tasks, wanted: str | None) -> str:
    """The name of the table to add to the LDF that `tasks` are frames of."""
    tables = _cluster(tasks).tables
    if wanted is None:
        return next(name for n in count(1) if (name := TABLE + f"_{n}" * (n > 1)) not in tables)
    if wanted in tables or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", wanted):
        cause = "the LDF has one of that name" if wanted in tables else "use letters, digits and underscores"
        raise InputError(f"the new table cannot be called {wanted!r}: {cause}")
    return wanted


def with_table(result: Result, tasks: Tasks, name: str) -> bytes:
    """The LDF that `tasks` are frames of, with the result's cycle as its last table."""
    assert tasks.origin is not None
    found, file = _cluster(tasks), Verbatim.of(tasks.origin.data)
    entries = _entries(result, found)
    section = re.search(r"^([ \t]*)Schedule_tables\s*\{[ \t]*\r?\n([ \t]*)", file.text, re.MULTILINE)
    margin, step = (section[1], section[2].removeprefix(section[1])) if section else ("", "    ")
    rows = [f"{step}{frame} delay {show_time(delay, 'ms')};" for frame, delay in entries]
    table = "".join(f"{margin}{step}{line}{file.newline}" for line in [f"{name} {{", *rows, "}"])
    if (end := _end_of_tables(file.text)) is None:
        section_end = re.search(r"^Signal_(groups|encoding_types|representation)\b", file.text, re.MULTILINE)
        end = section_end.start() if section_end else len(file.text)
        table = f"Schedule_tables {{{file.newline}{table}}}{file.newline}"
    start = len(file.text[:end].rstrip(" \t"))
    data = file.edited([(start, start, file.newline * (file.text[start - 1] != "\n") + table)])
    if cluster(data).tables != found.tables | {name: entries}:
        raise InputError("the table does not read back from this LDF: save it as .csv")
    return data


def _cluster(tasks: Tasks) -> LinCluster:
    assert tasks.origin is not None
    return cluster(tasks.origin.data)


def _entries(result: Result, found: LinCluster) -> list[Entry]:
    """A table has no idle slots: each frame's delay lasts until the next one starts."""
    instance = result.instance
    assert instance.timing is not None
    if instance.visits is not None:
        raise InputError("a schedule table repeats forever, and these tasks have visit counts")
    for name in set(instance.names or ()) & set(COMMANDS):
        raise InputError(f"{name} is a configuration command, and a new table can hold frames only")
    if instance.timing.slot % found.time_base:
        raise InputError(f"the slot must be a multiple of the time base, {show_time(found.time_base, 'ms')}")
    slots = _cycle(result)
    if slots is None or len(starts := visit_starts(instance, slots)) > MAX_ENTRIES:
        hint = ": give --max-length" * (not instance.system)
        raise InputError(f"the table has more than the limit of {MAX_ENTRIES:,} entries{hint}")
    delays = np.diff(starts, append=starts[0] + len(slots)).tolist()
    names = map(instance.label, slots[starts].tolist())
    return [Entry(name, delay * instance.timing.slot) for name, delay in zip(names, delays, strict=True)]


def _cycle(result: Result) -> Ints | None:
    """The slots, if they are not too many. A table begins with a frame, which keeps chains and no offset."""
    instance, (periods, offsets), [part] = result.instance, result.kept(), result.parts
    allow_only(instance.columns.keys() & set(OFFSET_KEYS), "a schedule table")
    if part.cycle is not None or not instance.system or (length := result.length or 0) > LONGEST:
        return part.cycle
    starts = np.array(offsets) - min(offsets)
    for task in np.flatnonzero(instance.anchored & (starts >= periods))[:1].tolist():
        late = f"{instance.label(task)} first starts after a whole period"
        raise InputError(f"{late}, and a schedule table would start it out of order: save it as .csv")
    return np.asarray(Schedule.of_offsets(np.array(periods), instance.durations, starts % periods, length))


def _end_of_tables(text: str) -> int | None:
    """Where the brace that closes the section of schedule tables is."""
    depth, inside = 0, False
    for token in _TOKENS.finditer(text):
        depth += (token[0] == "{") - (token[0] == "}")
        inside |= token[0] == "Schedule_tables" and not depth
        if inside and token[0] == "}" and not depth:
            return token.start()
    return None
