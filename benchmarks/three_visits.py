"""Look for an instance of density at most 1 that is infeasible for three visits, past the exact search.

Each instance drawn is maximal: no deadline can be lowered without the density exceeding 1.
"""

import argparse
from collections import Counter
from fractions import Fraction

import numpy as np

import kvisits
from kvisits.density import density
from kvisits.workers import Workers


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


def verdict(seed: int) -> str:
    return kvisits.solve(draw(seed), 3, time_limit=10, workers=1).status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=3000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    tally: Counter[str] = Counter()
    with Workers(options.workers) as workers:
        for seed, status in workers.map(verdict, range(options.count)):
            tally[status] += 1
            if status != "feasible":
                print(status, *draw(seed), flush=True)
    print(", ".join(f"{count:,} {status}" for status, count in tally.items()))


if __name__ == "__main__":
    main()
