"""Tasks in whole slots, and the times that those were rounded from."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError
from kvisits.model.chains import in_order
from kvisits.model.columns import (
    COLUMNS,
    EMPTY,
    MAX_OFFSET,
    MIN_GAPS,
    OF_ELASTIC,
    OF_SYSTEMS,
    OFFSET_KEYS,
    RANGE_KEYS,
    TIMED,
    Features,
    allow_only,
    binding,
    visit_features,
    with_columns,
)
from kvisits.model.times import Times
from kvisits.values import MAX_VALUE, Ints, Numbers, brief, changed, repeated, whole_numbers

MAX_SLOTS = 200_000_000
MAX_SHARE = 10**12

_PLAIN = dict.fromkeys(key for key in COLUMNS if key not in OF_SYSTEMS)
_ABSENT = dict.fromkeys(COLUMNS)


@dataclass(frozen=True)
@with_columns(TIMED)
class Timing:
    """The length of a slot, and the times from which an instance's slot counts were rounded.

    `slot` is in seconds. The fields are those under `timing` in a result file: see docs/reference/output.md.
    """

    slot: Fraction
    unit: str  # in which the slot is shown
    deadlines: Sequence[Any] | None = None  # kept as Times, and read as texts such as "10 Hz"; None for slots
    durations: Sequence[Any] | None = None
    slot_bound: Fraction | None = None  # after a search for the longest slot: no longer one works
    min_gaps: Sequence[Any] | None = None
    periods: Sequence[Any] | None = None
    sizing: str | None = None  # the formula by which sizes in bytes became the durations

    @property
    def times(self) -> dict[str, Times]:
        """The columns that were not given in slots."""
        fields = vars(self)
        for key in TIMED:
            if fields.get(key) and not isinstance(fields[key], Times):  # a caller's texts are read once
                fields[key] = TIMED[key].times(fields[key])
        return {key: fields[key] for key in TIMED if fields.get(key)}


def _as_texts(key: str) -> property:
    def texts(timing: Timing) -> tuple[str, ...] | None:
        return timing.times[key].texts if vars(timing).get(key) else None

    return property(texts, lambda timing, times: vars(timing).update({key: times}))


for _key in TIMED:
    setattr(Timing, _key, _as_texts(_key))


@dataclass(frozen=True, init=False, eq=False, repr=False)
@with_columns(COLUMNS)
class Instance:
    """Tasks that share resources. An Instance is immutable, and is accepted wherever deadlines are.

    `deadlines` bound each task's first start and the distance from start to start, in slots.
    `visits` is one count for all, a count for each task, or None for forever.
    `durations` are the consecutive slots that a visit holds, 1 by default.
    `min_gaps` bound the distance from start to start from below. With them, a finite schedule may idle.
    `periods` are the gaps that `plan` aims at and that offsets repeat at: the deadlines, unless given
    beside minimum gaps.
    `more` are the other keys of an instance in docs/reference/output.md, such as `resources`, `fixed_offsets`
    and `after`. All are kept read-only, with one item a task.
    """

    deadlines: Ints
    visits: Ints | None
    durations: Ints
    names: tuple[str, ...] | None
    timing: Timing | None
    min_gaps: Ints | None
    periods: Ints
    resources: tuple[tuple[str, ...], ...] | None
    after: tuple[tuple[int, ...], ...] | None
    senders: tuple[str, ...] | None
    calendars: tuple[str, ...] | None
    shares: Ints | None

    def __init__(
        self,
        deadlines: Numbers,
        visits: int | Numbers | None = None,
        *,
        durations: int | Numbers | None = None,
        min_gaps: int | Numbers | None = None,
        periods: int | Numbers | None = None,
        names: Sequence[str] | None = None,
        timing: Timing | None = None,
        **more: Any,
    ) -> None:
        checked = whole_numbers(deadlines, "deadline")
        if not (size := len(checked)):
            raise InputError("no deadlines given: an instance needs at least one task")
        fields = vars(self)
        fields.update(_ABSENT, deadlines=checked, periods=checked, timing=timing, system=False)
        if durations is None:  # the usual case takes no pass over an array
            fields.update(durations=repeated(1, size), unit_durations=True)
            if visits is None or type(visits) is int:
                fields["slots"] = size * (visits or 1)
        more.update(visits=visits, durations=durations, names=names, min_gaps=min_gaps, periods=periods)
        for key, values in more.items():
            if key not in COLUMNS:
                raise InputError(f"a task has no {key!r}: it has {', '.join(COLUMNS)}")
            if values is not None:
                fields[key] = COLUMNS[key].checked(values, size)
                fields["system"] |= key in OF_SYSTEMS
        if self.names is not None and len(set(self.names)) < size:
            self._refuse_twins(self.names)
        if self.slots > MAX_SLOTS:
            raise InputError(f"the visits fill more than the limit of {MAX_SLOTS:,} slots in all")
        if self.min_gaps is not None:
            self._check_windows(self.min_gaps)
        elif periods is not None:
            raise InputError("periods lie between minimum gaps and deadlines: give min_gaps as well")
        if self.system:
            self._settle_system()
        if not more.keys().isdisjoint(OF_ELASTIC):
            self._settle_elastic()

    def _settle_elastic(self) -> None:
        """A task that asks for a period or has a share is elastic. Its share is 1 by default."""
        asked, shares = self.times("asked_periods"), self.times("shares")
        elastic = (asked != EMPTY) | (shares != EMPTY)
        if not elastic.any():
            vars(self).update(dict.fromkeys(OF_ELASTIC))
            return
        if self.visits is not None:
            raise InputError("elastic tasks are served forever, and so take no visit counts")
        for task in np.flatnonzero(elastic & self.anchored)[:1].tolist():
            cause = "keeps its period, as it has a fixed offset, a range or a chain"
            raise InputError(f"{self.label(task)} {cause}: give it a plain period, with no floor or share")
        shares = whole_numbers(np.where(elastic, np.maximum(shares, 1), EMPTY), "share", EMPTY, MAX_SHARE)
        vars(self).update(asked_periods=asked, shares=shares)

    def _settle_system(self) -> None:
        """Drop the columns that say nothing, check the others, and make the periods that they need exact."""
        fields = vars(self)
        if not any(self.after or ()):
            fields.update(after=None, within=None)
        for key in (*OFFSET_KEYS, "within"):
            if (most := self.times(key).max()) > MAX_OFFSET:
                raise InputError(f"a {COLUMNS[key].noun} passes the limit of {MAX_OFFSET:,} slots")
            fields[key] = None if most == EMPTY else fields[key]
        if fields["kept_offsets"] is None:
            fields["kept_resources"] = None
        fields["system"] = any(fields[key] is not None for key in OF_SYSTEMS)
        if self.visits is not None:
            others = (key for key in self.columns if key in OF_SYSTEMS)
            allow_only(others, "a schedule with visit counts")
        low, high = self.ranges
        for task in np.flatnonzero(low > high)[:1].tolist():
            raise InputError(f"{self.label(task)} must start from slot {low[task]}, and by slot {high[task]}")
        in_order(self.after or (), self.label)
        if self.anchored.any():
            least = 0 if self.min_gaps is None else self.min_gaps
            for key, own in ("deadlines", self.deadlines), ("min_gaps", least):
                fields[key] = whole_numbers(np.where(self.anchored, self.periods, own), key, least=0)

    def _refuse_twins(self, names: tuple[str, ...]) -> None:
        """A name may repeat only on other resources."""
        first: dict[tuple[str, str], int] = {}
        for index, name in enumerate(names):
            for resource in self.resources[index] if self.resources else [""]:
                if (other := first.setdefault((name, resource), index)) != index:
                    raise InputError(f"name at index {index} repeats {name!r} from index {other}")

    def _check_windows(self, least: Ints) -> None:
        for task in np.flatnonzero((least > self.periods) | (self.periods > self.deadlines))[:1]:
            low, high = f"minimum gap, {least[task]}", f"deadline, {self.deadlines[task]}"
            if least[task] > self.deadlines[task]:
                raise InputError(f"{self.label(task)} has its {low}, above its {high}")
            raise InputError(f"the period of {self.label(task)} must lie between its {low}, and its {high}")
        if self.visits is not None and ((self.visits - 1.0) * least).max() >= MAX_SLOTS:
            raise InputError(
                f"the minimum gaps spread the visits over more than the limit of {MAX_SLOTS:,} slots"
            )

    def __len__(self) -> int:
        return len(self.deadlines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        columns = binding(self.columns).items()
        kept = ((key, own if isinstance(own, tuple) else own.tobytes()) for key, own in columns)
        return *kept, self.names, self.timing

    def __repr__(self) -> str:
        visits = self.visits if self.visits is None else self.common_visits or brief(self.visits)
        others = (own for own in binding(self.columns).items() if own[0] not in ("deadlines", "visits"))
        listed = "".join(f", {key}={brief(values)}" for key, values in others)
        return f"Instance({brief(self.deadlines)}, visits={visits}{listed})"

    @property
    def columns(self) -> dict[str, Any]:
        """The arguments that make this instance, apart from `timing`. Those at their default are left out."""
        fields = vars(self)
        found = {
            key: fields[key] for key in (COLUMNS if self.system else _PLAIN) if fields.get(key) is not None
        }
        if self.unit_durations:
            del found["durations"]
        if self.min_gaps is None or not self.own_periods:
            del found["periods"]
        return found

    @property
    def features(self) -> Features:
        """What a method must keep, beside the deadlines."""
        found = visit_features(self.visits)
        for key in self.columns:
            found |= COLUMNS[key].feature
        return found - MIN_GAPS if self.min_gaps is not None and not self.spaced else found

    @cached_property
    def system(self) -> bool:
        """Whether the tasks have resources, fixed offsets, ranges, chains or kept offsets."""
        return any(vars(self).get(key) is not None for key in OF_SYSTEMS)

    @cached_property
    def resource_names(self) -> tuple[str, ...]:
        """All resources that some task may use; none if there is only the unnamed one."""
        return tuple(dict.fromkeys(chain(*dict.fromkeys(self.resources or ()))))

    def times(self, key: str) -> Ints:
        """A column of slots whose cells may be empty, which is -1."""
        values: Ints | None = vars(self).get(key)
        return repeated(EMPTY, len(self)) if values is None else values

    @cached_property
    def ranges(self) -> tuple[Ints, Ints]:
        """The earliest and the latest first start that each task's fixed offset and range allow."""
        fixed, lows, highs = map(self.times, RANGE_KEYS)
        highs = np.minimum(*(np.where(own == EMPTY, MAX_VALUE, own) for own in (fixed, highs)))
        return np.maximum(np.maximum(fixed, lows), 0), highs

    @cached_property
    def anchored(self) -> NDArray[np.bool_]:
        """Which tasks have a fixed offset or a range or are in a chain, and so keep their period."""
        found: NDArray[np.bool_] = np.any([self.times(key) != EMPTY for key in RANGE_KEYS], axis=0)
        found[[own for task, before in enumerate(self.after or ()) if before for own in (task, *before)]] = (
            True
        )
        return found

    @property
    def common_visits(self) -> int | None:
        """The visit count that every task shares; None if the counts differ or are forever."""
        if self.visits is None or self.visits.min() != self.visits.max():
            return None
        return int(self.visits[0])

    @cached_property
    def slots(self) -> int:
        """The busy slots of a finite schedule; forever, of one visit to each task."""
        return int(
            np.multiply(self.durations, 1 if self.visits is None else self.visits, dtype=np.float64).sum()
        )

    @cached_property
    def unit_durations(self) -> bool:
        """Whether every visit takes one slot."""
        return bool(self.durations.max() == 1)

    @cached_property
    def spaced(self) -> bool:
        """Whether some minimum gap binds: one that a visit's own duration covers does not."""
        repeats = self.visits is None or self.visits > 1
        return self.min_gaps is not None and bool(np.any((self.min_gaps > self.durations) & repeats))

    @cached_property
    def exact(self) -> bool:
        """Whether every task's minimum gap equals its deadline."""
        return self.min_gaps is not None and np.array_equal(self.min_gaps, self.deadlines)

    @cached_property
    def own_periods(self) -> bool:
        """Whether some period differs from its deadline."""
        return self.periods is not self.deadlines and not np.array_equal(self.periods, self.deadlines)

    def label(self, task: int) -> str:
        """The task's name, or "task 3" for the unnamed task at index 3."""
        return f"task {task}" if self.names is None else self.names[task]

    def subset(self, tasks: Numbers) -> Instance:
        """The instance of the tasks at these indices, in this order, in slots only."""
        chosen = whole_numbers(tasks, "task index", -len(self), len(self) - 1)
        return Instance(**{key: COLUMNS[key].picked(values, chosen) for key, values in self.columns.items()})


