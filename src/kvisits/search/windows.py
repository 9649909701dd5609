"""The methods for tasks with minimum gaps, finite or perpetual. They are in TABLE, at the end.

More slack is no longer always better and idle slots cannot be closed up, so none of the shortcuts for plain
deadlines may give a schedule here. Their refutations still hold.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import binding, too_dense
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, up_to
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Strategy,
    interleave,
    only,
    paced,
    race,
    relabelled,
)
from kvisits.model import IDLE, Instance, Status, altered, held
from kvisits.model.columns import FOREVER, LONG_VISITS, MANY_VISITS, MIN_GAPS, VISITS, Features
from kvisits.model.schedule import MAX_CYCLE
from kvisits.search.cycles import length_limit, unrolled
from kvisits.search.cyclic import methods as perpetual
from kvisits.search.finite import methods as finite
from kvisits.search.routing import routing
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import schedule_only, state_search
from kvisits.values import Ints

Rivals: TypeAlias = Callable[[Instance, Budget], list[Strategy]]  # other means for perpetual tasks

CYCLIC = FOREVER | LONG_VISITS | MIN_GAPS
COUNTED = VISITS | MANY_VISITS | LONG_VISITS | MIN_GAPS


@dataclass(frozen=True)
class WindowCase:
    """What the methods share. Task i of `tasks` is task `order[i]` of the instance."""

    instance: Instance
    tasks: SortedTasks
    order: Ints
    rivals: Rivals

    def __len__(self) -> int:
        return len(self.tasks)

    @property
    def features(self) -> Features:
        return self.instance.features


def decide(instance: Instance, method: str, budget: Budget, rivals: Rivals) -> Answer:
    """Decide an instance with minimum gaps."""
    if instance.visits is None and (refutation := too_dense(instance, budget.poll)):
        return refutation
    budget.report("searching for a schedule")
    answer = race(strategies(instance, method, budget, rivals), method, budget)
    assert instance.min_gaps is not None
    too_long = instance.visits is None and instance.min_gaps.max() > MAX_CYCLE // budget.unit
    if answer.status == Status.UNKNOWN and too_long:
        return replace(
            answer, reason=f"no exact periods were found, and a cycle is limited to {MAX_CYCLE:,} slots"
        )
    return answer


def strategies(instance: Instance, method: str, budget: Budget, rivals: Rivals) -> list[Strategy]:
    """The strategies that keep minimum gaps and idle slots."""
    return TABLE.strategies(WindowCase(instance, *SortedTasks.of(instance), rivals), method, budget)


def _from_cycle(instance: Instance, budget: Budget, rivals: Rivals) -> Strategy:
    """The first visits of a perpetual schedule, with idle slots in place of the others."""
    assert instance.visits is not None
    forever = altered(instance, visits=None)
    tasks, order = SortedTasks.of(forever)
    cycles = relabelled(routing(tasks, budget), order, len(tasks))
    answer = yield from only(Status.FEASIBLE, interleave([cycles, *rivals(forever, budget)]))
    if answer is None:
        return None
    if answer.solution is None:
        assert answer.offsets is not None
        starts, owners, lengths = answer.offsets, np.arange(len(tasks)), answer.repeats(instance)
    else:
        slots, busy = held(instance.durations, answer.solution), answer.solution != IDLE
        starts, owners = (np.cumsum(slots) - slots)[busy], answer.solution[busy]
        lengths = np.full(len(tasks), slots.sum())
    if (instance.visits / np.bincount(owners) * lengths).max() > length_limit(budget):
        return None
    return yes("cycle", unrolled(starts, owners, lengths, instance.visits, instance.durations))


def _exact(tasks: SortedTasks, budget: Budget) -> Strategy:
    """The state search. A finite task whose deadline lies beyond all the others' visits can go last."""
    if tasks.visits is None:
        return interleave(perpetual.strategies(tasks, "search", budget))
    spans = tasks.visits * tasks.least
    kept, half = binding(tasks.deadlines, spans), budget.with_memory(1 / 2)
    capped, order = tasks.capped(int(spans.sum()))
    whole = (
        state_search(tasks, half)
        if kept == len(tasks)
        else relabelled(schedule_only(capped, half), order, len(tasks))
    )
    return interleave([whole, paced(_prefixes(tasks, min(kept, len(tasks) - 1), half), share=0.5)])


