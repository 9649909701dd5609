"""Clashes: tasks whose periods have too little in common.

If the common divisors of some periods all divide g, those tasks must keep apart on a circle of g slots, of
which a task with period p covers the share duration / gcd(p, g). So the shares add up to at most 1.
"""

import math

import numpy as np

from kvisits.engine.answer import Answer
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work
from kvisits.periodic.exact_tasks import ExactTasks

MOST_CIRCLES = 300
MOST_SHRUNK = 200


def clash(tasks: ExactTasks) -> Strategy:
    """Try every pair, and then a greedy set on each circle that a pair gives. It only refutes."""
    periods, longest = tasks.periods[tasks.kinds], tasks.durations[tasks.kinds]
    circles: set[int] = set()
    for kind, period in enumerate(periods):
        divisors = np.gcd(periods[kind:], period)
        for other in np.flatnonzero(longest[kind + 1 :] + longest[kind] > divisors[1:])[:1]:
            return refutation(tasks.pick(tasks.kinds[[kind, kind + 1 + other]]))
        if len(circles) < MOST_CIRCLES:
            new = set(np.unique(divisors)[:MOST_CIRCLES].tolist()) - circles
            circles |= new
            for circle in sorted(new):
                if crowd := (yield from _crowd(tasks, circle)):
                    return refutation((yield from _shrunk(crowd)))
        yield 20 * MICROSECOND + 60 * len(divisors)
    return refutation((yield from _shrunk(tasks))) if tasks.overfull else None


def _crowd(tasks: ExactTasks, circle: int) -> Work[ExactTasks | None]:
    """All tasks whose periods divide the circle, and the longest of other periods, if they overfill it."""
    chosen = np.flatnonzero(circle % tasks.periods == 0).tolist()
    outside = tasks.kinds[circle % tasks.periods[tasks.kinds] != 0]
    shares = tasks.durations / np.gcd(tasks.periods, circle)
    outside = outside[np.argsort(-shares[outside], kind="stable")]
    yield 30 * MICROSECOND + 60 * len(tasks)
    load = shares[chosen].sum()
    while outside.size and load <= 1 + 1e-9 < load + shares[outside].sum() + 2e-9:
        best, outside = outside[0], outside[1:]
        chosen.append(int(best))
        load += shares[best]
        outside = outside[circle % np.gcd(tasks.periods[outside], tasks.periods[best]) == 0]
        yield 15 * MICROSECOND + 60 * len(outside)
    if load < 1 or len(chosen) < 2:
        return None
    crowd = tasks.pick(np.array(chosen))
    return crowd if crowd.overfull else None


def _shrunk(crowd: ExactTasks) -> Work[ExactTasks]:
    """The crowd without the tasks that it can spare, the smallest shares first."""
    lightest = crowd.indices[
        np.argsort(crowd.durations / crowd.instance.periods[crowd.indices], kind="stable")
    ]
    for task in lightest if len(crowd) <= MOST_SHRUNK else ():
        if len(crowd) > 2 and (rest := crowd.pick(np.flatnonzero(crowd.indices != task))).overfull:
            crowd = rest
        yield 100 * MICROSECOND
    return crowd


def refutation(crowd: ExactTasks) -> Answer:
    """The refutation for tasks that overfill their frame."""
    if len(crowd) == 2:
        one, other = crowd.instance.periods[np.sort(crowd.indices)].tolist()
        cause = f"their periods, {one:,} and {other:,} slots, have no common divisor"
        if math.gcd(one, other) > 1:
            cause += f" above {crowd.frame:,}, and their visits hold {crowd.busy:,}"
    elif crowd.frame < 10**15:
        cause = (
            f"their periods have only {crowd.frame:,} slots in common, and their visits need {crowd.busy:,}"
        )
    else:
        cause = "their visits do not fit in the slots that their periods have in common"
    return crowd.refuted("clash", cause, {"kind": "clash"})
