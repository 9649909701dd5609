"""The loads of staggered tasks: durations as exact ones, their share of the time, and their text."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, repeat
from operator import truediv
from typing import Any

from kvisits.check import verify
from kvisits.errors import InputError
from kvisits.model import Certificate, Instance, Staggered, Status
from kvisits.model.queues import shares
from kvisits.model.results import staggered_loads
from kvisits.model.times import Times, down
from kvisits.model.units import natural_unit, show_time
from kvisits.systems.refuting import MOST_SETS
from kvisits.timed.tasks import Tasks
from kvisits.timed.ticks import is_rounded, rounded
from kvisits.values import changed


def loads_of(tasks: Tasks, by: str | None, instance: Instance) -> tuple[Any, Fraction | None]:
    """The loads, or None for 1 each, and the seconds of a load of 1 if they are durations."""
    if by == "count" or (tasks.loads is None and tasks.durations is None):
        return None, None
    if by is None and tasks.loads is not None:
        return tasks.loads, None
    if not isinstance(tasks.durations, Times):
        return tasks.durations, instance.timing.slot if instance.timing else None
    return _whole_loads(tasks.durations)


def frame_shares(tasks: Tasks) -> list[float]:
    """The share of a bus's time that each frame needs, if they were timed by their sizes."""
    if tasks.sizing is None or not isinstance(tasks.durations, Times):
        return []
    periods = rounded(tasks).deadlines
    return list(map(truediv, tasks.durations.floats, periods.floats)) if isinstance(periods, Times) else []


def bus_load(tasks: Tasks, resources: Sequence[str] | None = None) -> float | None:
    """The share of a bus's time that such frames need; on these `resources`, that of the busiest."""
    cells = tasks.checked("resources") if resources is None else [(own,) for own in resources]
    return max(_set_loads(cells, frame_shares(tasks)).values(), default=None)


def _set_loads(cells: Sequence[Sequence[str]] | None, each: Sequence[Any]) -> dict[frozenset[str], float]:
    """The mean load on each set of resources that some tasks must use, and on all."""
    found = defaultdict[frozenset[str], list[float]](list)
    for cell, share in zip(cells or repeat(()), each, strict=False):
        found[frozenset(cell)].append(share)
    return {
        some: math.fsum(chain(*(own for cell, own in found.items() if cell <= some))) / (len(some) or 1)
        for some in [*list(found)[:MOST_SETS], frozenset[str]().union(*found)]
        if found
    }


def overload(tasks: Tasks, instance: Instance, waiting: bool = False) -> Staggered | None:
    """Refute a bus, or tasks that are `waiting`, whose queue grows without end at any offsets."""
    if not waiting and (bus_load(tasks) or 0) < 1 - 1e-9:
        return None
    loads, unit = loads_of(tasks, "duration", instance)
    weights, by = staggered_loads(loads, len(instance)), "wait" if waiting else "load"
    result = Staggered(instance, Status.INFEASIBLE, "load", loads=weights, load_unit=unit, by=by)
    some, load = max(_set_loads(instance.resources, shares(result)).items(), key=lambda item: item[1])
    what = "bus load" if tasks.sizing else "load"
    where = f" on {' and '.join(sorted(some))}" * bool(some) + " at the rounded periods" * is_rounded(tasks)
    reason = f"the {what}{where} is {load_percent(load)}, and no offsets make room for more than 100%"
    certificate: Certificate = {"kind": "load", "resources": sorted(some)} if some else {"kind": "load"}
    result = changed(result, certificate=certificate, reason=reason)
    return result if verify(result) else None  # the checker counts exactly


def load_percent(load: float) -> str:
    """To one place, or as many as tell it from 100%."""
    texts = (f"{100 * load:.{places}f}".rstrip("0").rstrip(".") for places in range(1, 11))
    return next((text for text in texts if text not in ("0", "100")), f"{100 * load:.0f}") + "%"


def _whole_loads(durations: Times) -> tuple[list[int], Fraction]:
    """The durations as multiples of one unit, and its seconds."""
    unit = durations.divisor()
    if sum(loads := durations.in_slots(unit, down)) > 2**62:
        raise InputError("the durations differ too finely to be added up exactly: round them")
    return loads, unit


def load_text(result: Staggered, load: int | Fraction, duration: bool = False) -> str:
    """A peak, or the load of a task if it is a `duration`: as a time if it is one."""
    if result.load_unit is None or (result.by == "overlap" and not duration):
        return f"{load:,}"
    return show_time(load * result.load_unit, load_time_unit(result))


def load_time_unit(result: Staggered) -> str:
    """The unit in which to show loads that are durations."""
    return natural_unit(
        (result.peak if result.peak and result.by == "load" else min(result.loads) or 1)
        * (result.load_unit or Fraction(1)),
        "h",
    )
