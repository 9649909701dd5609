"""XLSX workbooks, as the rows of text that they show.

calamine reads the cells. It tells neither number formats nor hidden rows, it rounds times and long numbers,
and it panics at a date out of range. So it gets the workbook without its styles, and those cells come from
a pass over the sheet, which also refuses one that spans more cells than calamine could allocate.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from kvisits.errors import InputError
from kvisits.io.read.formats import BUILT_IN, DIGITS, shown
from kvisits.io.read.grids import MAX_TABLE_BYTES, UNCOMPUTED, Grid, Merged, limit_cells, sheet_index

MAX_UNPACKED_BYTES = 64 << 20

_STYLES = "xl/styles.xml"
_COLUMNS = 16_384
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    EOFError,
    RuntimeError,
    ArithmeticError,
    LookupError,
    ValueError,
)


class _Book(NamedTuple):
    formats: dict[str, str]  # of each style that has one
    epoch: datetime
    stale: bool  # saved by a program that computes nothing, and may store 0 for each formula


def workbook_grids(data: bytes, sheet: str | None = None) -> list[Grid]:
    """The sheet of this name or number, or else the visible ones."""
    from python_calamine import CalamineError

    try:
        return list(_grids(_parts(data), sheet))
    except InputError:
        raise
    except BaseException as error:  # a panic is no Exception
        if isinstance(error, (*_DAMAGE, CalamineError)) or type(error).__name__ == "PanicException":
            raise InputError(f"the workbook is damaged: {str(error)[:200]}") from None
        raise


def _parts(data: bytes) -> dict[str, bytes]:
    """The files in the archive."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (
            len(data) > MAX_TABLE_BYTES
            or sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES
        ):
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this archive is not an XLSX workbook: save the table as XLSX or CSV")
        parts = {}
        for part in archive.infolist():
            with archive.open(part) as file:  # the read fails its checksum if the size was a lie
                parts[part.filename] = file.read(part.file_size + 1)
    return parts


def _grids(parts: dict[str, bytes], wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook

    with zipfile.ZipFile(copy := io.BytesIO(), "w") as plain:
        for name, content in parts.items():
            if name.lower() != _STYLES:
                plain.writestr(name, content)
    parts = {name.replace("\\", "/").lower(): content for name, content in parts.items()}
    reader = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
    book = fromstring(parts["xl/workbook.xml"])
    flags = {key for part in book for key, value in part.items() if value in ("1", "true")}
    epoch = datetime(1904, 1, 1) if "date1904" in flags else datetime(1899, 12, 30)
    settings = _Book(_formats(parts.get(_STYLES)), epoch, "fullCalcOnLoad" in flags)
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:].lower()
        for link in fromstring(parts["xl/_rels/workbook.xml.rels"])
        if link.get("Type", "").endswith("/worksheet")
    }
    sheets = [
        (sheet, targets[value])
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    ]
    if wanted is None:
        sheets = [own for own in sheets if own[0].get("state", "visible") == "visible"]
    else:
        sheets = [sheets[sheet_index([sheet.attrib["name"] for sheet, _ in sheets], wanted)]]
    cells = 0
    for sheet, path in sheets:
        survey = _Survey(parts[path if path in parts else path.removeprefix("xl/")], settings, cells)
        cells += survey.height * survey.width
        name = sheet.attrib["name"]
        rows = survey.rows(reader.get_sheet_by_name(name))
        yield Grid(iter(rows), "", name, 1, survey.hidden_rows, survey.hidden_columns)


def _formats(styles: bytes | None) -> dict[str, str]:
    """The number format of each style that has one."""
    root = fromstring(styles) if styles else Element("")
    codes = {str(number): code for number, code in BUILT_IN.items()}
    codes |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in root.iterfind("{*}numFmts/*")}
    used = (codes.get(style.get("numFmtId", "0")) for style in root.iterfind("{*}cellXfs/*"))
    return {str(index): code for index, code in enumerate(used) if code}


class _Survey:
    """A sheet's extent, what is hidden in it, and the cells that show something else than calamine gives."""

    def __init__(self, xml: bytes, book: _Book, cells_before: int) -> None:
        self.book, self.cells_before = book, cells_before
        self.height = self.width = number = 0
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.texts: dict[tuple[int, int], str] = {}
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("row"):
                number = int(element.get("r", number + 1))
                if _is_hidden(element, "ht"):
                    self.hidden_rows.add(number)
                self._cells(element, number)
                element.clear()
            elif element.tag.endswith("}col") and _is_hidden(element, "width"):
                low, high = int(element.get("min", 1)), int(element.get("max", 0))
                self.hidden_columns.update(range(max(low, 1), min(high, _COLUMNS) + 1))

    def _cells(self, cells: Element, row: int) -> None:
        column = 0
        for cell in cells:
            letters = (reference := cell.get("r", "")).rstrip("0123456789")
            column = _column(letters) if reference else column + 1
            own = int(reference[len(letters) :]) if reference else row
            if not len(cell):
                continue
            if own > self.height or column > self.width:
                self.height, self.width = max(self.height, own), max(self.width, column)
                limit_cells(self.cells_before + self.height * self.width)
            if (text := self._text(cell)) is not None:
                self.texts[own - 1, column - 1] = text

    def _text(self, cell: Element) -> str | None:
        kind = cell.get("t", "n")
        if kind not in ("n", "e", "d"):
            return None
        stored = next((part.text or "" for part in cell if part.tag[-2:] in ("v", "}v")), "").strip()
        if cell[0].tag[-2:] in ("f", "}f") and stored in ("", "0" * self.book.stale):
            return UNCOMPUTED
        if not stored:
            return None
        if kind != "n":  # an error such as #REF!, or a date as text
            return stored
        code = self.book.formats.get(cell.get("s", "0"))
        return (
            shown(stored, code or "General", self.book.epoch)
            if code or not stored.isdigit() or len(stored) > DIGITS
            else None
        )

    def rows(self, sheet: Any) -> list[list[str]]:
        """The text of calamine's `sheet`. A merged cell stands in each row, and if a number, each column."""
        rows = [
            [f"{value:.{DIGITS}g}" if isinstance(value, float) else str(value) for value in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
        rows += ([] for _ in range(self.height - len(rows)))
        for row in rows:
            row += [""] * (self.width - len(row))
        for (top, left), text in self.texts.items():
            rows[top][left] = text
        filled = 0
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            if top < len(rows) and left < self.width and (text := Merged(rows[top][left])):
                end = min(right + 1, self.width) if re.fullmatch(r"\d[\d.,:]* ?\w{0,3}", text) else left + 1
                for row in rows[top : bottom + 1]:
                    limit_cells(filled := filled + end - left)
                    row[left:end] = [text] * (end - left)
                rows[top][left] = str(text)
        # A row that only makes the one above it taller is none.
        return [row if not filled or any(type(cell) is str and cell for cell in row) else [] for row in rows]


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or element.get(size) == "0"


@lru_cache(_COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has an impossible address")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))
