"""Solving any of the problems, directly or at the far end of a reduction."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kvisits.engine.answer import Answer, no, unknown, yes
from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.matching.methods import TABLE, decide_matching
from kvisits.matching.problem import Matching
from kvisits.model import Instance, Status
from kvisits.questions.solve import solve as solve_tasks
from kvisits.reductions.base import Parts, Problem, Solution
from kvisits.reductions.chains import as_problem, reduce
from kvisits.reductions.graphs import Graph
from kvisits.reductions.numerical import Numerical, PositionMatching
from kvisits.reductions.reduction import Reduction
from kvisits.reductions.solvers import matchings, sums
from kvisits.reductions.visits import Visits

_SOLVED_AS = {"3-partition": "in3dm", "rn3dm": "in3dm", "latin-square": "nmts"}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `solve` found. A `solution` has passed the checker of `problem`.

    `error_probability` is set only on "infeasible" from the randomized method, which is not a proof.
    """

    problem: Problem
    status: Status
    method: str
    solution: Solution = None
    reason: str = ""
    seconds: float = 0.0
    error_probability: float | None = None


def solve(
    problem: Problem | Instance | Reduction[Problem],
    *,
    method: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Outcome:
    """Solve a problem; or solve a reduction's target, by `method`, and lift the answer to its source.

    The options are those of `kvisits.solve`.
    """
    return decide(problem, method, Budget.start(time_limit, memory_limit, workers, seed, progress=progress))


def decide(problem: Problem | Instance | Reduction[Problem], method: str, budget: Budget) -> Outcome:
    """`solve`, within a budget that is already running."""
    started = time.monotonic()
    if isinstance(problem, Problem) and problem.name in _SOLVED_AS:
        problem = reduce(problem, _SOLVED_AS[problem.name])
    if isinstance(problem, Reduction):
        far = decide(problem.target, method, budget)
        solution = None if far.solution is None else problem.lift(far.solution)
        where = f"in the {problem.target.name} instance, " if far.status == Status.INFEASIBLE else ""
        outcome = replace(far, problem=problem.source, solution=solution, reason=where + far.reason)
    elif isinstance(problem, Parts):
        outcome = _parts(problem, method, budget)
    else:
        outcome = _checked(as_problem(problem), method, budget)
    return replace(outcome, seconds=time.monotonic() - started)


def _parts(problem: Parts, method: str, budget: Budget) -> Outcome:
    """A refutation of any part decides, even after another stayed unknown."""
    outcomes = []
    for index, part in enumerate(problem.parts):
        outcome = _checked(part, method, budget)
        outcomes.append(replace(outcome, problem=problem, reason=f"part {index}: {outcome.reason}"))
        if outcome.status == Status.INFEASIBLE:
            return outcomes[-1]
        if outcome.status == Status.UNKNOWN and not budget.remaining():
            break
    methods = ", ".join(dict.fromkeys(outcome.method for outcome in outcomes))
    solved = Outcome(problem, Status.FEASIBLE, methods, [outcome.solution for outcome in outcomes])
    return next((outcome for outcome in outcomes if outcome.status == Status.UNKNOWN), solved)


def _checked(problem: Problem, method: str, budget: Budget) -> Outcome:
    try:
        answer = _answer(problem, method, budget)
    except OutOfBudget as error:
        answer = unknown(method, str(error))
    except MemoryError:
        answer = unknown(method, "the machine ran out of memory")
    if answer.solution is not None and (fault := problem.fault(answer.solution)):
        raise AssertionError(f"kvisits bug: the answer of method {answer.method} fails its check: {fault}")
    return Outcome(
        problem, answer.status, answer.method, answer.solution, answer.reason, 0.0, answer.error_probability
    )


def _answer(problem: Problem, method: str, budget: Budget) -> Answer:
    def demand(*methods: str) -> None:
        if method not in methods:
            choices = ", ".join(dict.fromkeys(methods))
            raise InputError(f"method {method} does not apply to {problem.name}: choose from {choices}")
        budget.poll()

    match problem:
        case Visits():
            return _schedule(problem.instance, method, budget)
        case PositionMatching():
            demand("auto", *TABLE.names)
            return _positions(problem, method, budget)
        case Numerical():
            demand(*sums.METHODS)
            return sums.decide(problem, method, budget)
        case Graph():
            demand(*matchings.METHODS)
            return matchings.decide(problem, method, budget)
    raise InputError(f"there is no solver for {problem.name}")


def _positions(problem: PositionMatching, method: str, budget: Budget) -> Answer:
    matching = Matching(*problem.lists)
    if matching.positions[0] < 1:
        return no("counting", "the discretized sequence reaches 0, so the deadlines do not fit")
    answer = decide_matching(matching, method, budget)
    return answer if answer.solution is None else yes(answer.method, problem.triples(answer.solution))


def _schedule(instance: Instance, method: str, budget: Budget) -> Answer:
    result = solve_tasks(
        instance,
        method=method,
        time_limit=max(budget.remaining(), 1e-3),
        memory_limit=budget.memory / 2**20,
        seed=budget.seed,
        workers=budget.workers,
        progress=budget.progress,
    )
    slots = None if result.schedule is None else np.asarray(result.schedule)
    return Answer(result.status, result.method, slots, None, result.reason, result.error_probability)
