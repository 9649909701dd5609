"""Tasks in the order that the searches expect."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kvisits import _native
from kvisits.model import IDLE, Instance, held
from kvisits.model.columns import LONG_VISITS, MIN_GAPS, Features, visit_features
from kvisits.values import Ints

MAX_NATIVE_DEADLINE = 2**29
LONG_VISIT = 8  # from this typical duration on, the order of visits matters and the single slot does not
NOTHING: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class SortedTasks:
    """Tasks sorted by deadline, duration, minimum gap and visits.

    `visits` is None for forever. `min_gaps` is None if none binds, and otherwise none is below its duration.
    Tasks that are `covering` must fill every slot, and have minimum gaps with no deadline.
    """

    deadlines: Ints
    durations: Ints
    visits: Ints | None = None
    min_gaps: Ints | None = None
    covering: bool = False

    @classmethod
    def of(cls, instance: Instance) -> tuple["SortedTasks", Ints]:
        """The instance's tasks, and the index in the instance of each."""
        min_gaps = None
        if instance.min_gaps is not None and instance.spaced:
            returns = instance.visits is None or instance.visits > 1
            min_gaps = np.maximum(instance.min_gaps * returns, instance.durations)
        return cls(instance.deadlines, instance.durations, instance.visits, min_gaps).sorted()

    @classmethod
    def unit(cls, deadlines: Ints) -> "SortedTasks":
        """Perpetual tasks of one slot with these sorted deadlines."""
        return cls(deadlines, np.ones(len(deadlines), np.int64))

    @classmethod
    def to_cover(cls, periods: Ints) -> "SortedTasks":
        """Covering tasks with these sorted periods, which also stand in for the deadlines."""
        return cls(periods, np.ones(len(periods), np.int64), None, periods, covering=True)

    def __len__(self) -> int:
        return len(self.deadlines)

    def pick(self, chosen: Ints | slice) -> "SortedTasks":
        """The tasks at these indices."""
        return SortedTasks(
            self.deadlines[chosen],
            self.durations[chosen],
            None if self.visits is None else self.visits[chosen],
            None if self.min_gaps is None else self.min_gaps[chosen],
            self.covering,
        )

    def sorted(self) -> tuple["SortedTasks", Ints]:
        """The tasks back in order, and the index here of each."""
        keys = self.visits, self.min_gaps, self.durations, self.deadlines
        order = np.lexsort([key for key in keys if key is not None])
        return self.pick(order), order

    def capped(self, cap: int) -> tuple["SortedTasks", Ints]:
        """The tasks with deadlines capped as far as their minimum gaps allow, and the index here of each."""
        caps = cap if self.min_gaps is None else np.maximum(self.min_gaps, cap)
        return replace(self, deadlines=np.minimum(self.deadlines, caps)).sorted()

    def slots(self, served: Ints) -> int:
        """The slots that these visits and idle slots fill."""
        return int(held(self.durations, served).sum())

    def counts(self, served: Ints) -> Ints:
        """How many of these visits each task has."""
        return np.bincount(served[served != IDLE], minlength=len(self))

    @property
    def least(self) -> Ints:
        """The least distance between two starts of each task."""
        return self.durations if self.min_gaps is None else self.min_gaps

    @cached_property
    def density(self) -> float:
        """The density, approximately. It steers the search and never decides anything."""
        return float(np.sum(self.durations / self.deadlines))

    @cached_property
    def typical_duration(self) -> float:
        """The mean duration of a visit, if each task keeps its own rate."""
        return 1.0 if self.unit_durations else self.density / float(np.sum(1 / self.deadlines))

    @cached_property
    def length(self) -> int:
        """The busy slots of a finite schedule, or of one visit to each perpetual task."""
        return int(self.durations.sum() if self.visits is None else self.durations @ self.visits)

    @cached_property
    def unit_durations(self) -> bool:
        """Whether every visit takes one slot."""
        return bool(self.durations.max() == 1)

    @cached_property
    def features(self) -> Features:
        """Those of an instance of these tasks."""
        found = visit_features(self.visits) | (frozenset() if self.unit_durations else LONG_VISITS)
        return found if self.min_gaps is None else found | MIN_GAPS

    @cached_property
    def kinds(self) -> Ints:
        """Where each run of tasks that differ at most in visits starts, then the number of tasks."""
        differs = (self.deadlines[1:] != self.deadlines[:-1]) | (self.durations[1:] != self.durations[:-1])
        differs |= self.least[1:] != self.least[:-1]
        return np.flatnonzero(np.concatenate([[True], differs, [True]]))

    @cached_property
    def cells(self) -> int:
        """The size of a table with a cell for each kind of finite task, number of visits left and slot."""
        assert self.visits is not None
        return int(self.visits[self.kinds[1:] - 1].sum()) * self.length

    def native(self) -> _native.SortedTasks:
        """The tasks as the kernels take them. No deadline may exceed MAX_NATIVE_DEADLINE."""
        assert self.deadlines[-1] <= MAX_NATIVE_DEADLINE
        optional = (NOTHING if column is None else column for column in (self.visits, self.min_gaps))
        return _native.SortedTasks(self.deadlines, self.durations, *optional)
