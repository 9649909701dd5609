"""What a database or a matrix says of each frame: when it is sent, and in which format."""

from fractions import Fraction
from pathlib import Path

import pytest

from kvisits.io import read_tasks

pytestmark = pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")

CYCLIC = "Cyclic cyclicX Cycle FixedPeriodic Periodic Time-triggered 周期"
ALSO_EVENTS = "EventPeriodic cyclicAndSpontanX cyclicAndTriggered CyclicAndIfActive CE CA Cycle+Event"
UNTOLD = "NoMsgSendType none NotUsed vector_leerstring AlwaysActive"
NOT_CYCLIC = (
    "Event OnEvent IfActive cyclicIfActive cyclicIfActiveAndSpontanWD EnabledPeriodic spontanX spontaneous "
    "spontanWithDelay triggered OnRequest OnChange OnWrite sporadic acyclic non-periodic BAF 事件 "
    "azyklisch 非周期"
)


def database(frames, *lines):
    """Each frame is (identifier, size), and has a cycle time of 100 ms."""
    defined = "".join(f"BO_ {number} F{index}: {size} A\n" for index, (number, size) in enumerate(frames))
    cycles = 'BA_DEF_ BO_ "GenMsgCycleTime" INT 0 0;\nBA_DEF_DEF_ "GenMsgCycleTime" 100;\n'
    text = f'VERSION ""\nNS_ :\nBS_:\nBU_: A\n{defined}{cycles}' + "".join(f"{line}\n" for line in lines)
    Path("in.dbc").write_text(text, encoding="utf-8")
    return "in.dbc"


def with_send_type(place, name):
    """A file whose frame F0 is cyclic, and whose F1 has this send type."""
    if place == "matrix":
        rows = f"frame name,id,Msg Send Type,cycle time (ms)\nF0,0x1,Cyclic,100\nF1,0x2,{name},100\n"
        Path("in.csv").write_text(rows, encoding="utf-8")
        return "in.csv"
    kind, default, value = {
        "frame": (f'ENUM "Cyclic","{name}"', "Cyclic", "2 1"),
        "default": (f'ENUM "Cyclic","{name}"', name, "1 0"),
        "string": ("STRING", "Cyclic", f'2 "{name}"'),
    }[place]
    lines = f'BA_DEF_ BO_ "GenMsgSendType" {kind};', f'BA_DEF_DEF_ "GenMsgSendType" "{default}";'
    return database([(1, 8), (2, 8)], *lines, f'BA_ "GenMsgSendType" BO_ {value};')


@pytest.mark.parametrize("place", ["frame", "default", "string", "matrix"])
@pytest.mark.parametrize(
    ("names", "kept", "said"),
    [
        (CYCLIC, 2, None),
        (ALSO_EVENTS, 2, "counted only the cycle time of 1 frame also sent on events"),
        (UNTOLD, 2, "took as cyclic 1 frame whose send type does not say"),
        (NOT_CYCLIC, 1, "skipped 1 frame whose send type is not cyclic"),
    ],
    ids=["cyclic", "events", "untold", "skipped"],
)
def test_a_send_type_decides_whether_a_cycle_time_counts(run, place, names, kept, said):
    for name in names.split():
        found = run("stagger", with_send_type(place, name), "--json")
        assert len(found.json["offsets"]) == kept, name
        assert f"{said}: F1 ({name})" in found.err if said else "F1" not in found.err


def test_one_cyclic_signal_makes_its_frame_cyclic_and_one_note_counts_the_rest(run):
    rows = "A,a,OnChange,10\nA,b,Cyclic,10\nB,c,Event,20\nC,d,Event,\nD,e,,Event (repeats at 10 ms)\n"
    found = run("plan", "--json", stdin="frame,signal,send type,period (ms)\n" + rows)
    assert found.json["instance"]["names"] == ["A"]
    assert "2 frames without a cycle time: C, D; skipped 1 frame whose send type is not cyclic" in found.err


def test_without_a_cyclic_frame_the_send_types_are_named(run):
    lines = 'BA_DEF_ BO_ "GenMsgSendType" ENUM "Event";', 'BA_DEF_DEF_ "GenMsgSendType" "Event";'
    assert "GenMsgSendType, which is Event" in run("plan", database([(1, 8)], *lines)).err


@pytest.mark.parametrize("place", ["frame", "matrix"])
@pytest.mark.parametrize(("name", "short"), [("Cyclic", 2), ("EventPeriodic", 0)])
def test_an_event_between_two_cycles_is_no_short_gap(run, place, name, short):
    Path("a.log").write_text("".join(f"({time}) can0 002#00\n" for time in ("1.0", "1.03", "1.1")))
    command = "check", with_send_type(place, name), "--trace", "a.log", "--tolerance", "10%", "--json"
    assert run(*command).json["tasks"][1]["too_short"] == short
    assert run(*command, "--min-gaps", "50ms").json["tasks"][1]["too_short"] == max(short, 1)


