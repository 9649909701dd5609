"""Delimited text, workbooks and JSON records, each as rows of text cells."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from kvisits.errors import InputError

MAX_TABLE_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 64 << 20
MAX_CELLS = 5_000_000

_DELIMITERS = ";\t,|"
_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([^"']*)""")

_ERROR = re.compile(rb'(<(?:\w+:)?c\s[^<>]{0,200})t="e"')
_UNCOMPUTED = re.compile(rb'<c (r="\w+")(?: s="\d+")?(?: t="n")?><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')


class Grid(NamedTuple):
    """One way to see a file as a table. Its rows are read on demand, once."""

    rows: Iterator[list[str]]
    delimiter: str = ""
    sheet: str = ""
    first_row: int = 1


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are a workbook, or meant as one."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected workbook: save it as plain XLSX or CSV")
    return data.startswith(b"PK\x03\x04")


def text_grids(text: str) -> list[Grid]:
    """The text as split by each delimiter that it may use."""
    if len(text) > MAX_TABLE_BYTES:
        raise InputError(f"the table is larger than the limit of {MAX_TABLE_BYTES >> 20} MiB")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    return [Grid(text_rows(text, mark), mark) for mark in (declared[1] if declared else _DELIMITERS)]


def text_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """The rows of delimited text."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from (line[0] for line in re.finditer(r".*\n|.+", text))
        ended = True

    reader, line = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if ended:  # only an open quote makes the reader look past a row's last line
                raise InputError(f"line {line}: a quotation mark is never closed")
            yield row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a cell is too long, or a quotation mark is never closed") from None


def record_grid(records: list[Any]) -> Grid:
    """JSON objects as rows, numbered from 1, under their keys."""
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"row {number} is not a JSON object")
    keys = list(dict.fromkeys(key for record in records for key in record))
    _limit_cells(len(keys) * len(records))
    rows = [["" if record.get(key) is None else str(record[key]) for key in keys] for record in records]
    return Grid(iter([keys, *rows]), first_row=0)


def workbook_grids(data: bytes) -> list[Grid]:
    """The visible sheets of an XLSX workbook."""
    import zipfile
    import zlib

    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with (
            zipfile.ZipFile(io.BytesIO(data)) as archive,
            zipfile.ZipFile(copy := io.BytesIO(), "w") as plain,
        ):
            parts = archive.infolist()
            if len(data) > MAX_TABLE_BYTES or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
                )
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("this archive is not an XLSX workbook: save the table as XLSX or CSV")
            cells = 0
            for part in parts:
                with archive.open(part) as file:
                    content = file.read(part.file_size + 1)  # fails its checksum if the size was a lie
                _limit_cells(cells := cells + _extent(content))
                plain.writestr(part.filename, _with_failures_as_text(content))
        book = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
        sheets = {
            sheet.name: _values(book.get_sheet_by_name(sheet.name))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (zipfile.BadZipFile, zlib.error, CalamineError, EOFError, RuntimeError, OverflowError) as error:
        raise InputError(f"the workbook is damaged: {error}") from None
    return [Grid((list(map(_text, row)) for row in rows), sheet=name) for name, rows in sheets.items()]


def _values(sheet: Any) -> list[list[Any]]:
    """A sheet's rows. A number in cells that are merged downwards stands in each of their rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and str(rows[top][left])[:1].isdigit():
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if rows[row][left] != "":
                    break
                rows[row][left] = rows[top][left]
    return rows


def _with_failures_as_text(xml: bytes) -> bytes:
    """Turn a sheet's errors and uncomputed formulas into text cells. The reader would leave them empty."""
    if b"sheetData" not in xml:
        return xml
    xml = _UNCOMPUTED.sub(rb'<c \1 t="str"><v>an uncomputed formula</v></c>', xml)
    return _ERROR.sub(rb'\1t="str"', xml)


def _extent(xml: bytes) -> int:
    """The cells in the rectangle that a sheet's values span, all of which the reader would allocate."""
    if b"sheetData" not in xml:
        return 0
    row = column = height = width = 0
    for tag in _CELL.finditer(xml):
        reference = _REFERENCE.search(tag[2])
        place = re.fullmatch(rb"([A-Z]{0,3})([0-9]{1,7})", reference[1].upper() if reference else b"")
        if reference and not place:
            raise InputError("the workbook is damaged: a cell has an impossible address")
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = sum((code - 64) * 26**i for i, code in enumerate(place[1][::-1])) if place else column + 1
        if not tag[2].endswith(b"/"):
            height, width = max(height, int(place[2]) if place else row), max(width, column)
            _limit_cells(height * width)
    return height * width


def _limit_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the table spans more than the limit of {MAX_CELLS:,} cells")


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # what a spreadsheet shows: 0.1 + 0.2 is 0.3
    if isinstance(value, timedelta):
        return f"{Fraction(value // timedelta(microseconds=1), 10**6)} s"
    return str(value)
