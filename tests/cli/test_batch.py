import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

LINES = [
    '{"id": "a", "deadlines": [2, 4, 4], "feasible": true, "problem": "ignored"}',
    '{"id": 7, "deadlines": [2, 2, 2], "visits": 2}',
    "",
    '{"id": "zero", "deadlines": [0]}',
    '{"id": "torn", "deadl',
    "[2, 4]",
    '{"deadlines": [3, 3], "visits": [1, 2]}',
]


def records(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bad_line_gets_an_error_and_the_rest_go_on(run, encoding):
    done = run("batch", "-", stdin="\r\n".join(LINES).encode(encoding))
    assert [(r["line"], r["id"], r["status"]) for r in records(done.out)] == [
        (1, "a", "feasible"),
        (2, 7, "infeasible"),
        (4, "zero", "error"),
        (5, None, "error"),
        (6, None, "error"),
        (7, None, "feasible"),
    ]
    assert "index 0 is 0" in records(done.out)[2]["error"]
    assert (done.code, done.err) == (2, "kvisits: 2 feasible, 1 infeasible, 0 unknown, 3 bad\n")


def test_a_problem_of_tasks_means_what_it_does_to_solve(run):
    line = '{"problem": "2-visits", "deadlines": [2, 3, 7]}'
    assert run("batch", "-", stdin=line).json["status"] == "feasible"


def test_each_record_is_a_result_file(run):
    done = run("batch", "-", "--certify", stdin='{"deadlines": [3, 4, 5, 7]}')
    Path("one.json").write_text(done.out)
    assert (done.code, run("check", "one.json").code) == (0, 0)


def test_an_overlong_line_is_skipped_whole(run, monkeypatch):
    monkeypatch.setattr("kvisits.io.read.lines.MAX_LINE", 100)
    done = run("batch", "-", stdin=f'{{"deadlines": {[9] * 200}}}\n{LINES[1]}\n')
    assert [(r["line"], r["status"]) for r in records(done.out)] == [(1, "error"), (2, "infeasible")]


def test_an_output_is_never_mixed_with_other_work(run):
    Path("in.jsonl").write_text("\n".join(LINES))
    Path("other.jsonl").write_text("\n".join(LINES[1:]))
    run("batch", "in.jsonl", "-o", "out.jsonl")
    saved = Path("out.jsonl").read_text()
    assert "another input" in run("batch", "other.jsonl", "-o", "out.jsonl").err
    assert "not saved work" in run("batch", "in.jsonl", "-o", "other.jsonl").err
    assert "input file" in run("batch", "in.jsonl", "-o", "in.jsonl").err
    assert "3 bad" in run("batch", "in.jsonl", "-o", "out.jsonl").err
    assert Path("out.jsonl").read_text() == saved


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes_without_losing_or_repeating(run, stop, code):
    Path("in.jsonl").write_text(
        "".join(json.dumps({"id": i, "deadlines": [3, 4, 5, 1 + i % 30]}) + "\n" for i in range(2500))
    )
    output = Path("out.jsonl")
    command = [sys.executable, "-m", "kvisits", "batch", "in.jsonl", "-o", output]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and (not output.exists() or output.stat().st_size < 20_000):
            time.sleep(0.005)
        process.send_signal(stop)
    assert process.returncode == code
    kept = output.read_text().rpartition("\n")[0] + "\n"
    output.write_text(kept + '{"line": 12')
    assert run("batch", "in.jsonl", "-o", output).code == 0
    assert output.read_text().startswith(kept)
    assert [record["id"] for record in records(output.read_text())] == list(range(2500))
