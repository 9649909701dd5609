"""The `kvisits` command: arguments and display, with one command a file in `commands/`."""

from kvisits.cli.entry import COMMANDS, main

__all__ = ["COMMANDS", "main"]
