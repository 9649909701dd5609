"""What a LIN description file says about time. ldfparser parses it."""

import re
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from kvisits.errors import InputError, require
from kvisits.io.read.decoding import decode_leniently
from kvisits.io.text import line_at, some
from kvisits.model.units import decimal, show_time
from kvisits.timed.links import LIN_HEADER, LIN_SLACK, lin_bits, rate_text

MAX_LDF_BYTES = 2 << 20
COMMENT = r"//[^\r\n]*|/\*(?s:.*?)\*/"

# Each is a frame of 8 bytes from the master, as is MasterReq.
COMMANDS = (
    *("AssignNAD", "ConditionalChangeNAD", "DataDump", "SaveConfiguration"),
    *("AssignFrameId", "AssignFrameIdRange", "UnassignFrameId", "FreeFormat"),
)
_ENTRIES = {name.lower(): name for name in COMMANDS} | {
    "masterrequest": "MasterReq",
    "slaveresponse": "SlaveResp",
}
_FILLER = "_"  # the name of a signal or a table, where ldfparser needs one and the standard does not
_UNNEEDED = (
    r"\b(?:composite|configurable_frames|Dynamic_frames|Diagnostic_(?:signals|frames|addresses)"
    r"|Signal_(?:groups|encoding_types|representation))\s*"
    r'\{(?:"[^"\n]*"|[^{}]|\{(?:"[^"\n]*"|[^{}]|\{[^{}]*\})*+\})*+\}'
)


class Entry(NamedTuple):
    """A slot of a schedule table: its frame or configuration command, and its seconds."""

    frame: str
    delay: Fraction


class LinCluster(NamedTuple):
    """`slots` has the seconds that each frame or command needs, by `formula`.

    `members` has the frames that each event-triggered or sporadic frame carries.
    """

    time_base: Fraction
    slots: dict[str, Fraction]
    formula: str
    tables: dict[str, list[Entry]]
    members: dict[str, list[str]]
    colliding: list[str]  # the event-triggered frames that two slaves can answer at once

    def table(self, name: str | None) -> list[Entry]:
        """The schedule table of this name, or the only one."""
        if not self.tables:
            raise InputError("it has no schedule table")
        if name is None and len(self.tables) == 1:
            [name] = self.tables
        if name not in self.tables:
            cause = "there are several schedule tables" if name is None else f"there is no table {name!r}"
            raise InputError(f"{cause}: choose one with --table, among {some(list(self.tables), 20)}")
        return self.tables[name]


def is_ldf(text: str) -> bool:
    """Whether `text` begins like a LIN description file."""
    return bool(re.match(rf"(?:\s|{COMMENT})*+LIN_description_file\b", text[:100_000]))


def cluster(data: bytes) -> LinCluster:
    """The cluster that an LDF describes."""
    if len(data) > MAX_LDF_BYTES:
        raise InputError(f"the LDF is larger than the limit of {MAX_LDF_BYTES >> 20} MiB")
    return cluster_in(decode_leniently(data))


@lru_cache(maxsize=1)
def cluster_in(text: str) -> LinCluster:
    """`cluster`, for text.

    A frame holds its maximum frame time and the master's jitter. LIN 1.x allows 1.4 bits more. An SAE J2602
    file sets its own header length, and each frame has the response tolerance of its publisher, by default
    40%.
    """
    ldf = _parsed(text)
    master, speed = ldf.get("nodes", {}).get("master"), Fraction(ldf.get("speed", 0))
    if not isinstance(master, dict) or min(master["timebase"], speed) <= 0 or master["jitter"] < 0:
        raise InputError("it needs a LIN_speed above 0, and a master with a time base above 0 and a jitter")
    if (version := ldf.get("protocol_version")) is None:
        raise InputError("the file is damaged: it has no LIN_protocol_version")
    _refuse_undefined(ldf, text)
    header = LIN_SLACK * (LIN_HEADER + version.startswith("1."))
    header = Fraction(master["max_header_length"] or (48 if version.startswith("J2602") else header))
    slacks = {  # SAE J2602 lets each node say how slowly it responds
        node["name"]: 1 + _exact(tolerance)
        for node in (master, *ldf.get("node_attributes", ()))
        if (tolerance := node.get("response_tolerance")) is not None
    }
    if min([header, *slacks.values()]) < 1:
        raise InputError("a header length or a response tolerance is below 0")
    jitter, slaves = _exact(master["jitter"]), ldf["nodes"].get("slaves", [""])

    def seconds(size: int, publisher: str) -> Fraction:
        return jitter + lin_bits(size, header, slacks.get(publisher, LIN_SLACK)) / speed

    slots = dict.fromkeys([*COMMANDS, "MasterReq"], seconds(8, master["name"]))
    slots["SlaveResp"] = max(seconds(8, slave) for slave in slaves)
    slots |= {frame["name"]: seconds(_size(frame), frame["publisher"]) for frame in ldf.get("frames", ())}
    events = ldf.get("event_triggered_frames", [])
    members = {frame["name"]: frame["frames"] for frame in events + ldf.get("sporadic_frames", [])}
    slots |= {name: max(slots[member] for member in own) for name, own in members.items()}
    tables = {own["name"]: list(map(_entry, own["schedule"])) for own in ldf.get("schedule_tables", ())}
    for name, entries in tables.items():
        if min(entry.delay for entry in entries) <= 0:
            raise InputError(f"the schedule table {name} has a delay that is not above 0")
    factors = sorted({slacks.get(node, LIN_SLACK) for node in (master["name"], *slaves)})
    response = f"{' or '.join(str(decimal(10 * own)) for own in factors)} (n + 1) bits for n bytes"
    response += ", by the tolerance of its publisher" * bool(factors[1:])
    formula = (
        f"LIN {version} at {rate_text(speed)}, maximum frame time of {decimal(header)} + {response}"
        f", and {show_time(jitter, 'ms')} of jitter"
    )
    colliding = [frame["name"] for frame in events if frame["frames"][1:]]
    return LinCluster(_exact(master["timebase"]), slots, formula, tables, members, colliding)


