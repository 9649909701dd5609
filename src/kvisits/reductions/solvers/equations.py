"""Linear equations in bounded integers, by CP-SAT: the general exact method."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.cp_sat import run
from kvisits.values import Ints

Equation: TypeAlias = tuple[list[int], list[int], int]  # variables, their coefficients, the right side

METHOD = "cp-sat"
BYTES_A_VARIABLE = 4000
LARGE = 30_000  # variables; beyond this, the analysis before the search is slow to honour a stop


def satisfy(bounds: Ints, equations: Iterable[Equation], budget: Budget) -> Ints | None:
    """Values from 0 to each variable's bound that satisfy every equation, or None if there are none."""
    budget.reserve(BYTES_A_VARIABLE * len(bounds))
    budget.report(METHOD)
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    for bound in bounds.tolist():
        budget.poll()
        model.proto.variables.add().domain.extend([0, bound])
    for variables, coefficients, right in equations:
        budget.poll()
        linear = model.proto.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(coefficients)
        linear.domain.extend([right, right])
    no_analysis = {"cp_model_presolve": False, "symmetry_level": 0, "cp_model_probing_level": 0}
    options = no_analysis if len(bounds) > LARGE else {}
    status, solver = run(model, budget, num_workers=min(budget.workers, 64), **options)
    if status == cp_model.MODEL_INVALID:
        raise AssertionError(f"kvisits bug: CP-SAT refuses the model: {model.validate()}")
    if status == cp_model.UNKNOWN:
        raise OutOfBudget("the time limit was reached")
    return None if status == cp_model.INFEASIBLE else np.array(list(solver.response_proto.solution), np.int64)


def groups(keys: Ints, size: int) -> Iterator[list[int]]:
    """For each key from 0 to `size` - 1, the indices that have it."""
    order = np.argsort(keys, kind="stable")
    bounds = np.searchsorted(keys[order], np.arange(size + 1))
    return (order[low:high].tolist() for low, high in pairwise(bounds))
