"""The seeded instances that the benchmarks share, and a way to time the solver on them."""

import json
import time
from collections.abc import Callable, Iterator
from itertools import chain, product, starmap
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tables

import kvisits
from kvisits import Instance
from kvisits.engine.budget import OutOfBudget
from kvisits.generate import generate
from kvisits.io.read.results import instance_from_json

LIMIT = 10.0


def boundary(
    sizes: list[int], visits: list[int | None], seeds: int, spread: float = 2.5
) -> Iterator[Instance]:
    """Either side of the boundary, 1% apart. A profile whose boundary is not found gets a note."""
    for size, count, seed in product(sizes, visits, range(seeds)):
        try:
            for side in True, False:
                yield generate("boundary", size, visits=count, feasible=side, seed=seed, spread=spread)
        except OutOfBudget:
            print(f"(no boundary found for {size} tasks, {count} visits, seed {seed})")


def densest_planted(size: int, spread: float) -> Instance:
    """The tightest of 1,000 planted cycles, whose density is about 0.93 to 0.97."""
    drawn = (generate("planted", size, spread=spread, seed=seed) for seed in range(1000))
    return max(drawn, key=lambda instance: (1 / instance.deadlines).sum())


def skewed(urgent: list[int], size: int, density: float) -> Instance:
    """A few tasks that take most of the slots, and many slow ones."""
    rest = generate("density", size, density=density - sum(1 / deadline for deadline in urgent), spread=30)
    return Instance([*urgent, *rest.deadlines.tolist()])


def uneven(size: int, visits: int, most: int, seed: int) -> Instance:
    """An infeasible instance at the boundary, whose slowest tasks then get more visits."""
    deadlines = generate("boundary", size, visits=visits, feasible=False, seed=seed).deadlines
    return Instance(deadlines, np.where(deadlines == deadlines.max(), most, visits))


