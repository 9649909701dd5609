"""The searches that find offsets and never refute. Both restart often: an early choice is hard to undo."""

import math

import numpy as np

from kvisits._native import EjectionSearch, Leveller, Outcome
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, drive, efforts
from kvisits.periodic.exact_tasks import ExactTasks
from kvisits.values import Ints, common_multiple

MOST_ROWS = 1_000_000
BYTES_PER_ROW = 100  # for each distinct period
LONGEST_PERIOD = 2**61
FORCE_EVERY = 1000  # steps of levelling between two that are forced


def ejection(tasks: ExactTasks, budget: Budget) -> Strategy:
    """First fit with ejection. The periods come shortest first, and after that in random orders."""
    periods = tasks.periods[tasks.kinds]
    if periods[-1] >= LONGEST_PERIOD:
        return None
    random, kind = np.random.default_rng(budget.seed), np.searchsorted(periods, tasks.periods)
    for attempt, effort in enumerate(efforts()):
        rank = periods * random.lognormal(0, min(attempt, 1), len(periods))
        order = np.argsort(rank[kind], kind="stable")
        search = EjectionSearch(tasks.periods[order], tasks.durations[order], budget.seed + attempt)
        outcome = yield from drive(search.run, effort * (MILLISECOND + 150 * len(tasks) ** 2))
        if outcome == Outcome.FOUND:
            return tasks.placed("ejection", search.solution()[np.argsort(order)])
        if outcome == Outcome.EXHAUSTED:
            break
        yield 50 * MICROSECOND
    return None


def levelling(tasks: ExactTasks, budget: Budget) -> Strategy:
    """Cut time into rows as long as the common divisor of all periods, and choose each task's rows.

    Rows that are not overfull are enough if the periods form at most two chains of multiples.
    """
    width = int(np.gcd.reduce(tasks.periods[tasks.kinds]))
    strides = tasks.periods // width
    rows = common_multiple(strides, min(MOST_ROWS, budget.memory // BYTES_PER_ROW // len(tasks.kinds)))
    if rows is None or tasks.durations.max() > width or tasks.overfull:
        return None
    free = tasks.frame - tasks.busy
    work = 10 * MILLISECOND + 100 * rows * len(tasks.kinds) + int((1000 + 20 * rows // strides).sum())
    for attempt, effort in enumerate(efforts()):
        exact_fill = attempt % 3 > 0 and free <= len(tasks)
        fillers = np.ones(free * exact_fill, np.int64)  # items that stand for the free slots
        items = np.append(strides, rows * fillers), np.append(tasks.durations, fillers)
        search = Leveller(*items, rows, width, exact_fill, FORCE_EVERY, budget.seed + attempt)
        if (yield from drive(search.run, effort * work)) == Outcome.FOUND:
            offsets = _stacked(tasks, search.solution(), rows, width)
            return None if offsets is None else tasks.placed("levelling", offsets)
    return None


def _stacked(tasks: ExactTasks, phases: Ints, rows: int, width: int) -> Ints | None:
    """Stack the tasks in their rows, a chain of periods from each end, if they fit."""
    heights, chains = np.zeros((2, rows), np.int64), [1, 1]
    offsets = np.empty(len(tasks), np.int64)
    for mine in np.split(np.arange(len(tasks)), tasks.kinds[1:]):
        stride = int(tasks.periods[mine[0]]) // width
        side = int(math.gcd(stride, chains[0]) / chains[0] < math.gcd(stride, chains[1]) / chains[1])
        chains[side] = math.lcm(chains[side], stride)
        mine = mine[np.argsort(phases[mine], kind="stable")]
        phase, sizes, grid = phases[mine], tasks.durations[mine], heights[side].reshape(-1, stride)
        below = np.cumsum(sizes) - sizes
        bottoms = grid.max(axis=0)[phase] + below - below[np.searchsorted(phase, phase)]
        tops = np.zeros(stride, np.int64)
        np.maximum.at(tops, phase, bottoms + sizes)
        np.maximum(grid, tops, out=grid)
        offsets[mine] = phase * width + (width - bottoms - sizes if side else bottoms)
    return offsets if heights.sum(axis=0).max() <= width else None
