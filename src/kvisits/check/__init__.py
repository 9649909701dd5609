"""Checks of schedules and certificates, from the definitions. Nothing here is shared with a solver."""

from collections.abc import Callable
from dataclasses import dataclass

from kvisits.check.certificate import check_certificate
from kvisits.check.reading import Rejected
from kvisits.check.schedule import first_fault, visit_starts, worst_gaps
from kvisits.model import Result, Status

__all__ = ["Report", "first_fault", "verify", "visit_starts", "worst_gaps"]


@dataclass(frozen=True)
class Report:
    """The outcome of a check: `valid` is True or False, or None when the result carries no evidence."""

    valid: bool | None
    message: str

    def __bool__(self) -> bool:
        return self.valid is True


def verify(result: Result, tick: Callable[[], None] = lambda: None) -> Report:
    """Check a result's schedule or certificate against its instance.

    `tick` is called often during a long check, and may raise to abandon it.
    """
    if result.status == Status.FEASIBLE:
        if result.schedule is None:
            return Report(False, "the result says feasible and has no schedule")
        if fault := first_fault(result.instance, result.schedule, tick):
            return Report(False, fault.message)
        if result.max_length is not None and len(result.schedule) > result.max_length:
            return Report(False, f"the cycle has {len(result.schedule)} slots, more than {result.max_length}")
        return Report(True, f"the schedule of {len(result.schedule):,} slots meets every deadline")
    if result.status == Status.UNKNOWN:
        return Report(None, "the result is unknown, so there is nothing to check")
    if result.certificate is None:
        return Report(None, "the result says infeasible and carries no certificate")
    try:
        return Report(True, check_certificate(result.instance, result.certificate, tick))
    except Rejected as error:
        return Report(False, f"the certificate fails: {error}")
