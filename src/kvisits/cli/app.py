"""The Typer application: the parsing of arguments, and an exit status for every way a command can end."""

import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from itertools import islice
from operator import length_hint
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperOption

from kvisits import __version__
from kvisits.cli.commands import BAD_INPUT, BROKEN_PIPE, BUG, COMMANDS, INTERRUPTED, UNKNOWN
from kvisits.cli.help import GroupedCommands, GroupedOptions
from kvisits.cli.streams import standard_streams
from kvisits.engine.budget import ASIDE
from kvisits.errors import InputError
from kvisits.io.files import InputNote, is_path
from kvisits.io.text import printable


def run(app: typer.Typer, words: list[str], own: bool) -> NoReturn:
    """Run the application and exit. `own` tells whether the process is the command's own."""
    status = 0
    with standard_streams():
        try:
            try:
                app(words, prog_name="kvisits")
            except SystemExit as stop:
                status = int(stop.code or 0)
            sys.stdout.flush()
        except OSError as error:
            status = _failure(error)
        if own and any(thread.name == ASIDE for thread in threading.enumerate()):
            _leave(status)
    sys.exit(status)


def _leave(status: int) -> NoReturn:
    """Exit at once: a normal exit would wait for a thread that is slow to stop."""
    try:
        sys.stdout.flush()
    finally:
        os._exit(status)


class _Command(GroupedOptions):
    """A command for which `-1` and `-1.csv` are arguments, and not unknown options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        valued = [option for option in self.params if isinstance(option, TyperOption) and not option.is_flag]
        names = {name for option in valued for name in option.opts}
        options: list[str] = []
        arguments: list[str] = []
        words, keep = iter(args), None
        for word in words:
            if word == "--":
                arguments += words
            elif not re.match(r"-(?!\.?\d|$)", word):
                arguments.append(word)
            elif word == "--keep" and word in names:
                keep = len(args) - length_hint(words), len(arguments)
            elif word not in names:
                options.append(word)
            elif value := list(islice(words, 1)):
                options += [word, *value]
            else:
                return super().parse_args(ctx, [*options, word])  # which says that the value is missing
        if keep:  # the next word is its value if that is a file, and the tasks are given too
            after, place = "".join(args[keep[0] : keep[0] + 1]), keep[1]
            valued_by = len(arguments) > 1 and arguments[place : place + 1] == [after] and is_path(after)
            options.append(f"--keep={arguments.pop(place) if valued_by else ''}")
        return super().parse_args(ctx, [*options, "--", *arguments])


def application(words: list[str]) -> typer.Typer:
    """The application, with only the command that `words` invoke, so that no other is imported."""
    invoked = words[:1] if words and words[0] in COMMANDS else None
    app = typer.Typer(
        cls=GroupedCommands,
        add_completion=not invoked,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    if words[:1] == ["--version"]:
        return app
    for name in invoked or COMMANDS:
        app.command(name, cls=_Command)(_guarded(import_module(f"kvisits.cli.commands.{name}").command))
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

    kvisits COMMAND --help has a command's options and examples.

    Exit status: 0 feasible or valid, 1 infeasible or invalid, 2 bad input, 3 unknown, 130 interrupted.
    """


def _guarded(command: Callable[..., int | None]) -> Callable[..., None]:
    """Give every way in which a command can end its own exit status, so no failure reads as infeasible."""

    @wraps(command)
    def run(**options: Any) -> None:
        if options.get("scheduler"):
            import logging

            logging.disable(logging.ERROR)  # Dask logs a traceback for each lost connection
        try:
            with warnings.catch_warnings(action="default", category=InputNote):
                warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
                if not options.get("as_json"):
                    warnings.filterwarnings(
                        "ignore", "one clock|(late|assumes|clock): "
                    )  # the text has lines
                status = command(**options) or 0
        except (typer.Exit, typer.Abort, typer.BadParameter):
            raise
        except (Exception, KeyboardInterrupt) as error:
            status = _failure(error)
        raise typer.Exit(status)

    return run


def _failure(error: BaseException) -> int:
    match error:
        case _ if _interrupted(error):
            _say("interrupted")
            if any(not thread.daemon for thread in threading.enumerate()[1:]):
                _leave(INTERRUPTED)
            return INTERRUPTED
        case BrokenPipeError():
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


def _interrupted(error: BaseException | None) -> bool:
    """Whether Ctrl-C is behind an error: a library that is loading may turn it into an ImportError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _interrupted(error.__context__))


def _say(message: str) -> None:
    print(f"kvisits: {printable(message)}", file=sys.stderr, flush=True)
