"""Feasibility of many similar instances, reusing each schedule found."""

import numpy as np

from kvisits._native import Outcome
from kvisits.budget import Budget, OutOfBudget
from kvisits.check import worst_gaps
from kvisits.model import Status
from kvisits.portfolio import finish
from kvisits.search.states import spare_search
from kvisits.search.tasks import Tasks
from kvisits.solve import solve
from kvisits.values import Ints

Deadlines = tuple[int, ...]

REMEMBERED = 2048
MOMENT = 0.02  # seconds


class Undecided(Exception):
    """The solver ran out of time or memory on these deadlines."""

    def __init__(self, deadlines: Deadlines) -> None:
        super().__init__(deadlines)
        self.deadlines = deadlines


class Oracle:
    """Answers for sorted deadlines of one length. A schedule serves all at or above its worst gaps."""

    def __init__(self, size: int, visits: int | None, time_limit: float | None) -> None:
        self.visits, self.time_limit = visits, time_limit
        self.gaps = np.full((size, REMEMBERED), np.iinfo(np.int32).max, np.int32)
        self.schedules: dict[int, Ints] = {}  # with tasks numbered by their worst gaps
        self.found = 0
        self.refuted: set[Deadlines] = set()

    def feasible(self, deadlines: Deadlines) -> bool:
        """Whether a schedule exists. Raises Undecided."""
        return self._witness(deadlines, self.time_limit) is not None

    def plainly_feasible(self, deadlines: Deadlines) -> bool:
        """Whether a schedule turns up in a moment. False says nothing, so no time goes into proving a no."""
        try:
            return self._witness(deadlines, min(MOMENT, self.time_limit or MOMENT)) is not None
        except Undecided:
            return False

    def schedule(self, deadlines: Deadlines) -> list[int]:
        """A schedule of deadlines known to be feasible. Raises Undecided."""
        place = self._witness(deadlines, self.time_limit)
        assert place is not None
        slots: list[int] = self.schedules[place].tolist()
        return slots

    def _witness(self, deadlines: Deadlines, seconds: float | None) -> int | None:
        """Where a schedule of these deadlines is kept, or None if there is none."""
        serves = (self.gaps[:, : self.found] <= np.array(deadlines, np.int32)[:, None]).all(axis=0)
        if serves.any():
            return int(serves.argmax())
        if deadlines in self.refuted:
            return None
        result = solve(deadlines, self.visits, time_limit=seconds, workers=1)
        if result.status == Status.UNKNOWN:
            raise Undecided(deadlines)
        if result.schedule is None:
            if len(self.refuted) == REMEMBERED:
                self.refuted.clear()
            self.refuted.add(deadlines)
            return None
        gaps, place = worst_gaps(result.instance, result.schedule), self.found % REMEMBERED
        order = np.argsort(gaps, kind="stable")
        self.gaps[:, place], self.schedules[place] = (
            gaps[order],
            np.argsort(order)[np.asarray(result.schedule)],
        )
        self.found += 1
        return place

    def extends(self, prefix: Deadlines) -> bool:
        """Whether further tasks fit once their deadlines are long enough. Raises Undecided."""
        if self.visits is not None:
            status = solve(prefix, self.visits, time_limit=self.time_limit, workers=1).status
            if status == Status.UNKNOWN:
                raise Undecided(prefix)
            return status == Status.FEASIBLE
        budget = Budget.start(self.time_limit)
        try:
            outcome, _ = finish(spare_search(Tasks.unit(np.array(prefix)), 1, budget), budget)
        except OutOfBudget:
            outcome = Outcome.RUNNING
        if outcome not in (Outcome.FOUND, Outcome.EXHAUSTED):
            raise Undecided(prefix)
        return outcome == Outcome.FOUND
