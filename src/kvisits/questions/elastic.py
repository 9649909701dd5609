"""Plans for elastic tasks: exact shares, or the time that plain tasks and floors leave."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from kvisits.engine.answer import Answer, renamed, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import SECOND, finish
from kvisits.model import Instance, Result, Status, altered
from kvisits.model.columns import EMPTY, OF_ELASTIC
from kvisits.model.shares import NEGLIGIBLE, Claims, is_elastic
from kvisits.questions.periods import exact_periods
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic.elastic import Elastic
from kvisits.search.cyclic.proportions import exact_counts, nearest_counts
from kvisits.search.cyclic.rates import LONGEST
from kvisits.search.cyclic.spacing import in_turns, spaced
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import MAX_VALUE, Floats, Ints

SHARES_WORK, RESTARTS = 0.6 * SECOND, 3
NEAR_ENOUGH = 10_000  # slots, for shares that cannot be exact


def floors(instance: Instance) -> Instance:
    """The tasks with only what must hold."""
    return altered(instance, **dict.fromkeys(OF_ELASTIC))


def about_floors(result: Result) -> Result:
    """A result without a schedule, with a reason that says how far the elastic tasks gave way."""
    if result.status != Status.INFEASIBLE:
        return result
    instance = result.instance
    load = (instance.durations / instance.deadlines)[(bounded := instance.deadlines < MAX_VALUE)].sum()
    if not bounded.all() and abs(load - 1) < NEGLIGIBLE:
        return replace(
            result, reason=f"the other tasks leave no time for {instance.label(int(bounded.argmin()))}"
        )
    gave_way = "even with the elastic tasks at their floors, " * bool(np.any(is_elastic(instance) & bounded))
    return replace(result, reason=gave_way + result.reason)


def only_shares(instance: Instance) -> bool:
    """Whether all tasks have shares of one priority, and nothing else but durations."""
    unbounded = instance.deadlines.min() == MAX_VALUE and instance.times("asked_periods").max() == EMPTY
    alike = is_elastic(instance).all() and not np.ptp(instance.times("priorities"))
    return bool(unbounded and alike and not instance.spaced)


def by_shares(instance: Instance, limit: int | None, budget: Budget) -> Answer:
    """The shortest cycle with exactly the shares, or else the one within the `limit` that is nearest."""
    longest = min(limit or max(LONGEST, instance.slots), length_limit(budget))
    shares, durations = instance.times("shares"), instance.durations
    counts = exact_counts(shares, durations, longest)
    if counts is None:  # the greatest length would gain next to nothing
        longest = min(longest, limit or max(NEAR_ENOUGH, 100 * instance.slots))
        counts = nearest_counts(shares, durations, longest, budget.tick)
    tasks, order = SortedTasks.of(instance)
    cycle = in_turns(counts[order])
    with suppress(OutOfBudget):
        for seed in range(budget.seed, budget.seed + RESTARTS):
            cycle = finish(
                spaced(tasks, cycle, np.ones_like(shares), SHARES_WORK / RESTARTS, seed),
                budget.with_time(1 / 2),
            )
    return yes("spacing", _turned(renamed(cycle, order)))


def at_shares(instance: Instance, shares: Floats, limit: int | None, budget: Budget) -> Answer | None:
    """Exact periods at which each elastic task has this share of the time, if a short search finds them."""
    elastic, fair = is_elastic(instance), instance.durations / shares
    whole = np.rint(fair.clip(1, 2**50))
    if np.any(elastic & (abs(fair - whole) > 1e-12 * whole)):
        return None
    periods = np.where(elastic, whole.astype(np.int64), instance.periods)
    aimed = altered(floors(instance), min_gaps=instance.times("min_gaps").clip(0), periods=periods)
    answer = exact_periods(aimed, limit, budget)
    return replace(answer, periods=periods) if answer.status == Status.FEASIBLE else None


def divided(instance: Instance, known: Answer, base: Ints, longest: int, budget: Budget) -> Answer:
    """A cycle that keeps the floors, as any that is `known` does, and divides the rest of the time.

    It repeats the visits and idle slots of `base`, if there are any, and may begin anywhere among them.
    """
    budget.report("dividing the time that is left")
    tasks, order = SortedTasks.of(instance)
    cycle, base = (
        renamed(own, order.argsort()) for own in (NOTHING if known.solution is None else known.solution, base)
    )
    search = Elastic(tasks, Claims.of(instance).among(order), cycle, base, budget.with_memory(2 / 3), longest)
    try:
        finish(search.improve(), budget.with_time(2 / 3))
        reason = ""
    except OutOfBudget:
        reason = "the time limit cut the search short; a longer slot makes it quicker"
    if not search.best.served.size:
        return known
    method = known.method if search.best.served is cycle else "routing"
    return replace(yes(method, _turned(renamed(search.capped(), order))), reason=reason)


def _turned(cycle: Ints) -> Ints:
    """The cycle from a visit of the first task on."""
    return np.roll(cycle, -int(np.argmax(cycle == 0)))
