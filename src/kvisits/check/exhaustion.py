"""Exhaustion: a set of states that holds the start and that no legal move escapes.

A state lists (deadline, duration, visits left, slack) for each task, sorted. A task must start within
its slack. Two steps account for each move, in depth-first order. The first names the row served. The
second says that the new state is listed next, or is overloaded, or is no better than one already listed.

A finite schedule would have to stay among the listed states until no visit is left, and no such state
is listed. A perpetual one would stay there forever, but states have ranks and each move lowers the rank.
With "spare", only the visits of one task outside the certificate, that many slots long, need lower it.

The first step is 3 * the rank of the starting state, and the second step of a move is 3 * value + kind:

- Kind 0: the state is listed, and its moves come next. The value is its rank.
- Kind 1: it is overloaded. The value is the slot, or 0 for being priced out under the key `prices`.
- Kind 2: it is no better than the listed state of that index.

Of tasks that could trade futures, as in check/nogoods.py, only the one with the least slack moves. Waiting
for the "spare" task is one more move, numbered after the last row; that refutes 2 3 x for every x at once.
The solver makes this kind only with "spare". Files of format version 1 also have it for whole instances.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from kvisits.check.fields import CitedTasks, Rejected, demand, integer, next_step, steps
from kvisits.check.overload import work_due
from kvisits.check.prices import Prices
from kvisits.values import Poll

Row = tuple[int, int, int, int]
State = list[Row]
FOREVER = 2**64  # visits left of a perpetual task: never counted down, and more than any step's slot
LISTED, OVERLOADED = 0, 1  # a step is 3 * value + kind; the third kind refers to a listed state
BYTES_PER_ROW = 200

R = TypeVar("R", bound=tuple[int, ...])


class Rules(NamedTuple, Generic[R]):
    """What a replay needs to know of states whose rows are of type R."""

    moves: Callable[[list[R], int], dict[int, tuple[list[R], int, bool]]]
    overloaded: Callable[[list[R], int, int], object]  # by a step's value, after so many slots
    finished: Callable[[list[R]], bool]
    no_better: Callable[[list[R], list[R]], bool]


def check_exhaustion(
    tasks: CitedTasks, certificate: dict[str, Any], poll: Poll, reserve: Callable[[int], None]
) -> str:
    """Replay the steps from the state in which every task has its whole deadline as slack."""
    prices = Prices(tasks, certificate, poll) if "prices" in certificate else None
    visits = tasks.visits or [FOREVER] * len(tasks.deadlines)
    start = sorted(zip(tasks.deadlines, tasks.durations, visits, tasks.deadlines, strict=True))

    def overloaded(state: State, slot: int, now: int) -> object:
        return work_due(state, slot) > slot if slot else prices and prices.exceeded(state, now)

    return replay(tasks, certificate, poll, reserve, start, Rules(_moves, overloaded, _finished, _no_better))


def replay(
    tasks: CitedTasks,
    certificate: dict[str, Any],
    poll: Poll,
    reserve: Callable[[int], None],
    start: list[R],
    rules: Rules[R],
) -> str:
    """Follow the steps through every move of every listed state."""
    spare = integer(certificate, "spare", 1) if "spare" in certificate else 0
    demand(
        not spare or (spare <= tasks.others and not tasks.visits),
        "no perpetual task outside needs 'spare' slots",
    )
    stream = steps(certificate)
    listed = [(start, next_step(stream) // 3)]
    shared: dict[R, R] = {}  # one copy of each row saves memory

    def expanded(state: list[R], depth: int) -> dict[int, tuple[list[R], int, bool]]:
        """The state's moves, if there is room for them beside the listed states and the moves still open."""
        rows = len(shared) + (depth + waiting + len(state) + 2) * (len(state) + 2)
        reserve(BYTES_PER_ROW * rows + (BYTES_PER_ROW + 8 * len(state)) * len(listed))
        return rules.moves(state, spare)

    waiting = 0
    stack = [(expanded(start, 0), listed[0][1], 0)]
    waiting = len(stack[0][0])
    while stack:
        poll()
        moves, rank, now = stack[-1]
        if not moves:
            stack.pop()
            continue
        if (move := moves.pop(next_step(stream), None)) is None:
            raise Rejected("a step names a move that is not open")
        state, duration, must_descend = move
        waiting -= 1
        value, kind = divmod(next_step(stream), 3)
        if kind == OVERLOADED:
            demand(rules.overloaded(state, value, now + duration), "a state said to be overloaded is not")
            continue
        if kind == LISTED:
            demand(not rules.finished(state), "a sequence of moves completes every visit")
            stack.append((expanded(state, len(stack)), value, now + duration))
            waiting += len(stack[-1][0])
            listed.append(([shared.setdefault(row, row) for row in state], value))
        elif value >= len(listed) or not rules.no_better(state, listed[value][0]):
            raise Rejected("a state is referred to a listed state that does not cover it")
        reached = value if kind == LISTED else listed[value][1]
        demand(tasks.visits or reached <= rank - must_descend, "a move does not lower the rank")
    ending = "keeps leaving room for the other tasks" if spare else "escapes them"
    return f"{len(listed):,} states cover every legal move, and no schedule {ending}"


def _moves(state: State, spare: int) -> dict[int, tuple[State, int, bool]]:
    """Each legal move's state, duration and duty to lower the rank, by row. The outside task comes last.

    Two tasks with the same duration and visits left can trade futures if their deadlines are equal
    or each has one visit left. Of those, only the first with the least slack need move.
    """
    urgent: dict[tuple[int, int, int], int] = {}
    for i, (deadline, duration, left, slack) in enumerate(state):
        alike = (deadline if left > 1 else 0, duration, left)
        if left and (alike not in urgent or slack < state[urgent[alike]][3]):
            urgent[alike] = i
    moves = {}
    for i in urgent.values():
        deadline, duration, left, _ = state[i]
        left -= left != FOREVER
        after = _wait(state, duration)
        after[i] = (deadline, duration, left, deadline - duration + 1 if left else 0)
        if _alive(after):
            moves[i] = sorted(after), duration, not spare
    if spare and _alive(after := _wait(state, spare)):
        moves[len(state)] = after, spare, True
    return moves


def _wait(state: State, slots: int) -> State:
    return [
        (deadline, duration, left, slack - slots if left else 0) for deadline, duration, left, slack in state
    ]


def _alive(state: State) -> bool:
    return all(slack > 0 for _, _, left, slack in state if left)


def _finished(state: State) -> bool:
    return not any(left for _, _, left, _ in state)


def _no_better(state: State, other: State) -> bool:
    """Whether each task has at least as many visits left as in `other`, and no more slack."""
    return all(a[2] >= b[2] and (a[3] <= b[3] or not b[2]) for a, b in zip(state, other, strict=True))
