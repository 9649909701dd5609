"""Cycles by annealing: choose a length, space the visits evenly, and swap them until none is late."""

from itertools import count

import numpy as np

from kvisits._native import Outcome, RepairSearch
from kvisits.answer import yes
from kvisits.budget import Budget
from kvisits.load import ranks
from kvisits.portfolio import MICROSECOND, Strategy, Work, cool
from kvisits.search.cycles import possible_lengths
from kvisits.search.tasks import Tasks
from kvisits.values import Ints

LONGEST = 5_000_000
BYTES_PER_SLOT = 100
STRETCHES = (0.5, 1.0, 2.0, 4.0)
TEMPERATURES = (0.3, 0.25, 0.21, 0.18, 0.15, 0.13)
FIRST_WORK = 250  # for each visit and temperature: ten swaps
SWAP_REACH = 3
GOLDEN = 0.6180339887498949


def annealing(tasks: Tasks, budget: Budget, longest: int = LONGEST) -> Strategy:
    """Try short and long cycles in turn, with more patience each time. It never refutes.

    A task needs ceil(L / deadline) visits in L slots. Rounding up wastes about half a visit a task, so cycles
    much shorter than tasks / (1 - density) rarely have room, and the best lengths lie just below
    multiples of many deadlines.
    """
    most = min(LONGEST, budget.memory // BYTES_PER_SLOT, longest)
    natural = tasks.length / max(1 - tasks.load, 0.005)
    random, work = np.random.default_rng(budget.seed), float(FIRST_WORK)
    for attempt in count() if tasks.length <= most else ():
        turn, place = divmod(attempt, len(STRETCHES))
        reach = int(min(natural * STRETCHES[place] * random.uniform(0.7, 1.3) + tasks.length, most))
        length = yield from _roomiest(tasks, reach, random if turn else None)
        yield 50 * MICROSECOND
        if length is not None:
            capped, order = tasks.capped(length)
            if (cycle := (yield from _anneal(capped, length, work, budget.seed + attempt))) is not None:
                return yes("annealing", order[cycle])
            work *= 1.4
        elif reach == most:
            break
        elif place == len(STRETCHES) - 1:
            natural *= 4
    return None


def _roomiest(tasks: Tasks, reach: int, random: np.random.Generator | None) -> Work[int | None]:
    """The length up to `reach` that leaves the largest share of its slots free, or a random runner-up."""
    lengths, filled = yield from possible_lengths(tasks, reach)
    if not lengths.size:
        return None
    free = 1 - filled / lengths
    best = int(free.argmax())
    if random is not None:
        close = np.flatnonzero(free >= 0.8 * free[best])
        peaks = close[np.argsort(-free[close], kind="stable")[:20]] if len(close) < 100_000 else close
        best = int(peaks[np.argmax((free[peaks] + 1e-6) * random.lognormal(0, 0.1, len(peaks)))])
    return int(lengths[best])


def _anneal(tasks: Tasks, length: int, work: float, seed: int) -> Work[Ints | None]:
    cycle = evenly_spaced((length - 1) // tasks.deadlines + 1)
    yield 50 * MICROSECOND + 30 * length
    search = RepairSearch(tasks.native(), cycle, SWAP_REACH, seed)
    outcome = yield from cool(search.run, TEMPERATURES, work * len(cycle))
    return search.solution() if outcome == Outcome.FOUND else None


def evenly_spaced(counts: Ints) -> Ints:
    """Order visits by ideal time. Neighbours with one count take turns, and so are evenly spaced together."""
    kind = np.cumsum(np.diff(counts, prepend=0) != 0) - 1
    copies = np.bincount(kind)
    phase = (ranks(copies) + (kind * GOLDEN + 0.5) % 1) / copies[kind]
    task = np.repeat(np.arange(len(counts)), counts)
    times = (ranks(counts) + phase[task]) * (2**34 / counts)[task]
    keys: Ints = times.astype(np.int64) << 28 | task
    return np.sort(keys) & (2**28 - 1)
