"""Systems beside CP-SAT, at 10 s an instance and 2 workers. `--harmonic SECONDS` finds the most deadlines."""

import argparse
import json
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import count, product
from pathlib import Path

import numpy as np
from families import Timed, assert_agreement, decided, header, row, timed
from finite import solved, summary
from ortools.sat.python import cp_model

import kvisits
from kvisits import Instance

PERIODS = (
    [1000, 2000, 5000, 10_000, 20_000],
    [2000, 3000, 6000, 12_000],
    [1000, 5000, 10_000, 50_000, 100_000],
)
COLUMNS = {
    "fixed offset": "fixed_offsets",
    "min offset": "min_offsets",
    "max offset": "max_offsets",
    "within": "within",
}


def filled(
    rng: np.random.Generator, periods: list[int], longest: int, load: float
) -> Iterator[tuple[int, int, int]]:
    """The period, duration and offset of tasks that fill one resource to about this load."""
    busy = np.zeros(math.lcm(*periods), bool)
    for turn, period in enumerate(periods, 1):
        for _ in range(5000):
            duration = int(rng.integers(1, longest * min(1, period / 4000) + 1))
            taken = np.cumsum(np.append(0, busy.reshape(-1, period).any(axis=0)))
            free = np.flatnonzero(taken[duration:] == taken[:-duration])
            if busy.mean() >= load * turn / len(periods) or not free.size:
                break
            offset = int(rng.choice(free[np.diff(free, prepend=-2) > 1]))
            busy.reshape(-1, period)[:, offset : offset + duration] = True
            yield period, duration, offset


