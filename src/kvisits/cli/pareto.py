"""`kvisits pareto`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Option

from kvisits.budget import DEFAULT_TIME_LIMIT
from kvisits.cli import common
from kvisits.cli.searches import conclude, journal_for, spaced
from kvisits.density import Surface, pareto
from kvisits.errors import InputError
from kvisits.io.files import located
from kvisits.io.read.lists import parse_visits
from kvisits.io.text import counted


def command(
    tasks: Annotated[int, Option(metavar="N", help="The number of tasks.")],
    visits: Annotated[
        str, Option("--visits", "-k", metavar="K", help="The visits of each task.")
    ] = "forever",
    time_limit: common.EachTimeLimit = DEFAULT_TIME_LIMIT,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
    output: common.Output = None,
) -> int:
    """List the minimal schedulable instances, each with a schedule.

    With --output, the same command resumes after a kill.
    """
    with located("--visits"):
        count = parse_visits(visits)
        if not isinstance(count, int | None):
            raise InputError("give one count for all tasks, or forever")
    journal = journal_for(output)
    with common.progress() as report:
        surface = pareto(
            tasks,
            count,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            journal=journal,
            progress=report,
        )
    instances = [
        {"deadlines": result.instance.deadlines.tolist(), "schedule": list(result.schedule or ())}
        for result in surface.instances
    ]
    fields = {"tasks": tasks, "visits": count, "instances": instances}
    return conclude(fields, _lines(surface), surface.undecided, as_json, output)


def _lines(surface: Surface) -> Iterator[str]:
    kind = "minimal schedulable instance" if surface.exact else "schedulable instance"
    yield counted(len(surface.instances), kind) + (
        "" if surface.exact else ", not proved minimal or complete"
    )
    names = [spaced(result.instance.deadlines.tolist()) for result in surface.instances]
    width = max(map(len, names), default=0)
    for name, result in zip(names, surface.instances, strict=True):
        yield f"{name:{width}}  schedule: {spaced(result.schedule or ())}"
