"""The route for perpetual tasks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits._native import Outcome
from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import too_dense
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Rival,
    Strategy,
    interleave,
    only,
    paced,
    race,
    side_by_side,
)
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Status
from kvisits.search.cyclic import folding
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.cyclic.harmonic import harmonic
from kvisits.search.cyclic.lengths import polished
from kvisits.search.cyclic.sharing import sharing
from kvisits.search.cyclic.trees import trees
from kvisits.search.cyclic.walks import walks
from kvisits.search.routing import routing
from kvisits.search.sorted_tasks import MAX_NATIVE_DEADLINE, SortedTasks
from kvisits.search.states import glance, spare_search, state_search
from kvisits.values import changed

METHODS = ("search", "annealing", "folding", "harmonic", "sharing", "routing", "trees")
SMALL_SIZE = 14
WALKED_SIZE = 30
WORTH_A_CAP = 4  # times shorter than the longest deadline
EXACT_SIZE = 2000
PREFIX_SIZE = 16


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide a perpetual instance."""
    if method in ("harmonic", "sharing", "trees") and not instance.unit_durations:
        raise InputError(f"method {method} does not apply: it needs visits of one slot")
    if refutation := too_dense(instance, budget.tick):
        return refutation
    if method == "auto" and instance.durations.sum() <= instance.deadlines.min():
        return yes("round-robin", np.arange(len(instance)))
    budget.report("searching for a cycle")
    tasks, order = SortedTasks.of(instance)
    answer = glance(tasks, budget) if method == "auto" else None
    answer = answer or race(strategies(tasks, method, budget), method, budget)
    if answer.solution is not None:
        answer = changed(answer, solution=polished(tasks, answer.solution, budget))
    return answer.relabelled(order, len(instance))


def strategies(tasks: SortedTasks, method: str, budget: Budget) -> Iterator[Strategy]:
    """The strategies to run side by side. Only the exact searches ever say no."""
    left = 1.0 if method == "auto" else 1 / 2  # a cycle is copied on its way out
    if method in ("auto", "search"):
        small = len(tasks) <= WALKED_SIZE or method == "search"
        prefixes, exact = 1 / 16, 5 / 8 if small else 1 / 4 if len(tasks) <= EXACT_SIZE else 0
        yield paced(_prefixes(tasks, budget.with_memory(prefixes)), share=0.2, delay=100 * MICROSECOND)
        share = 2 if len(tasks) <= SMALL_SIZE else 1 if small else 0.05
        delay = (
            0
            if len(tasks) <= SMALL_SIZE or method == "search"
            else MILLISECOND + 2 * MICROSECOND * len(tasks)
        )
        for search in _exact(tasks, budget.with_memory(exact)) if exact else ():
            yield paced(search, share, delay)
        left -= prefixes + exact
    if method != "search":
        yield from side_by_side(list(constructions(tasks, method)), budget.with_memory(left))


def constructions(tasks: SortedTasks, method: str) -> Iterator[Rival]:
    """The strategies that only build cycles. Those whose cycles are shorter start first."""
    late = 0 if method != "auto" else MILLISECOND + 20 * MICROSECOND * len(tasks)
    if method in ("auto", "annealing"):
        yield Rival(partial(annealing, tasks), delay=late // 2 if len(tasks) <= SMALL_SIZE else 0)
    if method == "routing":
        yield Rival(lambda budget: _closed_up(routing(tasks, budget)))
    if not tasks.unit_durations:
        if method == "folding":
            yield Rival(partial(folding.binned, tasks))
        return
    if method == "harmonic":
        yield Rival(partial(harmonic, tasks))
    if method in ("auto", "trees"):
        yield Rival(partial(trees, tasks), delay=3 * late)
    if method == "sharing":
        yield Rival(partial(sharing, tasks, inner=_unshared))
    if method == "auto" and len(tasks) > SMALL_SIZE:
        yield Rival(partial(sharing, tasks, inner=annealing), share=0.5, delay=4 * late)
    if method in ("auto", "folding") and tasks.density < 0.87:
        yield Rival(partial(folding.five_sixths, tasks), delay=2 * late)
    if method == "folding":
        yield Rival(partial(folding.least_waste, tasks), share=0.3)


def _closed_up(strategy: Strategy) -> Strategy:
    answer = yield from strategy
    if answer is None or answer.solution is None:
        return None
    return replace(answer, solution=answer.solution[answer.solution != IDLE])


def _unshared(tasks: SortedTasks, budget: Budget) -> Strategy:
    return interleave([annealing(tasks, budget), harmonic(tasks, budget), folding.least_waste(tasks, budget)])


def _exact(tasks: SortedTasks, budget: Budget) -> list[Strategy]:
    """The full search. Very long deadlines make it wander, so it shares its time with searches under caps."""
    *caps, longest = folding.caps(tasks)
    caps = [cap for cap in caps if tasks.min_gaps is not None or cap * WORTH_A_CAP <= longest]
    if not caps:
        return _searches(tasks, budget)
    half = budget.with_memory(1 / 2)
    return [_under_caps(tasks, caps, half), paced(interleave(_searches(tasks, half)), delay=MILLISECOND)]


def _searches(tasks: SortedTasks, budget: Budget) -> list[Strategy]:
    if tasks.min_gaps is not None:
        return [state_search(tasks, budget)]
    steady, *restless = walks(tasks, budget) or [state_search(tasks, budget)]
    return [steady, *(paced(walk, delay=2 * MILLISECOND) for walk in restless)]


def _under_caps(tasks: SortedTasks, caps: list[int], budget: Budget) -> Strategy:
    for cap in caps:
        capped, order = tasks.capped(cap)
        answer = yield from only(
            Status.FEASIBLE, interleave(_searches(capped, replace(budget, certify=False)))
        )
        if answer is not None:
            return answer.relabelled(order, len(tasks))
    return None


def _prefixes(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Refute the whole by its most urgent tasks, if they cannot keep leaving room for the others."""
    loads = np.cumsum(tasks.durations / tasks.deadlines)
    for size in range(1, min(len(tasks), PREFIX_SIZE + 1)):
        if tasks.deadlines[size - 1] > MAX_NATIVE_DEADLINE:
            break
        slots = int(tasks.durations[size:].max())
        if tasks.unit_durations and tasks.min_gaps is None and loads[size - 1] < 0.83:
            continue
        outcome, certificate = yield from spare_search(tasks.pick(slice(size)), slots, budget)
        if outcome == Outcome.EXHAUSTED:
            urgent = ", ".join(map(str, tasks.deadlines[:size].tolist()))
            gaps = "" if tasks.min_gaps is None else ", with their least gaps,"
            reason = f"deadlines as short as {urgent}{gaps} cannot keep leaving room for another task"
            return no("search", reason, certificate and {**certificate, "tasks": list(range(size))})
        yield 30 * MICROSECOND
    return None
