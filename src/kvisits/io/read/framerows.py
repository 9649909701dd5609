"""CAN logs that are tables, with a column of identifiers."""

import re
from array import array
from base64 import b64decode
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import count, repeat

import numpy as np

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.columns import Column
from kvisits.io.read.dumps import ERROR_FLAG
from kvisits.io.read.frames import EXTENDED, ID, IDE, FrameId, base_of, flag, frame_id
from kvisits.io.read.moments import Counts
from kvisits.io.read.titles import read_title
from kvisits.io.read.traffic import LOST, NO_VISIT, Logged, Traffic
from kvisits.model.titles import FRAME, NEVER, Role

_GROUP = r"(can data ?frame )"  # as MDF names a frame's parts
CAN_IDS = rf"{ID.titles}|arb ?id( hex| dec)?|{_GROUP}+id"


def _role(titles: str, loose: str = NEVER) -> Role:
    return Role(f"{_GROUP}*({titles})", loose, numeric=False, spare=True)


ROLES = {
    "id": _role(CAN_IDS, ID.loose),
    "channel": _role(r"(can ?)?(bus|channel|chn?|interface|network)( (channel|id|no|number))?"),
    "extended": _role(IDE.titles),
    "remote": _role(r"(is )?(remote|rtr)( frame| request| bit)?"),
    "error": _role(r"(is )?(error|err?)( frame)?"),
    "xl": _role(r"(is )?(can ?)?xlf?"),
    "type": _role(rf"(({FRAME}|event) ?)?(type|kind)"),
    "format": _role(rf"(({FRAME}|id) ?)?format|id ?type"),
    "flags": _role(r"flags?"),
    "direction": _role(r"dir|direction|rx tx|tx rx"),
    "dlc": _role(r"dlc|data length( code)?", r"len|length"),
    "data": _role(r"data( ?bytes| hex)?|payload"),
}

_WORDED = "type", "format", "flags", "direction"
_REMOTE_FLAG = 1 << 30  # in an identifier of SocketCAN
_NO_VISIT = r"remote|rtr|error|overload|overrun|远程|错误|(?<![a-z])([rsx]r|err?|st|(can)?xl|txrq)(?![a-z])"
_NO_DATA = re.compile(r"\s*(remote\b|rtr\b|error ?frame|error$)", re.IGNORECASE)
_FALSE = {"", "-", "nan", "none", "null", "ok", "data", "d", "standard", "std", "s"}


def shows_can(columns: Mapping[str, Column], likely: bool) -> bool:
    """Whether a table with a column of identifiers is a CAN log. If that is `likely`, one sign is enough."""
    ids = columns["id"]
    titled = re.match(r"can|cob|arb", read_title(ids.title)[0]) or "hex" in ids.title.lower()
    written = any(re.fullmatch(r"(?i)\s*(0x[0-9a-f]+x?|0[0-9a-f]{7})\s*", cell) for cell in set(ids.cells))
    return bool(titled) or written + len(columns.keys() & {"extended", "remote", "dlc"}) + likely > 1


def is_python_can(columns: Mapping[str, Column]) -> bool:
    """Whether the titles are those that python-can writes, with float seconds, and data in Base64."""
    titles = [read_title(columns[role].title)[:2] for role in ("time", "id") if role in columns]
    flagged = columns.keys() >= {"extended", "remote", "error"}
    return flagged and titles == [("timestamp", ""), ("arbitration id", "")]


def read_by(columns: Mapping[str, Column]) -> list[str]:
    """The roles that a CAN log is read by. Flags that are numbers mean something else in each tool."""
    coded = [role for role in _WORDED if role in columns and all(map(_is_code, set(columns[role].cells)))]
    return [role for role in ROLES if role in columns and role not in coded]


def _is_code(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)\s*(0x[0-9a-f]+|\d+)\s*", cell))


@lru_cache(1000)
def _is_set(cell: str) -> bool:
    return cell.strip().lower() not in _FALSE and flag(cell) is not False


@lru_cache(1000)
def _marks(*words: str) -> tuple[bool, bool]:
    """Whether cells of words mark a frame as no visit, and as extended."""
    text = " ".join(words).lower()
    return bool(re.search(_NO_VISIT, re.sub(r"no ?err(or)?", "", text))), bool(re.search(EXTENDED, text))


