"""`stagger` beside a greedy choice and CP-SAT, which starts from that choice and has 10 s and 2 workers."""

import math
import time
from collections import Counter
from itertools import product
from statistics import median

import numpy as np
from families import LIMIT, header, row
from ortools.sat.python import cp_model

import kvisits

USUAL = [1, 2, 5, 10, 20, 50, 100, 200, 1000]
ODD = [3, 7, 15, 30, 40, 150, 250]  # one task in five, where they are mixed in
SIZES = [50, 100, 200, 500, 2000]
SEEDS = range(3)


def tasks(seed: int, size: int, odd: bool, weighted: bool) -> tuple[list[int], list[int]]:
    rng = np.random.default_rng([seed, size, odd, weighted])
    periods = np.where(rng.random(size) < 0.2 * odd, rng.choice(ODD, size), rng.choice(USUAL, size))
    return periods.tolist(), rng.integers(10, 501, size).tolist() if weighted else [1] * size


def greedy(periods: list[int], loads: list[int]) -> tuple[int, Counter]:
    """Shortest period first, then heaviest: each task takes the offset whose busiest tick is lightest."""
    ticks, chosen = np.zeros(math.lcm(*periods), np.int64), Counter()
    for period, load in sorted(zip(periods, loads, strict=True), key=lambda task: (task[0], -task[1])):
        offset = int(ticks.reshape(-1, period).max(axis=0).argmin())
        ticks[offset::period] += load
        chosen[period, load, offset] += 1
    return int(ticks.max()), chosen


def cp_sat(periods: list[int], loads: list[int]) -> tuple[int, bool, float]:
    """The peak, whether it is proved, and the seconds. Building the model is not timed.

    Equal tasks are counted for each offset, and each tick of the hyperperiod adds up one sum a period.
    """
    model, (most, chosen) = cp_model.CpModel(), greedy(periods, loads)

    def variable(low: int, high: int, hint: int) -> cp_model.IntVar:
        model.add_hint(new := model.new_int_var(low, high, ""), hint)
        return new

    terms = {period: [[] for _ in range(period)] for period in set(periods)}
    for (period, load), copies in Counter(zip(periods, loads, strict=True)).items():
        hints = [chosen[period, load, offset] for offset in range(period)]
        counts = [variable(0, copies, hint) for hint in hints]
        model.add(sum(counts) == copies)
        for term, count, hint in zip(terms[period], counts, hints, strict=True):
            term.append((load * count, load * hint))
    sums = {period: [] for period in terms}
    for period, offsets in terms.items():
        for offset in offsets:
            sums[period].append(variable(0, most, sum(hint for _, hint in offset)))
            model.add(sums[period][-1] == sum(term for term, _ in offset))
    peak = variable(math.ceil(np.divide(loads, periods).sum() - 1e-9), most, most)
    for tick in range(math.lcm(*periods)):
        model.add(sum(sums[period][tick % period] for period in sums) <= peak)
    model.minimize(peak)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, LIMIT
    solver.parameters.symmetry_level = solver.parameters.cp_model_probing_level = 0  # they use up its time
    status = solver.solve(model)
    found = round(solver.objective_value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else most
    return found, status == cp_model.OPTIMAL, solver.wall_time if status == cp_model.OPTIMAL else LIMIT


def timed(periods: list[int], loads: list[int] | None = None) -> tuple[kvisits.Result, float]:
    started = time.perf_counter()
    return kvisits.stagger(periods, loads, workers=2), time.perf_counter() - started


def usual_periods() -> None:
    header(
        *("Loads", "Periods", "Proved: kvisits, CP-SAT", "Above the bound: kvisits", "greedy", "CP-SAT"),
        *("Higher than either", "Slowest", "Share of CP-SAT's time"),
    )
    for weighted, odd in product([False, True], repeat=2):
        runs = []
        for size, seed in product(SIZES, SEEDS):
            periods, loads = tasks(seed, size, odd, weighted)
            (ours, seconds), first = timed(periods, loads), greedy(periods, loads)[0]
            theirs, proved, their_seconds = cp_sat(periods, loads)
            if theirs < ours.bound or (proved and ours.peak < theirs):
                raise SystemExit(f"the solvers disagree on {size} tasks, seed {seed}")
            excess = (peak / ours.bound - 1 for peak in (ours.peak, first, theirs))
            higher = ours.peak > min(first, theirs)
            runs.append((ours.peak == ours.bound, proved, higher, seconds, seconds / their_seconds, *excess))
        met, proved, higher, seconds, shares, *excesses = zip(*runs, strict=True)
        row(
            *("10 to 500" if weighted else "1", "mixed" if odd else "usual", f"{sum(met)}, {sum(proved)}"),
            *(f"{np.mean(excess):.2%}" for excess in excesses),
            *(sum(higher), f"{max(seconds):.2f} s", f"{median(shares):.1%}, {max(shares):.1%}"),
        )


def random_periods() -> None:
    header("Tasks", "Periods up to", "Peak", "Bound", "All offsets tried", "Seconds")
    for size, most in (50, 1000), (200, 100), (200, 1000), (2000, 1000):
        ours, seconds = timed(np.random.default_rng(0).integers(10, most + 1, size).tolist())
        row(f"{size:,}", f"{most:,}", ours.peak, ours.bound, "no" if ours.reason else "yes", f"{seconds:.1f}")


if __name__ == "__main__":
    usual_periods()
    print()
    random_periods()
