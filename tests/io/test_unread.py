"""What is not read is named: columns, keys and whole formats."""

import json

import pytest

from kvisits import InputError
from kvisits.io import Tasks, read_schedule, read_tasks, read_trace, read_weights
from kvisits.io.files import noted


@pytest.fixture
def read(tmp_path):
    def notes_of(text, reader=read_tasks, *arguments, name="file", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        with noted() as notes:
            return reader(tmp_path / name, *arguments, **options), notes

    return notes_of


def unused(notes):
    [note] = [own for own in notes if "not used" in own]
    return note.removeprefix("columns that are not used: ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,period,port,core\na,2,COM1,0\n", "'port', 'core'"),
        ("name,label,period\na,b,2\n", "'label'"),
        ("name,period,,remark\na,2,x,\n", "'#3', 'remark'"),
        ("name,period (ms),unit\na,2,V\n", "'unit'"),
        ("name,frame,period\na,1,2\nb,1,2\n", "'frame'"),
        ("name,period (ms),DLC,length,note\na,2,8,8,x\n", "'length', 'note'; the column 'DLC' is not used"),
        ('[{"name": "a", "period": 2, "bus": "x"}, {"name": "b", "period": 2, "pin": 1}]', "'bus', 'pin'"),
        ("period," + ",".join(f"c{i}" for i in range(30)) + "\n2" + ",x" * 30, "'c0', 'c1'"),
    ],
)
def test_one_note_names_every_unused_column(read, text, expected):
    note = unused(read(text)[1])
    assert note.startswith(expected) and ("'c29'" in note) == ("c29" in text)


def test_a_column_of_units_that_is_read_is_not_called_unused(read):
    assert read("name,period,unit\na,2,ms\n")[1] == [
        "the column 'period' takes its units from the column 'unit'"
    ]


def test_every_reader_of_tables_names_them(read):
    tasks = Tasks([2], names=["a"])
    assert unused(read("name,weight,city\na,1,x\n", read_weights)[1]) == "'city'"
    assert unused(read("task,slot,core\na,1,x\n", read_schedule, tasks.instance())[1]) == "'core'"
    assert unused(read("time,task,core\n1,a,x\n", read_trace, tasks)[1]) == "'core'"


def test_keys_with_a_value_for_each_task_are_named(read):
    rows = {"tasks": [{"period": 2}, {"period": 4}], "names": ["a", "b"], "title": "x"}
    assert read(json.dumps(rows))[1] == ["the key 'names' is not read"]
    assert "'cpu'" in read('{"deadlines": [2, 4], "names": ["a", "b"], "cpu": {"a": 1}}')[1][0]
    weights = {"weights": [1, 2], "names": ["a", "b"], "city": ["x", "y"]}
    assert read(json.dumps(weights), read_weights)[1] == ["the key 'city' is not read"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("chore,period\ndishes,2\nbins,4\n", ["dishes", "bins"]),
        (",,period\n,dishes,2\n,bins,4\n", ["dishes", "bins"]),
        (",chore,period\n0,dishes,2\n1,bins,4\n", ["dishes", "bins"]),
        ("CAN ID,period\n0x1,2\n0x2,4\n", ["0x1", "0x2"]),
        ("chore,period\ndishes,2\ndishes,4\n", None),
        ("chore,period\ndishes,2\n,4\n", None),
        ("row,period\n1,2\n2,4\n", None),
        ("period,chore\n2,dishes\n4,bins\n", None),
    ],
)
def test_a_first_column_of_distinct_text_gives_the_names(read, text, names):
    tasks, notes = read(text)
    assert tasks.names == names and any("is read as the name" in note for note in notes) == bool(names)
    assert read(text, columns={"name": "none"})[0].names is None


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("file", "- name: meter\n  sensors:\n    - name: power\n      scan_interval: 5\n", "YAML"),
        ("file", "# polls\n---\nperiods: [2, 4]\n", "YAML"),
        ("a.yml", "? odd\n", "YAML"),
        ("file", '<?xml version="1.0"?>\n<tasks><task period="2"/></tasks>', "XML"),
        ("a.csv", "<tasks>\n<period>2</period>\n</tasks>", "XML"),
        ("a.xml", '\ufeff<?xml version="1.0"?>\n<AUTOSAR xmlns="x">', "ARXML"),
        ("file", "/* rates */\n#include <stdint.h>\nint period[] = {2, 4};\n", "C source"),
        ("a.h", "int period[] = {2, 4};\n", "C source"),
        ("file", "[poll]\nperiod = 5\n", "TOML or INI"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, name, text, kind):
    tasks = Tasks([2])
    for reader, *more in [read_tasks], [read_weights], [read_schedule, tasks.instance()], [read_trace, tasks]:
        with pytest.raises(InputError, match=f"this is {kind}, which kvisits does not read: give .*CSV"):
            read(text, reader, *more, name=name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", '{"deadlines": [2, 4]}'),
        ("a.h", "{2, 4}"),
        ("file", "#define the tasks\n2 4"),
        ("file", "Project: pump\nAuthor: us\n\nname,period\na,2\nb,4\n"),
        ("file", "Note: two rows\n name,period\n a,2\n b,4\n"),
        ("file", "static priority,period\n1,2\n2,4\n"),
        ("a.md", "---\ntitle: x\n---\n<!-- y -->\n\n| period |\n|---|\n| 2 |\n| 4 |\n"),
        ("a.csv", "const name;period\na;2\nb;4\n"),
        ("file", "<name>,period\na,2\nb,4\n"),
    ],
)
def test_what_only_resembles_one_is_read(read, name, text):
    assert list(read(text, name=name)[0].deadlines) == [2, 4]
