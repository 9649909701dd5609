"""A plan for timed tasks, at a round slot that divides their times."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, count
from typing import Any

import numpy as np

from kvisits.budget import DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.model import Instance, Result, Status
from kvisits.plan import exact_periods, plan
from kvisits.solve import cycle_limit
from kvisits.timed.tasks import Tasks, Times
from kvisits.timed.units import SECONDS, Quantity, common_divisor, decimal, natural_unit

CLOCK = (
    *(3600 * hours for hours in (24, 12, 6, 4, 3, 2, 1)),
    *(unit * part for unit in (60, 1) for part in (30, 20, 15, 10, 5, 2, 1)),
)
GROWTH = 1.1  # the most by which rounding up should lengthen a duration
DEPTH = 20  # a slot may be so many times shorter than the load needs, for exact periods or whole durations
FINEST = 10_000  # slots in the shortest period, beyond which dividing all times is not worth it
COARSEST = 100  # the fewest slots in the shortest period where the slot does not divide it
GLANCE = 0.25  # each slot's search for exact periods, as a share of that of a plan
PATIENCE = (
    3.0  # seconds, and one more for each 500 tasks, after which an undecided slot makes way for a shorter one
)


def plan_tasks(
    tasks: Tasks,
    *,
    max_length: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Result:
    """Plan tasks as they were read, with the options of `plan`. If they need a slot, choose a round one.

    That is the longest with exact periods, unless it is far shorter than the load needs, and otherwise the
    longest with a plan. `result.instance.timing.slot` says which.
    """
    budget = Budget.start(time_limit, progress=progress, **options)

    def planned(instance: Instance, seconds: float) -> Result:
        return plan(
            instance, max_length=max_length, time_limit=max(seconds, 0.01), progress=progress, **options
        )

    if tasks.slot is not None or not isinstance(tasks.deadlines, Times):
        return planned(tasks.instance(), budget.remaining())
    slots = _slots(tasks)
    with suppress(OutOfBudget):
        glances = budget.with_time(1 / 2)
        for slot in slots if tasks.visits is None else ():
            glances.tick()
            if slot.seconds * DEPTH < slots[0].seconds:
                break
            instance = tasks.instance(slot)
            if (
                exact_periods(instance, cycle_limit(instance, max_length), glances, GLANCE).status
                == Status.FEASIBLE
            ):
                slots = [slot]
                break
    results = []
    for slot in slots:
        left = budget.remaining()
        last = slot == slots[-1] or left < 1
        results.append(
            planned(
                tasks.instance(slot), left if last else min(left / 2, PATIENCE + len(tasks.deadlines) / 500)
            )
        )
        if results[-1].status == Status.FEASIBLE or last:
            break
    # The shortest slot is the most lenient, but makes the longest cycles.
    shown = results[-1] if results[-1].status == Status.FEASIBLE or max_length is None else results[0]
    return replace(shown, seconds=time.monotonic() - budget.started)


def _slots(tasks: Tasks) -> list[Quantity]:
    """The slots worth trying, longest first. The last rounds nothing, or lets the tasks simply take turns."""
    deadlines, durations, min_gaps = tasks.in_seconds()
    periods = tasks.periods.seconds if isinstance(tasks.periods, Times) else deadlines
    divisor = common_divisor(periods + min_gaps if periods is deadlines else periods)
    if min(periods) > FINEST * divisor and not any(map(Fraction.__eq__, deadlines, min_gaps)):
        widths = (deadline - gap for deadline, gap in zip(deadlines, min_gaps, strict=False))
        longest = min([min(periods) / COARSEST, *widths])
        divisor = next(slot for slot in _round_times() if slot <= longest)
    dividing = _round_times() if decimal(divisor) else (divisor * part for part in _decades())
    ladder = chain([divisor], (slot for slot in dividing if slot < divisor and divisor % slot == 0))
    counted = replace(tasks, min_gaps=None, periods=None).instance(Quantity(divisor, "s"))
    whole = common_divisor([divisor, *durations]) if durations else divisor / int(counted.durations.sum())
    lengths = np.array(durations, np.float64)
    slots: list[Fraction] = []
    for slot in ladder:
        held = np.ceil(lengths / float(slot) - 1e-9) if durations else counted.durations
        last = slot <= whole
        fits = tasks.visits is not None or (held / counted.deadlines).sum() * slot / divisor <= 1 + 1e-9
        if durations and np.any(held * float(slot) > GROWTH * lengths) and not last:
            continue
        if fits or last or (durations and (lengths / np.array(deadlines, np.float64)).sum() > 1):
            slots.append(slot)
        if last or (durations and slots and (not fits or slot * DEPTH < slots[0])):
            break
    if durations and whole % slots[-1] == 0 and slots[-1] * DEPTH >= slots[0]:
        del slots[:-1]
    unit = natural_unit(min(periods), "h")  # beside times in ms, 0.5 ms reads better than 500 us
    return [
        Quantity.of(slot, natural_unit(slot if slot >= SECONDS["ms"] else 10 * slot, unit)) for slot in slots
    ]


def _round_times() -> Iterator[Fraction]:
    """Round times in seconds, from a day down."""
    return chain(map(Fraction, CLOCK), _decades())


def _decades() -> Iterator[Fraction]:
    """0.5, 0.25, 0.2, 0.1, 0.05 and so on."""
    return (Fraction(1, part * 10**power) for power in count() for part in (2, 4, 5, 10))