def altered(instance: Instance, **changes: Any) -> Instance:
    """The instance with some arguments changed."""
    return Instance(timing=changes.pop("timing", instance.timing), **instance.columns | changes)


def part_of(instance: Instance, tasks: Numbers, without: Container[str] = ()) -> Instance:
    """A `subset` without some columns, which keeps the length of a slot and what each task is called."""
    chosen, timing = np.asarray(tasks, np.int64), instance.timing
    kept = (own for own in instance.columns.items() if own[0] not in without)
    columns = {key: COLUMNS[key].picked(values, chosen) for key, values in kept}
    if instance.names is None:
        columns["names"] = list(map(instance.label, chosen.tolist()))
    kept_timing = timing and Timing(timing.slot, timing.unit)
    if timing and (asked := timing.times.get("asked_periods")):  # a mean rate needs no whole slots
        kept_timing = changed(kept_timing, asked_periods=Times(map(asked.__getitem__, chosen.tolist())))
    return Instance(**columns, timing=kept_timing)


def on_one_resource(instance: Instance, tasks: Numbers) -> Instance:
    """Some tasks of a system, as independent tasks on one empty resource."""
    return part_of(instance, tasks, without=OF_SYSTEMS)


def as_instance(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    durations: int | Numbers | None = None,
    min_gaps: int | Numbers | None = None,
) -> Instance:
    """The instance that the leading arguments of a public function describe."""
    if not isinstance(deadlines, Instance):
        return Instance(deadlines, visits, durations=durations, min_gaps=min_gaps)
    if visits is not None or durations is not None:
        raise InputError("an Instance carries its own visits and durations: do not pass them again")
    if min_gaps is not None:
        raise InputError("an Instance carries its own minimum gaps: do not pass them again")
    return deadlines
