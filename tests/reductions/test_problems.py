import doctest
import json
import random

import networkx as nx
import numpy as np
import pytest

from kvisits import InputError, reductions
from kvisits.reductions import EWPM, NMTS, ExactMatching, Parts, from_json, from_networkx, solve, to_networkx
from tests.reductions import reference as ref

FAMILIES = [ref.nmts_with_repeats, ref.srnmts, ref.in3dm, ref.positions, ref.ewpm, ref.exact]
SUMS = {"problem": "nmts", "a": [1, 4], "b": [2, 3], "t": [4, 6]}
GRAPH = {"problem": "ewpm", "edges": [[0, 1]], "weights": [3], "target": 3}
COLOURS = {"problem": "exact-matching", "edges": [[0, 1], [1, 2]], "red": [0], "k": 1}


def test_the_example_in_the_docstring():
    assert doctest.testmod(reductions) == (0, 3)


@pytest.mark.parametrize("family", FAMILIES)
def test_json_round_trip(family):
    problems = [problem for problem, _ in ref.sample(family, 60)]
    for problem in [*problems, Parts(problems)]:
        assert from_json(json.loads(json.dumps(problem.to_json()))) == problem


@pytest.mark.parametrize("family", [*FAMILIES, ref.visits])
def test_checkers_agree_with_the_definitions_on_altered_solutions(family):
    rng, verdicts = random.Random(0), set()
    for problem in (problem for problem, expected in ref.sample(family, 60) if expected):
        solution = solve(problem, workers=1).solution
        assert not problem.check(solution[1:])
        for _ in range(10):
            altered = solution.copy()
            i, j = rng.randrange(altered.size), rng.randrange(altered.size)
            swapped = altered.flat[j], altered.flat[i]
            altered.flat[i], altered.flat[j] = (
                swapped if rng.random() < 0.7 else [rng.randrange(len(problem))] * 2
            )
            verdicts.add(verdict := bool(problem.check(altered)))
            assert verdict == ref.valid(problem, altered)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("data", "solution", "message"),
    [
        (SUMS, [[1, 3, 4], [4, 3, 6]], "b = 2 is in 0 triples, and the instance has 1 of it"),
        (SUMS, [[1, 2, 4], [4, 3, 6]], "triple 0 is [1, 2, 4], which breaks a + b = t"),
        (GRAPH, [1], "there is no edge 1"),
        (GRAPH, [0, 0], "vertex 0 is in 2 edges of the matching"),
        (GRAPH | {"target": 4}, [0], "the matching's weight is 3, not 4"),
    ],
)
def test_a_checker_names_the_fault(data, solution, message):
    assert from_json(data).check(solution).message == message


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2], "an object with 'problem' is needed"),
        (SUMS | {"problem": ["nmts"]}, "choose from nmts, srnmts"),
        ({"problem": "nmts", "a": [1], "t": [2]}, "'b' is missing"),
        (SUMS | {"problem": "srnmts"}, "srnmts has no 'b'"),
        (SUMS | {"a": [1]}, "'b' has 2 values and 'a' has 1"),
        (SUMS | {"a": []}, "'a' is empty"),
        (SUMS | {"a": None}, "expected a list"),
        (SUMS | {"b": [2, 0]}, "'b' value at index 1 is 0"),
        (SUMS | {"t": [4, 6.5]}, "'t' value at index 1 is 6.5"),
        (SUMS | {"t": [True, 6]}, "'t' value at index 0 is True"),
        (SUMS | {"t": [4, 10**18 + 1]}, "too large"),
        ({"problem": "srnmts", "a": [1, 1], "t": [2, 3]}, "'a' repeats 1"),
        ({"problem": "position-matching", "deadlines": [2, 2], "targets": [3, 3]}, "'targets' repeats 3"),
        (GRAPH | {"edges": [[0, 1, 3]]}, "edge at index 0 is .* it must list 2 integers"),
        (GRAPH | {"edges": [[0, 1], [2, "x"]]}, "a number of the edge at index 1 is 'x'"),
        (GRAPH | {"edges": "01"}, "expected a list"),
        (GRAPH | {"edges": [[1, 1]]}, "joins vertex 1 to itself"),
        (GRAPH | {"vertices": 1}, "an edge ends at vertex 1"),
        (GRAPH | {"vertices": 10**12}, "'vertices' is too large"),
        (GRAPH | {"weights": [1, 2]}, "2 weights for 1 edge"),
        (COLOURS | {"edges": [[0, 1], [1, 0]]}, "only ewpm takes a multigraph"),
        (COLOURS | {"red": [2]}, "'red' lists edge 2"),
        (COLOURS | {"red": [1, 1]}, "indices, not flags"),
        (COLOURS | {"k": -1}, "'k' is -1"),
        ({"problem": "ewpm", "parts": []}, "one or more"),
        ({"problem": "ewpm", "parts": [GRAPH, SUMS]}, "part 1 is nmts"),
        ({"problem": "ewpm", "parts": [GRAPH, {}]}, "part 1: 'edges' is missing"),
        ({"problem": "ewpm", "parts": [{"parts": [GRAPH]}]}, "plain instances"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        from_json(data)


def test_a_problem_keeps_its_own_numbers():
    a = np.array([4, 1])
    problem = NMTS(a, [2, 3], [4, 6])
    a[0] = 9
    assert problem == from_json(SUMS | {"id": 7}) and not problem.a.flags.writeable
    with pytest.raises(AttributeError):
        problem.a = a


@pytest.mark.parametrize("family", [ref.ewpm, ref.exact])
def test_networkx_round_trip(family):
    for problem, _ in ref.sample(family, 60):
        back = from_networkx(to_networkx(problem))
        assert np.array_equal(np.sort(back.edges), np.sort(problem.edges))
        assert back.to_json() | {"edges": None} == problem.to_json() | {"edges": None}


def test_networkx_graphs_with_any_nodes():
    graph = nx.cycle_graph("abcd")
    graph.edges["a", "b"]["red"] = True
    problem = from_networkx(graph, k=1)
    assert isinstance(problem, ExactMatching)
    assert {list(graph.edges)[edge] for edge in solve(problem).solution} == {("a", "b"), ("c", "d")}
    with pytest.raises(InputError, match="from 'a' to 'b' has no 'weight'"):
        from_networkx(graph, target=1)
    nx.set_edge_attributes(graph, 2, "weight")
    assert isinstance(from_networkx(graph, target=4), EWPM)
    with pytest.raises(InputError, match="give either"):
        from_networkx(graph)
    with pytest.raises(InputError, match="undirected"):
        from_networkx(graph.to_directed(), k=1)
