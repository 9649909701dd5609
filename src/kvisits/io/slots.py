"""The longest slot at which timed tasks can be scheduled.

A slot that works can be stretched to the next length of the form deadline / j: no deadline loses a slot
on the way, and no duration gains one. So only those lengths are tried. A shorter slot is not always
easier, since durations round up, so the search rules out ranges, not everything above one failure:
a range fails if the deadlines at its short end fail even with the durations at its long end.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any

from kvisits.budget import DEFAULT_TIME_LIMIT, Budget
from kvisits.errors import InputError
from kvisits.io.tasks import Tasks, Times, with_slot_bound
from kvisits.io.units import Quantity, natural_unit, show_time
from kvisits.model import MAX_SLOTS, Instance, Result, Status
from kvisits.solve import solve
from kvisits.values import MAX_VALUE

_FIRST_TRY = 0.25  # seconds; an undecided range comes back later with twice as long
_SMALL = 100_000  # slots for one visit of each task


def longest_slot(
    tasks: Tasks,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    certify: bool = False,
    shortest: bool = False,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Result:
    """Solve at the longest slot that works. The arguments are those of `solve`; all tries share the time.

    In `result.instance.timing`, `slot` is the slot found, and no slot longer than `slot_bound` works.
    They are equal unless a longer slot stayed undecided. The bound is 0 if no slot works.
    """
    started, budget = time.monotonic(), Budget.start(time_limit, progress=progress)
    search = _Search(tasks, budget, options)
    bound = search.run(replace(budget, expires=budget.expires - min(budget.remaining(), 1e9) / 2 * shortest))
    result = search.best
    if result is None:
        result = search.solve(search.at(search.witness()), budget.remaining(), certify=certify)
        if bound and result.status == Status.INFEASIBLE:
            result = Result(
                result.instance, Status.UNKNOWN, result.method, reason="no slot was found to work"
            )
    elif shortest:
        shorter = search.solve(result.instance, budget.remaining(), shortest=True)
        result = min(shorter, result, key=lambda found: len(found.schedule or ()) or math.inf)
    return replace(
        result, instance=with_slot_bound(result.instance, bound), seconds=time.monotonic() - started
    )


class _Search:
    """Branch and bound over ranges of slot lengths, in seconds: easy ranges first, and long slots first."""

    def __init__(self, tasks: Tasks, budget: Budget, options: dict[str, Any]) -> None:
        if not isinstance(tasks.deadlines, Times):
            raise InputError("the longest slot needs deadlines with a unit of time, such as 100ms")
        self.tasks, self.budget, self.options = tasks, budget, options
        self.deadlines = [deadline.seconds for deadline in tasks.deadlines]
        self.distinct = set(self.deadlines)
        self.top = min(self.distinct)
        self.unit = tasks.deadlines[self.deadlines.index(self.top)].time_unit
        self.best: Result | None = None
        self.works = Fraction(0)  # the slot of `best`
        self.queue: list[tuple[int, Fraction, Fraction]] = []  # failed tries, minus the longest, the shortest
        self.verdicts: dict[Instance, Status] = {}
        coarsest = self.at(self.top)
        self.durations = [d.seconds for d in tasks.durations] if isinstance(tasks.durations, Times) else []
        # If any slot works, then `floor` does: it rounds nothing, or lets the tasks simply take turns.
        if self.durations:
            tops, bottoms = zip(
                *(t.as_integer_ratio() for t in {*self.distinct, *self.durations}), strict=True
            )
            self.floor = Fraction(math.gcd(*tops), math.lcm(*bottoms))
        else:
            self.floor = self.top / int(coarsest.durations.sum())
        # Below `finest`, the instance could pass the limits on size.
        visits = 1 if coarsest.visits is None else int(coarsest.visits.max())
        self.finest = max(
            max(self.distinct) / MAX_VALUE, Fraction(2 * visits * sum(self.durations), MAX_SLOTS)
        )

    def at(self, slot: Fraction) -> Instance:
        """The instance at this slot length."""
        unit = natural_unit(slot, largest=self.unit)
        return self.tasks.instance(Quantity.of(slot, unit))

    def solve(self, instance: Instance, seconds: float, **more: Any) -> Result:
        limit = None if seconds == math.inf else max(seconds, 0.01)
        return solve(instance, time_limit=limit, **self.options, **more)

    def witness(self) -> Fraction:
        """The slot at which to report a failure: the most lenient one, unless its instance is huge."""
        return self.floor if self.floor > max(self.finest, sum(self.durations) / _SMALL) else self.top

    def run(self, budget: Budget) -> Fraction:
        """Search until `budget` ends, and return the longest slot that is not ruled out."""
        if self.durations and self.hopeless(budget):
            return Fraction(0)
        high, lowest = self.top, max(self.floor * Fraction(99, 100), self.finest)
        abandoned = Fraction(0) if self.finest < self.floor else self.finest
        while high > lowest:
            self.push(0, max(high / 2, lowest), high)
            high /= 2
        while self.queue and budget.remaining():
            failures, minus_high, low = heappop(self.queue)
            high = -minus_high
            if high <= self.works:
                continue
            alone = low == high and all(-longest <= self.works for _, longest, _ in self.queue)
            share = budget.remaining() if alone else min(_FIRST_TRY * 2**failures, budget.remaining() / 4)
            started = time.monotonic()
            status = self.attempt(low, high, share)
            failures += status == Status.UNKNOWN
            if status == Status.INFEASIBLE:
                continue
            if low < high:
                self.push(failures, (low + high) / 2, high)
                heappush(self.queue, (failures, -self.at_most((low + high) / 2), low))
            elif status == Status.UNKNOWN and time.monotonic() - started < share / 2:
                abandoned = max(abandoned, high)  # it was not time that ran out
            elif status == Status.UNKNOWN:
                heappush(self.queue, (failures, minus_high, low))
        return max(self.works, abandoned, *(-minus_high for _, minus_high, _ in self.queue))

    def hopeless(self, budget: Budget) -> bool:
        """Whether the tasks fail even without rounding."""
        load = math.fsum(c / d for c, d in zip(self.durations, self.deadlines, strict=True))
        if self.tasks.visits is None and load > 1.000001:
            return True
        if self.witness() != self.floor or self.options.get("max_length") is not None:
            return False
        return self.attempt(self.floor, self.floor, min(1.0, budget.remaining() / 4)) == Status.INFEASIBLE

    def at_most(self, slot: Fraction) -> Fraction:
        """The longest candidate up to `slot`."""
        return max(deadline / math.ceil(deadline / slot) for deadline in self.distinct)

    def push(self, failures: int, above: Fraction, high: Fraction) -> None:
        """Queue the candidates longer than `above`, up to `high`."""
        low = min(deadline / (math.ceil(deadline / above) - 1) for deadline in self.distinct)
        if low <= high:
            heappush(self.queue, (failures, -self.at_most(high), low))

    def attempt(self, low: Fraction, high: Fraction, seconds: float) -> Status:
        """Decide the deadlines at slot `low` with the durations at slot `high`, and keep a real schedule."""
        self.budget.report(f"trying a slot of {show_time(low, natural_unit(low))}")
        real, durations = self.at(low), self.at(high).durations
        exact = (durations == real.durations).all()
        instance = real if exact else Instance(real.deadlines, real.visits, durations=durations)
        if instance not in self.verdicts:
            result = self.solve(instance, seconds)
            if result.status == Status.UNKNOWN:
                return result.status
            self.verdicts[instance] = result.status
            if exact and result.status == Status.FEASIBLE and low > self.works:
                self.best, self.works = result, low
        return self.verdicts[instance]
