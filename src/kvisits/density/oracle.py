"""Feasibility of many similar instances, reusing each schedule and each refutation."""

import numpy as np

from kvisits._native import Outcome
from kvisits.check import longest_gaps
from kvisits.density.frontier import Frontier
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import finish
from kvisits.model import Instance, Status
from kvisits.model.searches import Deadlines as Deadlines
from kvisits.questions.solve import solve
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import spare_search
from kvisits.values import Ints

REMEMBERED = 4096
MOMENT = 0.02  # seconds


class Undecided(Exception):
    """The solver ran out of time or memory on these deadlines."""

    def __init__(self, deadlines: Deadlines) -> None:
        super().__init__(deadlines)
        self.deadlines = deadlines


def by_gaps(gaps: Ints, schedule: Ints) -> tuple[Ints, Ints]:
    """The tasks' gaps sorted, and the schedule with its tasks numbered in that order."""
    order = np.argsort(gaps, kind="stable")
    return gaps[order], np.argsort(order)[schedule]


class Oracle:
    """Answers for sorted deadlines of one length.

    A schedule serves all deadlines at or above its longest gaps, and a refutation holds for all at or below
    its own.
    A refutation for a prefix holds whatever deadlines follow it.
    """

    def __init__(self, visits: int | None, time_limit: float | None, keep: bool = False) -> None:
        self.visits, self.time_limit, self.keep = visits, time_limit, keep
        self.kept: list[tuple[list[int], list[int]]] = []  # with `keep`: longest gaps, and their schedule
        self.schedules = Frontier[Ints](most=REMEMBERED)  # with tasks numbered by their longest gaps
        self.refuted = Frontier[Deadlines](falling=True, most=REMEMBERED)
        self.roomy = Frontier[bool](most=REMEMBERED)  # prefixes that further tasks can join

    def feasible(self, deadlines: Deadlines) -> bool:
        """Whether a schedule exists. Raises Undecided."""
        return self._witness(deadlines, self.time_limit) is not None

    def plainly_feasible(self, deadlines: Deadlines) -> bool:
        """Whether a schedule turns up in a moment. False says nothing, so no time goes into refuting."""
        try:
            return self._witness(deadlines, min(MOMENT, self.time_limit or MOMENT)) is not None
        except Undecided:
            return False

    def schedule(self, deadlines: Deadlines) -> list[int]:
        """A schedule of deadlines known to be feasible. Raises Undecided."""
        witness = self._witness(deadlines, self.time_limit)
        assert witness is not None
        slots: list[int] = witness.tolist()
        return slots

    def _witness(self, deadlines: Deadlines, seconds: float | None) -> Ints | None:
        """A schedule of these deadlines, or None if there is none."""
        if (known := self.schedules.find(deadlines)) is not None or self.refuted.find(deadlines):
            return known
        result = solve(Instance(deadlines, self.visits), time_limit=seconds, workers=1)
        if result.status == Status.UNKNOWN:
            raise Undecided(deadlines)
        if result.schedule is None:
            self.refuted.add(deadlines, deadlines)
            return None
        gaps, schedule = by_gaps(longest_gaps(result.instance, result.schedule), np.asarray(result.schedule))
        self.schedules.add(gaps.tolist(), schedule)
        if self.keep:
            self.kept.append((gaps.tolist(), schedule.tolist()))
        return schedule

    def extends(self, prefix: Deadlines) -> bool:
        """Whether further tasks fit once their deadlines are long enough. Raises Undecided."""
        if self.schedules.find(prefix) is not None or self.roomy.find(prefix):
            return True
        if self.refuted.find(prefix):
            return False
        if fits := self._leaves_room(prefix):
            self.roomy.add(prefix, True)
        else:
            self.refuted.add(prefix, prefix)
        return fits

    def _leaves_room(self, prefix: Deadlines) -> bool:
        if self.visits is not None:
            status = solve(Instance(prefix, self.visits), time_limit=self.time_limit, workers=1).status
            if status == Status.UNKNOWN:
                raise Undecided(prefix)
            return status == Status.FEASIBLE
        budget = Budget.start(self.time_limit)
        try:
            outcome, _ = finish(spare_search(SortedTasks.unit(np.array(prefix)), 1, budget), budget)
        except OutOfBudget:
            outcome = Outcome.RUNNING
        if outcome not in (Outcome.FOUND, Outcome.EXHAUSTED):
            raise Undecided(prefix)
        return outcome == Outcome.FOUND
