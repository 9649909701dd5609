"""Staggering on several resources, with pins and ranges, as staggering on one.

Let the ticks of r resources take turns: tick t of resource i is tick r * t + i, and every period is r times
as long. Two tasks then meet exactly if they share a resource and a tick. A task's resources, like its range,
only leave it some of the offsets.
"""

from collections import defaultdict

import numpy as np

from kvisits.check.peak import busiest
from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.model import Instance, Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.instance import part_of
from kvisits.periodic.spreading import Allowed, Spreading
from kvisits.systems.system import System, independent
from kvisits.values import Ints, changed


def staggered(blank: Staggered, budget: Budget) -> Staggered:
    """The offsets and resources for a result that has none yet. Each independent part gets its least peak."""
    instance, loads = blank.instance, np.array(blank.loads)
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
    system, periods, (low, high) = System(instance), instance.periods, instance.ranges
    if int(periods.max()) * system.count >= 2**62 and instance.system:
        raise InputError(f"a period times the number of resources passes the limit of {2**62:,} ticks")
    homes, kept = system.homes
    held = (kept >= low) & (kept <= high)
    low, high = np.where(held, kept, low), np.where(held, kept, high)
    widths = np.minimum(high - low, periods - 1) + 1
    alike = defaultdict[tuple[int, int, int, tuple[int, ...]], list[int]](list)
    rows = np.c_[periods, low % periods, widths].tolist() if instance.system else []
    for task, (period, first, width) in enumerate(rows):
        allowed = (int(homes[task]),) if homes[task] != EMPTY else tuple(system.allowed(task))
        if width < period or len(allowed) < system.count:
            alike[width, period, first * (width < period), allowed].append(task)
    limits = [Allowed(np.array(alike[key]), key[2], key[0], key[3], system.count) for key in sorted(alike)]
    pinned = [own for own in limits if own.width == len(own.resources) == 1]
    bound = 0
    if pinned:
        tasks = np.concatenate([own.tasks for own in pinned])
        starts = [own.first * own.stride + own.resources[0] for own in pinned for _ in own.tasks]
        bound = busiest(periods[tasks] * system.count, loads[tasks].tolist(), starts, budget.tick) or 0
    spreading = Spreading(periods * system.count, loads, budget, limits, bound)
    spreading.improve()
    return spreading, low
