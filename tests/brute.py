"""Brute force written from the definitions. It shares nothing with the package."""

from functools import cache
from itertools import combinations, pairwise, product
from math import gcd, lcm


def _expand(value, size):
    return (value,) * size if isinstance(value, int) else tuple(value)


def finite(deadlines, visits, durations=1):
    """Whether some order of the visits keeps every first start and every gap within its deadline."""
    durations = _expand(durations, len(deadlines))

    @cache
    def completes(waits, left):
        if any(
            count and wait > deadline for wait, count, deadline in zip(waits, left, deadlines, strict=True)
        ):
            return False
        return not any(left) or any(
            completes(
                tuple(0 if not left[j] else durations[i] + (0 if j == i else w) for j, w in enumerate(waits)),
                tuple(count - (j == i) for j, count in enumerate(left)),
            )
            for i in range(len(left))
            if left[i]
        )

    return completes((1,) * len(deadlines), _expand(visits, len(deadlines)))


def forever(deadlines, durations=1):
    """Whether some vectors of waiting times can each be followed by another of them."""
    durations = _expand(durations, len(deadlines))
    alive = set(product(*(range(1, deadline + 1) for deadline in deadlines)))
    while True:
        kept = {
            waits
            for waits in alive
            if any(
                tuple(duration + (0 if j == i else w) for j, w in enumerate(waits)) in alive
                for i, duration in enumerate(durations)
            )
        }
        if kept == alive:
            return bool(alive)
        alive = kept


def feasible(deadlines, visits=None, durations=1):
    return forever(deadlines, durations) if visits is None else finite(deadlines, visits, durations)


def valid(deadlines, visits, schedule, durations=1):
    """Whether `schedule`, one task a slot, is a finite schedule or (for visits None) a cycle."""
    durations, schedule = _expand(durations, len(deadlines)), list(schedule)
    starts, slot = [[] for _ in deadlines], 0
    while slot < len(schedule):
        task = schedule[slot]
        if task == -1 and visits is None:
            slot += 1
        elif (
            0 <= task < len(deadlines) and schedule[slot : slot + durations[task]] == [task] * durations[task]
        ):
            starts[task].append(slot + 1)
            slot += durations[task]
        else:
            return False
    if not all(starts) or (visits is not None and tuple(map(len, starts)) != _expand(visits, len(deadlines))):
        return False
    return all(
        b - a <= deadline
        for deadline, mine in zip(deadlines, starts, strict=True)
        for a, b in zip([mine[-1] - len(schedule) if visits is None else 0, *mine], mine, strict=False)
    )


def matchable(deadlines, positions, targets):
    """Whether each position can get a deadline d >= a and a target t <= d + a of its own."""

    @cache
    def completes(free_deadlines, free_targets):
        if not free_deadlines:
            return True
        position = positions[len(free_deadlines) - 1]
        return any(
            completes(_without(free_deadlines, deadline), _without(free_targets, target))
            for deadline in set(free_deadlines)
            for target in set(free_targets)
            if deadline >= position and deadline + position >= target
        )

    return completes(tuple(deadlines), tuple(targets))


def _without(values, value):
    index = values.index(value)
    return values[:index] + values[index + 1 :]


def cycle_lengths(deadlines, longest, durations=1):
    """The lengths up to `longest` of the valid cycles without idle slots."""
    durations = _expand(durations, len(deadlines))
    found, sequences = set(), [[]]
    while sequences:
        slots = sequences.pop()
        if valid(deadlines, None, slots, durations):
            found.add(len(slots))
        for task, duration in enumerate(durations):
            longer = slots + [task] * duration
            in_time = all(
                i in longer[-deadline - durations[task] :] or len(longer) < deadline + durations[task]
                for i, deadline in enumerate(deadlines)
            )
            if len(longer) <= longest and in_time:
                sequences.append(longer)
    return found


def spaced_feasible(deadlines, visits, durations, min_gaps):
    """Whether a schedule with idle slots keeps every gap from its minimum gap to its deadline."""
    size = len(deadlines)

    def moves(waits):
        """Each task that may start, or None to idle, with the waits after that. A first wait is negative."""
        for task in [*range(size), None]:
            if task is None or (waits[task] is not None and not 0 < waits[task] < min_gaps[task]):
                slots = 1 if task is None else durations[task]
                yield (
                    task,
                    [
                        slots if i == task else w and w + (slots if w > 0 else -slots)
                        for i, w in enumerate(waits)
                    ],
                )

    def in_time(waits):
        return all(abs(wait or 0) <= deadline for wait, deadline in zip(waits, deadlines, strict=True))

    @cache
    def completes(waits, left):
        for task, after in moves(waits):
            rest = tuple(count - (i == task) for i, count in enumerate(left))
            after = tuple(wait if count else None for wait, count in zip(after, rest, strict=True))
            if in_time(after) and (not any(rest) or completes(after, rest)):
                return True
        return False

    if visits is not None:
        return completes((-1,) * size, _expand(visits, size))
    following = {
        waits: {tuple(after) for _, after in moves(waits)}
        for waits in product(*(range(1, d + 1) for d in deadlines))
    }
    alive = set(following)
    while (kept := {waits for waits in alive if following[waits] & alive}) != alive:
        alive = kept
    return bool(alive)


