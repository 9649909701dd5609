"""CP-SAT within a budget, alone or as one method of a race."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MILLISECOND, SECOND, Work
from kvisits.model import Status


def run(model: Any, budget: Budget, attempt: int = 0, **parameters: float) -> tuple[Any, Any]:
    """CP-SAT's status and its solver, after one search with these parameters. It raises OutOfBudget."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.random_seed = (budget.seed + attempt) % 2**31
    solver.parameters.max_time_in_seconds = budget.remaining() + 0.1
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    return budget.wait_for(partial(solver.solve, model), solver.stop_search), solver


def solved(
    model: Any, budget: Budget, first: float = 0.02
) -> Work[tuple[Status | None, Callable[[Any], int]]]:
    """The verdict, or None if CP-SAT refuses the model, and the value of each variable.

    It restarts with twice the work each time, from `first` of its deterministic seconds.
    """
    from ortools.sat.python import cp_model

    verdicts = dict.fromkeys([cp_model.OPTIMAL, cp_model.FEASIBLE], Status.FEASIBLE)
    verdicts[cp_model.INFEASIBLE] = Status.INFEASIBLE
    for attempt in count():
        status, solver = run(model, budget, attempt, num_workers=1, max_deterministic_time=first * 2**attempt)
        if status != cp_model.UNKNOWN:
            break
        yield int(3 * first * 2**attempt * SECOND)
    yield 2 * MILLISECOND
    return verdicts.get(status), solver.value
