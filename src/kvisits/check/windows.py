"""Exhaustion under minimum gaps: a task must also wait out its rest, and a slot may idle.

The steps are those of check/exhaustion.py. The two moves after the last row leave "spare" slots and idle.

A row is (deadline, duration, minimum gap, visits left, slack, rest). The minimum gap is at least the
duration, and is the duration for a task with one visit in all. A visit sets the rest to the minimum gap less
the duration, and a task moves only with no rest left. A state is no better than another only if no rest is
shorter. Only equal tasks with as many visits left trade futures.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from kvisits.check.exhaustion import FOREVER, Rules, replay
from kvisits.check.fields import CitedTasks, Rejected
from kvisits.check.overload import work_due
from kvisits.values import Poll


class Row(NamedTuple):
    """A task that must start within `slack` slots, and not in the first `rest` of them."""

    deadline: int
    duration: int
    least: int
    left: int
    slack: int
    rest: int


State = list[Row]


def check_windows(
    tasks: CitedTasks, certificate: dict[str, Any], poll: Poll, reserve: Callable[[int], None]
) -> str:
    """Replay the steps from the state in which every task has its whole deadline, and may start at once."""
    if tasks.min_gaps is None:
        raise Rejected("the instance has no minimum gaps")
    visits = tasks.visits or [FOREVER] * len(tasks.deadlines)
    rows = zip(tasks.deadlines, tasks.durations, tasks.min_gaps, visits, strict=True)
    start = sorted(Row(d, c, max(c, least * (left > 1)), left, d, 0) for d, c, least, left in rows)
    return replay(tasks, certificate, poll, reserve, start, Rules(_moves, _overloaded, _finished, _no_better))


def _moves(state: State, spare: int) -> dict[int, tuple[State, int, bool]]:
    """Each legal move's state, duration and duty to lower the rank.

    Two rows that differ only in slack and rest can trade futures if one is ahead in both, so that one moves.
    """
    moves = {len(state) + 1: (_wait(state, 1), 1, not spare)}
    if spare:
        moves[len(state)] = _wait(state, spare), spare, True
    for i, (deadline, duration, least, left, _, rest) in enumerate(state):
        if left and not rest and not (i and state[i - 1][:4] == state[i][:4] and not state[i - 1].rest):
            left -= left != FOREVER
            after = _wait(state, duration)
            slack, rest = (deadline - duration + 1, least - duration) if left else (0, 0)
            after[i] = Row(deadline, duration, least, left, slack, rest)
            moves[i] = sorted(after), duration, not spare
    return {i: move for i, move in moves.items() if all(row.slack > 0 for row in move[0] if row.left)}


def _wait(state: State, slots: int) -> State:
    return [
        Row(deadline, duration, least, left, slack - slots if left else 0, max(rest - slots, 0))
        for deadline, duration, least, left, slack, rest in state
    ]


def _overloaded(state: State, slot: int, now: int) -> bool:
    return work_due(((row.deadline, row.duration, row.left, row.slack) for row in state), slot) > slot


def _finished(state: State) -> bool:
    return not any(row.left for row in state)


def _no_better(state: State, other: State) -> bool:
    """Whether each task has at least as many visits left as in `other`, and a window inside its window."""
    return all(
        a.left >= b.left and (not b.left or (a.slack <= b.slack and a.rest >= b.rest))
        for a, b in zip(state, other, strict=True)
    )
