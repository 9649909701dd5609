"""The least waits, or the least overlap: offsets at which no two tasks meet, or else annealing.

The lower bound for waits comes from pairs of tasks, and that for overlaps from the density, so neither is
often met.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import permutations
from typing import Any

import numpy as np

from kvisits._native import OverlapAnnealer, WaitAnnealer
from kvisits.check.peak import greatest_peak
from kvisits.check.queues import worst_waits
from kvisits.engine.budget import Budget
from kvisits.model import Instance, Result, Staggered, Status
from kvisits.model.columns import EMPTY, MAX_OFFSET
from kvisits.model.instance import MAX_SLOTS
from kvisits.model.queues import Queue, by_clock, clock_count, shares
from kvisits.queues.annealing import QUEUED, Placement, work_each
from kvisits.queues.clocks import is_short, is_walked, walked_clocks, with_clocks
from kvisits.systems.staggering import Choices, packed
from kvisits.systems.system import independent
from kvisits.values import changed, simplest

SEARCHED = 2_000  # releases, past which the tasks are evened out first
PAIRED = 100  # periods that the bound on the waits compares
APART_SECONDS = 2.0  # in which to look for offsets at which no two tasks meet
UNDECIDED = "whether the tasks can all stay apart is undecided; kvisits plan --exact looks for longer"


def least_waiting(blank: Staggered, budget: Budget, solve: Callable[..., Result]) -> Staggered:
    """The offsets and resources for a result by wait or by overlap. `solve` decides exact periods."""
    instance, waiting, choices = blank.instance, blank.by == "wait", Choices.of(blank.instance)
    parts = [own.tolist() for own in independent(instance)]
    one_clock = all(len(by_clock(instance, own)) == 1 for own in parts)
    apart = _apart(blank, choices, budget, solve) if one_clock else None
    if apart and apart.status == Status.FEASIBLE:
        found = changed(blank, status=apart.status, method=apart.method, offsets=apart.offsets)
        nothing = {"waits": (0,) * len(instance), "ratio_bound": 0} if waiting else {"peak": 1, "bound": 1}
        return with_clocks(changed(found, resources=apart.resources, **nothing))
    result = changed(blank, resources=packed(instance, shares(blank), waiting))
    place = Placement.of(result, budget.with_time(0.8))
    queue, work, bounds = place.queue, work_each(len(instance), budget), list[Any]()
    meet = bool(apart and apart.status == Status.INFEASIBLE)
    for tasks in parts:
        count = len(
            {own for task in tasks for own in choices.resources[task] + place.choices.resources[task]}
        )
        least = max(math.ceil(queue.load(tasks) / count), 1 + meet)
        bounds.append(_least_ratio(queue, tasks * (count == 1)) if waiting else least)
        _improve(result, place, choices, tasks, work, float(bounds[-1]) if waiting else least)
        place.tidy(by_clock(instance, tasks))
    offsets, names = tuple(place.offsets.tolist()), instance.resource_names
    reason = place.shortfall or UNDECIDED * bool(apart and not meet)
    result = changed(result, status=Status.FEASIBLE, method="annealing", reason=reason, offsets=offsets)
    result = with_clocks(
        changed(result, resources=tuple(names[own] for own in place.resources) if names else None)
    )
    if not waiting:
        peak = greatest_peak(result, offsets, budget.poll)
        return changed(result, peak=peak, bound=max(bounds), reason=reason * (peak != 1))
    if result.clocks or clock_count(instance) > 1:
        waits = worst_waits(result, offsets, budget.poll)
    else:
        walked = (
            zip(own, place.figures((WaitAnnealer,), own, budget), strict=True) for _, own, *_ in result.parts
        )
        waits = tuple(queue.in_slots(wait) for _, wait in sorted(pair for own in walked for pair in own))
    return changed(result, waits=waits, ratio_bound=simplest(max(bounds)), reason=reason * any(waits))


def _improve(
    result: Staggered, place: Placement, choices: Choices, tasks: list[int], work: float, bound: float
) -> None:
    """Anneal some tasks that share no resource with others. With many releases, even them out first."""
    queue, kernel = place.queue, (WaitAnnealer if result.by == "wait" else OverlapAnnealer,)
    walked = is_walked(result, queue, tasks)
    if not walked or not is_short(queue, tasks, SEARCHED):
        for resource in np.unique(place.resources[tasks]):
            members = [task for task in tasks if place.resources[task] == resource]
            clocks = by_clock(result.instance, members)
            place.even_out(clocks, members, [1.0] * len(members), work / 4)
            short = [] if walked else walked_clocks(result, queue, members)
            for own in short if result.by == "overlap" or len(short) == 1 else ():  # overlaps add up
                place.anneal(kernel, own, work, QUEUED)
    if walked:
        for task in [task for task in tasks if place.resources[task] in choices.resources[task]]:
            place.choices.resources[task] = choices.resources[task]
        place.anneal(kernel, tasks, work, QUEUED, bound)


def _apart(blank: Staggered, choices: Choices, budget: Budget, solve: Callable[..., Result]) -> Result:
    """Exact periods for the tasks, with their durations rounded up to slots."""
    queue, periods, names = Queue.of(blank), blank.instance.periods, blank.instance.resource_names
    durations = [-(-own // queue.slot) for own in queue.durations]
    if np.any(durations > periods):
        return Result(blank.instance, Status.INFEASIBLE, "")
    if sum(durations) > MAX_SLOTS:
        return Result(blank.instance, Status.UNKNOWN, "")
    free = (choices.widths == periods) & (choices.firsts == 0)
    lasts = choices.firsts + choices.widths - 1  # past the limit only if the task has no max offset
    columns: dict[str, Any] = {
        "resources": [[names[own] for own in cell] for cell in choices.resources] if names else None,
        "min_offsets": np.where(free, EMPTY, choices.firsts),
        "max_offsets": np.where(free | (lasts > MAX_OFFSET), EMPTY, lasts),
    }
    limits = {"memory_limit": budget.memory / 2**20, "workers": budget.workers, "seed": budget.seed}
    exact = Instance(periods, min_gaps=periods, durations=durations, **columns)
    return solve(exact, time_limit=min(APART_SECONDS, budget.remaining() / 3) or 1e-3, **limits)


def _least_ratio(queue: Queue, tasks: list[int]) -> Fraction:
    """A wait over period that some of these tasks must reach on one resource.

    A task waits out a long one that comes between two of its own starts. And two tasks are released in each
    order within the common divisor of their periods, so their waits add up to what does not fit in that.
    """
    longest: dict[int, int] = {}
    for task in tasks:
        longest[queue.periods[task]] = max(queue.durations[task], longest.get(queue.periods[task], 0))
    heaviest, least = sorted(longest.items(), key=lambda own: -own[1] / own[0])[:PAIRED], Fraction()
    for (period, duration), (other, length) in permutations(heaviest, 2):
        both = duration + length
        least = max(
            least, Fraction(both - period, period), Fraction(both - math.gcd(period, other), period + other)
        )
    return least
