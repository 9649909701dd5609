"""Systems from a table to every output, and back through an audit."""

import csv
import json
import random
import re
from pathlib import Path

import pytest

import kvisits
from tests.cli.test_plan import write
from tests.compiling import compiled

CHAIN = "name,period (ms),wcet (ms),after\nact,20,4,think\nthink,20,3,sense\nsense,20,2,\n"
BUSES = "bus,frame,period (ms)\nleft,Beat,10\nleft,Lamp,10\nright,Beat,10\nright,Horn,10\n"
VARYING = (
    "name,period (ms),wcet (ms),resource,fixed offset (ms),after\n"
    "read,7,1,A,5,\nsend,7,2,A,,carry\ncarry,7,2,B,,read\nother,10,1,A,,\nlate,14,3,B,24,\n"
)
HEAD = "name,period (ms),wcet (ms),"


def offsets(found):
    return {row["name"]: round(1000 * row["offset"]) for row in found["rows"]}


def test_a_chain_runs_back_to_back_in_its_own_order(run):
    found = run("plan", write("t.csv", CHAIN), "--json").json
    assert offsets(found) == {"sense": 0, "think": 2, "act": 5} and found["format_version"] == 3
    assert [row["latency"] for row in found["rows"]] == [0.009, 0.005, None]
    assert "the greatest latency is 9 ms, to the end of act" in run("plan", "t.csv").out
    assert "hold for first visits" in run("plan", write("u.csv", CHAIN.replace("act,20", "act,40"))).out


def test_the_slot_divides_a_pin_and_finds_a_narrow_range(run):
    table = HEAD + "fixed offset (ms),min offset (ms),max offset (ms)\na,10,2,2.5,,\nb,10,2,,6.1,6.2\n"
    rows = run("plan", write("t.csv", table), "--json").json["rows"]
    assert rows[0]["offset"] == 0.0025 and 0.0061 <= rows[1]["offset"] <= 0.0062


def test_a_column_that_may_hold_the_resources_is_offered(run):
    write("t.csv", HEAD + "port\na,10,7,tty0\nb,10,7,tty1\n")
    code, _, err = run("plan", "t.csv")
    assert code == 1 and "--column resource=port" in err
    rows = run("plan", "t.csv", "--column", "resource=port", "--json").json["rows"]
    assert [row["resource"] for row in rows] == ["tty0", "tty1"]


def test_each_bus_is_staggered_alone_and_a_name_may_repeat(run):
    tasks = write("t.csv", BUSES), "--slot", "5ms", "--column", "resource=bus"
    found = run("stagger", *tasks, "--json", "-o", "s.csv").json
    assert found["peak"] == 1 and [row["name"] for row in found["rows"]] == ["Beat", "Lamp", "Beat", "Horn"]
    assert run("check", *tasks, "--schedule", "s.csv", "--shared", "--json").json["peak"] == 1
    write("u.csv", BUSES.replace("left,Lamp", "right,Lamp"))
    assert run("stagger", "u.csv", *tasks[1:], "--keep", "s.csv", "--json").json["moved"] == [1]


def test_staggering_overloads_no_bus(run):
    frames = "--bus", "can", "--bitrate", "125k", "--resources", 2
    write("t.csv", "name,period (ms),dlc\na,2,8\nb,2,8\nc,2,8\n")
    assert run("stagger", "t.csv", *frames).code == 3
    assert (
        run("stagger", "t.csv", *frames[:-1], 1, "-o", "no.json").code == 1
        and run("check", "no.json").code == 0
    )
    write("s.csv", "name,resource,period (ms),offset (ms)\na,0,2,0\nb,0,2,1\nc,1,100,0\n")
    write("u.csv", "name,period (ms),dlc\na,2,8\nb,2,8\nc,100,8\n")
    assert "a bus load of 108%" in run("check", "u.csv", *frames, "--schedule", "s.csv", "--shared").out
    assert run("stagger", "u.csv", *frames, "--keep", "s.csv", "--json").json["bus_load"] < 0.6


