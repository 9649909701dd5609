"""The questions take in Python what their commands take, and answer alike."""

import csv
import inspect
import json
import sys
import warnings
from datetime import timedelta
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import kvisits
from kvisits import InputError, Instance, balance, cover, explain, plan, solve, stagger
from kvisits.io import InputNote, Tasks, load, read_tasks, save
from kvisits.io.write.exports import json_text
from kvisits.model.times import Times
from tests import cases

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")

QUESTIONS = "solve", "plan", "stagger", "explain", "cover", "balance"
ROWS = [
    {"name": "a", "period (ms)": 10, "weight": 3, "min gap (ms)": None, "remark": "x"},
    {"name": "b", "period (ms)": 20, "weight": 1.5, "min gap (ms)": None, "remark": None},
    {"name": "c", "period (ms)": 20, "weight": 1, "min gap (ms)": None, "remark": None},
]
FORMS = {
    "rows": lambda rows: rows,
    "iterator": iter,
    "pandas": pd.DataFrame,
    "nullable": lambda rows: pd.DataFrame(rows).convert_dtypes(),
    "indexed": lambda rows: pd.DataFrame(rows).set_index("name"),
    "polars": lambda rows: pl.DataFrame(rows, strict=False),
    "path": lambda _: Path("t.csv"),
    "text": lambda _: "t.csv",
}


