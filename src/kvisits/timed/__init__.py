"""Tasks in the user's units: times, their rounding to slots, and the choice of a slot."""

from kvisits.timed.covering import cover_tasks
from kvisits.timed.planning import plan_tasks
from kvisits.timed.slots import longest_slot
from kvisits.timed.staggering import stagger_tasks
from kvisits.timed.tasks import Tasks

__all__ = ["Tasks", "cover_tasks", "longest_slot", "plan_tasks", "stagger_tasks"]
