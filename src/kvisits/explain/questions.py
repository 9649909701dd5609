"""Many calls of the solver under one time limit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from kvisits.budget import Budget
from kvisits.model import Instance, Result
from kvisits.solve import solve
from kvisits.values import Ints

Ask: TypeAlias = Callable[[Instance], Result]

FIRST_PATIENCE = 0.02


class Questions:
    """Questions come in rounds, each more patient than the last, so that no hard one starves the others."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.patience = FIRST_PATIENCE

    def solve(self, instance: Instance, seconds: float) -> Result:
        """One call of the solver, with the run's settings."""
        budget = self.budget
        limit = max(min(seconds, budget.remaining()), 1e-4)
        return solve(
            instance,
            time_limit=limit,
            memory_limit=budget.memory / 2**20,
            seed=budget.seed,
            workers=budget.workers,
        )

    def rounds(self) -> Iterator[None]:
        """Yield once a round, until more patience could not help."""
        while True:
            yield
            if self.patience > min(self.budget.remaining(), 1e9):
                return
            self.patience *= 3

    def turn(self, activity: str) -> Ask:
        """The function with which one search asks its questions of this round. It raises OutOfBudget."""
        self.budget.report(activity)

        def ask(instance: Instance) -> Result:
            self.budget.tick()
            return self.solve(instance, self.patience * (1 + len(instance) / 1000))

        return ask


def with_deadlines(instance: Instance, deadlines: Ints | list[int]) -> Instance:
    """The same tasks under other deadlines."""
    timing = instance.timing and replace(instance.timing, deadlines=None, slot_bound=None)
    return Instance(
        deadlines, instance.visits, durations=instance.durations, names=instance.names, timing=timing
    )
