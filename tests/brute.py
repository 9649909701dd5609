"""Brute force written from the definitions. It shares nothing with the package."""

from functools import cache
from itertools import product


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
