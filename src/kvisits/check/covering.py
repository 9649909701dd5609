"""The certificates that no cycle fills every slot.

`shortage` says that the density is below 1. `rests` has the steps of check/exhaustion.py, over states that
list each task's period and the slots until it may return.

All rests start at 0. A task with no rest left may move, which sets its rest to the period less 1; of equal
rows only the first does. A state is "overloaded" at t if its tasks can make fewer than t visits in the next t
slots, and no better than another if no rest is shorter. With `cap`, longer periods are lowered to it, which
only makes covering easier. Neither kind takes `tasks`, `visits` or `unit`.
"""

from collections.abc import Callable
from typing import Any

from kvisits.check.exhaustion import Rules, replay
from kvisits.check.fields import CitedTasks, demand, integer
from kvisits.check.overload import density_excess
from kvisits.values import Poll

State = list[tuple[int, int]]


def check_no_covering(
    periods: list[int], certificate: Any, poll: Poll, reserve: Callable[[int], None]
) -> str:
    """Return what the certificate proves, in words, or raise Rejected."""
    kind = certificate.get("kind") if isinstance(certificate, dict) else None
    demand(kind in ("shortage", "rests"), "for covering, 'kind' must be shortage or rests")
    tasks = CitedTasks(periods, [1] * len(periods), None, 0, periods)
    if kind == "shortage":
        demand(density_excess(periods, tasks.durations, poll) < 0, "the density is at least 1")
        return "no covering exists: the density is below 1"
    cap = integer(certificate, "cap", 1) if "cap" in certificate else max(periods)  # shorter is easier
    start = sorted((min(period, cap), 0) for period in periods)
    rules = Rules(_moves, _short, _never, _no_better)
    return f"no covering exists: {replay(tasks, certificate, poll, reserve, start, rules)}"


def _moves(state: State, spare: int) -> dict[int, tuple[State, int, bool]]:
    """Any task that has rested may take the slot. Of equal ones, the first will do."""
    waited = [(period, max(rest - 1, 0)) for period, rest in state]
    return {
        i: (sorted([*waited[:i], (period, period - 1), *waited[i + 1 :]]), 1, True)
        for i, (period, rest) in enumerate(state)
        if not rest and not (i and state[i - 1] == state[i])
    }


def _short(state: State, slots: int, now: int) -> bool:
    """Whether the tasks can make fewer visits in the next slots than there are of those."""
    return sum([(slots - rest + period - 1) // period for period, rest in state]) < slots


def _never(state: State) -> bool:
    return False


def _no_better(state: State, other: State) -> bool:
    return all(a[1] >= b[1] for a, b in zip(state, other, strict=True))