@pytest.mark.parametrize(
    ("titles", "rows", "options", "message"),
    [
        ("after", "a,9,1,\nb,9,1,aa", [], "row 3, column 'after': no task is called 'aa': did you mean 'a'?"),
        ("after", "a,9,1,b\nb,9,1,a", [], "in a loop: a (row 2) after b (row 3) after a (row 2)"),
        ("after", "a,9,1,a", [], "in a loop"),
        ("within (ms)", "a,9,1,4", [], "row 2, column 'within (ms)': this limits a chain"),
        ("min offset (ms),max offset (ms)", "a,9,1,5,4", [], "a (row 2) cannot start"),
        ("min offset (ms),max offset (ms)", "a,9,1,4.2,4.8", ["--slot", "1ms"], "a (row 2) cannot start"),
        ("fixed offset (ms),max offset (ms)", "a,9,1,5,4", [], "a (row 2) cannot start"),
        ("fixed offset (ms)", "a,9,1,4.5", ["--slot", "1ms"], "the fixed offset of a (row 2), 4.5 ms"),
        ("fixed offset (ms)", "a,9,1,4", ["--slot", "2ms"], "the period of a (row 2), 9 ms"),
        ("fixed offset", "a,9,1,4", [], "column 'fixed offset' has no unit"),
        ("resource", "a,9,1,C", ["--resources", "A,B"], "a (row 2) runs on 'C'"),
        ("resource", "a,9,1,A|B", ["--resources", "1"], "name 2 resources"),
        ("resource", "a,9,1,A", ["--resources", "min"], "--resources min needs"),
        ("resource", "a,9,1,CAN1\nb,9,1,can1", [], "row 3, column 'resource': 'can1' and 'CAN1'"),
        ("resource", 'a,9,1,"A,B"', [], "join several by |"),
        ("resource", "a,9,1,A\na,9,1,A|B", [], "the name 'a' repeats"),
        ("resource", "a,9,1,A", ["--visits", "2"], "visit counts takes no column 'resource'"),
        ("resource", "a,9,1,A", ["--max-length", "9"], "takes no column 'resource'"),
        ("resource", "a,9,1,A", ["--slot", "max"], "takes no column 'resource'"),
        ("resource", "a,9,1,", ["--resources", "0"], "--resources: the number is 0"),
        ("resource", "a,9,1,", ["--keep"], "there are no offsets in use"),
    ],
)
def test_bad_systems_are_refused(run, titles, rows, options, message):
    code, _, err = run("plan", write("t.csv", f"{HEAD}{titles}\n{rows}\n"), *options)
    assert code == 2 and message in err


def test_other_questions_refuse_what_they_do_not_keep(run):
    assert "takes no column 'after'" in run("stagger", write("t.csv", CHAIN)).err
    assert "takes no column 'resource'" in run("cover", write("u.csv", "period,resource\n2,A\n")).err
    assert all(run(command, 2, 4, "--resources", "min").code == 2 for command in ("stagger", "explain"))


def test_a_new_frame_moves_no_start_delay(run, examples):
    run("stagger", "vehicle.dbc", "-o", "old.dbc")
    lines = Path("old.dbc").read_text().splitlines(keepends=True)
    last = max(index for index, line in enumerate(lines) if line.startswith('BA_ "GenMsgStartDelayTime"'))
    write("new.dbc", "".join(lines[:last] + lines[last + 1 :]))
    code, out, err = run("stagger", "--keep", "new.dbc", "-o", "out.dbc")
    assert code == 0 and "kept:     all 5 offsets in use" in out and "1 frame with only the default" in err
    assert set(lines) - set(Path("out.dbc").read_text().splitlines(keepends=True)) <= {lines[last]}
    assert run("check", "out.dbc", "--shared").code == 0


@pytest.mark.parametrize("old", ["old.json", "old.csv"])
def test_kept_offsets_stay_or_are_listed(run, old):
    table = HEAD + "fixed offset (ms)\na,10,2,\nb,10,2,\nc,10,2,\n"
    before = offsets(run("plan", write("t.csv", table), "--resources", "X,Y", "--json", "-o", old).json)
    write("u.csv", table + "d,10,2,\n")
    found = run("plan", "u.csv", "--keep", old, "--resources", 2, "--json").json
    assert found["moved"] == [] and before.items() <= offsets(found).items()
    write("u.csv", table + f"d,10,2,{before['b']}\n")
    out = run("plan", "--keep", old, "u.csv").out
    assert re.search(r"kept: +\d of 3 offsets in use; moved: .*b", out) and "moved from" in out


def test_without_keep_a_note_counts_the_changes(run):
    write("t.csv", HEAD + "offset (ms)\na,10,1,7\nb,10,1,\n")
    assert "1 of 1 offset in use changed; --keep holds them" in run("plan", "t.csv").err
    assert offsets(run("plan", "t.csv", "--keep", "--json").json)["a"] == 7


