"""CAN databases, which cantools parses."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from kvisits.errors import InputError, require
from kvisits.io.files import located, note, quietly
from kvisits.io.read.arbitration import arbitrated
from kvisits.io.read.decoding import decode_leniently, marked_encoding
from kvisits.io.read.frames import FrameId, flag, frame_id, with_frame_times
from kvisits.io.read.j1939 import control_frames
from kvisits.io.read.options import Reading
from kvisits.io.read.sendtypes import Sent, send_notes, sent
from kvisits.io.read.systems import sender
from kvisits.io.text import counted, line_at, some
from kvisits.model.times import Times
from kvisits.model.units import Quantity, parse_amount
from kvisits.timed.links import Frame, Link
from kvisits.timed.tasks import BusFile, FrameKind, Tasks

MAX_DBC_BYTES = 16 << 20
START_DELAY = "GenMsgStartDelayTime"

# Signals are most of a large database and of its time to parse, and cantools refuses some that other tools
# take. So what says nothing about time is emptied, if it is plainly sound.
_NUMBER, _TEXT = r" *[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? *", r'"(?:\\"|[^"])*+"'
_UNNEEDED_LINES = (
    rf"SG_ +\w+ *(?:M|m\d+M?)? *: *\d+\|\d+@[01][-+] *\({_NUMBER},{_NUMBER}\) *\[{_NUMBER}\|{_NUMBER}\] *"
    r'"[^"\n]*"[\w, \t]*',
    rf'BA_ "\w+" SG_ +\d+ +\w+ +(?:{_NUMBER}|{_TEXT}) *;',
    rf"CM_(?: +\w+){{0,3}} *{_TEXT}\s*;",
    rf"VAL_(?:TABLE_| +\d+) +\w+(?: +-?\d+ *{_TEXT})* *;?",
    r"(?:SIG_VALTYPE_|SIG_GROUP_|SG_MUL_VAL_) +\d[-\w ,:]*;",
)
_UNNEEDED = rf"(?m)^[ \t]*(?:{'|'.join(_UNNEEDED_LINES)})[ \t]*$"  # compiled on use: all commands load this
_TRAIL_BYTE = rb'(?m)(?<=[\x81-\xfe])\\(?="(?:\s*;|,\s*"| +-?\d+ +"| +\w+(?:,\w+)*\s*$))'


def is_dbc(text: str) -> bool:
    """Whether `text` begins like a database."""
    return bool(re.match(r'(?:\s|//.*\n)*+(VERSION\s+"|NS_\s*:|BS_\s*:|BU_\s*:|BO_\s+\d)', text[:100_000]))


def with_plain_quotes(data: bytes) -> bytes:
    """The bytes with no backslash that only seems to escape the end of a string.

    In East Asian code pages, the second byte of a letter can be that of a backslash.
    """
    return data if marked_encoding(data) else re.sub(_TRAIL_BYTE, b"_", data)


def database(data: bytes, encoding: str | None = None) -> tuple[Any, str]:
    """The frames of a database with their attributes, as cantools gives them, and its text."""
    if len(data) > MAX_DBC_BYTES:
        raise InputError(f"the database is larger than the limit of {MAX_DBC_BYTES >> 20} MiB")
    cantools = require("cantools.database", "buses")
    text, failures = decode_leniently(with_plain_quotes(data), encoding), []
    emptied = re.sub(_UNNEEDED, lambda match: "\n" * match[0].count("\n"), text)
    for version in emptied, text:  # other lines may refer to the emptied ones
        try:
            with quietly("cantools"):
                return cantools.load_string(version, "dbc", strict=False, sort_signals=None), text
        except cantools.UnsupportedDatabaseFormatError as error:
            failures.append(error.e_dbc)
    raise InputError(_cause(failures[not hasattr(failures[0], "line")], text))


def _cause(error: Any, text: str) -> str:
    """What is wrong with the file, or where it is cantools that falls short."""
    if hasattr(error, "line"):
        line = "\n".join(text.split("\n", error.line - 1)[-1:])
        rest, place = line[error.column - 1 :].strip(), f"line {error.line}, column {error.column}"
        if re.match(r"\s*(BO_ +\d+ +\d\w*\s*:|BU_\s*:.* \d|BA_DEF_ .* BOOL\b)", line):
            return f"{place}: cantools cannot read {rest.split()[0][:40]!r} here, though other tools may"
        found = f"{rest.splitlines()[0][:40]!r} does not belong here" if rest else "it ends too early"
        return f"{place}: the database is damaged: {found}"
    _refuse_cut_short(text)
    cause = " ".join(str(error).split()).rstrip(".")
    named = re.search(r"message '?(\w+)|'([^']+)'", cause)
    use = named and re.search(rf"\b{re.escape(named[1] or named[2])}\b", text)
    place = f"line {line_at(text, use.start())}: " if use else ""
    if isinstance(error, KeyError):
        return f"{place}the database is damaged: {cause[:200]} is used and never defined"
    kind = "the database is damaged" if "frame id" in cause else "cantools cannot read it"
    hint = "; a DBC adds 2147483648 to an identifier of 29 bits" * ("11 bits" in cause)
    return f"{place}{kind}: {cause[:200]}{hint}"


def dbc_tasks(data: bytes, reading: Reading) -> Tasks:
    """The frames that are sent cyclically."""
    found, text = database(data, reading.encoding)
    _refuse_cut_short(text)
    timed = [
        (frame, _attribute(found, frame, "GenMsgSendType")) for frame in found.messages if frame.cycle_time
    ]
    if not timed:
        raise InputError(
            f"none of its {len(found.messages):,} frames has a cycle time, the attribute GenMsgCycleTime"
        )
    sends = {frame: sent(text) for frame, text in timed if sent(text) is not Sent.NOT_CYCLIC}
    if not (cyclic := list(sends)):
        types = some(list(dict.fromkeys(send_type for _, send_type in timed)))
        raise InputError(f"no frame with a cycle time is cyclic by its GenMsgSendType, which is {types}")
    ids = [str(identifier(frame)) for frame in cyclic]
    for own, copies in Counter(ids).most_common(1):
        if copies > 1:
            both = " and ".join([frame.name for frame in cyclic if str(identifier(frame)) == own][:2])
            raise InputError(f"the frames {both} have the same identifier, {own}")
    periods = []
    for frame in cyclic:
        with located(f"the cycle time of {frame.name}"):
            periods.append(parse_amount(str(frame.cycle_time), "ms"))
    timeless = [frame.name for frame in found.messages if not frame.cycle_time]
    labels = _names([frame for frame, _ in timed])
    notes = send_notes(timeless, {label: own for label, (_, own) in zip(labels, timed, strict=True)})
    notes += _lost_cycle_times(text, found)
    if delayed := sum(_attribute(found, own, "GenMsgDelayTime").strip("0.") != "" for own in cyclic):
        notes.append(f"the GenMsgDelayTime of {counted(delayed, 'frame')} is not read as a minimum gap")
    if reading.link is None and reading.sizes:
        speeds = [bus.baudrate for bus in found.buses if bus.baudrate]
        notes.append(
            f"frame sizes are not used without --bitrate{f' (the file says {speeds[0]})' if speeds else ''}"
        )
    if notes:
        note("; ".join(notes))
    kinds = [FrameKind(_is_j1939(found, frame), own is Sent.ALSO_ON_EVENTS) for frame, own in sends.items()]
    columns = {"names": _names(cyclic), "offsets_in_use": _start_delays(found, cyclic)}
    senders = [sender(frame.senders) for frame in cyclic]
    columns["senders"] = senders if any(senders) else None
    tasks = Tasks(Times(periods), **columns, ids=ids, origin=BusFile("dbc", data), kinds=kinds)
    return tasks if reading.link is None else _timed(tasks, cyclic, found, reading.link)


def _start_delays(found: Any, frames: list[Any]) -> Any:
    """Each frame's, if any has one. A default of 0 is none: that frame has not been given an offset."""
    delays: list[Quantity | None] = []
    for frame in frames:
        text = _attribute(found, frame, START_DELAY)
        try:
            delay = parse_amount(f"{text or 0} ms", zero=True)
        except InputError:
            note(f"the start delays are not read, as that of {frame.name} is {text[:60]!r}")
            return None
        delays.append(delay if delay.value or START_DELAY in frame.dbc.attributes else None)
    return Times(delays) if any(delays) else None


