"""The least factor by which stretching every deadline gives a schedule."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from kvisits.model import Instance, Result, Status
from kvisits.questions.explain.rounds import Ask, needed_deadlines, with_deadlines
from kvisits.values import MAX_VALUE


class Stretch:
    """A bisection over factors. Deadlines round down, so the least factor is some gap over some deadline."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.distinct, self.kind = np.unique(instance.deadlines, return_inverse=True)
        self.fails = Fraction(1)
        self.works: Fraction | None = None
        self.result: Result | None = None
        self.proved = False

    def improve(self, ask: Ask) -> None:
        """Halve the range, and after each success try whether any smaller factor works at all."""
        if self.works is None:  # at this factor the tasks can simply take turns
            least = 0 if self.instance.min_gaps is None else int(self.instance.min_gaps.max())
            self._try(Fraction(max(int(self.instance.durations.sum()), least), int(self.distinct[0])), ask)
        low, undecided = self.fails, 0
        while self.works is not None and not self.proved and undecided < 3:
            status = self._try(middle := (low + self.works) / 2, ask)
            low = low if status == Status.FEASIBLE else middle
            if status == Status.UNKNOWN:
                undecided += 1
                continue
            below = self._next_below(self.works)
            if below <= self.fails or self._try(below, ask) == Status.INFEASIBLE:
                self.proved = True
            elif low >= self.works:
                low = self.fails

    def _next_below(self, factor: Fraction) -> Fraction:
        """The longest gap over a deadline that is below `factor`."""
        numerator, denominator = factor.as_integer_ratio()
        best, under = 0, 1
        for deadline in self.distinct.tolist():
            if (gap := (numerator * deadline - 1) // denominator) * under > best * deadline:
                best, under = gap, deadline
        return Fraction(best, under)

    def _stretched(self, factor: Fraction) -> Instance:
        numerator, denominator = factor.as_integer_ratio()
        scaled = [min(d * numerator // denominator, MAX_VALUE) for d in self.distinct.tolist()]
        return with_deadlines(self.instance, np.array(scaled)[self.kind])

    def _try(self, factor: Fraction, ask: Ask) -> Status:
        result = ask(self._stretched(factor))
        if result.status == Status.FEASIBLE:
            gaps = np.zeros(len(self.distinct), np.int64)
            np.maximum.at(gaps, self.kind, needed_deadlines(result))
            ratios = gaps / self.distinct
            close = np.flatnonzero(ratios >= ratios.max() * (1 - 1e-9))
            self.works = max(Fraction(int(gaps[i]), int(self.distinct[i])) for i in close)
            self.result = replace(result, instance=self._stretched(self.works))
        elif result.status == Status.INFEASIBLE:
            self.fails = factor
        return result.status
