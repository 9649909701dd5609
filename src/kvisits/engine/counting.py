"""Density and overload: the counting arguments that come before every search."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from kvisits.engine.answer import Answer, no
from kvisits.model import Instance
from kvisits.values import Ints, Poll

LOOK_AHEAD = 20_000_000
BLOCK = 1 << 14  # slots that are looked at together


def density(deadlines: Ints, durations: Ints | int = 1, poll: Poll = lambda: None) -> Fraction:
    """The exact sum of duration / deadline."""
    shares = [Fraction(work, deadline) for deadline, work in _grouped(deadlines, durations)]
    while len(shares) > 1:  # adding in pairs keeps the denominators small for as long as possible
        pairs, shares = shares, []
        for i in range(0, len(pairs), 2):
            poll()
            shares.append(sum(pairs[i : i + 2], Fraction()))
    return shares[0]


def density_is_low(
    deadlines: Ints, durations: Ints | int, low: Callable[[Fraction], bool], poll: Poll
) -> bool:
    """Whether `low`, which holds up to some threshold, holds for the density. Exact, and mostly quick."""
    for least, most in _enclosures(deadlines, durations):
        if (verdict := low(most)) or not low(least):
            return verdict
    return low(density(deadlines, durations, poll))


def too_dense(instance: Instance, poll: Poll) -> Answer | None:
    """A refutation for a perpetual instance if its density is above 1."""
    if density_is_low(instance.deadlines, instance.durations, lambda load: load <= 1, poll):
        return None
    amount = ""
    if len(instance) <= 8:
        shown = sum(map(Fraction, instance.durations.tolist(), instance.deadlines.tolist()), Fraction())
        amount = f"{shown}, " if shown.denominator < 10**6 else ""
    return no("density", f"the density is {amount}above 1", {"kind": "density"})


def _enclosures(deadlines: Ints, durations: Ints | int) -> Iterator[tuple[Fraction, Fraction]]:
    estimate = float((durations / deadlines).sum())
    error = estimate * (len(deadlines) + 4) / 2**52  # twice what n + 4 roundings of 2^-53 each can do
    yield Fraction(estimate - error), Fraction(estimate + error)
    groups = _grouped(deadlines, durations)
    floor = sum((work << 128) // deadline for deadline, work in groups)
    yield Fraction(floor, 2**128), Fraction(floor + len(groups), 2**128)


def _grouped(deadlines: Ints, durations: Ints | int) -> list[tuple[int, int]]:
    distinct, group = np.unique(deadlines, return_inverse=True)
    work = np.bincount(group, np.broadcast_to(durations, len(deadlines))).astype(np.int64)
    return list(zip(distinct.tolist(), work.tolist(), strict=True))


def binding(deadlines: Ints, work: Ints) -> int:
    """How many of these sorted tasks matter, given the slots that each fills in all.

    A deadline beyond the length of the schedule never expires, so that task can go last. That shortens
    the rest, and so on.
    """
    if deadlines[-1] <= work.sum():
        return len(deadlines)
    matters = np.flatnonzero(deadlines <= np.cumsum(work))
    return int(matters[-1]) + 1 if matters.size else 0


def ranks(counts: Ints) -> Ints:
    """0, 1, ..., count - 1 for each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def overload(deadlines: Ints, durations: Ints, visits: Ints, poll: Poll) -> Answer | None:
    """A refutation if, by some slot t up to LOOK_AHEAD, more than t slots of work must be finished."""

    def due_by(slot: int) -> Ints:
        poll()
        return np.minimum(np.maximum(slot + 1 - durations, 0) // deadlines, visits)

    horizon, block = min(int(visits @ durations), LOOK_AHEAD), max(BLOCK, len(deadlines))
    low, before = 0, np.zeros(len(deadlines), np.int64)  # the slots looked at, and the visits due in them
    while low < horizon:
        high = min(low + block, horizon)
        while (counts := due_by(high) - before).sum() > 2 * block:
            high = (low + high + 1) // 2
        if (before + counts) @ durations > low + 1:
            task = np.repeat(np.arange(len(counts)), counts)
            visit = before[task] + ranks(counts) + 1
            finish = visit * deadlines[task] + durations[task] - 1
            work = np.cumsum(np.bincount(finish - low - 1, durations[task], high - low)) + before @ durations
            for index in np.flatnonzero(work > np.arange(low + 1, high + 1))[:1].tolist():
                slot, what = low + 1 + index, "visits" if durations.max() == 1 else "slots of work"
                reason = f"{int(work[index]):,} {what} fall due by slot {slot:,}"
                return no("overload", reason, {"kind": "overload", "slot": slot})
        low, before = high, before + counts
    return None
