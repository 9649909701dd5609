"""The long jobs on one worker and on two: local processes, and a Dask cluster on loopback."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster
from families import header, row

from kvisits.generate import generate


def seconds(words: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "kvisits", *words], capture_output=True, check=True)
    return time.perf_counter() - started


def on_cluster(words: list[str], workers: int) -> float:
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=60,
    ) as cluster:
        return seconds([*words, "--scheduler", cluster.scheduler_address])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        stream = Path(folder, "instances.jsonl")
        drawn = (generate("density", 8, density=0.93, spread=5, seed=seed) for seed in range(16_000))
        stream.write_text(
            "".join(json.dumps({"deadlines": case.deadlines.tolist()}) + "\n" for case in drawn)
        )
        jobs = {
            "batch of 16,000 instances": ["batch", str(stream)],
            "threshold, 8 visits, 10 tasks": ["threshold", "--visits", "8", "--tasks", "10"],
            "pareto, 3 visits, 9 tasks": ["pareto", "--visits", "3", "--tasks", "9"],
        }
        header("job", "where", "one worker", "two workers", "ratio")
        for name, words in jobs.items():
            local = [seconds([*words, "--workers", str(workers)]) for workers in (1, 2)]
            for where, (one, two) in (
                ("local", local),
                ("Dask", [on_cluster(words, workers) for workers in (1, 2)]),
            ):
                row(name, where, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}")


if __name__ == "__main__":
    main()
