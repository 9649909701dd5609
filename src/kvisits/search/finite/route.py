"""The route for finite tasks that do not reduce to Position Matching."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import binding, overload, ranks
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Rival,
    Strategy,
    interleave,
    limited,
    paced,
    race,
    relabelled,
    side_by_side,
)
from kvisits.errors import InputError
from kvisits.model import Instance, Status
from kvisits.search.cycles import by_task, first_visits, longest_gaps
from kvisits.search.cyclic import route as perpetual
from kvisits.search.finite import prices
from kvisits.search.finite.merging import merged_search
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import glance, state_search

METHODS = ("search", "prices", "beam", "cycle")
SORTED_SLOTS = 5_000_000
BOUND_MEMORY = 1 / 8
MERGED_SIZE, MERGED_VISITS = 16, 30  # merging states pays for so few tasks, with so many visits


def decide(
    instance: Instance, method: str, budget: Budget, bound: Callable[[Budget], Strategy] | None = None
) -> Answer:
    """Decide a finite instance. `bound` may refute it by other means, naming tasks as the instance does."""
    everything, order = SortedTasks.of(instance)
    assert everything.visits is not None
    kept = binding(everything.deadlines, everything.visits * everything.durations)
    rest = order[kept:].repeat(everything.visits[kept:])
    if not kept:
        return yes("sorted" if method == "auto" else method, rest)
    tasks = everything.pick(slice(kept))
    if method in ("prices", "beam") and not prices.affordable(tasks, _for_tables(method, budget)):
        raise InputError(f"method {method} does not apply: its tables of {tasks.cells:,} cells are too large")
    budget.report("searching for a schedule")
    answer = _at_a_glance(tasks, budget) if method == "auto" else None
    if answer is not None:
        answer = answer.relabelled(order[:kept], len(instance))
    else:
        aside = BOUND_MEMORY if method == "auto" and bound is not None else 0
        own = strategies(tasks, method, budget.with_memory(1 - aside))
        rivals = [relabelled(rival, order[:kept], len(instance)) for rival in own]
        if aside and bound is not None:
            rivals.append(paced(bound(budget.with_memory(aside)), share=0.2, delay=20 * MILLISECOND))
        answer = race(rivals, method, budget)
    if answer.solution is not None and rest.size:
        return replace(answer, solution=np.append(answer.solution, rest))
    return answer


def _at_a_glance(tasks: SortedTasks, budget: Budget) -> Answer | None:
    """A quick verdict. An overload is the plainer reason for a no, and brings its own certificate."""
    answer = glance(tasks, budget)
    if answer is None or answer.solution is not None:
        return answer
    assert tasks.visits is not None
    return overload(tasks.deadlines, tasks.durations, tasks.visits, budget.tick) or answer


def strategies(tasks: SortedTasks, method: str, budget: Budget, nested: bool = False) -> Iterator[Strategy]:
    """The strategies to run side by side."""
    assert tasks.visits is not None
    auto, rivals, tables = method == "auto", list[Rival](), 0
    priced = method in ("auto", "prices", "beam") and prices.affordable(tasks, _for_tables(method, budget))
    if auto:
        yield _counted(tasks, budget)
    if auto or method == "search":
        share = 1.0 if not priced else 0.25 if len(tasks) > 20 else 0.6
        rivals.append(Rival(partial(state_search, tasks), share))
    if priced:
        market, tables = prices.Market(tasks), prices.table_bytes(tasks)
        yield paced(market.pricing(), share=2, delay=200 * MICROSECOND)
        if method != "prices":
            rivals.append(Rival(market.beam, delay=200 * MICROSECOND))
        if auto:
            rivals.append(Rival(market.priced_search, delay=200 * MICROSECOND))
    if not nested:
        rivals += _indirect(tasks, method, priced, budget.certify)
    yield from side_by_side(rivals, budget, less=tables)


def _indirect(tasks: SortedTasks, method: str, priced: bool, certify: bool) -> Iterator[Rival]:
    """The strategies that answer by way of another problem."""
    assert tasks.visits is not None
    if method in ("auto", "cycle") and tasks.density <= 1 + 1e-9:
        share = 2 if tasks.density < 0.9 or not priced else 0.2
        yield Rival(partial(_from_cycle, tasks), share, delay=200 * MICROSECOND)
    if method != "auto":
        return
    if tasks.visits.max() > 6:
        yield Rival(partial(_fewer_visits, tasks), share=0.5 if priced else 2, delay=MILLISECOND)
    if not certify and len(tasks) <= MERGED_SIZE and tasks.visits.max() >= MERGED_VISITS:
        yield Rival(partial(merged_search, tasks), delay=20 * MILLISECOND)
    if len(tasks) >= 200 and tasks.unit_durations:
        yield Rival(partial(_coarsened, tasks), share=2, delay=MILLISECOND)


def _for_tables(method: str, budget: Budget) -> Budget:
    """The most that price tables may take."""
    return budget.with_memory(1 / 3 if method == "auto" else 3 / 4)


def _counted(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Overload, then two orders that need no search: task after task, and visits by their due slots."""
    assert tasks.visits is not None
    if answer := overload(tasks.deadlines, tasks.durations, tasks.visits, budget.tick):
        return answer
    yield 60 * MICROSECOND + 20 * tasks.length
    work = tasks.visits * tasks.durations
    may_repeat = (tasks.durations <= tasks.deadlines) | (tasks.visits == 1)
    if np.all(may_repeat & (np.cumsum(work) - work < tasks.deadlines)):
        return yes("sorted", np.repeat(np.arange(len(tasks)), tasks.visits))
    if 1000 < tasks.length <= SORTED_SLOTS:
        task = np.repeat(np.arange(len(tasks)), tasks.visits)
        served = task[np.argsort((ranks(tasks.visits) + 1) * tasks.deadlines[task], kind="stable")]
        yield 100 * tasks.length
        if np.all(longest_gaps(tasks, served) <= tasks.deadlines):
            return yes("sorted", served)
    return None


