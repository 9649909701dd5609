"""Staggering tasks as they were written: the tick that suits their periods, and durations as exact loads."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, repeat
from operator import truediv
from typing import Any

from kvisits.check import verify
from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.model import Certificate, Instance, Staggered, Status, altered
from kvisits.model.columns import EMPTY, OFFSET_KEYS
from kvisits.model.results import staggered_loads
from kvisits.model.times import Times, down
from kvisits.model.units import SECONDS, Quantity, common_divisor, natural_unit, show_time
from kvisits.questions.stagger import stagger
from kvisits.systems.refuting import MOST_SETS
from kvisits.timed.tasks import Tasks
from kvisits.values import changed


def stagger_tasks(tasks: Tasks, by: str | None = None, **options: Any) -> Staggered:
    """Stagger tasks as they were read, with the options of `stagger`. Each deadline is an exact period.

    `by` is "count" or "duration". By default the tasks' loads count, else their durations, which are not
    rounded to slots. Without a slot, a tick is the longest time that divides all periods, and for a DBC 1 ms.
    Frames that were timed by their sizes are infeasible if they need more than all of their bus's time.
    """
    if by not in (None, "count", "duration"):
        raise InputError(f"the load is by count or by duration, not by {by!r}")
    if by == "duration" and tasks.durations is None:
        raise InputError("the tasks have no durations: give them, or give their sizes a --bitrate")
    instance = _periodic(tasks)
    if overload := _overload(tasks, instance):
        return overload
    loads, unit = _loads(tasks, by, instance)
    budget, result = Budget.start(options.get("time_limit")), stagger(instance, loads, **options)
    if result.resources and (bus_load(tasks, result.resources) or 0) > 1 + 1e-12:
        result = _on_buses_with_room(tasks, result, options | {"time_limit": max(budget.remaining(), 0.1)})
    return replace(result, load_unit=unit)


def _on_buses_with_room(tasks: Tasks, first: Staggered, options: dict[str, Any]) -> Staggered:
    """The result of staggering again, once the frames are packed into the buses by their shares of time."""
    instance, shares = first.instance, _shares(tasks)
    cells, homes = instance.resources or (), instance.columns.get("kept_resources") or [""] * len(instance)
    loads, chosen = dict.fromkeys(instance.resource_names, 0.0), [""] * len(instance)
    for task in sorted(
        range(len(instance)), key=lambda task: (len(cells[task]) > 1, not homes[task], -shares[task])
    ):
        roomy = [own for own in cells[task] if loads[own] + shares[task] <= 1 + 1e-12]
        if not roomy:
            reason = "no choice of buses was found that loads each with at most 100%"
            return Staggered(instance, Status.UNKNOWN, "auto", reason=reason, loads=first.loads)
        chosen[task] = homes[task] if homes[task] in roomy else min(roomy, key=loads.__getitem__)
        loads[chosen[task]] += shares[task]
    again = stagger(altered(instance, resources=chosen), first.loads, **options)
    return replace(again, instance=instance, bound=again.bound and first.bound)


def unplaced(tasks: Tasks) -> Staggered:
    """A result with the tick and the loads that `stagger_tasks` would take, for offsets of the user's own."""
    loads, unit = _loads(tasks, None, instance := _periodic(tasks))
    weights = staggered_loads(1 if loads is None else loads, len(instance))
    return Staggered(instance, Status.UNKNOWN, "", loads=weights, load_unit=unit)


def _loads(tasks: Tasks, by: str | None, instance: Instance) -> tuple[Any, Fraction | None]:
    """The loads, or None for 1 each, and the seconds of a load of 1 if they are durations."""
    if by == "count" or (tasks.loads is None and tasks.durations is None):
        return None, None
    if by is None and tasks.loads is not None:
        return tasks.loads, None
    if not isinstance(tasks.durations, Times):
        return tasks.durations, instance.timing.slot if instance.timing else None
    return _whole_loads(tasks.durations)


