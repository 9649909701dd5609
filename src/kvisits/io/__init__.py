"""Tables, units, result files, exports and audits.

tasks = read_tasks("tasks.csv")
save(kvisits.solve(tasks.instance("5ms")), "table.h")
"""

from kvisits.check.audit import Audit, audit_schedule
from kvisits.io.files import InputNote
from kvisits.io.read.logs import audit_trace, read_trace
from kvisits.io.read.reading import load, read_tasks
from kvisits.io.read.schedules import read_schedule
from kvisits.io.write.exports import save
from kvisits.timed.planning import plan_tasks
from kvisits.timed.slots import longest_slot
from kvisits.timed.staggering import stagger_tasks
from kvisits.timed.tasks import Tasks

__all__ = [
    "Audit",
    "InputNote",
    "Tasks",
    "audit_schedule",
    "audit_trace",
    "load",
    "longest_slot",
    "plan_tasks",
    "read_schedule",
    "read_tasks",
    "read_trace",
    "save",
    "stagger_tasks",
]
