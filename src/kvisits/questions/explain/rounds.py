"""Many calls of the solver under one time limit."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from kvisits.check import longest_gaps
from kvisits.engine.budget import Budget
from kvisits.model import Instance, Result, altered
from kvisits.questions.solve import solve
from kvisits.values import Ints, changed

Ask: TypeAlias = Callable[[Instance], Result]

FIRST_SECONDS = 0.02


class Questions:
    """Questions come in rounds, each with more time than the last, so that no hard one starves the others."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.seconds = FIRST_SECONDS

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
        """Yield once a round, until more time could not help."""
        while True:
            yield
            if self.seconds > min(self.budget.remaining(), 1e9):
                return
            self.seconds *= 3

    def turn(self, activity: str) -> Ask:
        """The function with which one search asks its questions of this round. It raises OutOfBudget."""
        self.budget.report(activity)

        def ask(instance: Instance) -> Result:
            self.budget.poll()
            return self.solve(instance, self.seconds * (1 + len(instance) / 1000))

        return ask


def with_deadlines(instance: Instance, deadlines: Ints | list[int]) -> Instance:
    """The same tasks under other deadlines. Periods that once gave offsets may still do so, and so stay."""
    timing = instance.timing and changed(instance.timing, deadlines=None, periods=None, slot_bound=None)
    periods = np.minimum(instance.periods, deadlines) if instance.min_gaps is not None else None
    return altered(instance, deadlines=deadlines, periods=periods, timing=timing)


def needed_deadlines(result: Result) -> Ints:
    """The least deadlines under which a feasible result stays valid."""
    instance = result.instance
    gaps = np.array(result.periods or instance.periods)
    for part in result.parts:
        if part.cycle is not None:
            gaps[part.tasks] = longest_gaps(part.instance, part.cycle)
    return gaps if instance.min_gaps is None else np.maximum(gaps, instance.min_gaps)
