"""The exact searches for a cycle: on all tasks, under capped deadlines, and on the most urgent alone."""

from dataclasses import replace

import numpy as np

from kvisits._native import Outcome
from kvisits.engine.answer import no
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, interleave, only, paced
from kvisits.model import Status
from kvisits.search.cyclic import folding
from kvisits.search.cyclic.walks import walks
from kvisits.search.sorted_tasks import MAX_NATIVE_DEADLINE, SortedTasks
from kvisits.search.states import spare_search, state_search

WORTH_A_CAP = 4  # times shorter than the longest deadline
CAPS_HEAD_START = MILLISECOND  # over the search without caps
STEADY_HEAD_START = 2 * MILLISECOND  # of the walk that keeps its order, over those that restart
PREFIX_SIZE = 16  # the most urgent tasks that are searched alone
SPARE_DENSITY = 0.83  # plain tasks of a lower density leave room for another, by the 5/6 theorem


def exact_searches(tasks: SortedTasks, budget: Budget) -> list[Strategy]:
    """The full search. Very long deadlines make it wander, so it shares its time with searches under caps."""
    *caps, longest = folding.caps(tasks)
    caps = [cap for cap in caps if tasks.min_gaps is not None or cap * WORTH_A_CAP <= longest]
    if not caps:
        return _searches(tasks, budget)
    half = budget.with_memory(1 / 2)
    return [_under_caps(tasks, caps, half), paced(interleave(_searches(tasks, half)), delay=CAPS_HEAD_START)]


def _searches(tasks: SortedTasks, budget: Budget) -> list[Strategy]:
    if tasks.min_gaps is not None:
        return [state_search(tasks, budget)]
    steady, *restarting = walks(tasks, budget) or [state_search(tasks, budget)]
    return [steady, *(paced(walk, delay=STEADY_HEAD_START) for walk in restarting)]


def _under_caps(tasks: SortedTasks, caps: list[int], budget: Budget) -> Strategy:
    for cap in caps:
        capped, order = tasks.capped(cap)
        answer = yield from only(
            Status.FEASIBLE, interleave(_searches(capped, replace(budget, certify=False)))
        )
        if answer is not None:
            return answer.relabelled(order, len(tasks))
    return None


def urgent_tasks(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Refute the whole by its most urgent tasks, if they cannot keep leaving room for the others."""
    loads = np.cumsum(tasks.durations / tasks.deadlines)
    for size in range(1, min(len(tasks), PREFIX_SIZE + 1)):
        if tasks.deadlines[size - 1] > MAX_NATIVE_DEADLINE:
            break
        slots = int(tasks.durations[size:].max())
        if tasks.unit_durations and tasks.min_gaps is None and loads[size - 1] < SPARE_DENSITY:
            continue
        outcome, certificate = yield from spare_search(tasks.pick(slice(size)), slots, budget)
        if outcome == Outcome.EXHAUSTED:
            urgent = ", ".join(map(str, tasks.deadlines[:size].tolist()))
            gaps = "" if tasks.min_gaps is None else " and their minimum gaps"
            reason = (
                f"the most urgent tasks, with deadlines of {urgent} slots{gaps}, cannot keep leaving room "
                f"for another task's visit of {slots:,}"
            )
            return no("search", reason, certificate and {**certificate, "tasks": list(range(size))})
        yield 30 * MICROSECOND
    return None
