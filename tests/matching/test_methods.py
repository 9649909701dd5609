import json
import random
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest

from kvisits import solve, verify
from kvisits.engine.budget import Budget
from kvisits.generate import generate
from kvisits.matching.forced import cuts
from kvisits.matching.methods import decide_matching
from kvisits.matching.problem import Matching, discretize
from tests import brute


def draw(rng, size, distinct):
    """A matching whose targets lie within one or two of the sums of some shuffled pairs."""
    values = [rng.randint(size, 2 * size) for _ in range(distinct)]
    deadlines = np.sort(rng.choices(values, k=size))
    positions = discretize(deadlines)
    sums = deadlines + np.minimum(rng.sample(positions.tolist(), size), deadlines + 1)
    targets = np.sort(sums + rng.choices([0, 0, 0, -1, 1, -2], k=size))
    return Matching(deadlines, positions, discretize(targets) if rng.random() < 0.7 else targets)


def matchable(matching):
    return brute.matchable(*(array.tolist() for array in vars(matching).values()))


@cache
def labelled():
    rng = random.Random(0)
    return [
        (m, matchable(m)) for m in (draw(rng, rng.randint(4, 9), rng.choice([3, 5, 9])) for _ in range(400))
    ]


def solves(matching, assignment):
    positions = matching.positions[assignment]
    reached = np.sort(matching.deadlines + positions) >= matching.targets
    return sorted(assignment) == list(range(len(matching))) and all(
        reached & (positions <= matching.deadlines)
    )


@pytest.mark.parametrize("method", ["auto", "exhaustive", "cp-sat", "swaps", "triples"])
def test_searches_agree_with_brute_force(method):
    used = 0
    for matching, feasible in labelled():
        if feasible or method not in ("swaps", "triples"):
            answer = decide_matching(matching, method, Budget.start(60))
            assert answer.status == ("feasible" if feasible else "infeasible")
            assert not feasible or solves(matching, answer.solution)
            used += answer.method not in ("sorted", "distinct")
    assert used >= 20


def test_the_relaxation_refutes_only_what_is_infeasible():
    refuted = [
        feasible
        for m, feasible in labelled()
        if decide_matching(m, "relaxation", Budget()).status == "infeasible"
    ]
    assert len(refuted) > 50
    assert not any(refuted)


def test_cores_are_independent():
    for matching, feasible in labelled():
        assert all(matchable(matching.part(low, high)) for low, high in pairwise(cuts(matching))) == feasible


def test_two_distinct_deadlines_against_every_placement_of_the_smaller():
    rng = random.Random(1)
    for _ in range(1500):
        matching = draw(rng, rng.randint(2, 12), 2)
        x, y, positions = matching.deadlines[0], matching.deadlines[-1], matching.positions.tolist()
        feasible = any(
            all(
                map(
                    int.__ge__,
                    sorted(int(a + (x if a in low else y)) for a in positions),
                    matching.targets.tolist(),
                )
            )
            for low in combinations([a for a in positions if a <= x], int(np.sum(matching.deadlines == x)))
        )
        answer = decide_matching(matching, "two-distinct", Budget())
        assert answer.status == ("feasible" if feasible else "infeasible")
        assert not feasible or solves(matching, answer.solution)


def test_the_smaller_deadline_does_not_always_take_the_smallest_targets():
    assert solve([7] * 4 + [10] * 5, 2, method="two-distinct").status == "feasible"


@pytest.mark.parametrize("tasks", [100, 2000])
def test_both_sides_of_a_large_boundary(tasks):
    assert solve(generate("boundary", tasks, visits=2, seed=3)).status == "feasible"
    result = solve(generate("boundary", tasks, visits=2, seed=3, feasible=False), certify=True)
    assert (result.status, verify(result).valid) == ("infeasible", True)
    assert len(json.dumps(result.certificate)) < 50_000


def test_tight_cores_from_the_hardness_chain():
    assert solve(generate("chain", 80)).status == "feasible"
    results = [solve(generate("chain", 8, planted=False, seed=seed), certify=True) for seed in range(20)]
    assert {result.status for result in results} == {"feasible", "infeasible"}
    assert all(verify(result).valid for result in results)
