"""Elastic rows and fixed lengths, from a table to the screen, the files and the checker."""

import json
import re
from pathlib import Path

import pytest

import kvisits
from kvisits.engine.budget import OutOfBudget
from kvisits.io import load, read_tasks
from kvisits.questions import elastic as question
from kvisits.search.cyclic import elastic
from tests.cli.test_plan import write

LINK = (
    "name,rate (Hz),min rate (Hz),duration (ms),priority\n"
    "pulse,25,25,10,1\ngyro,25,1,15,2\nvideo,25,1,15,3\ntrace,25,1,15,4\n"
)
REST = "name,period (ms),share\nbeacon,160,\ndata,,1\n"


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(elastic, "WORK", elastic.WORK // 20)
    monkeypatch.setattr(question, "SHARES_WORK", question.SHARES_WORK / 20)


def cells(out, name):
    return re.split(r"  +", next(line for line in out.splitlines() if line.startswith(f"{name} ")))


def test_an_overloaded_link_slows_its_last_priorities_and_shows_rates_as_asked(run):
    code, out, _ = run("plan", write("t.csv", LINK), "-o", "r.json")
    assert code == 0 and "exactly its fair share" in out
    assert [cells(out, name)[5:7] for name in ("pulse", "gyro", "video", "trace")] == [
        ["25 Hz", got] for got in ("25 Hz", "25 Hz", "24 Hz", "1 Hz")
    ]
    saved = json.loads(Path("r.json").read_text())
    assert saved["format_version"] == 3 and [row["rate"] for row in saved["rows"]] == [25, 25, 24, 1]
    assert load("r.json").rows == saved["rows"] and run("check", "r.json").code == 0
    assert run("plan", "r.json", "--json").json["rows"][2]["rate"] == 24
    saved["instance"]["priorities"] = [None, 4, 3, 2]
    assert "from its fair share" in run("check", write("bad.json", json.dumps(saved))).out


def test_a_search_that_runs_out_of_time_keeps_floors_and_caps_and_says_so(run, monkeypatch):
    def improve(_):
        yield 0
        raise OutOfBudget("the time limit was reached")

    monkeypatch.setattr(elastic.Elastic, "improve", improve)
    code, out, _ = run("plan", write("t.csv", LINK), "-o", "r.json")
    assert code == 0 and "search:   the time limit cut the search short" in out and "the error is" in out
    assert run("check", "r.json").code == 0


def test_floors_that_do_not_fit_are_a_no_with_a_certificate(run):
    code, out, _ = run("plan", write("t.csv", LINK.replace(",1,15", ",20,15")), "-o", "r.json")
    assert code == 1 and out.startswith("infeasible: even with the elastic tasks at their floors")
    assert run("check", "r.json").out.startswith("valid: no schedule exists")


def test_a_share_fills_the_rest_and_every_output_takes_it(run):
    found = run("plan", write("t.csv", REST), "--slot", "5ms", "--json").json
    assert found["schedule"] == [0] + [1] * 31
    assert "give durations, or your --slot" in run("plan", "t.csv").err
    for kind in "h", "svg", "csv":
        assert run("plan", "t.csv", "--slot", "5ms", "-o", f"out.{kind}").code == 0
    code, out, err = run("check", "t.csv", "--slot", "5ms", "--schedule", "out.csv")
    assert (code, cells(out, "data")[2]) == (0, "none") and "only the floors" in err
    assert "1000000" not in Path("out.svg").read_text() + run("explain", "t.csv", "--slot", "5ms").out


def test_min_gaps_alone_are_served_nearly_as_often_as_they_allow(run):
    table = "name,min gap (ms)\nleft,70\nright,70\nquick,27\nslow,500\n"
    code, out, err = run("plan", write("t.csv", table), "--slot", "10ms")
    assert code == 0 and "no row has a deadline" in err
    for name, most in ("left", 70), ("right", 70), ("quick", 30), ("slow", 500):
        assert most <= float(cells(out, name)[2].strip("~ ms")) < 1.1 * most


@pytest.mark.parametrize(
    ("table", "counts"),
    [
        ("share\n1\n2\n4\n", [1, 2, 4]),
        ("Name;Share (%)\na;12,5\nb;87,5\n", [1, 7]),
        ("name,share\na,0.333333333333333\nb,0.666666666666667\n", [1, 2]),
        ("name,share\na,1/2\nb,25%\nidle,0\noff,0%\nc,0.25\n", [2, 1, 1]),
        ("name,share,duration (ms)\na,1,2\nb,1,3\n", [6, 6]),
        ("rate (Hz),min rate (Hz),duration (ms)\n250,n/a,1\n1000,0,1\n", [1, 3]),
        ("name,share,period,max period\na,1,,\nb,9,,4\n", [1, 9]),
        ("min rate (Hz),max rate (Hz),duration (ms)\n1,250,1\n,1000,1\n", [1, 3]),
        ("desired rate (Hz),min rate (Hz),duration (ms)\n250,1,1\n1000,1,1\n", [1, 3]),
        ("name,period,max period,share\na,,4,\nb,,,1\n", [1, 3]),
    ],
)
def test_ways_to_write_shares(run, table, counts):
    cycle = run("plan", write("t.csv", table), "--json").json["schedule"]
    assert [cycle.count(task) for task in range(len(counts))] == counts and len(cycle) == sum(counts)


def test_shares_of_a_serial_link_are_of_its_time(run):
    table = "name,share,size (bytes)\na,30%,10\nb,20%,20\n"
    found = run("plan", write("t.csv", table), "--bitrate", 9600, "--json")
    assert [row["share"] for row in found.json["rows"]] == [0.6, 0.4] and "add up to 50%" in found.err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "rate (Hz),min rate (Hz)\n10,20\n",
            "row 2, column 'min rate (Hz)': the floor, 20 Hz, asks for more",
        ),
        ("rate (Hz),min rate\n10,2\n", "a rate needs its unit"),
        ("period (ms),max period\n10,20\n", "column 'max period' has no unit"),
        ("period,max period,priority\n2,4,high\n", "row 2, column 'priority': 'high' is no priority"),
        ("share\n1\n-2\n", "row 3, column 'share': the share is negative"),
        ("share\n1\n2 ms\n", "a share is a plain number"),
        ("share\n1\n1e13\n", "over the limit"),
        ("share,Takt (ms)\n1,20\n", "if 'Takt (ms)' is that, give --column"),
        ("share,visits\n1,2\n", "task 0 (row 2) has no period"),
    ],
)
def test_bad_cells_are_named(run, table, message):
    code, _, err = run("plan", write("t.csv", table))
    assert code == 2 and message in err


