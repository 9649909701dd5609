"""Seeded small instances near the boundary, as (deadlines, visits, durations), with brute force's verdict."""

import math
import random
from functools import cache

from tests import brute

KINDS = ("two", "one-or-two", "three", "mixed", "many", "forever", "finite-durations", "forever-durations")


def _draw(kind, rng):
    timed, forever = "durations" in kind, "forever" in kind
    size = rng.randint(2, 4 if timed or kind == "many" else 5 if forever else 7 if "two" in kind else 6)
    durations = [rng.choice([1, 1, 2, 3]) if timed else 1 for _ in range(size)]
    visits = {
        "two": 2,
        "one-or-two": [rng.randint(1, 2) for _ in range(size)],
        "three": 3,
        "many": rng.randint(7, 10),
    }.get(kind, None if forever else [rng.randint(1, 4) for _ in range(size)])
    profile = [rng.uniform(1, 3.5) for _ in range(size)]
    load = (
        rng.uniform(0.9, 1.08)
        if forever
        else rng.uniform(1, 1.3)
        if kind == "many"
        else rng.uniform(1.1, 1.7)
    )
    scale = sum(duration / share for duration, share in zip(durations, profile, strict=True)) / load
    return [math.ceil(share * scale) for share in profile], visits, durations


@cache
def labelled(kind, count=80):
    rng, found = random.Random(kind), []
    while len(found) < count:
        deadlines, visits, durations = _draw(kind, rng)
        if visits is not None or math.prod(deadlines) <= 4000:
            found.append((deadlines, visits, durations, brute.feasible(deadlines, visits, durations)))
    assert count // 10 <= sum(case[3] for case in found) <= count - count // 10, "the cases should be mixed"
    return found


def _draw_spaced(forever, rng):
    size = rng.randint(1, 4)
    durations = [rng.choice([1, 1, 1, 2, 3]) for _ in range(size)]
    profile = [rng.uniform(1, 2.5) for _ in range(size)]
    load = rng.uniform(0.6, 1) if forever else rng.uniform(0.8, 1.5)
    scale = sum(duration / share for duration, share in zip(durations, profile, strict=True)) / load
    deadlines = [math.ceil(share * scale) for share in profile]
    min_gaps = [max(deadline - rng.choice([0, 0, 0, 1, 1, 2, 9]), 0) for deadline in deadlines]
    if size > 1 and rng.random() < 0.3:  # twins, whose symmetry the searches use
        deadlines[1], durations[1], min_gaps[1] = (
            deadlines[0],
            durations[0],
            rng.choice(min_gaps[:1] * 3 + [1]),
        )
    if not forever and rng.random() < 0.1:
        deadlines[-1] += 25
    return deadlines, None if forever else [rng.randint(1, 4) for _ in range(size)], durations, min_gaps


@cache
def spaced(forever, count, seed=0):
    """Instances with minimum gaps, as (deadlines, visits, durations, min_gaps, feasible)."""
    rng, found = random.Random(f"{forever} {seed}"), []
    while len(found) < count:
        case = _draw_spaced(forever, rng)
        if not forever or math.prod(case[0]) <= 2500:
            found.append((*case, brute.spaced_feasible(*case)))
    assert count // 10 <= sum(case[4] for case in found) <= count - count // 10, "the cases should be mixed"
    return found


@cache
def periodic(count, seed=0):
    """Exact periods, as (periods, durations, feasible). No pair clashes in most."""
    rng, found = random.Random(seed), []
    while len(found) < count:
        base, longest = rng.choice([(2, 1), (3, 1), (3, 2), (4, 2), (6, 3), (6, 4), (1, 1)])
        periods = [base * rng.choice([1, 2, 2, 3, 4, 4, 6, 12]) for _ in range(rng.randint(2, 7))]
        durations = [rng.randint(1, longest) for _ in periods]
        if 0.5 < sum(duration / period for duration, period in zip(durations, periods, strict=True)) < 1.02:
            found.append((periods, durations, brute.offsets_exist(periods, durations)))
    return found
