"""The lines of CAN logs in text. One that does not belong raises ValueError.

python-can takes most of candump's error frames for data, knows neither its screen form nor TRC 1.2 and 3.0,
and skips a damaged line in silence. So those two formats are read here, and ASC is corrected for it.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache

from kvisits.errors import InputError
from kvisits.io.read.traffic import LOST, NANOSECONDS, NO_VISIT, Logged

ERROR_FLAG = 1 << 29  # in an identifier of SocketCAN

_CONTROLLER, _RX_OVERFLOW = 0x04, 0x01  # in such an error's identifier, and in its second byte
_CANDUMP = re.compile(
    r"\s*\((?P<seconds>\d+|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)\.(?P<part>\d+)\)\s+(?P<channel>\S+)\s+"
    r"(?:[RT]X . .\s+)?(?P<id>[0-9A-F]{1,8})"
    r"(?:#(?:(?P<other>R[0-9A-F]?|\w\w:\w\w:\w{8}#[\w.]*)|(?:#[0-9A-F])?(?P<data>(?:[0-9A-F]{2})*))"
    r"(?:_[0-9A-F])?(?: [RT])?\s*"
    r"|\s+[\[{](?P<length>\w+)[]}](?P<shown>.*))",
    re.IGNORECASE,
)
_REMARK = re.compile(r"\t|#|\S+: interface ")  # candump -e describes an error after a tab

_TRC_COLUMNS = {"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD"}
_TRC_DATA = {"Rx", "Tx", "DT", "FD", "FB", "FE", "BI"}
_TRC_OTHERS = {"Warng", "Error", "RR", "ST", "EC", "ER", "EV", "XL", "PE", "OF", "EN"}
_TRC_OVERRUNS = 0x42  # in the last byte of a status: of the controller, and of the driver's queue

_ASC_HEADER = re.compile(r"\s*(date |base |//|$)", re.IGNORECASE)
_ASC_PLAIN = re.compile(r"\s*\d+\.\d+\s+\d+\s+[0-9A-Fa-f]+x?\s+[RT]x\s")
_ASC_FD = re.compile(r"\s*(\S+)\s+CANFD\s+\d+\s+[RT]x\s+\w+\s+(?:\D\S*\s+)?[01]\s+[01]\s+\w+\s+(\d+)\s(.*)")
_ASC_NAMED = re.compile(
    r"\s*\d+\.\d+\s+(?:\d+\s+(\w+)\s+[RT]x\s"
    r"|CANFD\s+\d+\s+[RT]x\s+(?!ErrorFrame|[0-9A-Fa-f]+x?\s)(\w+))"
)
_NOT_ASC = re.compile(  # a line of no kind, a garbled frame, or one cut short
    r"(?!\s*(?:-?\d+\.\d+\s|$|//|(?i:date|base|no|internal|begin|end|start|version)\b))"
    r"|\s*\d+\.\d+\s+\d+\s+\w+(?:\s+(?![RT]x)\w+\s+d\s+\d|(?<!Frame)\s*$)"
)
_ASC_LOST = re.compile(
    r"\s*\d+\.\d+\s(?!.*::)(?!\s*SV:).*\b(overrun|overflow|data ?lost)(?![^:]*:=)", re.IGNORECASE
)
_ASC_REMOTE = 0x10  # among the flags of a CANFD line


def candump_frames(lines: Iterable[str]) -> Iterator[Logged]:
    """The log form, -L, and the screen form with times, -ta, -tA or -tz."""
    latest: dict[tuple[str, str], int] = {}  # of each frame
    for line in lines:
        if (match := _CANDUMP.fullmatch(line)) is None:
            if line.startswith("DROPCOUNT"):
                yield LOST
            elif line.strip() and not _REMARK.match(line):
                raise ValueError
            continue
        seconds, part, channel, identifier, other, data, length, shown = match.groups()
        time, number = _seconds(seconds) * NANOSECONDS + int(part[:9].ljust(9, "0")), int(identifier, 16)
        if length:
            other, data = len(length) > 2 or "remote request" in shown[:20], shown[:26]  # CAN XL has 4 digits
        if length and len(seconds) == 3:  # -tz, or the gaps of -td
            if time <= latest.get((channel, identifier), -1):
                raise InputError("each time counts from the frame before it: use candump -L, -ta or -tz")
            latest[channel, identifier] = time
        if number & ERROR_FLAG and number & _CONTROLLER:
            status = "".join((data or "").split())[2:4]
            yield from [LOST] * (int(status or "0", 16) & _RX_OVERFLOW)
        yield time, NO_VISIT if other or number & ERROR_FLAG else number, len(identifier) > 3, channel, data


@lru_cache(16)
def _seconds(text: str) -> int:
    return int(text) if text.isdigit() else int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def trc_frames(lines: Iterable[str]) -> Iterator[Logged]:
    """PEAK's trace files. Up to version 1.3 the version gives the columns, and later the header does."""
    columns = _TRC_COLUMNS["1.0"]
    for line in map(str.strip, lines):
        if line.startswith(";$"):
            key, _, value = line[2:].rstrip("; ").partition("=")
            if key in ("FILEVERSION", "COLUMNS"):
                columns = _TRC_COLUMNS.get(value, "") if key == "FILEVERSION" else value.replace(",", "")
        if not line or line[0] == ";":
            continue
        if not columns:
            raise InputError("kvisits knows the columns of TRC 1.0 to 1.3, and later ones only by $COLUMNS")
        cells = dict(zip(columns, line.split(None, len(columns) - 1), strict=False))
        whole, _, part = cells["O"].partition(".")
        time, kind, data = int(whole + part[:6].ljust(6, "0")), cells.get("T", "Rx"), cells.get("D", "")
        if kind in _TRC_DATA and cells["I"] != "FFFFFFFF" and not data.startswith(("RTR", "ERROR")):
            if int(cells.get("l") or cells["L"]) and not data:
                raise ValueError
            yield time, int(cells["I"], 16), len(cells["I"]) > 4, cells.get("B", "1"), data
            continue
        if kind not in _TRC_DATA and kind not in _TRC_OTHERS:
            raise ValueError
        if "OVERRUN" in line or (kind == "ST" and int(line.split()[-1], 16) & _TRC_OVERRUNS):
            yield LOST
        yield time, NO_VISIT, False, "", b""


