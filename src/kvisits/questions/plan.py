"""The table to ship: exact periods if there are any, and otherwise each task as seldom as it can be."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kvisits.engine.answer import Answer, renamed, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import finish
from kvisits.errors import InputError
from kvisits.model import Instance, Result, Status
from kvisits.model.columns import EMPTY
from kvisits.model.instance import on_one_resource
from kvisits.model.schedule import MAX_CYCLE
from kvisits.questions.periods import EXACT_WORK, exact_periods, exact_visits, spread_out
from kvisits.questions.solve import checked, cycle_limit, decide, decide_part, within_budget
from kvisits.search import windows
from kvisits.search.coarse import Coarse
from kvisits.search.cyclic.lengths import Shortened, shorten
from kvisits.search.cyclic.rates import Rates, longest_plan
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.systems.assembly import Assembly, by_parts
from kvisits.systems.filling import filling
from kvisits.systems.methods import briefly
from kvisits.systems.polish import shortened
from kvisits.systems.system import System, groups
from kvisits.values import Ints, changed, whole_number

SUPPORTED = windows.CYCLIC | windows.COUNTED  # by the steps here; any other feature is left to `decide`
CLOSE = 1.02  # a resource of a system that is served at most so much more than asked is not planned again


def plan(
    instance: Instance, max_length: int | None = None, length: int | None = None, **limits: Any
) -> Result:
    """The cycle that serves each task closest to its own rate, in exactly `length` slots if that is given."""
    budget, limit = Budget.start(**limits), cycle_limit(instance, max_length)
    if length is not None:
        cycle_limit(instance, length := whole_number(length, "the length", most=MAX_CYCLE))
        if limit is not None:
            raise InputError("give --length or --max-length, not both")

    def run() -> Result:
        if length is None:
            found = _plan(instance, limit, budget)
            found = replace(found, answer=spread_out(instance, found.answer, budget))
            result = checked(instance, found, budget, limit)
        else:
            from kvisits.questions.length import of_length

            result = of_length(instance, length, budget)
        if instance.shares is None:
            return result
        from kvisits.questions.elastic import with_shares

        return with_shares(result, budget)

    blank = Result(instance, Status.UNKNOWN, "auto", fixed_length=length)
    return changed(within_budget(run, blank, budget, idles=True), planned=True)


def _plan(instance: Instance, limit: int | None, budget: Budget) -> Shortened:
    if instance.system:
        answer = by_parts(instance, _plan_part, budget)
        return Shortened(answer, answer.status, None)
    if instance.shares is not None:
        from kvisits.questions.elastic import plan_elastic

        return plan_elastic(instance, limit, budget)
    solved = partial(shorten, instance, partial(decide, instance, "auto"), budget, limit, False)
    if instance.exact or instance.features - SUPPORTED:
        return solved()
    if instance.visits is not None:
        steady = exact_visits(instance, budget) if instance.spaced else None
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


def _plan_part(instance: Instance, budget: Budget) -> Answer:
    """The plan of an independent part of a system."""
    if not instance.system:
        return _plan(instance, None, budget).answer
    if instance.shares is not None:
        from kvisits.questions.elastic_systems import plan_elastic_system

        return plan_elastic_system(instance, _plan_part, budget)
    answer = exact = (
        decide_part(instance, budget) if instance.exact else exact_periods(instance, None, budget)
    )
    if exact.status != Status.FEASIBLE and not instance.exact:
        close = briefly(System(instance), [filling] if instance.anchored.any() else [], budget)
        answer = close or decide_part(instance, budget)
        if answer.status == Status.FEASIBLE:
            answer = _each_at_its_rate(instance, answer, exact.reason, budget)
    return shortened(System(instance), answer, budget)


def _each_at_its_rate(instance: Instance, answer: Answer, reason: str, budget: Budget) -> Answer:
    """The system's yes, with a plan of its own for each resource on which nothing is tied down."""
    assert answer.resources is not None
    assembly, kept = Assembly(instance), instance.times("kept_offsets")
    assembly.put(np.arange(len(instance)), instance, answer, list(range(len(instance.resource_names) or 1)))
    for turn, tasks in enumerate(members := groups(answer.resources)):
        resource = int(answer.resources[tasks[0]])
        close = (
            resource not in assembly.cycles
            and max(instance.periods[tasks] / assembly.periods[tasks]) <= CLOSE
        )
        if not close and not instance.anchored[tasks].any() and np.all(kept[tasks] == EMPTY):
            part, share = on_one_resource(instance, tasks), budget.with_time(1 / (len(members) - turn + 1))
            with suppress(OutOfBudget):
                own = _plan(part, None, replace(share, work=EXACT_WORK / 4)).answer
                if own.status == Status.FEASIBLE:
                    assembly.put(tasks, part, own, [resource])
    exact = not assembly.cycles and np.array_equal(assembly.periods, instance.periods)
    return replace(assembly.answer(), reason="" if exact else reason)


def _spaced_out(instance: Instance, cycle: Ints, limit: int | None, budget: Budget) -> Answer | None:
    """A cycle that serves the tasks closer to their rates than this one, if one is found."""
    coarse = Coarse.of(instance, idles=True)
    if (known := coarse.shrunk(cycle)) is None:
        coarse, known = Coarse(instance, instance), cycle
    tasks, order = SortedTasks.of(coarse.small)
    longest = max((limit or longest_plan(len(tasks))) // coarse.unit, 1)
    share = coarse.budget(budget).with_memory(2 / 3)
    rates = Rates(tasks, coarse.small.periods[order], renamed(known, np.argsort(order)), share, longest)
    with suppress(OutOfBudget):
        finish(rates.improve(), budget.with_time(2 / 3))  # a long cycle also takes time to check
    if rates.best.search is None:
        return None
    return coarse.restored(yes("routing", renamed(rates.best.served, order)), budget)
