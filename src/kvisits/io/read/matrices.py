"""Communication matrices: a row a signal, under a frame whose name repeats or is left blank."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from kvisits.errors import InputError
from kvisits.io.read.columns import Column, meaning
from kvisits.io.read.frames import ID, SIZE, frame_id
from kvisits.io.read.sendtypes import Sent, sent
from kvisits.io.read.titles import read_title
from kvisits.io.text import counted
from kvisits.model.titles import FRAME, Role
from kvisits.model.units import unit_named

ROLES = {
    "frame": Role(rf"({FRAME}) ?name", FRAME, numeric=False, spare=True),
    "signal": Role(
        r"(signal|sig)s?( ?name)?",
        r"(signal|sig) (description|length|size|type|id)|start ?(bit|byte)",
        numeric=False,
        spare=True,
    ),
}


def frame_key(columns: Mapping[str, Column]) -> Column | None:
    """The column that says to which frame a row belongs, if rows are frames or their signals.

    That is a column of frames that names the rows, or that repeats or is blank beside the signals. Without
    one, a CAN identifier does the same.
    """
    name, frame, identifier = columns.get("name"), columns.get("frame"), columns.get("id")
    on_bus = "dlc" in columns or (identifier and _titled(identifier, ID.titles))
    key = frame or (identifier if on_bus and "signal" in columns else None)
    if key is None or not (cells := [cell.strip() for cell in key.cells if cell.strip()]):
        return name if on_bus and name and "signal" not in columns and any(name.cells) else None
    explicit = _titled(key, ROLES["frame"].titles)
    grouped = len(set(cells)) < len(key.cells) and bool(key.cells[0].strip())
    if "signal" in columns and (explicit or grouped):
        return key
    if grouped and not explicit and all(map(str.isdigit, cells)):  # the minor frames of a cyclic executive
        return None
    is_name = name is None or name.title == key.title or (explicit and _titled(name, ".*id"))
    return key if is_name or (explicit and grouped) else None


def by_frame(columns: Mapping[str, Column], key: Column) -> tuple[dict[str, Column], list[str]]:
    """The columns with a row a frame, and a note if that merges some.

    The rows of a frame may leave a cell blank, but must agree. On another resource it is another frame.
    """
    frames: dict[tuple[str, str], list[int]] = {}
    name, buses, last = "", columns.get("resource"), dict[str, str]()
    for index, cell in enumerate(key.legible().cells):
        if name := cell.strip() or name:
            last[name] = (buses and buses.cells[index].strip()) or last.get(name, "")
            frames.setdefault((name, last[name]), []).append(index)
        elif columns["deadline"].cells[index].strip():
            raise InputError(f"{key.place(index)}: the cell is empty, and no row above it names a frame")
    kept = {role: column for role, column in columns.items() if role not in ("name", "signal", "frame")}
    size = kept.get("size")
    if size and "signal" in columns and not (_titled(size, SIZE.titles) or "byte" in size.title.lower()):
        del kept["size"]  # a bare length is the signal's
    if "signal" in columns and (offset := kept.get("offset")) and not _is_of_frames(offset, frames.values()):
        del kept["offset"]
    for role in kept.keys() & {"sender", "priority", "share"}:
        if not _agree(kept[role], frames.values()):
            del kept[role]  # they are those of the signals
    kept |= {role: replace(kept[role], units=None) for role in kept.keys() & {"id", "size", "dlc", "format"}}
    named = columns.get("name", key)
    rivals = [
        title for title in (named.title, *named.rivals) if title != key.title and "signal" not in columns
    ]
    merged = {
        role: column.select([_agreed(column, role, name, own) for (name, _), own in frames.items()])
        for role, column in (kept | {"name": replace(key, units=None, rivals=rivals)}).items()
    }
    rows = sum(map(len, frames.values()))
    return merged, [f"{rows:,} rows are read as {counted(len(frames), 'frame')}, by {key.title!r}"] * (
        rows > len(frames)
    )


def _is_of_frames(offset: Column, frames: Iterable[list[int]]) -> bool:
    """Whether these are times, one a frame, and not the offsets by which signals are scaled."""
    return bool(read_title(offset.title)[1] or offset.has_units()) and _agree(offset, frames)


def _agree(column: Column, frames: Iterable[list[int]]) -> bool:
    return all(len({column.cells[index].strip() for index in rows} - {""}) <= 1 for rows in frames)


def _titled(column: Column, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, read_title(column.title)[0]))


def _agreed(column: Column, role: str, name: str, rows: list[int]) -> int:
    """The first of a frame's rows that fills the column."""
    first, *others = [index for index in rows if column.cells[index].strip()] or rows[:1]
    if role == "send type":  # it may be that of each signal, and one cyclic signal makes its frame cyclic
        return next(
            (own for own in (first, *others) if sent(column.cells[own]) is not Sent.NOT_CYCLIC), first
        )
    for index in others:
        one, other = _with_unit(column, first), _with_unit(column, index)
        if one != other and _meaning(column, role, one) != _meaning(column, role, other):
            raise InputError(
                f"{column.place(index)}: the frame {name[:60]!r} has {other[:60]!r} here, "
                f"but {one[:60]!r} in row {column.rows[first]}"
            )
    return first


def _with_unit(column: Column, index: int) -> str:
    """A cell with its unit of time from a column of units, if that is where it stands."""
    cell, unit = column.cells[index].strip(), column.units.cells[index].strip() if column.units else ""
    stands_there = unit and cell[-1:].isdigit() and unit_named(unit) and not read_title(column.title)[1]
    return f"{cell} {unit}" if stands_there else cell


def _meaning(column: Column, role: str, cell: str) -> object:
    if role == "id":
        return frame_id(cell, 16) or cell
    return meaning(cell, read_title(column.title)[1])
