"""CAN logs in the ASC, BLF and candump formats, which python-can reads, as a stream of frames."""

import gzip
import io
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from operator import length_hint
from typing import IO, Any

from kvisits.errors import InputError, require
from kvisits.io.files import quietly
from kvisits.io.read.decoding import marked_encoding, rough_text
from kvisits.io.text import line_at

MAX_LINE = 1 << 20  # characters
MAX_CONTAINER = 64 << 20  # bytes of a BLF file's block, packed or not

_BLOCK = 1 << 16
_ASC = rb"^[ \t]*(base (hex|dec)\b|begin triggerblock|\d+\.\d+ +(\d+ +\w+ +[rt]x +[dr]|canfd) )"
_ASC_HEADER = re.compile(r"\s*(date |base |//|$)", re.IGNORECASE)
_NOT_ASC = re.compile(  # python-can skips in silence a line of no kind, a garbled frame, and one cut short
    r"^(?![ \t]*(?:-?\d+\.\d+[ \t]|$|//|(?i:date|base|no|internal|begin|end|start|version)\b))"
    r"|^[ \t]*\d+\.\d+[ \t]+\d+[ \t]+\w+(?:[ \t]+(?![RT]x)\w+[ \t]+d[ \t]+\d|(?<!Frame)[ \t]*\Z)",
    re.MULTILINE,
)
_REQUEST = re.compile(r"^.*[ \t]TxRq[ \t].*", re.MULTILINE)  # python-can takes it for a frame that was sent
_LENGTH_CODE = re.compile(r"(?<=#[0-9A-F]{16})_[0-9A-F]")  # which python-can does not know
_FAILURES = (ValueError, LookupError, ArithmeticError, EOFError, struct.error, zlib.error, gzip.BadGzipFile)


def log_format(head: bytes) -> str | None:
    """The format of the log that begins with these bytes: "asc", "blf", "candump", or None for any other."""
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _BLOCK)
        except zlib.error as error:
            raise InputError(f"byte 0: the archive is damaged: {error}") from None
    if head.startswith(b"LOGG") and b"\0" in head[4:8]:
        return "blf"
    head = rough_text(head).encode("ascii", "replace")
    if re.search(rb"^ *\(\d+\.\d+\) +\S+ +[0-9A-Fa-f]+[# ]", head, re.MULTILINE):
        return "candump"
    return "asc" if re.search(_ASC, head, re.IGNORECASE | re.MULTILINE) else None


@contextmanager
def frames(file: io.BufferedReader, kind: str) -> Iterator[Iterator[Any]]:
    """The messages of a log. Any failure while they are read, or used, is reported with its place."""
    can = require("can", "buses")
    stream: Any = gzip.open(file) if file.peek(2).startswith(b"\x1f\x8b") else file  # noqa: SIM115
    source = _Blocks(stream) if kind == "blf" else _Lines(stream, kind)
    try:
        with quietly("can"):
            if isinstance(source, _Blocks):
                yield _blf_frames(can.BLFReader, source)
            else:
                yield iter((can.ASCReader if kind == "asc" else can.CanutilsLogReader)(source))
    except InputError as error:
        raise InputError(f"{source.place()}: {error}") from None
    except (*_FAILURES, can.io.blf.BLFParseError) as error:
        raise InputError(f"{source.place()}: the log is damaged: {source.cause(error)}") from None


class _Lines(io.TextIOBase):
    """A text log's lines. They are counted a block at a time, which costs nothing a line."""

    def __init__(self, stream: io.BufferedReader, kind: str) -> None:
        encoding = marked_encoding(stream.peek(4)) or "latin-1"
        self.text = io.TextIOWrapper(stream, encoding.replace("utf-8", "utf-8-sig"), "replace")
        self.kind, self.before, self.block = kind, 0, list[str]()
        self.rest = iter(self.block)
        lines = chain.from_iterable(self._blocks())
        self.lines = chain.from_iterable(_with_whole_header(lines)) if kind == "asc" else lines

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        return self.lines

    def _blocks(self) -> Iterator[Iterator[str]]:
        while text := self.text.read(_BLOCK) + (last := self.text.readline(MAX_LINE)):
            self.before += len(self.block)
            if self.kind == "asc" and "TxRq" in text:
                text = _REQUEST.sub("", text)
            elif self.kind == "candump" and "_" in text:
                text = _LENGTH_CODE.sub("", text)
            self.block = text.removesuffix("\n").split("\n")
            self.rest = iter(self.block)
            if len(last) == MAX_LINE:
                self.rest = iter(())
                raise InputError(f"the line is longer than the limit of {MAX_LINE:,} characters")
            if self.kind == "asc" and (odd := _NOT_ASC.search(text)):
                self.rest = iter(self.block[line_at(text, odd.start()) :])
                raise ValueError
            yield self.rest

    def place(self) -> str:
        return f"line {max(1, self.before + len(self.block) - length_hint(self.rest)):,}"

    def cause(self, error: Exception) -> str:
        if not isinstance(error, ValueError | LookupError | ArithmeticError) or not self.block:
            return str(error)
        line = self.block[-1 - length_hint(self.rest)].strip()[:80]
        form = "an ASC log with numeric identifiers" if self.kind == "asc" else "candump -L"
        return f"{line!r} is not a line of {form}"


def _with_whole_header(lines: Iterator[str]) -> Iterator[Iterator[str]]:
    """python-can takes one more line for the header unless that ends as it expects, so end it so."""
    for line in lines:
        if not _ASC_HEADER.match(line):
            yield chain(["internal events logged", line], lines)
        elif re.match(r"\s*base .*timestamps\s+relative", line, re.IGNORECASE):
            raise InputError(
                "each time counts from the event before it: save the log with absolute timestamps"
            )
        elif line.strip():
            yield iter([line])


class _Blocks(io.BufferedIOBase):
    """A BLF file, which is read a block at a time."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream, self.position = stream, 0

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= MAX_CONTAINER:
            raise ValueError(f"a block claims a size that is not from 0 to {MAX_CONTAINER >> 20} MiB")
        data = self.stream.read(size)
        if size > 16 and data[:2] == b"\2\0" and zlib.decompressobj().decompress(data[16:], 1):
            unpacker = zlib.decompressobj()
            unpacker.decompress(data[16:], MAX_CONTAINER)
            if not unpacker.eof:
                raise ValueError(f"a block is cut short, or unpacks to more than {MAX_CONTAINER >> 20} MiB")
        self.position += len(data)
        return data

    def place(self) -> str:
        return f"byte {self.position:,}"

    def cause(self, error: Exception) -> str:
        return "it ends too early" if isinstance(error, struct.error) else str(error) or "a block is missing"


def _blf_frames(reader: Any, source: _Blocks) -> Iterator[Any]:
    class Guarded(reader):  # type: ignore[misc]
        def _parse_data(self, data: bytes) -> Any:
            if re.search(rb"LOBJ[\x10-\x28]\0[\1\2]\0[\0-\x0f]\0\0\0|LOBJ....\0\0\0\0", data, re.DOTALL):
                raise ValueError("an object is shorter than its header")  # the reader would never get past it
            return super()._parse_data(data)

    log = Guarded(source)
    log.start_timestamp = 0.0  # beside seconds since 1970, a float has no room for nanoseconds
    yield from log
    if source.position < log.file_size or log._tail.strip(b"\0"):
        raise ValueError("it ends too early")
