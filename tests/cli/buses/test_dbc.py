import difflib
import sys
from fractions import Fraction
from pathlib import Path

import cantools
import pytest

from kvisits import InputError, stagger
from kvisits.io import read_tasks, save, stagger_tasks

pytestmark = [pytest.mark.usefixtures("examples"), pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")]

DELAY = "GenMsgStartDelayTime"
CYCLES = 'BA_DEF_DEF_ "GenMsgCycleTime" 0;\n'


def vehicle(*changes):
    text = Path("vehicle.dbc").read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    Path("in.dbc").write_text(text, encoding="utf-8")
    return text


def described(path, encoding):
    """All that cantools reads, but for the start delays."""
    database = cantools.database.load_file(path, encoding=encoding)
    delays = {frame.name: frame.dbc.attributes.pop(DELAY, None) for frame in database.messages}
    database.dbc.attribute_definitions.pop(DELAY, None)
    return database.as_dbc_string(), {name: delay.value for name, delay in delays.items() if delay}


@pytest.mark.parametrize("command", ["solve", "plan", "stagger", "explain"])
def test_each_command_reads_the_cyclic_frames_with_one_note(run, command):
    found = run(command, "vehicle.dbc", "--slot", "1ms", "--json")
    assert found.json["instance"]["deadlines"] == [10, 10, 20, 20, 50, 100]
    assert found.err.count("skipped 1 frame without a cycle time: Horn") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("defined", [False, True])
def test_start_delays_are_set_and_nothing_else_changes(run, encoding, newline, defined):
    comment = f'Größe; BA_ \\"{DELAY}\\" BO_ 256 7;\nsecond line'
    attribute = f'BA_DEF_ BO_ "{DELAY}" INT 0 500;\n{CYCLES}BA_DEF_DEF_ "{DELAY}" 0;\n'
    values = f'BA_ "{DELAY}" BO_ 257 499; // old\nBA_ "{DELAY}" BO_ 1024 3;\n'
    text = vehicle(
        "Sent when", comment, " 768", " 2147484416", CYCLES, attribute + values if defined else CYCLES
    )
    Path("in.dbc").write_text(text, encoding=encoding, newline=newline)
    found = run("stagger", "in.dbc", "--slot", "1ms", "--output", "out.dbc", "--json").json
    (before, old), (after, new) = described("in.dbc", encoding), described("out.dbc", encoding)
    assert before == after
    assert new == old | dict(zip(found["instance"]["names"], found["offsets"], strict=True))
    lines = (Path(name).read_bytes().decode(encoding).split(newline) for name in ("in.dbc", "out.dbc"))
    assert all(DELAY in line for line in difflib.ndiff(*lines) if line[0] in "+-")
    run("stagger", "out.dbc", "--slot", "1ms", "--output", "again.dbc")
    assert Path("again.dbc").read_bytes() == Path("out.dbc").read_bytes()


def test_a_range_that_is_too_narrow_is_widened_with_a_note(run):
    vehicle(CYCLES, f'BA_DEF_ BO_ "{DELAY}" INT 0 1;\n{CYCLES}')
    assert "is widened" in run("stagger", "in.dbc", "-o", "out.dbc").err
    most = max(described("out.dbc", "utf-8")[1].values())
    assert f'"{DELAY}" INT 0 {most};' in Path("out.dbc").read_text()


def test_a_plan_with_exact_periods_can_be_saved_too(run):
    offsets = run("plan", "vehicle.dbc", "-o", "out.dbc", "--json").json["offsets"]
    assert list(described("out.dbc", "utf-8")[1].values()) == offsets


def test_python_saves_into_the_database_that_the_tasks_came_from():
    tasks = read_tasks("vehicle.dbc", bitrate="500k")
    result = stagger_tasks(tasks)
    assert result.peak * result.load_unit == Fraction(270 + 190 + 270, 10**6)
    save(result, "out.dbc", tasks)
    assert tuple(described("out.dbc", "utf-8")[1].values()) == result.offsets
    with pytest.raises(InputError, match="not one of these tasks"):
        save(stagger([2, 4]), "out.dbc", tasks)


def test_frames_have_their_own_formats_and_send_types():
    formats = '"StandardCAN","ExtendedCAN"' + ',"reserved"' * 12 + ',"StandardCAN_FD"'
    vehicle(
        *(" 768", " 2147484416", "WheelSpeed", "Torque"),
        CYCLES,
        f'BA_DEF_ BO_ "VFrameFormat" ENUM {formats};\nBA_DEF_ BO_ "GenMsgSendType" ENUM "Event","Cyclic";\n'
        f'{CYCLES}BA_DEF_DEF_ "VFrameFormat" "StandardCAN";\nBA_DEF_DEF_ "GenMsgSendType" "Cyclic";\n'
        'BA_ "VFrameFormat" BO_ 256 14;\nBA_ "GenMsgSendType" BO_ 513 0;\n',
    )
    tasks = read_tasks("in.dbc", bitrate="1/2")
    assert tasks.names == ["Torque 0x100", "Torque 0x101", "Pedals", "PackCurrent", "Temperatures"]
    assert tasks.durations.seconds == [33 + 57, 135, 95, 115, 120]


def test_lines_that_refer_to_signals_are_read():
    vehicle(
        "0|16@1- (0.1,0) [-500",
        "0|32@1- (0.1,0) [-500",
        "VAL_ 1024",
        "SIG_VALTYPE_ 256 Actual : 1;\nVAL_ 1024",
    )
    assert len(read_tasks("in.dbc").names) == 6


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (("Pedals: 4", "Pedals 4"), "", "in.dbc: line 19, column 16: the database is damaged"),
        (("(0.5,0)", "(0.5,,0)"), "", "line 20"),
        (('"yes";\n', '"yes"'), "", "line 43"),
        (
            ('BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;\n', ""),
            "",
            "'GenMsgCycleTime' is used and never defined",
        ),
        (("BO_ 1024 Horn", "BO_ 5000 Horn"), "", "line 31: the database is damaged: Standard frame id"),
        (("BO_ 256 10", "BO_ 256 2.5"), "", "line 37: the cycle time has a fraction"),
        (("BO_ 256 10", "BO_ 256 -10"), "", "the cycle time of Torque"),
        (("BO_ 257 Wheel", "BO_ 256 Wheel", 'BA_ "GenMsgCycleTime" BO_ 257 10;', ""), "", "same identifier"),
        (("GenMsgCycleTime", "Other"), "", "none of its 7 frames has a cycle time"),
        (("Torque: 8", "Torque: 64"), "--bitrate 1M", "the frame Torque: 64 bytes do not fit"),
        ((), "--bitrate 1M/2M --bus lin", "only CAN FD"),
        ((), "--bitrate 1M/2M", "no frame is marked as CAN FD"),
        ((), "--slot 0.5ms --one-clock -o out.dbc", "whole number of milliseconds"),
        ((), "-o in.dbc", "it is the input file"),
        ((CYCLES, f'BA_DEF_ BO_ "{DELAY}" STRING;\n{CYCLES}'), "-o out.dbc", "not as a number"),
        (("BS_:", "BS_:" + " " * (16 << 20)), "", "limit of 16 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_damaged_or_unfit_database_is_refused(run, changes, options, message):
    vehicle(*changes)
    code, _, err = run("stagger", "in.dbc", *options.split())
    assert code == 2 and message in err and not Path("out.dbc").exists()


def test_a_schedule_without_exact_periods_is_not_saved_as_start_delays(run):
    assert "give --exact" in run("solve", "vehicle.dbc", "--slot", "1ms", "-o", "out.dbc").err


def test_a_cycle_time_without_its_frame_gets_a_note(run):
    vehicle("BO_ 257 WheelSpeed: 8 Motor", "")
    assert "frames that the database lacks: 0x101" in run("stagger", "in.dbc").err


def test_a_missing_extra_gets_a_hint(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cantools.database", None)
    assert "pip install '.[buses]'" in run("stagger", "vehicle.dbc").err


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp932", "機能"), ("cp932", "表"), ("big5", "功"), ("gbk", "誠")]
)
@pytest.mark.parametrize("old", ["Sent when the button changes.", "yes", "no", "degC"])
def test_a_letter_that_ends_like_a_backslash_escapes_nothing(run, encoding, word, old):
    data = vehicle(f'"{old}"', f'"{word}"').encode(encoding)
    Path("in.dbc").write_bytes(data)
    assert b'\\"' in data and run("stagger", "in.dbc", "-o", "out.dbc").code == 0
    saved = Path("out.dbc").read_bytes()
    assert saved.index(b'BA_DEF_ BO_ "GenMsgCycleTime"') < saved.index(DELAY.encode())
    assert [line for line in saved.split(b"\n") if DELAY.encode() not in line] == data.split(b"\n")
    assert len(described("out.dbc", encoding)[1]) == 6


@pytest.mark.parametrize(
    "changes",
    [
        ("SG_ Actual", "SG_ 0_Actual"),
        ("(0.5,0)", "(.5, 0)"),
        ("VAL_ 1024 Pressed", "VAL_ 1024 Gone"),
        ("CM_ BO_ 1024", "CM_ SG_ 1024"),
    ],
)
def test_what_says_nothing_about_time_may_be_unusual(changes):
    vehicle(*changes)
    assert len(read_tasks("in.dbc").names) == 6


def test_a_database_that_is_only_frames_is_not_taken_for_yaml(run):
    Path("in.dbc").write_text("".join(f"BO_ {index} F{index}: 8 A\n" for index in range(50)))
    assert "none of its 50 frames has a cycle time" in run("plan", "in.dbc").err


def test_a_limit_of_cantools_is_no_damage(run):
    vehicle("Pedals:", "2_Pedals:")
    err = run("stagger", "in.dbc").err
    assert "line 19, column 9: cantools cannot read" in err and "damaged" not in err


@pytest.mark.parametrize("command", ["stagger --one-clock", "plan", "stagger --slot 1ms"])
def test_a_cycle_time_that_rules_out_whole_start_delays_is_named(run, command):
    vehicle("INT 0 10000", "FLOAT 0 10000", "BO_ 256 10", "BO_ 256 2.5")
    code, _, err = run(*command.split(), "in.dbc", "-o", "out.dbc")
    assert code == 2 and "Torque has a cycle time of 2.5 ms" in err
