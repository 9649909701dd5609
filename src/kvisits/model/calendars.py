"""When a cron job runs, as cronsim expands its five fields by the rules of Debian's cron."""

from datetime import datetime
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError, require

HOUR, DAY = 60, 1440  # minutes
MAX_JOBS = 2_000

_FIRST, _DAYS = datetime(2001, 1, 1), 10_227  # 28 years, in which every date falls on every day of the week


class Calendar(NamedTuple):
    """A job starts at each of its `minutes`, in each of its `hours`, on each of its `days`."""

    minutes: tuple[int, ...]
    hours: tuple[int, ...]
    days: NDArray[np.bool_]

    @property
    def first(self) -> int:
        """The minute of the day at which it first starts, which is its offset."""
        return HOUR * self.hours[0] + self.minutes[0]

    @property
    def offsets(self) -> range:
        """Those at which every start stays in its hour, so that all gaps stay as they are."""
        return range(self.first - self.minutes[0], self.first + HOUR - self.minutes[-1])

    @property
    def longest_gap(self) -> int:
        """In minutes."""
        starts, days = np.add.outer(HOUR * np.array(self.hours), self.minutes).ravel(), self.days.nonzero()[0]
        pause = np.diff(days, append=days[0] + _DAYS).max()
        return int(np.diff(starts, append=starts[0] + DAY * pause).max())


@lru_cache(2 * MAX_JOBS)
def calendar(fields: str) -> Calendar:
    """That of five fields, such as "*/15 8-18 * * mon-fri". Raises InputError."""
    cronsim, parts = require("cronsim", "cron"), fields.split()
    if len(parts) != 5 or len(fields) > 1000:
        raise InputError(f"{fields[:60]!r} is not the five time fields of a cron job")
    try:
        parsed, days = cronsim.CronSim(fields, _FIRST), _days(" ".join(parts[2:]))
    except cronsim.CronSimError as error:
        raise InputError(f"{fields[:60]!r} has a {str(error).lower()}") from None
    if not days.any():
        raise InputError(f"{fields[:60]!r} never runs")
    return Calendar(tuple(sorted(parsed.minutes)), tuple(sorted(parsed.hours)), days)


@lru_cache(MAX_JOBS)
def _days(fields: str) -> NDArray[np.bool_]:
    days = np.full(_DAYS, fields == "* * *")
    if not days[0]:
        noons = require("cronsim", "cron").CronSim(f"0 12 {fields}", _FIRST)
        days[list(takewhile(_DAYS.__gt__, ((noon - _FIRST).days for noon in noons)))] = True
    return days


def at_offset(fields: str, offset: int) -> str:
    """The five fields of the job once it is moved to this offset."""
    own = calendar(fields)
    if offset == own.first:
        return fields
    minutes = [minute + offset - own.first for minute in own.minutes]
    text, (first, last), step = ",".join(map(str, minutes)), (minutes[0], minutes[-1]), minutes[1:2]
    if (
        step
        and minutes == list(range(first, last + 1, gap := step[0] - first))
        and "," not in fields.split()[0]
    ):
        text = f"{first}-{HOUR - 1 if last + gap >= HOUR else last}" + f"/{gap}" * (gap > 1)
    return " ".join([text, *fields.split()[1:]])
