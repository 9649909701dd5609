"""`kvisits reduce`."""

import json
import sys
from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget
from kvisits.cli import common
from kvisits.cli.display import result_lines
from kvisits.cli.given import Given, Slot, takes_tasks
from kvisits.cli.problems import show_outcome
from kvisits.errors import InputError
from kvisits.io.files import check_writable, located, write_atomic
from kvisits.io.results import instance_part, is_other_problem, result_text
from kvisits.model import Result, Schedule
from kvisits.reductions import TARGETS, Problem, Visits, from_json, reduce
from kvisits.reductions.solving import decide


@takes_tasks(
    inputs=Annotated[
        list[str] | None,
        Argument(
            metavar="FILE | DEADLINES...",
            help="A problem in JSON, or tasks of one or two visits as solve takes them.",
            show_default=False,
        ),
    ],
    visits=Annotated[
        str | None, Option("--visits", "-k", metavar="K", help="2, or a count for each task (2,1,2).")
    ],
    slot=Slot,
    **dict.fromkeys(
        ["durations", "min_gaps", "exact", "tolerance", "bitrate", "bus", "bits_per_byte", "table"]
    ),
)
def command(
    to: Annotated[str, Option(metavar="PROBLEM", help=f"One of {', '.join(TARGETS)}.")],
    given: Given,
    solve: Annotated[bool, Option("--solve", help="Solve the target, and lift the answer back.")] = False,
    method: Annotated[str, Option(metavar="NAME", help="With --solve, the target's method.")] = "auto",
    time_limit: common.TimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimit = DEFAULT_MEMORY_LIMIT,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.Json = False,
    output: common.Output = None,
) -> int:
    """Push an instance along the paper's reductions, showing the size at each step.

    --json prints and --output saves the target instance or, with --solve, the result for the original.

    \b
    kvisits reduce nmts.json --to 2-visits --json
    kvisits reduce 4 4 5 6 6 --visits 2 --to exact-matching --solve
    """
    if method != "auto" and not solve:
        raise InputError("--method applies only with --solve")
    if output:
        check_writable(output, given.files)
        if output.suffix.lower() != ".json":
            raise InputError(f"cannot write {output}: the extension must be .json")
    source = _read(given)

    def show(step: Problem) -> None:
        print(f"{step.name:19}{step.describe()}", file=sys.stderr if as_json else sys.stdout, flush=True)

    budget = Budget.start(time_limit, memory_limit, workers, seed)
    reduction = reduce(source, to.strip().lower(), show)
    if not solve:
        text = json.dumps(reduction.target.to_json()) if as_json or output else ""
        if output:
            write_atomic(output, [text, "\n"])
        if as_json:
            print(text)
        return 0
    with common.progress() as report:
        outcome = decide(reduction, method, replace(budget, progress=report))
    if not as_json:
        print()
    if not isinstance(source, Visits):
        return show_outcome(outcome, as_json, output)
    result = Result(
        source.instance,
        outcome.status,
        outcome.method,
        None if outcome.solution is None else Schedule(outcome.solution),
        reason=outcome.reason,
        seconds=outcome.seconds,
        error_probability=outcome.error_probability,
    )
    if output:
        write_atomic(output, result_text(result))
    sys.stdout.writelines(result_text(result) if as_json else (f"{line}\n" for line in result_lines(result)))
    return common.EXIT_CODES[result.status]


def _read(given: Given) -> Problem:
    given.refuse_longest()
    content, source = given.read()
    with located(source or "the arguments"):
        if is_other_problem(content):
            if {given.visits, given.slot} != {None}:
                raise InputError("this problem has no tasks: it takes neither --visits nor --slot")
            return from_json(instance_part(content))
    instance = given.tasks(content, source).instance()
    if instance.visits is None:
        raise InputError("the reductions need one or two visits a task: add --visits 2")
    return Visits(instance)
