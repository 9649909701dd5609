"""Short cycles. Without least gaps idle slots can be closed up, so only cycles without them are searched."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kvisits._native import Outcome, RingSearch
from kvisits.answer import Answer, no, renamed, unknown, yes
from kvisits.budget import Budget, OutOfBudget
from kvisits.model import Instance, Status, held
from kvisits.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, drive, finish, race
from kvisits.search.annealing import annealing
from kvisits.search.cycles import possible_lengths, trimmed, visits_needed
from kvisits.search.routing import routing
from kvisits.search.tasks import Tasks
from kvisits.values import MAX_VALUE, Ints, common_multiple

LONGEST = 10_000_000
BYTES_PER_LENGTH = 64  # of the whole budget: for the list of lengths, and the slots of two rings
POLISHED_SIZE = 30
POLISHED_LENGTHS = 6
POLISHED_SLOTS = 20_000  # a moment is too short to search a longer ring


@dataclass(frozen=True)
class Shortened:
    """The verdict under a length limit, the verdict without it, and a length that no cycle is below."""

    answer: Answer
    any_length: Status
    bound: int | None


def ring(
    tasks: Tasks, length: int, budget: Budget, work: float = math.inf
) -> Work[tuple[Outcome, Ints | None]]:
    """The exact search for a cycle of exactly this length."""
    capped, order = tasks.capped(length)
    search = RingSearch(capped.native(), length, budget.memory // 4)
    outcome = yield from drive(search.run, work)
    yield 30 * MICROSECOND
    return outcome, renamed(search.solution(), order) if outcome == Outcome.FOUND else None


def polished(tasks: Tasks, cycle: Ints, budget: Budget) -> Ints:
    """The cycle, or a shorter one that a moment's work finds."""
    if len(cycle) == len(tasks):
        return cycle
    if len(tasks) <= POLISHED_SIZE:
        slots = int(tasks.durations[cycle].sum())
        reach = min(20 * tasks.length, POLISHED_SLOTS)
        shorter = range(1, min(slots - 1, reach) + 1)
        lengths = (1 + np.flatnonzero(visits_needed(tasks, shorter) <= np.arange(1, shorter.stop))).tolist()
        outcomes = set()
        for length in lengths[:POLISHED_LENGTHS]:
            capped, order = tasks.capped(length)
            search = RingSearch(capped.native(), length, budget.memory)
            outcomes.add(search.run(100 * MICROSECOND))
            if Outcome.FOUND in outcomes:
                return order[search.solution()]
        if len(lengths) <= POLISHED_LENGTHS and outcomes <= {Outcome.EXHAUSTED} and slots <= reach:
            return cycle
    return trimmed(tasks, cycle, budget)


def shorten(
    instance: Instance, decide: Callable[[Budget], Answer], budget: Budget, limit: int | None, shortest: bool
) -> Shortened:
    """Find a cycle of at most `limit` slots and, if `shortest`, keep shortening it until time runs out."""
    easier = limit is not None and not instance.exact  # short cycles may be easier to settle
    first = decide(budget.with_time(1 / 2) if easier else budget)
    if first.status == Status.INFEASIBLE or (
        limit is None and not (shortest and first.status == Status.FEASIBLE)
    ):
        return Shortened(first, first.status, None)
    if instance.exact:
        return _hyperperiod(instance, first, limit)
    tasks, order = Tasks.of(instance)
    hunt = _Hunt(tasks, budget, limit, shortest)
    if first.solution is not None:
        hunt.offer(first.method, renamed(first.solution, np.argsort(order)))
    hunt.run()
    any_length = Status.FEASIBLE if hunt.best else first.status
    if hunt.best:
        return Shortened(hunt.best.relabelled(order, len(instance)), any_length, hunt.bound)
    if first.offsets is not None and (limit is None or common_multiple(first.repeats(instance), limit)):
        return Shortened(first, first.status, hunt.bound)
    if first.status == Status.UNKNOWN and budget.remaining():
        first = decide(budget)
        if first.status == Status.INFEASIBLE:
            return Shortened(first, first.status, None)
    longer = "a longer one exists" if first.offsets is not None else "whether a longer one exists is unknown"
    if first.solution is not None:
        longer = f"one of {held(instance.durations, first.solution).sum():,} slots exists"
    if limit is not None and hunt.bound > limit:
        return Shortened(no("ring", f"no cycle is as short as {limit:,}; {longer}"), first.status, hunt.bound)
    within = "within the limits on memory and length" if budget.remaining() else "in time"
    return Shortened(
        unknown("ring", f"no cycle as short as {limit:,} was found {within}; {longer}"),
        first.status,
        hunt.bound,
    )


