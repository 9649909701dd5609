"""A task's numbers in the user's units, for tables on screen and for pictures."""

from fractions import Fraction

import numpy as np

from kvisits.model.instance import Instance
from kvisits.model.units import SECONDS, Quantity, natural_unit, show_time
from kvisits.values import MAX_VALUE, Ints


def tightest(instance: Instance, gaps: Ints, most: int) -> list[int]:
    """The `most` tasks whose gaps come closest to their deadlines, in the instance's order."""
    if len(instance) <= most:
        return list(range(len(instance)))
    chosen: list[int] = np.sort(np.argpartition(-(gaps / instance.deadlines), most)[:most]).tolist()
    return chosen


def written_time(instance: Instance, key: str, task: int) -> Quantity | None:
    """The task's time in a column before rounding, unless that was given in slots."""
    times = instance.timing and instance.timing.times.get(key)
    return times[task] if times else None


def _has_no_floor(instance: Instance, task: int) -> bool:
    return instance.deadlines[task] == MAX_VALUE and bool(instance.timing or instance.shares is not None)


def deadline_text(instance: Instance, task: int) -> str:
    """The task's deadline as it was written."""
    if _has_no_floor(instance, task):
        return "none"
    written = written_time(instance, "deadlines", task)
    return str(written) if written else span_text(instance, int(instance.deadlines[task]))


def min_gap_text(instance: Instance, task: int) -> str:
    """The task's minimum gap as it was written, or a dash."""
    if instance.min_gaps is None or not instance.min_gaps[task]:
        return "-"
    written = written_time(instance, "min_gaps", task)
    return str(written) if written else span_text(instance, int(instance.min_gaps[task]), task)


def period_text(instance: Instance, task: int) -> str:
    """The task's period as it was written: its deadline, unless a tolerance widened that."""
    if written := written_time(instance, "periods", task):
        return str(written)
    return (
        span_text(instance, int(instance.periods[task]), task)
        if instance.own_periods
        else deadline_text(instance, task)
    )


def _asked_time(instance: Instance, task: int) -> Quantity | None:
    if (asked := written_time(instance, "asked_periods", task)) and asked.unit:
        return asked
    return None if _has_no_floor(instance, task) else written_time(instance, "deadlines", task)


def span_text(instance: Instance, slots: int | Fraction, task: int | None = None) -> str:
    """A number of slots, as a time if the slot has a length: in the unit of the task's deadline, if any."""
    if (timing := instance.timing) is None:
        return str(slots)
    written = None if task is None else _asked_time(instance, task)
    seconds, unit = slots * timing.slot, written.time_unit if written else timing.unit
    return show_time(seconds, natural_unit(seconds, unit) if 0 < seconds < SECONDS[unit] / 100 else unit)
