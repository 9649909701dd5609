"""A verdict says what it rests on: the slot, the clock, the load of the bus, the gaps that were given."""

import csv
import json
from pathlib import Path

import pytest

from kvisits.io import load, plan_tasks, read_tasks, stagger_tasks

SMALL = "name,period (ms),wcet (us)\na,1,100\nb,1,150\n"
FRAMES = "frame name,can id,dlc,cycle time (ms)\nA,0x10,8,{}\nB,0x11,8,{}\n"  # 135 bits each
GAPS = "name,period (ms),min gap (ms)\nheld,10,10\nnear,20,18\nfree,40,\n"


def table(text):
    Path("t.csv").write_text(text)
    return "t.csv"


@pytest.mark.parametrize("command", ["plan", "solve", "explain"])
def test_rounding_is_named_where_it_is_the_cause(run, command):
    code, out, err = run(command, table(SMALL), "--slot", "1ms")
    said = "rounding to slots of 1 ms is the cause: as written the tasks need 25% of the time"
    assert code == 1 and said in out + err and "kvisits stagger" in out + err
    assert "a slot of 50 us works" in out + err and run(command, "t.csv", "--slot", "50us").code == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "1ms 1ms --durations 600us --slot 1ms",  # too dense as written
        "10ms 15ms 25ms --slot 6ms",  # each visit takes a slot
        "2ms 3ms 20ms --durations 1ms,1ms,0.9ms --slot 1ms",  # no room at any slot
        "2ms 3ms 20ms --slot 1ms",  # nothing is rounded
        "4ms 8ms 8ms --durations 0.9ms --slot 1ms --max-length 2",  # the length is the cause
    ],
)
def test_rounding_is_not_blamed_for_another_cause(run, arguments):
    code, out, err = run("plan", *arguments.split())
    assert code == 1 and "rounding" not in out + err


def test_python_hears_of_the_rounding_too(run):
    Path("t.json").write_text('{"deadlines": ["1ms", "1ms"], "durations": "0.1ms", "slot": "1ms"}')
    assert "is the cause" in plan_tasks(read_tasks("t.json")).reason


@pytest.mark.parametrize("options", ["", "--by count", "--loads 1,2"])
@pytest.mark.parametrize(
    ("periods", "shown", "code"),
    [((4, 4), "50%", 0), ((2, 2), "100%", 0), ((2, 1.999), "100.03%", 1), ((1, 2), "150%", 1)],
)
def test_a_bus_above_its_capacity_is_infeasible(run, options, periods, shown, code):
    found = run(
        "stagger", table(FRAMES.format(*periods)), "--bitrate", "135k", *options.split(), "-o", "r.json"
    )
    assert found.code == code and f"bus load: {shown}" in found.out
    assert ("one for all senders is assumed" in found.out) == (code == 0)
    assert run("check", "r.json").code == 0
    assert stagger_tasks(read_tasks("t.csv", bitrate="135k")).status == load("r.json").status


@pytest.mark.parametrize(
    "change",
    [
        {"loads": [0, 1]},
        {"load_unit": None},
        {"certificate": {"kind": "density"}},
        {"certificate": {"kind": "load", "tasks": [0]}},
    ],
)
def test_a_false_overload_is_refused(run, change):
    saved = run("stagger", table(FRAMES.format(1, 2)), "--bitrate", "135k", "--json").json
    Path("r.json").write_text(json.dumps(saved | change))
    assert saved["bus_load"] == 1.5 and run("check", "r.json").code == 1


def test_a_plan_for_can_says_that_it_assumes_one_clock(run):
    assert "one for all senders" in run("plan", table(FRAMES.format(4, 4)), "--bitrate", "135k").out
    assert "clock" not in run("plan", table(SMALL)).out


def test_jobs_may_need_more_than_all_the_time_and_a_note_says_so(run):
    code, _, err = run("stagger", "1h", "1h", "--durations", "45min")
    assert code == 0 and "the tasks need 150% of the time" in err


