"""Numbers and times as people write them, in exact arithmetic."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.values import MAX_VALUE

SLOTS = "slots"
SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
    "wk": Fraction(604800),
}
HERTZ = {"mHz": Fraction(1, 10**3), "Hz": Fraction(1), "kHz": Fraction(10**3), "MHz": Fraction(10**6)}
NO_DIVISOR = Fraction(1, 10**200)  # stands for any finer one, which is slow to compute with

_ABOVE_SECONDS = ("wk", "d", "h", "min")
_ODD_PARTS = {unit: math.gcd(int(SECONDS[unit]), 21**3) for unit in _ABOVE_SECONDS}  # their 3s and 7s
_SPELLINGS = {
    "ns": "nsec nanosecond",
    "us": "\N{GREEK SMALL LETTER MU}s \N{GREEK SMALL LETTER MU}sec usec microsecond 微秒 мкс",
    "ms": "msec millisecond milli 毫秒 мс",
    "s": "sec second 秒 сек",
    "min": "minute",
    "h": "hr hour",
    "d": "day",
    "wk": "week",
    "Hz": "hertz",
    "kHz": "kilohertz",
    SLOTS: "slot tick",
}
_UNITS = {unit.lower(): unit for unit in _SPELLINGS} | {
    word + plural: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s")
}
_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<power>[-+]?[0-9]{1,2}))?"
    r"(?:/(?P<divisor>[1-9][0-9]*))? *(?P<unit>[^\W\d]*)\.?"
)
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_BARE = re.compile(r"([0-9]{1,30})(?:\.|$)([0-9]{0,30})")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)")


class Quantity(NamedTuple):
    """A number with its unit: a key of SECONDS or HERTZ, SLOTS, or "" for none."""

    value: Fraction
    unit: str

    @classmethod
    def of(cls, seconds: Fraction, unit: str) -> "Quantity":
        """A time in the given unit, or in a smaller one if only that shows it exactly."""
        unit = exact_unit(seconds.as_integer_ratio(), unit)
        return cls(seconds / SECONDS[unit], unit)

    @property
    def timed(self) -> bool:
        """Whether this is a time or a rate, not a count."""
        return self.unit not in ("", SLOTS)

    @property
    def seconds(self) -> Fraction:
        """The time, or the period of a rate."""
        return 1 / (self.value * HERTZ[self.unit]) if self.unit in HERTZ else self.value * SECONDS[self.unit]

    @property
    def time_unit(self) -> str:
        """The unit in which to show times that are compared with this one."""
        return self.unit if self.unit in SECONDS else natural_unit(self.seconds)

    def __str__(self) -> str:
        return f"{ratio_text(*self.value.as_integer_ratio())} {self.unit}".rstrip()


def unit_named(word: str) -> str | None:
    """The unit that `word` spells, if any. Letter case matters only between mHz and MHz."""
    word = unicodedata.normalize("NFKC", word).strip().rstrip(".")
    return word if word in HERTZ else _UNITS.get(word.lower())


def parse_quantity(text: str, marks: str = ".") -> Quantity:
    """Read "12", "1.2s", "0,5 ms", "10 Hz", "1/3 s" or "0:01:30".

    "1,200" and "1.200" are ambiguous, unless their mark is among `marks`, those known to be decimal.
    """
    if (bare := _BARE.fullmatch(text)) and ("." in marks or not bare[2]):  # the common case, quickly
        return Quantity(Fraction(int(bare[1] + bare[2]), 10 ** len(bare[2])), "")
    shown = reprlib.repr(text)
    plain = (
        unicodedata.normalize("NFKC", text).strip()
        if len(text) <= 100 and not re.search("[²³¹⁰-⁹½¼¾]", text)
        else ""
    )
    plain = plain.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    if clock := _CLOCK.fullmatch(plain):
        return Quantity(3600 * int(clock[1]) + 60 * int(clock[2]) + Fraction(clock[3].replace(",", ".")), "s")
    if not (match := _QUANTITY.fullmatch(plain)):
        raise InputError(f"{shown} is not a number")
    unit = unit_named(match["unit"]) if match["unit"] else ""
    if unit is None:
        raise InputError(f"{shown} has an unknown unit: use {', '.join([*SECONDS, *HERTZ])}")
    digits = match["digits"]
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", digits) and not match["power"]:
        if digits[-4] not in marks:
            small, large = decimal(Fraction(digits.replace(",", "."))), digits[:-4] + digits[-3:]
            raise InputError(f"{shown} is ambiguous, as it could mean {large} or {small}: {_hint(small)}")
    elif (grouped := _GROUPED.fullmatch(digits)) and not match["power"]:
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    if not re.fullmatch(r"[0-9]*[.,]?[0-9]*", digits):
        raise InputError(f"{shown} is not a number")
    value = Fraction(f"{match['sign']}{digits.replace(',', '.')}e{match['power'] or 0}")
    return Quantity(value / int(match["divisor"] or 1), unit)


def _hint(number: str | None) -> str:
    three_places = len((number or "").partition(".")[2]) == 3
    return f"write one of those, the second as {number}0" if three_places else "write one of those"


def parse_amount(text: str, unit: str = "", marks: str = ".", zero: bool = False) -> Quantity:
    """Read a positive time or rate, or a whole count, or 0 if `zero`. `unit` is that of a bare number."""
    value, own_unit = parse_quantity(text, marks)
    amount, shown = Quantity(value, own_unit or unit), reprlib.repr(text.strip())
    if zero and value == 0:
        return Quantity(value, "s" if amount.unit in HERTZ else amount.unit)
    if value <= 0:
        least = "at least 0" if zero else "above 0" if amount.timed else "at least 1"
        raise InputError(f"{shown} must be {least}")
    if not amount.timed:
        if value.denominator != 1:
            raise InputError(f"{shown} must be a whole number, or a time with its unit")
        if value > MAX_VALUE:
            raise InputError(f"{shown} is too large: the limit is {MAX_VALUE:,}")
        parse_quantity(text, marks="")  # nobody writes a count of one as "1.000"
    return amount


def parse_time(text: str, zero: bool = False) -> Quantity:
    """Read a positive time or rate, or 0 if `zero`. It must have its unit."""
    if not parse_quantity(text).timed:
        raise InputError(f"{text.strip()!r} needs a unit of time, as in 5ms")
    return parse_amount(text, zero=zero)


def common_divisor(times: Iterable[Fraction]) -> Fraction:
    """The longest time of which all these are whole multiples, or NO_DIVISOR."""
    return ratio_divisor([time.as_integer_ratio() for time in times])


def ratio_divisor(ratios: list[tuple[int, int]]) -> Fraction:
    """`common_divisor` of fractions in lowest terms; 0 if there are none."""
    multiple = 1
    for bottom in {bottom for _, bottom in ratios}:
        if (multiple := math.lcm(multiple, bottom)) > NO_DIVISOR.denominator:
            return NO_DIVISOR
    return Fraction(math.gcd(*{top for top, _ in ratios}), multiple)


def decimal(value: Fraction) -> str | None:
    """The exact decimal form of `value`, or None if it has none."""
    return ratio_text(*value.as_integer_ratio()) if _terminates(value.denominator) else None


def ratio_text(top: int, bottom: int) -> str:
    """A fraction in lowest terms: as a decimal if it has such a form, and else as in 1/3."""
    if bottom == 1 or not _terminates(bottom):
        return str(top) if bottom == 1 else f"{top}/{bottom}"
    places = bottom.bit_length()
    digits = str(abs(top) * 10**places // bottom).zfill(places + 1)
    return f"{'-' * (top < 0)}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def _terminates(denominator: int) -> bool:
    return not pow(10, denominator.bit_length(), denominator)


def exact_unit(seconds: tuple[int, int], unit: str) -> str:
    """The largest unit up to `unit` in which a ratio of seconds is a decimal, or `unit` if there is none."""
    if unit not in _ABOVE_SECONDS or not _terminates(seconds[1]):
        return unit
    smaller = _ABOVE_SECONDS[_ABOVE_SECONDS.index(unit) :]
    return next((own for own in smaller if seconds[0] % _ODD_PARTS[own] == 0), "s")


def _rounded(value: Fraction, digits: int) -> str:
    context = Context(prec=digits)
    return f"{context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(context):f}"


def natural_unit(seconds: Fraction, largest: str = "s") -> str:
    """The largest unit, up to `largest`, in which this time is at least 1."""
    return next((unit for unit in reversed(SECONDS) if SECONDS[unit] <= min(seconds, SECONDS[largest])), "ns")


def show_time(seconds: Fraction, unit: str) -> str:
    """A time for people to read: exact, or marked with "~". See `Quantity.of` for its unit."""
    value, unit = Quantity.of(seconds, unit)
    return f"{decimal(value) or '~' + _rounded(value, max(5, len(str(int(value))) + 1))} {unit}"
