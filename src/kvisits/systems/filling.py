"""Gaps that vary beside offsets that are tied down: place the exact tasks, and fill in the others' visits.

It works on lists of visits, so a short slot costs nothing. It never refutes.
"""

import math
from bisect import bisect
from itertools import count

import numpy as np

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.counting import ranks
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, limited
from kvisits.model import IDLE, Instance
from kvisits.model.columns import EMPTY
from kvisits.systems.placing import EFFORT, placing
from kvisits.systems.system import System, groups
from kvisits.values import Ints, changed, common_multiple

LONGEST = 4_000_000  # slots of a cycle
MOST_VISITS = 100_000  # in it
LAPS = 30  # of the longest period, up to which lengths are compared
DOUBLING = 0.035  # as in a plan: a cycle twice as long must save this share of some task's visits
FIRST_STARTS = 8  # that a task tries


def filling(system: System, budget: Budget) -> Strategy:
    """Every second attempt also gives their own periods to the tasks that seem to have room for them."""
    instance, random = system.instance, np.random.default_rng(budget.seed)
    for attempt in count():
        tasks = np.flatnonzero(system.exact) if attempt % 2 else _compatible(system)
        yield 100 * MICROSECOND + 20 * MICROSECOND * len(system)
        part = system.pick(tasks)
        search = placing(part, changed(budget, seed=budget.seed + attempt))
        base = yield from limited(search, (1 + attempt) * (MILLISECOND + EFFORT * len(tasks)))
        if base is None or base.resources is None or base.offsets is None:
            continue
        names = part.instance.resource_names
        resources, offsets = np.full((2, len(system)), EMPTY)
        resources[tasks] = np.array([instance.resource_names.index(own) for own in names] or [0])[
            base.resources
        ]
        offsets[tasks] = base.offsets
        shares = instance.durations / instance.periods
        loads = np.bincount(resources[tasks], shares[tasks], system.count)
        for task in sorted(np.flatnonzero(resources == EMPTY).tolist(), key=lambda task: -shares[task]):
            resources[task] = min(
                system.allowed(task), key=lambda own: loads[own] + 0.1 * attempt * random.random()
            )
            loads[resources[task]] += shares[task]
        cycles: dict[int, Ints] = {}
        for mine in (mine for mine in groups(resources) if EMPTY in offsets[mine]):
            if (cycle := (yield from _cycle(instance, mine, offsets, random, attempt // 2))) is None:
                break
            cycles[int(resources[mine[0]])] = cycle
            offsets[mine[~system.exact[mine]]] = EMPTY
        else:
            answer: Answer = system.placed("filling", resources, offsets, instance.periods)
            return changed(answer, cycles=cycles)
    return None


def _compatible(system: System) -> Ints:
    """The exact tasks, and others, kept ones first, that clash with none and keep the cycle short."""
    instance = system.instance
    chosen, periods, durations = system.exact.copy(), instance.periods, instance.durations
    lap = common_multiple(periods[chosen], LONGEST) or LONGEST
    for task in np.lexsort([periods, system.homes[1] == EMPTY]).tolist():
        rivals = chosen & ((system.forced == system.forced[task]) | (system.forced == EMPTY))
        roomy = np.all(durations[rivals] + durations[task] <= np.gcd(periods[rivals], periods[task]))
        if not chosen[task] and roomy and (longer := math.lcm(lap, int(periods[task]))) <= LONGEST:
            chosen[task], lap = True, longer
    return np.flatnonzero(chosen)


def _cycle(
    instance: Instance, tasks: Ints, offsets: Ints, random: np.random.Generator, attempt: int
) -> Work[Ints | None]:
    """The slots of a resource on which those of these tasks that have offsets keep them."""
    steady, free = tasks[offsets[tasks] != EMPTY], tasks[offsets[tasks] == EMPTY]
    periods, durations = instance.periods, instance.durations
    least = np.maximum(instance.times("min_gaps"), durations)
    lengths = _lengths(instance, steady, free)
    yield 200 * MICROSECOND
    if not lengths:
        return None
    length = lengths[attempt % len(lengths)]
    counts = length // periods[steady]
    owners = np.repeat(steady, counts)
    starts = (offsets[owners] + ranks(counts) * periods[owners]) % length
    play = (
        (instance.deadlines[free] - least[free] + 1)
        / durations[free]
        * random.lognormal(0, min(attempt, 1) / 2, len(free))
    )
    for task in free[np.argsort(play, kind="stable")].tolist():
        gaps = int(least[task]), int(min(periods[task], length)), int(min(instance.deadlines[task], length))
        room = _room(starts, durations[owners], int(durations[task]), length)
        yield 50 * MICROSECOND + 200 * len(starts)
        for first in random.permutation(room[0][: len(room[0]) // 2])[:FIRST_STARTS].tolist():
            route = _route(room, first, length, *gaps)
            yield 3 * MICROSECOND * (length // gaps[1])
            if route:
                starts, owners = (
                    np.append(starts, np.array(route) % length),
                    np.append(owners, [task] * len(route)),
                )
                break
        else:
            return None
    slots, held = np.full(length, IDLE), durations[owners]
    slots[(np.repeat(starts, held) + ranks(held)) % length] = np.repeat(owners, held)
    return slots


def _lengths(instance: Instance, steady: Ints, free: Ints) -> list[int]:
    """Multiples of the steady periods that have room for the free tasks' windows, the best first."""
    lap, periods = common_multiple(instance.periods[steady], LONGEST), instance.periods[free]
    if lap is None:
        return []
    lengths = np.unique(np.maximum(min(int(periods.max()), LONGEST) * np.arange(1, LAPS + 1) // lap, 1)) * lap
    lengths = np.union1d(lengths, lap * np.arange(1, LAPS + 1))[:, None]
    fewest = -(-lengths // instance.deadlines[free])
    visits = np.maximum(np.round(lengths / periods), fewest)
    fits = np.all(fewest * instance.times("min_gaps")[free] <= lengths, axis=1) & (lengths[:, 0] <= LONGEST)
    fits &= visits.sum(axis=1) + (lengths / instance.periods[steady]).sum(axis=1) <= MOST_VISITS
    costs = abs(visits * periods / lengths - 1).max(axis=1) + DOUBLING * np.log2(lengths[:, 0])
    best: list[int] = lengths[fits, 0][np.argsort(costs[fits], kind="stable")].tolist()
    return best


def _room(starts: Ints, held: Ints, duration: int, length: int) -> tuple[list[int], list[int]]:
    """The first and the last start of each stretch in which a visit meets none of these, over two cycles."""
    if not starts.size:
        return [0, length], [length - 1, 3 * length]
    order = np.argsort(starts)
    lows, highs = (starts + held)[order], np.append(starts[order][1:], starts.min() + length) - duration
    lows, highs = (
        np.append(own[lows <= highs], own[lows <= highs] + length).tolist() for own in (lows, highs)
    )
    return lows, highs


def _route(
    room: tuple[list[int], list[int]], first: int, length: int, least: int, period: int, most: int
) -> list[int]:
    """Starts round the cycle from `first`, each as near as there is room to an even pace; or none."""
    (lows, highs), starts, end = room, [first], first + length
    while True:
        now, left = starts[-1], end - starts[-1]
        if (
            not (gaps := min(max(round(left / period), -(-left // most)), left // least))
            or gaps * most < left
        ):
            return []
        if gaps == 1:
            return starts
        low, high = now + least, min(now + most, end - least)
        stretch = bisect(lows, aim := min(max(now - -left // gaps, low), high))
        near = [min(aim, highs[stretch - 1]), *lows[stretch : stretch + 1]]
        near = [own for own in near if low <= own <= high]
        if not near:
            return []
        starts.append(min(near, key=lambda own: (end - own > (gaps - 1) * most, abs(own - aim))))