def _hyperperiod(instance: Instance, first: Answer, limit: int | None) -> Shortened:
    """A cycle of exact periods is a multiple of them all."""
    length = common_multiple(instance.deadlines, MAX_VALUE)
    if limit is None or (length is not None and length <= limit):
        return Shortened(first, first.status, length)
    repeat = "later" if length is None else f"after {length:,} slots"
    reason = f"no cycle is as short as {limit:,}; these periods first repeat together {repeat}"
    return Shortened(no("ring", reason), first.status, length or limit + 1)


class _Hunt:
    """A lower bound that exact searches raise, and a best cycle that quick ones shorten."""

    def __init__(self, tasks: Tasks, budget: Budget, limit: int | None, shortest: bool) -> None:
        self.tasks, self.budget, self.shortest = tasks, budget, shortest
        self.wanted: float = math.inf if limit is None else limit  # the greatest length still of interest
        self.best: Answer | None = None
        self.bound = max(tasks.length, int(tasks.least.max()))

    def offer(self, method: str, cycle: Ints) -> None:
        length = self.tasks.slots(cycle)
        if length <= self.wanted:
            self.best, self.wanted = yes(method, cycle), length - 1

    def run(self) -> None:
        if self._finished():
            return
        self.reach = int(min(self.wanted, LONGEST, self.budget.memory // BYTES_PER_LENGTH))
        self.budget.report("shortening the cycle")
        try:
            self.lengths = finish(possible_lengths(self.tasks, self.reach), self.budget)[0]
            race([self._raise_bound(), self._sample_rings(), self._anneal()], "ring", self.budget)
        except OutOfBudget:
            return

    def _finished(self) -> Answer | None:
        done = self.bound > self.wanted or (self.best is not None and not self.shortest)
        return unknown("ring", "finished") if done else None

    def _raise_bound(self) -> Strategy:
        for length in map(int, self.lengths):
            self.bound = length
            if self._finished():
                return self._finished()
            outcome, cycle = yield from ring(self.tasks, length, self.budget)
            if cycle is not None:
                self.offer("ring", cycle)
            if outcome != Outcome.EXHAUSTED:
                return self._finished()
        self.bound = max(self.bound, self.reach + 1)
        return self._finished()

    def _sample_rings(self) -> Strategy:
        random, work = np.random.default_rng(self.budget.seed), float(MILLISECOND)
        while not self._finished():
            ends = np.array([min(self.bound, self.reach), min(self.wanted, self.reach)], np.int32)
            low, high = np.searchsorted(self.lengths, ends, side="right")
            if low >= high:
                return None
            _, cycle = yield from ring(
                self.tasks, int(self.lengths[random.integers(low, high)]), self.budget, work
            )
            if cycle is not None:
                self.offer("ring", cycle)
            work *= 1.05
        return self._finished()

    def _anneal(self) -> Strategy:
        share = self.budget.with_memory(1 / 3)
        while not self._finished():
            plain = self.tasks.min_gaps is None
            answer = yield from (annealing if plain else routing)(
                self.tasks, share, int(min(self.wanted, LONGEST))
            )
            if answer is None or answer.solution is None:
                return None
            self.offer(
                answer.method, trimmed(self.tasks, answer.solution, share) if plain else answer.solution
            )
        return self._finished()
