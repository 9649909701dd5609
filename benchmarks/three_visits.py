"""Look for an instance of density at most 1 that is infeasible for three visits, past the exact search.

It draws maximal instances, in which no deadline can be lowered without the density exceeding 1. With --sweep
it takes all instances with up to three distinct deadlines instead, by rising number of tasks.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import count

import numpy as np

import kvisits
from kvisits.density import density
from kvisits.density.oracle import Deadlines, Oracle, Undecided
from kvisits.jobs.workers import Workers


def draw(seed: int) -> list[int]:
    """From 15 to 200 tasks, with two to five levels of deadline or with many, close together or far apart."""
    random = np.random.default_rng(seed)
    size, spread = int(15 * (200 / 15) ** random.random() ** 2), 1 + 10 ** random.uniform(-1.5, 1)
    levels = spread ** random.random(random.choice([2, 3, 4, 5, size]))
    profile = random.choice(levels, size, p=random.dirichlet(np.ones(len(levels))))
    deadlines = (np.floor(profile * (1 / profile).sum()).astype(int) + 1).tolist()
    room, lowered = 1 - density(deadlines), True
    while lowered:
        lowered = False
        for task in np.argsort(deadlines if seed % 2 else random.random(size)).tolist():
            if deadlines[task] > 1 and (cost := Fraction(1, deadlines[task] * (deadlines[task] - 1))) <= room:
                deadlines[task], room, lowered = deadlines[task] - 1, room - cost, True
    return sorted(deadlines)


def verdict(seconds: float, seed: int) -> str:
    return kvisits.solve(draw(seed), 3, time_limit=seconds, workers=1).status


def tightest(size: int, low: int) -> Iterator[Deadlines]:
    """Instances of density at most 1 that start with `low` and have up to three distinct deadlines.

    Every such instance is at or above one of them, or has a deadline above 3 (size - 1). That task can go
    last, and so the instance is feasible if those with fewer tasks are.
    """
    cap = 3 * (size - 1)
    if low == size:
        yield (size,) * size
        return
    for first in range(1, low):
        for second in range(size - first):
            third, last = size - first - second, cap + 1
            for middle in range(low + 1, cap + 1) if second else [low]:
                room = (low - first) * middle - second * low  # over low * middle
                if room > 0 and (high := max(-(-third * low * middle // room), middle)) < last:
                    last = high
                    yield (low,) * first + (middle,) * second + (high,) * third


def swept(seconds: float, part: tuple[int, int]) -> tuple[int, list[tuple[str, Deadlines]]]:
    """How many instances a part has, and those that are not found feasible."""
    oracle, others = Oracle(3, seconds), []
    instances = sorted(set(tightest(*part)), key=lambda deadlines: -sum(1 / each for each in deadlines))
    for deadlines in instances:
        try:
            others += [] if oracle.feasible(deadlines) else [("infeasible", deadlines)]
        except Undecided:
            others.append(("unknown", deadlines))
    return len(instances), others


def sweep(workers: Workers, seconds: float, minutes: float) -> None:
    started, total = time.monotonic(), 0
    for size in count(2):
        parts = [(size, low) for low in range(size, 1, -1)]
        for _, (number, others) in workers.map(partial(swept, seconds), parts):
            total += number
            for status, deadlines in others:
                print(status, *deadlines, flush=True)
            if time.monotonic() - started > 60 * minutes:
                return
        print(f"up to {size} tasks: {total:,} instances, {time.monotonic() - started:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=3000)
    parser.add_argument("--sweep", type=float, metavar="MINUTES")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    tally: Counter[str] = Counter()
    with Workers(options.workers) as workers:
        if options.sweep:
            return sweep(workers, options.time_limit, options.sweep)
        for seed, status in workers.map(partial(verdict, options.time_limit), range(options.count)):
            tally[status] += 1
            if status != "feasible":
                print(status, *draw(seed), flush=True)
    print(", ".join(f"{number:,} {status}" for status, number in tally.items()))


if __name__ == "__main__":
    main()
