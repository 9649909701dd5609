"""Finite families: kvisits beside a direct CP-SAT model, at 10 s an instance and 2 workers each."""

import argparse
import time
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean

from families import FINITE, LIMIT, Timed, assert_agreement, decided, header, instances, row, timed
from ortools.sat.python import cp_model

from kvisits import Instance


def direct_model(instance: Instance) -> Timed:
    """A position variable a visit, all different; equal tasks make their first visits in order.

    Building the model is not timed.
    """
    model, slots = cp_model.CpModel(), []
    first_of_kind = {}
    for deadline, visits in zip(instance.deadlines.tolist(), instance.visits.tolist(), strict=True):
        mine = [model.new_int_var(j + 1, min((j + 1) * deadline, instance.slots), "") for j in range(visits)]
        for earlier, later in pairwise(mine):
            model.add_linear_constraint(later - earlier, 1, deadline)
        if (deadline, visits) in first_of_kind:
            model.add(first_of_kind[deadline, visits] < mine[0])
        first_of_kind[deadline, visits] = mine[0]
        slots += mine
    model.add_all_different(slots)
    return solved(model)


def solved(model: cp_model.CpModel) -> Timed:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, LIMIT
    started = time.perf_counter()
    status = solver.solve(model)
    seconds = min(time.perf_counter() - started, LIMIT)
    return Timed(None, LIMIT) if status == cp_model.UNKNOWN else Timed(status != cp_model.INFEASIBLE, seconds)


def summary(name: str, ours: list[Timed], theirs: list[Timed]) -> None:
    mine, other = (geometric_mean(run.seconds for run in runs) for runs in (ours, theirs))
    row(
        name,
        decided(ours),
        f"{1000 * mine:.1f} ms",
        decided(theirs),
        f"{other:.2f} s",
        f"{other / mine:,.0f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FINITE))
    parser.add_argument("--folder", type=Path, help="read each family from FAMILY.jsonl here")
    options = parser.parse_args()
    header("family", "kvisits decides", "geometric mean", "CP-SAT decides", "geometric mean", "ratio")
    all_ours, all_theirs = [], []
    for family in options.families:
        cases = instances(family, options.folder)
        ours, theirs = list(map(timed, cases)), list(map(direct_model, cases))
        assert_agreement(ours, theirs)
        summary(family, ours, theirs)
        all_ours += ours
        all_theirs += theirs
    summary("all", all_ours, all_theirs)


if __name__ == "__main__":
    main()
