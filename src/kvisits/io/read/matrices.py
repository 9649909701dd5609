"""Communication matrices: a row a signal, under a frame whose name repeats or is left blank."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.columns import Column, Role, read_title
from kvisits.io.read.frames import FRAME, ID, SIZE, frame_id
from kvisits.io.text import counted, some
from kvisits.timed.units import Quantity, parse_quantity

ROLES = {
    "frame": Role(rf"({FRAME}) ?name", FRAME, numeric=False, spare=True),
    "signal": Role(
        r"(signal|sig)s?( ?name)?", r"(signal|sig) .*|start ?(bit|byte)", numeric=False, spare=True
    ),
}
_EVENT = (
    r"|-+|0*[.,]?0+( ?m?s)?|n/?a|none|(on ?)?(event|change|request|demand).*|spontan.*|sporadic|aperiodic"
)


def frame_key(columns: Mapping[str, Column]) -> Column | None:
    """The column that says to which frame a row belongs, if rows are frames or their signals."""
    name, frame = columns.get("name"), columns.get("frame")
    key = frame or (columns["id"] if "id" in columns and _titled(columns["id"], ID.titles) else None)
    if key is None or not (cells := [cell.strip() for cell in key.cells if cell.strip()]):
        return None
    explicit = _titled(key, ROLES["frame"].titles)
    if name is None or (explicit and _titled(name, ".*id")):
        return key
    grouped = len(set(cells)) < len(key.cells) and bool(key.cells[0].strip())
    return key if "signal" in columns and (explicit or grouped) else None


def by_frame(columns: Mapping[str, Column], key: Column) -> dict[str, Column]:
    """The columns with a row a periodic frame. The rows of a frame may leave a cell blank, but must agree."""
    frames: dict[str, list[int]] = {}
    name = ""
    for index, cell in enumerate(key.cells):
        if name := cell.strip() or name:
            frames.setdefault(name, []).append(index)
        elif columns["deadline"].cells[index].strip():
            raise InputError(f"{key.place(index)}: the cell is empty, and no row above it names a frame")
    kept = {role: column for role, column in columns.items() if role not in ("name", "signal", "frame")}
    if "signal" in columns:  # a column of units or of bare lengths describes the signals
        kept = {role: replace(column, units=None) for role, column in kept.items()}
        if "size" in kept and not (
            _titled(kept["size"], SIZE.titles) or "byte" in kept["size"].title.lower()
        ):
            del kept["size"]
    merged = {
        role: column.select([_agreed(column, role, name, rows) for name, rows in frames.items()])
        for role, column in (kept | {"name": key}).items()
    }
    events = [bool(re.fullmatch(_EVENT, cell.strip(), re.IGNORECASE)) for cell in merged["deadline"].cells]
    if all(events):
        raise InputError(f"column {merged['deadline'].title!r}: no frame has a cycle time")
    if any(events):
        note(skipped([name for name, event in zip(frames, events, strict=True) if event]))
    periodic = [index for index, event in enumerate(events) if not event]
    return {role: column.select(periodic) for role, column in merged.items()}


def skipped(names: list[str]) -> str:
    """The note on frames that are sent on events."""
    return f"skipped {counted(len(names), 'frame')} without a cycle time: {some(names)}"


def _titled(column: Column, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, read_title(column.title)[0]))


def _agreed(column: Column, role: str, name: str, rows: list[int]) -> int:
    """The first of a frame's rows that fills the column."""
    first, *others = [index for index in rows if column.cells[index].strip()] or rows[:1]
    for index in others:
        one, other = column.cells[first].strip(), column.cells[index].strip()
        if one != other and _meaning(column, role, one) != _meaning(column, role, other):
            raise InputError(
                f"{column.place(index)}: the frame {name[:60]!r} has {other[:60]!r} here, "
                f"but {one[:60]!r} in row {column.rows[first]}"
            )
    return first


def _meaning(column: Column, role: str, cell: str) -> object:
    if role == "id":
        return frame_id(cell, 16) or cell
    with suppress(InputError, ZeroDivisionError):
        value, unit = parse_quantity(cell, marks="")
        amount = Quantity(value, unit or read_title(column.title)[1])
        return (amount.seconds, "s") if amount.timed else amount
    return cell.casefold()
