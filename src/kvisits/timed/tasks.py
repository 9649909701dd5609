"""Tasks as the user wrote them, and their rounding to slots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor
from typing import TypeAlias

from kvisits.errors import InputError
from kvisits.model import Instance, Numbers, Timing
from kvisits.timed.units import Quantity, parse_time


class Times(tuple[Quantity, ...]):
    """A time or a rate for each task."""


Amounts: TypeAlias = Times | Numbers


@dataclass(frozen=True, eq=False)
class Tasks:
    """An instance before rounding: its deadlines and its durations are each times, or counts of slots."""

    deadlines: Amounts
    visits: int | Numbers | None = None
    durations: int | Amounts | None = None
    names: Sequence[str] | None = None
    slot: Quantity | None = None

    @classmethod
    def of(cls, instance: Instance) -> Tasks:
        """The tasks from which `instance` was rounded."""
        if (timing := instance.timing) is None:
            return cls(instance.deadlines, instance.visits, instance.durations, instance.names)
        return cls(
            Times(map(parse_time, timing.deadlines)) if timing.deadlines else instance.deadlines,
            instance.visits,
            Times(map(parse_time, timing.durations)) if timing.durations else instance.durations,
            instance.names,
            Quantity.of(timing.slot, timing.unit),
        )

    def instance(self, slot: str | Quantity | None = None) -> Instance:
        """The instance at a slot length such as "5ms". Deadlines round down, and durations up."""
        slot = parse_time(slot) if isinstance(slot, str) else slot or self.slot
        deadlines, durations, timing = self.deadlines, self.durations, None
        if slot is not None:
            timing = Timing(slot.seconds, slot.time_unit, _written(deadlines), _written(durations))
        if isinstance(deadlines, Times):
            deadlines = self._rounded(deadlines, slot, floor)
        if isinstance(durations, Times):
            durations = self._rounded(durations, slot, ceil)
        return Instance(deadlines, self.visits, durations=durations, names=self.names, timing=timing)

    def label(self, task: int) -> str:
        """The task's name, or "task 3" for the unnamed task at index 3."""
        return f"task {task}" if self.names is None else self.names[task]

    def _rounded(self, times: Times, slot: Quantity | None, to_whole: Callable[[Fraction], int]) -> list[int]:
        if slot is None:
            raise InputError(
                f"a time such as {times[0]} needs the length of a slot: give it, as in --slot 5ms, "
                "or find the longest with solve --slot max"
            )
        length = slot.seconds
        counts = [to_whole(time.seconds / length) for time in times]
        if 0 in counts:
            task = min(range(len(times)), key=lambda task: times[task].seconds)
            raise InputError(
                f"the deadline of {self.label(task)}, {times[task]}, is shorter than one slot of {slot}: "
                "choose a shorter slot"
            )
        return counts


def with_slot_bound(instance: Instance, bound: Fraction) -> Instance:
    """The timed instance, with the record that no slot longer than `bound` seconds works."""
    timing = instance.timing and replace(instance.timing, slot_bound=bound)
    return Instance(
        instance.deadlines, instance.visits, durations=instance.durations, names=instance.names, timing=timing
    )


def _written(amounts: int | Amounts | None) -> tuple[str, ...] | None:
    return tuple(map(str, amounts)) if isinstance(amounts, Times) else None
