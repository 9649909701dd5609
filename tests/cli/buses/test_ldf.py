import re
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import ldfparser
import pytest

from kvisits.io import audit_schedule, read_schedule, read_tasks

pytestmark = pytest.mark.usefixtures("examples")

PLAN = "plan", "door-frames.csv", "--bus", "in.ldf", "--output", "new.ldf"


def door(old="", new=""):
    text = Path("door.ldf").read_text()
    assert re.search(old, text)
    Path("in.ldf").write_text(text := re.sub(old, new, text, count=1))
    return text


def starts(path, table):
    """Each frame's starts in ms as ldfparser reads them, and the length of the table."""
    entries = ldfparser.parse_ldf(path, encoding="latin-1").get_schedule_table(table).schedule
    *times, length = accumulate((round(1000 * entry.delay) for entry in entries), initial=0)
    found = {}
    for entry, time in zip(entries, times, strict=True):
        found.setdefault(entry.frame.name, []).append(time)
    return found, length


@pytest.mark.parametrize(
    ("old", "new", "newline"),
    [
        ("", "", "\r\n"),
        ("Normal {", "/* Tür } */ Normal { // }", "\n"),
        (r"\s*\}\s*\}\s*$", "}}", "\n"),
        (r"(?s)Schedule_tables.*", "// Schedule_tables { }", "\n"),
    ],
)
def test_a_plan_adds_a_table_and_keeps_all_else(run, old, new, newline):
    Path("in.ldf").write_text(door(old, new), encoding="cp1252", newline=newline)
    code, out, _ = run(*PLAN)
    assert code == 0 and "slot:     5 ms\n" in out and "0.1 ms of jitter" in out
    found, length = starts("new.ldf", "Planned")
    for name, period in ("Switches", 20), ("WindowState", 40), ("MirrorState", 80):
        assert found[name] == list(range(found[name][0], length, period))
    added = rb"\s*(Schedule_tables \{\s*Planned \{[^}]*\}\s*\}|Planned \{[^}]*\})\s*"
    before, after = Path("in.ldf").read_bytes(), Path("new.ldf").read_bytes()
    head, _, tail = re.split(added, after)
    assert before.startswith(head) and before[len(head) :].strip() == tail.strip()
    assert after.count(b"\n") == after.count(newline.encode())
    assert run("check", "door-frames.csv", "--schedule", "new.ldf", "--table", "Planned").code == 0
    assert run("check", "door.ldf", "--schedule", "new.ldf", "--table", "Planned").code == 1


def test_new_tables_get_names_of_their_own(run):
    door("Normal", "Planned")
    assert "table Planned_2" in run(*PLAN).err
    assert run(*PLAN, "--table", "Fast").code == 0 and starts("new.ldf", "Fast")[1] == 80


def test_a_frame_needs_its_maximum_time_and_the_jitter():
    door("0.1 ms", "1 ms")
    times = read_tasks("door-frames.csv", bus="in.ldf").durations.seconds
    assert times == [Fraction(1, 1000) + Fraction(14 * (44 + 10 * size), 192_000) for size in (1, 4, 8)]


def test_an_existing_table_is_audited(run):
    code, out, _ = run("check", "door-frames.csv", "--schedule", "door.ldf")
    assert code == 1 and "invalid: 1 missed deadline\n  Switches is due" in out
    code, _, err = run("check", "-", "--schedule", "door.ldf", stdin="frame,period\nswitches,30 ms")
    assert code == 0 and "also has WindowState, MirrorState" in err


def test_a_slot_that_is_too_short_for_its_frame_is_a_fault(run):
    assert run("check", "door.ldf").code == 0
    door("MirrorState delay 10", "MirrorState delay 7.5")
    code, out, err = run("check", "in.ldf")
    assert code == 1 and "MirrorState has a visit at slot 9 that is shorter" in out
    assert "not multiples of the time base" in err


