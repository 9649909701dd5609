"""The rows of a table that are elastic: their floors, priorities and shares."""

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.columns import Column
from kvisits.io.read.lists import amounts, parse_weight
from kvisits.io.read.titles import option, read_title
from kvisits.io.text import some
from kvisits.model.instance import MAX_SHARE
from kvisits.model.times import Times
from kvisits.model.titles import CAP, DEADLINE, FLOOR, PRIORITY, SHARE
from kvisits.model.units import Quantity, common_divisor, parse_amount
from kvisits.timed.tasks import NO_FLOOR
from kvisits.values import MAX_VALUE

ROLES = {
    "deadline": DEADLINE._replace(unless=("share", "min gap", "min rate", "max rate")),
    "min rate": FLOOR,
    "max rate": CAP,
    "priority": PRIORITY,
    "share": SHARE,
}
_BLANK = "", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "none"
_FLOAT_DIGITS = 10**12  # a share with a greater denominator is taken for a float, as of 1/3


def _is_zero(cell: str) -> bool:
    return bool(re.fullmatch(r"0*[.,]?0+ ?[^\W\d]*", cell.strip()))


def _has_value(cell: str) -> bool:
    """Whether a cell has more than a zero, or a mark for nothing."""
    return cell.strip().lower() not in _BLANK and not _is_zero(cell)


def _filled(column: Column | None, index: int) -> bool:
    return column is not None and _has_value(column.cells[index])


def _has_share(column: Column | None, index: int) -> bool:
    return (
        column is not None and _filled(column, index) and not _is_zero(column.cells[index].replace("%", ""))
    )


