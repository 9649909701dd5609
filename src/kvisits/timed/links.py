"""How long a frame of some bytes holds a serial link, a CAN bus or a LIN bus, at worst.

The CAN fields are those of ISO 11898-1, as Linux counts them in include/linux/can/length.h. The LIN times
are those of section 2.3.2 of the LIN 2.2A specification, and of LIN 1.3.

The frames of a J1939 transport message are timed as if sent back to back, though a broadcast spaces them out.
To one node, it is taken to need one go-ahead and the receipt.
"""

import re
import reprlib
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.model.units import decimal, parse_quantity
from kvisits.values import whole_number

BUSES = ("serial", "can", "can-ext", "can-fd", "can-fd-ext", "lin")
FD_SIZES = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by data length code
MAX_TRANSPORT = 1785  # bytes of a J1939 message: 255 packets of 7
SERIAL_BITS = 10  # a start bit, eight of data and a stop bit
LIN_HEADER, LIN_SLACK = 34, Fraction(7, 5)  # nominal bits, and the factor by which a frame may take longer

_CAN_TAIL = 12  # acknowledgement, end of frame and intermission
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_RATE = re.compile(r"(.*?\d) *([kmg]?) *(?:bits?/s|bps|bits?|baud|bd)?", re.IGNORECASE)


class Frame(NamedTuple):
    """What a frame's length depends on."""

    size: int  # bytes of data
    extended: bool = False  # it has a 29-bit identifier
    fd: bool = False
    switched: bool = True  # in CAN FD, its data go at the second bit rate
    control_frames: int = 0  # on J1939, those that a transport message of more than 8 bytes adds

    @property
    def transported(self) -> bool:
        """Whether it is a J1939 message that takes several frames."""
        return bool(self.control_frames) and self.size > 8 and not self.fd


