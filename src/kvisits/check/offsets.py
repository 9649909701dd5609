"""Offsets, checked in pairs and so without the hyperperiod.

The starts of two tasks differ by every number that is congruent to the difference of their offsets, modulo
the greatest common divisor of their periods. They meet if one of those puts a start inside the other's visit.
"""

from collections.abc import Iterator

import numpy as np

from kvisits.check.schedule import first_starts, longest_gaps, shortest_gaps
from kvisits.model import Instance, Numbers
from kvisits.values import Ints, Poll


def offsets_fault(
    instance: Instance, offsets: Numbers, schedule: Numbers | None, poll: Poll = lambda: None
) -> str | None:
    """What is wrong with these first starts, if anything. A `schedule` must be valid, and agree with them."""
    periods, durations = instance.periods, instance.durations
    if fault := range_fault(instance, offsets):
        return fault
    starts = np.array(offsets, np.int64)
    if schedule is not None:
        return _disagreement(instance, starts, schedule, poll)
    if instance.visits is not None:
        return "offsets alone are no finite schedule"
    for task in np.flatnonzero(durations > periods)[:1].tolist():
        return f"a visit of {instance.label(task)} lasts longer than its period"
    for one, other in meetings(periods, durations, starts, poll):
        return f"{instance.label(one)} starts during a visit of {instance.label(other)}"
    return None


def range_fault(instance: Instance, offsets: Numbers) -> str | None:
    """What is wrong, unless each task has an offset below its period."""
    if len(offsets) != len(instance):
        return f"there are {len(offsets):,} offsets for {len(instance):,} tasks"
    for task, (offset, period) in enumerate(zip(offsets, instance.periods.tolist(), strict=True)):
        if isinstance(offset, bool) or not isinstance(offset, int | np.integer):
            return f"the offset of {instance.label(task)} is {offset!r}: it must be an integer"
        if not 0 <= offset < period:
            return f"the offset of {instance.label(task)} is {offset}: it must be from 0 to {period - 1}"
    return None


def meetings(
    periods: Ints, durations: Ints, offsets: Ints, poll: Poll = lambda: None
) -> Iterator[tuple[int, int]]:
    """Pairs of which the first task at some time starts during a visit of the second. If none, none meet."""
    distinct, kind = np.unique(periods, return_inverse=True)
    for index, period in enumerate(distinct):
        mine, divisors = np.flatnonzero(kind == index), np.gcd(distinct, period)
        for divisor in np.unique(divisors).tolist():
            poll()
            others = np.flatnonzero((divisors == divisor)[kind])
            # On a circle of `divisor` slots, find the first start at or after each of mine, but for itself.
            others = others[np.argsort(offsets[others] % divisor, kind="stable")]
            place = np.searchsorted(offsets[others] % divisor, offsets[mine] % divisor)
            place += others[place % len(others)] == mine
            nearest = others[place % len(others)]
            inside = (nearest != mine) & ((offsets[nearest] - offsets[mine]) % divisor < durations[mine])
            yield from zip(nearest[inside].tolist(), mine[inside].tolist(), strict=True)


def _disagreement(instance: Instance, offsets: Ints, slots: Numbers, poll: Poll) -> str | None:
    first, shortest, longest = (
        measure(instance, slots, poll) for measure in (first_starts, shortest_gaps, longest_gaps)
    )
    uneven = (shortest > 0) & ((shortest != instance.periods) | (longest != instance.periods))
    for task in np.flatnonzero(uneven | (first != offsets))[:1].tolist():
        return f"the schedule does not serve {instance.label(task)} at its offset and period"
    return None
