import json
from pathlib import Path

import pytest


def test_a_covering_is_saved_and_checked(run):
    assert run("cover", 3, 3, 4, 5, "-o", "yes.json").code == 0
    assert run("cover", 2, 3, 5, "-o", "no.json").code == 1
    assert "fills all" in run("check", "yes.json").out and "no covering exists" in run("check", "no.json").out
    data = json.loads(Path("yes.json").read_text())
    assert (data["format_version"], data["question"]) == (2, "cover")
    data["instance"]["deadlines"][0] = 9
    assert run("check", "-", stdin=json.dumps(data)).code == 1


def test_periods_to_cover_round_up(run):
    Path("crew.csv").write_text("name,period\nAnn,20 h\n=Bo,24 h\nCy,17 h\nDee,4 d\n")
    assert "--slot" in run("cover", "crew.csv").err
    result = run("cover", "crew.csv", "--slot", "8h", "--json", "-o", "rota.csv").json
    assert result["instance"]["deadlines"] == [3, 3, 3, 12]
    assert Path("rota.csv").read_text().splitlines()[2] == "2,8,'=Bo"
    assert "unused" in run("cover", "crew.csv", "--slot", "8h").out


@pytest.mark.parametrize(
    ("words", "stdin", "cause"),
    [
        (["cover", 2, 2, "-o", "a.svg"], "", "must be one of .json, .csv, .h\n"),
        (["cover", "-"], "period,duration\n4,2\n4,2\n", "durations"),
        (["balance", 3, 0], "", "weight at index 1"),
        (["balance", 3, -2], "", "weight at index 1"),
        (["balance", "1,5", "2,5"], "", "ambiguous"),
        (["balance", "5ms", 2], "", "unit"),
        (["balance", 2, 1, "--max-length", 0], "", "length"),
        (["balance", 2, 1, "-o", "a.dbc"], "", "must be one of .json, .csv, .h, .svg, .png, .pdf\n"),
        (["balance", "-"], "name,weight\na,1\nb,high\n", "row 3, column 'weight'"),
        (["balance", "-"], "name,weight\na,1\nb,\n", "row 3, column 'weight': the cell is empty"),
        (["balance", "-"], "name,weight,priority\na,1,2\nb,2,1\n", "--column"),
        (["balance", "-"], "name,wieght\na,1\n", "did you mean 'weight'"),
        (["balance", "-"], "name,period\na,1\n", "weight"),
        (["balance", "-"], '{"deadlines": [2]}', "weights"),
        (["balance", "-"], '{"weights": [2, null]}', "weight at index 1"),
        (["lemma", "packing", "--density", "x"], "", "--density"),
        (["lemma", "packing", "-o", "a.csv"], "", ".json"),
        (["check", "-"], '{"lemma": "packing", "status": "feasible"}', "density"),
    ],
)
def test_bad_input_names_its_cause(run, words, stdin, cause):
    code, _, err = run(*words, stdin=stdin)
    assert code == 2 and cause in err


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1/4 25%",
        "0.5\n0.25\n0.25\n",
        "[0.5, 0.25, 0.25]",
        '{"weights": [0.5, "1/4", 0.25], "max_length": 9}',
        '[{"name": "a", "weight": 0.5}, {"name": "b", "weight": 0.25}, {"name": "c", "weight": 0.25}]',
        "Site;Weight\na;0,5\nb;0,25\nc;0,25\n",
        "| name | Priority |\n|---|---|\n| a | 0.5 |\n| b | 0.25 |\n| c | 0.25 |\n",
    ],
)
def test_weights_are_read_in_every_form(run, text):
    result = run("balance", "-", "--json", stdin=text).json
    assert (result["weights"], result["value"], result["bound"]) == ([0.5, 0.25, 0.25], 1, 1)


def test_a_length_in_json_is_not_missed_for_its_spelling(run):
    assert run("balance", "-", "--json", stdin='{"weights": [9, 1, 1], "maxLength": 3.0}').json["value"] == 27


def test_a_balanced_cycle_is_saved_checked_and_read_again(run):
    assert run("balance", 10, 10, 7, 6, "10/3", "--max-length", 10, "--certify", "-o", "b.json").code == 0
    assert "no cycle of at most 10 slots has less" in run("check", "b.json").out
    again = run("balance", "b.json", "--json").json
    assert (again["value"], again["max_length"], again["weights"][-1]) == (48, 10, "10/3")
    assert run("check", "-", stdin=json.dumps(again | {"value": 40})).code == 1
    assert run("balance", 3, 2, 1, "--max-length", 2, "-o", "no.json").code == 1
    assert run("check", "no.json").code == 0


@pytest.mark.parametrize("suffix", ["csv", "h", "svg"])
def test_a_balanced_cycle_is_exported(run, suffix):
    run("balance", "-", "-o", f"round.{suffix}", stdin="name,weight\nnorth,3\nsouth,1\n")
    assert "south" in Path(f"round.{suffix}").read_text()


def test_a_lemma_is_saved_and_checked(run):
    assert run("lemma", "packing", "--density", "0.7", "--theta", 12, "-o", "l.json").code == 0
    assert not Path("l.json.journal").exists() and run("check", "l.json").code == 0
    data = json.loads(Path("l.json").read_text())
    for change in {"schedules": data["schedules"][:-1]}, {"density": "4/5"}, {"theta": 6}:
        code, out, _ = run("check", "-", stdin=json.dumps(data | change))
        assert code == 1 and "no schedule serves the instance" in out


def test_a_false_lemma_gives_its_instance(run):
    code, out, _ = run("lemma", "covering", "--density", "1.1", "--theta", 10, "-o", "l.json")
    assert code == 1 and out.startswith("false: ")
    assert run("check", "l.json").out.startswith("valid: the lemma is false")
