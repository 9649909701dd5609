from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kvisits import InputError
from kvisits.io.read.lists import parse_list
from kvisits.model.units import HERTZ, SECONDS, Quantity, parse_amount, parse_time, show_time
from kvisits.timed.tasks import Tasks


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("100 ms", "0.1"),
        ("1.2s", "1.2"),
        ("2 h", "7200"),
        ("10 Hz", "0.1"),
        ("3hz", "1/3"),
        ("2 mHz", "500"),
        ("2 MHz", "5e-7"),
        ("0,5 Seconds", "0.5"),
        ("250 \N{MICRO SIGN}s", "0.00025"),
        ("1\N{NARROW NO-BREAK SPACE}200 ms", "1.2"),
        ("1.200,5 ms", "1.2005"),
        ("1,200,000 us", "1.2"),
        ("0,125 s", "0.125"),
        ("1.5E+03 ms", "1.5"),
        ("1/3 s", "1/3"),
        ("0:01:30", "90"),
    ],
)
def test_times_are_read_exactly(text, seconds):
    assert parse_time(text).seconds == Fraction(seconds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,200 ms", "ambiguous"),
        ("1.000", "ambiguous"),
        ("5 m", "unknown unit"),
        ("2 mhz", "unknown unit"),
        ("0 Hz", "above 0"),
        ("-4", "at least 1"),
        ("2.5", "whole number"),
        ("1 2", "not a number"),
        ("1:30", "not a number"),
        ("1e999999999", "not a number"),
        ("9" * 19, "too large"),
    ],
)
def test_doubtful_amounts_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_amount(text)


@given(st.fractions(Fraction(1, 10**6), 10**9, max_denominator=10**6), st.sampled_from([*SECONDS, *HERTZ]))
def test_a_written_time_reads_back(value, unit):
    assert parse_time(str(Quantity(value, unit))) == (value, unit)


@given(st.text("0123456789.,' /:e-+msHz\n[]#;", max_size=12))
def test_any_list_is_read_or_refused(text):
    try:
        assert len(parse_list(text, "deadline")) > 0
    except InputError as error:
        assert str(error)


def test_inexact_times_are_marked():
    assert [show_time(Fraction(1, d), "ms") for d in (8, 3)] == ["125 ms", "~333.33 ms"]


def test_deadlines_round_down_and_durations_up():
    tasks = Tasks(parse_list("0.3s 390ms", "deadline"), durations=parse_list("0.1s 101ms", "duration"))
    instance = tasks.instance("0.1s")
    assert (instance.deadlines.tolist(), instance.durations.tolist()) == ([3, 3], [1, 2])
    with pytest.raises(InputError, match=r"task 0, 0\.3 s, is shorter than one slot of 310 ms"):
        tasks.instance("310ms")


@pytest.mark.parametrize(
    "text", ["2 4 100", "[2, 4, 100]", "2,4,100", "(2; 4; 100)", "# mine\n2,\n4\n\n100\n"]
)
def test_lists_take_any_separator(text):
    assert list(parse_list(text, "deadline")) == [2, 4, 100]


def test_a_long_list_keeps_every_item_and_its_index():
    numbers = [*range(1, 400_000), 10**18]
    assert parse_list(str(numbers), "deadline").tolist() == numbers
    with pytest.raises(InputError, match="index 400000"):
        parse_list(str([*numbers, 10**19]), "deadline")


@pytest.mark.parametrize(
    "text", ["1,200 3,400", "1,050", "2,,3", "[2 3", "[[2], [3]]", "5ms 3", "2 true", ""]
)
def test_doubtful_lists_are_refused(text):
    with pytest.raises(InputError):
        parse_list(text, "deadline")
