"""Lists of numbers or times, separated by spaces, commas or lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from kvisits.errors import InputError
from kvisits.model import Numbers
from kvisits.model.times import Times
from kvisits.model.units import Quantity, parse_amount, parse_quantity, unit_named
from kvisits.timed.tasks import Amounts
from kvisits.values import Ints, fraction

_CHUNK = 1 << 16
_SEPARATORS = str.maketrans(",;\t\n", "    ")
_BRACKETS = {"[": "]", "(": ")", "{": "}"}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+")


def parse_list(text: str, what: str, zero: bool = False) -> Amounts:
    """Read positive integers or times, or 0 if `zero`; `what` names an item in errors.

    "#" starts a comment.
    """
    text = _bare(text)
    parts: list[Ints] = []
    times: list[Quantity] = []  # with the zeros, which fit either kind
    size = 0
    for chunk in _chunks(text):
        part = _plain_integers(chunk)
        if part is None:
            found = [
                parse_item(word, f"{what} at index {size + i}", zero) for i, word in enumerate(_words(chunk))
            ]
            times += [amount for amount in found if amount.timed or not amount.value]
            part = np.array([0 if amount.timed else int(amount.value) for amount in found], np.int64)
        parts.append(part)
        size += len(part)
    if not size:
        raise InputError(f"no {what}s given")
    counts = np.concatenate(parts)
    timed = next((time for time in times if time.timed), None)
    if timed and counts.any():
        raise InputError(_lacks_unit(f"{what} at index {np.argmax(counts > 0)}", timed))
    return amounts(times, str) if timed else counts


def has_rows(top: str) -> bool:
    """Whether text begins with rows of several cells, like a table that has lost its header."""
    return "\n" in top and top[0] not in "[({" and bool(re.search(r"\S *[,;\t] *[^\s,;]", top))


def list_words(text: str, most: int) -> list[str]:
    """The first items of a list, as text."""
    return list(islice((word for chunk in _chunks(_bare(text)) for word in _words(chunk)), most))


def _bare(text: str) -> str:
    """A list without its comments and brackets."""
    text = re.sub(r"#.*", "", text).strip()
    if text and _BRACKETS.get(text[0]) == text[-1]:
        text = text[1:-1]
    _refuse_doubtful_commas(text)
    return text


def parse_visits(text: str) -> int | Numbers | None:
    """Read one visit count, a list of them, or "forever", which gives None."""
    if text.strip().lower() == "forever":
        return None
    counts = parse_list(text, "visit count")
    if isinstance(counts, Times):
        raise InputError(f"{counts[0]} is a time, not a visit count")
    return int(counts[0]) if len(counts) == 1 else counts


def parse_weight(text: str, marks: str = ".", noun: str = "weight") -> Fraction:
    """Read a number above 0, such as 7, 0.25, 1/3 or 40%."""
    value, unit = parse_quantity(text.strip().removesuffix("%"), marks)
    if unit:
        raise InputError(f"{text.strip()!r} has a unit: a {noun} is a plain number")
    return fraction(value, f"the {noun}") / (100 if text.strip().endswith("%") else 1)


def amounts(found: Sequence[Quantity | None], place: Callable[[int], str]) -> Any:
    """Quantities as all times or all counts; `place` says where the one at an index was written."""
    first = next((amount for amount in found if amount and amount.timed), None)
    if first is None:
        return [amount and int(amount.value) for amount in found]
    for index, amount in enumerate(found):
        if amount and amount.value and not amount.timed:
            raise InputError(_lacks_unit(place(index), first))
    return Times(own if not own or own.timed else Quantity(own.value, first.time_unit) for own in found)


def _lacks_unit(place: str, other: Quantity) -> str:
    return f"{place}: this has no unit of time, while others, such as {other}, have one"


def _refuse_doubtful_commas(text: str) -> None:
    """Where spaces or lines separate the items, a comma inside a number may not be meant to."""
    if "," not in text:
        return
    if re.search(r",\s*,", text):
        raise InputError("there is nothing between two commas")
    words = [word.rstrip(",") for word in text[:_CHUNK].split()]
    inner = [word for word in words if "," in word]
    padded = [word for word in inner if re.search(r",0[0-9]", word)]
    if padded or (inner and len(words) > 1 and all(map(_THOUSANDS.match, inner))):
        raise InputError(
            f"{(padded or inner)[0][:30]!r} is ambiguous: drop the comma, or put a space after it"
        )


def _chunks(text: str) -> Iterator[str]:
    """Pieces that end between items, so that a long list takes little memory and can be interrupted."""
    low, boundary = 0, re.compile(r"[\s,;](?=[0-9])")
    while low < len(text):
        match = boundary.search(text, low + _CHUNK)
        high = match.end() if match else len(text)
        yield text[low:high].translate(_SEPARATORS)
        low = high


def _plain_integers(chunk: str) -> Ints | None:
    """Convert in one pass, or return None if some item needs a closer look."""
    if not chunk.isascii() or not chunk.replace(" ", "").isdigit():
        return None
    numbers = np.fromstring(chunk, np.int64, sep=" ")
    return (
        numbers if numbers.min() > 0 and numbers.max() <= 10**18 else None
    )  # larger ones may have overflowed


def _words(chunk: str) -> list[str]:
    words: list[str] = []
    for word in chunk.split():
        if words and unit_named(word):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def parse_item(word: str, place: str, zero: bool) -> Quantity:
    """One item of a list, with its `place` in any error."""
    try:
        return parse_amount(word, zero=zero)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
