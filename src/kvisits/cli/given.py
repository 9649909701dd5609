"""The arguments and options that commands take for tasks."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from kvisits.cli.help import choices
from kvisits.errors import InputError
from kvisits.io.files import is_path, located
from kvisits.io.read.flags import SYSTEM_FLAGS, Flags
from kvisits.io.read.lists import parse_list
from kvisits.io.read.results import is_other_problem
from kvisits.timed.links import BUSES, SERIAL_BITS

FILES = "or a file: a list, a table (CSV, TSV, XLSX, Markdown), JSON, DBC or LDF. Standard input is -."
NO_MORE_THAN_VISITS: dict[str, Any] = dict.fromkeys(  # for `options`, to leave these out
    ["durations", "min_gaps", "exact", "tolerance", "bitrate", "bus", "bits_per_byte", "table", *SYSTEM_FLAGS]
)
ONLY_PERIODS: dict[str, Any] = NO_MORE_THAN_VISITS | {"visits": None}

Visits = Annotated[
    str | None,
    Option(
        "--visits",
        "-k",
        metavar="K",
        help="One count, a count for each task (2,1,2), or forever, the default.",
    ),
]
Slot = Annotated[str | None, Option(metavar="TIME", help="The length of a slot, such as 5ms.")]
OneClock = Annotated[
    bool, Option("--one-clock", help="All senders share one clock, as on a synchronised network.")
]
Resources = Annotated[
    str | None, Option(metavar="N|A,B", help="The resources that tasks may use: how many, or their names.")
]

_deadlines = partial(parse_list, what="deadline")


@dataclass(frozen=True)
class Given(Flags):
    """What the command line says about the tasks. Each field is an argument or an option."""

    inputs: Annotated[
        list[str] | None,
        Argument(metavar="DEADLINES... | FILE", help=f"Deadlines, {FILES}", show_default=False),
    ] = None
    visits: Visits = None
    durations: Annotated[
        str | None, Option(metavar="D", help="How long a visit lasts, for all tasks or for each (2,1,1).")
    ] = None
    min_gaps: Annotated[
        str | None,
        Option(metavar="G", help="The minimum gap from start to start, for all tasks or for each."),
    ] = None
    exact: Annotated[bool, Option("--exact", help="Make each deadline an exact period.")] = False
    tolerance: Annotated[
        str | None, Option(metavar="10%|TIME", help="Allow each gap this much to either side of its period.")
    ] = None
    slot: Annotated[
        str | None,
        Option(
            metavar="TIME|max", help="The length of a slot, such as 5ms, or max for the longest that works."
        ),
    ] = None
    resources: Annotated[
        str | None,
        Option(
            metavar="N|A,B|min",
            help="The resources that tasks may use: how many, their names, or the fewest.",
        ),
    ] = None
    keep: Annotated[
        str | None,
        Option(
            metavar="[FILE]", help="Hold the offsets in use: the tasks' own, or those of an earlier output."
        ),
    ] = None
    bitrate: Annotated[
        str | None,
        Option(metavar="RATE", help="Turn sizes into durations: 115200, 500k, or 500k/2M on CAN FD."),
    ] = None
    bus: Annotated[
        str | None,
        Option(
            metavar="KIND|LDF",
            help=f"One of {', '.join(BUSES)}; or the LDF that has the frames.",
            autocompletion=choices(BUSES),
        ),
    ] = None
    bits_per_byte: Annotated[
        int | None, Option(metavar="N", help=f"On a serial link; {SERIAL_BITS} by default.")
    ] = None
    table: Annotated[
        str | None, Option(metavar="NAME", help="The schedule table to read from an LDF, else to add.")
    ] = None
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=TITLE",
            help="Choose a column, as in deadline=Period, name=2 or duration=none. Repeatable.",
        ),
    ] = None
    sheet: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The sheet of a workbook, or the heading of a Markdown table."),
    ] = None
    encoding: Annotated[
        str | None,
        Option(metavar="NAME", help="The code page of text that is not UTF-8, such as cp1250 or gbk."),
    ] = None

    @property
    def files(self) -> list[str]:
        """What may be an input file, and must not be overwritten."""
        return [*(self.inputs or ["-"]), self.bus or ""]

    @property
    def has_gaps(self) -> bool:
        """Whether some option bounds gaps from below."""
        return any((self.min_gaps, self.exact, self.tolerance))

    def first(self, example: str = "deadlines, as in 2 4 4", parse: Callable[[str], Any] = _deadlines) -> Any:
        """The file that the arguments name, or what `parse` makes of them as a list like the `example`."""
        words, what = self.inputs or ["-"], example.partition(",")[0]
        if not self.inputs and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError(f"no tasks given: pass {example}, or a file")
        if len(words) == 1 and _is_file(words[0], parse):
            return words[0]
        if files := [word for word in words if os.path.isfile(word) and _is_file(word, parse)]:
            raise InputError(f"{files[0]} is a file: give one file, or {what}, and nothing beside it")
        return parse(" ".join(words))


def table_columns() -> tuple[str, list[tuple[str, str]]]:
    """The section of --help on the table that holds the tasks."""
    return "Columns of a table, with a unit in the title or in each cell", [
        ("name, task", "What to call the task."),
        (
            "deadline, period, interval",
            "The most time allowed from start to start. Most tables need no more.",
        ),
        ("duration, wcet, airtime", "How long a visit lasts."),
        ("min gap, inhibit time", "The least time allowed from start to start."),
        ("min rate, max period", "The floor of an elastic row: how far its rate may fall under overload."),
        ("priority, share", "Who gets the time that is left. A row with a share needs no period."),
        ("visits, repeats", "How many times to serve the task; forever without this column."),
        ("resource", "Where the task may run, as in A or A|B; empty for anywhere."),
        ("fixed offset", "Its first start. min offset and max offset give a range."),
        ("after, within", "The tasks that it follows, and the longest latency of that chain."),
        ("offset, start delay", "The offset in use, which --keep holds."),
        ("sender", "Whose clock releases the task, for stagger."),
        ("size (bytes), dlc", "What --bitrate turns into a duration."),
    ]


def other_problem(content: Any, first: Any) -> bool:
    """Whether what was read from the `first` argument is one of the paper's other problems."""
    with located(first if is_path(first) else "the arguments"):
        return is_other_problem(content)


def _is_file(word: str, parse: Callable[[str], object]) -> bool:
    """Numbers come first, so that a file named 3 does not change what `kvisits solve 3` means."""
    try:
        parse(word)
    except InputError:
        return is_path(word)
    return False
