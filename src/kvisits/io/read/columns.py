"""Finding a table's header, and the columns that matter under it."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice
from typing import NamedTuple, TypeVar

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.grids import Grid
from kvisits.timed.units import parse_quantity, unit_named

T = TypeVar("T")

HEADER_ROWS = 100  # the header is among this many first rows

_SHEET_ROWS = 1 << 20  # an export may pad a table with empty rows to the end of its sheet
_SIZE_UNIT = r"(?i)[ (\[]*(bytes?|bits?)[ )\]]*"
_CHINESE = re.compile(r"[\u4e00-\u9fff]+$")


class Role(NamedTuple):
    """How to know a column by its title, in lower case with single spaces and without its unit."""

    titles: str  # a pattern for the usual titles
    loose: str = "(?!)"  # a pattern for titles that may mean the same
    numeric: bool = True
    spare: bool = False  # a table is read without it too, so it takes the first column that fits and no fault


NAME = Role(
    r"((task|signal|message|sensor|job|device) ?)?name|(task|signal)s?|names",
    r"((task|signal|message|sensor|job|device) ?)?id|message|sensor|job|device|item|label|site|beacon",
    numeric=False,
)


@dataclass(frozen=True)
class Column:
    """The cells under one title, with the number of each one's row."""

    title: str
    cells: list[str]
    rows: list[int]
    delimiter: str
    units: "Column | None" = None  # the nearest column titled "unit", looking right first

    def place(self, index: int) -> str:
        """Where the cell at `index` is, for a message."""
        return f"row {self.rows[index]}, column {self.title!r}"

    def select(self, indices: list[int]) -> "Column":
        """The column with only the cells at these indices."""
        cells, rows = [self.cells[index] for index in indices], [self.rows[index] for index in indices]
        return replace(self, cells=cells, rows=rows, units=self.units and self.units.select(indices))

    def unit(self) -> str:
        """The unit in the title, or ""."""
        _, unit, remark = read_title(self.title)
        if remark and not unit and not self.has_units():
            raise InputError(f"column {self.title!r}: {remark!r} is not a known unit, such as ms, s or slots")
        return unit

    def no_unit(self) -> str:
        """The message for bare numbers that could be times or slots."""
        return f"column {self.title!r} has no unit: title it '{self.title} (ms)' or '{self.title} (slots)'"

    def has_units(self) -> bool:
        """Whether some cell ends in a unit or is a clock time."""
        return any(re.search(r"[^\W\d]\.?\s*$|:", cell) for cell in self.cells)

    def decimal_marks(self) -> str:
        """Those of "." and "," that the file shows to be decimal marks."""
        text = " ".join(self.cells)
        shown = [
            mark
            for mark in ".,"
            if re.search(rf"(\b0|\d{{4}})[{mark}]\d|[{mark}](\d\d?|\d{{4,}})(?!\d)", text)
        ]
        return "".join(shown) or ("." if self.delimiter in ("", ",") else "")

    def parse(self, read: Callable[[str], T]) -> list[T]:
        """`read` of each cell, with the cell's place in any error."""
        values: list[T] = []
        read = cache(read)
        try:
            values.extend(map(read, self.cells))
        except InputError as error:
            cause = error if self.cells[len(values)].strip() else "the cell is empty"
            raise InputError(f"{self.place(len(values))}: {cause}") from None
        return values


class NoHeader(InputError):
    """No row has the titles that the table needs."""


class _Header(NamedTuple):
    score: tuple[int, ...]
    position: int
    top: list[list[str]]
    grid: Grid


def find_columns(
    grids: Iterable[Grid], roles: Mapping[str, Role], needed: list[str], most_rows: int
) -> dict[str, Column]:
    """The column of each role that the table has. Rows that are empty in all of them are left out."""
    headers = [header for grid in grids if (header := _header(grid, roles, needed))]
    if not headers:
        titles = " and ".join(map(repr, needed))
        raise NoHeader(
            f"no header found: one of the first {HEADER_ROWS} rows must have the column title {titles}"
        )
    _, index, top, grid = max(headers, key=lambda header: header.score)
    if grid.sheet and len(headers) > 1:
        sheets = " and ".join(repr(header.grid.sheet) for header in headers[:2])
        raise InputError(f"the sheets {sheets} both hold such a table: hide one, or save the other alone")
    titles_row, first = [title.strip() for title in top[index]], grid.first_row + index
    body = _body(chain(top[index + 1 :], grid.rows), first + 1, titles_row, grid.delimiter, most_rows)
    if with_units := _with_units(titles_row, body.get(first + 1, []), roles):
        titles_row = with_units
        del body[first + 1]
    sample = next(iter(body.values()), [])
    chosen = _choose(titles_row, sample, roles, needed, first)
    rows = [number for number, row in body.items() if any(row[i].strip() for i in chosen.values())]
    if not rows:
        raise InputError(f"there are no rows under the header in row {first}")
    unit_columns = _matching(r"(.+ )?units?", [read_title(title)[0] for title in titles_row])

    def column(index: int, units: Column | None = None) -> Column:
        return Column(titles_row[index], [body[row][index] for row in rows], rows, grid.delimiter, units)

    def units_of(index: int) -> Column | None:
        nearest = min(unit_columns, key=lambda other: (other < index, abs(other - index)), default=None)
        return None if nearest is None else column(nearest)

    return {role: column(index, units_of(index)) for role, index in chosen.items()}


