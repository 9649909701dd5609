"""The paper's two conversions between finite and perpetual schedules."""

import numpy as np

from kvisits.check import first_fault, visit_starts
from kvisits.errors import InputError
from kvisits.model import IDLE, Instance, Numbers, Schedule, altered
from kvisits.model.columns import allow_only
from kvisits.model.instance import as_instance
from kvisits.search import cycles
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.values import Ints, whole_numbers


def first_visits(deadlines: Numbers | Instance, cycle: Numbers, visits: int | Numbers) -> Schedule:
    """The finite schedule made of each task's first visits as a valid cycle repeats."""
    tasks = as_instance(deadlines)
    finite = _with_visits(tasks, visits)
    if finite.visits is None:
        raise InputError("give the number of visits to keep")
    served = _visits_of(
        _with_visits(tasks, None), whole_numbers(np.asarray(Schedule(cycle)), "slot", least=IDLE)
    )
    return _checked(finite, cycles.first_visits(served, finite.visits))


def cut_cycle(deadlines: Numbers | Instance, schedule: Numbers) -> Schedule | None:
    """A stretch of a valid finite schedule that can repeat forever, or None if no stretch can.

    By the cyclic schedule lemma there is one if no task's last visit falls within the first
    product-of-all-deadlines slots. Far shorter schedules usually do.
    """
    tasks = as_instance(deadlines)
    slots = whole_numbers(schedule, "slot", least=0, most=len(tasks) - 1)
    counts = np.bincount(slots, minlength=len(tasks)) // tasks.durations
    served = _visits_of(_with_visits(tasks, counts.clip(1)), slots)
    plain = SortedTasks(tasks.deadlines, tasks.durations)
    for begin in range(len(served)):
        if not np.bincount(served[begin:], minlength=len(tasks)).all():
            break
        if (cycle := cycles.cut_from(plain, served[begin:])) is not None:
            return _checked(_with_visits(tasks, None), cycle)
    return None


def _with_visits(tasks: Instance, visits: int | Numbers | None) -> Instance:
    allow_only(tasks.columns, "a conversion closes up slots, and so it", "visits", "durations")
    return altered(tasks, visits=visits)


def _visits_of(instance: Instance, slots: Ints) -> Ints:
    if fault := first_fault(instance, slots):
        raise InputError(f"the schedule given is not valid: {fault.message}")
    return slots[visit_starts(instance, slots)]


def _checked(instance: Instance, served: Ints) -> Schedule:
    schedule = Schedule.of_visits(instance, served)
    if fault := first_fault(instance, schedule):
        raise AssertionError(f"kvisits bug: a converted schedule fails its check: {fault.message}")
    return schedule
