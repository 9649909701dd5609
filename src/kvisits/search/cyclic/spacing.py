"""Cycles in which each task has a given number of visits, as evenly spaced as they can be.

native/search/cyclic/spacing.hpp has the moves.
"""

from dataclasses import replace

import numpy as np

from kvisits._native import Spacer
from kvisits.engine.portfolio import MICROSECOND, Work, cool
from kvisits.model import IDLE
from kvisits.search.cyclic.annealing import evenly_spaced
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

HOTTEST, COLDEST, STAGES = 3.0, 0.35, 16  # temperatures, in squares of the mean duration
REACH = 8  # visits
PENALTY = 20  # for each slot outside a window, in mean durations
WORK_PER_PAIR = 50 * MICROSECOND  # of visits: more work gains nothing on a short cycle
WARM_WORK = 20 * MICROSECOND  # for each visit; with less, heat would do harm that is never undone


def in_turns(counts: Ints, idle: int = 0) -> Ints:
    """So many visits of each task and so many idle slots, each at about its ideal time."""
    counts = np.append(counts, idle)
    order = np.argsort(counts, kind="stable")[int(not idle) :]
    return np.where(order == len(counts) - 1, IDLE, order)[evenly_spaced(counts[order])]


def spaced(tasks: SortedTasks, served: Ints, weights: Ints, work: float, seed: int) -> Work[Ints]:
    """The same visits in the most even order found that keeps every window; empty if none does.

    Each task's uneven gaps count by its weight, and one of weight 0 stays in its slots.
    """
    length, busy = tasks.slots(served), served[served != IDLE]
    fitted = replace(tasks, deadlines=np.minimum(tasks.deadlines, length))
    scale, work = float(tasks.durations[busy].mean()), min(work, WORK_PER_PAIR * len(served) ** 2)
    search = Spacer(fitted.native(), served, weights, PENALTY * scale * weights.max(), REACH, seed)
    hottest = HOTTEST if work > WARM_WORK * len(served) else COLDEST
    yield from cool(
        search.run,
        np.geomspace(hottest, COLDEST, STAGES) * scale**2 * max(np.median(weights[busy]), 1),
        work / STAGES,
    )
    return search.solution()
