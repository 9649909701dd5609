"""Files with a JSON object on each line, read in bounded memory."""

import io
from collections.abc import Iterator
from functools import partial
from typing import IO, TypeAlias

from kvisits.errors import InputError
from kvisits.io.decoding import marked_encoding

Line: TypeAlias = tuple[int, str]  # a line's number and text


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
