"""Checking a whole result: which evidence each kind of verdict needs, and the report on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kvisits.check.certificate import check_certificate, is_of_lengths, proved_length
from kvisits.check.covering import check_no_covering
from kvisits.check.fields import Rejected, demand
from kvisits.check.lengths import check_fixed_length, fewest_busy
from kvisits.check.offsets import offsets_fault
from kvisits.check.peak import check_load
from kvisits.check.schedule import covering_fault, first_fault
from kvisits.check.shares import check_shares
from kvisits.check.staggered import check_staggered
from kvisits.check.systems import system_fault
from kvisits.check.value import check_bound, value_fault
from kvisits.errors import InputError
from kvisits.model import IDLE, Balanced, Covering, Result, Schedule, Status
from kvisits.model.columns import CHAINS, OF_ELASTIC, OF_SYSTEMS, RANGES, allow_only
from kvisits.values import Poll, number_text, whole_number

Reserve: TypeAlias = Callable[[int], None]


@dataclass(frozen=True)
class Report:
    """The outcome of a check: `valid` is True or False, or None when the result carries no evidence."""

    valid: bool | None
    message: str

    def __bool__(self) -> bool:
        return self.valid is True


def verify(
    result: Result,
    tick: Poll = lambda: None,
    reserve: Reserve = lambda size: None,
) -> Report:
    """Check a result's schedule, offsets, peak or certificate against its instance.

    Entries that are not integers, such as 1.0 or True, are invalid.
    `tick` is called often during a long check, and may raise to abandon it. So may `reserve`, which is
    told how many bytes the replay of a search holds.
    """
    checks = _CHECKS[result.question]
    try:
        allow_only(result.instance.columns, "this result", *checks.columns)
        if result.status == Status.INFEASIBLE:
            if result.certificate is None:
                return Report(None, "the result says infeasible and carries no certificate")
            return Report(True, checks.no(result, tick, reserve))
        if result.status != Status.UNKNOWN:
            return checks.yes(result, tick, reserve)
        if result.certificate is None or result.length_bound is None:
            return Report(None, "the result is unknown, so there is nothing to check")
        return Report(None, f"the result is unknown, though {_fewer(_bound(result, tick, reserve))}")
    except InputError as error:
        return Report(False, str(error))
    except Rejected as error:
        return Report(False, f"the certificate fails: {error}")


def _verify_schedule(result: Result, poll: Poll, reserve: Reserve) -> Report:
    if result.instance.system:
        return _verify_system(result, poll)
    report = _verify_yes(result, poll)
    if report and result.fixed_length is not None:
        return _verify_length(result, report)
    if not report or result.length_bound is None:
        return report
    if result.certificate is None:
        return Report(True, f"{report.message}; its length bound has no certificate")
    bound = _bound(result, poll, reserve)
    proved = "no cycle is shorter" if bound == result.length else _fewer(bound)
    return Report(True, f"{report.message}, and {proved}")


def _verify_length(result: Result, report: Report) -> Report:
    if result.schedule is None or len(result.schedule) != result.fixed_length:
        return Report(False, f"the cycle does not have {result.fixed_length:,} slots")
    busy = int(np.count_nonzero(np.asarray(result.schedule) != IDLE))
    if busy < (result.busy_bound or 0):
        return Report(False, f"fewer slots are busy than its bound, {result.busy_bound:,}")
    if busy == fewest_busy(result.instance, len(result.schedule)):
        return Report(True, f"{report.message}, and no cycle of that length has fewer busy slots")
    return Report(
        True, report.message + "; its bound on busy slots has no certificate" * (busy == result.busy_bound)
    )


def _verify_plan(result: Result, poll: Poll, reserve: Reserve) -> Report:
    report = _verify_schedule(result, poll, reserve)
    if not report or result.instance.shares is None:
        return report
    valid, message = check_shares(result, poll)
    return Report(valid, f"{report.message}; {message}" if valid else message)


def _verify_system(result: Result, poll: Poll) -> Report:
    if fault := system_fault(result, poll):
        return Report(False, fault)
    also = ", and every fixed offset, range and chain holds" * bool(
        result.instance.features & (RANGES | CHAINS)
    )
    bound = "; its bound on the resources has no certificate" * (result.resource_bound is not None)
    return Report(True, f"every task is served in time, no two meet on a resource{also}{bound}")


def _no_covering(result: Covering, poll: Poll, reserve: Reserve) -> str:
    return check_no_covering(result.instance.deadlines.tolist(), result.certificate, poll, reserve)


def _no_balance(result: Balanced, *_: object) -> str:
    """The deadlines are the result's own choice, so they prove nothing."""
    size, limit = len(result.weights), result.max_length
    demand(limit is not None and limit < size, "a cycle that serves each task once is short enough")
    return f"none that short: {size:,} tasks need {size:,} slots"


