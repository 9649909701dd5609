"""The exact search for a cycle, as several walks that share their dead states and so can use several cores.

One walk keeps the order of moves that refutes soonest. A poor early move can hold it for ever, so the others
restart in another order whenever they stall. With many tasks a walk may go on for thousands of visits and
never meet a state again. A stretch whose ends nearly meet is closed into a cycle, which annealing repairs.

There is a walk for each worker, from two to eight.
"""

import math
from collections.abc import Iterator
from threading import Lock

import numpy as np

from kvisits._native import Outcome, StateSearch
from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import LONGEST_SLICE, MICROSECOND, MILLISECOND, Strategy, Work, drive, efforts
from kvisits.search import states
from kvisits.search.cycles import by_task, length_limit
from kvisits.search.cyclic.annealing import repaired
from kvisits.search.sorted_tasks import MAX_NATIVE_DEADLINE, SortedTasks
from kvisits.values import Ints

MOST_WALKS = 8
SHARDS = 64
STALL_WORK = MILLISECOND  # the least work without going deeper after which a walk restarts
STALL_WORK_PER_VISIT = 20 * MICROSECOND  # a long walk is worth more
WEIGHT_NOISE = 0.1
FIRST_CLOSING = 10 * MILLISECOND  # a small search needs no help
GROWTH = 1.5  # of a walk between two attempts to close it
FADING = 0.99  # of that mark at each restart
STRETCHES = 3
PAIRS_PER_VISIT = 100
CLOSING_MEMORY = 1 / 8
BYTES_PER_CELL = 40  # for each task and visit of a walk that is closed


def walks(tasks: SortedTasks, budget: Budget) -> list[Strategy]:
    """Strategies that each decide perpetual tasks without minimum gaps, unless memory runs out."""
    number = min(max(budget.workers, 2), MOST_WALKS)
    part = budget.with_memory(CLOSING_MEMORY / number)
    lock, searches = Lock(), list[StateSearch]()

    def walk(index: int) -> Strategy:
        with lock:
            rest = budget.with_memory(1 - CLOSING_MEMORY)
            search = searches[0].fork() if searches else states.start(tasks, rest, shards=SHARDS)
            searches.append(search)
        random = np.random.default_rng([budget.seed, index]) if index else None
        outcome, cycle = yield from _walk(tasks, search, random, part)
        with lock:
            searches.remove(search)
        return (
            (yield from states.verdict(tasks, search, outcome, budget))
            if cycle is None
            else yes("search", cycle)
        )

    return [walk(index) for index in range(number)] if tasks.deadlines[-1] <= MAX_NATIVE_DEADLINE else []


def _walk(
    tasks: SortedTasks, search: StateSearch, random: np.random.Generator | None, budget: Budget
) -> Work[tuple[Outcome, Ints | None]]:
    """Run until the search ends or its path closes to a cycle. Without `random`, it never restarts."""
    spent, closed = 0.0, 0.0
    for effort in efforts():
        if random is not None:
            _restart(tasks, search, random)
        deepest, stalled = 0, 0.0
        while random is None or stalled < effort * (STALL_WORK + STALL_WORK_PER_VISIT * deepest):
            work = min(STALL_WORK + spent / 100, LONGEST_SLICE)
            if (outcome := (yield from drive(search.run, work, spent))) != Outcome.RUNNING:
                return outcome, None
            spent += work
            stalled = stalled + work if search.deepest() == deepest else 0
            deepest = search.deepest()
            if spent > FIRST_CLOSING and deepest > GROWTH * closed:
                closed = deepest
                if (
                    cycle := (yield from _closed(tasks, search, spent / (2 * STRETCHES), budget))
                ) is not None:
                    return Outcome.FOUND, cycle
        closed *= FADING
    raise AssertionError("the efforts never end")


def _restart(tasks: SortedTasks, search: StateSearch, random: np.random.Generator) -> None:
    """Long visits are the hard ones to place, so some walks take them at the first chance."""
    sizes = tasks.durations / tasks.durations.max()
    weights = np.exp(WEIGHT_NOISE * random.uniform(-1, 1, len(tasks))) * sizes ** random.uniform(-1, 1)
    search.restart(weights, -sizes * random.uniform(0, 1 / 2))


def _closed(tasks: SortedTasks, search: StateSearch, work: float, budget: Budget) -> Work[Ints | None]:
    """A cycle made from the search's present path."""
    walk = search.solution()[-budget.memory // (BYTES_PER_CELL * len(tasks)) :]
    walk = states.take_turns(tasks, walk, budget)
    for attempt, stretch in enumerate((yield from _stretches(tasks, walk))):
        if tasks.slots(stretch) <= length_limit(budget):
            cycle = yield from repaired(tasks, stretch, work, budget, attempt)
            if cycle is not None:
                return cycle
    return None


def _stretches(tasks: SortedTasks, walk: Ints) -> Work[list[Ints]]:
    """The few stretches of the walk that are least late when they repeat."""
    size, times = len(walk), np.append(0, np.cumsum(tasks.durations[walk]))
    if not tasks.counts(walk).all():
        return []
    # Before each visit: when each task falls due, and when the walk next serves it.
    far = 2 * (times[-1] + tasks.deadlines[-1])
    dues, nexts = np.full((size, len(tasks)), -far), np.full((size, len(tasks)), far)
    dues[np.arange(1, size), walk[:-1]] = (times[:-1] + tasks.deadlines[walk])[:-1]
    nexts[np.arange(size), walk] = times[:-1]
    slacks = np.maximum.accumulate(dues) - times[:-1, None]
    needs = np.minimum.accumulate(nexts[::-1])[::-1] - times[:-1, None]
    rounds = needs.max(axis=1)
    yield 100 * MICROSECOND + 20 * needs.size
    found: dict[int, tuple[float, int]] = {}
    for places in _alike(walk, len(tasks)):
        late = (needs[places, None] - slacks[places]).clip(0).sum(axis=2, dtype=np.float64)
        late[times[places] - times[places, None] <= rounds[places, None]] = math.inf  # a task is left out
        first, end = places[list(np.unravel_index(late.argmin(), late.shape))].tolist()
        found[end - first] = min(found.get(end - first, (math.inf, 0)), (late.min(), first))
        yield 30 * MICROSECOND + 5 * late.size * len(tasks)
    best = sorted((late, visits, first) for visits, (late, first) in found.items() if late < math.inf)
    return [walk[first : first + visits] for _, visits, first in best[:STRETCHES]]


def _alike(walk: Ints, size: int) -> Iterator[Ints]:
    """Groups of places at which the walk goes on in the same way, for so long that they are small."""
    words = walk
    for ahead in range(1, 8):
        if (np.bincount(words) ** 2).sum() <= PAIRS_PER_VISIT * len(walk):
            break
        words = np.unique(words * size + np.roll(walk, -ahead), return_inverse=True)[1]
    groups = np.split(by_task(words), np.cumsum(np.bincount(words)))
    return (places[:: 1 + len(places) // PAIRS_PER_VISIT] for places in groups if len(places) > 1)
