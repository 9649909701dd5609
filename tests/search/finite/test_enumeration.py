from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kvisits import InputError, Instance, count_schedules, schedules
from tests import brute


@given(st.lists(st.tuples(st.integers(1, 7), st.integers(1, 2), st.integers(1, 2)), min_size=1, max_size=3))
def test_every_schedule_is_listed_once_and_in_order(tasks):
    deadlines, visits, durations = zip(*tasks, strict=True)
    orders = set(permutations(task for task, count in enumerate(visits) for _ in range(count)))
    every = ([task for task in order for _ in range(durations[task])] for order in sorted(orders))
    expected = [slots for slots in every if brute.valid(deadlines, visits, slots, durations)]
    instance = Instance(deadlines, visits, durations=durations)
    assert list(schedules(instance)) == expected
    assert count_schedules(instance) == len(expected)


def test_counts_may_exceed_what_could_be_listed():
    assert count_schedules([100, 100], 40) == 107507208733336176461620


def test_limits():
    with pytest.raises(InputError, match="finite"):
        count_schedules([2, 4])
    with pytest.raises(InputError, match="10,000"):
        count_schedules([2, 4], 6000)
    with pytest.raises(TimeoutError):
        count_schedules(range(20, 40), 3, time_limit=0.01)
