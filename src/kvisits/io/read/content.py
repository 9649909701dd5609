"""Telling what kind of file holds the tasks, and reading it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kvisits.errors import InputError
from kvisits.io.files import MAX_BYTES, Source, format_of, located, read_bytes
from kvisits.io.read import crontabs
from kvisits.io.read.dbc import MAX_DBC_BYTES, dbc_tasks, is_dbc
from kvisits.io.read.decoding import UNTOLD, decode, rough_text
from kvisits.io.read.foreign import TASKS, refuse_foreign, sheet_grids
from kvisits.io.read.grids import MAX_TABLE_BYTES, is_workbook, text_grids
from kvisits.io.read.headers import NoHeader
from kvisits.io.read.ldf import is_lin, ldf_tasks, on_cluster
from kvisits.io.read.lin import MAX_LDF_BYTES, is_ldf
from kvisits.io.read.lists import has_rows, parse_list
from kvisits.io.read.objects import json_value, looks_like_json, tasks_from
from kvisits.io.read.options import PLAIN, Reading
from kvisits.io.read.results import result_from_json
from kvisits.io.read.tables import table_tasks
from kvisits.model import Result
from kvisits.timed.tasks import Tasks

_TABLE_SUFFIXES = (".csv", ".tsv", ".md", ".xlsx", ".xlsm")
_LIMITS = dict.fromkeys(_TABLE_SUFFIXES, MAX_TABLE_BYTES) | {".dbc": MAX_DBC_BYTES, ".ldf": MAX_LDF_BYTES}


def read_tasks(
    source: Source,
    *,
    bitrate: str | int | None = None,
    bus: Source | None = None,
    bits_per_byte: int | None = None,
    table: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Tasks:
    """The tasks in a table, a DBC, an LDF, a crontab, a list of deadlines, or a JSON instance or result.

    "-" is standard input. `columns` gives roles their titles, as in {"deadline": "Period"}. The other
    arguments are the command's options of the same names.
    """
    content = read_content(source, Reading.of(bitrate, bus, bits_per_byte, table, columns, sheet, encoding))
    with located(source):
        return tasks_from(content)


def load(source: Source) -> Result:
    """The result in a JSON file that `save` wrote. Its claims are not checked: `verify` does that."""
    content = read_content(source)
    with located(source):
        return result_from_json(content)


def read_content(source: Source, reading: Reading = PLAIN) -> Any:
    """The Tasks in a file, or its JSON value if `reading` has nothing to say about its tasks."""
    suffix = Path(source).suffix.lower()
    data = read_bytes(source, _LIMITS.get(suffix, MAX_BYTES))
    with located(source):
        refuse_foreign(data, source, TASKS)
        content = table_tasks(sheet_grids(data, reading.sheet), reading) if is_workbook(data) else None
        if content is None:
            head = rough_text(data[:400_000]).strip()
            if (head and suffix == ".ldf") or is_ldf(head):
                reading.refuse_picks("an LDF")
                content = ldf_tasks(data, reading)
            elif (head and suffix == ".dbc") or is_dbc(head):
                reading.refuse_picks("a DBC")
                content = dbc_tasks(data, reading)
            elif (head and format_of(source) == "crontab") or (
                suffix not in _TABLE_SUFFIXES and crontabs.is_crontab(head)
            ):
                reading.refuse_picks("a crontab")
                if not reading.crontab:
                    raise InputError("this is a crontab, which only kvisits stagger takes")
                content = crontabs.cron_tasks(data, reading.encoding)
            else:
                text = decode(data, reading.encoding)
                del data
                content = _text_content(text, suffix, reading)
    return on_bus(content, reading)


def on_bus(content: Any, reading: Reading) -> Any:
    """What was read, with the frame times of an LDF. A bit rate must have found sizes to apply to."""
    if reading.link and (content.sizing is None or is_lin(content)):
        raise InputError(
            "--bitrate needs sizes: give a DBC, or a table with a column such as 'size (bytes)' or 'DLC'"
        )
    if reading.cluster is not None:
        return on_cluster(content, reading.cluster)
    if reading.table is not None and not reading.audit and not is_lin(content):
        raise InputError("--table names a schedule table of an LDF, and there is none here")
    return content


def _text_content(text: str, suffix: str, reading: Reading) -> Any:
    if not text or text.isspace():
        raise InputError("it is empty")
    if suffix != ".json" and not looks_like_json(text):
        return _text_tasks(text, suffix in _TABLE_SUFFIXES, reading)
    value = json_value(text)
    about_tasks = reading.link or reading.cluster or reading.loads or reading.columns or reading.sheet
    return tasks_from(value, reading) if about_tasks else value


def _text_tasks(text: str, tabular: bool, reading: Reading) -> Tasks:
    """A table if it has a header, else a list."""
    top = re.sub(r"#.*", "", text[:10_000]).strip()
    missing = NoHeader("no header found: a table needs a row of titles, with 'deadline' among them")
    if reading.columns:
        return table_tasks(text_grids(text, reading.sheet), reading)
    if re.search(rf"[^\W\d]{{3}}|{UNTOLD}", top if len(text) > MAX_TABLE_BYTES else text[:10_000]):
        try:
            return table_tasks(text_grids(text, reading.sheet), reading)
        except NoHeader as error:
            missing = error
    if (has_rows(top) and (tabular or top[0].isalpha())) or UNTOLD in top or top.startswith("|"):
        raise missing
    reading.refuse_picks("a list")
    return Tasks(parse_list(text, "deadline"))
