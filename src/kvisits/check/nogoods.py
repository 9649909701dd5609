"""Nogoods: a list of dead states, each refuted by those before it, that ends with the start.

A nogood gives each task a slack, within which it must start, and if finite its visits made. For each task it
then has a reason why no schedule from there serves that task first.

It claims that no schedule goes on from there, nor from any state with no more slack and no more visits made.
Sort the n tasks by deadline, duration and visits. The steps hold one record a nogood: n slacks, then n counts
of visits made if the tasks are finite, then n reasons. Reason i is 0 if a deadline would pass or task i has
finished, and otherwise 3 * value + kind:

- Kind 0, value j + 1: task j could trade futures with it, has no more slack, and has a reason that is not a
  further twin.
- Kind 1, value t: the work due within t slots after the visit does not fit. For t = 0, the move is priced out
  under the key `prices`.
- Kind 2, value r: the state after the visit is no better than the nogood r records earlier.

Two tasks can trade futures if they have the same duration and visits left, and either equal deadlines or one
visit left. After its visit, a perpetual task changes places to be the last of its equals. The last nogood
must cover the start, where each slack is the deadline. References point only backwards, so no schedule goes
on forever.
"""

from collections.abc import Sequence
from itertools import compress
from operator import add, le, mul, sub
from typing import Any

from kvisits.check.exhaustion import FOREVER
from kvisits.check.fields import CitedTasks, Rejected, demand, step_list
from kvisits.check.prices import Prices
from kvisits.values import Poll

TWIN, OVERLOADED, COVERED = range(3)  # a reason is 3 * value + one of these, or 0 if a deadline would pass


def check_nogoods(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """Refute each nogood in turn."""
    prices = Prices(tasks, certificate, poll) if "prices" in certificate else None
    proof = _Proof(tasks, step_list(certificate), prices)
    firsts = range(0, len(proof.steps), proof.width)
    demand(firsts and len(proof.steps) % proof.width == 0, "the steps end within a nogood")
    for first in firsts:
        poll()
        proof.refute(first)
    start = [*proof.deadlines, *[0] * (proof.cells - proof.size)]
    demand(proof.covers(firsts[-1], start), "the last nogood is worse than the start")
    return f"{len(firsts):,} dead states cover every legal move, and no schedule escapes them"


class _Proof:
    """The tasks, sorted, and the steps that hold the nogoods."""

    def __init__(self, tasks: CitedTasks, steps: Sequence[int], prices: Prices | None) -> None:
        self.steps, self.prices, self.size = steps, prices, len(tasks.deadlines)
        rows = sorted(
            zip(tasks.deadlines, tasks.durations, tasks.visits or [FOREVER] * self.size, strict=True)
        )
        self.deadlines, self.durations, self.visits = map(list, zip(*rows, strict=True))
        self.overhangs = [duration - 1 - deadline for deadline, duration, _ in rows]
        self.finite = tasks.visits is not None
        self.cells = 2 * self.size if self.finite else self.size
        self.width = self.cells + self.size
        last = {row: task for task, row in enumerate(rows)}
        self.last_equal = [last[row] for row in rows]

    def covers(self, first: int, state: list[int]) -> bool:
        """Whether the nogood that begins at this step has no less slack and no fewer visits made."""
        return first >= 0 and all(map(le, state, self.steps[first : first + self.cells]))

    def refute(self, first: int) -> None:
        """Demand a reason against every move from the nogood that begins at this step."""
        size, steps, deadlines, durations = self.size, self.steps, self.deadlines, self.durations
        slacks, made = steps[first : first + size], steps[first + size : first + self.cells]
        reasons = steps[first + self.cells : first + self.width]
        lefts = list(map(sub, self.visits, made)) if self.finite else self.visits
        demand(min(lefts) >= 0 and any(lefts), "a nogood has no visit left")
        rows = list(zip(deadlines, map(add, slacks, self.overhangs), lefts, strict=True))
        demands: dict[int, tuple[list[int], int]] = {}  # by slot: each task's visits due, and the room left
        waiting: list[int] = []  # what each task pays at least, unless it is served first
        for task, reason in compress(enumerate(reasons), lefts):
            value, kind, duration, left = reason // 3, reason % 3, durations[task], lefts[task]
            if kind == OVERLOADED and value:
                slot = value + duration
                if slot not in demands:
                    dues = [
                        k if (due := (slot - end) // d) > k else due if due > 0 else 0 for d, end, k in rows
                    ]
                    demands[slot] = dues, slot - sum(map(mul, dues, durations))
                dues, room = demands[slot]
                due = value // deadlines[task] + 1  # this visit, and those that then fall due by the slot
                holds = duration * ((due if due < left else left) - dues[task]) > room
            elif kind == COVERED:
                after = self._after(task, slacks, lefts, made)
                holds = value > 0 and self.covers(first - value * self.width, after)
            elif kind == TWIN and 0 < value <= size:
                twin = value - 1
                alike = durations[twin] == duration and lefts[twin] == left and slacks[twin] <= slacks[task]
                refuted = reasons[twin] % 3 != TWIN or not reasons[twin]
                holds = alike and refuted and (left == 1 or deadlines[twin] == deadlines[task])
            elif kind == OVERLOADED and self.prices:
                now, least = sum(map(mul, made, durations)), self.prices.least
                tasks = zip(deadlines, durations, lefts, slacks, strict=True)
                waiting = waiting or [least(d, c, k, now + 1, now + slack) for d, c, k, slack in tasks]
                paid = sum(waiting) - waiting[task] + least(deadlines[task], duration, left, now, now + 1)
                holds = paid > self.prices.after(now)
            else:
                passed = sum(map(duration.__ge__, compress(slacks, lefts))) - (slacks[task] <= duration)
                holds = passed > 0 or (left > 1 and duration > deadlines[task])
            if not holds:
                raise Rejected(f"the reason against a move from nogood {first // self.width:,} does not hold")

    def _after(self, task: int, slacks: Sequence[int], lefts: list[int], made: Sequence[int]) -> list[int]:
        """The state after a visit. A perpetual task then changes places to be the last of its equals."""
        duration = self.durations[task]
        state, fresh = [slack - duration for slack in slacks], self.deadlines[task] - duration + 1
        if self.finite:
            state += made
            state[task] = fresh if lefts[task] > 1 else 0
            state[self.size + task] += 1
        else:
            del state[task]
            state.insert(self.last_equal[task], fresh)
        return state