def test_times_print_and_save_in_a_unit_that_shows_them_exactly(run):
    out = run("stagger", table("name,period,duration\na,100 s,10 s\nb,200 s,1 h\n"), "-o", "o.csv").out
    assert "~" not in out and "slot:     100 s" in out and " 10 s " in out
    assert Path("o.csv").read_text().startswith("name,period (s),offset (s)\na,100,")


@pytest.mark.parametrize(
    "first", ["", "--exact", "--tolerance 5%", "--tolerance 10%", "--exact --tolerance 50%"]
)
@pytest.mark.parametrize("text", [GAPS, GAPS.replace(" (ms)", "")], ids=["times", "slots"])
def test_no_tolerance_loosens_a_given_gap_and_each_replaces_the_last(run, text, first):
    slot = ["--slot", "1ms"] * ("ms" in text)
    assert run("plan", table(text), *slot, *first.split(), "-o", "r.json").code == 0
    for source in "t.csv", "r.json":
        instance = run("plan", source, *slot, "--tolerance", "20%", "--json").json["instance"]
        assert (instance["min_gaps"], instance["deadlines"]) == ([10, 18, 32], [12, 24, 48])


def test_new_min_gaps_do_not_make_a_saved_tolerance_count_twice(run):
    run("plan", "10ms", "--slot", "1ms", "--tolerance", "20%", "-o", "r.json")
    instance = run("plan", "r.json", "--tolerance", "20%", "--min-gaps", "9ms", "--json").json["instance"]
    assert (instance["min_gaps"], instance["deadlines"]) == ([9], [12])


def test_min_gaps_in_slots_hold_under_a_tolerance_and_must_match_the_tasks(run):
    command = "plan", "10ms", "20ms", "--slot", "1ms", "--tolerance", "10%", "--json", "--min-gaps"
    assert run(*command, "10,5").json["instance"]["min_gaps"] == [10, 18]
    code, _, err = run(*command, "1,2,3")
    assert code == 2 and "3 minimum gaps for 2 deadlines" in err


def test_staggered_periods_are_no_given_gaps(run):
    run("stagger", table(GAPS), "--slot", "1ms", "-o", "r.json")
    assert run("plan", "r.json", "--tolerance", "20%", "--json").json["instance"]["min_gaps"] == [10, 18, 32]


def test_a_file_without_the_record_keeps_all_its_gaps(run):
    saved = run("plan", 10, 20, "--tolerance", "10%", "--json").json
    del saved["instance"]["given_gaps"]
    found = run("plan", "--tolerance", "20%", "--json", stdin=json.dumps(saved))
    assert found.json["instance"]["min_gaps"] == [9, 18] and "none is loosened" in found.err


def test_an_audit_keeps_a_given_gap_that_equals_the_period(run):
    log = "time (ms),task\n0,held\n9,held\n18,held\n"
    found = run("check", table(GAPS), "--trace", "-", "--tolerance", "20%", "--json", stdin=log)
    assert found.code == 1 and found.json["tasks"][0]["too_short"] == 2


@pytest.mark.parametrize("options", [["--exact"], []])
def test_names_that_are_spelled_out_stay_distinct(run, options):
    names = ["a\x1bb", "a\\x1bb", "a\\x1bb (0)", "=\t", "=\\t"]
    Path("t.json").write_text(json.dumps({"deadlines": [5] * 5, "names": names}))
    run("solve", "t.json", *options, "-o", "o.csv")
    cells = [row.get("name") or row["task"] for row in csv.DictReader(Path("o.csv").read_text().splitlines())]
    assert len(set(cells)) == 5 and {"a\\x1bb", "a\\x1bb (0)"} < set(cells)
    assert run("check", "t.json", "--schedule", "o.csv").code == 0


def test_a_conflict_calls_its_tasks_by_their_own_numbers(run):
    assert "Reason: task 2 and task 3 cannot share" in run("explain", 12, 12, 9, 2, "--exact").out


def test_the_bound_on_many_long_weights_is_saved_and_checked(run):
    weights = [f"{10**30 + index}/{10**30 + 3 * index + 1}" for index in range(1, 40)]
    assert run("balance", *weights, "--time-limit", "1e-9", "-o", "r.json").code == 0
    assert run("check", "r.json").code == 0 and load("r.json").bound <= sum(load("r.json").weights)
