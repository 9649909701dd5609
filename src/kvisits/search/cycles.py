"""Arithmetic on sequences of visits: gaps, conversions between finite and perpetual, and trimming."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.budget import Budget
from kvisits.engine.counting import ranks
from kvisits.engine.portfolio import Work
from kvisits.model import IDLE
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints, Poll

Lengths: TypeAlias = NDArray[np.int32]

BYTES_PER_SLOT = 16
TRIMMED_VISITS = 1_000_000
BYTES_PER_CUT = 200  # for each visit of a cycle that is trimmed
BLOCK = 1 << 14  # lengths that are counted at a time


def length_limit(budget: Budget) -> int:
    """The most slots that a cycle may have."""
    return min(budget.longest, budget.memory // BYTES_PER_SLOT)


def by_task(served: Ints) -> Ints:
    """The indices of the visits, grouped by task and in order within each."""
    return np.sort(served << 32 | np.arange(len(served))) & 0xFFFFFFFF


def longest_gaps(tasks: SortedTasks, served: Ints) -> Ints:
    """Each task's longest gap in a finite schedule that serves every task."""
    counts = np.bincount(served, minlength=len(tasks))
    starts = (np.cumsum(tasks.durations[served]) - tasks.durations[served] + 1)[by_task(served)]
    first = np.cumsum(counts) - counts
    previous = np.roll(starts, 1)
    previous[first] = 0
    return np.maximum.reduceat(starts - previous, first)


