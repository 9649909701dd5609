"""Seeded tables of the kinds that engineers lay out: exact periods, windows, and roomy rates."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.random import Generator

from kvisits import Instance

VEHICLE = [50, 100, 200, 500, 1000, 2000, 10_000]
CROSSED = [200, 400, 800, 2000, 4000]
SMOOTH = [24, 36, 48, 72, 108, 144, 216]
MIXED = [24, 30, 36, 60, 84, 90, 126]
CHAINS = [
    ([200, 400, 800, 1600, 3200], 8),
    ([2000, 10_000, 20_000, 100_000], 30),
    ([400, 1200, 3600, 10_800], 14),
]


def _exact(rng: Generator, rows: list[tuple[int, int]]) -> Instance:
    periods, durations = rng.permutation(rows).T
    return Instance(periods, durations=durations, min_gaps=periods)


def filled(rng: Generator, periods: list[int], longest: int, load: float) -> Instance:
    """Drop random tasks on free offsets, mostly the first, until the load is reached or none fits."""
    free, rows, misses = np.ones(math.lcm(*periods), bool), [], 0
    chances = np.sqrt(periods) / np.sqrt(periods).sum()
    while 1 - free.mean() < load and misses < 300:
        period, duration = int(rng.choice(periods, p=chances)), int(rng.integers(1, longest + 1))
        column = free.reshape(-1, period).all(axis=0)
        offsets = np.flatnonzero(np.all([np.roll(column, -slot) for slot in range(duration)], axis=0))
        if not offsets.size:
            misses += 1
            continue
        offset = offsets[0] if rng.random() < 0.7 else rng.choice(offsets)
        free.reshape(-1, period)[:, (offset + np.arange(duration)) % period] = False
        rows.append((period, duration))
    return _exact(rng, rows)


def split(rng: Generator, periods: list[int], shortest: int, size: int) -> Instance:
    """Load 1: cut a task that fills every slot into shorter ones, and into slower ones that take turns."""
    rows = [(periods[0], periods[0])]
    for _ in range(100 * size):
        period, duration = rows[index := rng.integers(len(rows))]
        if len(rows) >= size:
            break
        if rng.random() < 0.35 and period < periods[-1]:
            slower = periods[periods.index(period) + 1]
            rows[index : index + 1] = [(slower, duration)] * (slower // period)
        elif duration >= 2 * shortest:
            cut = int(rng.integers(shortest, duration - shortest + 1))
            rows[index : index + 1] = [(period, cut), (period, duration - cut)]
    return _exact(rng, rows)


def exact(seed: int = 0) -> Iterator[Instance]:
    """Exact periods at loads from 0.6 to 1. All have offsets."""
    rng = np.random.default_rng(seed)
    for (periods, longest), load in product(
        [(VEHICLE, 3), (CROSSED, 30), (SMOOTH, 3), (MIXED, 1)], [0.6, 0.8, 0.9, 0.95, 1]
    ):
        yield filled(rng, periods, longest, load)
    for (periods, shortest), size in product(CHAINS, [40, 80, 160, 400]):
        yield split(rng, periods, shortest, size)


def drawn(rng: Generator, periods: list[int], longest: int, load: float) -> Instance:
    """Random tasks up to the load. Nothing is planted, so the verdict is open."""
    rows: list[tuple[int, int]] = []
    while sum(duration / period for period, duration in rows) <= load:
        rows.append((int(rng.choice(periods)), int(rng.integers(1, longest + 1))))
    return _exact(rng, rows[:-1])


def narrow(rng: Generator, size: int, load: float) -> Instance:
    """Random deadlines, each with a minimum gap a tenth shorter. The verdict is open."""
    plain = roomy(rng, size, 1, load)
    return Instance(plain.deadlines, min_gaps=plain.deadlines * 9 // 10)


def windowed(rng: Generator, size: int, longest: int, load: float) -> Instance:
    """Interleave evenly spaced visits in a hidden cycle. Each window is the task's range of gaps there."""
    counts, durations = np.rint(12 ** rng.random(size)).astype(int), rng.integers(1, longest + 1, size)
    idle = round(int(counts @ durations) * (1 / load - 1))
    owners = np.append(np.repeat(np.arange(size), counts), [-1] * idle).astype(int)
    times = [(np.arange(count) + rng.random()) / count for count in counts]
    owners = owners[np.argsort(np.concatenate([*times, (np.arange(idle) + rng.random(idle)) / max(idle, 1)]))]
    ends = np.cumsum(np.append(durations, 1)[owners])
    gaps = [np.diff(mine := ends[owners == task], append=mine[0] + ends[-1]) for task in range(size)]
    least = [gap.min() if len(gap) > 1 else gap[0] * 9 // 10 for gap in gaps]
    return Instance([gap.max() for gap in gaps], durations=durations, min_gaps=least)


def windows(seed: int = 0) -> Iterator[Instance]:
    """A minimum gap and a deadline for each task. All have a cycle."""
    rng = np.random.default_rng(seed)
    for size, longest, load in product([8, 15, 30, 60], [1, 6], [0.65, 0.8, 0.92]):
        yield windowed(rng, size, longest, load)


def roomy(rng: Generator, size: int, longest: int, load: float) -> Instance:
    """Deadlines spread over a factor of 30, and scaled to the load."""
    profile, durations = 30 ** rng.random(size), rng.integers(1, longest + 1, size)
    deadlines = np.ceil(profile * (durations / profile).sum() / load).astype(int)
    return Instance(np.maximum(deadlines, 2 * longest), durations=durations)


def rates(seed: int = 0) -> Iterator[Instance]:
    """Tables for `plan`, whose deadlines have next to no common divisors."""
    rng = np.random.default_rng(seed)
    for size, load, longest in product([6, 20, 60, 200], [0.3, 0.6, 0.8], [1, 4]):
        yield roomy(rng, size, longest, load)
