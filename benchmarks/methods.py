"""What each method of `auto` earns: the instances that it settles are solved again without it.

Leaving out a method that did not settle an instance only gives the others more time, so those are not rerun.
With --cost, what one method costs: every instance is solved with and without its row, in turns.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from statistics import geometric_mean
from typing import NamedTuple
from unittest.mock import patch

from families import FINITE, LIMIT, PERPETUAL, PROBES, Timed, header, instances, row, timed

from kvisits import Instance, solve
from kvisits.engine.portfolio import Strategy

METHOD_TABLES = {
    "2-Visits": "matching.methods",
    "finite": "search.finite.methods",
    "forever": "search.cyclic.methods",
    "exact": "periodic.methods",
    "windows": "search.windows",
}
# These make one pass, or only race other methods.
NOT_SEARCHES = ("finite: counting", "windows: deadlines alone", "windows: exact periods", "windows: cycle")
ROWS = {
    f"{kind}: {method.label}": (table, index)
    for kind, module in METHOD_TABLES.items()
    for table in [resolve_name(f"kvisits.{module}:TABLE")]
    for index, method in enumerate(table.rows)
    if method.start and method.auto and f"{kind}: {method.label}" not in NOT_SEARCHES
}
PARTS = {  # that no table starts
    "finite: two visits": "kvisits.search.finite.methods.two_visit_bound",
    "forever: closing a walk": "kvisits.search.cyclic.walks._closed",
    "forever: search under caps": "kvisits.search.cyclic.exact._under_caps",
}
METHODS = sorted([*ROWS, *PARTS], key=lambda name: list(METHOD_TABLES).index(name.partition(":")[0]))
Start = Callable[..., Strategy | list[Strategy]]


def patched(name: str, change: Callable[[Start], Start]) -> AbstractContextManager[object]:
    """The method, started in another way for a while."""
    if name in PARTS:
        return patch(PARTS[name], change(resolve_name(PARTS[name])))
    table, index = ROWS[name]
    rows = list(table.rows)
    rows[index] = replace(rows[index], start=change(rows[index].start))
    return patch.object(table, "rows", rows)


def wrapped(start: Start, wrap: Callable[[Strategy], Strategy]) -> Start:
    """The method, with each of its strategies wrapped."""

    def started(*arguments: object, **options: object) -> Strategy | list[Strategy]:
        made = start(*arguments, **options)
        return list(map(wrap, made)) if isinstance(made, list) else wrap(made)

    return started


def watched(start: Start, note: Callable[[], object]) -> Start:
    """The method, calling `note` when it has a verdict."""

    def watch(strategy: Strategy) -> Strategy:
        if (answer := (yield from strategy)) is not None:
            note()
        return answer

    return wrapped(start, watch)


def absent(start: Start) -> Start:
    """A method that gives up at once."""

    def give_up() -> Strategy:
        yield 0

    return lambda *arguments, **options: [] if isinstance(start(*arguments, **options), list) else give_up()


def settled(case: Instance) -> tuple[Timed, set[str]]:
    """A run of `auto`, and the methods that gave a verdict in it."""
    winners: set[str] = set()
    with ExitStack() as patches:
        for name in METHODS:
            patches.enter_context(patched(name, partial(watched, note=partial(winners.add, name))))
        return timed(case), winners


def without(name: str, case: Instance) -> Timed:
    with patched(name, absent):
        return timed(case)


class Spent(NamedTuple):
    """A run on one worker, with the work that each method counted before its share was applied."""

    decided: bool
    seconds: float  # of the processor
    work: Counter[str]


def counted(start: Start, work: Counter[str], name: str) -> Start:
    """The method, adding up its work."""

    def count(strategy: Strategy) -> Strategy:
        try:
            while True:
                work[name] += (done := next(strategy))
                yield done
        except StopIteration as stop:
            return stop.value

    return wrapped(start, count)


def spent(case: Instance, names: list[str], limit: float, left_out: str | None = None) -> Spent:
    work: Counter[str] = Counter()
    with ExitStack() as patches:
        for name in names:
            patches.enter_context(patched(name, partial(counted, work=work, name=name)))
        if left_out:
            table, index = ROWS[left_out]
            patches.enter_context(patch.object(table, "rows", table.rows[:index] + table.rows[index + 1 :]))
        started = time.process_time()
        status = solve(case, time_limit=limit, workers=1).status
        return Spent(status != "unknown", time.process_time() - started, work)


def paired(case: Instance, name: str, limit: float) -> tuple[Spent, Spent]:
    """The quickest runs with and without the method, of up to five each."""
    names = [other for other in ROWS if ROWS[other][0] is ROWS[name][0]]
    ours, theirs = [], []
    while len(ours) < 5 and sum(run.seconds for run in ours + theirs) < 0.5:
        for runs, left_out in [(ours, None), (theirs, name)][:: (-1) ** len(ours)]:
            runs.append(spent(case, names, limit, left_out))
    return min(ours, key=lambda run: run.seconds), min(theirs, key=lambda run: run.seconds)


def cost(name: str, families: list[str], folder: Path | None, limit: float) -> None:
    """Print the ratios with the method to without it, over the instances that both runs decide."""

    def ratios(pairs: list[tuple[float, float]]) -> list[str]:
        if not (pairs := [pair for pair in pairs if all(pair)]):
            return ["", ""]
        ours, theirs = zip(*pairs, strict=True)
        return [f"{total(ours) / total(theirs):.3f}" for total in (sum, geometric_mean)]

    times, work = ("CPU time: in all", "geometric mean"), ("work: in all", "geometric mean")
    header("family", "both decide", "gained", "lost", *times, *work, "its greatest share of another's race")
    for family in families:
        runs = [paired(case, name, limit) for case in instances(family, folder)]
        verdicts = Counter((ours.decided, theirs.decided) for ours, theirs in runs)
        both = [(ours, theirs) for ours, theirs in runs if ours.decided and theirs.decided]
        in_vain = [
            ours for ours, theirs in runs if ours.work.total() >= theirs.work.total() or not ours.decided
        ]
        row(
            family,
            f"{len(both)} of {len(runs)}",
            verdicts[True, False],
            verdicts[False, True],
            *ratios([(ours.seconds, theirs.seconds) for ours, theirs in both]),
            *ratios([(ours.work.total(), theirs.work.total()) for ours, theirs in both]),
            f"{max((run.work[name] / (run.work.total() or 1) for run in in_vain), default=0):.1%}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FINITE, *PERPETUAL, *PROBES, "exact", "windows"])
    parser.add_argument("--folder", type=Path, help="read each family from FAMILY.jsonl here")
    parser.add_argument("--cost", choices=ROWS, metavar="METHOD", help="such as 'forever: wasted room'")
    parser.add_argument("--limit", type=float, default=LIMIT, help="seconds for each run of --cost")
    options = parser.parse_args()
    if options.cost:
        return cost(options.cost, options.families, options.folder, options.limit)
    ratios: dict[str, list[float]] = {name: [] for name in METHODS}
    lost: dict[str, Counter[str]] = {name: Counter() for name in METHODS}
    for family in options.families:
        for case in instances(family, options.folder):
            whole, winners = settled(case)
            for name in winners if whole.feasible is not None else ():
                run = without(name, case)
                ratios[name].append(run.seconds / whole.seconds)
                lost[name].update([family] * (run.feasible is None))
    header("method", "settles", "slower without it: geometric mean", "most", "lost without it")
    for name, slower in ratios.items():
        times = (f"{geometric_mean(slower):,.1f}", f"{max(slower):,.1f}") if slower else ("", "")
        row(name, len(slower), *times, ", ".join(f"{count} {family}" for family, count in lost[name].items()))


if __name__ == "__main__":
    main()
