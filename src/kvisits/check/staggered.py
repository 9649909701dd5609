"""A staggered result: its offsets, and each figure that it gives for them.

The loads, priorities and blocking are taken as given. The lower bounds have no certificate, and are only
compared with the figures. A file's `peak_at_zero` and `bus_load` are not read.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from kvisits.check.offsets import range_fault
from kvisits.check.peak import greatest_peak, offsets_before
from kvisits.check.queues import worst_waits
from kvisits.check.responses import response_bounds
from kvisits.check.systems import staggered_fault
from kvisits.model import Staggered
from kvisits.model.queues import clock_count, only_bounds, unproved
from kvisits.model.results import staggered_loads
from kvisits.values import Poll, changed, number_text, one_each, whole_number


def check_staggered(result: Staggered, poll: Poll) -> tuple[bool | None, str]:
    """Whether it holds, and the message. Raises InputError for a field of the wrong shape."""
    instance, offsets = result.instance, () if result.offsets is None else result.offsets
    if fault := staggered_fault(result) if instance.system else range_fault(instance, offsets):
        return False, fault
    result = changed(result, loads=staggered_loads(result.loads, len(instance)))
    if fault := _shape_fault(result):
        return False, fault
    valid, message = (
        _check_waits(result, offsets, poll) if result.waits else _check_peak(result, offsets, poll)
    )
    if valid and result.responses:
        bounds = response_bounds(result, offsets, poll)
        for task, (claim, bound) in enumerate(zip(result.responses, bounds, strict=True)):
            if claim is not None and (bound is None or claim < bound):
                return False, f"the response of {instance.label(task)} is not proved to be so short"
        late = len(unproved(result, result.responses))
        message = f"the saved responses are right, {late or 'none'} of the frames may be late, and {message}"
    return valid, "at these offsets " * bool(valid) + message


def _shape_fault(result: Staggered) -> str | None:
    instance = result.instance
    for what, claim in ("the peak", result.peak), ("the lower bound", result.bound):
        if claim is not None:
            whole_number(claim, what, least=0)
    for key in "waits", "responses", "priorities", "clocks":
        if (values := getattr(result, key)) is not None:
            one_each(values, key[:-1].replace("ie", "y"), len(instance))
    if result.by not in ("load", "overlap", "response", "wait") or (result.by == "wait") != bool(
        result.waits
    ):
        return "it must be by load, overlap, response or wait, and have waits under wait alone"
    if result.by == "response" and not result.responses:
        return "it has no responses"
    if result.responses and (
        not result.priorities or result.by not in ("load", "response") or result.blocking < 0
    ):
        return "responses need priorities, and go with a peak of loads"
    if result.waits and (result.peak, result.bound, result.before) != (None, None, None):
        return "a result with waits has no peak"
    if instance.calendars and (
        result.by != "load" or result.responses or instance.resources or instance.senders
    ):
        return "cron jobs have only a peak, on one resource and one clock"
    return None


def _check_peak(result: Staggered, offsets: Sequence[int], poll: Poll) -> tuple[bool | None, str]:
    instance, peak = result.instance, greatest_peak(result, offsets, poll)
    if peak is None:
        return None, "the periods share too many factors to find the busiest tick at these offsets"
    found = f"the busiest tick has a load of {peak:,}"
    found = f"the most tasks that run at once are {peak:,}" if result.by == "overlap" else found
    if peak != result.peak:
        return False, f"{found}, not {result.peak}"
    if result.bound is not None and result.bound > peak:
        return False, f"the lower bound, {result.bound:,}, is above the peak, {peak:,}"
    if result.before is not None:
        in_use = offsets_before(instance)
        if in_use is None or result.before != greatest_peak(result, in_use, poll):
            return False, f"the offsets in use do not have a peak of {result.before}"
    return True, "and the worst phase of the senders, " * (
        clock_count(instance) > 1 and not result.responses
    ) + found


def _check_waits(result: Staggered, offsets: Sequence[int], poll: Poll) -> tuple[bool, str]:
    instance, waits = result.instance, worst_waits(result, offsets, poll)
    claims: Any = result.waits
    for task in [task for task, own in enumerate(waits) if own != claims[task]][:1]:
        return False, f"the longest wait of {instance.label(task)} is {waits[task]} ticks, not {claims[task]}"
    ratio = max(map(Fraction, waits, instance.periods.tolist()))
    if (result.ratio_bound or 0) > ratio:
        return False, "the lower bound is above the greatest wait over period"
    at_most = "at most " * bool(ratio and only_bounds(result))
    return True, f"the greatest wait over period is {at_most}{number_text(ratio)}"
