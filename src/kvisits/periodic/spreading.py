"""The search for offsets that make the busiest tick lightest: annealing, beside an exact search."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import count, starmap, zip_longest
from threading import Lock
from typing import NamedTuple

import numpy as np

from kvisits._native import Outcome, PeakSearch, Spreader
from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, drive, finish, limited, race
from kvisits.model import Status
from kvisits.periodic.crowding import least_peak
from kvisits.periodic.digits import Digits
from kvisits.values import Ints

WORK = 300 * MILLISECOND  # for annealing, and for each task:
WORK_PER_TASK = 20 * MICROSECOND
ROUNDS = 7  # of annealing in that work, each twice as long as the last
WORTHWHILE = 0.005  # a last round that lowers the peak by this share earns another
STEPS = 20  # temperatures in a round
REACH = 16, 0.03  # of the soft maximum at the start and end of a round, in mean loads
TEMPERATURE = 0.5, 0.005  # likewise, in mean loads over the number of tasks
LEVELLING = MICROSECOND, 10 * MICROSECOND  # a task: after the greedy start, which is nearly level, and else
EXACT_TASKS = 100  # with more, the exact search gets less work than annealing
PROMOTION = 1.5  # of the task at which the exact search stuck, in the order of its next try
WORK_GROWTH = 1.1  # each try is this much longer
PROBES = 1 << 16  # offsets that the greedy start compares, over all periods
SAMPLES = 16  # offsets of a range that the digits can give, if its tasks are not more


class Allowed(NamedTuple):
    """Tasks of one period, whose offsets are `stride` x tick + resource for `width` ticks from `first`."""

    tasks: Ints
    first: int
    width: int
    resources: tuple[int, ...]
    stride: int

    def samples(self) -> list[int]:
        """Some of those offsets, evenly spread."""
        size = min(self.width, max(SAMPLES, len(self.tasks)))
        ticks = (self.first + index * self.width // size for index in range(size))
        return [tick * self.stride + resource for tick in ticks for resource in self.resources]


class Spreading:
    """The best offsets so far, with their peak and a bound that no offsets can beat."""

    tried_all = False  # whether the greedy start compared every offset of the tasks without limits
    shortfall = ""  # what kept the search from doing all that it could

    def __init__(
        self, periods: Ints, loads: Ints, budget: Budget, limits: Sequence[Allowed] = (), bound: int = 0
    ) -> None:
        """Place the tasks greedily: those with `limits`, and then short periods and heavy loads first.

        No peak is below `bound`. Raises OutOfBudget.
        """
        self._budget, self._order = budget, np.lexsort((-loads, periods))
        self._unit = int(np.gcd.reduce(loads)) or 1
        self._loads = loads[self._order] // self._unit
        distinct, firsts, self._kinds, counts = np.unique(
            periods[self._order], return_index=True, return_inverse=True, return_counts=True
        )
        places = np.argsort(self._order) if limits else self._order
        kinds = [int(self._kinds[places[own.tasks[0]]]) for own in limits]
        samples = (
            [(kind, offset) for offset in own.samples()] for kind, own in zip(kinds, limits, strict=True)
        )
        wanted = [sample for row in zip_longest(*samples) for sample in row if sample]
        self._digits, self._limited = Digits.of(distinct, counts, budget, wanted), bool(limits)
        totals = np.add.reduceat(self._loads, firsts)
        self._bound = least_peak(self._digits, distinct, totals, self._loads[firsts], budget.poll)
        self._bound = max(self._bound, bound // self._unit)
        self._native = self._digits.native()
        self._spreader = Spreader(self._native, self._kinds, self._loads, budget.seed)
        offered = cache(self._offered)
        for kind, own in zip(kinds, limits, strict=True):
            self._spreader.restrict(
                np.sort(places[own.tasks]), self._cells(own, int(distinct[kind]), *offered(kind))
            )
        probes = max(1, PROBES // len(distinct))
        self.tried_all = bool(limits) and self._digits.complete and self._digits.sizes().max() <= probes
        finish(drive(lambda work: self._spreader.fill(work, probes)), budget)
        self._best, self._lock = (self._spreader.peak(), "greedy", self._spreader.solution()), Lock()

    def _offered(self, kind: int) -> tuple[Ints, Ints]:
        """The offsets that a period can take, in rising order, and their cells."""
        offsets = self._digits.offsets(kind, np.arange(self._digits.sizes()[kind]))
        return np.sort(offsets), np.argsort(offsets)

    def _cells(self, own: Allowed, period: int, offsets: Ints, cells: Ints) -> Ints:
        """Those of the cells that some tasks are allowed. Their range may wrap round the period."""
        self._budget.poll()
        low, high = own.first * own.stride, (own.first + own.width) * own.stride
        begin, end, wrapped = np.searchsorted(offsets, [low, high, high - period])
        inside = np.r_[:wrapped, begin:end]
        if not (found := cells[inside[np.isin(offsets[inside] % own.stride, own.resources)]]).size:
            raise OutOfBudget(
                "the periods share too many factors to hold all fixed offsets, ranges and kept offsets"
            )
        return np.sort(found)

    def improve(self) -> None:
        """Search until the peak meets the bound, more work would gain little, or time runs out."""
        work, size = WORK + WORK_PER_TASK * len(self._loads), len(self._loads)
        strategies = [self._anneal(work)]
        if self._digits.complete:
            strategies.append(limited(self._exhaust(), work * min(1, EXACT_TASKS / size)))
        else:
            self.shortfall = "the periods share too many factors, so only some offsets were tried"
        try:
            if not self._proved():
                race(strategies, "auto", self._budget)
            self._level()
        except OutOfBudget as error:
            self.shortfall = str(error)
        if self._proved():
            self.shortfall = ""

    def result(self) -> tuple[Ints, int, int, str]:
        """The offsets, their peak, the bound, and the method that found them."""
        peak, method, cells = self._best
        groups = enumerate(np.split(cells, np.flatnonzero(np.diff(self._kinds)) + 1))
        offsets = np.concatenate(list(starmap(self._digits.offsets, groups)))[np.argsort(self._order)]
        return offsets, peak * self._unit, self._bound * self._unit, method

    def _proved(self) -> Answer | None:
        return Answer(Status.FEASIBLE, "auto") if self._best[0] == self._bound else None

    def _anneal(self, work: int) -> Strategy:
        spreader, mean = self._spreader, float(self._loads.mean())
        reaches = np.maximum(mean * np.geomspace(*REACH, STEPS), 1).tolist()
        temperatures = (mean / len(self._loads) * np.geomspace(*TEMPERATURE, STEPS)).tolist()
        for turn in count():
            before = self._best[0]
            for reach, temperature in zip(reaches, temperatures, strict=True):
                yield spreader.soften(reach)
                run = partial(spreader.run, temperature=temperature, goal=self._bound)
                for done in drive(run, (work << turn >> ROUNDS) / STEPS):
                    self._take_annealed()
                    yield done
                self._take_annealed()
                if answer := self._proved():
                    return answer
            if turn + 1 >= ROUNDS and self._best[0] >= (1 - WORTHWHILE) * before:
                break
        return None

    def _take_annealed(self) -> None:
        if self._spreader.peak() < self._best[0]:
            self._record(self._spreader.peak(), "annealing", self._spreader.solution())

    def _record(self, peak: int, method: str, cells: Ints) -> None:
        with self._lock:
            self._best = min(self._best, (peak, method, cells), key=lambda found: found[0])
            self._budget.report(f"peak {self._best[0] * self._unit:,}, at least {self._bound * self._unit:,}")

    def _exhaust(self) -> Strategy:
        """Look for a lower peak, the densest tasks first. Those that it fails to place move forward."""
        kinds, loads = self._kinds, self._loads
        search = PeakSearch(self._native, self._digits.companions(), self._budget.memory // 4)
        cells = self._digits.sizes()[kinds]
        urgency, work = np.where(cells > 1, loads / cells, np.inf), 100.0 * MICROSECOND
        while not (answer := self._proved()):
            order, peak = np.lexsort((kinds, -urgency)), self._best[0]
            search.restart(kinds[order], loads[order], peak - 1)
            outcome = yield from drive(search.run, work)
            if outcome == Outcome.EXHAUSTED:
                self._bound = peak
            elif outcome == Outcome.FOUND and not self._limited:
                self._record(search.peak(), "search", search.solution()[np.argsort(order)])
            elif outcome != Outcome.RUNNING:  # it ignores the limits, so with those it only raises the bound
                break
            else:
                stuck = order[search.deepest()]
                urgency[(kinds == kinds[stuck]) & (loads == loads[stuck])] *= PROMOTION
                work *= WORK_GROWTH
            yield 20 * MICROSECOND + 100 * len(loads)
        return answer

    def _level(self) -> None:
        """Even out the ticks below the peak."""
        spreader, (_, method, cells) = self._spreader, self._best
        spreader.aim(cells)
        finish(drive(spreader.adopt), self._budget)
        spreader.soften(REACH[0] * max(float(self._loads.mean()), 1))
        run = partial(spreader.run, temperature=0, goal=-1)
        finish(drive(run, LEVELLING[method != "greedy"] * (len(cells) + 200)), self._budget)
        self._best = spreader.peak(), method, spreader.solution()
