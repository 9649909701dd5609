import random

import numpy as np
import pytest

from kvisits import solve, verify
from kvisits.engine.budget import Budget
from kvisits.generate import generate
from kvisits.matching import local
from kvisits.matching.halving import doubled, halved
from kvisits.matching.methods import decide_matching
from kvisits.matching.problem import Matching, discretize
from tests import brute
from tests.matching.test_methods import labelled, solves


def repeated(instance, copies, extra):
    """Each task as so many, with so many times its deadline and less than `extra` more."""
    rng = np.random.default_rng(copies)
    deadlines = np.repeat(instance.deadlines, copies) * copies
    return rng.permutation(deadlines + rng.integers(extra, size=len(deadlines)))


def test_a_pair_that_may_take_a_position_of_the_half_may_take_both_of_the_whole():
    rng = random.Random(0)
    for _ in range(300):
        size = rng.randint(2, 12)
        deadlines = np.sort(rng.choices(range(size, 3 * size), k=size))
        core = Matching(deadlines, discretize(deadlines), 2 * deadlines)
        half = halved(core)
        assert len(half) == size // 2
        assert all(np.diff(half.positions) > 0)
        assert all(np.diff(half.deadlines) >= 0)
        order = np.array(rng.sample(range(len(half)), len(half)))
        whole = doubled(order, size)
        assert sorted(whole) == list(range(size))
        allowed = np.repeat(half.positions[order] <= half.deadlines, 2)
        assert all((core.positions[whole] <= deadlines)[: len(allowed)][allowed])


def test_swaps_from_the_smallest_halves_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(local, "COARSEST", 1)
    for matching, feasible in labelled():
        if feasible:
            assert solves(matching, decide_matching(matching, "swaps", Budget.start(60)).solution)


@pytest.mark.parametrize(("copies", "distinct"), [(3, 200), (37, 6), (100, 200)])
def test_repeated_tasks_on_both_sides_of_the_boundary(copies, distinct):
    options = {"visits": 2, "distinct": distinct, "seed": 2}
    deadlines = repeated(generate("boundary", 200, **options), copies, extra=copies)
    result = solve(deadlines, 2, workers=1)
    assert brute.valid(deadlines.tolist(), 2, result.schedule)
    assert result.schedule == solve(deadlines, 2, workers=1).schedule
    result = solve(repeated(generate("boundary", 200, feasible=False, **options), copies, extra=1), 2)
    assert (result.status, verify(result).valid) == ("infeasible", True)
