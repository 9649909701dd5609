"""Refuting a few tasks with many visits, whose counts of visits left multiply the states of the exact search.

Go breadth first, and merge the states that have the same slacks into one in which each task has the fewest
visits left of any. Leaving out a task's last visits never hurts a deadline, so if one of those states can
finish, the merged one can. If none is left, there is no schedule. One that finishes proves nothing.

A result reports this method as "search".
"""

import heapq
import math
from collections.abc import Iterator
from itertools import chain, compress
from typing import TypeAlias

from kvisits.engine.answer import no
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy
from kvisits.search.sorted_tasks import SortedTasks

Row: TypeAlias = tuple[int, ...]
State: TypeAlias = tuple[Row, Row]  # each task's visits left, and its slack while it has any

WIDEST = 2000  # states in one layer, beyond which merging gains too little


def state_bytes(tasks: int) -> int:
    """What a state of so many tasks takes in a dictionary."""
    return 400 + 48 * tasks


def moves(state: State, deadlines: list[int], durations: list[int]) -> Iterator[tuple[int, State]]:
    """Each task that can be served next without a deadline passing, and the state after that."""
    lefts, slacks = state
    least, second = heapq.nsmallest(2, chain(compress(slacks, lefts), [math.inf] * 2))
    for task in compress(range(len(lefts)), lefts):
        left, duration = lefts[task] - 1, durations[task]
        slack = deadlines[task] - duration + 1 if left else 0
        if duration < (second if slacks[task] == least else least) and (slack > 0 or not left):
            later = [old and old - duration for old in slacks]
            later[task] = slack
            yield task, ((*lefts[:task], left, *lefts[task + 1 :]), tuple(later))


def merged_search(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Refute finite tasks without minimum gaps. It leaves no certificate, and finds no schedule."""
    assert tasks.visits is not None and tasks.min_gaps is None
    deadlines, durations = tasks.deadlines.tolist(), tasks.durations.tolist()
    widest = min(WIDEST, budget.memory // (4 * state_bytes(len(tasks))))
    layer: dict[Row, Row] = {tuple(deadlines): tuple(tasks.visits.tolist())}
    while layer:
        states, layer = layer, {}
        for slacks, lefts in states.items():
            if not any(lefts) or len(layer) > widest:
                return None
            for _, (fewer, later) in moves((lefts, slacks), deadlines, durations):
                layer[later] = tuple(map(min, fewer, layer.get(later, fewer)))
            yield (3 + 2 * len(tasks)) * MICROSECOND
    return no("search", "every order of visits misses a deadline")
