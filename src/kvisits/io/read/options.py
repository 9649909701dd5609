"""What a reader needs to know beside the file."""

from collections.abc import Mapping
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import Source, located
from kvisits.io.read.decoding import known_encoding
from kvisits.io.read.titles import NO_COLUMN, role_named
from kvisits.model.titles import Role
from kvisits.timed.links import BUSES, Link


class Reading(NamedTuple):
    """The bus that gives frames their durations, and what to take from the file."""

    link: Link | None = None
    cluster: Source | None = None  # an LDF that describes the bus
    table: str | None = None  # the schedule table of an LDF
    sizes: bool = True  # whether sizes matter, so that leaving them unused deserves a note
    ids: bool = True  # whether a log may be matched to the identifiers
    loads: bool = False  # whether to read a column of loads
    audit: bool = False  # whether `table` may be in the schedule to audit
    columns: tuple[tuple[str, str], ...] = ()  # roles, with the titles that the user picked for them
    sheet: str | None = None
    encoding: str | None = None
    twins: bool = False  # whether a name may repeat, as in a table with a row a visit
    crontab: bool = True  # whether the question can move cron jobs
    elastic: bool = True  # whether it knows elastic rows

    @classmethod
    def of(
        cls,
        bitrate: str | int | None = None,
        bus: Source | None = None,
        bits_per_byte: int | None = None,
        table: str | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> "Reading":
        """From the options as the user wrote them. `bus` is one of BUSES or an LDF."""
        with located("--encoding"):
            encoding = None if encoding is None else known_encoding(encoding)
        picks = tuple((role, str(title).strip()) for role, title in (columns or {}).items())
        reading = cls(
            table=table, columns=picks, sheet=None if sheet is None else str(sheet), encoding=encoding
        )
        kind = None if bus is None else str(bus).lower().replace("canfd", "can-fd")
        if kind is not None and kind not in BUSES:
            if not any(mark in kind for mark in "./\\"):
                raise InputError(f"--bus: {bus!r} is neither an LDF file nor one of {', '.join(BUSES)}")
            if bitrate is not None or bits_per_byte is not None:
                raise InputError("an LDF gives the speed of its bus: leave out --bitrate and --bits-per-byte")
            return reading._replace(cluster=bus)
        if bitrate is None:
            if bus is not None or bits_per_byte is not None:
                raise InputError("give the speed of the bus too, as in --bitrate 500k")
            return reading
        with located("--bitrate"):
            return reading._replace(link=Link.parse(str(bitrate), kind, bits_per_byte))

    def picks(self, roles: Mapping[str, Role]) -> dict[str, str]:
        """The title that the user picked for each of some `roles`."""
        picks: dict[str, str] = {}
        for name, title in self.columns:
            if (role := role_named(name, roles)) is None or role in picks:
                known = ", ".join(own.replace(" ", "-") for own in roles)
                raise InputError(
                    f"--column: {name!r} " + ("is given twice" if role else f"is none of {known}")
                )
            picks[role] = title or NO_COLUMN
        return picks

    def refuse_picks(self, what: str) -> None:
        """Raise InputError if a column or a sheet was picked, as `what` has none."""
        if self.columns or self.sheet is not None:
            raise InputError(
                f"{'--column' if self.columns else '--sheet'} applies to a table, and this is {what}"
            )


PLAIN = Reading()