def with_deadlines(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, with one for the deadlines if the table has none: that of a max rate, or an empty one."""
    if "deadline" in columns:
        return {role: column for role, column in columns.items() if role != "max rate"}
    other = next(columns[role] for role in ROLES["deadline"].unless if role in columns)
    taken = {index for column in columns.values() for index in column.at}
    for title in [own for at, own in enumerate(other.header) if at not in taken and read_title(own)[1]][:1]:
        raise InputError(
            f"there is no deadline column: if {title!r} is that, give --column {option('deadline', title)}, "
            "and otherwise take its unit out of its title"
        )
    empty = replace(other, cells=[""] * len(other.cells), guessed=False, rivals=())
    return columns | {"deadline": columns.get("max rate", empty)}


def periodless(columns: dict[str, Column]) -> set[int]:
    """The rows that are tasks though they have no period."""
    share, floor, gaps = (columns.get(role) for role in ("share", "min rate", "min gap"))
    if not (share or floor or gaps):
        return set()
    blank = [index for index, cell in enumerate(columns["deadline"].cells) if cell.strip().lower() in _BLANK]
    rows = {index for index in blank if _has_share(share, index) or _filled(floor, index)}
    if len(blank) == len(columns["deadline"].cells) and any(_filled(gaps, index) for index in blank):
        rows.update(index for index in blank if _filled(gaps, index) or not share)
        note("no row has a deadline, so each is served as often as there is room for and its min gap allows")
    return rows


def elastic_columns(
    columns: dict[str, Column], times: Callable[[Column], Any], on_bus: bool
) -> dict[str, Any]:
    """The deadlines and the other columns of elastic rows, if there are any. `times` reads filled cells.

    Columns that mean nothing without such rows are taken out of `columns`.
    """
    period, floor, share = columns["deadline"], columns.get("min rate"), columns.get("share")
    rows, of_rates = range(len(period.cells)), floor and re.search("(?i)rate|freq", floor.title)
    if "max rate" in columns:
        unbounded = {row for row in rows if not _filled(floor, row)}
    else:
        unbounded = {row for row in rows if _is_zero(floor.cells[row])} if floor and of_rates else set()
    floored = floor and any(map(_has_value, set(floor.cells)))
    if not unbounded and not floored and all(map(_has_value, set(period.cells))):
        for role in "priority", "share":
            columns.pop(role, None)
        return {}
    asked, floors = _cells(period, times), _cells(floor, times) if floor else [None] * len(rows)
    if floor and len({own.timed for own in asked + floors if own}) > 1:
        raise InputError((period if any(own and own.timed for own in floors) else floor).no_unit())
    timed = next((own.timed for own in asked + floors if own), on_bus)
    endless, deadlines, elastic = NO_FLOOR if timed else Quantity(Fraction(MAX_VALUE), ""), [], []
    for row, (own, low) in enumerate(zip(asked, floors, strict=True)):
        deadlines.append(deadline := endless if row in unbounded else low or own or endless)
        if floor and own and _length(deadline) < _length(own):
            raise InputError(f"{floor.place(row)}: the floor, {low}, asks for more than the row's own {own}")
        # A floor alone is a deadline.
        asks = not low or _has_share(share, row) or _filled(columns.get("min gap"), row)
        elastic.append(_length(deadline) > _length(own) if own else asks)
    found = {"deadlines": amounts(deadlines, period.place)}
    if floor and any(elastic) and "deadline" in period.title.lower():
        note(f"an elastic row's gaps may pass its {period.title!r}, up to its {floor.title!r}")
    if any(elastic):
        periods = [own if gives_way else None for own, gives_way in zip(asked, elastic, strict=True)]
        found["asked_periods"] = amounts(periods, period.place)
        found |= {
            "shares": _shares(share, elastic),
            "priorities": _priorities(columns.get("priority"), elastic),
        }
    return found


def _length(amount: Quantity) -> Fraction:
    return amount.seconds if amount.timed else amount.value


def _cells(column: Column, times: Callable[[Column], Any]) -> list[Quantity | None]:
    """The time or the slots in each cell, if any."""
    rows = [row for row in range(len(column.cells)) if _filled(column, row)]
    values = times(column.select(rows)) if rows else []
    found = values if isinstance(values, Times) else [Quantity(Fraction(own), "") for own in values]
    return list(map(dict(zip(rows, found, strict=True)).get, range(len(column.cells))))


def _of_elastic(column: Column, elastic: list[bool], read: Callable[[str], Any]) -> list[Any]:
    """`read` of each cell that an elastic row has filled, and otherwise None."""
    cells = [cell.strip() if own else "" for cell, own in zip(column.cells, elastic, strict=True)]
    return replace(column, cells=cells).parse(lambda cell: None if cell.lower() in _BLANK else read(cell))


def _priorities(column: Column | None, elastic: list[bool]) -> list[int | None] | None:
    def read(cell: str) -> int:
        if not cell[0].isdigit() or (amount := parse_amount(cell, zero=True)).unit:
            raise InputError(f"{cell!r} is no priority: give a whole number from 0, the lowest to go first")
        return int(amount.value)

    return _of_elastic(column, elastic, read) if column else None


def _shares(column: Column | None, elastic: list[bool]) -> list[int | None]:
    """Whole numbers in the proportions of the cells. An empty one counts 1."""
    if column is None:
        return [1 if own else None for own in elastic]
    marks = column.decimal_marks().replace(",", "")
    given = _of_elastic(column, elastic, lambda cell: parse_weight(cell, marks, "share"))
    if plain := [
        str(column.rows[row]) for row, own in enumerate(elastic) if not own and _has_share(column, row)
    ]:
        note(f"a row with a plain period gets just that, so its share is not used: row {some(plain)}")
    if "%" in column.title + "".join(column.cells):
        total = sum(filter(None, given)) * (100 if "%" in "".join(column.cells) else 1)
        if total and abs(total - 100) > Fraction(1, 2):
            note(
                f"the shares add up to {float(total):g}%; they are proportions, and divide all the time left"
            )
    shares = [Fraction(own or 1) for own, gives_way in zip(given, elastic, strict=True) if gives_way]
    for index, own in enumerate(shares):
        near = own.limit_denominator(10**6)
        shares[index] = near if own.denominator > _FLOAT_DIGITS and abs(near - own) < own / 10**13 else own
    unit = max(common_divisor(shares), max(shares) / MAX_SHARE)
    if min(shares) < unit:
        raise InputError(
            f"column {column.title!r}: one share is over the limit of {MAX_SHARE:,} times another"
        )
    whole = (round(own / unit) for own in shares)
    return [next(whole) if own else None for own in elastic]
