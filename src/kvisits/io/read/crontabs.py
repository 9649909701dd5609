"""Crontabs: each job's time fields, where they stand, and whether it may move."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from kvisits.errors import InputError, MissingExtraError
from kvisits.io.files import located, note
from kvisits.io.read.decoding import decode_leniently
from kvisits.io.text import some
from kvisits.model.calendars import MAX_JOBS, calendar
from kvisits.model.times import Times
from kvisits.model.units import SECONDS, Quantity, exact_unit, natural_unit
from kvisits.timed.tasks import BusFile, Tasks
from kvisits.values import changed

MAX_CRONTAB_BYTES = 4 << 20

_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_LEAD = r"(?:\ufeff|\xef\xbb\xbf)?[ \t\f]*"
_FIELDS = r"@\w+|[\d*~?H][-\w*~,/()]*(?:[ \t]+[-\w*~?,/#()]+){4}"
_JOB = rf"{_LEAD}-?(?P<fields>{_FIELDS})[ \t]+(?P<command>\S.*)"  # cronie does not log a job after a dash
_SETTING = rf"{_LEAD}(?:export +)?(?P<name>[A-Za-z_][-\w.]*|\"[^\"]*\"|'[^']*')[ \t]*=(?P<value>.*)"
_COMMENT = rf"{_LEAD}(?:#.*|\x1a)?"
_SIXTH_FIELD = r"(?i)(?:[-\d*?,/]+|(?:mon|tue|wed|thu|fri|sat|sun)(?:[-,]\S+)?)\s"
_PLAINLY = "|".join([*_NICKNAMES, "@reboot", r"(?=(?:\S+\s+)?0|.*(?<!\S)\*)(?:[\d*][-\d*,/~]*\s+){3}.*"])
_DIALECT = r"[~?]|\bH\b|\dW|\w-\w"  # of another cron, such as a range that wraps round
_SLEEPS, _MINUTE = r"(?<![-\w.])sleep[\s(]", r"%-?[MRT]"
_TESTS = r"\[|\$\(\(|\b(?:test|expr|case|if|e?grep|awk)\b"


class CronLine(NamedTuple):
    """A line that runs a command."""

    number: int
    start: int  # of its time fields, in the text
    written: str  # those, or a nickname such as @hourly
    command: str  # after the user, in a system crontab
    fields: str | None  # when it counts as load, if at all
    stays: str  # why it may not move


def is_crontab(text: str) -> bool:
    """Whether the first line of `text` that is no comment or setting is a job."""
    lines = (own for own in text.split("\n", 2000)[:2000] if not re.fullmatch(f"{_COMMENT}|{_SETTING}", own))
    job = re.fullmatch(_JOB, next(lines, ""))
    return bool(job and re.fullmatch(_PLAINLY, job["fields"]) and re.search("[A-Za-z]", job["command"]))


def cron_lines(text: str) -> Iterator[CronLine]:
    """The jobs in a crontab, with or without a user before each command."""
    zone, first_zone = "", None
    for number, line in enumerate(re.finditer(r"(?P<text>[^\r\n]*)(?:\r\n?|\n|\Z)", text), 1):
        if setting := re.fullmatch(_SETTING, line["text"]):
            zone = setting["value"].strip(" \t\"'") if setting["name"] == "CRON_TZ" else zone
        elif job := re.fullmatch(_JOB, line["text"]):
            first_zone = zone if first_zone is None else first_zone
            with located(f"line {number}"):
                fields, stays = _reading(job["fields"], job["command"])
            if fields and zone != first_zone:
                stays = stays or "another time zone, counted as if it were the first job's"
            yield CronLine(
                number, line.start() + job.start("fields"), job["fields"], job["command"], fields, stays
            )
        elif not re.fullmatch(_COMMENT, line["text"]):
            shown = line["text"].strip()[:60]
            raise InputError(f"line {number}: {shown!r} is no setting, and no five time fields and a command")


def _reading(written: str, command: str) -> tuple[str | None, str]:
    """The fields by which a job counts, and why it stays."""
    fields = _NICKNAMES.get(written.lower()) or " ".join(written.split())
    if fields.startswith("@"):
        return (
            None,
            f"{fields[:20]} {'has no minute' if fields == '@reboot' else 'is unknown'}, and is not counted",
        )
    if re.match(_SIXTH_FIELD, command):
        return None, "six time fields, which are not counted"
    minute, hour, day, month, _ = fields.split()
    if not _is_read(fields):
        if (
            _is_read(f"{minute} {hour} {day} * *")
            and _is_read(f"* * * {month} *")
            and not _is_read(f"* * {day} {month} *")
        ):
            return None, "a date that never comes"
        if re.search("[~?H]", minute):
            return None, "a minute that cron chooses, which is not counted"
        if re.search(_DIALECT, fields) and _is_read(hourly := f"{minute} * * * *"):
            return hourly, "hours or days that are not read, counted as every hour"
    if len(calendar(fields).offsets) == 1:
        return fields, "the minutes go from 0 to 59, and leave no room"
    timed = re.search(_SLEEPS, command) or (re.search(_MINUTE, command) and re.search(_TESTS, command))
    return fields, "the command sleeps, or may test the minute" * bool(timed)


def _is_read(fields: str) -> bool:
    try:
        return bool(calendar(fields))
    except MissingExtraError:
        raise
    except InputError:
        return False


def job_keys(tasks: Tasks) -> list[str]:
    """What tells the jobs apart once their minutes change: each command, with its hours and days."""
    copies, keys = Counter[str](), []
    for name, fields in zip(tasks.names or (), tasks.columns["calendars"], strict=True):
        copies[key := f"{name.partition('  ')[0]} at hours and days {fields.partition(' ')[2]}"] += 1
        keys.append(key + f" ({copies[key]})" * (copies[key] > 1))
    return keys


def cron_tasks(data: bytes, encoding: str | None) -> Tasks:
    """A task for each job, in ticks of a minute. Its period is its longest gap, and its name its command."""
    if len(data) > MAX_CRONTAB_BYTES:
        raise InputError(f"the crontab is larger than the limit of {MAX_CRONTAB_BYTES >> 20} MiB")
    jobs, staying, names, copies = [], defaultdict[str, list[str]](list), [], Counter[str]()
    for line in cron_lines(decode_leniently(data, encoding)):
        staying[line.stays].append(str(line.number))
        if line.fields:
            copies[name := " ".join(line.command.split())] += 1
            names.append(name + f"  ({copies[name]})" * (copies[name] > 1))
            jobs.append((line, calendar(line.fields)))
        if len(jobs) > MAX_JOBS:
            raise InputError(f"it has more than the limit of {MAX_JOBS:,} jobs")
    for why, numbers in staying.items():
        if why:
            note(f"not moved, line{'s' * len(numbers[1:2])} {some(numbers, 10)}: {why}")
    if not jobs:
        raise InputError("it has no job that starts at a set minute")
    ranges = [range(own.first, own.first + 1) if line.stays else own.offsets for line, own in jobs]
    periods = [SECONDS["min"] * own.longest_gap for _, own in jobs]
    return changed(
        Tasks(
            Times(
                Quantity.of(own, exact_unit(own.as_integer_ratio(), natural_unit(own, "d")))
                for own in periods
            )
        ),
        names=names,
        slot=Quantity.of(SECONDS["min"], "min"),
        origin=BusFile("crontab", data),
        calendars=[line.fields for line, _ in jobs],
        offsets_in_use=Times.multiples(SECONDS["min"], [own.first for _, own in jobs]),
        min_offsets=Times.multiples(SECONDS["min"], [own[0] for own in ranges]),
        max_offsets=Times.multiples(SECONDS["min"], [own[-1] for own in ranges]),
    )
