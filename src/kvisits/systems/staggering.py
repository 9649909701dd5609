"""Staggering on several resources, with fixed offsets and ranges, as staggering on one.

Let the ticks of r resources take turns: tick t of resource i is tick r * t + i, and every period is r times
as long. Two tasks then meet exactly if they share a resource and a tick. A task's resources, like its range,
only leave it some of the offsets.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kvisits.check.peak import busiest
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.instance import part_of
from kvisits.periodic.spreading import Allowed, Spreading
from kvisits.systems.system import System, independent
from kvisits.values import Ints, changed

TRIED = 3  # tasks, each beside the ones with fixed offsets, for a bound


class Choices(NamedTuple):
    """Each task's offset is one of `widths` slots from its `firsts`, on one of its `resources`, by index."""

    firsts: Ints
    widths: Ints
    resources: list[tuple[int, ...]]

    @classmethod
    def of(cls, instance: Instance) -> "Choices":
        """What the fixed offsets and ranges leave, and of that only a place to keep, if it is among them."""
        system, (low, high) = System(instance), instance.ranges
        homes, kept = system.homes
        held = (kept >= low) & (kept <= high)
        low, high = np.where(held, kept, low), np.where(held, kept, high)
        resources = [
            tuple(system.allowed(task)) if own == EMPTY else (own,) for task, own in enumerate(homes.tolist())
        ]
        return cls(low, np.minimum(high - low, instance.periods - 1) + 1, resources)


def packed(instance: Instance, shares: Sequence[Any], limited: bool) -> tuple[str, ...] | None:
    """A resource for each task: the one to keep, or the lightest. If `limited`, none gets a load above 1.

    Raises OutOfBudget if that fails, even with each task on the fullest that has room.
    """
    if not (cells := instance.resources):
        return None
    homes = instance.columns.get("kept_resources") or [""] * len(instance)
    order = sorted(range(len(cells)), key=lambda task: (len(cells[task]) > 1, not homes[task], -shares[task]))
    for pick in min, max:
        loads, chosen = dict.fromkeys(instance.resource_names, 0), [""] * len(instance)
        for task in order:
            if not (roomy := [own for own in cells[task] if not limited or loads[own] + shares[task] <= 1]):
                break
            chosen[task] = homes[task] if homes[task] in roomy else pick(roomy, key=loads.__getitem__)
            loads[chosen[task]] += shares[task]
        else:
            return tuple(chosen)
    raise OutOfBudget("no choice of resources was found that loads each with at most 100%")


def staggered(blank: Staggered, budget: Budget) -> Staggered:
    """The offsets and resources for a result that has none yet. Each independent part gets its least peak."""
    instance, loads = blank.instance, np.array(blank.loads)
    if not instance.system:
        spreading = Spreading(instance.periods, loads, budget)
        spreading.improve()
        ticks, peak, bound, method = spreading.result()
        plain = changed(blank, status=Status.FEASIBLE, method=method, reason=spreading.shortfall)
        return changed(plain, offsets=tuple(ticks.tolist()), peak=peak, bound=bound)
    parts, found = independent(instance), []
    offsets, resources = np.zeros(len(instance), np.int64), np.full(len(instance), "", object)
    for turn, tasks in enumerate(parts):
        part = instance if len(parts) == 1 else part_of(instance, tasks)
        spreading, first = _spreading(part, loads[tasks], budget.with_time(1 / (len(parts) - turn)))
        ticks, *own = spreading.result()
        ticks, chosen = np.divmod(ticks, len(part.resource_names) or 1)
        offsets[tasks] = first + (ticks - first) % part.periods
        resources[tasks] = np.array(part.resource_names or [""], object)[chosen]
        found.append((*own, spreading.shortfall))
    peaks, bounds, methods, shortfalls = zip(*found, strict=True)
    return changed(
        blank,
        status=Status.FEASIBLE,
        method=", ".join(dict.fromkeys(methods)),
        reason=max(shortfalls),
        offsets=tuple(offsets.tolist()),
        resources=tuple(resources.tolist()) if instance.resources else None,
        peak=max(peaks),
        bound=max(bounds),
    )


def _spreading(instance: Instance, loads: Ints, budget: Budget) -> tuple[Spreading, Ints]:
    """The finished search for a connected part, and the earliest start of each task."""
    count, periods, (low, widths, resources) = (
        len(instance.resource_names) or 1,
        instance.periods,
        Choices.of(instance),
    )
    if int(periods.max()) * count >= 2**62:
        raise InputError(f"a period times the number of resources passes the limit of {2**62:,} ticks")
    alike = defaultdict[tuple[int, int, int, tuple[int, ...]], list[int]](list)
    for task, (period, first, width) in enumerate(np.c_[periods, low % periods, widths].tolist()):
        if width < period or len(resources[task]) < count:
            alike[width, period, first * (width < period), resources[task]].append(task)
    limits = [Allowed(np.array(alike[key]), key[2], key[0], key[3], count) for key in sorted(alike)]
    periods = periods * count
    spreading = Spreading(periods, loads, budget, limits, _bound(periods, loads, limits, budget))
    spreading.improve()
    return spreading, low


def _bound(periods: Ints, loads: Ints, limits: list[Allowed], budget: Budget) -> int:
    """The peak of the tasks with fixed offsets, and that of those with one more at its best offset.

    It knows neither the ranges nor which resources a task may use, so with those it is less often met.
    """
    if not (fixed := [own for own in limits if own.width == len(own.resources) == 1]):
        return 0
    held = np.concatenate([own.tasks for own in fixed])
    starts = [own.first * own.stride + own.resources[0] for own in fixed for _ in own.tasks]
    bound = busiest(periods[held], loads[held].tolist(), starts, budget.poll) or 0
    others = np.setdiff1d(np.arange(len(periods)), held)
    for task in others[np.argsort(-loads[others] / periods[others], kind="stable")[:TRIED]]:
        tasks = np.union1d(held, [task])
        alone = [own._replace(tasks=np.searchsorted(tasks, own.tasks)) for own in fixed]
        if (greedy := Spreading(periods[tasks], loads[tasks], budget, alone)).tried_all:
            bound = max(bound, greedy.result()[1])
    return bound
