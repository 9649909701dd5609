"""Staggered tasks as they queue: their times in one whole unit, and the clocks that release them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.model.instance import Instance
from kvisits.model.results import Staggered
from kvisits.model.units import common_divisor
from kvisits.values import MAX_VALUE, simplest

MAX_QUEUED = 5_000  # tasks
MAX_TIME = 1 << 56  # units in a hyperperiod
MAX_BUSY = 5_000  # releases in a busy period, past which a frame's response gets no bound

Delays = Sequence[int | Fraction | None]  # waits or responses, in slots


def slots_a_load(result: Staggered) -> Fraction:
    """How long a load of 1 lasts, if the loads are durations."""
    timing = result.instance.timing
    return result.load_unit / timing.slot if timing and result.load_unit else Fraction(1)


def shares(result: Staggered) -> list[Fraction]:
    """The share of a resource's time that each task needs, if the loads are durations."""
    top, bottom = slots_a_load(result).as_integer_ratio()
    pairs = zip(result.loads, result.instance.periods.tolist(), strict=True)
    return [Fraction(load * top, period * bottom) for load, period in pairs]


def ratios(result: Staggered, delays: Delays) -> list[Fraction | None]:
    """Each over its task's period."""
    pairs = zip(delays, result.instance.periods.tolist(), strict=True)
    return [None if own is None else Fraction(own, period) for own, period in pairs]


def unproved(result: Staggered, responses: Delays) -> list[int]:
    """The frames that these responses do not prove to end within their periods."""
    return [task for task, own in enumerate(ratios(result, responses)) if own is None or own > 1]


def only_bounds(result: Staggered) -> bool:
    """Whether the waits are those of several clocks, and so need not happen."""
    return bool(result.clocks) or clock_count(result.instance) > 1


class Queue(NamedTuple):
    """The times of a result whose loads are durations, in a unit of which a slot has `slot`."""

    slot: int
    periods: list[int]
    durations: list[int]
    blocking: int

    @classmethod
    def of(cls, result: Staggered) -> "Queue":
        """Raises InputError past the limits."""
        load, blocking = slots_a_load(result), Fraction(result.blocking)
        slot = int(1 / common_divisor([Fraction(1), load, blocking]))
        periods, durations = (
            result.instance.periods.tolist(),
            [int(own * load * slot) for own in result.loads],
        )
        if len(periods) > MAX_QUEUED:
            raise InputError(f"waits, overlaps and responses have a limit of {MAX_QUEUED:,} tasks")
        if max(max(periods) * slot, *durations, blocking * slot) > MAX_TIME:
            raise InputError(f"a time passes the limit of {MAX_TIME:,} steps of the tick and the durations")
        if 0 in durations:
            raise InputError(f"{result.instance.label(durations.index(0))} has no duration")
        if (
            sum(-(-own // (period * slot)) for own, period in zip(durations, periods, strict=True))
            > MAX_VALUE
        ):
            raise InputError(f"the tasks that run at once could pass the limit of {MAX_VALUE:,}")
        return cls(slot, [period * slot for period in periods], durations, int(blocking * slot))

    def in_slots(self, time: int) -> int | Fraction:
        """A time of this unit."""
        return simplest(Fraction(time, self.slot))

    def load(self, tasks: Iterable[int]) -> Fraction:
        """The share of the time that these tasks need."""
        work = Counter[int]()
        for task in tasks:
            work[self.periods[task]] += self.durations[task]
        cycle = math.lcm(*work)
        return Fraction(sum(own * (cycle // period) for period, own in work.items()), cycle)

    def longest_busy(self, tasks: Iterable[int]) -> int:
        """The time in which these tasks have about MAX_BUSY releases."""
        return min(MAX_BUSY * MAX_TIME // sum(MAX_TIME // self.periods[task] for task in tasks), MAX_TIME)


def by_clock(instance: Instance, tasks: Iterable[int], split: Sequence[int] | None = None) -> list[list[int]]:
    """These tasks, a sender at a time, and within it by their number in `split`.

    Without a column of senders all tasks have one. With it, a task goes by the first that it names, or
    is alone.
    """
    senders, found = instance.senders, defaultdict[object, list[int]](list)
    for task in tasks:
        found[senders and (senders[task].partition("|")[0] or task), split and split[task]].append(task)
    return list(found.values())


def clock_count(instance: Instance) -> int:
    """The number of senders, with one for each task that names none."""
    return len(by_clock(instance, range(len(instance)))) if "senders" in instance.columns else 1
