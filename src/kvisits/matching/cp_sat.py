"""Position Matching as a 0/1 model for CP-SAT: complete, and without a certificate."""

from functools import partial
from itertools import count

import numpy as np

from kvisits.engine.answer import no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import SECOND, Strategy
from kvisits.errors import InputError
from kvisits.matching.forced import spare
from kvisits.matching.problem import Matching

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
        budget.tick()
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
        budget.tick()
        model.add_exactly_one(at_position[index])
        model.add(cp_model.LinearExpr.sum(reaching[index]) + passed[index + 1] - passed[index] == 1)

    for attempt in count():
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        solver.parameters.random_seed = (budget.seed + attempt) % 2**31
        solver.parameters.max_deterministic_time = 2**attempt
        solver.parameters.max_time_in_seconds = budget.remaining() + 0.1
        status = budget.wait_for(partial(solver.solve, model), solver.stop_search)
        if status == cp_model.INFEASIBLE:
            return no("cp-sat", "no order of a cluster's first visits leaves room for its second visits")
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return yes(
                "cp-sat", np.array([position for (_, position), used in chosen.items() if solver.value(used)])
            )
        yield 2**attempt * SECOND
    return None