@pytest.mark.parametrize(
    "lines",
    [
        ['BA_DEF_ "ProtocolType" STRING ;', 'BA_ "ProtocolType" "J1939";'],
        [
            'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";',
            'BA_DEF_DEF_ "VFrameFormat" "J1939PG";',
        ],
    ],
)
def test_a_transport_message_is_timed_as_its_frames(run, lines):
    frames = [(0x98FEF1FE, 8), (0x98FEE3FE, 9), (0x98FEE4FE, 39), (0x98EF1700, 14), (0x98EFFF00, 1785)]
    tasks = read_tasks(database(frames, *lines), bitrate=160)
    assert tasks.durations.seconds == [1, 1 + 2, 1 + 6, 3 + 2, 1 + 255]
    assert run("check", "in.dbc", "--trace", "-", stdin="(1.0) can0 0CFEF131#00").code == 0
    assert "which holds 1,785" in run("plan", database([(0x98FEE3FE, 1786)], *lines), "--bitrate", "1M").err


@pytest.mark.parametrize(
    ("titles", "rows", "options", "microseconds"),
    [
        ("Frame Format", ["StandardCAN", "StandardCAN_FD"], {"bitrate": "500k/2M"}, [270, 123]),
        ("Frame Type", ["CAN", "CAN FD"], {"bitrate": "500k/2M", "bus": "can-fd"}, [270, 123]),
        ("Frame Format", ["StandardCAN", "ExtendedCAN"], {"bitrate": "500k/2M"}, [270, 320]),
        ("Frame Format", ["StandardCAN", "StandardCAN_FD"], {"bitrate": "500k"}, [270, 294]),
        ("ID Format", ["Standard", "Extended"], {"bitrate": "500k/2M"}, [123, Fraction(339, 2)]),
        ("ID Format,Frame Format", ["Extended,CAN", "Standard,CANFD"], {"bitrate": "500k/2M"}, [320, 123]),
        ("Frame Format,BRS", ["CAN FD,0", "CAN FD,1"], {"bitrate": "500k/2M"}, [294, 123]),
        ("Frame Format", ["Non-FD", "FD"], {"bitrate": "500k/2M"}, [270, 123]),
        ("Frame Format", ["CEFF", "FBFF"], {"bitrate": "500k/2M"}, [320, 123]),
        ("FDF,IDE", ["0,0", "0,1"], {"bitrate": "500k/2M"}, [270, 320]),
        ("Format", ["text", "binary"], {"bitrate": "500k"}, [270, 270]),
    ],
)
def test_each_row_of_a_matrix_has_its_own_format(run, titles, rows, options, microseconds):
    lines = [f"F{index},0x10{index},8,10,{row}" for index, row in enumerate(rows)]
    Path("in.csv").write_text("\n".join([f"Frame Name,CAN ID,DLC,Cycle Time (ms),{titles}", *lines]))
    assert [10**6 * own for own in read_tasks("in.csv", **options).durations.seconds] == microseconds


@pytest.mark.parametrize("cell", ["100xh", "100hx", "100x h", "0x100x"])
def test_each_spelling_of_an_extended_identifier_is_timed_and_matched(run, cell):
    Path("in.csv").write_text(f"ID,Frame Name,DLC,Cycle Time [ms]\n{cell},Ext,8,100\n")
    assert read_tasks("in.csv", bitrate=160).durations.seconds == [1]
    assert run("check", "in.csv", "--trace", "-", stdin="(1.0) can0 00000100#00").code == 0


def test_a_table_of_pgns_keeps_its_source_addresses(run):
    Path("in.csv").write_text("name,PGN,SA,period (ms)\na,61444,0x01,10\nb,61444,0x00,10\n")
    found = run("check", "in.csv", "--trace", "-", "--json", stdin="(1.0) can0 0CF00400#00")
    assert [task["visits"] for task in found.json["tasks"]] == [0, 1] and not found.err
    assert "not used: 'PGN', 'SA'" in run("plan", "in.csv").err


def test_a_delay_time_gets_a_note(run):
    lines = 'BA_DEF_ BO_ "GenMsgDelayTime" INT 0 0;', 'BA_ "GenMsgDelayTime" BO_ 1 10;'
    assert "GenMsgDelayTime of 1 frame is not read" in run("plan", database([(1, 8), (2, 8)], *lines)).err


def test_a_picked_frame_column_gives_a_task_a_frame(run):
    rows = "pid,label,period (s)\n0x01,count,15\n0x01,lamp,15\n0x13,sensors,60\n0x1D,sensors,60\n"
    found = run("plan", "--column", "frame=pid", "--json", stdin=rows)
    assert found.json["instance"]["names"] == ["0x01", "0x13", "0x1D"]
