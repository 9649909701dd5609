"""What `solve`, `plan` and `stagger` share: saving and printing the result."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from kvisits.cli import common
from kvisits.io.files import note, write_atomic
from kvisits.io.results import result_text
from kvisits.io.write.exports import check_origin, save
from kvisits.model import Result, Status
from kvisits.timed.tasks import Tasks


class Target(NamedTuple):
    """Where to save a result. A DBC or an LDF needs the tasks, and an LDF the name of its new table."""

    path: Path | None
    tasks: Tasks | None = None
    table: str | None = None

    @classmethod
    def of(cls, path: Path | None, tasks: Tasks, table: str | None = None) -> "Target":
        """Raises InputError if these tasks cannot be saved there."""
        if path is not None and check_origin(path, tasks) == "ldf":
            from kvisits.io.write.ldf import table_name

            return cls(path, tasks, table_name(tasks, table))
        return cls(path, tasks if tasks.origin else None)


def deliver(result: Result, lines: Iterable[str], as_json: bool, target: Target, **more: Any) -> int:
    """Save and print a result, with `more` keys in its JSON, and return the exit status."""
    output = target.path
    whole = output is not None and output.suffix.lower() == ".json"
    saves = whole or result.status == Status.FEASIBLE
    if output and saves:
        with common.progress() as report:
            report(f"writing {output}")
            if whole:
                write_atomic(output, result_text(result, **more))
            else:
                save(result, output, target.tasks, target.table)
    if as_json:
        sys.stdout.writelines(result_text(result, **more))
    else:
        print(*lines, sep="\n")
    if target.table and saves:
        note(f"{output} has the cycle as its schedule table {target.table}")
    if output and not saves:
        note(f"{output} was not written, as there is no schedule")
    return common.EXIT_CODES[result.status]