def asc_lines(lines: Iterator[str], lost: list[Logged]) -> Iterator[str]:
    """The lines as python-can needs them. `lost` gets LOST if the logger reports an overrun."""
    in_header = True
    for line in lines:
        if in_header and _ASC_HEADER.match(line):
            if re.match(r"\s*base .*timestamps\s+relative", line, re.IGNORECASE):
                raise InputError(
                    "each time counts from the event before it: save the log with absolute timestamps"
                )
            yield line.strip() or "//"
            continue
        if in_header:  # python-can takes one more line for the header unless that ends as it expects
            in_header = False
            yield "internal events logged"
        if _ASC_PLAIN.match(line):
            yield line
        elif "TxRq" not in line:  # python-can takes a request for a frame that was sent
            yield _mended(line, lost)


def _mended(line: str, lost: list[Logged]) -> str:
    if named := _ASC_NAMED.match(line):
        raise InputError(
            f"python-can reads identifiers only as numbers, and {(named[1] or named[2])[:60]!r} is a name: "
            "save the log without symbols"
        )
    if fd := _ASC_FD.match(line):
        flags = fd[3].split()[int(fd[2]) + 2 :][:1]  # after the data, a duration and a length
        return f"{fd[1]} 1 ErrorFrame" if flags and int(flags[0], 16) & _ASC_REMOTE else line
    if _NOT_ASC.match(line):
        raise ValueError
    if not lost and _ASC_LOST.match(line):
        lost.append(LOST)
    return line
