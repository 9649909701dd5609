"""`stagger` by wait, overlap and response, and on crontabs, beside simple choices of offsets."""

import tempfile
import time
import warnings
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np
from families import header, row

import kvisits
from kvisits.check.peak import greatest_peak
from kvisits.check.queues import worst_waits
from kvisits.check.responses import response_bounds
from kvisits.model.queues import ratios, unproved

SEEDS = range(3)
FACTORS = {
    "round": [[1, 1, 2, 2, 4, 8], [1, 1, 1, 3], [1, 1, 1, 5]],
    "with 7 and 17": [[1, 1, 2, 2, 4, 8], [1, 1, 1, 3], [1, 1, 1, 5], [1] * 5 + [7], [1] * 9 + [17]],
    "any up to 40": [range(1, 41)],
}
BASE = 1000  # ticks, of which each period is a multiple
SIMULATED = 10_000_000  # releases, where the hyperperiod is too long
CYCLES = [10, 20, 20, 50, 100, 100, 100, 200, 500, 1000, 1000]  # ms


def timed(tasks, **flags) -> tuple[kvisits.Staggered, float]:
    started = time.perf_counter()
    return kvisits.stagger(tasks, workers=2, **flags), time.perf_counter() - started


def link(seed: int, size: int, kind: str, load: float, longest: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng([seed, size])
    periods = BASE * np.prod([rng.choice(own, size) for own in FACTORS[kind]], axis=0)
    durations = rng.dirichlet(np.ones(size)) * periods
    for _ in range(50):
        durations = np.clip(durations * load / (durations / periods).sum(), 1, longest)
    return periods, durations.astype(int)


def in_a_row(periods: np.ndarray, durations: np.ndarray) -> list[int]:
    """Shortest period first, each task where the one before it ends."""
    order, offsets = np.argsort(periods, kind="stable"), np.zeros_like(periods)
    offsets[order] = np.cumsum(durations[order]) - durations[order]
    return (offsets % periods).tolist()


def simulated(periods: np.ndarray, durations: np.ndarray, offsets: tuple[int, ...]) -> float:
    end = int(SIMULATED / (1 / periods).sum())
    each = [np.arange(first, end, period) for first, period in zip(offsets, periods, strict=True)]
    order = np.argsort(times := np.concatenate(each), kind="stable")
    tasks = np.repeat(np.arange(len(each)), list(map(len, each)))[order]
    ahead = np.cumsum(durations[tasks]) - durations[tasks] - times[order]
    return float(((ahead - np.minimum.accumulate(ahead)) / periods[tasks]).max())


def waits() -> None:
    header("Periods", "Tasks", "Wait over period", "In a row", "Seen in a simulation", "Slowest")
    for kind, size in product(FACTORS, (16, 200)):
        runs = []
        for seed, load in product(SEEDS, (0.7, 0.95)):
            periods, durations = link(seed, size, kind, load, BASE * 9 // 10)
            ours, seconds = timed(periods, durations=durations, by="wait")
            simple = worst_waits(ours, in_a_row(periods, durations))
            found = [float(max(ratios(ours, own))) for own in (ours.waits, simple)]
            runs.append((*found, simulated(periods, durations, ours.offsets), seconds))
        *found, seconds = zip(*runs, strict=True)
        row(kind, size, *(f"{mean(own):.2f}" for own in found), f"{max(seconds):.1f} s")


def overlaps() -> None:
    header("Periods", "Tasks", "At once", "In a row", "Bound", "Slowest")
    for kind, size in product(FACTORS, (200,)):
        runs = []
        for seed in SEEDS:
            periods, durations = link(seed, size, kind, 4.5, 3 * BASE)
            ours, seconds = timed(periods, durations=durations, by="overlap")
            runs.append((ours.peak, greatest_peak(ours, in_a_row(periods, durations)), ours.bound, seconds))
        *found, seconds = zip(*runs, strict=True)
        row(kind, size, *(f"{mean(own):.1f}" for own in found), f"{max(seconds):.1f} s")


def bus(seed: int, senders: int, load: float) -> list[dict]:
    """Frames of 8 bytes at 500 kbit/s, whose identifiers roughly follow their periods."""
    rng, periods = np.random.default_rng([seed, senders]), []
    while sum(0.27 / period for period in periods) < load:
        periods.append(int(rng.choice(CYCLES)))
    order = np.argsort(np.log(periods) + rng.normal(0, 1.5, len(periods)))
    return [
        {"can id": hex(rank), "dlc": 8, "period (ms)": periods[task], "sender": f"N{rng.integers(senders)}"}
        for rank, task in enumerate(order.tolist())
    ]


def responses() -> None:
    header("Bus load", "Senders", "Response over period", "Offsets 0", "May be late", "Offsets 0", "Slowest")
    for load, senders in product((0.4, 0.8), (5, 20)):
        runs = []
        for seed in SEEDS:
            ours, seconds = timed(bus(seed, senders, load), bitrate="500k", slot="1ms")
            both = ours.responses, response_bounds(ours, [0] * len(ours.offsets))
            late = (len(unproved(ours, own)) for own in both)
            runs.append((*(float(max(ratios(ours, own))) for own in both), *late, seconds))
        *found, seconds = zip(*runs, strict=True)
        cells = *(f"{mean(own):.2f}" for own in found[:2]), *map(sum, found[2:])
        row(f"{load:.0%}", senders, *cells, f"{max(seconds):.1f} s")


def crontabs() -> None:
    header("Jobs", "Peak before", "After", "Bound", "Seconds")
    fields = ["0"] * 8 + ["30", "*/5", "*/10", "*/15", "*/20"], ["*", "*/2", "8-18", "0", "2", "3"]
    for size in 20, 200, 2000:
        rng, days = np.random.default_rng(size), ["* * *"] * 5 + ["* * 0", "* * 1-5", "1 * *"]
        lines = (" ".join([*map(rng.choice, (*fields, days)), f"job{job}"]) for job in range(size))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "jobs.crontab")).write_text("\n".join(lines))
            ours, seconds = timed(path)
        row(f"{size:,}", f"{ours.before:,}", ours.peak, ours.bound, f"{seconds:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", kvisits.io.InputNote)
    for table in waits, overlaps, responses, crontabs:
        table()
        print()
