"""A column of times. It computes in pairs of integers, which is many times faster than in Fractions."""

from __future__ import annotations

import math
import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import TypeAlias, overload

from kvisits.model.units import HERTZ, SECONDS, Quantity, exact_unit, parse_time, ratio_divisor, ratio_text

Ratio: TypeAlias = tuple[int, int]  # a numerator and a denominator, in lowest terms
Rounding: TypeAlias = Callable[[int, int], int]  # of a numerator over a denominator

_SIZES = {unit: size.as_integer_ratio() for unit, size in (SECONDS | HERTZ).items()} | {"": (1, 1)}
_NATURAL = ("ns", "us", "ms", "s")
_WRITTEN = re.compile(rf"(\d{{1,30}})(?:\.(\d{{1,30}})|/([1-9]\d{{0,30}}))? ({'|'.join(SECONDS | HERTZ)})")


def down(top: int, bottom: int) -> int:
    return top // bottom


def up(top: int, bottom: int) -> int:
    return -(-top // bottom)


def nearest(top: int, bottom: int) -> int:
    """A half goes to the even number."""
    whole, rest = divmod(top, bottom)
    return whole + (2 * rest + whole % 2 > bottom)


class Times(Sequence[Quantity]):
    """A time or a rate for each task. `ratios` are the times, or the rates' periods, in seconds.

    An empty cell is given as None, and kept as 0 without a unit.
    """

    def __init__(self, times: Iterable[Quantity | None] = ()) -> None:
        listed = [time or Quantity(Fraction(), "") for time in times]
        self.ratios = [_seconds(*value.as_integer_ratio(), unit) for value, unit in listed]
        self.units = [unit for _, unit in listed]

    @classmethod
    def _of(cls, ratios: list[Ratio], units: list[str]) -> Times:
        times = cls()
        times.ratios, times.units = ratios, units
        return times

    @classmethod
    def read(cls, texts: Iterable[object], zero: bool = False, gaps: bool = False) -> Times:
        """The times that `texts` wrote, or any that `parse_time` takes. With `gaps`, some may be None."""

        @cache
        def parsed(text: str) -> tuple[Ratio, str]:
            if (match := _WRITTEN.fullmatch(text)) and (top := int(match[1] + (match[2] or ""))):
                return _seconds(top, int(match[3] or 10 ** len(match[2] or "")), match[4]), match[4]
            value, unit = parse_time(text, zero)
            return _seconds(*value.as_integer_ratio(), unit), unit

        found = [((0, 1), "") if gaps and text is None else parsed(str(text)) for text in texts]
        return cls._of([ratio for ratio, _ in found], [unit for _, unit in found])

    @classmethod
    def multiples(cls, seconds: Fraction, counts: Sequence[int | None]) -> Times:
        """So many times one length."""
        top, bottom = seconds.as_integer_ratio()
        units = ["" if count is None else "s" for count in counts]
        return cls._of([_lowest(top * (count or 0), bottom) for count in counts], units)

    def __len__(self) -> int:
        return len(self.units)

    @overload
    def __getitem__(self, index: int) -> Quantity: ...
    @overload
    def __getitem__(self, index: slice) -> Times: ...
    def __getitem__(self, index: int | slice) -> Quantity | Times:
        if isinstance(index, slice):
            return self._of(self.ratios[index], self.units[index])
        return Quantity(Fraction(*_value(self.ratios[index], self.units[index])), self.units[index])

    def __iter__(self) -> Iterator[Quantity]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Times):
            return (self.ratios, self.units) == (other.ratios, other.units)
        return isinstance(other, tuple) and tuple(self) == other

    def __add__(self, others: Iterable[Quantity]) -> tuple[Quantity, ...]:
        return *self, *others

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Times({', '.join(self.texts)})"

    @property
    def seconds(self) -> list[Fraction]:
        """Each time, or the period of each rate."""
        return [Fraction(*ratio) for ratio in self.ratios]

    @cached_property
    def floats(self) -> list[float]:
        """The seconds, as nearly as floats give them."""
        return [top / bottom for top, bottom in self.ratios]

    @cached_property
    def texts(self) -> tuple[str, ...]:
        """Each exactly, such as "100 ms" or "1/3 Hz", and "" for an empty cell."""
        pairs = list(zip(self.ratios, self.units, strict=True))
        distinct = {pair: pair[1] and f"{ratio_text(*_value(*pair))} {pair[1]}" for pair in set(pairs)}
        return tuple(map(distinct.__getitem__, pairs))

    def least(self) -> Fraction:
        """The shortest, in seconds. Floats keep the order, so only their ties need Fractions."""
        low = min(self.floats)
        ties = {ratio for ratio, own in zip(self.ratios, self.floats, strict=True) if own == low}
        return min(Fraction(*ratio) for ratio in ties)

    def divisor(self) -> Fraction:
        """The longest time of which all are whole multiples, in seconds; 0 if there are none."""
        return ratio_divisor(self.ratios)

    def in_slots(self, slot: Fraction, rounding: Rounding) -> list[int]:
        """Each as a whole number of slots of so many seconds."""
        over, under = slot.as_integer_ratio()
        return [rounding(top * under, bottom * over) for top, bottom in self.ratios]

    def above(self, others: Times) -> list[bool]:
        """Whether each is longer than its counterpart."""
        return [a * d > c * b for (a, b), (c, d) in zip(self.ratios, others.ratios, strict=True)]

    def less(self, others: Times) -> Times:
        """By how much each is longer than its counterpart."""
        pairs = zip(self.ratios, others.ratios, strict=True)
        return self._of([_lowest(a * d - c * b, b * d) for (a, b), (c, d) in pairs], ["s"] * len(self))

    def scaled(self, factor: Fraction, added: Fraction, floors: Times | None = None) -> Times:
        """Each times `factor`, with `added` seconds more, and not below its floor or 0. None is a rate."""
        (a, b), (c, d) = factor.as_integer_ratio(), added.as_integer_ratio()
        ratios = [
            _lowest(max(0, top * a * d + c * b * bottom), bottom * b * d) for top, bottom in self.ratios
        ]
        if floors is not None:
            pairs = zip(ratios, floors.ratios, strict=True)
            ratios = [own if own[0] * low[1] > low[0] * own[1] else low for own, low in pairs]
        starts = [float(SECONDS[unit]) for unit in _NATURAL[1:]]
        units = [
            _NATURAL[bisect(starts, seconds)] if unit in HERTZ else exact_unit(ratio, unit)
            for ratio, seconds, unit in zip(ratios, self.floats, self.units, strict=True)
        ]
        return self._of(ratios, units)


def _lowest(top: int, bottom: int) -> Ratio:
    common = math.gcd(top, bottom)
    return top // common, bottom // common


def _seconds(top: int, bottom: int, unit: str) -> Ratio:
    over, under = _SIZES[unit]
    return _lowest(bottom * under, top * over) if unit in HERTZ else _lowest(top * over, bottom * under)


def _value(seconds: Ratio, unit: str) -> Ratio:
    (top, bottom), (over, under) = seconds[::-1] if unit in HERTZ else seconds, _SIZES[unit]
    return (top, bottom) if over == under else _lowest(top * under, bottom * over)
