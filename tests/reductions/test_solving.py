import random

import pytest

from kvisits import InputError, Instance
from kvisits.reductions import EWPM, IN3DM, NMTS, ExactMatching, Parts, PositionMatching, solve
from tests.reductions import reference as ref


def agrees(problem, expected, **options):
    outcome = solve(problem, workers=1, **options)
    assert outcome.status == ("feasible" if expected else "infeasible"), problem.to_json()
    assert ref.valid(problem, outcome.solution) if expected else outcome.solution is None
    return outcome


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
@pytest.mark.parametrize(
    "family", [ref.nmts, ref.nmts_with_repeats, ref.srnmts, ref.in3dm, ref.positions, ref.ewpm, ref.exact]
)
def test_solvers_agree_with_brute_force(family, method):
    for problem, expected in ref.sample(family, 150):
        outcome = agrees(problem, expected, method=method)
        assert (outcome.error_probability is not None) == (outcome.method == "algebraic" and not expected)


@pytest.mark.parametrize("family", [ref.positions, ref.ewpm, ref.exact])
def test_determinants_agree_with_brute_force(family):
    used = set()
    for problem, expected in ref.sample(family, 400):
        try:
            used.add((agrees(problem, expected, method="algebraic").method, expected))
        except InputError as error:
            assert "not bipartite" in str(error)
    assert {("algebraic", True), ("algebraic", False)} <= used


def test_an_odd_cycle_goes_to_the_general_method():
    complete = ExactMatching([(u, v) for u in range(6) for v in range(u)], [0, 5, 14], 3)
    assert agrees(complete, True).method == "cp-sat"
    with pytest.raises(InputError, match="not bipartite"):
        solve(complete, method="algebraic")


def test_heavy_weights_go_to_the_general_method():
    rng = random.Random(1)
    edges = [(u, 4 + v) for u in range(4) for v in range(4)]
    weights = [rng.randrange(10**12) for _ in edges]
    problem = EWPM(edges, weights, sum(weights[::5]))
    assert agrees(problem, True).method == "cp-sat"
    with pytest.raises(InputError, match="limit of 1,000,000 determinants"):
        solve(problem, method="algebraic")


@pytest.mark.parametrize("k", range(19))
def test_a_parity_that_no_count_reveals(k):
    """Red edges join unlike halves of a complete bipartite graph, so a matching has an even number."""
    edges = [(u, 8 + v) for u in range(8) for v in range(8)]
    problem = ExactMatching(edges, [i for i, (u, v) in enumerate(edges) if (u + v) % 2], k)
    agrees(problem, k % 2 == 0 and k <= 8)


@pytest.mark.parametrize("family", [ref.nmts, ref.nmts_with_repeats])
def test_huge_values(family):
    for problem, expected in ref.sample(family, 60):
        agrees(NMTS(*(values * 5 * 10**16 for values in problem.lists)), expected)


def test_far_apart_values_in_in3dm():
    for problem, _ in ref.sample(ref.in3dm, 100):
        apart = IN3DM(*([v + (v > 6) * 10**17 for v in values.tolist()] for values in (problem.a, problem.t)))
        agrees(apart, ref.feasible(apart))


def test_the_empty_graph_has_the_empty_matching():
    agrees(EWPM([], [], 0), True)
    agrees(EWPM([], [], 1), False)


def test_parts_need_every_part():
    yes, no = PositionMatching([2, 2], [3, 4]), PositionMatching([1], [3])
    agrees(Parts([yes, yes]), True)
    assert agrees(Parts([yes, no]), False).reason.startswith("part 1: ")


def test_tasks_are_a_problem_too():
    assert solve(Instance([3, 3, 4], 2)).problem.name == "2-visits"


@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"memory_limit": 1e-6}])
def test_running_out_is_unknown(limit):
    for problem in (NMTS([1, 1], [2, 2], [3, 3]), Parts([EWPM([(0, 1), (0, 1)], [1, 2], 2)] * 2)):
        assert solve(problem, **limit).status == "unknown"


def test_a_method_that_does_not_apply_says_so():
    with pytest.raises(InputError, match="method algebraic does not apply to nmts: choose from auto, cp-sat"):
        solve(NMTS([1], [1], [2]), method="algebraic")
