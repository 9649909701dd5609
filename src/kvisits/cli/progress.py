"""The line that shows what a long run is doing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from kvisits.io.text import printable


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
