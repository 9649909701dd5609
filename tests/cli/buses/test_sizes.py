import random
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

from kvisits.io import read_tasks
from kvisits.timed.links import Frame, Link, _stuffed

pytestmark = pytest.mark.usefixtures("examples")


def bits(text, **options):
    Path("t.csv").write_text(text)
    return read_tasks("t.csv", **{"bitrate": 1} | options).durations.seconds


def stuffed_length(frame):
    length, run, last = 0, 0, None
    for bit in frame:
        length, run, last = length + 1, run + 1 if bit == last else 1, bit
        if run == 5:
            length, run, last = length + 1, 1, 1 - bit
    return length


def test_the_worst_stuffing_is_reached_and_never_passed():
    for size in range(1, 14):
        frames = ([number >> bit & 1 for bit in range(size)] for number in range(1 << size))
        assert max(map(stuffed_length, frames)) == _stuffed(size)


@pytest.mark.parametrize(
    ("bus", "lengths"),
    [
        ("serial", [10, 80]),
        ("can", [65, 135]),
        ("can-ext", [90, 160]),
        ("can-fd", [77, 147]),
        ("lin", [Fraction("75.6"), Fraction("173.6")]),
    ],
)
def test_frames_have_the_lengths_of_their_standards(bus, lengths):
    assert bits("period (s),bytes\n1000,1\n1000,8\n", bus=bus) == lengths


def test_can_fd_pads_its_data_and_sends_them_faster():
    link = Link.parse("1", "can-fd", None)
    assert link.seconds(Frame(64, extended=True, fd=True)) == 736
    assert link.seconds(Frame(49, fd=True)) == link.seconds(Frame(64, fd=True)) == 712
    assert bits("period (s),DLC\n1000,15\n", bitrate="1/4") == [33 + Fraction(679, 4)]
    assert bits("period (s),DLC\n1000,12\n1000,64\n", bus="can-fd") == [187, 712]


def test_titles_and_identifiers_choose_the_format():
    assert bits("period (s),DLC,CAN ID\n1000,8,0x7FF\n1000,8,0x18FEF100\n") == [135, 160]
    assert bits("period (s),Bytes,DLC,ID,ID Type\n1000,2,8,100,Extended\n") == [160]
    assert bits("period (s),Length (bytes),CAN ID\n1000,8,0x100\n") == [135]
    assert bits("period (s),Length (bits)\n1000,12\n", bits_per_byte=11) == [22]
    assert bits("period,size\ns,bits\n1000,12\n") == [20]
    assert bits("period (s),size,duration (s)\n1000,2 B,30\n1000,4 bytes,30\n") == [30, 40]


@pytest.mark.parametrize("text", ["500k", "500000", "0.5M", "500 kbit/s", "500kbps", "500 kBaud", "5e5"])
def test_bit_rates_have_usual_spellings(text):
    assert Link.parse(text, None, None).rate == 500_000


def test_a_bit_rate_decides_the_verdict_and_the_formula_is_shown_and_saved(run):
    assert (
        "'size (bytes)' is not used without a bit rate" in run("solve", "telemetry.csv", "--slot", "1ms").err
    )
    code, out, err = run("solve", "telemetry.csv", "--bitrate", 19200, "-o", "no.json")
    assert (code, err) == (1, "") and "serial at 19.2 kbit/s, 10 bits a byte" in out
    assert run("check", "no.json").code == 0 and "10 bits a byte" in run("explain", "no.json").out
    run("solve", "telemetry.csv", "--bitrate", "115200", "-o", "yes.json")
    audit = run("check", "telemetry.csv", "--bitrate", "115200", "--schedule", "yes.json")
    assert audit.code == 0 and "10 bits a byte" in audit.out


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (
            "period (ms),DLC\n10,8\n10,12",
            "--bitrate 500k",
            "row 3, column 'DLC': 12 bytes do not fit a classic",
        ),
        ("period (ms),bytes\n10,x", "--bitrate 500k", "row 2, column 'bytes': 'x' is not a whole number"),
        ("period (ms),bytes\n10,0", "--bitrate 500k", "row 2, column 'bytes': 0 bytes take no time"),
        ("period (ms),size (kB)\n10,1", "--bitrate 500k", "in bytes or bits"),
        ("period,bytes\n10,1", "--bitrate 500k", "deadlines need a unit"),
        ("period (ms)\n10", "--bitrate 500k", "--bitrate needs sizes"),
        ("period (ms),bytes\n10,1", "--bitrate fast", "not a bit rate"),
        ("period (ms),bytes\n10,1", "--bitrate 19.200", "ambiguous"),
        ("period (ms),bytes\n10,1", "--bitrate 0", "not a bit rate"),
        ("period (ms),bytes\n10,1", "--bitrate 1k/2k --bus lin", "only CAN FD"),
        ("period (ms),bytes\n10,1", "--bus can", "give the speed"),
        ("period (ms),bytes\n10,1", "--bus flexray", "neither an LDF file nor"),
        ("period (ms),bytes\n10,1", "--bitrate 1M --durations 1ms", "already have theirs"),
        ("period (ms)\n10", "--table Normal", "there is none here"),
    ],
)
def test_bad_sizes_and_options_are_refused(run, table, options, message):
    code, _, err = run("solve", *options.split(), stdin=table)
    assert code == 2 and message in err


