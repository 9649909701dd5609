"""A system's table, one resource at a time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kvisits.model.instance import Instance, on_one_resource
from kvisits.model.schedule import IDLE, Schedule
from kvisits.values import Ints


class Part(NamedTuple):
    """The `tasks` on one resource, which are the tasks of `instance` in that order."""

    resource: str  # "" for the unnamed one
    tasks: list[int]
    instance: Instance
    cycle: Ints | None = None  # if the gaps vary: the task of `instance` in each slot, from slot `shift` on
    shift: int = 0  # above 0 if a visit lasts over the end of the cycle


def parts_of(
    instance: Instance, resources: Sequence[str] | None, cycles: Mapping[str, Schedule]
) -> list[Part]:
    """The parts of tasks that are on these resources. `cycles` name tasks by their index among all."""
    if not instance.system:
        return [Part("", list(range(len(instance))), instance, np.asarray(cycles[""]) if cycles else None)]
    members: dict[str, list[int]] = {name: [] for name in instance.resource_names}
    for task, resource in enumerate(resources or [""] * len(instance)):
        members.setdefault(resource, []).append(task)
    parts = [Part(name, tasks, on_one_resource(instance, tasks)) for name, tasks in members.items() if tasks]
    return [
        _with_cycle(part, np.asarray(cycles[part.resource])) if part.resource in cycles else part
        for part in parts
    ]


def _with_cycle(part: Part, slots: Ints) -> Part:
    cycle, shift = np.where(slots == IDLE, IDLE, np.searchsorted(part.tasks, slots)), 0
    if len(cycle) and cycle[0] == cycle[-1] != IDLE:
        shift = int(np.argmax(cycle != cycle[0]) % part.instance.durations[cycle[0]])
    return part._replace(cycle=np.roll(cycle, -shift), shift=shift)
