"""Arithmetic on sequences of visits: gaps, conversions between finite and perpetual, and trimming."""

from collections.abc import Callable

import numpy as np

from kvisits.budget import Budget
from kvisits.search.tasks import Tasks
from kvisits.values import Ints

MAX_CYCLE = 50_000_000
BYTES_PER_SLOT = 16


def length_limit(budget: Budget) -> int:
    """The most slots that a cycle may have."""
    return min(MAX_CYCLE, budget.memory // BYTES_PER_SLOT)


def ranks(counts: Ints) -> Ints:
    """0, 1, ..., count - 1 for each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def by_task(served: Ints) -> Ints:
    """The indices of the visits, grouped by task and in order within each."""
    return np.sort(served << 32 | np.arange(len(served))) & 0xFFFFFFFF


def longest_gaps(tasks: Tasks, served: Ints) -> Ints:
    """Each task's longest wait, in a cycle or a finite schedule that serves every task."""
    ends = np.cumsum(tasks.durations[served])
    counts = np.bincount(served, minlength=len(tasks))
    starts = (ends - tasks.durations[served] + 1)[by_task(served)]
    first = np.cumsum(counts) - counts
    previous = np.roll(starts, 1)
    previous[first] = starts[first + counts - 1] - ends[-1] if tasks.visits is None else 0
    return np.maximum.reduceat(starts - previous, first)


def first_visits(cycle: Ints, visits: Ints, tick: Callable[[], None] = lambda: None) -> Ints:
    """The first visits of each task as the cycle repeats, closed up. No gap grows, so no deadline is missed."""
    counts = np.bincount(cycle, minlength=len(visits))
    rank = np.empty_like(cycle)
    rank[by_task(cycle)] = ranks(counts)
    rounds = -((rank - visits[cycle]) // counts[cycle])  # how many times each visit of the cycle is used
    served, filled, done = np.empty(visits.sum(), np.int64), 0, 0
    while (live := rounds > done).any():
        tick()
        cycle, rounds = cycle[live], rounds[live]
        batch = min(int(rounds.min()) - done, 1 + 2**22 // len(cycle))
        served[filled : filled + batch * len(cycle)].reshape(batch, -1)[:] = cycle
        filled, done = filled + batch * len(cycle), done + batch
    return served


def shortest_cut(tasks: Tasks, served: Ints, tries: int) -> Ints | None:
    """The shortest stretch of a valid sequence that can repeat forever, from `tries` starting points.

    This is the cyclic schedule lemma, strengthened: the state need not recur exactly. A stretch repeats
    if each task's wait across its two ends is within the deadline.
    """
    size = len(served)
    times = np.append(0, np.cumsum(tasks.durations[served]))
    order = by_task(served)
    following = np.full(size, size)  # the next visit of the same task
    same = served[order[1:]] == served[order[:-1]]
    following[order[:-1][same]] = order[1:][same]
    best = None
    for begin in np.unique(np.linspace(0, size // 2, tries).astype(np.int64)).tolist():
        end = size if best is None else min(size, begin + len(best) - 1)
        window = served[begin:end]
        first = np.full(len(tasks), end)
        first[window[::-1]] = np.arange(end - 1, begin - 1, -1)
        if first.max() == end:
            continue
        # A cut after a visit and before the task's next fails once it is later than this.
        latest = times[begin:end] + np.minimum(tasks.deadlines, times[-1])[window] - (times[first] - times[begin])[window]
        low, high = np.searchsorted(times, latest, side="right"), following[begin:end] + 1
        bad = low < high
        failing = np.cumsum(np.bincount(low[bad], minlength=size + 2) - np.bincount(high[bad], minlength=size + 2))
        cuts = np.flatnonzero(failing[first.max() + 1 : end + 1] == 0)
        if cuts.size:
            best = served[begin : first.max() + 1 + cuts[0]]
    return best


def trimmed(tasks: Tasks, cycle: Ints) -> Ints:
    """The shortest cycle that a bounded effort can cut from this one."""
    tries = min(6, 2_000_000 // len(cycle))
    cut = shortest_cut(tasks, np.tile(cycle, 2), tries) if tries else None
    return cycle if cut is None or len(cut) >= len(cycle) else cut


def visits_needed(tasks: Tasks, longest: int) -> Ints:
    """For each cycle length L up to `longest`, the slots its visits fill: each task needs ceil(L / deadline)."""
    counts = (longest - 1) // tasks.deadlines + 1
    due = ranks(counts) * np.repeat(tasks.deadlines, counts) + 1
    return np.cumsum(np.bincount(due, np.repeat(tasks.durations, counts), longest + 1).astype(np.int64))


def possible_lengths(tasks: Tasks, longest: int) -> Ints:
    """The lengths up to `longest` that counting does not rule out for a cycle."""
    return np.flatnonzero(visits_needed(tasks, longest) <= np.arange(longest + 1))[1:]
