"""Cycles by annealing: choose a length, space the visits evenly, and move them until none is late.

native/search/cyclic/repair.hpp has the moves.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from kvisits._native import Outcome, RepairSearch
from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import ranks
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work, cool
from kvisits.search.cycles import coverable_lengths, length_limit, possible_lengths
from kvisits.search.sorted_tasks import LONG_VISIT, SortedTasks
from kvisits.values import Floats, Ints

LONGEST = 5_000_000  # cells, each a slot or a fraction of a long visit
BYTES_PER_CELL = 100
CELLS_PER_VISIT = 16
STRETCHES = (0.5, 1.0, 2.0, 4.0)
EASE = 0.5  # in covering, the slots by which gaps should pass their periods before all stretch alike
GOLDEN = 0.6180339887498949
RESIZED_VISITS = 2000  # a visit that comes or goes costs a pass over the cycle


@dataclass(frozen=True)
class Regime:
    """How a cycle is repaired. The last three are the RepairOptions of the kernel."""

    temperatures: tuple[float, ...]  # in typical durations
    first_work: float  # for each visit and temperature
    growth: float  # of the work, from one attempt to the next
    reach: int
    focus: float
    learning: float


SHORT_VISITS = Regime((0.24, 0.2, 0.17, 0.14, 0.12, 0.1), 300, 1.4, reach=4, focus=0.6, learning=0.1)
LONG_VISITS = Regime((0.03, 0.02, 0.015, 0.01), 12_000, 1.08, reach=128, focus=0.5, learning=0.25)
CLOSING = replace(SHORT_VISITS, temperatures=(0.1,), focus=0.9, learning=0.15)


def annealing(tasks: SortedTasks, budget: Budget, longest: int | None = None) -> Strategy:
    """Try short and long cycles in turn, with more work each time. It never refutes.

    A task needs ceil(L / deadline) visits in L slots. Rounding up wastes about half a visit a task, so cycles
    much shorter than tasks / (1 - density) rarely have room, and the best lengths lie just below
    multiples of many deadlines. Covering rounds down instead, and its best lengths lie just above them.
    """
    longest, cell = min(longest or budget.longest, length_limit(budget)), _cell(tasks)
    cells = (
        tasks
        if cell == 1
        else SortedTasks(-(-tasks.deadlines // cell), np.maximum(tasks.durations // cell, 1))
    )
    most = min(LONGEST, budget.memory // BYTES_PER_CELL, longest // cell)
    natural = cells.length / max(abs(1 - tasks.density), 0.005)
    regime = LONG_VISITS if tasks.typical_duration >= LONG_VISIT else SHORT_VISITS
    random, work = np.random.default_rng(budget.seed), regime.first_work
    for attempt in count() if cells.length <= most or tasks.covering else ():
        turn, place = divmod(attempt, len(STRETCHES))
        reach = int(min(natural * STRETCHES[place] * random.uniform(0.7, 1.3) + cells.length, most))
        length = yield from _roomiest(cells, reach, random if turn else None)
        yield 50 * MICROSECOND
        if length is not None:
            cycle = evenly_spaced(_visits(cells, length))
            yield 50 * MICROSECOND + 30 * length
            found = yield from _cooled(
                tasks, cycle, regime, work * len(cycle), longest, budget.seed + attempt
            )
            if found is not None:
                return yes("annealing", found)
            work *= regime.growth
        elif reach == most:
            break
        elif place == len(STRETCHES) - 1:
            natural *= 4
    return None


def repaired(tasks: SortedTasks, cycle: Ints, work: float, budget: Budget, attempt: int) -> Work[Ints | None]:
    """Repair a cycle that has only a few late gaps."""
    regime = LONG_VISITS if tasks.typical_duration >= LONG_VISIT else CLOSING
    work /= len(regime.temperatures)
    return _cooled(tasks, cycle, regime, work, length_limit(budget), budget.seed + attempt)


def _cell(tasks: SortedTasks) -> int:
    """The slots that count as one while a length is chosen."""
    return max(1, int(tasks.typical_duration / CELLS_PER_VISIT))


def _cooled(
    tasks: SortedTasks, cycle: Ints, regime: Regime, work: float, longest: int, seed: int
) -> Work[Ints | None]:
    """Cool the cycle, with so much work at each temperature."""
    slots = tasks.slots(cycle)
    if slots > longest:
        return None
    most = 0 if tasks.unit_durations or len(cycle) > RESIZED_VISITS else min(2 * slots, longest)
    capped = SortedTasks(np.minimum(tasks.deadlines, max(slots, most)), tasks.durations).native()
    search = RepairSearch(
        capped, cycle, regime.reach, regime.focus, regime.learning, most, tasks.covering, seed
    )
    temperatures = [heat * tasks.typical_duration for heat in regime.temperatures]
    outcome = yield from cool(search.run, temperatures, work)
    return search.solution() if outcome == Outcome.FOUND else None


def _roomiest(tasks: SortedTasks, reach: int, random: np.random.Generator | None) -> Work[int | None]:
    """The length up to `reach` that leaves the largest share of its slots free, or a random runner-up."""
    lengths, filled = yield from (coverable_lengths if tasks.covering else possible_lengths)(tasks, reach)
    if not lengths.size:
        return None
    free = abs(1 - filled / lengths)
    best = int(free.argmax())
    if random is not None:
        close = np.flatnonzero(free >= 0.8 * free[best])
        peaks = close[np.argsort(-free[close], kind="stable")[:20]] if len(close) < 100_000 else close
        best = int(peaks[np.argmax((free[peaks] + 1e-6) * random.lognormal(0, 0.1, len(peaks)))])
    return int(lengths[best])


def _visits(tasks: SortedTasks, length: int) -> Ints:
    """Each task's visits in a cycle. Covering drops the surplus where the gaps would be tightest."""
    if not tasks.covering:
        return (length - 1) // tasks.deadlines + 1
    most = length // tasks.deadlines
    task = np.repeat(np.arange(len(tasks)), most)
    strain = (ranks(most) + 1) * (tasks.deadlines[task] + EASE)
    return np.bincount(task[np.argsort(strain, kind="stable")[:length]])


def phases(counts: Ints) -> Floats:
    """Each first visit, as a share of its task's gap. Neighbours with one count take turns, evenly spaced."""
    kind = np.cumsum(np.diff(counts, prepend=0) != 0) - 1
    copies = np.bincount(kind)
    return np.asarray((ranks(copies) + (kind * GOLDEN + 0.5) % 1) / copies[kind])


def evenly_spaced(counts: Ints) -> Ints:
    """Order visits by ideal time."""
    phase = phases(counts)
    task = np.repeat(np.arange(len(counts)), counts)
    times = (ranks(counts) + phase[task]) * (2**34 / counts)[task]
    keys: Ints = times.astype(np.int64) << 28 | task
    return np.sort(keys) & (2**28 - 1)