def _size(frame: dict[str, Any]) -> int:
    """Up to LIN 2.0, the identifier may give the length."""
    coded = 2 if frame["frame_id"] < 32 else 4 if frame["frame_id"] < 48 else 8
    size: int = coded if frame["length"] is None else frame["length"]
    if size not in range(1, 9):
        raise InputError(f"the frame {frame['name']} has a length of {size}: a LIN frame holds 1 to 8 bytes")
    return size


def _entry(entry: dict[str, Any]) -> Entry:
    command = entry["command"]
    return Entry(command.get("frame") or _ENTRIES[command["type"].replace("_", "")], _exact(entry["delay"]))


def _exact(value: float) -> Fraction:
    """The decimal number that the parser turned into a float."""
    if not abs(value) < 1e12:
        raise InputError(f"the number {value} is too large")
    return Fraction(f"{value:.12g}")


def _refuse_undefined(ldf: dict[str, Any], text: str) -> None:
    frames, tables = ldf.get("frames", []), ldf.get("schedule_tables", ())
    carriers = ldf.get("event_triggered_frames", []) + ldf.get("sporadic_frames", [])
    commands = [entry["command"] for table in tables for entry in table["schedule"]]
    for kind, defined, used in (
        ("signal", ldf.get("signals", ()), [own["signal"] for frame in frames for own in frame["signals"]]),
        ("frame", frames, [member for frame in carriers for member in frame["frames"]]),
        ("frame", frames + carriers, [own["frame"] for own in commands if own["type"] == "frame"]),
    ):
        names = [own["name"] for own in defined]
        if kind == "frame" and len(set(names)) < len(names):
            raise InputError(f"the file is damaged: two frames are named {max(names, key=names.count)!r}")
        for name in sorted(set(used) - {*names, *[_FILLER] * (kind == "signal")})[:1]:
            place = re.search(rf"\b{name}\b", text)
            line = line_at(text, place.start() if place else 0)
            raise InputError(f"line {line}: the file is damaged: No {kind} named {name!r} is defined")


def _parsed(text: str) -> dict[str, Any]:
    from tempfile import TemporaryDirectory

    if len(text) > MAX_LDF_BYTES:
        raise InputError(f"the LDF is larger than the limit of {MAX_LDF_BYTES >> 20} MiB")
    if not is_ldf(text):
        raise InputError("line 1: this is not an LDF, which begins with 'LIN_description_file;'")
    ldfparser, text = require("ldfparser", "buses"), _within_grammar(text)
    with TemporaryDirectory() as folder:  # the parser takes only a path
        (path := Path(folder, "cluster.ldf")).write_text(text, encoding="utf-8")
        try:
            parsed: dict[str, Any] = ldfparser.parse_ldf_to_dict(str(path), encoding="utf-8")
        except Exception as error:  # whatever an unusual part happens to raise
            raise InputError(_cause(error, text)) from None
    return parsed


def _within_grammar(text: str) -> str:
    """The file without the sound forms that ldfparser lacks. Each line keeps its number."""

    def blank(match: re.Match[str]) -> str:
        return match[0] if match[0][0] == '"' else re.sub(r"[^\n]", " ", match[0])

    def with_tables(section: re.Match[str]) -> str:  # LIN 2.0 names no table to resolve collisions
        return re.sub(r":(?=\s*\d)", f":{_FILLER},", section[0])

    text = re.sub(_UNNEEDED, blank, re.sub(rf'"[^"\n]*"|{COMMENT}', blank, text))
    text = re.sub(r"\bEvent_triggered_frames\s*\{[^{}]*\}", with_tables, text)
    text = re.sub(r"(:[^{};:]*\{)(?=\s*\})", rf"\1{_FILLER},0;", text)  # a frame without signals
    for _ in range(2):  # an empty table, and then its empty section
        text = re.sub(r"\b\w+\s*\{\s*\}|\bSlaves\s*:\s*;", blank, text)
    return re.sub(r'(?<="\d\.\d)[A-Z](?=")', "", re.sub(r"\b0X", "0x", text))  # version 2.2A


def _cause(error: Any, text: str) -> str:
    """What is wrong with the file, or where it is ldfparser that falls short."""
    if getattr(error, "pos_in_stream", None) is None:
        return f"ldfparser cannot read it: {' '.join(str(error).split())[:200]}"
    place, rest = f"line {error.line}, column {error.column}", text[error.pos_in_stream :]
    if getattr(getattr(error, "token", None), "type", "") == "$END":
        return f"{place}: the file is damaged: it ends too early"
    begins = text[: error.pos_in_stream].rstrip().endswith((";", "{", "}"))
    if begins and (word := re.match(r"([A-Za-z]\w{0,60})\s*[={]", rest)):
        return f"{place}: ldfparser does not know {word[1]!r} here: correct it, or leave it out"
    return f"{place}: the file is damaged: {rest[:40].splitlines()[0]!r} does not belong here"
