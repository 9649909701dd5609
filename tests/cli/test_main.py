import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from threading import Event

import pytest

import kvisits
from kvisits.cli import COMMANDS
from kvisits.cli.progress import progress

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def test_version_and_help(run):
    assert run("--version") == (0, f"kvisits {kvisits.__version__}\n", "")
    assert set(COMMANDS) <= set(run("--help").out.split())
    assert run("solve", "2", "--no-such-option").code == 2


def test_a_tiny_instance_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "kvisits", "solve", "3", "4", "5", "8"]
    log = subprocess.run(command, text=True, check=True, **PIPES).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {
        "rich",
        "matplotlib",
        "python_calamine",
        "charset_normalizer",
        "ortools",
        "highspy",
    }


@posix
def test_ctrl_c_exits_quietly():
    with subprocess.Popen(
        [sys.executable, "-m", "kvisits", "solve"], stdin=subprocess.PIPE, **PIPES
    ) as child:
        child.stdin.write(b"2 " * 300_000)  # more than a pipe holds, so the command is running by now
        child.send_signal(signal.SIGINT)
        assert child.communicate()[1] == b"kvisits: interrupted\n"
    assert child.returncode == 130


@posix
@pytest.mark.parametrize("word", ["2", "--help"])
def test_a_closed_pipe_is_quiet(word):
    with subprocess.Popen([sys.executable, "-m", "kvisits", "solve", word], **PIPES) as child:
        child.stdout.close()
        assert child.stderr.read() == b""
    assert child.returncode == 141


START = """
import os, runpy, signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise {raised}

sys.meta_path.insert(0, Finder())
{start}
"""
MODULE, SCRIPT = "runpy.run_module('kvisits', run_name='__main__')", "from kvisits.cli import main; main()"


@pytest.mark.parametrize(
    ("start", "module", "raised", "said"),
    [
        (MODULE, "kvisits.cli", "error", b""),
        (MODULE, "numpy", "ImportError", b""),
        (SCRIPT, "typer", "error", b""),
        (SCRIPT, "kvisits.cli.commands.solve", "error", b""),
        (SCRIPT, "matplotlib", "ImportError", b"kvisits: interrupted\n"),
        (f"import atexit; atexit.register(signal.raise_signal, signal.SIGINT); {SCRIPT}", "", "error", b""),
    ],
    ids=["command", "numpy", "typer", "solve", "matplotlib", "exit"],
)
def test_ctrl_c_is_quiet_while_modules_load_and_on_exit(tmp_path, start, module, raised, said):
    script = START.format(start=start, module=module, raised=raised)
    output = ["-o", tmp_path / "t.svg"] if module else []
    done = subprocess.run([sys.executable, "-c", script, "solve", "2", "2", *output], **PIPES)
    assert (done.returncode, done.stderr) == (130, said)


def test_a_name_may_begin_like_a_negative_number(run):
    Path("-2.txt").write_text("2 4 4")
    Path("-3.jsonl").write_text('{"deadlines": [2]}')
    assert run("solve", "-2.txt", "-o", "-1.json").code == 0
    assert run("solve", "--output", "-.5.csv", "--", "-2.txt").code == 0
    assert run("check", "-1.json").code == run("check", "-2.txt", "--schedule", "-.5.csv").code == 0
    assert run("batch", "-3.jsonl", "-o-4").code == 0
    assert set(os.listdir()) == {"-1.json", "-2.txt", "-3.jsonl", "-4", "-.5.csv"}
    assert json.loads(Path("-1.json").read_text())["instance"]["deadlines"] == [2, 4, 4]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("3 -1", "deadline at index 1: '-1' must be at least 1"),
        ("3 --seed -1", "the seed is -1: it must be at least 0"),
        ("-9.csv", "error: -9.csv: No such file"),
        ("3 --seed", "requires an argument"),
        ("3 -x", "No such option"),
    ],
)
def test_words_with_a_dash_get_clear_messages(run, words, message):
    code, _, err = run("solve", *words.split())
    assert code == 2 and message in err


FULL = b"kvisits: error: standard output: No space left on device\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("solve 2 2 >/dev/full", 2, FULL),
        ("solve 2 2 -k 9000 --json >/dev/full", 2, FULL),
        ("--help >/dev/full", 2, FULL),
        ("solve 0 2>/dev/full", 2, b""),
        ("solve 2 2 >&- 2>&-", 0, b""),
    ],
)
def test_a_full_or_closed_stream_does_not_read_as_a_no(words, code, said):
    command = ["sh", "-c", f'unset PYTHONUNBUFFERED; "$0" -m kvisits {words}', sys.executable]
    done = subprocess.run(command, **PIPES)
    assert (done.returncode, done.stderr) == (code, said)


@posix
def test_a_journal_that_cannot_grow_is_named_and_resumes(run):
    Path("in").write_text('{"deadlines": [2, 2]}\n' * 20)
    command = ["sh", "-c", 'ulimit -f 2; "$0" -B -m kvisits batch in -o out --workers 1', sys.executable]
    done = subprocess.run(command, **PIPES)
    assert (done.returncode, done.stderr) == (2, b"kvisits: error: out: File too large\n")
    assert run("batch", "in", "-o", "out", "--workers", 1).code == 0
    assert [json.loads(line)["line"] for line in Path("out").read_text().splitlines()] == [*range(1, 21)]


def test_a_bug_does_not_exit_as_a_no(run, monkeypatch):
    monkeypatch.setattr("kvisits.cli.commands.solve.solve", None)
    code, _, err = run("solve", 2)
    assert code == 70
    assert "Traceback" in err


def test_progress_is_shown_on_a_terminal(monkeypatch):
    seen = Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "[b]searching" in text:
                seen.set()
            return super().write(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", Terminal())
    with progress(delay=0) as report:
        report("[b]searching")
        assert seen.wait(30)