def test_an_audit_names_each_broken_constraint(run, examples):
    run("plan", "drive.csv", "-o", "good.csv")
    rows = {row["name"]: row for row in csv.DictReader(Path("good.csv").read_text().splitlines())}
    for name, title, cell, message in [
        ("can_send", "offset (us)", 9025, "can_send starts at 9025 us, and must start at 4000 us"),
        ("pwm", "offset (us)", 900, "pwm ends 950 us after its chain starts, and may take 300 us"),
        ("speed_loop", "offset (us)", 0, "speed_loop starts at 0 us, and encoder ends at"),
        ("display", "resource", "fast", "display is on fast, and may use only slow"),
        ("buttons", "period (us)", 20000, "buttons is due at"),
    ]:
        altered = rows | {name: rows[name] | {title: cell}}
        write(
            "bad.csv",
            "\n".join(",".join(map(str, row)) for row in [rows[name], *map(dict.values, altered.values())]),
        )
        code, out, _ = run("check", "drive.csv", "--schedule", "bad.csv")
        assert code == 1 and message in out


def test_a_table_of_slots_is_audited_by_resource(run):
    tasks = write("t.csv", "name,period,resource,after\na,2,A,\nb,2,B,a\n")
    table = "resource,slot,task\nA,1,a\nA,2,\nB,1,{}\nB,2,{}\n"
    assert run("check", tasks, "--schedule", write("s.csv", table.format("", "b"))).code == 0
    assert (
        "b starts at 0, and a ends at 1"
        in run("check", tasks, "--schedule", write("s.csv", table.format("b", ""))).out
    )


def test_a_table_on_two_resources_is_none_for_one(run):
    run("plan", 10, 10, "--durations", 6, "--resources", 2, "-o", "two.json")
    assert run("check", 10, 10, "--durations", 6, "--schedule", "two.json").code == 2
    assert run("check", 10, 10, "--durations", 6, "--resources", 2, "--schedule", "two.json").code == 0


def test_a_log_is_not_said_to_keep_the_fixed_offsets(run):
    write("t.csv", HEAD + "fixed offset (ms)\na,10,1,0\n")
    code, out, err = run("check", "t.csv", "--trace", write("log.csv", "time (ms),task\n3,a\n13,a\n"))
    assert code == 0 and "fixed offset" not in out and "are not checked" in err


@pytest.mark.parametrize("options", [[], ["--tolerance", "10%"]])
def test_the_header_starts_each_task_where_the_csv_does(run, options):
    for name in "bus.h", "s.csv":
        assert (
            run("plan", write("t.csv", VARYING), *options, "--slot", "1ms", "--workers", 1, "-o", name).code
            == 0
        )
    starts = {
        f"{row['resource']} {row['name']} {slot}"
        for row in csv.DictReader(Path("s.csv").read_text().splitlines())
        for slot in range(int(row["offset (ms)"]), 300, int(row["period (ms)"]))
    }
    loops = (
        f"for (int slot = 0; slot < 300; ++slot) for (int task = 0; task < BUS_ON_{own}_TASKS; ++task) "
        f"if ({on}_starts(task, slot) && {on}_task(slot) == task) "
        f'printf("%s %s %d\\n", bus_resource_name(BUS_RESOURCE_{own}), {on}_name(task), slot);'
        for own, on in (("A", "bus_on_a"), ("B", "bus_on_b"))
    )
    assert set(compiled("\n".join(loops))) == starts and "B late 24" in starts and "B late 10" not in starts
    assert run("check", "t.csv", *options, "--schedule", "s.csv").code == 0


def test_one_pin_does_not_make_a_plan_wasteful():
    rows = [{"period": 10, "fixed offset": 3}, {"period": 33}, {"period": 47}]
    result = kvisits.plan(rows)
    visits = [
        list(result.schedule).count(task) * rows[task]["period"] / len(result.schedule) for task in range(3)
    ]
    assert result.offsets[0] == 3 and max(visits) < 1.1


def test_random_timed_tables_come_back_through_every_file(run):
    source, planned = random.Random(0), 0
    for _ in range(25):
        lines = [HEAD + "resource,fixed offset (ms),after"]
        for task in range(source.randint(2, 6)):
            pin, after = (
                source.choice(["", "", source.randint(0, 30)]),
                source.choice(["", "", "t0"]) * bool(task),
            )
            cells = (
                source.choice([10, 20, 33, 100]),
                source.choice([0.25, 0.5, 1]),
                source.choice(["A", "B", "A|B"]),
            )
            lines.append(",".join(map(str, [f"t{task}", *cells, pin, after])))
        code = run("plan", write("t.csv", "\n".join(lines)), "-o", "r.json", "--workers", 1).code
        assert code in (0, 1) and run("check", "r.json").code in (0, 3 * code), lines
        if code == 0:
            planned += 1
            assert run("plan", "r.json", "-o", "r.csv").code == 0
            for saved in "r.json", "r.csv":
                assert run("check", "t.csv", "--schedule", saved).code == 0, lines
                assert run("plan", "t.csv", "--keep", saved).code == 0, lines
    assert planned > 10


