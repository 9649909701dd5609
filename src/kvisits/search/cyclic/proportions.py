"""Whole numbers of visits that give each task its share of the time."""

import heapq
import math

import numpy as np

from kvisits.model.shares import NEGLIGIBLE
from kvisits.values import Floats, Ints, Poll

MOST_CELLS = 2_000_000  # lengths times tasks, among which the nearest shares are sought
MOST_TRIED = 2000  # lengths


def exact_counts(shares: Ints, durations: Ints, longest: int) -> Ints | None:
    """The fewest visits that hold slots in just these proportions, if they fit in `longest` slots."""
    weights, laps = (shares // np.gcd.reduce(shares)).tolist(), 1
    for weight, duration in zip(weights, durations.tolist(), strict=True):
        if (laps := math.lcm(laps, duration // math.gcd(weight, duration))) > longest:
            return None
    return np.array(weights) * laps // durations if laps * sum(weights) <= longest else None


def apportioned(slots: Floats, durations: Ints, least: Ints, room: int) -> Ints:
    """Visits that hold about so many slots for each task and at most `room` in all, by largest remainders."""
    counts: Ints = np.maximum((slots / durations + 1e-9).astype(np.int64), least)
    room -= int(counts @ durations)
    short = slots - counts * durations
    donors = sorted((short[task] + durations[task], task) for task in np.flatnonzero(counts > least).tolist())
    while room < 0:  # the least counts have taken more than their part
        task = heapq.heappop(donors)[1]
        counts[task], room = counts[task] - 1, room + int(durations[task])
        short[task] += durations[task]
        if counts[task] > least[task]:
            heapq.heappush(donors, (short[task] + durations[task], task))
    for task in np.argsort(-short, kind="stable")[: np.count_nonzero(short > 1e-6)].tolist():
        if durations[task] <= room:
            counts[task], room = counts[task] + 1, room - int(durations[task])
    return counts


def nearest_counts(shares: Ints, durations: Ints, longest: int, poll: Poll) -> Ints:
    """Visits for all, in at most `longest` slots, whose shares of the time have the least greatest error.

    Rounding each task by itself bounds the error at a length, so few lengths need to be tried.
    """
    parts, ones = shares / shares.sum(dtype=np.float64), np.ones(len(shares), np.int64)
    lengths = np.arange(max(durations.sum(), longest - MOST_CELLS // len(shares)), longest + 1)
    slots = lengths[:, None] * parts
    bounds = abs(np.maximum(np.rint(slots / durations), 1) * durations - slots).max(axis=1) / lengths
    best, least = ones, (math.inf, 0)
    for index in np.argsort(bounds, kind="stable")[:MOST_TRIED].tolist():
        if bounds[index] > (least[0] + 1) * NEGLIGIBLE:
            break
        poll()
        counts = apportioned(slots[index], durations, ones, int(lengths[index]))
        counts //= np.gcd.reduce(counts)
        length = int(counts @ durations)
        if (cost := (round(abs(counts * durations / length - parts).max() / NEGLIGIBLE), length)) < least:
            best, least = counts, cost
    return best
