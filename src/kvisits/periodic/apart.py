"""Moving exact periods apart, so that the idle time lies between the visits and not behind a bunch of them.

The measure is the variance of the work done so far, against that of a steady flow. The tasks of one period
move together: to even distances, at the phase that the other tasks leave emptiest, and on to the next free
slots. Those others matter only modulo their common divisor with that period.
"""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.portfolio import MICROSECOND, Work
from kvisits.values import Floats, Ints

LONGEST = 1 << 20  # slots; tasks with a longer period stay
SWEEPS = 4


def move_apart(periods: Ints, durations: Ints, offsets: Ints, movable: NDArray[np.bool_]) -> Work[None]:
    """Improve the `offsets` of tasks that never meet, in place. They are valid after every step."""
    for _ in range(SWEEPS):
        before = offsets.copy()
        for period in np.unique(periods[movable & (periods <= LONGEST)]).tolist():
            mine = movable & (periods == period)
            taken, load = yield from _folded(period, periods[~mine], durations[~mine], offsets[~mine])
            spread = _placed(taken, load, durations[mine])
            if spread is not None:
                old, new = (_cover(period, own, durations[mine]) for own in (offsets[mine], spread))
                if _backlog(load + new).var() < _backlog(load + old).var() - 1e-9:
                    offsets[mine] = spread
            yield 200 * MICROSECOND + 150 * period + 100 * len(periods) + MICROSECOND * int(mine.sum())
        if np.array_equal(before, offsets):
            return


def _cover(circle: int, offsets: Ints, durations: Ints, weights: Floats | None = None) -> Floats:
    """The weight of the visits that hold each slot of a circle."""
    starts = offsets % circle
    edges = np.bincount(starts, weights, 2 * circle) - np.bincount(starts + durations, weights, 2 * circle)
    return np.asarray(np.cumsum(edges).reshape(2, -1).sum(axis=0))


def _folded(period: int, periods: Ints, durations: Ints, offsets: Ints) -> Work[tuple[Floats, Floats]]:
    """For each slot of a period: how many of these tasks ever hold it, and in what share of its turns."""
    taken, load = np.zeros((2, period))
    divisors = np.gcd(periods, period)
    for divisor in np.unique(divisors).tolist():
        own = divisors == divisor
        for total, weights in (taken, None), (load, divisor / periods[own]):
            total.reshape(-1, divisor)[:] += _cover(divisor, offsets[own], durations[own], weights)
        yield 40 * MICROSECOND + 10 * period + 30 * divisor + 10 * len(periods)
    return taken, load


def _backlog(load: Floats) -> Floats:
    """How far the work done by each slot is ahead of its mean."""
    return np.cumsum(load - load.mean())


def _placed(taken: Floats, load: Floats, durations: Ints) -> Ints | None:
    """Offsets at even distances, or just after them, at which no slot is `taken`."""
    period, used = len(load), np.append(0, np.cumsum(np.tile(taken, 3)))
    ideal = (np.cumsum(durations) - durations) * period // durations.sum()
    starts = np.arange(-(-period // len(durations)))[:, None] + ideal  # a row for each phase
    crowding = -_backlog(_backlog(load))[(starts + durations // 2 - 1) % period] @ durations
    blocked = (used[starts + durations] > used[starts]).sum(axis=1)
    best = np.flatnonzero(blocked == blocked.min())
    aims = starts[best[crowding[best].round(6).argmin()]]
    edges = np.flatnonzero(np.diff(np.tile(taken, 3) == 0, prepend=False, append=False))
    begins, ends, found, now = edges[::2].tolist(), edges[1::2].tolist(), [], 0
    for aim, duration in zip(aims.tolist(), durations.tolist(), strict=True):
        run = bisect_left(ends, (now := max(now, aim)) + duration)
        while run < len(ends) and ends[run] - begins[run] < duration:
            run += 1
        if run == len(ends):
            return None
        found.append(max(now, begins[run]))
        now = found[-1] + duration
    return np.array(found) % period if now <= found[0] + period else None
