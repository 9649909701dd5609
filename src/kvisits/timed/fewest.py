"""The fewest resources on which tasks can be scheduled."""

import time
from collections.abc import Callable

from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.model import Result, Status
from kvisits.model.columns import MAX_RESOURCES
from kvisits.timed.rounding import rounding_cause
from kvisits.timed.tasks import Tasks
from kvisits.values import changed

FIRST_TRY = 1.0  # seconds; an undecided count comes back with four times as long


def fewest_resources(tasks: Tasks, ask: Callable[[Tasks, float], Result], budget: Budget) -> Result:
    """The result of `ask`, which takes a time limit, on the fewest resources found. It has their bound.

    The count doubles until it works, and is then halved towards the greatest that failed or stayed undecided.
    """
    if "resources" in tasks.columns:
        raise InputError(
            "--resources min needs tasks that name no resources; in a table, give --column resource=none"
        )
    most, bound, seconds = min(len(tasks.deadlines), MAX_RESOURCES), 1, FIRST_TRY
    best: Result | None = None
    works, undecided = most + 1, True
    while undecided:
        low, undecided = bound, False
        while low < works:
            count = (low + works - 1) // 2 if best else min(max(2 * low - 2, 1), most)
            budget.report(f"trying {count:,} resource{'s' * (count > 1)}")
            result = ask(tasks.on_resources(count), max(min(seconds, budget.remaining()), 0.01))
            if result.status == Status.FEASIBLE:
                best, works = result, len(set(result.resources or ()))
                continue
            low, undecided = count + 1, undecided or result.status == Status.UNKNOWN
            if result.status == Status.INFEASIBLE and (tasks.slot or not rounding_cause(result, 0)):
                bound = low
            if not budget.remaining():
                break
        undecided, seconds = undecided and bound < works and budget.remaining() > 0.1, 4 * seconds
    if best is None and bound <= most and result.status == Status.INFEASIBLE and count < most:
        result = Result(result.instance, Status.UNKNOWN, "auto", reason="the time limit was reached")
    found = result if best is None else changed(best, resource_bound=bound)
    return changed(found, seconds=time.monotonic() - budget.started)
