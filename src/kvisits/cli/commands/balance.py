"""`kvisits balance`."""

from typing import Annotated

from typer import Argument, Option

from kvisits.api import balance
from kvisits.cli.given import ONLY_PERIODS, Given
from kvisits.cli.options import BestSoFar, Limits, MaxLength, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.read.flags import TABLE_FLAGS
from kvisits.io.read.weights import parse_weights
from kvisits.io.write.questions import SAVING


@options(
    SAVING["balance"].formats,
    inputs=Annotated[
        list[str] | None,
        Argument(
            metavar="WEIGHTS... | FILE",
            help="Weights, or a file: a list, JSON, or a table (CSV, TSV, XLSX, Markdown) with a column "
            "weight or priority. Standard input is -.",
            show_default=False,
        ),
    ],
    column=Annotated[
        list[str] | None,
        Option(metavar="ROLE=TITLE", help="Choose a column, as in weight=Share or name=2. Repeatable."),
    ],
    time_limit=BestSoFar,
    slot=None,
    **ONLY_PERIODS,
)
def command(
    given: Given,
    limits: Limits,
    output: Output,
    max_length: MaxLength = None,
    certify: Annotated[
        bool, Option("--certify", help="Find a certificate of the bound, however large.")
    ] = False,
) -> int:
    """Find the cycle that minimises the greatest weight x gap.

    A task of twice the weight is served about twice as often.

    \b
    kvisits balance 10 10 7 6 3 --max-length 10
    kvisits balance 0.5 0.3 1/7
    kvisits balance sites.csv --output round.csv
    """
    weights = given.first("weights, as in 3 2 2", parse_weights)
    flags = {key: getattr(given, key) for key in TABLE_FLAGS}
    with progress() as report:
        result = balance(weights, max_length, certify=certify, progress=report, **flags, **vars(limits))
    return output.conclude(result)
