"""A column of a table, and the place of each cell in it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.decoding import ASK_ENCODING, UNTOLD
from kvisits.io.read.titles import read_title
from kvisits.model.units import Quantity, parse_quantity

T = TypeVar("T")


@dataclass(frozen=True)
class Column:
    """The cells under one title, with the number of each one's row."""

    title: str
    cells: list[str]
    rows: Sequence[int]
    delimiter: str
    units: "Column | None" = None  # the nearest column titled "unit", looking right first
    rivals: Sequence[str] = ()  # the titles of other columns that could have had its role
    twins: Sequence[str] = ()  # and of those that hold the same values
    guessed: bool = False  # whether its title is none of the usual ones
    header: Sequence[str] = ()  # the title of each column of its table, or "" if that is blank
    at: Sequence[int] = ()  # its index there, and those of its twins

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
            cause = (
                ASK_ENCODING
                if UNTOLD in remark
                else f"{remark!r} is not a known unit, such as ms, s or slots"
            )
            raise InputError(f"column {self.title!r}: {cause}")
        return unit

    def legible(self) -> "Column":
        """The column, if its text could be decoded."""
        if UNTOLD in "".join(self.cells):
            first = next(index for index, cell in enumerate(self.cells) if UNTOLD in cell)
            raise InputError(f"{self.place(first)}: {ASK_ENCODING}")
        return self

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
            cell = self.cells[len(values)]
            cause = ASK_ENCODING if UNTOLD in cell else error if cell.strip() else "the cell is empty"
            raise InputError(f"{self.place(len(values))}: {cause}") from None
        return values


def note_choices(columns: Mapping[str, Column]) -> None:
    """Say which column has each role, where another could have had it or the title is not a usual one."""
    said, choice = [], False
    for role, column in columns.items():
        plain = role in ("name", "task") and read_title(column.title)[0] == role  # nothing rivals that
        rivals = "" if plain else " or ".join(map(repr, column.rivals[:5]))
        if rivals or column.twins or column.guessed:
            twins = " and ".join(map(repr, column.twins[:5]))
            beside = (twins and f", and agrees with {twins}") + (rivals and f", not {rivals}")
            meaning = "rate asked for" if role == "deadline" and "min rate" in columns else role
            said.append(f"{column.title!r} is read as the {meaning}{beside}")
            choice |= bool(rivals)
    if said:
        note(f"the column {'; '.join(said)}{'; --column chooses' * choice}")


def note_unused(used: Iterable[Column], *remarks: str) -> None:
    """Name every column of the table that is not among these, in one note with the `remarks`."""
    columns = list(used)
    taken = {index for column in columns for index in column.at}
    unused = [repr(title[:60]) for at, title in enumerate(columns[0].header) if title and at not in taken]
    if parts := [f"columns that are not used: {', '.join(unused)}"] * bool(unused) + list(remarks):
        note("; ".join(parts))


def meaning(cell: str, unit: str) -> object:
    """A value that is equal for equal cells, such as "0.1 s" and "100" under the unit ms."""
    with suppress(InputError, ZeroDivisionError):
        value, own = parse_quantity(cell, marks="")
        amount = Quantity(value, own or unit)
        return (amount.seconds, "s") if amount.timed else amount
    return cell.strip().casefold(), unit if cell.strip()[-1:].isdigit() else ""


def first_difference(one: Column, other: Column) -> int | None:
    """The index of the first row in which two columns mean different things."""
    (_, unit, remark), (_, theirs, their_remark) = read_title(one.title), read_title(other.title)
    if one.cells == other.cells and (unit or remark) == (theirs or their_remark) and one.units == other.units:
        return None
    own, other_meaning = cache(lambda cell: meaning(cell, unit)), cache(lambda cell: meaning(cell, theirs))
    same_units = one.units == other.units or bool(unit and theirs)
    pairs = enumerate(zip(one.cells, other.cells, strict=True))
    return next((index for index, (a, b) in pairs if not same_units or own(a) != other_meaning(b)), None)
