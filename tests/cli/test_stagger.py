import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest

from kvisits.periodic.spreading import Spreading
from tests.compiling import compiled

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
    assert "give --shared" in run("check", "jobs.csv", "--slot", "5ms", "--schedule", "r.json").err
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
    lines = compiled(
        "for (int task = 0; task < JOBS_TASKS; ++task) { int tick = 0;\n"
        'while (!jobs_starts(task, tick)) ++tick;\nprintf("%d\\n", tick); }',
        '#include "jobs.h"',
    )
    assert list(map(int, lines)) == offsets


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
        ("2 4 --by size", "is none of count, duration, wait"),
        ("2 4 --loads 1,2,3", "3 loads for 2 periods"),
        ("2 4 --loads 1ms", "give times as --durations"),
        ("2 4 --loads 1 --by count", "excludes"),
        ("5ms 15ms --slot 10ms", "shorter than one slot"),
        ("2 4 -o out.dbc", "must come from a DBC"),
        ("2 4 -o out.ldf", "cannot share a slot"),
    ],
)
def test_bad_input_is_refused(run, arguments, message):
    code, out, err = run("stagger", *arguments.split())
    assert (code, out) == (2, "") and message in err


def test_before_is_the_peak_at_the_offsets_in_use(run):
    rng = random.Random(3)
    for _ in range(40):
        periods = rng.choices([2, 3, 4, 6, 12], k=rng.randint(2, 6))
        rows = [(p, rng.choice(["", rng.randrange(2 * p)]), rng.randint(1, 5)) for p in periods] + [(4, 1, 1)]
        table = "period,offset,load\n" + "".join(f"{p},{o},{load}\n" for p, o, load in rows)
        peak = max(sum(load for p, o, load in rows if (tick - (o or 0)) % p == 0) for tick in range(12))
        assert run("stagger", "--json", stdin=table).json["before"] == peak
    assert f"before:   {peak}, with the offsets in use" in run("stagger", "-o", "r.json", stdin=table).out
    assert run("check", "r.json").code == 0
    false = json.loads(Path("r.json").read_text()) | {"before": peak + 1}
    assert "do not have a peak of" in run("check", stdin=json.dumps(false)).out


def test_start_delays_are_the_offsets_in_use(run, examples):
    first = run("stagger", "vehicle.dbc", "-o", "out.dbc", "--json").json
    again = run("stagger", "out.dbc", "--json", "-o", "out.svg").json
    assert (again["before"], again["instance"]["offsets_in_use"]) == (first["peak"], first["offsets"])
    assert "The offsets in use: a peak of" in Path("out.svg").read_text()
    assert "offsets in use changed; --keep holds them" in run("plan", "out.dbc").err


def test_offsets_in_use_that_beat_those_found_get_a_note(run, monkeypatch):
    monkeypatch.setattr(Spreading, "result", lambda _: (np.zeros(2, np.int64), 2, 1, "greedy"))
    assert "lower peak than those found" in run("stagger", stdin="period,offset\n2,0\n2,1\n").err


def test_offsets_inside_a_tick_get_a_note(run):
    table = "period (ms),start delay (ms)\n10,0\n10,2.5\n20,\n"
    done = run("stagger", stdin=table)
    assert "3, with the offsets in use, rounded down to ticks, and 0 for 1 task without one" in done.out
    assert "--slot 2.5ms tells them apart" in done.err
    assert run("stagger", "--slot", "2.5ms", stdin=table).err == ""


@pytest.mark.parametrize(
    "table",
    [
        "name,period (ms),offset\na,10,3\nb,10,4\n",
        "name,period,offset (ms)\na,10,0\nb,10,5\n",
        "name,period,offset\na,10,-40\nb,10,0.5\n",
        "name,period (ms),offset (degC)\na,10,3\nb,10,4\n",
        "message,signal,cycle time,offset\nm,a,10,1\nm,b,10,1\nn,c,10,2\n",
        "message,signal,cycle time (ms),offset (ms)\nm,a,10,1\nm,b,10,2\nn,c,10,2\n",
    ],
)
def test_an_offset_that_is_no_start_is_not_used(run, table):
    done = run("stagger", stdin=table)
    assert done.code == 0 and "with all offsets 0" in done.out and "not used: " in done.err
