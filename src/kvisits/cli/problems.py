"""What `solve`, `check` and `reduce` do with the numerical and graph problems."""

import json
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kvisits.budget import Budget
from kvisits.cli.common import EXIT_CODES
from kvisits.cli.display import MOST_TASKS, aligned
from kvisits.errors import InputError
from kvisits.io.files import write_atomic
from kvisits.io.results import FORMAT_VERSION, instance_part
from kvisits.model import Status
from kvisits.reductions import ExactMatching, Outcome, Parts, Problem, from_json
from kvisits.reductions.graphs import Graph
from kvisits.reductions.numerical import Numerical
from kvisits.reductions.problem import Solution
from kvisits.reductions.solving import decide


def solve_problem(data: dict[str, Any], method: str, budget: Budget) -> Outcome:
    """Solve the problem in an instance or result object."""
    return decide(from_json(instance_part(data)), method, budget)


def show_outcome(outcome: Outcome, as_json: bool, output: Path | None) -> int:
    """Print an outcome, save its JSON form in `output`, and return the exit status."""
    text = json.dumps(_outcome_json(outcome)) if as_json or output else ""
    if output:
        write_atomic(output, [text, "\n"])
    print(text if as_json else "\n".join(_outcome_lines(outcome)))
    return EXIT_CODES[outcome.status]


def check_problem(data: dict[str, Any], as_json: bool = False) -> int:
    """Check the solution in a result object, print the verdict and return the exit status."""
    problem, status = from_json(instance_part(data)), data.get("status")
    if status not in list(Status):
        raise InputError(f"'status' is {reprlib.repr(status)}: it must be one of {', '.join(Status)}")
    valid: bool | None
    if status != Status.FEASIBLE:
        valid, message = None, f"the result says {status}, and for {problem.name} only a solution is evidence"
    elif (solution := data.get(problem.solution_key)) is None:
        valid, message = False, f"the result says feasible and has no '{problem.solution_key}'"
    else:
        report = problem.check(solution)
        valid, message = report.valid, report.message
    verdict, code = {True: ("valid", 0), False: ("invalid", 1), None: ("unproved", 3)}[valid]
    print(json.dumps({"valid": valid, "message": message}) if as_json else f"{verdict}: {message}")
    return code


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    solution = outcome.solution
    if solution is not None:
        solution = [own.tolist() for own in solution] if isinstance(solution, list) else solution.tolist()
    return {
        "format_version": FORMAT_VERSION,
        "status": outcome.status.value,
        "method": outcome.method,
        "reason": outcome.reason,
        "seconds": outcome.seconds,
        "error_probability": outcome.error_probability,
        "instance": outcome.problem.to_json(),
        "schedule": None,
        outcome.problem.solution_key: solution,
        "certificate": None,
    }


def _outcome_lines(outcome: Outcome) -> Iterator[str]:
    problem, chance = outcome.problem, outcome.error_probability
    found = outcome.reason if outcome.solution is None else f"a checked solution of {problem.name}"
    yield f"{'probably ' if chance else ''}{outcome.status}: {found}"
    yield f"method:   {outcome.method}"
    yield f"size:     {problem.describe()}"
    if chance:
        yield f"proof:    none; the method is randomized, and errs with probability at most {chance:.2g}"
    if outcome.solution is not None:
        header, *rows = _table(problem, outcome.solution)
        yield ""
        yield from aligned([list(map(str, row)) for row in [header, *rows[:MOST_TASKS]]])
        if len(rows) > MOST_TASKS:
            yield f"These are the first {MOST_TASKS} rows; --json and --output give them all."


def _table(problem: Problem, solution: Solution) -> list[list[Any]]:
    """A header, and one row more than is shown if there are that many."""
    head = solution[: MOST_TASKS + 1]
    if isinstance(problem, Parts):
        tables = list(map(_table, problem.parts, head))
        return [["part", *tables[0][0]], *([i, *row] for i, table in enumerate(tables) for row in table[1:])]
    if isinstance(problem, Numerical):
        return [list(problem.labels), *head.tolist()]
    assert isinstance(problem, Graph)
    header = ["edge", "from", "to", "red" if isinstance(problem, ExactMatching) else "weight"]
    return [header, *([edge, *problem.edges[edge], problem.weights[edge]] for edge in head)]
