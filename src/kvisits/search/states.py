"""The exact state search, for finite and perpetual tasks alike."""

import math
from dataclasses import replace

import numpy as np

from kvisits import _native
from kvisits._native import Outcome
from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work, drive, finish, limited, only
from kvisits.engine.proofs import step_limit, with_steps
from kvisits.model import Certificate, Status
from kvisits.search.cycles import length_limit
from kvisits.search.sorted_tasks import LONG_VISIT, MAX_NATIVE_DEADLINE, NOTHING, SortedTasks
from kvisits.values import Ints

MAX_HORIZON = 100_000  # typical visits
SHORT_SIZE = 16
SHORT_DEADLINE = 64
SHORT_WORK = 300 * MICROSECOND  # about what it takes to set up a race


def start(
    tasks: SortedTasks, budget: Budget, prices: Ints = NOTHING, spare: int = 0, shards: int = 1
) -> _native.StateSearch:
    """The kernel, with a look-ahead of several typical deadlines."""
    long = tasks.typical_duration >= LONG_VISIT
    horizon = (2 if long else 8) * int(tasks.deadlines[len(tasks) // 2]) + 32
    horizon = min(horizon, int(MAX_HORIZON * tasks.typical_duration), MAX_NATIVE_DEADLINE)
    recent = min(len(tasks) // 3, 2 if long else 3)
    return _native.state_search(
        tasks.native(),
        horizon,
        recent,
        spare,
        shards,
        tasks.covering,
        budget.memory,
        step_limit(budget),
        prices,
    )


def state_search(tasks: SortedTasks, budget: Budget, prices: Ints = NOTHING) -> Strategy:
    """Decide the tasks, unless memory runs out. `prices` prune and order a finite search."""
    if tasks.deadlines[-1] > MAX_NATIVE_DEADLINE:
        return None
    search = start(tasks, budget, prices)
    return (yield from verdict(tasks, search, (yield from drive(search.run)), budget, prices))


def verdict(
    tasks: SortedTasks, search: _native.StateSearch, outcome: Outcome, budget: Budget, prices: Ints = NOTHING
) -> Strategy:
    """The answer of a search that has ended."""
    if outcome == Outcome.FOUND:
        served = (
            search.solution() if tasks.visits is not None else _in_turns(tasks, search.solution(), budget)
        )
        return None if served is None else yes("search", served)
    if outcome == Outcome.EXHAUSTED:
        extra = {"prices": prices.tolist()} if len(prices) else {}
        missed = "misses a deadline" + ("" if tasks.min_gaps is None else " or a minimum gap")
        reason = f"every order of visits {'leaves a slot empty' if tasks.covering else missed}"
        return no("search", reason, (yield from _certificate(tasks, search, extra)))
    return None


def short_search(tasks: SortedTasks, budget: Budget) -> Answer | None:
    """A moment of the exact search, which settles most small instances before anything else is set up."""
    if len(tasks) > SHORT_SIZE or tasks.deadlines[-1] > SHORT_DEADLINE:
        return None
    return finish(limited(state_search(tasks, budget), SHORT_WORK), budget)


def spare_search(tasks: SortedTasks, slots: int, budget: Budget) -> Work[tuple[Outcome, Certificate | None]]:
    """Whether some perpetual schedule keeps leaving `slots` consecutive slots unused: FOUND, or EXHAUSTED."""
    search = start(tasks, budget, spare=slots)
    outcome = yield from drive(search.run)
    return outcome, (
        yield from _certificate(tasks, search, {"spare": slots})
    ) if outcome == Outcome.EXHAUSTED else None


def schedule_only(tasks: SortedTasks, budget: Budget) -> Strategy:
    """The search on tasks made harder than the real ones, where a refutation proves nothing."""
    return only(Status.FEASIBLE, state_search(tasks, replace(budget, certify=False)))


def _certificate(
    tasks: SortedTasks, search: _native.StateSearch, extra: Certificate
) -> Work[Certificate | None]:
    steps = search.steps()
    kind = "windows" if tasks.min_gaps is not None else "exhaustion" if "spare" in extra else "nogoods"
    kind = "rests" if tasks.covering else kind
    return (yield from with_steps({"kind": kind, **extra}, steps)) if len(steps) else None


def _in_turns(tasks: SortedTasks, kinds: Ints, budget: Budget) -> Ints | None:
    """Let equal tasks take turns at their kind's visits, repeating the cycle until all are back in place."""
    if len(tasks.kinds) > len(tasks):
        return kinds
    first, copies = tasks.kinds[:-1], np.diff(tasks.kinds)
    shared, copies = first[copies > 1], copies[copies > 1]
    repeats = math.lcm(*(copies // np.gcd(copies, tasks.counts(kinds)[shared])).tolist())
    if repeats * tasks.slots(kinds) > length_limit(budget):
        return None
    return take_turns(tasks, np.tile(kinds, repeats), budget)


def take_turns(tasks: SortedTasks, served: Ints, budget: Budget) -> Ints:
    """Deal out, in place, the visits of each kind's first task among its equals."""
    first, copies = tasks.kinds[:-1], np.diff(tasks.kinds)
    for task, count in zip(first[copies > 1].tolist(), copies[copies > 1].tolist(), strict=True):
        budget.poll()
        mine = np.flatnonzero(served == task)
        served[mine] += np.arange(len(mine)) % count
    return served
