"""The questions that make up an explanation, asked in turns until each is settled or time is up."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.explain.conflict import Conflict
from kvisits.explain.deadline import LeastDeadline
from kvisits.explain.questions import Questions, longest_waits
from kvisits.explain.stretch import Stretch
from kvisits.model import Instance, Numbers, Result, Status, as_instance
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
    of one more task with visits of one slot and no least gap, as many as any task has.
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


def explain(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    durations: int | Numbers | None = None,
    min_gaps: int | Numbers | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Explanation:
    """Solve an instance and say what to change. The arguments are those of `solve`.

    All questions share the time limit; what could not be proved minimal within it is marked.
    `repairs` and `tightest` cover the 10,000 most urgent tasks.
    """
    budget = Budget.start(time_limit, memory_limit, workers, seed, progress=progress)
    instance = as_instance(deadlines, visits, durations, min_gaps)
    questions = Questions(budget)
    budget.report("deciding the instance")
    result = questions.solve(instance, budget.remaining())
    if result.status == Status.UNKNOWN:
        return Explanation(result)
    return _room(result, questions) if result.status == Status.FEASIBLE else _repairs(result, questions)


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


def _room(result: Result, questions: Questions) -> Explanation:
    instance = result.instance
    gaps = longest_waits(result)
    urgent = sorted(instance.deadlines.argsort(kind="stable")[:MAX_LISTED].tolist())
    searches = {task: LeastDeadline(instance, task, works=int(gaps[task])) for task in urgent}
    visits = None if instance.visits is None else np.append(instance.visits, instance.visits.max())
    larger = Instance(
        np.append(instance.deadlines, MAX_VALUE),
        visits,
        durations=np.append(instance.durations, 1),
        min_gaps=None if instance.min_gaps is None else np.append(instance.min_gaps, 0),
    )
    extra = LeastDeadline(larger, len(instance))
    with suppress(OutOfBudget):
        for _ in questions.rounds():
            extra.improve(questions.turn("fitting one more task"))
            for task, search in searches.items():
                search.improve(questions.turn(f"tightening {instance.label(task)}"))
            if extra.proved and all(search.proved for search in searches.values()):
                break
    tightest = {task: _least(search) for task, search in searches.items()}
    return Explanation(result, tightest=tightest, extra_task=_least(extra))


def _least(search: LeastDeadline) -> Least:
    return Least(search.works, search.proved)
