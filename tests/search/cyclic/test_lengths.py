import pytest

from kvisits import InputError, solve
from kvisits.generate import generate
from tests import brute, cases

LONGEST = 8


@pytest.mark.parametrize("kind", ["forever", "forever-durations"])
def test_lengths_agree_with_brute_force(kind):
    for deadlines, _, durations, feasible in [case for case in cases.labelled(kind) if len(case[0]) <= 4][
        :40
    ]:
        least = min(brute.cycle_lengths(deadlines, LONGEST, durations), default=LONGEST + 1)
        if feasible:
            best = solve(deadlines, durations=durations, shortest=True)
            assert best.proved_shortest
            assert min(len(best.schedule), LONGEST + 1) == least
        for limit in {least - 1, min(least, LONGEST)}:
            result = solve(deadlines, durations=durations, max_length=limit)
            assert result.status == ("feasible" if limit >= least else "infeasible")
            assert result.any_length == ("feasible" if feasible else "infeasible")
            assert result.schedule is None or len(result.schedule) <= limit


def test_counting_alone_does_not_give_the_shortest_length():
    assert solve([3, 4, 5, 20, 22, 36], max_length=35).status == "infeasible"
    assert len(solve([3, 4, 5, 20, 22, 36], shortest=True).schedule) == 36


def test_short_cycles_are_preferred():
    assert solve([2, 10**9]).schedule == [0, 1]
    assert len(solve([2, 4, 10**9, 10**9]).schedule) <= 8


def test_an_unproved_minimum_is_not_claimed():
    result = solve(generate("density", 300, density=0.95), max_length=10**6)
    assert result.length_bound < len(result.schedule)
    assert not result.proved_shortest


def test_lengths_are_for_cycles_only():
    with pytest.raises(InputError, match="only to perpetual"):
        solve([2, 4], 3, shortest=True)
