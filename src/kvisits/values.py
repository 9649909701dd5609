"""Validation of the numbers a caller passes in."""

import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence, Set, Sized
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from kvisits.errors import InputError

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = Sequence[int] | NDArray[np.integer[Any]]
Poll: TypeAlias = Callable[[], None]  # called often during long work, which it may end by raising

T = TypeVar("T")

MAX_VALUE = 2**63 - 1

_INTEGERS, _NO_NUMBERS = (int, np.integer), (bool, np.timedelta64)  # the second are among the first


def changed(record: T, **fields: object) -> T:
    """`dataclasses.replace` for a record that caches nothing. That would take a tenth of a small solve."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **fields)
    return copy


def whole_number(value: object, what: str, least: int = 1, most: int = MAX_VALUE) -> int:
    """Return `value` as an int from `least` to `most`; `what` names it in the error."""
    if isinstance(value, _NO_NUMBERS) or not isinstance(value, _INTEGERS):
        shown = reprlib.repr(value.item() if isinstance(value, np.generic) else value)
        kind = "" if value is None else f", not a {type(value).__name__}"
        raise InputError(f"{what} is {shown}: it must be an integer{kind}")
    number = int(value)
    if number > most:
        raise InputError(f"{what} is too large: the limit is {most:,}")
    if number < least:
        shown = str(number) if number >= -MAX_VALUE else "negative"
        raise InputError(f"{what} is {shown}: it must be at least {least}")
    return number


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether this has items in an order."""
    ordered = isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping, Set))
    return ordered and getattr(value, "ndim", 1) > 0


def whole_numbers(values: object, what: str, least: int = 1, most: int = MAX_VALUE) -> Ints:
    """Return `values` as a read-only array of its own; `what` names one item, as in "deadline"."""
    if type(values) is not list and not is_list(values):
        raise InputError(f"expected a list with one {what} an item, not {reprlib.repr(values)}")
    if hasattr(values, "__array__"):  # such as a series
        values = np.asarray(values)
    if isinstance(values, np.ndarray) and values.ndim != 1:
        raise InputError(
            f"expected a flat list with one {what} an item, not an array of shape {values.shape}"
        )
    items = values if isinstance(values, (np.ndarray, list, tuple)) else list(values)
    array = _plain_integers(items)
    if array is None or (array.size and (array.min() < least or (most < MAX_VALUE and array.max() > most))):
        checked = [whole_number(item, f"{what} at index {i}", least, most) for i, item in enumerate(items)]
        array = np.array(checked, dtype=np.int64)
    array.flags.writeable = False
    return array


def for_each_task(value: object, what: str, size: int, least: int = 1, tasks: str = "deadlines") -> Ints:
    """Return a number for each of `size` tasks, from one for all or a list."""
    if np.isscalar(value):
        return repeated(whole_number(value, f"the {what}", least), size)
    one_each(values := whole_numbers(value, what, least), what, size, tasks)
    return values


def repeated(number: int, size: int) -> Ints:
    """A read-only array that holds the number once, however long it is."""
    return np.ndarray(size, np.int64, np.int64(number).tobytes(), strides=0)


def one_each(values: Sized, what: str, size: int, tasks: str = "deadlines") -> None:
    """Raise InputError unless there are so many values."""
    if len(values) != size:
        raise InputError(f"{len(values)} {what}s for {size} {tasks}: give one in all, or one for each task")


def brief(values: Any) -> str:
    """A list of them, or of the first few."""
    listed = list(values[:60]) if isinstance(values, tuple) else np.asarray(values[:60]).tolist()
    return str(listed) if len(values) <= 60 else f"{str(listed[:20])[:-1]}, ...]"


def _plain_integers(items: NDArray[np.generic] | list[object] | tuple[object, ...]) -> Ints | None:
    """Convert in one pass, or return None if some item needs a closer look."""
    if isinstance(items, np.ndarray):
        wraps = items.dtype == np.uint64 and np.max(items, initial=0) > MAX_VALUE
        return np.array(items, dtype=np.int64) if items.dtype.kind in "iu" and not wraps else None
    try:
        return np.array(items, dtype=np.int64) if set(map(type, items)) <= {int, np.int64} else None
    except OverflowError:
        return None


def common_multiple(values: Ints, most: int) -> int | None:
    """The least common multiple, or None if it exceeds `most`."""
    multiple = 1
    for value in np.unique(values).tolist():
        if (multiple := math.lcm(multiple, value)) > most:
            return None
    return multiple


def positive_number(value: object, what: str) -> float:
    """Return `value` as a float above zero; `what` names it in the error."""
    if isinstance(value, _NO_NUMBERS) or not isinstance(value, Real) or value <= 0 or value != value:
        raise InputError(f"{what} is {reprlib.repr(value)}: it must be a number above 0")
    return float(value) if value < 2**1000 else math.inf


def fraction(value: object, what: str) -> Fraction:
    """Return a number above zero exactly. A float counts as the decimal that it is written as."""
    if isinstance(value, _NO_NUMBERS) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} is {reprlib.repr(value)}: it must be a number")
    if isinstance(value, Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    elif math.isfinite(number := float(value)):
        exact = Fraction(str(value) if number else 0)
    else:
        raise InputError(f"{what} is {number}: it must be a finite number")
    if exact <= 0:
        raise InputError(f"{what} is {'negative' if exact else 0}: it must be above 0")
    return exact


def simplest(number: Fraction) -> int | Fraction:
    """The number as an int, if it is whole."""
    return number.numerator if number.denominator == 1 else number


def plain_number(number: int | Fraction) -> int | float | str:
    """The number in JSON: an integer, a float whose digits are exact, or else text such as "7/3"."""
    if number.denominator == 1:
        return number.numerator
    return float(number) if Fraction(str(float(number))) == number else str(number)


def number_text(number: int | Fraction) -> str:
    """The number exactly if that is short, or else roughly."""
    text = str(plain_number(number)) if number.denominator < 10**20 else ""
    return text if 0 < len(text) <= 20 else f"~{float(number):.10g}"
