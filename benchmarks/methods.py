"""What each method of `auto` earns: the instances that it settles are solved again without it.

Leaving out a method that did not settle an instance only gives the others more time, so those are not rerun.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from statistics import geometric_mean
from unittest.mock import patch

from families import FINITE, PERPETUAL, PROBES, Timed, header, instances, row, timed

from kvisits import Instance
from kvisits.engine.portfolio import Strategy

ROUTES = {
    "2-Visits": "matching.route",
    "finite": "search.finite.route",
    "forever": "search.cyclic.route",
    "exact": "periodic.route",
    "windows": "search.windows",
}
# These make one pass, or only race other methods.
NOT_SEARCHES = ("finite: counting", "windows: deadlines alone", "windows: exact periods", "windows: cycle")
ROWS = {
    f"{route}: {method.label}": (table, index)
    for route, module in ROUTES.items()
    for table in [resolve_name(f"kvisits.{module}:TABLE")]
    for index, method in enumerate(table.rows)
    if method.start and method.auto and f"{route}: {method.label}" not in NOT_SEARCHES
}
PARTS = {  # that no table starts
    "finite: two visits": "kvisits.search.finite.route.two_visit_bound",
    "forever: mending a walk": "kvisits.search.cyclic.walks._closed",
    "forever: search under caps": "kvisits.search.cyclic.exact._under_caps",
}
METHODS = sorted([*ROWS, *PARTS], key=lambda name: list(ROUTES).index(name.partition(":")[0]))
Start = Callable[..., Strategy | list[Strategy]]


def patched(name: str, change: Callable[[Start], Start]) -> AbstractContextManager[object]:
    """The method, started in another way for a while."""
    if name in PARTS:
        return patch(PARTS[name], change(resolve_name(PARTS[name])))
    table, index = ROWS[name]
    rows = list(table.rows)
    rows[index] = replace(rows[index], start=change(rows[index].start))
    return patch.object(table, "rows", rows)


def watched(start: Start, note: Callable[[], object]) -> Start:
    """The method, calling `note` when it has a verdict."""

    def watch(strategy: Strategy) -> Strategy:
        if (answer := (yield from strategy)) is not None:
            note()
        return answer

    def started(*arguments: object, **options: object) -> Strategy | list[Strategy]:
        made = start(*arguments, **options)
        return list(map(watch, made)) if isinstance(made, list) else watch(made)

    return started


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FINITE, *PERPETUAL, *PROBES, "exact", "windows"])
    parser.add_argument("--folder", type=Path, help="read each family from FAMILY.jsonl here")
    options = parser.parse_args()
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
