"""A file of JSON lines that grows as work finishes, and survives a kill."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from kvisits.errors import InputError


class Journal:
    """Read `records` to the end before the first `append`. A line cut short by a kill is then dropped."""

    def __init__(self, path: str | os.PathLike[str], opening: bytes) -> None:
        """`opening` is how every record's text begins, which tells a torn record from another file's text."""
        self.path, self.opening = path, opening
        self.file = open(path, "a+b")  # noqa: SIM115 - closed by __exit__
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                self.file.close()
                raise InputError(f"{path} is being written by another run") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._named():
            self.file.close()

    def records(self) -> Iterator[dict[str, Any]]:
        """The records that earlier runs finished."""
        self.file.seek(0)
        for number, line in enumerate(self.file, 1):
            try:
                if not self.opening.startswith(line[: len(self.opening)]):
                    raise ValueError
                record = json.loads(line) if line.endswith(b"\n") else None
            except (ValueError, RecursionError):
                raise InputError(
                    f"{self.path}, line {number}: this is not saved work of this command; "
                    "move it, or choose another output"
                ) from None
            if record is None:
                with self._named():
                    self.file.truncate(self.file.tell() - len(line))
                return
            yield record

    def append(self, lines: Iterable[str]) -> None:
        """Add the texts of some records, and hand them to the operating system at once."""
        text = "".join(f"{line}\n" for line in lines)
        with self._named():
            self.file.write(text.encode())
            self.file.flush()

    @contextmanager
    def _named(self) -> Iterator[None]:
        """Name the file in an error, which the operating system does only on opening it."""
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self.path)) from None
