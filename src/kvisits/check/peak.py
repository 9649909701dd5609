"""The load of the busiest tick under given offsets, found without the hyperperiod.

Some tasks share a tick exactly when every two of them do, and two do when their offsets are congruent modulo
the greatest common divisor of their periods. Those congruences split into agreements on single places, as in
a number system. So the peak is the greatest sum over a choice of values, one for each place, and it is taken
over one place at a time.

The certificate `load` says that the loads, as times, need more than all the time of the `resources` that it
names, or of all if it names none. Only tasks that may use no other resource count.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from kvisits.check.calendars import busiest_minutes
from kvisits.check.fields import demand
from kvisits.check.overload import density_excess
from kvisits.check.queues import most_at_once
from kvisits.model import Instance, Staggered
from kvisits.model.calendars import calendar
from kvisits.model.queues import by_clock, slots_a_load
from kvisits.model.results import staggered_loads
from kvisits.values import Ints, Poll

MOST_CELLS = 1 << 24


def check_load(result: Staggered, poll: Poll) -> str:
    """Raise Rejected unless the loads are times that add up to more than all the time there is."""
    instance, unit = result.instance, result.load_unit
    certificate = result.certificate if isinstance(result.certificate, dict) else {}
    claim = {key: own for key, own in certificate.items() if key != "resources"}
    demand(claim == {"kind": "load"}, "only their load refutes staggered tasks")
    demand(bool(unit and instance.timing) or result.by == "wait", "the loads and the tick must be times")
    demand(result.by != "overlap", "tasks that run side by side may have any load")
    top, bottom = slots_a_load(result).as_integer_ratio()
    periods = [period * bottom for period in instance.periods.tolist()]
    loads = [load * top for load in staggered_loads(result.loads, len(instance))]
    named = certificate.get("resources", instance.resource_names)
    demand(
        isinstance(named, list | tuple) and all(isinstance(own, str) for own in named),
        "'resources' must list names",
    )
    if instance.resources:
        periods = [period * max(len(set(named)), 1) for period in periods]
        loads = [load * (set(own) <= set(named)) for load, own in zip(loads, instance.resources, strict=True)]
    demand(density_excess(periods, loads, poll) > 0, "the load is at most 100%")
    return "the load is above 100%, whatever the offsets"


def offsets_before(instance: Instance) -> list[int] | None:
    """The offsets in use within their periods, with 0 for a task that has none; None if none has."""
    if instance.calendars:
        return [calendar(own).first for own in instance.calendars]
    offsets = instance.columns.get("offsets_in_use")
    return None if offsets is None else (np.maximum(offsets, 0) % instance.periods).tolist()


def peaks(result: Staggered, offsets: Sequence[int], poll: Poll = lambda: None) -> dict[str, Any]:
    """The peak of each resource that has tasks, at these offsets and the worst phase between senders."""
    instance, loads, starts = result.instance, np.array(result.loads), np.array(offsets, np.int64)
    if instance.calendars:
        return {"": int(busiest_minutes(instance, offsets, poll).max())}

    def peak(tasks: list[int]) -> int | None:
        if result.by == "overlap":
            return most_at_once(result, tasks, offsets, poll)
        clocks = by_clock(instance, tasks) if instance.senders else [tasks]
        found = [
            busiest(instance.periods[own], loads[own].tolist(), starts[own].tolist(), poll) for own in clocks
        ]
        return None if None in found else sum(filter(None, found))

    return {name: peak(tasks) for name, tasks, *_ in result.parts}


def greatest_peak(result: Staggered, offsets: Sequence[int], poll: Poll = lambda: None) -> int | None:
    """The greatest of those, or None as for `busiest`."""
    instance = result.instance
    if not (instance.system or instance.senders or instance.calendars) and result.by == "load":
        return busiest(instance.periods, result.loads, offsets, poll)
    found = peaks(result, offsets, poll).values()
    return None if None in found else max(found)


def busiest(
    periods: Ints, loads: Sequence[int], offsets: Sequence[int], poll: Poll = lambda: None
) -> int | None:
    """The peak, or None if the periods are so entangled that it needs more than MOST_CELLS sums at once."""
    distinct, kind = np.unique(periods, return_inverse=True)
    members = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
    starts, weights = np.array(offsets, np.int64), np.array(loads, np.int64)
    sizes: list[int] = []  # of each place on which some tasks disagree: how many values they have there
    values: list[dict[int, Ints]] = [{} for _ in members]
    for modulus, below, kinds in _places(distinct, members, poll):
        poll()
        mine = [starts[members[index]] % modulus // below for index in kinds]
        if len(seen := np.unique(np.concatenate(mine))) > 1:
            for index, found in zip(kinds, mine, strict=True):
                values[index][len(sizes)] = np.searchsorted(seen, found)
            sizes.append(len(seen))
    peak = sum(int(weights[tasks].sum()) for tasks, own in zip(members, values, strict=True) if not own)
    starting, carried = defaultdict(list), defaultdict[int, list[tuple[list[int], Ints]]](list)
    for tasks, own in zip(members, values, strict=True):
        starting[min(own, default=-1)].append((own, weights[tasks]))
    for place in range(len(sizes)):
        parts = carried.pop(place, [])
        axes = sorted({place}.union(*(own for own, _ in starting[place]), *(other for other, _ in parts)))
        if math.prod(sizes[axis] for axis in axes) > MOST_CELLS:
            return None
        total = np.zeros([sizes[axis] for axis in axes], np.int64)
        for own, added in starting[place]:
            poll()
            part = np.zeros([sizes[axis] if axis in own else 1 for axis in axes], np.int64)
            cells = np.ravel_multi_index(list(own.values()), [sizes[axis] for axis in own])
            np.add.at(part.reshape(-1), cells, added)
            total += part
        for other, part in parts:
            poll()
            total += part.reshape([sizes[axis] if axis in other else 1 for axis in axes])
        if axes[1:]:
            carried[axes[1]].append((axes[1:], total.max(axis=0)))
        else:
            peak += int(total.max())
    return peak


def _places(periods: Ints, members: list[Ints], poll: Poll) -> list[tuple[int, int, list[int]]]:
    """Each place as (m, b, the periods that m divides), the rarest first. Its value is offset % m // b."""
    widths: dict[tuple[int, ...], int] = {}
    left = periods.copy()
    for index in range(len(left)):
        while (width := int(left[index])) > 1:
            poll()
            while np.any(partly := (np.gcd(left, width) > 1) & (left % width > 0)):
                width = math.gcd(width, int(left[partly.argmax()]))
            key = tuple(np.flatnonzero(left % width == 0).tolist())
            left[list(key)] //= width
            widths[key] = widths.get(key, 1) * width
    places = []
    for key, width in widths.items():
        modulus = int(np.gcd.reduce(periods[list(key)]))
        places.append((modulus, modulus // width, list(key)))
    return sorted(places, key=lambda place: (sum(len(members[index]) for index in place[2]), -place[0]))
