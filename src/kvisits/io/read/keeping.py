"""The offsets to keep: the tasks' own, or those that a file or an earlier result gives the same names."""

import os
import reprlib
from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import Source, is_path, located, note, noted
from kvisits.io.read.content import read_content
from kvisits.io.read.crontabs import job_keys
from kvisits.io.read.objects import tasks_from
from kvisits.io.read.options import PLAIN
from kvisits.io.read.results import result_from_json
from kvisits.io.text import as_cells, counted, some
from kvisits.model import Result
from kvisits.model.columns import COLUMNS, RANGE_KEYS
from kvisits.model.times import Times
from kvisits.model.units import Quantity
from kvisits.timed.tasks import Tasks
from kvisits.values import changed

IN_USE = COLUMNS["offsets_in_use"]


def keeping(tasks: Tasks, content: Any, source: Any) -> Tasks:
    """The tasks that were read from `content`, with the places to keep that `source` has, or their own."""
    if source is True or (isinstance(source, str) and not source):
        old = _placed(content) if isinstance(content, dict) and "status" in content else tasks
        matches: list[Any] = list(range(len(tasks.deadlines)))
    elif isinstance(source, Result) or is_path(source):
        old = _placed(source) if isinstance(source, Result) else _read(source)
        matches = _same_names(tasks, old)
    else:
        raise InputError(f"{reprlib.repr(source)} is neither True, nor a result, nor a file")
    offsets = old.columns.get("offsets_in_use")
    if offsets is None:
        if old is tasks and "kept_offsets" in tasks.columns:
            return tasks
        raise InputError(
            "there are no offsets in use: they need a column 'offset', start delays, or a result"
        )
    timed = isinstance(offsets, Times)
    if timed != isinstance(tasks.deadlines, Times) and tasks.slot is None:
        raise InputError("of the offsets in use and the periods, only one has a unit of time: give --slot")
    cells = (
        [own if own.unit else None for own in offsets] if timed else IN_USE.listed(old.checked(IN_USE.key))
    )
    kept: Any = [None if match is None else cells[match] for match in matches]
    if all(own is None for own in kept):
        raise InputError("none of the tasks has an offset there: they are matched by name")
    loose = kept.count(None) - matches.count(None)
    if loose and old.come_from("dbc"):
        note(f"{counted(loose, 'frame')} with only the default start delay of 0 may move")
    homes = [own[0] if len(own) == 1 else "" for own in old.checked("resources") or ()]
    resources = ["" if match is None else homes[match] for match in matches] if any(homes) else None
    if old is not tasks and tasks.columns.keys().isdisjoint(["after", *RANGE_KEYS]):
        kept = list(map(_within_period, kept, tasks.exact().deadlines))
    kept = Times(kept) if timed else kept
    resources = None if old is tasks else resources
    return changed(
        tasks, offsets_in_use=kept, kept_offsets=kept, kept_resources=resources, kept_slot=old.slot
    )


def _within_period(offset: Any, period: Any) -> Any:
    """The same phase, as the period may have become shorter."""
    if isinstance(offset, Quantity) and isinstance(period, Quantity):
        return Quantity.of(offset.seconds % period.seconds, offset.unit)
    return offset % int(period) if isinstance(offset, int) and not isinstance(period, Quantity) else offset


def places_in(source: Source) -> Tasks | None:
    """The periods and offsets in a file that is read again later, if it is a result or a table of those."""
    with suppress(InputError), noted():
        return _read(source) if os.path.isfile(source) else None
    return None


def _read(source: Any) -> Tasks:
    with noted() as notes:
        content = read_content(source, PLAIN._replace(sizes=False, ids=False, twins=True))
    for text in notes:
        note(f"{source}: {text}")
    with located(source):
        return _placed(content) if isinstance(content, dict) and "status" in content else tasks_from(content)


def _placed(saved: Result | dict[str, Any]) -> Tasks:
    """The tasks of a result, with its offsets in use on its resources."""
    result = saved if isinstance(saved, Result) else result_from_json(saved)
    instance, offsets = result.instance, result.kept()[1]
    in_use = Times.multiples(instance.timing.slot, offsets) if instance.timing else offsets
    return changed(
        Tasks(instance.deadlines, names=instance.names, slot=Tasks.of(instance).slot),
        offsets_in_use=None if set(offsets) == {None} else in_use,
        resources=result.resources,
    )


def _same_names(tasks: Tasks, old: Tasks) -> list[int | None]:
    """For each task, the old one of its name or, without names, of its index. Twins go by their resources."""
    if "calendars" in tasks.columns.keys() & old.columns.keys():
        tasks, old = (changed(own, names=job_keys(own)) for own in (tasks, old))
    found = defaultdict[str, list[int]](list)
    for task, name in enumerate(old.names or list(map(str, range(len(old.deadlines))))):
        found[name].append(task)
    names, homes = tasks.names or list(map(str, range(len(tasks.deadlines)))), tasks.checked("resources")
    old_homes, twins = old.checked("resources"), Counter(names)
    matches: list[int | None] = []
    for task, (name, cell) in enumerate(zip(names, as_cells(names), strict=True)):
        meant = found.get(name) or found.get(cell, [])
        if (twins[name] > 1 or meant[1:]) and homes and old_homes:
            there = [own for own in meant if set(old_homes[own]) & set(homes[task])]
            meant = there if there or twins[name] > 1 else meant
        matches.append(meant[0] if len(meant) == 1 else None)
    known = {*names, *as_cells(names)}
    if 0 < len(gone := [name for name in found if name not in known]) < len(found):
        note(f"of the tasks to keep, these are gone: {some(gone)}")
    return matches
