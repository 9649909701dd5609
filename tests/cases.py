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
