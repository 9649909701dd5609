"""Certificates of infeasibility and of length bounds, checked in plain Python with exact integers."""

from collections.abc import Callable
from functools import partial
from itertools import repeat
from typing import Any

from kvisits.check.branches import check_branches
from kvisits.check.exhaustion import check_exhaustion
from kvisits.check.fields import CitedTasks, Rejected, cited, demand, integer
from kvisits.check.lengths import check_lengths
from kvisits.check.nogoods import check_nogoods
from kvisits.check.overload import check_density, check_overload
from kvisits.check.periods import check_clash, check_fence, check_windings
from kvisits.check.prices import check_prices
from kvisits.check.room import check_room
from kvisits.check.system_proofs import SYSTEM_CHECKS, on_its_resource
from kvisits.check.weights import check_weights
from kvisits.check.windows import check_windows
from kvisits.model import Instance
from kvisits.values import Poll

LENGTHS = "lengths"  # the one kind that leaves open whether a schedule exists
REPLAYS = {"exhaustion": check_exhaustion, "windows": check_windows, "room": check_room}  # keep every state
CHECKS: dict[str, Callable[..., str]] = {
    "overload": check_overload,
    "density": check_density,
    "weights": check_weights,
    "branches": check_branches,
    "prices": check_prices,
    "nogoods": check_nogoods,
    **REPLAYS,
    "clash": check_clash,
    "windings": check_windings,
    "fence": check_fence,
}


def check_certificate(
    instance: Instance, certificate: Any, poll: Poll, reserve: Callable[[int], None]
) -> str:
    """Return what the certificate proves, in words, or raise Rejected.

    A certificate may speak of a subset of the tasks, or of their first few visits: deleting the other
    visits leaves a schedule with idle slots. The kinds that ignore minimum gaps refute the deadlines alone,
    under which idle slots can be closed up.
    """
    kind = certificate.get("kind") if isinstance(certificate, dict) else None
    demand(kind != LENGTHS, "a certificate of lengths does not rule out longer cycles")
    if not isinstance(kind, str) or kind not in CHECKS | SYSTEM_CHECKS:
        raise Rejected(f"'kind' must be one of {', '.join(CHECKS | SYSTEM_CHECKS)}")
    if kind in SYSTEM_CHECKS:
        demand(instance.visits is None, "it refutes only perpetual tasks")
        chosen = cited(certificate, len(instance))
        shown = SYSTEM_CHECKS[kind](instance.subset(chosen), certificate, poll)
        return f"no schedule exists among {len(chosen)} of the {len(instance)} tasks: {shown}"
    if instance.system:
        place, alone, own = on_its_resource(instance, certificate)
        return place + check_certificate(alone, own, poll, reserve)
    scope, part, others = "", instance, 0
    if "tasks" in certificate:
        chosen = cited(certificate, len(instance))
        scope, part = f" among {len(chosen)} of the {len(instance)} tasks", instance.subset(chosen)
        left_out = set(range(len(instance))).difference(chosen)
        others = max(instance.durations[list(left_out)].tolist(), default=0)
    tasks, unit = _in_units(part, others, certificate)
    if "visits" in certificate:
        most = integer(certificate, "visits", 1)
        demand(most < 2**63, "'visits' must be below 2^63")
        tasks = tasks._replace(visits=list(map(min, tasks.visits or repeat(most, len(part)), repeat(most))))
        scope += f" within the first {most} visits of each task"
    check = partial(REPLAYS[kind], reserve=reserve) if kind in REPLAYS else CHECKS[kind]
    counting = f"counting {unit:,} slots as one, " if unit > 1 else ""
    return f"no schedule exists{scope}: {counting}{check(tasks, certificate, poll)}"


def is_of_lengths(certificate: Any) -> bool:
    """Whether the certificate claims only that no cycle is short."""
    return isinstance(certificate, dict) and certificate.get("kind") == LENGTHS


def proved_length(instance: Instance, certificate: Any, poll: Poll, reserve: Callable[[int], None]) -> int:
    """Return the number of slots that the certificate proves no cycle to be below, or raise Rejected."""
    demand(is_of_lengths(certificate), f"the 'kind' for a length bound must be {LENGTHS}")
    demand(not {"tasks", "visits"} & certificate.keys(), "it must speak of all tasks and visits")
    poll()
    tasks, unit = _in_units(instance, 0, certificate)
    demand(unit == 1 or not instance.spaced, "with minimum gaps, a shortest cycle need not be whole units")
    return unit * check_lengths(tasks, certificate, poll, reserve)


def _in_units(instance: Instance, others: int, certificate: dict[str, Any]) -> tuple[CitedTasks, int]:
    """The tasks with time counted in the certificate's unit, and that unit.

    If the unit divides the durations and deadlines, a schedule with its starts rounded down to whole units
    is one of these tasks. A closed-up cycle has only gaps of whole units, whatever its deadlines.
    """
    deadlines, durations = instance.deadlines.tolist(), instance.durations.tolist()
    visits, gaps = (None if each is None else each.tolist() for each in (instance.visits, instance.min_gaps))
    unit = integer(certificate, "unit", 1) if "unit" in certificate else 1
    if unit > 1:
        demand(not any(duration % unit for duration in durations), "'unit' must divide every duration")
        if visits is not None or instance.spaced:
            demand(not any(deadline % unit for deadline in deadlines), "'unit' must divide every deadline")
        demand(min(deadlines) >= unit, "'unit' is above a deadline")
        deadlines, durations = ([slots // unit for slots in each] for each in (deadlines, durations))
        gaps = gaps and [gap // unit for gap in gaps]
    return CitedTasks(deadlines, durations, visits, others // unit, gaps), unit