def _names(frames: list[Any]) -> list[str]:
    """Frames that share a name get their identifier after it."""
    copies = Counter(frame.name for frame in frames)
    return [frame.name + f" {identifier(frame)}" * (copies[frame.name] > 1) for frame in frames]


def _lost_cycle_times(text: str, found: Any) -> Iterator[str]:
    """cantools cuts a fraction off an INT, and drops the attributes of a frame that is not there."""
    frames, strays = {identifier(frame): frame for frame in found.messages}, []
    for match in re.finditer(r'^BA_ "GenMsgCycleTime" BO_ (\d{1,10}) (\d+)(\.0*[1-9])?', text, re.MULTILINE):
        if (own := frame_id(match[1], 10)) is None or own not in frames:
            strays += [str(own)] if own and match[2] != "0" else []
        elif match[3] and str(frames[own].cycle_time or 0) == match[2]:
            line = line_at(text, match.start())
            raise InputError(f"line {line}: the cycle time has a fraction, but is defined as an INT")
    if strays:
        yield f"there are cycle times for frames that the database lacks: {some(strays)}"


def _refuse_cut_short(text: str) -> None:
    """cantools drops a last statement that has no end."""
    lines = text.split("\n")
    while lines and re.match(r"\s*(//|$)", lines[-1]):
        lines.pop()
    if lines and not re.search(r";\s*(//.*)?$|^\s*(BO_ |SG_ |BU_ ?:)", lines[-1]):
        raise InputError(
            f"line {len(lines)}: the database is damaged, as it ends in the middle of a statement"
        )


