"""Columns of times and dates, read exactly and quickly.

Cells that differ only in their digits have the same fields in the same places. So one of them is parsed, and
the others follow from a matrix of digits. Whatever is unusual is parsed cell by cell.
"""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError
from kvisits.io.read.columns import Column
from kvisits.model.units import HERTZ, SECONDS, parse_quantity

Counts: TypeAlias = Any  # an array of int64, or of Python's integers where those are too small

DATE = "date"
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_FINEST = 10**250  # steps in a second
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_PART = rb"(?:(?P<mark>[.,])(?P<part>0{1,30}))?"
_NUMBER = re.compile(rb" *[-+]?(?P<whole>0{1,30})" + _PART + rb"(?: ?[^0.,:/ ]{1,20})? *")
_MOMENT = re.compile(
    rb" *(?P<day>0000[-/]?00[-/]?00[T ])?(?P<hour>(?(day)00|0{1,9}))(?P<colon>(?(day):?|:))(?P<minute>00)"
    rb"(?P=colon)(?P<whole>00)" + _PART + rb"(?(day)(?: ?[-+A-Z][0:A-Z]{0,8})?) *"
)
_LIKE_A_DATE = r"\s*(\d+([-/.]\d+[-/.]| [A-Za-z]{3,} )\d|\d{8}[Tt ]\d\d|\d{4}-?W\d)"
_ISO = (
    r"(?P<day>\d{4}[-/]\d\d?[-/]\d\d?|\d{8}|\d{4}-?W\d\d(?:-?\d)?)"
    r"(?:\D ?(?P<clock>\d\d?(?::\d\d){1,2}|(?:\d\d){1,3})(?:(?:[.,]|:(?=\d{3}))(?P<part>\d{1,30}))?"
    r" ?(?:Z|UTC|GMT|(?P<sign>[-+])(?P<zone>\d\d(?::?[0-5]\d){0,2}))?)?"
)


