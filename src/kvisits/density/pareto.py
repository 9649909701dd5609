"""The Pareto surface: the schedulable instances in which no deadline can be lowered.

No cap on deadlines is assumed. A prefix is extended only if it leaves room for further tasks; then equal
deadlines x for all the rest are feasible once x is large enough, which ends the search below that prefix.

Refutations take most of the time. The walk goes from long deadlines to short ones, so that the broadest come
first, and each part starts with those of the finished parts that bear on it.
"""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kvisits.check import verify
from kvisits.check.surface import verify_surface
from kvisits.density.certifying import confirm, outside, refute_all
from kvisits.density.frontier import Frontier
from kvisits.density.oracle import Oracle, Undecided
from kvisits.engine.budget import DEFAULT_TIME_LIMIT, Budget
from kvisits.jobs.sweep import Part, Sweep
from kvisits.model import Instance, Result, Schedule, Status
from kvisits.model.searches import MAX_VISITS, Deadlines, Surface
from kvisits.values import whole_number

MAX_TASKS = 16


def pareto(
    tasks: int,
    visits: int | None = None,
    *,
    certify: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Surface:
    """The minimal schedulable instances of exactly `tasks` tasks.

    `certify` adds the proof that they are minimal and that none is missing. The rest is as in `threshold`.
    """
    tasks = whole_number(tasks, "the number of tasks", most=MAX_TASKS)
    visits = None if visits is None else whole_number(visits, "the number of visits", most=MAX_VISITS)
    report = Budget.start(time_limit, progress=progress).report
    walk = _Walk(tasks, visits, time_limit)
    found: dict[Deadlines, list[int]] = {}
    refuted = Frontier[Deadlines](falling=True)
    with Sweep({"search": "pareto", "tasks": tasks, "visits": visits}, journal, workers, scheduler) as sweep:
        # Finite instances are quick, so a part needs more of them to be worth sending to a worker.
        prefixes = walk.prefixes((), depth=max(tasks - 3, 0) if visits is None else (tasks - 1) // 2)
        parts = (
            (
                prefix,
                partial(
                    _search, tasks, visits, time_limit, refuted.bearing_on([*prefix, *[0] * tasks]), prefix
                ),
            )
            for prefix in prefixes
        )
        for done, part in enumerate(sweep.run(parts), 1):
            found.update((tuple(deadlines), schedule) for deadlines, schedule in part["found"])
            walk.undecided += map(tuple, part["undecided"])
            for deadlines in part.get("refuted", ()):
                refuted.add(deadlines, tuple(deadlines))
            report(f"{done:,} parts done, {len(found):,} candidates")
        minimal, refutations = _minimal(list(found)), None
        if certify:
            maximal = [] if walk.undecided else outside(minimal, tasks)
            refutations = refute_all(sweep, maximal, tasks, visits, time_limit, report)
    results = tuple(
        Result(Instance(deadlines, visits), Status.FEASIBLE, "pareto", Schedule(found[deadlines]))
        for deadlines in minimal
    )
    surface = Surface(results, tuple(sorted(set(walk.undecided))), tasks, visits, refutations)
    report("checking")
    for check in [verify_surface(surface)] if certify else map(verify, results):
        confirm(check, journal)
    return surface


def _search(
    size: int, visits: int | None, time_limit: float | None, refuted: Frontier[Deadlines], start: Deadlines
) -> Part:
    walk = _Walk(size, visits, time_limit)
    walk.oracle.refuted, given = refuted, len(refuted.facts)
    found: dict[Deadlines, list[int]] = {(1,): [0] * (visits or 1)} if size == 1 else {}
    for prefix in walk.prefixes(start, depth=size - 2) if size > 1 else []:
        try:
            found.update((deadlines, walk.oracle.schedule(deadlines)) for deadlines in walk.staircase(prefix))
        except Undecided as error:
            walk.undecided.append(error.deadlines)
    return {
        "found": [(deadlines, found[deadlines]) for deadlines in _minimal(list(found))],
        "refuted": refuted.facts[given:],
        "undecided": walk.undecided,
    }


class _Walk:
    def __init__(self, size: int, visits: int | None, time_limit: float | None) -> None:
        self.size, self.oracle = size, Oracle(visits, time_limit)
        self.undecided: list[Deadlines] = []

    def prefixes(self, prefix: Deadlines, depth: int) -> Iterator[Deadlines]:
        """The extensions of `prefix` to `depth` deadlines with which a minimal instance can begin."""
        if len(prefix) == depth:
            yield prefix
            return
        try:
            first, last = self._range(prefix)
        except Undecided as error:
            self.undecided.append(error.deadlines)
            return
        for deadline in range(last, first - 1, -1):
            yield from self.prefixes((*prefix, deadline), depth)

    def _range(self, prefix: Deadlines) -> tuple[int, int]:
        """The least next deadline that leaves room for more, and the least that serves for all the rest."""
        low, rest = prefix[-1] if prefix else 1, self.size - len(prefix)
        last = _least(lambda x: self.oracle.feasible((*prefix, *[x] * rest)), low)
        return _least(lambda x: self.oracle.extends((*prefix, x)), low, last), last

    def staircase(self, prefix: Deadlines) -> Iterator[Deadlines]:
        """The minimal pairs y <= z that complete the prefix: as y rises, z falls."""

        def works(one: int, other: int) -> bool:
            return self.oracle.feasible((*prefix, *sorted((one, other))))

        y, last = self._range(prefix)
        z = _least(partial(works, y), last)
        yield *prefix, y, z
        while z > last:
            y = _least(partial(works, z - 1), y + 1, last)
            z = _least(partial(works, y), last, z - 1)
            yield *prefix, y, z


def _least(holds: Callable[[int], bool], low: int, high: int | None = None) -> int:
    """The least x >= low at which a monotone condition holds. It holds at `high`, or eventually."""
    step = 1
    while high is None:
        if holds(low + step - 1):
            high = low + step - 1
        else:
            low, step = low + step, 2 * step
    return low + bisect_left(range(low, high), True, key=holds)


def _minimal(instances: list[Deadlines]) -> list[Deadlines]:
    """Those that are not at or above another. One that is, comes later in lexicographic order."""
    kept: list[Deadlines] = []
    rows = np.array(instances).T.copy()
    for deadlines in sorted(set(instances)):
        if not (rows[:, : len(kept)] <= np.array(deadlines)[:, None]).all(axis=0).any():
            rows[:, len(kept)] = deadlines
            kept.append(deadlines)
    return kept
