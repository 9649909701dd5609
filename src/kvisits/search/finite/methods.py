"""The methods for finite tasks beyond Position Matching. They are in TABLE, at the end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kvisits.engine.answer import Answer, yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import binding, overload, ranks
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, up_to
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, interleave, limited, race, relabelled
from kvisits.errors import InputError
from kvisits.matching.methods import two_visit_bound
from kvisits.model import Instance, Status
from kvisits.model.columns import LONG_VISITS, MANY_VISITS, VISITS, Features
from kvisits.search.cycles import by_task, first_visits, longest_gaps
from kvisits.search.cyclic import methods as perpetual
from kvisits.search.finite import prices
from kvisits.search.finite.merging import merged_search
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import short_search, state_search

SORTED_SLOTS = 5_000_000
FINITE = VISITS | MANY_VISITS | LONG_VISITS


@dataclass(frozen=True)
class FiniteCase:
    """What the methods share."""

    tasks: SortedTasks
    price_table: prices.PriceTable | None  # None if its tables do not fit
    certify: bool
    nested: bool  # inside another method of this table

    def __len__(self) -> int:
        return len(self.tasks)

    @property
    def features(self) -> Features:
        return self.tasks.features

    @property
    def most_visits(self) -> int:
        assert self.tasks.visits is not None
        return int(self.tasks.visits.max())


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide a finite instance."""
    everything, order = SortedTasks.of(instance)
    assert everything.visits is not None
    kept = binding(everything.deadlines, everything.visits * everything.durations)
    rest = order[kept:].repeat(everything.visits[kept:])
    if not kept:
        return yes("sorted" if method == "auto" else method, rest)
    tasks = everything.pick(slice(kept))
    if method in PRICES.names and not prices.affordable(tasks, _for_tables(method, budget)):
        raise InputError(f"method {method} does not apply: its tables of {tasks.cells:,} cells are too large")
    budget.report("searching for a schedule")
    answer = _at_a_glance(tasks, budget) if method == "auto" else None
    if answer is not None:
        answer = answer.relabelled(order[:kept], len(instance))
    else:
        bound = TWO_VISITS.pace(instance, method)
        aside = (bound and bound.memory) or 0
        own = strategies(tasks, method, budget.with_memory(1 - aside))
        rivals = [relabelled(rival, order[:kept], len(instance)) for rival in own]
        if bound:  # it names tasks as the instance does
            rivals.append(bound.applied(two_visit_bound(instance, budget.with_memory(aside))))
        answer = race(rivals, method, budget)
    if answer.solution is not None and rest.size:
        return replace(answer, solution=np.append(answer.solution, rest))
    return answer


def _at_a_glance(tasks: SortedTasks, budget: Budget) -> Answer | None:
    """A quick verdict. An overload is the plainer reason for a refutation, and brings its own certificate."""
    answer = short_search(tasks, budget)
    if answer is None or answer.solution is not None:
        return answer
    assert tasks.visits is not None
    return overload(tasks.deadlines, tasks.durations, tasks.visits, budget.poll) or answer


def strategies(tasks: SortedTasks, method: str, budget: Budget, nested: bool = False) -> list[Strategy]:
    """The strategies to run side by side."""
    priced = method in ("auto", *PRICES.names) and prices.affordable(tasks, _for_tables(method, budget))
    case = FiniteCase(tasks, prices.PriceTable(tasks) if priced else None, budget.certify, nested)
    return TABLE.strategies(case, method, budget, less=prices.table_bytes(tasks) if priced else 0)


def _for_tables(method: str, budget: Budget) -> Budget:
    """The most that price tables may take."""
    return budget.with_memory(1 / 3 if method == "auto" else 3 / 4)


