"""Certificates of infeasibility, checked in plain Python with exact integers."""

from collections.abc import Callable
from functools import partial
from itertools import repeat
from typing import Any

from kvisits.check.branches import check_branches
from kvisits.check.exhaustion import check_exhaustion
from kvisits.check.overload import check_density, check_overload
from kvisits.check.periods import check_clash, check_windings
from kvisits.check.prices import check_prices
from kvisits.check.reading import Rejected, Tasks, demand, integer, integers
from kvisits.check.weights import check_weights
from kvisits.check.windows import check_windows
from kvisits.model import Instance

REPLAYS = {"exhaustion": check_exhaustion, "windows": check_windows}  # these keep every state
CHECKS: dict[str, Callable[..., str]] = {
    "overload": check_overload,
    "density": check_density,
    "weights": check_weights,
    "branches": check_branches,
    "prices": check_prices,
    **REPLAYS,
    "clash": check_clash,
    "windings": check_windings,
}


def check_certificate(
    instance: Instance, certificate: Any, tick: Callable[[], None], reserve: Callable[[int], None]
) -> str:
    """Return what the certificate proves, in words, or raise Rejected.

    A certificate may speak of a subset of the tasks, or of their first few visits: deleting the other
    visits leaves a schedule with idle slots. The kinds that ignore least gaps refute the deadlines alone,
    under which idle slots can be closed up.
    """
    kind = certificate.get("kind") if isinstance(certificate, dict) else None
    if not isinstance(kind, str) or kind not in CHECKS:
        raise Rejected(f"'kind' must be one of {', '.join(CHECKS)}")
    scope, part, others = "", instance, 0
    if "tasks" in certificate:
        chosen = integers(certificate, "tasks")
        demand(
            chosen and min(chosen) >= 0 and max(chosen) < len(instance),
            "'tasks' must list tasks of the instance",
        )
        demand(len(set(chosen)) == len(chosen), "'tasks' lists a task twice")
        scope, part = f" among {len(chosen)} of the {len(instance)} tasks", instance.subset(chosen)
        left_out = set(range(len(instance))).difference(chosen)
        others = max(instance.durations[list(left_out)].tolist(), default=0)
    visits = None if part.visits is None else part.visits.tolist()
    if "visits" in certificate:
        most = integer(certificate, "visits", 1)
        demand(most < 2**63, "'visits' must be below 2^63")
        visits = list(map(min, visits or repeat(most, len(part)), repeat(most)))
        scope += f" within the first {most} visits of each task"
    min_gaps = None if part.min_gaps is None else part.min_gaps.tolist()
    tasks = Tasks(part.deadlines.tolist(), part.durations.tolist(), visits, others, min_gaps)
    check = partial(REPLAYS[kind], reserve=reserve) if kind in REPLAYS else CHECKS[kind]
    return f"no schedule exists{scope}: {check(tasks, certificate, tick)}"
