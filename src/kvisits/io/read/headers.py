"""Finding the row of titles in a file that may hold a table."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read.decoding import ASK_ENCODING, UNTOLD
from kvisits.io.read.grids import Grid
from kvisits.io.read.titles import NO_COLUMN, matching, misspelt, picked, read_title
from kvisits.io.text import some
from kvisits.model.titles import Role

HEADER_ROWS = 100  # the header is among this many first rows


class NoHeader(InputError):
    """No row has the titles that the table needs."""


class NoColumn(NoHeader):
    """A row looks like a header, but lacks a title that the table needs."""


class Header(NamedTuple):
    """The row at `position` among the `top` rows of a grid, which go on from there."""

    # Whether it has the needed roles, and under clear titles; its roles, usual titles and words.
    score: tuple[int, ...]
    missing: list[str]  # roles
    position: int
    top: list[list[str]]
    grid: Grid


def best_header(
    grids: Iterable[Grid], roles: Mapping[str, Role], needed: list[str], picks: Mapping[str, str]
) -> Header:
    """The header of the one grid that has the `needed` roles, and the titles that the user picked."""
    found = [header for grid in grids if (header := _header(grid, roles, needed, picks))]
    best = max(found, key=lambda header: (header.score, len(header.top[header.position])), default=None)
    if best is None or best.missing:
        raise _no_header(best, roles, needed, picks)
    sheets = [repr(header.grid.sheet) for header in found if header.score[:2] == best.score[:2]]
    if best.grid.sheet and sheets[1:]:
        raise InputError(f"{sheets[0]} and {sheets[1]} both hold such a table: choose one with --sheet")
    if others := [
        repr(header.grid.sheet)
        for header in found
        if header.grid.sheet != best.grid.sheet and not header.missing
    ]:
        note(f"the table is read from {best.grid.sheet!r}, not {some(others)}; --sheet chooses")
    return best


def _no_header(
    best: Header | None, roles: Mapping[str, Role], needed: list[str], picks: Mapping[str, str]
) -> NoHeader:
    titles = [title.strip() for title in best.top[best.position] if title.strip()] if best else []
    if best and UNTOLD in "".join(titles):
        return NoColumn(f"row {best.grid.first_row + best.position}: {ASK_ENCODING}")
    slips = [
        (title, meant) for title in titles if best and (meant := misspelt(title, roles[best.missing[0]]))
    ]
    if best is None or not (slips or picks or best.score[2]):
        wanted = " and ".join(map(repr, needed))
        return NoHeader(
            f"no header found: one of the first {HEADER_ROWS} rows must have the column title {wanted}, "
            f"or give --column {needed[0]}=TITLE"
        )
    role = best.missing[0]
    has = f"row {best.grid.first_row + best.position} has {some(list(map(repr, titles)), 10)}"
    if role in picks:
        return NoColumn(f"--column: there is no column {picks[role]!r}; {has}")
    for title, meant in slips:
        return NoColumn(f"no header found: the title {title!r} is unknown: did you mean {meant!r}?")
    return NoColumn(
        f"no header found: {has}, and no {role} column: title one {role!r}, or give --column {role}=TITLE"
    )


def _header(
    grid: Grid, roles: Mapping[str, Role], needed: list[str], picks: Mapping[str, str]
) -> Header | None:
    """The row that looks most like the header. A title above it names fewer columns."""
    top: list[list[str]] = []
    try:
        top.extend(islice(grid.rows, HEADER_ROWS))
    except InputError as error:  # it counts only if this grid turns out to be the table
        grid = grid._replace(rows=map(_raise, [str(error)]))
    others = {name: {own: roles[own] for own in roles[name].unless} for name in needed}
    found, roles = [], {name: role for name, role in roles.items() if not role.spare and name not in picks}
    picks = {name: pick for name, pick in picks.items() if pick != NO_COLUMN}
    for index, whole in enumerate(top):
        row = whole[:1000]
        keys = [read_title(cell)[0] for cell in row]
        usual = {name for name, role in roles.items() if matching(role.titles, row)}
        usual |= {name for name, pick in picks.items() if picked(pick, row)}
        known = usual | {name for name, role in roles.items() if any(map(role.fits, keys))}
        missing = [name for name in (*picks, *needed) if name not in known]
        for name, instead in others.items():
            if (
                name in missing
                and name not in picks
                and any(own in known or matching(role.titles, row) for own, role in instead.items())
            ):
                missing.remove(name)
        clear = all(name in usual or (name in roles and matching(roles[name].loose, row)) for name in needed)
        words = sum(bool(re.search(rf"[^\W\d]|{UNTOLD}", cell)) for cell in row)
        found.append(Header((not missing, clear, len(known), len(usual), words), missing, index, top, grid))
    return max(found, key=lambda header: header.score, default=None)


def _raise(message: str) -> list[str]:
    raise InputError(message)
