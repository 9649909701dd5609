"""Every schedule of a small finite instance: counted, or listed."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from kvisits.budget import DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.check import first_fault
from kvisits.errors import InputError
from kvisits.model import Instance, Numbers, Schedule, as_instance

State: TypeAlias = tuple[tuple[int, int], ...]  # for each task, its visits left and its slack

MAX_VISITS = 10_000


def count_schedules(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> int:
    """The number of valid schedules. Tasks with equal deadlines count as different.

    Raises TimeoutError if the count takes over `time_limit` seconds or the default memory budget.
    """
    graph = _Graph(as_instance(deadlines, visits), time_limit)
    return graph.completions[graph.start]


def schedules(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Iterator[Schedule]:
    """Every valid schedule, in lexicographic order. `time_limit` bounds the count that comes first."""
    return _Graph(as_instance(deadlines, visits), time_limit).paths()


class _Graph:
    """The reachable states, each with its number of completions."""

    def __init__(self, instance: Instance, time_limit: float | None) -> None:
        if instance.visits is None:
            raise InputError("only finite schedules can be counted: give a number of visits")
        if instance.min_gaps is not None:
            raise InputError("only schedules without idle slots can be counted: leave out the least gaps")
        if instance.visits.sum() > MAX_VISITS:
            raise InputError(f"counting is limited to {MAX_VISITS:,} visits in all")
        self.instance = instance
        self.tasks = list(zip(instance.deadlines.tolist(), instance.durations.tolist(), strict=True))
        self.start: State = tuple(zip(instance.visits.tolist(), instance.deadlines.tolist(), strict=True))
        self.completions: dict[State, int] = {((0, 0),) * len(instance): 1}
        self.live: dict[State, list[tuple[int, State]]] = {}  # the moves that lead to some completion
        try:
            self._count(Budget.start(time_limit))
        except OutOfBudget as error:
            raise TimeoutError(f"the schedules could not be counted: {error}") from None

    def _count(self, budget: Budget) -> None:
        stack = [(self.start, self._moves(self.start, budget))]
        while stack:
            budget.reserve(len(self.completions) * (500 + 100 * len(self.tasks)))
            state, moves = stack[-1]
            waiting = next((child for _, child in moves if child not in self.completions), None)
            if waiting is not None:
                stack.append((waiting, self._moves(waiting, budget)))
                continue
            stack.pop()
            self.live[state] = [(task, child) for task, child in moves if self.completions[child]]
            self.completions[state] = sum(self.completions[child] for _, child in moves)

    def _moves(self, state: State, budget: Budget) -> list[tuple[int, State]]:
        """The legal moves of a state, unless its visits overload some slot."""
        finishes = sorted(
            (slack + visit * deadline + duration - 1, duration)
            for (left, slack), (deadline, duration) in zip(state, self.tasks, strict=True)
            for visit in range(left)
        )
        work, moves = 0, []
        for finish, duration in finishes:
            if (work := work + duration) > finish:
                return []
        for task, (deadline, duration) in enumerate(self.tasks):
            budget.tick()
            if visits := state[task][0]:
                child = [(left, slack - duration if left else 0) for left, slack in state]
                child[task] = (visits - 1, deadline - duration + 1 if visits > 1 else 0)
                if all(slack > 0 for left, slack in child if left):
                    moves.append((task, tuple(child)))
        return moves

    def paths(self) -> Iterator[Schedule]:
        served: list[int] = []
        stack = [iter(self.live[self.start])]
        while stack:
            if (move := next(stack[-1], None)) is None:
                stack.pop()
                continue
            served[len(stack) - 1 :] = [move[0]]
            if move[1] in self.live:
                stack.append(iter(self.live[move[1]]))
                continue
            schedule = Schedule.of_visits(self.instance, np.array(served))
            if fault := first_fault(self.instance, schedule):
                raise AssertionError(f"kvisits bug: an enumerated schedule fails its check: {fault.message}")
            yield schedule
