"""What a method hands back to `solve`, before it is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kvisits.model import IDLE, Certificate, Instance, Status
from kvisits.values import Ints, changed


@dataclass(frozen=True)
class Answer:
    """A verdict with its evidence.

    For tasks, `solution` lists the task of each visit in order, and IDLE for each idle slot. Exact periods
    have `offsets` in its place. `periods` says at which exact periods tasks with windows are served, where
    the instance does not. For Position Matching, it gives each deadline the index of its position.

    For a system, `resources` has the index of each task's, and `cycles` the slots of each resource whose gaps
    vary; there a task that needs no offset has -1. A refutation may name the `tasks` that it is about.
    """

    status: Status
    method: str
    solution: Ints | None = None
    certificate: Certificate | None = None
    reason: str = ""
    error_probability: float | None = None
    offsets: Ints | None = None
    periods: Ints | None = None
    resources: Ints | None = None
    cycles: Mapping[int, Ints] | None = None
    tasks: Ints | None = None

    def repeats(self, instance: Instance) -> Ints:
        """The periods at which the offsets repeat."""
        return instance.periods if self.periods is None else self.periods

    def relabelled(self, order: Ints, size: int) -> "Answer":
        """This answer about some tasks, restated for `size` tasks among which task i is `order[i]`."""
        certificate = self.certificate
        if certificate is not None and ("tasks" in certificate or len(order) < size):
            certificate = {
                **certificate,
                "tasks": sorted(order[certificate.get("tasks", slice(None))].tolist()),
            }
        solution = None if self.solution is None else renamed(self.solution, order)
        return changed(self, solution=solution, certificate=certificate)

    def within(self, visits: int) -> "Answer":
        """This no about the first `visits` visits of each task, restated for all their visits."""
        certificate = self.certificate and {"visits": visits, **self.certificate}
        return replace(
            self, certificate=certificate, reason=f"even with {visits} visits a task, {self.reason}"
        )


def renamed(served: Ints, order: Ints) -> Ints:
    """The visits with task i called `order[i]`. Idle slots stay idle."""
    names: Ints = np.append(order, IDLE)
    return names[served]


def yes(method: str, solution: Ints) -> Answer:
    """A solution that `method` found."""
    return Answer(Status.FEASIBLE, method, solution)


def no(method: str, reason: str, certificate: Certificate | None = None) -> Answer:
    """An exact refutation."""
    return Answer(Status.INFEASIBLE, method, certificate=certificate, reason=reason)


def unknown(method: str, reason: str) -> Answer:
    """No verdict."""
    return Answer(Status.UNKNOWN, method, reason=reason)