def names_and_periods(run, table):
    instance = run("solve", "--slot", "1ms", "--json", stdin=table).json["instance"]
    return dict(zip(instance["names"], instance["deadlines"], strict=True))


@pytest.mark.parametrize(
    "table",
    [
        "ID,Frame Name,Cycle Time [ms],Signal Name\n1h,A,10,x\n1h,A,10.0,y\n2h,B,20,x",
        "Message Name,Signal Name,Msg Cycle Time (ms),Length,Unit\nA,x,10,8,s\n,y,,4,km/h\nB,z,20,1,",
        "message,signal,period (ms)\nA,x,10\nB,z,20\nA,y,0.01 s",
        "Msg Name 报文名称,Msg Cycle Time (ms) 周期,Signal Name 信号\nA,10,\n,,x\nC,,\n,,w\nB,20,\n,,z",
        "CAN ID,signal,period (ms)\nA,x,10\nA,y,10\nB,z,20",
        "Frame Name,Signal Name,Period,Unit\nA,a,10,ms\nA,b,0.01,s\nB,c,0.02,s",
        "Message Name,Name,Cycle Time (ms)\nA,x,10\nA,y,10\nB,z,20",
        "Message,Parameter,Cycle Time (ms)\nA,x,10\nA,y,10\nB,z,20\nC,w,0",
        "ID,Signal Name,Cycle Time (ms),DLC\nA,x,10,8\n,y,,\nB,z,20,8",
        "CAN ID,Name,Cycle Time (ms),DLC\n1,A,10,8\n2,B,20,8\n3,C,0,8",
        "sensor,frame,signal quality,period (ms)\nA,1,good,10\nB,1,poor,20",
        "frame,period (ms)\nA,10\nB,20\nC,event\nD,0",
        "name,message,period (ms),size,length,id\nA,hello,10,big,,\nB,hello,20,,,\n,stray,,,,",
    ],
)
def test_a_matrix_gives_a_task_a_frame(run, table):
    assert names_and_periods(run, table) == {"A": 10, "B": 20}


def test_merged_cells_give_a_task_a_frame(run):
    book = openpyxl.Workbook()
    for row in ["Message", "Signal", "Period (ms)"], ["A", "x", 10], [None, "y"], ["C"], ["B", "z", 20]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C4")
    book.save("m.xlsx")
    assert names_and_periods(run, Path("m.xlsx").read_bytes()) == {"A": 10, "C": 10, "B": 20}


def test_the_order_of_a_matrix_does_not_matter(run):
    rows = [f"F{frame},{frame}0,s{signal}" for frame in range(2, 9) for signal in range(frame)]
    random.Random(0).shuffle(rows)
    found = names_and_periods(run, "\n".join(["frame,period (ms),signal", *rows]))
    assert found == {f"F{frame}": 10 * frame for frame in range(2, 9)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "1,A,10,8,x\n1,A,20,8,y",
            "row 3, column 'period (ms)': the frame 'A' has '20' here, but '10' in row 2",
        ),
        ("1,A,10,8,x\n2,,,,y", "row 3, column 'ID'"),
        ("1,A,10,8,x\n,,,4,y", "row 3, column 'DLC'"),
        ("1,A,event,8,x\n,,10,,y", "row 3, column 'period (ms)'"),
        (",,10,8,x\n1,A,10,8,y", "row 2, column 'frame name': the cell is empty"),
        ("1,A,0,8,x", "no frame has a cycle time"),
    ],
)
def test_rows_of_one_frame_must_agree(run, rows, message):
    code, _, err = run("solve", "--slot", "1ms", stdin=f"ID,frame name,period (ms),DLC,signal\n{rows}")
    assert code == 2 and message in err


def test_assumptions_about_rows_and_the_bus_get_notes(run):
    err = run("stagger", "--bitrate", "1M", stdin="Msg ID,message,period (ms),bytes\n1,A,10,8\n1,A,10,8").err
    assert "2 rows are read as 1 frame, by 'message'" in err and "taken to be serial" in err


def test_a_slot_time_is_a_duration(run):
    table = "frame,period (ms),slot time (ms)\nF1,90,15\nF2,160,20"
    assert run("solve", "--slot", "5ms", "--json", stdin=table).json["instance"]["durations"] == [3, 4]
