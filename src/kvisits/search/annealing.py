"""Cycles by annealing: choose a length, space each task's visits evenly, and swap visits until none is late."""

from functools import partial
from itertools import count

import numpy as np

from kvisits._native import Outcome, RepairSearch
from kvisits.answer import yes
from kvisits.budget import Budget
from kvisits.portfolio import MICROSECOND, Strategy, Work, drive
from kvisits.search.cycles import ranks, visits_needed
from kvisits.search.tasks import Tasks
from kvisits.values import Ints
import os
P=lambda k,v: float(os.environ.get(k,v))

LONGEST = 5_000_000
BYTES_PER_SLOT = 100
SWAP_WORK = 25
TEMPERATURES = np.geomspace(P('T0',0.35), P('T1',0.12), 6).tolist()
STRETCHES = (0.5, 1.0, 2.0, 4.0)
GOLDEN = 0.6180339887498949


def annealing(tasks: Tasks, budget: Budget, longest: int | None = None) -> Strategy:
    """Try short and long cycles in turn, with more patience each time. It never refutes.

    A task needs ceil(L / deadline) visits in L slots. Rounding up wastes about half a visit a task, so
    cycles much shorter than tasks / (1 - density) rarely have room; the best have deadlines that nearly divide L.
    """
    most = min(LONGEST, budget.memory // BYTES_PER_SLOT, longest or LONGEST)
    natural = tasks.length / max(1 - tasks.load, 0.005)
    random, sweeps, misses = np.random.default_rng(budget.seed), P('S',60), 0
    for attempt in count():
        stretch = STRETCHES[attempt % len(STRETCHES)] * random.uniform(0.7, 1.3) * 2**misses
        reach = min(int(natural * stretch) + tasks.length, most)
        length = _roomiest(tasks, reach, random, noise=P('N',0.1) if attempt >= len(STRETCHES) else 0)
        yield 50 * MICROSECOND + 30 * reach
        if length is None:
            if reach == most:
                return None
            misses += attempt % len(STRETCHES) == len(STRETCHES) - 1
            continue
        capped, order = tasks.capped(length)
        cycle = yield from _anneal(capped, length, sweeps, budget.seed + attempt)
        if os.environ.get('V') and cycle is not None: print(attempt,length,round(length/natural,2),int(sweeps))
        if cycle is not None:
            return yes("annealing", order[cycle])
        sweeps *= P('G',1.25)
    return None


def _roomiest(tasks: Tasks, reach: int, random: np.random.Generator, noise: float) -> int | None:
    """The length up to `reach` that leaves the largest share of its slots free, give or take the noise."""
    free = 1 - visits_needed(tasks, reach)[1:] / np.arange(1, reach + 1)
    possible = np.flatnonzero(free >= 0)
    if not possible.size:
        return None
    peaks = possible[np.argsort(-free[possible], kind="stable")[:20]] if noise else possible
    return int(peaks[np.argmax(free[peaks] * random.lognormal(0, noise, len(peaks)))]) + 1


def _anneal(tasks: Tasks, length: int, sweeps: float, seed: int) -> Work[Ints | None]:
    cycle = evenly_spaced((length - 1) // tasks.deadlines + 1)
    yield 50 * MICROSECOND + 30 * length
    search = RepairSearch(tasks.native(), cycle, int(P('R',6)), seed)
    for temperature in TEMPERATURES:
        outcome = yield from drive(lambda work, heat=temperature: search.run(work, heat), SWAP_WORK * len(cycle) * sweeps / len(TEMPERATURES))
        if outcome == Outcome.FOUND:
            return search.solution()
    return None


def evenly_spaced(counts: Ints) -> Ints:
    """Order visits by ideal time. Neighbours with one count take turns, so together they are evenly spaced too."""
    kind = np.cumsum(np.diff(counts, prepend=0) != 0) - 1
    copies = np.bincount(kind)
    phase = (ranks(copies) + (kind * GOLDEN + 0.5) % 1) / copies[kind]
    task = np.repeat(np.arange(len(counts)), counts)
    times = (ranks(counts) + phase[task]) * (2**34 / counts)[task]
    return np.sort(times.astype(np.int64) << 28 | task) & (2**28 - 1)