def read_title(title: str) -> tuple[str, str, str]:
    """Split "Max. gap (ms)" into its words, its unit, and whatever stands in brackets."""
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:200]))
    bracket = re.search(r"[(\[]\s*(?:in )?([^()\[\]]*)[)\]]", title)
    words = re.findall(r"[^\W_]+", title.replace(bracket[0], " ") if bracket else title)
    words = [word for word in words if not _CHINESE.match(word)] or words  # a title in two languages
    remark = bracket[1] if bracket else ""
    unit = unit_named(remark)
    if not unit and len(words) > 1 and (unit := unit_named(words[-1])):
        words = words[: -2 if words[-2].lower() == "in" else -1]
    return " ".join(words).casefold(), unit or "", remark


def _matching(pattern: str, keys: list[str]) -> list[int]:
    return [index for index, key in enumerate(keys) if re.fullmatch(pattern, key)]


def _header(grid: Grid, roles: Mapping[str, Role], needed: list[str]) -> _Header | None:
    """The row that looks most like the header. A title above it names fewer columns."""
    top: list[list[str]] = []
    rows = grid.rows
    try:
        top.extend(islice(rows, HEADER_ROWS))
    except InputError as error:  # it counts only if this grid turns out to be the table
        grid = grid._replace(rows=map(_raise, [error]))
    found, roles = [], {name: role for name, role in roles.items() if not role.spare}
    for index, row in enumerate(top):
        keys = [read_title(cell)[0] for cell in row[:1000]]
        usual = {name for name, role in roles.items() if _matching(role.titles, keys)}
        loose = {name for name, role in roles.items() if _matching(role.loose, keys)}
        if set(needed) <= usual | loose:
            found.append(_Header((len(usual | loose), len(usual), sum(map(bool, keys))), index, top, grid))
    return max(found, key=lambda header: header.score, default=None)


def _raise(error: InputError) -> list[str]:
    raise error


def _body(
    rows: Iterable[list[str]], first: int, titles: list[str], delimiter: str, most: int
) -> dict[int, list[str]]:
    """The rows by their numbers, as wide as the header, without empty ones and comments."""
    body: dict[int, list[str]] = {}
    width = max(index for index, title in enumerate(titles, 1) if title)
    shortest = math.inf  # a comma at the end of every row is harmless; in one row, it may have split a number
    for number, row in enumerate(rows, first):
        if number - first > most + _SHEET_ROWS:
            raise InputError(f"the table has more than the limit of {_SHEET_ROWS:,} empty rows")
        filled = [cell for cell in row if cell.strip()]
        if not filled or (width > 1 and filled == row[:1] and filled[0].startswith("# ")):
            continue
        overlong = delimiter == "," and len(row) > len(titles) and re.search(r"\d,\d", ",".join(row))
        if (delimiter and any(cell.strip() for cell in row[width:])) or (overlong and len(row) > shortest):
            raise InputError(
                f"row {number} has more cells than the header, which ends at column {titles[width - 1]!r}, "
                f"so {delimiter.join(row)[:60]!r} is ambiguous: quote any value that holds {delimiter!r}"
            )
        shortest = min(shortest, len(row))
        if len(body) == most:
            raise InputError(f"the table has more than the limit of {most:,} rows")
        body[number] = row + [""] * (len(titles) - len(row))
    return body


def _choose(
    titles: list[str], sample: list[str], roles: Mapping[str, Role], needed: list[str], row: int
) -> dict[str, int]:
    """The index of each role's column. `sample` is the first row of values."""
    keys = [read_title(title)[0] for title in titles]
    numeric = {index for index, cell in enumerate(sample[: len(titles)]) if _is_quantity(cell)}
    chosen: dict[str, int] = {}
    for name, role in roles.items():
        usual = _matching(role.titles, keys)
        loose = [index for index in _matching(role.loose, keys) if index not in usual]
        found = usual + [index for index in loose if role.numeric and index in numeric]
        if role.spare:
            if fitting := [i for i in usual + loose if role.numeric or not read_title(titles[i])[1]]:
                chosen[name] = fitting[0]  # "Length (ms)" does not fit a size
            continue
        if len(found) > 1 and chosen.get("frame") in found:  # "Message Name" beside "Signal Name"
            found.remove(chosen["frame"])
        if len(found) > 1:
            both = " and ".join(repr(titles[index]) for index in sorted(found)[:2])
            raise InputError(f"row {row}: the columns {both} could both be the {name}: rename or remove one")
        if found := found or (loose if name in needed or not role.numeric else []):
            chosen[name] = found[0]
            if not usual and role.numeric:
                note(f"the column {titles[found[0]]!r} is read as the {name}")
    numeric |= {index for index, cell in enumerate(sample[: len(titles)]) if re.search(r"\d\s*%\s*$", cell)}
    if unused := [titles[index] for index in sorted(numeric - set(chosen.values())) if titles[index]]:
        note(f"columns of numbers that are not used: {', '.join(map(repr, unused[:10]))}")
    return chosen


def _with_units(titles: list[str], row: list[str], roles: Mapping[str, Role]) -> list[str] | None:
    """The titles joined with `row`, if that row holds the units of the numbers below it."""
    keys = [read_title(title)[0] for title in titles]
    numeric = [
        i for role in roles.values() if role.numeric for i in _matching(f"{role.titles}|{role.loose}", keys)
    ]
    units = {i: unit for i in numeric if row and (unit := unit_named(row[i].strip(" ()[]")))}
    sizes = {i: cell.strip(" ()[]") for i, cell in enumerate(row) if re.fullmatch(_SIZE_UNIT, cell)}
    units |= {i: unit for i, unit in sizes.items() if i < len(titles) and not read_title(titles[i])[2]}
    if not units or any(map(_is_quantity, row)):
        return None
    return [f"{title} ({units[i]})" if i in units else title for i, title in enumerate(titles)]


def _is_quantity(cell: str) -> bool:
    with suppress(InputError):
        return bool(parse_quantity(cell, marks=".,"))
    return False
