"""Telling which frames of a CAN log are which tasks."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.frames import LARGEST_STANDARD, FrameId, frame_id
from kvisits.io.text import some
from kvisits.model import IDLE
from kvisits.timed.tasks import Tasks

NANOSECONDS = 10**9
SAMPLE = 20_000  # frames that tell whether bare identifiers are hexadecimal
MOST_KINDS = 100_000  # of identifier and channel, that are remembered

_EPOCH = 10**6  # seconds from which a float is too coarse for nanoseconds


class Traffic:
    """The events of a log, as (nanoseconds, task). Other frames, and remote and error frames, are IDLE."""

    def __init__(self, tasks: Tasks, channel: str | None) -> None:
        self.tasks, self.channel = tasks, channel
        self.readings = [_by_identifier(tasks, base) for base in (16, 10)]
        if not any(isinstance(reading, dict) for reading in self.readings):
            raise InputError(str(self.readings[0]))
        self.channels: dict[int, str] = {}  # of each task that has come
        self.others: dict[str, None] = {}  # identifiers, or under `channel` the other channels

    def events(self, messages: Iterator[Any], first_channel: int) -> Iterator[tuple[int, int]]:
        """`first_channel` is the number that the log's own tools give to python-can's channel 0."""
        readings = [reading for reading in self.readings if isinstance(reading, dict)]
        sample = list(islice(messages, SAMPLE if readings[0] != readings[-1] else 1))
        seen = set(map(_identifier, sample))
        tasks = max(readings, key=lambda reading: len(seen & reading.keys()))
        if readings[0] != readings[-1]:
            base = "hexadecimal" if tasks is readings[0] else "decimal"
            note(f"the identifiers are read as {base}, which fits the log best; 0x before each settles it")
        known: dict[tuple[int, bool, Any], int] = {}
        last = [float("-inf")] * len(self.tasks.deadlines)
        start = sample[0].timestamp if sample else 0
        for message in chain(sample, messages):
            seconds, task = message.timestamp, IDLE
            if not (message.is_error_frame or (message.is_remote_frame and not message.is_fd)):
                key = message.arbitration_id, message.is_extended_id, message.channel
                if (found := known.get(key)) is None:
                    found = self._task(tasks, _identifier(message), message.channel, first_channel)
                    if len(known) < MOST_KINDS:
                        known[key] = found
                if (task := found) != IDLE:
                    if seconds < last[task]:
                        raise InputError(f"the time of {self.tasks.label(task)} goes back, to {seconds} s")
                    last[task] = seconds
            if task == IDLE and seconds < start:  # another clock must not lengthen the first waits
                continue
            yield round(seconds * 1e9) if seconds < _EPOCH else round(seconds * 1e6) * 1000, task

    def _task(self, tasks: dict[FrameId, int], identifier: FrameId, channel: Any, first_channel: int) -> int:
        name = str(channel + first_channel if isinstance(channel, int) else channel)
        elsewhere = self.channel not in (None, name)
        if elsewhere or identifier not in tasks:
            if len(self.others) < MOST_KINDS:
                self.others[f"channel {name}" if elsewhere else str(identifier)] = None
            return IDLE
        task = tasks[identifier]
        if self.channels.setdefault(task, name) != name:
            both = f"{self.channels[task]} and {name}"
            raise InputError(f"{self.tasks.label(task)} is on the channels {both}: choose one with --channel")
        return task

    def report(self) -> None:
        """Say what was skipped. Raises InputError if that is everything."""
        if not self.channels:
            has = f"it has {some(list(self.others))}" if self.others else "it has no data frames"
            raise InputError(f"no frame of the log is one of the tasks: {has}")
        if self.others:
            note(f"skipped the frames that are not among the tasks: {some(list(self.others))}")


def _identifier(message: Any) -> FrameId:
    return FrameId(
        message.arbitration_id, message.is_extended_id or message.arbitration_id > LARGEST_STANDARD
    )


def _by_identifier(tasks: Tasks, base: int) -> dict[FrameId, int] | str:
    """The task of each identifier, or why there is none. Without a column of them, names stand in."""
    texts: Sequence[str] = tasks.ids or tasks.names or [""]
    found: dict[FrameId, int] = {}
    for task, text in enumerate(texts):
        if (identifier := frame_id(text, base)) is None:
            if not tasks.ids:
                return "the tasks have no identifiers to match: give a DBC, or a table with a column 'ID'"
            return f"the identifier of {tasks.label(task)}, {text[:40]!r}, is not one of CAN, such as 0x101"
        if found.setdefault(identifier, task) != task:
            return (
                f"{tasks.label(found[identifier])} and {tasks.label(task)} have the same identifier, {text}"
            )
    return found
