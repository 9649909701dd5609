"""Standard output and error that may be closed, full, or unable to show a letter."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO


@contextmanager
def standard_streams() -> Iterator[None]:
    """Make a failed write to standard output name it, and let one to standard error pass."""
    with ExitStack() as stack:
        out, err = (
            stream or stack.enter_context(open(os.devnull, "w")) for stream in (sys.stdout, sys.stderr)
        )
        with redirect_stdout(_Stream(out, required=True)), redirect_stderr(_Stream(err, required=False)):
            yield


class _Stream:
    def __init__(self, stream: TextIO, required: bool) -> None:
        self.stream, self.required = stream, required
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        try:
            if text != "":  # Typer tries a stream with an empty write, and would hide its failure
                self.stream.write(text)
        except OSError as error:
            self._fail(error)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        try:
            self.stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        with open(os.devnull, "w") as nowhere:  # or what is still buffered would fail again on exit
            os.dup2(nowhere.fileno(), self.stream.fileno())
        if self.required and isinstance(error, BrokenPipeError):
            raise BrokenPipeError from None  # without the error number, on which Typer exits with 1
        if self.required:
            raise OSError(error.errno, error.strerror, "standard output") from None
