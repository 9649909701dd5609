from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kvisits import solve
from kvisits.density import density, two_level
from kvisits.matching.placement import within_threshold
from kvisits.matching.problem import clusters, discretize
from kvisits.matching.visits import to_matching
from tests import brute, cases

DEADLINES = st.lists(st.integers(1, 30), min_size=1, max_size=12).map(sorted)


@given(DEADLINES)
def test_the_discretized_sequence_follows_its_definition(deadlines):
    expected = deadlines.copy()
    for i in reversed(range(len(deadlines) - 1)):
        expected[i] = min(expected[i + 1] - 1, deadlines[i])
    assert discretize(np.array(deadlines)).tolist() == expected


@given(DEADLINES)
def test_a_cluster_is_a_maximal_run_and_its_own_discretized_sequence(deadlines):
    positions = discretize(np.array(deadlines))
    for low, high in pairwise(clusters(positions)):
        assert positions[high - 1] - positions[low] == high - 1 - low
        assert high == len(deadlines) or positions[high] > positions[high - 1] + 1
        assert discretize(np.array(deadlines[low:high])).tolist() == positions[low:high].tolist()


@pytest.mark.parametrize("kind", ["two", "one-or-two"])
def test_the_reduction_keeps_the_verdict(kind):
    for deadlines, visits, _, feasible in cases.labelled(kind):
        layout = to_matching(np.array(deadlines), np.broadcast_to(visits, len(deadlines)))
        arrays = layout and vars(layout.matching).values()
        assert (layout is not None and brute.matchable(*(array.tolist() for array in arrays))) == feasible


def test_dropping_a_long_deadline_can_make_the_next_one_long():
    assert len(to_matching(np.array([9, 2, 7, 11, 2]), np.full(5, 2)).matching) == 2


@given(DEADLINES)
def test_one_visit_is_feasible_exactly_when_the_sorted_order_is(deadlines):
    feasible = all(deadline >= slot for slot, deadline in enumerate(deadlines, 1))
    assert (solve(deadlines[::-1], 1, method="one-visit").status == "feasible") == feasible
    assert feasible or density(deadlines) > 1


@given(st.lists(st.floats(1, 4), min_size=1, max_size=60))
def test_sorted_placement_works_up_to_the_threshold(profile):
    deadlines = np.ceil(np.array(profile) * sum(1 / share for share in profile) / 0.9142).astype(int)
    assert brute.valid(deadlines, 2, solve(deadlines, 2, method="density").schedule)


def test_the_two_level_family_defeats_sorted_placement_but_is_feasible():
    deadlines = two_level(100, 21)
    assert not within_threshold(density(deadlines))
    assert solve(deadlines, 2, method="sorted").status == "unknown"
    assert brute.valid(deadlines, 2, solve(deadlines, 2, method="two-distinct").schedule)
