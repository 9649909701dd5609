"""The cycle that minimises the greatest weight x gap: fair sequences, and bamboo garden trimming.

A cycle has a value of at most v exactly if it meets the deadlines v // weight. So each probe of a value is
one question to the solver: a cycle lowers the best value, and a refutation raises the bound. Probes near the
optimum can take very long, so they get a fixed amount of work, which grows when neither end can be moved.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from kvisits.check import longest_gaps
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import MILLISECOND
from kvisits.model import Balanced, Certificate, Instance, Schedule, Status, altered
from kvisits.model.results import balanced_weights
from kvisits.questions.solve import check_if_time, cycle_limit, decide, passed
from kvisits.search.cyclic.lengths import shorten
from kvisits.values import MAX_VALUE, Ints, simplest

FIRST_WORK = 3 * MILLISECOND
GROWTH = 3  # of the work, from one round to the next
LONGEST_TOTAL = 10**90  # a denominator; the exact sum of many fractions takes seconds to divide by
MOST_WORK = 1e14  # work of about a day: a probe that stops short of it unsettled has run out of memory


def balance(weights: object, names: Sequence[str] | None, max_length: int | None, **limits: Any) -> Balanced:
    """The cycle, of at most `max_length` slots, whose greatest weight x gap is least."""
    budget = Budget.start(**limits)
    exact = balanced_weights(weights)
    tasks = Instance([len(exact)] * len(exact), names=names)
    limit = cycle_limit(tasks, max_length)
    if limit is not None and limit < len(tasks):
        reason = f"{len(tasks):,} tasks need a cycle of at least {len(tasks):,} slots"
        proof = {"kind": "lengths", "bound": len(tasks), "rings": []}
        result = Balanced(tasks, Status.INFEASIBLE, "counting", None, proof, reason, max_length=limit)
        return passed(
            replace(result, any_length=Status.FEASIBLE, weights=tuple(map(simplest, exact))), budget
        )
    search = _Bracket(exact, tasks, limit)
    with suppress(OutOfBudget, MemoryError):
        search.close(budget)
    result = search.result()
    if not check_if_time(result, budget):
        passed(replace(result, certificate=None), Budget())  # the cycle is checked even past the time limit
    return replace(result, seconds=time.monotonic() - budget.started)


def _total(weights: tuple[Fraction, ...]) -> Fraction:
    """The sum or, if its denominator passes LONGEST_TOTAL, a decimal just below it."""
    total = Fraction()
    for weight in weights:
        if (total := total + weight).denominator > LONGEST_TOTAL:
            return Fraction(sum(own * LONGEST_TOTAL // 1 for own in weights), LONGEST_TOTAL)
    return total


class _Bracket:
    """The best cycle with its value, and a bound that no cycle's value is below."""

    def __init__(self, weights: tuple[Fraction, ...], tasks: Instance, limit: int | None) -> None:
        self.weights, self.tasks, self.limit = weights, tasks, limit
        self.method, self.cycle, self.value = "round-robin", np.arange(len(tasks)), len(tasks) * max(weights)
        self.bound = _total(weights)  # below it, the density is above 1
        self.certificate: Certificate | None = {"kind": "density"}

    def close(self, budget: Budget) -> None:
        """Move the two ends in turn. Each takes longer steps after a settled probe, and else shorter ones."""
        work, steps = float(FIRST_WORK), {"value": Fraction(1, 2), "bound": Fraction(1, 2)}
        while self.bound < self.value and work < MOST_WORK:
            unsettled: list[Ints] = []
            for end in steps:
                while self.bound < self.value:
                    budget.poll()
                    budget.report(f"the least value is from {float(self.bound):g} to {float(self.value):g}")
                    move = steps[end] * (self.value - self.bound)
                    deadlines = self._within(self.value - move if end == "value" else self.bound + move)
                    tried = any(np.array_equal(deadlines, other) for other in unsettled)
                    if not tried and self._probe(deadlines, replace(budget, work=work, progress=None)):
                        steps[end] = min(2 * steps[end], Fraction(1, 2))
                        continue
                    unsettled.append(deadlines)
                    nearest = self._below(self.value) if end == "value" else self._within(self.bound)
                    if np.array_equal(deadlines, nearest):
                        break
                    steps[end] /= 8
            work *= GROWTH

    def _within(self, value: Fraction) -> Ints:
        """The longest gaps that keep every task at or below a value."""
        return self._capped([value // weight for weight in self.weights])

    def _below(self, value: Fraction) -> Ints:
        return self._capped([-(-value // weight) - 1 for weight in self.weights])

    def _capped(self, gaps: list[int]) -> Ints:
        return np.minimum(np.array(gaps, np.int64), self.limit or MAX_VALUE)

    def _probe(self, deadlines: Ints, budget: Budget) -> bool:
        """Whether these deadlines could be settled, which moves one end past them."""
        instance = Instance(deadlines)
        found = shorten(instance, partial(decide, instance, "auto"), budget, self.limit, shortest=False)
        answer, pairs = found.answer, zip(self.weights, deadlines.tolist(), strict=True)
        if answer.solution is not None:
            gaps = longest_gaps(instance, answer.solution).tolist()
            self.method, self.cycle = answer.method, answer.solution
            self.value = max(weight * gap for weight, gap in zip(self.weights, gaps, strict=True))
        elif answer.status == Status.INFEASIBLE:
            self.bound = min(weight * (gap + 1) for weight, gap in pairs if gap != self.limit)
            self.certificate = answer.certificate or found.certificate
        return answer.status != Status.UNKNOWN

    def result(self) -> Balanced:
        return Balanced(
            altered(self.tasks, deadlines=self._within(self.value)),
            Status.FEASIBLE,
            self.method,
            Schedule(self.cycle),
            self.certificate,
            max_length=self.limit,
            weights=tuple(map(simplest, self.weights)),
            value=simplest(self.value),
            bound=simplest(self.bound),
        )
