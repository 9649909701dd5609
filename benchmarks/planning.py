"""Exact periods beside CP-SAT, windows, and plans beside `solve`, at 10 s an instance and 2 workers."""

import argparse
import math
from pathlib import Path
from statistics import median

import numpy as np
import tables
from families import LIMIT, TABLES, Timed, assert_agreement, decided, header, instances, row, timed
from finite import solved, summary
from ortools.sat.python import cp_model

import kvisits
from kvisits import Instance
from kvisits.generate import generate
from kvisits.timed.service import Service


def no_overlap(instance: Instance) -> Timed:
    """An offset a task, and one no-overlap constraint on all visits of the hyperperiod.

    The most frequent task starts at 0, and equal tasks go in order. Building the model is not timed.
    """
    model, visits, offsets = cp_model.CpModel(), [], {}
    length = math.lcm(*instance.deadlines.tolist())
    for period, duration in sorted(
        zip(instance.deadlines.tolist(), instance.durations.tolist(), strict=True)
    ):
        offset = model.new_int_var(0, period - duration if offsets else 0, "")
        if (period, duration) in offsets:
            model.add(offsets[period, duration] < offset)
        offsets[period, duration] = offset
        visits += [
            model.new_fixed_size_interval_var(offset + lap, duration, "") for lap in range(0, length, period)
        ]
    model.add_no_overlap(visits)
    return solved(model)


def exact(cases: list[Instance]) -> None:
    ours, theirs = list(map(timed, cases)), list(map(no_overlap, cases))
    assert_agreement(ours, theirs)
    header("family", "kvisits decides", "geometric mean", "CP-SAT decides", "geometric mean", "ratio")
    summary("exact", ours, theirs)


def windows(cases: list[Instance]) -> None:
    """The family, a tighter one, and tables in which nothing is planted, where we often fail."""
    header("instances", "decided", "of which no", "median", "slowest")
    rng = np.random.default_rng(0)
    families = {
        "windows": cases,
        "windows at load 0.98": [
            tables.windowed(rng, size, longest, 0.98) for size in (30, 60, 200) for longest in (1, 6, 30)
        ],
        "random windows": [
            tables.narrow(rng, size, load) for size in (6, 12, 24, 48) for load in (0.8, 0.9, 0.97)
        ],
        "random exact periods": [
            tables.drawn(rng, periods, longest, load)
            for periods, longest in (
                (tables.CROSSED, 60),
                (tables.SMOOTH, 4),
                (tables.MIXED, 1),
                (tables.MIXED, 2),
            )
            for load in (0.8, 0.9, 0.97)
        ],
    }
    for name, family in families.items():
        runs = list(map(timed, family))
        seconds, infeasible = [run.seconds for run in runs], sum(run.feasible is False for run in runs)
        row(name, decided(runs), infeasible, f"{1000 * median(seconds):,.0f} ms", f"{max(seconds):.2f} s")


def rates(cases: list[Instance]) -> None:
    header(
        "tables",
        "call",
        "cycles",
        "busy over density",
        "most over-served",
        "length over longest deadline",
        "seconds",
    )
    rng = np.random.default_rng(0)
    families = {
        "the family": cases,
        "load 0.9, 20 and 60 rows": [
            tables.roomy(rng, size, longest, 0.9) for size in (20, 60) for longest in (1, 4)
        ],
        "100 rows, deadlines 100 to 100,000": [
            generate("table", 100, density=0.7, seed=seed) for seed in range(4)
        ],
        "10,000 rows, load 0.7": [
            tables.roomy(rng, 10_000, 1, 0.7),
            tables.roomy(rng, 10_000, 4, 0.7),
            generate("table", 10_000, density=0.7),
        ],
    }
    for name, family in families.items():
        for call in kvisits.plan, kvisits.solve:
            results = [call(instance, time_limit=LIMIT, workers=2) for instance in family]
            figures = [_figures(result) for result in results if result.status == "feasible"]
            cells = [f"{median(column):,.3f}, {max(column):,.3f}" for column in zip(*figures, strict=True)]
            infeasible = sum(result.status == "infeasible" for result in results)
            row(name, call.__name__, f"{len(figures)} of {len(family) - infeasible}", *cells)


def _figures(result: kvisits.Result) -> tuple[float, float, float, float]:
    instance, service = result.instance, Service.of(result)
    density = (instance.durations / instance.deadlines).sum()
    return (
        service.busy / density,
        service.rates.max(),
        result.length / instance.deadlines.max(),
        result.seconds,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(TABLES))
    parser.add_argument("--folder", type=Path, help="read each family from FAMILY.jsonl here")
    options = parser.parse_args()
    for family in options.families:
        {"exact": exact, "windows": windows, "rates": rates}[family](instances(family, options.folder))
        print()


if __name__ == "__main__":
    main()
