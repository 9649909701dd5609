"""The longest slot at which timed tasks can be scheduled.

A slot that works can be stretched to the next length of the form deadline / j: no deadline loses a slot
on the way, and no duration or minimum gap gains one. So only those lengths are tried or, where some tasks
have exact periods, only the lengths that divide those. A shorter slot is not always easier, since durations
round up, so the search rules out ranges, not everything above one failure: a range fails if the deadlines at
its short end fail even with the durations and minimum gaps at its long end.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any

from kvisits.engine.budget import DEFAULT_TIME_LIMIT, Budget
from kvisits.errors import InputError
from kvisits.model import MAX_SLOTS, Instance, Result, Status, altered
from kvisits.model.columns import OF_SYSTEMS, TIMED, allow_only, binding
from kvisits.model.times import Times, down, up
from kvisits.model.units import Quantity, common_divisor, natural_unit, show_time
from kvisits.questions.solve import solve
from kvisits.timed.tasks import Tasks, with_slot_bound
from kvisits.values import MAX_VALUE

_FIRST_TRY = 0.25  # seconds; an undecided range comes back later with twice as long
_FULL = 1.000001  # a density above this is above 1, whatever the error of floats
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
    search = _Search(tasks, options)
    bound = search.run(replace(budget, expires=started + budget.remaining() / 2) if shortest else budget)
    slot, result = search.works or search.witness(), search.best
    unit = natural_unit(slot, largest=search.unit)
    instance = with_slot_bound(tasks.instance(Quantity.of(slot, unit)), bound)
    if result is None:
        result = search.solve(instance, budget.remaining(), certify=certify)
        if bound and result.status == Status.INFEASIBLE:
            result = Result(instance, Status.UNKNOWN, result.method, reason="no slot was found to work")
    elif shortest:
        shorter = search.solve(instance, budget.remaining(), shortest=True, certify=certify)
        result = min(shorter, result, key=lambda found: found.length or math.inf)
    if result.offsets is not None and instance.min_gaps is not None:
        instance = altered(instance, periods=result.instance.periods)
    return replace(result, instance=instance, seconds=time.monotonic() - started)


class _Search:
    """Branch and bound over ranges of slot lengths, in seconds: easy ranges first, and long slots first."""

    def __init__(self, tasks: Tasks, options: dict[str, Any]) -> None:
        if not isinstance(tasks.deadlines, Times):
            raise InputError("the longest slot needs deadlines with a unit of time, such as 100ms")
        allow_only(
            (key for key in tasks.columns if key in (*OF_SYSTEMS, "shares")), "a search for the longest slot"
        )
        self.deadlines, self.durations, self.min_gaps = times = tasks.in_seconds()
        deadlines, durations, min_gaps = (own.seconds for own in times)
        exact = [gap for gap, deadline in zip(min_gaps, deadlines, strict=False) if gap == deadline]
        self.divided_times = Times.multiples(common_divisor(exact), [1]) if exact else self.deadlines
        self.exact, first = bool(exact), self.divided_times[0].seconds
        self.tasks, self.options, self.work = tasks, options, sum(durations)
        self.top = first / math.ceil(first / min(deadlines)) if exact else min(deadlines)
        self.unit = tasks.deadlines[deadlines.index(min(deadlines))].time_unit
        self.coarsest = replace(tasks, min_gaps=None, periods=None).instance(Quantity(self.top, "s"))
        # If any slot works, then `floor` does: it rounds nothing, or lets the tasks simply take turns.
        if durations:
            self.floor = common_divisor([*deadlines, *durations, *min_gaps])
        else:
            self.floor = (common_divisor(deadlines) if min_gaps else self.top) / int(
                self.coarsest.durations.sum()
            )
        # Below `finest`, the instance could pass the limits on size.
        visits = 1 if self.coarsest.visits is None else int(self.coarsest.visits.max())
        span = visits * self.work + (visits - 1) * max(min_gaps, default=0)
        self.finest = max(max(deadlines) / MAX_VALUE, Fraction(2 * span, MAX_SLOTS))
        self.best: Result | None = None
        self.works = Fraction(0)  # the slot of `best`
        self.verdicts: dict[Instance, Status] = {}

    def run(self, budget: Budget) -> Fraction:
        """Search until `budget` ends, and return a length above which no slot works."""
        if self.durations and self.fails_unrounded(budget):
            return Fraction(0)
        queue: list[tuple[int, Fraction, Fraction]] = []  # undecided tries, -high, above: (above, high]
        high, lowest = self.top, max(self.floor * Fraction(99, 100), self.finest)
        while high > lowest:
            heappush(queue, (0, -high, max(high / 2, lowest)))
            high /= 2
        abandoned = Fraction(0) if self.finest < self.floor else self.finest
        while queue and budget.remaining():
            failures, minus_high, above = heappop(queue)
            if -minus_high <= self.works:
                continue
            low, high = self.next_above(above), self.at_most(-minus_high)
            if high < low or high <= self.works:
                continue
            alone = low == high and all(-other <= self.works for _, other, _ in queue)
            share = budget.remaining() if alone else min(_FIRST_TRY * 2**failures, budget.remaining() / 4)
            budget.report(f"trying a slot of {show_time(low, natural_unit(low, self.unit))}")
            started = time.monotonic()
            status = self.attempt(low, high, share)
            failures += status == Status.UNKNOWN
            if status != Status.INFEASIBLE and low < high:
                heappush(queue, (failures, -high, (low + high) / 2))
                heappush(queue, (failures, -(low + high) / 2, above))
            elif status == Status.UNKNOWN and time.monotonic() - started < share / 2:
                abandoned = max(abandoned, high)  # it was not time that ran out
            elif status == Status.UNKNOWN:
                heappush(queue, (failures, -high, above))
        bound = max(self.works, abandoned, *(-minus_high for _, minus_high, _ in queue))
        return bound if bound == self.works else self.tightened(bound)

    def attempt(self, low: Fraction, high: Fraction, seconds: float) -> Status:
        """Decide the range's lenient instance, and keep its schedule if that is one for the slot `low`."""
        instance = self.lenient(low, high)
        if instance is None or self.overloaded(instance):
            return Status.INFEASIBLE
        if self.exact and low < high:  # the windows of a range are far harder to decide than its periods
            return Status.FEASIBLE
        improves = low > self.works and (
            not (self.durations or self.min_gaps) or instance == self.lenient(low, low)
        )
        status = self.verdicts.get(instance, Status.UNKNOWN)
        if status == Status.UNKNOWN or (status == Status.FEASIBLE and improves):
            real = improves and self.tasks.periods is not None  # offsets would repeat at those periods
            result = self.solve(self.tasks.instance(Quantity(low, "s")) if real else instance, seconds)
            status = self.verdicts[instance] = result.status
            if status == Status.FEASIBLE and improves:
                self.best, self.works = result, low
        return status

    def solve(self, instance: Instance, seconds: float, **more: Any) -> Result:
        limit = None if seconds == math.inf else max(seconds, 0.01)
        return solve(instance, time_limit=limit, **self.options, **more)

    def lenient(self, low: Fraction, high: Fraction) -> Instance | None:
        """The deadlines at the slot `low` with all else at `high`: no slot between is easier.

        None if some task then has no gap that it may take.
        """
        columns = binding(self.coarsest.columns)
        for key, times in binding(self.tasks.times).items():
            if key != "periods":
                columns[key] = TIMED[key].in_slots(times, low if TIMED[key].rounding is down else high)
        closed = any(map(int.__gt__, columns.get("min_gaps", ()), columns["deadlines"]))
        return None if closed else Instance(**columns)

    def at_most(self, slot: Fraction) -> Fraction:
        """The longest candidate up to `slot`."""
        return self.divided(self.divided_times.in_slots(slot, up), max)

    def next_above(self, slot: Fraction) -> Fraction:
        """The shortest candidate longer than `slot`."""
        return self.divided([count - 1 for count in self.divided_times.in_slots(slot, up)], min)

    def divided(self, counts: list[int], pick: Callable[[Iterable[Any]], Any]) -> Fraction:
        """The extreme of deadline / count. Floats keep the order, so only their ties need Fractions."""
        pairs = {(a, b * count) for (a, b), count in zip(self.divided_times.ratios, counts, strict=True)}
        extreme = pick(a / b for a, b in pairs)
        return Fraction(pick(Fraction(a, b) for a, b in pairs if a / b == extreme))

    def fails_unrounded(self, budget: Budget) -> bool:
        """Whether the tasks fail even without rounding."""
        pairs = zip(self.durations.ratios, self.deadlines.ratios, strict=True)
        if self.coarsest.visits is None and math.fsum(c * b / (d * a) for (c, d), (a, b) in pairs) > _FULL:
            return True
        if self.witness() != self.floor or self.options.get("max_length") is not None:
            return False
        return self.attempt(self.floor, self.floor, min(1.0, budget.remaining() / 4)) == Status.INFEASIBLE

    def tightened(self, high: Fraction) -> Fraction:
        """An undecided bound, less the top slots that density alone rules out."""
        low = max(self.works, self.finest, high / 2)
        for _ in range(10 if low < high and self.coarsest.visits is None else 0):
            middle = (low + high) / 2
            instance = self.lenient(middle, high)
            low, high = (low, middle) if instance is None or self.overloaded(instance) else (middle, high)
        return self.at_most(min(high, self.top))

    def overloaded(self, instance: Instance) -> bool:
        return instance.visits is None and (instance.durations / instance.deadlines).sum() > _FULL

    def witness(self) -> Fraction:
        """The slot at which to report a failure: the most lenient one, unless its instance is huge."""
        if self.floor > max(self.finest, self.work / _SMALL):
            return self.floor
        slot = self.top
        while self.lenient(slot, slot) is None:
            slot = self.at_most(slot / 2)
        return slot
