"""NMTS -> SRNMTS -> IN3DM -> Position Matching -> 2-Visits."""

from collections import Counter
from itertools import permutations

import pytest

from kvisits import InputError
from kvisits.reductions import IN3DM, NMTS, SRNMTS, PositionMatching, reduce, solve
from kvisits.reductions.maps.remove_repeats import remove_repeats
from tests import brute
from tests.reductions import reference as ref


def copies(values):
    return max(Counter(values.tolist()).values())


def test_nmts_to_srnmts():
    for problem, expected in ref.sample(ref.nmts, 200):
        target = ref.preserved(reduce(problem, "srnmts"), expected, by_brute_force=True)
        assert len(target) <= problem.b[-1] and target.t[-1] <= 3 * problem.b[-1] * problem.t[-1]


def test_the_fillers_are_the_papers():
    target = reduce(NMTS([1, 4], [2, 4], [5, 6]), "srnmts").target
    assert target == SRNMTS([1, 4, 18 - 1, 36 - 3], [5, 6, 18, 36])


def test_srnmts_to_in3dm():
    for problem, expected in ref.sample(ref.srnmts, 200):
        target = ref.preserved(reduce(problem, "in3dm"), expected, by_brute_force=True)
        assert copies(target.a) == copies(target.t) == 1


@pytest.mark.parametrize("family", [ref.nmts_with_repeats, ref.in3dm])
def test_remove_repeats(family):
    for problem, expected in ref.sample(family, 150):
        target = ref.preserved(remove_repeats(problem), expected)
        assert copies(target.a) == copies(target.t) == 1


def test_fillers_may_take_more_than_their_share():
    link = remove_repeats(IN3DM([5, 5], [1, 2]))
    assert link.target.lists[1].tolist() == [1, 2, 3, 4]
    (a, b, t), lifted = link.target.lists, 0
    for order in permutations(b):
        triples = list(zip(a, order, t, strict=True))
        if link.target.check(triples):
            assert ref.valid(link.source, link.lift(triples))
            lifted += 1
    assert lifted > 2


def test_in3dm_to_position_matching():
    for problem, expected in ref.sample(ref.in3dm, 200):
        link = reduce(problem, "position-matching")
        target = ref.preserved(link, expected, by_brute_force=len(link.target) <= 9)
        assert copies(target.deadlines) <= 2
        assert ref.discretized(target.deadlines.tolist()) == list(range(1, len(target) + 1))
        start = link.steps[-2]
        assert len(target) <= 2 * (max(start.a[-1], start.t[-1]) + len(start)) - len(start)


def test_the_padding_is_the_papers():
    target = reduce(IN3DM([2, 4], [4, 5]), "position-matching").target
    assert target == PositionMatching([2, 4, 6, 6, 7, 7, 8, 8], [4, 5, 9, 10, 12, 13, 15, 16])


def test_position_matching_to_two_visits():
    for problem, expected in ref.sample(ref.positions, 400):
        link = reduce(problem, "2-visits")
        target = ref.preserved(link, expected, by_brute_force=len(link.target) <= 6)
        assert target.instance.common_visits == 2 and len(target) <= 10 * len(problem)
        assert copies(target.instance.deadlines) <= max(copies(problem.deadlines), 1 if expected else 2)


@pytest.mark.parametrize("targets", [[4, 5], [5, 6]])
def test_every_schedule_lifts(targets):
    """Also those whose first visits are off the discretized sequence."""
    link = reduce(PositionMatching([3, 3], targets), "2-visits")
    deadlines = link.target.instance.deadlines.tolist()
    orders = set(permutations(list(range(len(deadlines))) * 2))
    schedules = [order for order in orders if brute.valid(deadlines, 2, order)]
    assert len(schedules) > 1
    assert all(ref.valid(link.source, link.lift(schedule)) for schedule in schedules)


def test_clusters_far_apart_stay_small():
    problem = PositionMatching([2, 2, 10**9, 10**17, 10**17], [1, 4, 5, 6, 2 * 10**17])
    assert len(ref.preserved(reduce(problem, "2-visits"), True)) <= 50


@pytest.mark.parametrize("family", [ref.nmts, ref.nmts_with_repeats, ref.srnmts, ref.in3dm])
def test_the_whole_chain_ends_with_multiplicity_two(family):
    for problem, expected in ref.sample(family, 60):
        chain = reduce(problem, "2-visits")
        assert copies(chain.target.instance.deadlines) <= 2
        ref.preserved(chain, expected)


@pytest.mark.parametrize(
    "problem",
    [
        NMTS([9], [1], [5]),
        NMTS([1], [10**18], [5]),
        SRNMTS([5, 6], [1, 2]),
        SRNMTS([1, 2], [2, 10**18]),
        IN3DM([1, 2], [2, 10**18]),
        PositionMatching([1, 1], [1, 2]),
        PositionMatching([3, 9], [7, 8]),
        PositionMatching([3], [10**18]),
    ],
)
def test_trivial_no_instances_stay_infeasible(problem):
    chain = reduce(problem, "2-visits")
    assert not any(map(ref.feasible, chain.steps)) and solve(chain).status == "infeasible"


@pytest.mark.parametrize(
    ("problem", "to", "message"),
    [
        (NMTS([1], [10**9], [10**9 + 1]), "srnmts", "1,000,000,000 items: the limit is 2,000,000"),
        (NMTS([10**17], [9], [10**17 + 9]), "srnmts", "values up to"),
        (NMTS([1, 1], [2, 3], [3, 4]), "srnmts", "without repeated values"),
        (IN3DM([1, 10**17], [2, 10**17]), "2-visits", "position-matching would have"),
        (IN3DM([10**18] * 2, [10**18] * 2), "2-visits", "removing the repeats"),
        (IN3DM([1], [2]), "nmts", "no reduction leads from in3dm to nmts"),
        (IN3DM([1], [2]), "sat", "unknown problem 'sat'"),
    ],
)
def test_refusals(problem, to, message):
    with pytest.raises(InputError, match=message):
        reduce(problem, to)


def test_only_a_solution_lifts():
    with pytest.raises(InputError, match="no solution of the in3dm instance"):
        reduce(SRNMTS([1, 2], [2, 4]), "in3dm").lift([[1, 2, 2], [2, 1, 4]])