def _counted(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Overload, then two orders that need no search: task after task, and visits by their due slots."""
    assert tasks.visits is not None
    if answer := overload(tasks.deadlines, tasks.durations, tasks.visits, budget.poll):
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
    return yes("cycle", first_visits(answer.solution, tasks.visits, budget.poll))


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
            price_table = prices.PriceTable(blocks)
            searches = price_table.pricing(), price_table.beam(budget.with_memory(1 / 4))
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


def _on_tasks(start: Callable[[SortedTasks, Budget], Strategy]) -> Callable[[FiniteCase, Budget], Strategy]:
    return lambda case, budget: start(case.tasks, budget)


def _on_market(start: Callable[[Any, Budget], Strategy]) -> Callable[[FiniteCase, Budget], Strategy]:
    return lambda case, budget: start(case.price_table, budget)


_OUTERMOST = When("", lambda case: not case.nested)
_PRICED = When("price tables that fit", lambda case: case.price_table)
_UNPRICED = When("without price tables", lambda case: case.price_table is None)
_SOON = 200 * MICROSECOND  # by when counting and the plain search have settled the easy instances
_PRICING_PACE = (Pace(share=2, delay=_SOON, memory=0),)  # its tables are counted apart

PRICES: Method[FiniteCase] = Method(
    "prices",
    NO,
    FINITE,
    _on_market(lambda price_table, _: price_table.pricing()),
    how="minimises the dual of the linear relaxation over slots, smoothed by entropy, by L-BFGS",
    # The pace: the beam and the priced search are as good as its prices.
    names=("prices", "beam"),
    needs=_PRICED,
    auto=_PRICING_PACE,
    named=_PRICING_PACE,
)
TWO_VISITS: Method[Any] = Method(
    "two visits",
    NO,
    VISITS | MANY_VISITS,
    None,
    how="refutes the first two visits of each task, by Position Matching",
    # The pace: it seldom decides, but reaches sizes that prices do not.
    auto=(Pace(share=0.2, delay=20 * MILLISECOND, memory=1 / 8),),
)
TABLE: MethodTable[FiniteCase] = MethodTable(
    "Any finite instance",
    [
        Method(
            "counting",
            BOTH,
            FINITE,
            _on_tasks(_counted),
            how="looks for an overload, then tries task after task, and the visits by their due slots",
            # The pace: it ends after one pass.
            auto=(Pace(memory=0),),
        ),
        PRICES,
        Method(
            "search",
            BOTH,
            FINITE,
            _on_tasks(state_search),
            how="walks the states depth first, with demand pruning, symmetry and dominance",
            # The pace: where there are prices, they settle more.
            names=("search",),
            auto=(Pace(when=_UNPRICED), Pace(share=0.6, when=up_to(20)), Pace(share=0.25)),
        ),
        Method(
            "beam",
            YES,
            FINITE,
            _on_market(prices.PriceTable.beam),
            how="keeps the states that have most ways to finish at those prices",
            # The pace: it settles more hard instances than any other.
            names=("beam",),
            needs=_PRICED,
            auto=(Pace(delay=_SOON),),
            named=(Pace(delay=_SOON),),
        ),
        Method(
            "priced search",
            BOTH,
            FINITE,
            _on_market(prices.PriceTable.priced_search),
            how="prunes the search by the prices, and restarts it as they improve",
            # The pace: it proves the refutations that prices alone just miss.
            needs=_PRICED,
            auto=(Pace(delay=_SOON),),
        ),
        Method(
            "cycle",
            YES,
            FINITE,
            _on_tasks(_from_cycle),
            how="takes the first visits of a perpetual schedule",
            # The pace: its work does not grow with the visits, but dense tasks seldom have a cycle.
            names=("cycle",),
            needs=_OUTERMOST & When("density up to 1", lambda case: case.tasks.density <= 1 + 1e-9),
            auto=(
                Pace(
                    share=2,
                    delay=_SOON,
                    when=When("density below 0.9", lambda case: case.tasks.density < 0.9),
                ),
                Pace(share=2, delay=_SOON, when=_UNPRICED),
                Pace(share=0.2, delay=_SOON),
            ),
        ),
        Method(
            "fewer visits",
            NO,
            FINITE,
            _on_tasks(_fewer_visits),
            how="refutes the first 3, 6, 12... visits of each task",
            # The pace: the tables for fewer visits may fit where those for all do not.
            needs=_OUTERMOST & When("over 6 visits", lambda case: case.most_visits > 6),
            auto=(Pace(share=2, delay=MILLISECOND, when=_UNPRICED), Pace(share=0.5, delay=MILLISECOND)),
        ),
        Method(
            "merged states",
            NO,
            FINITE,
            _on_tasks(merged_search),
            how="searches breadth first, merging the states that differ only in visits left",
            # The pace: its refutation has no certificate, so the others go first.
            needs=_OUTERMOST
            & up_to(16)
            & When("30 visits or more", lambda case: case.most_visits >= 30)
            & When("no certificate wanted", lambda case: not case.certify),
            auto=(Pace(delay=20 * MILLISECOND),),
        ),
        Method(
            "blocks of tasks",
            YES,
            VISITS | MANY_VISITS,
            _on_tasks(_coarsened),
            how="schedules blocks of neighbouring tasks as one, by a beam on longer slots",
            # The pace: a beam on all of a large instance is slow.
            needs=_OUTERMOST & When("200 tasks or more", lambda case: len(case) >= 200),
            auto=(Pace(share=2, delay=MILLISECOND),),
        ),
        TWO_VISITS,
    ],
)
