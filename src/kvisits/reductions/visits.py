"""2-Visits and (1 or 2)-Visits as a problem at the end of a chain."""

from dataclasses import dataclass
from typing import Any

from kvisits.check import first_fault
from kvisits.errors import InputError
from kvisits.model import Instance, Schedule
from kvisits.model.columns import allow_only
from kvisits.reductions.base import Problem, count, within_limit
from kvisits.reductions.numerical import multiplicity
from kvisits.values import Ints, whole_numbers


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Visits(Problem):
    """An instance whose tasks have one or two visits of one slot. A solution is a schedule."""

    solution_key = "schedule"
    unit = "task"
    instance: Instance
    visits: Ints

    def __init__(self, instance: Instance) -> None:
        if instance.visits is None or instance.visits.max() > 2:
            has = "is perpetual" if instance.visits is None else f"has a task with {instance.visits.max()}"
            raise InputError(f"the reductions need one or two visits a task, and this instance {has}")
        allow_only(instance.columns, "a reduction needs plain visits of one slot, and so it", "visits")
        within_limit(len(instance), "the instance has {} tasks")
        name = "2-visits" if instance.common_visits == 2 else "1-or-2-visits"
        vars(self).update(instance=instance, visits=instance.visits, name=name)

    def __len__(self) -> int:
        return len(self.instance)

    def describe(self) -> str:
        deadlines = self.instance.deadlines
        copies = multiplicity(deadlines)
        return f"{count(len(self), 'task')}, deadlines up to {deadlines.max():,}, multiplicity {copies:,}"

    def to_json(self) -> dict[str, Any]:
        visits = self.instance.common_visits or self.visits.tolist()
        names = {} if self.instance.names is None else {"names": list(self.instance.names)}
        return {"deadlines": self.instance.deadlines.tolist(), "visits": visits} | names

    def read_solution(self, solution: object) -> Ints:
        return whole_numbers(solution, "task of the schedule", least=0)

    def fault(self, solution: Ints) -> str | None:
        fault = first_fault(self.instance, Schedule(solution))
        return fault.message if fault else None
