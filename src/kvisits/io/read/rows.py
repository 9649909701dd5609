"""The rows under a header, in blocks, with no Python code run for a row that is as it should be."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice
from operator import itemgetter
from typing import TypeAlias

from kvisits.errors import InputError

Block: TypeAlias = tuple[Sequence[int], list[list[str]]]  # the numbers of some rows, and their cells

BLOCK_ROWS = 1 << 14

_SHEET_ROWS = 1 << 20  # an export may pad a table with empty rows to the end of its sheet


def limit_rows(count: int, most: int) -> None:
    """Raise InputError if a table of so many rows is too long."""
    if count > most:
        raise InputError(f"the table has more than the limit of {most:,} rows")


class Body:
    """The rows under a header, as wide as it is, without empty ones and comments."""

    def __init__(self, titles: list[str], delimiter: str) -> None:
        self.titles, self.delimiter = titles, delimiter
        self.width = max(index for index, title in enumerate(titles, 1) if title)
        self.lengths: set[int] = set()

    def blocks(self, rows: Iterator[list[str]], first: int, most: int) -> Iterator[Block]:
        """Raises InputError past `most` rows."""
        count, start = 0, first
        while block := list(islice(rows, BLOCK_ROWS)):
            numbers: Sequence[int] = range(start, start := start + len(block))
            kept = list(map(str.strip, map("".join, block)))
            if self.width > 1 and "# " in "".join(kept):
                kept = [
                    text if not text.startswith("# ") or text != row[0].strip() else ""
                    for text, row in zip(kept, block, strict=True)
                ]
            if not all(kept):
                numbers, block = list(compress(numbers, kept)), list(compress(block, kept))
            limit_rows(count := count + len(block), most)
            if start - first > 2 * count + _SHEET_ROWS:
                raise InputError(f"the table has more than the limit of {_SHEET_ROWS:,} empty rows")
            if block:
                yield numbers, self._widened(numbers, block)

    def _widened(self, numbers: Sequence[int], rows: list[list[str]]) -> list[list[str]]:
        lengths, size = set(map(len, rows)), len(self.titles)
        beyond = map(itemgetter(slice(self.width, None)), rows)
        if (
            self.delimiter
            and max(lengths) > self.width
            and (len(lengths | self.lengths) > 1 or "".join(chain.from_iterable(beyond)).strip())
        ):
            for number, row in zip(numbers, rows, strict=True):
                self._refuse_overlong(number, row)
        self.lengths |= lengths
        return rows if min(lengths) >= size else [row + [""] * (size - len(row)) for row in rows]

    def _refuse_overlong(self, number: int, row: list[str]) -> None:
        """A comma at the end of every row is harmless; in one row, it may have split a number."""
        self.lengths.add(len(row))
        longer = self.delimiter == "," and len(row) > max(len(self.titles), min(self.lengths))
        if "".join(row[self.width :]).strip() or (longer and re.search(r"\d,\d", ",".join(row))):
            raise InputError(
                f"row {number} has more cells than the header, which ends at column "
                f"{self.titles[self.width - 1]!r}, so {self.delimiter.join(row)[:60]!r} is ambiguous: "
                f"quote any value that holds {self.delimiter!r}"
            )
