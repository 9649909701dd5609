"""The methods for a connected system. They are in TABLE, at the end."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.engine.answer import Answer, unknown
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, over, up_to
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, finish, limited, race
from kvisits.model import Status, altered
from kvisits.model.columns import EMPTY, FOREVER, KEPT, LONG_VISITS, MIN_GAPS, RESOURCES, SYSTEM
from kvisits.systems.choosing import dealing, every_choice
from kvisits.systems.conflicts import explained
from kvisits.systems.filling import filling
from kvisits.systems.models import offsets_model, slots_model
from kvisits.systems.placing import EFFORT, other_periods, placing
from kvisits.systems.polish import with_few_moves
from kvisits.systems.refuting import each_resource, overloaded, rivals, suspects, windings
from kvisits.systems.splitting import folding, splitting
from kvisits.systems.system import System

ALL = FOREVER | LONG_VISITS | MIN_GAPS | SYSTEM
BRIEF = 20 * MILLISECOND
SHRINKING = 100 * MILLISECOND  # for each try without some tasks of a refutation
_PLAIN = each_resource, partial(suspects, search=windings)  # their refutations have certificates


def decide(system: System, budget: Budget) -> Answer:
    """Decide a system. A refutation is about few tasks, and a solution moves few that should be kept."""
    budget.report("placing the tasks")
    answer = (_around_kept(system, budget) if KEPT & system.features else None) or _raced(system, budget)
    if answer.status == Status.INFEASIBLE:
        brief = replace(budget.with_time(1 / 2), workers=1, work=SHRINKING)
        return explained(
            system, answer, partial(_raced, budget=brief), partial(briefly, searches=_PLAIN, budget=brief)
        )
    return with_few_moves(system, answer, budget)


def _around_kept(system: System, budget: Budget) -> Answer | None:
    """A solution from the methods that aim at kept offsets, with those tasks at their own periods."""
    instance, kept = system.instance, system.homes[1] != EMPTY
    least, most = np.maximum(instance.times("min_gaps"), 0), instance.deadlines
    least, most = (np.where(kept, instance.periods, own) for own in (least, most))
    held = System(altered(instance, min_gaps=least, deadlines=most, periods=instance.periods))
    answer = briefly(held, [placing] if held.exact.all() else [placing, filling, other_periods], budget)
    if answer and answer.cycles and answer.offsets is not None and answer.resources is not None:
        in_cycle = np.isin(answer.resources, list(answer.cycles)) & ~system.exact
        return replace(answer, offsets=np.where(in_cycle, EMPTY, answer.offsets))
    return answer


def briefly(
    system: System, searches: Sequence[Callable[[System, Budget], Strategy]], budget: Budget
) -> Answer | None:
    """The first verdict of some short searches, one after another."""
    with suppress(OutOfBudget):
        for search in searches if not overloaded(system, budget.poll) else ():
            work = BRIEF + EFFORT * len(system)
            if answer := finish(limited(search(system, budget), work), budget.with_time(1 / 3)):
                return answer
    return None


def _raced(system: System, budget: Budget) -> Answer:
    try:
        budget.poll()
        answer = overloaded(system, budget.poll) or race(
            TABLE.strategies(system, "auto", budget), "auto", budget
        )
    except OutOfBudget as error:
        return unknown("auto", str(error))
    gave_up = answer.status == Status.UNKNOWN and "memory" in answer.reason
    return unknown("auto", "the system is too large for a complete search") if gave_up else answer


def _reseeded(budget: Budget) -> Budget:
    return replace(budget, seed=budget.seed + 10**6)


_EXACT = When("all periods exact", lambda system: system.exact.all())
_VARYING = When("some period not exact", lambda system: not system.exact.all())
_TIED = When("fixed offsets, ranges or chains", lambda system: system.instance.anchored.any())
_ALIKE = When("several resources, all allowed", lambda system: len(system.choices[0]) == 1 < system.count)
_CHOICE = When("a choice of resource", lambda system: (system.forced == EMPTY).any())

TABLE: MethodTable[System] = MethodTable(
    "Systems",
    [
        Method("capacity", NO, ALL, None, how="refutes a density above the number of resources"),
        Method(
            "placing",
            YES,
            ALL,
            placing,
            how="places by first fit; a task without room ejects those that it meets or puts out of order",
            # The pace: it settles nearly every table with exact periods.
            auto=(Pace(share=4, when=_EXACT), Pace(share=0.5)),
        ),
        Method(
            "placing again",
            YES,
            ALL,
            lambda system, budget: placing(system, _reseeded(budget)),
            how="does the same with another seed",
            # The pace: its time varies widely, and so a second core is of use.
            needs=_EXACT,
            auto=(Pace(share=4, delay=20 * MILLISECOND, per_task=20 * MICROSECOND),),
        ),
        Method(
            "splitting",
            YES,
            FOREVER | RESOURCES | KEPT,
            lambda system, budget: [splitting(system, own) for own in (budget, _reseeded(budget))],
            how="gives each task a leaf in a tree of splits, and anneals the choices, from two seeds",
            # The pace: it reaches a load of 1 with plain deadlines.
            needs=_ALIKE,
            auto=(Pace(share=8, delay=200 * MICROSECOND),),
        ),
        Method(
            "trees",
            YES,
            FOREVER | RESOURCES | KEPT,
            folding,
            how="searches those trees by a beam, from the leaves up, as for one resource",
            # The pace: it is quicker where many deadlines are equal.
            needs=_ALIKE,
            auto=(Pace(delay=MILLISECOND),),
        ),
        Method(
            "rivals",
            NO,
            ALL,
            lambda system, _: rivals(system),
            how="finds more exact tasks than resources, of which no two can share one",
            # The pace: it is quick, and has a certificate.
            needs=_CHOICE,
            auto=(Pace(delay=300 * MICROSECOND),),
        ),
        Method(
            "filling",
            YES,
            ALL,
            filling,
            how="places the exact tasks, and lays each other visit as near to an even pace as there is room",
            # The pace: it serves each task close to its rate, at any slot.
            needs=_VARYING & _TIED,
            auto=(Pace(delay=500 * MICROSECOND),),
        ),
        Method(
            "other periods",
            YES,
            ALL,
            other_periods,
            how="places at periods inside the windows that are multiples of one base",
            # The pace: the tasks' own periods are better.
            needs=_VARYING,
            auto=(Pace(share=0.5, delay=2 * MILLISECOND, per_task=50 * MICROSECOND),),
        ),
        Method(
            "dealing",
            YES,
            ALL,
            dealing,
            how="deals the tasks out, solves each resource, and deals again where that fails",
            # The pace: it brings every method for one resource.
            auto=(
                Pace(delay=MILLISECOND, when=_VARYING),
                Pace(share=0.2, delay=50 * MILLISECOND, when=_CHOICE),
            ),
        ),
        Method(
            "each resource",
            NO,
            ALL,
            each_resource,
            how="decides the tasks that must run on one resource, without their ranges and chains",
            # The pace: it gives the plainest reasons.
            auto=(Pace(share=0.3, per_task=20 * MICROSECOND, delay=200 * MICROSECOND),),
        ),
        Method(
            "windings",
            NO,
            ALL,
            partial(suspects, search=windings),
            how="runs windings, with ranges and chains, on the tasks that placing ejects most",
            # The pace: it has a certificate.
            needs=_TIED,
            auto=(Pace(share=0.3, per_task=100 * MICROSECOND, delay=MILLISECOND),),
        ),
        Method(
            "every choice",
            BOTH,
            ALL,
            every_choice,
            how="tries every choice of resources, and solves each resource",
            # The pace: it is complete without fixed offsets, ranges and chains, and practical for about 15
            # tasks.
            needs=_CHOICE & up_to(40),
            auto=(Pace(delay=3 * MILLISECOND, when=up_to(16)), Pace(share=0.1, delay=30 * MILLISECOND)),
        ),
        Method(
            "cp-sat",
            BOTH,
            ALL,
            offsets_model,
            how="has a variable for each resource of a task, and a winding for each pair",
            # The pace: it is complete, and slow to load.
            needs=_EXACT & up_to(150),
            auto=(Pace(share=0.5, delay=10 * MILLISECOND, per_task=3 * MILLISECOND),),
        ),
        Method(
            "cp-sat on suspects",
            NO,
            ALL,
            partial(suspects, search=offsets_model),
            how="runs that model on the tasks that placing ejects most",
            # The pace: a large table seldom has a large cause.
            auto=(
                Pace(share=0.2, delay=100 * MILLISECOND, per_task=MILLISECOND, when=over(10)),
                Pace(delay=50 * MILLISECOND, when=_VARYING),
            ),
        ),
        Method(
            "cp-sat on slots",
            BOTH,
            ALL,
            slots_model,
            how="has a variable for each start in a cycle, or in a stretch of time, and lets both grow",
            # The pace: it is complete, and practical for short periods only.
            needs=_VARYING & _TIED,
            auto=(Pace(delay=20 * MILLISECOND, per_task=3 * MILLISECOND),),
        ),
    ],
    memory=1 / 4,
    needs=When("resources, fixed offsets, ranges or chains", lambda instance: instance.system),
)
