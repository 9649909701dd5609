"""Plain deadlines on resources that are all alike, each a tree of splits. Every task gets an offset."""

from itertools import count

import numpy as np

from kvisits._native import Outcome, SplitSearch
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy, cool
from kvisits.search.cyclic.trees import forests
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.systems.system import System

TEMPERATURES = 0.3, 0.15, 0.07, 0.04  # of splitting, in shares of the slowest task
SLOWEST = 2**30  # slots; a longer deadline counts as this in a tree of splits


def splitting(system: System, budget: Budget) -> Strategy:
    """The trees from the roots down, as native/systems/splitting.hpp grows them."""
    order = np.argsort(system.instance.deadlines, kind="stable")
    deadlines = np.minimum(system.instance.deadlines[order], SLOWEST)
    for attempt in count():
        search = SplitSearch(deadlines, system.count, budget.seed + attempt)
        temperatures = (share / int(deadlines[-1]) for share in TEMPERATURES)
        if (yield from cool(search.run, temperatures, 100 * MICROSECOND * 1.3**attempt)) == Outcome.FOUND:
            break
    resources, periods, offsets = search.solution().reshape(-1, 3)[np.argsort(order)].T
    return system.placed("splitting", resources, offsets, periods)


def folding(system: System, budget: Budget) -> Strategy:
    """The same trees, found from the leaves up."""
    tasks, order = SortedTasks.of(system.instance)
    roots = yield from forests(tasks, system.count, lambda grown: grown[0], budget)
    if not isinstance(roots, tuple):
        return None
    places = np.empty((3, len(system)), np.int64)
    waiting = [(own, (root, 0, 1)) for root, own in enumerate(roots)]
    for group, (root, offset, period) in waiting:
        if isinstance(group, int):
            places[:, order[group]] = root, offset, period
        else:
            waiting += [
                (own, (root, offset + turn * period, period * len(group))) for turn, own in enumerate(group)
            ]
    return system.placed("trees", *places)
