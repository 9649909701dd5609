import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from kvisits import Instance, Result, Status
from kvisits.cli.display import result_lines
from kvisits.io import Tasks
from kvisits.io.read.lists import parse_list
from kvisits.model import Schedule
from kvisits.timed.tasks import with_slot_bound
from tests import brute


def shown(result):
    return "\n".join(result_lines(result))


def test_a_schedule_is_shown_with_its_gaps(run):
    code, out, err = run("solve", 2, 10**18)
    assert (code, err) == (0, "")
    assert out.startswith("feasible: a cycle of 2 slots")
    assert out.splitlines()[-1].split() == ["1", str(10**18), "2"]


def test_json_is_what_output_saves_and_solves_again(run):
    deadlines = [2, 5, 6, 7, 8, 9, 10, 11]
    first = run("solve", *deadlines, "--visits", 3, "--json", "--output", "r.json")
    assert first.json == json.loads(Path("r.json").read_text())
    assert brute.valid(deadlines, 3, first.json["schedule"])
    assert run("solve", "r.json", "--json").json["instance"] == {"deadlines": deadlines, "visits": 3}
    assert run("solve", "r.json", "--json", "--visits", "forever").json["status"] == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "stdin"),
    [
        (["[4,", "8,8]", "--visits", "2,1,2"], ""),
        (["-", "-k", "2 1 2"], "4\n8\n8\n"),
        ([], '{"deadlines": [4, 8, 8], "visits": [2, 1, 2]}'),
        ([], "deadline\tvisits\n4\t2\n8\t1\n8\t2\n".encode("utf-16")),
    ],
)
def test_tasks_come_from_arguments_or_standard_input(run, arguments, stdin):
    instance = run("solve", *arguments, "--json", stdin=stdin).json["instance"]
    assert instance == {"deadlines": [4, 8, 8], "visits": [2, 1, 2]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("3 -4", "deadline at index 1: '-4' must be at least 1"),
        ("3 0", "at least 1"),
        ("3 2.5", "whole number"),
        ("3 true", "'true' is not a number"),
        ("3 4 --visits 1,2,3", "3 visit counts for 2 deadlines"),
        ("3 4 --visits -1", "--visits"),
        ("3 4 --visits 1000000000", "limit of 200,000,000"),
        ("3 4 --time-limit -1", "time limit"),
        ("3 4 --method guess", "unknown method"),
        ("3 4 --slot 5", "needs a unit"),
        ("3 4 --slot max", "needs deadlines with a unit"),
        ("3ms 4ms", "--slot 5ms"),
        ("3ms 4ms --slot 5ms", "shorter than one slot"),
        ("absent.csv", "absent.csv: No such file"),
        (".", "Is a directory"),
        ("", "standard input: it is empty"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, message):
    code, out, err = run("solve", *arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("output", ["t.txt", "absent/t.csv", "tasks.csv", "link.csv"])
def test_a_bad_output_is_refused_before_solving(run, monkeypatch, output):
    Path("tasks.csv").write_text("deadline\n2\n")
    Path("link.csv").symlink_to("tasks.csv")
    monkeypatch.setattr("kvisits.cli.commands.solve.solve", None)
    code, _, err = run("solve", "tasks.csv", "--output", output)
    assert code == 2
    assert f"cannot write {output}" in err


def test_a_no_writes_no_table(run):
    code, out, err = run("solve", 2, 2, 2, "--output", "t.csv")
    assert (code, Path("t.csv").exists()) == (1, False)
    assert "certificate" in out
    assert "t.csv was not written" in err


def test_rounding_is_shown_in_the_users_units(run):
    out = run("solve", "0.3s", "1250 ms", "--durations", "150ms", "--slot", "0.1s").out
    assert "(rounded up to 200 ms) 2" in out
    assert "(rounded down to 1200 ms) 12" in out
    assert "rounded down to 0.2 s" not in out


def test_the_longest_slot(run):
    assert "250 ms, the longest that works" in run("solve", "1s", *["3s"] * 9, "--slot", "max").out
    assert "no other slot works" in run("solve", "1s", "1s", "--durations", "0.6s", "--slot", "max").out
    assert "(exactly 1/3 s)" in run("solve", "1s", "1s", "1s", "--slot", "max", "--shortest").out


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("2 4 4 --max-length 3", 1, "none that short"),
        ("2 2 4 --max-length 3", 1, "none at all"),
        ("2 4 4 --shortest", 0, "length:   proved shortest"),
    ],
)
def test_cycle_lengths(run, arguments, code, words):
    result = run("solve", *arguments.split())
    assert result.code == code
    assert words in result.out


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--max-length 35 --certify", 0, "valid: none that short"),
        ("--max-length 35", 3, "solve with --certify"),
        ("--shortest --certify", 0, "and no cycle is shorter"),
        ("--shortest", 0, "length bound has no certificate; solve with --certify"),
    ],
)
def test_cycle_lengths_are_checked(run, options, code, words):
    shown = run("solve", 3, 4, 5, 20, 22, 36, *options.split(), "--output", "result.json").out
    assert ("lengths certificate" in shown) == ("--certify" in options)
    checked = run("check", "result.json")
    assert checked.code == code and words in checked.out


def test_what_is_not_proved_says_so():
    instance = Tasks(parse_list("2s 9s", "deadline")).instance("0.5s")
    no = Result(instance, Status.INFEASIBLE, "any", reason="why")
    assert "no certificate; --certify" in shown(no)
    assert shown(replace(no, error_probability=2**-60)).startswith("probably infeasible")
    yes = Result(with_slot_bound(instance, 1), Status.FEASIBLE, "any", Schedule([0, 1, 0]), length_bound=2)
    assert "not proved shortest; no cycle has fewer than 2 slots" in shown(yes)
    assert "longer slots up to 1 s are undecided" in shown(yes)


def test_a_huge_result_is_summarised():
    size = 100_000
    text = shown(Result(Instance([size] * size, 1), Status.FEASIBLE, "any", Schedule(range(size))))
    assert len(text) < 2000
    assert "99,900 more" in text
    assert "tightest of 100,000 tasks" in text


def test_names_cannot_steer_the_terminal(run):
    out = run("solve", stdin="name,deadline\n[bold]x[/],2\n\x1b[2Jy,2\n").out
    assert "[bold]x[/]" in out
    assert "\x1b" not in out


def test_a_file_on_standard_input_is_not_overwritten(tmp_path):
    table = tmp_path / "tasks.csv"
    table.write_text("name,deadline\na,2\n")
    with table.open() as file:
        command = [sys.executable, "-m", "kvisits", "solve", "-o", table]
        assert subprocess.run(command, stdin=file, capture_output=True).returncode == 2
    assert table.read_text() == "name,deadline\na,2\n"
