"""A stream of lines, each answered by a record, in order and in bounded memory."""

import json
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from hashlib import blake2b
from heapq import heappop, heappush
from itertools import islice
from typing import Any, Protocol

from kvisits.errors import InputError
from kvisits.jobs.journal import Journal
from kvisits.jobs.workers import Workers

Line = tuple[int, str]  # a line's number and text
Record = tuple[str, str]  # a record's status and text

MAX_HELD = 32 << 20  # characters of finished records that may wait for an earlier line
CHUNK_SECONDS = 0.15
CHUNK_LINES = 200
CHUNK_CHARACTERS = 1 << 18
ERROR = "error"


class Answerer(Protocol):
    """What a batch does with a line's text. It is sent to the workers."""

    def fields(self, text: str) -> dict[str, Any]:
        """The fields of the line's record, with its "status"."""

    def name(self, text: str) -> Any:
        """The line's own id, or None."""


def batch(
    lines: Iterator[Line],
    output: str | os.PathLike[str] | None,
    workers: Workers,
    report: Callable[[str], None],
    answerer: Answerer,
) -> Counter[str]:
    """Write a record for each line, in order, and count the records by status.

    Lines whose records are already in `output` are skipped.
    """
    tally: Counter[str] = Counter()
    with ExitStack() as stack:
        stack.enter_context(workers)
        write = _print
        if output is not None:
            journal = stack.enter_context(Journal(output, b'{"line": '))
            tally.update(_skip_finished(journal, lines))
            write = journal.append
        workers.start()  # the first line may be the slowest
        report(f"{tally.total():,} lines done")
        for records in _Stream(lines).solve(answerer, workers):
            write([text for _, text in records])
            tally.update(status for status, _ in records)
            report(f"{tally.total():,} lines done")
    return tally


class _Stream:
    """Lines go out in chunks of about CHUNK_SECONDS, and their records come back in order."""

    def __init__(self, lines: Iterator[Line]) -> None:
        self.lines, self.ended, self.size = lines, False, 1
        self.awaited: deque[int] = deque()  # the lines that are read and not yet written
        self.returned: list[Line] = []  # a heap of lines that their chunk had no time for
        self.early: dict[int, Record] = {}
        self.held = 0  # the characters in `early`

    def solve(self, answerer: Answerer, workers: Workers) -> Iterator[list[Record]]:
        """Yield runs of consecutive records, each as soon as all before it are done."""
        solve_some, fatal = partial(_solve_some, answerer), partial(_fatal, answerer)
        while self.awaited or not self.ended:
            for chunk, (records, seconds) in workers.map(solve_some, self._chunks(), _singly, fatal):
                pace = int(len(records) * CHUNK_SECONDS / (seconds + 1e-9))
                self.size = max(1, min(2 * len(records), CHUNK_LINES, pace))
                for line in chunk[len(records) :]:
                    heappush(self.returned, line)
                self.early.update(zip((number for number, _ in chunk), records, strict=False))
                ready = []
                while self.awaited and self.awaited[0] in self.early:
                    ready.append(self.early.pop(self.awaited.popleft()))
                self.held += sum(len(text) for _, text in records) - sum(len(text) for _, text in ready)
                if ready:
                    yield ready

    def _chunks(self) -> Iterator[list[Line]]:
        """The chunks that can go out now. No line is read while too many records wait for a slow one."""
        while self.returned or (not self.ended and self.held < MAX_HELD):
            if self.returned:
                yield [heappop(self.returned) for _ in range(min(self.size, len(self.returned)))]
            elif chunk := list(_within(islice(self.lines, self.size), CHUNK_CHARACTERS)):
                self.awaited.extend(number for number, _ in chunk)
                yield chunk
            else:
                self.ended = True


def _print(lines: Iterable[str]) -> None:
    print(*lines, sep="\n", flush=True)


def _within(lines: Iterator[Line], size: int) -> Iterator[Line]:
    for line in lines:
        yield line
        if (size := size - len(line[1])) <= 0:
            return


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=6).hexdigest()


def _skip_finished(journal: Journal, lines: Iterator[Line]) -> Iterator[str]:
    """Pass over the lines that have records, yielding the status of each."""
    for record in journal.records():
        number, text = next(lines, (None, ""))
        if (record.get("line"), record.get("digest")) != (number, _digest(text)):
            raise InputError(
                f"{journal.path} holds the results of another input: move it, or choose another output"
            )
        yield str(record.get("status"))


def _solve_some(answerer: Answerer, chunk: list[Line]) -> tuple[list[Record], float]:
    """The records of a chunk's lines, or of its first few if they are slow, and the seconds they took."""
    started, records = time.monotonic(), []
    for number, text in chunk:
        records.append(_record(number, text, answerer.fields(text)))
        if time.monotonic() > started + 3 * CHUNK_SECONDS:
            break
    return records, time.monotonic() - started


def _record(number: int, text: str, fields: dict[str, Any]) -> Record:
    return fields["status"], json.dumps({"line": number, "digest": _digest(text), **fields})


def _singly(chunk: list[Line]) -> list[list[Line]]:
    return [[line] for line in chunk]


def _fatal(answerer: Answerer, chunk: list[Line]) -> tuple[list[Record], float]:
    """What stands in for `_solve_some` on a lone line that keeps killing workers."""
    [(number, text)] = chunk
    name = answerer.name(text) if len(text) <= CHUNK_CHARACTERS else None  # parsing may be what killed them
    error = "each worker that took this line died, perhaps for lack of memory: try a lower --memory-limit"
    return [_record(number, text, {"id": name, "status": ERROR, "error": error})], CHUNK_SECONDS
