"""What each method of `auto` earns: the instances that it settles are solved again without it.

Leaving out a method that did not settle an instance only gives the others more time, so those are not rerun.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from statistics import geometric_mean
from unittest.mock import patch

from families import FINITE, PERPETUAL, PROBES, Timed, header, instances, row, timed

from kvisits import Instance
from kvisits.engine.portfolio import Strategy

METHODS = {
    "2-Visits: exhaustive": "matching.route.exhaustive",
    "2-Visits: swaps": "matching.route.swaps",
    "2-Visits: triples": "matching.route.triples",
    "2-Visits: relaxation": "matching.route.relaxation",
    "finite: search": "search.finite.state_search",
    "finite: priced search": "search.prices.Market.priced_search",
    "finite: prices": "search.prices.Market.pricing",
    "finite: beam": "search.prices.Market.beam",
    "finite: cycle": "search.finite._from_cycle",
    "finite: two visits": "matching.route.two_visit_bound",
    "finite: fewer visits": "search.finite._fewer_visits",
    "finite: merged states": "search.finite.merged_search",
    "finite: blocks of tasks": "search.finite._coarsened",
    "forever: search": "search.perpetual._searches",
    "forever: mending a walk": "search.walks._closed",
    "forever: search under caps": "search.perpetual._under_caps",
    "forever: urgent tasks": "search.perpetual._prefixes",
    "forever: annealing": "search.perpetual.annealing",
    "forever: trees": "search.perpetual.trees",
    "forever: sharing": "search.perpetual.sharing",
    "forever: Kawamura's folds": "search.folding.five_sixths",
    "exact: levelling": "periodic.route.levelling",
    "exact: ejection": "periodic.route.ejection",
    "exact: clash": "periodic.route.clash",
    "exact: windings": "periodic.route.windings",
    "windows: routing": "search.windows.routing",
    "windows: search": "search.windows._exact",
}
Start = Callable[..., Strategy | list[Strategy]]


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
        for name, path in METHODS.items():
            note = partial(winners.add, name)
            patches.enter_context(patch(f"kvisits.{path}", watched(resolve_name(f"kvisits.{path}"), note)))
        return timed(case), winners


def without(name: str, case: Instance) -> Timed:
    path = f"kvisits.{METHODS[name]}"
    with patch(path, absent(resolve_name(path))):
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
