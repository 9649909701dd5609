"""Tasks in the order that the searches expect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kvisits import _native
from kvisits.model import Instance
from kvisits.values import Ints

MAX_NATIVE_DEADLINE = 2**29
NOTHING: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Tasks:
    """Tasks sorted by deadline, duration and visits. `visits` is None for forever."""

    deadlines: Ints
    durations: Ints
    visits: Ints | None = None

    @classmethod
    def of(cls, instance: Instance) -> tuple["Tasks", Ints]:
        """The instance's tasks, and the index in the instance of each."""
        keys = [instance.durations, instance.deadlines]
        order = np.lexsort(keys if instance.visits is None else [instance.visits, *keys])
        return cls(instance.deadlines, instance.durations, instance.visits).pick(order), order

    @classmethod
    def unit(cls, deadlines: Ints) -> "Tasks":
        """Perpetual tasks of one slot with these sorted deadlines."""
        return cls(deadlines, np.ones(len(deadlines), np.int64))

    def __len__(self) -> int:
        return len(self.deadlines)

    def pick(self, chosen: Ints | slice) -> "Tasks":
        """The tasks at these indices."""
        return Tasks(
            self.deadlines[chosen],
            self.durations[chosen],
            None if self.visits is None else self.visits[chosen],
        )

    def capped(self, cap: int) -> tuple["Tasks", Ints]:
        """Perpetual tasks with no deadline above `cap`, and the index here of each."""
        lowered = Tasks(np.minimum(self.deadlines, cap), self.durations)
        order = np.lexsort([lowered.durations, lowered.deadlines])
        return lowered.pick(order), order

    @cached_property
    def load(self) -> float:
        """The density, approximately. It steers the search and never decides anything."""
        return float(np.sum(self.durations / self.deadlines))

    @cached_property
    def length(self) -> int:
        """The slots of a finite schedule, or of one visit to each perpetual task."""
        return int(self.durations.sum() if self.visits is None else self.durations @ self.visits)

    @cached_property
    def unit_durations(self) -> bool:
        """Whether every visit takes one slot."""
        return bool(self.durations.max() == 1)

    @cached_property
    def kinds(self) -> Ints:
        """Where each run of tasks with one deadline and duration starts, then the number of tasks."""
        differs = (self.deadlines[1:] != self.deadlines[:-1]) | (self.durations[1:] != self.durations[:-1])
        return np.flatnonzero(np.concatenate([[True], differs, [True]]))

    @cached_property
    def cells(self) -> int:
        """The size of a table with a cell for each kind of finite task, number of visits left and slot."""
        assert self.visits is not None
        return int(self.visits[self.kinds[1:] - 1].sum()) * self.length

    def native(self) -> _native.Tasks:
        """The tasks as the kernels take them. No deadline may exceed MAX_NATIVE_DEADLINE."""
        assert self.deadlines[-1] <= MAX_NATIVE_DEADLINE
        return _native.Tasks(self.deadlines, self.durations, NOTHING if self.visits is None else self.visits)
