"""`kvisits batch`."""

import sys
from typing import Annotated

from typer import Argument, Option

from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from kvisits.cli import common
from kvisits.io.batch import ERROR, batch
from kvisits.model import Instance, Status
from kvisits.workers import Workers


def command(
    file: Annotated[str, Argument(metavar="FILE.jsonl", help="One instance a line. Standard input is -.")],
    certify: Annotated[bool, Option("--certify", help="Work for a certificate of each no.")] = False,
    exact: common.Exact = False,
    tolerance: common.Tolerance = None,
    time_limit: common.EachTimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimit = DEFAULT_MEMORY_LIMIT,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    output: common.Output = None,
) -> int:
    """Solve a stream of instances, writing a line of JSON for each.

    A line is an object with id, deadlines, visits, durations and min_gaps. With --output, the same command
    resumes after a kill. The exit status is 2 if a line was bad, else 3 if one stayed undecided, else 0.
    """
    settings = {"time_limit": time_limit, "memory_limit": memory_limit, "seed": seed, "certify": certify}
    gaps = common.Gaps(None, exact, tolerance)
    narrowed = gaps.narrowed if any(gaps) else None
    gaps.narrowed(Instance([1]))  # refuses a bad tolerance once, and not on every line
    with common.progress(quiet=output is None and sys.stdout.isatty()) as report:
        tally = batch(file, output, settings, Workers(workers, scheduler), report, narrowed)
    counts = [f"{tally[status]:,} {status}" for status in Status]
    print(f"kvisits: {', '.join(counts)}, {tally[ERROR]:,} bad", file=sys.stderr)
    return 2 if tally[ERROR] else 3 if tally[Status.UNKNOWN] else 0
