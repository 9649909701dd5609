"""`kvisits solve`."""

from typing import Annotated, Any

from typer import Option

from kvisits.api import solve
from kvisits.cli.given import Given, other_problem, table_columns
from kvisits.cli.help import choices
from kvisits.cli.options import Certify, Limits, MaxLength, options
from kvisits.cli.output import EXIT_CODES, Output
from kvisits.cli.progress import progress
from kvisits.engine.budget import Budget
from kvisits.engine.methods import PROVES, MethodTable
from kvisits.errors import InputError
from kvisits.io.read.results import instance_part
from kvisits.io.write.exports import ONLY_JSON, check_output
from kvisits.io.write.questions import FORMATS
from kvisits.questions.solve import METHOD_TABLES, METHODS


def _methods() -> tuple[str, list[tuple[str, str]]]:
    def listed(table: MethodTable[Any]) -> str:
        return ", ".join(f"{name} ({PROVES[table.says(name)]})" for name in table.names)

    return "Methods, with the verdict that each can prove", [
        (table.title, listed(table)) for table in METHOD_TABLES if table.names
    ]


@options(FORMATS, sections=(table_columns, _methods))
def command(
    given: Given,
    limits: Limits,
    output: Output,
    max_length: MaxLength = None,
    shortest: Annotated[bool, Option("--shortest", help="Shorten the cycle until the time limit.")] = False,
    certify: Certify = False,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="Run one of the methods below alone; auto races those that suit.",
            autocompletion=choices(METHODS),
        ),
    ] = "auto",
) -> int:
    """Find a schedule, or establish that none exists.

    Under the verdict, a row for each task has its deadline as written and in slots, and its longest gap from
    start to start. Tasks may be served far more often than asked: for a table to ship, use plan.

    \b
    kvisits solve 3 4 5 8
    kvisits solve 2 5 6 7 8 9 10 11 --visits 3
    kvisits solve 4 6 12 --exact
    kvisits solve tasks.csv --slot 5ms --output table.h
    """
    content = given.read(first := given.first())
    if other_problem(content, first):
        if shortest or {given.visits, given.durations, given.slot, max_length} != {None}:
            raise InputError("--visits, --durations, --slot, --max-length and --shortest are only for tasks")
        if given.has_gaps:
            raise InputError("--min-gaps, --exact and --tolerance are only for tasks")
        if (given.resources, given.keep) != (None, None):
            raise InputError("--resources and --keep are only for tasks")
        return _solve_problem(content, method, certify, limits, output)

    tasks = given.applied(content, first)
    del content, first
    output = output.of_tasks(tasks, given.bus and given.table)
    asked: dict[str, Any] = {"certify": certify, "max_length": max_length, "shortest": shortest}
    with progress() as report:
        result = solve(
            tasks,
            method=method,
            slot=given.longest,
            resources=given.fewest,
            progress=report,
            **asked,
            **vars(limits),
        )
    return output.conclude(result)


def _solve_problem(data: dict[str, Any], method: str, certify: bool, limits: Limits, output: Output) -> int:
    """Solve one of the paper's numerical and graph problems."""
    from kvisits.cli.outcomes import outcome_lines
    from kvisits.reductions import from_json
    from kvisits.reductions.solving import decide

    if output.path is not None:
        check_output(output.path, ONLY_JSON)
    with progress() as report:
        budget = Budget.start(**vars(limits), certify=certify, progress=report)
        outcome = decide(from_json(instance_part(data)), method, budget)
    output.deliver(outcome, outcome_lines(outcome))
    return EXIT_CODES[outcome.status]
