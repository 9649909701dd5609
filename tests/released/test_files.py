"""The files in v1/, which version 0.1 saved, open whole."""

import json
import shutil
from pathlib import Path

import pytest

from kvisits.cli import main
from kvisits.io import load, save, verify_file

FOLDER = Path(__file__).with_name("v1")
SAVED = sorted(path.name for path in FOLDER.glob("*.json"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command among copies of the files, and return its exit status."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def status(*words):
        with pytest.raises(SystemExit) as stop:
            main(words)
        return stop.value.code

    return status


@pytest.mark.parametrize("name", SAVED)
def test_the_evidence_in_each_file_holds(run, name):
    code, valid = (3, None) if name == "explain.json" else (0, True)  # that one has no certificate
    assert (run("check", name), verify_file(name).valid) == (code, valid)


@pytest.mark.parametrize("name", sorted(set(SAVED) - {"nmts.json", "explain.json", "threshold.json"}))
def test_a_result_is_saved_again_with_nothing_lost(run, name):
    save(load(name), "again.json")
    before, after = (json.loads(Path(own).read_text(encoding="utf-8")) for own in (name, "again.json"))
    assert before.items() <= after.items()


def test_a_batch_resumes(run):
    records = Path("batch-unfinished.jsonl")
    before = records.read_text().splitlines()
    assert run("batch", "batch-input.jsonl", "--output", str(records)) == 0
    *kept, added = records.read_text().splitlines()
    assert (kept, json.loads(added)["line"]) == (before, 3)
    assert verify_file(records).valid is not False


def test_a_journal_resumes(run):
    assert run("pareto", "--tasks", "6", "--output", "pareto6.json", "--workers", "1") == 0
    assert len(json.loads(Path("pareto6.json").read_text())["instances"]) == 123
    assert verify_file("pareto6.json").valid and not Path("pareto6.json.journal").exists()
