"""Staggering tasks as they were written: the tick that suits their periods, and durations as exact loads."""

import math
from dataclasses import replace
from fractions import Fraction
from operator import truediv
from typing import Any

from kvisits.check import verify
from kvisits.errors import InputError
from kvisits.model import Instance, Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.times import Times, down
from kvisits.model.units import SECONDS, Quantity, common_divisor, natural_unit, show_time
from kvisits.questions.stagger import stagger
from kvisits.timed.tasks import Tasks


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
    if by == "count" or (tasks.loads is None and tasks.durations is None):
        return stagger(instance, **options)
    if by is None and tasks.loads is not None:
        return stagger(instance, tasks.loads, **options)
    if not isinstance(tasks.durations, Times):
        result = stagger(instance, tasks.durations, **options)
        return replace(result, load_unit=instance.timing.slot if instance.timing else None)
    loads, unit = _whole_loads(tasks.durations)
    return replace(stagger(instance, loads, **options), load_unit=unit)


def bus_load(tasks: Tasks) -> float | None:
    """The share of a bus's time that frames need, if they were timed by their sizes."""
    periods = tasks.exact().deadlines
    if tasks.sizing is None or not isinstance(tasks.durations, Times) or not isinstance(periods, Times):
        return None
    return math.fsum(map(truediv, tasks.durations.floats, periods.floats))


def _overload(tasks: Tasks, instance: Instance) -> Staggered | None:
    """The no for a bus whose queue grows without end, whatever the offsets."""
    load = bus_load(tasks)
    if load is None or load < 1 - 1e-9 or instance.visits is not None:
        return None
    assert isinstance(tasks.durations, Times)
    loads, unit = _whole_loads(tasks.durations)
    reason = f"the bus load is {load_percent(load)}, and no offsets make room for more than 100%"
    result = Staggered(instance, Status.INFEASIBLE, "load", None, {"kind": "load"}, reason)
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
        tick = common_divisor([periods.divisor(), *start_delays])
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
        return sum(result.loads), "all offsets 0"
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
