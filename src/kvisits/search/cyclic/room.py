"""Refuting perpetual tasks by the room that the most urgent of them waste.

Tasks that fall due together must be served early, so they leave fewer slots free than their density suggests.
The most that they can leave is the best mean of a cycle among their states. Let a walk gain 1 for each free
slot, and pay for every slot a share just below the other tasks' density. A state's potential is the most that
a walk from it can gain. If the potentials are finite, no schedule leaves the others enough.

The slowest urgent task is kept out of the states, and has a layer of potentials for each of its slacks. That
slack falls until its visit, so one sweep up the layers lengthens every walk by a whole gap of that task.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import no
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work
from kvisits.engine.proofs import with_steps
from kvisits.model import Certificate
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

LONGEST_DEADLINE = 128  # of an urgent task
MOST_STATES = 1 << 18  # so that a layer takes a few milliseconds
MOST_VECTORS = 1 << 24  # of slacks, whether or not they are reached
CHUNK = 1 << 12  # states that are moved at a time
BITS = 40  # after the point, in a density that is rounded down
DENOMINATOR = 1024  # rounding the share costs nothing if the best cycle has no more slots than this
DEAD = -(1 << 30)  # the potential after a missed deadline

# These only say when to give up.
FEW_STATES = 1000  # one more task then costs little, and can only tighten the bound
FEW_SWEEPS, MOST_SWEEPS = 16, 64
LATE_GAIN = 2  # free slots, after the second sweep; finite potentials seldom rise by more than one
WASTE_PER_DOUBLING = 0.003  # the share of the slots that twice the states can be hoped to show wasted


class StateGraph(NamedTuple):
    """The moves serve each kind of task, leave a slot free, and wait for the slowest urgent task's visit."""

    targets: Ints  # for each move and state, the next state; the number of states if a deadline passes
    slots: Ints  # that each move takes


