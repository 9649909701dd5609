"""How many infeasible instances get a certificate that passes, and the largest size and checking time."""

import argparse
import json
import time
from pathlib import Path

from families import LIMIT, header, instances, row

import kvisits

FAMILIES = ["two-boundary", "two-large", "two-chain", "k-boundary", "forever-small", "forever-crowded"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--folder", type=Path, help="read each family from FAMILY.jsonl here")
    options = parser.parse_args()
    header("family", "certified", "kinds", "bytes", "seconds to check")
    for family in options.families:
        results = [
            kvisits.solve(case, certify=True, time_limit=LIMIT) for case in instances(family, options.folder)
        ]
        infeasible = [result for result in results if result.status != "feasible"]
        passed, slowest = [], 0.0
        for result in infeasible:
            started = time.perf_counter()
            if kvisits.verify(result):
                passed.append(result.certificate)
            slowest = max(slowest, time.perf_counter() - started)
        kinds = ", ".join(sorted({certificate["kind"] for certificate in passed}))
        largest = max(map(len, map(json.dumps, passed)), default=0)
        row(family, f"{len(passed)} of {len(infeasible)}", kinds, f"{largest:,}", f"{slowest:.3f}")


if __name__ == "__main__":
    main()
