"""Waits, overlaps, senders, responses and ticks, as the command gives them."""

import json
from pathlib import Path

import pytest

from kvisits.io import load

SPILL = "name,period (ms),wcet (us)\nfast,1,300\nslow,10,1500\nmid,10,600\n"
FRAMES = "name,id,dlc,period (ms),sender\na1,0x100,8,2,A\nb1,0x101,8,2,B\na2,0x102,8,2,A\nb2,0x103,8,2,B\n"


def dbc(*frames, more=""):
    """Each frame is (identifier, bytes, sender, cycle time, start delay)."""
    lines = ['VERSION ""', "NS_ :", "BS_:", "BU_: A B C"]
    lines += [f"BO_ {own} F{own % 2**29}: {size} {sender}" for own, size, sender, *_ in frames] + [more]
    lines += [f'BA_DEF_ BO_ "GenMsg{name}Time" INT 0 10000;' for name in ("Cycle", "StartDelay")]
    lines += [f'BA_DEF_DEF_ "GenMsg{name}Time" 0;' for name in ("Cycle", "StartDelay")]
    for own, _, _, *times in frames:
        lines += [
            f'BA_ "GenMsg{name}Time" BO_ {own} {time};'
            for name, time in zip(("Cycle", "StartDelay"), times, strict=False)
        ]
    Path("in.dbc").write_text("\n".join(lines) + "\n")
    return "in.dbc"


def responses(done):
    return [row["response"] and round(row["response"] * 1e6) for row in done.json["rows"]]


def test_a_task_that_ends_past_its_period_is_named(run):
    code, out, _ = run("stagger", "--slot", "1ms", "--by", "wait", "-o", "r.json", stdin=SPILL)
    assert code == 0 and "over period is 0.8, the least possible at a tick of 1 ms" in out
    assert "fast waits 800 us" in out and "fast ends 100 us past its period" in out
    saved = json.loads(Path("r.json").read_text())
    assert (saved["format_version"], saved["rows"][0]["wait"], saved["queue"]["waits"][0]) == (3, 0.0008, 0.8)
    assert run("check", "r.json").code == 0 and load("r.json").rows == saved["rows"]
    for change, code in (
        ({"waits": [0.7, 0, 0]}, 1),
        ({"waits": "x"}, 2),
        ({"by": "load"}, 1),
        ({"clocks": [0]}, 1),
    ):
        assert run("check", stdin=json.dumps(saved | {"queue": saved["queue"] | change})).code == code


def test_the_tick_for_waits_is_as_fine_as_the_durations(run):
    out = run("stagger", "1h", "2h", "1d", "--durations", "40min,15min,5min", "--by", "wait").out
    assert out.startswith("feasible: no task waits") and "slot:     5 min, chosen" in out


def test_a_load_above_1_refutes_waits_and_not_overlaps(run):
    tasks = "1h", "1h", "1h", "--durations", "40min"
    done = run("stagger", *tasks, "--by", "wait", "-o", "no.json")
    assert done.code == 1 and "the load is 200%" in done.out and run("check", "no.json").code == 0
    assert "--by overlap" in run("stagger", *tasks).err
    assert (
        "at most 2 tasks run at once, the least"
        in run("stagger", *tasks, "--by", "overlap", "-o", "r.json").out
    )
    assert "run at once are 2" in run("check", "r.json").out


def test_a_long_hyperperiod_is_said_to_give_bounds(run):
    out = run("stagger", 997, 1009, 1013, 1019, 1021, "--durations", 50, "--by", "wait", "-o", "r.json").out
    assert "is at most 0.201" in out and "too long to walk" in out
    assert "at most" in run("check", "r.json").out and load("r.json").waits == (200,) * 5


@pytest.mark.parametrize(("by", "shown"), [("wait", "Greatest wait over period"), ("overlap", "a peak of 2")])
def test_each_measure_has_its_picture_and_its_resources(run, by, shown):
    run("stagger", "--by", by, "-o", "p.svg", stdin=SPILL)
    assert shown in Path("p.svg").read_text()
    assert run("stagger", "--by", by, "--resources", 2, stdin=SPILL).out.count(" has ") == 2


def test_each_sender_is_staggered_on_its_own_clock(run):
    found = run("stagger", "--bitrate", "500k", "--json", "-o", "r.json", stdin=FRAMES)
    offsets = found.json["offsets"]
    assert offsets[0] != offsets[2] and offsets[1] != offsets[3] and found.json["format_version"] == 3
    assert responses(found) == [540, 810, 810, 540] and found.json["peak"] == 2
    assert run("check", "r.json").code == 0 and responses(run("stagger", "r.json", "--json")) == responses(
        found
    )
    counted = run("stagger", "--by", "count", "--json", "-o", "s.csv", stdin=FRAMES).json
    assert (counted["peak"], counted["bound"]) == (2, 2)
    assert (
        "2, in the busiest tick of 500 us, at the worst"
        in run("check", "--shared", "--schedule", "s.csv", stdin=FRAMES).out
    )


