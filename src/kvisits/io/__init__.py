"""Reading tasks, schedules and logs; saving and checking results.

save(kvisits.plan(read_tasks("tasks.csv")), "table.h")
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kvisits.io.read.evidence import verify_file
    from kvisits.io.read.logs import audit_trace, read_trace
    from kvisits.io.read.schedules import read_schedule

from kvisits.check.audit import Audit, audit_schedule
from kvisits.io.files import InputNote
from kvisits.io.read.content import load, read_tasks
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

_LATE = {"verify_file": "evidence", "audit_trace": "logs", "read_trace": "logs", "read_schedule": "schedules"}


def __getattr__(name: str) -> object:
    """Every command loads this package, and only `check` needs the readers of logs and schedules."""
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"kvisits.io.read.{_LATE[name]}"), name)
