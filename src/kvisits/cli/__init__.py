"""The `kvisits` command: arguments and display, with one command a file in `commands/`."""

from kvisits.cli.commands import COMMANDS
from kvisits.cli.entry import main

__all__ = ["COMMANDS", "main"]
