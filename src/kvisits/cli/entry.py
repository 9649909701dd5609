"""The entry point. It loads nothing until it is ready for Ctrl-C."""

import os
import sys

from kvisits.cli.commands import INTERRUPTED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import NoReturn


def main(arguments: "Sequence[str] | None" = None) -> "NoReturn":
    """Run a command and exit with its status. Without `arguments`, the process is the command's own."""
    own = arguments is None
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        abrupt = own and _exit_on_interrupt(True)
        from kvisits.cli.app import application, run

        app = application(words)
        try:
            if abrupt:
                _exit_on_interrupt(False)
            run(app, words, own)
        finally:
            if abrupt:
                _exit_on_interrupt(True)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _exit_on_interrupt(wanted: bool) -> bool:
    """Make Ctrl-C exit at once, or raise again. Return False if Ctrl-C is not ours to handle.

    While modules load and while Python shuts down there is nothing to save, and a KeyboardInterrupt may be
    printed and dropped, or turned into another error.
    """
    import signal

    if wanted and signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return False
    try:
        signal.signal(
            signal.SIGINT, (lambda *_: os._exit(INTERRUPTED)) if wanted else signal.default_int_handler
        )
    except ValueError:  # this is not the main thread
        return False
    return True
