"""The linear cases against NumPy's stable argsort of the same shuffled array, and the command's start-up."""

import argparse
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from timeit import repeat

import numpy as np
from families import header, row

import kvisits


def cases(size: int) -> Iterator[tuple[str, np.ndarray, int | np.ndarray]]:
    random, index = np.random.default_rng(0), np.arange(size)
    yield "one visit", index + 1, 1
    yield "distinct deadlines", size + index, 2
    yield "distinct, a cluster each", 2 * index + 1, 2
    yield "distinct, infeasible", index + 1, 2
    yield (
        "one or two visits",
        random.integers(size * 6 // 10, size * 14 // 10, size),
        random.integers(1, 3, size),
    )
    yield "density 0.9", random.integers(size * 8 // 10, size * 15 // 10, size), 2
    yield "two deadlines a cluster, 4 tasks each", index // 4 * 8 + np.where(index % 4 < 2, 5, 6), 2
    yield "two deadlines in all", np.where(index < size * 4 // 9, size * 7 // 9, size * 10 // 9 + 2), 2


def best(call: Callable[[], object], times: int) -> float:
    return min(repeat(call, number=1, repeat=times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10**6, 10**7])
    header("case", "tasks", "seconds", "times argsort", "bytes a task")
    for size in parser.parse_args().sizes:
        for name, deadlines, visits in cases(size):
            shuffled = np.random.default_rng(1).permutation(deadlines)
            solve = partial(kvisits.solve, shuffled, visits)
            times = 5 if size <= 10**6 else 2
            seconds, sorting = best(solve, times), best(partial(np.argsort, shuffled, kind="stable"), times)
            tracemalloc.start()  # it slows plain Python manyfold, hence no time limit
            assert solve(time_limit=None).status == ("infeasible" if "infeasible" in name else "feasible")
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row(name, f"{size:,}", f"{seconds:.2f}", f"{seconds / sorting:.1f}", peak // size)
    tiny, numpy = (
        best(partial(subprocess.run, [sys.executable, *words], stdout=subprocess.DEVNULL, check=True), 20)
        for words in (["-m", "kvisits", "solve", "3", "4", "5", "8"], ["-c", "import numpy"])
    )
    print(f"\nkvisits solve 3 4 5 8: {tiny:.3f} s, {tiny / numpy:.1f} times importing NumPy")


if __name__ == "__main__":
    main()
