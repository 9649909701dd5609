"""The cycle that gives elastic tasks the time that is left.

The length fixes how many visits are fair to each task, so the lengths at which those are whole numbers come
first. Routing places the floors. The other visits are added in order of priority, and within one in
proportion, as far as a bisection finds room. A task that gets no further leaves its time to the others.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kvisits._native import Outcome
from kvisits.engine.budget import Budget
from kvisits.engine.counting import ranks
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, SECOND, Work, drive
from kvisits.model.shares import NEGLIGIBLE, Claims
from kvisits.search.cyclic.proportions import apportioned
from kvisits.search.cyclic.rates import BUSY_WEIGHT, LENGTH_WEIGHT, MIN_GAIN, Cycle, Rates, aim_evenly
from kvisits.search.cyclic.spacing import in_turns, spaced
from kvisits.search.cyclic.topping import packed, thinned, topped_up, without
from kvisits.search.routing import round_work, router
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import Floats, Ints

Place: TypeAlias = Callable[[Ints], Work[bool]]  # tries to give the cycle so many visits of each task

WORK = SECOND  # after which no further attempt begins
ROUNDS, FEWEST_ROUNDS = 40, 4  # of routing in an attempt, for a small table and a huge one
QUICK_ROUND = 25 * MILLISECOND  # of routing; a cycle that takes longer is made by repeating another
MOST_LENGTHS = 6
PRECISION = 200  # a bisection ends within one in so many of the visits that it adds to
RANK_WEIGHTS = np.array([16, 4, 1])  # of errors and uneven gaps: the first priority, the second, the rest


class Elastic(Rates):
    """`Rates` in which the tasks with room between floor and cap get their fair shares."""

    def __init__(
        self, tasks: SortedTasks, claims: Claims, known: Ints, base: Ints, budget: Budget, longest: int
    ) -> None:
        """`known` is a cycle that keeps the floors. The result repeats `base`, and fills its idle slots.

        Either may be empty.
        """
        self.claims, self.fair, self.base, self.held = claims, claims.fair(), base, tasks.counts(base) > 0
        self.elastic, self.starved = claims.caps > claims.floors, self.fair < NEGLIGIBLE
        self.fair = np.where(self.starved, self.fair, np.maximum(self.fair, tasks.durations / (longest or 1)))
        later = np.searchsorted(np.unique(claims.ranks[self.elastic]), claims.ranks) * self.elastic
        self.weights = RANK_WEIGHTS[later.clip(0, 2)] // RANK_WEIGHTS[later.clip(0, 2).max()]
        self.cycle, self.length = NOTHING, 0  # the one that visits are added to, and its slots
        periods = tasks.durations / np.where(self.starved, self.fair.max(), self.fair)
        super().__init__(tasks, np.rint(periods.clip(1, 2**62)).astype(np.int64), known, budget, longest)
        self.best = Cycle(known, np.inf)
        visits = self._counts(np.array([self.longest]), NOTHING)[0]
        self.quick = self.longest * QUICK_ROUND // round_work(tasks, self.longest, visits)  # slots

    def improve(self) -> Work[None]:
        """Fill cycles of promising lengths that are quick to route, or else the known one.

        Slow tasks may want a far longer cycle, which repeats the best with fewer of their visits.
        """
        known, short = self.best.served, np.arange(1, self.sample)
        lengths = self._multiples(self.base) if self.base.size else np.union1d(self._candidates(), short)
        lengths, estimates = self._ranked(lengths, NOTHING)
        yield 100 * len(lengths) * len(self.tasks)
        estimates[lengths > max(self.quick, 4 * lengths.min(initial=self.longest))] = np.inf
        for _ in range(MOST_LENGTHS):
            if estimates.min(initial=np.inf) >= self.best.cost - MIN_GAIN or self.spent > WORK:
                break
            yield from self._fill(length := int(lengths[estimates.argmin()]), NOTHING)
            estimates[lengths == length] = np.inf
            estimates[lengths > length // 2] += 10 * MIN_GAIN * (self.best.served is known)
        if self.best.served.size:
            yield from self._repeat(self.best.served, routed=self.best.served is not known)
        if self.best.served.size:
            weights = self._weights(self.best.served)
            even = yield from spaced(self.tasks, self.best.served, weights, WORK / 4, self.budget.seed)
            self.best = self.best._replace(served=even)

    def _repeat(self, cycle: Ints, routed: bool) -> Work[None]:
        """Fill the best multiple of a cycle, if it is only the known one, or a long one promises a gain."""
        lengths, estimates = self._ranked(self._multiples(cycle), NOTHING)
        own = np.array([self.tasks.slots(cycle)])
        estimate = self._costs(self._counts(own, NOTHING), own)[0]
        for length in lengths[estimates.argsort()[:1]].tolist():
            if not routed:
                search = yield from self._thinned(cycle, length, self._bounds(length)[0])
                yield from self._fill(length, search.solution())
            elif length > self.quick and estimates.min() < estimate - MIN_GAIN:
                fair = self._counts(np.array([length]), NOTHING)[0]
                yield from self._fill(length, thinned(self.tasks, np.tile(cycle, length // own[0]), fair))

    def capped(self) -> Ints:
        """The best cycle, without the visits above a task's cap that its floor can spare."""
        return thinned(self.tasks, self.best.served, self._bounds(self.tasks.slots(self.best.served))[1])

    def _bounds(self, length: int | Ints) -> tuple[Ints, Ints]:
        """The fewest and the most visits of each task. For a plain one both are those nearest its rate."""
        tasks = self.tasks
        fewest = (length - 1) // tasks.deadlines + 1
        allowed = length * self.claims.caps / tasks.durations + np.where(self.elastic, 1e-7, 0.5)
        most = np.maximum(np.minimum(allowed.astype(np.int64), length // tasks.least), fewest)
        return np.where(self.elastic, fewest, most), most

    def _counts(self, lengths: Ints, base: Ints) -> Ints:
        """For each length, the visits nearest the fair ones."""
        nearest = np.rint(lengths[:, None] * self.fair / self.tasks.durations).astype(np.int64)
        return np.clip(nearest, *self._bounds(lengths[:, None]))

    def _fewest(self, lengths: Ints, counts: Ints) -> Ints:
        return self._bounds(lengths[:, None])[0]

    def _costs(self, counts: Ints, lengths: Ints) -> Floats:
        errors = abs(counts * self.tasks.durations / lengths[:, None] - self.fair)
        errors *= self.weights / self.weights.max()
        worst = (errors / self.fair * ~self.starved).max(axis=1)
        busy = errors.sum(axis=1) / self.fair.sum()
        return np.asarray(worst + BUSY_WEIGHT * busy + LENGTH_WEIGHT * np.log2(lengths))

    def _fill(self, length: int, cycle: Ints) -> Work[None]:
        """Add visits to a cycle, or to none yet, and keep it if it is the best.

        Both ways of placing get their turn at a priority that is stuck, before later ones take the room.
        """
        (fewest, most), self.cycle, self.length = self._bounds(length), cycle, length
        if not cycle.size and not self.held.any():  # where the plain tasks have play, all may fit at once
            wanted = self._wanted(fewest, most)
            turns = in_turns(wanted, length - int(wanted @ self.tasks.durations))
            self.cycle = yield from spaced(
                self.tasks, turns, self._weights(turns), WORK / 40, self.budget.seed
            )
        if not self.cycle.size and not (yield from self._route(fewest)):
            return
        yield from self._climb(self._pack, most.copy(), 1 / 4, stops=True)
        if length <= self.quick or self.spent < WORK / 4:
            yield from self._climb(self._route, most.copy(), 2 / 3, stops=True)
        yield from self._climb(self._pack, most.copy(), 1, stops=False)
        cycle = yield from topped_up(self.tasks, self.claims, self.cycle, most, self.random)
        if (cost := self._cost_of(self.tasks.counts(cycle), length)) < self.best.cost:
            self.best = Cycle(cycle, cost)

    def _climb(self, place: Place, most: Ints, share: float, stops: bool) -> Work[None]:
        """Approach the fair visits. Where a priority gets stuck, each of its tasks goes on alone.

        It has a share of the work that is left, and `stops` after that priority or goes on to the next.
        """
        tasks, claims, until = self.tasks, self.claims, self.spent + share * max(WORK - self.spent, WORK / 4)
        while self.spent < until:
            wanted = self._wanted(tasks.counts(self.cycle), most)
            if (yield from self._approach(place, wanted, until)):
                return
            short = np.flatnonzero(tasks.counts(self.cycle) < wanted)
            short = short[claims.ranks[short] == claims.ranks[short].min(initial=len(tasks))]
            for task in short[np.argsort((wanted * tasks.durations / claims.weights)[short])].tolist():
                if self.spent > until:
                    return
                alone = np.where(np.arange(len(tasks)) == task, wanted, 0)
                if len(short) == 1 or not (yield from self._approach(place, alone, until)):
                    most[task] = 0
            if stops:
                return

    def _wanted(self, have: Ints, most: Ints) -> Ints:
        """The fair visits, if no task may have fewer than it has."""
        durations, length = self.tasks.durations, self.length
        floors, caps = 1.0 * have * durations, 1.0 * np.maximum(most, have) * durations
        return apportioned(
            self.claims._replace(floors=floors, caps=caps).fair(length), durations, have, length
        )

    def _approach(self, place: Place, wanted: Ints, until: float) -> Work[bool]:
        """Add as many as can be placed of the visits that are missing, and say if those were all."""
        have = self.tasks.counts(self.cycle)
        missing = np.maximum(wanted - have, 0)
        task = np.repeat(np.arange(len(have)), missing)
        turns = (ranks(missing) + have[task] + 0.5) / wanted[task]
        steps = task[np.lexsort([turns, self.claims.ranks[task]])]
        low = 0
        tried = high = len(steps)
        while low < tried and self.spent < until:
            counts = have + np.bincount(steps[:tried], minlength=len(have))
            low, high = (tried, high) if (yield from place(counts)) else (low, tried)
            # Mostly nearly all fit, so it backs off from the top in growing steps until it can bisect.
            step = 2 * (len(steps) - high) + len(steps) // 30 + 1
            tried = max((low + high) // 2, 0 if low else high - step)
            tried = tried if high - low > have[missing > 0].sum() // PRECISION else low
        return low == len(steps)

    def _weights(self, cycle: Ints) -> Ints:
        """How much each task's uneven gaps count. A slot matters more to a task that comes often."""
        return np.where(self.held, 0, self.weights * self.tasks.counts(cycle))

    def _pack(self, counts: Ints) -> Work[bool]:
        """Lay the tasks above their floors around the others, and repair any gap that is too long."""
        loose = self.elastic & (counts > self._bounds(self.length)[0])
        cycle = packed(self.tasks, without(self.tasks, self.cycle, loose), counts) if loose.any() else NOTHING
        work = 500 * MICROSECOND + 3 * MICROSECOND * int(counts.sum()) + 30 * self.length
        yield work
        if cycle.size:
            cycle = yield from spaced(self.tasks, cycle, self._weights(cycle), work, self.budget.seed)
        self.cycle, self.spent = cycle if cycle.size else self.cycle, self.spent + 2 * work
        return bool(cycle.size)

    def _route(self, counts: Ints) -> Work[bool]:
        """Route a cycle with these visits. A task that has only those of its deadline may add some."""
        tasks, cycle, length = self.tasks, self.cycle, self.length
        if self.held.any() and not cycle.size:
            cycle = np.tile(self.base, length // tasks.slots(self.base))
        counts = np.where(self.elastic, counts, self._bounds(length)[0])
        fixed_counts = counts > (length - 1) // tasks.deadlines + 1
        search = router(tasks, length, counts, fixed_counts, self.budget, self.spent, self.held)
        if cycle.size:
            search.adopt(without(tasks, cycle, fixed_counts & (counts != tasks.counts(cycle))))
        else:
            aim_evenly(search, counts, length)
        self._open(search, 0.3, 1.08)
        one = round_work(tasks, length, counts)
        work = min(max(ROUNDS * one, 5 * MILLISECOND), max(FEWEST_ROUNDS * one, WORK / 2))
        if found := (yield from drive(search.run, work)) == Outcome.FOUND:
            yield from drive(search.even_out, work / 10)
            self.cycle = search.solution()
        self.spent += search.spent() + 300 * MICROSECOND + 30 * length
        return found
