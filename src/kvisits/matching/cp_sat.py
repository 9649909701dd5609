"""Position Matching as a 0/1 model for CP-SAT: complete, and without a certificate."""

import numpy as np

from kvisits.engine.answer import no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.cp_sat import solved
from kvisits.engine.portfolio import Strategy
from kvisits.errors import InputError
from kvisits.matching.forced import spare
from kvisits.matching.problem import Matching
from kvisits.model import Status

MAX_PAIRS = 100_000


def fits(core: Matching) -> bool:
    """Whether the model is small enough to build."""
    return len(np.unique(core.deadlines)) * len(core) <= MAX_PAIRS


def cp_sat(core: Matching, budget: Budget) -> Strategy:
    """One variable for each distinct deadline and position; sums flow down to the targets they meet."""
    if not fits(core):
        raise InputError(
            f"method cp-sat does not apply: a cluster has over {MAX_PAIRS:,} deadline-position pairs"
        )
    from ortools.sat.python import cp_model

    yield 0
    distinct, copies = np.unique(core.deadlines, return_counts=True)
    slack = int(spare(core)[0])
    model = cp_model.CpModel()
    chosen: dict[tuple[int, int], cp_model.IntVar] = {}
    at_position: list[list[cp_model.IntVar]] = [[] for _ in range(len(core))]
    reaching: list[list[cp_model.IntVar]] = [[] for _ in range(len(core))]
    for kind, deadline in enumerate(distinct.tolist()):
        budget.poll()
        sums = deadline + core.positions
        reached = np.searchsorted(core.targets, sums, side="right") - 1
        usable = np.flatnonzero(
            (core.positions <= deadline) & (reached >= 0) & (sums - core.targets[reached] <= slack)
        )
        for position in usable.tolist():
            chosen[kind, position] = variable = model.new_bool_var("")
            at_position[position].append(variable)
            reaching[reached[position]].append(variable)
        model.add(
            cp_model.LinearExpr.sum([chosen[kind, position] for position in usable.tolist()])
            == int(copies[kind])
        )
    passed = [model.new_int_var(0, len(core) if 0 < i < len(core) else 0, "") for i in range(len(core) + 1)]
    for index in range(len(core)):
        budget.poll()
        model.add_exactly_one(at_position[index])
        model.add(cp_model.LinearExpr.sum(reaching[index]) + passed[index + 1] - passed[index] == 1)

    status, value = yield from solved(model, budget, first=1)
    if status == Status.FEASIBLE:
        return yes("cp-sat", np.array([position for (_, position), used in chosen.items() if value(used)]))
    reason = "no order of a cluster's first visits leaves room for its second visits"
    return no("cp-sat", reason) if status else None
