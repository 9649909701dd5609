"""Formats that kvisits does not read, so that each is named and not taken for a bad table."""

import re
from pathlib import Path
from typing import NamedTuple

from kvisits.errors import InputError
from kvisits.io.files import Source
from kvisits.io.read.decoding import rough_text
from kvisits.io.read.grids import Grid, is_markdown
from kvisits.model.titles import NEVER

TASKS = "a table (CSV, XLSX or Markdown) with a column 'period', JSON, a DBC or an LDF"
WEIGHTS = "a list, JSON, or a table (CSV, XLSX or Markdown) with a column 'weight'"
SCHEDULE = "a table (CSV, XLSX or Markdown) with a column 'task', JSON or an LDF"
LOG = "an ASC, BLF, TRC or candump log, or a table (CSV, XLSX or Markdown) of time and task"

_HEAD = 4000  # bytes
_XML = r"\s*<(\?xml|!DOCTYPE|(!--|[A-Za-z])(?s:.*?)(</\w|/>))"
_YAML_LINE = r"(?:[ \t]*(?:#.*|---.*|%YAML.*|(?:- +)*[\w\"'./-]+:(?: .*)?|- [^,;\t\n]*)?(?:\n|\Z))"
_TO_DBC = "; a CAN database converts to a DBC with 'cantools convert'"


class _Format(NamedTuple):
    name: str
    suffixes: str
    start: str = NEVER  # a pattern for how its content begins
    hint: str = ""


_FORMATS = (
    _Format("ARXML", ".arxml", r"(?=\s*<)(?s:.*)<AUTOSAR", _TO_DBC),
    _Format("KCD (XML)", ".kcd", rf"(?={_XML})(?s:.*)<NetworkDefinition", _TO_DBC),
    _Format("HTML", ".html .htm", rf"(?={_XML})(?is:.*<(html|table)\b)"),
    _Format("XML", ".xml .cdd", _XML),
    _Format("SYM", ".sym", r"FormatVersion=\d", _TO_DBC),
    _Format("DBF", ".dbf", r"//\W*BUSMASTER", "; canmatrix converts it to a DBC"),
    _Format("MDF", ".mf4 .mdf", r"(MDF {5}|UnFinMF )\d", "; python-can's can_logconvert converts it"),
    _Format("a packet capture", ".pcap .pcapng"),
    _Format("a BUSMASTER log", "", r"\*\*\*BUSMASTER"),
    _Format("python-can's printed log", "", r"Timestamp: +\d.* ID: "),
    _Format("PDF", ".pdf", r"%PDF-"),
    _Format(
        "C source",
        ".c .h .cpp .hpp .cc .ino",
        r"(?s:\s|//[^\n]*|/\*.*?\*/)*+(#include *[<\"]|#(define|ifndef) +[A-Z_]{2}|#pragma \w"
        r"|(static|const|typedef|struct|enum|extern) [^,\n]*[;={(])",
    ),
    _Format("YAML", ".yaml .yml", rf"(?=(?s:.*?)^[^#\n]*\w:\s)(?>{_YAML_LINE}){{40}}"),
    _Format("TOML or INI", ".toml .ini", r"(?:\s|#.*)*+\[\[?[A-Za-z][\w. -]*\]\]?\n(?:\s|#.*)*+\w+ *="),
)


def sheet_grids(data: bytes, sheet: str | None) -> list[Grid]:
    """The sheets of a workbook, whose reader loads only now."""
    from kvisits.io.read.workbooks import workbook_grids

    return workbook_grids(data, sheet)


def refuse_foreign(data: bytes, source: Source, wanted: str) -> None:
    """Raise InputError if a file that begins with `data` is in such a format. `wanted` says what is read."""
    suffix, text = Path(source).suffix.lower(), rough_text(data[:_HEAD])
    text = text.rpartition("\n")[0] or text if len(data) > _HEAD else text
    titles = suffix in (".csv", ".tsv") and re.match(r".*[,;\t]", text)
    if titles or is_markdown(text) or not text.strip():
        return
    found = [own for own in _FORMATS if re.match(own.start, text, re.MULTILINE)]
    if not re.match(r'\s*(\d|[\[{][\s{]*[\d"])', text):  # a list or JSON may have any suffix
        found += [own for own in _FORMATS if suffix in own.suffixes.split()]
    for name, _, _, hint in found[:1]:
        raise InputError(f"this is {name}, which kvisits does not read: give {wanted}{hint}")
