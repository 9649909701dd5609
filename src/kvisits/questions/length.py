"""A plan of a given length."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from kvisits.engine.answer import Answer, renamed, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import SECOND, finish, race
from kvisits.model import IDLE, Instance, Result, Schedule, Status
from kvisits.questions.elastic import divided, floors
from kvisits.questions.periods import exact_periods, spread_out, visits_at
from kvisits.questions.solve import decide, passed
from kvisits.search.cycles import BYTES_PER_SLOT
from kvisits.search.cyclic.fixed_length import FixedLength, counted_out
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import changed

Bounded = tuple[Answer, int | None]  # with a number of busy slots that no such cycle is below


def of_length(instance: Instance, length: int, budget: Budget) -> Result:
    """The checked result for a cycle of exactly so many slots."""
    hard = floors(instance)
    answer, bound = counted_out(hard, length), None
    if answer is None:
        budget.reserve(BYTES_PER_SLOT * length)
        answer, bound = _at_own_periods(hard, length, budget) or _with_fewest_visits(hard, length, budget)
    if instance.shares is not None and answer.solution is not None:
        answer, bound = divided(instance, answer, np.full(length, IDLE), length, budget), None
    schedule = None if answer.solution is None else Schedule.of_visits(instance, answer.solution)
    result = Result(instance, answer.status, answer.method, schedule, answer.certificate, answer.reason)
    offsets = None if answer.offsets is None else tuple(answer.offsets.tolist())
    return passed(changed(result, offsets=offsets, fixed_length=length, busy_bound=bound), budget)


def _at_own_periods(instance: Instance, length: int, budget: Budget) -> Bounded | None:
    if np.any(length % instance.periods):
        return None
    answer = decide(instance, "auto", budget) if instance.exact else exact_periods(instance, length, budget)
    if (offsets := spread_out(instance, answer, budget).offsets) is None:
        return (answer, None) if instance.exact else None
    answer = replace(answer, solution=visits_at(instance, offsets, length), offsets=offsets)
    return answer, None if instance.own_periods else int(length // instance.periods @ instance.durations)


def _with_fewest_visits(instance: Instance, length: int, budget: Budget) -> Bounded:
    """Where a first search fails, there may be no cycle of any length, which is quicker to show."""
    tasks, order = SortedTasks.of(instance)
    search = FixedLength(tasks, instance.periods[order], length, budget.with_memory(2 / 3))
    strategies = search.strategies()
    answer = race(strategies, "auto", replace(budget, workers=1, work=SECOND / 2))
    if answer.status == Status.UNKNOWN:
        general = decide(instance, "auto", replace(budget.with_time(1 / 4), work=SECOND))
        answer = general if general.status == Status.INFEASIBLE else race(strategies, "auto", budget)
    if answer.status != Status.FEASIBLE:
        return answer, None
    with suppress(OutOfBudget):
        finish(search.improve(), budget.with_time(2 / 3))
    bound = None if search.aimed.any() else search.bound
    return yes(answer.method, renamed(search.best.served, order)), bound