def _cells(columns: Mapping[str, Column], role: str) -> Iterable[str]:
    if role not in columns:
        return repeat("")
    cells = columns[role].cells
    if role in ("type", "flags") and {"r"} < (words := {cell.strip().lower() for cell in set(cells)}):
        return cells if "t" in words else ["rtr" if cell.strip().lower() == "r" else cell for cell in cells]
    return cells  # beside a T, or alone, an R is a direction


def marks(columns: Mapping[str, Column]) -> Iterator[tuple[bool, bool]]:
    """For each row, whether it is a remote, error or CAN XL frame, and whether it is marked as extended."""
    roles = ("id", "extended", "remote", "error", "xl", "data", *_WORDED)
    for _, extended, remote, error, xl, data, *words in zip(
        *(_cells(columns, role) for role in roles), strict=False
    ):
        other, long = _marks(*words)
        other = other or _is_set(remote) or _is_set(error) or _is_set(xl)
        yield other or bool(_NO_DATA.match(data)), long or _is_set(extended)


@lru_cache(1 << 16)
def _identifier(cell: str, base: int) -> FrameId | None:
    """None for a frame that is no visit."""
    if (own := frame_id(cell, base)) is not None:
        return own
    if re.fullmatch(r"(?i)\s*(0x)?[0-9a-f]{8,10}\s*", cell):
        number = int(cell, 10 if base == 10 and cell.strip().isdigit() else 16)
        if number >> 32 == 0 and number & (ERROR_FLAG | _REMOTE_FLAG):
            return None
    if re.fullmatch(r"(?i)[\s-]*|nan|.*err.*", cell):
        return None
    raise InputError(f"{cell[:60]!r} is not a CAN identifier, such as 0x101")


def served(blocks: Iterator[dict[str, Column]], first: Mapping[str, Column], traffic: Traffic) -> Counts:
    """The task that each row of the blocks is a visit of, or IDLE."""
    tasks = array("i")
    frames = _frames(blocks, _base(first, traffic))
    if is_python_can(first) and traffic.reading.j1939:  # nothing else looks at the data
        frames = ((*frame[:4], _decoded(frame[4])) for frame in frames)
    for row, task in traffic.events(frames):
        if row < len(tasks):
            tasks[row] = task
        else:
            tasks.append(task)
    traffic.report()
    return np.frombuffer(tasks, np.intc)


def _decoded(data: bytes | str) -> bytes:
    try:
        return b64decode(data)
    except ValueError:
        return b""


def _frames(blocks: Iterator[dict[str, Column]], base: int) -> Iterator[Logged]:
    """Each row as a frame whose time is its place in the table."""
    rows = count()
    for columns in blocks:
        found, ids = list(marks(columns)), columns["id"]
        cells = ["" if other else cell for cell, (other, _) in zip(ids.cells, found, strict=True)]
        if any("overrun" in " ".join(set(columns[role].cells)).lower() for role in columns.keys() & _WORDED):
            yield LOST
        own = Column(ids.title, cells, ids.rows, ids.delimiter).parse(lambda cell: _identifier(cell, base))
        for identifier, (_, extended), channel, data in zip(
            own, found, _cells(columns, "channel"), _cells(columns, "data"), strict=False
        ):
            number, long = identifier or (NO_VISIT, False)
            yield next(rows), number, long or extended, channel.strip(), data


def _base(columns: Mapping[str, Column], traffic: Traffic) -> int:
    """That of the bare identifiers: as the column tells, or else as fits the tasks best.

    A letter or a leading zero in some cell means hexadecimal.
    """
    ids = columns["id"]
    kinds = {
        (cell.strip(), extended)
        for cell, (other, extended) in zip(ids.cells, marks(columns), strict=True)
        if not other
    }
    padded = any(re.match(r"0\d", cell) for cell, _ in kinds)
    told = base_of(Column(ids.title, [cell for cell, _ in kinds], (), "")) or (16 if padded else None)
    found = {
        base: {
            own._replace(extended=own.extended or extended)
            for cell, extended in kinds
            if (own := frame_id(cell, base))
        }
        for base in (16, 10)
    }
    if told or found[16] == found[10]:
        return told or 16
    best = max(found, key=lambda base: max(reading.fit(found[base]) for reading in traffic.readings))
    name = "hexadecimal" if best == 16 else "decimal"
    note(
        f"the column {ids.title!r} is read as {name}, which fits the tasks best; "
        "'hex' or 'dec' in its title settles it"
    )
    return best
