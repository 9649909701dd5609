"""A long search split into parts, run on workers, with finished parts kept in a journal."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any, Self

from kvisits.errors import InputError
from kvisits.jobs.journal import Journal
from kvisits.jobs.workers import Workers

JOURNAL_VERSION = 1

Part = dict[str, Any]  # what a part found, in JSON values; "undecided" lists deadlines left open


class Sweep(ExitStack):
    """Parts are named by tuples of integers. One that left something undecided is tried again on resuming."""

    def __init__(
        self,
        job: dict[str, Any],
        journal: str | os.PathLike[str] | None,
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        super().__init__()
        self.header = {"part": None, "format_version": JOURNAL_VERSION, "job": job}
        self.path, self.workers = journal, Workers(workers, scheduler)
        self.journal: Journal | None = None
        self.kept: dict[tuple[int, ...], Part] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.workers)
            if self.path is not None:
                self.journal = stack.enter_context(Journal(self.path, b'{"part": '))
                self._resume(self.journal)
            self.push(stack.pop_all())
        return self

    def __exit__(self, *failure: Any) -> bool:
        """A recalled record of the wrong shape fails only where the job reads it."""
        handled = super().__exit__(*failure)
        if self.kept and isinstance(failure[1], LookupError | TypeError | OverflowError):
            raise InputError(f"{self.path} is damaged: move it, or choose another output") from failure[1]
        return bool(handled)

    def _resume(self, journal: Journal) -> None:
        records = journal.records()
        header = next(records, None)
        if header is None:
            journal.append([json.dumps(self.header)])
        elif header != self.header:
            raise InputError(
                f"{self.path} holds the work of another search: move it, or choose another output"
            )
        try:
            self.kept = {tuple(record["part"]): record for record in records if not record["undecided"]}
        except (KeyError, TypeError):
            raise InputError(f"{self.path} is damaged: move it, or choose another output") from None

    def run(self, parts: Iterable[tuple[tuple[int, ...], Callable[[], Part]]]) -> Iterator[Part]:
        """Yield what each named part finds, in any order, computing only those that the journal lacks."""
        parts, recalled = iter(parts), list[Part]()
        for name, call in parts:  # a part may build on those before it, so they come back before it is made
            if name not in self.kept:
                parts = chain([(name, call)], parts)
                break
            yield self.kept[name]

        def missing() -> Iterator[tuple[tuple[int, ...], Callable[[], Part]]]:
            for name, call in parts:
                if name in self.kept:
                    recalled.append(self.kept[name])
                else:
                    yield name, call

        for (name, _), found in self.workers.map(_call, missing()):
            if self.journal is not None:
                self.journal.append([json.dumps({"part": name, **found})])
            while recalled:
                yield recalled.pop()
            yield found
        yield from recalled


def _call(part: tuple[tuple[int, ...], Callable[[], Part]]) -> Part:
    return part[1]()