def test_the_chart_has_a_lane_for_each_resource_with_names_and_latencies(run, examples):
    run("plan", "drive.csv", "-o", "t.svg")
    texts = set(re.findall(r">([^<>]+)</text>", Path("t.svg").read_text()))
    assert {"fast", "slow", "current_loop", "temperature", "250 us", "time (ms)", "fixed offset"} <= texts


def test_an_older_file_keeps_its_own_keys(run):
    saved = run("solve", 2, 4, "--json").json
    saved["instance"] |= {"resources": "lab 3", "after": "lunch"}
    assert run("check", write("r.json", json.dumps(saved))).code == 0


def test_a_batch_takes_systems(run):
    lines = '{"deadlines": [1, 2, 2], "resources": 2}\n{"deadlines": [1, 2, 2]}\n'
    assert [
        json.loads(own)["status"] for own in run("batch", "-", "--workers", 1, stdin=lines).out.splitlines()
    ] == ["feasible", "infeasible"]


def test_kept_tasks_keep_their_periods_beside_one_that_clashes(run):
    write("t.csv", "name,period,duration,offset\na,8,2,0\nb,8,2,2\nd,7,1,\n")
    for command in "plan", "solve":
        rows = run(command, "t.csv", "--keep", "-o", "r.json") and kvisits.io.load("r.json").rows
        assert [(row["period"], row["offset"]) for row in rows[:2]] == [(8, 0), (8, 2)]


def test_a_kept_offset_past_its_period_passes_the_audit(run):
    write("old.csv", "name,period,offset\na,20,16\nb,20,23\n")
    for tasks, keep in (write("t.csv", "name,period\na,5\nb,20\n"), ["old.csv"]), ("old.csv", []):
        assert run("plan", tasks, "--keep", *keep, "-o", "s.csv", "--json").json["moved"] == []
        assert run("check", tasks, "--schedule", "s.csv").code == 0


@pytest.mark.parametrize("key", ['"fixed_offsets_ms": [1, 1, null]', '"fixedOffset": ["1 ms", "1 ms", null]'])
def test_json_keys_of_systems_may_be_spelt_otherwise(run, key):
    code, out, err = run("solve", stdin=f'{{"deadlines_ms": [4, 4, 4], "slot": "1ms", {key}}}')
    assert (code == 1 and "task 0 and task 1 cannot be placed" in out) or (
        code == 2 and "did you mean" in err
    )


def test_an_audit_compares_a_cycle_with_the_offsets_beside_it(run):
    saved = run("plan", write("t.csv", "name,period,duration,fixed offset\na,8,2,0\nb,7,2,\n"), "--json").json
    saved["schedule"] = saved["schedule"][-2:] + saved["schedule"][:-2]
    assert run("check", "t.csv", "--schedule", write("r.json", json.dumps(saved))).code == 1


def test_an_ldf_keeps_a_chain_or_is_refused(run, examples):
    table = "frame,period (ms),after,within (ms)\nSwitches,{},WindowState,100\n"
    table += "WindowState,40,MirrorState,\nMirrorState,80,,\n"
    assert run("plan", write("t.csv", table.format(80)), "--bus", "door.ldf", "-o", "n.ldf").code == 0
    assert run("check", "t.csv", "--schedule", "n.ldf", "--table", "Planned").code == 0
    assert (
        "out of order"
        in run("plan", write("t.csv", table.format(20)), "--bus", "door.ldf", "-o", "m.ldf").err
    )


@pytest.mark.parametrize(("second", "said"), [("B", True), ("A", False)])
def test_a_chain_between_resources_says_that_it_assumes_one_clock(run, second, said):
    table = f"name,period,resource,after\nread,4,A,\nsend,4,{second},read\nlog,4,B,\n"
    for command in "plan", "solve":
        assert ("clock:    one for all resources" in run(command, stdin=table).out) == said


def test_keeping_a_plan_says_when_its_slot_changes(run):
    table = "name,period (ms),duration (ms)\na,10,2\nb,20,4\n"
    assert run("plan", "--output", "old.json", stdin=table).code == 0
    assert "the slot was" not in run("plan", "-", "--keep", "old.json", stdin=table).err
    grown = table + "c,20,0.5\n"
    assert "the slot was 2 ms and is now 0.5 ms" in run("plan", "-", "--keep", "old.json", stdin=grown).err
    assert "the slot was" not in run("plan", "-", "--keep", "old.json", "--slot", "1ms", stdin=grown).err
