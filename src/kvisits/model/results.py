"""What each question is answered with."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from kvisits._notebook import PICTURE
from kvisits.errors import InputError
from kvisits.model.calendars import at_offset
from kvisits.model.chains import latencies
from kvisits.model.columns import EMPTY
from kvisits.model.instance import Instance
from kvisits.model.parts import Part, parts_of
from kvisits.model.schedule import Schedule, steady_tasks
from kvisits.model.shares import asked_periods, is_elastic, written_periods
from kvisits.values import Floats, brief, for_each_task, fraction, is_list, number_text

Certificate: TypeAlias = dict[str, Any]

MAX_LOAD = 10**18  # of all staggered tasks together
MAX_WEIGHTS = 10_000
MAX_WEIGHT_RATIO = 10**12
MAX_WEIGHT_DIGITS = 40  # of a numerator or a denominator


class Status(StrEnum):
    """A verdict. Each compares equal to its lower-case name."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Result:
    """What `solve` or `plan` found.

    `schedule` has one task index a slot, repeated for as long as a visit lasts; forever, it is one cycle.
    `offsets` is each task's first start, from 0, if every task keeps its period exactly. A cycle that is too
    long to write out then has no `schedule`.
    `certificate` proves infeasibility or the `length_bound`, in the JSON form that `verify` reads. `reason`
    says why there is no schedule, or why a plan has no exact periods.
    `error_probability` is set only on "infeasible" from the randomized method, which is not a proof.

    With `max_length`, `status` is the verdict on cycles that short and `any_length` the verdict on all
    cycles. No cycle is shorter than `length_bound`, which is set under `max_length` or `shortest`.

    With resources, `resources` has each task's, `schedule` is None, and `schedules` has the cycle of each
    resource whose gaps vary. There a task's offset is None, unless a fixed offset, a range or a chain needs
    it.
    `periods` is set if some offset repeats at another period than the instance's. Under `resources="min"`, no
    fewer than `resource_bound` will do.

    With `fixed_length`, `status` is the verdict on cycles of just so many slots, and none of those has fewer
    busy ones than `busy_bound`. In a plan, no elastic task's share of the time is further than `share_error`
    from its fair one.
    """

    instance: Instance
    status: Status
    method: str
    schedule: Schedule | None = None
    certificate: Certificate | None = None
    reason: str = ""
    seconds: float = 0.0
    error_probability: float | None = None
    max_length: int | None = None
    any_length: Status | None = None
    length_bound: int | None = None
    offsets: tuple[Any, ...] | None = None
    resources: tuple[str, ...] | None = field(default=None, kw_only=True, repr=False)
    schedules: Mapping[str, Schedule] = field(default_factory=dict, kw_only=True, hash=False, repr=False)
    periods: tuple[int, ...] | None = field(default=None, kw_only=True, repr=False)
    resource_bound: int | None = field(default=None, kw_only=True, repr=False)
    fixed_length: int | None = field(default=None, kw_only=True, repr=False)
    busy_bound: int | None = field(default=None, kw_only=True, repr=False)
    share_error: float | None = field(default=None, kw_only=True, repr=False)
    planned: bool = field(default=False, kw_only=True, compare=False, repr=False)

    @property
    def question(self) -> str:
        """The name of the function that gave the result. `planned` tells `plan` from `solve`."""
        return "plan" if self.planned else "solve"

    @property
    def proved_shortest(self) -> bool:
        """Whether the cycle is proved to be a shortest one."""
        return self.length_bound is not None and self.length == self.length_bound

    @property
    def length(self) -> int | None:
        """The slots of the schedule or cycle, even if it is not written out; None without one."""
        if self.schedule is not None:
            return len(self.schedule)
        if self.offsets is None:
            return None
        periods = {own for own, offset in zip(*self.kept(), strict=True) if offset is not None}
        return math.lcm(*periods, *map(len, self.schedules.values()))

    @property
    def parts(self) -> list[Part]:
        """The table of each resource that has tasks."""
        cycles = self.schedules if self.resources or self.schedule is None else {"": self.schedule}
        return parts_of(self.instance, self.resources, cycles)

    @property
    def shares(self) -> Floats:
        """The share of its resource's slots that each task holds, in a feasible result that repeats."""
        shares: Floats = self.instance.durations / np.array(self.periods or self.instance.periods)
        for _, tasks, _, cycle, _ in self.parts:
            if cycle is not None:
                shares[tasks] = np.bincount(cycle + 1, minlength=len(tasks) + 1)[1:] / len(cycle)
        return shares

    def kept(self) -> tuple[list[int], list[Any]]:
        """The period that each task keeps and its offset, in slots. One whose gaps vary has no offset."""
        instance, size = self.instance, len(self.instance)
        periods = list(self.periods or instance.periods.tolist())
        offsets: list[Any] = [*(self.offsets or ()), *[None] * size][:size]
        if None not in offsets or (self.schedule is None and not self.schedules):
            return periods, offsets
        for part in self.parts:
            for own, first, gap in () if part.cycle is None else steady_tasks(part.instance, part.cycle):
                if offsets[task := part.tasks[own]] is None:
                    offsets[task] = (first + part.shift) % gap if part.shift else first
                    periods[task] = gap or periods[task]
        return periods, offsets

    @property
    def moved(self) -> list[int]:
        """The tasks that do not have the offset, or the resource, that they were to keep or have in use."""
        columns = self.instance.columns
        before = self.instance.times("kept_offsets" if "kept_offsets" in columns else "offsets_in_use")
        changed = before != np.array(self.kept()[1])
        if self.resources and (homes := np.array(columns.get("kept_resources", ""))).ndim:
            changed |= (homes != "") & (homes != np.array(self.resources))
        tasks: list[int] = np.flatnonzero(changed & (before != EMPTY)).tolist()
        return tasks

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each task, in the order given, with its `name`, `resource`, `period` and `offset`.

        Times are seconds if a slot has a length, and otherwise slots. A task whose gaps vary has no offset.
        With chains a row has a `latency` too, from the start of all that the task follows to its own end.
        With elastic tasks it has the `asked_rate`, the `rate` that it got, and its `share` of the time.
        """
        instance, times = self.instance, self._times()
        if instance.timing:
            top, bottom = instance.timing.slot.as_integer_ratio()
            for key, own in times.items():
                times[key] = [None if slots is None else float(slots * top / bottom) for slots in own]
        names, resources = map(instance.label, range(len(instance))), self.resources or [None] * len(instance)
        if instance.shares is not None:
            times |= self._rates()
        keys = "name", "resource", *times
        return [
            dict(zip(keys, row, strict=True)) for row in zip(names, resources, *times.values(), strict=False)
        ]

    def _times(self) -> dict[str, Any]:
        """The columns of `rows` that are times, in slots."""
        instance, times = self.instance, dict[str, Any](zip(("period", "offset"), self.kept(), strict=True))
        if instance.shares is not None:  # such a task's period is its mean gap
            means = instance.durations / self.shares if self.status == Status.FEASIBLE else None
            for task in np.flatnonzero(is_elastic(instance)).tolist():
                if times["offset"][task] is None:
                    times["period"][task] = None if means is None else round(float(means[task]), 9)
        if instance.after:
            times["latency"] = latencies(instance.after, instance.durations.tolist(), times["offset"])
        return times

    def _rates(self) -> dict[str, list[float | None]]:
        """The columns of `rows` for elastic tasks. Rates are visits a second, or a slot."""
        instance, slot = self.instance, float(self.instance.timing.slot if self.instance.timing else 1)
        shares = self.shares if self.status == Status.FEASIBLE else np.zeros(len(instance))
        asked = np.where(is_elastic(instance), asked_periods(instance), written_periods(instance))
        found = (
            np.divide(1 / slot, asked, np.zeros_like(asked), where=asked > 0),
            shares / instance.durations / slot,
            shares,
        )
        keys = "asked_rate", "rate", "share"
        return {
            key: [float(f"{own:.14g}") or None for own in values]
            for key, values in zip(keys, found, strict=True)
        }

    def __str__(self) -> str:
        verdict = f"probably {self.status}" if self.error_probability else self.status
        if self.schedule is None:
            found = self.reason if self.offsets is None else f"offsets {brief(np.array(self.offsets))}"
            found += f" on resources {brief(self.resources)}" if self.resources else ""
            return f"{verdict} ({self.method}): {found}"
        return f"{verdict} ({self.method}): {len(self.schedule):,} slots, {self.schedule}"

    def _repr_svg_(self) -> str | None:
        return PICTURE["svg"](self)


@dataclass(frozen=True)
class Staggered(Result):
    """What `stagger` found: `offsets` at which tasks may share a tick, so there is no schedule.

    `peak` is the sum of the `loads` in the busiest tick of a resource, and no offsets bring it below `bound`.
    Where loads are durations, `load_unit` is the seconds that a load of 1 lasts.
    `before` is the peak at the offsets in use, if the tasks have any; one without an offset counts at 0.

    `by` is what was minimised: "load", "wait", "overlap" or "response". Under "overlap" the peak counts the
    tasks that run at once. Under "wait" there is none: `waits` has each task's worst, in slots, and no
    offsets bring the greatest wait over period below `ratio_bound`. On CAN, `responses` bound each frame's,
    in slots, under arbitration by `priorities`, the lowest first, and `blocking` by an event frame. Every
    figure holds at all phases between senders. If `clocks` splits a sender, waits and overlaps are bounds.
    """

    loads: tuple[int, ...] = ()
    peak: int | None = None
    bound: int | None = None
    load_unit: Fraction | None = None
    before: int | None = None
    _: KW_ONLY
    by: str = field(default="load", repr=False)
    waits: tuple[int | Fraction, ...] | None = field(default=None, repr=False)
    ratio_bound: int | Fraction | None = field(default=None, repr=False)
    responses: tuple[int | Fraction | None, ...] | None = field(default=None, repr=False)
    priorities: tuple[int | None, ...] | None = field(default=None, repr=False)
    blocking: int | Fraction = field(default=0, repr=False)
    clocks: tuple[int, ...] | None = field(default=None, repr=False)
    question = "stagger"

    def _times(self) -> dict[str, Any]:
        found = {"wait": self.waits, "response": self.responses}
        return super()._times() | {key: own for key, own in found.items() if own}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Those of any result, with any `wait` or `response`, and a cron job's `calendar`."""
        rows = super().rows
        for row, fields, offset in zip(rows, self.instance.calendars or (), self.offsets or (), strict=False):
            row["calendar"] = at_offset(fields, offset)
        return rows

    def __str__(self) -> str:
        proof = "proved least" if self.peak == self.bound else f"at least {self.bound}"
        found = "" if self.peak is None else f", peak {self.peak} ({proof})"
        if self.by in ("wait", "response") and (delays := self.waits or self.responses):
            ratios = (
                np.array([np.inf if own is None else float(own) for own in delays]) / self.instance.periods
            )
            found = f", greatest {self.by} over period {ratios.max():.3g}"
        return super().__str__() + found


