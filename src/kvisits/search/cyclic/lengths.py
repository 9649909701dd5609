"""Short cycles. Without minimum gaps idle slots close up, so only cycles that never idle are searched."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kvisits._native import Outcome, RingSearch
from kvisits.engine.answer import Answer, no, renamed, unknown, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Strategy,
    Work,
    drive,
    finish,
    interleave,
    only,
    paced,
    race,
)
from kvisits.engine.proofs import step_limit, with_steps
from kvisits.model import Certificate, Instance, Status, held
from kvisits.model.schedule import MAX_CYCLE
from kvisits.search.coarse import Coarse
from kvisits.search.cycles import possible_lengths, trimmed, visits_needed
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.routing import routing
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import MAX_VALUE, Ints, common_multiple

LONGEST = 10_000_000
BYTES_PER_LENGTH = 64  # of the whole budget: for the list of lengths, and the slots of two rings
LOOSE_VISITS = 100
POLISHED_SIZE = 30
POLISHED_LENGTHS = 6
POLISHED_SLOTS = 20_000  # a moment is too short to search a longer ring


@dataclass(frozen=True)
class Shortened:
    """The verdict under a length limit, the verdict without it, and a length that no cycle is below."""

    answer: Answer
    any_length: Status
    bound: int | None
    certificate: Certificate | None = None  # of the bound


def ring(
    tasks: SortedTasks, length: int, budget: Budget, work: float = math.inf, most_steps: int = 0
) -> Work[tuple[Outcome, Ints | None, NDArray[np.uint32]]]:
    """The exact search for a cycle of exactly this length, and its steps unless they pass `most_steps`."""
    capped, order = tasks.capped(length)
    search = RingSearch(capped.native(), length, budget.memory // 4, most_steps)
    outcome = yield from drive(search.run, work)
    yield 30 * MICROSECOND
    return outcome, renamed(search.solution(), order) if outcome == Outcome.FOUND else None, search.steps()


def polished(tasks: SortedTasks, cycle: Ints, budget: Budget) -> Ints:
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
            search = RingSearch(capped.native(), length, budget.memory, 0)
            outcomes.add(search.run(100 * MICROSECOND))
            if Outcome.FOUND in outcomes:
                return order[search.solution()]
        if len(lengths) <= POLISHED_LENGTHS and outcomes <= {Outcome.EXHAUSTED} and slots <= reach:
            return cycle
    return trimmed(tasks, cycle, budget)


def fitted(instance: Instance, answer: Answer, budget: Budget) -> Answer:
    """The answer, with a shorter cycle in place of one that is past the limit on slots."""
    if answer.solution is None or instance.visits is not None:
        return answer
    most = budget.longest * budget.unit
    if instance.slots * budget.unit > MAX_CYCLE:
        limit = f"the limit of {MAX_CYCLE:,} slots, which more memory does not raise"
        return unknown(answer.method, f"a cycle exists, but one visit to each task already passes {limit}")
    if held(instance.durations, answer.solution).sum() <= max(budget.longest, instance.slots):
        return answer
    search = _LengthSearch(instance, replace(budget, certify=False), budget.longest, shortest=False)
    search.run()
    return search.best or unknown(answer.method, f"a cycle exists, but none was found within {most:,} slots")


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
    coarse, known = Coarse.of(instance), first
    if instance.spaced and coarse.unit > 1:
        # With minimum gaps a shortest cycle need not be whole units, so those can only give a start.
        quick = replace(budget.with_time(1 / 2), certify=False)
        known = _searched(coarse, first, quick, limit, shortest)[0] or first
        coarse = Coarse(instance, instance)
    best, bound, certificate = _searched(coarse, known, budget, limit, shortest)
    if best:
        return Shortened(best, Status.FEASIBLE, bound, certificate)
    if first.offsets is not None and (limit is None or common_multiple(first.repeats(instance), limit)):
        return Shortened(first, first.status, bound, certificate)
    if first.status == Status.UNKNOWN and budget.remaining() and budget.work == math.inf:
        first = decide(budget)
        if first.status == Status.INFEASIBLE:
            return Shortened(first, first.status, None)
    longer = "a longer one exists" if first.offsets is not None else "whether a longer one exists is unknown"
    if first.solution is not None:
        longer = f"one of {held(instance.durations, first.solution).sum():,} slots exists"
    within = "within the limits on memory and length" if budget.remaining() else "in time"
    answer = (
        no("ring", f"no cycle is as short as {limit:,}; {longer}")
        if limit is not None and bound > limit
        else unknown("ring", f"no cycle as short as {limit:,} was found {within}; {longer}")
    )
    return Shortened(answer, first.status, bound, certificate)


def _hyperperiod(instance: Instance, first: Answer, limit: int | None) -> Shortened:
    """A cycle of exact periods is a multiple of them all."""
    answer, bound = first, common_multiple(instance.deadlines, MAX_VALUE)
    if limit is not None and (bound is None or bound > limit):
        repeat = "later" if bound is None else f"after {bound:,} slots"
        answer = no(
            "ring", f"no cycle is as short as {limit:,}; these periods first repeat together {repeat}"
        )
        bound = bound or limit + 1
    return Shortened(answer, first.status, bound, None if bound is None else _certificate(bound, []))


def _searched(
    coarse: Coarse, known: Answer, budget: Budget, limit: int | None, shortest: bool
) -> tuple[Answer | None, int, Certificate | None]:
    """The best cycle of whole units, a length that none is below, and its certificate, all in real slots."""
    search = _LengthSearch(coarse.small, coarse.budget(budget), limit and limit // coarse.unit, shortest)
    if known.solution is not None and (cycle := coarse.shrunk(known.solution)) is not None:
        search.offer(known.method, renamed(cycle, np.argsort(search.order)))
    search.run()
    certificate = None if search.rings is None else _certificate(search.bound, search.rings, coarse.unit)
    return search.best and coarse.restored(search.best, budget), search.bound * coarse.unit, certificate


def _certificate(bound: int, rings: list[Certificate], unit: int = 1) -> Certificate:
    return {"kind": "lengths", "bound": bound, "rings": rings, **({"unit": unit} if unit > 1 else {})}


class _LengthSearch:
    """A lower bound that exact searches raise, and a best cycle that quick ones shorten."""

    def __init__(self, instance: Instance, budget: Budget, limit: int | None, shortest: bool) -> None:
        self.tasks, self.order = SortedTasks.of(instance)
        self.budget, self.shortest = budget, shortest
        self.wanted: float = math.inf if limit is None else limit  # the greatest length still of interest
        self.best: Answer | None = None
        self.bound = max(self.tasks.length, int(self.tasks.least.max()))
        self.longest = min(LONGEST, budget.longest)
        self.rings: list[Certificate] | None = []  # the searches behind the bound; None if one has no record
        self.steps_left = step_limit(budget.with_memory(1 / 2))

    def offer(self, method: str, cycle: Ints) -> None:
        length = self.tasks.slots(cycle)
        if length <= self.wanted:
            self.best, self.wanted = yes(method, renamed(cycle, self.order)), length - 1

    def run(self) -> None:
        if self._finished():
            return
        self.reach = int(min(self.wanted, self.longest, self.budget.memory // BYTES_PER_LENGTH))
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
            loosely = paced(self._refute_loosely(length), delay=MILLISECOND)
            answer = yield from interleave([self._settle(self.tasks, {"length": length}), loosely])
            if answer is not None and answer.solution is not None:
                self.offer("ring", answer.solution)
            if answer is None or answer.status != Status.INFEASIBLE:
                return self._finished()
            if self.rings is not None and answer.certificate is not None:
                self.rings.append(answer.certificate)
            else:
                self.rings, self.steps_left = None, 0
        self.bound = max(self.bound, self.reach + 1)
        return self._finished()

    def _settle(self, tasks: SortedTasks, keys: Certificate) -> Strategy:
        """The verdict on cycles of one length. A refutation has these keys, and the steps of its ring."""
        outcome, cycle, steps = yield from ring(
            tasks, keys["length"], self.budget, most_steps=self.steps_left
        )
        if outcome != Outcome.EXHAUSTED:
            return None if cycle is None else yes("ring", cycle)
        self.steps_left -= len(steps)
        return no("ring", "", (yield from with_steps(keys, steps)) if len(steps) else None)

    def _refute_loosely(self, length: int) -> Strategy:
        """Let the visits of slow tasks come anywhere. The quick tasks often leave too few slots even so."""
        tasks = self.tasks
        visits = -(-length // tasks.deadlines)
        for kept in np.flatnonzero(np.diff(tasks.deadlines)).tolist() if tasks.min_gaps is None else ():
            slow = slice(kept + 1, None)
            if visits[kept + 1] > 1 and visits[slow].sum() <= LOOSE_VISITS:
                durations = np.append(tasks.durations[: kept + 1], tasks.durations[slow].repeat(visits[slow]))
                deadlines = np.append(tasks.deadlines[: kept + 1], np.full(visits[slow].sum(), length))
                keys = {"length": length, "loose": int(tasks.deadlines[kept + 1])}
                loosened, _ = SortedTasks(deadlines, durations).sorted()
                if answer := (yield from only(Status.INFEASIBLE, self._settle(loosened, keys))):
                    return answer
        return None

    def _sample_rings(self) -> Strategy:
        random, work = np.random.default_rng(self.budget.seed), float(MILLISECOND)
        while not self._finished():
            ends = np.array([min(self.bound, self.reach), min(self.wanted, self.reach)], np.int32)
            low, high = np.searchsorted(self.lengths, ends, side="right")
            if low >= high:
                return None
            _, cycle, _ = yield from ring(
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
                self.tasks, share, int(min(self.wanted, self.longest))
            )
            if answer is None or answer.solution is None:
                return None
            self.offer(
                answer.method, trimmed(self.tasks, answer.solution, share) if plain else answer.solution
            )
        return self._finished()
