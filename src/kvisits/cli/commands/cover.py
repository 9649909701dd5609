"""`kvisits cover`."""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from typer import Argument, Option

from kvisits.check import least_gaps
from kvisits.cli.display import fact_lines, facts, most_rows, name_column, task_lines, verdict
from kvisits.cli.given import ONLY_PERIODS, Given
from kvisits.cli.options import Limits, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.write.exports import COVERING_FORMATS
from kvisits.model import Covering
from kvisits.timed import cover_tasks
from kvisits.timed.gaps import span_text


@options(
    COVERING_FORMATS,
    inputs=Annotated[
        list[str] | None,
        Argument(
            metavar="PERIODS... | FILE",
            help="Periods, or a file: a list, JSON or a table, as for solve. Standard input is -.",
            show_default=False,
        ),
    ],
    slot=Annotated[
        str | None, Option(metavar="TIME", help="The length of a slot, to which periods are rounded up.")
    ],
    **ONLY_PERIODS,
)
def command(
    given: Given,
    limits: Limits,
    output: Output,
    certify: Annotated[bool, Option(help="Work for a certificate of a no, however large.")] = True,
) -> int:
    """Fill every slot, with no task returning too soon.

    A task rests for its period, counted from start to start, and may wait longer.

    \b
    kvisits cover 3 3 4 5
    kvisits cover crew.csv --slot 8h --output rota.csv
    """
    given.refuse_longest()
    tasks = given.tasks(*given.read(sizes=False))
    with progress() as report:
        result = cover_tasks(tasks, certify=certify, progress=report, **vars(limits))
    return output.conclude(result, _lines(result))


def _lines(result: Covering) -> Iterator[str]:
    instance = result.instance
    yield verdict(result)
    yield from fact_lines(facts(result, chosen_slot=False))
    if result.schedule is None:
        return
    gaps = least_gaps(instance, result.schedule)
    visits = np.bincount(result.schedule, minlength=len(instance))
    columns: dict[str, Callable[[int], object]] = {
        "task": name_column(instance),
        "period": lambda task: span_text(instance, int(instance.periods[task])),
        "least gap": lambda task: span_text(instance, int(gaps[task])) if visits[task] else "unused",
        "visits": visits.__getitem__,
    }
    tasks = np.sort(np.argsort(-visits, kind="stable")[: most_rows(instance)]).tolist()
    yield from task_lines(instance, columns, tasks, "busiest")
