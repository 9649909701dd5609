"""SAE J1939, in which a message is known by its parameter group number (PGN) and may span several frames."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

ANY, EVERYONE = 0xFE, 0xFF  # addresses: what a database has for an unknown one, and that of a broadcast
LARGEST_PGN = 0x3FFFF
CONTROL, DATA = 0xEC00, 0xEB00  # the PGNs of the transport protocol

_BROADCASTS = 0xF000  # from here on, the low byte of a PGN is part of it and no address
_ANNOUNCEMENTS = 0x10, 0x20  # the control bytes of a request to send, and of a broadcast
_TIMEOUT_NS = 1_250_000_000  # nanoseconds after which a silent transfer has failed


class Address(NamedTuple):
    """All of an identifier but its priority."""

    pgn: int
    source: int
    target: int

    @classmethod
    def of(cls, identifier: int) -> "Address":
        """That of a 29-bit identifier."""
        pgn, source = identifier >> 8 & LARGEST_PGN, identifier & 0xFF
        return (
            cls(pgn, source, EVERYONE)
            if pgn & 0xFFFF >= _BROADCASTS
            else cls(pgn & ~0xFF, source, pgn & 0xFF)
        )

    def among(self, tasks: Mapping["Address", int]) -> int | None:
        """The task that names these addresses, or else one that leaves them open."""
        pgn, source, target = self
        forms = (Address(pgn, one, other) for one in (source, ANY) for other in (target, ANY))
        return next((tasks[form] for form in forms if form in tasks), None)

    def __str__(self) -> str:
        return f"from 0x{self.source:02X}" + f" to 0x{self.target:02X}" * (self.target != EVERYONE)


def identifier_of(pgn: int, source: int | None) -> int:
    """An identifier with this PGN, from `source` or else from any, to any target, at the usual priority."""
    source = ANY if source is None else source
    return 6 << 26 | (pgn if pgn & 0xFFFF >= _BROADCASTS else pgn | ANY) << 8 | source


def control_frames(identifier: int) -> int:
    """Those of a transport message: an announcement or, to one node, also a go-ahead and a receipt."""
    return 1 if Address.of(identifier).target == EVERYONE else 3


class _Transfer(NamedTuple):
    start: int
    message: Address
    missing: set[int]  # the numbers of its packets


class Transport:
    """Follows the transfers of a log. A message starts with its announcement, and counts once it is whole."""

    def __init__(self) -> None:
        self.open: dict[tuple[int, int], _Transfer] = {}  # from a source to a target
        self.heard: dict[tuple[int, int], int] = {}

    def take(self, time: int, frame: Address, data: bytes) -> tuple[int, Address] | None:
        """The start and the address of the message that a CONTROL or DATA frame completes, if it does."""
        pgn, source, target = frame
        link = source, target
        self.heard[link] = time
        if pgn == CONTROL and data[0] in _ANNOUNCEMENTS:
            named = Address.of(int.from_bytes(data[5:8], "little") << 8)
            message = Address(named.pgn, source, EVERYONE if named.target == EVERYONE else target)
            self.open[link] = _Transfer(time, message, set(range(1, data[3] + 1)))
        elif pgn == DATA and link in self.open:
            self.open[link].missing.discard(data[0])
            if not self.open[link].missing:
                return self.open.pop(link)[:2]
        return None

    def running(self, end: int) -> Iterator[tuple[int, Address]]:
        """The messages that the end of the log cuts short."""
        return (own[:2] for link, own in self.open.items() if end - self.heard[link] <= _TIMEOUT_NS)
