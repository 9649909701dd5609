"""The one way out for what a command found: saving it, printing it, and the exit status."""

import sys
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from kvisits.cli.answers import ANSWERS
from kvisits.cli.progress import progress
from kvisits.io.files import format_of, note, write_atomic
from kvisits.io.write.exports import check_origin, json_text, save
from kvisits.io.write.questions import FORMATS
from kvisits.model import Result, Status
from kvisits.timed import Tasks

if TYPE_CHECKING:
    from kvisits.io.write.documents import Document

EXIT_CODES = {Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}

Json = Annotated[bool, Option("--json", help="Print JSON in place of text.")]


def path_option(text: str) -> Any:
    """The option --output, with this help."""
    return Annotated[Path | None, Option("--output", "-o", metavar="FILE", help=text)]


def formats_help(formats: Collection[str]) -> str:
    """The help of an --output that takes these formats."""
    groups = ((", ".join(f".{kind}" for kind in own), what) for what, own in groupby(formats, FORMATS.get))
    kinds = [(" or ".join(own.rsplit(", ", 1)), what) for own, what in groups]
    listed = "; ".join(f"{own} for {what}" if what and len(kinds) > 1 else own for own, what in kinds)
    return f"Save in this file: {listed}."


@dataclass(frozen=True)
class Output:
    """Where the answer goes. A DBC or an LDF needs the tasks, and an LDF the name of its new table."""

    as_json: Json = False
    path: Path | None = None
    tasks: Tasks | None = None
    table: str | None = None

    @property
    def kind(self) -> str | None:
        """The format of the file, if there is one."""
        return None if self.path is None else format_of(self.path)

    def of_tasks(self, tasks: Tasks, table: str | None = None) -> "Output":
        """The output for a result of these tasks. Raises InputError if it cannot be saved there."""
        if self.path is not None:
            check_origin(self.path, tasks)
        if self.kind == "ldf":
            from kvisits.io.write.ldf import table_name

            return replace(self, tasks=tasks, table=table_name(tasks, table))
        return replace(self, tasks=tasks)

    def deliver(
        self, found: "Result | Document", lines: Iterable[str], journal: Path | None = None, **more: Any
    ) -> None:
        """Save what was found, and print it as these lines, or as JSON with `more` keys.

        `journal` is deleted as soon as the file that replaces it is saved.
        """
        text: Callable[[], Iterable[str]] = partial(json_text, found, **more)
        if not isinstance(found, Result):  # a result is streamed, and any other text is made whole
            text = cache(text)
        saves = self.kind == "json" or (isinstance(found, Result) and found.status == Status.FEASIBLE)
        if self.path and saves:
            with progress() as report:
                report(f"writing {self.path}")
                if self.kind == "json":
                    write_atomic(self.path, text())
                else:
                    save(found, self.path, self.tasks, self.table)
            if journal:
                journal.unlink(missing_ok=True)
        sys.stdout.writelines(text() if self.as_json else [f"{line}\n" for line in lines])
        if self.table and saves:
            note(f"{self.path} has the cycle as its schedule table {self.table}")
        if self.path and not saves:
            note(f"{self.path} was not written, as there is no schedule")

    def conclude(self, result: Result) -> int:
        """Deliver a result, and return its exit status."""
        lines, more = ANSWERS[result.question](result, self.tasks)
        self.deliver(result, lines, **more)
        return EXIT_CODES[result.status]
