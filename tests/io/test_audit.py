import random
from fractions import Fraction

import pytest

from kvisits import InputError, Instance
from kvisits.io import InputNote, Tasks, audit_schedule, audit_trace, read_schedule, read_trace
from kvisits.io.read.lists import parse_list
from tests import brute

NAMED = Instance([2, 4, 9], names=["a", "b c", "D"])
TIMED = Tasks(parse_list("100ms 0.3s", "deadline"), names=["a", "b"])


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file").write_text(text)
        return tmp_path / "file"

    return write


def test_audits_agree_with_brute_force():
    rng, verdicts = random.Random(1), []
    for _ in range(3000):
        size, visits = rng.randint(1, 3), rng.choice([None, None, 1, 2])
        deadlines = [rng.randint(1, 8) for _ in range(size)]
        durations = [rng.randint(1, 2) for _ in range(size)]
        order = rng.choices(range(0 if visits else -1, size), k=rng.randint(1, 6))
        slots = [task for task in order for _ in range(durations[task] + (rng.random() < 0.05))]
        turns = [slots] if visits else [slots[i:] + slots[:i] for i in range(len(slots))]
        verdicts.append(any(brute.valid(deadlines, visits, turn, durations) for turn in turns))
        audit = audit_schedule(Instance(deadlines, visits, durations=durations), rng.choice(turns))
        assert audit.valid == verdicts[-1], (deadlines, visits, durations, slots)
    assert 300 < sum(verdicts) < 2500


def test_every_miss_is_placed():
    audit = audit_schedule(NAMED, [1, 0, -1, -1, 0, -1])
    assert audit.worst_gaps == [3, 6, None]
    assert audit.misses == [(1, 0, 1), (4, 0, 1), (5, 1, 2), (9, 2, None)]


@pytest.mark.filterwarnings("ignore::kvisits.io.InputNote")
@pytest.mark.parametrize(
    "text",
    [
        "0 1 -1 2",
        "[0, 1, -1, 2]",
        "[0,\n1,\nnull,\n2]",
        '["a", "b c", null, "D"]',
        '{"schedule": [2, 0, -1, 1], "instance": {"names": ["b c", "D", "a"]}}',
        "a\nb c\n\nD\n",
        "a, b c, idle, d",
        "Task\na\nb c\n-\nD",
        "Slot;Signal\n0;a\n1;b c\n2;\n3;D\n",
        "task,slot\nD,4\na,1\nb c,2\n,3\n",
    ],
)
def test_schedules_in_any_form(file, text):
    assert read_schedule(file(text), NAMED).tolist() == [0, 1, -1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slot,task\n1,a\n3,b\n", "row 3, column 'slot': '3' follows '1'"),
        ("slot,task\n1,a\n1,b\n", "row 3"),
        ("slot,task\n1,a\n2,c\n", "row 3, column 'task': 'c' is not one of the tasks"),
        ("slot,start (ms),task\n1,0,a\n2,25,b\n", "one slot of 50 ms"),
        ("slot,task\n1,\n2,\n", "no row names a task"),
        ("slot\n1\n", "no task column"),
        ('a\n"', "line 2.*never closed"),
        ("1 2", "indices run from 0 to 1"),
    ],
)
def test_doubtful_schedules_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(file(text), TIMED.instance("50ms"))


@pytest.mark.parametrize(
    "stamp",
    ["{s:.1f} s", "{ms}ms", "17000000{s:04.1f}s", "12:00:0{s:.1f}", "2030-01-02T03:04:0{s:.1f}+01:00"],
)
def test_a_log_shows_late_and_vanished_tasks(file, stamp):
    events = [(0, "a"), (100, "a"), (100, "b"), (200, "a"), (400, "a"), (500, "a")]
    rows = "".join(f"{stamp.format(ms=ms, s=ms / 1000)},{task}\n" for ms, task in events)
    trace = read_trace(file(f"time,task\n{rows}"), TIMED)
    audit, begin, tenth = audit_trace(TIMED, trace), trace.events[0][0], Fraction(1, 10)
    assert audit.worst_gaps == [2 * tenth, 4 * tenth]
    assert audit.misses == [(begin + 3 * tenth, 0, tenth), (begin + 4 * tenth, 1, None)]


def test_a_task_with_all_its_visits_is_due_no_more(file):
    tasks = Tasks([2, 3], visits=[1, 3])
    assert audit_trace(tasks, read_trace(file("time,task\n1,0\n2,1\n5,1\n8,1"), tasks)).valid


def test_other_traffic_is_skipped_aloud(file):
    with pytest.warns(InputNote, match="row 3.*'x'"):
        trace = read_trace(file("time (s);task\n0,000;a\n1,200;x\n"), TIMED)
    assert trace.events == [(0, 0), (Fraction(6, 5), -1)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,a\n5,b", "has no unit"),
        ("0s,a\n5,b", "row 3"),
        ("23:59:59,a\n0:00:01,b", "past midnight"),
        ("0s,x", "not among the tasks"),
    ],
)
def test_doubtful_logs_are_refused(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_trace(file(f"time,task\n{rows}"), TIMED)


@pytest.mark.parametrize("text", ["beacon\nid\n", "beacon,id", "slot,task\n1,beacon\n2,id\n"])
def test_a_task_is_not_taken_for_a_title(file, text):
    assert read_schedule(file(text), Instance([2, 2], names=["beacon", "id"])).tolist() == [0, 1]