def written(rows):
    with open("t.csv", "w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        table.writerows(rows)
    return "t.csv"


def asked(question, given, **keywords):
    """The JSON of the answer, and the notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = getattr(kvisits, question)(given, workers=1, **keywords)
    assert all((own.category, own.filename) == (InputNote, __file__) for own in caught)
    return json.loads("".join(json_text(found))), [str(own.message) for own in caught]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("question", QUESTIONS)
def test_every_form_gets_the_answer_and_the_notes_of_the_command(run, question, form):
    rows = [row | {"weight": 2 * row["weight"]} for row in ROWS] if question == "stagger" else ROWS  # whole
    flags = {} if question == "balance" else {"slot": "10ms" if question == "cover" else "5ms"}
    words = (f"--{key}={own}" for key, own in flags.items())
    done = run(question, written(rows), "--json", "--workers", 1, *words)
    answer, notes = asked(question, FORMS[form](rows), **flags)
    assert answer | {"seconds": 0} == {key: done.json[key] for key in answer} | {"seconds": 0}
    assert notes == done.err.replace("kvisits: note: ", "").splitlines() != []


@pytest.mark.parametrize("form", ["rows", "pandas", "polars"])
@pytest.mark.parametrize("change", [{"name": "a"}, {"period (ms)": -5}, {"min gap (ms)": 30}])
def test_a_bad_row_gets_the_error_of_the_command(run, form, change):
    rows = [*ROWS[:2], ROWS[2] | change]
    with pytest.raises(InputError) as error:
        plan(FORMS[form](rows))
    in_file = str(error.value).replace("row 3", "row 4").replace("row 1", "row 2")  # under its header
    assert f"error: t.csv: {in_file}\n" in run("plan", written(rows)).err


@pytest.mark.parametrize(
    "times",
    [
        ["10ms", "50 Hz", "0.04 s"],
        [timedelta(milliseconds=own) for own in (10, 20, 40)],
        np.array([10, 20, 40], "m8[ms]").astype("m8[ns]"),
        pd.Series(pd.to_timedelta([10, 20, 40], "ms")),
        pl.Series([timedelta(milliseconds=own) for own in (10, 20, 40)]),
        Tasks(["10ms", "20ms", "40ms"]),
    ],
)
def test_times_come_in_any_form(times):
    for result in (
        plan(times, durations=timedelta(milliseconds=2), exact=True),
        plan(times, slot=timedelta(milliseconds=1), durations=["2ms", "1ms", "3ms"]),
        stagger(times),
    ):
        assert [row["period"] for row in result.rows] == [0.01, 0.02, 0.04]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_keeps_nanoseconds_and_has_empty_times(frame):
    spans = {"period": [1500, 3000, "NaT"], "offset": ["NaT", 500, 0]}
    columns = {key: np.array(own, "m8[ns]") for key, own in spans.items()}
    with pytest.warns(InputNote, match="skipped 1 row"):
        result = stagger(frame({"name": ["a", "b", "c"], **columns}), slot="500ns")
    assert result.instance.periods.tolist() == [3, 6] and result.instance.offsets_in_use.tolist() == [-1, 1]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_float_is_the_decimal_that_it_shows(frame):
    columns = {"period_s": np.array([0.1 + 0.2, 0.6]), "duration_s": np.array([0.1, 0.2], np.float32)}
    assert plan(frame(columns)).instance.timing.slot * 10 == 1


def test_tasks_and_instances_take_flags(run):
    tasks = read_tasks(written(ROWS))
    assert plan(tasks, tolerance="10%", slot="1ms").instance.min_gaps.tolist() == [9, 18, 18]
    assert plan(Instance([10, 20]), tolerance=2).instance.deadlines.tolist() == [12, 22]
    assert plan([4, 8], exact=True, visits=2).length and solve(tasks, [1, 2, 2], slot="max").length == 5
    assert balance(tasks).weights == (2, 1, 1) and balance(tasks).rows[2]["name"] == "c"
    rows = [{"Wer": "a", "Takt": 4}]
    for keyword in "column", "columns":
        assert plan(rows, **{keyword: {"name": "Wer", "deadline": "Takt"}}).rows[0]["period"] == 4


def test_what_could_be_misread_gets_a_note_or_an_error(run, examples):
    assert asked("plan", ["10ms", "10ms"], durations=pd.Series([4, 4]))[1] == [
        "the durations have no unit and are read as numbers of slots"
    ]
    assert asked("plan", pd.DataFrame({"period": [10, None, 20]}))[1] == ["skipped 1 empty row"]
    with pytest.raises(InputError, match="3 durations for 2 deadlines"):
        plan(["10ms", "20ms"], durations=["1ms"] * 3)
    with pytest.raises(InputError, match="give the bit rate to read_tasks"):
        stagger(read_tasks("vehicle.dbc", bitrate="500k"), bitrate="10k")
    with pytest.raises(InputError, match="limit of 200,000 rows"):
        plan(pd.DataFrame({"period": np.ones(200_001)}))
    assert cover(Tasks(Times.read(["15ms", "25ms"])).instance("10ms")).status == "infeasible"


@pytest.mark.parametrize("frame", [lambda own: pd.DataFrame(own, dtype="Int64"), pl.DataFrame])
def test_long_integers_beside_an_empty_cell_stay_whole(frame):
    assert plan(frame({"period": [10**17 + 1, None]}), exact=True).rows[0]["period"] == 10**17 + 1


def test_python_hears_of_the_one_clock(run, examples):
    _, notes = asked("stagger", Path("vehicle.dbc"), bitrate=500_000, one_clock=True)
    assert any(note.startswith("one clock") for note in notes)
    assert "one clock" in run("stagger", "vehicle.dbc", "--one-clock", "--json").err
    assert "one clock" not in run("stagger", "vehicle.dbc", "--one-clock").err


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_flag_of_a_command_is_a_keyword(question):
    flags = inspect.signature(import_module(f"kvisits.cli.commands.{question}").command).parameters
    keywords = {name: own.default for name, own in flags.items() if name not in ("inputs", "as_json", "path")}
    assert getattr(kvisits, question)([2, 2], **keywords).rows[1]["name"] == "task 1"


ODD = [5, -1, 1.5, True, "x", "", b"x", [], [[]], [None], {}, {"a": 1}, {1}, object(), 10**400]
ODD += [np.array(3), np.ones((2, 2)), timedelta(0), np.timedelta64(3), Path("none.csv"), Tasks(5)]
ODD += [Tasks([2], "x"), [{"period": 2}, 3], [{1: 2}], pd.DataFrame(), pd.DataFrame([[2, 3]], columns=[4, 5])]
ODD += [pl.DataFrame({"period": [2]}).lazy()]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_wrong_argument_is_an_input_error(run, question):
    ask = getattr(kvisits, question)
    flags = inspect.signature(import_module(f"kvisits.cli.commands.{question}").command).parameters
    refused = 0
    for name in {*flags, *list(inspect.signature(ask).parameters)[1:]} - {"certify", "shortest"}:  # any truth
        for given in [2, 2], [{"period": "2ms", "weight": 1, "dlc": 1}]:
            for value in ODD:
                try:
                    ask(given, **{name: value})
                except InputError:
                    refused += 1
    assert refused > 300
    for arguments in [(), ([2], 1, 1, 1), *((value,) for value in ODD)]:
        with pytest.raises(InputError):
            ask(*arguments)


def test_rows_have_the_first_start_and_the_period_of_each_task_whose_gaps_are_equal():
    plain = [(*case[:3], None) for kind in cases.KINDS for case in cases.labelled(kind) if case[3]]
    spaced = [case[:4] for forever in (True, False) for case in cases.spaced(forever, 80) if case[4]]
    steady = []
    for deadlines, visits, durations, gaps in plain + spaced:
        result = solve(deadlines, visits, durations=durations, min_gaps=gaps, workers=1)
        slots = list(result.schedule)
        for task, row in enumerate(result.rows):
            starts = [slot for slot, own in enumerate(slots) if own == task][:: durations[task]]
            own = set(np.diff(starts + [starts[0] + len(slots)] * (visits is None)).tolist())
            steady.append(len(own) <= 1)
            period = min(own) if len(own) == 1 else deadlines[task]
            assert (row["offset"], row["period"]) == (starts[0] if steady[-1] else None, period)
    assert 0.2 < np.mean(steady) < 0.9


def test_rows_without_a_schedule_have_no_offsets():
    rows = explain(["2ms", "3ms", "4ms"], slot="1ms").rows
    assert [(row["period"], row["offset"]) for row in rows] == [(0.002, None), (0.003, None), (0.004, None)]
    assert cover([1, 5]).rows[1] == {"name": "task 1", "resource": None, "period": 5, "offset": None}


@pytest.mark.parametrize("question", ["plan", "stagger"])
def test_the_json_has_the_rows_and_a_frame_of_them(run, question):
    rows = run(question, written(ROWS[:1] + ROWS[2:]), "--json", "-o", "r.json").json["rows"]
    result = load("r.json")
    assert (result.question, result.rows) == (question, rows)
    assert pd.DataFrame(rows)["period"].tolist() == pl.DataFrame(rows)["period"].to_list() == [0.01, 0.02]
    save(result, "again.json")
    assert json.loads(Path("again.json").read_text())["rows"] == rows


@pytest.mark.parametrize("durations", [[], ["--durations", "1.5ms,2ms,4ms"], ["--durations", "9ms"]])
def test_explain_chooses_the_slot_of_plan(run, durations):
    words = "10ms", "25ms", "40ms", *durations, "--json"
    planned, explained = run("plan", *words), run("explain", *words)
    assert (explained.code, explained.json["instance"]) == (planned.code, planned.json["instance"])


@pytest.mark.parametrize("flags", [{}, {"slot": None}, {"visits": "1", "slot": "1ms"}])
@pytest.mark.parametrize("form", [np.asarray, pd.Series])
def test_many_whole_numbers_make_no_object_each(form, flags):
    size = 300_000
    deadlines, most = form(np.arange(size, 2 * size)), [sys.getallocatedblocks()]
    result = solve(deadlines, progress=lambda _: most.append(sys.getallocatedblocks()), **flags)
    assert len(result.schedule) == size and max(most[1:]) - most[0] < size // 10
