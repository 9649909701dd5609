"""Two harmonic families that share the slots.

Deadlines of the form x * 2^j pack without waste into lanes of deadline x. Each task rounds down into the
family of x or of y, whichever loses less. Lanes with two distinct deadlines and density at most 1 can
always be scheduled, by giving each family its share of the slots as evenly as possible.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic.folding import caps
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

BASES = 24


def harmonic(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Try pairs of bases from the octave below the least deadline."""
    least = int(min(tasks.deadlines[0], 2 * tasks.length))
    bases = np.unique(np.linspace(least // 2 + 1, least, BASES).astype(np.int64))[::-1].tolist()
    for cap in caps(tasks):
        if cap > length_limit(budget):
            break
        deadlines = np.minimum(tasks.deadlines, cap)
        for i, x in enumerate(bases):
            strides_x = _strides(deadlines, x)
            for y in bases[i:]:
                strides_y = _strides(deadlines, y)
                in_x = strides_x * x >= strides_y * y
                lanes_x, lanes_y = (
                    math.ceil(np.sum(1 / strides_x[in_x])),
                    math.ceil(np.sum(1 / strides_y[~in_x])),
                )
                if lanes_x * y + lanes_y * x <= x * y:
                    cycle = _share(
                        x, lanes_x, _pack(strides_x, in_x, lanes_x), _pack(strides_y, ~in_x, lanes_y), budget
                    )
                    if cycle is not None:
                        return yes("harmonic", cycle)
                yield 40 * MICROSECOND + 30 * len(tasks)
    return None


def _strides(deadlines: Ints, base: int) -> Ints:
    """For each deadline, the largest power of two that times `base` does not exceed it."""
    return np.asarray(np.ldexp(0.5, np.frexp(deadlines // base)[1]), np.int64)


def _pack(strides: Ints, members: NDArray[np.bool_], lanes: int) -> Ints:
    """One round of a family's visits, in which each member recurs every lanes * stride; -1 is unused."""
    table, waiting = np.full(lanes, -1), np.flatnonzero(members)
    while waiting.size:
        now = strides[waiting] * lanes == len(table)
        table[np.flatnonzero(table < 0)[: now.sum()]] = waiting[now]
        waiting = waiting[~now]
        if waiting.size:
            table = np.tile(table, 2)
    return table


def _share(x: int, lanes_x: int, table_x: Ints, table_y: Ints, budget: Budget) -> Ints | None:
    """Give the first family `lanes_x` of every x slots, evenly, and the second all the rest."""
    if not table_x.size or not table_y.size:
        cycle = np.concatenate([table_x, table_y])
    else:
        shares = [(table_x, lanes_x), (table_y, x - lanes_x)]
        repeats = math.lcm(*(len(table) // math.gcd(len(table), share) for table, share in shares))
        if repeats * x > length_limit(budget):
            return None
        first = np.tile(np.diff(np.arange(x + 1) * lanes_x // x) > 0, repeats)
        cycle = np.empty(repeats * x, np.int64)
        cycle[first], cycle[~first] = (np.resize(table, repeats * share) for table, share in shares)
    return cycle[cycle >= 0]