def _from_cycle(tasks: SortedTasks, budget: Budget) -> Strategy:
    """The first visits of a perpetual schedule. A perpetual no says nothing about finite tasks."""
    assert tasks.visits is not None
    forever = replace(tasks, visits=None)
    answer = yield from interleave(perpetual.strategies(forever, "auto", replace(budget, certify=False)))
    if answer is None or answer.solution is None:
        return None
    return yes("cycle", first_visits(answer.solution, tasks.visits, budget.tick))


def _fewer_visits(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Refute the tasks by their first 3, 6, 12... visits."""
    assert tasks.visits is not None
    most = 3
    while 2 * most <= tasks.visits.max():
        visits = np.minimum(tasks.visits, most)
        kept = binding(tasks.deadlines, visits * tasks.durations)
        if kept:
            answer = yield from interleave(
                strategies(replace(tasks, visits=visits).pick(slice(kept)), "auto", budget, nested=True)
            )
            if answer is None:
                break
            if answer.status == Status.INFEASIBLE:
                return answer.within(most).relabelled(np.arange(kept), len(tasks))
        most *= 2
    return None


def _coarsened(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Schedule blocks of m neighbours as one task on slots m times as long, for ever smaller m."""
    assert tasks.visits is not None
    size = len(tasks) // 50
    while size > 1:
        starts = np.arange(0, len(tasks), size)
        deadlines, visits = tasks.deadlines[starts] // size, np.maximum.reduceat(tasks.visits, starts)
        if deadlines[0] > 0:
            blocks, order = SortedTasks.of(Instance(deadlines, visits))
            if not prices.affordable(blocks, _for_tables("beam", budget)):
                break
            market = prices.Market(blocks)
            searches = market.pricing(), market.beam(budget.with_memory(1 / 4))
            answer = yield from limited(interleave(searches), 3000 * blocks.cells)
            if answer is not None and answer.solution is not None:
                served = order[answer.solution]
                turn = np.empty_like(served)
                turn[by_task(served)] = ranks(visits)
                members = served[:, None] * size + np.arange(size)
                counts = np.append(tasks.visits, np.zeros(size, np.int64))
                return yes("beam", members[turn[:, None] < counts[members]])
        size //= 2
    return None
