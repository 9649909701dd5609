"""Python saves and checks all that the commands do, in the same form."""

import json

import pytest

from kvisits import InputError, density, explain, reductions
from kvisits.cli import main
from kvisits.io import read_tasks, read_weights, save, verify_file
from kvisits.timed import cover_tasks, plan_tasks

SUMS = reductions.NMTS(a=[1, 4], b=[2, 3], t=[4, 6])


def timeless(path):
    return json.loads(path.read_text(), object_hook=lambda fields: fields | {"seconds": 0})


@pytest.mark.parametrize(
    ("words", "call", "valid"),
    [
        ("explain 3 4 9", lambda: explain([3, 4, 9], workers=1), True),
        ("threshold -k 2 --tasks 3", lambda: density.threshold(2, 3, workers=1), True),
        ("pareto --tasks 3", lambda: density.pareto(3, workers=1), True),
        ("lemma packing --density 0.6 --theta 8", lambda: density.lemma("packing", 0.6, 8, workers=1), True),
        ("solve sums.json", lambda: reductions.solve(SUMS, workers=1), True),
        ("reduce sums.json --to in3dm", lambda: reductions.reduce(SUMS, "in3dm").target, False),
    ],
)
def test_save_writes_what_the_command_writes(tmp_path, monkeypatch, words, call, valid):
    monkeypatch.chdir(tmp_path)
    save(SUMS, "sums.json")
    with pytest.raises(SystemExit):
        main([*words.split(), "--workers", "1", "-o", "command.json"])
    save(found := call(), "python.json")
    assert timeless(tmp_path / "python.json") == timeless(tmp_path / "command.json")
    with pytest.raises(InputError, match=r"must be \.json"):
        save(found, "python.csv")
    if valid:
        assert verify_file("python.json").valid
    else:
        with pytest.raises(InputError, match=r"python\.json: this is not a result file"):
            verify_file("python.json")


def test_only_what_kvisits_found_is_saved(tmp_path):
    with pytest.raises(InputError, match="cannot save a list"):
        save([2, 4], tmp_path / "a.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:columns of numbers")
def test_one_table_is_planned_covered_and_weighed(tmp_path):
    (path := tmp_path / "t.csv").write_text("name,period,share\na,9 ms,3\nb,12 ms,1\n")
    tasks = read_tasks(path)
    assert plan_tasks(tasks, longest=True).instance.timing.slot * 1000 == 4.5
    assert cover_tasks(tasks, slot="6ms").instance.deadlines.tolist() == [2, 2]
    assert read_weights(path, columns={"weight": "share"})[:2] == ([3, 1], ["a", "b"])
