"""Files with a JSON object on each line, read in bounded memory."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, TypeAlias

from kvisits.errors import InputError
from kvisits.io.files import Source, located, opened, parse_json
from kvisits.io.read.decoding import marked_encoding

Line: TypeAlias = tuple[int, str]  # a line's number and text

MAX_LINE = 64 << 20  # characters, in the input of a batch


def json_lines(file: IO[bytes], limit: int, encoding: str | None = None) -> Iterator[Line]:
    """The lines that are not blank. One of more than `limit` characters is cut just past that length."""
    buffered = io.BufferedReader(file)  # type: ignore[type-var]
    text = io.TextIOWrapper(
        buffered, marked_encoding(buffered.peek(4)) or encoding or "utf-8", errors="replace"
    )
    first = True
    for number, line in enumerate(iter(partial(text.readline, limit + 1), ""), 1):
        rest = line
        while len(rest) > limit and not rest.endswith("\n"):
            rest = text.readline(limit + 1)
        if line := line.strip("\ufeff\x1a \t\n") if len(line) <= limit else line:
            if first and (line in ("[", "{") or line[:100].replace(" ", "").startswith("[{")):
                what = "one JSON object on several lines" if line == "{" else "a JSON array"
                raise InputError(
                    f"this is {what}, not JSON lines: put each instance on one line, with nothing around it"
                )
            first = False
            yield number, line


@contextmanager
def batch_lines(source: Source, encoding: str | None = None) -> Iterator[Iterator[Line]]:
    """The lines of a batch's input, which is opened at once and read as they are asked for."""

    def lines(file: IO[bytes]) -> Iterator[Line]:
        with located(source):
            yield from json_lines(file, MAX_LINE, encoding)

    with opened(source) as file:
        yield lines(file)


def line_object(text: str) -> dict[str, Any]:
    """The object on one of `batch_lines`. Its `id`, if any, can be written back."""
    if len(text) > MAX_LINE:
        raise InputError(f"the line is longer than the limit of {MAX_LINE >> 20} MiB")
    if "\ufffd" in text:
        raise InputError("the line is not valid UTF-8, or the --encoding given")
    if not isinstance(data := parse_json(text), dict):
        raise InputError('a line must be a JSON object, as in {"deadlines": [2, 4, 4]}')
    try:
        json.dumps(data.get("id"), allow_nan=False)
    except ValueError:
        raise InputError("'id' holds a number that JSON does not allow") from None
    return data
