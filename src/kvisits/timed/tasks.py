"""Tasks as the user wrote them, and their rounding to slots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain
from math import ceil, floor
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kvisits.errors import InputError
from kvisits.model import Instance, Numbers, Timing, altered
from kvisits.model.columns import (
    COLUMNS,
    EMPTY,
    OF_ELASTIC,
    OF_SYSTEMS,
    TIMED,
    given_gaps_key,
    numbered,
    with_columns,
)
from kvisits.model.times import Times, down, up
from kvisits.model.units import (
    NO_DIVISOR,
    Quantity,
    common_divisor,
    natural_unit,
    parse_amount,
    parse_quantity,
    parse_time,
)
from kvisits.values import MAX_VALUE, changed, one_each

Amounts: TypeAlias = Times | Numbers

FIXED = "fixed_offsets"
NO_FLOOR = Quantity(Fraction(10**18), "s")  # as an elastic task's deadline; MAX_VALUE in slots


class BusFile(NamedTuple):
    """The file whose frames or jobs some tasks are, and that a schedule can be saved into."""

    kind: str  # "dbc", "ldf" or "crontab"
    data: bytes


class FrameKind(NamedTuple):
    """What an audit of a log must know about a frame, beside its identifier."""

    j1939: bool = False
    on_events: bool = False  # it is also sent between its cycles


@dataclass(frozen=True, eq=False)
@with_columns(COLUMNS)
class Tasks:
    """An instance before rounding: each of its columns holds times, or counts of slots."""

    deadlines: Amounts
    visits: int | Numbers | None = None
    durations: int | Amounts | None = None
    names: Sequence[str] | None = None
    slot: Quantity | None = None
    min_gaps: int | Amounts | None = None
    periods: Amounts | None = None
    loads: int | Numbers | None = None  # for staggering
    ids: Sequence[str] | None = None  # of frames, as written
    sizing: str | None = None  # the formula by which sizes in bytes became the durations
    origin: BusFile | None = field(default=None, repr=False)
    given_gaps: int | Amounts | None = None  # the minimum gaps before exact periods or a tolerance
    kinds: Sequence[FrameKind] | None = None  # of frames
    rows: Sequence[int] | None = field(default=None, repr=False)  # of the table that they were read from
    can_priorities: Sequence[int | None] | None = field(default=None, repr=False, kw_only=True)
    blocking: Fraction = field(default=Fraction(), repr=False, kw_only=True)  # by an event frame, in seconds
    shares: int | Sequence[int | None] | None = field(default=None, repr=False, kw_only=True)
    one_clock: bool = field(default=False, repr=False, kw_only=True)  # whatever the senders are
    kept_slot: Quantity | None = field(default=None, repr=False, kw_only=True)  # of the result to keep

    @property
    def columns(self) -> dict[str, Any]:
        """The columns that the tasks have."""
        return {key: values for key in COLUMNS if (values := getattr(self, key)) is not None}

    @property
    def times(self) -> dict[str, Times]:
        """The columns that hold times."""
        return {key: values for key, values in self.columns.items() if isinstance(values, Times)}

    @property
    def grid(self) -> Fraction:
        """The longest time that divides all fixed offsets and kept offsets, in seconds; 0 without any."""
        return common_divisor([own.divisor() for key, own in self.times.items() if COLUMNS[key].on_grid])

    @property
    def system(self) -> bool:
        """Whether the tasks have resources, fixed offsets, ranges, chains or kept offsets."""
        return not self.columns.keys().isdisjoint(OF_SYSTEMS)

    @classmethod
    def of(cls, instance: Instance) -> Tasks:
        """The tasks from which `instance` was rounded."""
        columns, timing = instance.columns, instance.timing
        columns["durations"] = instance.durations
        if timing is None:
            return cls(**columns)
        if "deadlines" in timing.times:  # other periods were the solver's choice
            columns.pop("periods", None)
            if instance.system and "min_gaps" in columns:  # those of anchored tasks come back at any slot
                gaps = columns.pop("min_gaps") * ~instance.anchored
                columns |= {"min_gaps": gaps} if gaps.any() else {}
        columns.update(timing.times)
        return cls(**columns, slot=Quantity.of(timing.slot, timing.unit), sizing=timing.sizing)

    def instance(self, slot: str | Quantity | None = None) -> Instance:
        """The instance at a slot such as "5ms". Deadlines round down; durations and minimum gaps, up."""
        slot = parse_time(slot) if isinstance(slot, str) else slot or self.slot or self._frame_slot()
        columns, timed = self.columns, self.times
        if slot is None:
            self._check_ranges(columns, None)
            for times in timed.values():
                raise InputError(
                    f"a time such as {times[0]} needs the length of a slot: give it, as in --slot 5ms, "
                    "or let plan choose one, or find the longest with solve --slot max"
                )
            return Instance(**columns)
        if slot.seconds <= NO_DIVISOR:
            raise InputError("the times have no common divisor that could be a slot: round them")
        columns |= {key: TIMED[key].in_slots(times, slot.seconds) for key, times in timed.items()}
        if "deadlines" in timed and max(timed["deadlines"].floats) >= NO_FLOOR.value:
            pairs = zip(timed["deadlines"], columns["deadlines"], strict=True)
            columns["deadlines"] = [MAX_VALUE if time == NO_FLOOR else slots for time, slots in pairs]
        self._check_rounding(columns, slot)
        if "periods" in timed and "min_gaps" in columns:
            columns["periods"] = np.clip(columns["periods"], columns["min_gaps"], columns["deadlines"])
        self._check_ranges(columns, slot)
        timing = changed(Timing(slot.seconds, slot.time_unit, sizing=self.sizing), **timed)
        instance = Instance(**columns, timing=timing)
        if instance.system and (periods := timed.get("periods") or timed.get("deadlines")):
            self._check_grid("period", periods, slot, np.flatnonzero(instance.anchored).tolist())
            for key in (
                timed.keys() & {"deadlines", "min_gaps"} if "periods" in timed else ()
            ):  # no tolerance there
                cells = zip(instance.anchored, periods, timed[key], strict=True)
                timing = changed(
                    timing, **{key: Times(period if exact else own for exact, period, own in cells)}
                )
            return changed(instance, timing=timing)
        return instance

    def checked(self, key: str) -> Any:
        """A column that holds no times, checked; None if the tasks lack it."""
        values = getattr(self, key)
        return None if values is None else COLUMNS[key].checked(values, len(self.deadlines))

    def _frame_slot(self) -> Quantity | None:
        """With durations from sizes, the longest slot that loses no schedule to rounding."""
        if self.sizing is None or not isinstance(self.durations, Times):
            return None
        deadlines, durations, min_gaps = self.in_seconds()
        divided = [durations, min_gaps, deadlines] if min_gaps else [durations]
        divided += [own for key, own in self.times.items() if self.system and COLUMNS[key].binds]
        slot, least = common_divisor(map(Times.divisor, divided)), deadlines.least()
        return Quantity.of(slot / ceil(slot / least), natural_unit(least, "ms"))

    def exact(self) -> Tasks:
        """The tasks with each deadline as an exact period."""
        periods = self.deadlines if self.periods is None else self.periods
        exact = replace(self, deadlines=periods, min_gaps=periods, periods=None, given_gaps=self._given())
        return self._sparing_elastic(exact)

    def as_asked(self) -> Tasks:
        """The tasks with each elastic one at the period that it asks for, else its minimum gap or floor."""
        if self.shares is None:
            return self
        periods = self._for_elastic(self.cells("deadlines"), "asked_periods", "min_gaps", "deadlines")
        return changed(self, deadlines=periods, **dict.fromkeys(OF_ELASTIC))

    def _sparing_elastic(self, tasks: Tasks) -> Tasks:
        """These altered tasks, in which the elastic ones have their own floors and minimum gaps again."""
        sources = {"deadlines": "deadlines", "periods": "deadlines", "min_gaps": given_gaps_key(self.columns)}
        keys = [key for key in sources if key in tasks.columns and self.shares is not None]
        return changed(tasks, **{key: self._for_elastic(tasks.cells(key), sources[key]) for key in keys})

    def _for_elastic(self, cells: list[Any], *keys: str) -> Amounts:
        """The cells, with that of each elastic task from the first of these columns that has one."""
        timed = isinstance(self.deadlines, Times)
        rows = zip(cells, self.checked("shares") != EMPTY, *map(self.cells, keys), strict=True)
        found = [next(filter(None, own), None) if elastic else cell for cell, elastic, *own in rows]
        return (
            Times(own or Quantity(Fraction(), "s") for own in found) if timed else [own or 0 for own in found]
        )

    def cells(self, key: str) -> list[Any]:
        """A column's cells that are above 0 and count as the deadlines do, in time or in slots; else None."""
        values, timed = self.columns.get(key), isinstance(self.deadlines, Times)
        if values is None or isinstance(values, Times) != timed:
            return [None] * len(self.deadlines)
        if timed:
            return [time if time.value else None for time in values]
        return [slots if slots > 0 else None for slots in self.checked(key).tolist()]

    def on_resources(self, given: int | tuple[str, ...]) -> Tasks:
        """The tasks with so many resources, or with these. They include any that a task names."""
        size = len(self.deadlines)
        cells = COLUMNS["resources"].cells(self.columns.get("resources", [()] * size), size)
        named = tuple(dict.fromkeys(chain(*cells)))
        if isinstance(given, int) and len(named) > given:
            raise InputError(f"the tasks name {len(named):,} resources, which is more than {given:,}")
        kept = tuple(filter(None, self.columns.get("kept_resources", ())))
        names = numbered(given, named + kept) if isinstance(given, int) else given
        for name in [name for name in named if name not in names][:1]:
            task = next(task for task, cell in enumerate(cells) if name in cell)
            raise InputError(f"{self.place(task)} runs on {name!r}, which is none of {', '.join(names[:10])}")
        return changed(self, resources=[cell or names for cell in cells])

    @property
    def capacity(self) -> int:
        """The number of resources."""
        return len(set(chain(*dict.fromkeys(self.checked("resources") or ())))) or 1

    def _given(self) -> int | Amounts:
        """The minimum gaps that the user gave."""
        gaps: int | Amounts = self.columns.get(given_gaps_key(self.columns), 0)
        return gaps

    def with_tolerance(self, tolerance: str) -> Tasks:
        """The tasks with each gap within "10%" or "2ms" of its period, and not below a given minimum gap."""
        share, margin = parse_tolerance(tolerance)
        self.check_windows()
        periods, given = self.deadlines if self.periods is None else self.periods, self._given()
        timed = isinstance(periods, Times)
        if timed and not isinstance(given, Times) and self.slot and np.asarray(given).any():
            given = Times.multiples(self.slot.seconds, self.checked(given_gaps_key(self.columns)).tolist())
        if timed != isinstance(given, Times) and (not timed or np.asarray(given).any()):
            raise InputError("of the deadlines and the minimum gaps, only one has a unit of time")
        if margin.value and margin.timed != timed:
            if timed or self.slot is None:
                raise InputError(f"{tolerance!r} and the deadlines must both be times, or both be slots")
            margin = Quantity(margin.seconds / self.slot.seconds, "")
        tasks = replace(self, periods=periods, given_gaps=given)
        if isinstance(periods, Times):
            room = margin.seconds if margin.timed else Fraction()
            low = periods.scaled(1 - share, -room, given if isinstance(given, Times) else None)
            return self._sparing_elastic(
                replace(tasks, deadlines=periods.scaled(1 + share, room), min_gaps=low)
            )
        counted = replace(self, durations=None).instance().periods.tolist()
        rooms = [period * share.numerator // share.denominator + floor(margin.value) for period in counted]
        most = [min(period + room, MAX_VALUE) for period, room in zip(counted, rooms, strict=True)]
        least = np.maximum(np.subtract(counted, rooms), np.asarray(given)).tolist()
        return self._sparing_elastic(replace(tasks, deadlines=most, min_gaps=least))

    def in_seconds(self) -> tuple[Times, Times, Times]:
        """The deadlines, durations and minimum gaps for a choice of slot; each is empty without times."""
        if self.min_gaps is not None and not isinstance(self.min_gaps, Times):
            raise InputError("to choose a slot, the minimum gaps need a unit of time like the deadlines")
        self.check_windows()
        times, none = self.times, Times()
        return times.get("deadlines", none), times.get("durations", none), times.get("min_gaps", none)

    def come_from(self, kind: str) -> bool:
        """Whether the tasks are the frames of a "dbc" or an "ldf", or the jobs of a "crontab"."""
        return self.origin is not None and self.origin.kind == kind

    @property
    def on_can(self) -> bool:
        """Whether the tasks are frames on a CAN bus."""
        return self.come_from("dbc") or (self.sizing or "").startswith("CAN")

    def label(self, task: int) -> str:
        """The task's name, or "task 3" for the unnamed task at index 3."""
        return f"task {task}" if self.names is None else self.names[task]

    def place(self, task: int) -> str:
        """The task's label, and its row if it has one."""
        return self.label(task) + ("" if self.rows is None else f" (row {self.rows[task]})")

    def check_windows(self) -> None:
        """Raise InputError unless each task has its times, and any minimum gap within its deadline."""
        least, most = self.min_gaps, self.deadlines
        for key, times in self.times.items():
            one_each(times, TIMED[key].noun, len(most))
        if isinstance(least, Times) and isinstance(most, Times) and any(above := least.above(most)):
            task = above.index(True)
            raise InputError(
                f"{self.label(task)} has its minimum gap, {least[task]}, above its deadline, {most[task]}"
            )

    def _check_grid(self, noun: str, times: Times, slot: Quantity, tasks: Iterable[int]) -> None:
        low, high = (times.in_slots(slot.seconds, rounding) for rounding in (down, up))
        for task in (task for task in tasks if low[task] != high[task]):
            raise InputError(
                f"the {noun} of {self.place(task)}, {times[task]}, must be kept exactly, and is no whole "
                f"number of slots of {slot}: choose another slot"
            )

    def _check_ranges(self, slots: dict[str, Any], slot: Quantity | None) -> None:
        """Refuse a fixed offset between two slots, and a range that holds none."""
        times, size = self.times, len(self.deadlines)
        if times and slot is None:
            return
        for key, own in times.items():
            if slot and COLUMNS[key].on_grid:
                self._check_grid(COLUMNS[key].noun, own, slot, range(size))
        for first, last in ("min_offsets", "max_offsets"), ("min_offsets", FIXED), (FIXED, "max_offsets"):
            if first in slots and last in slots:
                low, high = (COLUMNS[key].checked(slots[key], size) for key in (first, last))
                for task in np.flatnonzero((low > high) & (high != EMPTY))[:1].tolist():
                    ends = [
                        f"its {COLUMNS[key].noun}, {times[key][task] if key in times else own[task]}"
                        for key, own in ((first, low), (last, high))
                    ]
                    grid = f"slot of {slot}" if slot else "slot"
                    raise InputError(
                        f"{self.place(task)} cannot start: no {grid} lies from {', to '.join(ends)}"
                    )

    def _check_rounding(self, slots: dict[str, Any], slot: Quantity) -> None:
        self.check_windows()
        if not isinstance(times := self.deadlines, Times):
            return
        if 0 in slots["deadlines"]:
            task = int(np.argmin(times.floats))
            raise InputError(
                f"the deadline of {self.label(task)}, {times[task]}, is shorter than one slot of {slot}: "
                "choose a shorter slot"
            )
        if isinstance(self.min_gaps, Times):
            for task in np.flatnonzero(np.greater(slots["min_gaps"], slots["deadlines"]))[:1].tolist():
                low = self.min_gaps[task]
                window = f"its period, {low}" if low == times[task] else f"a gap from {low} to {times[task]}"
                raise InputError(
                    f"no whole number of slots of {slot} gives {self.label(task)} {window}: "
                    "choose another slot"
                )


def with_slot_bound(instance: Instance, bound: Fraction) -> Instance:
    """The timed instance, with the record that no slot longer than `bound` seconds works."""
    return altered(instance, timing=instance.timing and changed(instance.timing, slot_bound=bound))


def parse_tolerance(text: str) -> tuple[Fraction, Quantity]:
    """A share of each period, and an amount beside it. One of them is 0."""
    if not text.strip().endswith("%"):
        return Fraction(), parse_amount(text, zero=True)
    percent, unit = parse_quantity(text.strip()[:-1])
    if unit or not 0 <= percent <= 100:
        raise InputError(f"{text.strip()!r} must be a percentage from 0 to 100")
    return percent / 100, Quantity(Fraction(), "")
