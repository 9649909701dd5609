"""A plan's first wish: a short search for exact periods, and their offsets spread out."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.check import visit_starts
from kvisits.engine.answer import Answer, unknown
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.counting import too_dense
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, finish, interleave, limited
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Schedule, Status, altered
from kvisits.model.columns import EMPTY
from kvisits.periodic import methods as periodic
from kvisits.periodic.apart import move_apart
from kvisits.questions.solve import decide, in_units
from kvisits.search import windows
from kvisits.systems.system import groups
from kvisits.values import Ints, common_multiple

EXACT_WORK = 400 * MILLISECOND  # for exact periods, and for each task:
EXACT_WORK_PER_TASK = 300 * MICROSECOND
APART_WORK = 30 * MILLISECOND
SPREAD_DENSITY = 5 / 6  # the greatest load at which offsets are spread out
_UNDECIDED = unknown("auto", "a short search found no exact periods, and did not rule them out")


def exact_periods(instance: Instance, limit: int | None, budget: Budget, effort: float = 1) -> Answer:
    """A short search for offsets at which every task keeps its period, within a cycle of `limit` slots."""
    budget.report("searching for offsets")
    exact = _exact(instance)
    if exact.system:
        brief = replace(budget.with_time(1 / 2), workers=1, work=_work(exact, effort))
        answer = decide(exact, "auto", brief)
        answer = _UNDECIDED if answer.status == Status.UNKNOWN else answer
    else:
        answer = too_dense(exact, budget.poll) or _briefly(exact, periodic.strategies, budget, effort)
    if answer.status == Status.INFEASIBLE:
        return replace(answer, reason=f"exact periods are impossible: {answer.reason}")
    if limit is not None and common_multiple(exact.deadlines, limit) is None:
        return unknown("auto", f"exact periods do not repeat within {limit:,} slots")
    return answer


def exact_visits(instance: Instance, budget: Budget) -> Answer | None:
    """A finite schedule in which every task keeps its period, if a short search finds one."""
    with suppress(InputError):  # the periods may spread the visits past the limit on slots
        answer = _briefly(_exact(instance), partial(windows.strategies, rivals=periodic.rivals), budget)
        if answer.status == Status.FEASIBLE:
            return replace(answer, periods=instance.periods)
    return None


def _exact(instance: Instance) -> Instance:
    return altered(instance, deadlines=instance.periods, min_gaps=instance.periods, periods=None)


def _briefly(
    exact: Instance,
    strategies: Callable[[Instance, str, Budget], Iterable[Strategy]],
    budget: Budget,
    effort: float = 1,
) -> Answer:
    def search(small: Instance, share: Budget) -> Answer:
        brief = limited(interleave(strategies(small, "auto", share)), _work(exact, effort))
        return finish(brief, share) or _UNDECIDED

    with suppress(OutOfBudget):
        return in_units(exact, search, budget.with_time(1 / 2))
    return _UNDECIDED


def _work(exact: Instance, effort: float) -> float:
    return effort * (EXACT_WORK + EXACT_WORK_PER_TASK * len(exact))


def visits_at(instance: Instance, offsets: Ints, length: int) -> Ints:
    """The visits and idle slots of exact periods, in order. One visit must start in slot 0."""
    slots = np.asarray(Schedule.of_offsets(instance.periods, instance.durations, offsets, length))
    return slots[np.union1d(np.flatnonzero(slots == IDLE), visit_starts(instance, slots))]


def spread_out(instance: Instance, answer: Answer, budget: Budget) -> Answer:
    """The answer, with its free offsets spread out on each resource that has room and no cycle."""
    if answer.offsets is None or instance.visits is not None:
        return answer
    offsets, periods = answer.offsets.copy(), answer.repeats(instance)
    movable = ~instance.anchored & (instance.times("kept_offsets") == EMPTY)
    homes = np.zeros(len(instance), np.int64) if answer.resources is None else answer.resources
    share, members = budget.with_time(1 / 4), groups(homes)
    for tasks in (tasks for tasks in members if homes[tasks[0]] not in (answer.cycles or ())):
        if (instance.durations[tasks] / periods[tasks]).sum() > SPREAD_DENSITY:
            continue
        own = offsets[tasks]
        moving = move_apart(periods[tasks], instance.durations[tasks], own, movable[tasks])
        with suppress(OutOfBudget):
            finish(limited(moving, APART_WORK / len(members)), share)
        # If one starts in slot 0, no visit lasts over the end of the cycle.
        offsets[tasks] = (own - own[0]) % periods[tasks] if movable[tasks].all() else own
    return replace(answer, offsets=offsets)
