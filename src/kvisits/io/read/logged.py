"""Logs that are tables of a time and a task, read in blocks into two arrays."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, chain, islice, product
from typing import Any, overload

import numpy as np

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read import framerows
from kvisits.io.read.columns import Column, note_choices, note_unused
from kvisits.io.read.events import SLOT_TITLES, TIME_TITLES
from kvisits.io.read.finding import Table
from kvisits.io.read.frames import ID
from kvisits.io.read.moments import DATE, Clock, Counts, Moments, common_steps, joined
from kvisits.io.read.rows import BLOCK_ROWS
from kvisits.io.read.served import Served
from kvisits.io.read.traffic import float_steps
from kvisits.model.times import Times
from kvisits.model.titles import NAME, Role
from kvisits.model.units import SECONDS, SLOTS, decimal
from kvisits.timed.tasks import Tasks

ROLES = {
    "time": Role(
        TIME_TITLES,
        SLOT_TITLES,
        last=r"(elapsed|abs|absolute|utc) time|time (utc|of day)|time ?stamp epoch|timestamps",
        words=("timestamp",),
    ),
    "date": Role("date", numeric=False, spare=True),
    "task": NAME._replace(
        loose=f"{NAME.loose}|event", last=rf"frame( name)?|{framerows.CAN_IDS}|{ID.loose}|addr(ess)?"
    ),
    **framerows.ROLES,
}

_COUNTER_BITS = 32, 31, 24, 16


class Events(Sequence[tuple[Fraction, int]]):
    """A log's (time, task) pairs, kept as whole numbers of `step`."""

    def __init__(self, counts: Counts, tasks: Counts, step: Fraction) -> None:
        self.counts, self.tasks, self.step = counts, tasks, step

    def __len__(self) -> int:
        return len(self.tasks)

    @overload
    def __getitem__(self, index: int) -> tuple[Fraction, int]: ...
    @overload
    def __getitem__(self, index: slice) -> list[tuple[Fraction, int]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[own] for own in range(len(self))[index]]
        return int(self.counts[index]) * self.step, int(self.tasks[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Events) and list(self) == list(other)

    def in_steps(self) -> Iterator[tuple[int, int]]:
        """The pairs in order of time, with each time as its number of steps."""
        counts, tasks = self.counts, self.tasks
        if (counts[1:] < counts[:-1]).any():
            order = np.argsort(counts, kind="stable")
            counts, tasks = counts[order], tasks[order]
        blocks = (slice(low, low + BLOCK_ROWS) for low in range(0, len(tasks), BLOCK_ROWS))
        return chain.from_iterable(
            zip(counts[own].tolist(), tasks[own].tolist(), strict=True) for own in blocks
        )


def table_events(table: Table, tasks: Tasks, unit: str, channel: str | None) -> tuple[Events, str]:
    """The events in a table with ROLES, and how it writes its times. `unit` is that of bare numbers."""
    blocks = _dated(table.blocks())
    first = next(blocks)
    served = Served(first, tasks, table.picks, channel)
    used = {role: first[role] for role in ("time", "date", *served.roles) if role in first}
    note_choices(used)
    note_unused(used.values())
    floats = framerows.is_python_can(first)
    times = _Times(first["time"], tasks, unit or "s" * floats)

    def timed() -> Iterator[dict[str, Column]]:
        for columns in chain([first], blocks):
            times.add(columns["time"])
            yield columns

    with _uncollected():
        owners = served.read(timed())
    counts, steps = _as_floats(times.joined()) if floats else times.joined()
    events, unit = Events(counts, owners, Fraction(1, steps)), times.clock.unit
    if times.back:
        if unit != DATE and (wrap := _wrap(events, SECONDS.get(unit, Fraction(1)))):
            index, bits = wrap
            before, after = (decimal(events[at][0] / SECONDS.get(unit, 1)) for at in index)
            raise InputError(
                f"{times.place(index[1])}: the time goes from {before} to {after}, "
                f"as when a {bits}-bit counter wraps around: add its range to the times after each wrap"
            )
        note(
            f"{times.back}, so the rows are taken in order of time; if a clock was reset there, split the log"
        )
    return events, unit or SLOTS


def _as_floats(times: Moments) -> Moments:
    """Seconds without the digits that are only the error of a float."""
    steps = float_steps(int(times.counts.max()) / times.steps)
    if times.steps <= steps:
        return times
    return Moments.of((2 * steps * times.counts.astype(object) + times.steps) // (2 * times.steps), steps)


def _dated(blocks: Iterator[dict[str, Column]]) -> Iterator[dict[str, Column]]:
    """The blocks with each time of day joined to its date, where that has a column of its own."""
    day = ""
    for columns in blocks:
        times, dates = columns["time"], columns.get("date")
        if dates and re.match(r"\s*\d\d?:\d\d", times.cells[0]):
            own = (cell.strip().removesuffix(" 00:00:00") for cell in dates.cells)
            first, *days = accumulate(own, lambda above, cell: cell or above, initial=day)
            if re.match(r"\d{4}", day := days[-1]):
                columns["time"] = replace(
                    times, cells=list(map(" ".join, zip(days, times.cells, strict=True)))
                )
            elif other := next(
                (index + 1 for index, cell in enumerate(days) if cell != (first or days[0])), 0
            ):
                raise InputError(
                    f"{dates.place(other - 1)}: the date changes, so write each as in 2030-12-31"
                )
        yield columns


@contextmanager
def _uncollected() -> Iterator[None]:
    """Pause the search for cycles. Rows make none, and looking at each would double the time to read it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Times:
    """The times of the blocks so far."""

    def __init__(self, first: Column, tasks: Tasks, unit: str) -> None:
        if unit and (titled := first.unit()) not in ("", unit):
            raise InputError(f"column {first.title!r} is in {titled}, which contradicts the unit {unit}")
        self.clock, self.title = (
            Clock(first, unit or SLOTS * first.title.lower().startswith("slot")),
            first.title,
        )
        if not self.clock.unit and (isinstance(tasks.deadlines, Times) or tasks.slot):
            raise InputError(
                f"column {first.title!r} has no unit: title it 'time (ms)', say, or give --time-unit"
            )
        self.blocks: list[Moments] = []
        self.rows: list[Sequence[int] | Counts] = []
        self.back = ""  # where the time first goes back

    def add(self, column: Column) -> None:
        counts, steps = block = self.clock.read(column)
        last = self.blocks[-1] if self.blocks else Moments(counts[:1], steps)
        drops = np.append(
            int(counts[0]) * last.steps < int(last.counts[-1]) * steps, counts[1:] < counts[:-1]
        )
        if not self.back and drops.any():
            index = int(drops.argmax())
            if self.clock.unit != DATE and ":" in column.cells[index]:
                raise InputError(
                    f"{column.place(index)}: the clock goes back; a log past midnight needs dates"
                )
            self.back = f"{column.place(index)}: the time goes back"
        self.blocks.append(block)
        self.rows.append(column.rows if isinstance(column.rows, range) else np.array(column.rows, np.int32))

    def joined(self) -> Moments:
        self.clock.confirm()
        steps = common_steps([block.steps for block in self.blocks])
        self.blocks.reverse()
        return Moments(joined([self.blocks.pop().finer(steps) for _ in self.rows]), steps)

    def place(self, index: int) -> str:
        return f"row {next(islice(chain.from_iterable(self.rows), index, None))}, column {self.title!r}"


def _wrap(events: Events, unit: Fraction) -> tuple[tuple[int, int], int] | None:
    """The events on either side of a counter's wrap, and the counter's bits.

    It ticks in `unit`, or in a decimal part of it that the log resolves. At a wrap, a task's time drops from
    the top of the counter's range by that range, less about one of its usual gaps.
    """
    order = np.argsort(events.tasks, kind="stable")
    own = events.tasks[order[1:]] == events.tasks[order[:-1]]
    step = events.step / unit
    top = float(int(events.counts.max()) * step)
    gaps = np.diff(events.counts[order])[own].astype(float) * float(step)
    usual, deepest = 4 * gaps.max(initial=0), gaps.min(initial=0)
    for places, bits in product(range(10), _COUNTER_BITS):
        span = 2**bits / 10**places
        slack = min(max(usual, span / 1000), span / 8)
        at_top = 0 < span - top <= slack or 0 < span / 2 - top <= slack  # the second if it has a sign
        if step * 10**places <= 1 and usual < span and at_top and 0 <= span + deepest <= slack:
            drops = np.flatnonzero(own)[gaps < -span / 2]
            first = drops[order[drops + 1].argmin()]
            return (int(order[first]), int(order[first + 1])), bits
    return None
