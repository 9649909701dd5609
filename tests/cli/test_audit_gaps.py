"""Audits of gaps that are too short, and of tables with a row a visit or a row a task."""

from pathlib import Path

import pytest

TASKS = "name,period (ms),duration (ms)\na,20,5\nb,40,10\n"


def audit(run, option, text, *options, tasks=TASKS):
    Path("t.csv").write_text(tasks)
    Path("s.csv").write_text(text)
    return run("check", "t.csv", option, "s.csv", *options)


def test_a_log_with_gaps_that_are_too_short(run):
    tasks, log = (
        "name,min gap (ms),max gap (ms)\npump,12,30\n",
        "time (ms),task\n5,pump\n7,pump\n19,pump\n30.5,pump\n",
    )
    code, out, _ = audit(run, "--trace", log, tasks=tasks)
    assert code == 1 and "invalid: 2 short gaps\n  pump returns at 7 ms after 2 ms, which is too short" in out
    found = audit(run, "--trace", log, "--json", tasks=tasks).json
    assert found["early"] == [
        {"task": 0, "start": 0.007, "gap": 0.002},
        {"task": 0, "start": 0.0305, "gap": 0.0115},
    ]
    assert (found["misses"], found["tasks"][0]["least_gap"]) == ([], 0.002)


@pytest.mark.parametrize(
    ("options", "misses", "early"),
    [
        ([], 2, 0),
        (["--exact"], 2, 2),
        (["--tolerance", "5%"], 1, 1),
        (["--tolerance", "3ms"], 1, 0),
        (["--min-gaps", "19ms"], 2, 1),
    ],
)
def test_a_tolerance_forgives_jitter(run, options, misses, early):
    log = "time (ms),task\n" + "".join(f"{time},a\n" for time in (0, 20.01, 39.99, 58, 99))
    found = audit(run, "--trace", log, *options, "--json", tasks="name,period\na,20ms\n").json
    assert (len(found["misses"]), len(found["early"])) == (misses, early)


@pytest.mark.parametrize(
    ("text", "options", "gaps", "valid"),
    [
        ("task,delay (ms)\na,5\nb,15\na,20\n", [], [4, 8], True),
        ("slot,frame,delay\n1,a,5ms\n2,b,10ms\n3,,5ms\n4,a,20ms\n", [], [4, 8], True),
        ("task,delay (ms)\na,5\nb,15\na,25\n", [], [5, 9], False),
        ("task,delay (ms)\nb,5\na,20\na,15\n", [], [4, 8], False),
        ("start (ms),task\n0,a\n5,b\n20,a\n", [], [4, 5], True),
        ("start (ms),task\n0,a\n5,b\n20,a\n", ["--exact"], [4, 8], True),
        ("start (ms),task\n20,a\n0,a\n5,b\n", ["--cycle", "45ms"], [5, 9], False),
        ("start (ms),task\n5,a\n25,a\n35,b\n", ["--cycle", "8"], [4, 8], True),
        ("start (ms),task,delay (ms)\n0,a,5\n5,b,15\n20,a,20\n", ["--exact"], [4, 8], True),
        ("name,period (ms),offset (ms)\nb,40,5\na,20,0\n", ["--exact"], [4, 8], True),
        ("start (ms),task\n0,a\n5,b\n", [], [3, 3], True),
        ("name,rate (ms),offset (ms)\na,20,0\nb,60,5\n", [], [4, 12], False),
        ("name,offset (ms)\na,0\nb,15\n", [], [4, 8], False),
        ("name,period (ms),offset (ms)\na,20,0\nb,20,5\n", ["--exact"], [4, 4], False),
        ("name,period (ms),offset (ms)\na,20,0\nb,60,5\n", [], [4, 12], False),
    ],
)
def test_rows_of_visits_and_of_offsets(run, text, options, gaps, valid):
    found = audit(run, "--schedule", text, "--slot", "5ms", *options, "--json").json
    assert ([task["worst_gap"] for task in found["tasks"]], found["valid"]) == (gaps, valid)


def test_a_guessed_cycle_gets_a_note(run):
    text = "start (ms),task\n0,a\n5,b\n20,a\n"
    assert "after 25 ms; if it does not, give --cycle" in audit(run, "--schedule", text, "--slot", "5ms").err
    assert audit(run, "--schedule", text, "--slot", "5ms", "--cycle", "40ms").err == ""


def test_a_finite_table_waits_for_its_first_row(run):
    for start, code in (15, 0), (20, 1):
        text = f"start (ms),task\n0,b\n{start},a\n"
        assert audit(run, "--schedule", text, "--slot", "5ms", "-k", "1").code == code


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("task,delay (ms)\na,7\n", [], "row 2, column 'delay (ms)': '7' is no whole number of slots of 5 ms"),
        ("task,delay (ms)\na,0\n", [], "'0' is too small"),
        ("task,delay\na,5\n", [], "column 'delay' has no unit"),
        ("task,delay (h)\na,500\n", [], "longer than the limit of 50,000,000 slots"),
        (
            "start (ms),task\n0,a\n20,b\n20,a\n",
            [],
            "row 4, column 'start (ms)': it starts in the same slot as row 3",
        ),
        ("start (ms),task\n0,a\n20,b\n", ["--cycle", "20ms"], "a whole cycle or more after the first row"),
        ("start (ms),task\n0,a\n20,b\n", ["--cycle", "22ms"], "--cycle: 22 ms is no whole number of slots"),
        ("start (ms),task,delay (ms)\n0,a,10\n5,b,15\n", [], "'10' reaches past the start of row 3"),
        ("start (ms),task\n0,b\n5,b\n10,a\n30,a\n", [], "row 2, column 'start (ms)': this visit of b still"),
        ("name,period (ms),offset (ms)\na,20,0\n", [], "there is no row for b"),
        (
            "name,period (ms),offset (ms)\na,20,0\na,20,5\n",
            [],
            "row 3, column 'name': a table of offsets needs one row",
        ),
    ],
)
def test_doubtful_rows_are_refused(run, text, options, message):
    code, _, err = audit(run, "--schedule", text, "--slot", "5ms", *options)
    assert code == 2 and message in err