def wasted_room(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Refute tasks of density up to 1 by ever more of the most urgent, while there is hope."""
    densities = (np.minimum(tasks.durations, 1 << 62 - BITS) << BITS) // tasks.deadlines
    for size in range(2, len(tasks)):
        urgent, deadline = tasks.pick(slice(size)), int(tasks.deadlines[size - 1])
        if deadline > LONGEST_DEADLINE or (graph := (yield from _graph(urgent, budget))) is None:
            break
        share = _share_below(int(densities[size:].sum()))
        states = graph.targets.shape[1]
        found = yield from _potentials(
            graph, deadline, share, MOST_SWEEPS if states > FEW_STATES else FEW_SWEEPS
        )
        if isinstance(found, np.ndarray):
            deadlines = ", ".join(map(str, urgent.deadlines.tolist()))
            room = f"at most {share} of the slots" if share else "no share of the slots"
            reason = f"tasks with deadlines of {deadlines} slots leave {room} free, and the others need more"
            certificate = (yield from _certificate(size, share, found)) if budget.certify else None
            return no("room", reason, certificate)
        estimate = WASTE_PER_DOUBLING * math.log2(MOST_STATES / states) * int(tasks.durations.max())
        if states > FEW_STATES and found > estimate:
            break
        yield 200 * MICROSECOND + 2 * len(tasks)
    return None


def _share_below(density: int) -> Fraction:
    """The greatest fraction with a short denominator that is below density / 2^BITS, or 0."""
    denominators = np.arange(1, DENOMINATOR + 1)
    numerators = np.maximum(density * denominators - 1, 0) >> BITS
    best = np.argmax(numerators / denominators)
    return Fraction(int(numerators[best]), int(denominators[best]))


def _graph(urgent: SortedTasks, budget: Budget) -> Work[StateGraph | None]:
    """The states that all but the last task can reach, in lexicographic order; None if they are too many.

    A state is coded as a number whose digits are the slacks less 1. Equal tasks take turns: the first is
    served, and goes behind the others.
    """
    tasks = urgent.pick(slice(-1))
    size, shape = len(tasks), tasks.deadlines.tolist()
    slots = np.append(tasks.durations[tasks.kinds[:-1]], [1, urgent.durations[-1]])
    bytes_per_state = 24 * len(slots) + 8 * int(urgent.deadlines[-1] + slots.max())
    if (vectors := math.prod(shape)) > min(MOST_VECTORS, budget.memory // 2):
        return None
    strides = vectors // np.cumprod(shape)
    source, change = np.tile(np.arange(size), (len(slots), 1)), np.repeat(-slots[:, None], size, axis=1)
    for move, (first, last) in enumerate(zip(tasks.kinds[:-1], tasks.kinds[1:] - 1, strict=True)):
        source[move, first:last] += 1
        source[move, last] = size  # a digit that is always 0
        change[move, last] += shape[last]

    def moved(codes: Ints) -> Work[Ints]:
        yield 40 * MICROSECOND + 5 * source.size * len(codes)
        after = np.array([*np.unravel_index(codes, shape), np.zeros_like(codes)])[source] + change[:, :, None]
        return np.where(after.min(axis=1) < 0, vectors, strides @ after)

    seen = np.zeros(vectors + 1, bool)
    seen[-2:] = True  # the start, and a missed deadline
    waiting, count = np.array([vectors - 1]), 1
    while len(waiting):
        reached = yield from moved(waiting[:CHUNK])
        new = np.sort(reached[~seen[reached]])
        new = new[new != np.append(new[1:], vectors)]  # np.unique would take 30 ms to load
        seen[new] = True
        waiting, count = np.append(waiting[CHUNK:], new), count + len(new)
        if count > min(MOST_STATES, budget.memory // bytes_per_state):
            return None
    states, targets = np.flatnonzero(seen[:-1]), np.empty((len(slots), count), np.int64)
    for low in range(0, count, CHUNK):
        targets[:, low : low + CHUNK] = np.searchsorted(states, (yield from moved(states[low : low + CHUNK])))
    return StateGraph(targets, slots)


def _potentials(
    graph: StateGraph, deadline: int, share: Fraction, sweeps: int
) -> Work[NDArray[np.int32] | float]:
    """The layers, times the share's denominator. If they keep rising: about how much a walk gains a slot."""
    targets, slots = graph
    gains = (-share.numerator * slots[:, None]).astype(np.int32)
    gains[-2] += share.denominator
    late, width = int(slots.max()), targets.shape[1] + 1
    table = np.empty((late + deadline, width), np.int32)
    for row, own in enumerate(table):  # the first rows are past the slowest task's deadline
        own[:-1], own[-1] = DEAD if row < late else 0, DEAD
        yield MICROSECOND + width
    layers, served = table[late:, :-1], table[-slots[-1]]
    places = targets[:-1] + (late - slots[:-1, None]) * width
    yield 2 * places.size
    best: list[float] = []  # from the start, after each sweep
    while len(best) < 3 or (len(best) < sweeps and best[-1] <= best[1] + LATE_GAIN):
        before = served.copy()
        by_visit = np.maximum(served[targets[-1]] + gains[-1], 0)
        for row, layer in enumerate(layers):
            reached = table[row:].take(places)
            reached += gains[:-1]
            np.maximum(reached.max(axis=0), by_visit, out=layer)
            yield 5 * MICROSECOND + places.size
        if np.array_equal(before, served):
            return layers
        best.append(int(layers[-1, -1]) / share.denominator)
    half = len(best) // 2
    return (best[-1] - best[-1 - half]) / (half * deadline)


def _certificate(size: int, share: Fraction, layers: NDArray[np.int32]) -> Work[Certificate]:
    """More slack never lowers a potential, and seldom raises it, so the rises compress well."""
    rises = np.empty(layers.T.shape, np.uint32)
    for low in range(0, len(rises), CHUNK):
        rises[low : low + CHUNK] = np.diff(layers.T[low : low + CHUNK], prepend=0)
        yield 0
    claim = {"kind": "room", "urgent": size, "free": share.numerator, "of": share.denominator}
    return (yield from with_steps(claim, rises.ravel()))
