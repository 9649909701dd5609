"""The layout of --help: commands and options under headings, and the reference lists that follow them."""

from collections.abc import Callable, Iterable
from inspect import cleandoc
from typing import Any, TypeAlias

from typer.core import TyperCommand, TyperGroup

from kvisits.cli.commands import GROUPS

Section: TypeAlias = Callable[[], tuple[str, list[tuple[str, str]]]]  # a heading, and terms with their text

HEADINGS = {  # any other option is the command's own, and comes first
    "Tasks": ("visits", "durations", "min_gaps", "exact", "tolerance", "slot"),
    "Systems": ("resources", "keep"),
    "Reading a table": ("column", "sheet", "encoding"),
    "Buses": ("bitrate", "bus", "bits_per_byte", "table"),
    "Limits": ("time_limit", "memory_limit", "seed", "workers", "scheduler"),
    "Output": ("as_json", "path"),
}


class GroupedCommands(TyperGroup):
    """The root, which lists the commands by what they are for. A summary wraps, and is never cut."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in GROUPS.items():
            summaries = [cleandoc(self.commands[name].help or "").partition("\n\n")[0] for name in names]
            _write(
                formatter, heading, list(zip((name.ljust(width) for name in names), summaries, strict=True))
            )


class GroupedOptions(TyperCommand):
    """A command that lists its options under HEADINGS, and then the sections that `options` gave it."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        listed: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", "Options", *HEADINGS)
        }
        for parameter in self.get_params(ctx):
            heading = next((title for title, names in HEADINGS.items() if parameter.name in names), "Options")
            if record := parameter.get_help_record(ctx):
                listed["Arguments" if parameter.param_type_name == "argument" else heading].append(record)
        for heading, rows in [
            *listed.items(),
            *(section() for section in getattr(self.callback, "sections", ())),
        ]:
            _write(formatter, heading, rows)


def _write(formatter: Any, heading: str, rows: list[tuple[str, str]]) -> None:
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows, col_max=32)


def choices(values: Iterable[str]) -> Callable[[str], list[str]]:
    """What the shell offers for a value."""

    def starting(incomplete: str) -> list[str]:
        return [value for value in values if value.startswith(incomplete)]

    return starting