def test_one_clock_gives_the_least_peak_for_all_frames_together(run):
    found = run("stagger", "--bitrate", "500k", "--one-clock", "--json", stdin=FRAMES)
    assert (found.json["peak"], found.json["format_version"]) == (1, 2) and "one clock" in found.err
    assert responses(found) == [540, 540, 540, 270]


def test_without_senders_the_responses_hold_for_any(run):
    table = "".join(line.rpartition(",")[0] + "\n" for line in FRAMES.splitlines())
    assert responses(run("stagger", "--bitrate", "500k", "--json", stdin=table)) == [540, 810, 1080, 1080]
    assert "the responses ignore the offsets" in run("stagger", "--bitrate", "500k", stdin=table).out
    assert "or --one-clock" in run("stagger", "--bitrate", "500k", "--by", "response", stdin=table).err


@pytest.mark.parametrize(
    "table", [FRAMES.replace("0x101", "0x100"), FRAMES.replace("0x101", "tbd"), FRAMES.replace("id", "x")]
)
def test_responses_need_identifiers(run, table):
    done = run("stagger", "--bitrate", "500k", "--json", stdin=table)
    assert "need an identifier" in done.err and "response" not in done.json["rows"][0]
    assert run("check", "--bitrate", "500k", stdin=table).code == 3


def test_frames_with_several_senders_or_none_are_said_to_be_taken_so(run):
    frames = (1, 8, "A", 10), (2, 8, "A", 10), (3, 8, "Vector__XXX", 10), (4, 8, "Vector__XXX", 10)
    out = run("stagger", dbc(*frames, more="BO_TX_BU_ 2 : B,A;")).out
    assert "2 frames without a sender" in run("stagger", "in.dbc", "--json").err
    assert (
        "has 3 tasks" in out and "1 frame with several senders" in out and "2 frames without a sender" in out
    )


def test_an_extended_identifier_is_compared_by_its_first_11_bits(run):
    extended = 1 << 31 | 1 << 18
    name = dbc((2, 0, "A", 10), (extended, 0, "B", 10), (1, 0, "C", 10), (3, 0, "Vector__XXX", 10))
    assert responses(run("check", name, "--bitrate", "1M", "--json")) == [245, 190, 135, 245]


def test_event_frames_block(run):
    name = dbc((2, 1, "A", 10), (1, 8, "B"))
    assert responses(run("check", name, "--bitrate", "1M", "--json")) == [200]
    assert "event frames count only as blocking, for 135 us" in run("stagger", name, "--bitrate", "1M").out
    for size, took in (8, 200), (2, 140), ("?", 200):
        table = f"name,id,dlc,period (ms)\na,2,1,10\nb,1,{size},event\nheading,,,\n"
        assert responses(run("check", "--bitrate", "1M", "--json", stdin=table)) == [took]


def test_an_event_has_its_length_code_beside_a_heading(run):
    table = "name,id,dlc,period (ms)\na,2,8,10\nheading,,,\nb,1,15,event\n"
    assert responses(run("check", "--bitrate", "1M", "--bus", "can-fd", "--json", stdin=table)) == [147 + 712]


def test_a_transport_message_gets_no_bound(run):
    table = "name,id,frame format,bytes,period (ms),sender\n"
    table += "a,0x0CF00400,J1939,8,10,A\nb,0x18FEE300,J1939,34,5000,A\n"
    done = run("check", "--bitrate", "250k", "--json", stdin=table)
    assert done.code == 3 and responses(done) == [1280, None]
    assert "transport messages" in run("stagger", "--bitrate", "250k", stdin=table).out


def test_check_tells_on_time_from_late_from_unproved(run):
    burst = [(own, 8, "A", 20, 0) for own in range(1, 9)]
    late = run("check", dbc(*burst, (9, 8, "B", 2)), "--bitrate", "500k")
    assert late.code == 1 and "F9 can take 2.43 ms, and its period is 2 ms" in late.out
    assert run("check", "in.dbc", "--bitrate", "50k").out.startswith("invalid: the bus load is 243%")
    assert (
        "every frame is proved on time" in run("stagger", "in.dbc", "--bitrate", "500k", "-o", "out.dbc").out
    )
    assert run("check", "out.dbc", "--bitrate", "500k").code == 0
    nameless = [(own, 8, "Vector__XXX", 20, 2 * own) for own in range(1, 10)]
    unproved = run("check", dbc(*nameless, (10, 8, "B", 2)), "--bitrate", "500k")
    assert unproved.code == 3 and "not proved on time: F10; the others are" in unproved.out
    assert run("check", "in.dbc", "--bitrate", "500k", "--one-clock").code == 0
    assert "give --bitrate" in run("check", "in.dbc").err


