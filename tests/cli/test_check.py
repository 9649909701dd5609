import json
from pathlib import Path

import pytest


def edit(path, **changes):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | changes))


def test_a_schedule_is_verified(run):
    run("solve", 2, 4, 4, "--output", "r.json")
    assert run("check", "r.json").code == 0
    edit("r.json", schedule=[0, 1, 2, 0])
    code, out, _ = run("check", "r.json")
    assert code == 1
    assert "task 0 misses its deadline at slot 3" in out


def test_a_no_needs_its_certificate(run):
    run("solve", 2, 2, 4, "--output", "r.json")
    assert run("check", "r.json", "--json").json["valid"] is True
    edit("r.json", instance={"deadlines": [2, 4, 4]})
    assert run("check", "r.json").code == 1
    edit("r.json", certificate=None)
    code, out, _ = run("check", "r.json")
    assert code == 3
    assert "--certify" in out


def test_a_truncated_result_is_bad_input(run):
    text = run("solve", 2, 4, 4, "--json").out.strip()
    for length in range(0, len(text), 17):
        code, out, err = run("check", "-", stdin=text[:length])
        assert (code, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("saved", ["t.csv", "t.json"])
@pytest.mark.parametrize("visits", ["forever", "2"])
def test_what_solve_saves_passes_an_audit(run, saved, visits):
    Path("tasks.csv").write_text("name,deadline,duration\n=a,1 s,0.3 s\n-1,2 s,0.5 s\n")
    options = ["tasks.csv", "--slot", "3Hz", "--visits", visits]
    assert run("solve", *options, "--output", saved).code == 0
    assert run("check", *options, "--schedule", saved).out.startswith("valid")


def test_a_table_is_audited(run):
    code, out, _ = run("check", 2, 4, 5, "--schedule", "-", stdin="0 1 1 0")
    assert code == 1
    assert out.splitlines()[:3] == [
        "invalid: 2 missed deadlines",
        "  task 0 is due at slot 3 and is served 1 slot late",
        "  task 2 is due at slot 5 and is never served",
    ]


def test_a_log_is_audited_without_a_slot(run):
    Path("log.csv").write_text("time,task\n0,0\n0.1,1\n0.25,0\n0.45,0\n")
    arguments = ["check", "200ms", "0.3s", "--trace", "log.csv", "--time-unit", "s"]
    code, out, _ = run(*arguments)
    assert code == 1
    assert "task 0 is due at 0.2 s and is served 50 ms late" in out
    assert "task 1 is due at 0.4 s and is not served again" in out
    report = run(*arguments, "--json").json
    assert [task["worst_gap"] for task in report["tasks"]] == [0.25, 0.35]
    assert report["misses"][1] == {"task": 1, "due": 0.4, "late": None}


def test_a_time_unit_may_not_contradict_the_log(run):
    Path("log.csv").write_text("time (ms),task\n0,0\n100,0\n")
    code, _, err = run("check", "200ms", "--trace", "log.csv", "--time-unit", "s")
    assert code == 2
    assert "is in ms, which contradicts the unit s" in err


@pytest.mark.parametrize("arguments", ["2 4", "2 4 --schedule a --trace b", "2 4 --schedule absent.csv"])
def test_an_audit_needs_one_file(run, arguments):
    assert run("check", *arguments.split()).code == 2


def test_other_problems_are_handed_on(run):
    problem = '{"problem": "nmts", "a": [1, 4], "b": [2, 3], "t": [4, 6]}'
    assert run("solve", "--output", "r.json", stdin=problem).code == 0
    assert run("check", "r.json").code == 0
    assert run("solve", "--output", "r.csv", stdin=problem).code == 2
