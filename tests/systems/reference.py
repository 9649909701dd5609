"""Small random systems, and brute force written from the definitions. It shares nothing with the package."""

from functools import cache
from itertools import combinations, product
from math import lcm

KEYS = "fixed_offsets", "min_offsets", "max_offsets", "within"


def draw(random, exact=True, tied=True, chains=True):
    """The arguments of an Instance. A task has an exact period if `exact`, or if something ties it down."""
    count = random.choice([1, 1, 2, 2, 3])
    size = random.randint(2, 4 if tied else 4 + count)
    choices = random.choice([[2, 4, 8], [3, 6], [4, 6], [2, 3, 4, 6], [5, 6]])
    periods = [random.choice(choices) for _ in range(size)]
    system = {
        "deadlines": periods,
        "durations": [random.choice([1, 1, 1, 2, 3][:period]) for period in periods],
    }
    system["min_gaps"] = [own if exact else random.choice([0, 0, own - 1, own]) for own in periods]
    alike = random.random() < 0.3
    system["resources"] = [
        sorted(random.sample("ABC"[:count], count if alike else random.randint(1, count))) for _ in periods
    ]
    system |= {key: [None] * size for key in KEYS} | {"after": [[] for _ in periods]}
    order = random.sample(range(size), size)
    for place, task in enumerate(order if tied else ()):
        low, kind = random.randint(0, 7), random.random()
        if kind < 0.25:
            system["fixed_offsets"][task] = low
        elif kind < 0.45:
            system["min_offsets"][task], system["max_offsets"][task] = random.choice(
                [(low, low + random.randint(0, 3)), (low, None), (None, low)]
            )
        if place and chains and random.random() < (0.35 if exact else 0.2):
            system["after"][task] = random.sample(order[:place], random.randint(1, min(place, 2)))
            system["within"][task] = random.choice([None, random.randint(2, 8)])
    for task in tied_down(system):
        system["min_gaps"][task] = periods[task]
    return system


def tied_down(system):
    ranged = {task for key in KEYS[:3] for task, own in enumerate(system[key]) if own is not None}
    return ranged | {own for task, before in enumerate(system["after"]) if before for own in (task, *before)}


def followed(system, task):
    return {own for before in system["after"][task] for own in (before, *followed(system, before))}


def in_place(system, task, offsets):
    """Whether a task keeps its range and chain. All that it follows have their offsets."""
    start, (pin, low, high, within) = offsets[task], (system[key][task] for key in KEYS)
    durations, earlier = system["durations"], followed(system, task)
    if pin not in (None, start) or start < (low or 0) or (high is not None and start > high):
        return False
    if any(start < offsets[own] + durations[own] for own in earlier):
        return False
    limit = system["deadlines"][task] if within is None else within
    return all(start + durations[task] - offsets[own] <= limit for own in earlier)


def held(period, duration, offset, lap):
    return {(start + slot) % lap for start in range(offset, offset + lap, period) for slot in range(duration)}


def placements(system, tasks, horizon=40):
    """Every choice of first starts for these tasks that keeps their ranges and chains."""
    chained = {own for task, before in enumerate(system["after"]) if before for own in (task, *before)}

    def extend(offsets, left):
        if not left:
            yield offsets
            return
        task, low = left[0], system["fixed_offsets"][left[0]] or system["min_offsets"][left[0]] or 0
        for start in range(horizon) if task in chained else range(low, low + system["deadlines"][task]):
            if in_place(system, task, more := offsets | {task: start}):
                yield from extend(more, left[1:])

    return extend({}, sorted(tasks, key=lambda task: len(followed(system, task))))


