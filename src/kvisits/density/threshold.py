"""The infeasible instance of least density, by branch and bound over sorted deadlines.

A prefix is dropped when the least deadlines that could complete it within the best density so far are
feasible. No deadline above k(n - 1) is in a minimal conflict, since its task can go last, so the search
covers all deadlines.
"""

import json
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from kvisits.check.threshold import verify_threshold
from kvisits.density.certifying import MAX_PROOF_BYTES, confirm
from kvisits.density.oracle import Oracle, Undecided
from kvisits.engine.budget import DEFAULT_TIME_LIMIT, Budget
from kvisits.jobs.sweep import Part, Sweep
from kvisits.model import Instance, Result, Schedule
from kvisits.model.searches import MAX_TASKS, MAX_VISITS, Deadlines, Threshold
from kvisits.questions.solve import solve
from kvisits.values import whole_number

MARGIN = 1e-9  # floating-point bounds are loosened by this much, so they never exclude a candidate


def threshold(
    visits: int,
    tasks: int,
    max_deadline: int | None = None,
    *,
    certify: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Threshold:
    """Search all instances of at most `tasks` tasks. Ties go to fewer tasks, then to smaller deadlines.

    `time_limit` is for each instance. `scheduler` is the address of a Dask scheduler. Finished work is kept
    in the file `journal`, from which a later call resumes. `certify` adds the proof that no infeasible
    instance is less dense.
    """
    visits = whole_number(visits, "the number of visits", most=MAX_VISITS)
    tasks = whole_number(tasks, "the number of tasks", most=MAX_TASKS)
    cap = visits * tasks if max_deadline is None else whole_number(max_deadline, "the maximum deadline")
    report = Budget.start(time_limit, progress=progress).report
    best: Deadlines = (1, 1)
    by_tasks: dict[int, Deadlines] = {}
    undecided: set[Deadlines] = set()
    served = _Served()
    job = {"search": "threshold", "visits": visits, "max_deadline": max_deadline}
    with Sweep(job, journal, workers, scheduler) as sweep:
        if certify:
            sweep.kept = {name: part for name, part in sweep.kept.items() if "schedules" in part}
        for size in range(2, tasks + 1):
            # A task whose deadline exceeds the others' visits can go last, so it is in no minimal conflict.
            start = partial(_Walk, size, visits, min(cap, visits * (size - 1)), time_limit, certify)
            walk = start(best)
            # This walk is serial, so its prefixes stay short.
            parts = (
                ((size, *prefix), partial(_search, start, walk.best, prefix))
                for prefix in walk.prefixes((), depth=min(size // 3, 4))
            )
            for done, part in enumerate(sweep.run(parts), 1):
                walk.offer(tuple(part["best"]))
                undecided.update(map(tuple, part["undecided"]))
                served.add(part["schedules"] if certify else [])
                report(f"{size} tasks, {done:,} parts done, least density {_density(walk.best)}")
            served.add(walk.oracle.kept)
            best = by_tasks[size] = walk.best

    def refuted(deadlines: Deadlines) -> Result:
        return solve(Instance(deadlines, visits), certify=True, time_limit=None, workers=1)

    open_cases = tuple(sorted(deadlines for deadlines in undecided if _rank(deadlines) < _rank(best)))
    found = Threshold(None, None, None, by_tasks, open_cases, visits, tasks, max_deadline)
    if by_tasks:
        found = replace(found, density=_density(best), deadlines=best, result=refuted(best))
    if certify:
        report("checking")
        others = {own: refuted(own).certificate for own in dict.fromkeys(by_tasks.values()) if own != best}
        whole = served.room >= 0 and all(_rank(own) >= _rank(by_tasks[len(own)]) for own in undecided)
        found = replace(found, refutations=others, schedules=served.schedules if whole else None)
        confirm(verify_threshold(found), journal)
    return found


def _search(start: Callable[[Deadlines], "_Walk"], best: Deadlines, prefix: Deadlines) -> Part:
    walk, undecided = start(best), []
    for deadlines in walk.prefixes(prefix, depth=walk.size):
        try:
            if not walk.oracle.feasible(deadlines):
                walk.offer(deadlines)
        except Undecided:
            undecided.append(deadlines)
    kept = {"schedules": walk.oracle.kept} if walk.oracle.keep else {}
    return {"best": walk.best, "undecided": undecided, **kept}


class _Served:
    """The schedules that a search rested on, for as long as a file has `room` for them."""

    def __init__(self) -> None:
        self.schedules: dict[Deadlines, Schedule] = {}
        self.room = MAX_PROOF_BYTES

    def add(self, pairs: list[tuple[list[int], list[int]]]) -> None:
        for gaps, slots in pairs:
            if self.room >= 0 and tuple(gaps) not in self.schedules:
                self.schedules[tuple(gaps)] = Schedule(slots)
                self.room -= len(json.dumps({"deadlines": gaps, "schedule": slots})) + 2


class _Walk:
    """The sorted instances of exactly `size` tasks that could be infeasible and no denser than `best`."""

    def __init__(
        self, size: int, visits: int, cap: int, time_limit: float | None, keep: bool, best: Deadlines
    ) -> None:
        self.size, self.cap, self.oracle = size, cap, Oracle(visits, time_limit, keep)
        self.best, self.bound = best, float(_density(best)) + MARGIN

    def offer(self, infeasible: Deadlines) -> None:
        if _rank(infeasible) < _rank(self.best):
            self.best, self.bound = infeasible, float(_density(infeasible)) + MARGIN

    def prefixes(self, prefix: Deadlines, depth: int) -> Iterator[Deadlines]:
        """The extensions of `prefix` to `depth` deadlines that are not ruled out."""
        if len(prefix) == depth:
            yield prefix
            return
        least = prefix[-1] if prefix else 1
        while (corner := self._corner(prefix, least)) is not None and not self.oracle.plainly_feasible(
            corner
        ):
            yield from self.prefixes(corner[: len(prefix) + 1], depth)
            least = corner[len(prefix)] + 1

    def _corner(self, prefix: Deadlines, least: int) -> Deadlines | None:
        """Deadlines that no completion within the bound goes below; if they are feasible, so are all.

        If the i-th deadline to come is d, then i tasks take at least 1/d each, and the rest at least 1/cap.
        """
        rest = self.size - len(prefix)
        room = self.bound - sum(1 / deadline for deadline in prefix) - rest / self.cap
        if room <= 0 or least > self.cap:
            return None
        return (*prefix, *(max(least, math.ceil(i / (room + i / self.cap))) for i in range(1, rest + 1)))


def _density(deadlines: Deadlines) -> Fraction:
    return sum((Fraction(1, deadline) for deadline in deadlines), Fraction())


def _rank(deadlines: Deadlines) -> tuple[Fraction, int, Deadlines]:
    return _density(deadlines), len(deadlines), deadlines
