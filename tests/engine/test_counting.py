from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kvisits.engine.counting import density, density_is_low, overload
from kvisits.matching.placement import within_threshold

TASKS = st.lists(st.tuples(st.integers(1, 25), st.integers(1, 3), st.integers(1, 5)), min_size=1, max_size=7)


def nothing():
    pass


@given(TASKS)
def test_density_is_exact(tasks):
    deadlines, durations, _ = np.array(tasks).T
    exact = sum(Fraction(duration, deadline) for deadline, duration, _ in tasks)
    assert density(deadlines, durations) == exact
    assert density_is_low(deadlines, durations, lambda load: load <= exact, nothing)
    assert not density_is_low(deadlines, durations, lambda load: load < exact, nothing)


def test_densities_closer_than_floats_can_tell():
    sylvester = [2, 3, 7, 43, 1807, 3263443, 10650056950806]
    assert density_is_low(np.array(sylvester), 1, lambda load: load <= 1, nothing)
    assert not density_is_low(
        np.array([*sylvester[:-1], sylvester[-1] - 1]), 1, lambda load: load <= 1, nothing
    )
    assert within_threshold(Fraction(914213562373095048, 10**18))
    assert not within_threshold(Fraction(914213562373095049, 10**18))


@given(TASKS)
def test_overload_finds_the_first_overloaded_slot(tasks):
    finishes = [(j * d + p - 1, p) for d, p, k in tasks for j in range(1, k + 1)]
    late = [t for t in range(1, 200) if sum(p for finish, p in finishes if finish <= t) > t]
    answer = overload(*np.array(tasks).T, nothing)
    assert (answer and answer.certificate["slot"]) == (late[0] if late else None)
