"""Cycles from a tree of splits: a task splits into m that take turns, and so do those, for any m.

Such trees reach density 1. In any of them, the longest period belongs to siblings that are all leaves, and
they may as well be the tasks with the longest deadlines. So every tree is found by folding the last m tasks
again and again, and the one choice at each step is a prime m. A beam search makes it.
"""

import heapq
import math
from bisect import bisect_right, insort
from collections.abc import Callable, Iterator
from itertools import count
from typing import TypeAlias, TypeVar

import numpy as np

from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic.folding import Folded, Group, caps, unfold
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints

T = TypeVar("T")
Deadlines: TypeAlias = tuple[int, ...]  # sorted
Folds: TypeAlias = tuple[int, "Folds"] | None  # the size of the latest fold, and those before it

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)
# How many primes each search may use. Fewer give shorter cycles, and periods that agree more often.
PRIMES_USED = (2, 3, 4, 4, 6, len(PRIMES))
ROUNDED_PRIMES = 6  # with more, nearly every number is a product of them
# Unequal deadlines will waste density when they are folded. A guess adds weight / deadline^power for each.
GUESSES = ((0.1, 1.0), (0.01, 0.5), (0.03, 1.0), (0.3, 1.0), (0.04, 0.5))
MOST_TASKS = 1000
ROUNDING = 1e-9


def trees(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Beam searches of growing width, for visits of one slot. They never refute."""
    cycle = yield from forests(tasks, 1, lambda grown: _shortest(grown, budget), budget)
    return None if cycle is None else yes("trees", cycle)


def forests(
    tasks: SortedTasks, roots: int, take: Callable[[list[Group]], T | None], budget: Budget
) -> Work[T | None]:
    """What `take` makes of the first trees that it accepts. With several roots, each is a group of trees."""
    if len(tasks) > MOST_TASKS or not length_limit(budget):
        return None
    limit, guesses = length_limit(budget), count(budget.seed)
    widest = budget.memory // (len(PRIMES) * max(PRIMES) * (300 + 8 * len(tasks)))
    for turn in count():
        width, narrow = min(2**turn, widest), False
        longest = min(int(tasks.deadlines[-1]), limit)
        for cap in dict.fromkeys([min(next(caps(tasks)), limit), longest] if roots == 1 else [longest]):
            for primes in (PRIMES[:used] for used in PRIMES_USED):
                rounded, guess = _rounding(primes, cap), GUESSES[next(guesses) % len(GUESSES)]
                deadlines = tuple(map(rounded, np.minimum(tasks.deadlines, cap).tolist()))
                yield 100 * MICROSECOND + 300 * len(tasks)
                found, cut = yield from _beam(deadlines, roots, primes, rounded, width, guess)
                narrow |= cut
                grown = [_grown(deadlines, folds, rounded) for folds in found]
                if grown and (taken := take(grown)) is not None:
                    return taken
        if not narrow or width == widest:
            break
    return None


def _rounding(primes: tuple[int, ...], most: int) -> Callable[[int], int]:
    """Rounding down to a period that these primes can make. It loses no tree, and shows waste early."""
    if len(primes) > ROUNDED_PRIMES:
        return int
    products = np.ones(1, np.int64)
    for prime in primes:
        products = np.outer(products, prime ** np.arange(int(math.log(most, prime)) + 2)).ravel()
        products = products[products <= most]
    periods: list[int] = np.sort(products).tolist()
    return lambda deadline: periods[bisect_right(periods, deadline) - 1]


def _beam(
    start: Deadlines,
    roots: int,
    primes: tuple[int, ...],
    rounded: Callable[[int], int],
    width: int,
    guess: tuple[float, float],
) -> Work[tuple[list[Folds], bool]]:
    """Some ways to fold until the tasks can take turns, or have a root each; and whether the beam was cut."""
    weight, power = guess
    layers: list[dict[Deadlines, tuple[float, Folds]]] = [{} for _ in start]
    if (load := sum(1 / deadline for deadline in start)) <= roots + ROUNDING:
        layers[-1][start] = load, None
    found, cut = list[Folds](), False
    while layers and len(found) < 20:
        layer, scores = layers.pop(), []
        for state, (load, _) in layer.items():
            scores.append((load + weight * sum([deadline**-power for deadline in set(state)]), state))
            if len(scores) % 100 == 1:
                yield min(len(layer), 100) * (2 * MICROSECOND + 60 * len(state))
        cut |= len(layer) > width
        for place, (_, state) in enumerate(heapq.nsmallest(width, scores)):
            load, folds = layer[state]
            if len(state) <= (state[0] if roots == 1 else roots):
                found.append(folds)
                continue
            for size, after, waste in _folded(state, primes, rounded, roots + ROUNDING - load):
                layers[len(after) - 1][after] = load + waste, (size, folds)
            if place % 50 == 0:
                yield min(width, len(layer), 50) * len(primes) * (2 * MICROSECOND + 15 * len(state))
    return found, cut


def _folded(
    state: Deadlines, primes: tuple[int, ...], rounded: Callable[[int], int], room: float
) -> Iterator[tuple[int, Deadlines, float]]:
    """Each fold of the last tasks that wastes no more density than there is room for."""
    for size in primes:
        if size > len(state) or state[-size] < size:
            return
        deadline = rounded(state[-size] // size)
        if (waste := 1 / deadline - sum([1 / member for member in state[-size:]])) <= room:
            after = list(state[:-size])
            insort(after, deadline)
            yield size, tuple(after), waste


def _grown(deadlines: Deadlines, folds: Folds, rounded: Callable[[int], int]) -> Group:
    """The tree that these folds make."""
    sizes = []
    while folds is not None:
        size, folds = folds
        sizes.append(size)
    folded: Folded = list(zip(deadlines, range(len(deadlines)), strict=True))
    for size in reversed(sizes):
        merged = rounded(folded[-size][0] // size), tuple(group for _, group in folded[-size:])
        del folded[-size:]
        insort(folded, merged, key=lambda item: item[0])
    return tuple(group for _, group in folded)


def _shortest(grown: list[Group], budget: Budget) -> Ints | None:
    def length(group: Group) -> int:
        return 1 if isinstance(group, int) else len(group) * math.lcm(*map(length, group))

    return unfold(np.zeros(1, np.int64), [min(grown, key=length)], budget)
