"""Lengths: no cycle has fewer slots than some bound, or just so many.

Counting rules out most lengths. A cycle of L slots has at least ceil(L / deadline) visits of each task, which
must fit in L slots with their durations, and with their minimum gaps. Each length that is left needs a ring,
the record of a search through all cycles of that length. Without minimum gaps only cycles that never idle
matter, since closing up the others makes them shorter.

`lengths` has a `bound`, in slots or units, and takes neither `tasks` nor `visits`, nor `unit` if a minimum
gap binds. It proves a result's `length_bound`, and "infeasible" under a `max_length` below the bound. It is
invalid for a greater claim, for "infeasible" without `max_length`, and where `any_length` is infeasible.
Every exact period must divide L. Each length that is left has an object in the list `rings`, with that
`length` and the `steps` of check/ring.py.

A ring with `loose` replaces each task whose deadline is at least that by ceil(L / deadline) tasks of deadline
L and the same duration, 10,000 at most. Their visits may come anywhere, so the other tasks alone must be at
fault. Minimum gaps exclude it.

`fixed length` is about the result's `fixed_length`. If counting allows that, `rings` has one ring. If every
visit is longer than one slot, no minimum gap binds and a slot could idle, it has a second, with one more task
of duration 1 and that deadline.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from math import lcm
from typing import Any

from kvisits.check.fields import MAX_STEPS, CitedTasks, Rejected, demand, integer, steps
from kvisits.check.ring import Ring, Task
from kvisits.model import Instance
from kvisits.values import Poll

MOST_LOOSE = 10_000


def check_lengths(
    tasks: CitedTasks, certificate: dict[str, Any], poll: Poll, reserve: Callable[[int], None]
) -> int:
    """Return the length that no cycle is below, or raise Rejected."""
    demand(tasks.visits is None, "only a perpetual instance has cycles")
    bound, rings = integer(certificate, "bound", 1), certificate.get("rings", [])
    if not isinstance(rings, list) or not all(isinstance(ring, dict) for ring in rings):
        raise Rejected("'rings' must be a list of objects")
    recorded = {integer(ring, "length", 1): ring for ring in rings}
    least = map(max, tasks.durations, tasks.min_gaps or tasks.durations)
    rows = list(zip(tasks.deadlines, tasks.durations, least, strict=True))
    for length in _not_counted_out(Counter(rows), bound, poll):
        demand(length in recorded, f"neither counting nor a ring rules out a length of {length:,}")
        ring = recorded[length]
        loosened = _loosened(rows, length, integer(ring, "loose", 1)) if "loose" in ring else rows
        Ring(loosened, length).replay(steps(ring), poll, reserve)
    return bound


def check_fixed_length(
    instance: Instance,
    length: int,
    certificate: dict[str, Any],
    poll: Poll,
    reserve: Callable[[int], None],
) -> str:
    """Return why no cycle has just this length, or raise Rejected.

    A ring idles only among minimum gaps. Without those, a visit of one slot could take any idle slot, and if
    there is no such visit, a second ring has one more task to stand for idling.
    """
    demand(
        instance.visits is None and not instance.system, "only perpetual tasks on one resource have a cycle"
    )
    durations = instance.durations.tolist()
    gaps = map(max, durations, instance.times("min_gaps").tolist())
    rows: list[Task] = list(zip(instance.deadlines.tolist(), durations, gaps, strict=True))
    if (needed := fewest_busy(instance, length)) > length:
        return f"its visits would need {needed:,}"
    if any(-(-length // deadline) * least > length for deadline, _, least in rows):
        return "the gaps of some task cannot add up to that"
    cases = [rows]
    if needed < length and all(least == duration > 1 for _, duration, least in rows):
        cases.append([*rows, (length, 1, 1)])
    rings = certificate.get("rings")
    if (
        not isinstance(rings, list)
        or len(rings) != len(cases)
        or not all(isinstance(own, dict) for own in rings)
    ):
        raise Rejected(f"counting allows the length, so 'rings' must be a list of {len(cases)}")
    for tasks, ring in zip(cases, rings, strict=True):
        Ring(tasks, length).replay(steps(ring), poll, reserve)
    return "every order of visits breaks a gap"


def fewest_busy(instance: Instance, length: int) -> int:
    """The slots that the visits of a cycle of this length hold at least."""
    pairs = zip(instance.deadlines.tolist(), instance.durations.tolist(), strict=True)
    return sum(-(-length // deadline) * duration for deadline, duration in pairs)


def _loosened(rows: list[Task], length: int, loose: int) -> list[Task]:
    """The tasks, with one that may come anywhere for each visit that a deadline from `loose` up needs."""
    demand(all(least == duration for _, duration, least in rows), "'loose' does not apply to minimum gaps")
    slow = [(-(-length // deadline), duration) for deadline, duration, _ in rows if deadline >= loose]
    demand(sum(visits for visits, _ in slow) <= MOST_LOOSE, f"over {MOST_LOOSE:,} visits are loose")
    anywhere = [(length, duration, duration) for visits, duration in slow for _ in range(visits)]
    return [row for row in rows if row[0] < loose] + anywhere


def _not_counted_out(kinds: Counter[Task], bound: int, poll: Poll) -> Iterator[int]:
    """The lengths below `bound` that hold the visits they need. Longer ones need no fewer, so it can leap."""
    common = 1  # of the exact periods, each of which divides the length
    for deadline, _, least in kinds:
        if least == deadline and (common := lcm(common, deadline)) >= bound:
            return
    work = [(deadline, duration * copies) for (deadline, duration, _), copies in kinds.items()]
    gaps = [(deadline, least) for deadline, duration, least in kinds if least > duration]
    length = common
    for _ in range(MAX_STEPS):
        if length >= bound:
            return
        poll()
        needed = -sum([-length // deadline * slots for deadline, slots in work])
        if needed <= length:
            needed = -min([-length // deadline * least for deadline, least in gaps], default=0)
        if needed <= length:
            yield length
        length = -(-max(needed, length + 1) // common) * common
    raise Rejected(f"counting up to its bound takes more than {MAX_STEPS:,} steps")
