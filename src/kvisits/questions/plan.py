"""The table to ship: exact periods if there are any, and otherwise each task as seldom as it can be."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kvisits.engine.answer import Answer, renamed, yes
from kvisits.engine.budget import MAX_CYCLE, Budget, OutOfBudget
from kvisits.engine.portfolio import SECOND, finish, race
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Result, Schedule, Status
from kvisits.model.columns import EMPTY
from kvisits.model.instance import on_one_resource
from kvisits.model.shares import Claims, share_errors
from kvisits.questions import elastic
from kvisits.questions.elastic_systems import plan_elastic_system
from kvisits.questions.periods import EXACT_WORK, exact_periods, exact_visits, spread_out, visits_at
from kvisits.questions.solve import checked, cycle_limit, decide, decide_part, passed, within_budget
from kvisits.search import windows
from kvisits.search.coarse import Coarse
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic.fixed_length import FixedLength, counted_out
from kvisits.search.cyclic.lengths import Shortened, shorten
from kvisits.search.cyclic.rates import LONGEST, SLOTS_PER_TASK, Rates
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.systems.assembly import Assembly, by_parts
from kvisits.systems.filling import filling
from kvisits.systems.polish import shortened
from kvisits.systems.route import briefly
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
            result = checked(
                instance, replace(found, answer=spread_out(instance, found.answer, budget)), budget, limit
            )
        else:
            result = _of_length(instance, length, budget)
        if instance.shares is None:
            return result
        if result.status != Status.FEASIBLE:
            return elastic.about_floors(result)
        error = float(abs(share_errors(instance, result.shares, result.resources)).max())
        return passed(changed(result, planned=True, share_error=error), budget)

    blank = Result(instance, Status.UNKNOWN, "auto", fixed_length=length)
    return changed(within_budget(run, blank, budget, idles=True), planned=True)


def _longest(instance: Instance, limit: int | None) -> int:
    return limit or max(LONGEST, SLOTS_PER_TASK * len(instance))


def _plan(instance: Instance, limit: int | None, budget: Budget) -> Shortened:
    if instance.system:
        answer = by_parts(instance, _plan_part, budget)
        return Shortened(answer, answer.status, None)
    if instance.shares is not None:
        return _plan_elastic(instance, limit, budget)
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


def _plan_elastic(instance: Instance, limit: int | None, budget: Budget) -> Shortened:
    """The floors alone give the verdict."""
    longest, hard = min(_longest(instance, limit), length_limit(budget)), elastic.floors(instance)
    if elastic.only_shares(instance) and instance.slots <= longest:
        return Shortened(elastic.by_shares(instance, limit, budget), Status.FEASIBLE, None)
    if exact := elastic.at_shares(instance, Claims.of(instance).fair(), limit, budget):
        return Shortened(exact, Status.FEASIBLE, None)
    found = shorten(hard, partial(decide, hard, "auto"), budget, limit, False)
    if found.answer.solution is None:
        return found
    return Shortened(elastic.divided(instance, found.answer, NOTHING, longest, budget), Status.FEASIBLE, None)


def _of_length(instance: Instance, length: int, budget: Budget) -> Result:
    """The checked result for a cycle of exactly so many slots."""
    hard = instance if instance.shares is None else elastic.floors(instance)
    answer, bound = counted_out(hard, length), None
    if answer is None:
        budget.reserve(16 * length)
        answer, bound = _at_own_periods(hard, length, budget) or _with_fewest_visits(hard, length, budget)
    if instance.shares is not None and answer.solution is not None:
        answer, bound = elastic.divided(instance, answer, np.full(length, IDLE), length, budget), None
    schedule = None if answer.solution is None else Schedule.of_visits(instance, answer.solution)
    result = Result(instance, answer.status, answer.method, schedule, answer.certificate, answer.reason)
    offsets = None if answer.offsets is None else tuple(answer.offsets.tolist())
    return passed(changed(result, offsets=offsets, fixed_length=length, busy_bound=bound), budget)


def _at_own_periods(instance: Instance, length: int, budget: Budget) -> tuple[Answer, int | None] | None:
    if np.any(length % instance.periods):
        return None
    answer = decide(instance, "auto", budget) if instance.exact else exact_periods(instance, length, budget)
    if (offsets := spread_out(instance, answer, budget).offsets) is None:
        return (answer, None) if instance.exact else None
    busy = int(length // instance.periods @ instance.durations)
    answer = replace(answer, solution=visits_at(instance, offsets, length), offsets=offsets)
    return answer, None if instance.own_periods else busy


def _with_fewest_visits(instance: Instance, length: int, budget: Budget) -> tuple[Answer, int | None]:
    """Where a first search fails, there may be no cycle of any length, which is quicker to show."""
    tasks, order = SortedTasks.of(instance)
    search = FixedLength(tasks, instance.periods[order], length, budget.with_memory(2 / 3))
    strategies = search.strategies()
    answer = race(strategies, "auto", replace(budget, workers=1, work=SECOND / 2))
    if answer.status == Status.UNKNOWN:
        if (
            general := decide(instance, "auto", replace(budget.with_time(1 / 4), work=SECOND))
        ).status == Status.INFEASIBLE:
            return general, None
        answer = race(strategies, "auto", budget)
    if answer.status != Status.FEASIBLE:
        return answer, None
    with suppress(OutOfBudget):
        finish(search.improve(), budget.with_time(2 / 3))
    return yes(
        answer.method, renamed(search.best.served, order)
    ), None if search.aimed.any() else search.bound


def _plan_part(instance: Instance, budget: Budget) -> Answer:
    """The plan of an independent part of a system."""
    if not instance.system:
        return _plan(instance, None, budget).answer
    if instance.shares is not None:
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
    longest = max(_longest(instance, limit) // coarse.unit, 1)
    share = coarse.budget(budget).with_memory(2 / 3)
    rates = Rates(tasks, coarse.small.periods[order], renamed(known, np.argsort(order)), share, longest)
    with suppress(OutOfBudget):
        finish(rates.improve(), budget.with_time(2 / 3))  # a long cycle also takes time to check
    if rates.best.search is None:
        return None
    return coarse.restored(yes("routing", renamed(rates.best.served, order)), budget)
