"""The keys of a JSON instance: their usual spellings are accepted, and near misses refused."""

import re
from collections.abc import Set
from functools import lru_cache
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.results import columns_in
from kvisits.io.read.titles import is_near, read_title
from kvisits.model.columns import COLUMNS, EMPTY, OF_SYSTEMS, TEXT, TIMED
from kvisits.model.titles import DURATION, VISITS
from kvisits.model.units import SLOTS, unit_named

_NUMBERS = {key: own.titles for key, own in COLUMNS.items() if own.titles and own.unit != TEXT}
_TITLES = {key: f"{role.titles}|{role.last}" for key, role in _NUMBERS.items() if not role.spare}
_TITLES["names"] = r"(task ?)?name"
_KEYS = (*_TITLES, "tasks", "slot", "problem")


def respelt(data: dict[str, Any], loads: bool) -> dict[str, Any]:
    """The object with its keys as we spell them, and its whole numbers as integers. It may have `loads`."""
    keys, found = (*_KEYS, "loads") if loads else _KEYS, dict(data)
    rows = data.get("tasks")
    in_rows = (
        ("deadlines", "names")
        if isinstance(rows, list) and any(isinstance(row, dict) for row in rows[:1])
        else ()
    )
    rivals: dict[str, str] = {}  # keys that lose to the one that they could stand for
    for key, value in data.items():
        if key in keys or value is None or isinstance(value, bool):
            continue
        listed = _is_amounts(value) or (isinstance(value, list) and "name" in key.lower())
        meant, sure = _meant(key, listed, keys)
        if meant is None or meant in in_rows:
            continue
        if (unit := read_title(key)[1]) not in ("", SLOTS):
            blank = None if meant in COLUMNS and COLUMNS[meant].empty == EMPTY else f"0 {unit}"
            cells = value if isinstance(value, list) else [value]
            cells = [blank if item is None else f"{item or 0} {unit}" for item in cells]
            value = cells if isinstance(value, list) else cells[0]
        if found.get(meant) is None and not sure:
            raise InputError(f"the key {key!r} is unknown: did you mean {meant!r}?")
        if found.get(meant) in (None, value):
            found[meant] = value
            del found[key]
            if not re.fullmatch(f"{_plain(meant)}?|periods", _plain(read_title(key)[0])):
                note(f"the key {key!r} is read as {meant!r}")
        elif sure and meant not in data:
            raise InputError(f"two keys could be {meant!r}, and they differ: rename one, such as {key!r}")
        elif key != "periods" or data.get("min_gaps") is None:  # beside minimum gaps, they have a meaning
            rivals[key] = meant
    used = {*keys, "timing", *columns_in(found)}
    listing = "deadlines" if "deadlines" in found else "tasks"
    used -= {"tasks"} if listing == "deadlines" else {"names"}
    if isinstance(found.get(listing), list):
        note_keys(found, used, len(found[listing]), rivals)
    return found | {key: whole(found[key]) for key in found.keys() & {*_NUMBERS, *OF_SYSTEMS, "loads"}}


def note_keys(data: dict[str, Any], used: Set[str], size: int, rivals: dict[str, str] | None = None) -> None:
    """Name in one note the keys not `used` that look like a setting, or have a value for each task."""
    notes = [f"the key {meant!r} is read, and not {key!r}" for key, meant in (rivals or {}).items()]
    unused = [
        repr(key[:60])
        for key, value in data.items()
        if key not in used
        and key not in (rivals or ())
        and (_may_matter(key, value, size) or _by_name(value, data))
    ]
    if unused:
        listed = ", ".join(unused)
        notes.append(f"the keys {listed} are not read" if unused[1:] else f"the key {listed} is not read")
    if notes:
        note("; ".join(notes))


@lru_cache(1000)
def _meant(key: str, listed: bool, keys: tuple[str, ...]) -> tuple[str | None, bool]:
    """Which of `keys` this one stands for, and whether it is a spelling of it or only a near miss.

    Under a column's title, such as "runtime", only a list is about the tasks: one value may be anything.
    """
    words, unit, _ = read_title(key)
    joined, plain = _plain(words), {_plain(own): own for own in keys}
    titled = (own for own, titles in _TITLES.items() if listed and re.fullmatch(f"({titles})s?", words))
    if meant := plain.get(joined) or next(titled, None):
        return meant, unit in ("", SLOTS) or meant in (*TIMED, "slot")
    if joined == "k" or ("visit" in joined and re.fullmatch(_TITLES["visits"], words)):
        return "visits", False
    if f"{joined}s" in plain:  # "duration_s" may be that of a run
        return None if unit or joined in ("name", "task") else plain[f"{joined}s"], False
    near = (
        meant
        for own, meant in plain.items()
        if meant not in ("slot", "problem") and (is_near(joined, own) or is_near(joined, own[:-1]))
    )
    return next(near, None), False


def _plain(key: str) -> str:
    return key.replace("_", "").replace(" ", "")


def _is_amounts(value: Any) -> bool:
    """Whether this is a list that begins with a number or a time."""
    return isinstance(value, list) and bool(value) and (value[0] is None or str(value[0])[:1].isdigit())


def _may_matter(key: str, value: Any, size: int) -> bool:
    """Whether a key that is not read looks as if it said something about the tasks."""
    if value is None or isinstance(value, bool):
        return False
    if isinstance(value, list | dict) and len(value) == size:
        return True
    words = read_title(key)[0]
    if words in ("unit", "units", "time unit"):
        return bool(unit_named(str(value)[:20]))
    return bool(re.fullmatch(f"{VISITS.titles}|{DURATION.titles}|slot (length|size)", words))


def _by_name(value: Any, data: dict[str, Any]) -> bool:
    """Whether this is an object with a value for some of the tasks, under their names."""
    names = data.get("names")
    return isinstance(value, dict) and isinstance(names, list) and any(str(own) in value for own in names)


def whole(value: Any) -> Any:
    """4.0 is 4, as many programs write it."""
    if isinstance(value, list) and float in set(map(type, value)):
        return [item if isinstance(item, list) else whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value
