import io
import signal
import subprocess
import sys
from threading import Event

import pytest

import kvisits
from kvisits.cli import COMMANDS
from kvisits.cli.common import progress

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
def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([sys.executable, "-m", "kvisits", "solve", "2", "2"], **PIPES) as child:
        child.stdout.close()
        assert child.stderr.read() == b""
    assert child.returncode == 141


def test_a_bug_does_not_exit_as_a_no(run, monkeypatch):
    monkeypatch.setattr("kvisits.cli.solve.solve", None)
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
