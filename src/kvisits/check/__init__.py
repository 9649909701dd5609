"""Checks of schedules and certificates, from the definitions. Nothing here is shared with a solver."""

from kvisits.check.schedule import first_fault, first_starts, longest_gaps, shortest_gaps, visit_starts
from kvisits.check.verdicts import Report, verify

__all__ = ["Report", "first_fault", "first_starts", "longest_gaps", "shortest_gaps", "verify", "visit_starts"]
__all__ += ["least_gaps", "worst_gaps"]

worst_gaps, least_gaps = longest_gaps, shortest_gaps  # their released names
