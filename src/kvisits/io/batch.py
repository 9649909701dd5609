"""A stream of instances in JSON lines, solved in bounded memory."""

import json
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from hashlib import blake2b
from heapq import heappop, heappush
from itertools import islice
from typing import IO, Any

from kvisits.budget import Budget
from kvisits.errors import InputError
from kvisits.io.files import Source, check_writable, located, noted, opened, parse_json
from kvisits.io.read.lines import Line, json_lines
from kvisits.io.results import result_to_json
from kvisits.journal import Journal
from kvisits.model import Result
from kvisits.workers import Workers

Answerer = Callable[..., Result]  # of a line's object and the settings
Record = tuple[str, str]  # a record's status and text

MAX_LINE = 64 << 20
MAX_HELD = 32 << 20  # characters of finished records that may wait for an earlier line
CHUNK_SECONDS = 0.15
CHUNK_LINES = 200
CHUNK_CHARACTERS = 1 << 18
ERROR = "error"


def batch(
    source: Source,
    output: str | os.PathLike[str] | None,
    settings: dict[str, Any],
    workers: Workers,
    report: Callable[[str], None],
    answer: Answerer,
    encoding: str | None = None,
) -> Counter[str]:
    """Write a record for each line of `source`, in order, and count the records by status.

    `settings` are keyword arguments of `solve`. Lines whose records are already in `output` are skipped.
    """
    Budget.start(**settings)  # refuses bad settings once, and not on every line
    if output is not None:
        check_writable(output, [source])
    tally: Counter[str] = Counter()
    with ExitStack() as stack:
        lines = _lines(source, stack.enter_context(opened(source)), encoding)
        stack.enter_context(workers)
        write = _print
        if output is not None:
            journal = stack.enter_context(Journal(output, b'{"line": '))
            tally.update(_skip_finished(journal, lines))
            write = journal.append
        workers.start()  # the first line may be the slowest
        report(f"{tally.total():,} lines done")
        for records in _Stream(lines).solve(partial(_solve_some, settings, answer), workers):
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

    def solve(
        self, solve_some: Callable[[list[Line]], tuple[list[Record], float]], workers: Workers
    ) -> Iterator[list[Record]]:
        """Yield runs of consecutive records, each as soon as all before it are done."""
        while self.awaited or not self.ended:
            for chunk, (records, seconds) in workers.map(solve_some, self._chunks(), _singly, _fatal):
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


def _lines(source: Source, file: IO[bytes], encoding: str | None) -> Iterator[Line]:
    with located(source):
        yield from json_lines(file, MAX_LINE, encoding)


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


def _solve_some(settings: dict[str, Any], answer: Answerer, chunk: list[Line]) -> tuple[list[Record], float]:
    """The records of a chunk's lines, or of its first few if they are slow, and the seconds they took."""
    started, records = time.monotonic(), []
    for number, text in chunk:
        records.append(_record(number, text, _solve_line(text, settings, answer)))
        if time.monotonic() > started + 3 * CHUNK_SECONDS:
            break
    return records, time.monotonic() - started


def _record(number: int, text: str, fields: dict[str, Any]) -> Record:
    return fields["status"], json.dumps({"line": number, "digest": _digest(text), **fields})


def _singly(chunk: list[Line]) -> list[list[Line]]:
    return [[line] for line in chunk]


def _fatal(chunk: list[Line]) -> tuple[list[Record], float]:
    """What stands in for `_solve_some` on a lone line that keeps killing workers."""
    [(number, text)], name = chunk, None
    if len(text) <= CHUNK_CHARACTERS:  # parsing a long line may be what killed them
        with suppress(InputError):
            data = parse_json(text)
            name = _printable_id(data.get("id")) if isinstance(data, dict) else None
    error = "each worker that took this line died, perhaps for lack of memory: try a lower --memory-limit"
    return [_record(number, text, {"id": name, "status": ERROR, "error": error})], CHUNK_SECONDS


def _solve_line(text: str, settings: dict[str, Any], answer: Answerer) -> dict[str, Any]:
    name, notes = None, list[str]()
    try:
        if len(text) > MAX_LINE:
            raise InputError(f"the line is longer than the limit of {MAX_LINE >> 20} MiB")
        if "\ufffd" in text:
            raise InputError("the line is not valid UTF-8, or the --encoding given")
        if not isinstance(data := parse_json(text), dict):
            raise InputError('a line must be a JSON object, as in {"deadlines": [2, 4, 4]}')
        name = _printable_id(data.get("id"))
        with noted() as notes:
            fields = result_to_json(answer(data, workers=1, **settings))
    except InputError as error:
        fields = {"status": ERROR, "error": str(error).replace("at line 1, column", "at column")}
    return {"id": name, **fields, **({"notes": notes} if notes else {})}


def _printable_id(name: Any) -> Any:
    try:
        json.dumps(name, allow_nan=False)
    except ValueError:
        raise InputError("'id' holds a number that JSON does not allow") from None
    return name
