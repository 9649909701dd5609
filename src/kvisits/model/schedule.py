"""A schedule: the task in each slot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from kvisits.model.instance import Instance
from kvisits.values import MAX_VALUE, Ints, Numbers, brief, whole_numbers

IDLE = -1
MAX_CYCLE = 50_000_000  # slots


def held(durations: Ints, served: Ints) -> Ints:
    """The slots that each of these visits holds. IDLE among them holds one."""
    slots: Ints = np.append(durations, 1)
    return slots[served]


def steady_tasks(instance: Instance, slots: Ints) -> Iterator[tuple[int, int, int]]:
    """Each task whose gaps are all equal, with its first start and that gap; 0 for a lone finite visit."""
    begins = np.flatnonzero(np.append(slots.size > 0, slots[1:] != slots[:-1]))  # of runs of equal slots
    runs = np.stack([slots[begins], begins, np.diff(begins, append=len(slots))])
    tasks, begins, lengths = runs[:, (runs[0] >= 0) & (runs[0] < len(instance))]
    order = np.argsort(tasks, kind="stable")
    tasks, begins, lengths = tasks[order], begins[order], lengths[order]
    durations, cyclic = instance.durations[tasks], instance.visits is None
    firsts = np.flatnonzero(np.diff(tasks, prepend=IDLE))
    lasts, nexts = np.flatnonzero(np.diff(tasks, append=IDLE)), np.roll(begins, -1)
    nexts[lasts] = begins[firsts] + len(slots)
    gaps = np.stack([nexts - (begins + lengths - durations), durations])  # after a run, and inside it
    gaps[0, lasts] *= cyclic
    gaps[1] *= lengths > durations
    most = np.maximum.reduceat(gaps.max(axis=0), firsts)
    steady = np.minimum.reduceat(np.where(gaps > 0, gaps, MAX_VALUE).min(axis=0), firsts) >= most
    return zip(*(own[steady].tolist() for own in (tasks[firsts], begins[firsts], most)), strict=True)


def _slot_array(slots: Numbers) -> Ints:
    """The entries as an array, which is no copy if it need not be. Nothing is rounded or wrapped to fit."""
    if hasattr(slots, "__array__") and (array := np.asarray(slots)).ndim == 1 and array.dtype == np.int64:
        return array.astype(np.int64, copy=False)
    return whole_numbers(slots, "schedule entry", least=-MAX_VALUE)


class Schedule(Sequence[int]):
    """Task indices, one a slot. It reads as a list of ints; `numpy.asarray` gives it without a copy."""

    def __init__(self, slots: Numbers) -> None:
        self._slots: Ints = _slot_array(slots).view()
        self._slots.flags.writeable = False

    @classmethod
    def of_visits(cls, instance: Instance, served: Ints) -> Schedule:
        """The schedule that makes these visits one after another. IDLE among them is one idle slot."""
        return cls(served if instance.unit_durations else np.repeat(served, held(instance.durations, served)))

    @classmethod
    def of_offsets(cls, periods: Ints, durations: Ints, offsets: Numbers, length: int) -> Schedule:
        """The first `length` slots in which tasks that never meet keep their periods, forever."""
        slots = np.full(length, IDLE)
        columns = zip(periods.tolist(), durations.tolist(), offsets, strict=True)
        for task, (period, duration, offset) in enumerate(columns):
            if duration <= length // period:
                for slot in range(offset, offset + duration):
                    slots[slot % period :: period] = task
            else:
                for start in range(offset - period, length, period):
                    slots[max(start, 0) : max(start + duration, 0)] = task
        return cls(slots)

    def __len__(self) -> int:
        return len(self._slots)

    @overload
    def __getitem__(self, index: int) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> list[int]: ...
    def __getitem__(self, index: int | slice) -> int | list[int]:
        found: int | list[int] = self._slots[index].tolist()
        return found

    def __iter__(self) -> Iterator[int]:
        for start in range(0, len(self), 65536):
            yield from self[start : start + 65536]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._slots, dtype=dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence | np.ndarray) and np.array_equal(self._slots, other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return brief(self._slots)

    def tolist(self) -> list[int]:
        """The slots as a plain list."""
        return self[:]