def feasible(system, kept=None):
    """Whether there is a table. With `kept` offsets, the fewest of them that it must leave, or None."""
    periods, durations, gaps = system["deadlines"], system["durations"], system["min_gaps"]
    tied = tied_down(system) | {task for task, own in enumerate(kept or ()) if own is not None}
    lap, size = lcm(*(periods[task] for task in tied)), len(periods)
    moves = {}
    for offsets in placements(system, tied):
        key = tuple(offsets[task] % periods[task] for task in sorted(tied))
        moved = sum(own is not None and own != offsets[task] for task, own in enumerate(kept or ()))
        moves[key] = min(moved, moves.get(key, size))

    def fits(tasks, offsets):
        slots = [held(periods[own], durations[own], offsets[own], lap) for own in tasks if own in tied]
        free = sorted((periods[own], durations[own], gaps[own]) for own in tasks if own not in tied)
        apart = not any(one & other for one, other in combinations(slots, 2))
        return apart and around(frozenset().union(*slots), lap, tuple(free))

    for key in sorted(moves, key=moves.get):
        offsets = dict(zip(sorted(tied), key, strict=True))
        for homes in product(*system["resources"]):
            if all(fits([task for task in range(size) if homes[task] == own], offsets) for own in set(homes)):
                return True if kept is None else moves[key]
    return False if kept is None else None


@cache
def around(taken, lap, tasks):
    """Whether tasks (deadline, duration, minimum gap) can run forever around the taken slots of a lap."""
    if sum(duration / deadline for deadline, duration, _ in tasks) + len(taken) / lap > 1 + 1e-9:
        return False

    def following(phase, waits):
        yield (phase + 1) % lap, tuple(wait + 1 for wait in waits)
        for task, (_, duration, gap) in enumerate(tasks):
            if waits[task] >= gap and not any((phase + slot) % lap in taken for slot in range(duration)):
                later = (duration + wait * (own != task) for own, wait in enumerate(waits))
                yield (phase + duration) % lap, tuple(later)

    alive = set(product(range(lap), product(*(range(1, deadline + 1) for deadline, *_ in tasks))))
    while (kept := {state for state in alive if not alive.isdisjoint(following(*state))}) != alive:
        alive = kept
    return bool(alive)


def valid(system, result):
    """Whether a result is a table of the system, slot by slot."""
    rows, durations, size = result.rows, system["durations"], len(system["deadlines"])
    if any(row["resource"] not in own for row, own in zip(rows, system["resources"], strict=True)):
        return False
    offsets = [row["offset"] for row in rows]
    if not all(offsets[task] is not None and in_place(system, task, offsets) for task in tied_down(system)):
        return False
    for resource in {row["resource"] for row in rows}:
        tasks = [task for task in range(size) if rows[task]["resource"] == resource]
        cycle = result.schedules.get(resource)
        lap = len(cycle) if cycle else lcm(*(rows[task]["period"] for task in tasks))
        slots = []
        for task in tasks:
            starts = _starts(task, list(cycle or ()), durations[task], rows[task], lap)
            gaps = [b - a for a, b in zip(starts, [*starts[1:], starts[0] + lap], strict=True)]
            if not system["min_gaps"][task] <= min(gaps) <= max(gaps) <= system["deadlines"][task]:
                return False
            slots += [
                (slot % lap, task) for start in starts for slot in range(start, start + durations[task])
            ]
        if len(dict(slots)) < len(slots) or (cycle and any(cycle[slot] != task for slot, task in slots)):
            return False
    return True


def _starts(task, cycle, duration, row, lap):
    if row["offset"] is not None:
        return list(range(row["offset"], row["offset"] + lap, row["period"]))
    first = next(slot for slot in range(lap) if cycle[slot] == task != cycle[slot - 1])
    return [slot for slot in range(first, first + lap) if cycle[slot % lap] == task][::duration]


def least_peak(system, loads):
    """The least load of the busiest tick of any resource."""
    periods = system["deadlines"]
    lap, tasks = lcm(*periods), range(len(periods))
    return min(
        max(
            sum(
                loads[own]
                for own in tasks
                if homes[own] == home and (tick - offsets[own]) % periods[own] == 0
            )
            for home in set(homes)
            for tick in range(lap)
        )
        for offsets in placements(system, tasks)
        for homes in product(*system["resources"])
    )
