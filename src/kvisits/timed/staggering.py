"""Staggering tasks as they were written: the tick that suits their periods, and durations as exact loads."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from kvisits.errors import InputError
from kvisits.model import Instance, Staggered, altered
from kvisits.periodic.stagger import stagger
from kvisits.timed.tasks import Tasks, Times
from kvisits.timed.units import SECONDS, Quantity, common_divisor, natural_unit, show_time


def stagger_tasks(tasks: Tasks, by: str | None = None, **options: Any) -> Staggered:
    """Stagger tasks as they were read, with the options of `stagger`. Each deadline is an exact period.

    `by` is "count" or "duration". By default the tasks' loads count, else their durations, which are not
    rounded to slots. Without a slot, a tick is the longest time that divides all periods, and for a DBC 1 ms.
    """
    if by not in (None, "count", "duration"):
        raise InputError(f"the load is by count or by duration, not by {by!r}")
    if by == "duration" and tasks.durations is None:
        raise InputError("the tasks have no durations: give them, or give their sizes a --bitrate")
    instance = _periodic(tasks)
    if by == "count" or (tasks.loads is None and tasks.durations is None):
        return stagger(instance, **options)
    if by is None and tasks.loads is not None:
        return stagger(instance, tasks.loads, **options)
    if not isinstance(tasks.durations, Times):
        result = stagger(instance, tasks.durations, **options)
        return replace(result, load_unit=instance.timing.slot if instance.timing else None)
    if instance.timing:
        instance = altered(instance, timing=replace(instance.timing, sizing=tasks.sizing))
    unit = common_divisor(seconds := tasks.durations.seconds)
    if sum(seconds) / unit > 2**62:
        raise InputError("the durations differ too finely to be added up exactly: round them")
    return replace(stagger(instance, [time // unit for time in seconds], **options), load_unit=unit)


def _periodic(tasks: Tasks) -> Instance:
    exact = replace(tasks.exact(), durations=None, sizing=None)
    if exact.slot is None and isinstance(periods := exact.deadlines, Times):
        start_delays = [SECONDS["ms"]] if tasks.come_from("dbc") else []
        tick = common_divisor(periods.seconds + start_delays)
        return exact.instance(Quantity.of(tick, natural_unit(tick, "h")))
    return exact.instance()


def load_text(result: Staggered, load: int | Fraction) -> str:
    """A load, as a time if the loads are durations."""
    if result.load_unit is None:
        return f"{load:,}"
    return show_time(load * result.load_unit, load_time_unit(result))


def load_time_unit(result: Staggered) -> str:
    """The unit in which to show loads that are durations."""
    return natural_unit((result.peak or 1) * (result.load_unit or Fraction(1)), "h")