def _prefixes(tasks: SortedTasks, most: int, budget: Budget) -> Strategy:
    """Refute finite tasks by ever more of the most urgent, up to `most` of them."""
    size = 0
    while size < most:
        size = min(size + 1 + size // 8, most)
        answer = yield from state_search(tasks.pick(slice(size)), budget)
        if answer is None or answer.status == Status.INFEASIBLE:
            return answer and answer.relabelled(np.arange(size), len(tasks))
        yield 30 * MICROSECOND
    return None


def _deadlines_alone(instance: Instance, budget: Budget) -> Strategy:
    """A refutation that holds even without the minimum gaps."""
    tasks, order = SortedTasks.of(instance)
    tasks, place = replace(tasks, min_gaps=None).sorted()
    if tasks.visits is None:
        searches = perpetual.strategies(tasks, "auto", budget)
    elif kept := binding(tasks.deadlines, tasks.visits * tasks.durations):
        searches = finite.strategies(tasks.pick(slice(kept)), "auto", budget)
        place = place[:kept]
    else:
        return None
    return (yield from relabelled(only(Status.INFEASIBLE, interleave(searches)), order[place], len(instance)))


def _on_tasks(start: Callable[[SortedTasks, Budget], Strategy]) -> Callable[[WindowCase, Budget], Strategy]:
    return lambda case, budget: relabelled(start(case.tasks, budget), case.order, len(case))


TABLE: MethodTable[WindowCase] = MethodTable(
    "Minimum gaps",
    [
        Method(
            "routing",
            YES,
            CYCLIC | COUNTED,
            _on_tasks(routing),
            how="routes each task through the cycle, at a penalty where tasks meet; up to 50,000,000 "
            "slots, at 40 to 100 bytes each",
            # The pace: it finds most of the schedules.
            names=("routing",),
        ),
        Method(
            "search",
            BOTH,
            CYCLIC | COUNTED,
            _on_tasks(_exact),
            how="searches the states, with a rest after each visit and a move that idles; also on the most "
            "urgent tasks alone",
            # The pace: idling and rests multiply the states.
            names=("search",),
            auto=(Pace(delay=MILLISECOND, when=up_to(8)), Pace(share=0.25, delay=MILLISECOND)),
        ),
        Method(
            "deadlines alone",
            NO,
            CYCLIC | COUNTED,
            lambda case, budget: _deadlines_alone(case.instance, budget),
            how="races the methods for plain deadlines",
            # The pace: only their refutation is of use.
            auto=(Pace(share=0.5, delay=500 * MICROSECOND),),
        ),
        Method(
            "exact periods",
            BOTH,
            CYCLIC,
            lambda case, budget: case.rivals(case.instance, budget),
            how="races the methods of the next table",
            # The pace: they ask for more than the windows do.
            auto=(Pace(share=0.5),),
        ),
        Method(
            "cycle",
            YES,
            COUNTED,
            lambda case, budget: _from_cycle(case.instance, budget, case.rivals),
            how="takes the first visits of a perpetual schedule, with idle slots in place of the others",
            # The pace: routing is sooner unless the visits are many.
            names=("cycle",),
            needs=When("density up to 1", lambda case: case.tasks.density <= 1 + 1e-9),
            auto=(Pace(share=0.5, delay=10 * MILLISECOND),),
        ),
    ],
    memory=1 / 4,
    needs=When("minimum gaps", lambda instance: instance.spaced),
)
