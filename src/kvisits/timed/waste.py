"""What would help a plan that is far busier than its rates need."""

from collections.abc import Callable
from contextlib import suppress

from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.model import Result, Status
from kvisits.model.shares import written_periods
from kvisits.timed.service import busy_share
from kvisits.timed.tasks import Tasks

WASTEFUL = 0.1  # of the time, busy without need
FULL = 0.9  # from here on, time that is lost to rounding counts too
TOLERANCES = "10%", "25%", "50%"
MOST_SECONDS = 2.0  # for each


def waste(result: Result, tasks: Tasks, plan: Callable[[Tasks, float], Result], budget: Budget) -> str | None:
    """What to say of a wasteful plan. `plan` tries other tasks at the same slot, within so many seconds.

    The note names a shorter slot or a longer cycle if that is the main cause, and else the least of
    TOLERANCES that saves two thirds of the waste.
    """
    instance, timing = result.instance, result.instance.timing
    if result.status != Status.FEASIBLE or instance.visits is not None or instance.shares is not None:
        return None
    durations, resources = timing and timing.times.get("durations"), len(instance.resource_names) or 1
    held = (
        [own / float(timing.slot) for own in durations.floats] if timing and durations else instance.durations
    )
    needed, busy = float((held / written_periods(instance)).sum()) / resources, busy_share(result)
    rounded = float((instance.durations / instance.periods).sum()) / resources
    if busy - (needed if busy > FULL else rounded) < WASTEFUL:
        return None
    facts = f"{busy:.0%} of the slots are busy, and the rates need {needed:.0%}"
    if rounded - needed > busy - rounded:
        return f"{facts}: a shorter slot rounds the times less"
    if length := result.length if result.max_length or result.fixed_length else None:
        fewest = float(((length - 1) // instance.periods + 1) @ instance.durations) / length
        if fewest - rounded > busy - fewest:
            return f"{facts}: a longer cycle needs fewer extra visits"
    for tolerance in () if instance.exact else TOLERANCES:
        with suppress(InputError):
            other = plan(tasks.with_tolerance(tolerance), min(MOST_SECONDS, budget.remaining() / 2))
            less = busy_share(other) if other.status == Status.FEASIBLE else busy
            if abs(less - needed) < (busy - needed) / 3:
                return f"{facts}: with --tolerance {tolerance} it is {less:.0%}"
    return f"{facts}: tasks come early to make way, which shorter visits or longer deadlines would avoid"
