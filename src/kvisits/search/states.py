"""The exact state search, for finite and perpetual tasks alike."""

import math
from dataclasses import replace

import numpy as np

from kvisits import _native
from kvisits._native import Outcome
from kvisits.answer import Answer, no, yes
from kvisits.budget import Budget
from kvisits.model import Certificate, Status
from kvisits.portfolio import MICROSECOND, Strategy, Work, drive, finish, limited, only
from kvisits.proofs import step_limit, with_steps
from kvisits.search.cycles import length_limit
from kvisits.search.tasks import MAX_NATIVE_DEADLINE, NOTHING, Tasks
from kvisits.values import Ints

MAX_HORIZON = 100_000
GLANCE_SIZE = 16
GLANCE_DEADLINE = 64


def start(tasks: Tasks, budget: Budget, prices: Ints = NOTHING, spare: int = 0) -> _native.StateSearch:
    """The kernel, with a look-ahead of several typical deadlines."""
    horizon = min(8 * int(tasks.deadlines[len(tasks) // 2]) + 32, MAX_HORIZON)
    recent = min(len(tasks) // 3, 3)
    return _native.state_search(
        tasks.native(), horizon, recent, spare, budget.memory, step_limit(budget), prices
    )


def state_search(tasks: Tasks, budget: Budget, prices: Ints = NOTHING) -> Strategy:
    """Decide the tasks, unless memory runs out. `prices` prune and order a finite search."""
    if tasks.deadlines[-1] > MAX_NATIVE_DEADLINE:
        return None
    search = start(tasks, budget, prices)
    outcome = yield from drive(search.run)
    if outcome == Outcome.FOUND:
        served = (
            search.solution() if tasks.visits is not None else _in_turns(tasks, search.solution(), budget)
        )
        return None if served is None else yes("search", served)
    if outcome == Outcome.EXHAUSTED:
        extra = {"prices": prices.tolist()} if len(prices) else {}
        reason = "every order of visits misses a deadline" + (
            "" if tasks.min_gaps is None else " or a least gap"
        )
        return no("search", reason, (yield from _certificate(tasks, search, extra)))
    return None


def glance(tasks: Tasks, budget: Budget) -> Answer | None:
    """A moment of the exact search, which settles most small instances before anything else is set up."""
    if len(tasks) > GLANCE_SIZE or tasks.deadlines[-1] > GLANCE_DEADLINE:
        return None
    return finish(limited(state_search(tasks, budget), 100 * MICROSECOND), budget)


def spare_search(tasks: Tasks, slots: int, budget: Budget) -> Work[tuple[Outcome, Certificate | None]]:
    """Whether some perpetual schedule keeps leaving `slots` consecutive slots unused: FOUND, or EXHAUSTED."""
    search = start(tasks, budget, spare=slots)
    outcome = yield from drive(search.run)
    return outcome, (
        yield from _certificate(tasks, search, {"spare": slots})
    ) if outcome == Outcome.EXHAUSTED else None


def schedule_only(tasks: Tasks, budget: Budget) -> Strategy:
    """The search on tasks made harder than the real ones, where a no proves nothing."""
    return only(Status.FEASIBLE, state_search(tasks, replace(budget, certify=False)))


def _certificate(tasks: Tasks, search: _native.StateSearch, extra: Certificate) -> Work[Certificate | None]:
    steps, kind = search.steps(), "exhaustion" if tasks.min_gaps is None else "windows"
    return (yield from with_steps({"kind": kind, **extra}, steps)) if len(steps) else None


def _in_turns(tasks: Tasks, kinds: Ints, budget: Budget) -> Ints | None:
    """Let equal tasks take turns at their kind's visits, repeating the cycle until all are back in place."""
    if len(tasks.kinds) > len(tasks):
        return kinds
    first, copies = tasks.kinds[:-1], np.diff(tasks.kinds)
    shared, copies = first[copies > 1], copies[copies > 1]
    repeats = math.lcm(*(copies // np.gcd(copies, tasks.counts(kinds)[shared])).tolist())
    if repeats * tasks.slots(kinds) > length_limit(budget):
        return None
    cycle = np.tile(kinds, repeats)
    for task, count in zip(shared.tolist(), copies.tolist(), strict=True):
        budget.tick()
        mine = np.flatnonzero(cycle == task)
        cycle[mine] += np.arange(len(mine)) % count
    return cycle
