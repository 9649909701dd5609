"""`kvisits threshold`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Option

from kvisits.budget import DEFAULT_TIME_LIMIT
from kvisits.cli import common
from kvisits.cli.searches import conclude, journal_for, spaced
from kvisits.density import Threshold, density, threshold
from kvisits.io.results import result_to_json


def command(
    visits: Annotated[int, Option("--visits", "-k", metavar="K", help="The visits of each task.")],
    tasks: Annotated[int, Option(metavar="N", help="The most tasks an instance may have.")],
    max_deadline: Annotated[
        int | None, Option(metavar="D", help="The largest deadline; none by default.")
    ] = None,
    time_limit: common.EachTimeLimit = DEFAULT_TIME_LIMIT,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
    output: common.Output = None,
) -> int:
    """Find the infeasible instance of least density, with its certificate.

    With --output, the same command resumes after a kill, and kvisits check verifies the file.
    """
    journal = journal_for(output)
    with common.progress() as report:
        found = threshold(
            visits,
            tasks,
            max_deadline,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            journal=journal,
            progress=report,
        )
    fields = {
        "density": found.density and f"{found.density.numerator}/{found.density.denominator}",
        "deadlines": found.deadlines,
        "visits": visits,
        "tasks": tasks,
        "max_deadline": max_deadline,
        "by_tasks": found.by_tasks,
        **(result_to_json(found.result) if found.result else {}),
    }
    return conclude(fields, _lines(found), found.undecided, as_json, output)


def _lines(found: Threshold) -> Iterator[str]:
    if found.result is None or found.deadlines is None or found.density is None:
        yield "every instance in this range is feasible"
        return
    bound = "" if found.exact else "at most "
    yield f"least infeasible density: {bound}{found.density} = {float(found.density):.6f}"
    yield f"deadlines: {spaced(found.deadlines)}"
    certificate = found.result.certificate
    yield (
        f"proof:     {certificate['kind']} certificate"
        if certificate
        else "proof:     the certificate is too large"
    )
    yield "\ntasks   density  deadlines"
    for size, deadlines in found.by_tasks.items():
        yield f"{size:5}  {float(density(deadlines)):.6f}  {spaced(deadlines)}"
