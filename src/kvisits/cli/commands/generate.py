"""`kvisits generate`."""

import json
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated

from typer import Argument, Option

from kvisits.cli.given import Visits
from kvisits.cli.help import choices
from kvisits.cli.options import options
from kvisits.cli.output import EXIT_CODES, Output, path_option
from kvisits.cli.progress import progress
from kvisits.engine.budget import OutOfBudget
from kvisits.errors import InputError
from kvisits.generate import FAMILIES, generate
from kvisits.io.files import located, note, write_atomic
from kvisits.io.read.lists import parse_visits
from kvisits.io.write.results import instance_to_json
from kvisits.model import Status
from kvisits.values import whole_number


@options(
    ("json", "jsonl"),
    as_json=Annotated[bool, Option("--json", hidden=True)],
    path=path_option("Save in this .json or .jsonl file."),
)
def command(
    family: Annotated[
        str,
        Argument(metavar="FAMILY", help=f"One of {', '.join(FAMILIES)}.", autocompletion=choices(FAMILIES)),
    ],
    output: Output,
    tasks: Annotated[
        int, Option("--tasks", "-n", metavar="N", help="How many tasks; for chain, items in the core.")
    ] = 20,
    visits: Visits = None,
    density: Annotated[
        str | None, Option(metavar="RHO", help="For density, table, tree, link and level: as in 0.8 or 5/6.")
    ] = None,
    spread: Annotated[
        float | None, Option(metavar="RATIO", help="About the largest deadline over the smallest.")
    ] = None,
    distinct: Annotated[
        int | None, Option(metavar="P", help="For boundary: at most this many distinct deadlines.")
    ] = None,
    feasible: Annotated[
        bool | None, Option("--feasible/--infeasible", help="For boundary: the side; feasible by default.")
    ] = None,
    planted: Annotated[
        bool | None, Option("--planted/--unplanted", help="For chain: planted, the default, is feasible.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For boundary: give up on an instance after this long.")
    ] = None,
    copies: Annotated[
        int, Option(metavar="M", help="Repeat each task M times, with about M times its deadline.")
    ] = 1,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    count: Annotated[int, Option(metavar="N", help="How many instances, from consecutive seeds.")] = 1,
) -> int:
    """Print seeded instances as JSON lines, for solve or batch.

    \b
    kvisits generate planted --tasks 100 --visits 3
    kvisits generate density --tasks 1000 --density 5/6 --count 10
    kvisits generate boundary --tasks 200 --visits 2 --infeasible
    kvisits generate boundary --tasks 200 --visits 2 --copies 100
    """
    seeds = range(seed, seed + whole_number(count, "--count"))
    with located("--visits"):
        counts = None if visits is None else parse_visits(visits)
    load = None if density is None else _fraction(density)
    size = f"{tasks}x{copies}" if copies > 1 else tasks

    def lines() -> Iterator[str]:
        for own in seeds:
            with progress() as report:
                report(f"generating from seed {own}")
                instance = generate(
                    family,
                    tasks,
                    visits=counts,
                    density=load,
                    spread=spread,
                    distinct=distinct,
                    feasible=feasible,
                    planted=planted,
                    time_limit=time_limit,
                    copies=copies,
                    seed=own,
                )
            yield json.dumps({"id": f"{family}-{size}-{own}"} | instance_to_json(instance)) + "\n"

    try:
        if output.path:
            write_atomic(output.path, lines())
        else:
            sys.stdout.writelines(lines())
    except OutOfBudget as error:
        note(f"{error}; raise --time-limit, or try another --seed")
        return EXIT_CODES[Status.UNKNOWN]
    return 0


def _fraction(text: str) -> float:
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"--density is {text!r}: it must be a number, such as 0.8 or 5/6") from None
