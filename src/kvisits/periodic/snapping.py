"""Other exact periods inside the tasks' windows, for when their own cannot share and a cycle is too long.

Periods share easily if they have large common divisors, so all move to multiples of one base.
"""

import numpy as np

from kvisits.engine.portfolio import MICROSECOND, Work
from kvisits.model import Instance
from kvisits.values import Ints

SMALL_BASES = 4096  # all are tried, beside the parts of the periods that the narrowest window allows
NEAREST = 32  # of those periods, to either side
PARTS = 64
BASES = 3  # the best are kept
CHAINED = 16  # the longest earlier periods, of which a later one may become a multiple


def snapped(instance: Instance) -> Work[list[Ints]]:
    """A few choices of periods, the closest to the instance's own first."""
    assert instance.min_gaps is not None
    columns = [instance.periods, np.maximum(instance.min_gaps, instance.durations), instance.deadlines]
    order = np.lexsort(columns[::-1])
    rows = np.array(columns)[:, order]
    fresh, kind = np.diff(rows, prepend=0).any(axis=0), np.empty_like(order)
    kind[order] = np.cumsum(fresh) - 1
    periods, lows, highs = rows[:, fresh]
    yield 300 * len(instance)
    bases = yield from _bases(periods, lows, highs)
    moves = np.abs(
        _nearest(periods[:NEAREST], lows[:NEAREST], highs[:NEAREST], bases[:, None]) / periods[:NEAREST] - 1
    )
    roomy = bases >= instance.slots  # the tasks can simply take turns
    best = bases[np.lexsort([-bases, moves.max(axis=1, initial=0) * roomy, ~roomy])[:BASES]].tolist()
    choices = [_nearest(periods, lows, highs, base) for base in best]
    for base in best:
        choices.append((yield from _chained(periods, lows, highs, base)))
    return [choice[kind] for choice in choices]


def _bases(periods: Ints, lows: Ints, highs: Ints) -> Work[Ints]:
    """Numbers that have a multiple in every window."""
    narrowest = np.argsort(highs - lows, kind="stable")
    first = narrowest[0]
    below, above = min(periods[first] - lows[first], NEAREST), min(highs[first] - periods[first], NEAREST)
    parts = (periods[first] + np.arange(-below, above + 1))[:, None] // np.arange(1, PARTS + 1)
    bases = np.union1d(parts[parts > 0], np.arange(1, SMALL_BASES + 1))
    for task in narrowest:
        if highs[task] - lows[task] >= bases.max(initial=0):
            break
        bases = bases[highs[task] % bases <= highs[task] - lows[task]]
        yield 10 * MICROSECOND + 10 * len(bases)
    return bases


def _nearest(periods: Ints, lows: Ints, highs: Ints, base: int | Ints) -> Ints:
    """The multiples of `base` inside the windows that come nearest to the periods."""
    count = periods // base + (periods % base > base // 2)
    multiples: Ints = np.clip(count, -(-lows // base), highs // base) * base
    return multiples


def _chained(periods: Ints, lows: Ints, highs: Ints, base: int) -> Work[Ints]:
    """Each of the rising periods as a multiple of the longest earlier one that its window allows."""
    steps, chain = np.empty_like(periods), [base]
    for task, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        steps[task] = next((step for step in chain[: -CHAINED - 1 : -1] if high % step <= high - low), base)
        period = int(_nearest(periods[task], lows[task], highs[task], steps[task]))
        chain += [period] if period > chain[-1] else []
        yield 20 * MICROSECOND
    return _nearest(periods, lows, highs, steps)
