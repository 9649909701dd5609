"""Exact shares beside smooth weighted round robin, elastic rows on a full link, and fixed lengths."""

import argparse
import json
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import mean, median

import numpy as np
from families import LIMIT, header, row

import kvisits
from kvisits import Instance
from kvisits.model.shares import Claims, is_elastic
from kvisits.values import MAX_VALUE


def variability(cycle: np.ndarray) -> float:
    """The sum, over all gaps, of the squared distance from their task's mean gap."""
    starts = (np.flatnonzero(cycle == task) for task in np.unique(cycle))
    return sum(len(own) * np.diff(own, append=own[0] + len(cycle)).var() for own in starts)


def smooth_round_robin(shares: list[int]) -> np.ndarray:
    credits, cycle = np.zeros(len(shares)), []
    for _ in range(sum(shares)):
        credits += shares
        cycle.append(credits.argmax())
        credits[cycle[-1]] -= sum(shares)
    return np.array(cycle)


def shares(cases: list[list[int]]) -> None:
    header("Tasks", "Tables", "kvisits", "Smooth round robin", "Worse than that on", "Slowest")
    results = [kvisits.plan(Instance([MAX_VALUE] * len(own), shares=own), time_limit=LIMIT) for own in cases]
    ours = [
        variability(np.asarray(result.schedule)) * sum(own) / result.length
        for own, result in zip(cases, results, strict=True)
    ]
    theirs, sizes = [variability(smooth_round_robin(own)) for own in cases], list(map(len, cases))
    worse = sum(one > other + 1e-6 for one, other in zip(ours, theirs, strict=True))
    slowest = f"{max(result.seconds for result in results):.2f} s"
    row(
        f"{min(sizes)} to {max(sizes)}",
        len(cases),
        f"{mean(ours):,.0f}",
        f"{mean(theirs):,.0f}",
        worse,
        slowest,
    )


def links(longest: int) -> Iterator[Instance]:
    """Every second row is plain, and those take 30% or 60% of the time. The others ask for 90%."""
    rng = np.random.default_rng(0)
    for size, load, _ in product((4, 10, 30, 100), (0.3, 0.6), range(2)):
        durations, plain = rng.integers(max(1, longest // 4), longest + 1, size), np.arange(size) % 2 == 0
        steps = rng.choice([1, 2, 4, 5, 10, 20], size)
        base = max(int(np.ceil((durations / steps)[plain].sum() / load)), 2 * longest)
        asked = np.ceil(steps * (durations / steps)[~plain].sum() / 0.9).clip(1, 19 * base).astype(int)
        yield Instance(
            np.where(plain, steps, 20) * base,
            durations=durations,
            asked_periods=np.where(plain, -1, asked),
            priorities=rng.integers(1, 4, size),
        )


def full_links() -> None:
    header("Visits", "Planned", "Elastic time over fair", "Error", "Seconds")
    for longest in 1, 4, 25:
        results = [kvisits.plan(instance, time_limit=LIMIT) for instance in links(longest)]
        planned = [result for result in results if result.status == "feasible"]
        got = [
            (own.shares @ is_elastic(own.instance))
            / (Claims.of(own.instance).fair() @ is_elastic(own.instance))
            for own in planned
        ]
        errors, seconds = [own.share_error for own in planned], [own.seconds for own in planned]
        row(
            f"up to {longest} slots",
            f"{len(planned)} of {len(results)}",
            f"{median(got):.3f}, {min(got):.3f}",
            f"{median(errors):.1%}, {max(errors):.1%}",
            f"{median(seconds):.2f}, {max(seconds):.2f}",
        )


def lengths(cases: list[tuple[list[int], int]]) -> None:
    header("Tables", "Decided", "Of which no", "At the counting bound", "Proved least", "Slowest")
    results = [kvisits.plan(deadlines, length=length, time_limit=LIMIT) for deadlines, length in cases]
    planned = [result for result in results if result.status == "feasible"]
    busy = [(int((np.asarray(own.schedule) >= 0).sum()), own) for own in planned]
    row(
        len(results),
        sum(result.status != "unknown" for result in results),
        sum(result.status == "infeasible" for result in results),
        sum(slots == (-(-own.length // own.instance.deadlines)).sum() for slots, own in busy),
        sum(slots == own.busy_bound for slots, own in busy),
        f"{max(result.seconds for result in results):.2f} s",
    )


def tight_lengths(rng: np.random.Generator) -> Iterator[tuple[list[int], int]]:
    """Eight slots a task, of which counting leaves at most one in fifty free."""
    for size, _ in product((8, 16, 32, 64), range(5)):
        needed = 0
        while not 0.98 * 8 * size <= needed <= 8 * size:
            deadlines = np.rint(size * rng.lognormal(0.3, 0.5, size)).clip(2).astype(int)
            needed = (-(-8 * size // deadlines)).sum()
        yield deadlines.tolist(), 8 * size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="also read shares.jsonl and frames.jsonl here")
    folder, rng = parser.parse_args().folder, np.random.default_rng(0)
    warnings.simplefilter("ignore")
    shares([rng.integers(1, 20, size).tolist() for size in (2, 3, 5, 12, 30, 60, 200) for _ in range(3)])
    full_links()
    lengths(list(tight_lengths(rng)))
    if folder:
        rows = {
            name: list(map(json.loads, (folder / f"{name}.jsonl").read_text().splitlines()))
            for name in ("shares", "frames")
        }
        shares([own["columns"]["share"] for own in rows["shares"]])
        lengths([(own["columns"]["period"], own["options"]["length"]) for own in rows["frames"]])


if __name__ == "__main__":
    main()
