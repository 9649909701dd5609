"""The frames of a LIN description file as tasks, and its tables as schedules to audit."""

import os
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from kvisits.check.audit import Entries
from kvisits.errors import InputError
from kvisits.io.files import Source, located, note, read_bytes
from kvisits.io.read.decoding import rough_text
from kvisits.io.read.foreign import refuse_foreign
from kvisits.io.read.frames import with_frame_times
from kvisits.io.read.lin import COMMANDS, MAX_LDF_BYTES, Entry, LinCluster, cluster, is_ldf
from kvisits.io.read.options import Reading
from kvisits.io.text import some
from kvisits.model import IDLE, Instance
from kvisits.model.schedule import MAX_CYCLE
from kvisits.model.times import Times
from kvisits.model.units import Quantity, common_divisor, show_time
from kvisits.timed.tasks import BusFile, Tasks


def is_lin(content: object) -> bool:
    """Whether this is tasks that are the frames of an LDF."""
    return isinstance(content, Tasks) and content.come_from("ldf")


def ldf_tasks(data: bytes, reading: Reading) -> Tasks:
    """The frames of a schedule table, each due after its longest gap there.

    Configuration commands are tasks only in a table that has nothing else.
    """
    found = cluster(data)
    entries = found.table(None if reading.audit and len(found.tables) == 1 else reading.table)
    *starts, length = accumulate((entry.delay for entry in entries), initial=Fraction())
    times: dict[str, list[Fraction]] = {}
    for entry, start in zip(entries, starts, strict=True):
        times.setdefault(entry.frame, []).append(start)
    if times.keys() - COMMANDS and (commands := sum(len(times.pop(name, ())) for name in COMMANDS)):
        note(f"the table's configuration commands, {commands} in all, are no tasks")
    gaps = (max(b - a for a, b in pairwise([own[-1] - length, *own])) for own in times.values())
    tasks = Tasks(Times(Quantity.of(gap, "ms") for gap in gaps), names=list(times))
    return _at_delays(_on_cluster(tasks, found, data), entries)


def on_cluster(tasks: Tasks, source: Source) -> Tasks:
    """The tasks as frames of the LDF at `source`, with its time base as their slot."""
    data = read_bytes(source, MAX_LDF_BYTES)
    with located(source):
        refuse_foreign(data, source, "an LDF")
        return _on_cluster(tasks, cluster(data), data)


def _on_cluster(tasks: Tasks, found: LinCluster, data: bytes) -> Tasks:
    from difflib import get_close_matches

    if tasks.names is None:
        raise InputError("the tasks need the names of its frames: give a table with a column 'frame'")
    if is_lin(tasks):  # their frame times are those of another file
        tasks = replace(tasks, durations=None)
    spelt = {name.casefold(): name for name in found.slots}
    names = [name if name in found.slots else spelt.get(name.casefold(), name) for name in tasks.names or ()]
    for name in names:
        if name not in found.slots:
            frames = [own for own in found.slots if own not in (*COMMANDS, "MasterReq", "SlaveResp")]
            close = get_close_matches(name[:100], found.slots, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it has {some(frames)}"
            raise InputError(f"it has no frame {name[:60]!r}: {hint}")
    _note_members(found, names)
    tasks = replace(tasks, names=names, slot=Quantity.of(found.time_base, "ms"), origin=BusFile("ldf", data))
    return with_frame_times(tasks, [found.slots[name] for name in names], found.formula)


def _note_members(found: LinCluster, frames: Collection[str]) -> None:
    carried = ((name, own) for name, members in found.members.items() if name in frames for own in members)
    if pairs := [f"{name} carries {own}" for name, own in carried if own in frames]:
        note(
            "LIN does not allow an event-triggered or sporadic frame in one table with a frame that it "
            f"carries: {some(pairs)}"
        )


def for_table(tasks: Tasks, source: Source, table: str | None) -> Tasks:
    """The tasks to audit a file's schedule against: if that is an LDF, its frames at their frame times."""
    if not os.path.isfile(source):  # a pipe can be read once only
        return tasks
    with open(source, "rb") as file:
        text = rough_text(file.read(100_000))
    if Path(source).suffix.lower() != ".ldf" and not is_ldf(text):
        return tasks
    tasks = on_cluster(tasks, source)
    assert tasks.origin is not None
    with located(source):
        return _at_delays(tasks, cluster(tasks.origin.data).table(table))


def _at_delays(tasks: Tasks, entries: list[Entry]) -> Tasks:
    """The tasks at a slot that also divides a table's delays."""
    assert tasks.slot is not None
    slot = Quantity.of(common_divisor([tasks.slot.seconds, *(entry.delay for entry in entries)]), "ms")
    if slot.seconds != tasks.slot.seconds:
        note(f"some delays are not multiples of the time base of {tasks.slot}, so a slot is {slot}")
    return replace(tasks, slot=slot)


def table_entries(found: LinCluster, table: str | None, instance: Instance) -> Entries:
    """A schedule table as the task in each slot, with the faults of all its entries. Other frames idle."""
    entries = found.table(table)
    if instance.timing is None:
        raise InputError("its delays are times, and the tasks are in slots: give --slot")
    slot, names = instance.timing.slot, instance.names or ()
    tasks = {name.casefold(): task for task, name in enumerate(names)}
    tasks |= {name: task for task, name in enumerate(names)}
    served = [tasks.get(entry.frame, tasks.get(entry.frame.casefold(), IDLE)) for entry in entries]
    _note_others(found, entries, served)
    if (length := sum(entry.delay for entry in entries) / slot) > MAX_CYCLE:
        raise InputError(f"the schedule is longer than the limit of {MAX_CYCLE:,} slots")
    slots, faults, start = np.full(int(length), IDLE), list[tuple[int, str]](), 0
    for (frame, delay), task in zip(entries, served, strict=True):
        if delay % slot:
            raise InputError(
                f"the delay of {frame}, {_ms(delay)}, is no whole number of slots of {_ms(slot)}"
            )
        held = 0 if task == IDLE else int(instance.durations[task])
        visit = f"{frame} " * (task == IDLE) + f"has a visit at slot {start + 1}"
        if needs := next((time for time in (found.slots[frame], held * slot) if time > delay), None):
            faults.append((task, f"{visit} that is shorter than it needs: {_ms(delay)}, of {_ms(needs)}"))
        if delay % found.time_base:
            base = f"no multiple of the time base, {_ms(found.time_base)}"
            faults.append((task, f"{visit} whose delay, {_ms(delay)}, is {base}"))
        slots[start : start + min(held, delay // slot)] = task
        start += delay // slot
    return Entries.of(slots, faults)


def _note_others(found: LinCluster, entries: list[Entry], served: list[int]) -> None:
    frames = dict(zip((entry.frame for entry in entries), served, strict=True))
    if others := [frame for frame, task in frames.items() if task == IDLE]:
        note(f"the table also has {some(others)}, whose delays are checked, and which have no deadline")
    if colliding := [frame for frame in found.colliding if frame in frames]:
        note(f"the audit assumes no collision in {some(colliding)}: resolving one delays the whole table")
    _note_members(found, frames)


def _ms(seconds: Fraction) -> str:
    return show_time(seconds, "ms")
