"""The questions that make up an explanation, asked in turns until each is settled or time is up."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.model import Instance, Result, Status
from kvisits.model.columns import COLUMNS, TEXT, binding
from kvisits.questions.explain.conflict import Conflict
from kvisits.questions.explain.deadline import LeastDeadline
from kvisits.questions.explain.rounds import Questions, needed_deadlines
from kvisits.questions.explain.stretch import Stretch
from kvisits.values import MAX_VALUE

MAX_LISTED = 10_000


@dataclass(frozen=True)
class Least:
    """The smallest deadline found to work, or None. If `proved`, nothing smaller (or at all) does."""

    deadline: int | None
    proved: bool


@dataclass(frozen=True)
class Explanation:
    """What `explain` found. Tasks are indices into the instance, and an unknown verdict leaves all empty.

    Infeasible: the tasks in `conflict` have no schedule on their own, as `conflict_result` shows, and
    `repairs` gives for each the deadline that alone would make the whole instance feasible. Multiplying
    all deadlines by `stretch`, rounded down, gives the feasible `stretch_result`.

    Feasible: `tightest` gives each task's deadline when it alone is lowered, and `extra_task` the deadline
    of one more task with visits of one slot and no minimum gap, as many as any task has.
    """

    result: Result
    conflict: tuple[int, ...] = ()
    conflict_minimal: bool = False
    conflict_result: Result | None = None
    repairs: Mapping[int, Least] = field(default_factory=dict)
    stretch: Fraction | None = None
    stretch_minimal: bool = False
    stretch_result: Result | None = None
    tightest: Mapping[int, Least] = field(default_factory=dict)
    extra_task: Least | None = None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of `result`."""
        return self.result.rows


def explain(instance: Instance, **limits: Any) -> Explanation:
    """The verdict, and what to change."""
    budget = Budget.start(**limits)
    questions = Questions(budget)
    budget.report("deciding the instance")
    result = questions.solve(instance, budget.remaining())
    if result.status == Status.UNKNOWN:
        return Explanation(result)
    return _margins(result, questions) if result.status == Status.FEASIBLE else _repairs(result, questions)


def _repairs(result: Result, questions: Questions) -> Explanation:
    instance = result.instance
    conflict, stretch = Conflict(result), Stretch(instance)
    repairs: dict[int, LeastDeadline] = {}
    with suppress(OutOfBudget):
        for _ in questions.rounds():
            stretch.improve(questions.turn("finding the least stretch"))
            conflict.improve(questions.turn("shrinking the conflict"))
            for task in conflict.tasks[:MAX_LISTED].tolist():
                search = repairs.setdefault(
                    task, LeastDeadline(instance, task, fails=int(instance.deadlines[task]))
                )
                search.improve(questions.turn(f"repairing {instance.label(task)}"))
            if (
                stretch.proved
                and conflict.proved
                and all(repairs[task].proved for task in conflict.tasks[:MAX_LISTED])
            ):
                break
    found = {task: repairs.get(task) for task in sorted(conflict.tasks[:MAX_LISTED].tolist())}
    return Explanation(
        result,
        conflict=tuple(sorted(conflict.tasks.tolist())),
        conflict_minimal=conflict.proved,
        conflict_result=conflict.result,
        repairs={task: _least(search) if search else Least(None, False) for task, search in found.items()},
        stretch=stretch.works,
        stretch_minimal=stretch.proved,
        stretch_result=stretch.result,
    )


def _margins(result: Result, questions: Questions) -> Explanation:
    instance = result.instance
    gaps = needed_deadlines(result)
    urgent = sorted(instance.deadlines.argsort(kind="stable")[:MAX_LISTED].tolist())
    searches = {task: LeastDeadline(instance, task, works=int(gaps[task])) for task in urgent}
    extra = LeastDeadline(_with_one_more(instance), len(instance))
    with suppress(OutOfBudget):
        for _ in questions.rounds():
            extra.improve(questions.turn("fitting one more task"))
            for task, search in searches.items():
                search.improve(questions.turn(f"tightening {instance.label(task)}"))
            if extra.proved and all(search.proved for search in searches.values()):
                break
    tightest = {task: _least(search) for task, search in searches.items()}
    return Explanation(result, tightest=tightest, extra_task=_least(extra))


def _with_one_more(instance: Instance) -> Instance:
    """The instance with a task that has no deadline, as many visits as any, and otherwise empty cells."""
    cells: dict[str, Any] = {key: own.empty for key, own in COLUMNS.items()}
    cells |= {"deadlines": MAX_VALUE, "visits": instance.visits is None or instance.visits.max()}
    columns = binding(instance.columns)
    columns.pop("periods", None)
    for key, own in columns.items():
        text = "" if COLUMNS[key].unit == TEXT else ()
        columns[key] = (*own, text) if isinstance(own, tuple) else np.append(own, cells[key])
    return Instance(**columns)


def _least(search: LeastDeadline) -> Least:
    return Least(search.works, search.proved)
