import pickle

import numpy as np
import pytest

from kvisits import InputError, Instance, solve


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([3, 0],), "index 1 is 0"),
        (([3, -4],), "index 1 is -4"),
        (([2.5, 3],), "index 0 is 2.5"),
        (([3, True],), "index 1 is True"),
        (([3, "4"],), "index 1 is '4'"),
        (([3, None],), "index 1 is None"),
        (([2**63],), "too large"),
        ((np.array([2**63 + 5], np.uint64),), "too large"),
        ((np.array([True]),), "True"),
        ((np.array([1.5]),), "1.5"),
        ((np.ones((2, 2), int),), "flat list"),
        (("345",), "expected a list"),
        ((5,), "expected a list"),
        (([],), "at least one task"),
        (([3, 4], [1]), "1 visit counts for 2 deadlines"),
        (([3, 4], 0), "visit count is 0"),
        (([3, 4], True), "visit count is True"),
        (([3, 4], 10**9), "limit of 200,000,000"),
        (([3, 4], 2**63 - 1), "limit of 200,000,000"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        solve(*arguments)


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"workers": 0},
        {"seed": -1},
        {"memory_limit": "x"},
        {"method": "x"},
        {"max_length": 0},
    ],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError):
        solve([2, 4], **options)


@pytest.mark.parametrize("deadlines", [(4, 2), range(4, 0, -2), np.array([4, 2], np.uint8), [np.int32(4), 2]])
def test_any_sequence_of_integers_will_do(deadlines):
    assert Instance(deadlines, np.int64(2)) == Instance([4, 2], [2, 2])


def test_an_instance_is_immutable_and_keeps_its_own_copy():
    given = np.array([2, 4])
    instance = Instance(given, 2)
    given[0] = 9
    assert instance.deadlines.tolist() == [2, 4]
    for array in instance.deadlines, instance.visits, instance.durations:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        instance.visits = None


def test_an_instance_carries_its_visits():
    assert len(solve(Instance([2, 4], 3)).schedule) == 6
    with pytest.raises(InputError, match="its own visits"):
        solve(Instance([2, 4], 3), 2)


def test_a_result_reads_as_plain_values_and_pickles():
    result = solve([2, 10**18])
    assert result.status == "feasible"
    assert result.schedule == [0, 1] == list(result.schedule) == np.asarray(result.schedule).tolist()
    assert {type(task) for task in result.schedule} == {int}
    assert pickle.loads(pickle.dumps(result)) == result
    assert str(result).startswith("feasible")
