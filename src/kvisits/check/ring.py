"""A ring: the record of a search that finds no cycle of one length.

Slots count from 0, and the cycle is turned so that the last task starts in slot 0. A state stands for the
beginning of a cycle. The checker lists its moves, and the steps dispose of each: it leads to an overload, or
to a state that is listed next, or to one that is no better than a listed state of the same slot. Every move
takes time, so a cycle would end in a listed state with no slot left, and none is listed.

The deadlines are capped at the length L, and the n tasks sorted by deadline, duration and minimum gap. A
state has the slots used, and each task's first start and latest next start. Move i serves task i, and move n
idles, which only minimum gaps call for. The checker leaves out those that pass a deadline, break a minimum
gap, or leave too few slots for the visits still needed, and equal tasks make their first visits in order.
Each step is 4 * value + kind, depth first:

- Kind 0, value 0: the state has no move left.
- Kind 0, value t: drop each move after which the work due in the state's next t slots does not fit.
- Kind 1, a move: its state is listed, and that state's steps come next. It may not end the cycle.
- Kind 2, a move: its state is no better than the listed one whose index is the next step. As many slots are
  used, and no task is due later or first started sooner; a task of deadline L need only have started there if
  it has here. Under minimum gaps the first starts are equal, and no task may return sooner.
- Kind 3, a move: the cycle's last t slots, with t the next step, cannot hold the visits that lead up to the
  next cycle's first ones.
"""

from collections.abc import Callable, Iterator
from operator import ge, le
from typing import NamedTuple

from kvisits.check.fields import Rejected, demand, next_step
from kvisits.values import Poll

Task = tuple[int, int, int]  # deadline, duration, and a minimum gap of at least the duration
TIGHT, LISTED, COVERED, CROWDED = range(4)  # a step is 4 * value + kind; a step of 0 closes a state
BYTES_PER_STATE, BYTES_PER_TASK = 400, 56  # with a listed state's open moves


class State(NamedTuple):
    """The slots before `now` are settled."""

    now: int
    spare: int  # the slots left, less those of the visits that are still needed
    dues: list[int]  # the latest slot for each task's next start
    firsts: list[int]  # each task's first start, or the cycle's length if that is yet to come


class Ring:
    """The cycles of one length, which counting must allow. Move i serves task i, and one more idles."""

    def __init__(self, tasks: list[Task], length: int) -> None:
        self.tasks = sorted((min(deadline, length), duration, least) for deadline, duration, least in tasks)
        self.length, self.idle = length, len(tasks)
        self.spaced = any(least > duration for _, duration, least in tasks)
        self.once = sum(deadline < length for deadline, _, _ in self.tasks)  # the rest need one visit
        self.twins = [task == other for task, other in zip(self.tasks, [None, *self.tasks], strict=False)]
        spare = length + sum(-length // deadline * duration for deadline, duration, _ in self.tasks)
        self.start = State(0, spare, [deadline - 1 for deadline, _, _ in self.tasks], [length] * len(tasks))

    def replay(self, stream: Iterator[int], poll: Poll, reserve: Callable[[int], None]) -> None:
        """Follow the steps through every move of every listed state, or raise Rejected."""
        state, length, size = self.start, self.length, len(self.tasks)
        moves, listed, stack = [size - 1], list[State](), list[tuple[State, list[int]]]()
        for step in stream:
            if not step:
                demand(not moves, "a state is closed while it has a move")
                if not stack:
                    return
                state, moves = stack.pop()
                continue
            poll()
            value, kind = step >> 2, step & 3
            if kind == TIGHT:
                moves = self._not_overloading(state, moves, state.now + value)
                continue
            demand(value in moves, "a step names a move that is not open")
            moves.remove(value)
            after = self._after(state, value)
            if kind == LISTED:
                demand(after.now < length, "a sequence of moves completes a cycle")
                listed.append(after)
                reserve(len(listed) * (BYTES_PER_STATE + BYTES_PER_TASK * size))
                stack.append((state, moves))
                state, moves = after, self._moves(after)
            elif kind == COVERED:
                index = next_step(stream)
                covered = index < len(listed) and self._no_better(after, listed[index])
                demand(covered, "a state is referred to a listed state that does not cover it")
            else:
                demand(self._crowded(after, next_step(stream)), "a state said to be crowded is not")
        raise Rejected("the steps end before every move is covered")

    def _moves(self, state: State) -> list[int]:
        """The moves that pass no deadline, keep the minimum gaps, and leave room for the visits still needed.

        Equal tasks make their first visits in order.
        """
        (now, spare, dues, firsts), length, moves = state, self.length, []
        soonest, second = sorted([*dues, 3 * length])[:2]
        for i, (deadline, duration, least) in enumerate(self.tasks):
            due, first = dues[i], firsts[i]
            if now + duration > (second if due == soonest else soonest):
                continue
            if first == length:
                if not self.twins[i] or firsts[i - 1] < length:
                    moves.append(i)
            elif (spare >= duration or (length + first - now - 1) % deadline >= due - now) and (
                not self.spaced or due - deadline + least <= now <= length + first - least
            ):
                moves.append(i)
        if self.spaced and spare and now < soonest:
            moves.append(self.idle)
        return moves

    def _after(self, state: State, move: int) -> State:
        """A task that starts in slot s needs (length + first - s - 1) // deadline further visits."""
        now, spare, dues, firsts = state
        if move == self.idle:
            return State(now + 1, spare - 1, dues, firsts)
        deadline, duration, _ = self.tasks[move]
        if firsts[move] == self.length:
            firsts = firsts.copy()
            firsts[move] = now
        elif (self.length + firsts[move] - now - 1) % deadline < dues[move] - now:  # as many as before
            spare -= duration
        dues = dues.copy()
        dues[move] = now + deadline
        return State(now + duration, spare, dues, firsts)

    def _not_overloading(self, state: State, moves: list[int], end: int) -> list[int]:
        """The moves after which the work that must be finished before slot `end` still fits."""
        span, kept = end - state.now, []
        work = [
            ((end - duration - due) // deadline + 1) * duration if due + duration <= end else 0
            for (deadline, duration, _), due in zip(self.tasks, state.dues, strict=True)
        ]
        room = span - sum(work)
        for move in moves:
            if move == self.idle:
                fits = room >= 1
            else:
                deadline, duration, _ = self.tasks[move]
                fits = span < duration or ((span - duration) // deadline + 1) * duration - work[move] <= room
            if fits:
                kept.append(move)
        return kept

    def _crowded(self, state: State, slots: int) -> bool:
        """Whether the cycle's last slots cannot hold the visits that lead up to the next cycle's first."""
        pairs = zip(self.tasks, state.firsts, strict=True)
        return slots < sum(
            [(slots + min(first, state.now)) // d * duration for (d, duration, _), first in pairs]
        )

    def _no_better(self, state: State, other: State) -> bool:
        """Whether every way to complete the cycle from `state` completes it from `other`."""
        if state.now != other.now:
            return False
        if not self.spaced:
            once = self.once  # for these it matters only whether they have been served
            return (
                all(map(le, state.dues[:once], other.dues))
                and all(map(ge, state.firsts[:once], other.firsts))
                and all(
                    first == self.length or theirs < self.length
                    for first, theirs in zip(state.firsts[once:], other.firsts[once:], strict=True)
                )
            )
        return (
            state.firsts == other.firsts
            and all(map(le, state.dues, other.dues))
            and all(
                due == theirs or theirs - deadline + least <= state.now
                for (deadline, _, least), due, theirs in zip(self.tasks, state.dues, other.dues, strict=True)
            )
        )
