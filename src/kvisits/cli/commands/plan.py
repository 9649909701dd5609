"""`kvisits plan`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from kvisits.api import plan
from kvisits.cli.given import Given, table_columns
from kvisits.cli.options import Certify, Limits, MaxLength, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.write.questions import FORMATS


@options(
    FORMATS,
    sections=(table_columns,),
    slot=Annotated[
        str | None,
        Option(
            metavar="TIME|max",
            help="The length of a slot, or max; by default a round one that divides the times.",
        ),
    ],
)
def command(
    given: Given,
    limits: Limits,
    output: Output,
    max_length: MaxLength = None,
    length: Annotated[
        str | None,
        Option(metavar="N|TIME", help="Make the cycle exactly this long, with the fewest busy slots."),
    ] = None,
    certify: Certify = False,
) -> int:
    """Lay out the table to ship: each task at its own rate.

    It has exact periods if any are found. Otherwise each task is served as seldom as it can be, and never
    late. Elastic rows divide the time that is left.

    \b
    kvisits plan tasks.csv --output table.h
    kvisits plan tasks.csv --slot 5ms --tolerance 10%
    kvisits plan frames.csv --bus cluster.ldf --output new.ldf
    kvisits plan 3 7 20 --length 64
    """
    if output.kind == "dbc":
        given = replace(given, slot=given.slot or "1ms")  # the unit of a start delay
    tasks = given.tasks(given.first())
    output = output.of_tasks(tasks, given.bus and given.table)
    with progress() as report:
        result = plan(
            tasks,
            slot=given.longest,
            resources=given.fewest,
            max_length=max_length,
            length=length,
            certify=certify,
            progress=report,
            **vars(limits),
        )
    return output.conclude(result)
