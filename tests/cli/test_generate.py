import json

import pytest

from kvisits.generate import generate


def test_an_instance_is_the_librarys_and_solve_takes_it(run):
    made = run("generate", "planted", "--tasks", 12, "--visits", 2, "--seed", 3)
    assert made.json["deadlines"] == generate("planted", 12, visits=2, seed=3).deadlines.tolist()
    assert run("solve", "-", stdin=made.out).code == 0


def test_a_count_gives_lines_from_consecutive_seeds(run, tmp_path):
    options = "generate", "density", "--density", "5/6", "--seed"
    assert run(*options, 4, "--count", 3, "--output", "all.jsonl") == (0, "", "")
    lines = [json.loads(line) for line in (tmp_path / "all.jsonl").read_text().splitlines()]
    assert lines == [run(*options, seed).json for seed in (4, 5, 6)]
    assert len({line["id"] for line in lines}) == 3


@pytest.mark.parametrize(("side", "code"), [("--feasible", 0), ("--infeasible", 1)])
def test_either_side_of_the_boundary(run, side, code):
    assert run("solve", "-", stdin=run("generate", "boundary", "-n", 30, "-k", 2, side).out).code == code


def test_a_table_has_durations(run):
    assert len(run("generate", "table", "-n", 100).json["durations"]) == 100


def test_copies_are_counted_in_the_id(run):
    made = run("generate", "tree", "-n", 7, "--copies", 3).json
    assert (made["id"], len(made["deadlines"])) == ("tree-7x3-0", 21)


def test_running_out_of_time_is_unknown_and_writes_nothing(run, tmp_path):
    done = run("generate", "boundary", "--time-limit", 1e-9, "--output", "x.json")
    assert done.code == 3 and "--time-limit" in done.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing"], "choose from planted"),
        (["density", "--density", "1/0"], "--density is '1/0'"),
        (["density", "--density", "-1"], "above 0"),
        (["density", "--count", 0], "--count is 0"),
        (["density", "--unplanted"], "no option 'planted'"),
    ],
)
def test_bad_input(run, arguments, message):
    done = run("generate", *arguments)
    assert (done.code, done.out) == (2, "") and message in done.err