def test_tables_without_elastic_rows_mean_what_they_did(run):
    code, _, err = run("plan", write("t.csv", "period,priority,share\n4,high,1 of 4\n8,low,\n"))
    assert code == 0 and "not used: 'priority', 'share'" in err
    for table in (
        "max period\n4\n",
        "min period,max period\n2,4\n",
        "period,max period\n4,4\n",
        "max period,share\n4,10%\n",
    ):
        instance = run("plan", write("t.csv", table), "--json").json["instance"]
        assert instance["deadlines"] == [4] and "shares" not in instance
    own = '{"deadlines": [2, 4], "shares": [0.7, 0.3], "priorities": ["a", "b"]}'
    assert run("plan", "--json", stdin=own).json["format_version"] == 1


@pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")
def test_other_questions_take_the_floors_or_the_rates(run):
    assert "only the floors count" in run("solve", write("t.csv", LINK), "--slot", "5ms").err
    for tasks in "t.csv", read_tasks("t.csv"):
        assert [row["period"] for row in kvisits.stagger(tasks).rows] == [0.04] * 4
    assert run("solve", "t.csv", "--slot", "max").code == run("plan", "t.csv", "-k", 9).code == 1


def test_an_unchanged_table_with_room_keeps_its_offsets(run):
    table = write("t.csv", "period,max period,duration\n10,12,1\n20,25,1\n50,55,2\n")
    before = run("plan", table, "--json", "-o", "r.json").json["offsets"]
    assert run("plan", table, "--keep", "r.json", "--json").json["offsets"] == before
    assert "another period" not in run("plan", table, "--keep", "r.json").out


def test_responses_on_can_are_checked_at_the_rates_asked_for(run):
    table = write("t.csv", "id,rate (Hz),min rate (Hz),dlc\n0x10,100,1,8\n0x20,50,1,8\n")
    code, _, err = run("check", table, "--bus", "can", "--bitrate", "125k")
    assert code == 0 and "each row is taken at its own rate" in err


def test_a_tolerance_or_exact_periods_bind_the_plain_rows_only(run):
    table = write("t.csv", "period (ms),max period (ms),share\n100,,\n10,50,\n,,1\n")
    for flags, gaps in (["--exact"], [100, 0, 0]), (["--tolerance", "10%"], [90, 0, 0]):
        instance = run("plan", table, "--slot", "1ms", *flags, "-o", "r.json", "--json").json["instance"]
        assert instance["min_gaps"] == gaps and instance["deadlines"][1] == 50
        assert run("check", "r.json").code == 0


def test_balance_points_to_plan_only_when_its_counts_are_far_from_the_weights(run):
    assert "column 'share'" in run("balance", 40, 1).err and not run("balance", 2, 1, 1).err
    assert "column 'share'" in run("balance", write("t.csv", "name,share\na,40\nb,1\n")).err


def test_a_fixed_length_is_saved_and_checked_either_way(run):
    assert (
        "19 of 32 slots busy, the fewest possible"
        in run("plan", 4, 7, 9, 20, "--length", 32, "-o", "r.json").out
    )
    assert (load("r.json").fixed_length, run("check", "r.json").code) == (32, 0)
    assert run("plan", "20ms", "40ms", "--exact", "--length", "0.2s", "-o", "t.csv").code == 0
    assert len(Path("t.csv").read_text().splitlines()) == 1 + 20
    assert run("plan", 2, 4, 4, "--length", 10, "-o", "r.json").code == 1
    assert json.loads(Path("r.json").read_text())["format_version"] == 3
    assert run("check", "r.json").out.startswith("valid: no cycle has exactly 10 slots")


def test_a_wasteful_plan_says_what_helps_and_that_does(run):
    table = write("t.csv", "period,duration\n40,12\n40,8\n100,13\n100,9\n1000,17\n1000,11\n")
    note = re.search(r"rates need 75%: with --tolerance (\d+%) it is (\d+)%", run("plan", table).err)
    assert round(100 * run("plan", table, "--tolerance", note[1], "--json").json["busy"]) == int(note[2]) < 80
    assert "a longer cycle" in run("plan", 3, 50, 70, "--max-length", 4).err
    assert "a shorter slot" in run("plan", "10ms", "10ms", "--durations", "2.6ms", "--slot", "2.5ms").err
    assert not run("plan", 3, 7, 20).err
