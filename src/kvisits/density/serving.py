"""One part of a lemma's proof: few cycles that serve as many as they can of some nodes.

A node that gets no cycle in a moment is left open, since the nodes below it are easier. A node that is
itself one of the lemma's instances must have a cycle, and so gets the whole solver.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.check import least_gaps, worst_gaps
from kvisits.density.frontier import Frontier
from kvisits.density.oracle import Deadlines, by_gaps
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, finish, limited
from kvisits.jobs.sweep import Part
from kvisits.model import Instance, Status
from kvisits.model.lemmas import MAX_THETA
from kvisits.questions.cover import cover
from kvisits.questions.solve import solve
from kvisits.search.cyclic import covering
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import state_search
from kvisits.values import Ints

Rates: TypeAlias = NDArray[np.float64]  # 1 / period for each task of a node, and 0 past its end

# Annealing is the quicker with many tasks or a low density, and the exact search otherwise.
MANY_TASKS, LOW_DENSITY, HIGH_DENSITY = 15, 0.94, 0.965
ANNEALING_WORK, SEARCH_WORK = 500 * MICROSECOND, 3 * MILLISECOND


def serve(
    covers: bool,
    aim: float,
    time_limit: float | None,
    known: Frontier[bool],
    nodes: list[Deadlines],
    tried: set[Deadlines],
    instances: set[Deadlines],
) -> Part:
    """Serve the nodes that `known` does not, other than those `tried` before. Some are `instances`.

    For packing, nodes are merged up to the density `aim`.
    """
    nodes = [node for node in nodes if not known.find(node)]
    rates = np.zeros((len(nodes), max(map(len, nodes), default=0)))
    for row, node in zip(rates, nodes, strict=True):
        row[: len(node)] = 1 / np.array(node)
    part: Part = {"found": [], "undecided": [], "infeasible": []}
    served = np.zeros(len(nodes), bool)
    for index in np.argsort(rates.sum(axis=1) * (1 if covers else -1), kind="stable").tolist():
        node, cycle = nodes[index], None
        if served[index] or node in tried:
            continue
        if (
            not covers
            and rates[index].sum() < aim
            and (merged := _merged(rates[index], rates[~served], aim)) != node
        ):
            cycle = _quickly(merged, covers)
        cycle = _quickly(node, covers) if cycle is None else cycle
        if cycle is None and node in instances:
            result = (cover if covers else solve)(
                Instance(node), time_limit=time_limit, workers=1, certify=False
            )
            if result.schedule is None:
                part["infeasible" if result.status == Status.INFEASIBLE else "undecided"].append(node)
                if part["infeasible"]:
                    break
                served[index] = True
                continue
            cycle = np.asarray(result.schedule)
        if cycle is not None:
            periods, cycle = _tightened(cycle, covers)
            part["found"].append((periods, cycle.tolist()))
            served |= _served(rates, periods, covers)
    return part | {"open": [nodes[index] for index in np.flatnonzero(~served)]}


def _merged(own: Rates, others: Rates, aim: float) -> Deadlines:
    """A node made harder, up to the density `aim`, so that its cycle also serves the nearest others."""
    while True:
        loads = np.maximum(others, own).sum(axis=1)
        within = (loads <= aim) & (loads > own.sum() + 1e-9)
        if not within.any():
            return tuple(np.rint(1 / own[own > 0]).astype(int).tolist())
        others = others[within]
        own = np.maximum(own, others[loads[within].argmin()])


def _quickly(node: Deadlines, covers: bool) -> Ints | None:
    if covers:
        return covering.decide(np.array(node), Budget(work=SEARCH_WORK)).solution
    tasks, budget, answer, many = SortedTasks.unit(np.array(node)), Budget(), None, len(node) >= MANY_TASKS
    if tasks.density < (HIGH_DENSITY if many else LOW_DENSITY):
        answer = finish(limited(annealing(tasks, budget), ANNEALING_WORK * (4 if many else 1)), budget)
    if answer is None and tasks.density < 1 + 1e-9:
        answer = finish(limited(state_search(tasks, budget), SEARCH_WORK), budget)
    return None if answer is None else answer.solution


def _tightened(cycle: Ints, covers: bool) -> tuple[list[int], Ints]:
    """The hardest periods that the cycle serves, sorted, and the cycle with its tasks in that order."""
    tasks, cycle = np.unique(cycle, return_inverse=True)
    gaps, cycle = by_gaps((least_gaps if covers else worst_gaps)(Instance(tasks + 1), cycle), cycle)
    return gaps.clip(max=MAX_THETA).tolist(), cycle


def _served(rates: Rates, periods: list[int], covers: bool) -> NDArray[np.bool_]:
    own = np.append(1 / np.array(periods), np.zeros(rates.shape[1]))[: rates.shape[1]]
    return np.asarray(np.all(rates >= own if covers else rates <= own, axis=1))
