import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kvisits import InputError
from kvisits.io import Tasks, stagger_tasks
from kvisits.model.times import Times, down, nearest, up
from kvisits.model.units import HERTZ, SECONDS, Quantity, decimal, parse_time, show_time

numbers = st.builds(Fraction, st.integers(1, 5000), st.sampled_from([1, 2, 3, 7, 10, 1000]))
quantities = st.builds(Quantity, numbers, st.sampled_from([*SECONDS, *HERTZ]))
columns = st.lists(quantities, min_size=1, max_size=6)


@given(columns, numbers)
def test_a_column_computes_as_fractions_do(written, slot):
    times, seconds = Times(written), [own.seconds for own in written]
    assert list(times) == written == list(Times.read(times.texts)) == list(map(parse_time, times.texts))
    assert (times.seconds, times.least()) == (seconds, min(seconds))
    for ours, theirs in (down, math.floor), (up, math.ceil), (nearest, round):
        assert times.in_slots(slot, ours) == [theirs(own / slot) for own in seconds]
    multiples = [own / times.divisor() for own in seconds]
    assert {own.denominator for own in multiples} == {1} == {math.gcd(*map(int, multiples))}


@given(st.lists(st.tuples(quantities, quantities), min_size=1, max_size=6), numbers, numbers)
def test_two_columns_compare_and_scale_as_fractions_do(pairs, factor, less):
    times, floors = map(Times, zip(*pairs, strict=True))
    seconds = [(one.seconds, other.seconds) for one, other in pairs]
    assert times.above(floors) == [one > other for one, other in seconds]
    scaled = [own.seconds for own in times.scaled(factor, -less, floors)]
    assert scaled == [max(one * factor - less, other) for one, other in seconds]


@given(numbers, st.sampled_from(list(SECONDS)))
def test_a_time_prints_exactly_if_any_unit_shows_it_so(seconds, unit):
    text = show_time(seconds, unit)
    if any(decimal(seconds / size) for size in SECONDS.values()):
        assert parse_time(text).seconds == seconds
        assert text.endswith(f" {unit}") == bool(decimal(seconds / SECONDS[unit]))
    else:
        assert text.startswith("~")


def test_rates_with_no_useful_divisor_are_refused():
    rates = Times(Quantity(Fraction(rate), "Hz") for rate in range(1000, 3000))
    with pytest.raises(InputError, match="no common divisor that could be a slot"):
        stagger_tasks(Tasks(rates))
