"""The methods for covering: every slot is filled, and no task returns sooner than its period.

The exact search is the one for minimum gaps, without deadlines or idle slots, and annealing moves visits
until none is early. In a fold, two tasks take turns in one of half the longer period, rounded up. By the
covering lemma, some stage of the folds has a cycle if the density is at least SUFFICIENT and no period is 2.
A task of period 2 takes every other slot, which halves the other periods and keeps that promise. The methods
are in TABLE, at the end.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.counting import density_is_low
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, up_to
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Strategy,
    finish,
    interleave,
    limited,
    paced,
    race,
)
from kvisits.model.columns import FOREVER
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic import folding
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.sorted_tasks import MAX_NATIVE_DEADLINE, SortedTasks
from kvisits.search.states import short_search, state_search
from kvisits.values import Ints, changed

SUFFICIENT = 1.2645  # a density just above the sum of 1 / (2^i + 1)
AMPLE_DENSITY = 2.5  # at this density, periods rounded up to powers of two are enough
SHORT_CYCLE = 8  # slots a task
MOST_SHORTENING = 100 * MILLISECOND
LARGEST_STAGE = 40  # tasks; the lemma's instances have fewer
EXACT_SIZE = 2000  # tasks; beyond it there is no exact search, and delays grow no more


def decide(periods: Ints, budget: Budget) -> Answer:
    """Decide whether tasks with these periods can fill every slot."""
    if density_is_low(periods, 1, lambda load: load < 1, budget.poll):
        return no("density", "the density is below 1", {"kind": "shortage"})
    order = np.argsort(periods, kind="stable")
    periods = periods[order]
    budget.report("searching for a cycle")
    answer = _in_turn(periods) or short_search(SortedTasks.to_cover(periods), budget)
    answer = answer or race(TABLE.strategies(periods, "auto", budget), "auto", budget)
    if answer.solution is not None and len(answer.solution) > SHORT_CYCLE * len(periods):
        answer = _shortened(answer, len(answer.solution), periods, budget)
    return answer.relabelled(order, len(order))


def _shortened(answer: Answer, length: int, periods: Ints, budget: Budget) -> Answer:
    """The answer, or a cycle of half its length if a moment of annealing finds one."""
    work = min(2 * MILLISECOND + 100 * MICROSECOND * len(periods), MOST_SHORTENING)
    with suppress(OutOfBudget):
        return finish(limited(_annealed(periods, budget, length // 2), work), budget) or answer
    return answer


def _annealed(periods: Ints, budget: Budget, longest: int | None = None) -> Strategy:
    """Anneal only as many of the quickest tasks as are plenty."""
    size = np.searchsorted(np.cumsum(1 / periods), AMPLE_DENSITY) + 1
    return annealing(SortedTasks.to_cover(periods[:size]), budget, longest)


def _in_turn(periods: Ints) -> Answer | None:
    """If k tasks have periods of at most k, they take turns."""
    enough = np.flatnonzero(periods <= np.arange(1, len(periods) + 1))
    return yes("round-robin", np.arange(enough[0] + 1)) if enough.size else None


def _exact(periods: Ints, budget: Budget) -> Strategy:
    """Shorter periods are easier, so a refutation holds beyond the cap too. No cycle is as long as that."""
    answer = yield from state_search(SortedTasks.to_cover(np.minimum(periods, MAX_NATIVE_DEADLINE)), budget)
    if answer is None or answer.certificate is None or periods[-1] <= MAX_NATIVE_DEADLINE:
        return answer
    return changed(answer, certificate={**answer.certificate, "cap": MAX_NATIVE_DEADLINE})


def _halved(periods: Ints, budget: Budget) -> Strategy:
    """Give every other slot to a task of period 2, for as long as there is one."""
    peeled = 0
    while len(periods) > 1 and periods[0] == 2:
        periods, peeled = periods[1:] - periods[1:] // 2, peeled + 1
    budget = replace(budget, longest=length_limit(budget) >> peeled)
    answer = _in_turn(periods) or (yield from _folded(periods, budget))
    if answer is None or answer.solution is None or len(answer.solution) > budget.longest:
        return None
    cycle = answer.solution + peeled
    for task in reversed(range(peeled)):
        cycle = np.column_stack([np.full(len(cycle), task), cycle]).ravel()
    return yes("folding", cycle)


def _folded(periods: Ints, budget: Budget) -> Strategy:
    """Fold ever more of the quickest tasks. Slow ones make the cycle long, so they join only if needed."""
    loads = np.cumsum(1 / periods[periods <= length_limit(budget)])
    if not loads.size:
        return None
    ample = min(loads[-1], SUFFICIENT)
    goals = np.array([(1 + ample) / 2, ample + 1e-9, AMPLE_DENSITY])
    sizes = np.unique(np.minimum(np.searchsorted(loads, goals) + 1, len(loads))).tolist()
    return (
        yield from interleave(
            paced(_stages(periods[:size], budget), delay=turn * (MILLISECOND + MICROSECOND * size))
            for turn, size in enumerate(sizes)
        )
    )


def _stages(periods: Ints, budget: Budget) -> Strategy:
    """Search every stage of the folds that is dense enough, the smallest first and most."""
    stages = [(yield from folding.fold_largest(periods, 0, LARGEST_STAGE, _paired))]
    while len(stages[-1]) > 1:
        stages.append(folding.folded_once(stages[-1], _paired))
    stages = [stage for stage in reversed(stages) if folding.density_of(stage) >= 1 - 1e-9]
    search = partial(
        folding.solved, budget=budget, tasks=SortedTasks.to_cover, share=1 / (4 * len(stages) + 1)
    )
    return (
        yield from interleave(
            paced(search(stage), 1 / (1 + turn), 100 * MICROSECOND * turn)
            for turn, stage in enumerate(stages)
        )
    )


def _paired(first: folding.Item, second: folding.Item) -> folding.Item:
    """The two slowest take turns, unless the second alone is as quick."""
    half = first[0] - first[0] // 2
    return second if second[0] <= half else (half, (first[1], second[1]))


_LATE = Pace(delay=MILLISECOND, per_task=20 * MICROSECOND)

TABLE: MethodTable[Ints] = MethodTable(
    "Covering",
    [
        Method("density", NO, FOREVER, None, how="refutes a density below 1"),
        Method("round-robin", YES, FOREVER, None, how="lets k tasks with periods of at most k take turns"),
        Method(
            "annealing",
            YES,
            FOREVER,
            _annealed,
            how="picks a length with visits to spare, and moves visits until none is early",
            # The pace: its cycles are short, so it starts first; it also shortens a long cycle of another
            # method.
        ),
        Method(
            "halving",
            YES,
            FOREVER,
            _halved,
            how="gives a task of period 2 every other slot, and folds the rest",
            # The pace: the covering lemma leaves out period 2.
            needs=When("a period of 2", lambda periods: periods[0] == 2),
            auto=(_LATE,),
        ),
        Method(
            "folding",
            YES,
            FOREVER,
            _folded,
            how="lets the two slowest tasks take turns in one of half the longer period, again and again, "
            "and searches each stage",
            # The pace: it keeps the promise of the covering lemma, with longer cycles.
            auto=(_LATE,),
        ),
        Method(
            "search",
            BOTH,
            FOREVER,
            _exact,
            how="walks the states of minimum gaps, without deadlines or idle slots; it drops a state whose "
            "tasks cannot fill the next slots",
            # The pace: the states multiply with each task.
            auto=(
                Pace(share=2, memory=1 / 2, when=up_to(14)),
                replace(_LATE, share=0.25, memory=1 / 2, when=up_to(EXACT_SIZE)),
            ),
        ),
    ],
    memory=1 / 6,
    size=lambda periods: min(len(periods), EXACT_SIZE),
)