def gaps_of(schedule, durations, cyclic):
    """Each task's starts, from 0, and the gaps between them. None if a visit is cut short."""
    schedule, starts, slot = list(schedule), [[] for _ in durations], 0
    while slot < len(schedule):
        task = schedule[slot]
        if task != -1 and schedule[slot : slot + durations[task]] != [task] * durations[task]:
            return None
        if task != -1:
            starts[task].append(slot)
        slot += 1 if task == -1 else durations[task]
    around = [[*mine, *(start + len(schedule) for start in mine[: int(cyclic)])] for mine in starts]
    return [(mine, [b - a for a, b in pairwise(more)]) for mine, more in zip(starts, around, strict=True)]


def spaced_valid(deadlines, visits, durations, min_gaps, schedule):
    """Whether `schedule`, with -1 for an idle slot, keeps every gap from its minimum gap to its deadline."""
    found = gaps_of(schedule, durations, visits is None)
    return found is not None and all(
        starts
        and starts[0] < deadlines[task]
        and (visits is None or len(starts) == _expand(visits, len(deadlines))[task])
        and all(min_gaps[task] <= gap <= deadlines[task] for gap in gaps)
        for task, (starts, gaps) in enumerate(found)
    )


def spaced_cycles(deadlines, durations, min_gaps, length):
    """Every valid cycle of this length that begins with a visit of task 0."""
    sequences = [[0] * durations[0]]
    while sequences:
        slots = sequences.pop()
        if len(slots) == length and spaced_valid(deadlines, None, durations, min_gaps, slots):
            yield slots
        promising = all(
            len(slots) - (starts or [-1])[-1] <= deadlines[task]
            and min(gaps, default=length) >= min_gaps[task]
            for task, (starts, gaps) in enumerate(gaps_of(slots, durations, False))
        )
        if promising and len(slots) < length:
            sequences += [slots + [task] * held for task, held in [(-1, 1), *enumerate(durations)]]


def held_slots(period, duration, offset, length):
    """The slots of a cycle that a task holds, as a set."""
    return {
        (start + slot) % length
        for start in range(offset, offset + length, period)
        for slot in range(duration)
    }


def offsets_valid(periods, durations, offsets):
    """Whether no slot of the hyperperiod is held twice."""
    length = lcm(*periods)
    held = [held_slots(*task, length) for task in zip(periods, durations, offsets, strict=True)]
    busy = sum(length // period * duration for period, duration in zip(periods, durations, strict=True))
    return len(set().union(*held)) == busy and all(0 <= o < p for o, p in zip(offsets, periods, strict=True))


def apart(periods, durations, offsets):
    """Whether no two tasks meet, by their pairs alone: for a hyperperiod too long to walk."""
    tasks = zip(periods, durations, offsets, strict=True)
    return all(c <= (u - o) % gcd(p, q) <= gcd(p, q) - e for (p, c, o), (q, e, u) in combinations(tasks, 2))


def offsets_exist(periods, durations):
    """Whether some offsets are valid, by trying each task's in turn over the hyperperiod."""
    length = lcm(*periods)
    tasks = sorted(zip(periods, durations, strict=True))
    options = [[sum(1 << slot for slot in held_slots(p, c, o, length)) for o in range(p)] for p, c in tasks]

    @cache
    def completes(task, taken):
        return task == len(tasks) or any(
            not mine & taken and completes(task + 1, taken | mine) for mine in options[task]
        )

    return all(duration <= period for period, duration in tasks) and completes(1, options[0][0])


def covers(periods, cycle):
    """Whether the cycle fills every slot with tasks that rest for their periods."""
    size = len(cycle)
    return size > 0 and all(
        0 <= task < len(periods)
        and all(cycle[(slot + gap) % size] != task for gap in range(1, periods[task]))
        for slot, task in enumerate(cycle)
    )


def coverable(periods):
    """Drop the states of rests that have no move to another, until none is dropped."""
    alive = set(product(*map(range, periods)))

    def after(rests, task):
        return tuple(periods[i] - 1 if i == task else max(rest - 1, 0) for i, rest in enumerate(rests))

    while dead := {s for s in alive if not any(not s[i] and after(s, i) in alive for i in range(len(s)))}:
        alive -= dead
    return bool(alive)


def weighted_gap(weights, cycle):
    """The greatest weight times cyclic gap; None unless every task is served."""
    if set(cycle) != set(range(len(weights))):
        return None
    twice = [*cycle, *cycle]
    return max(weights[task] * (twice.index(task, slot + 1) - slot) for slot, task in enumerate(cycle))


def least_weighted_gap(weights, longest):
    cycles = ((0, *rest) for size in range(longest) for rest in product(range(len(weights)), repeat=size))
    return min(filter(None, (weighted_gap(weights, cycle) for cycle in cycles)), default=None)