def _shares(tasks: Tasks) -> list[float]:
    """The share of a bus's time that each frame needs, if they were timed by their sizes."""
    periods = tasks.exact().deadlines
    if tasks.sizing is None or not isinstance(tasks.durations, Times) or not isinstance(periods, Times):
        return []
    return list(map(truediv, tasks.durations.floats, periods.floats))


def bus_load(tasks: Tasks, resources: Sequence[str] | None = None) -> float | None:
    """The share of a bus's time that such frames need; on these `resources`, that of the busiest."""
    return max(
        _bus_loads(tasks if resources is None else changed(tasks, resources=resources)).values(), default=None
    )


def _bus_loads(tasks: Tasks) -> dict[frozenset[str], float]:
    """The mean load on each set of buses that some frames must use, and on all."""
    shares = defaultdict[frozenset[str], list[float]](list)
    for cell, share in zip(tasks.checked("resources") or repeat(()), _shares(tasks), strict=False):
        shares[frozenset(cell)].append(share)
    return {
        buses: math.fsum(chain(*(own for cell, own in shares.items() if cell <= buses))) / (len(buses) or 1)
        for buses in [*list(shares)[:MOST_SETS], frozenset[str]().union(*shares)]
        if shares
    }


def _overload(tasks: Tasks, instance: Instance) -> Staggered | None:
    """The no for a bus whose queue grows without end, whatever the offsets."""
    buses, load = max(_bus_loads(tasks).items(), key=lambda item: item[1], default=((), 0))
    if load < 1 - 1e-9 or instance.visits is not None:
        return None
    assert isinstance(tasks.durations, Times)
    loads, unit = _whole_loads(tasks.durations)
    where = f" on {' and '.join(sorted(buses))}" * bool(buses)
    reason = f"the bus load{where} is {load_percent(load)}, and no offsets make room for more than 100%"
    certificate: Certificate = {"kind": "load", "resources": sorted(buses)} if buses else {"kind": "load"}
    result = Staggered(instance, Status.INFEASIBLE, "load", None, certificate, reason)
    result = replace(result, loads=tuple(loads), load_unit=unit)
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


def _periodic(tasks: Tasks) -> Instance:
    exact = replace(tasks.exact(), durations=None)
    if exact.slot is None and isinstance(periods := exact.deadlines, Times):
        start_delays = [SECONDS["ms"]] if tasks.come_from("dbc") else []
        limits = (own.divisor() for key, own in tasks.times.items() if key in OFFSET_KEYS)
        tick = common_divisor([periods.divisor(), *start_delays, *limits])
        return exact.instance(Quantity.of(tick, natural_unit(tick, "h")))
    return exact.instance()


def load_text(result: Staggered, load: int | Fraction) -> str:
    """A load, as a time if the loads are durations."""
    if result.load_unit is None:
        return f"{load:,}"
    return show_time(load * result.load_unit, load_time_unit(result))


def before(result: Staggered) -> tuple[int, str]:
    """The peak that staggering started from, and at which offsets."""
    if result.before is None:
        return max(sum(result.loads[task] for task in part.tasks) for part in result.parts), "all offsets 0"
    new = int((result.instance.columns["offsets_in_use"] == EMPTY).sum())
    others = f", and 0 for {new:,} task{'s' * (new > 1)} without one"
    rounded = ", rounded down to ticks" * (finer_tick(result) is not None)
    return result.before, "the offsets in use" + rounded + others * bool(new)


def finer_tick(result: Staggered) -> Quantity | None:
    """The longest tick that tells the offsets in use apart, if some fall inside the result's."""
    timing = result.instance.timing
    offsets = timing and timing.times.get("offsets_in_use")
    if not timing or not offsets or not offsets.divisor() % timing.slot:
        return None
    tick = common_divisor([offsets.divisor(), timing.slot])
    return Quantity.of(tick, natural_unit(tick, "h"))


def load_time_unit(result: Staggered) -> str:
    """The unit in which to show loads that are durations."""
    return natural_unit((result.peak or 1) * (result.load_unit or Fraction(1)), "h")
