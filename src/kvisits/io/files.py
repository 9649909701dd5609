"""Reading files in the encodings that people save, and writing them whole or not at all."""

import codecs
import json
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from kvisits.errors import InputError

Source: TypeAlias = str | os.PathLike[str]  # a path, or "-" for standard input

MAX_BYTES = 1 << 30

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


class InputNote(UserWarning):
    """The input was read on an assumption that the user should hear of."""


def note(message: str) -> None:
    """Tell the user how something was read."""
    warnings.warn(message, InputNote, stacklevel=2)


@contextmanager
def located(place: Source) -> Iterator[None]:
    """Put `place` in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if place == '-' else place}: {error}") from None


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


def read_bytes(source: Source, limit: int = MAX_BYTES, already: IO[bytes] | None = None) -> bytes:
    """The content of a file, which may be `already` open. One of more than `limit` bytes is refused."""
    with located(source), nullcontext(already) if already else opened(source) as file:
        pieces: list[bytes] = []
        size = 0 if source == "-" else os.path.getsize(source)
        while size <= limit and (piece := file.read(1 << 20)):
            pieces.append(piece)
            size = max(size, (len(pieces) - 1 << 20) + len(piece))
        if size > limit:
            raise InputError(f"the file is larger than the limit of {limit >> 20:,} MiB")
        return b"".join(pieces)


def read_text(source: Source, limit: int = MAX_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with "\\n" ending its lines."""
    data = read_bytes(source, limit)
    with located(source):
        return decode(data)


def read_json(source: Source) -> Any:
    """The JSON value in a file."""
    text = read_text(source)
    with located(source):
        return parse_json(text)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes give away, by a byte-order mark or by the zeros of UTF-16."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def rough_text(head: bytes) -> str:
    """The start of a file, decoded well enough to tell its format by its ASCII parts."""
    return head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff")


def decode(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else in the likeliest code page."""
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise InputError(f"this is not text, or is damaged at byte {error.start:,}") from None
        rough = data[: 1 << 20].decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f]", rough)) > 3 * rough.count("\ufffd"):  # UTF-8 with stray bytes
            raise InputError(_unknown_encoding(data, error)) from None
        text = _decode_code_page(data)
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode_code_page(data: bytes) -> str:
    # Accents come one or two at a time; whole words outside ASCII mean another alphabet.
    encoding = "cp1252"
    if words := re.findall(rb"[\x80-\xff]{3}[^,;\t\r\n]*", data[: 1 << 16]):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=_OTHER_ALPHABETS).best()
        encoding = best.encoding if best else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(_unknown_encoding(data, error)) from None
    note(f"the file is not UTF-8 and was read as {encoding}; if names look wrong, save it as UTF-8")
    return text


def _unknown_encoding(data: bytes, error: UnicodeDecodeError) -> str:
    line = data.count(b"\n", 0, error.start) + 1
    return f"line {line} holds a byte that fits no encoding of the rest: retype it, and save as UTF-8"


class Verbatim(NamedTuple):
    """A file's text for editing its ASCII parts, with every other byte kept whatever the code page."""

    text: str
    encoding: str
    newline: str

    @classmethod
    def of(cls, data: bytes) -> "Verbatim":
        """From a file that `decode` accepts."""
        encoding = (marked_encoding(data) or "utf-8").replace("utf-8", "latin-1")
        text = data.decode(encoding)
        return cls(text, encoding, "\r\n" if "\r\n" in text else "\n")

    def edited(self, edits: Iterable[tuple[int, int, str]]) -> bytes:
        """The file with each span replaced. Insertions at one place keep their order."""
        pieces, done = [], 0
        for start, end, new in sorted(edits, key=lambda edit: edit[0]):
            pieces += [self.text[done:start], new]
            done = end
        return "".join([*pieces, self.text[done:]]).encode(self.encoding)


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


def write_atomic(path: Source, content: str | bytes | Iterable[str | bytes]) -> None:
    """Replace the file at `path` in one step. Text is written as UTF-8, and may come in pieces."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".kvisits-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
