"""Telling which frames of a CAN log are which tasks."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.frames import LARGEST_STANDARD, FrameId, frame_id
from kvisits.io.read.j1939 import CONTROL, DATA, Address, Transport
from kvisits.io.text import some
from kvisits.model import IDLE
from kvisits.model.units import decimal
from kvisits.timed.tasks import Tasks

# A frame's time in nanoseconds, its identifier, whether that is extended, its channel, and its data, which
# may be hexadecimal text. A plain tuple, as a log has millions.
Logged: TypeAlias = tuple[int, int, bool, str | int, bytes | str]

NO_VISIT = -1  # as the identifier of a remote, error or CAN XL frame
LOST: Logged = 0, -2, False, "", b""  # where the logger says that it missed frames
NANOSECONDS = 10**9
SAMPLE = 20_000  # frames that tell whether bare identifiers are hexadecimal
MOST_KINDS = 100_000  # of identifier and channel, that are remembered

_LOST_NOTE = "the logger lost frames, so a miss may be its own, and a short gap unseen"
_PART = -2  # in place of a task: the frame is part of a transport message


def float_steps(seconds: float) -> int:
    """The parts of a second that a float resolves: beside seconds since 1970, no nanoseconds."""
    return NANOSECONDS if seconds < 1e6 else 10**6


class Identifiers(NamedTuple):
    """The task of each identifier, and of each J1939 address."""

    plain: dict[FrameId, int]
    j1939: dict[Address, int]

    def task(self, identifier: FrameId) -> int | None:
        """The task that this frame is a visit of, if any."""
        if identifier in self.plain or not identifier.extended:
            return self.plain.get(identifier)
        return Address.of(identifier.number).among(self.j1939)

    def fit(self, seen: Iterable[FrameId]) -> int:
        """How many tasks have a frame among these."""
        return len(set(map(self.task, seen)) - {None})


class Traffic:
    """The events of a log, as (nanoseconds, task). A frame that is no visit to a task is IDLE."""

    def __init__(self, tasks: Tasks, channel: str | None) -> None:
        self.tasks, self.channel = tasks, channel
        found = [_identifiers(tasks, base) for base in (16, 10)]
        self.readings = [own for own in found if isinstance(own, Identifiers)]
        if not self.readings:
            raise InputError(str(found[0]))
        self.reading = self.readings[0]
        self.channels: dict[int, str] = {}  # of each task that has come
        self.senders: dict[int, Address] = {}  # and of each on J1939
        self.others: dict[str, None] = {}  # identifiers, or under `channel` the other channels
        self.last = [float("-inf")] * len(tasks.deadlines)  # when each last started
        self.remarks: dict[str, None] = {}
        self.rivals: dict[str, None] = {}  # further senders of a task
        self.transports: dict[str, Transport] = {}

    def events(self, frames: Iterator[Logged]) -> Iterator[tuple[int, int]]:
        """One for each frame, in order, and as a transport message ends, one for its start."""
        sample = list(islice(frames, 1 if self.readings[0] == self.readings[-1] else SAMPLE))
        self._choose_base({_identifier(*frame[1:3]) for frame in sample if frame[1] >= 0})
        known: dict[tuple[int, bool, str | int], int] = {}
        last, start, time = self.last, None, 0
        for frame in chain(sample, frames):
            if frame is LOST:
                self.remarks[_LOST_NOTE] = None
                continue
            time, number, extended, channel, data = frame
            if (task := known.get(key := (number, extended, channel))) is None:
                task = IDLE if number == NO_VISIT else self._task(_identifier(number, extended), str(channel))
                if len(known) < MOST_KINDS:
                    known[key] = task
            start = time if start is None else start
            if task >= 0:
                if time < last[task]:
                    seconds = decimal(Fraction(time, NANOSECONDS))
                    raise InputError(f"the time of {self.tasks.label(task)} goes back, to {seconds} s")
                last[task] = time
                yield time, task
            elif time >= start:  # another clock must not lengthen the first waits
                yield time, IDLE
                if task == _PART:
                    yield from self._transported(time, Address.of(number), str(channel), data)
        for channel, transport in self.transports.items():
            yield from self._messages(transport.running(time), channel)

    def _choose_base(self, seen: set[FrameId]) -> None:
        self.reading = max(self.readings, key=lambda reading: reading.fit(seen))
        if self.readings[0] != self.readings[-1]:
            base = "hexadecimal" if self.reading is self.readings[0] else "decimal"
            note(f"the identifiers are read as {base}, which fits the log best; 0x before each settles it")

    def _task(self, identifier: FrameId, channel: str) -> int:
        if self.channel not in (None, channel):
            return self._skipped(f"channel {channel}" if channel else "no channels")
        address = Address.of(identifier.number)
        if (task := self.reading.task(identifier)) is not None:
            return self._visit(task, channel, None if identifier in self.reading.plain else address)
        if self.reading.j1939 and identifier.extended and address.pgn in (CONTROL, DATA):
            return _PART
        return self._skipped(str(identifier))

    def _visit(self, task: int, channel: str, address: Address | None) -> int:
        """Frames from two channels or two senders would fill each other's gaps."""
        if self.channels.setdefault(task, channel) != channel:
            both = f"{self.channels[task]} and {channel}"
            raise InputError(f"{self.tasks.label(task)} is on the channels {both}: choose one with --channel")
        if address and (first := self.senders.setdefault(task, address)) != address:
            self.rivals[f"{self.tasks.label(task)} {first}, not {address}"] = None
            return IDLE
        return task

    def _skipped(self, what: str) -> int:
        if len(self.others) < MOST_KINDS:
            self.others[what] = None
        return IDLE

    def _transported(
        self, time: int, part: Address, channel: str, data: bytes | str
    ) -> Iterator[tuple[int, int]]:
        with suppress(ValueError):
            data = bytes.fromhex(data) if isinstance(data, str) else data
        if isinstance(data, str) or len(data) < (8 if part.pgn == CONTROL else 1):
            self.remarks["transport messages are not seen, as the data of their frames cannot be read"] = None
        elif whole := self.transports.setdefault(channel, Transport()).take(time, part, data):
            yield from self._messages([whole], channel)

    def _messages(self, messages: Iterable[tuple[int, Address]], channel: str) -> Iterator[tuple[int, int]]:
        for start, address in messages:
            if (task := address.among(self.reading.j1939)) is None:
                self._skipped(f"PGN {address.pgn}")
            elif self._visit(task, channel, address) != IDLE and start >= self.last[task]:
                self.last[task] = start
                yield start, task

    def report(self) -> None:
        """Say what was skipped and assumed. Raises InputError if everything was skipped."""
        for remark in self.remarks:
            note(remark)
        if not self.channels:
            has = f"it has {some(list(self.others))}" if self.others else "it has no data frames"
            hint = "; the tasks have no identifiers, so their names were tried" * (not self.tasks.ids)
            raise InputError(f"no frame of the log is one of the tasks: {has}{hint}")
        if self.others:
            note(f"skipped the frames that are not among the tasks: {some(list(self.others))}")
        if self.rivals:
            note(f"only the first sender of a PGN is audited: {some(list(self.rivals))}; an address chooses")


def _identifier(number: int, extended: bool) -> FrameId:
    return FrameId(number, extended or number > LARGEST_STANDARD)


def _identifiers(tasks: Tasks, base: int) -> Identifiers | str:
    """Those of the tasks, or why there are none. Without a column of them, names stand in."""
    texts: Sequence[str] = tasks.ids or tasks.names or [""]
    found = Identifiers({}, {})
    for task, text in enumerate(texts):
        if (identifier := frame_id(text, base)) is None:
            if not tasks.ids:
                return "the tasks have no identifiers to match: give a DBC, or a table with a column 'ID'"
            return f"the identifier of {tasks.label(task)}, {text[:40]!r}, is not one of CAN, such as 0x101"
        if tasks.kinds and tasks.kinds[task].j1939:
            other = found.j1939.setdefault(Address.of(identifier.number), task)
        else:
            other = found.plain.setdefault(identifier, task)
        if other != task and (twin := frame_id(texts[other], base)) != identifier:
            assert twin is not None
            found.plain.update({twin: other, identifier: task})  # only their priorities tell them apart
        elif other != task:
            return f"{tasks.label(other)} and {tasks.label(task)} have the same identifier, {text}"
    return found