class Moments(NamedTuple):
    """Times as whole numbers of steps, of which `steps` make a second, or a slot."""

    counts: Counts
    steps: int

    @classmethod
    def of(cls, counts: Counts, steps: int) -> "Moments":
        """In as little memory as they allow."""
        with suppress(OverflowError):
            if max(abs((small := counts.astype(np.int64)).min().item()), small.max().item()) < 1 << 62:
                return cls(small, steps)
        return cls(counts, steps)

    def finer(self, steps: int) -> Counts:
        """The counts in a multiple of their steps."""
        if steps == self.steps:
            return self.counts
        return Moments.of(self.counts.astype(object) * (steps // self.steps), steps).counts


def common_steps(each: list[int]) -> int:
    """The steps of a second in which all of some times are whole numbers."""
    steps = 1
    for own in set(each):
        if (steps := math.lcm(steps, own)) > _FINEST:
            raise InputError("the times are fractions with too many denominators: write them as decimals")
    return steps


def joined(blocks: list[Counts]) -> Counts:
    """The blocks as one array. Each is taken out of the list as it is copied, so that none exists twice."""
    whole = np.empty(end := sum(map(len, blocks)), np.result_type(*{block.dtype for block in blocks}))
    while blocks:
        block = blocks.pop()
        whole[end - len(block) : end], end = block, end - len(block)
    return whole


class Clock:
    """Reads the blocks of one column, in seconds or, without a unit of time, in slots."""

    def __init__(self, first: Column, unit: str) -> None:
        """`unit` is that of bare numbers, unless the title has one."""
        self.bare, self.marks, self.first = first.unit() or unit, ".,", first.cells[0]
        [(_, self.unit)] = first.select([0]).parse(self._cell)  # a key of SECONDS, SLOTS, "" or DATE
        self.marks = self.shown = first.decimal_marks()
        self.doubts: dict[str, InputError] = {}  # about marks that a later block must show to be decimal

    def read(self, column: Column) -> Moments:
        """The times in a block. They hold only if `confirm` passes after the last."""
        if self.doubts.keys() - set(self.shown):
            self.shown += column.decimal_marks()
        try:
            return self._read(column)
        except InputError as error:
            self.shown += column.decimal_marks()
            for mark in set(".,") - set(known := self.marks):
                with suppress(InputError):
                    self.marks = known + mark
                    moments, self.doubts[mark] = self._read(column), error
                    return moments
            raise

    def confirm(self) -> None:
        """Raise InputError if a mark, as in 1.200, may after all have grouped thousands."""
        for mark in self.doubts.keys() - set(self.shown):
            raise self.doubts[mark]

    def _read(self, column: Column) -> Moments:
        data = "\0".join(column.cells).encode(errors="replace")
        shapes, flat = data.translate(_ZEROS).split(b"\0"), np.frombuffer(data + b"\0", np.uint8)
        starts = np.append(0, np.flatnonzero(flat == 0)[:-1] + 1)
        kinds = {shape: kind for kind, shape in enumerate(dict.fromkeys(shapes))}
        kind_of = np.fromiter(map(kinds.__getitem__, shapes), np.int64, len(shapes))
        parts: list[tuple[Any, Counts, int]] = []
        left = np.ones(len(shapes), bool)
        for shape in list(kinds)[:200]:
            rows = np.flatnonzero(kind_of == kinds[shape])
            with suppress(InputError):
                if fields := _NUMBER.fullmatch(shape) or _MOMENT.fullmatch(shape):
                    cells = np.lib.stride_tricks.sliding_window_view(flat, len(shape))[starts[rows]]
                    parts.append((rows, *self._alike(cells, fields)))
                    left[rows] = False
        if rest := np.flatnonzero(left).tolist():
            times = column.select(rest).parse(self._like_the_first)
            steps = common_steps([time.denominator for time in times])
            parts.append((rest, np.array([int(time * steps) for time in times], object), steps))
        counts, steps = np.empty(len(shapes), object), common_steps([own for *_, own in parts])
        for rows, own, own_steps in parts:
            counts[rows] = own if steps == own_steps else own * (steps // own_steps)
        return Moments.of(counts, steps)

    def _alike(self, cells: NDArray[np.uint8], fields: re.Match[bytes]) -> tuple[Counts, int]:
        """The times in cells of one shape, a row of bytes each. Raises InputError if one is in doubt."""

        def field(name: str) -> Counts:
            return _number(cells[:, slice(*fields.span(name))]) if fields[name] else np.zeros(1, np.int64)

        whole, places = field("whole"), len(fields["part"] or "")
        if fields.re is _NUMBER:
            if places == 3 and len(fields["whole"]) <= 3 and fields["mark"].decode() not in self.marks:
                raise InputError("the mark may group thousands")
            last = fields.end("part" if places else "whole")
            step = self._like_the_first((fields.string[: last - 1] + b"1" + fields.string[last:]).decode())
        else:
            hour, minute, step = field("hour"), field("minute"), Fraction(1, 10**places)
            if max(whole.max(), minute.max()) > 59 or (fields["day"] and hour.max() > 23):
                raise InputError("a field is out of its range")
            whole = whole + 60 * minute + 3600 * hour + self._midnights(cells, fields)
        counts = whole.astype(object)
        counts = counts * 10**places + field("part") if places else counts
        return counts if step.numerator == 1 else counts * step.numerator, step.denominator

    def _midnights(self, cells: NDArray[np.uint8], fields: re.Match[bytes]) -> Counts:
        """When the day of each cell begins, in its zone."""
        low, high = fields.start("hour"), fields.end("part" if fields["part"] else "whole")
        cleared = cells.copy()
        cleared[:, low:high] = np.frombuffer(fields.string[low:high], np.uint8)
        texts = cleared.view(f"S{cells.shape[1]}")[:, 0]
        changes = np.append(True, texts[1:] != texts[:-1])
        days, which = np.unique(texts[changes], return_inverse=True)
        seconds = np.array([int(self._like_the_first(day.decode())) for day in days.tolist()])
        return seconds[which[np.cumsum(changes) - 1]]

    def _like_the_first(self, cell: str) -> Fraction:
        time, unit = self._cell(cell)
        if (unit in SECONDS, unit == DATE) != (self.unit in SECONDS, self.unit == DATE):
            raise InputError(f"{cell[:60]!r} and {self.first[:60]!r} differ in kind of unit")
        return time

    def _cell(self, cell: str) -> tuple[Fraction, str]:
        if re.match(_LIKE_A_DATE, cell):
            return _date(cell), DATE
        if re.fullmatch(r"\s*\d+:\d\d([.,]\d+)?\s*", cell):
            raise InputError(f"{cell!r} may be hours or minutes: write all three fields, as in 0:12:30.5")
        value, own = parse_quantity(cell, self.marks)
        if (own := own or self.bare) in HERTZ:
            raise InputError(f"{cell!r} is a rate, not a time")
        return value * SECONDS.get(own, 1), own


def _number(digits: NDArray[np.uint8]) -> Counts:
    """The number in each row of ASCII digits."""
    if (width := digits.shape[1]) > 18:
        return _number(digits[:, :-18]).astype(object) * 10**18 + _number(digits[:, -18:])
    return (digits - ord("0")).astype(np.int64) @ 10 ** np.arange(width - 1, -1, -1)


def _date(cell: str) -> Fraction:
    """Seconds since 1970, from ISO 8601. A fraction is one of the last field, and no zone is UTC."""
    with suppress(ValueError):
        if match := re.fullmatch(_ISO, cell.strip(), re.IGNORECASE):
            numbers = re.fullmatch(r"(\d+)[-/](\d+)[-/](\d+)", match["day"])
            day = date(*map(int, numbers.groups())) if numbers else date.fromisoformat(match["day"])
            time, zone = _seconds(match["clock"], match["part"]), _seconds(match["zone"], None)
            if max(time, zone) <= 86_400:
                return (day - EPOCH.date()).days * 86_400 + time + (zone if match["sign"] == "-" else -zone)
    raise InputError(f"{cell[:40]!r} is not a date in the form 2030-12-31 23:59:59")


def _seconds(clock: str | None, part: str | None) -> Fraction:
    fields = [Fraction(field) for field in re.findall(r"\d\d?", clock or "0")]
    if max(fields[1:], default=0) > 59:
        raise ValueError
    fields[-1] += Fraction(f"0.{part or 0}")
    return sum((field * length for field, length in zip(fields, (3600, 60, 1), strict=False)), Fraction())
