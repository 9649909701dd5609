"""`kvisits solve`."""

from typing import Annotated, Any

from typer import Option

from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget
from kvisits.cli import common
from kvisits.cli.display import NAME_WIDTH, result_lines
from kvisits.cli.given import LONGEST, Given, takes_tasks
from kvisits.cli.solving import Target, deliver
from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.results import is_other_problem
from kvisits.io.text import printable
from kvisits.io.write.exports import check_output
from kvisits.model import Result
from kvisits.solve import METHODS, solve
from kvisits.timed.service import Service
from kvisits.timed.slots import longest_slot

HEAVILY = 2  # times its rate, beyond which a task is heavily over-served


@takes_tasks()
def command(
    given: Given,
    max_length: common.MaxLength = None,
    shortest: Annotated[bool, Option("--shortest", help="Shorten the cycle until the time limit.")] = False,
    certify: common.Certify = False,
    method: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "auto",
    time_limit: common.TimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimit = DEFAULT_MEMORY_LIMIT,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.Json = False,
    output: common.Output = None,
) -> int:
    """Find a schedule, or establish that none exists.

    The extension of --output picks the format: .json for the whole result, .csv for a table, .h for a
    C header, .svg or .png for a timeline.

    \b
    kvisits solve 3 4 5 8
    kvisits solve 2 5 6 7 8 9 10 11 --visits 3
    kvisits solve 4 6 12 --exact
    kvisits solve tasks.csv --slot 5ms --output table.h
    """
    kind = output and check_output(output, given.files)
    content, source = given.read()
    with located(source or "the arguments"):
        other_problem = is_other_problem(content)
    if other_problem:
        from kvisits.cli.problems import show_outcome, solve_problem

        if shortest or {given.visits, given.durations, given.slot, max_length} != {None}:
            raise InputError("--visits, --durations, --slot, --max-length and --shortest are only for tasks")
        if given.has_gaps:
            raise InputError("--min-gaps, --exact and --tolerance are only for tasks")
        if kind not in (None, "json"):
            raise InputError(f"cannot write {output}: this problem's result is saved only as .json")
        with common.progress() as report:
            budget = Budget.start(time_limit, memory_limit, workers, seed, certify, report)
            outcome = solve_problem(content, method, budget)
        return show_outcome(outcome, as_json, output)

    tasks = given.tasks(content, source)
    del content
    target = Target.of(output, tasks, given.bus and given.table)
    with common.progress() as report:
        options: dict[str, Any] = {
            "method": method,
            "time_limit": time_limit,
            "memory_limit": memory_limit,
            "seed": seed,
            "workers": workers,
            "certify": certify,
            "max_length": max_length,
            "shortest": shortest,
            "progress": report,
        }
        result = (
            longest_slot(tasks, **options) if given.slot == LONGEST else solve(tasks.instance(), **options)
        )
    status = deliver(result, result_lines(result), as_json, target)
    _note_waste(result)
    return status


def _note_waste(result: Result) -> None:
    instance = result.instance
    if instance.timing and instance.visits is None and result.schedule is not None:
        rates = Service.of(result).rates
        if rates.max() > HEAVILY:
            name = printable(instance.label(int(rates.argmax())), NAME_WIDTH)
            waste = f"{name} is served {rates.max():,.1f} times as often as asked"
            note(f"{waste}; kvisits plan gives each task its own rate")
