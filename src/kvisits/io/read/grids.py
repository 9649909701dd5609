"""Delimited text, Markdown tables and JSON records, each as rows of text cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, islice, tee
from typing import Any, NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import CHUNK

MAX_TABLE_BYTES = 32 << 20
MAX_CELLS = 5_000_000
UNCOMPUTED = "an uncomputed formula"  # as the text of its cell

_DELIMITERS = ";\t,|"
_END = "\0"  # a line that no text holds: an open quotation mark takes it into its cell


class Grid(NamedTuple):
    """One way to see a file as a table. Its rows are read on demand, once."""

    rows: Iterator[list[str]]
    delimiter: str = ""
    sheet: str = ""
    first_row: int = 1
    hidden_rows: Set[int] = frozenset()  # from 1, as are the columns
    hidden_columns: Set[int] = frozenset()


class Merged(str):
    """The text of a merged cell, where it stands for a cell other than its first."""


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are a workbook, or meant as one."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected workbook: save it as plain XLSX or CSV")
    return data.startswith(b"PK\x03\x04")


def text_grids(text: str, sheet: str | None = None) -> list[Grid]:
    """The text's Markdown tables or, without any, the text as split by each delimiter that it may use."""
    if len(text) > MAX_TABLE_BYTES:
        raise InputError(f"the table is larger than the limit of {MAX_TABLE_BYTES >> 20} MiB")
    if is_markdown(text):
        grids = list(_markdown_grids(text))
        return grids if sheet is None else [grids[sheet_index([grid.sheet for grid in grids], sheet)]]
    refuse_sheet(sheet)
    return delimited_grids(text[low : low + CHUNK] for low in range(0, len(text), CHUNK))


def sheet_index(names: list[str], wanted: str) -> int:
    """Which sheet the user means: by its name, in any case, or by its number from 1."""
    numbers = [str(number) for number, _ in enumerate(names, 1)]
    for known, key in (
        (names, wanted),
        ([name.strip().casefold() for name in names], wanted.casefold()),
        (numbers, wanted),
    ):
        if key in known:
            return known.index(key)
    raise InputError(f"there is no sheet {wanted!r}: choose among {', '.join(map(repr, names[:20]))}")


def refuse_sheet(sheet: str | None) -> None:
    """Raise InputError if a sheet was chosen, as the input has none."""
    if sheet is not None:
        raise InputError(
            "--sheet picks a sheet of a workbook or a table of a Markdown file, and this is neither"
        )


def delimited_grids(pieces: Iterator[str]) -> list[Grid]:
    """Text of any length, as split by each delimiter. What one grid reads is kept while others exist."""
    first = next(pieces, "")
    declared = re.match(r'"?sep=([^"\n])"?\n', first, re.IGNORECASE)
    marks = declared[1] if declared else _DELIMITERS
    copies = tee(_whole_lines(chain([first], pieces)), len(marks))
    lines = (chain.from_iterable(map(io.StringIO, copy)) for copy in copies)
    return [Grid(text_rows(own, mark), mark) for own, mark in zip(lines, marks, strict=True)]


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        lines, end, rest = (rest + piece).rpartition("\n")
        if len(rest) > MAX_TABLE_BYTES:
            raise InputError(f"a line is longer than the limit of {MAX_TABLE_BYTES >> 20} MiB")
        yield lines + end
    yield rest and f"{rest}\n"


def text_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The rows of delimited lines, each with its end. No Python code runs for a single row."""
    return chain.from_iterable(_row_blocks(lines, delimiter))


def _row_blocks(lines: Iterable[str], delimiter: str) -> Iterator[list[list[str]]]:
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    while True:
        line, block, cause = reader.line_num + 1, list[list[str]](), ""
        try:
            block.extend(islice(reader, 500))
        except csv.Error:
            cause = "a cell is too long, or a quotation mark is never closed"
        ended = bool(cause) or "".join(block[-1]).endswith(_END)
        if ended and not cause and block.pop() != [_END]:
            cause = "a quotation mark is never closed"
        yield block
        if cause:
            line += len(block) + "".join(chain.from_iterable(block)).count("\n")
            raise InputError(f"line {line}: {cause}")
        if ended:
            return


def is_markdown(text: str) -> bool:
    """Whether the text holds the rule that stands under the titles of a Markdown table."""
    return next(_rules(text), None) is not None


def _rules(text: str) -> Iterator[int]:
    """The index of each line that is a rule under the first line of a table."""
    lines = text.split("\n") if re.search(r"- ?:?\||\| *:?-|-\+-", text) else []
    for index, line in enumerate(lines[1:], 1):
        if "-" in line and "|" in lines[index - 1] and (index == 1 or "|" not in lines[index - 2]):
            cells = re.split(r"[|+]", line.strip().strip("|"))
            if ("|" in line or cells[1:]) and all(re.fullmatch(r":?-+:?", cell.strip()) for cell in cells):
                yield index


def _markdown_grids(text: str) -> Iterator[Grid]:
    """Each table, named after the heading above it. Its rule counts as an empty row."""
    if "-->" in text:
        text = re.sub(r"(?s)<!--.*?(-->|\Z)", lambda comment: "\n" * comment[0].count("\n"), text)
    lines = text.split("\n")
    rules = [0, *_rules(text), len(lines) + 1]
    for number in range(1, len(rules) - 1):
        before, rule, after = rules[number - 1 : number + 2]
        heading = next((line for line in reversed(lines[before:rule]) if re.match(r"#+ ", line)), "")
        rows = chain([_markdown_cells(lines[rule - 1]), []], _markdown_rows(lines[rule + 1 : after - 1]))
        yield Grid(rows, "|", heading.strip("# ") or f"table {number}", first_row=rule)


def _markdown_rows(lines: list[str]) -> Iterator[list[str]]:
    """Once some other line has interrupted a table, only a line that begins with a bar is a row."""
    whole = True
    for line in lines:
        whole = whole and "|" in line
        yield _markdown_cells(line) if whole or line.lstrip().startswith("|") else []


def _markdown_cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
    return [_without_markup(cell.strip()) for cell in (cells if cells[-1] else cells[:-1])]


def _without_markup(cell: str) -> str:
    if link := re.fullmatch(r"\[([^]]+)\]\([^)]*\)", cell):
        cell = link[1]
    while emphasis := len(cell) < 1000 and re.fullmatch(r"(\*\*?|__?|`)(.+?)\1", cell):
        cell = emphasis[2]
    if re.fullmatch(r"~~.+~~|<(del|s)>.+</\1>", cell):
        raise InputError(f"{cell[:60]!r} is struck through: delete its row, or the marks")
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", re.sub(r"<br ?/?>", " ", cell))


def record_grid(records: Sequence[Any], text: Callable[[Any], str] = str) -> Grid:
    """JSON objects or dicts as rows, numbered from 1, under their keys. `text` makes a cell of a value."""
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InputError(f"row {number} is not a JSON object or a dict")
        if isinstance(record.get("deadlines"), list):
            raise InputError("this is a list of instances: kvisits batch takes them, as one object a line")
    keys = list(dict.fromkeys(key for record in records for key in record))
    limit_cells(len(keys) * len(records))
    rows = (["" if record.get(key) is None else text(record[key]) for key in keys] for record in records)
    return Grid(chain([list(map(str, keys))], rows), first_row=0)


def limit_cells(count: int) -> None:
    """Raise InputError if a table of so many cells is too large."""
    if count > MAX_CELLS:
        raise InputError(f"the table spans more than the limit of {MAX_CELLS:,} cells")
