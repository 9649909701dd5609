"""The `kvisits` command.

Each command is the function `command` of the module with its name, and returns its exit status.
"""

import io
import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from kvisits import InputError, __version__
from kvisits.budget import ASIDE
from kvisits.io.files import InputNote
from kvisits.io.text import printable

COMMANDS = (
    "plan",
    "stagger",
    "solve",
    "check",
    "explain",
    "reduce",
    "generate",
    "reproduce",
    "threshold",
    "pareto",
    "batch",
)
BAD_INPUT, UNKNOWN, BUG, INTERRUPTED, BROKEN_PIPE = 2, 3, 70, 130, 141


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The leading space keeps a negative number from being taken for an option.
    words = [
        re.sub(r"^-\.?\d", r" \g<0>", word) for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    try:
        with suppress(KeyboardInterrupt):
            _app(words)(words, prog_name="kvisits")
    except SystemExit as stop:
        if arguments is None and any(thread.name == ASIDE for thread in threading.enumerate()):
            _leave(int(stop.code or 0))
        raise
    sys.exit(INTERRUPTED)


def _leave(status: int) -> NoReturn:
    """Exit at once: a normal exit would wait for a thread that is slow to stop."""
    sys.stdout.flush()
    os._exit(status)


def _app(words: list[str]) -> typer.Typer:
    """The application, with only the command that `words` invoke, so that no other is imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    if words[:1] == ["--version"]:
        return app
    for name in words[:1] if words and words[0] in COMMANDS else COMMANDS:
        app.command(name)(_guarded(import_module(f"kvisits.cli.{name}").command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kvisits {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Pinwheel scheduling, finite and perpetual, with answers that can be checked.

    Exit status: 0 feasible or valid, 1 infeasible or invalid, 2 bad input, 3 unknown, 130 interrupted.
    """


def _guarded(command: Callable[..., int | None]) -> Callable[..., None]:
    """Give every way in which a command can end its own exit status: a failure must not read as a no."""

    @wraps(command)
    def run(**options: Any) -> None:
        if options.get("scheduler"):
            import logging

            logging.disable(logging.ERROR)  # Dask logs a traceback for each lost connection
        try:
            with warnings.catch_warnings(action="default", category=InputNote):
                warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
                status = command(**options) or 0
            sys.stdout.flush()
        except (typer.Exit, typer.Abort, typer.BadParameter):
            raise
        except (Exception, KeyboardInterrupt) as error:
            status = _failure(error)
        raise typer.Exit(status)

    return run


def _failure(error: BaseException) -> int:
    match error:
        case KeyboardInterrupt():
            _say("interrupted")
            if any(not thread.daemon for thread in threading.enumerate()[1:]):
                _leave(INTERRUPTED)
            return INTERRUPTED
        case BrokenPipeError():
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
        case ConnectionError():
            _say(str(error))
            return UNKNOWN
        case OSError(filename=str(name)):
            _say(f"error: {name}: {error.strerror}")
            return BAD_INPUT
        case InputError() | OSError():
            _say(f"error: {error}")
            return BAD_INPUT
        case MemoryError():
            _say("the machine ran out of memory")
            return UNKNOWN
    traceback.print_exception(error)
    return BUG


def _say(message: str) -> None:
    print(f"kvisits: {printable(message)}", file=sys.stderr, flush=True)
