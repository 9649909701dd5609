"""What --help says is whole and true, and the shell can complete it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kvisits.cli.commands import COMMANDS, GROUPS
from kvisits.cli.given import table_columns
from kvisits.model import Status
from kvisits.questions.solve import METHOD_TABLES, METHODS

VERDICTS = {"feasible": {Status.FEASIBLE}, "infeasible": {Status.INFEASIBLE}}
VERDICTS["either"] = VERDICTS["feasible"] | VERDICTS["infeasible"]


def section(text, heading):
    """The terms under a heading, each with its text on one line."""
    body = re.search(rf"^{heading}.*:\n((?:  .*\n)+)", text, re.MULTILINE)[1]
    entries = (re.split(r"\s{2,}", entry.strip(), maxsplit=1) for entry in re.split(r"\n(?=  \S)", body))
    return {term: " ".join(words.split()) for term, words in entries}


def test_each_command_is_under_a_heading_with_its_whole_summary(run):
    listing = run("--help").out
    for heading, names in GROUPS.items():
        summaries = section(listing, heading)
        assert tuple(summaries) == names
        for name, summary in summaries.items():
            assert summary == " ".join(run(name, "--help").out.split("\n\n")[1].split())
            assert summary.endswith(".") and "..." not in summary
    folder = Path(sys.modules["kvisits.cli.commands"].__file__).parent
    assert {path.stem for path in folder.glob("[a-z]*.py")} == set(COMMANDS)


def test_help_has_each_tables_methods_with_what_they_can_prove(run):
    listed, every = section(run("solve", "--help").out, "Methods"), {"auto"}
    assert list(listed) == [table.title for table in METHOD_TABLES if table.names]
    for table in (table for table in METHOD_TABLES if table.names):
        found = dict(re.findall(r"([\w-]+) \(([\w/]+)\)", listed[table.title].replace("- ", "-")))
        assert set(found) == {name for row in table.rows for name in row.names}
        for name, says in found.items():
            can = {status for row in table.rows if name in row.names for status in row.says}
            assert VERDICTS[says] == can
        every |= set(found)
    assert every == set(METHODS)


def test_each_column_that_help_names_is_read(run):
    titles = [term.split(", ") for term in section(run("solve", "--help").out, "Columns")]
    assert len(titles) == len(table_columns()[1]) == 13
    for turn in range(3):
        name, deadline, duration, gap, floor, _, visits, resource, fixed, _, offset, sender, size = (
            own[turn % len(own)] for own in titles
        )
        system = f"{deadline},{resource},{fixed},{','.join(titles[9])}\n9,A,3,,\n9,B,,0,2\n"
        assert run("solve", "--json", stdin=system).json["offsets"] == [3, 4]
        table = f"{name},{deadline},{duration},{gap},{visits}\na,9,2,4,3\n"
        instance = run("solve", "--json", stdin=table).json["instance"]
        assert instance == {"deadlines": [9], "visits": 3, "durations": [2], "min_gaps": [4], "names": ["a"]}
        assert run("stagger", "--json", stdin=f"{deadline},{offset}\n4,1\n4,2\n").json["before"] == 1
        assert run("stagger", "--json", stdin=f"{deadline},{sender}\n4,A\n4,B\n").json["peak"] == 2
        table = f"period,{floor},{','.join(titles[5])}\n1 s,2 s,7,3\n1 s,2 s,7,6\n"
        elastic = run("solve", "--json", "--slot", "1s", stdin=table).json["instance"]
        assert [elastic[key] for key in ("deadlines", "priorities", "shares")] == [[2, 2], [7, 7], [1, 2]]
        table = f"{name},{deadline},{size}\na,1 s,8\n"
        sized = run("solve", "--json", "--bus", "serial", "--bitrate", 8000, "--slot", "1ms", stdin=table)
        assert sized.json["instance"]["durations"] == [10]


@pytest.mark.parametrize("command", sorted(set(COMMANDS) - {"batch", "check", "reproduce"}))
def test_a_bad_extension_is_refused_alike_and_help_names_the_good_ones(run, command):
    needed = {
        "generate": ["planted"],
        "lemma": ["packing"],
        "pareto": ["--tasks", 2],
        "reduce": [2, "--to", "ewpm"],
    }
    words = {**needed, "threshold": ["--tasks", 2, "-k", 2]}.get(command, [2, 2])
    code, out, err = run(command, *words, "-o", "result.txt")
    assert (code, out) == (2, "") and err.startswith(
        "kvisits: error: cannot write result.txt: the extension must"
    )
    offered = section(run(command, "--help").out, "Output")["-o, --output FILE"]
    assert re.findall(r" \.\w+", err) == re.findall(r" \.\w+", offered) != []


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_options_and_values(tmp_path):
    program = tmp_path / "kvisits"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m kvisits "$@"\n')
    program.chmod(0o755)
    lines = {
        "st": "stagger",
        "solve 3 4 --min": "--min-gaps",
        "solve --method t": "two-distinct triples trees",
    }
    script = 'eval "$(kvisits --show-completion)"\n' + "".join(
        f"COMP_WORDS=(kvisits {line}); COMP_CWORD={len(line.split())}; _kvisits_completion kvisits\n"
        "echo ${COMPREPLY[*]}\n"
        for line in lines
    )
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert (done.stdout.splitlines(), done.stderr) == (list(lines.values()), "")
