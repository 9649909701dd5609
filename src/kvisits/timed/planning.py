"""A plan for timed tasks, at a round slot that divides their times."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import chain, count
from typing import Any

import numpy as np

from kvisits.engine.budget import DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Result, Status
from kvisits.model.columns import OF_SYSTEMS
from kvisits.model.gaps import span_text
from kvisits.model.times import Times, down, up
from kvisits.model.units import SECONDS, Quantity, common_divisor, decimal, natural_unit
from kvisits.questions.periods import exact_periods, spread_out
from kvisits.questions.plan import plan
from kvisits.questions.solve import cycle_limit
from kvisits.timed.rounding import with_rounding_cause
from kvisits.timed.slots import longest_slot
from kvisits.timed.tasks import Tasks

CLOCK = (
    *(3600 * hours for hours in (24, 12, 6, 4, 3, 2, 1)),
    *(unit * part for unit in (60, 1) for part in (30, 20, 15, 10, 5, 2, 1)),
)
GROWTH = 1.1  # the most by which rounding up should lengthen a duration
DEPTH = 20  # a slot may be so many times shorter than the load needs, for exact periods or whole durations
FINEST = 10_000  # slots in the shortest period, beyond which dividing all times is not worth it
COARSEST = 100  # the fewest slots in the shortest period where the slot does not divide it
SHORT_EFFORT = 0.25  # each slot's search for exact periods, as a share of that of a plan
SLOT_SECONDS = 3.0  # and one more for each 500 tasks, until an undecided slot makes way for the next


def plan_tasks(
    tasks: Tasks,
    *,
    longest: bool = False,
    max_length: int | None = None,
    length: int | Quantity | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Result:
    """Plan tasks as they were read, with the options of `plan`. If they need a slot, choose a round one.

    That is the longest with exact periods, unless it is far shorter than the load needs, and otherwise the
    longest with a plan. `result.instance.timing.slot` says which. With `longest`, plan at the longest
    slot that works, round or not. A `length` counts slots, or is a time.
    """
    if longest and length is not None:
        raise InputError("--length needs a slot, or one that plan chooses: leave out --slot max")
    if longest:
        return _at_longest_slot(tasks, time_limit, max_length=max_length, progress=progress, **options)
    budget = Budget.start(time_limit, progress=progress, **options)

    def planned(instance: Instance, seconds: float) -> Result:
        limits: dict[str, Any] = {"time_limit": max(seconds, 0.01), "progress": progress}
        return plan(instance, max_length, length_in_slots(length, instance), **limits, **options)

    def concluded(result: Result) -> Result:
        result = with_rounding_cause(result, budget.remaining())
        return replace(result, seconds=time.monotonic() - budget.started)

    if tasks.slot is not None or not isinstance(tasks.deadlines, Times):
        return concluded(planned(tasks.instance(), budget.remaining()))
    rounded, asked = cache(tasks.instance), tasks.as_asked()
    timed = length.seconds if isinstance(length, Quantity) and length.timed else None
    slots, coarser = _slots(asked, timed)
    spare = [] if max_length is None and length is None else coarser[::-1]  # they make shorter tables
    near = [slot for slot in slots if slot.seconds * DEPTH >= slots[0].seconds]
    exact = None
    if tasks.visits is None and length is None:
        exactly = rounded if asked is tasks else cache(asked.instance)
        exact = _first_exact(exactly, near + spare, max_length, budget.with_time(1 / 2))
        if exact and max_length is None and "durations" not in tasks.times:
            exact = _evenly(exactly, exact, near, budget.with_time(1 / 2)) or exact
    waiting = [exact] if exact else slots + spare
    failed: list[Result] = []
    while waiting and (not failed or budget.remaining()):
        slot, *waiting = waiting
        seconds = min(budget.remaining() / 2, SLOT_SECONDS + len(tasks.deadlines) / 500)
        result = planned(rounded(slot), seconds if waiting else budget.remaining())
        if result.status == Status.FEASIBLE:
            break
        failed.append(result)
        if result.any_length == Status.FEASIBLE:  # a shorter slot would only make the cycle longer
            waiting = [other for other in waiting if other.seconds > slot.seconds]
    else:  # the shortest slot is the most lenient
        result = min(failed, key=lambda result: result.instance.timing.slot if result.instance.timing else 0)
    return concluded(result)


def length_in_slots(length: int | Quantity | None, instance: Instance) -> int | None:
    """The length of a cycle, which may be given as a time."""
    if not isinstance(length, Quantity):
        return length
    if length.timed and not instance.timing:
        raise InputError(f"--length: {length} needs the length of a slot, as in --slot 5ms")
    slots = length.seconds / instance.timing.slot if length.timed and instance.timing else length.value
    if slots.denominator != 1:
        raise InputError(f"--length: {length} is no whole number of slots of {span_text(instance, 1)}")
    return int(slots)


def _evenly(
    rounded: Callable[[Quantity], Instance], slot: Quantity, slots: list[Quantity], budget: Budget
) -> Quantity | None:
    """A slot, down to half this one, that is needed to space the most frequent tasks evenly, and does."""
    instance = rounded(slot)
    frequent = instance.periods == instance.periods.min()
    apart = slot.seconds * int(instance.periods.min()) / int(frequent.sum())
    if instance.system or not apart % slot.seconds:
        return None
    with suppress(OutOfBudget):
        for own in slots:
            if slot.seconds / 2 <= own.seconds < slot.seconds and not apart % own.seconds:
                found = spread_out(
                    rounded(own), exact_periods(rounded(own), None, budget, SHORT_EFFORT), budget
                )
                if found.offsets is not None and not np.ptp(
                    found.offsets[frequent] % int(apart / own.seconds)
                ):
                    return own
    return None


def _at_longest_slot(tasks: Tasks, time_limit: float | None, **options: Any) -> Result:
    """The plan at the longest slot that works or, if time runs out, the cycle that showed it to work."""
    budget = Budget.start(time_limit)
    found = longest_slot(tasks, time_limit=time_limit and time_limit / 2, **options)
    if found.status == Status.FEASIBLE:
        planned = plan(found.instance, time_limit=max(budget.remaining(), 0.01), **options)
        found = planned if planned.status == Status.FEASIBLE else found
    return replace(found, seconds=time.monotonic() - budget.started, planned=True)


def _first_exact(
    rounded: Callable[[Quantity], Instance], slots: list[Quantity], max_length: int | None, budget: Budget
) -> Quantity | None:
    """The first slot at which a short search finds exact periods."""
    with suppress(OutOfBudget):
        for slot in slots:
            budget.poll()
            instance = rounded(slot)
            budget.poll()
            answer = exact_periods(instance, cycle_limit(instance, max_length), budget, SHORT_EFFORT)
            if answer.status == Status.FEASIBLE:
                return slot
    return None


def _slots(tasks: Tasks, length: Fraction | None) -> tuple[list[Quantity], list[Quantity]]:
    """The slots worth trying, and the longer ones that round durations more. Each has its longest first."""
    deadlines, durations, min_gaps = tasks.in_seconds()
    periods = tasks.periods if isinstance(tasks.periods, Times) else deadlines
    divisor, room = _divisor(periods, deadlines, min_gaps), tasks.capacity
    divisor = common_divisor([divisor, length or divisor])
    limits = [own for key, own in tasks.times.items() if key in OF_SYSTEMS]
    if limits or "after" in tasks.columns:
        divisor = common_divisor([periods.divisor(), divisor, tasks.grid])  # some periods must be exact
    one_slot = durations or tasks.durations is None
    counts = np.ones(len(deadlines), np.int64) if one_slot else tasks.checked("durations")
    # This slot rounds nothing, or lets the tasks simply take turns: no shorter one does better.
    whole = common_divisor([divisor, durations.divisor()]) if durations else divisor / int(counts.sum())
    whole = common_divisor([whole, *(own.divisor() for own in limits)])
    lengths, spans = np.array(durations.floats), np.array(deadlines.floats)
    overloaded = bool(durations) and tasks.visits is None and (lengths / spans).sum() > room
    slots: list[Fraction] = []
    coarser: list[Fraction] = []
    for slot in ladder(divisor):
        held = float(slot) * (np.ceil(lengths / float(slot) - 1e-9).clip(1) if durations else counts)
        fits = tasks.visits is not None or (held / spans).sum() <= room + 1e-9
        close = not durations or np.all(held <= GROWTH * lengths)
        if slot <= whole or (close and (fits or overloaded) and _keeps_ranges(tasks, slot)):
            slots.append(slot)
        elif fits and not slots:
            coarser.append(slot)
        if slot <= whole or (slots and (overloaded or (durations and slot * DEPTH < slots[0]))):
            break
    if durations and whole % slots[-1] == 0 and slots[-1] * DEPTH >= slots[0]:
        slots, coarser = slots[-1:], coarser + slots[:-1]
    unit = natural_unit(periods.least(), "h")

    def shown(slot: Fraction) -> Quantity:
        """Beside times in ms, 0.5 ms reads better than 500 us."""
        return Quantity.of(slot, natural_unit(slot if slot >= SECONDS["ms"] else 10 * slot, unit))

    return list(map(shown, slots)), list(map(shown, coarser))


def _keeps_ranges(tasks: Tasks, slot: Fraction) -> bool:
    """Whether a slot begins within each range of offsets."""
    low, high = (tasks.times.get(key) for key in ("min_offsets", "max_offsets"))
    if low is None or high is None:
        return True
    ends = zip(low.in_slots(slot, up), high.in_slots(slot, down), high.units, strict=True)
    return all(first <= last for first, last, given in ends if given)


def _divisor(periods: Times, deadlines: Times, min_gaps: Times) -> Fraction:
    """The longest time that divides those written or, if that is absurdly short, a round one."""
    divided = [periods, min_gaps] if periods.ratios == deadlines.ratios else [periods]
    least = periods.least()
    width = deadlines.less(min_gaps).least() if min_gaps else least
    divisor = common_divisor(map(Times.divisor, divided))
    if least <= FINEST * divisor or not width:
        return divisor
    return next(slot for slot in _round_times() if slot <= min(least / COARSEST, width))


def ladder(divisor: Fraction) -> Iterator[Fraction]:
    """The divisor, then the round times that divide it. If none can, its round parts."""
    shorter = _round_times() if decimal(divisor) else (divisor * part for part in _decades())
    return chain([divisor], (slot for slot in shorter if slot < divisor and divisor % slot == 0))


def _round_times() -> Iterator[Fraction]:
    """Round times in seconds, from a day down."""
    return chain(map(Fraction, CLOCK), _decades())


def _decades() -> Iterator[Fraction]:
    """0.5, 0.25, 0.2, 0.1, 0.05 and so on."""
    return (Fraction(1, part * 10**power) for power in count() for part in (2, 4, 5, 10))
