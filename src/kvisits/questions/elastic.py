"""Plans for elastic tasks: exact shares, or the time that plain tasks and floors leave."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.engine.answer import Answer, renamed, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import SECOND, finish
from kvisits.model import Instance, Result, Status, altered
from kvisits.model.columns import EMPTY, OF_ELASTIC
from kvisits.model.shares import NEGLIGIBLE, Claims, is_elastic, share_errors
from kvisits.questions.periods import exact_periods
from kvisits.questions.solve import decide, passed
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic.elastic import Elastic
from kvisits.search.cyclic.lengths import Shortened, shorten
from kvisits.search.cyclic.proportions import exact_counts, nearest_counts
from kvisits.search.cyclic.rates import longest_plan
from kvisits.search.cyclic.spacing import in_turns, spaced
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import MAX_VALUE, Floats, Ints, changed

SHARES_WORK, RESTARTS = 0.6 * SECOND, 3
NEAR_ENOUGH = 10_000  # slots, for shares that cannot be exact: more would gain next to nothing


def floors(instance: Instance) -> Instance:
    """The tasks with only what must hold."""
    return instance if instance.shares is None else altered(instance, **dict.fromkeys(OF_ELASTIC))


def plan_elastic(instance: Instance, limit: int | None, budget: Budget) -> Shortened:
    """The plan for one resource. The floors alone give the verdict."""
    longest, hard = min(limit or longest_plan(len(instance)), length_limit(budget)), floors(instance)
    if _only_shares(instance) and instance.slots <= longest:
        return Shortened(_by_shares(instance, longest, limit is not None, budget), Status.FEASIBLE, None)
    if exact := at_shares(instance, Claims.of(instance).fair(), limit, budget):
        return Shortened(exact, Status.FEASIBLE, None)
    found = shorten(hard, partial(decide, hard, "auto"), budget, limit, False)
    if found.answer.solution is None:
        return found
    return Shortened(divided(instance, found.answer, NOTHING, longest, budget), Status.FEASIBLE, None)


def with_shares(result: Result, budget: Budget) -> Result:
    """A plan with its error, once caps and shares are checked; or a refutation that says what gave way."""
    instance = result.instance
    if result.status == Status.FEASIBLE:
        error = float(abs(share_errors(instance, result.shares, result.resources)).max())
        return passed(changed(result, planned=True, share_error=error), budget)
    bounded, refuted = instance.deadlines < MAX_VALUE, result.status == Status.INFEASIBLE
    full = abs((instance.durations / instance.deadlines).sum() - 1) < NEGLIGIBLE
    if result.method == "density" and full and not bounded.all() and not instance.resources:
        starved = instance.label(int(bounded.argmin()))
        return replace(result, reason=f"the other tasks leave no time for {starved}")
    gave_way = refuted and bool(np.any(is_elastic(instance) & bounded))
    return replace(result, reason="even with the elastic tasks at their floors, " * gave_way + result.reason)


def _only_shares(instance: Instance) -> bool:
    """Whether all tasks have shares of one priority, and nothing else but durations."""
    unbounded = instance.deadlines.min() == MAX_VALUE and instance.times("asked_periods").max() == EMPTY
    alike = is_elastic(instance).all() and not np.ptp(instance.times("priorities"))
    return bool(unbounded and alike and not instance.spaced)


def _by_shares(instance: Instance, longest: int, asked: bool, budget: Budget) -> Answer:
    """The shortest cycle with exactly the shares, or else the nearest. `longest` may be the limit `asked`."""
    shares, durations = instance.times("shares"), instance.durations
    counts = exact_counts(shares, durations, longest)
    if counts is None:
        longest = longest if asked else min(longest, max(NEAR_ENOUGH, 100 * instance.slots))
        counts = nearest_counts(shares, durations, longest, budget.poll)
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