def test_check_takes_a_pin_as_an_offset(run):
    table = "id,dlc,period (ms),sender,offset (ms),fixed offset (ms)\n1,8,8,A,3,\n2,8,8,A,{},3\n3,8,2,A,1,\n"
    assert "can take" in run("check", "--bitrate", "160k", stdin=table.format("")).out
    assert "must start at 3 ms" in run("check", "--bitrate", "160k", stdin=table.format(0)).out


def test_an_event_on_another_bus_shows_no_miss(run):
    table = "id,dlc,period (ms),resource\n9,1,1,X\n9,1,2,Y\n5,8,,Y\n"
    assert run("check", "--bitrate", "125k", stdin=table).code == 3


def test_an_event_blocks_for_what_its_row_says(run):
    for cells, took in ("1 byte,", 65), ("64,", 712), ("1,900", 900):
        table = f"id,period (ms),dlc,duration (us)\n2,10,1,1\n1,,{cells}\n"
        assert responses(run("check", "--bitrate", "1M", "--json", stdin=table)) == [65 + took]


def test_a_start_delay_is_no_longer_than_it_need_be(run):
    name = dbc((1, 8, "A", 10), (2, 8, "A", 9000), (3, 8, "B", 9000), (4, 8, "C", 50, 7))
    offsets = run("stagger", name, "--bitrate", "500k", "--json").json["offsets"]
    assert max(offsets[:2]) < 10 and offsets[2:] == [0, 7]


def test_verdicts_name_rounded_periods_and_late_frames(run):
    rounded = "14ms", "14ms", "--slot", "10ms", "--by", "wait", "--durations"
    assert "at the rounded periods is 120%" in run("stagger", *rounded, "6ms").out
    assert "the periods as rounded" in run("stagger", *rounded, "4ms").out
    run("stagger", dbc((1, 8, "A", 50), (2, 8, "B", 2)), "--bitrate", "125k", "-o", "r.json")
    assert "1 of the frames may be late" in run("check", "r.json").out


def test_frames_keep_their_pins_offsets_and_buses(run):
    table = "id,dlc,period (ms),sender,fixed offset (ms),offset (ms),resource\n"
    table += "1,8,4,A,3,,X\n2,8,4,A,,7,X\n3,8,4,A,,,\n1,8,4,B,,,Y\n"
    found = run("stagger", "--bitrate", "500k", "--keep", "--json", stdin=table).json
    assert found["offsets"][:2] == [3, 7] and found["resources"] == list("XXYY") and found["moved"] == []


@pytest.mark.parametrize(
    ("periods", "tick"),
    [
        (["30min"] * 3, "10 min"),
        (["1d"] * 4, "6 h"),
        (["1s"] * 7, "100 ms"),
        (["1h"], "1 h"),
        (["1h", "1h", "2h"], "1 h"),
    ],
)
def test_the_default_tick_is_split_only_if_no_task_has_a_choice(run, periods, tick):
    assert f"the least possible at a tick of {tick}\n" in run("stagger", *periods).out


def test_a_finer_tick_that_does_better_gets_a_note(run):
    tasks = "5min", "5min", "5min", "1d"
    assert "--slot 1min does better, with a peak of 1" in run("stagger", *tasks).err
    assert (
        run("stagger", *tasks, "--slot", "1min").err
        == run("stagger", "2min", "4min", "6min", "3min", "--loads", "9,0,0,0").err
        == ""
    )
    assert "--by wait" in run("stagger", *tasks, "--durations", "10s,10s,10s,2h").err


def test_a_period_is_rounded_to_the_nearest_tick(run):
    done = run("stagger", "0.25s", "1.1s", "1.3s", "--slot", "1/512 s", "--json", "-o", "r.json")
    assert (
        done.json["instance"]["deadlines"] == [128, 563, 666] and "task 1 from 1.1 s to 563 ticks" in done.err
    )
    assert run("check", "r.json").code == 0
    assert run("stagger", "--slot", "2ms", stdin="period,fixed offset\n5ms,2ms\n").code == 2
