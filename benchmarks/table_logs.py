"""`kvisits check --trace` on CSV logs, beside `csv.reader` walking their rows and doing nothing else."""

import csv
import random
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from families import header, row
from logs import measured

ROWS = 1_000_000
TASKS = 10  # each comes every 10 ms, with jitter, so that half of all gaps miss their deadlines
START = datetime(2030, 1, 1)


def iso(ns: int) -> str:
    return f"{START + timedelta(seconds=ns // 10**9):%Y-%m-%dT%H:%M:%S}.{ns % 10**9:09}Z"


FORMS: dict[str, tuple[str, Callable[[int], object]]] = {
    "Whole microseconds": ("time (us)", lambda ns: ns // 1000),
    "Seconds, six decimals": ("time (s)", lambda ns: f"{ns / 1e9:.6f}"),
    "Seconds, as floats print": ("time (s)", lambda ns: ns * 1e-9),
    "ISO 8601 with nanoseconds": ("time", iso),
}


def write(path: Path, form: str, rows: int) -> None:
    (title, stamp), draw = FORMS[form], random.Random(0)
    with path.open("w") as file:
        file.write(f"{title},task\n")
        file.writelines(f"{stamp(i * 10**6 + draw.randrange(10**5))},t{i % TASKS}\n" for i in range(rows))


def walk(path: Path) -> float:
    started = time.perf_counter()
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass
    return time.perf_counter() - started


def main(folder: Path, rows: int) -> None:
    tasks, log, runs = folder / "tasks.csv", folder / "log.csv", 3 if rows <= ROWS else 1
    tasks.write_text("name,deadline (ms)\n" + "".join(f"t{task},10\n" for task in range(TASKS)))
    header("Times", "csv.reader", "kvisits", "Ratio", "Memory")
    for form in list(FORMS)[: None if rows <= ROWS else 1]:
        write(log, form, rows)
        theirs = min(walk(log) for _ in range(runs))
        ours, memory = min(measured(1, "-m", "kvisits", "check", tasks, "--trace", log) for _ in range(runs))
        row(form, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.1f}", f"{memory:,.0f} MiB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else ROWS)
