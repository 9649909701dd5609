"""Exact periods for all tasks, by first fit with ejection. native/systems/placing.hpp has the method."""

import numpy as np

from kvisits._native import Outcome, Placer
from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Strategy,
    drive,
    efforts,
    interleave,
)
from kvisits.model import altered
from kvisits.model.columns import EMPTY
from kvisits.periodic.snapping import snapped
from kvisits.systems.system import FAR, System
from kvisits.values import Ints

FIXED_WEIGHT = 100  # times the weight, for a task that has only one place
HEAVIEST = 10_000  # times the weight of the lightest task
NOISE = 0.1  # on the order of the tasks, in a restart
PROMOTION = 3, 0.9  # in that order: of the task that failed most, and the power to which earlier ones fade
PASSES = 8  # over the links, to narrow the ranges
EFFORT = 200 * MICROSECOND  # for each task: so long a search without progress is the least that restarts
SLOWEST = 2**40  # slots; a task that may wait longer gets a period near this


class Placing:
    """The searches for one choice of periods."""

    def __init__(self, system: System, periods: Ints) -> None:
        self.system, self.periods = system, periods
        self.low, self.high = _narrowed(system, *system.ranges(periods))
        self.boost = np.ones(len(system))  # by how much each task goes earlier than its period says
        self.possible = bool(periods.max() < FAR and np.all(self.low <= self.high))

    def start(self, seed: int, noise: float = 0, table: Answer | None = None) -> Placer:
        """A search that takes fixed offsets first, then short periods and long visits, a chain at a time.

        Before that, each task gets its place in a `table`, or else the one to keep, if that is free.
        """
        system, random = self.system, np.random.default_rng(seed)
        durations, chains, depth = system.instance.durations, system.chains, np.zeros(len(system), np.int64)
        depth[system.order] = np.arange(len(system.order))
        is_fixed = self.low == self.high
        spans = np.minimum(self.periods, 4 * (self.high - self.low))  # a narrow range is urgent too
        urgency = spans * random.lognormal(0, noise, len(system))
        sizes = np.bincount(chains)[chains]
        urgency /= self.boost * sizes**0.05  # long chains go before others of their period
        first, longest = np.full(len(system), np.inf), np.zeros(len(system), np.int64)
        np.minimum.at(first, chains, urgency)
        np.maximum.at(longest, chains, durations)
        order = np.lexsort([depth, chains, -longest[chains], first[chains], ~is_fixed])
        shares = sizes * durations**0.5 / self.periods**0.6  # how hard a task is to place again
        weights = np.minimum(4 * shares / shares.min(), 4 * HEAVIEST).astype(np.int64)
        weights *= np.where(is_fixed & (system.forced != EMPTY), FIXED_WEIGHT, 1)
        columns = [self.periods, durations, self.low, self.high, system.choices[1], weights, order]
        search = Placer(columns, system.choices[0], list(system.links[:3]), seed)
        resources, offsets = system.homes if table is None else (table.resources, table.offsets)
        assert resources is not None and offsets is not None
        kept = np.flatnonzero(offsets != EMPTY)
        kept = random.permutation(kept) if noise else kept
        search.offer(kept, resources[kept], offsets[kept])
        return search

    def answer(self, search: Placer, method: str = "placing") -> Answer:
        """The solution that a search has found."""
        resources, offsets = search.solution().reshape(-1, 2).T
        return self.system.placed(method, resources, offsets, self.periods)


def _narrowed(system: System, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """The ranges less what the links rule out, as far as a few passes find it."""
    links = system.links.listed()
    lows, highs = low.tolist(), high.tolist()
    for _ in range(PASSES if links else 0):
        before = sum(highs) - sum(lows)
        for tail, head, gap in links:
            if lows[head] < lows[tail] + gap:
                lows[head] = min(lows[tail] + gap, 2 * FAR)
        for tail, head, gap in reversed(links):
            if highs[tail] > highs[head] - gap:
                highs[tail] = max(highs[head] - gap, -1)
        if sum(highs) - sum(lows) == before:
            break
    return np.array(lows), np.array(highs)


def placing(system: System, budget: Budget, periods: Ints | None = None) -> Strategy:
    """Offsets at the tasks' own periods, or at these."""
    own, size = Placing(system, system.instance.periods if periods is None else periods), len(system)
    for attempt, effort in enumerate(efforts() if own.possible else ()):
        search = own.start(budget.seed + attempt, NOISE * min(attempt, 1))
        yield 100 * MICROSECOND + 300 * size
        waiting, outcome = size + 1, Outcome.RUNNING
        while outcome == Outcome.RUNNING and waiting > (waiting := min(size, search.least_waiting())):
            outcome = yield from drive(search.run, effort * (MILLISECOND + size * EFFORT))
        failures = search.failures()
        own.boost = own.boost ** PROMOTION[1] * (1 + PROMOTION[0] * failures / max(failures.max(), 1))
        if outcome != Outcome.RUNNING:
            return own.answer(search) if outcome == Outcome.FOUND else None
    return None


def other_periods(system: System, budget: Budget) -> Strategy:
    """Offsets at periods that lie inside the tasks' windows, and have large common divisors."""
    instance = system.instance
    least = np.zeros(len(system), np.int64) if instance.min_gaps is None else instance.min_gaps
    most = np.minimum(instance.deadlines, np.maximum(least, SLOWEST))
    choices = yield from snapped(
        altered(instance, deadlines=most, min_gaps=least, periods=np.minimum(instance.periods, most))
    )
    fitting = {own.tobytes(): own for own in choices if (instance.durations / own).sum() <= system.count}
    return (yield from interleave([placing(system, budget, own) for own in fitting.values()]))
