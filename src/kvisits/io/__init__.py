"""Reading tasks, schedules and logs; saving and checking results.

tasks = read_tasks("tasks.csv")
save(kvisits.solve(tasks.instance("5ms")), "table.h")
"""

from kvisits.check.audit import Audit, audit_schedule
from kvisits.io.files import InputNote
from kvisits.io.read.content import load, read_tasks
from kvisits.io.read.evidence import verify_file
from kvisits.io.read.logs import audit_trace, read_trace
from kvisits.io.read.schedules import read_schedule
from kvisits.io.read.weights import read_weights
from kvisits.io.write.exports import save
from kvisits.timed import Tasks, longest_slot, plan_tasks, stagger_tasks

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
    "read_weights",
    "save",
    "stagger_tasks",
    "verify_file",
]
