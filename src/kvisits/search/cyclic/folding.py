"""Folding: m tasks whose least deadline is b can take turns in one task of deadline b // m.

A schedule of the folded tasks unfolds; a refutation for them proves nothing. Only `binned` takes durations.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from typing import TypeAlias

import numpy as np

from kvisits.engine.answer import yes
from kvisits.engine.budget import Budget
from kvisits.engine.counting import ranks
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, interleave, limited
from kvisits.search.cycles import length_limit
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import schedule_only
from kvisits.values import Ints

Group: TypeAlias = int | tuple["Group", ...]  # a task, or groups that take turns
Item: TypeAlias = tuple[int, Group]  # a deadline with its group
Folded: TypeAlias = list[Item]  # sorted by deadline

KAWAMURA_BOUND = 22
FOLD_SIZES = (2, 3, 5, 7)
SEARCHED_SIZE = 12
BINNED_SIZE = 500


def paired(first: Item, second: Item) -> Item:
    """The fold of the largest item and the second largest."""
    return second[0] // 2, (first[1], second[1])


def fold_largest(
    deadlines: Ints, bound: int, size: int = 1, fold: Callable[[Item, Item], Item] = paired
) -> Work[Folded]:
    """Fold the largest two while both exceed `bound` and more than `size` tasks are left.

    `fold` may also drop the largest, by returning the second.
    """
    plain: Folded = list(zip(deadlines.tolist(), range(len(deadlines)), strict=True))
    folded: deque[Item] = deque()  # each new fold is the smallest yet, so this stays sorted

    def largest() -> Item:
        return folded.pop() if folded and (not plain or folded[-1][0] > plain[-1][0]) else plain.pop()

    for step in range(len(plain) - size):
        first, second = largest(), largest()
        if second[0] <= bound:
            plain += [second, first]
            break
        item = fold(first, second)
        (plain.append if item is second else folded.appendleft)(item)
        if step % 4096 == 4095:
            yield 5 * MILLISECOND
    return sorted([*plain, *folded], key=_deadline)


def folded_once(folded: Folded, fold: Callable[[Item, Item], Item] = paired) -> Folded:
    """The items with the largest two folded."""
    return sorted([*folded[:-2], fold(folded[-1], folded[-2])], key=_deadline)


def five_sixths(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Kawamura's construction, which schedules every instance of density at most 5/6.

    It first tries the tasks with their deadlines capped, which keeps the unfolded cycle short.
    """
    for cap in caps(tasks):
        small = yield from fold_largest(np.minimum(tasks.deadlines, cap), KAWAMURA_BOUND)
        small[-1] = (min(small[-1][0], KAWAMURA_BOUND), small[-1][1])
        stages = [small]
        while len(small) > 1 and small[-2][0] > 1:
            small = folded_once(small)
            stages.append(small)
        for work in 200 * MICROSECOND, 5 * MILLISECOND, math.inf if cap >= tasks.deadlines[-1] else 0:
            for stage in reversed(stages):
                if density_of(stage) <= 1 + 1e-9 and (
                    answer := (yield from limited(solved(stage, budget), work))
                ):
                    return answer
    return None


