"""What `stagger` can minimise beside the load of a tick on one clock."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from kvisits._native import ResponseAnnealer
from kvisits.check.peak import greatest_peak
from kvisits.check.responses import ranked
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import SECOND
from kvisits.model import Result, Staggered, Status, altered
from kvisits.model.instance import part_of
from kvisits.model.queues import by_clock, clock_count, shares
from kvisits.queues.annealing import FINISH, Placement, work_each
from kvisits.queues.clocks import clock_numbers, with_clocks
from kvisits.queues.minutes import spread_jobs
from kvisits.queues.waiting import least_waiting
from kvisits.systems.staggering import packed, staggered
from kvisits.values import changed


def search(blank: Staggered, budget: Budget, solve: Callable[..., Result]) -> Staggered:
    """The offsets and resources for a result that has none yet. `solve` decides exact periods."""
    if blank.instance.calendars:
        return spread_jobs(blank, budget)
    if blank.by in ("wait", "overlap"):
        return least_waiting(blank, budget, solve)
    if blank.by == "response":
        return _with_responses(_on_clocks(blank, budget, 0), budget)
    share = budget.with_time(0.7 if blank.priorities else 1)
    found = _on_clocks(blank, share, SECOND) if clock_count(blank.instance) > 1 else staggered(blank, share)
    return _with_responses(found, budget) if blank.priorities else found


def _on_clocks(blank: Staggered, budget: Budget, work: float) -> Staggered:
    """Stagger each sender by its loads, with a share of this work. The senders' peaks add up."""
    instance, loads = blank.instance, np.array(blank.loads)
    resources = packed(instance, shares(blank), blank.by == "response") if instance.resources else None
    result, offsets, bounds, found = changed(blank, resources=resources), np.zeros_like(loads), [], []
    placed = altered(instance, resources=resources)
    for part in result.parts:
        for tasks in (clocks := by_clock(instance, part.tasks)):
            own = Staggered(part_of(placed, tasks), Status.UNKNOWN, "", loads=tuple(loads[tasks].tolist()))
            found.append(staggered(own, replace(budget, work=work * len(tasks) / len(instance))))
            offsets[tasks] = found[-1].offsets
        bounds.append(sum(own.bound or 0 for own in found[-len(clocks) :]))
    return changed(
        result,
        status=Status.FEASIBLE,
        method=", ".join(dict.fromkeys(own.method for own in found)),
        reason=max(own.reason for own in found),
        offsets=tuple(offsets.tolist()),
        peak=greatest_peak(result, offsets.tolist()),
        bound=max(blank.loads) if any(cell[1:] for cell in instance.resources or ()) else max(bounds),
    )


def _with_responses(result: Staggered, budget: Budget) -> Staggered:
    """The result with each frame's response. If those are what it minimises, its offsets improve first."""
    result, responses = with_clocks(result), dict[int, int | Fraction]()
    place = Placement.of(result, budget.with_time(0.8))
    queue, work = place.queue, work_each(len(result.loads), budget)
    for part in result.parts:
        frames = ranked(result, part.tasks)
        if not frames or queue.load(frames) > 1:
            continue
        clocks = by_clock(result.instance, frames, result.clocks)
        lower = np.maximum.accumulate([queue.blocking, *(queue.durations[task] for task in frames[:0:-1])])
        kernel = (
            ResponseAnnealer,
            clock_numbers(clocks, frames),
            lower[::-1].tolist(),
            queue.longest_busy(frames),
        )
        if result.by == "response":  # a frame matters to those below it, and most to the fast ones
            weights = np.cumsum(np.array(queue.periods, float)[frames[::-1]] ** -2)[::-1]
            place.even_out(by_clock(result.instance, frames), frames, weights.tolist(), work / 8)
            place.anneal(kernel, frames, work, FINISH)
            place.tidy(by_clock(result.instance, part.tasks))
        bounds = place.figures(kernel, frames, budget)
        responses |= {task: queue.in_slots(own) for task, own in zip(frames, bounds, strict=True) if own > 0}
    result = changed(result, responses=tuple(map(responses.get, range(len(result.loads)))))
    if result.by != "response":
        return result
    offsets = tuple(place.offsets.tolist())
    peak = greatest_peak(result, offsets)
    return changed(result, offsets=offsets, peak=peak, method="annealing", reason=place.shortfall)