def staggered_loads(loads: object, size: int) -> tuple[int, ...]:
    """A valid load for each task, from one for all or a list."""
    if sum(each := for_each_task(loads, "load", size, 0, "periods").tolist()) > MAX_LOAD:
        raise InputError(f"the loads add up to more than the limit of {MAX_LOAD:,}")
    return tuple(each)


@dataclass(frozen=True)
class Covering(Result):
    """What `cover` found. The instance's `periods` bound each gap from below, and nothing bounds it above."""

    question = "cover"


@dataclass(frozen=True)
class Balanced(Result):
    """What `balance` found: a cycle whose greatest weight x gap is `value`, and a `bound` that none is below.

    The instance's deadlines are the longest gaps within the value, and `certificate` proves the bound.
    """

    weights: tuple[int | Fraction, ...] = ()
    value: int | Fraction | None = None
    bound: int | Fraction | None = None
    question = "balance"

    def __str__(self) -> str:
        if self.value is None or self.bound is None:
            return super().__str__()
        proof = "proved least" if self.value == self.bound else f"at least {number_text(self.bound)}"
        return f"{super().__str__()}, value {number_text(self.value)} ({proof})"


def balanced_weights(weights: object) -> tuple[Fraction, ...]:
    """The weights as exact fractions, if they are valid and within the limits."""
    if not is_list(weights) or getattr(weights, "ndim", 1) != 1:
        raise InputError(f"expected a list with one weight an item, not {reprlib.repr(weights)}")
    listed = list(islice(weights, MAX_WEIGHTS + 1))
    if not 0 < len(listed) <= MAX_WEIGHTS:
        raise InputError(f"there must be from 1 to {MAX_WEIGHTS:,} weights")
    exact = tuple(fraction(weight, f"weight at index {index}") for index, weight in enumerate(listed))
    for index, weight in enumerate(exact):
        if max(weight.as_integer_ratio()) > 10**MAX_WEIGHT_DIGITS:
            raise InputError(f"weight at index {index} has more than the limit of {MAX_WEIGHT_DIGITS} digits")
    if max(exact) > MAX_WEIGHT_RATIO * min(exact):
        raise InputError(
            f"the greatest weight is more than the limit of {MAX_WEIGHT_RATIO:,} times the least"
        )
    return exact