def first_visits(cycle: Ints, visits: Ints, poll: Poll = lambda: None) -> Ints:
    """The first visits of each task as the cycle repeats, closed up. No gap grows, so this is valid."""
    counts = np.bincount(cycle, minlength=len(visits))
    rank = np.empty_like(cycle)
    rank[by_task(cycle)] = ranks(counts)
    rounds = -((rank - visits[cycle]) // counts[cycle])  # how many times each visit of the cycle is used
    served, filled, done = np.empty(visits.sum(), np.int64), 0, 0
    while (live := rounds > done).any():
        poll()
        cycle, rounds = cycle[live], rounds[live]
        batch = min(int(rounds.min()) - done, 1 + 2**22 // len(cycle))
        served[filled : filled + batch * len(cycle)].reshape(batch, -1)[:] = cycle
        filled, done = filled + batch * len(cycle), done + batch
    return served


def unrolled(starts: Ints, owners: Ints, lengths: Ints, visits: Ints, durations: Ints) -> Ints:
    """The first visits of each task, in their own slots and with all others idle.

    Task `owners[i]` starts in slot `starts[i]`, in rising order, and again each time its length has passed.
    """
    counts, task = np.bincount(owners), np.repeat(np.arange(len(visits)), visits)
    laps, turn = np.divmod(ranks(visits), counts[task])
    times = starts[by_task(owners)][(np.cumsum(counts) - counts)[task] + turn] + laps * lengths[task]
    return in_sequence(times, task, durations)


def in_sequence(starts: Ints, owners: Ints, durations: Ints, length: int | None = None) -> Ints:
    """The visits and idle slots in order, from the first visit to the last, or through `length` slots."""
    order = np.argsort(starts)
    owners, inner = owners[order], durations[owners[order]] - 1  # slots that are no items
    places = starts[order] - starts.min() - np.cumsum(inner) + inner
    served = np.full(places[-1] + 1 if length is None else length - inner.sum(), IDLE)
    served[places] = owners
    return served


def cut_from(tasks: SortedTasks, served: Ints) -> Ints | None:
    """The shortest beginning of a valid sequence that can repeat forever.

    This is the cyclic schedule lemma, strengthened: the state need not recur exactly. A stretch repeats
    if each task's wait across its two ends is within the deadline.
    """
    size, counts = len(served), np.bincount(served, minlength=len(tasks))
    if not counts.all():
        return None
    times = np.append(0, np.cumsum(tasks.durations[served]))
    order = by_task(served)
    first = order[np.cumsum(counts) - counts]
    following = np.empty_like(served)  # the next visit of the same task
    following[order[:-1]] = order[1:]
    following[order[np.cumsum(counts) - 1]] = size
    # A cut between a visit and the task's next one fails once it is later than `latest`.
    latest = times[:-1] + (np.minimum(tasks.deadlines, times[-1]) - times[first])[served]
    low = np.maximum(latest + 1, 0) if tasks.unit_durations else np.searchsorted(times, latest, side="right")
    high = following + 1
    bad = low < high
    failing = np.cumsum(
        np.bincount(low[bad], minlength=size + 2) - np.bincount(high[bad], minlength=size + 2)
    )
    shortest = int(first.max()) + 1
    cuts = np.flatnonzero(failing[shortest : size + 1] == 0)
    return served[: shortest + cuts[0]] if cuts.size else None


def trimmed(tasks: SortedTasks, cycle: Ints, budget: Budget) -> Ints:
    """The shortest cycle that can be cut from this one at a few starting points."""
    for _ in range(min(3, min(TRIMMED_VISITS, budget.memory // BYTES_PER_CUT) // len(cycle))):
        cut = cut_from(tasks, cycle)
        turn, cycle = len(cycle) // 3, cycle if cut is None else cut
        cycle = np.concatenate([cycle[-turn % len(cycle) :], cycle[: -turn % len(cycle)]])
    return cycle


def visits_needed(tasks: SortedTasks, lengths: range) -> Ints:
    """For each of these consecutive cycle lengths L, the slots its visits fill: ceil(L / deadline) a task.

    If a task's minimum gap leaves no room for that many, the number is above L.
    """
    low, size = lengths.start, len(lengths)
    earlier = (low - 1) // tasks.deadlines
    counts = (lengths[-1] - 1) // tasks.deadlines + 1 - earlier
    visit = ranks(counts) + np.repeat(earlier, counts)
    due = np.maximum(visit * np.repeat(tasks.deadlines, counts) + 1 - low, 0)
    needed = np.cumsum(np.bincount(due, np.repeat(tasks.durations, counts), size).astype(np.int64))
    needed += earlier @ tasks.durations
    if tasks.min_gaps is not None:
        room = np.clip((visit + 1) * np.repeat(tasks.min_gaps, counts) - low, due, size)
        barred = np.bincount(due, minlength=size + 1) - np.bincount(room, minlength=size + 1)
        needed[np.cumsum(barred[:-1]) > 0] = lengths.stop
    return needed


def possible_lengths(tasks: SortedTasks, longest: int) -> Work[tuple[Lengths, Lengths]]:
    """The cycle lengths up to `longest` that counting allows, and the slots that the visits fill in each."""
    every = range(max(tasks.length, int(tasks.least.max())), longest + 1)
    lengths, filled = np.empty(len(every), np.int32), np.empty(len(every), np.int32)
    found, size = 0, max(BLOCK, len(tasks))
    for first in range(0, len(every), size):
        block = every[first : first + size]
        needed = visits_needed(tasks, block)
        fits = np.flatnonzero(needed <= np.arange(block.start, block.stop))
        place, found = slice(found, found + len(fits)), found + len(fits)
        lengths[place], filled[place] = block.start + fits, needed[fits]
        yield 30 * (len(block) + len(tasks))
    return lengths[:found], filled[:found]


def coverable_lengths(tasks: SortedTasks, longest: int) -> Work[tuple[Ints, Ints]]:
    """For covering, the lengths L that floor(L / period) visits a task can fill, and those visits."""
    most = longest // tasks.deadlines
    visits = np.cumsum(
        np.bincount((ranks(most) + 1) * np.repeat(tasks.deadlines, most), minlength=longest + 1)
    )
    lengths = 1 + np.flatnonzero(visits[1:] >= np.arange(1, longest + 1))
    yield 30 * (longest + len(tasks))
    return lengths, visits[lengths]