def _no_schedule(result: Result, poll: Poll, reserve: Reserve) -> str:
    if isinstance(result.certificate, dict) and result.certificate.get("kind") == "fixed length":
        length = whole_number(result.fixed_length, "the fixed length")
        shown = check_fixed_length(result.instance, length, result.certificate, poll, reserve)
        return f"no cycle has exactly {length:,} slots: {shown}"
    only_short = result.max_length is not None and result.any_length != Status.INFEASIBLE
    if not (only_short and is_of_lengths(result.certificate)):
        return check_certificate(result.instance, result.certificate, poll, reserve)
    limit, bound = whole_number(result.max_length, "the maximum length"), _bound(result, poll, reserve)
    demand(limit < bound, f"it does not rule out a cycle of {limit:,} slots")
    return f"none that short: {_fewer(bound)}"


def _bound(result: Result, poll: Poll, reserve: Reserve) -> int:
    """The length that the certificate proves no cycle to be below. The result may claim no more."""
    demand(not result.instance.system, "the cycles of a system have no length bound")
    bound = proved_length(result.instance, result.certificate, poll, reserve)
    demand((result.length_bound or 0) <= bound, f"it shows only that {_fewer(bound)}")
    return bound


def _fewer(bound: int) -> str:
    return f"no cycle has fewer than {bound:,} slot{'s' * (bound != 1)}"


def _verify_covering(result: Covering, poll: Poll, _: Reserve) -> Report:
    if result.schedule is None:
        return Report(False, "the result says feasible and has no schedule")
    if fault := covering_fault(result.instance, result.schedule, poll):
        return Report(False, fault)
    return Report(
        True, f"the cycle fills all its {len(result.schedule):,} slots, and no task returns too soon"
    )


def _verify_value(result: Balanced, poll: Poll, reserve: Reserve) -> Report:
    if not (report := _verify_yes(result, poll)):
        return report
    if fault := value_fault(result, poll):
        return Report(False, fault)
    found = f"in {result.length:,} slots, the greatest weight x gap is {number_text(result.value or 0)}"
    if result.certificate is None:
        return Report(True, f"{found}; its bound has no certificate")
    check_bound(result, poll, reserve)
    rivals = "no cycle" + ("" if result.max_length is None else f" of at most {result.max_length:,} slots")
    least = "less" if result.bound == result.value else f"less than {number_text(result.bound or 0)}"
    return Report(True, f"{found}, and {rivals} has {least}")


def _verify_yes(result: Result, poll: Poll) -> Report:
    instance, offsets = result.instance, result.offsets
    schedule = None if result.schedule is None else Schedule(result.schedule)
    if schedule is None and offsets is None:
        return Report(False, "the result says feasible and has no schedule")
    if schedule is not None and (fault := first_fault(instance, schedule, poll)):
        return Report(False, fault.message)
    if offsets is not None and (message := offsets_fault(instance, offsets, schedule, poll)):
        return Report(False, message)
    if result.max_length is not None and (result.length or 0) > result.max_length:
        size = "more slots" if schedule is None else f"{len(schedule)} slots, more"
        return Report(False, f"the cycle has {size} than {result.max_length}")
    if result.length_bound is not None and result.length_bound > (result.length or 0):
        return Report(False, f"the cycle is shorter than its length bound, {result.length_bound:,}")
    if schedule is None:
        return Report(True, "at these offsets every task keeps its period, and no two ever meet")
    bounds = "deadline" if instance.min_gaps is None else "deadline and minimum gap"
    return Report(True, f"the schedule of {len(schedule):,} slots meets every {bounds}")


class _Checks(NamedTuple):
    """How the answers to one question are checked. An instance that any other column binds is refused."""

    yes: Callable[[Any, Poll, Reserve], Report]
    no: Callable[[Any, Poll, Reserve], str]  # what the certificate shows; it raises Rejected
    columns: tuple[str, ...] = ()  # beside the deadlines


_COLUMNS = "visits", "durations", "min_gaps", "periods", *OF_SYSTEMS
_CHECKS = {
    "solve": _Checks(_verify_schedule, _no_schedule, (*_COLUMNS, *OF_ELASTIC)),
    "plan": _Checks(_verify_plan, _no_schedule, (*_COLUMNS, *OF_ELASTIC)),
    "stagger": _Checks(
        lambda result, poll, _: Report(*check_staggered(result, poll)),
        lambda result, poll, _: check_load(result, poll),
        (*_COLUMNS, "calendars"),
    ),
    "cover": _Checks(_verify_covering, _no_covering),
    "balance": _Checks(_verify_value, _no_balance),
}
