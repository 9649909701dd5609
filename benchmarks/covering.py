"""Covering at 10 s an instance, beside Kawamura's covering_solver if its binary is given."""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
from families import header, row, timed
from perpetual import beside, cells

import kvisits


def drawn(seed: int, size: int, density: float, spread: float = 4) -> kvisits.Instance:
    """Periods within a factor of `spread`, raised at random for as long as the density stays above a goal."""
    random = np.random.default_rng([seed, size])
    profile = spread ** random.random(size)
    periods = np.maximum(profile * (1 / profile).sum() / density, 2).astype(int)
    for task in random.integers(size, size=4 * size):
        periods[task] += 1
        periods[task] -= (1 / periods).sum() < density
    return kvisits.Instance(periods)


FAMILIES = {
    "cover-small": lambda: product(range(2), [5, 7, 9, 10], [1.02, 1.06, 1.1]),
    "cover-sufficient": lambda: product(range(2), [8, 30, 100, 1000], [1.2645], [2, 30]),
    "cover-dense": lambda: product(range(2), [12, 20, 40, 100], [1.08, 1.12]),
    "cover-open": lambda: product(range(2), [12, 16, 20], [1.03, 1.05]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--peer", type=Path, help="the covering_solver binary")
    options = parser.parse_args()
    header(
        "family",
        "infeasible",
        "kvisits decides",
        "in all",
        *["the peer decides", "in all"] * bool(options.peer),
    )
    for family in options.families:
        cases = [drawn(*arguments) for arguments in FAMILIES[family]()]
        ours = [timed(case, kvisits.cover) for case in cases]
        theirs = beside(options.peer, family, cases, ours) if options.peer else []
        row(family, sum(run.feasible is False for run in ours), *cells(ours), *theirs)


if __name__ == "__main__":
    main()
