"""Overload: more work falls due than there are slots.

`overload` has a `slot`. Visit j of a task, from 1, must be finished by slot j * deadline + duration - 1, and
the work so due by `slot` must exceed it. `density` has no further keys.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import islice, repeat
from typing import Any

from kvisits.check.fields import CitedTasks, demand, integer
from kvisits.values import Poll


def work_due(tasks: Iterable[tuple[int, int, int, int]], slot: int) -> int:
    """The work that must be finished by `slot`, for tasks given as (deadline, duration, visits, slack).

    Visit j of a task, counted from 0, starts by slot slack + j * deadline.
    """
    total = 0
    for deadline, duration, visits, slack in tasks:
        room = slot - duration + 1 - slack
        if room >= 0:
            due = room // deadline + 1
            total += duration * (due if due < visits else visits)
    return total


def check_overload(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """More than `slot` slots of work must be finished by `slot`."""
    slot = integer(certificate, "slot", 1)
    rows = zip(tasks.deadlines, tasks.durations, tasks.visits or repeat(slot), tasks.deadlines, strict=False)
    work = 0
    for _ in range(0, len(tasks.deadlines), 100_000):
        poll()
        work += work_due(islice(rows, 100_000), slot)
    demand(work > slot, f"only {work} slots of work fall due by slot {slot}")
    return f"{work} slots of work fall due by slot {slot}"


def check_density(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """Forever, a task takes at least duration / deadline of all slots, and these shares exceed 1."""
    demand(tasks.visits is None, "density refutes only perpetual instances")
    demand(density_excess(tasks.deadlines, tasks.durations, poll) > 0, "the density is at most 1")
    return "the density exceeds 1"


def density_excess(deadlines: list[int], durations: list[int], poll: Poll) -> int:
    """A number with the sign of the density less 1. Fractions are added only if 128 bits cannot tell."""
    shares = Counter(zip(deadlines, durations, strict=True))
    floor = sum((copies * duration << 128) // deadline for (deadline, duration), copies in shares.items())
    if not floor <= 1 << 128 <= floor + len(shares):  # each share is rounded down by less than 1
        return floor - (1 << 128)
    numerator, denominator = 0, 1
    for (deadline, duration), copies in shares.items():
        poll()
        numerator = numerator * deadline + copies * duration * denominator
        denominator *= deadline
    return numerator - denominator