class Link(NamedTuple):
    """A medium with its speed in bits a second. `bus` is one of BUSES, or "" to let the file say."""

    bus: str
    rate: Fraction
    data_rate: Fraction | None = None
    bits_per_byte: int = SERIAL_BITS

    @classmethod
    def parse(cls, bitrate: str, bus: str | None, bits_per_byte: int | None) -> "Link":
        """The link for a bit rate such as "115200", "500k" or, on CAN FD, "500k/2M"."""
        first, *rest = map(_bit_rate, re.split(r"/(?=\s*[\d.])", bitrate, maxsplit=1))
        if rest and bus not in (None, "can-fd", "can-fd-ext"):
            raise InputError(f"only CAN FD has two bit rates, and the bus is {bus}")
        if bits_per_byte is None:
            return cls(bus or "", first, rest[0] if rest else None)
        if rest or bus not in (None, "serial"):
            raise InputError("the bits a byte apply only to a serial link")
        return cls("serial", first, None, whole_number(bits_per_byte, "the number of bits a byte", most=1000))

    def on(self, usual: str) -> "Link":
        """The link, as the `usual` bus unless it has one."""
        return self._replace(bus=self.bus or ("can-fd" if self.data_rate else usual))

    def frame(self, size: int, extended: bool = False, fd: bool | None = None) -> Frame:
        """A frame in this bus's format, unless it is known to be `fd` or not."""
        return Frame(size, extended or self.bus.endswith("-ext"), "fd" in self.bus if fd is None else fd)

    def seconds(self, frame: Frame) -> Fraction:
        """The longest that the frame holds the link."""
        if self.bus == "serial":
            if not frame.size:
                raise InputError("0 bytes take no time on a serial link: count the framing too")
            return frame.size * self.bits_per_byte / self.rate
        if frame.transported:
            if frame.size > MAX_TRANSPORT:
                raise InputError(
                    f"{frame.size:,} bytes do not fit a J1939 message, which holds {MAX_TRANSPORT:,}"
                )
            return (frame.control_frames + -(-frame.size // 7)) * self.seconds(Frame(8, extended=True))
        if frame.size > (most := FD_SIZES[-1] if frame.fd else 8):
            name = "LIN" if self.bus == "lin" else "CAN FD" if frame.fd else "classic CAN"
            hint = "; for CAN FD give --bus can-fd" * (name == "classic CAN" and "fd" not in self.bus)
            raise InputError(f"{frame.size:,} bytes do not fit a {name} frame, which holds {most}{hint}")
        if self.bus == "lin":
            return lin_bits(frame.size) / self.rate
        if not frame.fd:  # a header, the data and a CRC of 15 bits, all stuffed, and a delimiter
            return (
                _stuffed((39 if frame.extended else 19) + 8 * frame.size + 15) + 1 + _CAN_TAIL
            ) / self.rate
        size, header = next(size for size in FD_SIZES if size >= frame.size), 36 if frame.extended else 17
        fast = _stuffed(header + 5 + 8 * size) - _stuffed(header) + (28 if size <= 16 else 33)
        return (_stuffed(header) + _CAN_TAIL) / self.rate + fast / (
            self.data_rate if self.data_rate and frame.switched else self.rate
        )

    def blocking(self, frame: Frame) -> Fraction:
        """The longest that a message holds a CAN bus at a stretch. Up to 64 bytes, it may be CAN FD."""
        fd = frame.fd or (8 < frame.size <= FD_SIZES[-1] and not frame.transported)
        return self.seconds(frame._replace(size=min(frame.size, FD_SIZES[-1] if fd else 8), fd=fd))

    def formula(self, frames: Sequence[Frame]) -> str:
        """In words, how `seconds` times these frames."""
        speed = rate_text(self.rate)
        if self.bus == "serial":
            return f"serial at {speed}, {self.bits_per_byte} bits a byte"
        if self.bus == "lin":
            return f"LIN 2 at {speed}, maximum frame time of 1.4 (44 + 10 n) bits for n bytes"
        formats = sorted({(frame.fd, frame.extended) for frame in frames})
        fast = f" with data at {rate_text(self.data_rate)}" if self.data_rate and formats[-1][0] else ""
        name = "CAN FD" if formats[-1][0] else "CAN"
        lengths = " or ".join(_CAN_FORMULAS[kind] for kind in formats)
        lengths += _TRANSPORT * any(frame.transported for frame in frames)
        return f"{name} at {speed}{fast}, worst-case stuffing (ISO 11898-1): for n bytes, {lengths}"


_TRANSPORT = (
    "; a J1939 message past 8 bytes is a frame for each 7 and one more, or 3 more to one node, "
    "all taken as sent back to back"
)
_CAN_FORMULAS = {
    (False, False): "55 + 10 n bits",
    (False, True): "80 + 10 n bits (29-bit ID)",
    (True, False): "33 bits and a data phase of 34 + 10 n, or 5 more past 16 bytes",
    (True, True): "56 bits and a data phase of 35 + 10 n, or 5 more past 16 bytes (29-bit ID)",
}


def lin_bits(size: int, header: Fraction = LIN_SLACK * LIN_HEADER, slack: Fraction = LIN_SLACK) -> Fraction:
    """The longest header, and a response of the data and a checksum at 10 bits a byte."""
    return header + slack * 10 * (size + 1)


def rate_text(rate: Fraction) -> str:
    """Such as "500 kbit/s"."""
    prefix, factor = ("M", 10**6) if rate >= 10**6 else ("k", 10**3) if rate >= 10**3 else ("", 1)
    return f"{decimal(rate / factor) or rate / factor} {prefix}bit/s"


def _stuffed(bits: int) -> int:
    """At worst a stuff bit follows the first five bits, and then every four."""
    return bits + (bits - 1) // 4


def _bit_rate(text: str) -> Fraction:
    match = _RATE.fullmatch(text.strip()[:100])
    amount = match and parse_quantity(match[1], marks="." if match[2] else "")
    if not match or not amount or amount.unit or amount.value <= 0:
        raise InputError(f"{reprlib.repr(text.strip())} is not a bit rate, such as 115200, 500k or 500k/2M")
    return amount.value * _PREFIXES[match[2].lower()]
