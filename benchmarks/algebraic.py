"""How the algebraic method grows with the tasks of a cluster and with its distinct deadlines.

Run `python benchmarks/algebraic.py`. Each row times a 2-Visits instance on either side of the boundary.
"""

import argparse
import math
from itertools import count

import numpy as np

import kvisits
from kvisits.generate import generate
from kvisits.matching.determinants import orders
from kvisits.matching.problem import clusters, discretize

SIZES = [(15, 3), (30, 3), (60, 3), (90, 3), (120, 3), (60, 2), (60, 4), (30, 4), (30, 5), (30, 6)]


def one_cluster(instance: kvisits.Instance, distinct: int) -> bool:
    deadlines = np.sort(instance.deadlines)
    positions = discretize(deadlines)
    return positions[0] >= 1 and len(clusters(positions)) == 2 and len(set(deadlines)) == distinct


def pair(tasks: int, distinct: int) -> list[kvisits.Instance]:
    """Either side of the boundary, for the first seed with one cluster of that many deadlines on both."""
    options = {"visits": 2, "distinct": distinct, "spread": 1.6}
    pairs = (
        [generate("boundary", tasks, feasible=side, seed=seed, **options) for side in (True, False)]
        for seed in count()
    )
    return next(both for both in pairs if all(one_cluster(instance, distinct) for instance in both))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    limit = parser.parse_args().time_limit
    print("| tasks | distinct deadlines | determinants a trial | yes, with its schedule | no |")
    print("|--:|--:|--:|--:|--:|")
    for tasks, distinct in SIZES:
        cells = []
        for instance, expected in zip(pair(tasks, distinct), ("feasible", "infeasible"), strict=True):
            result = kvisits.solve(instance, method="algebraic", time_limit=limit)
            assert result.method == "algebraic" and result.status in (expected, "unknown"), result
            cells.append(f"{result.seconds:.2f} s" if result.status == expected else f"over {limit:g} s")
        points = math.prod(orders(tuple(np.unique(instance.deadlines, return_counts=True)[1].tolist())))
        print(f"| {tasks} | {distinct} | {points:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
