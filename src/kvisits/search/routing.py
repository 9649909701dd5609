"""Schedules by routing: the tasks take turns to find their cheapest way, and shared slots grow dearer.

It keeps minimum gaps, and never refutes. native/search/routing.hpp has the method.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kvisits._native import Outcome, Router
from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work, drive, efforts
from kvisits.search.cycles import length_limit, possible_lengths
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

BYTES_PER_SLOT = 40
BYTES_PER_VISIT = 120  # of the task that is being routed
MOST_STARTS, BYTES_PER_START = 1 << 22, 256  # that the search for one route tries, which cannot pause
ROUNDS = 150  # of the shortest attempt, if all tasks moved in each
SLOW = 100  # a task whose deadline is so many reaches can dodge the others, and wastes little by it
NODE_WORK = 35  # of trying one start for one visit


def longest_route(tasks: SortedTasks, budget: Budget) -> int:
    """The most slots that routing can take on."""
    return min(
        budget.memory // (BYTES_PER_SLOT + BYTES_PER_VISIT // int(tasks.deadlines[0])), length_limit(budget)
    )


def reach(tasks: SortedTasks) -> int:
    """How far from its guide a visit looks for room."""
    return 4 + int(tasks.durations.max())


def round_work(tasks: SortedTasks, length: int, counts: Ints) -> int:
    """About the work of routing every task once."""
    starts = np.where(tasks.deadlines < SLOW * reach(tasks), 6, 1) * reach(tasks)
    return NODE_WORK * int(np.minimum(starts * counts, length).sum()) + length


def router(
    tasks: SortedTasks,
    length: int,
    counts: Ints,
    fixed_counts: NDArray[np.bool_],
    budget: Budget,
    attempt: int = 0,
    held: NDArray[np.bool_] | None = None,
) -> Router:
    """The kernel. The tasks whose visits have the least play, for their duration, are routed first.

    Those that are `held` keep the routes that they adopt.
    """
    fitted = replace(tasks, deadlines=np.minimum(tasks.deadlines, length))
    play = np.asarray(fitted.deadlines - fitted.least, np.float64)
    if tasks.visits is None:
        play = np.minimum(fitted.deadlines - length / counts, length / counts - fitted.least)
    order = np.argsort((play + 1) / np.sqrt(counts) / tasks.durations, kind="stable")
    order = order if held is None else order[~held[order]]
    starts = max(min(MOST_STARTS, budget.memory // BYTES_PER_START), 1)
    return Router(
        fitted.native(), length, counts, fixed_counts.astype(np.int64), order, starts, budget.seed + attempt
    )


def routing(tasks: SortedTasks, budget: Budget, longest: int | None = None) -> Strategy:
    """A finite schedule, or a cycle of at most `longest` slots. Attempts grow in length and in rounds."""
    if np.any((tasks.least > tasks.deadlines) & (tasks.visits is None or tasks.visits > 1)):
        return None
    random, most = np.random.default_rng(budget.seed), longest_route(tasks, budget)
    shortest, most = max(tasks.length, int(tasks.least.max())), min(longest or most, most)
    yield 60 * min(shortest, most)  # setting up a long table cannot pause, so rivals go first
    for attempt, effort in enumerate(efforts() if shortest <= most else ()):
        if tasks.visits is None:
            while (length := (yield from _cycle_length(tasks, min(shortest * effort, most), random))) is None:
                yield 50 * MICROSECOND + 100 * len(tasks)
                if shortest * effort >= most:
                    return None
                shortest += shortest // 2 + 1
            fitted, counts = tasks, (length - 1) // tasks.deadlines + 1
        else:
            spare = effort * int(tasks.durations.sum())  # gaps far above the least would only add idle slots
            fitted = replace(tasks, deadlines=np.minimum(tasks.deadlines, tasks.least + spare))
            counts = tasks.visits
            length = min(int((counts * fitted.deadlines + tasks.durations).max()), most)
            if length < max(tasks.length, ((counts - 1) * tasks.least + tasks.durations).max()):
                return None
        search = router(
            fitted, length, counts, np.full(len(tasks), tasks.visits is not None), budget, attempt
        )
        search.open(tasks.durations.astype(np.float64), 1, 1, reach(tasks), SLOW * reach(tasks))
        if (yield from drive(search.run, ROUNDS * round_work(tasks, length, counts))) == Outcome.FOUND:
            return yes("routing", search.solution())
        yield 100 * MICROSECOND + 60 * length
    return None


def _cycle_length(tasks: SortedTasks, most: int, random: np.random.Generator) -> Work[int | None]:
    """A length up to `most` whose visits fit, more likely one that leaves many slots free."""
    lengths, filled = yield from possible_lengths(tasks, most)
    if not lengths.size:
        return None
    drawn = random.choice(len(lengths), 2 ** random.integers(8))
    return int(lengths[drawn[np.argmin(filled[drawn] / lengths[drawn])]])
