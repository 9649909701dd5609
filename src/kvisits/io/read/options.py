"""What a reader needs to know beside the file."""

from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import Source, located
from kvisits.timed.links import BUSES, Link


class Reading(NamedTuple):
    """The bus that gives frames their durations, and what to take from the file."""

    link: Link | None = None
    cluster: Source | None = None  # an LDF that describes the bus
    table: str | None = None  # the schedule table of an LDF
    sizes: bool = True  # whether sizes matter, so that leaving them unused deserves a note
    loads: bool = False  # whether to read a column of loads
    audit: bool = False  # whether `table` may be in the schedule to audit

    @classmethod
    def of(
        cls,
        bitrate: str | int | None = None,
        bus: Source | None = None,
        bits_per_byte: int | None = None,
        table: str | None = None,
    ) -> "Reading":
        """From the options as the user wrote them. `bus` is one of BUSES or an LDF."""
        kind = None if bus is None else str(bus).lower().replace("canfd", "can-fd")
        if kind is not None and kind not in BUSES:
            if not any(mark in kind for mark in "./\\"):
                raise InputError(f"--bus: {bus!r} is neither an LDF file nor one of {', '.join(BUSES)}")
            if bitrate is not None or bits_per_byte is not None:
                raise InputError("an LDF gives the speed of its bus: leave out --bitrate and --bits-per-byte")
            return cls(cluster=bus, table=table)
        if bitrate is None:
            if bus is not None or bits_per_byte is not None:
                raise InputError("give the speed of the bus too, as in --bitrate 500k")
            return cls(table=table)
        with located("--bitrate"):
            return cls(Link.parse(str(bitrate), kind, bits_per_byte), table=table)


PLAIN = Reading()
