"""The columns of a table that name other things: resources, senders, and the tasks that a task follows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from kvisits.errors import InputError
from kvisits.io.read.columns import Column
from kvisits.io.read.titles import matching, option
from kvisits.model.chains import in_order
from kvisits.model.columns import split_names
from kvisits.model.titles import MAYBE_RESOURCE


def _names(cell: str) -> tuple[str, ...]:
    return () if cell.strip() == "-" else split_names(cell)


def resources(column: Column) -> list[tuple[str, ...]] | None:
    """The names in each cell, or None if all are empty."""

    def read(cell: str) -> tuple[str, ...]:
        if re.search(r"[,;]", cell):
            raise InputError(f"{cell!r} may be one name or several: join several by |, or rename it")
        names = tuple(
            re.sub(r"^(\d+)\.0+$", r"\1", name) for name in _names(cell)
        )  # as pandas writes numbers
        return () if cell.strip().lower() in ("*", "any") else names

    cells, spellings = column.legible().parse(read), dict[str, str]()
    for cell in dict.fromkeys(cells):
        for name in cell:
            plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
            if (other := spellings.setdefault(plain, name)) != name:
                cause = f"{name!r} and {other!r} may be one resource or two: spell them alike, or rename one"
                raise InputError(f"{column.place(cells.index(cell))}: {cause}")
    return cells if any(cells) else None


def senders(column: Column) -> list[str] | None:
    """Each cell, with several names joined by |, or None if all are empty."""
    cells = column.legible().parse(lambda cell: sender(re.split(r"[|,;\n]", cell)))
    return cells if any(cells) else None


def sender(names: Iterable[str]) -> str:
    """The cell of a frame with these senders, without the words for none.

    Vector__XXX is a DBC's word for none. The first sender gives the frame its clock; in a DBC, that is the
    one on its BO_ line.
    """
    named = (
        own for own in map(str.strip, names) if not re.fullmatch(r"(?i)\W*|vector__xxx|n/?a|none|tbd", own)
    )
    return "|".join(dict.fromkeys(named))


def hints(columns: Mapping[str, Column]) -> list[str]:
    """What to say of a column that may hold the resources, and is not read as that."""
    header, taken = next(iter(columns.values())).header, {at for own in columns.values() for at in own.at}
    found = [header[at] for at in matching(MAYBE_RESOURCE, header) if at not in taken]
    return [
        f"all tasks share one resource: if {title!r} names theirs, give --column {option('resource', title)}"
        for title in found[: "resource" not in columns and not matching("resources?", header)]
    ]


def after(columns: Mapping[str, Column], found: Mapping[str, Any]) -> list[tuple[int, ...]] | None:
    """The indices of the tasks that each follows. A name that repeats means the task on the same resource."""
    size, column = len(columns["deadline"].cells), columns.get("after")
    names, homes = found.get("names") or list(map(str, range(size))), found.get("resources")
    tasks = defaultdict[str, list[int]](list)
    for task, name in enumerate(names if column else ()):
        tasks[name].append(task)

    def find(column: Column, task: int, name: str) -> int:
        meant = tasks.get(name, [])
        meant = [own for own in meant if homes and homes[own] == homes[task]] if meant[1:] else meant
        if len(meant) == 1:
            return meant[0]
        close = "".join(f": did you mean {own!r}?" for own in get_close_matches(name, names[:2000], 1))
        close = ": join several names by |" if re.search(r"[,;]", name) else close
        cause = (
            f"several tasks are called {name!r}" if name in tasks else f"no task is called {name!r}{close}"
        )
        raise InputError(f"{column.place(task)}: {cause}")

    followed: list[tuple[int, ...]] = [()] * size
    if column:
        for task, cell in enumerate(map(str.strip, column.legible().cells)):
            if cell:
                followed[task] = tuple(
                    find(column, task, own) for own in ([cell] if cell in tasks else _names(cell))
                )
        in_order(followed, lambda task: f"{names[task]} (row {column.rows[task]})")
    for task, cell in enumerate(columns["within"].cells if "within" in columns else ()):
        if cell.strip() not in ("", "-") and not followed[task]:
            cause = "this limits a chain, and the task follows none: fill in 'after', or empty the cell"
            raise InputError(f"{columns['within'].place(task)}: {cause}")
    return followed if any(followed) else None
