"""What the commands share: options, the reading of tasks, exit statuses and the progress line."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Event, Thread
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.read.lists import parse_list, parse_visits
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.reading import on_bus, read_content, tasks_from
from kvisits.io.text import printable
from kvisits.model import Instance, Status
from kvisits.timed.links import BUSES, SERIAL_BITS
from kvisits.timed.tasks import Amounts, Tasks, Times
from kvisits.timed.units import parse_time

EXIT_CODES = {Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}

_FILES = "or a file: a list, a table (CSV, TSV, XLSX), JSON, DBC or LDF. Standard input is -."
Inputs = Annotated[
    list[str] | None, Argument(metavar="DEADLINES... | FILE", help=f"Deadlines, {_FILES}", show_default=False)
]
Periods = Annotated[
    list[str] | None, Argument(metavar="PERIODS... | FILE", help=f"Periods, {_FILES}", show_default=False)
]
Visits = Annotated[
    str | None,
    Option(
        "--visits",
        "-k",
        metavar="K",
        help="One count, a count for each task (2,1,2), or forever, the default.",
    ),
]
Durations = Annotated[
    str | None,
    Option("--durations", metavar="D", help="How long a visit lasts, for all tasks or for each (2,1,1)."),
]
MinGaps = Annotated[
    str | None,
    Option("--min-gaps", metavar="G", help="The least gap from start to start, for all tasks or for each."),
]
Exact = Annotated[bool, Option("--exact", help="Make each deadline an exact period.")]
Tolerance = Annotated[
    str | None,
    Option("--tolerance", metavar="10%|TIME", help="Allow each gap this much to either side of its period."),
]
MaxLength = Annotated[
    int | None, Option("--max-length", metavar="N", help="Accept only a cycle of at most N slots.")
]
Certify = Annotated[bool, Option("--certify", help="Work for a certificate of a no, however large.")]
Slot = Annotated[str | None, Option("--slot", metavar="TIME", help="The length of a slot, such as 5ms.")]
Bitrate = Annotated[
    str | None,
    Option(
        "--bitrate", metavar="RATE", help="Turn sizes into durations: 115200, 500k, or 500k/2M on CAN FD."
    ),
]
Bus = Annotated[
    str | None,
    Option("--bus", metavar="KIND|LDF", help=f"One of {', '.join(BUSES)}; or the LDF that has the frames."),
]
BitsPerByte = Annotated[
    int | None, Option("--bits-per-byte", metavar="N", help=f"On a serial link; {SERIAL_BITS} by default.")
]
Table = Annotated[
    str | None, Option("--table", metavar="NAME", help="The schedule table to read from an LDF, else to add.")
]
TimeLimit = Annotated[
    float, Option("--time-limit", metavar="SECONDS", help="Answer unknown after this long.")
]
MemoryLimit = Annotated[
    float, Option("--memory-limit", metavar="MIB", help="What the searches may allocate.")
]
Seed = Annotated[
    int, Option("--seed", metavar="N", help="With one worker, the same seed gives the same answer.")
]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="How many cores to use; all by default.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
EachTimeLimit = Annotated[
    float, Option("--time-limit", metavar="SECONDS", help="Leave an instance undecided after this long.")
]
Json = Annotated[bool, Option("--json", help="Print JSON in place of text.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Save the result in this file.")
]


class Gaps(NamedTuple):
    """The options that bound gaps from below."""

    min_gaps: str | None = None
    exact: bool = False
    tolerance: str | None = None

    def applied(self, tasks: Tasks) -> Tasks:
        """`tasks`, with these options."""
        if self.min_gaps is not None:
            if self.exact:
                raise InputError("give --min-gaps or --exact, not both")
            with located("--min-gaps"):
                least = parse_list(self.min_gaps, "least gap", zero=True)
                tasks = replace(tasks, min_gaps=_for_all(least, len(tasks.deadlines)), periods=None)
            if isinstance(tasks.deadlines, Times) and not isinstance(least, Times):
                if not any(least):
                    tasks = replace(tasks, min_gaps=None)
                elif tasks.slot is not None:
                    note("the least gaps have no unit and are read as numbers of slots")
        tasks.check_windows()
        if self.exact:
            tasks = tasks.exact()
        if self.tolerance is not None:
            with located("--tolerance"):
                tasks = tasks.with_tolerance(self.tolerance)
        return tasks

    def narrowed(self, instance: Instance) -> Instance:
        """`instance`, with these options."""
        return self.applied(Tasks.of(instance)).instance()


def read_inputs(inputs: list[str] | None, reading: Reading = PLAIN) -> tuple[Any, str | None]:
    """What the positional arguments hold, as `read_content` gives it, and their file if they name one."""
    if not inputs and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no tasks given: pass deadlines, as in 2 4 4, or a file")
    words = inputs or ["-"]
    if len(words) == 1 and _is_file(words[0]):
        return read_content(words[0], reading), words[0]
    if files := [word for word in words if _is_file(word) and os.path.isfile(word)]:
        raise InputError(f"{files[0]} is a file: give one file, or deadlines, and nothing beside it")
    return on_bus(Tasks(parse_list(" ".join(words), "deadline")), reading), None


def _is_file(word: str) -> bool:
    """Deadlines come first, so that a file named 3 does not change what `kvisits solve 3` means."""
    try:
        parse_list(word, "deadline")
    except InputError:
        return word == "-" or os.path.exists(word) or bool(re.search(r"[./\\][^\W\d]", word))
    return False


def tasks_in(content: Any, source: str | None) -> Tasks:
    """The tasks in what `read_inputs` returned."""
    with located(source or "the arguments"):
        return tasks_from(content)


def with_options(tasks: Tasks, visits: str | None, slot: str | None, durations: str | None) -> Tasks:
    """`tasks`, with each option that is given in place of what the input says."""
    if visits is not None:
        with located("--visits"):
            tasks = replace(tasks, visits=parse_visits(visits))
    if slot is not None:
        with located("--slot"):
            if slot == "max":
                raise InputError("only solve and plan take max: give a length, such as 5ms")
            tasks = replace(tasks, slot=parse_time(slot))
    if durations is not None:
        with located("--durations"):
            if tasks.sizing is not None:
                raise InputError("the frames already have theirs, from their sizes")
            tasks = replace(
                tasks, durations=_for_all(parse_list(durations, "duration"), len(tasks.deadlines))
            )
    return tasks


def _for_all(amounts: Amounts, size: int) -> int | Amounts:
    if len(amounts) != 1:
        return amounts
    return Times(amounts * size) if isinstance(amounts, Times) else int(amounts[0])


@contextmanager
def progress(delay: float = 1.0, quiet: bool = False) -> Iterator[Callable[[str], None]]:
    """Yield a function that any thread may call with the current activity.

    The latest activity is shown on standard error if that is a terminal, once `delay` seconds have passed.
    """
    activity, started, done = "working", time.monotonic(), Event()

    def report(text: str) -> None:
        nonlocal activity
        activity = text

    def show() -> None:
        if done.wait(delay):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(
            console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            while not done.is_set():
                line = f"{time.monotonic() - started:.0f} s  {printable(activity)}"
                live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)
                done.wait(0.2)

    painter = Thread(target=show, daemon=True)
    if sys.stderr.isatty() and not quiet:
        painter.start()
    try:
        yield report
    finally:
        done.set()
        if painter.is_alive():
            painter.join()
