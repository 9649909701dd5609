"""`kvisits batch`."""

import sys
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from kvisits.cli import common
from kvisits.cli.given import LONGEST, Given, takes_tasks
from kvisits.errors import InputError
from kvisits.io.batch import ERROR, batch
from kvisits.io.read.objects import tasks_from
from kvisits.io.read.options import Reading
from kvisits.io.read.reading import on_bus
from kvisits.io.read.tables import ROLES
from kvisits.io.results import is_other_problem
from kvisits.model import Result, Status
from kvisits.solve import solve
from kvisits.timed.slots import longest_slot
from kvisits.workers import Workers


@takes_tasks(inputs=None, table=None, sheet=None)
def command(
    file: Annotated[str, Argument(metavar="FILE.jsonl", help="One instance a line. Standard input is -.")],
    given: Given,
    certify: Annotated[bool, Option("--certify", help="Work for a certificate of each no.")] = False,
    time_limit: common.EachTimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimit = DEFAULT_MEMORY_LIMIT,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    output: common.Output = None,
) -> int:
    """Solve a stream of instances, writing a line of JSON for each.

    A line is a JSON object as solve takes it, and may have an id. With --output, the same command
    resumes after a kill. The exit status is 2 if a line was bad, else 3 if one stayed undecided, else 0.
    """
    settings = {"time_limit": time_limit, "memory_limit": memory_limit, "seed": seed, "certify": certify}
    reading = given.reading()
    reading.picks(ROLES)  # refuses a bad role once, and not on every line
    if reading.cluster is not None:
        raise InputError("--bus: a batch takes no LDF, since its workers read no files")
    with common.progress(quiet=output is None and sys.stdout.isatty()) as report:
        answer = partial(_solve, given, reading)
        tally = batch(file, output, settings, Workers(workers, scheduler), report, answer, reading.encoding)
    counts = [f"{tally[status]:,} {status}" for status in Status]
    print(f"kvisits: {', '.join(counts)}, {tally[ERROR]:,} bad", file=sys.stderr)
    return 2 if tally[ERROR] else 3 if tally[Status.UNKNOWN] else 0


def _solve(given: Given, reading: Reading, data: dict[str, Any], **settings: Any) -> Result:
    """What `kvisits solve` does with the object. A `problem` that we do not know is the user's own key."""
    if "problem" in data and is_other_problem(data):
        from kvisits.reductions.forms import PROBLEMS

        if str(data["problem"]).strip().lower() not in PROBLEMS:
            data = data | {"problem": None}
    tasks = given.tasks(on_bus(tasks_from(data, reading), reading), None)
    return longest_slot(tasks, **settings) if given.slot == LONGEST else solve(tasks.instance(), **settings)
