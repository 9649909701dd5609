import csv
import json
import subprocess
from pathlib import Path

import pytest

JOBS = "job,period (ms),duration (us)\nkeys,10,150\nscreen,10,700\nlog,20,333.5\nled,5,20\n"


def test_the_peaks_before_and_after_are_reported_with_the_bound(run):
    code, out, err = run("stagger", 2, 2, 3, 4, 4)
    assert (code, err) == (0, "")
    assert out.startswith("feasible: the busiest tick has 3 tasks, the least possible\n")
    assert "before:   5, with all offsets 0\npeak:     3\nbound:    3, which the peak meets" in out


def test_durations_are_added_up_without_rounding(run):
    Path("jobs.csv").write_text(JOBS)
    out = run("stagger", "jobs.csv").out
    assert "slot:     5 ms, chosen" in out and "before:   1203.5 us" in out and "peak:     720 us" in out
    found = run("stagger", "jobs.csv", "--slot", "1ms", "--json").json
    assert (found["peak"], found["bound"], found["load_unit"]) == (1400, 1400, "0.0000005 s")
    assert run("stagger", "jobs.csv", "--by", "count", "--json").json["peak"] == 3


def test_a_tick_that_overflows_gets_a_note(run):
    assert "more than its 1 ms of work" in run("stagger", "1ms", "2ms", "--durations", "600us").err


def test_loads_come_from_a_flag_a_column_or_json(run):
    expected = run("stagger", 2, 2, 2, "--loads", "5,3,2", "--json").json
    for text in "period,weight\n2,5\n2,3\n2,2\n", '{"periods": [2, 2, 2], "loads": [5, 3, 2]}':
        found = run("stagger", "--json", stdin=text).json
        assert (found["peak"], found["loads"]) == (expected["peak"], expected["loads"]) == (5, [5, 3, 2])


def test_a_saved_result_is_checked_and_an_altered_one_rejected(run):
    Path("jobs.csv").write_text(JOBS)
    run("stagger", "jobs.csv", "-o", "r.json")
    saved = json.loads(Path("r.json").read_text())
    assert (saved["format_version"], saved["schedule"], saved["peak_at_zero"]) == (2, None, 2407)
    assert run("check", "r.json").code == 0
    assert run("stagger", "r.json", "--json").json["load_unit"] == saved["load_unit"]
    assert "is no schedule" in run("check", "jobs.csv", "--slot", "5ms", "--schedule", "r.json").err
    for change, code in (
        ({"peak": 700}, 1),
        ({"offsets": [0] * 4}, 1),
        ({"peak": "3"}, 2),
        ({"loads": None}, 2),
    ):
        Path("r.json").write_text(json.dumps(saved | change))
        assert run("check", "r.json").code == code


def test_the_table_and_the_header_hold_the_offsets(run):
    Path("jobs.csv").write_text(JOBS)
    arguments = "stagger", "jobs.csv", "--slot", "1ms", "--workers", 1, "--json", "-o"
    offsets = run(*arguments, "out.csv").json["offsets"]
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [int(row["offset (ms)"]) for row in rows] == offsets
    run(*arguments, "jobs.h")
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "jobs.h"\nint main(void) {\n'
        "for (int task = 0; task < JOBS_TASKS; ++task) { int tick = 0;\n"
        'while (!jobs_starts(task, tick)) ++tick;\nprintf("%d ", tick); } return 0; }\n'
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c", "-o", "main"], check=True)
    assert list(map(int, subprocess.check_output("./main").split())) == offsets


@pytest.mark.parametrize(
    ("periods", "shown"), [((2, 2, 3), "the cycle of 6"), ((10**7, 10**7 + 1), "busiest of")]
)
def test_the_picture_shows_before_and_after(run, periods, shown):
    run("stagger", *periods, "-o", "loads.svg")
    picture = Path("loads.svg").read_text()
    assert f"All offsets 0: a peak of {len(periods)}" in picture and "Staggered: a peak of 2" in picture
    assert shown in picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("2 4 --by duration", "have no durations"),
        ("2 4 --by size", "by count or by duration"),
        ("2 4 --loads 1,2,3", "3 loads for 2 periods"),
        ("2 4 --loads 1ms", "give times as --durations"),
        ("2 4 --loads 1 --by count", "excludes"),
        ("10ms 15ms --slot 10ms", "no whole number of slots"),
        ("2 4 -o out.dbc", "must come from a DBC"),
        ("2 4 -o out.ldf", "cannot share a slot"),
    ],
)
def test_bad_input_is_refused(run, arguments, message):
    code, out, err = run("stagger", *arguments.split())
    assert (code, out) == (2, "") and message in err