def identifier(frame: Any) -> FrameId:
    """That of one of a database's frames."""
    return FrameId(frame.frame_id, frame.is_extended_frame)


def _attribute(found: Any, owner: Any, name: str) -> str:
    """The value that a frame or the database has, or else the default, in words if the attribute has them."""
    definition, own = found.dbc.attribute_definitions.get(name), owner.dbc.attributes.get(name)
    value = own.value if own else definition and definition.default_value
    choices = dict(enumerate(definition.choices or ())) if definition and isinstance(value, int) else {}
    return "" if value is None else str(choices.get(value, value))


def _is_j1939(found: Any, frame: Any) -> bool:
    """By its format or, unless it has one of its own, by the protocol of the database."""
    by_default = (
        "VFrameFormat" not in frame.dbc.attributes
        and "j1939" in _attribute(found, found, "ProtocolType").lower()
    )
    return bool(frame.is_extended_frame and (frame.protocol == "j1939" or by_default))


def _timed(tasks: Tasks, cyclic: list[Any], found: Any, link: Link) -> Tasks:
    if link.bus in ("serial", "lin"):
        raise InputError(f"a DBC describes a CAN bus, not {link.bus}")
    link = link._replace(bus=link.bus or "can")
    marked = any(own.is_fd for own in found.messages)
    frames: dict[Any, Frame] = {}
    for own in found.messages:
        frame = link.frame(own.length, own.is_extended_frame, own.is_fd if marked else None)
        switched = flag(_attribute(found, own, "CANFD_BRS")) is not False
        transport = control_frames(own.frame_id) if _is_j1939(found, own) else 0
        frames[own] = frame._replace(switched=switched, control_frames=transport)
    periodic, seconds = [frames.pop(own) for own in cyclic], list[Fraction]()
    for own, frame in zip(cyclic, periodic, strict=True):
        with located(f"the frame {own.name}"):
            seconds.append(link.seconds(frame))
    if link.data_rate and not marked and "fd" not in link.bus:
        raise InputError("no frame is marked as CAN FD: give one bit rate, or --bus can-fd")
    return arbitrated(
        with_frame_times(tasks, seconds, link.formula(periodic)), link, periodic, list(frames.values())
    )
