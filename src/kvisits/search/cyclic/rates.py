"""The cycle that serves each task closest to its own rate.

Visits are wasted in two ways. A cycle of L slots has a whole number of each task's visits, which costs slow
tasks most and shrinks as L grows. And tasks that fall due together must give way by coming early, which
costs quick tasks most. The first is known in advance, and so ranks the lengths. Routing at a penalty that
starts far below the cost of a visit and rises slowly then keeps the second small.

Where the slowest task needs a far longer cycle than the quick ones do, those get a cycle of their own, which
repeats while the slow tasks take the slots that it leaves.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from kvisits._native import Outcome, Router
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, SECOND, Work, drive
from kvisits.search.cyclic.annealing import phases
from kvisits.search.routing import SLOW, longest_route, reach, round_work, router
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import Floats, Ints

# A cycle's cost is the excess of its most over-served task, plus these multiples of:
BUSY_WEIGHT = 4.0  # the excess of the busy share over the density
LENGTH_WEIGHT = 0.035  # each doubling of the length
MIN_GAIN = 0.01  # a gain in cost that is not worth another attempt

LONGEST, SLOTS_PER_TASK = 2_000_000, 1000
WORK = SECOND // 2  # after which no further attempt begins, once one has succeeded
LEAST_ATTEMPTS = 3  # before routing is given up
CANDIDATES, MOST_CELLS = 2000, 2_000_000  # lengths to rank, and lengths times tasks
BYTES_PER_CELL = 100
SPLIT = 3  # quick tasks get their own cycle if the slowest period is so many times any of theirs
BARRED = 1e9  # a penalty at which no slot is ever shared


def longest_plan(size: int) -> int:
    """The most slots for so many tasks, unless the caller names a limit."""
    return max(LONGEST, SLOTS_PER_TASK * size)


def aim_evenly(search: Router, counts: Ints, length: int) -> None:
    """Let tasks with as many visits begin their first routes at even distances."""
    search.aim((phases(counts) * length / counts).astype(np.int64))


class Cycle(NamedTuple):
    """Visits and idle slots in order, with their cost and the router that holds them, if one does."""

    served: Ints
    cost: float
    search: Router | None = None


class Rates:
    """A search for a cycle of `tasks` whose gaps average `periods`. `best` is the cheapest so far."""

    def __init__(
        self, tasks: SortedTasks, periods: Ints, known: Ints, budget: Budget, longest: int | None
    ) -> None:
        """`known` is any valid cycle, or is empty."""
        self.longest = max(min(longest or longest_plan(len(tasks)), longest_route(tasks, budget)), 1)
        self.tasks, self.budget, self.random = tasks, budget, np.random.default_rng(budget.seed)
        self.periods = np.minimum(periods, max(self.longest, tasks.slots(known)))  # no gap exceeds the cycle
        cells = min(MOST_CELLS, budget.memory // BYTES_PER_CELL)
        self.sample = max(min(CANDIDATES, cells // len(tasks)), 10)  # lengths at a time
        self.aimed, self.spent = periods < tasks.deadlines, 0
        self.best = Cycle(
            known, self._cost_of(tasks.counts(known), tasks.slots(known)) if known.size else np.inf
        )

    def improve(self) -> Work[None]:
        """Route the tasks afresh, or failing that thin out the known cycle. Then even out the gaps."""
        quick = int(np.searchsorted(self.tasks.deadlines, SLOW * reach(self.tasks)))
        base = NOTHING
        if quick and self.periods.max() > SPLIT * max(self.periods[:quick].max(), SLOW):
            part = Rates(
                self.tasks.pick(slice(quick)), self.periods[:quick], NOTHING, self.budget, self.longest // 2
            )
            yield from part._settle(NOTHING)
            yield from part._even_out()
            base, self.spent = part.best.served, min(part.spent, WORK // 2)
        if not (yield from self._settle(base)):
            yield from self._thin()
        yield from self._even_out()

    def _settle(self, base: Ints) -> Work[bool]:
        """Try promising lengths until none promises a gain or the work is spent. False if all failed."""
        lengths, estimates = self._ranked(self._multiples(base) if base.size else self._candidates(), base)
        yield 50 * self.sample * len(self.tasks)
        routed = False
        for attempt in count():
            promising = np.flatnonzero(estimates < self.best.cost - MIN_GAIN)
            if not promising.size or (self.spent > WORK and (routed or attempt >= LEAST_ATTEMPTS)):
                break
            shorter = promising[lengths[promising] < self.tasks.slots(self.best.served)]
            if (
                routed and attempt % 3 == 2 and shorter.size
            ):  # where giving way costs most, length gains little
                promising = self.random.choice(shorter, 2)
            spread = (self.best.cost - estimates.min()) / 10 if routed else 0
            pick = promising[
                np.argmin(estimates[promising] - spread * self.random.gumbel(size=len(promising)))
            ]
            cost = yield from self._attempt(int(lengths[pick]), base, attempt)
            routed |= cost is not None
            if cost is None and not routed:  # a shorter cycle has fewer places to go wrong
                estimates[lengths > lengths[pick] // 2] += 10 * MIN_GAIN
            estimates[pick] += MIN_GAIN + (min(cost or np.inf, estimates[pick] + 1) - estimates[pick]) / 2
        return routed

    def _attempt(self, length: int, base: Ints, attempt: int) -> Work[float | None]:
        """Route the tasks that `base` lacks. The smaller the table, the slower the penalty may rise."""
        tasks, counts = self.tasks, self._counts(np.array([length]), base)[0]
        work = round_work(tasks, length, counts)
        rounds = float(np.clip(WORK / work * (1 if attempt else 0.5), 2, 300))
        steady = np.maximum(tasks.least, (3 * length // (4 * counts) - 2 * reach(tasks)) * ~self.aimed)
        fixed_counts = self.aimed & (self.best.search is not None or attempt < LEAST_ATTEMPTS - 1)
        # `steady` keeps a task's spare slots from gathering in one very short gap.
        search = router(replace(tasks, min_gaps=steady), length, counts, fixed_counts, self.budget, attempt)
        aim_evenly(search, counts, length)
        if base.size:
            search.adopt(np.tile(base, length // tasks.slots(base)))
        self._open(search, float(np.clip(2 / rounds, 0.12, 0.3)), min(1 + 0.7 / rounds, 1.1))
        outcome = yield from drive(search.run, (3 * rounds + 40) * work)
        self.spent += search.spent() + 300 * MICROSECOND
        return self._offer(search, length) if outcome == Outcome.FOUND else None

    def _thin(self) -> Work[None]:
        """Repeat the best cycle and drop the visits that it can spare, which cannot fail."""
        known = self.best.served
        lengths, estimates = self._ranked(self._multiples(known), NOTHING)
        for length in lengths[estimates.argsort()[:1]].tolist():
            counts = self._counts(np.array([length]), NOTHING)[0]
            yield from self._thinned(known, length, counts, partial(self._offer, length=length))

    def _thinned(
        self, known: Ints, length: int, counts: Ints, offer: Callable[[Router], object] = lambda _: None
    ) -> Work[Router]:
        """Each round leaves a valid cycle to `offer`, in case time runs out in the next."""
        search = router(self.tasks, length, counts, np.zeros(len(counts), np.bool_), self.budget)
        search.adopt(np.tile(known, length // self.tasks.slots(known)))
        for _ in range(3):
            self._open(search, BARRED, 1)
            yield from drive(search.run)
            offer(search)
        return search

    def _even_out(self) -> Work[None]:
        if (search := self.best.search) is not None:
            yield from drive(search.even_out, WORK / 3)
            self.best = self.best._replace(served=search.solution())

    def _open(self, search: Router, penalty: float, growth: float) -> None:
        """A slow task pays more for a visit, since one more weighs more in its rate."""
        visit_costs = self.tasks.durations * (self.periods / self.periods.min()) ** 0.25
        search.open(visit_costs, penalty, growth, reach(self.tasks), SLOW * reach(self.tasks))

    def _offer(self, search: Router, length: int) -> float:
        cost = self._cost_of(search.counts(), length)
        if cost < self.best.cost or search is self.best.search:
            self.best = Cycle(search.solution(), cost, search)
        return cost

    def _candidates(self) -> Ints:
        """Mostly multiples of the periods, where rounding wastes least, or of the known cycle's length."""
        size = self.sample
        bases = np.append(self.periods, max(self.tasks.slots(self.best.served), 1))
        top = max(min(40 * int(bases.max()), self.longest), 1)
        near = (top / 80 ** self.random.random(size)).astype(np.int64) + 1
        base = self.random.choice(bases, size)
        lengths: Ints = np.unique(np.concatenate([(near // base).clip(1) * base, near[: size // 4], [top]]))
        return lengths

    def _multiples(self, cycle: Ints) -> Ints:
        length, size = self.tasks.slots(cycle), self.sample
        repeats = np.geomspace(1, max(self.longest // length, 1), size // 2).astype(np.int64)
        repeats = np.unique(np.append(repeats, self._candidates()[::2] // length).clip(1))
        return np.asarray(repeats * length)

    def _ranked(self, lengths: Ints, base: Ints) -> tuple[Ints, Floats]:
        """Those lengths that counting allows, each with the cost that its cycles have at least."""
        counts = self._counts(lengths, base)
        fewest = self._fewest(lengths, counts)
        fits = (fewest <= lengths[:, None] // self.tasks.least).all(axis=1)
        fits &= (fewest @ self.tasks.durations <= lengths) & (lengths <= self.longest)
        return lengths[fits], self._costs(counts[fits], lengths[fits])

    def _fewest(self, lengths: Ints, counts: Ints) -> Ints:
        """Of these visits, those that must fit."""
        return counts

    def _counts(self, lengths: Ints, base: Ints) -> Ints:
        """For each length, the visits of `base` as it repeats, or else the fewest near each rate."""
        column = lengths[:, None]
        nearest = np.minimum(np.rint(column / self.periods).astype(np.int64), column // self.tasks.least)
        repeated = column // max(self.tasks.slots(base), 1) * self.tasks.counts(base)
        return np.where(repeated > 0, repeated, np.maximum(nearest, (column - 1) // self.tasks.deadlines + 1))

    def _cost_of(self, counts: Ints, length: int) -> float:
        return float(self._costs(counts, np.array([length]))[0])

    def _costs(self, counts: Ints, lengths: Ints) -> Floats:
        excess = np.abs(counts / lengths[:, None] * self.periods - 1)
        shares = self.tasks.durations / self.periods
        busy = excess @ shares / shares.sum()
        return np.asarray(excess.max(axis=1) + BUSY_WEIGHT * busy + LENGTH_WEIGHT * np.log2(lengths))
