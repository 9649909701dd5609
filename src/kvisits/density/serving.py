"""One part of a lemma's proof: few cycles that serve as many as they can of some nodes.

A node that gets no cycle in a moment is left open, since the nodes below it are easier. A node that is
itself one of the lemma's instances must have a cycle, and so gets the whole solver.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits._native import GreedySearch, Outcome
from kvisits.check import longest_gaps, shortest_gaps
from kvisits.density.frontier import Frontier
from kvisits.density.oracle import Deadlines, by_gaps
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, finish, limited
from kvisits.jobs.sweep import Part
from kvisits.model import Instance, Status
from kvisits.model.lemmas import MAX_THETA
from kvisits.model.turns import word_of
from kvisits.questions.cover import cover
from kvisits.questions.solve import solve
from kvisits.search.cyclic import covering
from kvisits.search.cyclic.annealing import annealing
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

Found: TypeAlias = tuple[list[int], list[int] | str]  # sorted periods, and their cycle or its word
Loads: TypeAlias = NDArray[np.float32]  # a row a task and a column a node, with 0 past the node's end

NEIGHBOURS = 50  # nodes that are looked up together
# A task of deadline a is reckoned to take 1 / a + EARLY / a² of the slots, since its visits come early.
EARLY = 0.5
MANY_TASKS = 17  # from here on annealing goes first, since a greedy schedule seldom closes
STALL, BACKTRACK = 500, 30  # states, and slots: see GreedySearch
MERGED_WORK, OWN_WORK, COVERING_WORK = 1500 * MICROSECOND, 4 * MILLISECOND, 3 * MILLISECOND
_RATES = np.append(0, 1 / np.arange(1, MAX_THETA + 1))
_LOADS = (_RATES + EARLY * _RATES**2).astype(np.float32)


def serve(
    covers: bool,
    time_limit: float | None,
    known: Frontier[bool],
    nodes: list[Deadlines],
    tried: set[Deadlines],
    instances: set[Deadlines],
) -> Part:
    """Serve the nodes that `known` does not, other than those `tried` before. Some are `instances`."""
    nodes = list(_unserved(known, nodes))
    loads = np.zeros((max(map(len, nodes), default=0), len(nodes)), np.float32)
    for column, node in zip(loads.T, nodes, strict=True):
        column[: len(node)] = _LOADS[list(node)]
    part: Part = {"found": [], "undecided": [], "infeasible": []}
    served = np.zeros(len(nodes), bool)
    for index in np.argsort(loads.sum(axis=0) * (1 if covers else -1), kind="stable").tolist():
        node = nodes[index]
        if served[index] or node in tried:
            continue
        found, own = None, loads[:, index]
        if not covers and own.sum() < 1 and (merged := _merged(own, loads, ~served)) != node:
            found = _quickly(merged, covers, MERGED_WORK)
        found = found or _quickly(node, covers, COVERING_WORK if covers else OWN_WORK)
        if found is None and node in instances:
            result = (cover if covers else solve)(
                Instance(node), time_limit=time_limit, workers=1, certify=False
            )
            if result.schedule is None:
                part["infeasible" if result.status == Status.INFEASIBLE else "undecided"].append(node)
                if part["infeasible"]:
                    break
                served[index] = True
                continue
            found = _tightened(np.asarray(result.schedule), covers)
        if found is not None:
            part["found"].append(found)
            kept = _LOADS[(found[0] + [0] * len(loads))[: len(loads)], None]
            served |= np.all(loads >= kept if covers else loads <= kept, axis=0)
    return part | {"open": [nodes[index] for index in np.flatnonzero(~served)]}


def near_to(known: Frontier[bool], nodes: list[Deadlines]) -> Frontier[bool]:
    """What is known, without most of what serves none of these nodes."""
    easiest = map(max if known.sign > 0 else min, zip_longest(*nodes, fillvalue=known.absent))
    return known.bearing_on(list(easiest))


def _unserved(known: Frontier[bool], nodes: list[Deadlines]) -> Iterator[Deadlines]:
    for low in range(0, len(nodes), NEIGHBOURS):
        near = near_to(known, own := nodes[low : low + NEIGHBOURS])
        yield from (node for node in own if not near.find(node))


def _merged(own: Loads, others: Loads, wanted: NDArray[np.bool_]) -> Deadlines:
    """A node made harder, up to a load of 1, so that its cycle also serves the nearest wanted others."""
    while True:
        loads = np.maximum(others, own[:, None]).sum(axis=0)
        within = (loads <= 1) & (loads > own.sum() + 1e-5) & wanted
        if not within.any():
            return tuple((MAX_THETA - np.searchsorted(_LOADS[:0:-1], own[own > 0])).tolist())
        others, wanted = others[:, within], np.ones(1, bool)
        own = np.maximum(own, others[:, loads[within].argmin()])


def _quickly(node: Deadlines, covers: bool, work: int) -> Found | None:
    if covers:
        cycle = covering.decide(np.array(node), Budget(work=work)).solution
        return None if cycle is None else _tightened(cycle, covers)
    if len(node) > GreedySearch.MOST_TASKS:
        return None
    if len(node) >= MANY_TASKS:
        budget = Budget()
        answer = finish(limited(annealing(SortedTasks.unit(np.array(node)), budget), work // 2), budget)
        if answer is not None:
            return list(node), word_of(np.unique(node, return_inverse=True)[1][answer.solution])
    search = GreedySearch(node, STALL, BACKTRACK)
    return (list(node), word_of(search.solution())) if search.run(work) == Outcome.FOUND else None


def _tightened(cycle: Ints, covers: bool) -> Found:
    """The hardest periods that the cycle serves, sorted, and the cycle with its tasks in that order."""
    tasks, cycle = np.unique(cycle, return_inverse=True)
    gaps, cycle = by_gaps((shortest_gaps if covers else longest_gaps)(Instance(tasks + 1), cycle), cycle)
    return gaps.clip(max=MAX_THETA).tolist(), cycle.tolist()
