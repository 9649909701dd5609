"""Every schedule of a small finite instance: counted, or listed."""

from collections.abc import Iterator

import numpy as np

from kvisits.check import first_fault
from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Numbers, Schedule
from kvisits.model.columns import allow_only
from kvisits.model.instance import as_instance
from kvisits.search.finite.merging import State, moves, state_bytes

MAX_VISITS = 10_000


def count_schedules(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> int:
    """The number of valid schedules, for up to 10,000 visits. Tasks with equal deadlines count as different.

    Raises TimeoutError if the count takes over `time_limit` seconds or `memory_limit` MiB.
    """
    graph = _Graph(as_instance(deadlines, visits), Budget.start(time_limit, memory_limit))
    return graph.completions[graph.start]


def schedules(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> Iterator[Schedule]:
    """Every valid schedule, in lexicographic order. The limits bound the count that comes first."""
    return _Graph(as_instance(deadlines, visits), Budget.start(time_limit, memory_limit)).paths()


class _Graph:
    """The reachable states, each with its number of completions."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        if instance.visits is None:
            raise InputError("only finite schedules can be counted: give a number of visits")
        allow_only(instance.columns, "counting leaves no slot idle, and so it", "visits", "durations")
        if instance.visits.sum() > MAX_VISITS:
            raise InputError(f"counting is limited to {MAX_VISITS:,} visits in all")
        self.instance = instance
        self.deadlines, self.durations = instance.deadlines.tolist(), instance.durations.tolist()
        self.start: State = tuple(instance.visits.tolist()), tuple(self.deadlines)
        self.completions: dict[State, int] = {((0,) * len(instance),) * 2: 1}
        try:
            self._count(budget)
        except OutOfBudget as error:
            self.completions.clear()  # the error's traceback would keep them
            raise TimeoutError(f"the schedules could not be counted: {error}") from None

    def _count(self, budget: Budget) -> None:
        size, digits = state_bytes(len(self.deadlines)), 0
        states, totals, stack = [self.start], [0, 0], [self._moves(self.start)]
        while stack:
            budget.poll()
            if (move := next(stack[-1], None)) is None:
                stack.pop()
                total = self.completions[states.pop()] = totals.pop()
                totals[-1] += total
                digits += total.bit_length() // 7
            elif (known := self.completions.get(move[1])) is not None:
                totals[-1] += known
            else:
                budget.reserve(size * (len(self.completions) + 2 * len(stack)) + digits)
                states.append(move[1])
                totals.append(0)
                stack.append(iter(()) if self._overloaded(move[1]) else self._moves(move[1]))

    def _overloaded(self, state: State) -> bool:
        """Whether more work must be finished by some slot than fits."""
        finishes = sorted(
            (slack + visit * deadline + duration - 1, duration)
            for left, slack, deadline, duration in zip(*state, self.deadlines, self.durations, strict=True)
            for visit in range(left)
        )
        work = 0
        return any((work := work + duration) > finish for finish, duration in finishes)

    def _moves(self, state: State) -> Iterator[tuple[int, State]]:
        return moves(state, self.deadlines, self.durations)

    def paths(self) -> Iterator[Schedule]:
        served: list[int] = []
        stack = [self._moves(self.start)] if self.completions[self.start] else []
        while stack:
            if (move := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if not self.completions[move[1]]:
                continue
            served[len(stack) - 1 :] = [move[0]]
            if any(move[1][0]):
                stack.append(self._moves(move[1]))
                continue
            schedule = Schedule.of_visits(self.instance, np.array(served))
            if fault := first_fault(self.instance, schedule):
                raise AssertionError(f"kvisits bug: an enumerated schedule fails its check: {fault.message}")
            yield schedule
