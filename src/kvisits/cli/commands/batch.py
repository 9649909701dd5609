"""`kvisits batch`."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from kvisits.cli.given import Given, Resources
from kvisits.cli.options import EachTimeLimit, Limits, Scheduler, options
from kvisits.cli.output import Output, path_option
from kvisits.cli.progress import progress
from kvisits.engine.budget import Budget
from kvisits.errors import InputError
from kvisits.io.files import check_writable, noted
from kvisits.io.read.content import on_bus
from kvisits.io.read.lines import batch_lines, line_object
from kvisits.io.read.objects import tasks_from
from kvisits.io.read.options import Reading
from kvisits.io.read.results import is_other_problem
from kvisits.io.read.tables import ROLES
from kvisits.io.write.results import result_to_json
from kvisits.jobs.batch import ERROR, batch
from kvisits.jobs.workers import Workers
from kvisits.model import Result, Status
from kvisits.questions.solve import solve
from kvisits.timed.slots import longest_slot


@options(
    inputs=None,
    table=None,
    keep=None,
    resources=Resources,
    sheet=None,
    as_json=None,
    time_limit=EachTimeLimit,
    path=path_option("Append the records to this file."),
)
def command(
    file: Annotated[str, Argument(metavar="FILE.jsonl", help="One instance a line. Standard input is -.")],
    given: Given,
    limits: Limits,
    output: Output,
    certify: Annotated[bool, Option("--certify", help="Find certificates of infeasibility.")] = False,
    scheduler: Scheduler = None,
) -> int:
    """Solve a stream of instances, writing a line of JSON for each.

    A line is a JSON object as solve takes it, and may have an id. With --output, the same command
    resumes after a kill. The exit status is 2 if a line was bad, else 3 if one stayed undecided, else 0.

    \b
    kvisits batch instances.jsonl --output results.jsonl
    """
    given.refuse_fewest()
    reading = given.reading()
    reading.picks(ROLES)  # refuses a bad role once, and not on every line
    if reading.cluster is not None:
        raise InputError("--bus: a batch takes no LDF, since its workers read no files")
    settings: dict[str, Any] = {**vars(limits), "workers": 1, "certify": certify}
    workers = Workers(limits.workers, scheduler)
    Budget.start(**settings)  # and bad settings
    if output.path is not None:
        check_writable(output.path, [file])
    with (
        progress(quiet=output.path is None and sys.stdout.isatty()) as report,
        batch_lines(file, reading.encoding) as lines,
    ):
        tally = batch(
            lines, output.path, workers, report, Solver(partial(_solve, given, reading, **settings))
        )
    counts = [f"{tally[status]:,} {status}" for status in Status]
    print(f"kvisits: {', '.join(counts)}, {tally[ERROR]:,} bad", file=sys.stderr)
    return 2 if tally[ERROR] else 3 if tally[Status.UNKNOWN] else 0


@dataclass(frozen=True)
class Solver:
    """The Answerer that gives each line's object to `solve`, and records bad input as an error."""

    solve: Callable[[dict[str, Any]], Result]

    def fields(self, text: str) -> dict[str, Any]:
        name, notes = None, list[str]()
        try:
            data = line_object(text)
            name = data.get("id")
            with noted() as notes:
                fields = result_to_json(self.solve(data))
        except InputError as error:
            fields = {"status": ERROR, "error": str(error).replace("at line 1, column", "at column")}
        return {"id": name, **fields, **({"notes": notes} if notes else {})}

    def name(self, text: str) -> Any:
        with suppress(InputError):
            return line_object(text).get("id")
        return None


def _solve(given: Given, reading: Reading, data: dict[str, Any], **settings: Any) -> Result:
    """What `kvisits solve` does with the object. A `problem` that we do not know is the user's own key."""
    if "problem" in data and is_other_problem(data):
        from kvisits.reductions.forms import PROBLEMS

        if str(data["problem"]).strip().lower() not in PROBLEMS:
            data = data | {"problem": None}
    tasks = given.applied(on_bus(tasks_from(data, reading), reading))
    return longest_slot(tasks, **settings) if given.longest else solve(tasks.instance(), **settings)
