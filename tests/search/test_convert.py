import math

import pytest

from kvisits import InputError, Instance, cut_cycle, first_visits, solve
from tests import brute, cases


@pytest.mark.parametrize("kind", ["forever", "forever-durations"])
def test_the_first_visits_of_a_cycle_and_a_cycle_cut_back_from_them(kind):
    for deadlines, _, durations, feasible in cases.labelled(kind):
        if feasible:
            instance = Instance(deadlines, durations=durations)
            cycle = solve(instance).schedule
            for visits in 1, 3, list(range(1, len(deadlines) + 1)), 2 * len(cycle):
                finite = first_visits(instance, cycle, visits)
                assert brute.valid(deadlines, visits, finite, durations)
            assert brute.valid(deadlines, None, cut_cycle(instance, finite), durations)


def test_first_visits_keeps_the_order_and_closes_up_idle_slots():
    assert first_visits([2, 8], [0, 1, 0, -1], [3, 2]) == [0, 1, 0, 0, 1]


def test_the_cyclic_schedule_lemma():
    deadlines = [3, 4, 5]
    assert brute.valid(
        deadlines,
        None,
        cut_cycle(deadlines, solve(deadlines, math.prod(deadlines) + 1, method="search").schedule),
    )


def test_a_cut_is_found_exactly_when_some_stretch_repeats():
    for deadlines, visits, _, feasible in cases.labelled("three"):
        if feasible:
            slots = solve(deadlines, visits).schedule.tolist()
            stretches = (slots[a:b] for a in range(len(slots)) for b in range(a + 1, len(slots) + 1))
            assert (cut_cycle(deadlines, slots) is not None) == any(
                brute.valid(deadlines, None, s) for s in stretches
            )


def test_an_invalid_schedule_is_refused():
    with pytest.raises(InputError, match="task 0 misses"):
        first_visits([2, 4], [0, 1, 1], 2)
    with pytest.raises(InputError, match="task 1"):
        cut_cycle([2, 4], [0, 0])
