"""Least infeasible densities for k = 2 to 12, each for as many tasks as its share of the time allows.

python benchmarks/thresholds.py [--minutes 60] [--workers N] [--plot docs/pictures/thresholds.svg]
python benchmarks/thresholds.py --redraw --plot docs/pictures/thresholds.svg
"""

import argparse
import re
import tempfile
import time
from fractions import Fraction
from pathlib import Path

from kvisits.density import Threshold, improved_upper_bound, lower_bound, threshold, upper_bound
from kvisits.drawing import new_figure
from kvisits.drawing.style import UNSTAMPED, own_style

VISITS = range(2, 13)
SHARES = {visits: 5 if visits == 3 else 1 for visits in VISITS}  # three visits is the open question
GROWTH = 4  # about how much longer one more task takes


def search(visits: int, seconds: float, workers: int | None) -> tuple[int, Threshold]:
    """The largest exact search that fits, adding one task at a time and resuming from a journal."""
    expires = time.monotonic() + seconds
    best = 2, threshold(visits, 2)

    def watch(_: str) -> None:
        if time.monotonic() > expires:
            raise TimeoutError

    with tempfile.TemporaryDirectory() as folder:
        for tasks in range(3, 65):
            started = time.monotonic()
            try:
                found = threshold(
                    visits, tasks, workers=workers, journal=Path(folder, "journal"), progress=watch
                )
            except TimeoutError:
                break
            if not found.exact:
                break
            best = tasks, found
            if time.monotonic() + GROWTH * (time.monotonic() - started) / 2 > expires:
                break
    return best


def tabled() -> dict[int, float]:
    """The densities in the table of docs/theory/density.md."""
    page = (Path(__file__).parents[1] / "docs/theory/density.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d+) \| \d+ \| (\d+/\d+) = ", page, re.MULTILINE)
    return {int(visits): float(Fraction(density)) for visits, density in rows}


@own_style()
def plot(densities: dict[int, float], path: Path) -> None:
    figure = new_figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(
        VISITS, [float(upper_bound(k)) for k in VISITS], "--", color="0.4", label="the paper's upper bound"
    )
    improved = [float(improved_upper_bound(k)) for k in VISITS]
    axes.plot(VISITS, improved, color="C1", label="the upper bound from 3 4 4 x")
    axes.plot(list(densities), list(densities.values()), "o", label="least infeasible density found")
    axes.plot(
        VISITS, [float(lower_bound(k)) for k in VISITS], ":", color="0.4", label="the paper's lower bound"
    )
    axes.set(xlabel="visits", ylabel="density", xticks=list(VISITS))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, metadata=UNSTAMPED.get(path.suffix[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--redraw", action="store_true", help="plot the table in the docs, with no search")
    options = parser.parse_args()
    if options.redraw:
        plot(tabled(), options.plot or parser.error("--redraw needs --plot"))
        return
    expires, shares, densities = time.monotonic() + 60 * options.minutes, dict(SHARES), {}
    print(
        "| visits | tasks searched | least infeasible density | deadlines | seconds |\n|--:|--:|--:|---|--:|"
    )
    for visits in sorted(VISITS, key=SHARES.__getitem__):
        started = time.monotonic()
        tasks, found = search(
            visits, (expires - started) * shares[visits] / sum(shares.values()), options.workers
        )
        del shares[visits]
        densities[visits] = float(found.density)
        deadlines = " ".join(map(str, found.deadlines))
        cells = (
            visits,
            tasks,
            f"{found.density} = {densities[visits]:.4f}",
            deadlines,
            round(time.monotonic() - started),
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    if options.plot:
        plot(dict(sorted(densities.items())), options.plot)


if __name__ == "__main__":
    main()
