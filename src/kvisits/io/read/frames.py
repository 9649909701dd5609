"""The columns that make a table's rows frames: identifiers, formats and sizes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.columns import Column
from kvisits.io.read.j1939 import EVERYONE, LARGEST_PGN, control_frames, identifier_of
from kvisits.io.read.sendtypes import Sent, sent
from kvisits.io.read.titles import read_title
from kvisits.io.text import some
from kvisits.model.times import Times
from kvisits.model.titles import FRAME, Role
from kvisits.model.units import Quantity, parse_quantity
from kvisits.timed.links import FD_SIZES, Frame, Link
from kvisits.timed.tasks import FrameKind, Tasks

ID = Role(
    rf"(can|lin|cob|arbitration|{FRAME}) ?(id|identifier)( hex| dec)?",
    r"(id|identifier)( hex| dec)?",
    numeric=False,
    spare=True,
)
FORMAT = Role(rf"v? ?({FRAME}|can) ?format", r"(frame|can) ?type|format|protocol", numeric=False, spare=True)
ID_FORMAT = Role(r"((can|frame) )?(id|identifier) ?(format|type)", numeric=False, spare=True)
SWITCH = Role(r"(can ?fd )?(brs|bit ?rate switch)", numeric=False, spare=True)
IDE = Role(r"(is |can )?(extended|ext|xtd|ide|eff)( id| frame| bit)?", numeric=False, spare=True)
FDF = Role(r"(is )?(can ?)?fd|(fdf|edl)( bit)?", numeric=False, spare=True)
SOURCE = Role(r"(sa|source address)( hex| dec)?", numeric=False, spare=True)
PGN = Role(r"pgn( hex| dec)?|parameter group number", numeric=False, spare=True)
DLC = Role(rf"(({FRAME}) ?)?dlc(( in)? bytes?)?|data length code", numeric=False, spare=True)
SIZE = Role(
    rf"({FRAME}|payload|packet|data) ?(size|length|len|bytes)(( in)? (bytes?|bits?))?"
    r"|(size|length|len|payload)( in)? bytes?|((number|no) of )?(bytes|octets)",
    r"(size|length|len|payload)(( in)? bits?)?|bits",
    numeric=False,
    spare=True,
)
EXTENDED = r"(?<![a-z])(ext|xtd)|extended|\b29|j1939|\b[cf]eff|扩展"  # a 29-bit identifier, in lower case
LARGEST_STANDARD, LARGEST_ID = 0x7FF, 0x1FFFFFFF

_EXTENDED_FLAG = 1 << 31  # how a DBC marks a 29-bit identifier
_FORMAT_WORDS = rf"{EXTENDED}|st(andar)?d|\b11|\bcan(?! ?xl)|fd\b|classic|\b[cf]bff|标准"
_FLAGS = dict.fromkeys(["yes", "y", "true", "t", "on", "x"], True) | dict.fromkeys(
    ["no", "n", "false", "f", "off"], False
)
_BITS = {"": 8, "b": 8, "byte": 8, "bytes": 8, "octets": 8, "dlc": 8, "dec": 8, "bit": 1, "bits": 1}


class FrameId(NamedTuple):
    """A CAN identifier, of 29 bits if it is extended."""

    number: int
    extended: bool

    @property
    def priority(self) -> int:
        """Its arbitration field, of which the lowest wins: 11 bits, one if it is extended, and 18 more."""
        first, rest = divmod(self.number, 1 << 18) if self.extended else (self.number, 0)
        return first << 19 | self.extended << 18 | rest

    def __str__(self) -> str:
        return f"0x{self.number:X}{'x' * self.extended}"


def frame_id(text: str, base: int) -> FrameId | None:
    """Read 0x101, 101h or $101, or bare digits in `base`. An x at the end marks it extended."""
    match = re.fullmatch(r"(0x|\$|16#)?([0-9a-f]{1,12})(x(?= ?h$))?( ?h)?(x)?(?:\.0)?", text.strip().lower())
    if not match:
        return None
    hexadecimal = match[1] or match[4] or base == 16 or not match[2].isdigit()
    number = int(match[2], 16 if hexadecimal else 10)
    if number & ~_EXTENDED_FLAG > LARGEST_ID:
        return None
    return FrameId(number & LARGEST_ID, bool(match[3] or match[5]) or number > LARGEST_STANDARD)


def base_of(column: Column) -> int | None:
    """The base of bare identifiers, if the title or a letter in some cell tells it."""
    title, cells = column.title.lower(), map(str.strip, set(column.cells))
    lettered = any(re.fullmatch(r"\d*[a-f][0-9a-f]*x?", cell, re.IGNORECASE) for cell in cells)
    return 10 if "dec" in title else 16 if "hex" in title or lettered else None


def flag(cell: str) -> bool | None:
    """What a cell of yes or no says, or None if it is neither."""
    if re.fullmatch(r"(0x)?0*[01](\.0)?", word := cell.strip().lower()):
        return "1" in word
    return _FLAGS.get(word)


def is_format(column: Column) -> bool:
    """Whether a column with such a title says what format frames have, and not something else."""
    return any(re.search(_FORMAT_WORDS, cell.lower()) for cell in set(column.cells))


def _formats(columns: Mapping[str, Column]) -> list[str]:
    """All that each row says about its format, in lower case."""
    said = [columns[role].cells for role in ("format", "id format") if role in columns]
    for role, words in ("ide", {True: "extended"}), ("fdf", {True: "fd", False: "classic"}):
        if role in columns:
            said.append([words.get(bool(flag(cell)), "") for cell in columns[role].cells])
    if "pgn" in columns:
        said.append(["j1939" * bool(re.search(r"[^\W_]", cell)) for cell in columns["pgn"].cells])
    return [
        " ".join(cells).strip().lower() for _, *cells in zip(columns["deadline"].cells, *said, strict=True)
    ]


def identified(tasks: Tasks, columns: Mapping[str, Column]) -> Tasks:
    """The tasks with their identifiers and kinds, if the table has some."""
    if (column := columns.get("id") or columns.get("pgn")) is None:
        return tasks
    base, formats = base_of(column), _formats(columns)
    cells = [cell.strip() for cell in column.cells] if "id" in columns else _of_pgns(columns)
    for index, kind in enumerate(formats):
        if re.search(EXTENDED, kind) and not re.search("(?i)x ?h?$", cells[index]):
            cells[index] += "x"
    sends = columns["send type"].cells if "send type" in columns else [""] * len(cells)
    kinds = [
        FrameKind("j1939" in kind, sent(own) is Sent.ALSO_ON_EVENTS)
        for kind, own in zip(formats, sends, strict=True)
    ]
    return replace(tasks, ids=[str((base and frame_id(cell, base)) or cell) for cell in cells], kinds=kinds)


def _of_pgns(columns: Mapping[str, Column]) -> list[str]:
    """Identifiers for a column of PGNs, with any source addresses. Bare numbers are decimal."""

    def numbers(role: str, most: int) -> list[int | None]:
        base = base_of(columns[role]) or 10
        found = (frame_id(cell, base) for cell in columns[role].cells)
        return [own.number if own and own.number <= most else None for own in found]

    pgns = numbers("pgn", LARGEST_PGN)
    sources = numbers("source address", EVERYONE) if "source address" in columns else [None] * len(pgns)
    return [
        f"PGN {cell}" if pgn is None else str(FrameId(identifier_of(pgn, source), True))
        for cell, pgn, source in zip(columns["pgn"].cells, pgns, sources, strict=True)
    ]


def _are_fd(formats: list[str], link: Link) -> list[bool | None]:
    """None where the bus must tell. The --bus of CAN FD overrules a table in which no frame is marked so.

    Where some frames are marked as CAN FD, those marked otherwise are classic.
    """
    marked = [
        bool(re.search(r"fd(?![a-z])|canfd|\bf[be]ff", re.sub(r"no[nt]?\W?(can\W?)?fd", "", kind)))
        for kind in formats
    ]
    if any(marked):
        return [own if kind else None for own, kind in zip(marked, formats, strict=True)]
    return [
        False if re.search("can|classic|j1939|fd|c[be]ff", kind) and not link.bus else None
        for kind in formats
    ]


def sized(tasks: Tasks, column: Column, link: Link, columns: Mapping[str, Column]) -> Tasks:
    """The tasks with the durations of frames of these sizes. The other columns may tell the bus."""
    link, frames = row_frames(tasks.ids, column, link, columns)
    seconds: dict[Frame, Fraction] = {}
    for index, frame in enumerate(frames):
        try:
            seconds[frame] = seconds.get(frame) or link.seconds(frame)
        except InputError as error:
            raise InputError(f"{column.place(index)}: {error}") from None
    formula = f"{link.formula(frames)}; sizes from the column {column.title!r}"
    return with_frame_times(tasks, [seconds[frame] for frame in frames], formula)


def row_frames(
    identifiers: Sequence[str] | None, column: Column, link: Link, columns: Mapping[str, Column]
) -> tuple[Link, list[Frame]]:
    """The bus, and the frame of each row by its size in `column`.

    A BRS of 0 keeps a CAN FD frame at the first bit rate.
    """
    key, _, remark = read_title(column.title)
    coded, ids, formats = "dlc" in key or "code" in key, columns.get("id"), _formats(columns)
    told = re.match(r"(can|cob|arbitration)|(lin)", read_title(ids.title)[0] if ids else "")
    on_can = coded or told or any(re.search(r"can|fd\b|j1939|[be]ff", kind) for kind in set(formats))
    if ids and not (on_can or link.bus or link.data_rate):
        note("the link is taken to be serial; if these are CAN or LIN frames, give --bus can or --bus lin")
    if odd := [repr(kind) for kind in dict.fromkeys(formats) if kind and not re.search(_FORMAT_WORDS, kind)]:
        note(f"these frame formats are not known, and are timed as the plainest: {some(odd)}")
    fds = _are_fd(formats, link)
    link = link.on("lin" if told and told[2] else "can" if on_can else "serial")
    unit = remark.strip().lower() or ("bits" if re.search(r"\bbits?$", key) else "")
    if unit not in _BITS:
        raise InputError(f"column {column.title!r}: a size must be in bytes or bits, not {remark!r}")
    sizes = column.parse(lambda cell: _bytes(cell, unit))
    switches = columns["brs"].cells if "brs" in columns else [""] * len(sizes)
    frames = []
    for size, text, fd, switch, kind in zip(
        sizes, identifiers or repeat(""), fds, switches, formats, strict=False
    ):
        own = frame_id(text, 10)
        frame = link.frame(size, bool((own and own.extended) or re.search(EXTENDED, kind)), fd)
        switched = flag(switch) is not False
        transport = control_frames(own.number) if own and "j1939" in kind else 0
        frames.append(frame._replace(switched=switched, control_frames=transport))
    codes = [frame.size for frame in frames if frame.fd]
    if coded and "byte" not in key + unit and max(codes, default=0) < len(FD_SIZES):
        frames = [frame._replace(size=FD_SIZES[frame.size]) if frame.fd else frame for frame in frames]
    return link, frames


def with_frame_times(tasks: Tasks, seconds: list[Fraction], formula: str) -> Tasks:
    """The tasks with these durations. A longer one that a task already has is kept."""
    if not isinstance(tasks.deadlines, Times):
        raise InputError("frames take a time, so the deadlines need a unit of time too, as in 'period (ms)'")
    if isinstance(tasks.durations, Times):
        seconds = list(map(max, seconds, tasks.durations.seconds))
        formula += ", or the duration given if that is longer"
    elif tasks.durations is not None:
        raise InputError("the durations are in slots and the frames take a time: give the durations a unit")
    unit = "ms" if max(seconds) >= Fraction(1, 1000) else "us"
    return replace(tasks, durations=Times(Quantity.of(time, unit) for time in seconds), sizing=formula)


def _bytes(cell: str, unit: str) -> int:
    match = re.fullmatch(r"\s*(.*?\d) *(B|(?i:bytes?|octets|bits?))?\s*", cell[:100], re.DOTALL)
    amount = match and parse_quantity(match[1], marks="")
    if not match or not amount or amount.unit or amount.value < 0 or amount.value.denominator != 1:
        raise InputError(f"{cell[:60]!r} is not a whole number of bytes")
    return math.ceil(amount.value * _BITS[(match[2] or unit).lower()] / 8)
