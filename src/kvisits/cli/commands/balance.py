"""`kvisits balance`."""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from typer import Argument, Option

from kvisits.balance import balance
from kvisits.check import worst_gaps
from kvisits.cli.display import fact_lines, facts, most_rows, name_column, proof_text, task_lines, verdict
from kvisits.cli.given import ONLY_PERIODS, Given
from kvisits.cli.options import BestSoFar, Limits, MaxLength, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.io.read.weights import Weights, parse_weights, read_weights
from kvisits.io.text import counted
from kvisits.io.write.exports import BALANCED_FORMATS
from kvisits.model import Balanced
from kvisits.values import number_text


@options(
    BALANCED_FORMATS,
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
        bool, Option("--certify", help="Work for a certificate of the bound, however large.")
    ] = False,
) -> int:
    """Find the cycle with the least greatest weight x gap.

    A task of twice the weight is served about twice as often.

    \b
    kvisits balance 10 10 7 6 3 --max-length 10
    kvisits balance 0.5 0.3 1/7
    kvisits balance sites.csv --output round.csv
    """
    source = given.source("weights, as in 3 2 2", parse_weights)
    reading = given.reading()
    if source is None:
        reading.refuse_picks("a list")
        found = Weights(parse_weights(given.typed))
    else:
        found = read_weights(source, columns=given.columns(), sheet=reading.sheet, encoding=reading.encoding)
    with progress() as report:
        result = balance(
            found.weights,
            found.max_length if max_length is None else max_length,
            names=found.names,
            certify=certify,
            progress=report,
            **vars(limits),
        )
    return output.conclude(result, _lines(result))


def _lines(result: Balanced) -> Iterator[str]:
    instance, cycle, value, bound = result.instance, result.schedule, result.value, result.bound
    if cycle is None or value is None or bound is None:
        yield verdict(result)
        return
    proof = "the least possible" if value == bound else "not proved least"
    yield f"feasible: the greatest weight x gap is {number_text(value)}, {proof}"
    shown = facts(result, chosen_slot=False)
    allowed = "" if result.max_length is None else f", of at most {result.max_length:,}"
    below = f", {float(1 - bound / value):.2%} below the value"
    yield from fact_lines(
        {
            "bound": number_text(bound) + (", which the value meets" if value == bound else below),
            "proof": proof_text(result),
            "method": shown["method"],
            "length": counted(len(cycle), "slot") + allowed,
            "schedule": shown["schedule"],
        }
    )
    gaps, visits = worst_gaps(instance, cycle).tolist(), np.bincount(cycle)
    weighted = [weight * gap for weight, gap in zip(result.weights, gaps, strict=True)]
    columns: dict[str, Callable[[int], object]] = {
        "task": name_column(instance),
        "weight": lambda task: number_text(result.weights[task]),
        "visits": visits.__getitem__,
        "worst gap": gaps.__getitem__,
        "weight x gap": lambda task: number_text(weighted[task]),
    }
    tasks = sorted(range(len(instance)), key=lambda task: -weighted[task])[: most_rows(instance)]
    yield from task_lines(instance, columns, sorted(tasks), "of greatest weight x gap")
