import io
import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from kvisits.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder: `run("solve", 2, 4, "--json", stdin="")`."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, stdin=""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def examples(run):
    """The example files, in the folder where the command runs."""
    shutil.copytree(Path(__file__).parents[2] / "examples", ".", dirs_exist_ok=True)
