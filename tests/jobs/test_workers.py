"""The long jobs on local processes, and on a real Dask scheduler with two worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from fractions import Fraction
from functools import partial

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from kvisits import InputError, solve
from kvisits.cli.commands.batch import Solver
from kvisits.density import lemma, pareto, threshold
from kvisits.generate import generate
from kvisits.io.read.lines import batch_lines
from kvisits.jobs import workers
from kvisits.jobs.batch import batch
from kvisits.jobs.workers import Workers

SETTINGS = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}


@pytest.fixture(scope="module")
def cluster():
    with (
        # Else Dask retires a worker that happens to be restarting 15 s after an earlier death.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **SETTINGS) as running,
        Client(running) as client,
    ):
        yield client


@pytest.fixture
def answer():
    """A lambda goes to workers by value, since they cannot import this file."""
    return lambda data, **settings: solve(data["deadlines"], **settings)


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


def test_a_lemma_survives_a_killed_worker(cluster):
    report, killed = killer(cluster)
    proof = lemma("packing", 0.7, 12, scheduler=cluster.scheduler.address, progress=report)
    assert (proof.status, len(killed)) == ("feasible", 1)


def test_threshold_survives_a_killed_worker(cluster):
    report, killed = killer(cluster)
    found = threshold(4, 7, scheduler=cluster.scheduler.address, progress=report)
    assert (found.density, found.exact, len(killed)) == (Fraction(19, 20), True, 1)


def run_batch(folder, pool, report, answer, **settings):
    with batch_lines(folder / "in") as lines:
        batch(lines, folder / "out", pool, report, Solver(partial(answer, workers=1, **settings)))


def test_batch_survives_a_killed_worker(cluster, answer, tmp_path):
    report, killed = killer(cluster)
    (tmp_path / "in").write_text(
        "".join(json.dumps({"id": x, "deadlines": [3, 4, 5, x]}) + "\n" for x in range(1, 401))
    )
    run_batch(tmp_path, Workers(scheduler=cluster.scheduler.address), report, answer)
    records = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
    assert [(r["id"], r["status"] == "feasible") for r in records] == [(x, x >= 8) for x in range(1, 401)]
    assert len(killed) == 1


@pytest.mark.parametrize("where", ["local", "dask"])
def test_only_the_line_that_kills_workers_gets_an_error(answer, request, monkeypatch, tmp_path, where):
    def deadly(data, **settings):
        if data["id"] == 77:
            os.kill(os.getpid(), signal.SIGKILL)
        return answer(data, **settings)

    address = None
    if where == "dask":
        client = request.getfixturevalue("cluster")
        monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
        address = client.scheduler.address
    (tmp_path / "in").write_text(
        "".join(json.dumps({"id": x, "deadlines": [3, 4, 5, x]}) + "\n" for x in range(1, 121))
    )
    run_batch(tmp_path, Workers(2, address), lambda _: None, deadly)
    records = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
    statuses = ["infeasible"] * 7 + ["feasible"] * 69 + ["error"] + ["feasible"] * 43
    assert [(r["id"], r["status"]) for r in records] == list(enumerate(statuses, 1))
    assert "died" in records[76]["error"]


def test_a_local_process_may_die_between_calls():
    with Workers(2) as pool:
        pool.start()
        [(_, victim)] = pool.map(lambda _: os.getpid(), [0])
        os.kill(victim, signal.SIGKILL)
        while pool.executor._flags.broken is None:
            time.sleep(0.01)
        assert dict(pool.map(abs, [-1, -2])) == {-1: 1, -2: 2}


def test_a_part_that_kills_workers_ends_a_search():
    with Workers(2) as pool, pytest.raises(ConnectionError, match="keeps killing"):
        pool.start()
        list(pool.map(os._exit, [1]))


def test_workers_that_die_of_any_call_blame_no_item():
    class Unloadable:
        def __reduce__(self):
            return os._exit, (1,)

    with Workers(2) as pool, pytest.raises(ConnectionError, match="before they do any work"):
        pool.start()
        list(pool.map(Unloadable(), [1], fatal=str))


@contextmanager
def own_cluster(size):
    """A cluster for one test to damage, whose workers are not restarted."""
    with LocalCluster(n_workers=size, processes=False, protocol="tcp://", **SETTINGS) as running:
        yield running


def test_a_cluster_that_stays_without_workers_is_lost(monkeypatch):
    monkeypatch.setattr("kvisits.jobs.cluster.CHECK_EVERY", 0.01)
    monkeypatch.setattr("kvisits.jobs.cluster.REJOIN_SECONDS", 0.05)
    with own_cluster(1) as running, Workers(2, running.scheduler_address) as pool:
        running.sync(running.workers[0].close)
        with pytest.raises(ConnectionError, match="has had no workers"):
            list(pool.map(abs, [-1]))


@contextmanager
def node(folder, source, *arguments):
    """A scheduler or a worker that runs `source` in place of importing kvisits."""
    script = (
        "import sys, types; from dask.__main__ import main\n"
        f"kvisits = sys.modules['kvisits'] = types.ModuleType('kvisits'); {source}; main()"
    )
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-c", script, *arguments, *options]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


ABSENT, OLDER = "sys.modules['kvisits'] = None", "kvisits.__version__ = '0.0.9'"


@pytest.mark.parametrize(
    ("source", "fault"), [(ABSENT, "does not have kvisits"), (OLDER, "has kvisits 0.0.9")]
)
def test_a_worker_without_this_version_is_named_whenever_it_joins(tmp_path, source, fault):
    named = rf"^the Dask worker at tcp://127.0.0.1:\d+ {fault}: .*$"
    with own_cluster(0) as running:
        address = running.scheduler_address
        with (
            pytest.warns(RuntimeWarning, match="no workers yet"),
            Workers(2, address) as pool,
            node(tmp_path, source, "worker", address, "--no-nanny"),
        ):
            with pytest.raises(InputError, match=named):
                list(pool.map(abs, [-1]))
            with pytest.raises(InputError, match=named):
                pareto(3, scheduler=address)


@contextmanager
def scheduler(folder, source):
    file = folder / "scheduler.json"
    with node(folder, source, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        while process.poll() is None and not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.05)
        yield process, json.loads(file.read_text())["address"]


def test_a_scheduler_without_kvisits_is_named(tmp_path):
    with scheduler(tmp_path, ABSENT) as (_, address), pytest.raises(InputError) as caught:
        pareto(3, scheduler=address)
    assert str(caught.value).startswith(f"the Dask scheduler at {address} does not have kvisits")


@pytest.mark.parametrize("calls", [0, 1], ids=["between calls", "during a call"])
def test_a_lost_scheduler_ends_the_job(tmp_path, calls):
    def items():
        yield from range(calls)
        process.kill()
        while pool.cluster.client.status == "running":
            time.sleep(0.01)
        yield from range(1 - calls)

    with (
        scheduler(tmp_path, "del sys.modules['kvisits']") as (process, address),
        pytest.warns(RuntimeWarning, match="no workers yet"),
        Workers(2, address) as pool,
        pytest.raises(ConnectionError, match=f"scheduler at {address} was lost"),
    ):
        list(pool.map(abs, items()))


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
def test_a_batch_stays_in_order_when_lines_are_slow(answer, monkeypatch, tmp_path, count, setting, value):
    monkeypatch.setattr(f"kvisits.jobs.batch.{setting}", value)
    slow = json.dumps({"deadlines": generate("density", 30, density=0.985).deadlines.tolist()})
    (tmp_path / "in").write_text("\n".join(["not JSON"] * 150 + [slow] * 2 + ["not JSON"] * 150))
    run_batch(tmp_path, Workers(count), lambda _: None, answer, time_limit=0.5)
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
    monkeypatch.setattr("kvisits.jobs.cluster.CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            pareto(3, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
