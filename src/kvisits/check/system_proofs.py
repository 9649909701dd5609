"""Certificates that a system has no table.

Deleting a task also deletes it from every `after`, which only loosens the chains.

- `capacity`: the density of `tasks` is above the number of resources that they may use, or their own number.
- `rivals`: `tasks` have exact periods and outnumber the resources that they may use, and any two have more
  duration than the common divisor of their periods.
- `placement`: chains and ranges bound the differences of the offsets of `tasks` and of time 0, which counts
  as one more task. Either the bounds contradict each other, or `steps` go on from them as for `windings` in
  check/periods.py, with pairs that must share a resource. A task whose gaps vary stands for one of its
  visits: it takes the least common multiple of the exact periods, and pairs only with those.
"""

from itertools import combinations, compress, product
from math import gcd, inf, lcm
from typing import Any

import numpy as np

from kvisits.check.fields import cited, demand
from kvisits.check.overload import density_excess
from kvisits.check.periods import MAX_WOUND, replay
from kvisits.check.systems import longest_latencies
from kvisits.model import Instance
from kvisits.model.instance import on_one_resource
from kvisits.values import MAX_VALUE, Poll


def on_its_resource(instance: Instance, certificate: dict[str, Any]) -> tuple[str, Instance, dict[str, Any]]:
    """The tasks that must run on a certificate's resource, alone, and the certificate for those."""
    name = certificate.get("resource")
    tasks = [task for task, own in enumerate(instance.resources or ()) if own == (name,)]
    tasks = tasks if instance.resources else list(range(len(instance)))
    demand(tasks, "'resource' must name one that some task must use")
    if "tasks" in certificate:
        index, chosen = {task: own for own, task in enumerate(tasks)}, cited(certificate, len(instance))
        demand(index.keys() >= set(chosen), "some of its tasks may use another resource")
        certificate = certificate | {"tasks": [index[task] for task in chosen]}
    return f"on {name}, " * bool(instance.resources), on_one_resource(instance, tasks), certificate


def check_capacity(tasks: Instance, certificate: dict[str, Any], poll: Poll) -> str:
    """The density is above the number of resources that the tasks can use at once."""
    count = min(len(tasks.resource_names) or 1, len(tasks))
    deadlines = [deadline * count for deadline in tasks.deadlines.tolist()]
    demand(density_excess(deadlines, tasks.durations.tolist(), poll) > 0, f"the density is at most {count}")
    return f"the density exceeds {count}, which is all that their resources have"


def check_rivals(tasks: Instance, certificate: dict[str, Any], poll: Poll) -> str:
    """No two of the tasks fit in the common divisor of their periods, and they outnumber their resources."""
    demand(
        tasks.exact and len(tasks) > (len(tasks.resource_names) or 1),
        "it needs more exact tasks than resources",
    )
    for (period, duration), (other, theirs) in combinations(
        np.c_[tasks.deadlines, tasks.durations].tolist(), 2
    ):
        poll()
        demand(duration + theirs > gcd(period, other), "two of its tasks can share a resource")
    return "no two of them can share a resource, and they outnumber their resources"


def check_placement(tasks: Instance, certificate: dict[str, Any], poll: Poll) -> str:
    """Ranges and chains bound the differences of offsets. Those contradict each other, or windings follow.

    The last row and column of the bounds stand for time 0. Tasks that chains tie together can move back by
    the divisors that their periods share with all others, so one of them starts less than that after its
    earliest start. Of a task whose gaps vary, one visit must miss all exact tasks, and nothing more.
    """
    size, periods, durations = len(tasks), tasks.deadlines.tolist(), tasks.durations.tolist()
    demand(size <= MAX_WOUND, f"it speaks of more than {MAX_WOUND} tasks")
    exact = (tasks.times("min_gaps") == tasks.deadlines).tolist()
    common = lcm(*compress(periods, exact))
    periods = [period if own else common for period, own in zip(periods, exact, strict=True)]
    bounds: list[list[Any]] = [[0 if i == j else inf for j in range(size + 1)] for i in range(size + 1)]
    after, within, (low, high) = tasks.after or [()] * size, longest_latencies(tasks), tasks.ranges
    for task in range(size):
        followed = list(after[task])
        for own in followed:  # it grows
            followed += [other for other in after[own] if other not in followed]
            bounds[own][task] = within[task] - durations[task]
        for own in after[task]:
            bounds[task][own] = -durations[own]
    if not _closed(bounds, poll):
        return "a chain is longer than it may be"
    for task in range(size):
        tied = [own for own in range(size) if bounds[own][task] < inf]
        lap = lcm(
            *(gcd(periods[own], periods[other]) for own in tied for other in range(size) if other != own)
        )
        latest = max(int(low[own]) + lap - 1 + bounds[own][task] for own in tied)
        bounds[size][task] = latest if high[task] == MAX_VALUE else min(latest, int(high[task]))
    for task in range(size):
        bounds[task][size] = -int(low[task])
    if not _closed(bounds, poll):
        return "their ranges and chains contradict each other"
    homes = tasks.resources or [("",)] * size

    def apart(i: int, j: int) -> bool:
        return len({*homes[i], *homes[j]}) == 1 and (exact[i] or exact[j])

    return replay(bounds, periods, durations, apart, certificate, poll)


def _closed(bounds: list[list[Any]], poll: Poll) -> bool:
    """Add to the bounds all that follows from them. False if that is a contradiction."""
    for via, row in product(range(len(bounds)), bounds):
        poll()
        row[:] = [min(old, row[via] + onward) for old, onward in zip(row, bounds[via], strict=True)]
    return all(row[index] >= 0 for index, row in enumerate(bounds))


SYSTEM_CHECKS = {"capacity": check_capacity, "rivals": check_rivals, "placement": check_placement}