def planted(
    seed: int, resources: int, load: float, longest: int = 400, tied: float = 1, length: int = 4
) -> Instance:
    """A hidden table, with chains of up to `length` and, if `tied`, choices, fixed offsets and ranges."""
    rng = np.random.default_rng([seed, resources, int(100 * load)])
    tasks = [
        (*own, home) for home in range(resources) for own in filled(rng, PERIODS[seed % 3], longest, load)
    ]
    periods, durations, offsets, homes = map(list, zip(*rng.permutation(tasks).tolist(), strict=True))
    size = len(tasks)
    columns = {key: [None] * size for key in COLUMNS.values()} | {"after": [[] for _ in tasks]}
    for period in set(periods):
        alike = [task for task in range(size) if periods[task] == period and rng.random() < 0.3]
        for low in range(0, len(alike), length):
            chain = sorted(alike[low : low + length], key=offsets.__getitem__)
            last = chain[0]
            for task in chain[1:]:
                if offsets[task] >= offsets[last] + durations[last]:
                    latency = offsets[task] + durations[task] - offsets[chain[0]]
                    columns["after"][task], columns["within"][task], last = [last], int(1.2 * latency), task
    for task, draw in enumerate(rng.random(size) / max(tied, 1e-9)):
        if draw < 0.05:
            columns["fixed_offsets"][task] = offsets[task]
        elif draw < 0.17:
            below, above = rng.integers(periods[task] // 4, size=2).tolist()
            columns["min_offsets"][task] = max(0, offsets[task] - below)
            columns["max_offsets"][task] = offsets[task] + above
    allowed = [{home, *rng.integers(resources, size=2 * (rng.random() < 0.6 * tied))} for home in homes]
    cells = [[f"r{own}" for own in sorted(cell)] for cell in allowed]
    return Instance(periods, durations=durations, min_gaps=periods, resources=cells, **columns)


def shaken(instance: Instance, seed: int) -> Instance:
    """The system with its fixed offsets drawn at random, so that it may have no table."""
    rng, columns = np.random.default_rng(seed), instance.columns
    held = np.where(instance.times("fixed_offsets") < 0, -1, rng.integers(instance.periods))
    return Instance(**columns | {"fixed_offsets": held})


def link(seed: int) -> Instance:
    """Many short frames, and a little more long ones than fit between those of the shortest period."""
    rng = np.random.default_rng(seed)
    tasks = [
        (1000, 5),
        *zip(rng.choice(PERIODS[2], 50).tolist(), rng.integers(3, 9, 50).tolist(), strict=True),
    ]
    long, share = ((500, 1), (340, 2))[seed % 2]
    while sum(1000 / period for period, duration in tasks if duration == long) <= share:
        tasks.append((int(rng.choice([10_000, 20_000, 100_000])), long))
    periods, durations = zip(*tasks, strict=True)
    return Instance(periods, durations=durations, min_gaps=periods)


def channels(seed: int, resources: int, slack: float) -> Instance:
    """The leaves of a random tree of splits for each resource, lengthened by up to `slack`."""
    rng, leaves = np.random.default_rng([seed, resources]), [1] * resources
    while len(leaves) < 6 * resources**2:
        parts, period = (
            int(rng.choice([2, 2, 3, 3, 5])),
            leaves.pop(int(np.argmin(leaves * rng.random(len(leaves))))),
        )
        leaves += [period * parts] * parts
    return Instance((leaves * (1 + slack * rng.random(len(leaves)))).astype(np.int64), resources=resources)


def varying(seed: int, resources: int, load: float, held: int) -> Instance:
    """Nothing planted: long visits with unrelated deadlines, and some fixed offsets on each resource."""
    rng = np.random.default_rng([seed, resources, held])
    deadlines = rng.integers(100, 1000, 12 * resources)
    durations = np.maximum(rng.dirichlet([3] * len(deadlines)) * deadlines * load * resources / 4, 1)
    deadlines, durations = np.tile(deadlines, 4), np.tile(durations.round(), 4).astype(np.int64)
    deadlines[: held * resources], durations[: held * resources] = 200, 4
    fixed = [50 * (task // resources) if task < held * resources else None for task in range(len(deadlines))]
    return Instance(deadlines, durations=durations, resources=resources, fixed_offsets=fixed)


FAMILIES = {
    "systems": lambda: (
        planted(seed, resources, load, 400 if resources < 8 else 200)
        for resources, load, seed in product([1, 2, 4, 8], [0.6, 0.8, 0.92], range(2))
    ),
    "chains": lambda: (
        planted(seed, 6, load, longest, 0, 12)
        for longest, load, seed in product([400, 60], [0.7, 0.9], range(2))
    ),
    "shaken": lambda: (
        shaken(planted(seed, resources, 0.85), seed) for resources, seed in product([1, 2, 4], range(4))
    ),
    "links": lambda: map(link, range(6)),
}
WITHOUT_A_RIVAL = {
    "channels": lambda: (channels(*own) for own in product(range(2), [2, 3, 4, 8], [0.01, 0.05, 0.15])),
    "varying": lambda: (varying(*own) for own in product(range(2), [1, 3], [0.6, 0.85], [0, 3])),
    "systems at load 0.97": lambda: (
        planted(seed, resources, 0.97, 200) for resources, seed in product([1, 4], range(3))
    ),
}


def no_overlap(instance: Instance) -> Timed:
    """An offset and a resource a task, and no overlap in each hyperperiod. Building is not timed."""
    model, size, homes = cp_model.CpModel(), len(instance), instance.resources or [("",)] * len(instance)
    periods, durations, after = (
        instance.periods.tolist(),
        instance.durations.tolist(),
        instance.after or [()] * size,
    )
    low, high = (own.tolist() for own in instance.ranges)
    high = [min(high[i], low[i] + periods[i] * (3 if instance.anchored[i] else 1) - 1) for i in range(size)]
    offsets = [model.new_int_var(low[i], high[i], "") for i in range(size)]
    on = [{own: model.new_bool_var("") for own in cell} for cell in homes]
    firsts: dict[int, set[int]] = {}
    for task in TopologicalSorter(dict(enumerate(after))).static_order():
        model.add_exactly_one(on[task].values())
        firsts[task] = {first for own in after[task] for first in firsts[own] or [own]}
        within = int(instance.times("within")[task])
        for own in after[task]:
            model.add(offsets[task] >= offsets[own] + durations[own])
        for own in firsts[task]:
            model.add(
                offsets[task] + durations[task] - offsets[own] <= (periods[task] if within < 0 else within)
            )
    length, visits = math.lcm(*periods), defaultdict(list)
    for task, (period, duration) in enumerate(zip(periods, durations, strict=True)):
        phase = model.new_int_var(0, period - 1, "")
        model.add(offsets[task] == phase + period * model.new_int_var(0, high[task] // period, ""))
        for (own, chosen), lap in product(on[task].items(), range(0, length + 1, period)):
            visits[own].append(model.new_optional_fixed_size_interval_var(phase + lap, duration, chosen, ""))
    for own in visits.values():
        model.add_no_overlap(own)
    return solved(model)


def from_folder(path: Path) -> Iterator[Instance]:
    """A JSON object a line, with `columns` by their titles, in slots, and `options`."""
    for case in map(json.loads, path.read_text().splitlines()):
        columns, options = case["columns"], case["options"]
        cells = columns.get("resource") and [[f"r{own}" for own in cell] for cell in columns["resource"]]
        yield Instance(
            columns["period"],
            durations=columns.get("duration"),
            min_gaps=columns["period"] if options.get("exact") else None,
            resources=cells or options.get("resources"),
            after=columns.get("after"),
            **{key: columns.get(title) for title, key in COLUMNS.items()},
        )


def harmonic(seconds: float) -> None:
    """The most deadlines 1 to n on each number of channels, raising n until one try fails."""
    header("Channels", "Deadlines", "Seconds for the last", "Density allows")
    for resources, first in (3, 9), (4, 26), (5, 75), (6, 207), (7, 570):
        best = "none", 0.0
        for size in count(first):
            started = time.perf_counter()
            if (
                kvisits.solve(range(1, size + 1), resources=resources, time_limit=seconds).status
                != "feasible"
            ):
                break
            best = size, time.perf_counter() - started
        most = int(np.searchsorted(np.cumsum(1 / np.arange(1, 1000)), resources))
        row(resources, best[0], f"{best[1]:.1f}", most)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FAMILIES, *WITHOUT_A_RIVAL])
    parser.add_argument("--folder", type=Path, help="read each family from FOLDER/FAMILY.jsonl")
    parser.add_argument("--harmonic", type=float, metavar="SECONDS")
    args = parser.parse_args()
    if args.harmonic:
        return harmonic(args.harmonic)
    kvisits.plan([2, 4], resources=2)  # loading is not timed
    header("Family", "kvisits decides", "Geometric mean", "CP-SAT decides", "Geometric mean", "Ratio")
    for name in args.families:
        cases = list(
            from_folder(args.folder / f"{name}.jsonl")
            if args.folder
            else (FAMILIES | WITHOUT_A_RIVAL)[name]()
        )
        ours = [timed(case, kvisits.plan) for case in cases]
        sizes, infeasible = sorted(map(len, cases)), sum(run.feasible is False for run in ours)
        label = f"{name}: {sizes[0]:,} to {sizes[-1]:,} tasks" + f", {infeasible} infeasible" * bool(
            infeasible
        )
        if name in WITHOUT_A_RIVAL:
            row(
                label,
                decided(ours),
                f"{1000 * np.exp(np.mean(np.log([run.seconds for run in ours]))):,.0f} ms",
                "",
                "",
                "",
            )
        else:
            assert_agreement(ours, theirs := list(map(no_overlap, cases)))
            summary(label, ours, theirs)
    return None


if __name__ == "__main__":
    main()
