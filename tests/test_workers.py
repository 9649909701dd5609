"""The long jobs on local processes, and on a real Dask scheduler with two worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from fractions import Fraction

import psutil
import pytest
from distributed import Client, LocalCluster

from kvisits import InputError, workers
from kvisits.density import pareto, threshold
from kvisits.generate import generate
from kvisits.io.batch import batch
from kvisits.workers import Workers


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as running, Client(running) as client:
        yield client


def killer(client):
    """A progress callback that kills one worker at the third report, and the list of those it killed."""
    client.wait_for_workers(2)
    victim, reports, killed = min(client.run(os.getpid).values()), [], []

    def report(text):
        reports.append(text)
        if len(reports) == 3:
            os.kill(victim, signal.SIGKILL)
            killed.append(victim)

    return report, killed


def test_pareto_survives_a_killed_worker(cluster):
    report, killed = killer(cluster)
    surface = pareto(5, scheduler=cluster.scheduler.address, progress=report)
    assert (len(surface.instances), surface.exact, len(killed)) == (23, True, 1)


def test_threshold_survives_a_killed_worker(cluster):
    report, killed = killer(cluster)
    found = threshold(4, 7, scheduler=cluster.scheduler.address, progress=report)
    assert (found.density, found.exact, len(killed)) == (Fraction(19, 20), True, 1)


def test_batch_survives_a_killed_worker(cluster, tmp_path):
    report, killed = killer(cluster)
    (tmp_path / "in").write_text(
        "".join(json.dumps({"id": x, "deadlines": [3, 4, 5, x]}) + "\n" for x in range(1, 401))
    )
    batch(tmp_path / "in", tmp_path / "out", {}, Workers(scheduler=cluster.scheduler.address), report)
    records = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
    assert [(r["id"], r["status"] == "feasible") for r in records] == [(x, x >= 8) for x in range(1, 401)]
    assert len(killed) == 1


def test_local_processes_draw_items_lazily(monkeypatch):
    monkeypatch.setattr(workers, "PROCESSES_PAY_AFTER", 0)
    drawn = []
    with Workers(2) as pool:
        for done, (item, result) in enumerate(pool.map(abs, (drawn.append(i) or -i for i in range(600)))):
            assert item == -result
            assert len(drawn) - done <= 6
        assert pool.executor is not None
    assert len(drawn) == done + 1 == 600


@pytest.mark.parametrize(("setting", "value"), [("CHUNK_SECONDS", 0.001), ("MAX_HELD", 1)])
@pytest.mark.parametrize("count", [1, 2])
def test_a_batch_stays_in_order_when_lines_are_slow(monkeypatch, tmp_path, count, setting, value):
    monkeypatch.setattr(f"kvisits.io.batch.{setting}", value)
    slow = json.dumps({"deadlines": generate("density", 30, density=0.985).deadlines.tolist()})
    (tmp_path / "in").write_text("\n".join(["not JSON"] * 150 + [slow] * 2 + ["not JSON"] * 150))
    batch(tmp_path / "in", tmp_path / "out", {"time_limit": 0.5}, Workers(count), lambda _: None)
    records = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
    assert [record["line"] for record in records] == list(range(1, 303))
    assert [record["line"] for record in records if record["status"] != "error"] == [151, 152]


def test_local_processes_end_when_their_parent_is_killed():
    with subprocess.Popen(
        [sys.executable, "-m", "kvisits", "pareto", "--tasks", "8", "--workers", "2"]
    ) as job:
        while len(children := psutil.Process(job.pid).children()) < 4 and job.poll() is None:
            time.sleep(0.05)  # two workers and two resource trackers
        job.kill()
    _, left = psutil.wait_procs(children, timeout=30)
    assert len(children) == 4 and all(child.status() == psutil.STATUS_ZOMBIE for child in left)


def test_an_unreachable_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            pareto(3, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
