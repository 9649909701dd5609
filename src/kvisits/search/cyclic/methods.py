"""The methods for perpetual tasks. They are in TABLE, at the end."""

from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import too_dense
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, over, up_to
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, interleave, race
from kvisits.model import IDLE, Instance
from kvisits.model.columns import FOREVER, LONG_VISITS, MIN_GAPS
from kvisits.search.cyclic import folding
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.cyclic.exact import PREFIX_SIZE, exact_searches, urgent_tasks
from kvisits.search.cyclic.harmonic import harmonic
from kvisits.search.cyclic.lengths import polished
from kvisits.search.cyclic.room import LONGEST_DEADLINE, wasted_room
from kvisits.search.cyclic.sharing import sharing
from kvisits.search.cyclic.trees import trees
from kvisits.search.routing import routing
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import short_search
from kvisits.values import changed

PLAIN = FOREVER | LONG_VISITS
SMALL_SIZE = 14  # tasks, up to which the exact search is usually the quickest method


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide a perpetual instance."""
    if refutation := too_dense(instance, budget.poll):
        return refutation
    if method == "auto" and instance.durations.sum() <= instance.deadlines.min():
        return yes("round-robin", np.arange(len(instance)))
    budget.report("searching for a cycle")
    tasks, order = SortedTasks.of(instance)
    answer = short_search(tasks, budget) if method == "auto" else None
    answer = answer or race(strategies(tasks, method, budget), method, budget)
    if answer.solution is not None:
        answer = changed(answer, solution=polished(tasks, answer.solution, budget))
    return answer.relabelled(order, len(instance))


def strategies(tasks: SortedTasks, method: str, budget: Budget) -> list[Strategy]:
    """The strategies to run side by side."""
    if method not in ("auto", "search"):
        budget = budget.with_memory(1 / 2)  # a cycle is copied on its way out
    return TABLE.strategies(tasks, method, budget)


def _closed_up(tasks: SortedTasks, budget: Budget) -> Strategy:
    answer = yield from routing(tasks, budget)
    if answer is None or answer.solution is None:
        return None
    return replace(answer, solution=answer.solution[answer.solution != IDLE])


def _unshared(tasks: SortedTasks, budget: Budget) -> Strategy:
    return interleave([annealing(tasks, budget), harmonic(tasks, budget), folding.least_waste(tasks, budget)])


def _two_short_deadlines(tasks: SortedTasks) -> bool:
    return len(tasks) > 1 and bool(tasks.deadlines[1] <= LONGEST_DEADLINE)


_URGENT_PACE = (Pace(share=0.2, delay=100 * MICROSECOND, memory=1 / 16),)

TABLE: MethodTable[SortedTasks] = MethodTable(
    "Forever",
    [
        Method("density", NO, PLAIN, None, how="refutes a density above 1, under every method"),
        Method("round-robin", YES, PLAIN, None, how="lets tasks that fit in the least deadline take turns"),
        Method(
            "urgent tasks",
            NO,
            PLAIN | MIN_GAPS,
            urgent_tasks,
            how=f"searches up to {PREFIX_SIZE} of the most urgent tasks alone, to see whether they can keep "
            "leaving room for another",
            # The pace: where it succeeds, it does so at once.
            names=("search",),
            auto=_URGENT_PACE,
            named=_URGENT_PACE,
        ),
        Method(
            "search",
            BOTH,
            PLAIN | MIN_GAPS,
            exact_searches,
            how="walks the states depth first, looking for a cycle and learning nogoods",
            # The pace: the states multiply with each task.
            names=("search",),
            auto=(
                Pace(share=2, memory=5 / 8, when=up_to(SMALL_SIZE)),
                Pace(delay=MILLISECOND, per_task=2 * MICROSECOND, memory=5 / 8, when=up_to(30)),
                Pace(share=0.05, delay=MILLISECOND, per_task=2 * MICROSECOND, memory=1 / 4, when=up_to(2000)),
            ),
            named=(Pace(share=2, memory=5 / 8, when=up_to(SMALL_SIZE)), Pace(memory=5 / 8)),
        ),
        Method(
            "wasted room",
            NO,
            PLAIN,
            wasted_room,
            how="bounds the share of the slots that the most urgent tasks can leave free, by potentials "
            "on their states, and compares it with the density of the others",
            # The pace: it settles only dense tasks with short deadlines, and soon gives up on the rest.
            names=("room",),
            needs=When(f"two deadlines up to {LONGEST_DEADLINE}", _two_short_deadlines),
            auto=(
                Pace(share=0.5, delay=10 * MILLISECOND, memory=1 / 16, when=up_to(SMALL_SIZE)),
                Pace(share=0.3, delay=10 * MILLISECOND, per_task=10 * MICROSECOND, memory=1 / 16),
            ),
        ),
        Method(
            "annealing",
            YES,
            PLAIN,
            annealing,
            how="picks a length that the deadlines nearly divide, spaces the visits evenly, and moves them "
            "until none is late",
            # The pace: its cycles are short, so it is the first construction to start.
            names=("annealing",),
            auto=(Pace(delay=500 * MICROSECOND, per_task=10 * MICROSECOND, when=up_to(SMALL_SIZE)), Pace()),
        ),
        Method(
            "trees",
            YES,
            FOREVER,
            trees,
            how="searches, by a beam, trees of splits in which 2, 3, 5 or more tasks take turns in the place "
            "of one; up to 1,000 tasks",
            # The pace: it reaches density 1, but with longer cycles.
            names=("trees",),
            auto=(Pace(delay=3 * MILLISECOND, per_task=60 * MICROSECOND),),
        ),
        Method(
            "sharing",
            YES,
            FOREVER,
            partial(sharing, inner=annealing),
            how="finds a short cycle for the urgent tasks, and anneals the rest on its free slots",
            # The pace: it is for widely spread deadlines, at the cost of a long cycle.
            needs=over(SMALL_SIZE),
            auto=(Pace(share=0.5, delay=4 * MILLISECOND, per_task=80 * MICROSECOND),),
        ),
        Method(
            "sharing in full",
            YES,
            FOREVER,
            partial(sharing, inner=_unshared),
            how="shares, with harmonic and the folds of least waste beside annealing",
            names=("sharing",),
            auto=(),
        ),
        Method(
            "Kawamura's folds",
            YES,
            FOREVER,
            folding.five_sixths,
            how="lets the two slowest tasks take turns, again and again, until a few are left to search",
            # The pace: it keeps the promise of a cycle at density 5/6, where annealing is usually sooner.
            names=("folding",),
            needs=When("density below 0.87", lambda tasks: tasks.density < 0.87),
            auto=(Pace(delay=2 * MILLISECOND, per_task=40 * MICROSECOND),),
        ),
        Method(
            "folds of least waste",
            YES,
            FOREVER,
            folding.least_waste,
            how="folds the 2, 3, 5 or 7 tasks that waste least",
            names=("folding",),
            auto=(),
            named=(Pace(share=0.3),),
        ),
        Method(
            "bins",
            YES,
            PLAIN,
            folding.binned,
            how="packs the slowest of up to 500 tasks into bins that take turns",
            names=("folding",),
            needs=When("longer visits", lambda tasks: not tasks.unit_durations),
            auto=(),
        ),
        Method(
            "harmonic",
            YES,
            FOREVER,
            harmonic,
            how="rounds the deadlines down into two families, x 2^j and y 2^j",
            names=("harmonic",),
            auto=(),
        ),
        Method(
            "routing",
            YES,
            PLAIN,
            _closed_up,
            how="routes as for minimum gaps, and closes up the idle slots",
            names=("routing",),
            auto=(),
        ),
    ],
)