def test_an_ldf_alone_is_its_frames_at_their_longest_gaps(run):
    door(
        "MirrorState delay 10 ms;",
        "Switches delay 5 ms; AssignNAD {Window} delay 20 ms; MasterReq delay 10 ms;",
    )
    found = run("solve", "in.ldf", "--json")
    assert found.json["instance"]["names"] == ["Switches", "WindowState", "MasterReq"]
    assert found.json["instance"]["timing"]["deadlines"] == ["35 ms", "55 ms", "55 ms"]
    assert "configuration commands" in found.err


def test_one_of_several_tables_must_be_named(run):
    door("Normal {", "Quiet { Switches delay 50 ms; }\nNormal {")
    assert "choose one with --table, among Quiet, Normal" in run("solve", "in.ldf").err
    assert "no table 'Loud'" in run("check", "door-frames.csv", "--schedule", "in.ldf", "--table", "Loud").err
    assert run("solve", "in.ldf", "--table", "Quiet", "--json").json["instance"]["deadlines"] == [10]


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("0x11, Window", "0x11 Window", "", "in.ldf: line 22, column 23: the file is damaged"),
        (r"\}\s*$", "", "", "it ends too early"),
        ("Position, 0", "Place, 0", "", "line 23: the file is damaged: No signal named 'Place'"),
        ("Switches delay", "Swatches delay", "", "Swatches"),
        ("LIN_description_file;", "", "", "this is not an LDF"),
        ("Body, 5 ms", "Body, 0 ms", "", "time base above 0"),
        ("Switches delay 10", "Switches delay 0", "", "delay that is not above 0"),
        ("Mirror, 8 {", "Mirror, 9 {", "", "1 to 8 bytes"),
        ("(?s)Switches(.*)Switches", r"Switch\1Switch", "", "no frame 'Switches': did you mean Switch?"),
        ("Nodes", " " * (2 << 20) + "Nodes", "", "limit of 2 MiB"),
        ("", "", "--table Normal", "has one of that name"),
        ("", "", "--table a;b", "use letters"),
        ("", "", "--slot 1ms", "multiple of the time base"),
        ("", "", "--bitrate 9600", "gives the speed"),
        ("", "", "--visits 2", "repeats forever"),
        ("", "", "--output in.ldf", "it is the input file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_or_unfit_file_is_refused(run, old, new, options, message):
    door(old, new)
    code, _, err = run(*PLAN, *options.split())
    assert code == 2 and message in err and not Path("new.ldf").exists()


def faults(run, *options, frames="frame,period\nSwitches,1 s"):
    found = run("check", "-", "--schedule", "in.ldf", "--json", *options, stdin=frames)
    assert found.code == bool(found.json["faults"])
    return [(fault["task"], fault["message"]) for fault in found.json["faults"]]


@pytest.mark.parametrize(
    "entry",
    ["MirrorState", "MasterReq", "SlaveResp", "AssignNAD {Window}", "FreeFormat {1, 2, 3, 4, 5, 6, 7, 8}"],
)
@pytest.mark.parametrize("options", [[], ["--durations", "1", "--slot", "5ms"], ["--cycle", "1s"]])
def test_every_entry_of_the_table_needs_its_time(run, entry, options):
    door("MirrorState delay 10", f"{entry} delay 5")
    [(task, message)] = faults(run, *options)
    assert task is None and message.startswith(entry.split()[0]) and "5 ms, of ~9.1417 ms" in message
    door("MirrorState delay 10", f"{entry} delay 10")
    assert not faults(run, *options)


def test_python_finds_the_faults_of_other_entries_too(run):
    door("MirrorState delay 10", "MasterReq delay 5")
    Path("t.csv").write_text("frame,period\nSwitches,1 s")
    instance = read_tasks("t.csv", bus="in.ldf").instance()
    with pytest.warns(UserWarning, match="also has"):
        assert not audit_schedule(instance, read_schedule("in.ldf", instance)).valid


@pytest.mark.parametrize("frame", ["Switches", "MirrorState"])
def test_a_delay_off_the_time_base_is_a_fault(run, frame):
    door(f"{frame} delay 10", f"{frame} delay 12")
    [(_, message)] = faults(run)
    assert "12 ms, is no multiple of the time base, 5 ms" in message


def test_a_short_frame_twice_in_a_row_is_two_faults(run):
    door("MirrorState delay 10 ms;", "MirrorState delay 5 ms; MirrorState delay 5 ms;")
    assert [task for task, _ in faults(run, frames="frame,period\nMirrorState,1 s")] == [0, 0]


def test_a_table_of_commands_alone_is_audited(run):
    door(r"(?s)Normal \{.*?\}", "Setup { AssignNAD {Window} delay 5 ms; }")
    assert run("check", "in.ldf").out.startswith("invalid: 1 fault\n  AssignNAD has a visit")


@pytest.mark.parametrize(
    ("own", "slack"), [("", 14), ("response_tolerance = 60 %;", 16), ("response_tolerance = 0 %;", 10)]
)
def test_a_frame_has_the_tolerance_of_its_publisher(own, slack):
    text = door(r"0.1 ms;", "0 ms, 50 bits, 10 %;").replace("Frames {", "Frames { Out: 9, Body, 8 { }")
    text = re.sub(r"Mirror \{", f"Mirror {{ {own}", text)
    Path("in.ldf").write_text(text + "Sporadic_frames { Either: Out, MirrorState; }")
    Path("t.csv").write_text("frame,period (s)\nOut,1\nMasterReq,1\nMirrorState,1\nSlaveResp,1\n")
    bits = [19200 * time for time in read_tasks("t.csv", bus="in.ldf").durations.seconds]
    assert bits == [50 + 9 * factor for factor in (11, 11, slack, max(slack, 14))]


EVENTS = "Event_triggered_frames {{ Changed: {}9, WindowState, MirrorState; }}\nNode_attributes"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Frames {", "Frames { Spare: 0X20, Body, 8 { /* none */ }"),
        ("Node_attributes", EVENTS.format("")),
        ("Node_attributes", "Sporadic_frames { }\nEvent_triggered_frames {\n}\nNode_attributes"),
        ("Node_attributes", "composite { configuration A { Both { Window, Mirror }; } }\nNode_attributes"),
        (
            "Node_attributes",
            'Signal_encoding_types { A { physical_value, 0, 9, .5, +1, "}"; } }\nNode_attributes',
        ),
        ("Normal {", "Off { }\nNormal {"),
        ("product_id[^;]*;", "configurable_frames { }"),
        (r'"2.\d"', '"J2602_1_2.0"'),
        (r'"2.\d"', '"2.2A"'),
    ],
)
def test_sound_forms_that_ldfparser_lacks_are_read(run, old, new):
    door(old, new)
    assert run(*PLAN).code == 0 and run("check", "new.ldf", "--table", "Planned").code == 0


def test_a_word_that_ldfparser_does_not_know_is_no_damage(run):
    door("product_id", "vendor_key = 1; product_id")
    err = run(*PLAN).err
    assert "ldfparser does not know 'vendor_key'" in err and "damaged" not in err


def test_an_event_frame_beside_its_member_and_a_collision_get_notes(run):
    text = door("Node_attributes", EVENTS.format("Normal, "))
    rows = "frame,period (ms)\nChanged,40\nMirrorState,80"
    assert "Changed carries MirrorState" in run("plan", "--bus", "in.ldf", stdin=rows).err
    Path("in.ldf").write_text(text.replace("WindowState delay", "Changed delay"))
    assert "assumes no collision in Changed" in run("check", "in.ldf").err


def test_a_stray_byte_in_a_comment_is_no_matter(run):
    Path("in.ldf").write_bytes(
        door("Nodes", "// Größe, Tür, Öl\n// @\nNodes").encode().replace(b"@", b"\xb0")
    )
    assert run("check", "in.ldf").code == 0


def test_an_ldf_that_is_checked_alone_says_that_no_periods_were_given(run):
    alone, given = run("check", "door.ldf"), run("check", "door-frames.csv", "--schedule", "door.ldf")
    assert alone.code == 0 and "the table's own gaps" in alone.err and "own gaps" not in given.err
