"""The route for perpetual tasks with exact periods."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.counting import too_dense
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Strategy,
    interleave,
    limited,
    only,
    paced,
    race,
)
from kvisits.model import Instance, Status, altered
from kvisits.periodic.clash import clash
from kvisits.periodic.exact_tasks import ExactTasks
from kvisits.periodic.placing import ejection, levelling
from kvisits.periodic.snapping import snapped
from kvisits.periodic.windings import windings

METHODS = ("levelling", "ejection", "clash", "windings")
WRITTEN_SLOTS = 1_000_000  # a longer cycle of exact periods is given by its offsets alone
SMALL_SIZE = 16
SNAPPED_WORK = 100 * MILLISECOND  # for each choice of other periods
LONG_CYCLE_DELAY = 20 * MILLISECOND  # where gaps may vary, other methods give far shorter cycles


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide whether every task can keep its period exactly."""
    budget.report("searching for offsets")
    return too_dense(instance, budget.tick) or race(strategies(instance, method, budget), method, budget)


def strategies(instance: Instance, method: str, budget: Budget) -> Iterator[Strategy]:
    """The strategies that give every task its period. Their noes hold only for exact periods."""
    periods, durations = instance.periods, instance.durations
    if (method == "auto" or len(instance) == 1) and durations.sum() <= np.gcd.reduce(periods):
        yield _in_turn(instance)
    elif len(instance) > 1:
        tasks = ExactTasks.of(instance, np.arange(len(instance)))
        if method in ("auto", "levelling"):
            yield paced(levelling(tasks, budget), share=2)
        if method in ("auto", "ejection"):
            yield paced(ejection(tasks, budget), delay=200 * MICROSECOND)
        if method in ("auto", "clash", "windings"):
            yield _refutation(tasks, method, budget)


def rivals(instance: Instance, budget: Budget) -> Iterator[Strategy]:
    """For perpetual tasks with least gaps: a yes from exact periods for all, or a no from those that ask."""
    offsets = only(Status.FEASIBLE, interleave(strategies(instance, "auto", budget)))
    yield paced(offsets, delay=0 if instance.exact else LONG_CYCLE_DELAY)
    assert instance.min_gaps is not None
    if instance.min_gaps.max() > WRITTEN_SLOTS // budget.unit and not instance.exact:
        yield paced(_other_periods(instance, budget), share=4)
    exact = np.flatnonzero(instance.min_gaps == instance.deadlines)
    if len(exact) > 1:
        tasks = ExactTasks.of(instance, exact)
        yield only(Status.INFEASIBLE, _refutation(tasks, "auto", budget))


def _other_periods(instance: Instance, budget: Budget) -> Strategy:
    """Offsets for the instance's own periods or, failing that, for others inside its windows."""
    choices = yield from snapped(instance)
    for periods in [instance.periods, *choices]:
        search = interleave(strategies(altered(instance, periods=periods), "auto", budget))
        if answer := (yield from only(Status.FEASIBLE, limited(search, SNAPPED_WORK))):
            return replace(answer, periods=periods)
    return None


def _refutation(tasks: ExactTasks, method: str, budget: Budget) -> Strategy:
    """A clash is the plainer reason, so the complete search waits until none is found."""
    answer = None if method == "windings" else (yield from paced(clash(tasks), share=2))
    if answer is not None or method == "clash":
        return answer
    share = 1 if len(tasks) <= SMALL_SIZE else 0.1
    return (yield from paced(windings(tasks, budget), share, delay=MILLISECOND))


def _in_turn(instance: Instance) -> Strategy:
    """One visit after another, within the common divisor of all periods."""
    yield 0
    return Answer(Status.FEASIBLE, "round-robin", offsets=np.cumsum(instance.durations) - instance.durations)
