"""`kvisits cover`."""

from typing import Annotated

from typer import Argument, Option

from kvisits.api import cover
from kvisits.cli.given import ONLY_PERIODS, Given
from kvisits.cli.options import Limits, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.read.flags import TABLE_FLAGS
from kvisits.io.write.questions import SAVING


@options(
    SAVING["cover"].formats,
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
    certify: Annotated[bool, Option(help="Find a certificate of infeasibility, however large.")] = True,
) -> int:
    """Fill every slot, with no task returning too soon.

    A task rests for its period, counted from start to start, and may wait longer.

    \b
    kvisits cover 3 3 4 5
    kvisits cover crew.csv --slot 8h --output rota.csv
    """
    flags = {key: getattr(given, key) for key in ("slot", *TABLE_FLAGS)}
    with progress() as report:
        result = cover(given.first(), certify=certify, progress=report, **flags, **vars(limits))
    return output.conclude(result)
