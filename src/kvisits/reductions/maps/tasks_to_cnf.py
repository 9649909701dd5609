"""A finite instance, or a cycle of a given length, to CNF: a variable says that a task starts in a slot.

With H slots, variable H * i + t says that task i, from 0, starts in slot t, from 1. In a cycle, the first
task of the longest deadline starts in slot 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kvisits.model import IDLE
from kvisits.reductions.base import count, within_limit
from kvisits.reductions.cnf import CNF, TRUE, Clauses, Literals
from kvisits.reductions.reduction import Reduction, trivial_no
from kvisits.reductions.visits import Scheduling
from kvisits.values import Ints

MAX_LITERALS = 20_000_000


class _Task(NamedTuple):
    deadline: int
    duration: int
    gap: int  # the least, from start to start
    visits: int  # 1 in a cycle, which needs at least that


def tasks_to_cnf(source: Scheduling) -> Reduction[CNF]:
    """At most one visit holds each slot, and each task's starts keep its gaps."""
    instance, length, clauses = source.instance, source.length, Clauses()
    gaps = np.maximum(instance.durations, 0 if instance.min_gaps is None else instance.min_gaps)
    visits = np.ones(len(instance), np.int64) if instance.visits is None else instance.visits
    columns = instance.deadlines, instance.durations, gaps, visits
    tasks = list(map(_Task, *(column.tolist() for column in columns)))
    slots = length or _horizon(tasks)
    asked = f"a cycle of exactly {count(slots, 'slot')}" if length else "a finite schedule"
    question = f"Satisfiable exactly if there is {asked} for {count(len(tasks), 'task')}."
    if slots < instance.slots:
        clauses.add(-TRUE)
        return trivial_no(source, clauses.formula(question, "There is none, as the visits do not fit."))
    within_limit(_size(tasks, slots, bool(length)), "cnf would have up to {} literals", MAX_LITERALS)

    starts = clauses.fresh(len(tasks) * slots).reshape(-1, slots)
    pairs = list(zip(starts, tasks, strict=True))
    # A finite schedule has no start so late that it would roll round.
    holders = np.stack([np.roll(own, ago) for own, task in pairs for ago in range(task.duration)])
    clauses.at_most_one(holders)
    if slots == instance.slots:  # implied, but only by counting, at which solvers are poor
        clauses.add_rows(holders.T)
    for own, task in pairs:
        (_in_cycle if length else _counted)(clauses, own, task)
    if length:  # any cycle can be turned to start so, and then no visit runs over its end
        clauses.add(starts[instance.deadlines.argmax(), :1])
    meaning = f"Variable {slots} i + t says that task i, from 0, starts in slot t, from 1 to {slots}."
    formula = clauses.formula(question, meaning, f"Variables above {starts.size} are auxiliary.")

    def lift(model: Ints) -> Ints:
        schedule = np.full(slots, IDLE)
        for task, start in np.argwhere(formula.values(model)[starts]).tolist():
            schedule[start : start + tasks[task].duration] = task
        return schedule if length else schedule[: np.flatnonzero(schedule != IDLE)[-1] + 1]

    return Reduction(source, formula, lift)


def _horizon(tasks: list[_Task]) -> int:
    """Slots that hold a finite schedule if there is one. Only a minimum gap can need an idle slot."""
    packed = sum((task.visits - 1) * task.gap + task.duration for task in tasks)
    return min(packed, max(task.visits * task.deadline + task.duration - 1 for task in tasks))


def _size(tasks: list[_Task], slots: int, cyclic: bool) -> int:
    """A bound on the literals."""
    if cyclic:
        own = sum(min(task.deadline, slots) + 2 * min(task.gap - task.duration, slots) for task in tasks)
    else:
        own = sum(12 * task.visits for task in tasks)
    return slots * (own + 7 * sum(task.duration for task in tasks))


def _in_cycle(clauses: Clauses, starts: Literals, task: _Task) -> None:
    """Each window as long as the deadline has a start, and no start follows another too soon."""
    length = len(starts)
    ahead = sliding_window_view(np.tile(starts, 2), length + 1)
    clauses.add_rows(ahead[:, : task.deadline] if task.deadline < length else starts[None])
    clauses.add(-ahead[:, :1], -ahead[:, task.duration : task.gap])


def _counted(clauses: Clauses, starts: Literals, task: _Task) -> None:
    """`begun[j, t]` says that visit j has started by slot t, which makes each bound on a gap binary."""
    slots = len(starts)
    deadline, gap = min(task.deadline, slots), min(task.gap, slots)
    visit, slot = np.arange(1, task.visits + 1)[:, None], np.arange(slots + 1)
    earliest = 1 + (visit - 1) * gap
    latest = np.minimum(visit * deadline, slots - task.duration + 1 - (task.visits - visit) * gap)
    if (earliest > latest).any():
        return clauses.add(-TRUE)
    begun = np.where(slot >= latest, TRUE, -TRUE)
    free = (earliest <= slot) & (slot < latest)
    begun[free] = clauses.fresh(int(free.sum()))
    before, now = begun[:, :-1], begun[:, 1:]
    clauses.add(-before, now)
    clauses.add(before, -now, starts)
    done = np.pad(before, ((1, 0), (0, 0)), constant_values=TRUE)
    clauses.add(-starts, -done, np.pad(now, ((0, 1), (0, 0)), constant_values=-TRUE))
    clauses.add(-begun[:-1], begun[1:, np.minimum(slot + deadline, slots)])
    clauses.add(-begun[1:], begun[:-1, np.maximum(slot - gap, 0)])
