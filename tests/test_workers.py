"""The long jobs on local processes, and on a real Dask scheduler with two worker processes on loopback."""

import json
import os
import signal
import socket
from fractions import Fraction

import pytest
from distributed import Client, LocalCluster

from kvisits import InputError, workers
from kvisits.density import pareto, threshold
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


def test_local_processes_keep_the_order_and_draw_items_lazily(monkeypatch):
    monkeypatch.setattr(workers, "PROCESSES_PAY_AFTER", 0)
    drawn = []
    with Workers(2) as pool:
        for done, (item, result) in enumerate(
            pool.map(abs, (drawn.append(i) or -i for i in range(600)), ordered=True)
        ):
            assert (item, result) == (-done, done)
            assert len(drawn) - done <= 128
        assert pool.executor is not None
    assert len(drawn) == 600


def test_an_unreachable_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            pareto(3, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
