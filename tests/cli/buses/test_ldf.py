import re
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import ldfparser
import pytest

from kvisits.io import read_tasks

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
