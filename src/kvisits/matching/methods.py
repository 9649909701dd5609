"""Which algorithm each cluster gets. The methods are in TABLE, at the end."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kvisits.engine.answer import Answer, no, unknown, yes
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.counting import density_is_low, overload
from kvisits.engine.methods import BOTH, NO, YES, Method, MethodTable, Pace, When, up_to
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, interleave, race
from kvisits.errors import InputError
from kvisits.matching.cp_sat import cp_sat
from kvisits.matching.exhaustive import exhaustive
from kvisits.matching.forced import cuts
from kvisits.matching.local import swaps, triples
from kvisits.matching.placement import missed_targets, within_threshold
from kvisits.matching.problem import Matching, clusters
from kvisits.matching.relaxation import relaxation
from kvisits.matching.two_distinct import distinct_counts, two_distinct
from kvisits.matching.visits import to_matching
from kvisits.model import Instance, Status
from kvisits.model.columns import VISITS
from kvisits.values import Ints

CERTIFYING = "certifying"  # an inner method: only the searches that can leave a certificate
NO_ROOM = "a cluster's second visits do not fit"


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """Decide an instance of (1 or 2)-Visits."""
    deadlines, visits = instance.deadlines, instance.visits
    assert visits is not None
    if method == "one-visit" and instance.common_visits != 1:
        raise InputError("method one-visit does not apply: it needs one visit for each task")
    if method == "density" and instance.common_visits != 2:
        raise InputError("method density does not apply: it needs two visits for each task")
    if method == "density" and not density_is_low(deadlines, 1, within_threshold, budget.poll):
        raise InputError("method density does not apply: the density is above sqrt(2) - 1/2")

    def counted() -> Answer | None:
        return overload(deadlines, instance.durations, visits, budget.poll)

    layout = to_matching(deadlines, visits, budget.poll)
    if layout is None:
        return counted() or no("overload", "the first visits do not fit")
    answer = decide_matching(layout.matching, method, budget, counted if method == "auto" else lambda: None)
    if answer.solution is not None:
        budget.poll()
        name = "one-visit" if method == "auto" and instance.common_visits == 1 else answer.method
        return yes(name, layout.schedule(answer.solution))
    if answer.status == Status.INFEASIBLE and answer.certificate is None and budget.certify:
        with suppress(OutOfBudget):
            proof = counted() or decide_core(layout.matching, budget, CERTIFYING)
            if proof.certificate:
                return replace(answer, certificate=proof.certificate, error_probability=None)
    return answer


def two_visit_bound(instance: Instance, budget: Budget) -> Strategy:
    """Refute finite tasks of one slot by their first two visits. This finds no schedule."""
    assert instance.visits is not None
    layout = to_matching(instance.deadlines, np.minimum(instance.visits, 2), budget.poll)
    if layout is None or not missed_targets(layout.matching).size:
        return None
    for low, core in _smallest_first(layout.matching, *_hard_cores(layout.matching), budget):
        answer = yield from interleave(strategies(core, "auto", budget))
        if answer is not None and answer.status == Status.INFEASIBLE:
            return None if budget.certify and not answer.certificate else _located(answer, low).within(2)
        yield 100 * MICROSECOND
    return None


def decide_matching(
    matching: Matching, method: str, budget: Budget, counted: Callable[[], Answer | None] = lambda: None
) -> Answer:
    """Decide Position Matching, given the discretized sequence as positions, one cluster at a time.

    `counted` may give a plainer no. It is asked once the linear methods have failed to find a solution.
    """
    if method == "algebraic":
        return _by_algebra(matching, budget)
    repeats = bool(np.any(matching.deadlines != matching.positions))
    if method == "distinct" and repeats:
        raise InputError("method distinct does not apply: two tasks with two visits share a deadline")
    if method == "two-distinct" and repeats:
        bounds = clusters(matching.positions)
        if (most := distinct_counts(matching, bounds[:-1], bounds[1:]).max()) > 2:
            raise InputError(f"method two-distinct does not apply: a cluster has {most} distinct deadlines")
    if not (missed := missed_targets(matching)).size:
        name = method if method not in ("auto", *SEARCHES) else "sorted" if repeats else "distinct"
        return yes(name, np.arange(len(matching)))
    if method in ("sorted", "density", "one-visit"):
        return unknown(method, "sorted placement misses a target, which proves nothing")
    if method in SEARCHES:
        return decide_core(matching, budget, method)
    if not repeats:
        return counted() or no("distinct" if method == "auto" else method, NO_ROOM)

    starts, ends = _failed(clusters(matching.positions), missed)
    if distinct_counts(matching, starts, ends).max() > 2:
        starts, ends = _failed(cuts(matching), missed)
    budget.poll()
    simple = distinct_counts(matching, starts, ends) <= 2
    assignment = two_distinct(matching, starts[simple], ends[simple])
    if assignment is None:
        return counted() or no("two-distinct", NO_ROOM)
    if not simple.all() and (answer := counted()):
        return answer
    return _search(matching, starts[~simple], ends[~simple], method, budget, yes("two-distinct", assignment))


def decide_core(matching: Matching, budget: Budget, method: str = "auto") -> Answer:
    """Decide by search any matching whose i-th deadline is at least its i-th position."""
    return _search(matching, *_hard_cores(matching), method, budget, yes("sorted", np.arange(len(matching))))


def strategies(core: Matching, method: str, budget: Budget) -> list[Strategy]:
    """The searches to run side by side on a core that sorted placement does not solve."""
    table, method = (TABLE.refuting(), "auto") if method == CERTIFYING else (TABLE, method)
    return table.strategies(core, method, budget)


def _hard_cores(matching: Matching) -> tuple[Ints, Ints]:
    """Where the cores that sorted placement fails start and end."""
    return _failed(cuts(matching), missed_targets(matching))


def _failed(bounds: Ints, missed: Ints) -> tuple[Ints, Ints]:
    """Where the ranges that hold a missed target start and end."""
    failed = np.flatnonzero(np.diff(np.searchsorted(missed, bounds)))
    return bounds[failed], bounds[failed + 1]


def _smallest_first(
    matching: Matching, starts: Ints, ends: Ints, budget: Budget
) -> Iterator[tuple[int, Matching]]:
    for core in np.argsort(ends - starts, kind="stable"):
        budget.poll()
        yield int(starts[core]), matching.part(starts[core], ends[core])


def _located(answer: Answer, low: int) -> Answer:
    return replace(answer, certificate=answer.certificate and {**answer.certificate, "start": low})


def _search(
    matching: Matching, starts: Ints, ends: Ints, method: str, budget: Budget, rest: Answer
) -> Answer:
    """Search these cores, and fill them into `rest`, which solves everything else."""
    assert rest.solution is not None
    name, undecided = rest.method, None
    for low, core in _smallest_first(matching, starts, ends, budget):
        budget.report(f"matching a core of {len(core):,} tasks")
        answer = race(strategies(core, method, budget), method, budget)
        if answer.status == Status.INFEASIBLE:
            return _located(answer, low)
        if answer.solution is None:
            undecided = answer
        else:
            name, rest.solution[low : low + len(core)] = answer.method, low + answer.solution
    return undecided or yes(name, rest.solution)


def _by_algebra(matching: Matching, budget: Budget) -> Answer:
    from kvisits.matching.algebraic import algebraic

    assignment, bounds = np.arange(len(matching)), clusters(matching.positions)
    for low, high in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        budget.poll()
        answer = algebraic(matching.part(low, high), budget)
        if answer.solution is None:
            return answer
        assignment[low:high] = low + answer.solution
    return yes("algebraic", assignment)


_TIGHT = When("a tight core", lambda core: core.tight)


def _linear(name: str, says: frozenset[Status], needs: str, how: str, auto: bool = True) -> Method[Matching]:
    """A step of `decide_matching`, which takes linear time and so is not raced."""
    only_if = When(needs, lambda core: True)
    return Method(name, says, VISITS, None, how, names=(name,), needs=only_if, auto=(Pace(),) * auto)


TABLE: MethodTable[Matching] = MethodTable(
    "One or two visits of one slot",
    [
        _linear("one-visit", BOTH, "one visit each", "serves the tasks by deadline"),
        _linear(
            "density",
            YES,
            "two visits, density up to sqrt(2) - 1/2",
            "places as sorted does, which always works there",
            auto=False,
        ),
        _linear("sorted", YES, "", "gives the i-th deadline the i-th position and target"),
        _linear(
            "distinct", BOTH, "distinct deadlines", "places as sorted does, which is then the only choice"
        ),
        _linear(
            "two-distinct",
            BOTH,
            "two distinct deadlines a cluster",
            "gives the smaller deadline each position whose windows have room",
        ),
        Method(
            "exhaustive",
            BOTH,
            VISITS,
            exhaustive,
            how="branches on the scarcest item; FPT in the size of a cluster",
            # The pace: a large core with room to spare has too many choices.
            names=("exhaustive",),
            auto=(Pace(when=up_to(30)), Pace(when=_TIGHT), Pace(share=0.02)),
        ),
        Method(
            "swaps",
            YES,
            VISITS,
            swaps,
            how="anneals over swaps of two deadlines, from blocks of neighbours down to single tasks",
            # The pace: it needs room to spare.
            names=("swaps",),
            auto=(Pace(share=0.2, when=_TIGHT), Pace()),
        ),
        Method(
            "triples",
            YES,
            VISITS,
            triples,
            how="runs a weighted local search over sets of triples",
            # The pace: only a tight core has few triples.
            names=("triples",),
            auto=(Pace(when=_TIGHT),),
        ),
        Method(
            "relaxation",
            NO,
            VISITS,
            relaxation,
            how="solves the linear program in HiGHS, on grids refined from 24 cells to about 2,000",
            # The pace: HiGHS takes a moment to load, and on a tight core the searches do more.
            names=("relaxation",),
            auto=(Pace(share=0.3, delay=5 * MILLISECOND, when=_TIGHT), Pace(delay=5 * MILLISECOND)),
        ),
        Method(
            "cp-sat",
            BOTH,
            VISITS,
            cp_sat,
            how="solves a 0/1 model of up to 100,000 pairs a core",
            names=("cp-sat",),
            auto=(),
        ),
        Method(
            "algebraic",
            BOTH,
            VISITS,
            None,
            how="computes determinants, for few distinct deadlines a cluster; it refutes only probably",
            names=("algebraic",),
            auto=(),
        ),
    ],
    memory=1,
)
SEARCHES = tuple(name for row in TABLE.rows if row.start for name in row.names)
