"""`kvisits stagger`."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from kvisits.api import stagger
from kvisits.cli.given import FILES, Given, OneClock, Resources
from kvisits.cli.help import choices
from kvisits.cli.options import BestSoFar, Limits, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.write.questions import SAVING
from kvisits.timed.staggering import MEASURES


@options(
    SAVING["stagger"].formats,
    inputs=Annotated[
        list[str] | None,
        Argument(
            metavar="PERIODS... | FILE",
            help=f"Periods, {FILES.replace('DBC or LDF', 'DBC or a crontab')}",
            show_default=False,
        ),
    ],
    slot=Annotated[
        str | None, Option(metavar="TIME", help="The length of a tick; by default a divisor of the periods.")
    ],
    resources=Resources,
    visits=None,
    min_gaps=None,
    exact=None,
    tolerance=None,
    time_limit=BestSoFar,
)
def command(
    given: Given,
    limits: Limits,
    output: Output,
    by: Annotated[
        str | None,
        Option(
            metavar="WHAT",
            help="Minimise a tick's count or duration, the wait, the overlap, or on CAN the response.",
            autocompletion=choices(MEASURES),
        ),
    ] = None,
    loads: Annotated[
        str | None, Option(metavar="L", help="A whole number for each task (2,1,1), in place of a duration.")
    ] = None,
    one_clock: OneClock = False,
) -> int:
    """Choose offsets so that no tick is crowded, or so that tasks wait least.

    Periods are exact, and tasks may share a tick. A picture shows the load before and after.

    \b
    kvisits stagger 10 10 20 50 100
    kvisits stagger jobs.csv --slot 1min
    kvisits stagger jobs.csv --by wait
    kvisits stagger in.dbc --bitrate 500k --output out.dbc
    kvisits stagger jobs.crontab --output new.crontab
    """
    given = replace(given, by=by, loads=loads, one_clock=one_clock)
    given.check()
    tasks = given.to_stagger(given.first())
    output = output.of_tasks(tasks)
    with progress() as report:
        result = stagger(tasks, by=by, progress=report, **vars(limits))
    return output.conclude(result)
