"""Room: the most urgent tasks leave at most `free` in `of` slots to the others, whose density is higher.

A move serves an urgent task or leaves a slot free. It gains `of` for a free slot, and pays `free` for every
slot that it takes. No move may gain more than the potential falls, and no potential is negative, so the gains
of a schedule are bounded. Yet the others' visits would make them grow without end.

A state has the slack of each urgent task but the last, and a potential for each slack of the last.

The urgent tasks are the first `urgent`, by deadline and then duration. Of equal ones, that with the least
slack is served, and goes behind the others. The checker lists the states that can be reached from the
deadlines, in lexicographic order. For each, the steps give the potential when the last task has a slack of 1,
and then its rise with each further slot of slack, up to that task's deadline.
"""

from array import array
from collections.abc import Callable, Iterator
from itertools import accumulate, groupby
from operator import sub
from typing import Any

from kvisits.check.fields import CitedTasks, demand, integer, step_list
from kvisits.check.overload import density_excess
from kvisits.values import Poll

State = tuple[int, ...]
MOST_URGENT = 64
BYTES_PER_STATE = 400  # beside its slacks and potentials


def check_room(
    tasks: CitedTasks, certificate: dict[str, Any], poll: Poll, reserve: Callable[[int], None]
) -> str:
    """Compare the share with the other tasks' density, and try every move of every state."""
    demand(tasks.visits is None, "it refutes only perpetual tasks")
    size = integer(certificate, "urgent", 2)
    free, of = integer(certificate, "free", 0), integer(certificate, "of", 1)
    demand(size < len(tasks.deadlines), "'urgent' leaves no other task")
    demand(size <= MOST_URGENT, f"'urgent' is above {MOST_URGENT}")
    ordered = sorted(zip(tasks.deadlines, tasks.durations, strict=True))
    deadlines, durations = map(list, zip(*ordered[size:], (of, of - free), strict=True))
    demand(density_excess(deadlines, durations, poll) > 0, f"the other tasks need at most {free}/{of}")
    *quick, (deadline, duration) = ordered[:size]
    kinds = [(*task, len(list(equals))) for task, equals in groupby(quick)]
    rises = step_list(certificate)

    def moves(state: State) -> Iterator[tuple[State, int, int]]:
        """The state reached, the slots taken and the gain, for a free slot and the visits of `quick`."""
        if waited := _wait(state, 1):
            yield waited, 1, of - free
        first = 0
        for own, slots, copies in kinds:  # of equal tasks, the one with the least slack may as well go first
            end = first + copies
            if after := _wait((*state[:first], *state[first + 1 : end], own + 1, *state[end:]), slots):
                yield after, slots, -free * slots
            first = end

    states = [tuple(own for own, _ in quick)]
    seen = set(states)
    for state in states:
        poll()
        demand(len(states) * deadline <= len(rises), "the steps end before every state has its potentials")
        reserve(4 * len(rises) + len(states) * (BYTES_PER_STATE + 8 * (size + deadline)))
        for after in (*(move[0] for move in moves(state)), _wait(state, duration)):
            if after and after not in seen:
                seen.add(after)
                states.append(after)
    demand(len(states) * deadline == len(rises), "the steps go on after the last state")
    potentials = {}  # at index i, the last task has slack i + 1
    for index, state in enumerate(sorted(states)):
        poll()
        potentials[state] = array("Q", accumulate(rises[index * deadline : (index + 1) * deadline]))
    for state, own in potentials.items():
        poll()
        for after, slots, gain in moves(state):
            fall = min(map(sub, own[slots:], potentials[after]), default=gain)
            demand(fall >= gain, "a move gains more than the potential falls")
        if duration <= deadline and (after := _wait(state, duration)):
            fall = min(own) - potentials[after][deadline - duration]
            demand(fall >= -free * duration, "a move gains more than the potential falls")
    return (
        f"potentials on {len(rises):,} states show that the {size} most urgent tasks leave at most "
        f"{free}/{of} of the slots free, and the others need more"
    )


def _wait(state: State, slots: int) -> State:
    """The slacks after so many slots, or nothing if a deadline passes."""
    return tuple([slack - slots for slack in state]) if min(state) > slots else ()
