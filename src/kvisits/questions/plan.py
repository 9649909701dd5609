"""The table to ship: exact periods if there are any, and otherwise each task as seldom as it can be."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kvisits.engine.answer import Answer, renamed, unknown, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.counting import too_dense
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, finish, interleave, limited
from kvisits.errors import InputError
from kvisits.model import Instance, Result, Status, altered
from kvisits.periodic import route as periodic
from kvisits.questions.solve import checked, cycle_limit, decide, in_units, within_budget
from kvisits.search import windows
from kvisits.search.coarse import Coarse
from kvisits.search.cyclic.lengths import Shortened, shorten
from kvisits.search.cyclic.rates import LONGEST, SLOTS_PER_TASK, Rates
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints, changed, common_multiple

SUPPORTED = windows.CYCLIC | windows.COUNTED  # by the steps here; any other feature is left to `decide`
EXACT_WORK = 400 * MILLISECOND  # for exact periods, and for each task:
EXACT_WORK_PER_TASK = 300 * MICROSECOND


def plan(instance: Instance, max_length: int | None = None, **limits: Any) -> Result:
    """The cycle that serves each task closest to its own rate."""
    budget, limit = Budget.start(**limits), cycle_limit(instance, max_length)
    result = within_budget(
        lambda: checked(instance, _plan(instance, limit, budget), budget, limit),
        Result(instance, Status.UNKNOWN, "auto"),
        budget,
        idles=True,
    )
    return changed(result, planned=True)


def exact_periods(instance: Instance, limit: int | None, budget: Budget, effort: float = 1) -> Answer:
    """A short search for offsets at which every task keeps its period, within a cycle of `limit` slots."""
    budget.report("searching for offsets")
    exact = _exact(instance)
    answer = too_dense(exact, budget.tick) or _briefly(exact, periodic.strategies, budget, effort)
    if answer.status == Status.INFEASIBLE:
        return replace(answer, reason=f"exact periods are impossible: {answer.reason}")
    if limit is not None and common_multiple(exact.deadlines, limit) is None:
        return unknown("auto", f"exact periods do not repeat within {limit:,} slots")
    return answer


def _exact_visits(instance: Instance, budget: Budget) -> Answer | None:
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
    work = effort * (EXACT_WORK + EXACT_WORK_PER_TASK * len(exact))
    undecided = unknown("auto", "a short search found no exact periods, and did not rule them out")

    def search(small: Instance, share: Budget) -> Answer:
        return finish(limited(interleave(strategies(small, "auto", share)), work), share) or undecided

    with suppress(OutOfBudget):
        return in_units(exact, search, budget.with_time(1 / 2))
    return undecided


def _plan(instance: Instance, limit: int | None, budget: Budget) -> Shortened:
    solved = partial(shorten, instance, partial(decide, instance, "auto"), budget, limit, False)
    if instance.exact or instance.features - SUPPORTED:
        return solved()
    if instance.visits is not None:
        steady = _exact_visits(instance, budget) if instance.spaced else None
        return solved() if steady is None else Shortened(steady, steady.status, None)
    exact = exact_periods(instance, limit, budget)
    if exact.status == Status.FEASIBLE:
        return Shortened(exact, exact.status, None)
    found = solved()
    if found.answer.periods is not None and not np.array_equal(found.answer.periods, instance.periods):
        reason = f"the periods are moved inside their windows; as written, {exact.reason}"
        return replace(found, answer=replace(found.answer, reason=reason))
    if found.answer.solution is None:
        return found
    budget.report("spacing out the visits")
    answer = _spaced_out(instance, found.answer.solution, limit, budget) or found.answer
    return Shortened(replace(answer, reason=exact.reason), Status.FEASIBLE, None)


def _spaced_out(instance: Instance, cycle: Ints, limit: int | None, budget: Budget) -> Answer | None:
    """A cycle that serves the tasks closer to their rates than this one, if one is found."""
    coarse = Coarse.of(instance, idles=True)
    if (known := coarse.shrunk(cycle)) is None:
        coarse, known = Coarse(instance, instance), cycle
    tasks, order = SortedTasks.of(coarse.small)
    longest = max((limit or max(LONGEST, SLOTS_PER_TASK * len(tasks))) // coarse.unit, 1)
    share = coarse.budget(budget).with_memory(2 / 3)
    rates = Rates(tasks, coarse.small.periods[order], renamed(known, np.argsort(order)), share, longest)
    with suppress(OutOfBudget):
        finish(rates.improve(), budget.with_time(2 / 3))  # a long cycle also takes time to check
    if rates.best.search is None:
        return None
    return coarse.restored(yes("routing", renamed(rates.best.served, order)), budget)