FINITE: dict[str, Callable[[], Iterator[Instance]]] = {
    "two-boundary": lambda: boundary([50, 100, 200], [2], 2),
    "two-large": lambda: boundary([1000, 10_000], [2], 2),
    "two-chain": lambda: (
        generate("chain", size, planted=size > 10) for size in (8, 9, 10, 15, 20, 30, 40, 60, 80, 100)
    ),
    "k-boundary": lambda: boundary([10, 14, 18], [3, 6], 1),
    "k-planted": lambda: (
        generate("planted", size, visits=k) for size, k in product([30, 100, 300], [3, 5, 10])
    ),
    "k-dense": lambda: (
        generate("density", size, visits=k, density=density, spread=2)
        for size, (k, density) in product([25, 50, 100], [(3, 1.05), (3, 1.1), (5, 1.0), (5, 1.05)])
    ),
    "three-level": lambda: (
        generate("level", size, visits=3, seed=seed) for size, seed in product([25, 35, 45, 70], range(4))
    ),
}
PERPETUAL: dict[str, Callable[[], Iterator[Instance]]] = {
    "forever-small": lambda: boundary([5, 6, 7, 8, 9, 10], [None], 2, spread=6),
    "forever-five-sixths": lambda: (
        generate("density", size, density=0.8333, spread=spread)
        for size, spread in product([8, 30, 100, 1000], [2, 10, 100])
    ),
    "forever-dense": lambda: (
        generate("density", size, density=density, spread=spread)
        for size, density, spread in product([12, 20, 40, 100], [0.87, 0.91, 0.95], [4, 16])
    ),
    "forever-tight": lambda: chain(
        (
            generate("tree", size, density=density, seed=seed)
            for seed, (size, density) in enumerate(product([15, 25, 40, 80], [0.95, 0.98, 0.995, 1]))
        ),
        (densest_planted(size, spread) for size, spread in product([12, 16, 24, 32], [4, 6])),
    ),
    "forever-bytes": lambda: (
        generate("link", size, density=load, seed=seed)
        for seed, (size, load) in enumerate(product([10, 12, 16, 20, 25], [0.8, 0.85, 0.89, 0.92]))
    ),
    "forever-open": lambda: (
        generate("density", size, density=density, spread=spread, seed=seed)
        for seed, (size, density, spread) in enumerate(product([11, 14, 17, 20], [0.94, 0.96, 0.975], [3, 9]))
    ),
}
PROBES: dict[str, Callable[[], Iterator[Instance]]] = {  # the cases that some method was made for
    "forever-skewed": lambda: starmap(
        skewed, product([[2], [2, 7], [3, 4], [3, 5, 7], [3, 4, 5]], [30, 3000], [0.83, 0.87, 0.91])
    ),
    "forever-large": lambda: (
        generate("density", size, density=density, spread=spread)
        for size, density, spread in product([2000, 50_000], [0.9, 0.98], [2, 1000])
    ),
    "forever-rare": lambda: (
        Instance([*case.deadlines.tolist(), 10**9]) for case in boundary([6, 7, 8], [None], 3, spread=6)
    ),
    "forever-crowded": lambda: (
        generate("density", size, density=density, spread=spread, seed=seed)
        for seed, (size, density, spread) in enumerate(product([13, 16, 20], [0.98, 0.99], [9, 30]))
    ),
    "two-long-chain": lambda: (generate("chain", 500, planted=True, seed=seed) for seed in range(3)),
    "k-long": lambda: chain(
        boundary([6, 8], [12, 200], 2, spread=6),
        (Instance([2, 3, 3 * visits // 2], visits) for visits in (1000, 10_000)),
        (generate("density", 100, density=density, visits=1000) for density in (0.83, 0.95)),
    ),
    "k-uneven": lambda: (
        uneven(*shape, seed) for shape, seed in product([(3000, 2, 3), (40, 3, 1000)], range(2))
    ),
    "k-large": lambda: (
        generate("density", size, visits=3, density=density, spread=2)
        for size, density in product([300, 3000, 30_000], [1.02, 1.1, 1.3])
    ),
    "exact-drawn": lambda: (
        tables.drawn(np.random.default_rng(seed), periods, longest, load)
        for seed, (periods, longest), load in product(
            range(3), [(tables.MIXED, 6), (tables.SMOOTH, 12), ([6, 10, 15, 30], 1)], [0.6, 0.97]
        )
    ),
    "windows-narrow": lambda: (
        tables.narrow(np.random.default_rng(seed), size, load)
        for seed, size, load in product(range(2), [6, 8], [0.9, 0.97])
    ),
}
TABLES = {"exact": tables.exact, "windows": tables.windows, "rates": tables.rates}


def instances(family: str, folder: Path | None) -> list[Instance]:
    """A generated family or, given a folder, the instances in its file FAMILY.jsonl."""
    if folder is None:
        return list({**FINITE, **PERPETUAL, **PROBES, **TABLES}[family]())
    lines = (folder / f"{family}.jsonl").read_text().splitlines()
    return list(map(instance_from_json, map(json.loads, lines)))


class Timed(NamedTuple):
    """A verdict, None if undecided, and its seconds. An undecided run counts as the whole limit."""

    feasible: bool | None
    seconds: float


def timed(instance: Instance, ask: Callable[..., kvisits.Result] = kvisits.solve) -> Timed:
    started = time.perf_counter()
    status = ask(instance, time_limit=LIMIT, workers=2).status
    return (
        Timed(None, LIMIT)
        if status == "unknown"
        else Timed(status == "feasible", time.perf_counter() - started)
    )


def decided(runs: list[Timed]) -> str:
    return f"{sum(run.feasible is not None for run in runs)} of {len(runs)}"


def assert_agreement(ours: list[Timed], theirs: list[Timed]) -> None:
    for index, (one, other) in enumerate(zip(ours, theirs, strict=True)):
        if {one.feasible, other.feasible} == {True, False}:
            raise SystemExit(f"the solvers disagree on instance {index}")


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))
