"""A lemma's proof: every listed cycle is valid, and every instance or one of its folds is served by one.

Folding at level t takes away the tasks of period t. Undoing those folds, from level 2 up, reaches every list
of periods exactly once. A list is dropped if a listed cycle serves it, since that then serves all that fold
into it, or if its density shows that no instance does. docs/theory/density.md has the argument. Nothing is
searched.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from itertools import accumulate, zip_longest
from operator import and_, ge, le

import numpy as np
from numpy.typing import NDArray

from kvisits.model import Lemma
from kvisits.values import Poll

Periods = tuple[int, ...]

MOST_SUMS = 500_000  # that counting the instances may hold
BATCH = 2000  # neighbouring lists that are looked up together


def uncovered(lemma: Lemma, served: Sequence[Periods], poll: Poll) -> Periods | None:
    """An instance that none of these sorted lists serves, nor any of its folds; None if there is none."""
    family = Family(lemma)
    table = _table([periods for periods in served if len(periods) <= 2 * family.top], family)
    if family.covering and not _index(table, [(1,)], family)((1,)):  # this settles all lists that hold a 1
        return (1,)
    stack = [([(1,) * copies for copies in ([0] if family.covering else [1, 2])], 1)]
    while stack:
        batch, level = stack.pop()
        serves, finer = _index(table, batch, family), list[Periods]()
        for periods in batch:
            poll()
            if not family.may_reach(periods, level) or serves(periods):
                continue
            if periods in family:
                return periods
            if level < family.top:
                finer += family.unfolded(periods, level + 1)
        finer.sort()
        stack += [(finer[low : low + BATCH], level + 1) for low in range(0, len(finer), BATCH)]
    return None


@lru_cache(maxsize=1)
def instance_count(lemma: Lemma) -> int | None:
    """`Family.count`, which takes up to a second, and which a command both prints and saves."""
    return Family(lemma).count()


class Family:
    """The instances of a lemma."""

    def __init__(self, lemma: Lemma) -> None:
        self.lemma, self.covering = lemma, lemma.kind == "covering"
        self.top = lemma.theta - (not self.covering)
        self.unit = math.lcm(*range(1, lemma.theta + 2)) * lemma.density.denominator
        self.bound = int(lemma.bound * self.unit)
        skipped = Fraction(lemma.theta, 2) if self.covering else None
        self.periods = {each for each in range(lemma.least_deadline, self.top + 1) if each != skipped}
        self.weights = [
            {period: self._weight(period, level) for period in range(1, level + 1)}
            for level in range(self.top + 1)
        ]

    def _weight(self, period: int, level: int) -> int:
        """1 / period, or the most favourable density of what can fold into that period above this level."""
        if not self._is_fold(period, level):
            return self.unit // period
        return self.unit // (max(period - 1, 1) if self.covering else period + 1)

    def _is_fold(self, period: int, level: int) -> bool:
        return 2 * period + (not self.covering) > level

    def __contains__(self, periods: Periods) -> bool:
        if not self.periods.issuperset(periods):
            return False
        return (sum(map(self.weights[self.top].__getitem__, periods)) >= self.bound) == self.covering

    def may_reach(self, periods: Periods, level: int) -> bool:
        """False only if no instance folds into these periods at this level."""
        if not periods:
            return True
        if periods[0] < self.lemma.least_deadline and not self._is_fold(periods[0], level):
            return False
        total = sum(map(self.weights[level].__getitem__, periods))
        if self.covering:
            longest = self.unit // max(periods[-1] - 1, 1)
            return total + longest >= self.bound + self.unit // (self.top - 1)
        return total - self.unit // (level + 1) < self.bound - self.unit // (self.top + 1)

    def unfolded(self, periods: Periods, level: int) -> Iterator[Periods]:
        """The lists that become these periods when their tasks of period `level` are folded."""
        half = -(-level // 2) if self.covering else level // 2
        own = list(periods)
        while True:
            yield tuple(own)
            if not self.covering and level - 1 in own:  # an odd one out had its period lowered
                yield _exchanged(own, level - 1, level)
            if self.covering:  # an odd one out was dropped, or took turns with the next slowest
                slowest = max(periods, default=0)
                if slowest <= half:
                    yield (*own, level)
                for partner in range(max(slowest, half + 1), level) if half in own else ():
                    yield _exchanged(own, half, partner, level)
            if half not in own:
                return
            own = list(_exchanged(own, half, level, level))

    def count(self) -> int | None:
        """How many instances there are, or None if that takes long. In covering, each needs its last task."""
        weights = [self.weights[self.top][period] for period in sorted(self.periods)]
        if not self.covering:
            return _lists_between(weights, 1, self.bound)
        total = 0
        for size, last in reversed(list(enumerate(weights, 1))):
            if (number := _lists_between(weights[:size], self.bound - last, self.bound)) is None:
                return None
            total += number
        return total


def _exchanged(periods: list[int], old: int, *new: int) -> Periods:
    others = periods.copy()
    others.remove(old)
    return tuple(sorted([*others, *new]))


def _lists_between(weights: list[int], low: int, high: int) -> int | None:
    """How many multisets of the weights sum to `low` or more, and less than `high`, counted in two halves."""
    halves = [Counter([0]), Counter([0])]
    for weight in reversed(weights):
        halves.sort(key=len)
        sums = Counter[int]()
        for total, ways in halves[0].items():
            for larger in range(total, high, weight):
                sums[larger] += ways
            if len(sums) > MOST_SUMS:
                return None
        halves[0] = sums
    totals = sorted(halves[0])
    below = [0, *accumulate(halves[0][total] for total in totals)]
    return sum(
        ways * (below[bisect_left(totals, high - total)] - below[bisect_left(totals, low - total)])
        for total, ways in halves[1].items()
    )


def _table(served: list[Periods], family: Family) -> NDArray[np.int8]:
    """A column for each list, and a row for each place. top + 1 stands for no task."""
    table = np.full((max(map(len, served), default=0) + 1, len(served)), family.top + 1, np.int8)
    for column, periods in zip(table.T, served, strict=True):
        column[: len(periods)] = [min(period, family.top + (not family.covering)) for period in periods]
    return table


def _index(table: NDArray[np.int8], batch: list[Periods], family: Family) -> Callable[[Periods], bool]:
    """A test of whether some list of the table serves periods of this batch, with a bit for each list.

    For packing, its i-th deadline must be at most the i-th given one, for each given one. For covering, its
    i-th period must be at least the i-th given one, for each of its own.
    """
    none, allows, easiest = family.top + 1, *((ge, min) if family.covering else (le, max))
    useful = np.ones(table.shape[1], bool)  # leaving a list out can only make the test fail
    for row, given in zip(table, zip_longest(*batch, fillvalue=none), strict=False):
        useful &= allows(row, easiest(given))
    table = table[:, useful]

    @cache
    def fitting(place: int, period: int) -> int:
        return int.from_bytes(np.packbits(allows(table[place], period)).tobytes())

    def serves(periods: Periods) -> bool:
        given = (*periods, none) if family.covering else periods
        return bool(reduce(and_, map(fitting, range(len(table)), given)))

    return serves
