"""Tasks with exact periods. A period matters only through its common divisors with the others."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kvisits.engine.answer import Answer, no
from kvisits.model import Certificate, Instance, Status
from kvisits.model.columns import Features
from kvisits.values import Ints

MOST_NAMED = 12
MOST_REDUCED = 1000  # distinct periods; reducing takes quadratic time, and only small searches need it


@dataclass(frozen=True, eq=False)
class ExactTasks:
    """The tasks of an instance at these `indices`, by reduced period and then longest first."""

    instance: Instance
    indices: Ints
    periods: Ints  # reduced: the least common multiple of a period's divisors in common with the others
    durations: Ints

    @classmethod
    def of(cls, instance: Instance, indices: Ints) -> "ExactTasks":
        """These tasks, of which there must be two or more."""
        distinct, kind, copies = np.unique(instance.periods[indices], return_inverse=True, return_counts=True)
        periods = (_reduced(distinct, copies) if len(distinct) <= MOST_REDUCED else distinct)[kind]
        order = np.lexsort([-instance.durations[indices], periods])
        return cls(instance, indices[order], periods[order], instance.durations[indices[order]])

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def features(self) -> Features:
        return self.instance.features

    def pick(self, chosen: Ints | slice) -> "ExactTasks":
        """The tasks at these indices, with their periods reduced among themselves."""
        return ExactTasks.of(self.instance, self.indices[chosen])

    @cached_property
    def kinds(self) -> Ints:
        """Where each run of tasks with one period starts."""
        return np.flatnonzero(np.diff(self.periods, prepend=0))

    @cached_property
    def frame(self) -> int:
        """The slots after which all reduced periods repeat."""
        return math.lcm(*self.periods[self.kinds].tolist())

    @cached_property
    def busy(self) -> int:
        """The slots that the visits need in a frame."""
        work = np.add.reduceat(self.durations, self.kinds).tolist()
        periods = self.periods[self.kinds].tolist()
        return sum(self.frame // period * slots for period, slots in zip(periods, work, strict=True))

    @property
    def overfull(self) -> bool:
        """Whether the visits need more than a frame. Floats settle most cases without the long division."""
        return bool((self.durations / self.periods).sum() > 1 - 1e-6) and self.busy > self.frame

    def placed(self, method: str, offsets: Ints) -> Answer:
        """A solution for all tasks of the instance. One starts in slot 0, so no visit straddles the end."""
        starts = np.empty_like(offsets)
        starts[self.indices] = (offsets - offsets.min()) % self.periods
        return Answer(Status.FEASIBLE, method, offsets=starts)

    def refuted(self, method: str, cause: str, certificate: Certificate | None) -> Answer:
        """A refutation that names these tasks."""
        reason = f"{named(self.instance, self.indices)} cannot share: {cause}"
        return no(method, reason, certificate and {**certificate, "tasks": self.indices.tolist()})


def named(instance: Instance, tasks: Ints) -> str:
    """Such as "a, b and c", or the first few and how many more."""
    names = list(map(instance.label, np.sort(tasks)[:MOST_NAMED].tolist()))
    *names, last = names + [f"{len(tasks) - MOST_NAMED:,} more"] * (len(tasks) > MOST_NAMED)
    return f"{', '.join(names)} and {last}" if names else last


def _reduced(periods: Ints, copies: Ints) -> Ints:
    seen = shared = 1
    for period, count in zip(periods.tolist(), copies.tolist(), strict=True):
        shared = math.lcm(shared, period if count > 1 else math.gcd(period, seen))
        seen = math.lcm(seen, period)
    return np.array([math.gcd(period, shared) for period in periods.tolist()])
