"""Exact periods that no offsets fit.

Whether two tasks meet depends on their offsets modulo the greatest common divisor of their periods only. So
each period may be replaced by the least common multiple of its divisors in common with the others.

`clash` and `windings` need two or more tasks whose minimum gaps equal their deadlines, forever. `clash` has
no further keys: the sum of duration / reduced period exceeds 1.

`windings` has a step for each node, depth first: i * n + j, naming two of the n `tasks` by their places i < j
in that list. With g their divisor, offset j less offset i lies from k * g + duration i to (k + 1) * g -
duration j, for some k. The checker keeps the tightest bounds on all differences, and follows each k that they
allow, in rising order. At the start, each offset is below the greatest common divisor of its period and the
least common multiple of the earlier ones, and equal neighbours are in order.

In a `fence`, the first of `tasks` has an exact period p and a duration c, and so leaves w = p - c slots
between two visits. With k as `parts`, a visit of e slots counts floor(e * k / (w + 1)), and those in one such
stretch count at most k - 1. The other tasks' counts, over their deadlines, add up to more than (k - 1) / p.
"""

from collections.abc import Callable, Iterator
from math import gcd, lcm
from typing import Any

from kvisits.check.fields import CitedTasks, Rejected, demand, integer, next_step, steps
from kvisits.check.overload import density_excess
from kvisits.values import Poll

Bounds = list[list[int]]  # [i][j] is the most by which offset j can exceed offset i

MAX_WOUND = 100


def check_clash(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """At the reduced periods, the density exceeds 1."""
    periods = _reduced(tasks, poll)
    frame = lcm(*set(periods))
    busy = sum(frame // period * duration for period, duration in zip(periods, tasks.durations, strict=True))
    demand(busy > frame, "the visits fit in the common divisors of their periods")
    return "the visits do not fit in the common divisors of their periods"


def check_windings(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """Each step names two tasks, and each way in which their offsets can differ leads to a further step.

    A pair that has no such way within the bounds so far ends the branch.
    """
    demand(len(tasks.deadlines) <= MAX_WOUND, f"it speaks of more than {MAX_WOUND} tasks")
    periods, durations = _reduced(tasks, poll), tasks.durations
    return replay(_first_bounds(periods, durations), periods, durations, lambda *_: True, certificate, poll)


def replay(
    first: Bounds,
    periods: list[int],
    durations: list[int],
    apart: Callable[[int, int], bool],
    certificate: dict[str, Any],
    poll: Poll,
) -> str:
    """Follow the steps from these bounds. Each must name two tasks that must keep `apart`."""
    size, stream = len(first), steps(certificate)

    def branches(bounds: Bounds, i: int, j: int) -> Iterator[Bounds]:
        g = gcd(periods[i], periods[j])
        for k in range(-bounds[j][i] // g, bounds[i][j] // g + 1) if durations[i] + durations[j] <= g else ():
            low, high = k * g + durations[i], (k + 1) * g - durations[j]
            if low <= bounds[i][j] and high >= -bounds[j][i]:
                yield _bounded(_bounded(bounds, i, j, high), j, i, -low)

    stack, nodes = [iter([first])], 0
    while stack:
        poll()
        if (bounds := next(stack[-1], None)) is None:
            stack.pop()
            continue
        i, j = divmod(next_step(stream), size)
        demand(i < j < len(periods), "a step does not name two tasks in order")
        demand(apart(i, j), "a step names two tasks whose offsets may meet")
        stack.append(branches(bounds, i, j))
        nodes += 1
    return f"each of {nodes:,} branches on the order of two tasks ends with two that meet"


def check_fence(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """The first task keeps its period, and leaves windows between its visits. The others do not fit in those.

    Cut a window of w slots into `parts` equal parts of a little more than w / parts. The visits in one window
    hold fewer than `parts` of them whole.
    """
    (period, *deadlines), (held, *durations) = tasks.deadlines, tasks.durations
    exact = tasks.visits is None and tasks.min_gaps is not None and tasks.min_gaps[0] == period
    demand(exact and held < period, "its first task must keep an exact period forever, and leave room")
    parts = integer(certificate, "parts", 2)
    whole = [duration * parts // (period - held + 1) * period for duration in durations]
    excess = density_excess([deadline * (parts - 1) for deadline in deadlines], whole, poll)
    demand(excess > 0, "the long visits fit in the windows")
    return "the long visits do not fit in the windows between the visits of one task"


def _reduced(tasks: CitedTasks, poll: Poll) -> list[int]:
    if tasks.visits is not None or tasks.min_gaps != tasks.deadlines or len(tasks.deadlines) < 2:
        raise Rejected("it needs two or more tasks that keep exact periods forever")
    earlier = shared = 1
    for period in tasks.deadlines:
        poll()
        earlier, shared = lcm(earlier, period), lcm(shared, gcd(earlier, period))
    return [gcd(period, shared) for period in tasks.deadlines]


def _first_bounds(periods: list[int], durations: list[int]) -> Bounds:
    """The bounds that the lexicographically least offsets obey.

    A shift by a multiple of all earlier periods moves no earlier task, and equal neighbours can swap.
    """
    latest, earlier = [], 1
    for period in periods:
        latest.append(gcd(period, earlier) - 1)
        earlier = lcm(earlier, period)
    bounds = [[0 if i == j else most for j, most in enumerate(latest)] for i in range(len(periods))]
    for j in range(1, len(periods)):
        if (periods[j], durations[j]) == (periods[j - 1], durations[j - 1]):
            bounds = _bounded(bounds, j, j - 1, 0)
    return bounds


def _bounded(bounds: Bounds, i: int, j: int, most: int) -> Bounds:
    """The bounds with all that follows if offset j exceeds offset i by at most `most`."""
    return [
        [min(old, row[i] + most + onward) for old, onward in zip(row, bounds[j], strict=True)]
        if row[i] + most < row[j]
        else row
        for row in bounds
    ]
