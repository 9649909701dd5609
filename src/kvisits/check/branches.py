"""Branches: an exhaustive search of Position Matching, replayed.

The certificate has the `start` of check/matching.py, and one step for each node, depth first: 3 * index +
side, naming an unmatched deadline (side 0), position (1) or target (2). The checker itself lists the triples
that hold this item and waste no more than the sums allow, and follows each. A node whose top j deadlines and
positions sum below its top j targets is dead and takes no step.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from kvisits.check.fields import CitedTasks, demand, next_step, steps
from kvisits.check.matching import core
from kvisits.values import Poll

Rest = tuple[list[int], ...]  # the deadlines, positions and targets not yet matched, each sorted


def check_branches(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """Each step names one unmatched item. Every way to match it is followed, and none ever finishes."""
    stream = steps(certificate)
    stack: list[Iterator[Rest]] = [iter([core(tasks, certificate)])]
    branches = 0
    while stack:
        poll()
        rest = next(stack[-1], None)
        if rest is None:
            stack.pop()
            continue
        demand(rest[0], "a branch matches everything")
        branches += 1
        if not _top_falls_short(rest):
            index, side = divmod(next_step(stream), 3)
            demand(index < len(rest[0]), "a step names an item that is not there")
            stack.append(_children(rest, side, rest[side][index]))
    return f"all {branches:,} branches of a cluster's matching fail"


def _top_falls_short(rest: Rest) -> bool:
    """Whether, for some j, the top j deadlines and positions sum to less than the top j targets."""
    spare = 0
    for deadline, position, target in zip(*map(reversed, rest), strict=True):
        spare += deadline + position - target
        if spare < 0:
            return True
    return False


def _children(rest: Rest, side: int, item: int) -> Iterator[Rest]:
    """What is left after each triple that holds the item and wastes no more than the sums allow.

    A pair loses nothing by taking the largest target it reaches.
    """
    deadlines, positions, targets = rest
    spare = sum(deadlines) + sum(positions) - sum(targets)
    for deadline in [item] if side == 0 else sorted(set(deadlines)):
        for position in [item] if side == 1 else positions:
            reached = bisect_right(targets, deadline + position)
            target = item if side == 2 else targets[reached - 1]
            if position <= deadline and 0 <= deadline + position - target <= spare:
                child = tuple(values.copy() for values in rest)
                for values, value in zip(child, (deadline, position, target), strict=True):
                    values.remove(value)
                yield child
