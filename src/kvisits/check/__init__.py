"""Checks of schedules and certificates, from the definitions. Nothing here is shared with a solver."""

from kvisits.check.schedule import first_fault, first_starts, least_gaps, visit_starts, worst_gaps
from kvisits.check.verdicts import Report, verify

__all__ = ["Report", "first_fault", "first_starts", "least_gaps", "verify", "visit_starts", "worst_gaps"]
