"""Minimum gaps, exact periods and plans, from a table to its exports and back through an audit."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from kvisits.io import load
from tests import brute
from tests.compiling import compiled

TICKS = "name,period (ms)\nkeypad,20\nscreen,30\nloop,10\nlogger,60\n"
BEACON = "name,interval (ms)\nid,400\nlink,900\nstate,2500\n"
JOBS = "job,interval\nmirror,5 min\ndigest,11 min\nsweep,14 min\n"
WINDOWS = (
    "Label,Min interval (ms),Max interval (ms)\nattitude,14.5,25\nspeed,15,25\nstatus,90,110\nspare,,400\n"
)
PRIMES = "job,interval\n" + "".join(
    f"job {p},{p} min\n" for p in (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59)
)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_exact_periods_where_there_are_any(run):
    found = run("plan", write("t.csv", TICKS), "--slot", "2ms", "--json").json
    assert (len(found["schedule"]), found["format_version"], found["reason"]) == (30, 1, "")
    assert brute.offsets_valid([10, 15, 5, 30], [1] * 4, found["offsets"])
    assert found["least_gaps"] == found["greatest_gaps"] == [10, 15, 5, 30]
    assert found["rates"] == pytest.approx([1] * 4) and found["busy"] == pytest.approx(found["density"])


def test_otherwise_one_line_says_why_and_the_table_shows_the_waste(run):
    code, out, err = run("plan", write("t.csv", BEACON), "--slot", "100ms", "-o", "plan.json")
    assert (code, err, out.count("exact periods are impossible: ")) == (0, "", 1)
    assert "of the slots are busy" in out and "shortest gap  longest gap  extra visits" in out
    result = load("plan.json")
    assert result.schedule.count(-1) > 0.55 * len(result.schedule) and result.offsets is None
    assert run("check", "plan.json").code == 0


@pytest.mark.parametrize(
    ("arguments", "slot", "exact"),
    [
        ([JOBS], "20 s", True),
        ([JOBS, "--exact"], "20 s", True),
        ([JOBS, "--tolerance", "10%"], "20 s", True),
        ([PRIMES, "--exact"], "2 s", True),
        ([TICKS], "2.5 ms", True),
        ([TICKS, "--durations", "1.5ms"], "0.5 ms", True),
        ([TICKS, "--durations", "347us"], "50 us", True),
        ([TICKS, "--durations", "4ms,4ms,4ms,2ms"], "2 ms", False),
        ([TICKS, "--durations", "1.5ms", "--max-length", "40"], "2 ms", True),
        ([TICKS, "--durations", "1.5ms", "--tolerance", "1ms", "--max-length", "25"], "2.5 ms", True),
        ([WINDOWS], "0.5 ms", True),
        (["name,rate (Hz)\na,30\nb,10\n"], "50/3 ms", True),
        (["name,period (ms)\na,100.001\nb,230\n"], "1 ms", True),
    ],
)
def test_the_slot_that_a_plan_chooses(run, arguments, slot, exact):
    table, *options = arguments
    found = run("plan", write("t.csv", table), *options, "--json").json
    assert (found["instance"]["timing"]["slot"], found["offsets"] is not None) == (slot, exact)
    assert "chosen; --slot sets another" in run("plan", "t.csv", *options).out


def test_a_no_names_the_tasks_and_has_a_certificate(run):
    code, out, _ = run("plan", write("t.csv", JOBS), "--exact", "--slot", "1min", "-o", "no.json")
    assert (
        code == 1 and "mirror and digest cannot share: their periods, 5 and 11 slots, have no common" in out
    )
    assert run("check", "no.json").code == 0
    assert run("plan", "t.csv", "--exact", "--durations", "31s").code == 1


def test_min_gaps_round_up_and_deadlines_down(run):
    found = run("solve", write("t.csv", WINDOWS), "--slot", "3ms", "--json", "-o", "r.json").json
    instance = found["instance"]
    assert (instance["min_gaps"], instance["deadlines"]) == ([5, 5, 30, 0], [8, 8, 36, 133])
    assert (found["format_version"], found["offsets"]) == (2, None)
    assert brute.spaced_valid(instance["deadlines"], None, [1] * 4, instance["min_gaps"], found["schedule"])
    assert run("check", "r.json").code == 0
    assert run("solve", "r.json", "--slot", "1ms", "--json").json["instance"]["min_gaps"] == [15, 15, 90, 0]


@pytest.mark.parametrize(
    ("arguments", "min_gaps", "deadlines"),
    [
        ("10 20 --min-gaps 4", [4, 4], [10, 20]),
        ("10 20 --min-gaps 0,15", [0, 15], [10, 20]),
        ("10 20 --exact", [10, 20], [10, 20]),
        ("10 25 --tolerance 10%", [9, 23], [11, 27]),
        ("10 20 --exact --tolerance 2", [8, 18], [12, 22]),
        ("10 20 --min-gaps 5,10 --tolerance 1", [9, 19], [11, 21]),
        ("10 20 30 --min-gaps 9,0,30 --tolerance 20%", [9, 16, 30], [12, 24, 36]),
        ("10ms 20ms --slot 1ms --min-gaps 9ms,0 --tolerance 2ms", [9, 18], [12, 22]),
        ("10 20 --slot 1ms --tolerance 1.5ms", [9, 19], [11, 21]),
        ("10ms 50Hz --slot 1ms --tolerance 15%", [9, 17], [11, 23]),
        ("10ms 20ms --slot 1ms --tolerance 12ms", [0, 8], [22, 32]),
        ("10ms 20ms --slot 1ms --min-gaps 0,2.5ms", [0, 3], [10, 20]),
    ],
)
def test_the_options_that_bound_gaps(run, arguments, min_gaps, deadlines):
    instance = run("solve", *arguments.split(), "--json", "-o", "r.json").json["instance"]
    assert (instance["min_gaps"], instance["deadlines"]) == (min_gaps, deadlines)
    assert run("check", "r.json").code == 0


@pytest.mark.parametrize(
    "title",
    ["min gap", "Min. Interval", "minimum_period", "leastGap", "Min polling interval", "inhibit time"],
)
def test_titles_of_min_gaps(run, title):
    table = write("t.csv", f"name,deadline (ms),{title} (ms)\na,10,7\nb,20,-\n")
    assert run("solve", table, "--slot", "1ms", "--json").json["instance"]["min_gaps"] == [7, 0]


@pytest.mark.parametrize(
    ("arguments", "table", "message"),
    [
        (
            "--slot 1ms",
            "deadline (ms),min gap (ms)\n10,5\n10,12\n",
            "row 3, column 'min gap (ms)': the minimum gap, 12 ms, is above",
        ),
        ("--slot 1ms", "deadline (ms),min gap\n10,5\n", "column 'min gap' has no unit"),
        ("--slot 3ms --exact", TICKS, "no whole number of slots of 3 ms gives keypad its period, 20 ms"),
        ("--slot 9ms --tolerance 5%", TICKS, "gives keypad a gap from 19 ms to 21 ms"),
        ("--exact --min-gaps 1ms", TICKS, "not both"),
        ("--min-gaps 1ms,2ms", TICKS, "2 minimum gaps for 4 deadlines"),
        ("--min-gaps 3", TICKS, "the minimum gaps need a unit of time"),
        ("--min-gaps 15ms", TICKS, "loop has its minimum gap, 15 ms, above its deadline, 10 ms"),
        ("--tolerance 10", TICKS, "--tolerance: '10' and the deadlines must both be times"),
        ("--tolerance 200%", TICKS, "from 0 to 100"),
        ("", '{"deadlines": [4], "min_gap": 2}', "did you mean 'min_gaps'"),
    ],
)
def test_doubtful_gaps_are_refused(run, arguments, table, message):
    code, _, err = run("plan", "-", *arguments.split(), stdin=table)
    assert code == 2 and message in err


def test_a_second_tolerance_replaces_the_first(run):
    run("plan", write("t.csv", TICKS), "--slot", "1ms", "--tolerance", "10%", "-o", "r.json")
    instance = run("plan", "r.json", "--tolerance", "20%", "--json").json["instance"]
    assert (instance["min_gaps"], instance["deadlines"]) == ([16, 24, 8, 48], [24, 36, 12, 72])


def test_a_column_of_tolerances_is_not_dropped_in_silence(run):
    assert "not used: 'jitter'" in run("plan", "-", stdin="name,period (ms),jitter\na,10,5%\n").err


@pytest.mark.parametrize("slot", ["5ms", "max"])
@pytest.mark.parametrize("bounds", ["--tolerance 10%", "--min-gaps 95ms,320ms,6d"])
def test_periods_move_inside_their_windows_where_no_cycle_is_short_enough(run, bounds, slot):
    arguments = ["100ms", "335ms", "1wk", "--durations", "5ms", *bounds.split()]
    code, out, _ = run("plan", *arguments, "--slot", slot, "--time-limit", "4", "-o", "r.json")
    assert code == 0 and (slot == "max" or "the periods are moved inside their windows" in out)
    assert run("check", "r.json").code == run("plan", "r.json", "--slot", "1ms").code == 0
    run("plan", *arguments, "--slot", "5ms", "-o", "r.csv")
    assert run("check", *arguments, "--slot", "5ms", "--schedule", "r.csv").code == 0


def test_a_short_gap_of_a_slow_task_is_shown_in_a_unit_that_suits_it(run):
    out = run("plan", "1s", "1d", "--slot", "500ms", "--max-length", "100").out
    assert "1 d" in out and "50 s" in out and "0.000" not in out


def test_solve_points_to_plan_only_when_a_timed_table_is_heavily_over_served(run):
    assert run("solve", write("t.csv", TICKS), "--slot", "1ms").err.count("kvisits plan") == 1
    for arguments in ["t.csv", "--slot", "1ms", "--exact"], ["4", "400"], ["2ms", "2ms", "--slot", "1ms"]:
        assert run("solve", *arguments).err == ""


def test_the_longest_slot_with_exact_periods_and_the_plan_at_it(run):
    assert "20 s, the longest that works" not in run("solve", write("t.csv", JOBS), "--slot", "max").out
    assert "the longest that works" in run("solve", "t.csv", "--exact", "--slot", "max").out
    assert (
        run("plan", "t.csv", "--exact", "--slot", "max", "--json").json["instance"]["timing"]["slot"]
        == "20 s"
    )


@pytest.mark.parametrize(
    ("table", "options"), [(TICKS, []), (BEACON, []), (PRIMES, ["--exact"]), (WINDOWS, [])]
)
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_an_export_passes_its_audit(run, table, options, suffix):
    options = [*options, "--slot", {TICKS: "1ms", BEACON: "100ms", PRIMES: "3s", WINDOWS: "3ms"}[table]]
    assert run("plan", write("t.csv", table), *options, "-o", f"out.{suffix}").code == 0
    assert run("check", "t.csv", *options, "--schedule", f"out.{suffix}").out.startswith("valid")


def test_exact_periods_are_exported_as_a_row_a_task(run):
    run("plan", write("t.csv", TICKS.replace("loop", "=loop")), "--slot", "2ms", "-o", "out.csv")
    offsets = run("plan", "t.csv", "--slot", "2ms", "--json").json["offsets"]
    rows = zip(["keypad,20", "screen,30", "'=loop,10", "logger,60"], offsets, strict=True)
    lines = [f"{row},{2 * offset}" for row, offset in rows]
    assert Path("out.csv").read_text().splitlines() == ["name,period (ms),offset (ms)", *lines]


def test_offsets_alone_need_the_new_format(run):
    found = run("plan", write("t.csv", PRIMES), "--json", "-o", "r.json").json
    assert (found["schedule"], found["format_version"]) == (None, 2)
    assert run("check", "r.json").code == 0
    found["offsets"][4] = found["offsets"][3]
    assert "starts during a visit of job" in run("check", "-", stdin=json.dumps(found)).out


@pytest.mark.parametrize(
    "periods",
    [[8, 12, 24, 8], [8 * 101, 8 * 103, 8 * 3, 8], [8 * 10**9 + 8, 8 * 10**9, 8 * 10**9 - 8, 8 * 997]],
)
def test_the_header_gives_each_slot_its_task(run, periods):
    names, durations = (
        ["Motor Öl", "motor-ol", "温度", "2"],
        [1, 1, 1, 1] if periods[0] == 8 else [3, 2, 2, 1],
    )
    tasks = json.dumps({"deadlines": periods, "durations": durations, "names": names})
    offsets = run("solve", "-", "--exact", "--json", "-o", "bus.h", stdin=tasks).json["offsets"]
    assert ("bus_schedule" in Path("bus.h").read_text()) == (periods[0] == 8)
    first, *lines = compiled(
        """printf("%d %d %d %d\\n", BUS_TASK_MOTOR_OL, BUS_TASK_MOTOR_OL_1, BUS_TASK_2, BUS_TASK_2_3);
        for (uint64_t slot = 0; slot < 2000; ++slot) printf("%d %d\\n", bus_task(slot), bus_starts(0, slot));
        """
    )
    assert first == "0 1 2 3"
    for slot, line in enumerate(lines):
        holders = [task for task in range(4) if (slot - offsets[task]) % periods[task] < durations[task]]
        assert line == f"{[*holders, -1][0]} {int(slot % periods[0] == offsets[0])}"
    assert len(lines) == 2000


@pytest.mark.parametrize(
    ("arguments", "listed"),
    [
        ("plan 4 9 25", False),
        ("plan 7 11 30 --durations 3,2,1", False),
        ("solve 9 9 -k 3 --durations 3,2", False),
        ("plan 101 233 12007 --durations 3,2,5", True),
        ("solve 6000 9000 -k 3 --exact --durations 3,2", True),
    ],
)
def test_the_header_says_where_each_visit_starts(run, arguments, listed):
    found = run(*arguments.split(), "--json", "-o", "bus.h").json
    slots, instance = found["schedule"], found["instance"]
    assert ("bus_schedule" not in Path("bus.h").read_text()) == listed
    lines = compiled(
        """for (uint64_t slot = 0; slot < 2 * BUS_SLOTS; ++slot) {
            printf("%d", bus_task(slot));
            for (int task = 0; task < BUS_TASKS; ++task) if (bus_starts(task, slot)) printf(" %d", task);
            puts("");
        }"""
    )
    expected, durations = [], instance.get("durations", [1] * 3)
    while len(expected) < len(slots):
        task = slots[len(expected)]
        expected += ["-1"] if task < 0 else [f"{task} {task}"] + [f"{task}"] * (durations[task] - 1)
    assert lines == expected + (["-1"] * len(slots) if instance["visits"] else expected)


def test_a_picture_shows_idle_time_and_windows(run):
    assert run("plan", 30, 70, 110, "--durations", 7, "--tolerance", "25%", "-o", "t.svg").code == 0
    assert all(text in Path("t.svg").read_text() for text in (">idle<", "of the time", "allowed window"))


def test_explain_keeps_the_min_gaps(run):
    found = run("explain", "3", "7", "21", "--exact", "--json").json
    assert (found["conflict"]["tasks"], found["stretch"]["factor"]) == ([0, 1], "8/7")
    for repair in found["repairs"]:
        task, least = repair["task"], repair["deadline"]
        for deadline in [least - 1, least] if least else [12]:
            deadlines = [deadline if i == task else d for i, d in enumerate([3, 7, 21])]
            assert brute.spaced_feasible(deadlines, None, [1] * 3, [3, 7, 21]) == (deadline == least)
    room = run("explain", "5", "9", "--min-gaps", "4,2", "--json").json
    assert [least["deadline"] for least in room["tightest"]] == [4, 2]


def test_running_out_of_time_on_a_huge_table_is_no_crash():
    arguments = "solve 14 47 5000000 --min-gaps 13,43,4000000 --method routing --time-limit 0.3"
    command = f"import kvisits.cli; kvisits.cli.main({arguments.split()})"
    for program in ["-m", "kvisits", *arguments.split()], ["-c", command]:
        done = subprocess.run([sys.executable, *program], capture_output=True, text=True)
        assert (done.returncode, done.stdout.partition(":")[0]) in [(3, "unknown"), (0, "feasible")]


def test_a_batch_takes_min_gaps(run):
    lines = "".join(
        json.dumps({"deadlines": [2, 3], **more}) + "\n"
        for more in ({"min_gaps": [2, 3]}, {}, {"min-gap": 2})
    )
    records = [json.loads(line) for line in run("batch", "-", "--workers", "1", stdin=lines).out.splitlines()]
    assert [record["status"] for record in records] == ["infeasible", "feasible", "error"]
    exact = run("batch", "-", "--exact", "--workers", "1", stdin='{"deadlines": [2, 4]}').json
    assert (exact["offsets"], exact["format_version"]) == ([0, 1], 2)
