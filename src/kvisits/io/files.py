"""Reading files within limits, and writing them whole or not at all."""

import json
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

from kvisits.errors import InputError

Source: TypeAlias = str | os.PathLike[str]  # a path, or "-" for standard input

MAX_BYTES = 1 << 30
CHUNK = 1 << 20

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class InputNote(UserWarning):
    """The input was read on an assumption that the user should hear of."""


def is_path(value: object) -> TypeGuard[Source]:
    """Whether this names a file, or is meant to."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    return value == "-" or os.path.exists(value) or bool(re.search(r"[./\\][^\W\d]", value))


def note(message: str) -> None:
    """Tell the user how something was read."""
    if (notes := _NOTES.get()) is None:
        frame, level = sys._getframe(), 1  # the warning points at the caller's own line
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(("kvisits.", "contextlib")):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, InputNote, stacklevel=level)
    else:
        notes.append(message)


@contextmanager
def noted() -> Iterator[list[str]]:
    """Gather this thread's notes in a list, in place of warnings."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


@contextmanager
def located(place: Source) -> Iterator[None]:
    """Put `place` in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if place == '-' else place}: {error}") from None


@contextmanager
def unreadable() -> Iterator[None]:
    """Report a file that cannot be opened as bad input."""
    try:
        yield
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(f"{error.filename}: {error.strerror}") from None


@contextmanager
def quietly(library: str) -> Iterator[None]:
    """Keep a library's log off standard error, unless the program has a handler for it."""
    import logging

    logger, handler = logging.getLogger(library), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def opened(source: Source) -> AbstractContextManager[IO[bytes]]:
    """A file, or standard input, to read bytes from."""
    return nullcontext(sys.stdin.buffer) if source == "-" else open(source, "rb")


def chunks(file: IO[bytes], source: Source, limit: int) -> Iterator[bytes]:
    """The content of a file that was `opened`, in chunks that end with a line if they can.

    One of more than `limit` bytes is refused, and unless it is a pipe, before any is read.
    """
    size, done = 0 if source == "-" else os.path.getsize(source), 0
    while size <= limit and (chunk := file.read(CHUNK) + file.readline(CHUNK)):
        done += len(chunk)
        if (size := max(size, done)) <= limit:
            yield chunk
    if size > limit:
        raise InputError(f"the file is larger than the limit of {limit >> 20:,} MiB")


def read_bytes(source: Source, limit: int = MAX_BYTES, already: IO[bytes] | None = None) -> bytes:
    """The content of a file, which may be `already` open. One of more than `limit` bytes is refused."""
    with located(source), nullcontext(already) if already else opened(source) as file:
        return b"".join(chunks(file, source, limit))


def parse_json(text: str) -> Any:
    """Parse JSON, refusing an object that repeats a key."""
    # The parser cannot be interrupted, except where it calls Python code.
    interruptible = (lambda digits: int(digits)) if len(text) > 1 << 25 else None
    try:
        return json.loads(text, object_pairs_hook=_object, parse_int=interruptible)
    except json.JSONDecodeError as error:
        cause = (
            "the text ends too early" if error.pos >= len(text.rstrip()) else error.msg.removesuffix(" at")
        )
        if cause == "Extra data" and error.colno == 1 and text[error.pos] == "{":
            cause = "a second object begins; kvisits batch takes one instance a line"
        raise InputError(f"invalid JSON at line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or a number in it has too many digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r} appears twice in one JSON object")
    return found


def check_writable(path: Source, inputs: Iterable[Source] = ()) -> None:
    """Raise InputError unless `path` can be written and is none of `inputs`."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")
    if target.exists() and any(_is_file(target, source) for source in inputs):
        raise InputError(f"cannot write {path}: it is the input file")


def _is_file(target: Path, source: Source) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(target.stat(), os.fstat(0) if source == "-" else os.stat(source))
    return False


def format_of(path: Source) -> str:
    """The extension, without its dot and in lower case, or "crontab" for any name that one has."""
    kind = Path(path).suffix.lower().removeprefix(".")
    return "crontab" if kind == "cron" or Path(path).name == "crontab" else kind


def write_atomic(path: Source, content: str | bytes | Iterable[str | bytes]) -> None:
    """Replace the file at `path` in one step. Text is written as UTF-8, and may come in pieces."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".kvisits-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(draft), str(target)):
            raise  # a failure in making the content
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
