"""The columns that matter in a table, whole or some rows at a time."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress, islice
from operator import itemgetter

from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.read.columns import Column, first_difference
from kvisits.io.read.decoding import UNTOLD
from kvisits.io.read.grids import UNCOMPUTED, Grid, Merged
from kvisits.io.read.headers import best_header
from kvisits.io.read.rows import Block, Body
from kvisits.io.read.titles import Choice, choose, matching, option, picked, read_title, with_minimum_spelt
from kvisits.io.text import counted, some
from kvisits.model.titles import Role
from kvisits.model.units import parse_quantity, unit_named

_DEADLINE_HINT = "; a deadline bounds the time between starts, and 'max offset' the start within a period"
_SIZE_UNIT = r"(?i)[ (\[]*(bytes?|bits?)[ )\]]*"


def find_columns(
    grids: Iterable[Grid],
    roles: Mapping[str, Role],
    needed: list[str],
    most_rows: int,
    picks: Mapping[str, str],
) -> dict[str, Column]:
    """The column of each role that the table has. Rows that are empty in all of them are left out.

    `picks` has the titles that the user gave for some roles.
    """
    table = Table(grids, roles, needed, most_rows, picks)
    blocks = list(table.body)
    numbers, rows = (list(chain.from_iterable(part)) for part in zip(*blocks, strict=True))
    if "name" in roles and "name" not in picks:
        table.guess_names(rows)
    [columns] = table.blocks([(numbers, rows)])
    return columns


class Table:
    """A grid under its header. The arguments are those of `find_columns`."""

    def __init__(
        self,
        grids: Iterable[Grid],
        roles: Mapping[str, Role],
        needed: list[str],
        most_rows: int,
        picks: Mapping[str, str],
    ) -> None:
        *_, index, top, self.grid = best_header(grids, roles, needed, picks)
        self.titles, self.row = (
            with_minimum_spelt([title.strip() for title in top[index]]),
            self.grid.first_row + index,
        )
        self.picks = picks
        rows, first = chain(top[index + 1 :], self.grid.rows), self.row + 1
        below = next((at for at in range(index + 1, len(top)) if top[at]), index)  # past a Markdown rule
        if below in (index + 1, index + 2) and (titles := _with_units(self.titles, top[below], roles, picks)):
            self.titles, top[below][:] = titles, []
        body = Body(self.titles, self.grid.delimiter).blocks(rows, first, most_rows)
        head = next(body, ([], []))
        self.body = chain([head], body)
        numeric = {index for index in range(len(self.titles)) if _is_numeric(map(itemgetter(index), head[1]))}
        with located(f"row {self.row}"):
            self.chosen = choose(self.titles, numeric, roles, needed, picks)
        self.header = [
            title or (f"#{index + 1}" if any(row[index].strip() for row in head[1]) else "")
            for index, title in enumerate(self.titles)
        ]

    def guess_names(self, rows: list[list[str]]) -> None:
        """Without a column of names, take the first column if it has a text of its own for every task."""
        filled = [index for index, title in enumerate(self.header) if title]
        numbers_rows = not self.titles[filled[0]] and _is_numeric(map(itemgetter(filled[0]), rows))
        first = filled[numbers_rows]
        used = {choice.column for role, choice in self.chosen.items() if role != "id"}
        frame = self.chosen.get("frame")
        if "name" in self.chosen or first in used or _unit_column(self.titles, first) == first:
            return
        if frame and not _is_numeric(map(itemgetter(frame.column), rows)):
            return
        cells = [row[first].strip() for row in rows if any(row[index].strip() for index in used)]
        legible = all(cells) and UNCOMPUTED not in cells and UNTOLD not in "".join(cells)
        if legible and len(set(cells)) == len(cells) > 0 and not _is_numeric(cells):
            self.chosen["name"] = Choice(first, guessed=True)

    def blocks(self, body: Iterable[Block] | None = None) -> Iterator[dict[str, Column]]:
        """The columns of some rows at a time."""
        grid, found, hidden = self.grid, False, list[int]()
        indices = sorted({choice.column for choice in self.chosen.values()})
        for numbers, rows in body or self.body:
            filled = (all(map(str.strip, map(itemgetter(index), rows))) for index in indices)
            if grid.sheet or not any(filled):
                kept = [any(_counts(row[i], self.titles[i]) for i in indices) for row in rows]
                numbers, rows = list(compress(numbers, kept)), list(compress(rows, kept))
            if grid.hidden_rows:
                hidden += filter(grid.hidden_rows.__contains__, numbers)
            if rows:
                found = True
                yield {role: self._column(role, (numbers, rows)) for role in self.chosen}
        if not found:
            raise InputError(f"there are no rows under the header in row {self.row}")
        columns = [repr(self.titles[index]) for index in indices if index + 1 in grid.hidden_columns]
        for kind, names in ("row", list(map(str, hidden))), ("column", columns):
            if names:
                note(f"the workbook hides {counted(len(names), kind)}, read like the others: {some(names)}")

    def _column(self, role: str, block: Block) -> Column:
        choice = self.chosen[role]

        def plain(index: int) -> Column:
            cells = list(map(itemgetter(index), block[1]))
            return Column(self.header[index], cells, block[0], self.grid.delimiter, at=[index])

        def with_units(index: int) -> Column:
            nearest = _unit_column(self.titles, index)
            return replace(plain(index), units=None if nearest is None else plain(nearest))

        column = with_units(choice.column)
        for index in choice.twins:
            if (at := first_difference(column, twin := with_units(index))) is not None:
                one = option(role, str(choice.column + 1) if twin.title == column.title else column.title)
                hint = _DEADLINE_HINT * (role == "deadline")
                raise InputError(
                    f"row {self.row}: the columns {column.title!r} and {twin.title!r} could both be "
                    f"the {role}, and differ in row {column.rows[at]}: choose one, as in --column {one}{hint}"
                )
        twins, rivals = ([self.titles[index] for index in own] for own in (choice.twins, choice.rivals))
        column = replace(column, header=self.header, at=[choice.column, *choice.twins])
        return replace(column, twins=twins, rivals=rivals, guessed=choice.guessed)


def _unit_column(titles: list[str], index: int) -> int | None:
    """The column of units that names this one, else the nearest that names no other, looking right first."""
    keys = [read_title(title)[0] for title in titles]
    named = {other: keys[other].rpartition(" ")[0] for other in matching(r"(.+ )?units?", titles)}
    free = [other for other, key in named.items() if not key or key == keys[index] or key not in keys]
    return min(
        free, key=lambda other: (named[other] != keys[index], other < index, abs(other - index)), default=None
    )


def _counts(cell: str, title: str) -> bool:
    """Whether a cell holds a value, and is not the lower part of its title."""
    return bool(cell.strip()) and not (isinstance(cell, Merged) and title.startswith(cell.strip()))


def _with_units(
    titles: list[str], row: list[str], roles: Mapping[str, Role], picks: Mapping[str, str]
) -> list[str] | None:
    """The titles joined with `row`, if that row holds the units of the numbers below it."""
    counted_roles = {name: role for name, role in roles.items() if role.numeric}
    numeric = [
        i
        for i, title in enumerate(titles)
        if any(role.fits(read_title(title)[0]) for role in counted_roles.values())
    ]
    numeric += [i for name, pick in picks.items() if name in counted_roles for i in picked(pick, titles)]
    units = {i: unit for i in numeric if i < len(row) and (unit := unit_named(row[i].strip(" ()[]")))}
    sizes = {i: cell.strip(" ()[]") for i, cell in enumerate(row) if re.fullmatch(_SIZE_UNIT, cell)}
    units |= {i: unit for i, unit in sizes.items() if i < len(titles) and not read_title(titles[i])[2]}
    if (
        not units or any(map(_is_quantity, row)) or "max" in map(str.lower, row)
    ):  # beside that, min is no unit
        return None
    for i in [i for i in units if read_title(titles[i])[1]]:
        if units.pop(i) != read_title(titles[i])[1]:
            raise InputError(f"column {titles[i]!r} has another unit under its title, {row[i]!r}")
    return [f"{title} ({units[i]})" if i in units else title for i, title in enumerate(titles)]


def _is_numeric(cells: Iterable[str]) -> bool:
    """Whether the first value is a number, or most of the first few are."""
    numbers = [_is_quantity(cell.strip().removesuffix("%")) for cell in islice(filter(str.strip, cells), 20)]
    return any(numbers[:1]) or 2 * sum(numbers) > len(numbers)


def _is_quantity(cell: str) -> bool:
    with suppress(InputError):
        return bool(parse_quantity(cell, marks=".,"))
    return False
