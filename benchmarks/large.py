"""Tables with durations, very many tasks, and very many visits: the slowest of five seeds each."""

from families import header, row

import kvisits
from kvisits.generate import generate

CASES = {
    "100 rows, durations 1 to 4, load 0.8": ("table", 100, {"density": 0.8}),
    "the same at load 0.95": ("table", 100, {"density": 0.95}),
    "100,000 tasks, density 0.83": ("density", 100_000, {"density": 0.83, "spread": 1000}),
    "1,000 tasks, density 0.97": ("density", 1000, {"density": 0.97}),
    "100 tasks, density 0.83, 10,000 visits": ("density", 100, {"density": 0.83, "visits": 10_000}),
    "100,000 planted tasks, 3 visits": ("planted", 100_000, {"visits": 3}),
    **{
        f"2-Visits, 10,000 tasks at {side}, times {copies}": (
            "boundary",
            10_000,
            {"visits": 2, "feasible": feasible, "copies": copies},
        )
        for copies in (10, 100)
        for side, feasible in [("the first yes", True), ("the last no", False)]
    },
}


def main() -> None:
    header("instances", "decided", "seconds", "slots")
    for name, (family, tasks, options) in CASES.items():
        results = [
            kvisits.solve(generate(family, tasks, seed=seed, **options), time_limit=10) for seed in range(5)
        ]
        lengths = [len(result.schedule) for result in results if result.schedule]
        slowest = max(result.seconds for result in results)
        decided = sum(result.status != "unknown" for result in results)
        row(name, f"{decided} of {len(results)}", f"{slowest:.3f}", f"{max(lengths, default=0):,}")


if __name__ == "__main__":
    main()
