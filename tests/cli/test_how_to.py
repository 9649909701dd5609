import re
import shlex
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_how_to_works_as_written(run):
    """Each command is run in turn. A line shown under it must be printed, where "..." stands for anything."""
    shutil.copytree(ROOT / "examples", "examples")
    text = (ROOT / "docs" / "how-to.md").read_text()
    steps = re.findall(r"^\$ kvisits (.*)\n((?:[^$`].*\n|\n)*)", text, re.MULTILINE)
    assert len(steps) == text.count("$ kvisits") > 0
    for command, expected in steps:
        code, out, err = run(*shlex.split(command))
        assert (code, err) == (expected.startswith(("infeasible", "invalid")), ""), command
        for line in filter(None, expected.splitlines()):
            assert re.search(".*".join(map(re.escape, line.split("..."))), out), (command, out)
    [example] = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(example, {})
