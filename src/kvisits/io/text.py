"""Users' text, made fit to show."""

import re
from collections import Counter
from collections.abc import Sequence

NAME_WIDTH = 40  # characters of a name in a line of output

# Controls, line separators, changes of direction, surrogates and non-characters.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, most: int | None = None) -> str:
    """`text` on one line, its control characters spelled out, and its middle cut beyond `most` characters."""
    text = _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)
    if most is None or len(text) <= most:
        return text
    tail = (most - 3) // 3
    return f"{text[: most - 3 - tail]}...{text[-tail:]}"


def as_cells(names: Sequence[str]) -> list[str]:
    """Distinct names for a CSV file. One that comes to look like another when spelled out gets its index."""
    cells = list(map(_as_cell, names))
    if len(taken := set(cells)) < len(cells):
        copies = Counter(cells)
        for index, name in enumerate(names):
            if copies[cells[index]] > 1 and cells[index] != name:
                while cells[index] in taken:
                    cells[index] += f" ({index})"
                taken.add(cells[index])
    return cells


def _as_cell(name: str) -> str:
    """Behind an apostrophe if a spreadsheet could take it for a formula."""
    text = "\n".join(map(printable, name.split("\n")))
    return f"'{text}" if text[0] in "=+-@'" or text[0].isspace() else text


def line_at(text: str, position: int) -> int:
    """The number of the line, from 1, that holds this position."""
    return text.count("\n", 0, position) + 1


def some(names: list[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(name, 60) for name in names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Such as "1 slot" or "1,200 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
