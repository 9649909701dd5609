"""New minutes in a crontab's own text, which is expanded again before it is returned."""

import numpy as np

from kvisits.errors import InputError
from kvisits.io.read.crontabs import CronLine, cron_lines
from kvisits.io.read.decoding import Verbatim
from kvisits.model import Result
from kvisits.model.calendars import at_offset, calendar
from kvisits.timed.tasks import Tasks


def with_minutes(result: Result, tasks: Tasks) -> bytes:
    """The crontab that `tasks` were read from, with each job at the result's offset."""
    assert tasks.origin is not None
    file, offsets, edits = Verbatim.of(tasks.origin.data), result.offsets or (), []
    before = _jobs(file.text)
    if tuple(fields for _, fields in before) != result.instance.calendars:
        raise InputError("the result is not one of these jobs")
    for (line, fields), offset in zip(before, offsets, strict=True):
        if (moved := at_offset(fields, offset)) != fields:
            old = line.written.split()[0]
            edits.append((line.start, line.start + len(old), moved if "@" in old else moved.split()[0]))
    data = file.edited(edits)
    for (line, old), (again, new), offset in zip(before, _jobs(Verbatim.of(data).text), offsets, strict=True):
        was, now = calendar(old), calendar(new)
        kept = (line.command, was.hours) == (again.command, now.hours) and np.array_equal(was.days, now.days)
        if not kept or now.minutes != tuple(minute + offset - was.first for minute in was.minutes):
            raise InputError(f"line {line.number} does not read back with its new minutes")
    return data


def _jobs(text: str) -> list[tuple[CronLine, str]]:
    return [(line, line.fields) for line in cron_lines(text) if line.fields]
