"""A system's yes, put together from the answers for some of its tasks."""

from collections.abc import Callable

import numpy as np

from kvisits.engine.answer import Answer, renamed
from kvisits.engine.budget import Budget
from kvisits.model import Instance, Schedule, Status
from kvisits.model.columns import EMPTY
from kvisits.model.instance import on_one_resource, part_of
from kvisits.systems.system import independent
from kvisits.values import Ints, changed


class Assembly:
    """The resources, offsets, periods and cycles so far, as an Answer has them."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.periods = instance, instance.periods.copy()
        self.resources, self.offsets = np.full((2, len(instance)), EMPTY)
        self.cycles: dict[int, Ints] = {}
        self.methods: dict[str, None] = {}
        self.reason = ""

    def put(self, tasks: Ints, part: Instance, answer: Answer, resources: list[int]) -> None:
        """Take the solution of `part`, which has these tasks, and our `resources` in that order."""
        self.methods |= dict.fromkeys(answer.method.split(", "))
        self.reason = self.reason or answer.reason
        self.resources[tasks] = np.array(resources)[0 if answer.resources is None else answer.resources]
        self.offsets[tasks] = EMPTY if answer.offsets is None else answer.offsets
        self.periods[tasks] = answer.repeats(part)
        cycles = answer.cycles or {}
        if answer.offsets is None and answer.solution is not None:
            cycles = {0: np.asarray(Schedule.of_visits(part, answer.solution))}
        self.cycles = {own: cycle for own, cycle in self.cycles.items() if own not in resources}
        self.cycles |= {resources[own]: renamed(cycle, tasks) for own, cycle in cycles.items()}

    def answer(self) -> Answer:
        """The solution, once every task has been put."""
        found = Answer(Status.FEASIBLE, ", ".join(self.methods), reason=self.reason, cycles=self.cycles)
        return changed(found, resources=self.resources, offsets=self.offsets, periods=self.periods)


def restated(answer: Answer, tasks: Ints, resource: str | None = None) -> Answer:
    """A refutation of these tasks, for the whole system. One that is about one `resource` names it."""
    certificate, reason = answer.certificate, answer.reason
    if certificate is not None and "tasks" in certificate:
        certificate = certificate | {"tasks": tasks[certificate["tasks"]].tolist()}
    if resource is not None:
        certificate, reason = certificate and certificate | {"resource": resource}, f"on {resource}, {reason}"
    cited = None if answer.tasks is None else tasks[answer.tasks]
    return changed(answer, certificate=certificate, reason=reason, tasks=cited)


def by_parts(instance: Instance, ask: Callable[[Instance, Budget], Answer], budget: Budget) -> Answer:
    """Ask about each independent part. One that is only some tasks on one resource is no system any more.

    A part may take half the time that is left, and gets another turn if that was too little.
    """
    assembly, index = Assembly(instance), {name: own for own, name in enumerate(instance.resource_names)}
    waiting, answer = independent(instance), None
    for turn, tasks in enumerate(waiting):
        part = instance if len(tasks) == len(instance) else part_of(instance, tasks)
        names = part.resource_names
        if len(names) <= 1 and not part.anchored.any() and "kept_offsets" not in part.columns:
            part = on_one_resource(instance, tasks)
        share = budget.with_time(1 / 2) if turn + 1 < len(waiting) else budget
        found = ask(part, share)
        if found.status == Status.INFEASIBLE:
            return restated(found, tasks, None if part.system or not names else names[0])
        if found.status == Status.FEASIBLE:
            assembly.put(tasks, part, found, [index[name] for name in names] or [0])
        elif not share.remaining() and budget.remaining() > 0.01:
            waiting.append(tasks)
        else:
            answer = found
    return answer or assembly.answer()
