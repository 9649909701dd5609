import errno
import io
import json
import zipfile
from datetime import time

import pytest
from openpyxl import Workbook

from kvisits import InputError
from kvisits.io import InputNote, read_tasks
from kvisits.io.files import write_atomic

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")

CLEAN = "name,deadline\nCafé,100 ms\nb,1.5 s\n"


@pytest.fixture
def read(tmp_path):
    def instance(content, name="tasks.csv", slot="50ms"):
        write_atomic(tmp_path / name, content)
        return read_tasks(tmp_path / name).instance(slot)

    return instance


def workbook(*sheets, far_cell=None):
    book, file = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = 1
    book.save(file)
    return file.getvalue()


SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "Task;Period (s)\r\nCafé;0,1\r\nb;1,5\r\n",
    "declared": "sep=;\nsignal;interval_ms\nCafé;100\nb;1500\n",
    "declared in error": 'sep="\n' + CLEAN,
    "title": "Polling intervals, bus A\n,,\n\n NAME , Max. gap [ms] ,\n Café , 100 ,\n,,\nb,1 500,\n\n",
    "other columns": 'id,deadlineMs,notes,name\n7,100,"a, b\nc",Café\n8,1500.0,,b\n',
    "row of units": "name,period\n,(ms)\nCafé,100\nb,1500\n",
    "column of units": "name,period,unit\nCafé,100,ms\nb,1.5,s\n",
    "units of the signal": "name,period (ms),unit\nCafé,100,V\nb,1500,s\n",
    "rates": "name,Rate (Hz)\nCafé,10\nb,2/3\n",
    "records": json.dumps([{"name": "Café", "deadline": "100ms"}, {"deadline": "1.5s", "name": "b"}]),
    "tasks": json.dumps({"tasks": [{"Task": "Café", "period_s": 0.1}, {"Task": "b", "period_s": 1.5}]}),
    "lists": json.dumps({"names": ["Café", "b"], "deadlines": ["100ms", "1.5s"]}),
    "workbook": workbook(
        [["Read me"]],
        [["Bus A"], [], [None, "name", "period (s)"], [None, "Café", 0.3 - 0.2], [None, "b", 1.5]],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, way):
    instance = read(SAVED[way])
    assert (instance.names, instance.deadlines.tolist()) == (("Café", "b"), [2, 30])


def test_a_code_page_is_guessed_aloud(read):
    names = ("Температура двигателя", "Давление масла")
    with pytest.warns(InputNote, match="cp1251"):
        assert read("name;deadline\n{};4\n{};5".format(*names).encode("cp1251")).names == names


def test_visits_durations_and_clock_cells(read):
    instance = read(
        workbook([["task", "deadline", "visits", "duration"], [7, time(0, 1), 2, 3], [8, time(1), 1]])
    )
    assert instance.names == ("7", "8")
    assert instance.deadlines.tolist() == [1200, 72000]
    assert (instance.visits.tolist(), instance.durations.tolist()) == ([2, 1], [3, 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('name,deadline (ms)\na,5\nb,"1,200"\n', r"row 3, column 'deadline \(ms\)': '1,200' is ambiguous"),
        ("name;deadline (ms)\na;1.200\n", "row 2.*ambiguous"),
        ("name,deadline\na,1,200\n", "row 2 has more cells"),
        ("name,deadline,notes\na,5,x\nb,1,200,\n", "row 3 has more cells"),
        ("name,period,deadline\na,4,5\n", "row 1: the columns 'period' and 'deadline' could both be"),
        ("name,period,hard deadline\na,4,5\n", "could both be the deadline"),
        ("name,deadline\na,4\n\na,5\n", "row 4, column 'name': the name 'a' repeats that of row 2"),
        ("name,deadline\na,\nb,0\n", "row 2, column 'deadline': the cell is empty, and no row has a period"),
        ("name,deadline\n,4\nb,5\n", "row 2, column 'name'"),
        ("name,deadline\na,4 s\nb,5\n", "row 3.*no unit"),
        ("name,deadline (m)\na,4\n", "'m' is not a known unit"),
        ("name,deadline,unit\na,4,s\nb,5,V\n", "row 3, column 'unit': 'V' is no unit of time"),
        (workbook([["deadline", "duration"], [4, 1], [5, "#REF!"]]), "row 3, column 'duration'.*#REF!"),
        (workbook([["deadline", "duration"], [4, "=1+1"]]), "row 2, column 'duration'.*uncomputed formula"),
        ('{"deadlines": [2], "k": 2}', "did you mean 'visits'"),
        ('{"problem": "nmts", "a": [1], "b": [1], "t": [2]}', "not one of scheduling tasks"),
        ("name,rate\na,4\n", "a rate needs its unit"),
        ("name,deadline,visits\na,4,2\nb,4,\n", "row 3, column 'visits'"),
        ("name,deadline\na,4\nb,5\nTotal,9\n", "row 4.*a sum"),
        ('name,deadline,notes\na,4,"open\nb,5,\n', "line 2: a quotation mark is never closed"),
        ("name,deadline\n", "no rows"),
        ("name,size\na,4\n", "no header found"),
        ("4,2\n5,1\n", "no header found"),
        ("name,deadline\na,1 ms\n", "shorter than one slot"),
        (" \n", "empty"),
        ("name,deadline\néèêë,4\n".encode() + b"\xff,5", "line 3 holds a byte"),
        (b"\x89PNG\r\n\0\0\xff", "not text"),
        ('{"deadlines": [2, true]}', "index 1"),
        ('{"deadlines": [2], "visit": 2}', "did you mean 'visits'"),
        ('{"deadlines": [2], "deadlines": [3]}', "appears twice"),
        ('{"deadlines": [2, 3', "ends too early"),
        ('{"a": ' * 200_000, "nested too deeply"),
        ('{"problem": "k-visits", "deadlines": [2]}', "cannot have 'visits'"),
        (workbook(*[[["deadline"], [4]]] * 2), "both hold such a table"),
        (workbook([["deadline"], [True]]), "row 2"),
        (workbook([["deadline"], [4]], far_cell="XFD1048576"), "limit of 5,000,000 cells"),
        (workbook([["deadline"], [4]])[:900], "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_doubt_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_oversized_files_are_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(33 << 20)
    with pytest.raises(InputError, match="limit of 32 MiB"):
        read_tasks(tmp_path / "huge.csv")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(65 << 20))
    with pytest.raises(InputError, match="unpacks to more than"):
        read(packed.getvalue(), "packed.xlsx")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    write_atomic(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt):
        write_atomic(tmp_path / "a", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_failed_write_names_its_file_and_not_the_draft(tmp_path):
    def pieces():
        yield "new"
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError) as failure:
        write_atomic(tmp_path / "a", pieces())
    assert (failure.value.filename, list(tmp_path.iterdir())) == (str(tmp_path / "a"), [])
