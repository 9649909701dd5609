"""Somebody's own table for a system: the rows of each resource are read as a table of their own."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kvisits.check.audit import Offsets, ResourceTable, Tables
from kvisits.errors import InputError
from kvisits.io.read.columns import Column
from kvisits.io.read.events import Names
from kvisits.io.text import as_cells
from kvisits.model import IDLE, Instance, Result
from kvisits.model.instance import on_one_resource

# From the columns, each row's task and the tasks: their table, and their first starts if it states them.
Read = Callable[[dict[str, Column], list[int], Instance], tuple[Any, list[int] | None]]


def tables_in(columns: Mapping[str, Column], instance: Instance, read: Read) -> Tables:
    """The table of each resource. A task that has no choice needs no cell for it."""
    column, named = columns["task"], columns.get("resource") if instance.resources else None
    known = dict(zip(as_cells(instance.resource_names), instance.resource_names, strict=True))
    finder, rows = _Finder(instance), dict[str, list[tuple[int, int]]]()
    for row, cell in enumerate(column.cells):
        resource = known.get(own := named.cells[row].strip() if named else "", own)
        try:
            task = finder.find(cell, resource)
        except InputError as error:
            raise InputError(f"{column.place(row)}: {error}") from None
        allowed = instance.resources[task] if instance.resources and task != IDLE else instance.resource_names
        if not resource and allowed[1:]:
            raise InputError(f"{column.place(row)}: the row needs its resource, in a column 'resource'")
        rows.setdefault(resource or (*allowed, "")[0], []).append((row, task))
    tables = Tables()
    for resource, own_rows in rows.items():
        indices, served = map(list, zip(*own_rows, strict=True))
        if tasks := sorted(set(served) - {IDLE}):
            local = {task: own for own, task in enumerate(tasks)} | {IDLE: IDLE}
            if len(set(map(instance.label, tasks))) < len(tasks):
                raise InputError(f"two tasks of one name are on {resource}")
            picked = {role: each.select(indices) for role, each in columns.items()}
            table = read(picked, [local[task] for task in served], on_one_resource(instance, tasks))
            tables.append(ResourceTable(resource, tasks, *table))
    return tables


def tables_of(result: Result, instance: Instance) -> Tables:
    """The tables of a saved result, for these tasks."""
    finder, tables, (periods, offsets) = _Finder(instance), Tables(), result.kept()
    theirs, timings = result.instance, (result.instance.timing, instance.timing)
    if timings[0] and timings[1] and timings[0].slot != timings[1].slot:
        raise InputError("its slot is not that of the tasks: give the same --slot")
    if len(parts := result.parts) > 1 and not instance.resources:
        raise InputError("its table is on several resources, and the tasks have one: give --resources")
    for name, own, _, cycle, shift in parts:
        named = theirs.names is not None and instance.names is not None
        tasks = [finder.find(theirs.label(task) if named else str(task), name) for task in own]
        firsts = [offsets[task] for task in own]
        if cycle is None and (None in firsts or min(firsts) < 0):
            raise InputError("it must give each task an offset, or a place in a cycle")
        table = Offsets(np.array(periods)[own], np.array(firsts)) if cycle is None else np.roll(cycle, shift)
        allowed = {
            each for task in tasks for each in (instance.resources[task] if instance.resources else [""])
        }
        resource = name if name and instance.resources else min(allowed)
        tables.append(ResourceTable(resource, tasks, table, firsts))
    return tables


class _Finder:
    """The task that a cell means. Of several with one name, that is the one which may use the resource."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.names = instance, Names(instance.names, len(instance))
        self.twins: dict[str, list[int]] = {}
        for task, name in enumerate(instance.names or ()):
            self.twins.setdefault(name, []).append(task)

    def find(self, cell: str, resource: str) -> int:
        task, homes = self.names.find(cell), self.instance.resources
        if task == IDLE or not homes or len(twins := self.twins.get(self.instance.label(task), ())) < 2:
            return task
        for own in twins:
            if resource in homes[own]:
                return own
        raise InputError(f"several tasks are called {cell[:60]!r}, and the resource must tell which this is")
