"""The minutes of cron jobs. An hour of some day matters only by which jobs run in it."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.cp_sat import solved
from kvisits.engine.portfolio import SECOND, finish, limited
from kvisits.model import Staggered, Status
from kvisits.model.calendars import HOUR, Calendar, calendar
from kvisits.systems.staggering import Choices
from kvisits.values import Ints, changed

SWEEPS = 20
MOST_TERMS = 2_000_000  # in a model for CP-SAT
EFFORT = 3.0  # of CP-SAT, in its deterministic seconds

_APART = np.abs(np.subtract.outer(np.arange(HOUR), np.arange(HOUR)))
_NEARNESS = 1 / (1 + np.minimum(_APART, HOUR - _APART)) ** 2


def spread_jobs(blank: Staggered, budget: Budget) -> Staggered:
    """Move jobs out of crowded minutes, one at a time. CP-SAT then lowers the peak, or proves it least."""
    instance, choices = blank.instance, Choices.of(blank.instance)
    jobs = list(map(calendar, instance.columns["calendars"]))
    ranges = [range(first, first + width) for first, width in np.c_[choices.firsts, choices.widths].tolist()]
    options = [
        np.add.outer(np.array(own) - job.first, job.minutes) for job, own in zip(jobs, ranges, strict=True)
    ]
    hours = _hours(jobs, budget)
    homes = [own.index(job.first) if job.first in own else 0 for job, own in zip(jobs, ranges, strict=True)]
    chosen, method, reason = list(homes), "greedy", ""
    bound = max(1, int(-(-(hours @ [len(job.minutes) for job in jobs]).max() // HOUR)))
    peak = _settle(hours, options, homes, chosen, budget)
    try:
        while peak > bound and sum(own.size for own in options) * len(hours) <= MOST_TERMS:
            lower, proved = _below(peak, hours, options, budget)
            if lower is None:
                bound = peak if proved else bound
                break
            chosen, method = lower, "cp-sat"
            peak = _settle(hours, options, homes, chosen, budget)
    except OutOfBudget as error:
        reason = str(error)
    offsets = tuple(own[choice] for own, choice in zip(ranges, chosen, strict=True))
    return changed(
        blank, status=Status.FEASIBLE, method=method, reason=reason, offsets=offsets, peak=peak, bound=bound
    )


def _hours(jobs: list[Calendar], budget: Budget) -> NDArray[np.bool_]:
    """A row for each set of jobs that run in one hour, unless another set holds it."""
    days = _greatest(np.array([job.days for job in jobs]).T, budget)
    hours = _greatest(np.array([np.isin(range(24), job.hours) for job in jobs]).T, budget)
    return _greatest((days[:, None] & hours).reshape(-1, len(jobs)), budget)


def _greatest(sets: NDArray[np.bool_], budget: Budget) -> NDArray[np.bool_]:
    rows = {int.from_bytes(own.tobytes()): index for index, own in enumerate(np.packbits(sets, axis=1))}
    kept: list[int] = []
    for own in sorted(rows, key=int.bit_count, reverse=True):
        budget.poll()
        if all(own & other != own for other in kept):
            kept.append(own)
    return sets[[rows[own] for own in kept]]


def _settle(
    hours: NDArray[np.bool_], options: list[Ints], homes: list[int], chosen: list[int], budget: Budget
) -> int:
    """Give each job in turn its best option, until none moves. Return the peak, which never rises.

    A job goes where it meets the fewest. Of such places it takes the one that it came from, or else the
    loneliest of those that change its order with the fewest jobs, as one may rely on another.
    """
    counts, rows = np.zeros((len(hours), HOUR), np.int64), [own.nonzero()[0][:, None] for own in hours.T]
    for row, own, choice in zip(rows, options, chosen, strict=True):
        counts[row, own[choice]] += 1
    order = sorted(range(len(options)), key=lambda job: (-options[job].shape[1] * len(rows[job]), -job))
    was, now = (
        np.array([own[at, 0] for own, at in zip(options, ats, strict=True)]) for ats in (homes, chosen)
    )
    once = np.array([own.shape[1] == 1 for own in options])  # in an hour
    with suppress(OutOfBudget):
        for _ in range(SWEEPS):
            before = list(chosen)
            for job in (job for job in order if len(options[job]) > 1):
                budget.poll()
                row, own, indices = rows[job], options[job], np.arange(len(options[job]))
                counts[row, own[chosen[job]]] -= 1
                others, peers = counts[row[:, 0]], hours[row[:, 0]].any(axis=0) & once & once[job]
                met, swaps = others.sum(axis=0), (was[peers] - was[job]) * (now[peers] - own[:, :1]) < 0
                keys = (  # the last decides first
                    indices != chosen[job],
                    (met @ _NEARNESS)[own].sum(axis=1).round(9),
                    swaps.sum(axis=1),
                    indices != homes[job],
                    met[own].sum(axis=1),
                    others.max(axis=0)[own].max(axis=1),
                )
                chosen[job] = int(np.lexsort(keys)[0])
                counts[row, own[chosen[job]]] += 1
                now[job] = own[chosen[job], 0]
            if chosen == before:
                break
    return int(counts.max())


def _below(
    peak: int, hours: NDArray[np.bool_], options: list[Ints], budget: Budget
) -> tuple[list[int] | None, bool]:
    """An option for each job that gives a lower peak, or None and whether there is proved to be none."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    picks = [[model.new_bool_var("") for _ in own] for own in options]
    for own in picks:
        model.add_exactly_one(own)
    for hour in hours:
        budget.poll()
        starts: list[list[cp_model.IntVar]] = [[] for _ in range(HOUR)]
        for job in hour.nonzero()[0]:
            for pick, minutes in zip(picks[job], options[job].tolist(), strict=True):
                for minute in minutes:
                    starts[minute].append(pick)
        for there in starts:
            model.add(cp_model.LinearExpr.sum(there) < peak)
    status, value = finish(limited(solved(model, budget, EFFORT), SECOND), budget) or (None, None)
    if status != Status.FEASIBLE or value is None:
        return None, status == Status.INFEASIBLE
    return [list(map(value, own)).index(1) for own in picks], True
