"""Reading a certificate, of which nothing is trusted."""

import base64
import sys
import zlib
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

MAX_STEPS = 50_000_000


class Rejected(Exception):
    """The certificate proves nothing about this instance."""


class CitedTasks(NamedTuple):
    """The tasks a certificate speaks of, in plain integers."""

    deadlines: list[int]
    durations: list[int]
    visits: list[int] | None  # None for forever
    others: int  # the longest duration among the instance's other tasks, or 0
    min_gaps: list[int] | None


def demand(condition: object, failure: str) -> None:
    """Reject the certificate unless `condition` holds."""
    if not condition:
        raise Rejected(failure)


def integer(certificate: dict[str, Any], key: str, least: int) -> int:
    """The integer under `key`."""
    value = certificate.get(key)
    if type(value) is not int or not least <= value < 2**256:
        raise Rejected(f"'{key}' must be an integer of at least {least}")
    return value


def integers(certificate: dict[str, Any], key: str) -> list[int]:
    """The list of integers under `key`."""
    values = certificate.get(key)
    if not isinstance(values, list) or not set(map(type, values)) <= {int}:
        raise Rejected(f"'{key}' must be a list of integers")
    return values


def cited(certificate: dict[str, Any], size: int) -> list[int]:
    """The different indices under "tasks", each below `size`."""
    chosen = integers(certificate, "tasks")
    demand(chosen and min(chosen) >= 0 and max(chosen) < size, "'tasks' must list tasks of the instance")
    demand(len(set(chosen)) == len(chosen), "'tasks' lists a task twice")
    return chosen


def steps(certificate: dict[str, Any]) -> Iterator[int]:
    """The steps, one at a time."""
    return iter(step_list(certificate))


def step_list(certificate: dict[str, Any]) -> Sequence[int]:
    """The unsigned 32-bit little-endian integers under "steps", after base64 and zlib."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(certificate["steps"], validate=True), 4 * MAX_STEPS + 4)
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise Rejected("'steps' is missing or damaged") from error
    demand(inflater.eof and len(data) % 4 == 0, f"'steps' is cut short or has over {MAX_STEPS:,} entries")
    values = array("I", data)
    if sys.byteorder == "big":
        values.byteswap()
    return values


def next_step(stream: Iterator[int]) -> int:
    """The next of `steps`."""
    step = next(stream, None)
    if step is None:
        raise Rejected("the steps end before every move is covered")
    return step
