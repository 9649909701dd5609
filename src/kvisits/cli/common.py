"""What the commands share: options, exit statuses and the progress line."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from typing import Annotated

from typer import Option

from kvisits.io.text import printable
from kvisits.model import Status

EXIT_CODES = {Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}

MaxLength = Annotated[
    int | None, Option("--max-length", metavar="N", help="Accept only a cycle of at most N slots.")
]
Certify = Annotated[
    bool, Option("--certify", help="Work for a certificate of a no or a least length, however large.")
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
