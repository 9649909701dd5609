"""(1 or 2)-Visits -> Position Matching -> its clusters -> EWPM -> on a simple graph -> Exact Matching."""

import networkx as nx
import pytest

from kvisits import InputError, Instance
from kvisits.reductions import EWPM, Parts, PositionMatching, reduce, to_networkx
from kvisits.reductions.maps.ewpm_to_simple import ewpm_to_simple
from kvisits.reductions.maps.positions_to_clusters import positions_to_clusters
from kvisits.reductions.maps.positions_to_ewpm import positions_to_ewpm
from tests.reductions import reference as ref


def parts(problem):
    return problem.parts if isinstance(problem, Parts) else [problem]


def test_visits_to_position_matching():
    for problem, expected in ref.sample(ref.visits, 300):
        target = ref.preserved(reduce(problem, "position-matching"), expected, by_brute_force=True)
        assert len(target) <= len(problem)


def test_self_reduction_to_clusters():
    for problem, expected in ref.sample(ref.positions, 300):
        runs = [
            part.lists[1] for part in parts(ref.preserved(positions_to_clusters(problem), expected, True))
        ]
        assert all(run[-1] - run[0] == len(run) - 1 for run in runs)
        assert [position for run in runs for position in run] == ref.discretized(problem.deadlines.tolist())


def test_the_papers_example_has_three_clusters():
    chain = reduce(Instance([1, 4, 5, 6, 6, 7, 15, 16, 18, 18, 18], 2), "ewpm")
    assert [len(part) for part in chain.steps[-2].parts] == [1, 5, 5]
    ref.preserved(chain, True)


def test_position_matching_to_ewpm():
    for problem, expected in ref.sample(ref.positions, 300):
        target = ref.preserved(positions_to_ewpm(problem), expected, by_brute_force=True)
        n, p = len(problem), len(set(problem.deadlines))
        assert len(target) <= n * n * p and target.weights.max(initial=0) <= (n + 1) ** (p - 1)
        assert nx.is_bipartite(to_networkx(target))


def test_multigraph_to_simple_graph():
    for problem, expected in ref.sample(ref.ewpm, 200):
        target = ref.preserved(ewpm_to_simple(problem), expected, by_brute_force=len(problem) <= 10)
        graph = to_networkx(target)
        assert not graph.is_multigraph() and len(target) == 3 * len(problem)
        assert nx.is_bipartite(graph) == nx.is_bipartite(to_networkx(problem))


def test_ewpm_to_exact_matching():
    for problem, expected in ref.sample(ref.ewpm, 200):
        link = reduce(problem, "exact-matching")
        target = ref.preserved(link, expected, by_brute_force=len(link.target) <= 40)
        simple = link.steps[-2]
        span = max(1, simple.weights.max() - min(simple.weights.min(), 0))
        assert len(target) <= len(simple) * (2 * span - 1)
        assert nx.is_bipartite(to_networkx(target)) or not nx.is_bipartite(to_networkx(problem))


@pytest.mark.parametrize("method", ["algebraic", "cp-sat"])
def test_the_whole_chain_is_bipartite_and_polynomial(method):
    for problem, expected in ref.sample(ref.visits, 100):
        chain = reduce(problem, "exact-matching")
        ref.preserved(chain, expected, method=method)
        clusters = [step for step in chain.steps if step.name == "position-matching"][-1]
        for cluster, graph in zip(parts(clusters), parts(chain.target), strict=True):
            n, p = len(cluster), len(set(cluster.deadlines))
            assert len(graph) <= n * n * p * (2 * (n + 1) ** (p - 1) + 1)
            assert nx.is_bipartite(to_networkx(graph))


def test_many_clusters_keep_their_weights_small():
    """One graph for all would need a digit for each distinct deadline of the instance."""
    deadlines = [10 * block + step for block in range(1, 41) for step in (0, 1, 1)]
    chain = reduce(PositionMatching(deadlines, range(1, 121)), "exact-matching")
    assert len(chain.target.parts) == 40 and len(chain.target) < 40 * 200
    ref.preserved(chain, True)


def test_one_or_two_visits_to_two_visits():
    for problem, expected in ref.sample(ref.visits, 100):
        assert ref.preserved(reduce(problem, "2-visits"), expected).name == "2-visits"


@pytest.mark.parametrize(
    ("problem", "to", "message"),
    [
        (Instance([5000] * 3000, 2), "ewpm", "ewpm would have 9,000,000 edges"),
        (Instance(range(20, 40), 2), "ewpm", "20 distinct deadlines would take weights"),
        (Instance(range(1, 40_000, 2), 2), "ewpm", "20,000 clusters: the limit is 10,000"),
        (EWPM([(0, 1)], [10**12], 10**12), "exact-matching", "1,999,999,999,999 edges"),
        (Parts([EWPM([(0, 1)], [400_000], 1)] * 5), "exact-matching", "at least 2,399,997 edges"),
        (EWPM([(0, 1)], [1], 1), "2-visits", "no reduction leads"),
        (Instance([2, 4], 3), "ewpm", "has a task with 3"),
        (Instance([2, 4]), "ewpm", "is perpetual"),
        (Instance([4, 4], 2, durations=2), "ewpm", "visits of one slot"),
        ([2, 4], "ewpm", "not a list"),
    ],
)
def test_refusals(problem, to, message):
    with pytest.raises(InputError, match=message):
        reduce(problem, to)