def least_waste(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Fold runs of 2, 3, 5 or 7 neighbours that waste least density, in another random order each time."""
    random, ladder = np.random.default_rng(budget.seed), list(caps(tasks))
    for attempt in count():
        cap = ladder[min(attempt // 2 % 8, len(ladder) - 1)]
        start = yield from fold_largest(np.minimum(tasks.deadlines, cap), KAWAMURA_BOUND, size=200)
        stages = yield from _greedy_folds(start, random, noise=min(attempt, 4) / 4)
        work = MILLISECOND * math.sqrt(1 + attempt)
        for stage in reversed([stage for stage in stages[1:] if len(stage) <= SEARCHED_SIZE][-4:]):
            if answer := (yield from limited(solved(stage, budget), work)):
                return answer
        if len(tasks) <= SEARCHED_SIZE and attempt >= 3 * len(tasks):
            break
    return None


def _greedy_folds(folded: Folded, random: np.random.Generator, noise: float) -> Work[list[Folded]]:
    stages = [folded]
    while True:
        deadlines = np.array([deadline for deadline, _ in folded])
        sums = np.append(0, np.cumsum(1 / deadlines))
        options = []
        for size in (size for size in FOLD_SIZES if size <= len(folded)):
            waste = 1 / np.maximum(deadlines[: len(folded) - size + 1] // size, 0.5) - (
                sums[size:] - sums[:-size]
            )
            cost = waste / (size - 1) * random.lognormal(0, noise, len(waste))
            cost[sums[-1] + waste > 1 + 1e-9] = np.inf
            options.append((float(cost.min()), size, int(cost.argmin())))
        yield 100 * MICROSECOND
        if not options or min(options)[0] == np.inf:
            return stages
        _, size, low = min(options)
        merged = (folded[low][0] // size, tuple(group for _, group in folded[low : low + size]))
        folded = sorted([*folded[:low], merged, *folded[low + size :]], key=_deadline)
        stages.append(folded)


def binned(tasks: SortedTasks, budget: Budget) -> Strategy:
    """Fold tasks of any durations: pack the slowest into bins of their longest visit, which take turns."""
    splits = np.flatnonzero(np.diff(tasks.deadlines[: SEARCHED_SIZE + 1])) + 1
    searches = []
    for split in splits[splits < len(tasks) - 1].tolist() if len(tasks) <= BINNED_SIZE else ():
        bins = _first_fit(tasks.durations, split)
        deadline, duration = tasks.deadlines[split] // len(bins), tasks.durations[split:].max()
        folded = SortedTasks(
            np.append(tasks.deadlines[:split], deadline), np.append(tasks.durations[:split], duration)
        )
        if deadline and folded.density <= 1:
            searches.append(_from_bins(tasks, folded, bins, budget.with_memory(1 / SEARCHED_SIZE)))
        yield 50 * MICROSECOND + 100 * len(tasks) * len(bins)
    return (yield from interleave(searches))


def _first_fit(durations: Ints, first: int) -> list[list[int]]:
    """The tasks from `first` on, longest first, each in the first bin with room."""
    size, bins = int(durations[first:].max()), list[list[int]]()
    room: list[int] = []
    for task in (first + np.argsort(-durations[first:], kind="stable")).tolist():
        duration = int(durations[task])
        place = next((index for index, free in enumerate(room) if free >= duration), len(room))
        if place == len(room):
            bins.append([])
            room.append(size)
        bins[place].append(task)
        room[place] -= duration
    return bins


def _from_bins(tasks: SortedTasks, folded: SortedTasks, bins: list[list[int]], budget: Budget) -> Strategy:
    ordered, order = folded.sorted()
    answer = yield from schedule_only(ordered, budget)
    if answer is None or answer.solution is None:
        return None
    kept = len(folded) - 1
    turns = unfold(order[answer.solution], [*range(kept), tuple(range(kept, kept + len(bins)))], budget)
    if turns is None or len(turns) * int(tasks.durations.max()) > length_limit(budget):
        return None
    members = [*([task] for task in range(kept)), *bins]
    sizes = np.array(list(map(len, members)))
    firsts = np.repeat((np.cumsum(sizes) - sizes)[turns], sizes[turns])
    return yes("folding", np.concatenate(members)[firsts + ranks(sizes[turns])])


def caps(tasks: SortedTasks) -> Iterator[int]:
    """Growing caps on the deadlines, from the first that costs under half of the free slots, to none."""
    cap = 2 * tasks.length
    while cap < tasks.deadlines[-1]:
        if np.sum(tasks.durations / np.minimum(tasks.deadlines, cap)) <= (1 + tasks.density) / 2:
            yield cap
        cap *= 2
    yield int(tasks.deadlines[-1])


def solved(
    folded: Folded,
    budget: Budget,
    tasks: Callable[[Ints], SortedTasks] = SortedTasks.unit,
    share: float = 1.0,
) -> Strategy:
    """Schedule the folded tasks by the exact search, with a share of the memory, and unfold."""
    deadlines = np.array([deadline for deadline, _ in folded])
    answer = yield from schedule_only(tasks(deadlines), budget.with_memory(share))
    if answer is None or answer.solution is None:
        return None
    cycle = unfold(answer.solution, [group for _, group in folded], budget)
    return None if cycle is None else yes("folding", cycle)


def unfold(cycle: Ints, groups: list[Group], budget: Budget) -> Ints | None:
    """Hand out each group's visits in turn, repeating the cycle until all are back in place, if it fits."""
    limit, counts = length_limit(budget), np.bincount(cycle, minlength=len(groups)).tolist()
    turns = [_turns(group, budget) for group in groups]
    periods = [math.lcm(*{stride for _, _, stride in mine}) for mine in turns]
    repeats = math.lcm(
        *(period // math.gcd(period, visits) for period, visits in zip(periods, counts, strict=True))
    )
    if repeats * len(cycle) > limit:
        return None
    unfolded = np.empty((repeats, len(cycle)), np.int64)
    for index, (mine, period) in enumerate(zip(turns, periods, strict=True)):
        order = np.empty(period, np.int64)
        for step, (task, offset, stride) in enumerate(mine):
            order[offset::stride] = task
            if step % 4096 == 0:
                budget.poll()
        unfolded[:, cycle == index] = np.tile(order, repeats * counts[index] // period).reshape(repeats, -1)
    return unfolded.ravel()


def _turns(group: Group, budget: Budget) -> list[tuple[int, int, int]]:
    """Each task of the group, with the offset and the stride at which it takes the group's visits."""
    turns: list[tuple[int, int, int]] = []
    stack = [(group, 0, 1)]
    while stack:
        group, offset, stride = stack.pop()
        if isinstance(group, int):
            turns.append((group, offset, stride))
            if len(turns) % 4096 == 0:
                budget.poll()
        else:
            stack += [(member, offset + i * stride, stride * len(group)) for i, member in enumerate(group)]
    return turns


def _deadline(item: Item) -> int:
    return item[0]


def density_of(folded: Folded) -> float:
    """The density, approximately."""
    return sum(1 / deadline for deadline, _ in folded)
