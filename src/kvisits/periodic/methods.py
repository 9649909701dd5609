"""The methods for perpetual tasks with exact periods. They are in TABLE and RIVALS, at the end."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.counting import too_dense
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, up_to
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, interleave, limited, only, race
from kvisits.model import Instance, Status, altered
from kvisits.model.columns import FOREVER, LONG_VISITS, MIN_GAPS, Features
from kvisits.periodic.clash import clash
from kvisits.periodic.exact_tasks import ExactTasks
from kvisits.periodic.fences import fences
from kvisits.periodic.placing import ejection, levelling
from kvisits.periodic.snapping import snapped
from kvisits.periodic.windings import long_visits, windings
from kvisits.values import Ints

WRITTEN_SLOTS = 1_000_000  # a longer cycle of exact periods is given by its offsets alone
SNAPPED_WORK = 100 * MILLISECOND  # for each choice of other periods
PERIODIC = FOREVER | LONG_VISITS | MIN_GAPS


class RivalCase(NamedTuple):
    """Tasks with minimum gaps, and the real slots that each of their slots stands for."""

    instance: Instance
    unit: int

    @property
    def features(self) -> Features:
        return self.instance.features


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide whether every task can keep its period exactly."""
    budget.report("searching for offsets")
    return too_dense(instance, budget.poll) or race(strategies(instance, method, budget), method, budget)


def strategies(instance: Instance, method: str, budget: Budget) -> Iterator[Strategy]:
    """The strategies that give every task its period. Their refutations hold only for exact periods."""
    periods, durations = instance.periods, instance.durations
    if (method == "auto" or len(instance) == 1) and durations.sum() <= np.gcd.reduce(periods):
        yield _in_turn(instance)
    elif len(instance) > 1:
        yield from TABLE.strategies(ExactTasks.of(instance, np.arange(len(instance))), method, budget)


def rivals(instance: Instance, budget: Budget) -> list[Strategy]:
    """For perpetual tasks with minimum gaps: exact periods for all, or a refutation of the exact tasks."""
    return RIVALS.strategies(RivalCase(instance, budget.unit), "auto", budget)


def _exact_ones(instance: Instance) -> Ints:
    return np.flatnonzero(instance.min_gaps == instance.deadlines)


def _among_exact_ones(instance: Instance, budget: Budget) -> list[Strategy]:
    return TABLE.refuting().strategies(ExactTasks.of(instance, _exact_ones(instance)), "auto", budget)


def _other_periods(instance: Instance, budget: Budget) -> Strategy:
    """Offsets for the instance's own periods or, failing that, for others inside its windows."""
    choices = yield from snapped(instance)
    for periods in [instance.periods, *choices]:
        search = interleave(strategies(altered(instance, periods=periods), "auto", budget))
        if answer := (yield from only(Status.FEASIBLE, limited(search, SNAPPED_WORK))):
            return replace(answer, periods=periods)
    return None


def _in_turn(instance: Instance) -> Strategy:
    """One visit after another, within the common divisor of all periods."""
    yield 0
    return Answer(Status.FEASIBLE, "round-robin", offsets=np.cumsum(instance.durations) - instance.durations)


TABLE: MethodTable[ExactTasks] = MethodTable(
    "Exact periods",
    [
        Method("density", NO, PERIODIC, None, how="refutes a density above 1, under every method"),
        Method(
            "round-robin",
            YES,
            PERIODIC,
            None,
            how="lets tasks that fit in the periods' common divisor take turns",
        ),
        Method(
            "levelling",
            YES,
            PERIODIC,
            levelling,
            how="cuts time into rows as long as the periods' common divisor, and deals tasks between rows "
            "until none is overfull; up to 1,000,000 rows",
            # The pace: it settles most tables, whose periods divide each other.
            names=("levelling",),
            auto=(Pace(share=2),),
        ),
        Method(
            "ejection",
            YES,
            PERIODIC,
            ejection,
            how="places by first fit; a task without room ejects those that weigh least, and gains weight",
            # The pace: it takes the periods that levelling cannot.
            names=("ejection",),
            auto=(Pace(delay=200 * MICROSECOND),),
        ),
        Method(
            "clash",
            NO,
            PERIODIC,
            lambda tasks, _: clash(tasks),
            how="finds tasks whose visits overfill the divisors that their periods have in common",
            # The pace: it is quick, and gives the plainer reason.
            names=("clash",),
            auto=(Pace(share=2),),
        ),
        Method(
            "windings",
            BOTH,
            PERIODIC,
            windings,
            how="branches on the order of two tasks, and solves the rest by shortest paths; up to 100 tasks",
            # The pace: it is complete, but practical for about 10 tasks.
            names=("windings",),
            auto=(Pace(delay=MILLISECOND, when=up_to(16)), Pace(share=0.1, delay=MILLISECOND)),
            follows=True,
        ),
        Method(
            "fences",
            NO,
            PERIODIC,
            lambda tasks, _: fences(tasks),
            how="counts the long visits that fit between two visits of a frequent task",
            # The pace: it is quick, and few tables need it.
            auto=(Pace(delay=5 * MILLISECOND),),
        ),
        Method(
            "long visits",
            NO,
            PERIODIC,
            long_visits,
            how="runs windings on up to 16 of the longest visits, and of the greatest loads",
            # The pace: short visits are seldom the cause, and windings takes the frequent tasks first.
            needs=When("longer visits", lambda tasks: tasks.durations.max() > 1),
            auto=(Pace(share=0.1, delay=20 * MILLISECOND),),
            follows=True,
        ),
    ],
    memory=1,
    needs=When("exact periods", lambda instance: instance.exact),
)
RIVALS: MethodTable[RivalCase] = MethodTable(
    "Exact periods inside windows",
    [
        Method(
            "offsets for all",
            YES,
            PERIODIC,
            lambda case, budget: interleave(strategies(case.instance, "auto", budget)),
            how="races the methods for exact periods",
            # The pace: where gaps may vary, other methods give far shorter cycles.
            auto=(
                Pace(when=When("all periods exact", lambda case: case.instance.exact)),
                Pace(delay=20 * MILLISECOND),
            ),
        ),
        Method(
            "other periods",
            YES,
            PERIODIC,
            lambda case, budget: _other_periods(case.instance, budget),
            how="moves the periods inside their windows, to multiples of one base",
            # The pace: a cycle that long is slow to route.
            needs=When(
                f"a minimum gap above {WRITTEN_SLOTS:,} slots",
                lambda case: case.instance.min_gaps.max() > WRITTEN_SLOTS // case.unit,
            )
            & When("some period not exact", lambda case: not case.instance.exact),
            auto=(Pace(share=4),),
        ),
        Method(
            "the exact tasks",
            NO,
            PERIODIC,
            lambda case, budget: _among_exact_ones(case.instance, budget),
            how="runs clash and windings on the tasks whose periods are exact",
            # The pace: their refutation holds for all.
            needs=When("two exact periods or more", lambda case: len(_exact_ones(case.instance)) > 1),
        ),
    ],
    memory=1,
)
